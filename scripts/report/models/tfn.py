"""Wells: verdicts, contributions, responses, and von Asmuth and Bierkens's innovation variance function."""

from typing import Iterator

import numpy as np
from matplotlib import ticker

from .. import drawing, page
from ..drawing import Axes
from ..reading import Array, attribute
from ..timeline import Band, Timeline, read_band
from .view import View

DOUBTS = {
    "on_bound": "a parameter on a bound",
    "long_memory": "memory longer than the record",
    "gain_not_significant": "a gain not significant",
    "not_white": "innovations not white",
    "not_converged": "not converged",
}
COLUMNS = {
    "diagnostics/explained_variance": "explained, %",
    "diagnostics/rmse": "RMSE of the fit",
    "scores/simulation/site_nse": "NSE",
    "diagnostics/memory": "memory, days",
    "parameters/gain": "gain",
    "parameters/evaporation_factor": "evaporation factor",
    "parameters/noise_decay": "noise decay, days",
}
COLOURS = (drawing.GREEN, drawing.RED, drawing.PURPLE)


def verdicts(view: View) -> Iterator[page.Html]:
    names, group = view.result.names, view.group
    problems, reliable = group["diagnostics/problem"][:] != 0, group["diagnostics/reliable"][:] == 1
    doubts = {
        words: group["diagnostics"][key][:] == 1 for key, words in DOUBTS.items() if key in group["diagnostics"]
    }
    columns = {title: group[path][:] for path, title in COLUMNS.items() if path in group}

    def verdict(site: int) -> str:
        found = "; ".join(words for words, where in doubts.items() if where[site])
        return "no model" if problems[site] else "reliable" if reliable[site] else found or "not checked"

    order = np.lexsort((reliable, ~problems))
    rows = (
        [names[site], verdict(site)] + [values[site] for values in columns.values()] for site in order.tolist()
    )
    title = f"{reliable.sum():,} of {len(names):,} wells are reliable; the others come first"
    yield page.table(title, ["well", "verdict", *columns], rows, len(names))


def present(view: View, path: str, site: int, inner: str = "") -> dict[str, Array]:
    """The series below `path` that this well has."""
    found = ((name, view.group[path].get(name + inner)) for name in view.group.get(path, ()))
    columns = {
        name: variable[:, site] for name, variable in found if variable is not None and variable.ndim == 2
    }
    return {name: values for name, values in columns.items() if np.nan_to_num(values).any()}


def contributions(view: View, site: int) -> Iterator[page.Html]:
    result, timeline = view.result, Timeline(view.result)
    parts = present(view, "contributions", site)
    parts.pop("recharge_rate", None)
    heads = result.record(site)
    if not (parts or view.has("simulation/mean")) or not heads[0].size:
        return
    figure, axes = drawing.grid([2.5] + [1.45] * len(parts), [drawing.WIDTH])
    first, last = heads[0][0], heads[0][-1]
    if view.has("simulation/mean"):
        timeline.band(
            axes[0], read_band(result, view.group["simulation"], site).within(first, last), drawing.BLUE
        )
    if attribute(result.file.get("transform", result.file), "steps") in ("", "none"):
        timeline.dots(axes[0], *heads)
        axes[0].set_title(
            "Heads" + ", and their simulation from the stresses alone" * view.has("simulation/mean")
        )
        units = result.units
    else:
        axes[0].set_title("The simulation from the stresses alone")
        units = "transformed"
    for k, (ax, (name, values)) in enumerate(zip(axes[1:], parts.items())):
        band = Band(result.times_of(view.group["contributions"]), values, values, values)
        timeline.band(ax, band.within(first, last), COLOURS[k % len(COLOURS)])
        ax.set_title(f"Contribution of {drawing.plain(name.replace('_', ' '))}")
    for ax in axes:
        ax.set_ylabel(drawing.plain(units))
        ax.grid(axis="y")
        timeline.frame(ax, first, last)
    reading = (
        "The simulation is the base level plus the contributions below it, each of which has its own scale."
    )
    yield drawing.shown(figure, f"{result.names[site]}: contributions", reading)


