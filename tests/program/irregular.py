"""Readings at their own times, for the models of a network: ragged files, and bins."""

import numpy as np

import tools
import wells
from tools import close, fieldcast, read, refused, run
from wells import TRUTH, linear


def test_network_models_read_ragged_files():
    tools.Network(gaps=0.1).write()
    expected = run("data.drop_sites=s004")
    fieldcast("import", "values.csv", "--sites", "sites.csv", "--set", "data.step=irregular", "-o", "ragged.h5")
    assert tools.read("ragged.h5")["values"].ndim == 1
    tools.same_predictions(run("data.drop_sites=s004 data.file=ragged.h5 data.sites="), expected)


def test_readings_are_binned():
    records = wells.write({name: wells.measure(linear(**TRUTH), 400, seed) for seed, name in enumerate("abc")})
    model = "model.type=als als.rho=0.01 als.lambda=0.1 "
    refused(model, "heads.csv:", "data.resample")
    for step, rule, summary, stamp in (
        ("1month", "mean", np.mean, lambda t: (t.astype("M8[M]") + 1).astype("M8[D]") - 1),
        ("7days", "median", np.median, lambda t: np.busday_offset(t.astype("M8[D]"), 0, "forward", "Sun")),
        ("1year", "sum", np.sum, lambda t: (t.astype("M8[Y]") + 1).astype("M8[D]") - 1),
        ("12hours", "last", lambda x: x[-1], lambda t: (t - 1).astype("M8[12h]") + 1),
    ):
        keys = tools.overrides(f"data.step={step} data.resample={rule}")
        fieldcast("import", "heads.csv", "-o", "binned.h5", *keys)
        binned = read("binned.h5")
        axis = (binned["time"] * (1 if step == "12hours" else 86400)).astype("M8[s]")
        expected = np.full(binned["values"].shape, np.nan)
        for well, (times, heads) in enumerate(records.values()):
            ends = stamp(np.array(wells.stamps(times), "M8[s]"))
            for end in np.unique(ends):
                expected[np.flatnonzero(axis == end)[0], well] = summary(heads[ends == end])
        close(binned["values"], expected, 1e-14, rule)
    assert "step 1 month" in run(model + "data.step=1month data.resample=mean")["stdout"]
