"""Text as people save it: an ordinary file gives the clean result, and an ambiguous one names its key."""

import datetime
import os
import pathlib
import resource
import subprocess
import unicodedata

import h5py
import numpy as np

import tools
import wells
from tools import close, fieldcast, refused, run

NAMES = ["Münster", "007", "Saint-Étienne, Loire"]
DAYS = [datetime.datetime(2005, 1, 9) + datetime.timedelta(k) for k in range(6)]
VALUES = np.array(
    [[1234.5, 2, -3.25], [np.nan, 5.5, 6], [7, 8, 1009.125], [1, np.nan, 3], [4, 5, 6], [7, 8, 9.5]]
)
PLACES = np.array([[7.625, 51.96, 60], [8.5, 47.25, 1200.5], [4.39, 45.43, 516]])


def table(header, rows, mark=".", delimiter=",", gap="", number="{}"):
    def cell(value):
        if not isinstance(value, str):
            value = (
                gap
                if np.isnan(value)
                else number.format(value).translate(str.maketrans(".,", mark + ".,"[mark == "."]))
            )
        return f'"{value}"' if delimiter in value else value

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in [header, *rows])


def wide(spelling="%Y-%m-%d", times="date", days=DAYS, **options):
    rows = ([*day.strftime(spelling).split("|"), *row] for day, row in zip(days, VALUES))
    return table([*times.split("|"), *NAMES], rows, **options)


def listed(header="site,lon,lat,height", names=NAMES, places=PLACES, **options):
    return table(header.split(","), ([name, *place] for name, place in zip(names, places)), **options)


def put(path, content):
    pathlib.Path(path).parent.mkdir(exist_ok=True)
    pathlib.Path(path).write_bytes(content if isinstance(content, bytes) else content.encode())


def importing(values, settings="", sites=None):
    if values:
        put("values.csv", values)
    if sites:
        put("sites.csv", sites)
    words = ["import", "values.csv" if values else "folder", "-o", "network.h5", *tools.overrides(settings)]
    return words + ["--sites", "sites.csv"] * bool(sites)


def imported(*arguments, **options):
    said = fieldcast(*importing(*arguments, **options)).stderr
    return dict(tools.read("network.h5"), stderr=said)


def is_clean(result, *mentions):
    assert list(result["site"]) == NAMES, result["site"]
    close(result["values"], VALUES, 0)
    close(result["time"], 12792 + np.arange(6), 0)
    assert all(word in result["stderr"] for word in mentions) and (mentions or not result["stderr"]), result[
        "stderr"
    ]


def saved_forms(make):
    """The same table in other dialects, with the settings that each needs and what is said of it."""
    plain = make()
    header, body = plain.split("\n", 1)
    yield make(mark=",", delimiter=";").replace("\n", "\r\n").encode("utf-8-sig"), ""
    yield make(mark=",", delimiter="\t", gap="n.a.").encode("utf-16"), ""
    yield make(mark=",", number="{:,}").encode("utf-16-be"), ""
    yield make(number="{:,}", gap="M").replace("-3.", "−3.").replace("\n", "\r"), "data.missing=M"
    yield ("sep=;\n# a; b\nReport\n\n" + make(delimiter=";", gap="-9999.0") + ";;;\n"), "data.missing=−9999"
    yield f"# {header}\n{body}\n{header}\n" + ",".join(["NA"] * 3) + ",NA\n", ""
    yield plain.encode("cp1252"), "", "Windows-1252", "Münster", "data.encoding"
    yield plain.encode("cp850"), "data.encoding=cp850"
    yield (
        f"Report, daily\nDate,2020-05-17\nHeight,450\n{header}\n,m,m,m\n{body}",
        "",
        ":4: is taken as",
        ":5: has neither",
    )


def test_dialects_of_values_and_sites():
    for (values, settings, *said), (sites, *_) in zip(saved_forms(wide), saved_forms(listed)):
        result = imported(values, settings, sites)
        is_clean(result, *said)
        close(np.c_[result["lon"], result["lat"], result["height"]], PLACES, 0)


def test_headers_without_known_names_or_below_prose():
    for text, names in (
        ("Rain, daily, 2005\n,327,386\n2005-01-01,1,2\n", ["327", "386"]),
        ("Pegel;Foo\nBreite;47,5\nZeitpunkt;Wert\n13.01.2005;1\n", ["Wert"]),
        (",a,b\n,m,m\n2005-01-01,1,2\n", ["a", "b"]),
        ("Source: an agency, 2020\nRH = rain, mm\n\n# STN,YYYYMMDD, RH\n\n  260,20050101, 1\n", ["260"]),
    ):
        result = imported(text)
        assert (
            list(result["site"]) == names and result["values"][0, 0] == 1 and "passed over" in result["stderr"]
        )
    refused(importing("site,2005-01-01,2005-01-02\na,1,2\n"), "values.csv:1", "Times go down the rows")
    refused(importing("date,a\n2005-01-02,1\n2005,2\n"), "values.csv:3", "years alone")
    assert "data.form" in imported("date,ID,MT\n2005-01-01,1.5,5\n")["stderr"]


