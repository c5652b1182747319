"""Records of one season a year: their calendar, standardisation and year effect; and maps from mean maps."""

import pathlib
import shutil

import numpy as np

import oracle
import tools
from tools import Network, close, labels, refused, run

GIVEN = "stkf.ar=0.6 stkf.sill=0.5 stkf.range=5 stkf.nugget=0.1 stkf.noise_variance=0 "
WEEKS = ["12-24", "12-31", "01-07", "01-14"]
WINTERS = [f"{year + (day < '06')}-{day}" for year in range(2000, 2006) for day in WEEKS]


def calendar_of(stamps, settings=""):
    Network(sites=3, times=len(stamps), gaps=0).write(model="stkf", stamps=stamps)
    result = run(GIVEN + "forecast.steps=2 " + settings)
    return labels(result["time"]), labels(result["forecast/time"]), result["@time_step"]


def snow():
    """Six winters whose spread grows with the mean."""
    network = Network(sites=12, times=24, gaps=0)
    level = np.tile(np.arange(1, 5), 6)[:, None] * (1 + network.height / 200)
    network.values = level + 0.2 * level**0.7 * (network.values - 12)
    return network.write(model="stkf", stamps=WINTERS)


def test_calendars_of_seasons():
    weekly = [f"{year}-{day}" for year in (2003, 2004, 2006) for day in ("02-18", "02-25", "03-04", "03-11")]
    absent = [stamp for k, stamp in enumerate(weekly) if k not in (3, 6, 8)]
    assert calendar_of(absent) == (weekly, ["2007-02-18", "2007-02-25"], "1 week in 02-18..03-11")
    assert calendar_of(WINTERS[1:-1]) == (WINTERS[1:-1], ["2006-01-14", "2006-12-24"], "1 week in 12-24..01-14")
    days = ["2003-02-28", "2003-03-01", "2004-02-28", "2004-02-29", "2004-03-01"]
    assert calendar_of(tools.dates(450, "2003-01-01"), "data.season=02-28..03-01")[:2] == (
        days,
        ["2005-02-28", "2005-03-01"],
    )
    months = [f"{year}-{month:02d}-01" for year in (2003, 2004) for month in range(1, 13)]
    kept = [stamp for stamp in months if stamp[5:7] in ("11", "12", "01")]
    assert calendar_of(months, "data.season=11-01..01-31")[:2] == (kept, ["2005-01-01", "2005-11-01"])
    assert calendar_of(months, "data.season=10-15..01-15")[:2] == (kept, ["2005-01-01", "2005-11-01"])
    assert calendar_of(WINTERS, "data.season=12-20..01-20")[:2] == (WINTERS, ["2006-12-24", "2006-12-31"])
    sundays = tools.dates(1200, "2003-01-05")[::7]
    assert calendar_of(sundays, "data.season=10-01..09-30")[0] == sundays
    assert calendar_of(tools.dates(9, "2004-02-20"), "data.season=02-01..03-31")[1] == [
        "2004-02-29",
        "2004-03-01",
    ]
    calendar_of(tools.dates(5) + tools.dates(5, "2002-01-01"))
    assert "no dates outside 01-01..01-05" in run(GIVEN)["stderr"]
    refused("data.season=winter", "data.season", "11-01..04-30")
    refused("data.season=02-02..02-20", "values.csv has no date in it")
    for stamps, settings in ((WINTERS, "data.season=none"), (weekly[:3] + ["2013-03-11"], "")):
        Network(sites=3, times=len(stamps), gaps=0).write(model="stkf", stamps=stamps)
        refused(settings, "values.csv:", "not a whole number of steps")


