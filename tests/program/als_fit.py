"""Tuning, calibration and gap filling of adaptive least squares, and its hard cases."""

import numpy as np

import oracle
import tools
from tools import Network, close, refused, run


def finite(result):
    return all(
        np.isfinite(result[f"{group}/{name}"]).all()
        for group in ("onestep", "smooth", "forecast")
        for name in ("mean", "sd")
    )


def test_the_surface_is_the_cost_and_both_searches_find_its_bottom():
    z = Network(sites=5, times=600, gaps=0).write(model="als").values
    for cost, power in (("rmse", 2), ("mae", 1)):
        settings = f"fit.from=2001-05-01 fit.to=2002-05-15 als.cost={cost} "
        result = run(settings)
        rho, ridge = result["tuning/surface/rho"][6], result["tuning/surface/lambda"][2]
        errors = (run(settings + f"als.rho={rho!r} als.lambda={ridge!r}")["onestep/mean"] - z)[120:500]
        close(result["tuning/surface/values"][6, 2], (abs(errors) ** power).mean() ** (1 / power))
        assert result["tuning/cost"].min() < result["tuning/surface/values"].min()
        close(result["parameters/lambda"], result["tuning/lambda"][result["tuning/cost"].argmin()])
    chains = run(settings + "als.tuning=metropolis")
    close(chains["tuning/cost"].min(), result["tuning/cost"].min(), 1e-3)
    close(run(settings + "als.tuning=metropolis", ranks=3)["tuning/cost"], chains["tuning/cost"])
    assert (run(settings + "als.rho=0.001")["tuning/rho"] == 0.001).all()


def test_later_values_reach_neither_the_tuning_nor_earlier_forecasts():
    network = Network(times=90).write(model="als")
    before = run("fit.to=2001-03-01")
    network.values[70:] = np.where(np.isnan(network.values[70:]), 30, network.values[70:] * 2)
    network.write(model="als")
    after = run("fit.to=2001-03-01")
    for path in (path for path in before if path.startswith(("parameters/", "tuning/"))):
        np.testing.assert_array_equal(after[path], before[path], path)
    close(after["onestep/upper"][:71], before["onestep/upper"][:71], 1e-12)


def test_intervals_cover_in_gaps_and_ahead():
    network = Network(sites=12, times=1500, gaps=0)
    truth, hidden = network.values.copy(), np.random.default_rng(1).random((1500, 12)) < 0.1
    hidden[700:760, :3] = True
    network.values[hidden] = np.nan
    network.write(model="als")
    result = run("fit.to=2003 forecast.steps=12")
    inside = (result["smooth/lower"] < truth) & (truth < result["smooth/upper"])
    assert 0.87 < inside[hidden].mean() < 0.93 and 0.88 < result["scores/onestep/coverage"] < 0.92
    distance = oracle.distances(network.positions, network.positions)
    anomalies, weights = (
        network.values - np.nanmean(network.values, axis=0),
        1 / (distance**2 + 1e9 * np.eye(12)),
    )
    weighted = np.nan_to_num(anomalies) @ weights / (~hidden @ weights) + np.nanmean(network.values, axis=0)
    assert (result["smooth/mean"] - truth)[hidden].std() < 0.9 * (weighted - truth)[hidden].std()
    close(result["forecast/sd"][-1].mean() / truth.std(axis=0).mean(), 1, 0.08)


def test_no_ridge_with_too_few_times_or_a_constant_site():
    for sites, times in ((6, 8), (30, 40), (6, 200), (30, 200)):
        network = Network(sites=sites, times=times, gaps=0)
        network.values[:, 1] = 5
        network.write(model="als")
        for variant in ("centered", "uncentered", "local"):
            result = run(f"als.lambda=0 als.rho=0 als.variant={variant} forecast.steps=2")
            assert finite(result) and "without a ridge" in result["stderr"]
            x = np.c_[network.values[1:-1], network.values[:-2]]
            if variant == "uncentered":
                close(
                    result["onestep/mean"][-1],
                    x[-1] @ np.linalg.lstsq(x[:-1], network.values[2:-1], 1e-10)[0],
                    1e-3,
                )
    network.values[:] = 5
    network.values[3:9, 2] = np.nan
    network.write(model="als")
    close(run("forecast.steps=2")["forecast/mean"], np.full((2, 30), 5))


def test_what_it_refuses():
    Network(times=12).write(model="als")
    refused("als.lags=12 als.rho=0 als.lambda=1", "too few times", "als.lags = 12")
    refused("fit.to=2001-01-03", "too few times", "fit window")
    refused("als.variant=local als.neighbours=2", "als.neighbours")
    refused("als.season_amplitude=3", "als.season_period")
    refused("als.seed=3", "metropolis")
    refused("simulate.steps=5", "cannot be simulated")
    refused("data.sites= als.neighbours=2", "position")


def test_intervals_allow_for_covariates_that_are_forecast():
    network, rain = Network(sites=4, times=403, gaps=0), np.random.default_rng(2).normal(0, 5, 403)
    network.values = (network.values + rain[:, None])[:400]
    network.write(model="als")
    tools.write_table("rain.csv", ["date", "rain"], zip(tools.dates(403), rain))
    settings = "als.covariates=rain.csv als.covariate_sites= als.covariate_lags=2 forecast.steps=3 "
    assert (run(settings)["forecast/sd"] < 2).all()
    close(run(settings + "als.future_covariates=forecast")["forecast/sd"], np.full((3, 4), 5.2), 0.15)


def test_a_station_without_values_follows_those_near_it():
    network = Network(sites=10, times=200, gaps=0)
    network.positions[0] = network.positions[1] + 0.01
    network.values[:, 0] = np.nan
    network.write(model="als")
    close(run()["smooth/mean"][:, 0], network.values[:, 1], 0.01)
    refused("data.sites= validate.leave_out=sites", "positions")
