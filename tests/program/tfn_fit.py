"""Estimates, their errors, the checks of a fit, and the choice of a form."""

import numpy as np
import scipy.optimize
import scipy.stats

import tools
import wells
from tools import close, run
from wells import DAYS, GIVEN, TRUTH, at, gamma, measure, respond


def test_the_dutch_well_agrees_with_pastas():
    folder = tools.real_data("dutch-well")
    if not folder:
        return
    wells.write({})
    result = run(f"data.file={folder}/head.csv tfn.rain={folder}/rain.csv tfn.evaporation={folder}/evap.csv")
    pastas = zip(
        TRUTH, (682.47, 1.0182, 150.38, -1.2711, 27.882, 50.095), (35.7, 0.0182, 11.25, 0.0606, 0.0678, 5.96)
    )
    for name, value, error in pastas:
        assert abs(result[f"parameters/{name}"][0] - value) < 0.2 * error, name
        assert abs(result[f"parameters/{name}_se"][0] / error - 1) < 0.1, name
    assert abs(result["diagnostics/explained_variance"][0] - 92.90) < 0.02
    assert abs(result["diagnostics/rmse"][0] - 0.1145) < 1e-4 and result["diagnostics/reliable"][0] == 1


def test_intervals_cover_the_truth_and_both_criteria_agree():
    course = wells.linear(**TRUTH)
    truth = {**TRUTH, "noise_decay": 3}  # its estimate is biased on records of less than some 400 decays
    wells.write({f"w{k}": measure(course, 600, k, decay=3) for k in range(300)})
    results = [
        run(f"tfn.outputs=responses,checks tfn.response_steps=60 output.level=0.95 fit.to=2005-06 {x}")
        for x in ("tfn.criterion=likelihood", "tfn.noise_fit=afterwards", "")
    ]
    for result in results:
        for name, value in truth.items():
            z = (result[f"parameters/{name}"] - value) / result[f"parameters/{name}_se"]
            assert 0.89 < (abs(z) < 1.96).mean() < 0.985, (name, (abs(z) < 1.96).mean())
    exact, _, swsi = results
    for name in TRUTH:
        assert (
            abs(exact[f"parameters/{name}"] - swsi[f"parameters/{name}"]) < 0.02 * swsi[f"parameters/{name}_se"]
        ).all()
    close(exact["fit/site_loglik"], swsi["fit/site_loglik"], 1e-6)
    assert 0.92 < swsi["scores/simulation/coverage"] < 0.97 and 0.94 < swsi["scores/onestep/coverage"] < 0.96
    rise = 0.5 * gamma(1.4, 40)[:60, None]
    assert (
        0.91
        < ((swsi["responses/recharge/lower"] < rise) & (rise < swsi["responses/recharge/upper"])).mean()
        < 0.98
    )
    classes = {
        name: swsi[f"diagnostics/variance_function/{name}"] for name in ("count", "observed", "lower", "upper")
    }
    inside = (classes["lower"] < classes["observed"]) & (classes["observed"] < classes["upper"])
    assert 0.94 < inside[classes["count"] > 0].mean() < 0.98 and swsi["diagnostics/reliable"].mean() > 0.95


def test_by_default_the_noise_does_not_spoil_the_simulation():
    """Daily heads with a quick response that the form lacks: the joint fit follows that, and not the heads."""
    course, times = wells.linear(**TRUTH), np.arange(400, 2000.0)
    quick = 0.15 * respond(gamma(1, 3), wells.RAIN)
    daily = at(times, course + quick) + wells.noise(np.random.default_rng(1), times, sd=0.02)
    wells.write({"daily": (times, daily), "visited": measure(course, 300)})
    usual, joint, afterwards = (
        run(f"fit.to=2005-06 tfn.noise_fit={word}") for word in ("", "joint", "afterwards")
    )
    assert joint["scores/simulation/site_nse"][0] < 0.5 and usual["scores/simulation/site_nse"][0] > 0.9
    assert usual["parameters/noise_fit"].tolist() == [1, 0]
    for path in ("simulation/mean", "simulation/sd"):
        close(usual[path], np.c_[afterwards[path][:, 0], joint[path][:, 1]], 1e-12)
    assert "at well daily, so" in usual["@warnings"] and "tfn.noise_fit = afterwards" in usual["@warnings"]
    assert "spoils" not in joint["@warnings"] + afterwards["@warnings"]


