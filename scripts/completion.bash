# shellcheck shell=bash
# Completion of fieldcast for bash. Commands, options, keys, models and groups are asked of the program itself.

# The words of a list such as "a, b or c", one a line.
_fieldcast_list() {
    sed -E 's/\.$//; s/,? or |, /\n/g'
}

_fieldcast_models() {
    "$1" params '?' 2>&1 | sed -n 's/.*: expected //p' | _fieldcast_list
}

# Every section.key=, and after a tab what it takes.
_fieldcast_keys() {
    "$1" params 2>/dev/null | awk '
        /^\[/ { section = substr($0, 2, length($0) - 2) }
        /^; Takes / { takes = substr($0, 9) }
        /^[a-z]/ { print section "." $1 "=\t" takes; takes = "" }'
}

# _fieldcast_setting PROGRAM PLACEHOLDER WORD, where the placeholder is section.key=value or names the one section.
_fieldcast_setting() {
    local section=${2%%.*} takes
    if [[ $3 != *=* ]]; then
        _fieldcast_keys "$1" | cut -f1 | grep "^${section#section}"
    elif [[ $3 == model.type=* ]]; then
        _fieldcast_models "$1"
    else
        takes=$(_fieldcast_keys "$1" | awk -F '\t' -v key="${3%%=*}=" '$1 == key { print $2 }')
        _fieldcast_list <<<"${takes:-/}" | grep -v ' '
    fi
}

# _fieldcast_choices PROGRAM WORD... prints what the last word may be, or its part after an equals sign. "/" is any file.
_fieldcast_choices() {
    local program=$1 command=$2 current=${!#} help usage word wanted='' option='' operands=() given=()
    local -A options=([--help]='')
    help=$("$program" --help 2>/dev/null) || return
    if [ $# = 2 ]; then
        sed -n 's/^  fieldcast \([a-z]*\) .*/\1/p' <<<"$help"
        printf '%s\n' --help --version
        return
    fi

    read -ra usage <<<"$(awk -v name="$command" '/^  fieldcast / && $2 == name { $1 = $2 = ""; print }' <<<"$help")"
    for word in ${usage[@]+"${usage[@]}"}; do
        word=${word#[}
        case $option:$word in
        :-*]*) options[${word%%]*}]= ;;
        :-*) option=$word ;;
        :*) operands+=("${word%%]*}") ;;
        *) options[$option]=${word%%]*} option= ;;
        esac
    done

    for word in "${@:3:$#-3}"; do
        case $wanted:$word in
        :-?*) wanted=${options[$word]:-} ;;
        :*) given+=("$word") ;;
        *) wanted= ;;
        esac
    done
    if [[ -z $wanted && $current == -?*=* ]]; then
        wanted=${options[${current%%=*}]:-} current=${current#*=}
    elif [[ -z $wanted && $current != -* ]]; then
        wanted=${operands[${#given[@]}]:-}
    fi

    case $wanted in
    '') printf '%s\n' "${!options[@]}" ;;
    *=*) _fieldcast_setting "$program" "$wanted" "$current" ;;
    MODEL) _fieldcast_models "$program" ;;
    GROUP) "$program" export "${given[0]/#\~\//$HOME/}" / 2>&1 | sed -n 's/.*\. It has //p' | _fieldcast_list ;;
    *.*) echo / ;;
    esac
}

_fieldcast() {
    local line=${COMP_LINE:0:COMP_POINT} words=() i word choice

    # Bash breaks words at = and : as well as at spaces. Join those again, and take the quotes off.
    for ((i = 0; i <= COMP_CWORD; i++)); do
        [[ $i != 0 && $line != [[:space:]]* ]] || words+=('')
        line=${line#"${line%%[![:space:]]*}"}
        word=${line:0:${#COMP_WORDS[i]}}
        line=${line:${#word}}
        words[-1]+=${word//[\\\"\']/}
    done

    COMPREPLY=()
    while IFS= read -r choice; do
        if [ "$choice" = / ]; then
            compopt -o default
        elif [[ $choice == "${words[-1]##*=}"* ]]; then
            COMPREPLY+=("$choice")
        fi
    done < <(_fieldcast_choices "${words[0]/#\~\//$HOME/}" "${words[@]:1}")
    [[ ${COMPREPLY[0]:-} != *= ]] || compopt -o nospace
}

complete -F _fieldcast fieldcast
