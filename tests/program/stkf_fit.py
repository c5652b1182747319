"""Estimation of stkf and kriging, and what they refuse."""

import numpy as np
import scipy.optimize
import scipy.stats

import oracle
import tools
from tools import Network, centred, close, refused, run

TRUTH = {"ar": [0.9, -0.3], "sill": 1.0, "range": 4.0, "nugget": 0.2, "noise_variance": 0.15}


def simulated(sites, times, gaps=0.0, seed=3, gains=1.0):
    """A draw from TRUTH."""
    network, rng = Network(sites=sites, times=times, gaps=0, seed=seed), np.random.default_rng(seed)
    covariance = np.exp(-oracle.distances(network.positions, network.positions) / 4) + 0.2 * np.eye(sites)
    signal = rng.standard_normal((times + 50, sites)) @ np.linalg.cholesky(covariance).T * gains
    for t in range(2, times + 50):
        signal[t] += 0.9 * signal[t - 1] - 0.3 * signal[t - 2]
    network.values = signal[50:] + rng.normal(0, np.sqrt(0.15), (times, sites))
    network.values[rng.random((times, sites)) < gaps] = np.nan
    return network.write(model="stkf")


def stack(result, suffix=""):
    return np.hstack([result[f"parameters/{name}{suffix}"] for name in TRUTH])


def test_the_likelihood_finds_the_order_and_the_parameters():
    """AIC takes a lag too many in about one record of six. Twice that lag's gain in likelihood is χ²(1)."""
    gains = []
    for seed in range(1, 9):
        simulated(30, 400, gaps=0.01 * (seed == 8), seed=seed)
        result = run()
        aic = result["fit/orders/aic"]
        gains.append(aic[1] - aic[2] + 2)
        assert aic[1] < aic[0] and result["fit@stop_reason"] == "converged"
        close(aic.min(), result["fit@aic"], 1e-10)
        second = result if aic.argmin() == 1 else run("stkf.order=2")
        assert (abs(stack(second) - np.hstack(list(TRUTH.values()))) < 3 * stack(second, "_se")).all(), seed
    assert scipy.stats.chi2.ppf(0.005, 8) < sum(gains) < scipy.stats.chi2.ppf(0.995, 8), gains
    close(stack(run(ranks=3)), stack(result), 1e-6)


def test_the_estimate_is_the_top_and_its_errors_are_the_curvature_there():
    network = simulated(10, 40, gaps=0.1)
    result = run("stkf.order=2 fit.tolerance=1e-10")

    def loglik(x):
        moved = dict(zip((f"parameters/{name}" for name in TRUTH), [x[:2], *x[2:]]))
        field = oracle.separable_field({**result, **moved}, network.positions, network.targets[:0], 40)
        return field.loglik(network.values)

    top, errors = stack(result), stack(result, "_se")
    steps = np.diag(errors) / 100
    slopes = [(loglik(top + a) - loglik(top - a)) * 50 for a in steps]
    assert np.abs(slopes).max() < 2e-3, slopes
    curvature = [
        [loglik(top + a - b) + loglik(top - a + b) - loglik(top + a + b) - loglik(top - a - b) for a in steps]
        for b in steps
    ]
    close(np.sqrt(np.diag(np.linalg.inv(np.array(curvature) * 2500))), np.ones(6), 0.02)


def test_moments_follow_the_paper():
    z = simulated(25, 60).values
    for estimator in ("robust", "classical"):
        result = run(f"stkf.estimator=moments stkf.order=2 stkf.variogram={estimator}")
        c = [((z[k:] - z.mean()) * (z[: 60 - k] - z.mean())).sum() / z.size for k in range(3)]
        a, b = np.linalg.solve([[c[0], c[1]], [c[1], c[0]]], c[1:])
        factor = (1 - b) / ((1 + b) * ((1 - b) ** 2 - a**2))
        distance, pairs, gamma = (result["variogram/" + name] for name in ("distance", "pairs", estimator))
        best = scipy.optimize.least_squares(
            lambda x: np.sqrt(pairs) * (gamma / (c[0] - factor * x[0] * np.exp(-distance / x[1])) - 1),
            [0.5, 3],
            xtol=1e-14,
            ftol=1e-14,
        ).x
        close(stack(result), [a, b, *best, c[0] / factor - best[0], 0], 1e-4)
        close(result["variogram/fitted"], c[0] - factor * best[0] * np.exp(-distance / best[1]), 1e-4)


