#!/usr/bin/env bash
# The formatter's check, the script linters and the type checker. `make lint` runs it, and clang-tidy beside it.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

find src tests scripts -name '*.[ch]' -exec clang-format --dry-run --Werror {} +
shellcheck -x .ci/run scripts/*.sh scripts/*.bash tests/*.sh
"$(find_python flake8)" -m flake8 scripts tests
"$(find_python "mypy, numpy")" -m mypy --cache-dir "$BUILD/mypy" scripts

# Includes point down the layers only.
layers=(app job analysis models statespace optimize transform spatial readers series io linalg base)
for ((low = 1; low < ${#layers[@]}; low++)); do
    above=$(IFS='|' && echo "${layers[*]:0:low}")
    if grep -rnE "#include \"($above)/" "src/${layers[low]}"; then
        fail "the includes above point up the layers"
    fi
done
if grep -rnE '\bhid_t\b|<hdf5' --exclude-dir=io src || grep -rn 'linalg/scalapack.h' --exclude-dir=linalg src; then
    fail "only io/ may see HDF5, and only linalg/ ScaLAPACK"
fi
