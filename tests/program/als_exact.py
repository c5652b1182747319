"""Adaptive least squares against a plain run of the paper's equations."""

import pathlib
import shutil

import numpy as np

import oracle
import tools
from starx_exact import write_rain
from tools import Network, close, run

SMOOTH = "als.smooth_rho=0.001 als.smooth_lambda=0.2 "
WIND = f"""[data]
file = {tools.ROOT}/input/irish-wind/values.csv
drop_sites = ROS
scale = 0.5144
[model]
type = als
[fit]
from = 1961-04-10
to = 1971-12-14
[validate]
from = 1971-12-15
to = 1978-12-28
[output]
file = result.h5
"""
SEASON = "als.season_period=365.25 als.season_amplitude=3 "


def recursion(x, y, rho, ridge, centered):
    """(21)-(24) or (35)-(41): the forecasts, and after each update the gain, slopes, intercepts and inverse."""
    m = x.shape[1]
    xx, xy, x_mean, y_mean = np.zeros((m, m)), np.zeros((m, y.shape[1])), np.zeros(m), np.zeros(y.shape[1])
    forecasts, states, gain = [], [(0, xy, y_mean, None)], None
    for a, b in zip(x, y):
        forecasts.append(states[-1][2] + a @ states[-1][1])
        gain = 1 if gain is None else (gain + rho) / (gain + rho + 1)
        xx, xy = xx + gain * (np.outer(a, a) - xx), xy + gain * (np.outer(a, b) - xy)
        if centered:
            x_mean, y_mean = x_mean + gain * (a - x_mean), y_mean + gain * (b - y_mean)
        inverse = np.linalg.inv(xx - np.outer(x_mean, x_mean) + ridge * np.eye(m))
        slopes = inverse @ (xy - np.outer(x_mean, y_mean))
        states.append((gain, slopes, y_mean - x_mean @ slopes, inverse))
    return np.array(forecasts), states[1:]


def lagged(z, lags, extra):
    return np.hstack([z[lags - k : len(z) - k] for k in range(1, lags + 1)] + [extra[lags : len(z)]])


def test_the_irish_wind_table():
    pathlib.Path("p.ini").write_text(WIND)
    rows = {
        "als.variant=uncentered als.rho=1.384e-6 als.lambda=0.1908": 2.0940,
        SEASON + "als.variant=uncentered als.rho=1.268e-6 als.lambda=0.2080": 2.0886,
        SEASON + "als.variant=centered als.rho=9.370e-7 als.lambda=0.2736": 2.0332,
        "model.type=dlm dlm.season_period=365.25 dlm.transition=0.9739 "
        "dlm.state_variance=1 dlm.noise_variance=10.90": 2.2284,
    }
    for settings, rmse in rows.items():
        result = run(settings)
        assert abs(result["scores/onestep/rmse"] - rmse) < 0.001, settings
    assert abs(result["scores/persistence/rmse"] - 2.4079) < 0.001
    assert abs(result["values"][4000:6571].std() - 2.9210) < 0.001
    tuned = run(SEASON)
    assert tuned["scores/onestep/rmse"] <= 2.033 + 0.002 and 0.88 < tuned["scores/onestep/coverage"] < 0.92
    close(tuned["tuning/cost"], run(SEASON, ranks=1)["tuning/cost"], 1e-10)


def test_one_regression_on_all_stations():
    cases = (
        (5, 2, "centered", 1e-3, ""),
        (5, 3, "uncentered", 0, "parallel.time_blocks=1"),
        (26, 2, "centered", 1e-4, ""),
        (26, 2, "uncentered", 1e-3, "parallel.time_blocks=1"),
        (17, 3, "centered", 0.5, "parallel.time_blocks=2"),
    )
    for sites, lags, variant, rho, layout in cases:
        z = Network(sites=sites, times=300, gaps=0).write(model="als").values
        rain, angle = write_rain(303), 2 * np.pi * np.arange(1, 304) / 30
        extra = np.c_[2 * np.sin(angle), 2 * np.cos(angle), rain[:303], np.roll(rain, 1, axis=0)[:303]]
        result = run(
            f"als.variant={variant} als.lags={lags} als.rho={rho} als.lambda=0.3 "
            f"als.season_period=30 als.season_amplitude=2 {layout} "
            "als.covariates=rain.csv als.covariate_lags=1 als.times=2001-04-11,last forecast.steps=3"
        )
        forecasts, states = recursion(lagged(z, lags, extra), z[lags:], rho, 0.3, variant == "centered")
        close(result["onestep/mean"][lags + 1 :], forecasts[1:], 1e-9)
        for k, t in enumerate((100, 299)):
            gain, slopes, intercepts, inverse = states[t - lags]
            sigma = np.sqrt(((z[lags:] - forecasts)[1 : t - lags + 1] ** 2).mean(axis=0))
            close(result["slopes/values"][k], slopes.T)
            close(result["slopes/values_se"][k], np.outer(sigma, np.sqrt(gain * np.diag(inverse))))
        for t in (300, 301, 302):
            z = np.r_[z, [intercepts + np.r_[z[: -lags - 1 : -1].ravel(), extra[t]] @ slopes]]
        close(result["forecast/mean"], z[300:])
        assert (np.diff(result["forecast/sd"], axis=0) >= 0).all()


