"""Simulated regions for the tests of the multiscale model and of tiles."""

import numpy as np

import oracle
import tools
from tools import Network


class Region(Network):
    """Monthly temperatures: a lapse rate and a yearly cycle, shared weather, and a drift at each station."""

    def __init__(self, sites=60, times=120, seed=1):
        super().__init__(sites, times, seed, gaps=0)
        rng = np.random.default_rng(seed + 100)
        self.stamps = [str(np.datetime64("1990-01") + month) for month in range(times)]
        self.weather = np.exp(-oracle.distances(self.positions, self.positions) / 15)
        shared = 2 * rng.standard_normal((times, sites)) @ np.linalg.cholesky(self.weather).T
        drift = rng.normal(0, 0.5, (times, sites))
        for t in range(1, times):
            drift[t] = 0.95 * drift[t - 1] + np.sqrt(1 - 0.95**2) * drift[t]
        cycle = np.outer(np.cos(2 * np.pi * np.arange(times) / 12), 8 + 0.3 * self.positions[:, 1])
        noise = rng.normal(0, 0.2, (times, sites))
        self.anomalies = shared + np.diff(drift, axis=0, prepend=0) + noise  # what is new at each time
        self.truth = 20 - 0.0065 * self.height + cycle + shared + drift + noise
        self.hide(seed)

    def hide(self, seed):
        times, sites = self.truth.shape
        self.hidden = np.repeat(np.random.default_rng(seed).random((times // 4, sites)) < 0.2, 4, axis=0)
        self.values = np.where(self.hidden, np.nan, self.truth)
        return self

    def write(self, order=slice(None), model="multiscale", stamps=None):
        return super().write(order, model, self.stamps[: len(self.values)])

    def error(self, result, cells=None):
        cells = self.hidden if cells is None else cells
        return np.sqrt(np.mean((result["smooth/mean"] - self.truth)[cells] ** 2))

    def coverage(self, result, cells=None):
        inside = (result["smooth/lower"] <= self.truth) & (self.truth <= result["smooth/upper"])
        return inside[self.hidden if cells is None else cells].mean()

    def inverse_distance(self):
        """As a result's fills, from the departures from each station's monthly means."""
        n = len(self.names)
        normal = np.tile(np.nanmean(self.values.reshape(-1, 12, n), 0), (len(self.values) // 12, 1))
        weights = 1 / (oracle.distances(self.positions, self.positions) ** 2 + np.diag([np.inf] * n))
        around = np.nan_to_num(self.values - normal) @ weights / (np.isfinite(self.values) @ weights)
        return {"smooth/mean": normal + around}


def snowfield(sites=24, times=730, seed=1):
    """Daily snow that shared storms build up and shared warm spells melt, down to zero."""
    region, rng = Region(sites, times // 4 * 4, seed), np.random.default_rng(seed)
    times = len(region.truth)
    region.stamps = tools.dates(times, "2001-09-01")
    storms, warmth = rng.standard_normal((2, times, sites)) @ np.linalg.cholesky(region.weather).T
    winter = -np.cos(2 * np.pi * np.arange(times)[:, None] / 365.25 + 0.7)
    temperature = 3 - 9 * winter + 3 * warmth - region.height / 200
    change = 12 * np.maximum(storms - 0.5, 0) * (temperature < 1) - 2 * np.maximum(temperature, 0)
    region.truth = np.zeros((times, sites))
    for t in range(1, times):
        region.truth[t] = np.maximum(0, region.truth[t - 1] + change[t])
    return region.hide(seed)
