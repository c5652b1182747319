"""Mardia et al.'s common fields, and the states that weigh them."""

from typing import Iterator

from .. import drawing, page
from ..atlas import Atlas
from ..reading import attribute
from ..timeline import Band, Timeline
from .view import View

MOST_FIELDS = 8


def field_names(view: View) -> list[str]:
    parameters = view.group.get("parameters", {})
    count = view.group["states/mean" if view.has("states/mean") else "parameters/fields"].shape[1]
    if "trend_field" not in parameters or "mixing" in parameters:
        return [f"Field {k + 1}" for k in range(count)]
    trends, kind = (
        len(parameters["trend_field"]),
        "EOF" if attribute(parameters, "basis") == "eof" else "Principal field",
    )
    return [f"Trend field {k + 1}" if k < trends else f"{kind} {k - trends + 1}" for k in range(count)]


def share_shown(names: list[str]) -> str:
    return f" These are the first {MOST_FIELDS} of {len(names)}." if len(names) > MOST_FIELDS else ""


def fields(view: View, names: list[str]) -> page.Html:
    atlas = Atlas(view.result)
    figure, axes = atlas.panels(min(len(names), MOST_FIELDS), 4, 3, drawing.Margins(0.05, 0.1, 0.32, 0.05))
    for k, ax in enumerate(axes):
        values = view.group["parameters/fields"][:, k]
        atlas.stations(ax, values, **drawing.colours(values, drawing.DIVERGING))
        ax.set(title=names[k], xticks=[], yticks=[])
    reading = (
        "The signal is a weighted sum of these fixed patterns, red where positive and blue where negative. In "
        "each, stations of one colour rise and fall together, against those of the other."
    )
    return drawing.shown(figure, "Fields at the stations", reading + share_shown(names))


def states(view: View, names: list[str]) -> page.Html:
    timeline, group = Timeline(view.result), view.group["states"]
    times = view.result.times_of(group)
    figure, axes = drawing.panels(
        min(len(names), MOST_FIELDS), min(2, len(names)), 1.55, margins=drawing.Margins()
    )
    for k, ax in enumerate(axes):
        mean, sd = group["mean"][:, k], group["sd"][:, k]
        timeline.band(ax, Band(times, mean, mean - 2 * sd, mean + 2 * sd), drawing.BLUE)
        timeline.frame(ax, times[0], times[-1], 6)
        ax.set_title(names[k])
        ax.grid(axis="y")
    reading = (
        "The weight of each field through time, on the transformed scale, give or take two standard "
        "deviations. A field matters when its weight is far from zero."
    )
    return drawing.shown(figure, "States", reading + share_shown(names))


def figures(view: View) -> Iterator[page.Html]:
    has_fields = view.has("parameters/fields") and attribute(view.group["parameters"], "basis") != "identity"
    if has_fields and view.result.placed.any():
        yield fields(view, field_names(view))
    if view.has("states/mean", "states/sd"):
        yield states(view, field_names(view))
