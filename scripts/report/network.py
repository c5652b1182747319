"""The stations: where they are, and when they have values."""

from typing import Iterator

import numpy as np

from . import drawing, page
from .atlas import Atlas
from .reading import Result
from .survey import Survey
from .timeline import Timeline

MOST_NAMES, MOST_LINES = 75, 500


def locations(result: Result, survey: Survey, picks: dict[int, str]) -> page.Html:
    atlas = Atlas(result)
    figure, (left, right) = atlas.panels(2)
    marks = atlas.stations(left, survey.means, **drawing.colours(survey.means))
    drawing.colour_bar(left, marks, drawing.plain(result.units))
    left.set_title("Mean of the measurements")
    atlas.name(left, picks)
    counts = np.where(survey.counts > 0, survey.counts, np.nan)
    drawing.colour_bar(right, atlas.stations(right, counts, **drawing.colours(np.r_[0, counts], "Blues")))
    right.set_title("Number of measurements")
    reading = "Each dot is a station, and a hollow one has no values. Those whose series follow are named."
    return drawing.shown(figure, "Where the stations are", reading)


def gaps(result: Result, survey: Survey) -> page.Html:
    sites = len(result.names)
    order = np.lexsort((-survey.counts, survey.firsts))
    starts = np.arange(0, sites, -(-sites // MOST_LINES))
    shares = np.add.reduceat(survey.present.T[order], starts) / np.diff(np.r_[starts, sites])[:, None]
    named = sites <= MOST_NAMES
    names = [drawing.plain(result.names[site], 24) for site in order[:MOST_NAMES]]
    points = 8 if sites < 20 else 6.5
    margins = drawing.Margins(left=max(0.8, drawing.label_room(names, points) * named), top=0.08)
    height = 0.5 + sites * (0.2 if sites < 20 else 0.105) if named else 4
    figure, (ax,) = drawing.panels(1, 1, height, margins=margins)
    timeline = Timeline(result)
    edges = np.interp(np.linspace(0, 1, shares.shape[1] + 1), (0, 1), survey.span)
    if timeline.seasonal:
        rows = np.linspace(0, result.times.size - 1, edges.size)
        edges = np.interp(rows, np.arange(result.times.size), timeline.place(result.times))
    edges = edges if edges[-1] > edges[0] else edges[0] + np.linspace(-0.5, 0.5, edges.size)
    lines = np.r_[starts, sites]
    ax.pcolormesh(edges, lines, shares, cmap="Blues", vmin=0, vmax=1.25, rasterized=True)
    timeline.frame(ax, *survey.span)
    ax.set(ylim=(sites, 0), ylabel="" if named else "stations")
    if named:
        ax.hlines(lines, edges[0], edges[-1], color="white", linewidth=1)
        ax.set_yticks(starts + 0.5, names, size=points)
        ax.tick_params(axis="y", length=0)
    tint = "" if result.ragged else ", paler where some are missing,"
    reading = f"A line is a station, in the order of their first values. It is blue where it has values{tint}"
    return drawing.shown(figure, "Gaps", reading + " and white where it has none.")


def listing(result: Result, survey: Survey) -> page.Html:
    header = ["station", "values", "first", "last", "mean"]
    columns = [result.x, result.y] if result.placed.any() else []
    if columns and result.geographic:
        columns[0] = result.positions(result.file)[0]
    header += (["lon", "lat"] if result.geographic else ["x", "y"])[: len(columns)]
    rows = (
        [name, survey.counts[k], result.label(survey.firsts[k]), result.label(survey.lasts[k]), survey.means[k]]
        + [f"{column[k]:.8g}" if result.placed[k] else "–" for column in columns]
        for k, name in enumerate(result.names)
    )
    return page.folded("The list of stations", page.table("Stations", header, rows, len(result.names)))


def section(result: Result, survey: Survey, picks: dict[int, str]) -> Iterator[page.Html]:
    if result.placed.any():
        yield locations(result, survey, picks)
    if result.ragged or survey.counts.sum() < result.file["values"].size:
        yield gaps(result, survey)
    else:
        yield page.note("No value is missing.")
    yield listing(result, survey)