def response(ax: Axes, view: View, site: int, name: str) -> None:
    days, group = view.group["responses/days"][:], view.group["responses"][name]
    mean, lower, upper = (group[part][:, site] for part in ("mean", "lower", "upper"))
    size = np.abs(np.nan_to_num(mean))
    kept = slice(0, max(10, int(np.flatnonzero(size >= 0.01 * size.max())[-1]) + 2))
    ax.fill_between(days[kept], lower[kept], upper[kept], color=drawing.BLUE, alpha=0.25, linewidth=0)
    ax.plot(days[kept], mean[kept], color=drawing.BLUE)
    ax.set(title=f"Response to {drawing.plain(name.replace('_', ' '))}", xlabel="days")


def variance_function(ax: Axes, view: View, site: int) -> None:
    group = view.group["diagnostics/variance_function"]
    counts = group["count"][:, site]
    kept = counts >= min(5, max(1, np.nanmax(counts)))
    days, observed, expected, lower, upper = (
        group[name][:, site][kept] for name in ("interval", "observed", "expected", "lower", "upper")
    )
    ax.vlines(days, lower, upper, color=drawing.BLUE, alpha=0.25, linewidth=7)
    ax.plot(days, expected, "_-", color=drawing.BLUE)
    ax.plot(days, observed, "o", color=drawing.INK, markersize=4)
    ax.set(title="Innovation variance", xlabel="days between heads", ylim=(0, None))
    if days.size and days[-1] > 20 * days[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        ax.set_xlim(0, 1.15 * days.max(initial=1))


def autocorrelation(ax: Axes, view: View, site: int) -> None:
    group = view.group["diagnostics"]
    days, pairs = group["lag"][:] * group["lag_step"][site], group["pairs"][:, site]
    kept = (days > 0) & (pairs > 0)
    bound = np.minimum(1, 1.96 / np.sqrt(pairs[kept]))
    ax.fill_between(days[kept], -bound, bound, color=drawing.BLUE, alpha=0.25, linewidth=0, step="mid")
    ax.vlines(days[kept], 0, group["autocorrelation"][:, site][kept], color=drawing.INK)
    ax.set(title="Autocorrelation", xlabel="lag, days")


def checks(view: View, site: int) -> Iterator[page.Html]:
    stresses = [name for name in present(view, "responses", site, "/mean") if name != "noise"]
    checked = "count" in present(view, "diagnostics/variance_function", site)
    count = len(stresses) + 2 * checked
    if not count:
        return
    figure, axes = drawing.panels(count, 4 if count in (4, 7, 8) else 3, 2.4)
    for ax, name in zip(axes, stresses):
        response(ax, view, site, name)
    reading = "A response is the change of head after one step of unit stress. " if stresses else ""
    if checked:
        variance_function(axes[-2], view, site)
        autocorrelation(axes[-1], view, site)
        reading += (
            "If the noise model holds, the innovations' mean squares (dots) lie within the 95% bars about its "
            "variance function, and their autocorrelations within the band."
        )
    subjects = ["responses"] * bool(stresses) + ["innovation variance function"] * checked
    yield drawing.shown(figure, f"{view.result.names[site]}: {' and '.join(subjects)}", reading.strip())


def figures(view: View) -> Iterator[page.Html]:
    if not view.has("diagnostics/problem", "diagnostics/reliable"):
        problems = np.zeros(len(view.result.names))
    else:
        problems = view.group["diagnostics/problem"][:]
        yield from verdicts(view)
    for site in view.sites:
        if problems[site]:
            yield page.note(f"{view.result.names[site]} has no model; the warnings say why.")
        else:
            yield from contributions(view, site)
            yield from checks(view, site)
