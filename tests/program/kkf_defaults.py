"""What the KKF's defaults add to the paper's plain form: shrunk dynamics, levels, and errors that persist."""

import shutil

import h5py
import numpy as np

import kkf_fit
import oracle
import tools
import update
from tools import PLAIN_KKF, Network, close, run

QUICK = "kkf.range=5 fit.standard_errors=none fit.tolerance=1e-4 "


def rmse(errors):
    return np.sqrt(np.nanmean(errors**2))


def coverage(result, group, truth):
    inside = (result[f"{group}/lower"] <= truth) & (truth <= result[f"{group}/upper"])
    return inside[np.isfinite(truth)].mean()


def slow_network(sites, times, gaps=0.0):
    """A field that is rough in space and slow in time, measured closely."""
    network, rng = Network(sites, times, gaps=0), np.random.default_rng(2)
    root = np.linalg.cholesky(np.exp(-oracle.distances(network.positions, network.positions) / 3))
    signal = rng.standard_normal((times, sites)) @ root.T
    for t in range(1, times):
        signal[t] = 0.85 * signal[t - 1] + np.sqrt(1 - 0.85**2) * signal[t]
    network.values = signal + rng.normal(0, 0.15, signal.shape)
    network.values[rng.random(signal.shape) < gaps] = np.nan
    return network


def test_a_slow_field_is_forecast_better_than_by_persistence():
    slow_network(120, 300).write()
    settings = QUICK + "transform.steps=center fit.to=2001-07-19 "
    result, plain = run(settings), run(settings + PLAIN_KKF)
    assert result["scores/onestep/rmse"] < result["scores/persistence/rmse"] < plain["scores/onestep/rmse"]
    assert 0.86 < result["scores/onestep/coverage"] < 0.94
    assert result["parameters@noise"] == "persistent" and "persists in time" in result["stdout"]


def test_fills_use_a_stations_own_neighbouring_times():
    network = slow_network(60, 200)
    hidden = np.random.default_rng(3).random((200, 60)) < 0.1
    hidden[99, :6], hidden[100:130, :6] = False, True
    truth = np.where(hidden, network.values, np.nan)
    network.values[hidden] = np.nan
    network.write()
    result, white = (run(QUICK + f"kkf.principal_fields=8 kkf.noise={kind}") for kind in ("auto", "diagonal"))
    assert rmse(result["smooth/mean"] - truth) < 0.8 * rmse(white["smooth/mean"] - truth)
    assert 0.86 < coverage(result, "smooth", truth) < 0.95
    assert (result["smooth/sd"][115, :6] > 1.2 * result["smooth/sd"][100, :6]).all()


def test_the_stations_levels_need_no_transform():
    network = slow_network(30, 200, gaps=0.1)
    network.values += 4500 + np.random.default_rng(4).normal(0, 100, 30)
    network.write()
    settings = QUICK + "kkf.principal_fields=4 fit.to=2001-05-30 "
    raw, centered = run(settings), run(settings + "transform.steps=center")
    assert "parameters/site_effect" in raw and "parameters/site_effect" not in centered
    assert raw["scores/onestep/rmse"] < 1.02 * centered["scores/onestep/rmse"]
    assert "parameters/site_effect" not in run(settings + "kkf.site_effect=off fit.max_iterations=1")


def test_covariates_explain_the_levels_on_a_map():
    network = Network(sites=20, times=60)
    network.values += 0.05 * network.height
    network.write()
    settings = QUICK + "kkf.principal_fields=2 kkf.covariates=height map.sites=targets.csv "
    result = run(settings + "kkf.site_effect=yes")
    assert np.abs(result["map/mean"].mean(axis=0) - 12 - 0.05 * network.target_height).max() < 2
    assert abs(result["smooth/mean"][:, 10].mean() - 12 - 0.05 * network.height[10]) < 2  # it has no values
    shutil.copy("result.h5", "earlier.h5")
    tools.same_predictions(run(settings + "fit.load=earlier.h5"), result)


def test_a_long_record_of_the_plain_model_gets_the_plain_form():
    network, fields, transition, covariance = kkf_fit.known_model(25, 1500)
    kkf_fit.simulate(network, fields, transition, covariance, np.diag(np.linspace(0.1, 0.5, 25)), 2)
    settings = "kkf.principal_fields=2 kkf.range=3 fit.tolerance=1e-10 "
    result = run(settings)
    assert (result["parameters@dynamics"], result["parameters@noise"]) == ("unconstrained", "diagonal")
    tools.same_predictions(result, run(settings + PLAIN_KKF), 1e-4)

    shrunk, diagonal = (run(settings + f"kkf.dynamics={kind}") for kind in ("shrunk", "diagonal"))
    errors = [np.abs(r["parameters/transition"] - transition).max() for r in (shrunk, diagonal)]
    assert errors[0] < errors[1] / 2 and diagonal["fit@loglik"] < shrunk["fit@loglik"] < result["fit@loglik"]

    network.values[:200, 2:] = np.nan
    network.write()
    assert run(settings)["parameters@dynamics"] == "shrunk"


