"""Many ranks on one machine, over TCP: answers, counts beside the cost model, and its projection."""

import os
import re
from collections.abc import Mapping
from typing import Any
from unittest import mock

import h5py
import numpy as np

import starx
import stkf
from common import Array, fieldcast, report, run, simulate_waves, write_network

# Open MPI's own monitor counts every message, those within collective calls included.
TCP = {
    "OMPI_MCA_btl": "tcp,self",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_MCA_pml": "ob1,monitoring",
    "OMPI_MCA_pml_monitoring_enable": "1",
    "OMPI_MCA_pml_monitoring_enable_output": "3",
    "OMPI_MCA_pml_monitoring_filename": "messages",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}
Settings = Mapping[str, object]
COMMON: Settings = {"data.file": "network.h5", "fit.standard_errors": "none", "fit.tolerance": 0}
KKF: Settings = {**COMMON, "model.type": "kkf", "kkf.range": 30}
KKF |= {"kkf.dynamics": "unconstrained", "kkf.site_effect": "no", "kkf.noise": "diagonal"}
STARX: Settings = {**COMMON, "model.type": "starx"}
STKF: Settings = {**COMMON, **stkf.GIVEN, "stkf.noise_variance": 0.1}
ALS: Settings = {**COMMON, "model.type": "als", "als.rho": 1e-5, "als.lambda": 0.5}


def counted(settings: Settings, ranks: int) -> tuple[dict[str, Any], Array]:
    """A run's figures; and each rank's GFLOP, and the MB and messages that it received."""
    with mock.patch.dict(os.environ, TCP):
        figures = run(settings, ranks)
    counts = np.zeros((ranks, 3))
    counts[:, 0] = figures["flops"] / 1e9
    for rank in range(ranks):
        with open(f"messages.{rank}.prof") as file:
            for to, size, messages in re.findall(r"^E\t\d+\t(\d+)\t(\d+) bytes\t(\d+) msgs", file.read(), re.M):
                counts[int(to), 1:] += int(size) / 1e6, int(messages)
    with h5py.File("result.h5", "r") as result:
        figures["answers"] = np.array(
            [result[f"{group}/{name}"] for group in ("onestep", "smooth") for name in ("mean", "sd")]
        )
    return figures, counts


def modelled(settings: Settings, ranks: int) -> list[float]:
    """What `check` says: GFLOP, MB and messages of a pass; its speed-up; and a rank's MB of memory."""
    text = fieldcast("check", {**settings, "output.file": "result.h5"}, options=["--ranks", str(ranks)])
    found = re.search(
        r"about (\S+) (.)B per rank.*about (\S+) GFLOP, (\S+) MB and (\S+) messages.*runs (\S+) times",
        text,
        re.S,
    )
    assert found, text
    return [*map(float, found.groups()[2:]), float(found[1]) * (1000 if found[2] == "G" else 1)]


def compare(settings: Settings, fewer: Settings | None, more: Settings) -> None:
    """A pass is the difference of two runs, over that of their passes; or else a whole fit."""
    print(
        f"  {'ranks':>5}"
        + "".join(f"{name + ', model':>24}" for name in ("GFLOP", "MB", "messages", "peak MB"))
    )
    first = None
    for ranks in (1, 8, 16):
        long, after = counted({**settings, **more}, ranks)
        if fewer:
            short, before = counted({**settings, **fewer}, ranks)
            each = (after - before) / (long["smoother_passes"] - short["smoother_passes"])
        else:
            with mock.patch.dict(os.environ, FIT_ONLY="yes"):
                each = counted({**settings, **more}, ranks)[1]
        counts = [*each.max(0), long["peak_bytes_per_rank"] / 1e6]
        *model, _, memory = modelled({**settings, **more}, ranks)
        print(
            f"  {ranks:>5}" + "".join(f"{a:14.4g}{b:10.4g}" for a, b in zip(counts, [*model, memory])),
            flush=True,
        )
        if first is None:
            first = long["answers"]
        else:
            report(
                "  largest difference of a prediction from one rank's",
                abs(long["answers"] - first).max(),
                most=1e-8,
            )


def iterations(few: int, many: int) -> tuple[Settings, Settings]:
    return {"fit.max_iterations": few}, {"fit.max_iterations": many}


def bench_kkf() -> None:
    """KKF: 4,000 sites x 400 times, 40 fields, 10% gaps; passes of the quasi-Newton method"""
    write_network("network.h5", *simulate_waves(4000, 400, 40, 0.1))
    compare({**KKF, "kkf.principal_fields": 39, "kkf.normative_count": 200}, *iterations(6, 12))


def bench_steady() -> None:
    """STARX: 600 complete wells x 240 months"""
    starx.simulate(600, 240, 0)
    compare(STARX, *iterations(0, 1))


def bench_wide() -> None:
    """STARX: 256 wells x 40 months, 10% gaps"""
    starx.simulate(256, 40, 0.1)
    compare(STARX, *iterations(0, 1))


def bench_stkf() -> None:
    """stkf: 320 stations x 100 days, 1% gaps; likelihoods at a new range"""
    stkf.simulate(320, 100, 0.01, 0.1)
    compare({**STKF, "stkf.range": "auto"}, *iterations(0, 2))


def bench_als() -> None:
    """ALS: 100 sites x 3,000 times, 200 predictors; the whole fit, which is one pass"""
    write_network("network.h5", *simulate_waves(100, 3000, 10, 0))
    compare(ALS, None, {})


def bench_projection() -> None:
    """A projection, not a measurement: times faster than one rank, and GB on the largest rank"""
    cases: dict[str, tuple[int, int, float, Settings]] = {
        "KKF, 100,000 x 1,000, 100 fields": (
            100000,
            1000,
            0.1,
            {**KKF, "kkf.principal_fields": 99, "kkf.normative_count": 2000},
        ),
        "KKF, 50 x 200,000, 10 fields": (50, 200000, 0.1, {**KKF, "kkf.principal_fields": 9}),
        "STARX, 5,000 x 360, complete": (5000, 360, 0, STARX),
        "STARX, 2,000 x 240, gaps": (2000, 240, 0.1, STARX),
        "stkf, 20,000 x 365, complete": (20000, 365, 0, STKF),
        "ALS, 500 x 50,000": (500, 50000, 0, ALS),
    }
    counts, rng = (64, 256, 1024), np.random.default_rng(1)
    print(f"  {'ranks':<36}" + "".join(f"{ranks:>16}" for ranks in counts))
    for name, (sites, times, gaps, settings) in cases.items():
        values = rng.random((times, sites))
        values[values < gaps] = np.nan
        write_network("network.h5", values, rng.uniform(0, 100, (sites, 2)))
        rows = [modelled(settings, ranks) for ranks in counts]
        print(f"  {name:<36}" + "".join(f"{row[3]:9.0f}x{row[4] / 1000:6.2f}" for row in rows), flush=True)
