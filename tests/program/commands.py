"""What the program gives out: results in other people's tools, export, params, check and the map's picture."""

import pathlib
import re
import subprocess
import sys

import numpy as np
import xarray

import tools
from files import QUICK
from tools import Network, close, export, fieldcast, run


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


def test_maps_are_drawn():
    Network(geographic=True).write()
    for places in ("map.grid=6x5", "map.sites=targets.csv"):
        run(QUICK + places)
        subprocess.run(
            [sys.executable, tools.ROOT / "scripts/plot_map.py", "result.h5", "-o", "map.png"], check=True
        )
        assert pathlib.Path("map.png").read_bytes().startswith(b"\x89PNG")
        pathlib.Path("map.png").unlink()
