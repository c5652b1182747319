#compdef fieldcast
# Completion of fieldcast for zsh. The choices are those of the completion for bash, which is installed beside it.

local shared=${functions_source[_fieldcast]:A:h}/../../bash-completion/completions/fieldcast
local -a choices
choices=(${(f)"$(bash -c '. "$0" && _fieldcast_choices "$@"' $shared \
    "${(Q)words[1]/#\~\//$HOME/}" "${(@Q)words[2,CURRENT]}")"})

compset -P '*='
case $choices[1] in
/) _files ;;
*=) compadd -S '' -a choices ;;
*) compadd -a choices ;;
esac
