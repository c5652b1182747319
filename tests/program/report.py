"""The page that `fieldcast report` writes."""

import base64
import csv
import html.parser
import io
import os
import pathlib
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ElementTree

import h5py
import numpy as np
from matplotlib.path import Path

import tools
from tools import Network, close, fieldcast, refused, run

sys.path.append(str(tools.ROOT))
from scripts.report import command, contents, drawing, geometry, maps, models, reading  # noqa: E402
from scripts.report import selection, survey, timeline  # noqa: E402
from scripts.report.models.view import View  # noqa: E402

HOSTILE = ["<script>alert(1)</script>", "a&amp;b", r"$\frac{x$", "_under", "=1+1", "Zürich", "北京", "-x'y"]
TAGS = "html head meta title style body header nav main section h1 h2 h3 p a dl div dt dd pre ul li"
TAGS += " details summary figure img figcaption table caption thead tbody tr th td"


class Page(html.parser.HTMLParser):
    """`texts` by tag, the `rows` of all tables, and the words in the `figures` by their alternative text."""

    def __init__(self, source):
        super().__init__()
        self.texts, self.rows, self.figures, self.tag = {}, [], {}, None
        self.feed(source)
        assert len(self.texts.get("figcaption", [])) == source.count("<img") and "url(" not in source

    def handle_starttag(self, tag, attributes):
        attributes, self.tag = dict(attributes), tag
        assert tag in TAGS.split() and attributes.get("href", "#").startswith("#"), (tag, attributes)
        if tag == "tr":
            self.rows.append([])
        if tag == "img":
            kind, data = attributes["src"].split(",")
            assert kind == "data:image/svg+xml;base64" and attributes["alt"]
            texts = ElementTree.fromstring(base64.b64decode(data)).iter("{http://www.w3.org/2000/svg}text")
            self.figures[attributes["alt"]] = ["".join(text.itertext()) for text in texts]

    def handle_data(self, data):
        self.texts.setdefault(self.tag, []).append(data)
        if self.tag in ("td", "th"):
            self.rows[-1].append(data)

    def row(self, *start):
        return next(row for row in self.rows if row[: len(start)] == list(start))


def whole(path="result.h5", stations=("s000",)):
    with reading.open_result(path) as result:
        return Page(contents.compose(result, stations))


def own_figures(path="result.h5"):
    """The models' sections alone, which saves drawing the same network again."""
    with reading.open_result(path) as result, drawing.style():
        return Page(
            "".join(
                block for _, part in models.sections(View(result, result.file, [0], None)) for block in part
            )
        )


def test_a_page_holds_the_run_and_hostile_names_stay_text():
    network = Network(sites=len(HOSTILE), geographic=True)
    network.names = HOSTILE
    network.write()
    result = run(
        "transform.steps=center kkf.principal_fields=1 fit.max_iterations=2 map.grid=6x5 forecast.steps=2"
    )
    chosen = [word for name in (HOSTILE[0], HOSTILE[2], HOSTILE[7]) for word in ("--station", name)]
    done = fieldcast("report", "result.h5", "--time", "2001-01-05", *chosen)
    assert (done.stdout, done.stderr) == ("result.html\n", "")
    page = Page(pathlib.Path("result.html").read_text(encoding="utf-8"))
    assert page.texts["h2"] == [
        "Summary",
        "Stations",
        "Series",
        "Maps",
        "Scores",
        "Kriged Kalman filter",
        "Settings",
    ]
    assert page.texts["pre"][0] == result["stdout"]
    assert page.texts["li"] == result["@warnings"].splitlines() != []
    assert {"Map of 2001-01-05", "Forecast map of 2001-01-29", "Where the errors are"} <= set(page.figures)
    assert {"Trend field 1", "Principal field 1"} <= set(page.figures["Fields at the stations"]) & set(
        page.figures["States"]
    )
    assert "180°" in page.figures["Where the stations are"]
    shown = page.figures["Series at the stations"]
    assert [name for name in HOSTILE if name in shown] == chosen[1::2]
    assert {"measured", "filled", "forecast"} <= set(shown) and set(HOSTILE[1:]) <= set(page.figures["Gaps"])
    for name, values in zip(HOSTILE, network.values.T):
        assert page.row(name)[1] == str(np.isfinite(values).sum())
    close(float(page.row("model, one step ahead")[1]), result["scores/onestep/rmse"], 1e-3)
    for group in ("values", "smooth", "forecast", "scores", "parameters", "diagnostics", "transform"):
        cells = {
            cell
            for row in csv.reader(io.StringIO(fieldcast("export", "result.h5", group).stdout))
            for cell in row
        }
        assert "'-x'y" in cells and not {"=1+1", "-x'y"} & cells, group


