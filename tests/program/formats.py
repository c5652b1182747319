"""The files under tests/formats, which earlier releases wrote, still open whole."""

import csv
import lzma
import pathlib
import re
import shutil

import h5py
import numpy as np

import tools
from tools import SUMMARY, close, export, fieldcast, read, refused

MADE_IN = pathlib.Path("/tmp/fieldcast-formats")
MODELS = "kkf starx stkf kriging als dlm multiscale tfn wellfield blend".split()
RESULTS = [*MODELS, "tiles"]
PREDICTIONS = ("onestep", "smooth", "map", "forecast", "forecast/map", "basin", "simulation")


def unpack(version=1):
    for path in (tools.ROOT / f"tests/formats/{version}").iterdir():
        if path.suffix == ".xz":
            pathlib.Path(path.stem).write_bytes(lzma.decompress(path.read_bytes()))
        else:
            shutil.copy(path, ".")


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def present(values):
    return np.ravel(values)[~np.isnan(np.ravel(values))]


def rerun(name, settings=""):
    """Runs the parameter file that a result holds, with its fit."""
    pathlib.Path("p.ini").write_text(read(name)["@parameter_file"].replace(f"{MADE_IN}/", ""))
    return tools.run(f"fit.load={name} output.file=result.h5 {settings}")


def update(name, new):
    """The files that the result names have moved since it was made."""
    stored = read(name)["@parameter_file"]
    moved = [
        f"{section}.{key}={path}"
        for section, body in re.findall(r"^\[(map|tfn)\]$(.*?)(?=^\[)", stored, re.M | re.S)
        for key, path in re.findall(rf"^(\w+) = {MADE_IN}/(.*)$", body, re.M)
    ]
    fieldcast("update", name, new, "-o", "next.h5", *tools.overrides(" ".join(moved)))
    return read("next.h5")


def join(record):
    later = pathlib.Path(f"{record}-later.csv").read_text().split("\n", 1)[1]
    pathlib.Path("whole.csv").write_text(pathlib.Path(f"{record}.csv").read_text() + later)
    return "data.file=whole.csv " + ("" if record == "visits" else "data.sites=sites.csv")


def test_every_model_has_a_file_that_names_no_machine():
    unpack()
    known = re.search("expected (.*) or auto", tools.launch([tools.PROGRAM, "params", "?"], 1).stderr)
    assert sorted(known[1].split(", ")) == sorted(MODELS)
    for path in pathlib.Path().glob("*.h5"):
        stored = read(path)
        assert stored["@format_version"] == 1
        texts = " ".join(value for value in stored.values() if isinstance(value, str))
        assert set(re.findall(r"(?<!\S)(/\S+)/", texts)) <= {str(MADE_IN)}, path


def test_networks_give_back_their_readings():
    unpack()
    with open("values.csv") as wide, open("visits.csv") as long:
        rows = list(csv.DictReader(wide))
        regular = {(r["date"], site, float(r[site])) for r in rows for site in list(r)[1:] if r[site]}
        ragged = {(r["time"], r["site"], float(r["head"])) for r in csv.DictReader(long)}
    for name, readings in (("network.h5", regular), ("ragged.h5", ragged)):
        assert {(r["time"], r["site"], float(r["value"])) for r in export(name, "values")} == readings
    fieldcast("import", "network.h5", "-o", "again.h5")
    sites = np.genfromtxt("sites.csv", delimiter=",", names=True)
    for name in ("x", "y", "height"):
        close(read("again.h5")[name], sites[name], 0, name)


def test_every_kind_of_group_exports():
    unpack()
    seen = set()
    for name in (f"{kind}.h5" for kind in (*RESULTS, "update", "comparison")):
        stored = read(name)
        groups = {re.split("[/@]", path)[0] for path in stored if re.match(r"\w+[/@]", path)}
        for group in groups - (seen - {"smooth", "parameters"}):
            seen.add(group)
            rows = export(name, group)
            assert rows, (name, group)
            for part in (part for part in SUMMARY if group in PREDICTIONS and f"{group}/{part}" in stored):
                close(present(column(rows, part)), present(stored[f"{group}/{part}"]), 1e-12, (name, group))
    close(column(export("update.h5", "flags"), "score"), present(read("update.h5")["flags/score"]), 1e-12)
    rmse = column(export("comparison.h5", "comparison/rmse"), "rmse")
    close(rmse, present(read("comparison.h5")["comparison/rmse"]), 1e-12)


def test_a_loaded_fit_gives_the_stored_predictions():
    unpack()
    for name in (f"{model}.h5" for model in RESULTS):
        stored, again = read(name), rerun(name)
        assert again["fit@stop_reason"] == "loaded" and "smooth/mean" in stored
        tools.same_predictions(again, stored, groups=PREDICTIONS)


def test_an_update_goes_on_from_each_result():
    unpack()
    for kind in (*RESULTS, "update"):
        record = {"tfn": "visits", "wellfield": "heads"}.get(kind, "values")
        updated = update(f"{kind}.h5", f"{record}-later.csv")
        whole = rerun("kkf.h5" if kind == "update" else f"{kind}.h5", join(record))
        assert updated["forecast/time"][0] > read(f"{kind}.h5")["forecast/time"][0]
        tools.same_predictions(updated, whole, groups=["forecast", "forecast/map"])
        close(updated["smooth/mean"][-3:], whole["smooth/mean"][-3:], what=kind)


def test_a_run_goes_on_from_the_checkpoint():
    unpack()
    stored = read("kkf.h5")
    pathlib.Path("p.ini").write_text(stored["@parameter_file"].replace(f"{MADE_IN}/", ""))
    done = fieldcast(
        "run", "p.ini", "--restart", *tools.overrides("checkpoint.file=checkpoint.h5 output.file=result.h5")
    )
    assert re.search("took [1-9]", done.stderr), done.stderr
    tools.same_predictions(read(), stored, groups=PREDICTIONS)


def test_the_report_shows_a_stored_result():
    unpack()
    fieldcast("report", "update.h5", "--station", "s003", ranks=1)
    page = pathlib.Path("update.html").read_text()
    assert "s003" in page and "5 new readings" in page and page.count("<figure") >= 4


def test_a_later_format_is_refused():
    unpack()
    pathlib.Path("p.ini").write_text(
        "[data]\nfile = network.h5\n[model]\ntype = kkf\n[output]\nfile = out.h5\n"
    )
    for name, commands in {
        "kkf.h5": [
            "export kkf.h5 smooth",
            "update kkf.h5 values-later.csv -o out.h5",
            "run p.ini --set fit.load=kkf.h5",
        ],
        "network.h5": ["run p.ini", "import network.h5 -o out.h5"],
    }.items():
        with h5py.File(name, "r+") as file:
            file.attrs["format_version"] = 2
        for command in commands:
            refused(command.split(), name, "format version 2", "reads up to 1", ranks=1)
    refused(["report", "kkf.h5"], "kkf.h5", "later release", ranks=1)
