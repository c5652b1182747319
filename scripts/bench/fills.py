"""Other ways to fill gaps, for comparison. Each takes anomalies, times × stations with NaN in the gaps."""

import lightgbm
import numpy as np
import numpy.typing as npt
from scipy.spatial import cKDTree

from common import Array

Mask = npt.NDArray[np.bool_]
CANDIDATES, NEIGHBOURS, MOST_EXAMPLES = 60, 8, 300_000


def eof_fill(anomalies: Array, rank: int, rounds: int = 25) -> Array:
    """Gaps are filled by the leading patterns, and these found again, in turn."""
    seen, filled = np.isfinite(anomalies), np.nan_to_num(anomalies)
    patterns = np.random.default_rng(1).standard_normal((filled.shape[1], rank))
    for _ in range(rounds):
        series = np.linalg.qr(filled @ patterns)[0]
        patterns = filled.T @ series
        filled = np.where(seen, anomalies, series @ patterns.T)
    return np.asarray(filled)


def features(anomalies: Array, normal: Array, kilometres: Array, cells: Mask) -> Array:
    """Of some gaps: the nearest neighbours that report, and the station's excess over them before and after."""
    sites = anomalies.shape[1]
    distance, nearest = (
        found[:, 1:] for found in cKDTree(kilometres).query(kilometres, min(sites, CANDIDATES + 1))
    )
    rows = []
    for site in np.flatnonzero(cells.any(0)):
        others, own, wanted = anomalies[:, nearest[site]], anomalies[:, site], np.flatnonzero(cells[:, site])
        weights = np.isfinite(others) / (distance[site] ** 2 + 1)
        around = (weights * np.nan_to_num(others)).sum(1) / np.maximum(weights.sum(1), 1e-12)
        order = np.argsort(np.isnan(others[wanted]), axis=1, kind="stable")[:, :NEIGHBOURS]
        columns = [around[wanted], normal[wanted, site], normal[wanted].mean(1), distance[site][order[:, 0]]]
        columns += list(np.take_along_axis(others[wanted], order, 1).T - around[wanted])

        known = np.flatnonzero(np.isfinite(own))
        excess, after = own[known] - around[known], np.searchsorted(known, wanted)
        sums = np.r_[0, np.cumsum(excess)]
        for side in (np.maximum(after - 1, 0), np.minimum(after, len(known) - 1)):
            columns += [known[side] - wanted, own[known[side]] - around[wanted], excess[side]]
            columns.append(own[known[side]] + normal[known[side], site])
        for reach in (3, 12, 60):
            for first, end in (
                (np.maximum(after - reach, 0), after),
                (after, np.minimum(after + reach, len(known))),
            ):
                columns.append((sums[end] - sums[first]) / np.maximum(end - first, 1))
        columns.append(np.interp(wanted, known, excess))
        rows.append(np.column_stack(columns))
    return np.concatenate(rows)


def boosted_fill(anomalies: Array, normal: Array, kilometres: Array, gaps: Mask, practice: Mask) -> Array:
    """Gradient boosting, which learns on the visible values of `practice`. Only the given gaps are filled."""
    examples = features(np.where(practice, np.nan, anomalies), normal, kilometres, practice)
    targets = anomalies.T[practice.T] - examples[:, 0] - examples[:, -1]
    some = np.random.default_rng(1).permutation(len(targets))[:MOST_EXAMPLES]
    settings = dict(learning_rate=0.08, num_leaves=127, min_data_in_leaf=50, num_threads=1, verbose=-1)
    model = lightgbm.train(settings, lightgbm.Dataset(examples[some], targets[some]), 250)
    asked, filled = features(anomalies, normal, kilometres, gaps), anomalies.copy()
    filled.T[gaps.T] = asked[:, 0] + asked[:, -1] + model.predict(asked)
    return filled