def test_each_model_has_its_figures_also_as_a_member():
    Network(times=40, gaps=0).write()
    expected = {
        "stkf": ("stkf.order=1", ["Variogram"]),
        "starx": ("starx.order=1-2 forecast.steps=2", ["Thiessen polygons", "Forecast error by lead"]),
        "als": (
            "",
            [
                "Correlation stars at 2001-02-09",
                "Maximal correlation at 2001-02-09",
                "Eclipse plots",
                "Error surface",
            ],
        ),
    }
    for model, (settings, figures) in expected.items():
        result = run(f"model.type={model} transform.steps=center fit.max_iterations=3 {settings}")
        page = own_figures()
        assert list(page.figures) == figures, list(page.figures)
        name = {"stkf": "sill", "starx": "first_position", "als": "lambda"}[model]
        close(float(page.row(name)[1].replace(",", "")), result[f"parameters/{name}"], 1e-3)

    blend = (
        "blend.members=stkf,starx,als blend.smooth=2,1,1 blend.smooth_spread=1.25 stkf.order=1 starx.order=1-2"
    )
    run(f"model.type=blend transform.steps=center fit.max_iterations=3 forecast.steps=2 {blend}")
    page = own_figures()
    assert set(page.figures) == {figure for _, figures in expected.values() for figure in figures}
    assert page.row("smooth") == ["smooth", "50.0%", "25.0%", "25.0%", "1.25"]


def test_wells_with_and_without_a_model_or_outputs():
    folder = tools.ROOT / "input/simulated-wells"
    lines = (folder / "heads.csv").read_text().splitlines()
    heads = [line for line in lines[1:] if line.startswith("sim-plain,")]
    pathlib.Path("heads.csv").write_text("\n".join([lines[0], *heads, "dry,2003-01-01,4.5"]) + "\n")
    pathlib.Path("p.ini").write_text(
        "[data]\nfile = heads.csv\n[model]\ntype = tfn\n[output]\nfile = result.h5\nlevel = 0.8\n"
        f"[tfn]\nrain = {folder}/weather.csv:rain\nevaporation = {folder}/weather.csv:evaporation\n"
    )
    result = run()
    page = own_figures()
    assert "Contribution of recharge" in page.figures["sim-plain: contributions"]
    checks = page.figures["sim-plain: responses and innovation variance function"]
    assert {"Response to recharge", "Innovation variance", "Autocorrelation"} <= set(checks)
    close(float(page.row("sim-plain")[2]), result["diagnostics/explained_variance"][0], 1e-3)

    run("tfn.outputs=none")
    pathlib.Path("new.csv").write_text(f"{lines[0]}\nsim-plain,2007-01-09,99\n")
    fieldcast("update", "result.h5", "new.csv", "-o", "next.h5")
    page = whole("next.h5", stations=())
    assert list(page.figures) == ["Gaps", "Series at the stations"]
    assert page.row("dry", "no model") and "dry has no model; the warnings say why." in page.texts["p"]
    assert page.rows[1][:3] == ["sim-plain", "2007-01-09", "99"]
    assert any("near 80%" in text for text in page.texts["p"])


