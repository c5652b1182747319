"""All that a result of stkf or kriging holds, against the joint Gaussian of its own stored parameters."""

import shutil

import numpy as np
import scipy.stats

import oracle
import tools
from tools import Network, centred, close, run

LEADS = 3
COMMON = f"fit.max_iterations=2 fit.standard_errors=none forecast.steps={LEADS} map.sites=targets.csv "
FIXED = "stkf.sill=0.8 stkf.range=5 stkf.nugget=0.15 "
LEAVE_OUT = "validate.leave_out=sites validate.refit=no validate.from=first "
BASIN = "map.basins=basin.csv "
ORDERS = ("0.7", "0.9,-0.3", "0.5,0.4,-0.25")


def write_basin(network):
    """A polygon around all targets."""
    corners = network.place(np.array([[-1, -1], [11, -1], [11, 11], [-1, 11]]))
    tools.write_sites("basin.csv", "pqrs", corners, network.geographic)


def matches_crv(result, values, mean, variance):
    error = np.where(np.isnan(values), np.nan, values - mean)
    ratio = error / np.sqrt(variance)
    close(result["scores/leave_out/crv1"], np.nanmean(ratio))
    close(result["scores/leave_out/crv2"], np.sqrt(np.nanmean(ratio**2)))
    close(result["scores/leave_out/crv3"], np.sqrt(np.nanmean(error**2)))
    close(result["scores/leave_out/time_crv3"][-1], np.sqrt(np.nanmean(error[-1] ** 2)))


def check(network, settings, stamps=None, seasons=None):
    network.write(model="stkf", stamps=stamps)
    write_basin(network)
    result = run(COMMON + LEAVE_OUT + BASIN + settings)
    times, n = network.values.shape
    field = oracle.separable_field(result, network.positions, network.targets, times + LEADS, seasons)
    tools.matches_field(result, field, network.values)

    mean, covariance = field.given(network.values)
    sums = np.kron(np.eye(times + LEADS), np.r_[np.zeros(n), np.full(4, 0.25)])
    close(np.r_[result["basin/mean"], result["forecast/basin/mean"]][:, 0], sums @ mean.ravel())
    close(
        np.r_[result["basin/sd"], result["forecast/basin/sd"]][:, 0] ** 2, np.diag(sums @ covariance @ sums.T)
    )

    hidden = [
        field.summary(np.where(np.arange(n) == i, np.nan, network.values))[:2, :times, i] for i in range(n)
    ]
    matches_crv(result, network.values, *np.stack(hidden, axis=2))
    return result


def test_orders_gaps_and_noise_on_both_routes():
    for ar in ORDERS:
        for gaps in (0, 0.2):
            for noise in (0, 0.3):
                for route in ("correction", "filter") if gaps else ("auto",):
                    network = centred(sites=6, times=12, gaps=gaps, seed=len(ar))
                    check(network, FIXED + f"stkf.ar={ar} stkf.noise_variance={noise} stkf.route={route}")


def test_a_record_longer_than_the_filter_remembers():
    network = centred(sites=4, times=110, gaps=0)
    network.values[np.random.default_rng(2).random((110, 4)) < 0.1] = np.nan
    network.values[20:70, 1] = network.values[40:55] = np.nan
    check(network, FIXED + "stkf.ar=0.9,-0.1 stkf.noise_variance=0.05 stkf.route=correction")
    check(
        centred(sites=3, times=70, gaps=0), FIXED + "stkf.ar=0.6 stkf.noise_variance=0.05 stkf.route=correction"
    )


def test_a_long_map_goes_by_stretches():
    network = centred(sites=3, times=560, gaps=0)
    network.values[np.random.default_rng(2).random((560, 3)) < 0.3] = np.nan
    network.write(model="stkf")
    for route in ("correction", "filter"):
        result = run(FIXED + f"map.sites=targets.csv stkf.ar=0.5 stkf.noise_variance=0.1 stkf.route={route}")
        expected = oracle.separable_field(result, network.positions, network.targets[:1], 560).summary(
            network.values
        )
        close([result["map/mean"][:, 0], result["map/sd"][:, 0] ** 2], expected[:2, :, 3], 1e-10)


def test_fitted_models_and_a_target_on_a_station():
    network = centred(geographic=True)
    network.targets[0] = network.positions[1]
    check(network, "stkf.covariogram=matern stkf.shape=1.5 fit.to=2001-01-24 stkf.mean=0.3")
    network = centred()
    network.positions[2] = network.targets[1] = network.positions[3]
    check(network, "stkf.order=2 stkf.anisotropy=0.5 stkf.angle=30 stkf.estimator=moments")


