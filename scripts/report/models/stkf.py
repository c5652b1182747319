"""Huang and Cressie's pooled variogram, and their statistics of the stations left out."""

from typing import Iterator

from .. import drawing, page
from ..reading import scalar
from .view import View

CRV = {
    "crv1": "mean standardised error; should be near 0",
    "crv2": "its root mean square; should be near 1",
    "crv3": "root mean squared error",
}


def variogram(view: View) -> page.Html:
    group = view.group["variogram"]
    distance, pairs = group["distance"][:], group["pairs"][:]
    figure, (ax,) = drawing.panels(1, 1, 3.8, 7.5)
    sizes = 12 + 90 * pairs / pairs.max(initial=1)
    ax.scatter(
        distance, group["robust"][:], sizes, drawing.BLUE, linewidths=0, label="robust (Cressie-Hawkins)"
    )
    ax.scatter(
        distance, group["classical"][:], sizes, facecolors="none", edgecolors=drawing.GREY, label="classical"
    )
    ax.plot(distance, group["fitted"][:], color=drawing.ORANGE, linewidth=2, label="fitted model")
    ax.set(xlabel="distance, km" if view.result.geographic else "distance", ylabel="semivariance")
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.grid()
    drawing.legend_above(ax)
    reading = (
        "How much two stations differ at one time, by their distance and on the transformed scale. The line "
        "should follow the dots, most of all the near ones and the large ones, which rest on more pairs."
    )
    return drawing.shown(figure, "Variogram", reading)


def figures(view: View) -> Iterator[page.Html]:
    if view.has("variogram/fitted"):
        yield variogram(view)
    if view.has("scores/leave_out/crv1"):
        rows = (
            (name.upper(), scalar(view.group["scores/leave_out"], name), words) for name, words in CRV.items()
        )
        yield page.table("Cross-validation at the stations left out", ["statistic", "value", "meaning"], rows)