def test_a_choice_gives_its_reasons_and_an_update_its_flags():
    Network(sites=6, times=40, gaps=0).write(model="auto")
    result = run("compare.models=kriging transform.steps=center compare.rounds=1")
    page = whole()
    assert result["@choice"] in page.texts["pre"] and "Errors of each method" in page.figures
    pathlib.Path("new.csv").write_text("date,s000,s001,s002\n2001-02-10,12,90,12\n")
    fieldcast("update", "result.h5", "new.csv", "-o", "next.h5", "--set", "update.flagged=gap")
    page = whole("next.h5", stations=["s001"])
    assert page.rows[1][:3] == ["s001", "2001-02-10", "90"] and page.texts["li"][0].startswith("1 reading is")
    assert "flagged" in page.figures["Series at the stations"]


def test_a_comparison_has_a_page():
    Network(sites=6, times=40, gaps=0).write()
    table = tools.compare("compare.models=kriging compare.leads=1 compare.rounds=0")
    page = whole("table.h5")
    assert page.texts["h2"] == ["Summary", "Stations", "Series", "Comparison"]
    close(float(page.row("sites", "kriging")[2]), table["comparison/rmse"][1, 0], 1e-3)
    assert "CRPS" in page.row("task") and {"lead 1", "sites", "–"} <= set(page.figures["Errors of each method"])


def test_thousands_of_sites_and_a_huge_map_make_a_small_page():
    rng = np.random.default_rng(2)
    values = np.where(rng.random((900, 3000)) < 0.3, np.nan, rng.normal(size=(900, 3000)))
    values[:, 77], values[:500, 5] = 1, np.nan
    with h5py.File("result.h5", "w") as file:
        file.attrs["format_version"], file["site"] = 1, [f"s{i:03d}" for i in range(3000)]
        file["values"], file["time"] = values, np.arange(900.0)
        file["x"], file["y"] = rng.random((2, 3000))
        file["map/time"], file["map/x"], file["map/y"] = [3.0, 4.0], *np.linspace([0, 0], [1, 1], 20_000).T
        for name in ("mean", "sd"):  # 6 GB each, if they were read
            file.create_dataset(f"map/{name}", (2, 20_000, 20_000), float, fillvalue=1)
    with reading.open_result("result.h5") as result:
        source, found = contents.compose(result, ["s000"]), survey.Survey(result)
        picks = selection.chosen(result, found)
        assert maps.thinning(result.file["map/mean"], maps.MOST_PLACES)[0].step == 40
    assert (found.counts == np.isfinite(values).sum(axis=0)).all()
    close(found.means, np.nanmean(values, axis=0))
    close(found.present, np.isfinite(values).reshape(300, 3, -1).mean(axis=1), 1e-6)
    assert len(picks) == 5 and picks[77] == "the fullest record" and picks[5] == "a sparse record"
    page = Page(source)
    assert len(source) < 3e6 and len(page.rows) == 201 and "the first 200 of 3,000" in page.texts["caption"][0]


def test_a_network_of_seasons_has_its_pauses_closed():
    stamps = [day for year in (2001, 2002, 2003) for day in tools.dates(6, f"{year}-03-01")]
    Network(sites=3, times=18, gaps=0).write(stamps=stamps)
    fieldcast("import", "values.csv", "-o", "network.h5")
    page = whole("network.h5")
    assert page.texts["h2"] == ["Summary", "Stations", "Series"] and "No value is missing." in page.texts["p"]
    run("model.type=kriging data.season=03-01..03-06")
    assert set(stamps[::6]) <= set(whole().figures["Series at the stations"])
    with reading.open_result("result.h5") as result:
        assert list(np.diff(timeline.Timeline(result).place(result.times))) == ([1] * 5 + [2]) * 2 + [1] * 5
        assert result.find_time(result.times, "2002") == 6 and result.find_time(result.times, "2002-04") is None


