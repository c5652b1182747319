"""Files in and out: the forms of input, results in other people's tools, and the commands around `run`."""

import pathlib
import re
import subprocess
import sys

import h5py
import numpy as np
import xarray

import tools
from tools import Network, close, export, fieldcast, run

QUICK = "kkf.principal_fields=2 kkf.range=5 fit.max_iterations=2 fit.standard_errors=none "


def test_every_form_of_input_gives_the_same_network():
    network = Network().write()
    expected = run(QUICK)
    close(expected["values"], network.values, 0)
    wide = pathlib.Path("values.csv").read_text()
    header, *rows = wide.splitlines()
    cells = [
        (name, row.split(",")[0], row.split(",")[i + 1]) for i, name in enumerate(network.names) for row in rows
    ]
    forms = {
        "long.csv": ("site,time,value\n" + "".join(f"{s},{t},{v}\n" for s, t, v in cells)).encode(),
        "tidy.csv": (
            "Date,Station,Value,Note\n" + "".join(f"{t},{s}\xa0,{v or 'NA'},ok\n" for s, t, v in cells)
        ).encode(),
        "excel.csv": wide.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        "tabs.txt": ("Report\n# a comment\n\n" + wide.replace(",", "\t")).encode("utf-16"),
        "untidy.csv": "\n".join([header] + rows[:14:-1] + rows[:14] + rows[:1]).encode(),
    }
    forms["indexed.csv"] = "".join(f"{k or ''},{line}\n" for k, line in enumerate(wide.splitlines())).encode()
    forms["last.csv"] = "".join("{2},{0}\n".format(*line.partition(",")) for line in wide.splitlines()).encode()
    pathlib.Path("sites.csv").write_text(pathlib.Path("sites.csv").read_text().replace("s00", "S00"))
    for name, content in forms.items():
        pathlib.Path(name).write_bytes(content)
    fieldcast("import", "values.csv", "--sites", "sites.csv", "-o", "network.h5")
    with xarray.open_dataset("network.h5") as imported:
        close(imported["height"], network.height, 0)
        foreign = imported.rename(values="pm10", site="station").transpose("station", "time")
        foreign.assign(other=foreign["pm10"] * 2).drop_vars(["height", "layer"]).to_netcdf(
            "foreign.nc",
            encoding={
                "pm10": {"_FillValue": -9999.0, "zlib": True},
                "time": {"units": "hours since 1900-01-01"},
            },
        )
    for settings in [f"data.file={name}" for name in forms] + [
        "data.file=network.h5 data.sites=",
        "data.file=foreign.nc data.variable=pm10 data.sites=",
    ]:
        result = run(QUICK + settings)
        assert list(result["site"]) == network.names, settings
        for path in ("time", "values", "x", "smooth/mean"):
            close(result[path], expected[path], 0, (settings, path))
    tools.refused("data.file=foreign.nc", "foreign.nc", "other, pm10", "data.variable")


def test_sites_and_dates_are_chosen_and_scaled():
    network = Network().write()
    fieldcast("import", "values.csv", "-o", "network.h5")
    for file in ("values.csv", "network.h5"):
        result = run(
            QUICK + f"data.file={file} data.keep_sites=s007,s000,s002,s005,s008 data.drop_sites=s002 "
            f"data.from=2001-01-04 data.to=2001-01-25 data.scale=0.5 "
            f"data.missing={float(network.values[5, 0])!r}"
        )
        expected = network.values[3:25, [0, 5, 7, 8]] / 2
        expected[2, 0] = np.nan
        close(result["values"], expected, 0)


def test_results_open_in_xarray_and_ncdump_with_dates_and_names():
    network = Network(geographic=True)
    network.names[0] = "Münster Süd"
    network.write()
    run(QUICK + "map.grid=5x4 map.times=2001-01-05..2001-01-06 forecast.steps=2 simulate.steps=3 data.units=mm")
    for group in (None, "onestep", "smooth"):
        with xarray.open_dataset("result.h5", group=group) as data:
            assert list(data["site"].values) == network.names and "lon" in data.coords
            assert [str(day)[:10] for day in data["time"].values] == tools.dates(28)
            assert data["mean" if group else "values"].dims == ("time", "site")
    with xarray.open_dataset("result.h5", group="map") as data:
        assert data["sd"].sel(time="2001-01-06").dims == ("y", "x") and data["sd"].units == "mm"
        assert data["x"].units == "degrees_east"
    with xarray.open_dataset("result.h5", group="forecast/map") as data:
        assert (
            data["mean"].dims == ("lead", "y", "x") and str(data["mean"]["time"].values[1])[:10] == "2001-01-30"
        )
    for group in ("parameters", "fit", "scores/onestep", "diagnostics", "simulate", "states", "transform"):
        with xarray.open_dataset("result.h5", group=group) as data:
            assert data.load().data_vars and not any("phony" in name for name in data.dims)
    dump = subprocess.run(["ncdump", "-t", "result.h5"], capture_output=True, text=True, check=True).stdout
    assert '"2001-01-28"' in dump and '"s008"' in dump and "phony" not in dump


