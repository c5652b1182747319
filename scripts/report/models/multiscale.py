"""The fields of the multiscale model: their memories, and how they hang together over distance."""

from typing import Iterator

import numpy as np

from .. import drawing, page
from ..atlas import Atlas
from ..reading import Array, Node, Result
from . import tiles
from .view import View

KM_A_DEGREE = 111.195
MOST_STATIONS, MOST_TILES = 100, 600


def fields_of(parameters: Node) -> tuple[Array, Array]:
    """The memories in steps and the covariances, without the field of the levels' errors."""
    ar = parameters["ar"][:]
    kept = ar < 1
    return (
        -1 / np.log(np.where(ar > 0, ar, 1e-300))[kept] * (ar[kept] > 0),
        parameters["field_covariance"][:][kept],
    )


def own_shares(covariances: Array) -> Array:
    """By field and station: its share of what the other stations' fields leave unexplained."""
    own = 1 / np.array([np.diag(np.linalg.pinv(covariance, hermitian=True)) for covariance in covariances])
    return np.asarray(own / own.sum(0))


def name_of(memory: float) -> str:
    return f"memory of {memory:.3g} steps" if memory > 0 else "no memory"


def distances(result: Result, stations: Array) -> Array:
    x, y = result.x[stations], result.y[stations]
    if result.geographic:
        x, y = KM_A_DEGREE * np.cos(np.radians(y.mean())) * x, KM_A_DEGREE * y
    return np.asarray(np.hypot(x[:, None] - x, y[:, None] - y))


def describe(result: Result, parameters: Node, stations: Array, where: str) -> Iterator[page.Html]:
    memories, covariances = fields_of(parameters)
    variances = np.einsum("kii->ki", covariances)
    shares, own = (variances / variances.sum(0)).mean(1), own_shares(covariances).mean(1)
    rows = (
        [name_of(memory), page.percent(shares[k]), page.percent(own[k]), parameters["shrinkage"][k]]
        for k, memory in enumerate(memories)
    )
    header = ["field", "share of the variance", "of a station's own variance", "weight of the covariogram"]
    yield page.table(f"The fields{where}", header, rows)

    pairs = np.triu_indices(min(len(stations), MOST_STATIONS), 1)
    figure, axes = drawing.panels(len(memories), len(memories), 2.9, min(drawing.WIDTH, 4 * len(memories)))
    for ax, memory, covariance, variance in zip(axes, memories, covariances, variances):
        correlation = covariance / np.sqrt(np.outer(variance, variance))
        marks = dict(linewidths=0, alpha=0.5, rasterized=True)
        ax.scatter(distances(result, stations)[pairs], correlation[pairs], 7, drawing.BLUE, **marks)
        ax.set(
            title=name_of(memory), xlabel="distance, km" if result.geographic else "distance", xlim=(0, None)
        )
        ax.set(ylim=(min(0, correlation.min()) - 0.03, 1.03))
        ax.grid()
    axes[0].set_ylabel("correlation")
    reading = (
        "Each dot is a pair of stations. Weather is shared widely and soon forgotten; a station's own drift "
        "lasts long and is shared by few. Dots scatter where elevation or the stations' own record matter."
    )
    yield drawing.shown(figure, f"Correlation by distance{where}", reading)


def memory_maps(view: View) -> page.Html:
    core_of = view.group["parameters/core_of"][:]
    count = len(view.group["parameters/tile"])
    slowest, lasting = np.full((2, count), np.nan)
    for tile in range(0, count, -(-count // MOST_TILES)):
        if (core_of == tile).any():
            with tiles.parameters_of(view.group, tile) as parameters:
                memories, covariances = fields_of(parameters)
            slowest[tile], lasting[tile] = memories[-1], 100 * (1 - own_shares(covariances)[0].mean())
    atlas = Atlas(view.result)
    figure, axes = atlas.panels(2)
    titles = "Longest memory, steps", "Share of a station's own variance that has a memory, %"
    for ax, values, title in zip(axes, (slowest, lasting), titles):
        drawing.colour_bar(ax, atlas.stations(ax, values[core_of], **drawing.colours(values)))
        ax.set_title(title)
    reading = "Each tile chooses its own time scales. Memory lets a fill learn from its station's past."
    thinned = f" Of the {count:,} tiles, {MOST_TILES} at most are shown." if count > MOST_TILES else ""
    return drawing.shown(figure, "Memory by tile", reading + thinned)


def figures(view: View) -> Iterator[page.Html]:
    if view.has("parameters/field_covariance"):
        yield from describe(view.result, view.group["parameters"], np.arange(len(view.result.names)), "")
    elif tiles.are_in(view.group):
        tile = tiles.middle_tile(view)
        with tiles.parameters_of(view.group, tile) as parameters:
            yield from describe(
                view.result, parameters, tiles.stations_of(view.group, tile), ", in the ringed tile"
            )
        yield memory_maps(view)
