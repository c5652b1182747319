"""Every model with its defaults, on every real network that it can afford: is each answer sane and honest?"""

import pathlib

import h5py
import numpy as np
import pandas as pd

from common import DATA, fieldcast, report

BASELINES = ("persistence", "climatology", "inverse_distance")
NETWORKS = {
    "irish-wind": "values.csv",
    "german-pm10": "values.csv",
    "california-ozone": "values.csv",
    "idaho-heads": "values.csv",
    "san-juan-snow": "daily.csv",
    "rockies-snow": "values.csv",
    "swiss-heads": "precipitation.csv",
    "aqi-36": "values.csv",
}
REGIONS = dict.fromkeys(("pacific-sst", "west-snow-daily", "us-monthly-tmax", "us-monthly-rain"), "values.csv")


def judge(table: h5py.Group, least: float, greatest: float) -> None:
    """Coverage is that of the randomised probability integral transform, as `compare` gives it."""
    methods = list(table["method"].asstr())
    baselines = [methods.index(name) for name in BASELINES]
    for row, split in enumerate(table["split"].asstr()):
        rmse, means = table["rmse"][row], table[split.replace(" ", "_")]["mean"][()]
        for column, method in enumerate(methods):
            if method in BASELINES or np.isnan(rmse[column]):
                continue
            what, coverage = f"  {split}, {method}", table["coverage"][row, column]
            beyond = max(0, least - means[:, column].min(), means[:, column].max() - greatest)
            report(
                f"{what}: furthest outside the range, as a share of it", beyond / (greatest - least), most=0.5
            )
            report(f"{what}: coverage", coverage, *((0.86, 0.94) if method == "auto" else (0.8, 0.97)))
            if method == "auto":
                report(
                    f"{what}: RMSE over the best baseline's",
                    rmse[column] / np.nanmin(rmse[baselines]),
                    most=1.02,
                )


def sweep(folder: pathlib.Path, file: str) -> None:
    if not folder.is_dir():
        print(f"  skipped: {folder.name} is not under FIELDCAST_DATA")
        return
    values = pd.read_csv(folder / file, index_col=0).values
    data = {"data.file": folder / file, "data.sites": folder / "sites.csv", "compare.leads": "1, 12"}
    print(f"  {folder.name}/{file}", flush=True)
    for models in ("", "auto"):  # without a list, compare takes the models that it can afford
        fieldcast("compare", {**data, "compare.models": models}, 2, ["-o", "table.h5"])
        with h5py.File("table.h5", "r") as result:
            judge(result["comparison"], np.nanmin(values), np.nanmax(values))
            failures = [line for line in str(result.attrs.get("warnings", "")).splitlines() if "failed" in line]
        report(f"  methods that failed {failures or ''}", len(failures), most=0)


def bench_networks() -> None:
    """Gaps, left-out sites and leads 1 and 12 on the networks of up to a few hundred stations"""
    for name, file in NETWORKS.items():
        sweep(DATA / name, file)


def bench_regions() -> None:
    """The same on the regional networks"""
    for name, file in REGIONS.items():
        sweep(DATA / name, file)
