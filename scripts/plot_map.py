#!/usr/bin/env python3
"""Draws one time of a result's map: its mean with the measurements on top, and its uncertainty."""

import argparse
import datetime
import math
import sys
from typing import Any

import h5py
import matplotlib
import numpy as np

matplotlib.use("Agg")
import matplotlib.pyplot as plt  # noqa: E402


def attribute(owner: Any, name: str) -> str:
    value = owner.attrs.get(name, "")
    return value.decode() if isinstance(value, bytes) else str(value)


def time_labels(variable: Any) -> list[str]:
    units = attribute(variable, "units")
    if " since " not in units:
        return [str(int(value)) for value in variable[:]]
    unit, epoch = units.split()[0], datetime.datetime(1970, 1, 1)
    times = [epoch + datetime.timedelta(**{unit: float(value)}) for value in variable[:]]
    return [time.date().isoformat() if unit == "days" else time.isoformat() for time in times]


def draw(result: Any, row: int) -> Any:
    group, geographic = result["map"], "lon" in result
    names = ("lon", "lat") if geographic else ("x", "y")
    x, y = (result[name][:] for name in names)
    label, units = time_labels(group["time"])[row], attribute(group["mean"], "units")
    measured = result["values"][time_labels(result["time"]).index(label)]
    seen, gridded = np.isfinite(measured), group["mean"].ndim == 3
    place_x, place_y = (group[name][:] for name in (("x", "y") if gridded else names))
    if geographic:
        x = place_x.mean() + (x - place_x.mean() + 180) % 360 - 180
    aspect = 1 / math.cos(math.radians(place_y.mean())) if geographic else 1.0
    tall = np.ptp(np.r_[y, place_y]) * aspect > 0.5 * np.ptp(np.r_[x, place_x])
    figure, axes = plt.subplots(*((1, 2) if tall else (2, 1)), figsize=(10.5, 6), constrained_layout=True)

    panels = [
        ("mean", "YlOrRd", "Expected value; dots are measurements"),
        ("sd", "Blues", "Standard deviation of a new measurement"),
    ]
    for ax, (name, colours, title) in zip(axes, panels):
        values = group[name][row]
        style = {"cmap": colours, "vmin": np.nanmin(values), "vmax": np.nanmax(values)}
        if gridded:
            image = ax.pcolormesh(place_x, place_y, values, shading="nearest", **style)
        else:
            image = ax.scatter(place_x, place_y, c=values, marker="s", **style)
        if name == "mean":
            ax.scatter(
                x[seen],
                y[seen],
                c=measured[seen],
                edgecolors="black",
                s=40 if x.size < 300 else 4,
                linewidths=0.7 if x.size < 300 else 0,
                **style,
            )
        elif x.size < 300:
            ax.scatter(x[seen], y[seen], c="black", s=8, label="reported")
            ax.scatter(x[~seen], y[~seen], c="grey", marker="x", s=14, linewidths=0.8, label="silent")
            ax.legend(loc="upper left", fontsize=8)
        ax.set(title=title, xlabel=names[0], ylabel=names[1], aspect=aspect)
        figure.colorbar(image, ax=ax, label=units, shrink=0.8, extend="both" if name == "mean" else "neither")
    figure.suptitle(label)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result")
    parser.add_argument("-o", "--output", required=True, help="the picture: PNG, PDF or SVG")
    parser.add_argument("--time", help="a mapped time; by default the one with the highest mean")
    arguments = parser.parse_args()
    try:
        result = h5py.File(arguments.result, "r")
    except OSError:
        sys.exit(f"{arguments.result}: cannot be opened as HDF5")
    with result:
        if "map" not in result:
            sys.exit(f"{arguments.result}: has no map; set map.grid or map.sites")
        labels = time_labels(result["map/time"])
        if arguments.time and arguments.time not in labels:
            sys.exit(f"{arguments.time} is not mapped; the map runs from {labels[0]} to {labels[-1]}")
        row = (
            labels.index(arguments.time)
            if arguments.time
            else int(np.argmax([np.nanmean(values) for values in result["map/mean"]]))
        )
        draw(result, row).savefig(arguments.output, dpi=110)


if __name__ == "__main__":
    main()
