"""Brute force, written from the papers and sharing nothing with the program: joint Gaussians, conditioned."""

import numpy as np
import scipy.linalg
import scipy.special


def distances(a, b, geographic=False, ratio=1.0, angle=0.0):
    if geographic:

        def embed(points):
            lon, lat = np.radians(points).T
            return 6371.0088 * np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]

        return np.linalg.norm(embed(a)[:, None] - embed(b), axis=2)
    offset, azimuth = a[:, None] - b, np.radians(angle)
    along, across = offset @ [np.sin(azimuth), np.cos(azimuth)], offset @ [np.cos(azimuth), -np.sin(azimuth)]
    return np.hypot(along, across / ratio)


def correlation(family, u, shape=1.0):
    if family == "matern":
        safe = np.maximum(u, 1e-12)
        value = 2 ** (1 - shape) / scipy.special.gamma(shape) * safe**shape * scipy.special.kv(shape, safe)
        return np.where(u == 0, 1, value)
    if family == "spherical":
        return np.where(u < 1, 1 - 1.5 * u + 0.5 * u**3, 0)
    return np.exp(-(u ** {"exponential": 1, "gaussian": 2, "powered": shape}[family]))


def stored_correlation(result, prefix, a, b):
    """The correlations of the covariogram whose parameters in a result start with `prefix`."""

    def get(name):
        return result[f"parameters/{prefix}{name}"]

    distance = distances(a, b, "lon" in result, get("anisotropy"), get("angle"))
    return correlation(result[f"parameters@{prefix}covariogram"], distance / get("range"), get("shape"))


def bending(covariance, trend):
    """The matrices A and B of Mardia et al., (3.4) and (3.5)."""
    inverse = np.linalg.inv(covariance)
    a = np.linalg.solve(trend.T @ inverse @ trend, trend.T @ inverse)
    return a, inverse - inverse @ trend @ a


def state_moments(transition, covariance, mean, initial, times, inputs=None):
    """The means and the joint covariance of all states, stacked by time."""
    p = len(mean)
    means, joint = np.zeros((times, p)), np.zeros((times * p, times * p))
    for t in range(times):
        now, past = slice(t * p, (t + 1) * p), slice(t * p)
        means[t] = mean = transition @ mean + (0 if inputs is None else inputs[t])
        joint[now, now] = initial = transition @ initial @ transition.T + covariance
        if t > 0:
            joint[now, past] = transition @ joint[(t - 1) * p : t * p, past]
            joint[past, now] = joint[now, past].T
    return means, joint


def loaded(loading, covariance):
    """The joint covariance of `loading @ x` at all times, from that of x."""
    for _ in ("rows", "columns"):
        blocks = covariance.reshape(-1, loading.shape[1], covariance.shape[1])
        covariance = (loading @ blocks).reshape(-1, covariance.shape[1]).T
    return covariance


class Field:
    """A Gaussian signal on times × places, measured with noise that is independent from time to time.

    `noise` has the variances or the covariance of one time. The `values` that the methods take cover the first
    times and places, and are NaN where nothing was measured.
    """

    def __init__(self, mean, covariance, noise):
        self.shape, self.mean, self.covariance = mean.shape, mean.ravel(), covariance
        self.noise = noise if np.ndim(noise) == 2 else np.diag(noise)

    def whiten(self, values):
        """The measured cells in order of time, the Cholesky factor L of their covariance, and L⁻¹(y - mean)."""
        padded = np.full(self.shape, np.nan)
        padded[: len(values), : values.shape[1]] = values
        seen = np.flatnonzero(np.isfinite(padded))
        time, place = np.divmod(seen, self.shape[1])
        joint = self.covariance[np.ix_(seen, seen)]
        i, j = np.nonzero(time[:, None] == time)
        joint[i, j] += self.noise[place[i], place[j]]
        root = np.linalg.cholesky(joint)
        return seen, root, forward_solve(root, padded.ravel()[seen] - self.mean[seen])

    def regress(self, values):
        """As `whiten`, but with the covariance of the whitened values with the signal in place of L."""
        seen, root, white = self.whiten(values)
        return seen, forward_solve(root, self.covariance[seen]), white

    def loglik(self, values):
        seen, root, white = self.whiten(values)
        return -0.5 * (seen.size * np.log(2 * np.pi) + white @ white) - np.log(np.diag(root)).sum()

    def given(self, values):
        """The signal's mean and its whole covariance."""
        _, gain, white = self.regress(values)
        return (self.mean + white @ gain).reshape(self.shape), self.covariance - gain.T @ gain

    def moments(self, gain, white):
        mean = (self.mean + white @ gain).reshape(self.shape)
        signal = np.maximum(np.diag(self.covariance) - np.einsum("ij,ij->j", gain, gain), 0).reshape(self.shape)
        return np.stack([mean, signal + np.diag(self.noise), signal])

    def summary(self, values):
        """Each cell's mean, variance and signal variance."""
        return self.moments(*self.regress(values)[1:])

    def groups(self, values):
        """The same for each prediction group.

        L is triangular, so the first k whitened values depend on the first k measurements alone. A one-step
        prediction is therefore the regression on the whitened values of the earlier times.
        """
        times, n = values.shape
        seen, gain, white = self.regress(values)
        time = np.arange(self.mean.size) // self.shape[1]
        whole, ahead = self.moments(gain, white), self.moments(gain * (time[seen, None] < time), white)
        return {
            "onestep": ahead[:, :times, :n],
            "smooth": whole[:, :times, :n],
            "map": whole[:, :times, n:],
            "forecast": whole[:, times:, :n],
            "forecast/map": whole[:, times:, n:],
        }


