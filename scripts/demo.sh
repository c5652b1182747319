#!/usr/bin/env bash
# The German PM10 example, from CSV to a report. `make demo` runs it.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"
allow_any_machine
python=$(find_python "h5py, matplotlib")
stem=output/german-pm10

show() {
    echo "\$ $*" >&2
    "$@"
}

mkdir -p output
show "$BUILD/fieldcast" import input/german-pm10/values.csv --sites input/german-pm10/sites.csv -o $stem-network.h5
# shellcheck disable=SC2086 # MPIRUN may carry options
show $MPIRUN -n 2 "$BUILD/fieldcast" run input/german-pm10.ini
for group in smooth map forecast scores; do
    show "$BUILD/fieldcast" export $stem.h5 $group >$stem-$group.csv
done
show "$python" scripts/plot_map.py $stem.h5 -o $stem-map.png
page=$(show "$BUILD/fieldcast" report $stem.h5)

cat <<END

$stem.h5            everything below, for xarray, R, ncdump or a GIS
$stem-smooth.csv    the filled series
$stem-map.csv       the grid map with its uncertainty
$stem-forecast.csv  the forecast
$stem-scores.csv    the hold-out scores
$stem-map.png       a picture of the map

Open the report in a browser: $page
END
