"""One pass over the values, for what they say about each station."""

import numpy as np

from .reading import Array, Result, slabs

MOST_PERIODS, RAGGED_PERIODS = 400, 120


class Survey:
    """`present` is by period and site: the share of times with a value or, if ragged, whether any has."""

    def __init__(self, result: Result) -> None:
        sites = len(result.names)
        self.counts, self.sums = np.zeros(sites, int), np.zeros(sites)
        self.firsts, self.lasts = np.full(sites, np.nan), np.full(sites, np.nan)
        self.present, self.span = self.ragged(result) if result.ragged else self.regular(result)
        self.means = self.sums / np.where(self.counts > 0, self.counts, np.nan)

    def regular(self, result: Result) -> tuple[Array, Array]:
        variable, times = result.file["values"], result.times
        periods = np.arange(times.size) // -(-times.size // MOST_PERIODS)
        present = np.zeros((periods[-1] + 1, len(result.names)), np.float32)
        for rows in slabs(variable):
            values = variable[rows]
            seen = np.isfinite(values)
            self.counts += seen.sum(axis=0)
            self.sums += np.nansum(values, axis=0)
            stamps = np.where(seen, times[rows, None], np.nan)
            self.firsts = np.fmin(self.firsts, np.fmin.reduce(stamps))
            self.lasts = np.fmax(self.lasts, np.fmax.reduce(stamps))
            which, starts = np.unique(periods[rows], return_index=True)
            present[which] += np.add.reduceat(seen, starts, dtype=np.float32)
        present /= np.bincount(periods)[:, None]
        return present, np.array([times[0], times[-1]])

    def ragged(self, result: Result) -> tuple[Array, Array]:
        span = result.times.min(), result.times.max()
        periods = int(np.clip(np.median(np.diff(result.starts)) // 3, 1, RAGGED_PERIODS))
        present = np.zeros((periods, len(result.names)), np.float32)
        for site in range(len(result.names)):
            times, values = result.record(site)
            times = times[np.isfinite(values)]
            if times.size:
                self.counts[site], self.sums[site] = times.size, np.nansum(values)
                self.firsts[site], self.lasts[site] = times[0], times[-1]
                present[:, site] = np.histogram(times, periods, span)[0] > 0
        return present, np.array(span)
