"""Benchmarks of screening: errors planted in the real networks, which are looked for at FIELDCAST_DATA."""

import time
from typing import NamedTuple

import h5py
import numpy as np
import pandas as pd

from common import DATA, Array, fieldcast, report

NETWORKS = """irish-wind/values german-pm10/values california-ozone/values idaho-heads/values aqi-36/values
swiss-heads/values swiss-heads/precipitation san-juan-snow/daily rockies-snow/weekly pacific-sst/values
us-monthly-tmax/values us-monthly-rain/values west-snow-daily/values""".split()
MOST_SITES = 300
ERRORS = {
    "x10": lambda x: 10 * x,
    "x1000": lambda x: 1000 * x,
    "sign": lambda x: -x,
    "-9999": lambda x: 0 * x - 9999,
}
SUSPECT, GROSS, SHIFT = range(3)


class Network(NamedTuple):
    stamps: Array  # seconds since 1970
    values: Array
    positions: Array


def read_network(name: str, most: int = MOST_SITES) -> Network:
    """Of a large network, the stations nearest to its middle."""
    table = pd.read_csv(DATA / f"{name}.csv", index_col=0, parse_dates=True)
    sites = pd.read_csv((DATA / name).parent / "sites.csv", index_col=0, converters={0: str})
    positions = sites.loc[table.columns, ["lon", "lat"]].to_numpy()
    kept = np.sort(np.argsort(np.linalg.norm(positions - np.median(positions, 0), axis=1))[:most])
    stamps = table.index.to_numpy().astype("datetime64[s]").astype(float)
    return Network(stamps, table.to_numpy(float)[:, kept], positions[kept])


def write(network: Network, values: Array) -> dict[str, object]:
    """Returns the settings of a run that does little but screen."""
    with h5py.File("network.h5", "w") as file:
        file["time"], file["values"] = network.stamps, values
        file["time"].attrs["units"] = "seconds since 1970-01-01"
        file["lon"], file["lat"] = network.positions.T
        file["site"] = [str(site) for site in range(values.shape[1])]
    return {
        "data.file": "network.h5",
        "output.file": "result.h5",
        "model.type": "dlm",
        "dlm.frequencies": 0.1,
        "dlm.transition": 0.5,
        "dlm.state_variance": 1,
        "dlm.noise_variance": 1,
        "transform.steps": "center",
        "fit.standard_errors": "none",
    }


def screen(network: Network, values: Array) -> tuple[Array, Array]:
    """By time and site: the kind of finding or NaN, and its size."""
    fieldcast("run", write(network, values))
    kinds, sizes = np.full((2, *values.shape), np.nan)
    with h5py.File("result.h5", "r") as result:
        group = result["screen"]
        if "station" in group:
            unit = 86400 if group["time"].attrs["units"].startswith(b"days") else 1
            rows = np.searchsorted(network.stamps, unit * group["time"][:])
            cells = rows, group["station"][:].astype(int)
            kinds[cells], sizes[cells] = group["kind"][:], group["size"][:]
    return kinds, sizes


def plant_values(network: Network, rng: np.random.Generator) -> None:
    """One value in 500, of those that are not zero, gets one of the errors."""
    values = network.values.copy()
    cells = np.flatnonzero(np.abs(values) > 0)
    parts = np.array_split(rng.choice(cells, max(100, len(cells) // 500), replace=False), len(ERRORS))
    for error, part in zip(ERRORS.values(), parts):
        values.flat[part] = error(values.flat[part])
    kinds = screen(network, values)[0]
    for name, part in zip(ERRORS, parts):
        found, gross = np.mean(kinds.flat[part] <= GROSS), np.mean(kinds.flat[part] == GROSS)
        report(f"  {name}: share named, of {len(part)} ({gross:.2f} gross)", float(found))
    absurd = np.abs(values) > 10 * np.nanmax(np.abs(network.values))
    if absurd.any():
        report("  ten times the record: share gross", float(np.mean(kinds[absurd] == GROSS)), least=0.99)


def plant_shifts(network: Network, rng: np.random.Generator) -> None:
    """A fifth of the longer records, or three, shift by their own standard deviation."""
    values, known = network.values.copy(), np.isfinite(network.values)
    long = np.flatnonzero(known.sum(0) >= np.median(known.sum(0)))
    planted = []
    for site in rng.choice(long, max(3, len(long) // 5), replace=False):
        rows = np.flatnonzero(known[:, site])
        at, size = int(rng.uniform(0.25, 0.75) * len(rows)), rng.choice([-1, 1]) * np.nanstd(values[:, site])
        values[rows[at] :, site] += size
        reach = max(3, len(rows) // 100)
        planted.append((rows[at - reach : at + reach + 1], site, size))
    kinds, sizes = screen(network, values)
    hits = [((kinds[t, i] == SHIFT) & (abs(sizes[t, i] / size - 1) < 0.5)).any() for t, i, size in planted]
    report(f"  shifts: share named with date and size, of {len(hits)}", float(np.mean(hits)))


def bench_planted() -> None:
    """What is found in the real networks as they are, and how many planted errors."""
    for name in NETWORKS:
        if not (DATA / f"{name}.csv").exists():
            print(f"  skipped {name}, which is not under FIELDCAST_DATA")
            continue
        network, rng = read_network(name), np.random.default_rng(1)
        kinds, count = screen(network, network.values)[0], np.isfinite(network.values).sum()
        report(f"{name} as it is: named in 100,000", 1e5 * (kinds <= GROSS).sum() / count, most=100)
        report(f"  gross, of {count} values", (kinds == GROSS).sum(), most=np.ceil(count / 2e4))
        report(f"  shifts, at {kinds.shape[1]} stations", (kinds == SHIFT).sum())
        plant_values(network, rng)
        plant_shifts(network, rng)


def bench_cost() -> None:
    """The seconds that screening adds for a region, on one rank."""
    if not (DATA / "us-monthly-tmax").is_dir():
        print("  skipped us-monthly-tmax, which is not under FIELDCAST_DATA")
        return
    network, seconds = read_network("us-monthly-tmax/values", 10000), []
    settings = write(network, network.values)
    for rule in ("none", "warn"):
        start = time.perf_counter()
        fieldcast("check", {**settings, "data.screen": rule})
        seconds.append(time.perf_counter() - start)
    report("us-monthly-tmax, seconds", seconds[1] - seconds[0], most=4)
