"""The forms of input, and the choice of sites and dates from them."""

import pathlib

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
