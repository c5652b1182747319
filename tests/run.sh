#!/usr/bin/env bash
# Runs the tests through PETSc's harness: it turns the /*TEST ... TEST*/ blocks into scripts, and these run each test
# and compare its output. Arguments pick the scripts whose paths contain them. FOLDERS and RESULTS replace the folders
# of tests and the name of the log, TEST_JOBS is the most scripts that run at once, and TEST_OMIT has words that leave
# scripts out.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/../scripts/common.sh"
allow_any_machine

python=$(find_python "h5py, scipy, xarray, netCDF4, matplotlib")
petsc=${PETSC_DIR:-$(pkg-config --variable=prefix PETSc)}
generator=$petsc/share/petsc/examples/config/gmakegentest.py
[ -f "$generator" ] || fail "$generator is missing; set PETSC_DIR to a PETSc that has its examples"
read -ra folders <<<"${FOLDERS:-linalg series spatial statespace models program}"
results=${RESULTS:-all}
build=$(cd "$BUILD" && pwd)
tests=$build/tests

for folder in "${folders[@]}"; do
    rm -rf "${tests:?}/$folder"/run*
done
"$python" "$generator" --petsc-dir="$petsc" --petsc-arch= --testdir="$tests" --pkg-dir="$PWD" --pkg-name=fieldcast \
    --pkg-arch="$results" --pkg-pkgs="${folders[*]} wrong" --srcdir="$PWD/tests" >"$tests/generator.log" 2>&1 ||
    { cat "$tests/generator.log" && fail "the harness could not generate its scripts"; }

export FIELDCAST=$build/fieldcast PETSCMPIEXEC=$MPIRUN CASE="$python -B $PWD/tests/program/case.py"
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_mpi_yield_when_idle=1 # one machine, perhaps crowded
log=$tests/$results.tap
export SKIP_LOG=$tests/$results.skipped
: >"$log"
: >"$SKIP_LOG"

# Runs a script, and prints its report in one piece. Open MPI's jobs race for their folder if they share a TMPDIR.
run_script() {
    local scratch report
    scratch=$(mktemp -d)
    report=$(TMPDIR=$scratch timeout 1200 bash "$1" -t 600 || echo "not ok $1")
    rm -rf "$scratch"
    echo "$report"
}
export -f run_script

# run_all JOBS SCRIPT...
run_all() {
    # shellcheck disable=SC2016 # the inner shell expands it
    [ $# = 1 ] || printf '%s\0' "${@:2}" | xargs -0 -n 1 -P "$1" bash -c 'run_script "$1"' - | tee -a "$log"
}

# The whole program's tests on one rank take a core each. Those on several spend much of their time waiting for mpirun
# to start, so two run at once; but never beside the former, to which a waiting rank would yield all its time.
jobs=${TEST_JOBS:-$(env -u OMP_NUM_THREADS nproc)} several=() single=()
for folder in "${folders[@]}"; do
    for script in "$tests/$folder"/run*.sh; do
        wanted=$(($# == 0))
        for word in "$@"; do
            [[ ${script#"$tests"} != *"$word"* ]] || wanted=1
        done
        for word in ${TEST_OMIT:-}; do
            [[ ${script#"$tests"} != *"$word"* ]] || wanted=0
        done
        case $wanted:$folder:$script in
        1:program:*_1.sh) single+=("$script") ;;
        1:*) several+=("$script") ;;
        esac
    done
done
[ "$jobs" = 1 ] || export OPENBLAS_NUM_THREADS=1 # threads that wait for a core that another script has all but stop
run_all $((jobs > 1 ? 2 : 1)) "${several[@]}"
run_all "$jobs" "${single[@]}"

# A test is its run and the comparison of its output; the second happens only if the first succeeds.
passed=$(grep -c '^ ok diff-[^#]*$' "$log" || true)
failed=$(grep -c '^not ok' "$log" || true)
sort -u "$SKIP_LOG"
echo "$passed passed, $failed failed"
[ "$failed" = 0 ] && [ "$passed" -gt 0 ]
