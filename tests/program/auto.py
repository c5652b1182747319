"""Blends, and the choice of one by model.type = auto."""

import pathlib

import h5py
import numpy as np

import tools
from tools import Network, close, fieldcast, read, refused, run

FITS = "stkf.order=1 kkf.principal_fields=2 kkf.range=5 fit.max_iterations=5 transform.steps=center "
WANTS = "forecast.steps=3 map.sites=targets.csv "
BLEND = (
    "model.type=blend blend.members=stkf,kkf,als blend.smooth=2,1,1 blend.onestep=0,1,3 blend.map=1,1,0 "
    "blend.smooth_spread=1.5 blend.forecast_spread=0.5 blend.map_spread=2 "
)


def test_a_blend_weighs_its_members_by_product():
    x = Network(times=40).write().values
    fits = FITS + "transform.estimates=plain "  # the errors of pooled ones are not spread
    members = [run(fits + WANTS + f"model.type={model}", ranks=1) for model in ("stkf", "kkf", "als")]
    for ranks in (1, 2, 3, 4):
        blend = run(fits + WANTS + BLEND, ranks=ranks)
        for group, rows, weights, spread in (
            ("smooth", slice(None), (2, 1, 1), 1.5),
            ("onestep", slice(None), (0, 1, 3), 1),
            ("forecast", 0, (0, 1, 3), 1),
            ("forecast", slice(1, None), (1, 1, 1), 0.5),
            ("map", slice(None), (1, 1, 0), 2),
        ):
            mean, sd = ([member[f"{group}/{name}"][rows] for member in members] for name in ("mean", "sd"))
            close(blend[f"{group}/mean"][rows], np.average(mean, 0, weights), 1e-7, group)
            if group == "map":  # a kriged level's variance is not spread; the next test has that
                continue
            known = np.isfinite(x).any(0)
            expected = spread * np.sqrt(np.average(np.square(sd), 0, weights))
            close(blend[f"{group}/sd"][rows][..., known], expected[..., known], 1e-7, group)
    close(blend["members/kkf/states/mean"], members[1]["states/mean"], 1e-6)
    close(blend["members/stkf/parameters/range"], members[0]["parameters/range"], 1e-6)
    pathlib.Path("result.h5").rename("blend.h5")
    for model in ("blend", "auto"):
        tools.same_predictions(run(WANTS + f"model.type={model} fit.load=blend.h5"), blend, 1e-7)


def test_a_blend_spreads_its_members_variance_on_the_map_and_not_that_of_the_levels():
    tools.centred(times=40).write()
    blend = "model.type=blend blend.members=stkf,kkf blend.map=1,3 blend.map_spread="

    def variances(steps):
        """The weighted mean of the members', and those of blends with the spreads 1 and 2."""
        forms = ("model.type=stkf", "model.type=kkf", blend + "1", blend + "2")
        stkf, kkf, *blends = (run(f"{FITS}{WANTS}transform.steps={steps} {x}")["map/sd"] ** 2 for x in forms)
        return (stkf + 3 * kkf) / 4, *blends

    members, plain, spread = variances("none")
    close([plain, spread], [members, 4 * members], 1e-7)
    members, plain, spread = variances("center")
    close(plain, members, 1e-7)
    levels = (4 * members - spread) / 3
    assert (0.01 * members < levels).all() and (levels < members).all()


def test_a_blend_maps_basins_and_simulates_through_its_members():
    x = tools.centred(times=30).write().values
    tools.write_table("basin.csv", ["x", "y"], [(1, 1), (9, 1), (9, 9), (1, 9)])
    wants = "stkf.order=1 map.grid=5x5 map.times=last map.basins=basin.csv simulate.conditional=yes "
    stkf, kriging = (run(wants + f"model.type={model}") for model in ("stkf", "kriging"))
    blend = run(wants + "model.type=blend blend.members=kriging,stkf blend.smooth=0,1 blend.map_spread=2")
    for path in ("basin/sd", "map/signal_sd"):
        close(blend[path] ** 2, 2 * (stkf[path] ** 2 + kriging[path] ** 2))
    close(blend["simulate/values"], stkf["simulate/values"])
    close(blend["simulate/values"][0][np.isfinite(x)], x[np.isfinite(x)])


def test_a_loaded_blend_simulates_by_its_stored_weights():
    tools.centred().write(model="blend")
    wants = "simulate.conditional=yes "
    fitted = run(wants + "stkf.order=1 blend.members=kriging,stkf blend.smooth=0,1")
    pathlib.Path("result.h5").rename("blend.h5")
    close(run(wants + "fit.load=blend.h5")["simulate/values"], fitted["simulate/values"])


