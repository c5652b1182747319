"""Wells with given parameters against SciPy and the joint Gaussian, and their files, on any number of ranks."""

import shutil

import numpy as np
import scipy.stats
import xarray

import tools
import wells
from tools import close, fieldcast, refused, run
from wells import DAYS, GIVEN, TRUTH, at, gamma, hold, measure, respond


def test_the_noise_matches_the_joint_gaussian():
    course = wells.linear(**TRUTH)
    records = wells.write({f"w{k}": measure(course, 20 + 60 * k, k) for k in range(3)})
    first = int(max(times[-1] for times, _ in records.values())) + 1
    for ratio, settings in ((0, ""), (0.3, "tfn.noise=ou_white " + hold(noise_ratio=0.3))):
        result = run(GIVEN + settings + "forecast.steps=30")
        assert result["row_size"].tolist() == [20, 80, 140]
        for k, (times, heads) in enumerate(records.values()):
            own, residuals = slice(*np.cumsum([0, 20, 80, 140])[k : k + 2]), heads - at(times, course)
            covariance = 0.01 * (np.exp(-abs(times - times[:, None]) / 25) + ratio * np.eye(len(times)))
            close(
                result["fit/site_loglik"][k],
                scipy.stats.multivariate_normal.logpdf(residuals, cov=covariance),
                1e-6,
            )
            close(result["simulation/mean"][:, k], course)
            across = 0.01 * np.exp(-abs(np.arange(DAYS) - times[:, None]) / 25)
            weights = np.linalg.solve(covariance, across)
            mean, variance = course + residuals @ weights, 0.01 - (weights * across).sum(axis=0)
            for group, days in (("smooth", slice(None)), ("forecast", slice(first, first + 30))):
                close(result[f"{group}/mean"][:, k], mean[days])
                close(result[f"{group}/signal_sd"][:, k] ** 2, variance[days], 1e-12)
                close(
                    result[f"{group}/upper"][:, k], (mean + 1.64485363 * np.sqrt(variance + 0.01 * ratio))[days]
                )
            factor = np.linalg.cholesky(covariance)
            close(result["onestep/sd"][own], np.diag(factor))
            close(result["onestep/mean"][own], heads - np.diag(factor) * np.linalg.solve(factor, residuals))


def test_every_stress_and_response():
    wells.write({"a": measure(wells.linear(**TRUTH)), "b": measure(wells.linear(**TRUTH), seed=2)})
    held = hold(
        second_share=0.3,
        second_shape=20,
        second_scale=9,
        river_gain=0.7,
        river_scale=0.4,
        pumping_gain=-2e-4,
        pumping_shape=0.3,
        pumping_scale=80,
        step_gain=0.2,
        step_scale=5,
        step_second_share=0.4,
        step_second_scale=300,
        other_gain=-0.01,
        other_shape=0.2,
        other_scale=500,
        trend_gain=0.05,
        trend_reference=11323,
    )
    result = run(
        GIVEN + held + "tfn.response=double_gamma tfn.river=weather.csv:river tfn.pumping=weather.csv:pumped "
        "tfn.other=weather.csv:temperature tfn.step_dates=2003-01-01 tfn.step_response=double tfn.trend=yes"
    )
    kernel = 0.7 * gamma(1.4, 40) + 0.3 * gamma(20, 9)
    parts = {
        "recharge": 0.5 * respond(kernel, wells.RAIN - 0.9 * wells.EVAPORATION),
        "river": 0.7 * (respond(gamma(1, 0.4), wells.RIVER) - wells.RIVER.mean()),
        "pumping": -2e-4 * respond(wells.hantush(0.3, 80), wells.PUMPED, 0),
        "other": -0.01 * respond(gamma(0.2, 500), wells.TEMPERATURE),
        "step": 0.2 * respond(0.6 * gamma(1, 5) + 0.4 * gamma(1, 300), 1.0 * (np.arange(DAYS) > 730), 0),
        "trend": 0.05 * np.arange(DAYS) / 365.25,
    }
    for name, expected in parts.items():
        close(result[f"contributions/{name}"][:, 1], expected, what=name)
    close(result["simulation/mean"][:, 0], 10 + sum(parts.values()))
    close(result["responses/recharge/mean"][:, 0], 0.5 * kernel[:1000], 1e-9)