def test_the_noise_alone_at_regular_steps_is_an_ar1():
    times, rng = np.arange(400, 2000, 4.0), np.random.default_rng(3)
    x, course = wells.noise(rng, times), wells.linear(**TRUTH)
    wells.write({"a": (times, at(times, course) + x)})
    tools.write_table("own.csv", ["date", "a"], zip(tools.dates(DAYS), course))
    result = run("tfn.rain= tfn.evaporation= tfn.simulated=own.csv tfn.base=0 fit.tolerance=1e-12")

    def innovations(phi):
        return np.r_[np.sqrt(1 - phi**2) * x[0], x[1:] - phi * x[:-1]]

    phi = scipy.optimize.fminbound(
        lambda phi: 400 * np.log((innovations(phi) ** 2).sum()) - np.log(1 - phi**2), 0, 0.99, xtol=1e-10
    )
    decay, error, v = (
        result["parameters/noise_decay"][0],
        result["parameters/noise_decay_se"][0],
        innovations(phi),
    )
    close(np.exp(-4 / decay), phi, 1e-6)
    close(result["diagnostics/rmsi"][0], np.sqrt((v[1:] ** 2).mean()), 1e-6)
    close(
        result["diagnostics/autocorrelation"][1:, 0],
        [(v[k:] * v[:-k]).mean() / (v**2).mean() for k in range(1, 25)],
        1e-5,
    )
    band = scipy.stats.chi2.ppf(0.975, 399) / 399 * (v**2).mean()
    close(result["diagnostics/variance_function/upper"][16, 0] / band, 1, 1e-4)

    def impulse(decay):
        return np.sqrt(2 * result["parameters/residual_variance"][0] / decay) * np.exp(-np.arange(1000) / decay)

    close(result["responses/noise/mean"][:, 0], impulse(decay))
    close(result["responses/noise/sd"][:, 0], abs(impulse(decay + 1e-4) - impulse(decay - 1e-4)) / 2e-4 * error)


def test_verdicts_name_what_is_wrong():
    course, times = wells.linear(**TRUTH), np.arange(400, 2000, 3.0)
    rng = np.random.default_rng(1)
    wells.write(
        {
            "good": measure(course, 300),
            "not_white": (times, at(times, course) + 0.1 * np.sin(times / 4) + rng.normal(0, 0.02, len(times))),
            "long_memory": measure(wells.linear(**{**TRUTH, "scale": 1500, "gain": 20}), 300, sd=0.02),
            "on_bound": measure(wells.linear(**{**TRUTH, "evaporation_factor": -3}), 300),
            "gain_not_significant": measure(0 * course, 300),
        }
    )
    result = run()
    assert result["diagnostics/reliable"].tolist() == [1, 0, 0, 0, 0]
    for k, name in enumerate(result["site"][1:], 1):
        assert result[f"diagnostics/{name}"][k] == 1, name

    wells.write({"late": (times, at(times, course + 0.02 * np.roll(wells.RAIN, 30)) + wells.noise(rng, times))})
    assert run(GIVEN)["diagnostics/cross_correlation/recharge"][:, 0].argmax() == 10


def test_auto_finds_the_form_and_sees_no_later_head():
    plain, snowy = wells.linear(**TRUTH), 10 + 0.5 * respond(gamma(1.4, 40), wells.recharge(-0.9, (1, 2.5)))
    rooted = 10 + 0.5 * respond(gamma(1.4, 40), wells.recharge(-0.9, None, (60, 40, 4, 0)))
    courses = [plain, snowy, rooted, plain - 0.7 * np.maximum(0, plain - 10.4), plain]
    records = {f"w{k}": measure(course, 400, k, 0.03) for k, course in enumerate(courses)}
    records["w4"][1][:] += np.random.default_rng(1).normal(0, 0.02, 400)
    wells.write(records)
    settings = "tfn.response=auto tfn.recharge=auto tfn.temperature=weather.csv:temperature fit.to=2005-06"
    result = run(settings)
    for k, name in enumerate(("snow", "recharge", "threshold", "noise"), 1):
        assert result[f"parameters/{name}"][k] > 0 and result[f"parameters/{name}"][0] == 0, name
    assert (result["scores/simulation/site_rmse"] < 0.05).all()
    wells.write({name: (times, heads + (times > 1642)) for name, (times, heads) in records.items()})
    np.testing.assert_array_equal(run(settings)["simulation/upper"], result["simulation/upper"])


def test_draws_have_the_spread_of_the_intervals():
    times = np.arange(400, 900, 20.0)
    heads = at(times, wells.linear(**TRUTH)) + wells.noise(np.random.default_rng(1), times)
    wells.write({"a": (times, heads)})
    for group, settings in (("simulation", ""), ("smooth", "simulate.conditional=yes")):
        result = run(f"simulate.steps=1000 simulate.realizations=1500 tfn.noise_decay=25 {settings}")
        draws, mean, sd = (
            result[path][..., :1000, 0] for path in ("simulate/values", f"{group}/mean", f"{group}/sd")
        )
        assert (abs(draws.mean(axis=0) - mean) <= 0.12 * sd + 1e-9).all()
        assert (abs(draws.std(axis=0) - sd) <= 0.08 * sd + 1e-9).all()
    close(draws[7, 400:900:20], heads)
