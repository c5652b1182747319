"""Bad input: one message that names the cause, status 2, and no file left behind."""

import pathlib
import shutil

import h5py
import numpy as np

import tools
from tools import Network, refused, run


def edit(path, old, new):
    text = pathlib.Path(path).read_text()
    assert old in text
    pathlib.Path(path).write_text(text.replace(old, new, 1))


def test_missing_files():
    Network().write()
    refused(["run", "nowhere.ini"], "nowhere.ini", "No such file")
    for key in ("data.file", "data.sites", "map.sites", "fit.load"):
        refused(f"{key}=nowhere.csv", "nowhere.csv", "No such file")
    refused("output.file=nowhere/result.h5", "nowhere/result.h5", "folder does not exist")
    refused("output.file=values.csv", "would overwrite", "data.file")
    listed = "model.type=starx starx.order=2 starx.neighbours=own,file:targets.csv output.file=targets.csv"
    refused(listed, "would overwrite", "starx.neighbours")


def test_parameter_files():
    Network().write()
    original = pathlib.Path("p.ini").read_text()
    for lines, *mentions in (
        ("[kkf]\nprinciple_fields = 3", "p.ini:11", "principle_fields", "kkf.principal_fields"),
        ("[fit]\ntolerance = tight", "p.ini:11", "fit.tolerance = tight", "a number"),
        ("[kkf]\ndynamics = arma", "p.ini:11", "unconstrained, diagonal"),
        ("file = other.h5", "p.ini:10", "second time"),
        ("just words", "p.ini:10", "key = value"),
        ("[fit]\nto = 12/01/2001", "p.ini:11", "year first"),
        ("[fit]\nfrom = 2005", "p.ini:11", "2001-01-01 to 2001-01-28"),
    ):
        pathlib.Path("p.ini").write_text(original + lines + "\n")
        refused("", *mentions)
    pathlib.Path("p.ini").write_text(original)
    refused("model.type=", "model.type must be given")
    refused("model.type=arima", "arima", "kkf")
    refused("map.range=3", "unknown key map.range", "kkf.range")
    refused("kkf.noise_range=3", "applies only to kkf.noise = covariogram")
    refused("kkf.principal_fields=9", "at most 8")
    refused(
        ["check", "p.ini", *tools.overrides("kkf.principal_fields=8 validate.leave_out=sites")],
        "fold 1",
        "at most 7",
    )
    refused("kkf.angle=30", "anisotropy")
    refused("kkf.covariates=height map.grid=3x3", "map.grid", "no covariate height")


def test_cells():
    network = Network()
    network.values[6, 8], network.values[7, 0] = 77.25, -1.5
    for old, new, *mentions in (
        ("77.25", "7x.25", "values.csv:8", "'7x.25'", "s008"),
        ("77.25", "inf", "values.csv:8", "'inf'"),
        ("77.25", "77,25", "values.csv:8", "11 fields", "10"),
        ("77.25", '"77.25', "values.csv:8", "quote"),
        ("2001-01-07", "2001-02-30", "values.csv:8", "2001-02-30"),
        ("2001-01-07", "2001-01-07 12:00", "values.csv:8", "data.step"),
        ("2001-01-08", "2001-01-07", "values.csv:9", "an earlier line"),
        ("s003", "s002", "values.csv:1", "s002"),
    ):
        network.write()
        edit("values.csv", old, new)
        refused("", *mentions)
    network.write()
    refused("transform.steps=log", "values.csv", "s000", "2001-01-08", "transform.shift")
    refused("transform.steps=harmonic", "transform.steps", "period")
    network.values[:] = 3
    network.write()
    refused("", "nothing to fit")


def test_a_station_without_a_position():
    network = Network().write()
    edit("sites.csv", "s005", "other")
    refused("", "sites.csv", "s005", "no position")
    refused(["import", "values.csv", "--sites", "sites.csv", "-o", "network.h5"], "s005", "no position")
    refused("data.sites=", "no positions", "data.sites")
    network.positions[6, 1] = np.nan
    network.write()
    refused("", "sites.csv", "s006", "no position")


def test_coincident_stations():
    network = Network()
    network.positions[7] = network.positions[1]
    network.write()
    refused("kkf.noise=covariogram kkf.noise_variance=0", "s001 and s007", "coincident", "singular")
    refused("kkf.principal_fields=8", "s001 and s007", "coincident", "singular")
    assert np.isfinite(
        run("kkf.noise=covariogram map.grid=3x3 transform.steps=center fit.max_iterations=5")["map/sd"]
    ).all()


def test_an_earlier_result_survives_a_failure_while_writing():
    Network().write()
    run("kkf.principal_fields=1 fit.max_iterations=2")
    earlier = pathlib.Path("result.h5").read_bytes()
    refused("kkf.principal_fields=8 fit.max_iterations=0 validate.leave_out=sites", "fold 1", "at most 7")
    assert pathlib.Path("result.h5").read_bytes() == earlier


def test_loading_the_wrong_result():
    network = Network().write()
    run("fit.max_iterations=1 data.drop_sites=s003")
    shutil.move("result.h5", "earlier.h5")
    refused("fit.load=earlier.h5", "no site s003")
    pathlib.Path("cut.h5").write_bytes(pathlib.Path("earlier.h5").read_bytes()[:5000])
    refused("fit.load=cut.h5", "cut.h5", "cut short")
    network.positions[0] += 1
    network.write()
    refused("fit.load=earlier.h5 data.drop_sites=s003", "s000", "another position")
    with h5py.File("earlier.h5", "r+") as file:
        file.attrs["format_version"] = 99
    refused("fit.load=earlier.h5", "format version 99")


def test_usage():
    refused(["fit"], "unknown command", ranks=1)
    refused(["run"], "usage")
    refused(["run", "p.ini", "--fast"], "--fast")
    assert "fieldcast export" in tools.fieldcast("--help", ranks=1).stdout


def test_a_failure_on_some_ranks_ends_all_with_one_message():
    done = tools.launch([pathlib.Path(tools.PROGRAM).parent / "tests/base/lone_failure"], ranks=3)
    assert done.returncode == 1 and done.stderr.count("gives up") == 1 and "rank 1 gives up" in done.stderr


def test_decimal_marks_that_differ_between_the_columns_of_two_ranks():
    Network(sites=3).write()
    pathlib.Path("values.csv").write_text("t;s000;s001;s002\n1;1.234;3;12,5\n2;2.345;4;13,5\n")
    refused("", "values.csv:2", "mixes points and commas")


def test_what_is_passed_over_is_named():
    Network().write()
    edit("values.csv", "2001-01-07", "#2001-01-07")
    warnings = run("kkf.principal_fields=1 fit.max_iterations=1 validate.folds=3")["stderr"]
    assert warnings.count("values.csv:8") == 1 and "validate.folds does nothing" in warnings
