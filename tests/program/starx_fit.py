"""STARX: neighbours, estimation, synthetic series, and what it refuses."""

import pathlib

import numpy as np
import scipy.spatial

import oracle
import tools
from starx_exact import RAIN, write_rain
from tools import Network, centred, close, refused, run

START = "fit.max_iterations=0 fit.standard_errors=none starx.state_covariance=diagonal "


def neighbours(positions, settings="", name="links", lag=1, geographic=False):
    network = Network(sites=len(positions), times=60, gaps=0, geographic=geographic)
    network.positions = np.array(positions, float)
    network.write(model="starx")
    return {(to, source) for at, to, source in run(START + settings)["parameters/" + name] if at == lag}


def pairs(matrix):
    return set(zip(*np.nonzero(matrix)))


def delaunay(points):
    return {(a, b) for triangle in scipy.spatial.Delaunay(points).simplices for a in triangle for b in triangle}


def test_thiessen_neighbours():
    scattered = np.random.default_rng(1).uniform(0, 10, (40, 2))
    assert neighbours(scattered) == delaunay(scattered)
    grid = np.mgrid[0:5, 0:4].reshape(2, 20).T
    rook = pairs(oracle.distances(grid, grid) <= 1)
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    assert neighbours(grid) == neighbours(0.1 * grid @ turn + [4e5, 5e6] * np.array(1e-3)) == rook
    assert neighbours(2 * grid + [176, 50], geographic=True) == rook
    order = np.array([3, 0, 5, 1, 4, 2])
    assert neighbours(np.outer(order**2, [0.1, 0.3])) == pairs(abs(order[:, None] - order) <= 1)
    well = np.r_[np.arange(12), 3, 3, 7]  # the position of each
    edges = delaunay(scattered[:12])
    assert neighbours(scattered[well]) == {
        (i, j) for i in range(15) for j in range(15) if (well[i], well[j]) in edges
    }
    assert neighbours([[0, 0], [1, 1]]) == pairs(np.ones((2, 2))) and neighbours([[0, 0]]) == {(0, 0)}


def test_each_station_is_put_alone_among_the_covariates():
    rng = np.random.default_rng(2)
    stations, gauges = rng.uniform(0, 10, (8, 2)), rng.uniform(0, 10, (15, 2))
    names = [f"g{j}" for j in range(15)]
    tools.write_table("rain.csv", ["date"] + names, ([d, *rng.random(15)] for d in tools.dates(60)))
    tools.write_sites("gauges.csv", names, gauges)
    expected = {
        (i, b) for i, at in enumerate(stations) for a, b in delaunay(np.r_[gauges, [at]]) if a == 15 != b
    }
    assert neighbours(stations, RAIN, "covariate_links", 0) == expected
    nearest = oracle.distances(stations, gauges).argmin(axis=1)
    assert neighbours(stations, RAIN + "starx.covariate_neighbours=own", "covariate_links", 0) == set(
        enumerate(nearest)
    )


def test_the_other_rules_may_differ_by_lag():
    points = np.random.default_rng(3).uniform(0, 10, (10, 2))
    distance = oracle.distances(points, points)
    pathlib.Path("pairs.csv").write_text("site,neighbour\ns001,s007\ns001,s007\ns004,s000\n")
    rules = "starx.order=6 starx.neighbours=radius:4,nearest:2,file:pairs.csv,all,own"
    expected = (
        pairs(distance <= 4),
        pairs(distance.argsort().argsort() <= 2),
        pairs(np.eye(10)) | {(1, 7), (4, 0)},
        pairs(distance >= 0),
        pairs(np.eye(10)),
        pairs(np.eye(10)),
    )
    for lag, links in enumerate(expected, 1):
        assert neighbours(points, rules, lag=lag) == links, lag


def known_model(times, gaps, sites=12, seed=1):
    """Weights on Thiessen neighbours and on rain, correlated innovations, and measurement noise."""
    rng = np.random.default_rng(seed)
    network = Network(sites, times, gaps=0)
    transition = np.zeros((sites, sites))
    for i, j in delaunay(network.positions):
        transition[i, j] = rng.uniform(0.4, 0.6) if i == j else rng.uniform(-0.05, 0.12)
    rain, gain = write_rain(times), rng.uniform(0.2, 0.5, sites)
    gauge = oracle.distances(network.positions, np.array([[1, 1], [9, 2], [5, 9]])).argmin(axis=1)
    covariance = 0.7 * np.exp(-oracle.distances(network.positions, network.positions) / 3) + 0.3 * np.eye(sites)
    x = rng.multivariate_normal(np.zeros(sites), covariance, times) + gain * rain[:times, gauge]
    x[0] += np.linalg.solve(np.eye(sites) - transition, 2 * gain) @ transition.T
    for t in range(1, times):
        x[t] += transition @ x[t - 1]
    network.values = np.where(rng.random(x.shape) < gaps, np.nan, x + rng.normal(0, 0.5, x.shape))
    return network.write(model="starx"), transition, gain, rain


