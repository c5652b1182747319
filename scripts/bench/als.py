"""Benchmarks of adaptive least squares."""

import time

import h5py
import numpy as np
import scipy.linalg
from common import DATA, ROOT, Array, report, report_use, run, simulate_waves, write_network


def step_by_step(z: Array, extra: Array, rho: float, ridge: float) -> tuple[float, Array]:
    """The seconds and forecasts of centered ALS with two lags, by a fresh Cholesky factor at every step."""
    x = np.c_[z[1:-1], z[:-2], extra[2:]]
    m, forecasts = x.shape[1], np.zeros_like(z)
    moments, cross = np.zeros((m, m), order="F"), np.zeros((m, z.shape[1]), order="F")
    x_mean, z_mean, gain, blas, lapack = (
        np.zeros(m),
        np.zeros(z.shape[1]),
        1.0,
        scipy.linalg.blas,
        scipy.linalg.lapack,
    )
    start = time.perf_counter()
    for t in range(2, len(z)):
        d, e, system = x[t - 2] - x_mean, z[t] - z_mean, moments.copy(order="F")
        system.flat[:: m + 1] += ridge
        forecasts[t] = z_mean + lapack.dposv(system, d, lower=1, overwrite_a=1)[1] @ cross
        moments = blas.dsyrk(gain * (1 - gain), d[:, None], 1 - gain, moments, lower=1, overwrite_c=1)
        cross = blas.dgemm(gain * (1 - gain), d[:, None], e[None], 1 - gain, cross, overwrite_c=1)
        x_mean += gain * d
        z_mean += gain * e
        gain = (gain + rho) / (gain + rho + 1)
    return time.perf_counter() - start, forecasts


def compare(
    settings: dict[str, object], rho: float, ridge: float, seasonal: bool, repeats: int, least: float
) -> None:
    """With ρ and λ given, `fit` is one pass through the record, with its intervals."""
    settings = {**settings, "model.type": "als", "als.rho": rho, "als.lambda": ridge}
    runs = [run(settings) for _ in range(2 * repeats + 1)]
    own = float(np.median([figures["fit"] for figures in runs]))
    report_use(runs[-1])
    with h5py.File("result.h5", "r") as file:
        z, forecasts = file["values"][()], file["onestep/mean"][()]
    angle = 2 * np.pi * np.arange(1, len(z) + 1) / 365.25
    extra = 3 * np.c_[np.sin(angle), np.cos(angle)] if seasonal else z[:, :0]
    peers = [step_by_step(z, extra, rho, ridge) for _ in range(repeats)]
    peer = float(np.median([seconds for seconds, _ in peers]))
    report("seconds", own)
    report("seconds by LAPACK, step by step", peer)
    report("times faster", peer / own, least=least)
    report("largest difference in a forecast", float(abs(forecasts - peers[0][1])[3:].max()), most=1e-8)


def bench_wide() -> None:
    """500 sites x 2,000 times with two lags: 1,000 predictors"""
    write_network("network.h5", *simulate_waves(500, 2000, 30, 0))
    compare({"data.file": "network.h5"}, 1e-5, 0.5, False, 1, 15)


def bench_wind() -> None:
    """The Irish wind, centered and seasonal"""
    data = {"data.file": ROOT / "input/irish-wind/values.csv", "data.drop_sites": "ROS", "data.scale": 0.5144}
    compare({**data, "als.season_period": 365.25, "als.season_amplitude": 3}, 9.37e-7, 0.2736, True, 5, 20)


def bench_tuning() -> None:
    """Tuning on the Californian ozone with two lags"""
    path = DATA / "california-ozone/values.csv"
    if not path.exists():
        print(f"  skipped: no {path}")
        return
    runs = [[run({"data.file": path, "model.type": "als"}, ranks)["fit"] for ranks in (1, 2)] for _ in range(5)]
    one, two = np.median(runs, axis=0)
    report("seconds on one rank", one)
    report("times faster on two", one / two, least=1.6)


def bench_memory() -> None:
    """200 sites with two lags, over 2,000 and 20,000 times"""
    peaks = []
    for times in (2000, 20000):
        write_network("network.h5", *simulate_waves(200, times, 30, 0))
        peaks.append(
            run({"data.file": "network.h5", "model.type": "als", "als.rho": 1e-6, "als.lambda": 0.5})[
                "peak_bytes"
            ]
        )
    report("MB at 2,000 times", peaks[0] / 1e6)
    report(
        "doubles more for each further value, of which the result holds 11",
        (peaks[1] - peaks[0]) / (8 * 200 * 18000),
        most=11,
    )
