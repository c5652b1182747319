"""Stresses as they come: other steps, stamps and units, gaps, short records, and futures."""

import numpy as np
import scipy.stats

import tools
import wells
from tools import close, fieldcast, refused, run, write_table
from wells import DAYS, GIVEN, RAIN, TRUTH, measure, stamps


def one_well():
    return wells.write({"a": measure(wells.linear(**TRUTH))})["a"]


def daily_rain(days, values, settings=""):
    """What the model makes of a record of rain, and what it says."""
    write_table("rain.csv", ["time", "rain"], zip(stamps(days), values))
    result = run(GIVEN + "tfn.rain=rain.csv tfn.evaporation_factor=0 " + settings)
    return result["contributions/recharge_rate"][:, 0], result["stderr"]


def test_resampling_conserves_totals():
    one_well()
    rng = np.random.default_rng(1)
    quarters = RAIN[:, None] * rng.dirichlet(np.ones(4), DAYS)
    close(daily_rain(np.arange(-3, 4 * DAYS - 3) / 4, quarters.ravel())[0], RAIN)
    close(daily_rain(np.arange(-3, 4 * DAYS - 3) / 4, 4 * quarters.ravel(), "tfn.amounts=rates")[0], RAIN)
    tens = RAIN.reshape(-1, 10).sum(axis=1)
    rate, said = daily_rain(np.arange(9, DAYS, 10), tens)
    close(rate, np.repeat(tens, 10) / 10)
    assert "totals over the 10 days" in said
    close(daily_rain(np.arange(DAYS), RAIN, "tfn.step=12hours")[0].sum() / 2, RAIN.sum())

    days, finer = (
        np.r_[:1800, np.arange(4 * 1799 + 1, 4 * DAYS - 3) / 4],
        np.r_[RAIN[:1800], quarters[1800:].ravel()],
    )
    close(daily_rain(days, finer)[0], RAIN)
    write_table(
        "months.csv", ["month", "rain"], ((f"{2001 + k // 12}-{k % 12 + 1:02d}", 31 * k) for k in range(72))
    )
    close(daily_rain(days, finer, "tfn.rain=months.csv")[0][[59, 89, 90]], [2, 2, 3.1])

    days = np.r_[0, 1, np.unique(rng.integers(2 * 86400, (DAYS - 1) * 86400, 900)) / 86400, DAYS - 1]
    amounts = rng.exponential(4, len(days))
    rate = daily_rain(days, amounts, "tfn.evaporation= tfn.evaporation_factor=")[0]
    close(rate[-(DAYS - 2) :].sum(), amounts[2:].sum())


def test_stamps_at_nine_beside_midnight():
    times, _ = one_well()
    write_table("rain.csv", ["time", "rain"], zip(stamps(np.arange(DAYS) + 0.375), RAIN))
    result = run(GIVEN + "tfn.rain=rain.csv")
    assert (result["simulation/time"] % 86400 == 9 * 3600).all()
    evaporation = 0.625 * wells.EVAPORATION + 0.375 * np.roll(wells.EVAPORATION, -1)
    close(result["contributions/recharge_rate"][1:-1, 0], (RAIN - 0.9 * evaporation)[:-1])
    close(result["diagnostics/simulated"], wells.at(times + 0.625, result["simulation/mean"][:, 0]))


def test_gaps_and_short_records_are_named():
    times, _ = one_well()
    kept = np.r_[:700, 712:1800]
    rate, said = daily_rain(kept, RAIN[kept])
    close(rate[kept], RAIN[kept])
    december = kept[[stamp[5:7] == "12" for stamp in stamps(kept)]]
    close(rate[700:712], np.full(12, RAIN[december].mean()))
    assert "12 days of gaps at well a" in said and f"stops short of up to {(times >= 1800).sum()} heads" in said
    coded = np.where(np.isin(np.arange(1800), kept), RAIN[:1800], -9999)
    close(daily_rain(np.arange(1800), coded, "data.missing=-9999")[0], rate)
    refused("tfn.rain=rain.csv", "rain.csv", "2002-12-02", "data.missing")
    assert (
        "stops short"
        in fieldcast("check", "p.ini", *tools.overrides("tfn.rain=rain.csv data.missing=-9999")).stderr
    )


def test_a_mistyped_date_stays_with_its_well():
    times, heads = one_well()
    expected = run("forecast.steps=5")
    wells.write({"a": (np.r_[times, 300000], np.r_[heads, 10])})
    result = run("forecast.steps=5")
    tools.same_predictions(result, expected, 0, ("smooth", "forecast"))
    assert "stops short of up to 1 heads at well a" in result["stderr"]


