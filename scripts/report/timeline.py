"""Series along time: dates, plain steps, or seasons with the pauses between them closed up."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates, ticker

from . import drawing
from .drawing import Axes
from .reading import Array, Node, Result, attribute

MOST_POINTS = 4000


class Band(NamedTuple):
    times: Array
    mean: Array
    lower: Array
    upper: Array

    def within(self, first: float, last: float) -> "Band":
        kept = (self.times >= first) & (self.times <= last)
        return Band(*(part[kept] for part in self))

    def thinned(self) -> "Band":
        """Keeps the extremes of each run of points, which is all that a screen shows of them."""
        if self.times.size <= MOST_POINTS:
            return self
        starts = np.linspace(0, self.times.size, MOST_POINTS // 2, endpoint=False).astype(int)
        mean = np.c_[np.fmin.reduceat(self.mean, starts), np.fmax.reduceat(self.mean, starts)].ravel()
        lower, upper = np.fmin.reduceat(self.lower, starts), np.fmax.reduceat(self.upper, starts)
        return Band(self.times[starts].repeat(2), mean, lower.repeat(2), upper.repeat(2))


def read_band(result: Result, group: Node, column: int) -> Band:
    parts = [result.column(group[name], column) for name in ("mean", "lower", "upper")]
    return Band(result.record(column)[0] if group["mean"].ndim == 1 else result.times_of(group), *parts)


class Timeline:
    def __init__(self, result: Result) -> None:
        self.result = result
        self.seasonal = not result.ragged and " in " in attribute(result.file, "time_step")
        ahead = result.times_of(result.file["forecast"]) if "forecast" in result.file else []
        self.stamps = np.r_[result.times, ahead] if self.seasonal else np.zeros(1)
        steps = np.diff(self.stamps)
        pauses = steps > 1.6 * steps.min(initial=np.inf) + 1
        self.openings = self.stamps[np.r_[True, pauses]]
        self.places = np.r_[0, np.cumsum(1 + pauses)]

    def place(self, times: Any) -> Any:
        return np.interp(times, self.stamps, self.places) if self.seasonal else times

    def frame(self, ax: Axes, first: float, last: float, ticks: int = 8) -> None:
        left, right = self.place(first), self.place(last)
        margin = 0.01 * (right - left) or 2
        ax.set_xlim(left - margin, right + margin)
        if self.seasonal:
            marks = self.openings[(self.openings >= first) & (self.openings <= last)]
            marks = marks if marks.size > 1 else self.stamps[(self.stamps >= first) & (self.stamps <= last)]
            marks = marks[:: max(1, -(-marks.size // (ticks - 1)))]
            ax.set_xticks(self.place(marks), [self.result.label(mark)[:10] for mark in marks])
        elif self.result.dated:
            locator = dates.AutoDateLocator(minticks=2 if ticks < 6 else 3, maxticks=ticks + 1)
            ax.xaxis.set_major_locator(locator)
            short = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
            zero = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
            offset = ["", "", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d"]
            offset[1] = "%Y" if self.result.label(first)[:4] == self.result.label(last)[:4] else ""
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, None, short, offset, zero))
        else:
            ax.xaxis.set_major_locator(ticker.MaxNLocator(ticks, integer=True))

    def band(self, ax: Axes, band: Band, colour: str, label: str = "") -> None:
        count = np.isfinite(band.mean).sum()
        if count == 0:
            return
        band = band.thinned()
        breaks = np.searchsorted(band.times, self.openings[1:] if self.seasonal else [])
        x, mean, lower, upper = (
            np.insert(np.asarray(part, float), breaks, np.nan) for part in (self.place(band.times), *band[1:])
        )
        dense = bool(count > drawing.MOST_VECTORS)
        if count < 4:
            ax.vlines(x, lower, upper, color=colour, alpha=0.3, linewidth=7)
        else:
            ax.fill_between(x, lower, upper, color=colour, alpha=0.25, linewidth=0, rasterized=dense)
        width, marker = 0.7 if dense else 1.2, "_" if count < 4 else ""
        ax.plot(x, mean, color=colour, linewidth=width, marker=marker, label=label, rasterized=dense)

    def dots(self, ax: Axes, times: Array, values: Array) -> None:
        seen = np.flatnonzero(np.isfinite(values))
        seen = seen[:: 1 + seen.size // 200_000]
        size = 3.2 if seen.size < 200 else 2 if seen.size < 1200 else 1.1
        marks = dict(markersize=size, markeredgewidth=0, rasterized=seen.size > drawing.MOST_VECTORS)
        ax.plot(self.place(times[seen]), values[seen], "o", color=drawing.INK, label="measured", **marks)
