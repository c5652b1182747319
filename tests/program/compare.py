"""fieldcast compare: its splits, its scores, and that nothing held out reaches a fit."""

import numpy as np
from scipy import stats

import tools
import wells
from tools import Network, close, compare, overrides, refused, run

Z = 1.6448536269514722
FITS = "stkf.order=1 stkf.empirical=0.3 kkf.principal_fields=2 kkf.range=5 "
FITS += "fit.max_iterations=5 fit.tolerance=1e-4 "
SPLITS = "compare.leads=1,4 compare.origins=3 compare.rounds=1 compare.folds=2 "
QUICK = FITS + SPLITS + "als.lags=1 als.rho=1e-4 als.lambda=0.1 als.smooth_rho=1e-4 als.smooth_lambda=0.1 "


def held(table, split):
    """The times, sites and parts of a split's values."""
    group = f"comparison/{split}/"
    return (
        (table[group + "time"] - table["time"][0]).astype(int),
        table[group + "site_index"],
        table[group + "part"],
    )


def guesses(table, split, method, name="mean"):
    return table[f"comparison/{split}/{name}"][:, table["methods"].index(method)]


def test_scores_follow_their_definitions():
    x = Network(times=60).write().values
    for steps in ("center", "log,center"):
        table = compare(QUICK + f"compare.models=stkf transform.steps={steps}")
        assert list(table["comparison/split"]) == ["lead 1", "lead 4", "gaps", "sites"]
        for row, split in enumerate(("lead_1", "lead_4", "gaps", "sites")):
            y = x[held(table, split)[:2]]
            close(table[f"comparison/{split}/measured"], y, 0)
            mean, lower, upper = (guesses(table, split, "stkf", name) for name in ("mean", "lower", "upper"))
            if steps == "center":
                s = (upper - lower) / 2 / Z
                u = (y - mean) / s
                crps = s * (u * (2 * stats.norm.cdf(u) - 1) + 2 * stats.norm.pdf(u) - np.pi**-0.5)
            else:  # the closed form of a lognormal
                m, s = np.log(upper * lower) / 2, np.log(upper / lower) / 2 / Z
                u = (np.log(y) - m) / s
                crps = y * (2 * stats.norm.cdf(u) - 1) - 2 * mean * (
                    stats.norm.cdf(u - s) + stats.norm.cdf(s / 2**0.5) - 1
                )
            error, inside = mean - y, (lower <= y) & (y <= upper)
            close(
                [table[f"comparison/{name}"][row, 0] for name in ("rmse", "mae", "bias", "coverage", "count")],
                [np.sqrt(np.mean(error**2)), np.mean(abs(error)), error.mean(), inside.mean(), len(y)],
            )
            close(table["comparison/crps"][row, 0], crps.mean(), 1e-10 if steps == "center" else 2e-3)
            line = next(
                line
                for line in table["stdout"].splitlines()
                if line.startswith(split.replace("_", " ")) and "stkf" in line
            )
            assert f"{table['comparison/rmse'][row, 0]:#.4g}" in line, line


def test_baselines_follow_their_definitions():
    network = Network(times=28)
    network.values[:, 4] = network.values[:, 3] + 1
    x = network.write().values
    table = compare(QUICK + "compare.models=kriging compare.rounds=3")
    weights = 1 / (((network.positions[:, None] - network.positions) ** 2).sum(2) + np.diag([np.inf] * 9))

    def around(values):
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(values) @ weights / (np.isfinite(values) @ weights)

    def latest(values, t, i, default):
        return next((v for v in values[:t, i][::-1] if v == v), default[i])

    times, sites, parts = held(table, "gaps")
    for part in range(3):
        own, y = parts == part, x.copy()
        y[times[own], sites[own]] = np.nan
        climate = np.nanmean(y, 0)
        close(guesses(table, "gaps", "climatology")[own], climate[sites[own]])
        close(
            guesses(table, "gaps", "inverse_distance")[own],
            (climate + np.nan_to_num(around(y - climate)))[times[own], sites[own]],
        )
        close(
            guesses(table, "gaps", "persistence")[own],
            [latest(y, t, i, climate) for t, i in zip(times[own], sites[own])],
        )
    times, sites, _ = held(table, "lead_4")
    close(
        guesses(table, "lead_4", "persistence"),
        [latest(x, t - 3, i, np.nanmean(x[:23], 0)) for t, i in zip(times, sites)],
    )
    times, sites, parts = held(table, "sites")
    expected = around(np.where(np.arange(9) % 2 == 1, x, np.nan))[times, sites]
    close(guesses(table, "sites", "inverse_distance")[parts == 0], expected[parts == 0])