def test_explosive_dynamics_are_damped():
    network = Network(times=40, gaps=0)
    network.values += 1.15 ** np.arange(40)[:, None]
    network.write()
    for order in (1, 2):
        result = run(QUICK + f"kkf.principal_fields=1 kkf.order={order} forecast.steps=40")
        close(np.abs(np.linalg.eigvals(result["parameters/transition"])).max(), 1)
        steps = np.abs(np.diff(result["forecast/mean"], axis=0))  # two lags carry the rise on for a while
        assert "damped" in result["stderr"] and steps[-1].max() < 0.01 * np.diff(network.values, axis=0).max()


def test_errors_that_wander_keep_their_intervals():
    """Within the fit window, a random walk shows only a part of how far it goes."""
    network, rng = Network(150, 72, gaps=0), np.random.default_rng(5)
    network.values = rng.standard_normal((72, 150)).cumsum(axis=0)
    later, network.values = network.values[60:], network.values[:60]
    network.write()
    result = run(QUICK + "kkf.principal_fields=1 forecast.steps=12")
    assert 0.8 < coverage(result, "forecast", later) < 0.97


def test_pm10_is_mapped_in_its_sparse_years():
    folder = tools.ROOT / "input/german-pm10"
    table = np.genfromtxt(folder / "values.csv", delimiter=",", names=True, max_rows=1461)
    sites = np.genfromtxt(folder / "sites.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    names, positions = sites[sites.dtype.names[0]], np.c_[sites["lon"], sites["lat"]]
    values = np.stack([table[name] for name in names], axis=1)
    out = np.arange(len(names)) % 4 == 0
    weights = oracle.distances(positions[~out], positions[out], True) ** -2.0
    with np.errstate(invalid="ignore"):
        inverse_distance = np.nan_to_num(values[:, ~out]) @ weights / (np.isfinite(values[:, ~out]) @ weights)
    truth = np.where(np.isnan(inverse_distance), np.nan, values[:, out])
    Network().write()
    result = run(
        f"data.file={folder}/values.csv data.sites={folder}/sites.csv map.sites={folder}/sites.csv "
        f"data.drop_sites={','.join(names[out])} transform.steps=standardize kkf.principal_fields=20 "
        "data.to=2001 kkf.range=200 fit.standard_errors=none fit.tolerance=1e-4"
    )
    assert rmse(result["map/mean"][:, out] - truth) < 1.05 * rmse(inverse_distance - truth)


def test_persistent_errors_are_updated_loaded_and_spread_over_ranks():
    settings = update.COMMON + update.KKF + "kkf.noise=persistent "
    update.chain(slow_network(9, 62, gaps=0.2), settings, (50, 61), ranks=(2, 1, 3))
    network = slow_network(140, 50, gaps=0.2).write()  # more stations than a rank takes at once
    settings = QUICK + "kkf.principal_fields=3 forecast.steps=2 simulate.steps=9 "
    one, two = run(settings, ranks=1), run(settings + "parallel.time_blocks=2", ranks=2)
    assert one["parameters@noise"] == "persistent"
    tools.same_predictions(two, one, 1e-7)
    close(two["simulate/values"], one["simulate/values"], 1e-6)
    shutil.copy("result.h5", "earlier.h5")
    network.write(slice(None, None, -1))
    close(run("fit.load=earlier.h5")["smooth/upper"], two["smooth/upper"][:, ::-1])
    with h5py.File("earlier.h5", "r+") as file:
        file["parameters/persistent_share"][3] = 1.5
    tools.refused("fit.load=earlier.h5", "persistent_share", "not valid")


def test_draws_have_the_persistent_errors():
    network, count = slow_network(4, 150).write(), 1500
    result = run(
        QUICK + f"kkf.principal_fields=0 kkf.site_effect=no simulate.steps=8 simulate.realizations={count}"
    )
    field = oracle.kkf_field(result, network.positions, result["parameters/fields"], 8)
    variance = result["parameters/noise_variance"]
    share, ar, lasting = (result["parameters/persistent_" + name] for name in ("share", "ar", "variance"))
    covariance = field.covariance + np.kron(np.eye(8), field.noise)
    for i in range(4):
        lags = np.abs(np.arange(8)[:, None] - np.arange(8))
        covariance[i::4, i::4] += lasting[i] * ar[i] ** lags - share[i] * variance[i] * np.eye(8)
    draws = result["simulate/values"].reshape(count, -1) - field.mean
    white = np.linalg.solve(np.linalg.cholesky(covariance), draws.T)
    assert share.min() > 0.5 and abs(np.cov(white) - np.eye(32)).max() < 5.5 / np.sqrt(count)
