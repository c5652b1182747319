"""Measurements with the filled series and the forecast, and the averages over basins."""

from typing import Iterator

import numpy as np

from . import drawing, page
from .drawing import Axes
from .flags import read_flags
from .reading import Result, labels
from .timeline import Band, Timeline, read_band

LONG_RECORD, ZOOM_STEPS, MOST_BASINS = 250, 90, 6
FILLS = {"smooth": "filled", "simulation": "simulated", "onestep": "one step ahead"}

Layer = tuple[Band, str, str]  # with its colour and name


def fills(result: Result) -> list[str]:
    """The best of the groups that cover the record, or none."""
    return [name for name in FILLS if f"{name}/mean" in result.file][:1]


def layers(result: Result, site: int) -> list[Layer]:
    found = [(read_band(result, result.file[name], site), drawing.BLUE, FILLS[name]) for name in fills(result)]
    if "forecast/mean" in result.file:
        found.append((read_band(result, result.file["forecast"], site), drawing.ORANGE, "forecast"))
    return found


def panel(ax: Axes, timeline: Timeline, site: int, bands: list[Layer], first: float, last: float) -> None:
    for band, colour, name in bands:
        timeline.band(ax, band.within(first, last), colour, name)
    times, values = timeline.result.record(site)
    kept = (times >= first) & (times <= last)
    timeline.dots(ax, times[kept], values[kept])
    ax.grid(axis="y")
    ax.locator_params(axis="y", nbins=4)


def zoom_start(result: Result, site: int) -> float:
    """Far enough back to set the forecast beside the record, or to show a well's last heads."""
    leads = len(result.file.get("forecast/mean", ()))
    if not result.ragged:
        return float(result.times[-min(result.times.size, max(ZOOM_STEPS, 2 * leads))])
    times = result.record(site)[0]
    return float(times[-min(times.size, ZOOM_STEPS // 2)] if times.size else result.times.max())


def stations(result: Result, picks: dict[int, str]) -> page.Html:
    timeline, flags = Timeline(result), read_flags(result)
    records = {site: (result.record(site)[0], layers(result, site)) for site in picks}
    longest = max(
        part.size for times, bands in records.values() for part in [times] + [b[0].times for b in bands]
    )
    zoomed = longest > LONG_RECORD
    widths = [0.64 * drawing.WIDTH, 0.36 * drawing.WIDTH] if zoomed else [drawing.WIDTH]
    figure, axes = drawing.grid([1.8] * len(picks), widths)
    for k, (site, (times, bands)) in enumerate(records.items()):
        row = axes[k * len(widths) :]
        own = times if times.size else result.times
        first, last = own.min(), max([own.max()] + [band.times[-1] for band, _, _ in bands if band.times.size])
        panel(row[0], timeline, site, bands, first, last)
        timeline.frame(row[0], first, last)
        row[0].set_title(drawing.plain(result.names[site]) + (f"  ·  {picks[site]}" if picks[site] else ""))
        row[0].set_ylabel(drawing.plain(result.units))
        marked = np.array([(flag.time, flag.value) for flag in flags if flag.site == site])
        if marked.size:
            ring = dict(color=drawing.RED, fillstyle="none", markersize=9, label="flagged")
            row[0].plot(timeline.place(marked[:, 0]), marked[:, 1], "o", **ring)
        if zoomed:
            start = zoom_start(result, site)
            panel(row[1], timeline, site, bands, start, last)
            timeline.frame(row[1], start, last, 4)
            row[0].axvspan(timeline.place(start), timeline.place(last), color="#e9edf1", zorder=0, linewidth=0)
    drawing.legend_above(axes[zoomed], *axes)
    reading = "Dots are measurements."
    for name in fills(result):
        reading += f" The line is the expected value, and its band the {result.level:.0%} interval for a"
        reading += " new measurement, which widens where the model has less to go by."
    if zoomed:
        reading += " The right panel enlarges the grey stretch at the end."
    return drawing.shown(figure, "Series at the stations", reading)


def basins(result: Result) -> page.Html:
    timeline, names = Timeline(result), labels(result.file["basin/basin"])[:MOST_BASINS]
    figure, axes = drawing.grid([2.2] * len(names), [drawing.WIDTH])
    groups = (("basin", drawing.BLUE), ("forecast/basin", drawing.ORANGE))
    for k, (ax, name) in enumerate(zip(axes, names)):
        bands = [(read_band(result, result.file[g], k), colour) for g, colour in groups if g in result.file]
        for band, colour in bands:
            timeline.band(ax, band, colour)
        timeline.frame(ax, bands[0][0].times[0], bands[-1][0].times[-1])
        ax.set(title=drawing.plain(name), ylabel=drawing.plain(result.units))
        ax.grid(axis="y")
    reading = f"The average over each basin, with its {result.level:.0%} interval."
    reading += " Orange is the forecast." if "forecast/basin" in result.file else ""
    return drawing.shown(figure, "Basin averages", reading)


def section(result: Result, picks: dict[int, str]) -> Iterator[page.Html]:
    yield stations(result, picks)
    if len(picks) < len(result.names):
        yield page.note(
            f"{len(picks)} of {len(result.names):,} stations are shown; --station NAME picks others."
        )
    if "basin/mean" in result.file:
        yield basins(result)