def forward_solve(root, right):
    return scipy.linalg.solve_triangular(root, right, lower=True) if len(root) else right


def trend_terms(result, positions, height):
    x, y = (positions - positions[0]).T
    count = {"constant": 1, "linear": 3, "quadratic": 6}[result["parameters@trend"]]
    terms = np.c_[np.ones_like(x), x, y, x * x, x * y, y * y][:, :count]
    return np.c_[terms, height / 1000] if result["parameters@covariates"] else terms


def normative_system(result, places, height):
    """Covariances and trend terms of the normative sites and then of `places`, stations first."""
    normative = np.c_[result["parameters/normative_x"], result["parameters/normative_y"]]
    nearest = distances(normative, places).argmin(axis=1)
    points = np.r_[normative, places]
    covariance = stored_correlation(result, "", points, normative)
    covariance = covariance + result["parameters/nugget"] * (distances(points, normative) == 0)
    return len(normative), covariance, trend_terms(result, points, np.r_[height[nearest], height])


def kkf_fields(result, places, height):
    """The fields at the stations and the targets: the stored ones carried there by (3.3)."""
    stored = result["parameters/fields"]
    m, covariance, trend = normative_system(result, places, height)
    a, b = bending(covariance[:m], trend[:m])
    basis = np.c_[trend[m:], (trend[m:] @ a + covariance[m:] @ b) @ result["parameters/normative_fields"]]
    fields = basis @ np.linalg.lstsq(basis[: len(stored)], stored, rcond=None)[0]
    assert np.abs(fields[: len(stored)] - stored).max() < 1e-8
    return fields


def kkf_field(result, places, fields, times):
    """The model of a result on `times` times and on `places`, which start with the stations."""

    def get(name):
        return result["parameters/" + name]

    means, states = state_moments(
        get("transition"), get("state_covariance"), get("initial_mean"), get("initial_covariance"), times
    )
    mean, covariance, n = means @ fields.T, loaded(fields, states), len(get("fields"))
    if result["parameters@noise"] == "covariogram":
        covariance += np.kron(
            np.eye(times), get("noise_sill") * stored_correlation(result, "noise_", places, places)
        )
    if "parameters/site_effect" in result:
        mean[:, :n] += get("site_effect")
    noise = np.r_[get("noise_variance"), np.full(len(places) - n, get("target_noise_variance"))]
    return Field(mean, covariance, noise)


