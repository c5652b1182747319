"""The multiscale model against the joint Gaussian that its /parameters define."""

import os

import numpy as np

import oracle
import tools
from seasons import WINTERS
from tools import Network, close, run

MODEL = "model.type=multiscale forecast.steps=3 map.sites=targets.csv "


def kernels(result, places, elevation):
    """As docs/multiscale.md lists them."""
    z = (elevation - result["parameters/elevation_mean"]) / result["parameters/elevation_sd"]
    d = oracle.distances(places, places, "lon" in result) / result["parameters/spacing"]
    medium, long = (oracle.correlation("matern", np.sqrt(3) * d / reach, 1.5) for reach in (4, 30))
    terrain = np.exp(-np.hypot(d, 3 * (z[:, None] - z)) / 4)
    return np.array([np.eye(len(d)), np.exp(-d / 2), medium, long, terrain, np.outer(z, z) * long])


def kriging(covariance, n):
    """The weights of the first n places at all places, and the variance that they leave."""
    known = covariance[:n, :n] + 1e-6 * np.diag(np.diag(covariance)[:n])
    weights = np.linalg.solve(known, covariance[:n, n:]).T
    rest = np.diag(covariance)[n:] - (weights * covariance[n:, :n]).sum(1)
    return np.r_[np.eye(n), weights], np.r_[np.zeros(n), rest]


def field_of(result, network, times, seasons=None):
    """Stations and then targets. Of the refinements it knows the coupling alone."""
    ar, amplitude = result["parameters/ar"], result["parameters/amplitude"]
    n, places = len(amplitude), np.r_[network.positions, network.targets]
    basis = kernels(result, places, np.r_[network.height, network.target_height])
    apart = oracle.distances(network.targets, network.positions, "lon" in result) / result["parameters/spacing"]
    near = 1 / (apart**2 + 0.1) ** 2
    size = np.r_[amplitude, near @ amplitude / near.sum(1)]
    level_weights, level_rest = kriging(np.tensordot(result["parameters/normal_sill"][0], basis, 1), n)
    centre = result["parameters/normal_centre"][0]
    mean = centre + level_weights @ (result["parameters/mean"] - centre)

    loadings, rests = [], []
    for a, sills in zip(ar, result["parameters/sill"]):
        weights, rest = kriging(np.tensordot(sills, basis, 1), n) if a < 1 else (level_weights, level_rest * 0)
        loadings.append(weights * size[:, None] / amplitude if a < 1 else weights)
        rests.append(rest * size**2)
    blocks = {(k, k): block for k, block in enumerate(result["parameters/field_covariance"])}
    for (k, other), block in zip([(2, 1), (3, 1), (3, 2)], result.get("parameters/coupling", [])):
        block = block * np.sqrt((1 - ar[k] ** 2) * (1 - ar[other] ** 2)) / (1 - ar[k] * ar[other])
        blocks[k, other], blocks[other, k] = block, block.T

    lag = np.subtract.outer(np.arange(times), np.arange(times))
    together = 1 if seasons is None else np.equal.outer(seasons, seasons)
    covariance = np.kron(np.eye(times), np.diag(level_rest + sum(rests)))
    for (k, other), block in blocks.items():
        memory = np.where(lag >= 0, ar[k] ** abs(lag), ar[other] ** abs(lag)) * (together if ar[k] < 1 else 1)
        covariance += np.kron(memory, loadings[k] @ block @ loadings[other].T)
    return oracle.Field(np.tile(mean, (times, 1)), covariance, np.zeros(len(places)))


def matches(result, network, seasons=None):
    values = network.values
    field = field_of(result, network, len(values) + 3, seasons)
    close(result["fit@loglik"], field.loglik(values), 1e-10)
    groups = field.groups(values)
    assert len(groups) == 5
    for group, (mean, variance, _) in groups.items():
        close(result[f"{group}/mean"], mean, 1e-8, group)
        close(result[f"{group}/sd"] ** 2, variance, 1e-8, group)


def test_the_plain_model_is_the_joint_gaussian():
    for settings, fields, options in (
        ("", None, dict(times=36)),
        ("multiscale.time_scales=1.5,6,40", 5, dict(times=36, geographic=True, seed=2)),
        ("multiscale.time_scales=none multiscale.shrinkage=all", 1, dict(times=20, gaps=0)),
    ):
        network = Network(sites=7, **options)
        if fields != 1:
            network.values[5:, 0] = np.nan  # a short record
        network.write()
        result = run(MODEL + settings)
        assert fields in (None, len(result["parameters/ar"])) and result["parameters/ar"][0] == 0
        assert (result["parameters/ar"][-1] == 1) == (fields != 1)
        matches(result, network)
        seen = np.isfinite(network.values)
        assert (result["smooth/mean"][seen] == network.values[seen]).all()


def test_coupled_fields_are_the_joint_gaussian():
    network = Network(sites=6, times=40).write()
    result = run(MODEL + "multiscale.time_scales=1.5,6,40 multiscale.coupled=yes multiscale.shrinkage=5")
    assert abs(result["parameters/coupling"]).max() > 0.01
    matches(result, network)


def test_each_season_starts_anew():
    network = Network(sites=6, times=len(WINTERS)).write(stamps=WINTERS)
    result = run(MODEL + "multiscale.time_scales=4 data.season=auto")
    years = [int(stamp[:4]) + (stamp[5:7] > "07") for stamp in WINTERS + tools.labels(result["forecast/time"])]
    assert len(set(years)) > 3
    matches(result, network, np.array(years))


def test_a_loaded_model_serves_fewer_stations_in_another_order():
    network = Network(sites=8, times=30).write()
    whole = run(MODEL + "multiscale.time_scales=2,10")
    os.replace("result.h5", "first.h5")
    tools.same_predictions(run(MODEL + "fit.load=first.h5"), whole, 1e-12)
    order = [6, 0, 4, 3, 1]
    network.write(order)
    fewer = run("model.type=multiscale fit.load=first.h5")
    network.values[:, [2, 5, 7]] = np.nan
    expected = field_of(whole, network, 30).groups(network.values)["smooth"][0]
    close(fewer["smooth/mean"], expected[:, order])
