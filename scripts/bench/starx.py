"""Benchmarks of the space-time autoregression."""

from typing import Any

import h5py
import numpy as np
import scipy.sparse
import scipy.spatial

from common import (
    DATA,
    Array,
    dense_seconds,
    report,
    report_fit,
    report_use,
    run,
    statsmodels_pass,
    write_network,
)

MODEL = {"model.type": "starx", "data.file": "network.h5", "fit.standard_errors": "none"}


def simulate(sites: int, times: int, gaps: float) -> Array:
    """Writes a network whose wells keep about half their own past and a third of their Thiessen neighbours'."""
    rng = np.random.default_rng(1)
    positions = rng.uniform(0, 100, (sites, 2))
    start, index = scipy.spatial.Delaunay(positions).vertex_neighbor_vertices
    weights = scipy.sparse.csr_matrix((0.3 / np.repeat(np.diff(start), np.diff(start)), index, start))
    weights += scipy.sparse.diags(rng.uniform(0.4, 0.6, sites))
    states = rng.standard_normal((times + 50, sites))
    for t in range(1, len(states)):
        states[t] += weights @ states[t - 1]
    values = states[50:] + rng.normal(0, 0.5, (times, sites))
    values[rng.random(values.shape) < gaps] = np.nan
    write_network("network.h5", values, positions)
    return values


def iterate(count: int, ranks: int = 1) -> dict[str, Any]:
    """Plain EM iterations, with the seconds of the whole fit over its passes as `each`."""
    figures = run({**MODEL, "fit.optimizer": "em", "fit.max_iterations": count}, ranks)
    return {**figures, "each": figures["fit"] / figures["smoother_passes"]}


def bench_complete() -> None:
    """2,000 wells x 360 months without gaps, Nq = 1: an iteration of EMSSE."""
    (product,) = dense_seconds(2000, ["product"])
    rounds = []
    for _ in range(3):  # in turns, since the machine drifts
        simulate(2000, 1440, 0)
        longer = iterate(3, 2)
        simulate(2000, 360, 0)
        two, one = iterate(3, 2), iterate(3)
        rounds.append([one["each"], one["each"] / two["each"], longer["each"] / two["each"]])
    print("  medians of", np.round(rounds, 2).T.tolist())
    seconds, gain, growth = np.median(rounds, axis=0)
    report("one rank, seconds", seconds)
    report("as pdgemm products of order 2,000", seconds / product, most=40)
    report("times faster on two ranks", gain, least=1.5)
    report("time for four times the months, as a multiple", growth, most=1.5)
    report(
        "peak GB of the whole run, on one rank or two", max(one["peak_bytes"], two["peak_bytes"]) / 1e9, most=2
    )
    report_use(two)


def bench_large() -> None:
    """5,000 wells x 360 months without gaps, Nq = 1, on two ranks: a converged fit."""
    simulate(5000, 360, 0)
    figures = run(MODEL, 2)
    report_fit("fit", figures)
    report("a pass, seconds", figures["fit"] / figures["smoother_passes"])
    report_use(figures)


def bench_gaps() -> None:
    """300 wells x 240 months, 10% gaps, Nq = 1: an iteration of exact EM, on one core."""
    values = simulate(300, 240, 0.1)
    ours = min((iterate(2) for _ in range(3)), key=lambda figures: figures["each"])
    with h5py.File("result.h5", "r") as file:
        stored = {name: dataset[()] for name, dataset in file["parameters"].items()}
        smoothed = file["smooth/mean"][()]
    stored["fields"], stored["transition"] = np.eye(300), np.zeros((300, 300))
    stored["transition"][tuple(stored["links"][:, 1:].T)] = stored["weights"]
    routes = ("filter_conventional", "filter_univariate", "filter_conventional")
    peer, loglik, signal = min(
        (statsmodels_pass(stored, values, route) for route in routes), key=lambda x: x[0]
    )
    report("largest difference of the smoothed signal", np.abs(smoothed - signal).max(), most=1e-8)
    report("relative difference of the log-likelihood", abs(ours["loglik"] / loglik - 1), most=1e-8)
    report("fieldcast, seconds", ours["each"])
    report("statsmodels' smoother on its faster route, seconds", peer)
    report("times faster", peer / ours["each"], least=5)
    report_use(ours)
    peaks = []
    for times in (960, 3840):
        simulate(300, times, 0.1)
        peaks.append(iterate(0)["peak_bytes"] / 1e6)
    report("peak MB at 240 months", ours["peak_bytes"] / 1e6)
    report("at 960", peaks[0])
    report("at 3,840, where one covariance a month would be 2,765", peaks[1])
    report("power of T by which it grows between these two", np.log(peaks[1] / peaks[0]) / np.log(4), most=0.6)


def bench_idaho() -> None:
    """50 Idaho wells, centered, fitted to 1982 and scored one month ahead on 1983-85."""
    folder = DATA / "idaho-heads"
    if not folder.is_dir():
        print("  skipped: FIELDCAST_DATA has no folder idaho-heads")
        return
    for ridge in (0, 100):
        run(
            {
                **MODEL,
                "data.file": folder / "values.csv",
                "data.sites": folder / "sites.csv",
                "transform.steps": "center",
                "fit.to": "1982",
                "starx.ridge": ridge,
            }
        )
        with h5py.File("result.h5", "r") as file:
            ours, persistence = (file[f"scores/{name}"] for name in ("onestep", "persistence"))
            ratios = ours["site_rmse"][()] / persistence["site_rmse"][()]
            report(f"ridge {ridge}: wells that beat persistence", (ratios < 1).sum(), least=26)
            report("  median ratio of their RMSE", np.median(ratios))
            report("  ratio of the RMSE over all wells", ours["rmse"][()] / persistence["rmse"][()])
            report("  coverage of the 90% intervals", ours["coverage"][()])
