"""The tiles of a network, and the models that they hold."""

import contextlib
import io
from typing import Iterator

import h5py
import numpy as np

from .. import drawing, page
from ..atlas import PLAIN, Atlas
from ..reading import Array, Node
from .view import View

COLOURS = 20


def are_in(group: Node) -> bool:
    return "parameters/tile_models" in group


def middle_tile(view: View) -> int:
    """The one with the station nearest to the middle, of those that did not fall back."""
    x, y, core_of = view.result.x, view.result.y, view.group["parameters/core_of"][:]
    remoteness = np.hypot(x - np.median(x), y - np.median(y))
    return int(core_of[np.argmin(np.where(view.group["parameters/fell_back"][:][core_of], np.inf, remoteness))])


def stations_of(group: Node, tile: int) -> Array:
    stations: Array = group["parameters/tile_sites"][tile]
    return np.array(stations[stations >= 0])


@contextlib.contextmanager
def parameters_of(group: Node, tile: int) -> Iterator[Node]:
    sizes = group["parameters/tile_models_size"][: tile + 1]
    packed = group["parameters/tile_models"][sizes[:-1].sum() : sizes.sum()]
    with h5py.File(io.BytesIO(packed.tobytes()), "r") as file:
        yield file["parameters"]


def figures(view: View) -> Iterator[page.Html]:
    group, atlas = view.group["parameters"], Atlas(view.result)
    core_of, fell_back = group["core_of"][:], group["fell_back"][:]
    figure, (ax,) = atlas.panels(1, 1, 6, PLAIN)
    atlas.stations(ax, core_of * 7.0 % COLOURS, cmap="tab20", vmin=0, vmax=COLOURS)
    shown, failed = stations_of(view.group, middle_tile(view)), fell_back[core_of] > 0
    size = min(9.5, atlas.spacing(len(core_of))) ** 2
    ax.scatter(atlas.x[shown], atlas.y[shown], size, facecolors="none", edgecolors=drawing.INK, zorder=4)
    ax.scatter(atlas.x[failed], atlas.y[failed], size, drawing.RED, marker="x", zorder=5)
    reading = (
        f"The network is cut into {len(fell_back):,} cores, each of one colour. A tile is a core with a halo "
        f"of neighbours, {len(group['place'])} stations in all; the rings mark one of them. "
    )
    if failed.any():
        reading += f"Crosses mark the {fell_back.sum()} tiles in which a simpler model had to stand in."
    yield drawing.shown(figure, "The tiles", reading)
