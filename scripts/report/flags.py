"""The readings that an update found suspect."""

from typing import Iterator, NamedTuple

import numpy as np

from . import page
from .reading import Result, slabs


class Flag(NamedTuple):
    site: int
    time: float
    value: float
    expected: float
    score: float


def read_flags(result: Result) -> list[Flag]:
    """The most surprising first."""
    if "flags/flagged" not in result.file:
        return []
    found, group = [], result.file["flags"]
    for rows in slabs(group["flagged"]):
        at = np.nonzero(group["flagged"][rows] > 0)
        index = rows.start + at[0]
        sites = np.searchsorted(result.starts, index, "right") - 1 if result.ragged else at[1]
        measured = result.file["values"] if result.ragged else group["measured"]
        numbers = (variable[rows][at] for variable in (measured, group["expected"], group["score"]))
        found += [Flag(*parts) for parts in zip(sites.tolist(), result.times[index], *numbers)]
    return sorted(found, key=lambda flag: -abs(flag.score))


def warnings(flags: list[Flag]) -> list[str]:
    if not flags:
        return []
    return [f"{len(flags):,} {'readings are' if flags[1:] else 'reading is'} flagged, and listed below."]


def listing(result: Result, flags: list[Flag]) -> Iterator[page.Html]:
    if flags:
        rows = ((result.names[f.site], result.label(f.time), f.value, f.expected, f.score) for f in flags)
        yield page.table(
            "Flagged readings", ["station", "time", "measured", "expected", "score"], rows, len(flags)
        )
        yield page.note("The further a score is from zero, the less the model expected the reading.")
    elif "flags" in result.file:
        yield page.note("No reading is flagged.")
