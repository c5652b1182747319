"""How well the model predicts, overall and by station."""

from typing import Iterator

import numpy as np

from . import drawing, page
from .atlas import Atlas
from .reading import Node, Result, attribute, scalar

METHODS = {
    "simulation": "model, from the stresses alone",
    "onestep": "model, one step ahead",
    "leave_out": "model, at stations left out",
    "inverse_distance": "inverse distance, at stations left out",
    "persistence": "persistence (the latest value)",
    "climatology": "climatology (the usual value)",
}
MEASURES = {"rmse": "RMSE", "mae": "MAE", "bias": "bias", "crps": "CRPS", "nse": "NSE"}
MEASURES |= {"coverage": "coverage", "count": "values"}
RESIDUALS = {"mean": "mean", "sd": "standard deviation", "autocorrelation": "autocorrelation"}


def cell(measure: str, value: float) -> page.Cell:
    return page.percent(value) if measure == "coverage" else value


def overall(result: Result, scores: Node) -> Iterator[page.Html]:
    methods = [name for name in dict.fromkeys([*METHODS, *scores]) if f"{name}/rmse" in scores]
    if not methods:
        return
    measures = [m for m in MEASURES if any(m in scores[name] for name in methods)]
    rows = (
        (METHODS.get(name, name), *(cell(m, scalar(scores[name], m)) for m in measures)) for name in methods
    )
    title = "Scores"
    if "from" in scores.attrs:
        held = "held out of the fit" if scores.attrs.get("held_out") else "not held out of the fit"
        title += f" from {attribute(scores, 'from')} to {attribute(scores, 'to')}, {held}"
    yield page.table(title, ["predicted by"] + [MEASURES[m] for m in measures], rows)
    yield page.note(
        f"Errors are in {result.units or 'the units of the data'}, and bias is prediction minus measurement. "
        f"Coverage is the share of measurements within their intervals, and should be near {result.level:.0%}."
    )
    if "diagnostics/residual_sd" in result.file:
        values = {words: scalar(result.file, f"diagnostics/residual_{k}") for k, words in RESIDUALS.items()}
        found = [f"{words} {v:.2f}" if np.isfinite(v) else f"no {words}" for words, v in values.items()]
        yield page.note(
            f"The standardised one-step errors have {', '.join(found)}; ideally these are 0, 1 and 0."
        )


def by_station(result: Result, scores: Node) -> page.Html:
    figure, (left, right) = drawing.panels(2, 2, 3.4)
    errors, baseline = scores["onestep/site_rmse"][:], scores["persistence/site_rmse"][:]
    dense = errors.size > drawing.MOST_VECTORS
    left.scatter(baseline, errors, 5 if dense else 22, drawing.BLUE, alpha=0.7, linewidths=0, rasterized=dense)
    ends = drawing.limits(np.r_[errors, baseline])
    left.plot(ends, ends, color=drawing.GREY, linestyle="--")
    left.set(title="Against persistence", xlabel="RMSE of persistence", ylabel="RMSE of the model")
    coverage = 100 * scores["onestep/site_coverage"][:]
    right.bar(*np.unique(np.round(coverage[np.isfinite(coverage)]), return_counts=True), color=drawing.BLUE)
    right.set(title="Coverage of the intervals", xlabel="% of a station's measurements", ylabel="stations")
    right.set_xlim(min(70, drawing.limits(coverage)[0]) - 2, 101)
    right.locator_params(axis="y", integer=True)
    right.axvline(100 * result.level, color=drawing.INK, linestyle="--")
    reading = (
        f"Below the diagonal, the model beats repeating the latest value: at {(errors < baseline).sum():,} of "
        f"{np.isfinite(errors + baseline).sum():,} stations. Stations far left in the histogram have intervals "
        "that are too narrow."
    )
    return drawing.shown(figure, "One-step scores by station", reading)


def error_map(result: Result, scores: Node, methods: list[str]) -> page.Html:
    atlas = Atlas(result)
    figure, axes = atlas.panels(len(methods), tallest=4)
    for ax, name in zip(axes, methods):
        errors = scores[name]["site_rmse"][:]
        marks = atlas.stations(ax, errors, **drawing.colours(errors, "YlOrBr"))
        drawing.colour_bar(ax, marks, f"RMSE {drawing.plain(result.units)}")
        atlas.name(ax, [int(np.nanargmax(errors))])
        ax.set_title(METHODS[name].capitalize())
    reading = (
        "The darker a station, the larger its errors; the worst is named. Hollow stations were not scored."
    )
    return drawing.shown(figure, "Where the errors are", reading)


def section(result: Result) -> Iterator[page.Html]:
    if "scores" not in result.file:
        return
    scores = result.file["scores"]
    yield from overall(result, scores)
    scored = [m for m in METHODS if np.isfinite(scores.get(f"{m}/site_rmse", np.array([]))[:]).sum() > 1]
    if "onestep" in scored and "persistence" in scored:
        yield by_station(result, scores)
    modelled = [name for name in scored if f"{name}/site_coverage" in scores]
    if modelled and result.placed.any():
        yield error_map(result, scores, modelled)
