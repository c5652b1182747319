"""Transforms: what is estimated, and that it is undone."""

import numpy as np
import scipy.special
import scipy.stats

import oracle
import tools
from tools import Network, close, run

QUICK = "kkf.principal_fields=2 kkf.range=5 fit.max_iterations=5 fit.standard_errors=none "
PLAIN = QUICK + "transform.estimates=plain "
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(30)
WEIGHTS /= WEIGHTS.sum()


def check_undone(result, network, z, fitted, level, scale, unbend, quantile, tolerance):
    """The result is the brute-force answer for z, carried back by quadrature."""
    field = oracle.kkf_field(result, network.positions, result["parameters/fields"], len(level))
    close(result["fit@loglik"], field.loglik(z[:fitted]), 1e-9)
    mean, variance, signal = field.summary(z)
    mean, noise, signal = level + scale * mean, scale * np.sqrt(variance - signal), scale * np.sqrt(signal)
    x = unbend(mean + signal * NODES[:, None, None, None] + noise * NODES[:, None, None]).transpose(2, 3, 0, 1)
    given_signal = x @ WEIGHTS
    average, half = given_signal @ WEIGHTS, scipy.stats.norm.ppf(quantile) * np.hypot(noise, signal)
    expected = (
        average,
        np.sqrt(x**2 @ WEIGHTS @ WEIGHTS - average**2),
        np.sqrt(given_signal**2 @ WEIGHTS - average**2),
        unbend(mean - half),
        unbend(mean + half),
    )
    for name, values in zip(tools.SUMMARY, expected):
        close(np.r_[result[f"smooth/{name}"], result[f"forecast/{name}"]], values, tolerance, name)


def regression(terms, values, fitted):
    columns = zip(values[:fitted].T, np.isfinite(values[:fitted].T))
    return np.array(
        [terms @ np.linalg.lstsq(terms[:fitted][seen], x[seen], rcond=None)[0] for x, seen in columns]
    ).T


def test_log_sqrt_harmonic_and_standardize():
    for curve, bend, unbend in (("log", np.log, np.exp), ("sqrt", np.sqrt, np.square)):
        network = Network(times=40, gaps=0)
        network.values[np.random.default_rng(1).random((40, 9)) < 0.15] = np.nan
        network.write()
        result = run(
            PLAIN + f"transform.steps={curve},harmonic,standardize transform.shift=2 transform.period=10 "
            "transform.harmonics=1 fit.to=2001-01-30 forecast.steps=2 output.level=0.8"
        )
        phase = 2 * np.pi * (11323 + np.arange(42)) / 10  # 2001-01-01 in days since 1970
        bent = bend(network.values + 2)
        level = regression(np.c_[np.ones(42), np.cos(phase), np.sin(phase)], bent, 30)
        scale = np.nanstd((bent - level[:40])[:30], axis=0, ddof=1)
        check_undone(
            result, network, (bent - level[:40]) / scale, 30, level, scale, lambda g: unbend(g) - 2, 0.9, 1e-9
        )


def test_boxcox_seasonal_and_detrend():
    network = Network(times=60, gaps=0)
    network.values = 30 + network.values + 0.05 * np.arange(60)[:, None]
    network.values[np.random.default_rng(1).random((60, 9)) < 0.1] = np.nan
    network.write()
    result = run(
        PLAIN + "transform.steps=boxcox,seasonal,detrend transform.period=4 fit.to=2001-02-17 forecast.steps=2"
    )
    power, reference = result["transform/coefficients"][:, :2].T
    close(reference, np.exp(np.nanmean(np.log(network.values[:48]), axis=0)))
    bent = scipy.special.boxcox(network.values / reference, power)
    by_season, season = bent[:48].reshape(12, 4, 9), np.arange(62) % 4
    level, scale = np.nanmean(by_season, axis=0)[season], np.nanstd(by_season, axis=0, ddof=1)[season]
    standard = (bent - level[:60]) / scale[:60]
    trend = regression(np.c_[np.ones(62), np.arange(62)], standard, 48)
    z = standard - trend[:60]
    check_undone(
        result,
        network,
        z,
        48,
        level + scale * trend,
        scale,
        lambda g: reference * np.nan_to_num(scipy.special.inv_boxcox(g, power)),
        0.95,
        1e-7,
    )
    close(result["transform/skewness"], scipy.stats.skew(z[:48], nan_policy="omit"))
    close(result["transform/skewness_limit"], 1.6448536269514722 * np.sqrt(6 / np.isfinite(z[:48]).sum(axis=0)))


def test_the_power_of_each_site():
    network = Network(sites=4, times=400, gaps=0)
    network.values = scipy.special.inv_boxcox(1 + 0.25 * (network.values - 12), np.array([0, 0.2, 0.3, 0]))
    network.write()
    likely = run(QUICK + "transform.steps=boxcox,standardize")
    close(likely["transform/coefficients"][:, 0], [scipy.stats.boxcox(x)[1] for x in network.values.T], 0.01)
    level = run(QUICK + "transform.steps=boxcox transform.lambda=skewness")
    assert abs(level["transform/skewness"]).max() < 0.02 < level["transform/raw_skewness"].min()
    assert "4 of 4 sites pass the skewness test, 0 before" in level["stdout"]
    assert (
        run(QUICK + "transform.steps=boxcox transform.lambda=0.5")["transform/coefficients"][:, 0] == 0.5
    ).all()


def test_the_seasons_of_monthly_data_are_months_and_thin_ones_are_named():
    network = Network(times=40, gaps=0)
    months = [str(np.datetime64("2000-11") + k) + "-15" for k in range(40)]
    network.values[[4, 16], 3] = np.nan
    network.write(stamps=months)
    tools.refused("transform.steps=seasonal", "s003", "too few values", "season 3 of 12")
    for estimates in (QUICK, PLAIN):
        result = run(estimates + "transform.steps=seasonal transform.thin_seasons=borrow map.grid=3x3")
        assert result["transform/coefficient_variance"][3, 14] > 0 and np.isfinite(result["map/upper"]).all()
    close(result["transform/coefficients"][:, 0], network.values[2::12].mean(axis=0))


def test_an_empty_station_takes_its_neighbours_trend():
    network = Network()
    network.values -= 3 * np.arange(28)[:, None]
    network.write()
    result = run(QUICK + "transform.steps=detrend")
    slopes = result["transform/coefficients"][:, 1]
    close(slopes[4] / np.delete(slopes, 4).mean(), 1, 0.05)
    assert result["transform/coefficient_variance"][4, 1] > 0
