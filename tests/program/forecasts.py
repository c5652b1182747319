"""Far forecasts: damped where the dynamics run away, and with intervals that hold where the record wanders."""

import shutil

import numpy as np

import oracle
import tools
import update
from tools import Network, centred, close, run

QUICK = "fit.standard_errors=none forecast.steps=12 "
STKF = "model.type=stkf stkf.order=1 "


def wandering(sites=12, times=200, seed=1, gaps=0.05):
    """Levels whose changes last for many steps and grow with time, as those of wells in a changing climate."""
    network, rng = Network(sites, times, seed, gaps=0), np.random.default_rng(seed)
    changes = rng.standard_normal((times, sites)) * np.linspace(0.5, 1.5, times)[:, None]
    for t in range(1, times):
        changes[t] += 0.7 * changes[t - 1]
    network.values = changes.cumsum(axis=0) + rng.normal(0, 0.3, changes.shape)
    network.values[rng.random(changes.shape) < gaps] = np.nan
    return network


def within_range(forecast, values):
    low, high = np.nanmin(values), np.nanmax(values)
    return low - (high - low) / 2 < forecast.min() and forecast.max() < high + (high - low) / 2


def test_far_intervals_hold_on_a_wandering_record():
    wandering(sites=16, gaps=0).write()
    settings = "compare.models=stkf,starx,als stkf.order=1 transform.steps=center compare.leads=12 "
    settings += "compare.origins=16 compare.folds=none compare.rounds=0 "
    plain, widened = (tools.compare(settings + f"forecast.widen={word}") for word in ("no", "auto"))
    models = [plain["methods"].index(model) for model in ("stkf", "starx", "als")]
    before, after = (table["comparison/coverage"][0, models] for table in (plain, widened))
    assert (before < 0.8).all() and (0.8 < after).all() and (after < 0.97).all(), (before, after)
    close(widened["comparison/rmse"][0], plain["comparison/rmse"][0], 0)


def test_only_far_variances_are_raised_also_on_the_map():
    network = wandering()
    network.targets[0] = network.positions[3]
    network.write(model="als")
    settings = QUICK + update.ALS + "map.sites=targets.csv map.times=last "
    plain, widened = run(settings + "forecast.widen=no"), run(settings)
    assert "wanders" in widened["stdout"] and "wanders" not in plain["stdout"]
    tools.same_predictions(widened, plain, 0, ("onestep", "smooth", "map"))
    for group in ("forecast", "forecast/map"):
        close(widened[f"{group}/mean"], plain[f"{group}/mean"], 0)
        ratio = widened[f"{group}/sd"] / plain[f"{group}/sd"]
        assert (ratio[0] == 1).all() and ratio.min() >= 1 and ratio[-1].max() > 1.2
    close(widened["forecast/map/sd"][:, 0], widened["forecast/sd"][:, 3])
    tools.same_predictions(run(settings, ranks=1), widened)


def test_a_load_and_an_update_widen_alike():
    result = update.chain(wandering(sites=5, times=150), update.COMMON + STKF + "forecast.steps=9", (120, 147))
    assert "wanders" in result["stdout"]
    plain = run("model.type=stkf fit.load=first.h5 forecast.steps=9 forecast.widen=no")
    assert (result["forecast/sd"][-1] > 1.2 * plain["forecast/sd"][-1]).any()


def test_a_record_that_returns_is_left_alone():
    network = Network(times=300)
    cycle = 5 * np.sin(2 * np.pi * np.arange(300) / 12)[:, None]
    months = [str(np.datetime64("1990-01") + t) + "-01" for t in range(300)]
    for values in (network.values, network.values + cycle):
        network.values = values
        network.write(stamps=months)
        assert "parameters/wander_squares" not in run(update.ALS)
    network.values = np.sin(2 * np.pi * np.arange(500) / 365)[:, None] + 0.02 * Network(times=500).values
    network.write()
    assert "parameters/wander_squares" not in run(update.ALS)
    for name, to in (("irish-wind", 1961), ("irish-wind", 1966), ("german-pm10", 2000)):
        folder = tools.ROOT / "input" / name
        data = f"data.file={folder}/values.csv data.sites={folder}/sites.csv data.to={to} "
        assert "parameters/wander_squares" not in run(data + "model.type=kriging fit.standard_errors=none")


def exploding():
    """One station begins to rise at the record's end."""
    network = centred(sites=6, times=80, gaps=0)
    network.values[-10:, 0] += 1.4 ** np.arange(10)
    return network


def chained():
    """Each station repeats the one before, three times as large. All were quiet until the first moved."""
    network, rng = centred(sites=6, times=80, gaps=0), np.random.default_rng(1)
    z = network.values = rng.standard_normal((80, 6)) * 0.1
    for t in range(1, 80):
        z[t, 1:] += 3 * z[t - 1, :-1]
    z /= z.std(axis=0)
    z[-1, 0] = 12
    return network


def test_als_damps_forecasts_that_run_away():
    network = exploding().write(model="als")
    settings = QUICK + "als.lags=1 als.rho=0.01 als.lambda=0.1 "
    plain, damped = run(settings + "als.damping=no"), run(settings)
    assert not within_range(plain["forecast/mean"], network.values) and "damped" not in plain["stderr"]
    assert within_range(damped["forecast/mean"], network.values) and "damped" in damped["stderr"]
    assert damped["diagnostics/damping"][0] > 0
    tools.same_predictions(damped, plain, 0, ("onestep", "smooth"))
    close(damped["forecast/upper"][0], plain["forecast/upper"][0], 0)
    shutil.copy("result.h5", "earlier.h5")
    tools.same_predictions(run(QUICK + "fit.load=earlier.h5", ranks=1), damped)


def test_als_damps_growth_that_would_pass():
    network = chained().write(model="als")
    settings = QUICK + "als.lags=1 als.rho=0 als.lambda=0.001 "
    plain, damped = run(settings + "als.damping=no"), run(settings)
    assert abs(np.linalg.eigvals(plain["slopes/values"][-1])).max() < 1
    assert not within_range(plain["forecast/mean"][1:, 2:], network.values[:, 2:])
    assert within_range(damped["forecast/mean"][1:, 2:], network.values[:, 2:])


def test_starx_damps_unstable_dynamics():
    network = exploding().write(model="starx")
    plain, damped = run(QUICK + "starx.damping=no"), run(QUICK)
    assert plain["parameters@spectral_radius"] > 1 and not within_range(plain["forecast/mean"], network.values)
    assert damped["parameters@spectral_radius"] <= 1 and within_range(damped["forecast/mean"], network.values)
    assert "damped" in damped["stderr"] and "damped" not in plain["stderr"]
    tools.matches_field(run(QUICK + "forecast.widen=no"), oracle.starx_field(damped, 92), network.values)


def test_starx_damps_growth_that_would_pass():
    """Two stations are nearly alike, and a third follows their difference, which a diagonal Q overrates."""
    network, rng = centred(sites=3, times=200, gaps=0), np.random.default_rng(1)
    z = network.values = rng.standard_normal((200, 3)) * [1, 0.05, 0.3]
    z[1:, 2] += 20 * z[:-1, 1]
    z[:, 1] += z[:, 0]
    network.write(model="starx")
    settings = QUICK + "starx.state_covariance=diagonal starx.noise_variance=0 "
    plain, damped = run(settings + "starx.damping=no"), run(settings)
    assert plain["parameters@spectral_radius"] < 1 and plain["forecast/sd"].max() > 10 * z.std()
    assert damped["parameters/damping"][2] > 0 and damped["forecast/sd"].max() < 4 * z.std()