def test_remarks_and_sites_that_are_spelled_in_two_ways():
    is_clean(imported(wide("%F|dry", "date|Remarks")), "Remarks is passed over")
    result = imported("station,date,level,flag\nP1,2005-01-01,3,1\np1,2005-01-02,4,1\n")
    close(result["values"], [[3, np.nan], [np.nan, 4]], 0)
    assert "'P1' and 'p1' are taken as two" in result["stderr"]


def test_numbers_that_can_be_read_in_two_ways():
    thousands = "t\ta\n1\t1,234\n2\t987\n"
    refused(importing(thousands), "values.csv:2", "1,234", "data.decimal")
    close(imported(thousands, "data.decimal=point")["values"], [[1234], [987]], 0)
    close(imported(thousands + "3\t0,5\n")["values"], [[1.234], [987], [0.5]], 0)
    assert "data.decimal" in imported("t;a\n1;1.234\n2;987\n")["stderr"]
    close(imported("t;a\n1;1.234\n2;987\n", "data.decimal=comma")["values"], [[1234], [987]], 0)
    refused(importing(thousands, "data.missing=-999,9"), "data.missing", "with a point")


def test_spellings_of_dates():
    for spelling, times in (
        ("%d.%m.%Y", "Datum"),
        ("%m/%d/%Y %I:%M:%S %p", ""),
        ("%B %d, %Y", "Date (UTC)"),
        ("%Y|%b|%d", "Year|Month|Day"),
        ("%Y|%j", "YEAR|DOY"),
        ("%d/%m/%Y|%H:%M|%Y", "date|time|year"),
    ):
        is_clean(imported(wide(spelling, times)))
    short = wide("%d-%b-%y")
    refused(importing(short), "values.csv:2", "09-Jan-05", "data.century")
    refused(importing(short, "data.century=1950"), "values.csv:2", "data.date_order")
    is_clean(imported(short, "data.century=1950 data.date_order=dmy"))
    serial = table(["date", *NAMES], ([str(38361 + k), *row] for k, row in enumerate(VALUES)))
    assert "data.date_order = serial" in imported(serial)["stderr"]
    is_clean(imported(serial, "data.date_order=serial"))
    months = imported("well,year,month,head\na,2004,12,1\na,2005,1,2\na,2005,3,4\n", "data.step=auto")
    close(months["values"], [[1], [2], [np.nan], [4]], 0)


def test_day_and_month_are_never_guessed():
    unproven = wide("%d/%m/%Y", days=DAYS[:4])
    refused(importing(unproven), "values.csv:2", "09/01/2005", "data.date_order")
    close(imported(unproven, "data.date_order=dmy")["time"], 12792 + np.arange(4), 0)
    close(imported(unproven, "data.date_order=mdy")["time"], [13027, 13057, 13088, 13118], 0)
    refused(importing(wide("%d/%m/%Y"), "data.date_order=mdy"), "values.csv:6", "data.date_order")
    refused(importing(wide("%d/%m/%Y").replace("14/01", "01/14")), "values.csv:7", "13/01/2005", "line 6")


def test_offsets_that_change_with_daylight_saving():
    hours = "time,a\n2005-10-30T01:00+02:00,1\n2005-10-30T02:00+02:00,2\n2005-10-30T02:00+01:00,3\n"
    close(imported(hours, "data.step=auto")["time"], 13086 * 86400 + 3600 * np.arange(-1, 2), 0)
    days = wide("%Y-%m-%dT00:00+01:00").replace("+01", "+02", 2)
    is_clean(imported(days, "data.step=auto"), "data.offsets")
    refused(importing(days, "data.step=auto data.offsets=convert"), "values.csv:4", "data.offsets = ignore")


def test_repeated_rows():
    header, *rows = wide().splitlines(True)
    is_clean(imported("".join([header, *rows[::-1], rows[1]])), "2 values repeat")
    conflicting = "t,a,b\n3,1,5\n1,2,5\n3,8,\n3,3,5\n"
    refused(importing(conflicting), "values.csv:4", "data.duplicates")
    for rule, value in (("mean", 4), ("first", 1), ("last", 3)):
        close(imported(conflicting, f"data.duplicates={rule}")["values"], [[2, 5], [value, 5]], 0)


