"""Benchmarks of comparing models and of choosing among them."""

import csv
import pathlib
import subprocess

import h5py
import numpy as np
from common import DATA, ROOT, Array, fieldcast, report, run

NETWORKS = ["irish-wind", "german-pm10", "california-ozone", "rockies-snow", "idaho-heads"]


def read_network(folder: pathlib.Path, name: str = "values.csv") -> tuple[list[str], list[str], Array, Array]:
    """Names, dates, values, and the weights of inverse squared distance."""
    with open(folder / name) as file:
        header, *rows = csv.reader(file)
    with open(folder / "sites.csv") as file:
        places = {[*row.values()][0]: (float(row["lon"]), float(row["lat"])) for row in csv.DictReader(file)}
    lon, lat = np.radians([places[site] for site in header[1:]]).T
    points = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    weights = 1 / np.maximum(((points[:, None] - points) ** 2).sum(2), 1e-14)
    np.fill_diagonal(weights, 0)
    values = np.array([[float(cell or "nan") for cell in row[1:]] for row in rows])
    return header[1:], [row[0] for row in rows], values, weights


def inverse_distance(dates: list[str], values: Array, weights: Array) -> Array:
    """Of the departures from each site's mean of the calendar month."""
    months, seen, zeroed = np.array([date[5:7] for date in dates]), np.isfinite(values), np.nan_to_num(values)
    overall = np.where(seen.any(0), zeroed.sum(0) / np.maximum(1, seen.sum(0)), np.nanmean(values))
    climate = np.empty_like(values)
    for month in set(months):
        count = seen[months == month].sum(0)
        climate[months == month] = np.where(
            count > 0, zeroed[months == month].sum(0) / np.maximum(1, count), overall
        )
    return np.asarray(climate + (seen * (zeroed - climate)) @ weights / np.maximum(1e-300, seen @ weights))


def fill_hidden(folder: pathlib.Path, name: str, length: int) -> None:
    names, dates, truth, weights = read_network(folder, name)
    rng = np.random.default_rng(length)
    runs = np.repeat(rng.random((len(dates) // length + 2, len(names))) < 0.1, length, axis=0)
    shifted = np.arange(len(dates))[:, None] + rng.integers(length, size=len(names))
    hidden = np.take_along_axis(runs, shifted, 0) & np.isfinite(truth)
    values = np.where(hidden, np.nan, truth)
    with open("values.csv", "w") as file:
        csv.writer(file).writerows(
            [["date", *names], *([date, *row] for date, row in zip(dates, values.tolist()))]
        )
    timing = run({"data.file": "values.csv", "data.sites": folder / "sites.csv", "model.type": "auto"})
    with h5py.File("result.h5", "r") as result:
        rows = np.searchsorted(result["time"], np.array(dates, "datetime64[D]").astype(int))
        mean, lower, upper = (result["smooth"][part][()][rows] for part in ("mean", "lower", "upper"))
    errors = [
        np.linalg.norm((guess - truth)[hidden]) for guess in (mean, inverse_distance(dates, values, weights))
    ]
    what = f"{folder.name}/{name}, runs of {length}"
    report(f"{what}: RMSE ratio", float(errors[0] / errors[1]), most=0.9)
    report(f"{what}: coverage", ((lower <= truth) & (truth <= upper))[hidden].mean(), 0.86, 0.94)
    report(f"{what}: seconds", timing["total"])


def bench_unseen() -> None:
    """auto against inverse distance, with a tenth of the values hidden, on networks new to it"""
    subprocess.run(["Rscript", ROOT / "scripts/bench/networks.R"], check=True)
    for length in (1, 12):
        for folder in ("colorado-tmin", "colorado-rain", "midwest-ozone"):
            fill_hidden(pathlib.Path(folder), "values.csv", length)
        if (DATA / "swiss-heads").is_dir():
            fill_hidden(DATA / "swiss-heads", "temperature.csv", length)
            fill_hidden(DATA / "swiss-heads", "precipitation.csv", length)


def bench_table() -> None:
    """fieldcast compare on five real networks, on two ranks"""
    for name in (name for name in NETWORKS if (DATA / name).is_dir()):
        settings = {"data.file": DATA / name / "values.csv", "data.sites": DATA / name / "sites.csv"}
        print(name, fieldcast("compare", {**settings, "compare.leads": "1, 12"}, 2), sep="\n", flush=True)
