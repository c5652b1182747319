"""What all figures share: their style, plain labels, and their way into the page."""

import contextlib
import io
import warnings
from typing import Any, Iterator, NamedTuple, Sequence
from unicodedata import east_asian_width

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from . import page
from .reading import Array

Axes = Any

WIDTH, BAR_ROOM = 10.6, 1.0  # inches
RASTER_DPI = 150
MOST_VECTORS = 500  # more marks than this are drawn as pixels, so that a figure's size has a bound
INK, GREY, PALE = "#1d2733", "#8794a1", "#dde3e9"
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072b2", "#e69f00", "#00785a", "#a8201a", "#7b3f98"
SEQUENTIAL, DIVERGING, DOUBT = "viridis", "RdBu_r", "Purples"

STYLE = {
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.color": INK,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.2,
    "svg.fonttype": "none",  # the browser sets the text, and has fonts for any script
    "svg.hashsalt": "fieldcast",
}


@contextlib.contextmanager
def style() -> Iterator[None]:
    """Ignores the user's matplotlibrc, and the remarks of the libraries on empty series and missing glyphs."""
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        warnings.simplefilter("ignore", UserWarning)
        yield


def plain(words: str, most: int = 40) -> str:
    """Text from the file as matplotlib must have it to show it literally."""
    words = "".join(letter if letter.isprintable() else " " for letter in words)
    return (words if len(words) <= most else words[: most - 1] + "…").replace("$", r"\$")


class Margins(NamedTuple):
    """Inches around a panel. They are fixed because fitting them to the labels doubles the time to draw."""

    left: float = 0.8
    right: float = 0.15
    top: float = 0.32
    bottom: float = 0.33


LABELLED = Margins(bottom=0.5)  # with a label under the x axis


def grid(
    heights: Sequence[float], widths: Sequence[float], margins: Margins = Margins(), count: int = 0
) -> tuple[Figure, list[Axes]]:
    """Panels row by row, or the first `count` of them. The sizes include the margins."""
    tops, lefts = np.cumsum([0, *heights]), np.cumsum([0, *widths])
    figure, axes = Figure(figsize=(lefts[-1], tops[-1])), []
    for row, column in list(np.ndindex(len(heights), len(widths)))[: count or None]:
        corner = lefts[column] + margins.left, tops[-1] - tops[row + 1] + margins.bottom
        size = widths[column] - margins.left - margins.right, heights[row] - margins.top - margins.bottom
        axes.append(figure.add_axes((np.array([corner, size]) / figure.get_size_inches()).ravel()))
    return figure, axes


def panels(
    count: int, columns: int, height: float, width: float = WIDTH, margins: Margins = LABELLED
) -> tuple[Figure, list[Axes]]:
    """`height` is that of a row."""
    return grid([height] * -(-count // columns), [width / columns] * columns, margins, count)


def label_room(words: Sequence[str], points: float) -> float:
    """Inches that suffice for the longest of these labels."""
    widths = (sum(1.5 if east_asian_width(letter) in "WF" else 1 for letter in each) for each in words)
    return 0.25 + 0.72 * points / 72 * max(widths)


def legend_above(ax: Axes, *others: Axes) -> None:
    entries = {name: mark for each in (ax, *others) for mark, name in zip(*each.get_legend_handles_labels())}
    where = dict(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, columnspacing=1, handletextpad=0.4)
    ax.legend(entries.values(), entries.keys(), ncol=len(entries) or 1, handlelength=1.2, **where)


def limits(values: Array) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    margin = 0.0 if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 1.0
    return low - margin, high + margin


def colours(values: Array, name: str = SEQUENTIAL) -> dict[str, Any]:
    """A scale for these values; a diverging one has zero in its middle."""
    low, high = limits(values)
    reach = max(-low, high)
    return (
        dict(cmap=name, vmin=-reach, vmax=reach) if name == DIVERGING else dict(cmap=name, vmin=low, vmax=high)
    )


def colour_bar(ax: Axes, marks: Any, label: str = "", **options: Any) -> None:
    """In the panel's right margin, which needs BAR_ROOM."""
    box, inch = ax.get_position(), 1 / ax.figure.get_figwidth()
    place = ax.figure.add_axes([box.x1 + 0.1 * inch, box.y0, 0.13 * inch, box.height])
    bar = ax.figure.colorbar(marks, cax=place, label=label, **options)
    bar.outline.set_visible(False)


def shown(figure: Figure, title: str, reading: str) -> page.Html:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=RASTER_DPI, metadata={"Date": None, "Creator": None})
    return page.figure(svg.getvalue(), title, reading)
