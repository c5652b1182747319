"""Ahn's Thiessen polygons with the weights between them, and the growth of the forecast's error."""

from typing import Iterator

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection

from .. import drawing, geometry, page
from ..atlas import CROWD, Atlas
from .view import View


def polygons(view: View) -> page.Html:
    atlas, sites = Atlas(view.result), len(view.result.names)
    lags, to, source = view.group["parameters/links"][:].astype(int).T
    weights = view.group["parameters/weights"][:]
    own, other = (lags == 1) & (to == source), (lags == 1) & (to != source)
    linked = sites <= CROWD and 0 < other.sum() <= 20 * CROWD
    figure, axes = atlas.panels(1 + linked)

    stretch, (left, right, bottom, top) = np.array([1, atlas.aspect]), atlas.box
    box = (left, right, bottom * atlas.aspect, top * atlas.aspect)
    cells = [cell / stretch for cell in geometry.thiessen(np.c_[atlas.x, atlas.y] * stretch, box)]
    memory = np.bincount(to[own], weights[own], sites)
    scale = drawing.colours(np.r_[0, memory], drawing.DIVERGING if memory.min() < 0 else "Blues")
    shaded = PolyCollection(cells, array=memory, cmap=scale["cmap"], clim=(scale["vmin"], scale["vmax"]))
    shaded.set(
        edgecolor="white", linewidth=0.8 if sites <= CROWD else 0.1, rasterized=sites > drawing.MOST_VECTORS
    )
    drawing.colour_bar(axes[0], axes[0].add_collection(shaded))
    axes[0].set_title("Weight on a station's own last value")
    atlas.name(axes[0], view.sites)
    reading = (
        "A polygon holds the places that are nearest to its station, and Thiessen neighbours share a side."
    )
    if linked:
        axes[1].add_collection(PolyCollection(cells, facecolors="none", edgecolors=drawing.PALE))
        halves = atlas.segments(to[other], source[other])
        halves[:, 1] = halves.mean(axis=1)
        widths = 0.3 + 4 * np.abs(weights[other]) / (np.abs(weights[other]).max() or 1)
        colours = np.where(weights[other] > 0, drawing.BLUE, drawing.ORANGE)
        axes[1].add_collection(LineCollection(halves, linewidths=widths, colors=colours))
        axes[1].set_title("Weights on its neighbours' last values")
        reading += (
            " The half of a line next to a station is its weight on the station at the other end: blue if "
            f"positive, orange if negative, and widest at {np.abs(weights[other]).max():.2g}."
        )
    for ax in axes:
        atlas.dots(ax)
    return drawing.shown(figure, "Thiessen polygons", reading)


def forecast_error(view: View) -> page.Html:
    leads, mean, sd = (
        view.group["diagnostics/forecast_error"][name][:] for name in ("lead", "site_mean", "site_sd")
    )
    figure, (ax,) = drawing.panels(1, 1, 2.6, 7.5)
    ax.fill_between(leads, mean - sd, mean + sd, color=drawing.BLUE, alpha=0.25, linewidth=0)
    ax.plot(leads, mean, color=drawing.BLUE, marker="o" if leads.size < 40 else "")
    ax.set(xlabel="steps ahead", ylabel="standard deviation", ylim=(0, None))
    ax.locator_params(axis="x", integer=True)
    ax.grid(axis="y")
    reading = (
        "The error of the signal on the transformed scale, averaged over the stations, with its spread among "
        "them. Where it levels off, the present has nothing more to say."
    )
    return drawing.shown(figure, "Forecast error by lead", reading)


def figures(view: View) -> Iterator[page.Html]:
    if view.has("parameters/links", "parameters/weights") and view.result.placed.all():
        yield polygons(view)
    if len(view.group.get("diagnostics/forecast_error/lead", ())) > 1:
        yield forecast_error(view)
