"""Benchmarks of the models of wells."""

import shutil
import time
from typing import Any

import h5py
import numpy as np
import pandas
import pastas
import scipy.signal
import scipy.special
from common import DATA, Array, report, report_use, run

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
    report("times faster", peer / own, least=100)
    heads = pandas.read_csv(folder / "head.csv", index_col=0).squeeze()
    pandas.DataFrame({f"copy{k}": heads for k in range(100)}).to_csv("copies.csv")
    swsi, networks = stored("fit/site_swsi")[0], [run({**well, "data.file": "copies.csv"}) for _ in range(3)]
    warm = float(np.median([result["fit"] for result in networks])) / 100
    report("seconds a well in a network of 100 copies, so warm as Pastas is", warm)
    report("times faster", peer / warm, least=100)
    report_use(networks[-1])
    report("SWSI at its estimates over that at ours, less 1", swsi / objective - 1, least=0)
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


def predicted(group: str) -> Array:
    return np.stack([stored(f"{group}/{name}") for name in ("mean", "lower", "upper")])


def hold_out(model: dict[str, Any], heads: Any) -> dict[str, Array]:
    """Fits up to 2014, and gives each task's means and intervals from 2015 on; NaN where it asks for none."""
    report("seconds of the fit and the run", run({**model, "fit.to": 2014})["total"])
    count, wells = heads[heads.index.year >= 2015].shape
    tasks = {"1 day ahead": predicted("onestep")[:, -count:]}
    loaded = {**model, "fit.load": shutil.copy("result.h5", "fitted.h5"), "data.file": "recent.csv"}
    day, well = np.ogrid[:count, :wells]
    turn = well * 11 % wells
    for length, hidden in (
        (30, (day + 10 * turn) % (10 * wells) < 30),
        (365, (day - 60 * turn) // 365 == 0),
    ):
        recent = heads[heads.index.year >= 2014].copy()
        recent.iloc[-count:] = recent.iloc[-count:].mask(hidden)
        recent.to_csv("recent.csv")
        run(loaded)
        tasks[f"gaps of {length} days"] = np.where(hidden, predicted("smooth")[:, -count:], np.nan)
    for weather in ("given", "unknown"):
        ahead = tasks[f"1 to 30 days ahead, weather {weather}"] = np.full((3, count, wells), np.nan)
        for origin in range(0, count - 30, 150):
            heads.iloc[origin - count - 365 : origin - count].to_csv("recent.csv")
            run({**loaded, "forecast.steps": 30, "wellfield.future_stresses": weather})
            ahead[:, origin : origin + 30] = predicted("forecast")
    return tasks


def bench_wellfield() -> None:
    """28 Swiss wells together, alone, and without their weather; fitted up to 2014 and scored on 2015-20"""
    if not is_there("swiss-heads"):
        return
    folder = DATA / "swiss-heads"
    heads = pandas.read_csv(folder / "values.csv", index_col=0, parse_dates=True)
    data: dict[str, Any] = {"data.file": folder / "values.csv", "data.sites": folder / "sites.csv"}
    wells: dict[str, Any] = {
        **data,
        **AUTO,
        "tfn.rain": folder / "precipitation.csv",
        "tfn.temperature": folder / "temperature.csv",
    }
    run({**wells, "fit.to": 2014}, 2)
    wells.update({"model.type": "wellfield", "wellfield.transfer": shutil.copy("result.h5", "transfer.h5")})
    models = {
        "alone": {**wells, "wellfield.residuals": "alone"},
        "linked": wells,
        "stkf of the residuals": {**wells, "wellfield.residuals": "stkf"},
        "stkf of the heads": {
            **data,
            "model.type": "stkf",
            "transform.steps": "standardize",
            "stkf.empirical": "auto",
        },
    }
    compare(
        {name: hold_out(model, heads) for name, model in models.items()},
        heads[heads.index.year >= 2015].to_numpy(),
    )


def compare(results: dict[str, dict[str, Array]], truth: Array) -> None:
    for task, (baseline, _, _) in results["alone"].items():
        for name, tasks in results.items():
            mean, lower, upper = tasks[task]
            squares = (mean - truth) ** 2
            ratios = np.sqrt(np.nanmean(squares, 0) / np.nanmean((baseline - truth) ** 2, 0))
            report(f"{task}, {name}: RMSE in m", np.sqrt(np.nanmean(squares)))
            report("  median over the wells of its ratio to that alone", np.nanmedian(ratios))
            report(
                "  coverage of the 90% intervals",
                ((lower <= truth) & (truth <= upper))[np.isfinite(squares)].mean(),
            )