KNOWN = RAIN + "starx.covariate_neighbours=own starx.state_covariance=covariogram starx.noise=scalar "


def test_simulated_weights_are_recovered_and_the_order_found():
    for gaps in (0, 0.15):
        _, transition, gain, _ = known_model(990, gaps)
        result = run(KNOWN + "starx.order=1-2 starx.covariate_order=none,0-1 fit.standard_errors=observed")
        assert (result["parameters@order"], result["parameters@covariate_order"]) == (1, 0)
        assert result["fit@stop_reason"] == "converged" and (np.diff(result["fit/loglik_trace"]) >= 0).all()
        _, to, source = result["parameters/links"].T
        z = (result["parameters/weights"] - transition[to, source]) / result["parameters/weights_se"]
        assert abs(z).max() < 3.7 and 0.75 < z.std() < 1.25 and result["parameters/weights_se"].max() < 0.1
        close(result["parameters/covariate_weights"], gain, 0.1)
        close([result["parameters/range"] / 3, result["parameters/noise_variance"][0] / 0.25], [1, 1], 0.3)
        assert 0.88 < result["scores/onestep/coverage"] < 0.92 and result["parameters@spectral_radius"] < 1


def test_the_gradient_in_the_weights_vanishes():
    network, _, _, rain = known_model(50, 0.15, sites=5)
    for form in ("diagonal", "covariogram"):
        result = run(KNOWN + f"starx.state_covariance={form} fit.tolerance=1e-13 fit.max_iterations=2000")
        assert (np.diff(result["fit/loglik_trace"]) >= 0).all()
        for step in 1e-5 * np.eye(len(result["parameters/weights"])):
            up, down = (
                oracle.starx_field(result, 50, rain, result["parameters/weights"] + side * step).loglik(
                    network.values
                )
                for side in (1, -1)
            )
            assert abs(up - down) / 2e-5 < 1e-3


def test_emsse_and_exact_em_agree_on_a_long_record():
    known_model(990, 0)
    steady, exact = (
        run(KNOWN + f"fit.tolerance=1e-9 fit.standard_errors=none starx.estimator={name}")
        for name in ("emsse", "exact")
    )
    for name in ("weights", "covariate_weights", "state_covariance", "noise_variance"):
        close(steady["parameters/" + name], exact["parameters/" + name], 0.01, name)


def test_a_ridge_shrinks_the_neighbours_weights_only():
    known_model(80, 0.1)
    free, shrunk = (run(f"transform.steps=center starx.ridge={ridge}") for ridge in (0, 1e6))
    own = free["parameters/links"][:, 1] == free["parameters/links"][:, 2]
    assert (
        abs(shrunk["parameters/weights"][~own]).max() < 1e-3 < 0.1 < abs(free["parameters/weights"][~own]).max()
    )
    assert shrunk["parameters/weights"][own].mean() > 0.4


def test_synthetic_series_keep_the_moments_and_correlations():
    known_model(990, 0)
    result = run(
        "transform.steps=standardize fit.standard_errors=none simulate.steps=1600 simulate.realizations=3"
    )
    close(result["simulate/check/simulated_moments"], result["simulate/check/record_moments"], 0.25)
    close(result["simulate/check/simulated_correlation"], result["simulate/check/record_correlation"], 0.08)
    z = (result["values"] - result["values"].mean(axis=0)) / result["values"].std(axis=0)
    close(result["simulate/check/record_correlation"][1, 0], (z[1:] * z[:-1]).mean())


def test_conditional_series_have_the_smoothers_moments():
    network = centred(sites=4, times=20, gaps=0)
    network.values[[1, 5, 5, 6, 19], [0, 1, 2, 1, 3]] = np.nan
    network.write(model="starx")
    write_rain(21)
    result = run(
        RAIN
        + "starx.neighbours=own forecast.steps=3 "
        + "simulate.steps=23 simulate.conditional=yes simulate.realizations=800"
    )
    mean, sd = (np.r_[result["smooth/" + name], result["forecast/" + name]] for name in ("mean", "sd"))
    z = ((result["simulate/values"] - mean) / sd)[:, np.isnan(np.r_[network.values, np.full((3, 4), np.nan)])]
    assert abs(z.mean(axis=0)).max() < 0.15 and abs(z.std(axis=0) - 1).max() < 0.1