def test_root_zone_snow_and_threshold():
    wells.write({"a": measure(wells.linear(**TRUTH))})
    held = hold(
        capacity=90,
        conductivity=30,
        exponent=2.5,
        uptake=0.4,
        snow_temperature=1,
        melt_rate=2.5,
        threshold_level=10.4,
        threshold_factor=0.6,
    )
    result = run(
        GIVEN
        + held
        + "tfn.recharge=root_zone_uptake tfn.snow=yes tfn.threshold=yes tfn.temperature=weather.csv:temperature"
    )
    rate = wells.recharge(-0.9, (1, 2.5), (90, 30, 2.5, 0.4))
    course = 10 + 0.5 * respond(gamma(1.4, 40), rate)
    assert (course > 10.4).any() and (course < 10.4).any()
    close(result["contributions/recharge_rate"][:, 0], rate)
    close(result["simulation/mean"][:, 0], course - 0.6 * np.maximum(0, course - 10.4))
    close(10 + result["contributions/recharge"] + result["contributions/threshold"], result["simulation/mean"])


def test_ragged_files_bad_wells_and_stored_models():
    records = {f"w{k}": measure(wells.linear(**TRUTH), 60 + 10 * k, k) for k in range(12)}
    records["flat"], records["short"] = (records["w1"][0], np.ones(70)), ([500, 600], [1, 2])
    wells.write(records)
    settings = "fit.to=2005 simulate.steps=50 simulate.realizations=2 forecast.steps=400 "
    result = run(settings, ranks=1)
    assert "well flat: the heads are constant" in result["stderr"] and "well short" in result["stderr"]
    assert np.isnan(result["simulation/mean"][:, 12:]).all() and np.isfinite(result["smooth/sd"][:, :12]).all()
    shutil.copy("result.h5", "earlier.h5")

    fieldcast("import", "heads.csv", "-o", "network.h5")
    with xarray.open_dataset("network.h5") as file:
        assert dict(file.sizes) == {"site": 14, "obs": sum(len(times) for times, _ in records.values())}
        assert file.row_size.sample_dimension == "obs" and file.featureType == "timeSeries"
        assert file.time.values[:60].astype("datetime64[s]").astype(str).tolist() == wells.stamps(
            records["w0"][0]
        )
    again = run(settings + "data.file=network.h5")
    for path in (path for path in result if "@" not in path and path not in ("stdout", "stderr")):
        np.testing.assert_array_equal(again[path], result[path], path)
    with open("heads.csv", "w") as file:
        file.write(fieldcast("export", "network.h5", "values", ranks=1).stdout)
    loaded = run(settings + "fit.load=earlier.h5")
    tools.same_predictions(loaded, result, 1e-12, ("simulation", "onestep", "smooth", "forecast"))
    close(loaded["fit/site_loglik"], result["fit/site_loglik"], 1e-12)
    refused("fit.load=earlier.h5 tfn.trend=yes", "other stresses")


def test_each_well_takes_its_own_or_the_nearest_station():
    wells.write({name: measure(wells.linear(**TRUTH)) for name in ("own", "west", "east")})
    tools.write_table(
        "rain.csv", ["date", "x1", "own", "x2"], zip(tools.dates(DAYS), *(wells.RAIN * k for k in (1, 2, 3)))
    )
    tools.write_sites("wells.csv", ["own", "west", "east"], np.array([[0, 0], [1, 0], [8, 0]]))
    tools.write_sites("gauges.csv", ["x1", "x2"], np.array([[0, 1], [10, 1]]))
    result = run(GIVEN + "tfn.rain=rain.csv data.sites=wells.csv tfn.stress_sites=gauges.csv")
    close(result["simulation/mean"].T, [wells.linear(**TRUTH, rain=k * wells.RAIN) for k in (2, 1, 3)])
    assert "2 wells (west, east)" in run(GIVEN + "tfn.rain=rain.csv")["stderr"]