def test_codes_that_are_not_declared():
    said = imported(wide(gap="-9999"), sites=listed().replace("1200.5", "9999"))["stderr"]
    assert "values.csv: Münster at 2005-01-10 is -9999" in said and "sites.csv:3: the height of 007" in said
    assert said.count("data.missing") == 2
    binned = "data.resample=mean data.step=2days "
    readings = "time,a\n2005-01-01 03:10,1\n2005-01-02 23:59,2\n2005-01-02 12:00,-999\n2005-01-06 00:00,7\n"
    assert "-999. If" in imported(readings, binned)["stderr"]
    close(imported(readings, binned + "data.missing=-999")["values"], [[1.5], [np.nan], [7]], 0)
    assert not imported("t,a\n1,998\n2,999\n")["stderr"]


def test_names_and_positions_of_sites():
    retyped = [unicodedata.normalize("NFD", NAMES[0]), "7", NAMES[2].upper()]
    sites = listed("Station ID,Longitude (°E),LAT.,height", retyped)
    result = imported(wide(), sites=sites + sites.splitlines(True)[1])
    is_clean(result, "1 rows repeat a site")
    close(result["lon"], PLACES[:, 0], 0)
    close(imported("t,07,007\n1,1,2\n", sites="id,x,y\n007,1,1\n07,2,2\n")["x"], [2, 1], 0)
    refused(importing("t,07,007\n1,1,2\n", sites="id,x,y\n7,1,1\n"), "07 has no position")
    refused(importing(wide(), sites=listed() + "007,8.5,47,1\n"), "sites.csv:5", "line 3")

    planar = listed("site,x,y,height")
    is_clean(imported(wide(), sites=planar), "look like degrees", "data.coordinates")
    close(imported(wide(), "data.coordinates=degrees", planar)["lat"], PLACES[:, 1], 0)
    is_clean(imported(wide(), "data.coordinates=planar", planar))
    refused(importing(wide(), sites=listed().replace("8.5,47.25", "47,-120")), "sites.csv:3", "swapped")
    is_clean(imported(wide(), sites=listed().replace("8.5,47.25", "47.25,8.5")), "007", "swapped")
    is_clean(imported(wide(), sites=listed(places=[[179.5, -17, 1], [-179.5, -16, 2], [181, -18, 3]])))


def test_a_folder_with_a_file_for_each_station():
    for name, column, spelling in zip(NAMES, VALUES.T, ("%F", "%d.%m.%Y", "%m/%d/%Y")):
        rows = [
            (day.strftime(spelling), "ok", value) for day, value in zip(DAYS, column) if not np.isnan(value)
        ]
        put(f"folder/{name}.csv", table(["date", "observer", "head"], rows[::-1]))
    put("folder/dry.CSV", "date,head\n")
    put("folder/README.txt", "Heads\n")
    put("folder/sites.csv", listed())
    refused(importing(None), "folder/007.csv", "observer, head", "data.variable")
    result = imported(None, "data.variable=head data.drop_sites=dry data.sites=folder/sites.csv")
    assert list(result["site"]) == sorted(NAMES)
    close(result["values"][:, [1, 0, 2]], VALUES, 0)
    close(result["lon"][[1, 0, 2]], PLACES[:, 0], 0)
    refused(["import", "folder", "-o", "folder/007.csv"], "would overwrite", "data.file")
    put("folder/dry.CSV", "date,head\n2005-01-09,1\n2005-01-09,2\n")
    refused(importing(None, "data.variable=head"), "folder/dry.CSV:3", "data.duplicates")


def recharge(settings):
    result = run(wells.GIVEN + "tfn.outputs=contributions tfn.evaporation= tfn.evaporation_factor= " + settings)
    days = result["contributions/time"].astype(int) - 11323
    return dict(zip(days, result["contributions/recharge_rate"][:, 0])), result["stderr"]


