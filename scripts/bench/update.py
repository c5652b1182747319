"""Benchmarks of daily updates."""

import csv
from typing import Any

import h5py
import numpy as np
from choice import read_network
from common import ROOT, Array, launch, report, run, simulate_waves

MODELS: dict[str, dict[str, Any]] = {
    "kkf": {"kkf.principal_fields": 20},
    "stkf": {"stkf.order": 1},
    "starx": {},
    "als": {"als.rho": 1e-4, "als.lambda": 0.1, "als.smooth_rho": 1e-4, "als.smooth_lambda": 0.1},
}


def write_table(path: str, names: list[str], times: list[Any], values: Array) -> None:
    with open(path, "w") as file:
        csv.writer(file).writerows([["time", *names], *([t, *row] for t, row in zip(times, values.tolist()))])


def update() -> float:
    launch(["update", "result.h5", "new.csv", "-o", "next.h5"])
    with h5py.File("next.h5", "r") as result:
        return float(result["timing"].attrs["total"])


def bench_length() -> None:
    """One new time at 60 stations with 10% gaps, after 1,000 times and after 10,000"""
    values, positions = simulate_waves(60, 10_001, 10, 0.1)
    names = [f"s{i}" for i in range(60)]
    with open("sites.csv", "w") as file:
        csv.writer(file).writerows([["site", "x", "y"], *zip(names, *positions.T.tolist())])
    data = {"data.file": "values.csv", "data.sites": "sites.csv", "fit.to": 499, "fit.max_iterations": 10}
    for model, settings in MODELS.items():
        seconds = []
        for times in (1000, 10_000):
            write_table("values.csv", names, [*range(times)], values[:times])
            write_table("new.csv", names, [times], values[times:][:1])
            whole = run({**data, "model.type": model, "forecast.steps": 7, **settings})["predict"]
            seconds.append(min(update() for _ in range(5)))
        report(f"{model}: seconds after 10,000", seconds[1])
        report("  ratio to that after 1,000", seconds[1] / seconds[0], most=1.5)
        report("  ratio of a full run's predictions to it", whole / seconds[1])


def bench_flags() -> None:
    """German PM10 of 2008-09 as it is, and with the decimal point slipped in one reading of 200"""
    folder = ROOT / "input/german-pm10"
    names, dates, values, _ = read_network(folder)
    first = dates.index("2008-01-01")
    data = {
        "data.file": folder / "values.csv",
        "data.sites": folder / "sites.csv",
        "data.from": 2005,
        "data.to": 2007,
    }
    run(
        {
            **data,
            "model.type": "stkf",
            "stkf.order": 1,
            "transform.steps": "log, harmonic",
            "transform.shift": 1,
        }
    )
    new = values[first:]
    for share in (0, 0.005):
        slipped = (np.random.default_rng(1).random(new.shape) < share) & np.isfinite(new)
        write_table("new.csv", names, dates[first:], np.where(slipped, 10 * new, new))
        update()
        with h5py.File("next.h5", "r") as result:
            flagged = result["flags/flagged"][-len(new) :] == 1
        report(
            f"{slipped.sum()} slips: share of the other readings flagged",
            flagged[np.isfinite(new) & ~slipped].mean(),
        )
        if share:
            report("  share of the slips flagged", flagged[slipped].mean())
