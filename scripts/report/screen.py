"""The values and the shifts that screening found."""

from typing import Iterator

import numpy as np

from . import page
from .reading import Result, labels, times

KINDS = ("suspect", "gross", "shift")


def listing(result: Result) -> Iterator[page.Html]:
    """The most surprising first."""
    if "screen/station" not in result.file:
        return
    group = result.file["screen"]
    names, stamps = labels(group["station"]), times(group["time"])
    value, size, score, kind, used = (group[name][:] for name in ("value", "size", "score", "kind", "used"))
    order = np.argsort(-np.abs(score), kind="stable")
    shifted = kind[order] == KINDS.index("shift")
    values, shifts = order[~shifted], order[shifted]
    if values.size:
        header = ["station", "time", "measured", "expected", "score", "kind", "used"]
        rows = (
            (names[k], result.label(stamps[k]), value[k], value[k] - size[k], score[k])
            + (KINDS[kind[k]], "yes" if used[k] else "no")
            for k in values
        )
        yield page.table("Implausible values", header, rows, values.size)
        yield page.note("Their neighbours in space and in time contradict them. Some may be real extremes.")
    if shifts.size:
        steps = ((names[k], result.label(stamps[k]), size[k], score[k]) for k in shifts)
        yield page.table("Lasting shifts", ["station", "from", "size", "score"], steps, shifts.size)
        yield page.note("The station moves against its neighbours, as after a move or a new datum.")