def test_standardisation_by_site_and_week_with_a_year_effect():
    network = snow()
    y = network.values.reshape(6, 4, 12)
    mean, sd = y[:5].mean(axis=0), y[:5].std(axis=0, ddof=1)
    effects = ((y - mean) / sd).mean(axis=(1, 2))
    settings = GIVEN + "transform.steps=seasonal,year_effect fit.to=2005-06 forecast.steps=1 "
    settings += "transform.estimates=plain "
    for rule, last in (("zero", 0), ("own", effects[5])):
        result = run(settings + f"transform.new_years={rule}")
        assert result["scores@held_out"] == (rule == "zero") == ("taken as zero in 1 year" in result["stderr"])
        close(result["transform/year_effect"][:5], effects[:5])
        taken = np.r_[effects[:5], last][:, None, None]
        z = (y - mean) / sd - taken
        close(
            result["onestep/mean"],
            ((0.6 * np.c_["1", 0 * z[:, :1], z[:, :3]] + taken) * sd + mean).reshape(24, 12),
        )
        close(
            result["forecast/sd"][0], sd[0] * np.sqrt(0.6 / 0.64 + result["transform/year_effect"].var(ddof=1))
        )
    shutil.copy("result.h5", "earlier.h5")
    tools.same_predictions(run("fit.load=earlier.h5 forecast.steps=1"), result)
    refused("fit.load=earlier.h5 data.from=2005-12", "data.season")
    close(
        run("fit.load=earlier.h5 data.from=2006 data.season=12-24..01-14")["onestep/mean"][1],
        result["onestep/mean"][-1],
    )
    refused("transform.steps=seasonal transform.period=4", "transform.period")
    refused("transform.steps=year_effect,center", "last step")
    assert "unbroken series" in run("model.type=kkf kkf.principal_fields=1 fit.max_iterations=1")["stderr"]


def test_a_mean_map_and_the_power_law():
    import scipy.optimize  # here, since these are slow to load and other modules import this one
    import xarray

    network = snow()
    y = network.values.reshape(6, 4, 12)
    mean, sd = y.mean(axis=0), y.std(axis=0, ddof=1)
    (factor, power), _ = scipy.optimize.curve_fit(
        lambda m, a, b: a * m**b, mean.ravel(), sd.ravel(), xtol=1e-14, ftol=1e-14
    )

    def means(x, y):
        return np.multiply.outer(np.arange(1, 5), 2 + 0.1 * x + 0.02 * x * y)

    east, north = np.meshgrid(np.linspace(0, 10, 6), np.linspace(10, 0, 3))
    table = np.c_[east.ravel(), north.ravel(), means(east, north).reshape(4, -1).T]
    tools.write_table("means.csv", ["x", "y", *WEEKS], table)
    xarray.DataArray(means(east, north), {"y": north[:, 0], "x": east[0]}, ("week", "y", "x"), "swe").to_netcdf(
        "means.nc"
    )
    settings = GIVEN + "transform.steps=seasonal transform.estimates=plain "
    settings += "map.sites=targets.csv "
    for path in ("means.csv", "means.nc"):
        result = run(settings + f"map.mean={path}")
        close([result["map@sd_factor"], result["map@sd_power"]], [factor, power], 1e-5)
        field = oracle.separable_field(result, network.positions, network.targets, 24, np.arange(24) // 4)
        z, variance, _ = field.summary(((y - mean) / sd).reshape(24, 12))[:, :, 12:]
        level = np.tile(means(*network.targets.T), (6, 1))
        scale = result["map@sd_factor"] * level ** result["map@sd_power"]
        close([result["map/mean"], result["map/sd"]], [level + scale * z, scale * np.sqrt(variance)])
    close(run(settings + "map.mean=means.csv map.sd_factor=2 map.sd_power=0")["map/sd"], 2 * np.sqrt(variance))
    refused(settings + "map.mean=means.csv transform.steps=standardize", "4 layers")
    refused(settings + "map.mean=means.csv transform.steps=log,seasonal", "first of transform.steps")
    assert "same unit" in run(settings + "map.mean=means.csv data.scale=25.4")["stderr"]
    table[:, 3] = -9999
    tools.write_table("coded.csv", ["x", "y", *WEEKS], table)
    refused(settings + "map.mean=coded.csv data.missing=-9999", "outside the mean map")
    pathlib.Path("targets.csv").write_text("site,x,y\nin,5,5\nfar,5,10.5\n")
    refused(settings + "map.mean=means.csv", "target far at 5, 10.5 lies outside the mean map")


def test_the_strict_protocol_keeps_nothing_of_a_site():
    network = snow()
    settings = "transform.steps=seasonal,year_effect stkf.order=1 map.sd=power validate.leave_out=sites "
    before = run(settings)["scores/leave_out/site_bias"]
    network.values[:, 3] = 2 * network.values[::-1, 3]
    network.write(model="stkf", stamps=WINTERS)
    close(run(settings)["scores/leave_out/site_bias"][3], before[3] - network.values[:, 3].mean() / 2)