def test_each_trial_is_a_run_without_the_values_held_out():
    network = Network(times=60).write()
    x, settings = network.values.copy(), QUICK + "transform.steps=sqrt,standardize starx.ridge=30 "
    table = compare(settings + "compare.models=stkf,als,kkf,starx")

    def check(split, result, group, cells, chosen):
        for name in ("mean", "lower"):
            close(
                guesses(table, split, model, name)[chosen],
                result[f"{group}/{name}"][cells],
                1e-7,
                (model, split),
            )

    for model in ("stkf", "als", "kkf", "starx"):
        own = settings + f"model.type={model} fit.standard_errors=none "
        times, sites, _ = held(table, "gaps")
        network.values = x.copy()
        network.values[times, sites] = np.nan
        network.write()
        check("gaps", run(own, ranks=1), "smooth", (times, sites), slice(None))

        network.values = x
        network.write()
        times, sites, _ = held(table, "lead_4")
        last = times == times.max()
        result = run(
            own + f"fit.to=2001-02-17 data.to={tools.dates(60)[times.max() - 4]} forecast.steps=4", ranks=1
        )
        check("lead_4", result, "forecast", (3, sites[last]), last)
        times, sites, _ = held(table, "lead_1")
        early = times < len(result["time"])
        check("lead_1", result, "onestep", (times[early], sites[early]), early)

        times, sites, parts = held(table, "sites")
        tools.write_sites("left.csv", network.names[1::2], network.positions[1::2])
        result = run(own + f"data.drop_sites={','.join(network.names[1::2])} map.sites=left.csv", ranks=1)
        check("sites", result, "map", (times[parts == 1], sites[parts == 1] // 2), parts == 1)


def test_changing_the_values_held_out_changes_no_guess():
    network = Network(times=60).write()
    x, settings = network.values.copy(), QUICK + "compare.models=stkf,als,auto compare.effort=0.002"
    before = compare(settings)
    for split in ("lead_4", "gaps", "sites"):
        times, sites, parts = held(before, split)
        network.values = x.copy()
        if split == "lead_4":
            chosen = times == times.min()
            network.values[times.min() - 3 :] *= 3
        else:
            chosen = parts == 0
            network.values[times[chosen], sites[chosen]] *= 3
        network.write()
        after = compare(
            settings
            + {
                "lead_4": " compare.rounds=0 compare.folds=none",
                "gaps": " compare.leads=none compare.folds=none",
                "sites": " compare.leads=none compare.rounds=0",
            }[split]
        )
        close(after[f"comparison/{split}/measured"][chosen], 3 * before[f"comparison/{split}/measured"][chosen])
        assert np.isfinite(guesses(after, split, "auto")).all()
        for name in ("mean", "upper"):
            path = f"comparison/{split}/{name}"
            close(after[path][chosen], before[path][chosen], 1e-9, path)


def test_ranks_share_the_trials_and_agree():
    Network(times=40).write()
    settings = QUICK + "compare.models=stkf,als,kkf"
    alone = compare(settings, ranks=1)
    for ranks in (2, 3, 4):
        table = compare(settings, ranks=ranks)
        for name in ("rmse", "crps", "coverage", "count", "gaps/mean", "sites/upper", "lead_4/lower"):
            close(table["comparison/" + name], alone["comparison/" + name], 1e-7, name)


def test_a_model_that_fails_leaves_the_others_and_bad_settings_are_refused():
    Network(times=40).write()
    table = compare(QUICK + "compare.models=kriging,als als.lags=35 als.rho=auto")
    assert "warning: als failed on lead 1, too few times for als.lags" in table["stderr"], table["stderr"]
    assert np.isfinite(table["comparison/rmse"][:, table["methods"].index("kriging")]).all()
    for settings, *mentions in (
        ("compare.models=als als.lags=90", "every model failed", "als.lags"),
        ("compare.models=stfk", "compare.models", "stfk"),
        ("compare.leads=3,2", "compare.leads", "rising"),
        ("fit.to=2001-01-30 validate.from=2001-01-20", "fit.to", "ends before"),
        ("compare.leads=none compare.rounds=0 compare.folds=none", "holds no value out"),
        ("transform.steps=centre", "transform.steps"),
    ):
        refused(["compare", "p.ini", *overrides(settings)], *mentions)
    refused(["compare", "p.ini", "-o", "values.csv"], "would overwrite")


def test_a_trial_that_ends_at_midnight_does_not_see_that_day():
    network, hours = Network(4, 40, gaps=0), wells.stamps(np.arange(40) / 24)
    settings = f"compare.models=kriging compare.leads=1 compare.rounds=0 compare.folds=none fit.to={hours[24]}"
    network.write(stamps=hours)
    before = compare(settings)["comparison/lead_1/upper"]
    network.values[-1] += 50
    network.write(stamps=hours)
    close(compare(settings)["comparison/lead_1/upper"], before, 1e-12)