def test_a_regression_a_station():
    network = Network(sites=11, times=60, gaps=0).write(model="als")
    z, order = network.values, oracle.distances(network.positions, network.positions).argsort(axis=1)
    for settings, count, centered in (("als.variant=local", 1, False), ("als.neighbours=3", 4, True)):
        result = run(settings + " als.rho=0.01 als.lambda=0.1 forecast.steps=2")
        fits = [
            recursion(lagged(z[:, near[:count]], 2, z[:, :0]), z[2:, near[:1]], 0.01, 0.1, centered)
            for near in order
        ]
        close(result["onestep/mean"][3:], np.hstack([forecasts[1:] for forecasts, _ in fits]))
        recent = z[:-3:-1]
        for lead in range(2):
            step = [
                s[-1][2][0] + recent[:, near[:count]].ravel() @ s[-1][1][:, 0]
                for near, (_, s) in zip(order, fits)
            ]
            close(result["forecast/mean"][lead], step)
            recent = np.array([step, recent[0]])
    assert (result["slopes/neighbours"] == order[:, 1:4]).all()


def test_running_correlations():
    z = Network(sites=6, times=50, gaps=0).write(model="als").values
    result = run("als.rho=1e-9 als.lambda=0.1 als.correlation_rho=0 als.times=2001-01-20,last")
    for k, end in enumerate((20, 50)):
        expected = np.corrcoef(z[:end].T)
        close(result["correlation/values"][k], expected)
        assert (result["correlation/partner"][k] == (expected - 3 * np.eye(6)).argmax(axis=1)).all()
    assert "correlation/values" not in run("als.rho=0 als.lambda=0.1 als.times=none")


def test_the_smoother_regresses_each_value_on_all_others():
    """Each sweep is (42) with a regression for every station, and the result lies between the two."""
    z = Network(sites=4, times=80, gaps=0).write(model="als").values
    result = run(SMOOTH + "als.rho=0 als.lambda=1 als.refresh=1 als.leave_one_out=yes")
    estimates, weights = np.zeros((2, 2, 78, 4))
    for k, series in enumerate((z, z[::-1])):
        x = np.c_[series[:-2], series[1:-1], series[2:]]
        for i in range(4):
            forecasts, states = recursion(np.delete(x, 4 + i, axis=1), x[:, [4 + i]], 0.001, 0.2, True)
            joint = recursion(x, x, 0.001, 0.2, True)[1]
            variances = [(1 / s[3][4 + i, 4 + i] + z[:, i].var(ddof=1) * s[0]) * (1 + 12 * s[0]) for s in joint]
            estimates[k, :, i], weights[k, 1:, i] = forecasts[:, 0], 1 / np.array(variances[:-1])
        estimates[k], weights[k] = estimates[k, :: 1 - 2 * k].copy(), weights[k, :: 1 - 2 * k].copy()
    close(result["diagnostics/leave_one_out"][2:-2], np.average(estimates, 0, weights)[1:-1])


def test_gaps_maps_and_loading():
    for sites in (9, 160):
        network = Network(sites=sites, times=70)
        network.targets[0] = network.positions[0]
        network.write(model="als")
        settings = "als.neighbours=5 fit.to=2001-02-19 forecast.steps=2 map.sites=targets.csv "
        result = run(settings)
        tools.same_predictions(result, run(settings, ranks=1))
        seen = np.isfinite(network.values)
        close(result["smooth/mean"][seen], network.values[seen], 1e-15)
        assert ((result["smooth/sd"] == 0) == seen).all()
        close(result["forecast/map/upper"][:, 0], result["forecast/upper"][:, 0])
        close(result["map/upper"][:, 0], result["smooth/upper"][:, 0])
    shutil.copy("result.h5", "earlier.h5")
    tools.same_predictions(
        run("fit.load=earlier.h5 fit.to=2001-02-19 forecast.steps=2 map.sites=targets.csv"), result
    )