def test_an_empirical_covariance_and_its_load():
    network = centred(times=20)
    fitted = check(network, "stkf.order=2 stkf.empirical=0.6")
    shutil.copy("result.h5", "earlier.h5")
    network.write(slice(None, None, -1), model="stkf")
    loaded = run(COMMON + "fit.load=earlier.h5")
    close(loaded["fit@loglik"], fitted["fit@loglik"], 1e-11)
    close(loaded["forecast/map/upper"], fitted["forecast/map/upper"])

    plain = {key: value for key, value in fitted.items() if key != "parameters/state_covariance"}
    field = oracle.separable_field(plain, network.positions, network.targets[:0], 22)
    mean, covariance = field.given(np.r_[np.full((2, 9), np.nan), network.values])
    a, b = fitted["parameters/ar"]
    steps = np.kron(np.eye(20, 22, 2) - a * np.eye(20, 22, 1) - b * np.eye(20, 22), np.eye(9))
    seen, prior = (
        np.einsum("titj->ij", (steps @ moments @ steps.T).reshape(20, 9, 20, 9)) / 20
        for moments in (covariance + np.outer(mean, mean), field.covariance)
    )
    close(fitted["parameters/state_covariance"], 0.6 * seen + 0.4 * prior)


def test_seasons_are_replicates():
    days = ["02-25", "03-04", "03-11", "03-18"]
    stamps = [f"{year}-{day}" for year in (2003, 2004, 2005) for day in days][1:-1]
    seasons = [int(stamp[:4]) for stamp in stamps] + [2005, 2006, 2006]
    for route, sites in (("correction", 70), ("filter", 6)):
        network = centred(sites=sites, times=10)
        network.values[3:7, sites // 3 :] = np.nan
        result = check(
            network, FIXED + f"stkf.ar=0.5,0.3 stkf.noise_variance=0.1 stkf.route={route}", stamps, seasons
        )
    assert tools.labels(result["forecast/time"]) == ["2005-03-18", "2006-02-25", "2006-03-04"]


def test_an_unknown_mean():
    network = Network(sites=6, times=12).write(model="stkf")
    write_basin(network)
    for route in ("correction", "filter"):
        result = run(COMMON + BASIN + FIXED + f"stkf.mean=auto stkf.order=2 stkf.route={route}")
        field = oracle.separable_field(result, network.positions, network.targets, 12 + LEADS)
        values = np.r_[np.c_[network.values, np.full((12, 4), np.nan)].ravel(), np.full(10 * LEADS + 1, np.nan)]
        sums = np.r_[np.eye(150), [np.isin(np.arange(150), range(116, 120)) / 4]]
        covariance, noise = sums @ field.covariance @ sums.T, result["parameters/noise_variance"]
        expected = oracle.universal_kriging(covariance, noise, np.ones((151, 1)), values)
        for name, power, table in zip(("mean", "signal_sd"), (1, 2), expected):
            rows = [
                np.c_[result[f"{a}/{name}"], result[f"{b}/{name}"]]
                for a, b in (("smooth", "map"), ("forecast", "forecast/map"))
            ]
            close(np.r_[np.ravel(np.vstack(rows)), result["basin/" + name.split("_")[-1]][-1]] ** power, table)
        close(result["fit@loglik"], field.loglik(network.values), 1e-10)


def test_simple_kriging():
    network = Network(times=60).write(model="kriging")
    result = run(COMMON + "kriging.trend=none kriging.noise_variance=0.1 output.threshold=12.5")
    close(result["parameters/mean"], np.nanmean(network.values))
    field = oracle.separable_field(result, network.positions, network.targets, 60 + LEADS)
    tools.matches_field(result, field, network.values)
    close(result["map/exceedance"], scipy.stats.norm.sf(12.5, result["map/mean"], result["map/sd"]))


def test_ordinary_and_universal_kriging():
    network = Network(sites=14, times=6, gaps=0.1)
    network.values[2] = network.values[1] + 1
    network.write(model="kriging")
    write_basin(network)
    places, height = np.r_[network.positions, network.targets], np.r_[network.height, network.target_height]
    for settings in ("", "kriging.trend=linear kriging.covariates=height kriging.noise_variance=0.2"):
        result = run(COMMON + LEAVE_OUT + BASIN + settings)
        space = oracle.separable_field(result, network.positions, network.targets, 1).covariance
        sums = np.r_[np.eye(18), [np.r_[np.zeros(14), np.full(4, 0.25)]]]
        space, trend = sums @ space @ sums.T, sums @ oracle.trend_terms(result, places, height)
        noise, seen = result["parameters/noise_variance"], [0, 1, 2, 4, 5]
        mean, variance, loglik = zip(
            *(oracle.universal_kriging(space, noise, trend, network.values[t]) for t in seen)
        )
        close(np.c_[result["smooth/mean"], result["map/mean"], result["basin/mean"]][seen], mean)
        close(
            np.c_[result["smooth/signal_sd"], result["map/signal_sd"], result["basin/sd"]][seen] ** 2, variance
        )
        close(result["fit@loglik"], sum(loglik), 1e-10)
        close(result["forecast/map/upper"][1], result["map/upper"][3])
        close(result["onestep/upper"][0], result["smooth/upper"][3])
        assert (result["map/sd"][3] > result["map/sd"][4]).all()

        hidden = np.zeros((2, 6, 14))
        for t in seen:
            for i in range(14):
                values = np.where(np.arange(14) == i, np.nan, network.values[t])
                hidden[:, t, i] = np.array(oracle.universal_kriging(space, noise, trend, values)[:2])[:, i]
        matches_crv(result, network.values, hidden[0], hidden[1] + noise + np.isnan(network.values))
    shutil.copy("result.h5", "earlier.h5")
    tools.same_predictions(run(COMMON + "fit.load=earlier.h5"), result)
