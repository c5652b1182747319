"""The top of the page: what the guard found, the main figures, the warnings, and what the run printed."""

from typing import Iterator

import numpy as np

from . import flags, page, screen
from .reading import Result, attribute, scalar
from .survey import Survey


def facts(result: Result, survey: Survey) -> Iterator[tuple[str, str]]:
    yield "stations", page.number(len(result.names))
    yield "record", " to ".join(dict.fromkeys(result.label(time).split("T")[0] for time in survey.span))
    yield "values", page.number(survey.counts.sum())
    if not result.ragged:
        yield "missing", page.percent(1 - survey.counts.sum() / result.file["values"].size)
    error = scalar(result.file, "scores/onestep/rmse")
    if np.isfinite(error):
        yield "RMSE one step ahead", f"{page.number(error)} {result.units}".strip()


def section(result: Result, survey: Survey) -> Iterator[page.Html]:
    if "guard" in result.file and attribute(result.file["guard"], "findings"):
        yield page.doubts(attribute(result.file["guard"], "findings").splitlines())
    yield page.tiles(facts(result, survey))
    flagged = flags.read_flags(result)
    warnings = flags.warnings(flagged) + attribute(result.file, "warnings").splitlines()
    if warnings:
        yield page.warning(warnings)
    elif "warnings" in result.file.attrs:
        yield page.note("The run gave no warnings.")
    yield from flags.listing(result, flagged)
    yield from screen.listing(result)
    if attribute(result.file, "summary"):
        yield page.text("pre", attribute(result.file, "summary"))
    if attribute(result.file, "choice"):
        yield page.text("h3", "The model that was chosen, and why")
        yield page.text("pre", attribute(result.file, "choice"))


def provenance(result: Result) -> Iterator[page.Html]:
    for name, title in (
        ("parameter_file", "The parameter file, ready to run again"),
        ("libraries", "Libraries"),
    ):
        if attribute(result.file, name):
            yield page.folded(title, page.text("pre", attribute(result.file, name)))