def starx_field(result, times, covariates=None, weights=None):
    """The stations' signal. `covariates[t]` are those of time t, and of earlier ones at negative t."""

    def get(name):
        return result["parameters/" + name]

    n, p = len(get("noise_variance")), len(get("initial_mean"))
    lagged, above, inputs = np.zeros((n, p)), np.zeros((n, n)), np.zeros((times, n))
    for (lag, to, source), weight in zip(get("links"), get("weights") if weights is None else weights):
        lagged[to, (lag - 1) * n + source] = weight
    for (_, to, source), weight in zip(
        *(result.get("parameters/layer_" + name, []) for name in ("links", "weights"))
    ):
        above[to, source] = weight
    for (lag, to, source), weight in zip(
        *(result.get("parameters/covariate_" + name, []) for name in ("links", "weights"))
    ):
        inputs[:, to] += weight * covariates[np.arange(times) - lag, source]
    loading = np.eye(p, n) @ np.linalg.inv(np.eye(n) - above)
    means, states = state_moments(
        loading @ lagged + np.eye(p, k=-n),
        loading @ get("state_covariance") @ loading.T,
        get("initial_mean"),
        get("initial_covariance"),
        times,
        inputs @ loading.T,
    )
    signal = (np.arange(times)[:, None] * p + np.arange(n)).ravel()
    sd = np.sqrt(get("noise_variance"))
    return Field(
        means[:, :n],
        states[np.ix_(signal, signal)],
        result.get("parameters/noise_correlation", np.eye(n)) * np.outer(sd, sd),
    )


def with_kriged_targets(field, result, stations, targets, used):
    """Adds targets whose signal is the ordinary kriging of the stations `used`, plus an independent rest."""
    sill, nugget, reach = (result["parameters/map_" + name] for name in ("sill", "nugget", "range"))
    near, cross = (
        sill * np.exp(-distances(stations[used], to, "lon" in result) / reach)
        for to in (stations[used], targets)
    )
    ones = np.ones((len(near), 1))
    right = np.r_[cross, np.ones((1, len(targets)))]
    solved = np.linalg.solve(np.block([[near + nugget * np.eye(len(near)), ones], [ones.T, 0]]), right)
    times, n = field.shape
    spread = np.eye(n + len(targets), n)
    spread[n:, used] = solved[:-1].T
    rest = np.r_[np.zeros(n), sill + nugget - (solved * right).sum(axis=0)]
    noise = scipy.linalg.block_diag(field.noise, np.eye(len(targets)) * np.diag(field.noise)[used].mean())
    return Field(
        field.mean.reshape(times, n) @ spread.T,
        loaded(spread, field.covariance) + np.diag(np.tile(rest, times)),
        noise,
    )


def separable_field(result, stations, targets, times, seasons=None):
    """The field of a stkf or kriging result, without any trend. `seasons` labels the times."""
    n, places, ar = len(stations), np.r_[stations, targets], result.get("parameters/ar", np.zeros(1))
    same = distances(places, places) == 0
    alone = same[:, :n].sum(axis=1) == 1
    shared = np.eye(len(places), dtype=bool) | (same & alone)
    space = result["parameters/sill"] * stored_correlation(result, "", places, places)
    space = space + result["parameters/nugget"] * shared
    if "parameters/state_covariance" in result:
        weights = np.linalg.solve(space[:n, :n], space[:n]).T
        space = space + weights @ (result["parameters/state_covariance"] - space[:n, :n]) @ weights.T
    companion = np.r_[[ar], np.eye(len(ar))[:-1]]
    shock = np.diag(np.eye(len(ar))[0])
    start = scipy.linalg.solve_discrete_lyapunov(companion, shock)
    lags = state_moments(companion, shock, np.zeros(len(ar)), start, times)[1][:: len(ar), :: len(ar)]
    if seasons is not None:
        lags = lags * np.equal.outer(seasons, seasons)
    mean = np.full((times, len(places)), result["parameters/mean"])
    return Field(mean, np.kron(lags, space), np.full(len(places), result["parameters/noise_variance"]))


def universal_kriging(covariance, noise, trend, values):
    """Mean and variance at all places, by the bordered system; and the likelihood of contrasts."""
    seen = np.flatnonzero(np.isfinite(values))
    k, f = covariance[np.ix_(seen, seen)] + noise * np.eye(len(seen)), trend[seen]
    right = np.r_[covariance[seen], trend.T]
    solved = np.linalg.solve(np.block([[k, f], [f.T, np.zeros((f.shape[1],) * 2)]]), right)
    contrasts = scipy.linalg.null_space(f.T)
    inner, y = contrasts.T @ k @ contrasts, contrasts.T @ values[seen]
    loglik = -0.5 * (len(y) * np.log(2 * np.pi) + np.linalg.slogdet(inner)[1] + y @ np.linalg.solve(inner, y))
    return values[seen] @ solved[: len(seen)], np.diag(covariance) - (solved * right).sum(axis=0), loglik