def test_unstable_dynamics_are_named():
    network = centred(sites=3, times=60, gaps=0)
    network.values += 1.08 ** np.arange(60)[:, None]
    network.write(model="starx")
    result = run("starx.neighbours=own starx.damping=no")
    assert (
        result["parameters@spectral_radius"] > 1
        and "not stable" in result["stdout"]
        and "not stable" in result["stderr"]
    )


def test_an_empty_station_changes_nothing_at_the_others():
    for gaps, times, settings in (
        (0, 200, ""),
        (0.1, 200, "starx.state_covariance=full"),
        (0.1, 60, RAIN + "starx.order=2 starx.layers=layer"),
    ):
        network = centred(sites=7, times=times, gaps=0)
        truth = network.values[:, 3].copy()
        network.values[np.random.default_rng(1).random((times, 7)) < gaps] = network.values[:, 3] = np.nan
        network.write(model="starx")
        write_rain(times + 2)
        settings += " forecast.steps=2 fit.max_iterations=10 fit.standard_errors=complete_data "
        dropped, kept = run(settings + "data.drop_sites=s003"), run(settings)
        close(kept["fit@loglik"], dropped["fit@loglik"])
        groups = ("onestep", "smooth", "forecast")
        for path in (f"{group}/{name}" for group in groups for name in tools.SUMMARY):
            close(np.delete(kept[path], 3, axis=1), dropped[path], 1e-8, path)
        if "layers" not in settings:  # a full Q is extended to the station
            assert kept["parameters@state_form"] == "full"
            assert np.corrcoef(kept["smooth/mean"][:, 3], truth)[0, 1] > 0.4
        pathlib.Path("result.h5").rename("earlier.h5")
        tools.same_predictions(run(settings + "fit.load=earlier.h5"), kept)


def test_twenty_days_are_regularised_and_ranks_agree():
    centred().write(model="starx")
    folder = tools.ROOT / "input/irish-wind"
    settings = f"data.file={folder}/values.csv data.sites={folder}/sites.csv transform.steps=standardize "
    settings += "fit.max_iterations=2000 fit.standard_errors=none forecast.steps=3 "
    for days in ("data.to=1961-01-20", "data.from=1970-06-01 data.to=1970-06-20"):
        one, two = (run(settings + days, ranks) for ranks in (1, 2))
        assert "regularised" in one["stderr"] and one["fit@stop_reason"] == "converged"
        tools.same_predictions(two, one)
    assert run(settings + "data.to=1961")["parameters@ridge"] == 0


def test_no_positions_are_needed_without_distances():
    centred().write(model="starx")
    result = run(
        "data.sites= starx.neighbours=own transform.steps=standardize forecast.steps=1 simulate.steps=20"
    )
    assert result["parameters@state_form"] == "shrunk" and np.isfinite(result["forecast/upper"]).all()


def test_refusals():
    network = centred().write(model="starx")
    write_rain(20)
    refused(RAIN, "rain.csv", "do not cover", "2001-01-21")
    write_rain(28)
    refused(
        RAIN + "forecast.steps=2 starx.future_covariates=supplied", "rain.csv", "do not cover", "2001-01-29"
    )
    refused("starx.covariates=rain.csv", "sites.csv", "u has no position")
    refused("starx.estimator=emsse", "without gaps")
    refused("starx.state_covariance=full fit.to=2001-01-09", "singular")
    refused("starx.neighbours=radius", "radius:DISTANCE")
    refused("starx.order=0", "starx.order")
    network.positions[7] = network.positions[1]
    network.write(model="starx")
    refused("starx.nugget=0", "s001 and s007", "coincident")
    network.values[:, 2] = 4.2
    network.write(model="starx")
    refused("transform.steps=standardize", "s002", "constant")
    refused(["check", "p.ini"], "s002", "constant")
    names = [f"w{i}" for i in range(60000)]
    tools.write_table("values.csv", ["date"] + names, ([d] + ["1"] * 60000 for d in tools.dates(3)))
    refused("data.sites= starx.neighbours=own starx.order=20", "too large", "GB")


def test_covariates_by_name_and_by_variable():
    network = centred(sites=4, gaps=0).write(model="starx")
    names, rain = ["s000", "s001", "other"], np.random.default_rng(1).gamma(2, 1, (28, 3))
    rows = ([name, day, z, 0] for day, row in zip(tools.dates(28), rain) for name, z in zip(names, row))
    tools.write_table("weather.csv", ["site", "time", "rain", "snow"], rows)
    tools.write_sites("gauges.csv", names, network.positions[[1, 2, 3]])
    settings = "starx.covariates=weather.csv starx.covariate_sites=gauges.csv starx.covariate_neighbours=own "
    refused(settings, "weather.csv", "starx.covariate_variables")
    result = run(settings + "starx.covariate_variables=rain fit.max_iterations=1")
    assert result["parameters/covariate_links"][:, 2].tolist() == [0, 1, 1, 2]