def test_thinning_keeps_the_extremes():
    mean = np.random.default_rng(3).normal(size=50_000)
    thin = timeline.Band(np.arange(mean.size), mean, mean - 1, mean + 1).thinned()
    assert thin.mean.size <= timeline.MOST_POINTS and (np.diff(thin.times) >= 0).all()
    assert (thin.mean.max(), thin.mean.min(), thin.upper.max()) == (mean.max(), mean.min(), mean.max() + 1)


def test_thiessen_polygons_hold_the_nearest_places():
    rng = np.random.default_rng(4)
    scattered, lattice = rng.random((60, 2)), np.mgrid[1:5, 1:4].reshape(2, -1).T / 5
    line = np.linspace([0.1, 0.2], [0.9, 0.7], 5)
    for points in (scattered, lattice, line, scattered[:1], scattered[[0, 1, 0, 2]]):
        places, offset = rng.random((3000, 2)), np.array([5e5, 6e6])
        cells = geometry.thiessen(offset + 100 * points, (5e5, 5e5 + 100, 6e6, 6e6 + 100))
        distance = np.linalg.norm(places[:, None] - points, axis=2)
        for k, cell in enumerate(cells):
            assert (
                Path(cell).contains_points(offset + 100 * places) == (distance[:, k] == distance.min(axis=1))
            ).all()
    assert geometry.middle_longitude(np.array([170.0, -176.0])) == 177
    assert geometry.middle_longitude(np.array([-10.0, 0, 4])) == -3


def test_refusals():
    Network(sites=3).write()
    fieldcast("import", "values.csv", "-o", "network.h5")
    whole_file = pathlib.Path("network.h5").read_bytes()
    pathlib.Path("network.html").write_text("earlier")
    refused(["report", "values.csv"], "values.csv", "not a result")
    refused(["report", "network.h5", "-o", "./network.h5"], "overwrite its input")
    refused(["report", "network.h5", "--station", "s0001"], "no station 's0001'", "Did you mean")

    pathlib.Path("cut.h5").write_bytes(whole_file[:2000])
    h5py.File("foreign.h5", "w").close()
    shutil.copy("network.h5", "timeless.h5")
    with h5py.File("timeless.h5", "a") as file:
        del file["time"]
    os.mkfifo("pipe")
    before = set(os.listdir())
    for result, output, time, mention in (
        ("absent.h5", None, None, "No such file"),
        ("cut.h5", None, None, "truncated"),
        ("foreign.h5", None, None, "not a result"),
        ("timeless.h5", None, None, "damaged"),
        ("network.h5", "absent/page.html", None, "cannot be written"),
        ("network.h5", "pipe", None, "cannot be written"),
        ("network.h5", "foreign.h5", None, "overwrite an HDF5 file"),
        ("network.h5", None, "1999", "no time 1999"),
    ):
        try:
            command.write(result, output, [], time)
        except reading.Refusal as refusal:
            assert mention in str(refusal), refusal
        else:
            raise AssertionError(mention)
    assert set(os.listdir()) == before and pathlib.Path("network.html").read_text() == "earlier"
    assert pathlib.Path("network.h5").read_bytes() == whole_file


def test_an_installed_program_finds_its_scripts_and_a_python():
    def complaint(**environment):
        words = ["bin/fieldcast", "report", "absent.h5"]
        done = subprocess.run(words, capture_output=True, text=True, env=dict(os.environ, **environment))
        assert done.returncode == 2 and done.stderr.startswith("fieldcast: error: "), done.stderr
        assert done.stderr.count("\n") == 1
        return done.stderr

    for folder in ("bin", "share", "broken"):
        os.mkdir(folder)
    shutil.copy(tools.PROGRAM, "bin")
    assert "share/fieldcast" in complaint()
    shutil.copytree(tools.ROOT / "scripts", "share/fieldcast")
    for path in ("broken/h5py.py", "h5py.py"):
        pathlib.Path(path).write_text("raise ImportError\n")
    assert "absent.h5: cannot be read" in complaint(PYTHONPATH="", PYTHON=sys.executable)
    assert "set PYTHON" in complaint(PYTHONPATH="broken", PYTHON="no such python")