def test_units_do_not_matter():
    network = simulated(15, 50, gaps=0.1)
    cases = (
        "stkf.order=2",
        "stkf.estimator=moments",
        "model.type=kriging",
        "model.type=kriging kriging.estimator=moments",
    )
    before = [run(settings) for settings in cases]
    network.positions, network.values = 1000 * network.positions + 5e6, 1e-4 * network.values
    network.write(model="stkf")
    for settings, small in zip(cases, before):
        large = run(settings)
        close(large["parameters/range"] / 1000, small["parameters/range"], 1e-4, settings)
        close(large["smooth/upper"] * 1e4, small["smooth/upper"], 1e-4, settings)


def test_validation_takes_the_empirical_covariance_where_it_helps():
    scoring = "stkf.order=2 fit.to=2001-10-27 validate.leave_out=sites validate.refit=no "
    simulated(20, 400, gains=np.where(np.arange(20) % 3, 1, -1))
    plain, blended = run(scoring), run(scoring + "stkf.empirical=auto")
    assert blended["parameters/empirical"] > 0.8
    assert blended["scores/leave_out/rmse"] < 0.9 * plain["scores/leave_out/rmse"]
    simulated(20, 400)
    assert run(scoring + "stkf.empirical=auto")["parameters/empirical"] <= 0.2


def test_a_left_out_station_is_not_its_twin():
    network = simulated(12, 20)
    network.positions[1] = network.positions[0]
    network.write(model="kriging")
    settings = "kriging.sill=2 kriging.range=4 kriging.nugget=0.5 validate.leave_out=sites "
    close(
        run(settings)["scores/leave_out/time_crv2"],
        run(settings + "validate.refit=no")["scores/leave_out/time_crv2"],
    )
    blended = run("model.type=stkf stkf.order=1 stkf.nugget=0 stkf.empirical=0.5 map.sites=targets.csv")
    assert np.isfinite(blended["map/sd"]).all()


def test_variograms_that_say_nothing_are_named():
    network = centred(sites=25, times=60, gaps=0)
    rng = np.random.default_rng(1)
    network.values = rng.standard_normal((60, 25))
    network.write(model="stkf")
    for settings in ("", "model.type=kriging", "stkf.estimator=moments"):
        assert "variogram is flat" in run(settings)["stderr"], settings
    refused("stkf.cutoff=0.01", "variogram is degenerate", "stkf.cutoff")
    refused("data.keep_sites=s001,s002", "too few distinct sites", "2 positions")
    network.values = np.outer(rng.standard_normal(60), network.positions[:, 0]) + 9
    network.write(model="kriging")
    assert "reaches no sill" in run()["stderr"]
    assert "Center them" in run("model.type=stkf stkf.order=1 data.to=2001-01-01 stkf.ar=0.5")["stderr"]
    refused("kriging.trend=linear", "variogram is degenerate", "flat at zero")
    network.positions[2:] = network.positions[0]
    network.write(model="kriging")
    refused(["check", "p.ini"], "too few distinct sites")
    refused("kriging.sill=1 kriging.range=3 kriging.nugget=0", "singular", "coincident", "kriging.nugget")


def test_settings_that_cannot_work():
    network = centred().write(model="stkf")
    refused("stkf.ar=0.7,0.4", "stkf.ar", "not stationary")
    refused("stkf.ar=0.5 stkf.order=2", "stkf.ar", "2 coefficients")
    refused("stkf.ar=half", "stkf.ar", "numbers")
    refused("stkf.estimator=moments stkf.anisotropy=auto", "stkf.anisotropy", "likelihood")
    refused("data.to=first", "too few times", "kriging")
    refused("model.type=kriging kriging.noise_variance=auto", "only their sum")
    refused("model.type=kriging kriging.mean=3", "kriging.trend = none")
    tools.write_sites("targets.csv", "abcd", network.targets)
    refused("model.type=kriging kriging.covariates=height map.sites=targets.csv", "targets.csv", "height")
    assert "1 times of the fit window have too few" in run("model.type=kriging kriging.trend=linear")["stderr"]
