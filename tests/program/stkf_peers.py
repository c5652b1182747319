"""Variograms and kriging against gstat, and the snow of the San Juan mountains against recomputed values."""

import pathlib
import subprocess

import numpy as np

import tools
from tools import Network, close, run


def test_variograms_and_kriging_agree_with_gstat():
    Network(sites=40, times=8).write(model="kriging")
    done = subprocess.run(
        ["Rscript", tools.ROOT / "tests/program/gstat.R"], stdout=subprocess.PIPE, text=True, check=True
    )
    peer = iter(np.array(line.split(), float) for line in done.stdout.splitlines())
    given = "kriging.sill=1.5 kriging.range=4 kriging.nugget=0.2 "
    given += "kriging.cutoff=8 kriging.classes=8 map.sites=targets.csv "
    universal = "kriging.trend=linear kriging.covariates=height "
    result = run(given)
    for estimator in ("classical", "robust"):
        for name in ("pairs", "distance", estimator):
            close(result["variogram/" + name], next(peer), 1e-10, name)
    close(run(given + universal + "data.to=first")["variogram/classical"], next(peer), 1e-10)
    for settings in ("kriging.trend=none kriging.mean=12", "", universal):
        result = run(given + settings)
        close(np.r_[result["map/mean"][0], result["map/sd"][0] ** 2], next(peer), 1e-10, settings)
    result = run(given + "validate.leave_out=sites validate.refit=no validate.to=first")
    close([result[f"scores/leave_out/crv{k}"] for k in (1, 2, 3)], next(peer), 1e-10)


def test_san_juan_snow():
    folder = tools.real_data("san-juan-snow")
    if not folder:
        return
    pathlib.Path("p.ini").write_text(
        f"[data]\nfile = {folder}/values.csv\nsites = {folder}/sites.csv\n"
        "keep_sites = 327, 386, 465, 538, 586, 629, 632, 713, 739, 780, 797, 839, 843\n"
        "[transform]\nsteps = seasonal\nestimates = plain\n"
        "[model]\ntype = stkf\n[stkf]\nnoise_variance = 0\n"
        "[validate]\nfrom = 1993-04-01\nleave_out = sites\nrefit = no\n[output]\nfile = result.h5\n"
    )
    years = "transform.steps=seasonal,year_effect "
    close(run("stkf.estimator=moments stkf.order=1")["parameters/ar"], [0.82028], 5e-6)
    close(run(years + "stkf.estimator=moments stkf.order=2")["parameters/ar"], [0.82804, -0.09583], 5e-6)
    cases = {
        "model.type=kriging kriging.nugget=0.12925 kriging.sill=0.7213 kriging.range=1000": [
            -0.0144,
            0.9968,
            2.1100,
        ],
        f"stkf.ar=0.82267 stkf.sill=0.2462 stkf.range={1 / 0.0141} stkf.nugget=0.0285": [
            0.0601,
            0.5525,
            1.8181,
        ],
        f"{years} stkf.ar=0.8497,-0.1090 stkf.sill=0.0067 stkf.range={1 / 0.0501} stkf.nugget=0.0419": [
            -0.2797,
            1.2836,
            2.1321,
        ],
    }
    for settings, expected in cases.items():
        result = run(settings)
        assert [round(result[f"scores/leave_out/crv{k}"], 4) for k in (1, 2, 3)] == expected
