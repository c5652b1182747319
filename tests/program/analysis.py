"""What works for any model: scores, leaving out sites, simulation, maps, loading."""

import shutil

import numpy as np

import oracle
import tools
from tools import Network, close, run

QUICK = "kkf.principal_fields=2 kkf.range=5 fit.max_iterations=5 fit.standard_errors=none "


def test_values_after_the_fit_window_reach_neither_fit_nor_transform():
    network = Network(times=60).write()
    settings = "fit.to=2001-02-09 transform.steps=log,standardize kkf.site_effect=yes fit.max_iterations=8"
    before = run(settings)
    network.values[40:] = np.where(np.isnan(network.values[40:]), 30, network.values[40:] * 2)
    network.write()
    after = run(settings)
    for path in (path for path in before if path.startswith(("parameters/", "transform/", "fit/"))):
        np.testing.assert_array_equal(after[path], before[path], path)
    close(after["onestep/mean"][:41], before["onestep/mean"][:41], 1e-12)
    assert before["scores@from"] == "2001-02-10" and before["scores@held_out"] == 1


def test_scores_and_diagnostics_follow_their_definitions():
    x = Network(times=60).write().values
    result = run(QUICK + "fit.to=2001-01-30 validate.from=2001-02-05 validate.to=2001-02-24")
    window = slice(35, 55)
    latest = np.array(
        [[next((v for v in x[:t, i][::-1] if v == v), np.nan) for i in range(9)] for t in range(60)]
    )
    climate = np.nansum(x[:30], axis=0) / np.maximum(1, np.isfinite(x[:30]).sum(axis=0))
    for name, guess in (("onestep", result["onestep/mean"]), ("persistence", latest), ("climatology", climate)):
        error = (guess - x)[window]
        close(
            [result[f"scores/{name}/{score}"] for score in ("rmse", "mae", "bias", "count")],
            [
                np.sqrt(np.nanmean(error**2)),
                np.nanmean(abs(error)),
                np.nanmean(error),
                np.isfinite(error).sum(),
            ],
        )
        close(result[f"scores/{name}/site_rmse"][0], np.sqrt(np.nanmean(error[:, 0] ** 2)))
    inside = (result["onestep/lower"] <= x) & (x <= result["onestep/upper"])
    close(result["scores/onestep/coverage"], inside[window].sum() / np.isfinite(x[window]).sum())
    u = (x - result["onestep/mean"]) / result["onestep/sd"]
    close(result["diagnostics/residual_sd"], np.nanstd(u))
    close(
        result["diagnostics/residual_autocorrelation"],
        (np.nanmean(u[1:] * u[:-1]) - np.nanmean(u) ** 2) / np.nanvar(u),
    )


def test_a_left_out_site_is_a_map_target_of_a_fit_without_it():
    network = Network(times=40).write()
    settings = QUICK + "transform.steps=log,center kkf.noise=covariogram kkf.covariates=height "
    scores = run(settings + "validate.leave_out=sites")["scores/leave_out/site_rmse"]
    for i in (0, 7):
        tools.write_sites("one.csv", ["here"], network.positions[[i]], height=network.height[[i]])
        mapped = run(settings + f"data.drop_sites={network.names[i]} map.sites=one.csv")["map/mean"][:, 0]
        close(scores[i], np.sqrt(np.nanmean((mapped - network.values[:, i]) ** 2)))


def test_without_refitting_a_left_out_site_only_loses_its_values():
    network = Network().write()
    result = run(QUICK + "validate.leave_out=sites validate.folds=3 validate.refit=no")
    field = oracle.kkf_field(result, network.positions, result["parameters/fields"], 28)
    mean = field.given(np.where(np.arange(9) % 3 == 0, np.nan, network.values))[0]
    close(result["scores/leave_out/site_mae"][::3], np.nanmean(abs(mean - network.values)[:, ::3], axis=0))


