"""Benchmarks of the models of wells."""

import time
from typing import Any

import h5py
import numpy as np
import pandas
import pastas
import scipy.signal
import scipy.special
from common import DATA, report, run

NAMES = ("gain", "shape", "scale", "evaporation_factor", "base", "noise_decay")
AUTO = {"model.type": "tfn", "tfn.response": "auto", "tfn.recharge": "auto", "tfn.outputs": "none"}
DEFAULT = {"tfn.response": "gamma", "tfn.recharge": "linear"}


def stored(path: str) -> Any:
    with h5py.File("result.h5", "r") as file:
        return file[path][()]


def is_there(name: str) -> bool:
    if not (DATA / name).is_dir():
        print(f"  skipped: no {DATA / name}")
    return (DATA / name).is_dir()


def solve_with_pastas() -> tuple[float, Any]:
    """The median seconds of `solve` once it is warm, and the estimates."""
    pastas.set_log_level("ERROR")
    head, rain, evaporation = (
        pandas.read_csv(DATA / f"dutch-well/{name}.csv", index_col=0, parse_dates=True).squeeze()
        for name in ("head", "rain", "evap")
    )
    seconds = []
    for _ in range(6):
        model = pastas.Model(head)
        pastas.RechargeModel(model, rain, evaporation, rfunc=pastas.Gamma(), name="recharge")
        pastas.ArNoiseModel(model)
        start = time.perf_counter()
        model.solve(report=False)
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds[1:])), model.parameters.optimal.to_numpy()


def bench_pastas() -> None:
    """The Dutch well, beside Pastas"""
    if not is_there("dutch-well"):
        return
    folder = DATA / "dutch-well"
    well = {"model.type": "tfn", "data.file": folder / "head.csv"}
    well.update({"tfn.rain": folder / "rain.csv", "tfn.evaporation": folder / "evap.csv"})
    peer, estimates = solve_with_pastas()
    runs = [run(well) for _ in range(7)]
    own, objective = float(np.median([result["fit"] for result in runs])), stored("fit/site_swsi")[0]
    run({**well, **{f"tfn.{name}": value for name, value in zip(NAMES, estimates)}})
    report("seconds of Pastas", peer)
    report("seconds of a fit with its covariance", own)
    report("times faster", peer / own, least=30)
    report(
        "SWSI at its estimates over that at ours, less 1", stored("fit/site_swsi")[0] / objective - 1, least=0
    )
    report("seconds for all predictions and checks", float(np.median([result["predict"] for result in runs])))


def simulate_wells(count: int) -> dict[str, Any]:
    """Each with 100 to 700 heads at its own times in 20 years, and its own parameters. Returns those."""
    rng, days = np.random.default_rng(1), 9000
    rain = rng.exponential(5, days) * (rng.random(days) < 0.45)
    evaporation = (1.6 - 1.4 * np.cos(2 * np.pi * np.arange(days) / 365.25)) * rng.uniform(0.7, 1.3, days)
    index = pandas.date_range("1970-01-01", periods=days, name="date")
    pandas.DataFrame({"rain": rain, "evaporation": evaporation}, index).to_csv("weather.csv")
    ranges = ((0.2, 0.8), (0.8, 2.5), (15, 200), (-1.4, -0.6), (0, 50), (10, 60))
    truth = {name: rng.uniform(*ends, count) for name, ends in zip(NAMES, ranges)}
    times, heads = [], []
    for gain, shape, scale, factor, base, decay in zip(*truth.values()):
        surplus, kernel = rain + factor * evaporation, scipy.special.gammainc(shape, np.arange(4001) / scale)
        course = surplus.mean() + scipy.signal.fftconvolve(surplus - surplus.mean(), np.diff(kernel))[:days]
        seconds = np.unique(rng.integers(1690 * 86400, (days - 1) * 86400, rng.integers(100, 700)))
        noise = rng.normal(0, 0.1, len(seconds))
        for i, phi in enumerate(np.exp(-np.diff(seconds) / 86400 / decay), 1):
            noise[i] = phi * noise[i - 1] + (1 - phi**2) ** 0.5 * noise[i]
        times.append(seconds)
        heads.append(base + gain * np.interp(seconds / 86400, np.arange(days), course) + noise)
    with h5py.File("network.h5", "w") as file:
        file["row_size"], file["time"] = [len(x) for x in times], np.concatenate(times)
        file["values"] = np.concatenate(heads)
        file["row_size"].attrs["sample_dimension"] = "obs"
        file["time"].attrs["units"] = "seconds since 1970-01-01"
    return truth


def bench_network() -> None:
    """10,000 simulated wells, with their one-step forecasts and checks"""
    truth = simulate_wells(10000)
    settings = {"model.type": "tfn", "data.file": "network.h5", "tfn.outputs": "onestep,checks"}
    settings.update({"tfn.rain": "weather.csv:rain", "tfn.evaporation": "weather.csv:evaporation"})
    one, two = run(settings), run(settings, 2)
    report("seconds on one rank", one["total"])
    report("times faster on two", one["total"] / two["total"], least=1.8)
    report("MB on one rank", one["peak_bytes_per_rank"] / 1e6)
    report("MB on the larger of two", two["peak_bytes_per_rank"] / 1e6)
    for name, values in truth.items():
        inside = abs(stored(f"parameters/{name}") - values) < 1.96 * stored(f"parameters/{name}_se")
        report(f"share of 95% intervals that hold the true {name}", inside.mean())


def bench_challenge() -> None:
    """The wells of the 2022 challenge with auto: NSE on their last four training years, held out"""
    if not is_there("well-challenge"):
        return
    for name in ("Netherlands", "Germany", "Sweden_2", "USA", "Sweden_1"):
        folder = DATA / "well-challenge" / name
        columns = {"rain": "rr", "evaporation": "et", "temperature": "tg"}
        if name == "USA":
            columns = {"rain": "PRCP", "evaporation": "ET", "temperature": "TMAX", "river": "Stage_m"}
        last = (folder / "heads.csv").read_text().split()[-1][:10]
        well = {**AUTO, "data.file": folder / "heads.csv", "fit.to": f"{int(last[:4]) - 4}{last[4:]}"}
        well.update({f"tfn.{key}": f"{folder}/input_data.csv:{column}" for key, column in columns.items()})
        seconds = run(well)["fit"]
        report(f"{name}, in {seconds:.1f} s", stored("scores/simulation/nse"))
        run({**well, **DEFAULT})
        report("  with the default form", stored("scores/simulation/nse"))


def bench_swiss() -> None:
    """28 Swiss wells with auto and evaporation from temperature, on two ranks; 2015-20 held out"""
    if not is_there("swiss-heads"):
        return
    folder = DATA / "swiss-heads"
    wells = {**AUTO, "data.file": folder / "values.csv", "data.sites": folder / "sites.csv", "fit.to": 2014}
    wells.update({"tfn.rain": folder / "precipitation.csv", "tfn.temperature": folder / "temperature.csv"})
    for name, form in (("auto", AUTO), ("default form", DEFAULT)):
        report(f"{name}: seconds", run({**wells, **form}, 2)["total"])
        report("  median NSE", np.median(stored("scores/simulation/site_nse")))
        report("  coverage of the 90% intervals", stored("scores/simulation/coverage"))
