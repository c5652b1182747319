#!/usr/bin/env python3
"""Writes a small file of each kind, from simulated data, into the folder of the program's format version.

`make formats` runs it. It adds only the files that the folder lacks, so those of a release stay as they are.
"""

import lzma
import os
import pathlib
import shutil
import subprocess
import sys
from resource import RLIMIT_FSIZE, setrlimit

import numpy as np

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "program"))
import tools  # noqa: E402
import wells  # noqa: E402
from formats import MADE_IN  # noqa: E402

TIMES, LATER, DAYS = 30, 3, 800
BRIEF = "fit.max_iterations=5 forecast.steps=2 "
NETWORK = BRIEF + "data.file=network.h5 update.window=3 transform.steps=center "
PLACES = NETWORK + "map.sites=targets.csv map.times=last "
WEATHER = (
    BRIEF + "tfn.rain=weather.csv:rain tfn.evaporation=weather.csv:evaporation tfn.shape=1.4 tfn.scale=10 "
)
RESULTS = {
    "kkf": NETWORK + "transform.steps=log,center kkf.principal_fields=2 map.grid=3x2 map.times=last "
    "output.threshold=13 validate.from=2001-01-25",
    "starx": NETWORK + "starx.order=2 transform.steps=standardize simulate.steps=3",
    "stkf": PLACES + "stkf.order=1 map.basins=basin.csv",
    "kriging": PLACES,
    "als": NETWORK + "als.lags=1 als.rho=0.001 als.lambda=0.3",
    "dlm": NETWORK,
    "blend": NETWORK + "blend.members=stkf,als stkf.order=1 als.lags=1 als.rho=0.001 als.lambda=0.3",
    "multiscale": PLACES
    + "multiscale.time_scales=1,5 multiscale.coupled=yes multiscale.adapt=yes data.lower=0 "
    "multiscale.harmonics=1 multiscale.seasonal_spread=yes transform.period=7",
    "tiles": PLACES + "model.type=multiscale tiles.size=4 transform.steps=none multiscale.floor=9",
    "tfn": WEATHER + "data.file=ragged.h5",
    "wellfield": WEATHER + "data.file=heads.csv data.sites=sites.csv update.window=3",
}


def write_split(name, header, rows, later):
    """A record, and the readings that come after it."""
    rows = list(rows)
    tools.write_table(f"{name}.csv", header, (row for row in rows if row[0] < later))
    tools.write_table(f"{name}-later.csv", header, (row for row in rows if row[0] >= later))


def write_data():
    rng = np.random.default_rng(1)
    network = tools.Network(sites=5, times=TIMES + LATER, gaps=0)
    names, days = network.names, tools.dates(DAYS)
    values = np.where(rng.random(network.values.shape) < 0.1, np.nan, network.values).round(2)
    write_split("values", ["date", *names], zip(days, *values.T), days[TIMES])
    tools.write_sites("sites.csv", names, network.positions.round(2), height=network.height.round())
    tools.write_sites("targets.csv", "ab", network.targets[:2].round(2))
    tools.write_table("basin.csv", "xy", [(0, 0), (10, 0), (10, 10), (0, 10)])

    rain, evaporation = wells.RAIN[:DAYS].round(1), wells.EVAPORATION[:DAYS].round(1)
    tools.write_table("weather.csv", ["date", "rain", "evaporation"], zip(days, rain, evaporation))
    course = wells.linear(**{**wells.TRUTH, "scale": 10}, rain=rain, evaporation=evaporation)
    span = np.arange(DAYS - 60, DAYS - 10)
    heads = [(course[span] + wells.noise(rng, span, 3, 0.02)).round(3) for _ in names[:3]]
    write_split("heads", ["date", *names[:3]], zip(days[span[0] :], *heads), days[span[-LATER]])
    visits = []
    for name in names[:2]:
        times = np.sort(rng.choice(span * 24 + rng.integers(24, size=len(span)), 40, replace=False)) / 24
        readings = (wells.at(times, course) + wells.noise(rng, times, 3, 0.02)).round(3)
        visits += zip(wells.stamps(times), [name] * len(times), readings)
    write_split("visits", ["time", "site", "head"], visits, days[span[-5]])


def write_checkpoint():
    """A run that has no room for its result leaves one."""
    settings = RESULTS["kkf"] + " model.type=kkf output.file=stopped.h5 checkpoint.every=0"
    limit = os.path.getsize("kkf.h5") // 2
    command = [tools.PROGRAM, "run", "empty.ini", *tools.overrides(settings)]
    subprocess.run(command, capture_output=True, preexec_fn=lambda: setrlimit(RLIMIT_FSIZE, (limit, limit)))
    os.rename("stopped-checkpoint.h5", "checkpoint.h5")


def write_files():
    pathlib.Path("empty.ini").touch()
    tools.fieldcast("import", "values.csv", "--sites", "sites.csv", "-o", "network.h5")
    tools.fieldcast("import", "visits.csv", "-o", "ragged.h5", "--set", "data.step=irregular")
    for model, settings in RESULTS.items():
        kind = "" if "model.type" in settings else f"model.type={model}"
        tools.fieldcast("run", "empty.ini", *tools.overrides(f"{kind} {settings} output.file={model}.h5"))
    write_checkpoint()
    first = pathlib.Path("values-later.csv").read_text().splitlines(keepends=True)[:2]
    pathlib.Path("first.csv").write_text("".join(first))
    tools.fieldcast("update", "kkf.h5", "first.csv", "-o", "update.h5")
    settings = "data.file=network.h5 compare.models=kriging compare.folds=5"
    tools.fieldcast("compare", "empty.ini", "-o", "comparison.h5", *tools.overrides(settings))
    os.remove("first.csv"), os.remove("empty.ini")


def main():
    MADE_IN.mkdir()  # results record their folder, so it has a name that tells nothing
    try:
        os.chdir(MADE_IN)
        write_data()
        write_files()
        version = int(np.ravel(tools.read("network.h5")["@format_version"])[0])
        for path in list(MADE_IN.glob("*.h5")):
            path.with_suffix(".h5.xz").write_bytes(lzma.compress(path.read_bytes()))
            path.unlink()
        folder = tools.ROOT / f"tests/formats/{version}"
        folder.mkdir(exist_ok=True)
        for path in MADE_IN.iterdir():
            if not (folder / path.name).exists():
                shutil.copy(path, folder)
    finally:
        shutil.rmtree(MADE_IN)


if __name__ == "__main__":
    main()