def test_simulations_have_the_models_moments():
    network = Network(sites=4, times=12, gaps=0)
    network.values[[1, 5, 5, 6, 11], [0, 1, 2, 1, 3]] = np.nan
    network.write()
    count = 1500
    for noise, conditional in (("diagonal", "no"), ("covariogram", "no"), ("covariogram", "yes")):
        result = run(
            QUICK + f"kkf.principal_fields=1 kkf.noise={noise} simulate.steps=14 "
            f"simulate.realizations={count} simulate.conditional={conditional}"
        )
        field = oracle.kkf_field(result, network.positions, result["parameters/fields"], 14)
        known = network.values if conditional == "yes" else network.values[:0]
        mean, covariance = field.given(known)
        free = np.isnan(np.r_[known, np.full((14 - len(known), 4), np.nan)]).ravel()
        draws = result["simulate/values"].reshape(count, -1)
        assert (draws[:, ~free] == known[np.isfinite(known)]).all()
        root = np.linalg.cholesky((covariance + np.kron(np.eye(14), field.noise))[np.ix_(free, free)])
        white = np.linalg.solve(root, (draws - mean.ravel())[:, free].T)
        assert abs(white.mean(axis=1)).max() < 4.5 / np.sqrt(count)
        assert abs(np.cov(white) - np.eye(free.sum())).max() < 5.5 / np.sqrt(count)
    assert (
        abs(
            run(QUICK + "simulate.steps=5 simulate.seed=2")["simulate/values"]
            - run(QUICK + "simulate.steps=5")["simulate/values"]
        ).min()
        > 0
    )


def test_a_grid_is_its_nodes_as_targets_and_slabs_join_up():
    Network(times=150).write()
    settings = QUICK + "transform.steps=standardize kkf.noise=covariogram kkf.site_effect=yes forecast.steps=1 "
    tools.write_table("mask.csv", ["x", "y"], [(-1, -1), (10.995, -1), (-1, 10.995)])
    grid = run(settings + "map.grid=161x151 map.bounds=0,8,1,10 map.mask=mask.csv")  # more than one slab
    close(grid["map/x"], np.linspace(0, 8, 161))
    close(grid["map/y"], np.linspace(1, 10, 151))
    assert (np.isnan(grid["map/mean"][7]) == (grid["map/y"][:, None] + grid["map/x"] > 9.995)).all()
    rows, columns = np.array([0, 60, 140]), np.array([160, 17, 3])
    tools.write_sites("nodes.csv", "abc", np.c_[grid["map/x"][columns], grid["map/y"][rows]])
    nodes = run(settings + "map.sites=nodes.csv map.times=2001-01-03,2001-05-01..2001-05-02,last")
    for name in tools.SUMMARY:
        close(nodes[f"map/{name}"], grid[f"map/{name}"][[2, 120, 121, 149]][:, rows, columns])
        close(nodes[f"forecast/map/{name}"], grid[f"forecast/map/{name}"][:, rows, columns])


def test_a_map_at_a_station_is_that_stations_series():
    Network(times=40).write()
    for form in ("kkf.basis=eof", "kkf.site_effect=yes", "transform.steps=sqrt,standardize kkf.nugget=0.2"):
        result = run(f"{QUICK} {form} data.drop_sites=s004 map.sites=sites.csv kkf.noise=scalar")
        for name in tools.SUMMARY:
            close(np.delete(result[f"map/{name}"], 4, axis=1), result[f"smooth/{name}"], 1e-8, (form, name))


def test_a_loaded_model_predicts_the_same_with_stations_in_any_order():
    network = Network(times=40, geographic=True)
    products = "map.sites=targets.csv forecast.steps=2 "
    for form in (
        "transform.steps=log,harmonic transform.period=9 transform.harmonics=1 kkf.covariates=height",
        "kkf.noise=covariogram kkf.site_effect=yes kkf.dynamics=separate kkf.anisotropy=0.5 kkf.range=400",
        "kkf.basis=eof kkf.order=2",
        "kkf.principal_fields=0",
    ):
        network.write()
        fitted = run(QUICK + "fit.standard_errors=auto " + products + form)
        shutil.copy("result.h5", "earlier.h5")
        network.write(slice(None, None, -1))
        loaded = run(products + "fit.load=earlier.h5")
        assert loaded["fit@stop_reason"] == "loaded" and loaded["fit@iterations"] == 0
        close([loaded["fit@loglik"], loaded["fit@bic"]], [fitted["fit@loglik"], fitted["fit@bic"]], 1e-11)
        tools.same_predictions(loaded, fitted, 1e-7, ("map", "forecast/map"))
        close(loaded["smooth/upper"], fitted["smooth/upper"][:, ::-1])
        close(loaded["parameters/transition_se"], fitted["parameters/transition_se"], 0)
