"""The handful of stations that the page shows in detail."""

import difflib
from typing import Iterator, Sequence

import numpy as np

from .flags import read_flags
from .reading import Refusal, Result
from .survey import Survey

HANDFUL, MOST_STATIONS = 5, 40


def named(result: Result, names: Sequence[str]) -> dict[int, str]:
    for name in names:
        if name not in result.names:
            near = "".join(f" Did you mean '{n}'?" for n in difflib.get_close_matches(name, result.names, 1))
            raise Refusal(f"{result.file.filename}: has no station '{name}'.{near}")
    if len(set(names)) > MOST_STATIONS:
        raise Refusal(f"a page shows at most {MOST_STATIONS} stations in detail")
    return {result.names.index(name): "" for name in names}


def candidates(result: Result, survey: Survey) -> Iterator[tuple[int, str]]:
    for flag in read_flags(result)[:3]:
        yield flag.site, "a flagged reading"
    counts = survey.counts
    if np.ptp(counts) > 0:
        yield int(counts.argmax()), "the fullest record"
    for group in ("simulation", "onestep"):
        errors = result.file.get(f"scores/{group}/site_rmse", np.array([]))[:]
        ranked = np.argsort(errors)[: np.isfinite(errors).sum()]
        if ranked.size > 2:
            yield int(ranked[ranked.size // 2]), "the median error"
            yield int(ranked[-1]), "the largest error"
            break
    substantial = np.flatnonzero(counts >= 0.25 * counts.max())
    gappy = int(substantial[counts[substantial].argmin()])
    if counts[gappy] < 0.9 * counts.max():
        yield gappy, "a sparse record"


def chosen(result: Result, survey: Survey) -> dict[int, str]:
    """Stations with the reason for each. The rest lie far from the others, on the map or in the list."""
    picks: dict[int, str] = {}
    for site, reason in candidates(result, survey):
        if len(picks) < HANDFUL:
            picks.setdefault(site, reason)
    points = np.c_[result.x, result.y] if result.placed.all() else np.arange(len(result.names))[:, None]
    open_to = (
        survey.counts >= 0.25 * survey.counts.max() if len(points) > HANDFUL else np.ones(len(points), bool)
    )
    open_to[list(picks)] = False
    while len(picks) < HANDFUL and open_to.any():
        apart = np.linalg.norm(points[:, None] - points[list(picks)], axis=2).min(axis=1, initial=np.inf)
        site = int(np.where(open_to, apart, -1).argmax())
        picks[site], open_to[site] = "", False
    return picks
