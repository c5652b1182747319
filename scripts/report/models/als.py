"""Zes's correlation star, maximal correlation, eclipse plot and error surface."""

from typing import Iterator

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm

from .. import drawing, page
from ..atlas import CROWD, PLAIN, WITH_BAR, Atlas
from ..reading import Array, scalar
from .view import View

PANELS = 3
STAR = dict(color=drawing.INK, markersize=15, markeredgecolor="white", clip_on=False)


def snapshot(view: View) -> tuple[int, str]:
    times = view.result.times_of(view.group["correlation"])
    found = view.result.find_time(times, view.time)
    row = len(times) - 1 if found is None else found
    return row, view.result.label(times[row])


def stars(view: View) -> page.Html:
    atlas, (row, when), centres = Atlas(view.result), snapshot(view), view.sites[:PANELS]
    figure, axes = atlas.panels(len(centres), PANELS, margins=WITH_BAR._replace(left=0.05, right=0.85))
    values = np.array([view.group["correlation/values"][row, site] for site in centres])
    values[range(len(centres)), centres] = np.nan
    for ax, site, correlation in zip(axes, centres, values):
        others = np.flatnonzero(np.isfinite(correlation))
        others = others[np.argsort(correlation[others])][:: 1 + others.size // CROWD]
        rays = LineCollection(atlas.segments(np.full(others.size, site), others), array=correlation[others])
        rays.set(
            cmap=drawing.SEQUENTIAL, clim=drawing.limits(values), linewidth=2.2 if others.size < 40 else 0.9
        )
        ax.add_collection(rays)
        atlas.dots(ax)
        ax.set(title=drawing.plain(view.result.names[site], 24), xticks=[], yticks=[])
    drawing.colour_bar(axes[-1], rays, "correlation")
    reading = (
        "Each ray has the colour of the running correlation between the named station and another. Rays of one "
        "length but different colours mean that direction matters."
    )
    return drawing.shown(figure, f"Correlation stars at {when}", reading)


def maximal_correlation(view: View) -> page.Html:
    atlas, (row, when) = Atlas(view.result), snapshot(view)
    figure, (ax,) = atlas.panels(1, margins=PLAIN)
    partners = view.group["correlation/partner"][row].astype(int)
    sites = np.flatnonzero(partners >= 0)
    strengths = view.group["correlation/partner_correlation"][row][sites]
    low, high = drawing.limits(strengths)
    widths = (0.8 + 4 * (strengths - low) / (high - low)) * (1 if sites.size <= CROWD else 0.4)
    lines = LineCollection(atlas.segments(sites, partners[sites]), linewidths=widths, colors=drawing.BLUE)
    ax.add_collection(lines).set_rasterized(sites.size > drawing.MOST_VECTORS)
    atlas.dots(ax)
    atlas.name(ax, view.sites)
    reading = (
        "A line joins each station to the one that it follows most closely, thin for a correlation of "
        f"{low:.2f} and thick for {high:.2f}. A line that passes nearer stations shows that more than distance "
        "is at work."
    )
    return drawing.shown(figure, f"Maximal correlation at {when}", reading)


def eclipse_rows(view: View) -> Array:
    """A few times in a row, up to the one asked for or else the last that has a value."""
    result = view.result
    last = result.find_time(result.times, view.time)
    if last is None:
        backwards = range(result.times.size - 1, -1, -1)
        last = next((row for row in backwards if np.isfinite(result.file["values"][row]).any()), 0)
    return np.arange(max(0, last - PANELS + 1), last + 1)


def eclipses(view: View) -> page.Html:
    atlas, rows = Atlas(view.result, margin=0.1), eclipse_rows(view)
    figure, axes = atlas.panels(len(rows), PANELS, margins=PLAIN)
    measured, forecast = view.result.file["values"][rows], view.result.file["onestep/mean"][rows]
    low, high = drawing.limits(np.r_[measured, forecast])
    origin = 0.0 if 0 <= low < high / 2 else low - 0.1 * (high - low)
    points = min(34, 0.9 * atlas.spacing(atlas.x.size)) / (high - origin)
    for ax, row, actual, expected in zip(axes, rows, measured, forecast):
        above = actual > expected
        for diameters, red in ((np.maximum(actual, expected), above), (np.minimum(actual, expected), ~above)):
            marks = dict(linewidths=0, rasterized=actual.size > drawing.MOST_VECTORS)
            colours = np.where(red, drawing.RED, "#f7b955")
            ax.scatter(atlas.x, atlas.y, (points * (diameters - origin)) ** 2, colours, **marks)
        ax.set_title(view.result.label(view.result.times[row]))
    reading = (
        "Diameters are the measurement (dark red) and its one-step forecast (orange), from "
        f"{page.number(origin)} to {page.number(high)}, with the smaller in front. A red rim is a forecast "
        "that was too low, and an orange rim one that was too high."
    )
    return drawing.shown(figure, "Eclipse plots", reading)


def error_surface(view: View) -> page.Html:
    surface = view.group["tuning/surface"]
    rho, ridge, errors = np.log10(surface["rho"][:]), np.log10(surface["lambda"][:]), surface["values"][:].T
    best = np.log10([scalar(view.group, "parameters/rho"), scalar(view.group, "parameters/lambda")])
    figure, (ax,) = drawing.panels(1, 1, 4, 7.5, drawing.LABELLED._replace(right=1.1))
    finite = errors[np.isfinite(errors)]
    levels = np.unique(np.quantile(finite, np.linspace(0, 1, 10)))  # as fine in the valley as on its slopes
    if min(errors.shape) > 1 and levels.size > 1:
        shades = BoundaryNorm(levels, 256)
        marks = ax.contourf(rho, ridge, np.ma.masked_invalid(errors), levels, cmap="YlOrRd", norm=shades)
        drawing.colour_bar(ax, marks, "one-step error", format="%.4g", ticks=levels)
        ax.plot(*np.clip(best, (rho.min(), ridge.min()), (rho.max(), ridge.max())), "*", **STAR)
        ax.set(xlabel="log₁₀ ρ (forgets faster →)", ylabel="log₁₀ λ (shrinks more →)")
    else:
        along, name, k = (rho, "ρ", 0) if rho.size > 1 else (ridge, "λ", 1)
        ax.plot(along, errors[0] if k == 0 else errors[:, 0], "o-", color=drawing.BLUE)
        ax.plot(np.clip(best[k], along.min(), along.max()), finite.min(), "*", **STAR)
        ax.set(xlabel=f"log₁₀ {name}", ylabel="one-step error")
    reading = (
        "The one-step error on the transformed scale for the settings tried; the star is the one chosen. "
        "Where the low ground around it is wide, the exact choice matters little."
    )
    return drawing.shown(figure, "Error surface", reading)


def figures(view: View) -> Iterator[page.Html]:
    if view.result.placed.sum() > 1:
        if view.has("correlation/values"):
            yield stars(view)
        if view.has("correlation/partner", "correlation/partner_correlation"):
            yield maximal_correlation(view)
        if "onestep/mean" in view.result.file:
            yield eclipses(view)
    if view.has("tuning/surface/values") and np.isfinite(view.group["tuning/surface/values"][:]).any():
        yield error_surface(view)
