"""Benchmarks of space-time kriging."""

import subprocess
from typing import Any

import h5py
import numpy as np
from common import DATA, ROOT, Array, report, report_fit, report_use, run, write_network

AR, SILL, RANGE, NUGGET = 0.8, 1.0, 25.0, 0.1
GIVEN = {
    "data.file": "network.h5",
    "model.type": "stkf",
    "stkf.ar": AR,
    "stkf.sill": SILL,
    "stkf.range": RANGE,
    "stkf.nugget": NUGGET,
}


def simulate(sites: int, times: int, gaps: float, noise: float) -> tuple[Array, Array]:
    """The model itself on a square of side 100. Writes network.h5."""
    rng = np.random.default_rng(1)
    positions = rng.uniform(0, 100, (sites, 2))
    distance = np.hypot(*(np.subtract.outer(axis, axis) for axis in positions.T))
    root = np.linalg.cholesky(SILL * np.exp(-distance / RANGE) + NUGGET * np.eye(sites))
    values = rng.standard_normal((times, sites)) @ root.T
    values[0] /= np.sqrt(1 - AR**2)
    for t in range(1, times):
        values[t] += AR * values[t - 1]
    values += rng.normal(0, np.sqrt(noise), values.shape)
    values[rng.random(values.shape) < gaps] = np.nan
    write_network("network.h5", values, positions)
    return values, positions


def computing(result: dict[str, Any]) -> float:
    return float(result["fit"] + result["predict"])


def bench_gstat() -> None:
    """300 stations x 30 days to 400 targets with variances, beside gstat's krigeST"""
    targets = np.random.default_rng(2).uniform(0, 100, (400, 2))
    np.savetxt("targets.txt", targets)
    np.savetxt("targets.csv", targets, delimiter=",", header="x,y", comments="")
    for gaps in (0, 0.1):
        values, positions = simulate(300, 30, gaps, 0)
        np.savetxt("values.txt", values)
        np.savetxt("stations.txt", positions)
        script = ["Rscript", str(ROOT / "scripts/bench/krige_st.R"), *map(str, (AR, SILL, RANGE, NUGGET))]
        peer = float(subprocess.run(script, stdout=subprocess.PIPE, text=True, check=True).stdout)
        settings: dict[str, object] = {**GIVEN, "map.sites": "targets.csv", "stkf.mean": "auto"}
        noisy = np.median([computing(run({**settings, "stkf.noise_variance": 0.1})) for _ in range(5)])
        own = np.median([computing(run({**settings, "stkf.noise_variance": 0})) for _ in range(5)])
        with h5py.File("result.h5", "r") as file:
            errors = [
                file["map/mean"][()] - np.loadtxt("mean.txt"),
                file["map/sd"][()] ** 2 - np.loadtxt("variance.txt"),
            ]
        report(f"{gaps:.0%} gaps: seconds", float(own))
        report(f"{gaps:.0%} gaps: seconds with measurement noise", float(noisy))
        report(f"{gaps:.0%} gaps: seconds of gstat", peer)
        report(f"{gaps:.0%} gaps: times faster", float(peer / own), least=1000 if gaps else 100)
        report(
            f"{gaps:.0%} gaps: largest difference in a mean or variance", float(np.abs(errors).max()), most=1e-8
        )
    report_use(run(settings))
    report_fit(
        "a converged fit, with gaps", run({"data.file": "network.h5", "model.type": "stkf", "stkf.order": 1})
    )


def bench_large() -> None:
    """5,000 stations x 365 complete days to 100,000 targets"""
    simulate(5000, 365, 0, 0.1)
    one, two = (run({**GIVEN, "stkf.noise_variance": 0.1, "map.grid": "400x250"}, ranks) for ranks in (1, 2))
    report("seconds on one rank", one["total"])
    report("times faster on two", one["total"] / two["total"], least=1.5)
    report("GB on one rank", one["peak_bytes"] / 1e9, most=4)
    report("GB on two ranks, in all", two["peak_bytes"] / 1e9, most=4)
    report_use(two)


def bench_days() -> None:
    """200 stations to 2,000 targets: 3,650 days against 365"""
    for gaps in (0, 0.01, 0.1):
        seconds = []
        for days in (365, 3650):
            simulate(200, days, gaps, 0.1)
            seconds.append(computing(run({**GIVEN, "stkf.noise_variance": 0.1, "map.grid": "50x40"})))
        report(f"{gaps:.0%} gaps: seconds for 365 days", seconds[0])
        report(f"{gaps:.0%} gaps: times as long for 3,650", seconds[1] / seconds[0], most=13)


def bench_snow() -> None:
    """The paper's three cases on 1 April of every year in the Rockies, each site left out in turn"""
    folder = DATA / "rockies-snow"
    if not folder.is_dir():
        print(f"  skipped: no {folder}")
        return
    common = {
        "data.file": folder / "values.csv",
        "data.sites": folder / "sites.csv",
        "transform.thin_seasons": "borrow",
        "transform.estimates": "plain",
        "validate.leave_out": "sites",
        "fit.standard_errors": "none",
    }
    cases: list[dict[str, object]] = [
        {"model.type": "kriging", "transform.steps": "seasonal"},
        {"model.type": "stkf", "transform.steps": "seasonal", "stkf.order": 1},
        {"model.type": "stkf", "transform.steps": "seasonal,year_effect", "stkf.order": 2},
    ]
    print(f"  {'':<26}case    CRV1    CRV2    CRV3  years that beat case 1  one-step RMSE")
    for estimator, strict in (("moments", False), ("likelihood", False), ("moments", True)):
        protocol = {"validate.refit": "yes", "validate.folds": 10} if strict else {"validate.refit": "no"}
        baseline = None
        for number, case in enumerate(cases, 1):
            run({**common, **protocol, **case, f"{case['model.type']}.estimator": estimator})
            with h5py.File("result.h5", "r") as file:
                count, *crv = (
                    file[f"scores/leave_out/time_{name}"][5::6] for name in ("count", "crv1", "crv2", "crv3")
                )
                ahead = file["scores/onestep/rmse"][()]
            baseline = crv[2] if baseline is None else baseline
            pooled = [np.average(x**power, weights=count) ** (1 / power) for x, power in zip(crv, (1, 2, 2))]
            label = estimator + (", strict" if strict else "")
            figures = "".join(f"{x:8.3f}" for x in pooled)
            wins = f"{(crv[2] < baseline).sum()} of {len(count)}"
            print(f"  {label:<26}{number:>4}{figures}{wins:>24}{ahead:15.3f}", flush=True)
