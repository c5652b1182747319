"""Records of one time, or of a few."""

import pathlib

import numpy as np

import tools
from report import Page
from tools import Network, close, compare, fieldcast, refused, run


def survey(times=1, sites=80):
    """A slope with noise on it, and the slope at the targets."""
    network = Network(sites, times, gaps=0)
    network.values += 2 * network.positions[:, 0]
    return network.write(model="auto"), 12 + 2 * network.targets[:, 0]


def test_auto_maps_one_time_and_a_few():
    for times in (1, 2, 3, 20):
        slope = survey(times, 80 if times < 20 else 25)[1]
        result = run("data.step=1day map.sites=targets.csv forecast.steps=2 compare.effort=0.001")
        assert abs(result["map/mean"].mean(axis=0) - slope).max() < 3, (times, result["map/mean"], slope)
        assert 0.3 < result["map/sd"].min() and result["map/sd"].max() < 4, (times, result["map/sd"])
        assert result["guard@passed"] and "Rejected" not in result["@choice"], result["stdout"]


def test_a_few_calm_days_do_not_narrow_the_intervals():
    Network().write(model="auto")
    wind = tools.ROOT / "input/irish-wind"
    result = run(f"data.file={wind}/values.csv data.sites={wind}/sites.csv data.from=1978 data.to=1978-01-20")
    assert result["scores/onestep/coverage"] > 0.8 and "Rejected" not in result["@choice"], result["stdout"]


def test_scores_that_need_other_times_are_left_out():
    network = survey(3)[0]
    network.values[np.arange(3)[:, None] != np.arange(80) % 3] = np.nan  # it took three days
    for network in (network, survey()[0]):
        network.write(model="kriging")
        result = run("validate.leave_out=sites validate.folds=4")
        assert {path.split("/")[1] for path in result if path.endswith("/rmse")} == {
            "leave_out",
            "inverse_distance",
        }
        assert not any(word in result["stdout"] for word in ("one step", "persistence", "climatology"))
    fieldcast("report", "result.h5", ranks=1)
    source = pathlib.Path("result.html").read_text()
    close(float(Page(source).row("model, at stations left out")[1]), result["scores/leave_out/rmse"], 1e-3)
    assert not any(word in source for word in ("one step ahead", "one-step", "persistence", "climatology"))
    refused("transform.steps=center", "each station has one value", "transform.steps")


def test_compare_takes_a_survey():
    network = survey()[0]
    table = compare("model.type=kriging compare.rounds=1")
    assert table["methods"] == ["kriging", "inverse_distance"] and "warning" not in table["stderr"]
    assert list(table["comparison/split"]) == ["gaps", "sites"]
    hidden = np.isin(np.arange(80), table["comparison/gaps/site_index"])
    weights = ((network.positions[hidden, None] - network.positions[~hidden]) ** 2).sum(2) ** -1.0
    close(table["comparison/gaps/mean"][:, 1], weights @ network.values[0, ~hidden] / weights.sum(1))
    refused(["compare", "p.ini", *tools.overrides("compare.leads=1")], "leads need")
