"""The two-level system against its joint Gaussian, with H varying in time as in the paper."""

import pathlib
import shutil

import numpy as np
import scipy.interpolate
import scipy.linalg

import oracle
import tools
from tools import centred, close, refused, run

GIVEN = "dlm.transition=0.8 dlm.state_variance=0.5 dlm.noise_variance=0.3 "


def field_of(basis, noise, times, transition=0.8, covariance=0.5, period=None):
    p = basis.shape[1]
    transition, covariance = (np.eye(p) * x if np.isscalar(x) else x for x in (transition, covariance))
    blocks = [basis] * times
    if period:
        angles = 2 * np.pi * np.arange(1, times + 1) / period
        blocks = [np.c_[basis, np.tile([np.sin(a), np.cos(a)], (len(basis), 1))] for a in angles]
        transition, covariance = (
            scipy.linalg.block_diag(transition, 0.8, 0.8),
            scipy.linalg.block_diag(covariance, 0.5, 0.5),
        )
    start = scipy.linalg.solve_discrete_lyapunov(transition, covariance)
    states = oracle.state_moments(transition, covariance, np.zeros(len(start)), start, times)[1]
    loadings = scipy.linalg.block_diag(*blocks)
    return oracle.Field(
        np.zeros((times, len(basis))), loadings @ states @ loadings.T, np.ones(len(basis)) * noise
    )


def test_every_basis():
    network = centred(sites=7, times=16).write(model="dlm")
    places = np.r_[network.positions, network.targets]
    result = run(GIVEN + "dlm.season_period=7.5 forecast.steps=2")
    field = field_of(np.eye(7), 0.3, 18, period=7.5)
    tools.matches_field(result, field, network.values)

    low, high = network.positions.min(axis=0), network.positions.max(axis=0)
    knots = np.r_[0, 0, 0, 0, 0.5, 1, 1, 1, 1]
    x, y = (
        scipy.interpolate.BSpline(knots, np.eye(5), 3)(np.clip(s, 0, 1))
        for s in ((places - low) / (high - low)).T
    )
    table = np.random.default_rng(1).standard_normal((11, 3))
    tools.write_table("h.csv", ["site", "u", "v", "w"], list(zip(network.names + list("abcd"), *table.T))[::-1])
    bases = {
        "dlm.frequencies=0.2,0.5": np.hstack(
            [f(np.outer(s, [0.2, 0.5])) for s in places.T for f in (np.sin, np.cos)]
        ),
        "dlm.basis=bspline": np.einsum("ij,ik->ijk", y, x).reshape(11, -1),
        "dlm.basis_file=h.csv": table,
    }
    common = "dlm.season_period=7.5 forecast.steps=2 map.sites=targets.csv "
    for settings, basis in bases.items():
        result = run(GIVEN + common + settings)
        tools.matches_field(result, field_of(basis, 0.3, 18, period=7.5), network.values)
        shutil.copy("result.h5", "earlier.h5")
        tools.same_predictions(
            run(common + "fit.load=earlier.h5 " + (settings if "file" in settings else "")), result
        )


def test_whole_matrices_from_files():
    network = centred(sites=3, times=20, gaps=0).write(model="dlm")
    transition, covariance = np.array([[0.5, 0.4, 0], [-0.3, 0.6, 0.1], [0, 0.2, 0.7]]), 0.3 + np.eye(3)
    np.savetxt("f.csv", transition, delimiter=",")
    tools.write_table("q.csv", list("abc"), covariance)
    tools.write_table("r.csv", ["site", "variance"], zip(network.names[::-1], [0.3, 0.2, 0.1]))
    files = "dlm.transition_file=f.csv dlm.state_covariance_file=q.csv dlm.noise_file=r.csv "
    tools.matches_field(
        run(files), field_of(np.eye(3), [0.1, 0.2, 0.3], 20, transition, covariance), network.values
    )
    order, expected = [2, 0, 1], run(files)
    tools.write_table("f.csv", [network.names[i] for i in order], transition[order][:, order])
    tools.same_predictions(run(files), expected)
    assert "dlm.initial_variance" in run("dlm.transition=1")["stderr"]
    refused(files + "dlm.state_covariance_file=f.csv", "not symmetric")
    refused(files + "dlm.basis=bspline", "3 x 3 numbers", "25 states")
    pathlib.Path("r.csv").write_text("site,variance\ns000,1\ns001,x\n")
    refused(files, "r.csv:3")
    refused("dlm.basis=sine_cosine", "dlm.frequencies")


def test_it_recovers_what_it_simulates():
    centred(sites=8, times=5, gaps=0).write(model="dlm")
    basis = "dlm.frequencies=0.3,0.6 "
    network = centred(sites=8, times=5, gaps=0)
    network.values = run(GIVEN + basis + "simulate.steps=1500")["simulate/values"][0]
    network.write(model="dlm")
    likely, closest = run(basis), run(basis + "dlm.cost=rmse")
    for name, truth in zip("fqr", (0.8, 0.5, 0.3)):
        assert abs(likely[f"parameters/{name}"] - truth) < 3 * likely[f"parameters/{name}_se"] < 0.1 * truth
        assert abs(closest[f"parameters/{name}"] / truth - 1) < 0.25
    assert (
        closest["scores/onestep/rmse"] <= likely["scores/onestep/rmse"]
        and closest["fit@loglik"] < likely["fit@loglik"]
    )


def test_the_identity_maps_by_kriging():
    network = centred(gaps=0)
    network.targets[0] = network.positions[2]
    network.write(model="dlm")
    result = run(GIVEN + "dlm.transition=1 map.sites=targets.csv forecast.steps=2")
    close(result["map/upper"][:, 0], result["smooth/upper"][:, 2])
    assert (result["forecast/map/sd"][:, 1:] > result["map/sd"][-1, 1:]).all()