def test_a_blend_maps_from_the_layer_that_its_member_maps():
    network = Network(sites=12, times=40, gaps=0)
    network.values += 10 * (np.arange(12) % 3)  # by layer
    network.write()
    settings = "transform.steps=center map.sites=targets.csv "
    settings += "starx.layers=layer starx.order=1 fit.max_iterations=3 "
    alone = run(settings + "model.type=starx")
    close(run(settings + "model.type=blend blend.members=starx")["map/mean"], alone["map/mean"])


def test_a_damaged_parameter_is_named_with_its_member():
    tools.centred().write(model="blend")
    run("stkf.order=1 blend.members=kriging,stkf")
    pathlib.Path("result.h5").rename("blend.h5")
    path = "/members/stkf/parameters/noise_variance"
    with h5py.File("blend.h5", "r+") as file:
        file[path][...] = -1
    refused("fit.load=blend.h5", f"blend.h5: {path} is missing or not valid")


def test_bad_blends_are_refused():
    Network().write(model="blend")
    refused("", "blend.members", "auto")
    refused("blend.members=stkf,tfn", "blend.members", "tfn")
    refused("blend.members=stkf,stkf", "twice")
    refused("blend.members=stkf,als blend.map=1", "blend.map", "each of the 2")
    refused("blend.members=stkf,als blend.smooth=0,0", "blend.smooth")
    refused("blend.members=als simulate.steps=5", "simulate")


def monthly(seed=3, sites=16, times=180):
    """Lognormal values with a yearly cycle and a persistent part of each site's own; and which are hidden."""
    network, rng = Network(sites, times, seed, gaps=0), np.random.default_rng(seed)
    own = rng.normal(0, 0.6, (times, sites))
    for t in range(1, times):
        own[t] += 0.8 * own[t - 1]
    cycle = 3 * np.cos(2 * np.pi * np.arange(times)[:, None] / 12 + rng.normal(0, 0.5, sites))
    truth = np.exp(0.2 * (network.values - 12 + own + cycle))
    hidden = np.repeat(rng.random((times // 3, sites)) < 0.2, 3, axis=0)
    network.values = np.where(hidden, np.nan, truth)
    network.stamps = [str(np.datetime64("1990-01") + month) for month in range(times)]
    return network.write(model="auto", stamps=network.stamps), truth, hidden


def test_auto_finds_curve_and_cycle_beats_inverse_distance_and_can_be_run_again():
    network, truth, hidden = monthly()
    result = run("forecast.steps=4 map.sites=targets.csv compare.effort=0.01")
    chosen = pathlib.Path("result-chosen.ini").read_text()
    assert chosen.strip() == result["@choice"].strip() and "inverse_distance" in chosen
    assert result["transform@steps"].startswith(("log, harmonic", "sqrt, harmonic")), chosen
    assert list(result["comparison/split"]) == ["lead 1", "lead 2", "lead 4", "gaps", "sites"]

    climate = np.tile(np.nanmean(network.values.reshape(-1, 12, 16), 0), (15, 1))
    weights = 1 / (((network.positions[:, None] - network.positions) ** 2).sum(2) + np.diag([np.inf] * 16))
    around = climate + np.nan_to_num(network.values - climate) @ weights / (~hidden @ weights)
    errors = [np.sqrt(np.mean((guess - truth)[hidden] ** 2)) for guess in (result["smooth/mean"], around)]
    covered = ((result["smooth/lower"] <= truth) & (truth <= result["smooth/upper"]))[hidden].mean()
    assert errors[0] < 0.9 * errors[1] and 0.86 < covered < 0.94, (errors, covered)

    fieldcast("run", "result-chosen.ini")
    tools.same_predictions(read(), result, 1e-12)


def test_auto_keeps_what_is_given_and_looks_at_the_fit_window_alone():
    network = monthly(sites=8, times=96)[0]
    settings = "fit.to=1995-12 compare.models=stkf,kriging stkf.order=1 stkf.empirical=0 compare.rounds=1 "
    before = run(settings)
    assert before["members/stkf/parameters/empirical"] == 0 and before["scores@held_out"] == 1
    network.values[72:] *= 5
    network.write(model="auto", stamps=network.stamps)
    assert run(settings, ranks=3)["@choice"] == before["@choice"]
    assert run(settings + "transform.steps=detrend")["transform@steps"] == "detrend"


def test_auto_takes_a_network_without_positions_and_refuses_one_too_short():
    network = Network(sites=3, times=60, gaps=0.1).write(model="auto")
    for settings in ("data.sites=", "data.keep_sites=s000"):
        result = run(settings + " compare.rounds=1")
        assert (
            np.isfinite(result["smooth/sd"]).all()
            and abs(result["smooth/mean"][:, 0] - np.nanmean(network.values[:, 0])).max() < 8
        )
    network.positions[1] = np.nan
    network.write(model="auto")
    result = run("compare.rounds=1")
    assert np.isfinite(result["smooth/sd"]).all() and "stkf" not in result["stdout"] + result["stderr"]
    assert "auto" in fieldcast("check", "p.ini").stdout
    refused("data.to=2001-01-01", "model.type = auto")