def test_stresses():
    wells.write({"a": wells.measure(wells.linear(**wells.TRUTH))})
    days = [datetime.date(2001, 1, 1) + datetime.timedelta(k) for k in range(wells.DAYS)]
    rows = [(day.strftime("%d.%m.%Y"), rain, np.nan) for day, rain in zip(days, wells.RAIN)]
    german = table(["Datum", "far", "near"], rows, ",", ";", "-777")
    put("rain.csv", ("Niederschlag; täglich\n" + german).encode("utf-16"))
    put("places.csv", "site,x,y\na,0,0\nnear,1,0\nfar,5,0\n")
    put("rain/far.txt", german)
    put("rain/near.txt", "date,far\n2001-01-01,-777\n")
    for source in ("rain.csv", "rain:far"):  # the nearest station has nothing but gaps
        rate, _ = recharge(f"tfn.rain={source} data.sites=places.csv data.missing=-777")
        close([rate[k] for k in range(wells.DAYS)], wells.RAIN)
    rate, _ = recharge("tfn.rain=rain.csv:far tfn.stamped_at_start=rain")
    close([rate[k + 1] for k in range(wells.DAYS)], wells.RAIN)

    put("months.csv", "date,rain\n" + "".join(f"{2001 + k // 12}-{k % 12 + 1}-1,{31 * k}\n" for k in range(72)))
    assert "tfn.stamped_at_start" in recharge("tfn.rain=months.csv")[1]
    rate, _ = recharge("tfn.rain=months.csv tfn.stamped_at_start=all")
    close([rate[k] for k in (60, 90, 91, 2191)], [2, 2, 3.1, 71])
    put("years.csv", "year,rain\n" + "".join(f"{2001 + k},{365 * k}\n" for k in range(6)))
    rate, _ = recharge("tfn.rain=years.csv")
    close([rate[k] for k in (365, 729, 730)], [1, 1, 2])


def test_covariates_and_parameter_files():
    tools.Network(sites=4, times=12, gaps=0).write(model="starx")
    days = [datetime.date(2001, 1, 1) + datetime.timedelta(k) for k in range(12)]
    wind = np.random.default_rng(1).normal(size=12)
    put("wind.csv", table(["date", "Böe"], zip(map(str, days), wind)))
    expected = run(
        "starx.covariates=wind.csv fit.max_iterations=1 fit.standard_errors=none "
        "fit.to=2001-01-11 data.scale=0.5"
    )
    rows = [(day.strftime("%d/%m/%Y"), value) for day, value in zip(days, wind)]
    put("Böen.csv", table(["", "Böe"], rows + rows[:1], ",", ";").encode("cp1252"))
    more = "[STARX]\n Covariates = 'Böen.csv' ; gusts\n[fit]\nmax_iterations: 1\n"
    more += "standard_errors = none\nto = Jan 11, 2001\n[data]\nscale = 0,5\n"
    put("p.ini", (pathlib.Path("p.ini").read_text() + more).replace("\n", "\r\n").encode("utf-16"))
    refused("", "Böen.csv:3", "data.date_order")
    result = run("data.date_order=dmy")
    tools.same_predictions(result, expected, 0)
    assert result["stderr"].count("Windows-1252") == 1


def test_an_update_keeps_the_clock_of_its_record():
    stamps = [f"{day}T00:00+0{1 + (k > 5)}:00" for k, day in enumerate(tools.dates(28))]
    tools.Network().write(stamps=stamps)
    run("kkf.principal_fields=1 fit.max_iterations=1 fit.standard_errors=none")
    put("new.csv", "Time;S001\n29.01.2001 00:00+02:00;12,5\n")
    fieldcast("update", "result.h5", "new.csv", "-o", "next.h5")
    result = tools.read("next.h5")
    assert result["time"][-1] == 11323 + 28 and result["values"][-1, 1] == 12.5


def test_limits():
    refused(importing('t,a\n1,"2\n' + "3,4\n" * 300000), "values.csv:2", "limit of 1048576 bytes", "quote")
    with h5py.File("large.h5", "w") as file:
        file["time"] = np.arange(3000) * 9999
        file.create_dataset("values", (3000, 4000), "f8", chunks=(100, 100))
    words = ["import", "large.h5", "-o", "network.h5", "--set"]
    refused(words + ["data.step=1"], "large.h5", "4000 sites x 29987002 times", "the limit is 100000000000")
    if os.environ.get("FIELDCAST_SANITIZED"):  # it could not start within a limit on its address space
        return
    done = subprocess.run(
        [tools.PROGRAM, *words, "data.step=99"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30)),
    )
    assert done.returncode == 2 and "need about 9.69 GB" in done.stderr, done.stderr


def test_files_as_they_were_downloaded():
    if folder := tools.real_data("as-downloaded"):
        result = imported((folder / "nrcs-report.csv").read_bytes())
        close(result["values"][-2], [9.2, 10.5, 33, 8, 18, 0], 0)
        result = imported("t,USA\n1,1\n", sites=(folder / "semicolon-sites.csv").read_bytes())
        close([result["lon"][0], result["lat"][0]], [-72.2921056, 41.8085333], 0)
    if folder := tools.real_data("swiss-heads"):
        result = imported((folder / "values.csv").read_bytes(), sites=(folder / "sites.csv").read_bytes())
        assert result["site"][1] == "Crêtelongue" and result["values"][0, 1] == 504.57
        close(result["lat"][1], 46.264655597677496, 0)
