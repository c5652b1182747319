"""Everything that a STARX result holds, against the joint Gaussian of its own stored parameters."""

import shutil

import numpy as np

import oracle
import tools
from tools import centred, close, run

LEADS = 3
COMMON = f"fit.max_iterations=4 fit.standard_errors=none forecast.steps={LEADS} map.sites=targets.csv "
RAIN = "starx.covariates=rain.csv starx.covariate_sites=gauges.csv starx.covariate_steps=none "


def write_rain(times):
    """Three gauges from two days before the record on. Those days are returned last, at negative indices."""
    rain = np.random.default_rng(5).gamma(2, 1, (times + 2, 3))
    tools.write_table(
        "rain.csv", ["date", "u", "v", "w"], ([d, *z] for d, z in zip(tools.dates(999, "2000-12-30"), rain))
    )
    tools.write_sites("gauges.csv", "uvw", np.array([[1, 1], [9, 2], [5, 9]]))
    return np.roll(rain, -2, axis=0)


def check(network, settings, estimator):
    network.write(model="starx")
    times = len(network.values) + LEADS
    rain = write_rain(times)
    result = run(COMMON + settings)
    assert result["parameters@estimator"] == estimator
    used = np.flatnonzero(result.get("parameters/layer", np.ones(len(network.names))) == 1)
    field = oracle.starx_field(result, times, rain)
    tools.matches_field(
        result,
        oracle.with_kriged_targets(field, result, network.positions, network.targets, used),
        network.values,
    )
    n = len(network.names)
    close(result["forecast/covariance"][-1], field.given(network.values)[1][-n:, -n:])
    close(result["diagnostics/forecast_error/site_mean"][1:], result["forecast/signal_sd"].mean(axis=1))
    return result


def test_gaps_and_covariates():
    check(centred(), "starx.state_covariance=diagonal", "exact")
    check(centred(), "starx.state_covariance=covariogram", "exact")
    result = check(centred(times=40), RAIN + "starx.order=2 starx.covariate_order=1 fit.to=2001-02-05", "exact")
    assert set(result["parameters/links"][:, 0]) == {1, 2} and set(
        result["parameters/covariate_links"][:, 0]
    ) == {0, 1}


def test_complete_data():
    check(centred(gaps=0, geographic=True), "", "emsse")
    check(centred(gaps=0, geographic=True), "starx.ridge=0 starx.damping=no", "emsse")
    check(
        centred(gaps=0, times=50),
        RAIN + "starx.order=2 starx.covariate_order=2 starx.state_covariance=shrunk",
        "emsse",
    )
    network = centred(gaps=0)
    network.values[[25, 26], [1, 2]] = np.nan
    check(network, "fit.to=2001-01-24 starx.noise_variance=0", "emsse")


def test_more_ranks_than_sites_and_a_full_noise():
    network = centred(sites=3, gaps=0)
    network.values[[3, 4, 9], [0, 1, 1]] = np.nan
    check(network, "starx.noise=full starx.state_covariance=full starx.order=2", "exact")


def test_layers():
    result = check(centred(sites=12, times=36), RAIN + "starx.layers=layer starx.covariate_order=1", "exact")
    layer, (_, to, source) = result["parameters/layer"], result["parameters/layer_links"].T
    assert (layer[to] == layer[source] + 1).all() and set(layer[to]) == {2, 3}
    assert (result["parameters/state_covariance"][layer[:, None] != layer] == 0).all()


def test_forecast_covariates_carry_their_errors():
    network = centred(sites=4, gaps=0).write(model="starx")
    rain = write_rain(28 + LEADS)
    result = run(COMMON + RAIN + "starx.covariate_order=1 starx.future_covariates=forecast")
    anomaly = rain[:28] - rain[:28].mean(axis=0)
    memory = (anomaly[1:] * anomaly[:-1]).sum(axis=0) / (anomaly**2).sum(axis=0)
    rain[28:31] = rain[:28].mean(axis=0) + anomaly[-1] * memory ** np.arange(1, 4)[:, None]
    field = oracle.starx_field(result, 31, rain)
    mean, covariance = field.given(network.values)
    for shock in (anomaly[1:] - memory * anomaly[:-1]) / np.sqrt(27):
        for start in (28, 29, 30):
            moved = rain.copy()
            moved[start:31] += shock * memory ** np.arange(31 - start)[:, None]
            effect = oracle.starx_field(result, 31, moved).mean - field.mean
            covariance = covariance + np.outer(effect, effect)
    close(result["forecast/mean"], mean[28:])
    close(
        result["forecast/covariance"], [covariance[4 * t : 4 * t + 4, 4 * t : 4 * t + 4] for t in (28, 29, 30)]
    )


def test_orders_side_by_side_are_the_fits_alone_and_load_again():
    network = centred(times=60).write(model="starx")
    write_rain(63)
    settings = COMMON + RAIN.replace("=none", "=standardize") + "starx.layers=layer starx.neighbours=nearest:1 "
    table = run(settings + "starx.order=1-2 starx.covariate_order=none,0 starx.criterion=aic")
    for k, (own, covariate) in enumerate([(1, "none"), (2, "none"), (1, 0), (2, 0)]):
        alone = run(settings + f"starx.order={own} starx.covariate_order={covariate}", ranks=1)
        close(
            [table["fit/orders/aic"][k], table["fit/orders/bic"][k]], [alone["fit@aic"], alone["fit@bic"]], 1e-9
        )
        if k == table["fit/orders/aic"].argmin():
            tools.same_predictions(table, alone, 1e-7)
            close(table["fit/loglik_trace"], alone["fit/loglik_trace"], 1e-9)
    assert table["stdout"].count("*") == 1
    shutil.copy("result.h5", "earlier.h5")
    network.write(slice(None, None, -1), model="starx")
    loaded = run(COMMON + RAIN + "fit.load=earlier.h5")
    close(loaded["fit@loglik"], alone["fit@loglik"], 1e-11)
    close(loaded["forecast/map/upper"], alone["forecast/map/upper"])
    close(loaded["smooth/mean"], alone["smooth/mean"][:, ::-1])


def test_the_steady_start_holds_at_its_own_date_only():
    network = centred(gaps=0)
    network.values[0, 3] = np.nan
    result = check(network, RAIN + "fit.from=2001-01-08 starx.neighbours=own", "emsse")
    close(result["parameters/initial_mean"], network.values[7:].mean(axis=0))
    close(result["parameters/initial_covariance"], np.diag(result["parameters/site_variance"]))
    cut = run(COMMON + RAIN + "data.from=2001-01-08 starx.neighbours=own")
    close(result["fit@loglik"], cut["fit@loglik"], 1e-10)
    settings = COMMON + RAIN + "starx.future_covariates=forecast starx.neighbours=own "
    fitted = run(settings + "fit.from=2001-01-08")
    shutil.copy("result.h5", "earlier.h5")
    close(run(settings + "fit.load=earlier.h5 fit.from=2001-01-08")["fit@loglik"], fitted["fit@loglik"])
    tools.same_predictions(run(settings + "fit.load=earlier.h5"), fitted)
