"""Updates of wells that are each alone, against full runs on the joined heads."""

import shutil

import h5py
import numpy as np

import wells
from tools import SUMMARY, close, export, fieldcast, overrides, read, refused, run, write_table
from wells import TRUTH, linear, measure

SETTINGS = "forecast.steps=10 tfn.shape=1.4 tfn.scale=40 data.scale=2 "


def between(records, first, last):
    return {
        name: (t[(t >= first) & (t < last)], y[(t >= first) & (t < last)]) for name, (t, y) in records.items()
    }


def update(earlier, records, target, settings=""):
    wells.write_heads("new.csv", records)
    done = fieldcast("update", earlier, "new.csv", "-o", target, *overrides(settings))
    return dict(read(target), stdout=done.stdout, stderr=done.stderr)


def by_well(result, path):
    return np.split(result[path], np.cumsum(result["row_size"]).astype(int)[:-1])


def matches_full_run(result, records, new):
    wells.write(records)
    full = run(SETTINGS + "fit.load=first.h5")
    for name in SUMMARY:
        close(result[f"forecast/{name}"], full[f"forecast/{name}"], 1e-10, name)
        close(result[f"smooth/{name}"], full[f"smooth/{name}"][-len(result["smooth/time"]) :], 1e-10, name)
        for own, whole, count in zip(by_well(result, f"onestep/{name}"), by_well(full, f"onestep/{name}"), new):
            if count > 0:
                close(own[-count:], whole[-count:], 1e-10, name)
            assert np.isnan(own[: len(own) - count]).all()
    path = "contributions/recharge_rate"
    close(result[path], full[path][-len(result[path]) :])


def test_chained_updates_equal_a_full_run():
    rng = np.random.default_rng(1)
    records = {name: measure(linear(**TRUTH), 600, seed) for seed, name in enumerate("abc")}
    records = {name: (t, y + rng.normal(0, 0.03, len(y))) for name, (t, y) in records.items()}
    for noise, most in (("ou", 1), ("ou_white", 60)):
        wells.write(between(records, 0, 1800))
        first = run(SETTINGS + f"tfn.noise={noise}")
        shutil.copy("result.h5", "first.h5")

        known = {**between(records, 0, 1800), "b": between(records, 0, 1900)["b"]}
        second = update("first.h5", {"b": between(records, 1700, 1900)["b"]}, "second.h5")
        matches_full_run(second, known, [0, len(between(records, 1800, 1900)["b"][0]), 0])

        third = update("second.h5", dict(reversed(records.items())), "third.h5")
        new = [len(records[name][0]) - len(known[name][0]) for name in records]
        matches_full_run(third, records, new)
        assert (third["row_size"] - new <= most).all(), third["row_size"] - new
        assert len(third["smooth/time"]) == wells.DAYS - np.ceil(known["b"][0][-1])
        for path in ("parameters/gain_se", "diagnostics/explained_variance", "diagnostics/reliable"):
            close(third[path], first[path], 0, path)


def test_odd_heads_are_flagged():
    records = wells.write({name: measure(linear(**TRUTH), 200, seed) for seed, name in enumerate("ab")})
    run(SETTINGS)
    shutil.copy("result.h5", "first.h5")
    usual = linear(**TRUTH)[2050]
    result = update("first.h5", {"a": ([2050], [usual]), "b": ([2050], [usual + 1])}, "next.h5")
    close(result["flags/flagged"], [np.nan, 0, np.nan, 1])
    close(result["flags/expected"], result["onestep/mean"])
    close(result["flags/score"], (result["values"] - result["onestep/mean"]) / result["onestep/sd"])
    assert "1 new head more than 5 sd from what was expected, at well b" in result["stdout"]
    rows = export("next.h5", "flags")
    assert ",".join(rows[0]) == "site,time,expected,score,flagged,measured"
    assert [row["site"] + row["flagged"] for row in rows] == ["a", "a0", "b", "b1"]
    assert rows[1]["time"] == rows[3]["time"] == "2006-08-13T00:00:00"
    for column, path in (("expected", "flags/expected"), ("score", "flags/score"), ("measured", "values")):
        close([row[column] or "nan" for row in rows], result[path], 1e-12, column)

    records["b"] = np.r_[records["b"][0], 2050], np.r_[records["b"][1], usual]
    records["a"] = np.r_[records["a"][0], 2050], np.r_[records["a"][1], usual]
    corrected = update("next.h5", {"b": ([2050], [usual])}, "last.h5")
    assert "0 new heads, 1 corrected" in corrected["stdout"]
    assert "1 heads are earlier" in update("next.h5", {"b": ([900], [usual])}, "late.h5")["stderr"]
    matches_full_run(corrected, records, [0, 0])
    write_table("new.csv", ["well", "time", "head"], [("z", "2006-09-01", 1)])
    refused(["update", "next.h5", "new.csv", "-o", "other.h5"], "new.csv", "well z", "next.h5")


def test_new_heads_are_chosen_as_data_says():
    wells.write({name: measure(linear(**TRUTH), 50, seed) for seed, name in enumerate("ab")})
    run(wells.GIVEN)
    days = [2050, 2060, 2070]
    new = {name: (days, linear(**TRUTH)[days]) for name in "abz"}
    for settings, counts in (
        ("data.drop_sites=z", [3, 3]),
        ("data.drop_sites=a,z,absent", [0, 3]),
        ("data.keep_sites=a,absent", [3, 0]),
        ("data.drop_sites=z data.to=2006-08-23", [2, 2]),
        ("data.drop_sites=z data.from=2006-08-24", [1, 1]),
    ):
        result = update("result.h5", new, "next.h5", settings)
        assert list(result["row_size"] - 1) == counts, settings


def test_units_may_be_renamed():
    def units(path):
        with h5py.File("next.h5") as file:
            return np.bytes_(file[path].attrs["units"]).decode()

    wells.write({"a": measure(linear(**TRUTH), 50)})
    run(wells.GIVEN + "data.units=m")
    new = {"a": ([2050], [10])}
    for settings, expected in (("", "m"), ("data.units=", "m"), ("data.units=metres", "metres")):
        update("result.h5", new, "next.h5", settings)
        assert units("values") == units("smooth/mean") == expected, settings


def test_what_a_run_refuses_is_refused():
    wells.write({"a": measure(linear(**TRUTH), 50)})
    run(wells.GIVEN)
    wells.write_heads("new.csv", {"a": ([2050], [10])})
    update = ["update", "result.h5", "new.csv", "-o", "next.h5", "--set"]
    refused([*update, "data.scale=0"], "data.scale", "erase")
    refused([*update, "data.season=12-01..02-28"], "data.season", "regular step")