def test_export_is_tidy_and_exact():
    network = Network()
    network.names[1] = "=A1"
    network.write()
    result = run(
        QUICK + "map.grid=3x2 map.times=last forecast.steps=2 simulate.steps=3 simulate.realizations=2"
    )
    rows = export("result.h5", "smooth")
    assert list(rows[0]) == ["time", "site", *tools.SUMMARY, "measured"]
    assert (rows[10]["time"], rows[10]["site"]) == ("2001-01-02", "'=A1")
    close([float(row["upper"]) for row in rows], result["smooth/upper"].ravel(), 0)
    close([float(row["measured"] or "nan") for row in rows], network.values.ravel(), 0)
    last = export("result.h5", "/forecast/map")[-1]
    assert (last["lead"], last["time"]) == ("2", "2001-01-30") and float(last["sd"]) == result[
        "forecast/map/sd"
    ][1, 1, 2]
    close([float(last["x"]), float(last["y"])], network.positions.max(axis=0), 1e-14)
    assert list(export("result.h5", "simulate")[0]) == ["realization", "time", "site", "value"]
    listing = {
        (row["variable"], row["row"], row["column"]): row["value"]
        for row in export("result.h5", "scores") + export("result.h5", "parameters")
    }
    assert float(listing["onestep/rmse", "", ""]) == result["scores/onestep/rmse"]
    assert float(listing["fields", "s002", "1"]) == result["parameters/fields"][2, 1]
    tools.refused(["export", "result.h5", "smoth"], "smoth", "smooth", ranks=1)


def test_the_stored_parameter_file_and_the_printed_one_run():
    Network().write()
    first = run(QUICK + "forecast.steps=2")
    pathlib.Path("elsewhere").mkdir()
    pathlib.Path("elsewhere/again.ini").write_text(first["@parameter_file"])
    fieldcast("run", "elsewhere/again.ini")
    tools.same_predictions(tools.read(), first, 0)
    pathlib.Path("p.ini").write_text(fieldcast("params", "kkf", ranks=1).stdout)
    tools.same_predictions(
        run(QUICK + "forecast.steps=2 data.file=values.csv data.sites=sites.csv output.file=result.h5"),
        first,
        0,
    )
    assert fieldcast("params", "--markdown", ranks=1).stdout == (tools.ROOT / "docs/parameters.md").read_text()


def test_check_reports_and_writes_nothing():
    values = Network().write().values
    text = fieldcast("check", "p.ini", "--ranks", "4").stdout
    assert "9 sites x 28 times" in text and f"{100 * np.isnan(values).mean():.1f}% missing" in text
    assert "1 empty sites, 1 empty times" in text and "per rank on 4 ranks" in text
    assert not pathlib.Path("result.h5").exists()


def test_check_projects_a_gain_that_ends_at_some_ranks():
    Network(sites=300, times=400, gaps=0.1).write()
    for model in ("kkf", "starx", "stkf", "als", "dlm"):
        rows = []
        for ranks in (1, 4, 4096):
            text = fieldcast("check", "p.ini", "--ranks", ranks, "--set", f"model.type={model}", ranks=1).stdout
            found = re.search(r"about (\S+) GFLOP, (\S+) MB.*runs (\S+) times.*more than (\d+)", text, re.S)
            rows.append([float(number) for number in found.groups()])
        (work, sent, gain, paying), four, many = rows
        assert sent == 0 and gain == 1 and 1 <= paying < 4096, (model, rows)
        assert work / 4.1 < four[0] < work and 1 < four[2] < 4.1 and many[2] < 1000, (model, rows)


def test_a_record_without_dates():
    network = Network().write()
    with h5py.File("plain.h5", "w") as file:
        file["time"], file["level"], file["x"], file["y"] = (
            5 * np.arange(28),
            network.values,
            *network.positions.T,
        )
    result = run(QUICK + "data.file=plain.h5 data.sites= fit.to=100 forecast.steps=2")
    assert list(result["forecast/time"]) == [140, 145] and result["scores@from"] == "105"
    assert export("result.h5", "forecast")[0]["site"] == "1"


def test_maps_are_drawn():
    Network(geographic=True).write()
    for places in ("map.grid=6x5", "map.sites=targets.csv"):
        run(QUICK + places)
        subprocess.run(
            [sys.executable, tools.ROOT / "scripts/plot_map.py", "result.h5", "-o", "map.png"], check=True
        )
        assert pathlib.Path("map.png").read_bytes().startswith(b"\x89PNG")
        pathlib.Path("map.png").unlink()


def imported(path, *words):
    fieldcast("import", path, "-o", "network.h5", *words)
    return tools.read("network.h5")


def test_the_gap_codes_of_hdf5():
    for kind, attributes, codes in (
        ("f4", {"missing_value": [-999.9, 1e20]}, [-999.9, 1e20]),
        ("i2", {"missing_value": -1}, [-1, -32767]),
    ):
        with h5py.File("coded.h5", "w") as file:
            values = file.create_dataset("values", data=np.array([[1, 2], codes, [3, 4]], kind))
            values.attrs.update(attributes)
            for axis, (name, size) in enumerate((("time", 3), ("site", 2))):
                file.create_dataset(name, data=np.arange(size)).make_scale()
                values.dims[axis].attach_scale(file[name])
        close(imported("coded.h5")["values"], [[1, 2], [np.nan, np.nan], [3, 4]], 0)


def test_hours_without_separators():
    pathlib.Path("hours.csv").write_text("date,a\n2005013122,1\n2005013123,2\n2005020100,3\n")
    close(imported("hours.csv")["values"], [[1], [2], [3]], 0)


def test_new_positions_keep_a_network_files_covariates():
    network = Network().write()
    fieldcast("import", "values.csv", "--sites", "sites.csv", "-o", "first.h5")
    tools.write_sites("moved.csv", network.names, network.positions + 1)
    moved = imported("first.h5", "--sites", "moved.csv")
    close(moved["x"], network.positions[:, 0] + 1)
    close(moved["height"], network.height)


def test_a_fit_loads_for_two_of_its_stations():
    Network().write()
    whole = run(QUICK + "kkf.trend=linear")
    pathlib.Path("result.h5").rename("earlier.h5")
    few = run(QUICK + "kkf.trend=linear fit.load=earlier.h5 data.keep_sites=s001,s002")
    close(few["onestep/mean"][0], whole["onestep/mean"][0, 1:3])