def test_metres_and_millimetres():
    wells.write(
        {
            "a": measure(
                10 + 0.5 * wells.respond(wells.gamma(1.4, 40), wells.recharge(-0.9, None, (60, 40, 4, 0)))
            )
        }
    )
    write_table(
        "m.csv",
        ["date", "rain", "evaporation", "odd"],
        zip(tools.dates(DAYS), RAIN / 1000, wells.EVAPORATION / 1000, RAIN / 25.4),
    )
    settings = "tfn.recharge=root_zone "
    expected = run(settings)
    for units in ("tfn.rain=m.csv:rain tfn.evaporation=m.csv:evaporation", "tfn.rain=m.csv:rain"):
        result = run(settings + units)
        close(result["simulation/mean"], expected["simulation/mean"], 1e-6)
        close(result["parameters/gain"] / 1000, expected["parameters/gain"], 1e-5)
    assert "converted" in result["stderr"]
    refused(settings + "tfn.rain=m.csv:odd", "tfn.rain_unit")
    close(
        run(settings + "tfn.rain=m.csv:odd tfn.rain_unit=inch tfn.evaporation_unit=mm")["simulation/mean"],
        expected["simulation/mean"],
        1e-6,
    )
    assert (
        "confused"
        in run(settings + "tfn.rain=m.csv:rain tfn.evaporation=m.csv:evaporation tfn.rain_unit=mm")["stderr"]
    )


def test_evaporation_from_temperature():
    """Example 8 of FAO 56: 32.2 MJ a square metre reach 20° S on 3 September."""
    one_well()
    write_table("t.csv", ["date", "kelvin"], zip(tools.dates(DAYS), np.full(DAYS, 293.15)))
    settings = GIVEN + "tfn.evaporation= tfn.temperature=t.csv tfn.evaporation_factor=-1 "
    evaporation = RAIN - run(settings + "tfn.latitude=-20")["contributions/recharge_rate"][:, 0]
    close(evaporation[245], 32.2 / 2.45 * 0.25, 0.005)
    refused(settings, "tfn.latitude")


def test_forecasts_under_past_years_and_ensembles():
    times = np.arange(400, DAYS, 7.0)
    wells.write({"a": (times, wells.at(times, wells.linear(**TRUTH)))})
    surplus = RAIN - 0.9 * wells.EVAPORATION

    def check(result, futures):
        means = np.array(
            [
                10 + 0.5 * wells.respond(wells.gamma(1.4, 40, 2300), np.r_[surplus, x], surplus.mean())[-1]
                for x in futures
            ]
        )
        sd = 0.1 * np.sqrt(1 - np.exp(-2 * 60 / 25))
        assert result["forecast/members"][0] == len(futures)
        close(result["forecast/mean"][-1, 0], means.mean())
        close(result["forecast/sd"][-1, 0], np.hypot(means.std(ddof=1), sd))
        close(scipy.stats.norm.cdf(result["forecast/lower"][-1, 0], means, sd).mean(), 0.05, 1e-7)
        close(result["forecast/exceedance"][-1, 0], scipy.stats.norm.sf(10.8, means, sd).mean(), 1e-7)

    assert times[-1] == DAYS - 1
    settings = GIVEN + "forecast.steps=60 output.threshold=10.8 "
    check(run(settings), [surplus[DAYS - round(365.2425 * years) :][:60] for years in range(1, 7)])
    members = np.random.default_rng(1).exponential(2, (60, 3))
    for name, values in (("wet.csv", members), ("dry.csv", members[::-1])):
        write_table(name, ["date", *"abc"], zip(stamps(DAYS + np.arange(60)), *values.T))
    settings += "tfn.rain_ensemble=wet.csv tfn.evaporation_ensemble=dry.csv "
    check(run(settings), (members - 0.9 * members[::-1]).T)
    refused(settings + "forecast.steps=61", "wet.csv", "does not reach")


def test_what_it_refuses():
    one_well()
    refused("tfn.rain=weather.csv:rian", "no column rian", "rain, evaporation")
    refused("tfn.rain=weather.csv", "file:column")
    refused("tfn.snow=yes", "tfn.temperature")
    refused("tfn.hold=river_gain=1", "no river_gain")
    refused("map.grid=5x5", "each well alone")
    refused("output.file=weather.csv", "overwrite")
    refused("fit.to=2001", "heads or more")
    with open("heads.csv", "a") as file:
        file.write("a,2006-12-01,1\na,2006-12-01,1\na,2006-12-01 00:00,2\n")
    refused("", "heads.csv:154", "two different values")
