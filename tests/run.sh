#!/usr/bin/env bash
# Runs the tests through PETSc's harness: it turns the /*TEST ... TEST*/ blocks into scripts, and these run each test
# and compare its output. Arguments pick the scripts whose paths contain them. FOLDERS and RESULTS replace the folders
# of tests and the name of the log, and TEST_JOBS is the number of scripts that run at once.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/../scripts/common.sh"
allow_any_machine

python=$(find_python "h5py, scipy, xarray, netCDF4, matplotlib")
petsc=${PETSC_DIR:-$(pkg-config --variable=prefix PETSc)}
generator=$petsc/share/petsc/examples/config/gmakegentest.py
[ -f "$generator" ] || fail "$generator is missing; set PETSC_DIR to a PETSc that has its examples"
read -ra folders <<<"${FOLDERS:-program linalg series spatial statespace models}" # the short scripts last
results=${RESULTS:-all}
build=$(cd "$BUILD" && pwd)
tests=$build/tests

for folder in "${folders[@]}"; do
    rm -rf "${tests:?}/$folder"/run*
done
"$python" "$generator" --petsc-dir="$petsc" --petsc-arch= --testdir="$tests" --pkg-dir="$PWD" --pkg-name=fieldcast \
    --pkg-arch="$results" --pkg-pkgs="${folders[*]} wrong" --srcdir="$PWD/tests" >"$tests/generator.log" 2>&1 ||
    { cat "$tests/generator.log" && fail "the harness could not generate its scripts"; }

export FIELDCAST=$build/fieldcast CASE="$python -B $PWD/tests/program/case.py"
log=$tests/$results.tap
export SKIP_LOG=$tests/$results.skipped
: >"$log"
: >"$SKIP_LOG"

# The tests start the program thousands of times, so Open MPI must not probe networks, displays and processors, nor
# pause for a second before it ends a failed job.
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader PMIX_MCA_gds=hash OMPI_MCA_odls_base_sigkill_timeout=0
export OMPI_MCA_coll=basic,libnbc,self,tuned OMPI_MCA_osc=sm OMPI_MCA_shmem=mmap OMPI_MCA_reachable=weighted
export OMPI_MCA_schizo=ompi,orte OMPI_MCA_plm=isolated OMPI_MCA_rmaps=round_robin OMPI_MCA_routed=direct
export OMPI_MCA_btl_vader_segment_size=2097152 OMPI_MCA_btl_vader_fbox_max=0
export HWLOC_PLUGINS_PATH='' HWLOC_COMPONENTS=-x86,-linuxio

# Each running script has cores of its own, on which its ranks take turns. Without that, a rank that waits for another
# would yield its time to a different script. A program that runs alone has no reason to yield.
export MPIRUN="env OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none $MPIRUN"
export PETSCMPIEXEC=$MPIRUN
read -ra cores < <("$python" -c 'import os; print(*sorted(os.sched_getaffinity(0)))')
jobs=${TEST_JOBS:-${#cores[@]}} shares=()
for ((k = 0; k < jobs || k < ${#cores[@]}; k++)); do
    shares[k % jobs]+=${shares[k % jobs]:+,}${cores[k % ${#cores[@]}]}
done
export SHARES=${shares[*]}

# Runs a script on the cores of its SLOT, and prints its report in one piece. Open MPI's jobs race for their session
# folder if they share one, and start faster if it is in memory.
run_script() {
    local scratch session report shares
    read -ra shares <<<"$SHARES"
    scratch=$(mktemp -d)
    session=$(mktemp -d -p /dev/shm 2>/dev/null || mktemp -d)
    report=$(TMPDIR=$scratch OMPI_MCA_orte_tmpdir_base=$session taskset -c "${shares[SLOT]}" \
        timeout 1200 bash "$1" -t 600 || echo "not ok $1")
    rm -rf "$scratch" "$session"
    echo "$report"
}
export -f run_script

chosen_scripts() {
    local folder script word
    for folder in "${folders[@]}"; do
        for script in "$tests/$folder"/run*.sh; do
            for word in "${@:-}"; do
                [[ ${script#"$tests"} != *"$word"* ]] || { printf '%s\0' "$script" && break; }
            done
        done
    done
}

export OPENBLAS_NUM_THREADS=1
# shellcheck disable=SC2016 # the inner shell expands it
chosen_scripts "$@" | xargs -0 -r -n 1 -P "$jobs" --process-slot-var=SLOT bash -c 'run_script "$1"' - | tee -a "$log"

# A test is its run and the comparison of its output; the second happens only if the first succeeds.
passed=$(grep -c '^ ok diff-[^#]*$' "$log" || true)
failed=$(grep -c '^not ok' "$log" || true)
sort -u "$SKIP_LOG"
echo "$passed passed, $failed failed"
[ "$failed" = 0 ] && [ "$passed" -gt 0 ]
