"""Each model of a whole network on real data, and with ten times the stations."""

import numpy as np

from common import ROOT, Array, report, report_use, run, write_network

EARTH_KM_A_DEGREE = 111.2
COMMON = {"data.file": "network.h5", "fit.standard_errors": "none", "fit.max_iterations": 3}


def read_example(name: str, times: slice) -> tuple[Array, Array]:
    folder = ROOT / "input" / name
    values = np.genfromtxt(folder / "values.csv", delimiter=",", skip_header=1)[times, 1:]
    degrees = np.genfromtxt(folder / "sites.csv", delimiter=",", skip_header=1)[:, -2:]
    return values, EARTH_KM_A_DEGREE * degrees * [np.cos(np.radians(degrees[:, 1].mean())), 1]


def multiply(values: Array, positions: Array, copies: int) -> tuple[Array, Array]:
    """Each station gets neighbours with its gaps, and with its values plus noise."""
    rng = np.random.default_rng(1)
    added = np.repeat(np.arange(copies) > 0, len(positions))
    spread = 0.3 * np.nanstd(values) * added
    spacing = positions.std(axis=0) / np.sqrt(len(positions)) * added[:, None]
    return rng.normal(np.tile(values, copies), spread), rng.normal(np.tile(positions, (copies, 1)), spacing)


def measure(values: Array, positions: Array, settings: dict[str, object]) -> None:
    for copies in (1, 10):
        write_network("network.h5", *multiply(values - np.nanmean(values), positions, copies))
        figures = run({**COMMON, **settings})
        passes = max(1, figures["smoother_passes"])
        report(f"{copies * len(positions)} stations: seconds a pass, of {passes}", figures["fit"] / passes)
        report("  seconds of the predictions", figures["predict"])
        report("  seconds of reading and writing", figures["read"] + figures["write"])
    report_use(figures)


def measure_pm10(times: slice, settings: dict[str, object]) -> None:
    values, positions = read_example("german-pm10", times)
    measure(np.log1p(values), positions, settings)


def bench_kkf() -> None:
    """PM10 of 2003-07, 8 fields, correlated errors"""
    model = {"model.type": "kkf", "kkf.principal_fields": 8, "kkf.range": 300, "kkf.noise": "covariogram"}
    measure_pm10(slice(1826, 3652), model)


def bench_stkf() -> None:
    """PM10 of the winter 2007-08, order 1"""
    measure_pm10(slice(3621, 3712), {"model.type": "stkf", "stkf.order": 1})


def bench_starx() -> None:
    """The Irish wind, order 2"""
    measure(*read_example("irish-wind", slice(None)), {"model.type": "starx", "starx.order": 2})


def bench_als() -> None:
    """The Irish wind, two lags, at given rates"""
    model = {"model.type": "als", "als.lags": 2, "als.rho": 1e-6, "als.lambda": 0.3}
    measure(*read_example("irish-wind", slice(None)), model)
