"""Estimation: what is found, and that it does not depend on how the work is laid out."""

import numpy as np
import scipy.linalg

import oracle
import tools
from tools import Network, close, run


def principal_fields(positions, correlation, numbers):
    _, energy = oracle.bending(correlation, np.ones((len(positions), 1)))
    vectors = np.linalg.eigh(energy)[1][:, numbers] * np.sqrt(len(positions))
    return vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), range(len(numbers))])


def simulate(network, fields, transition, covariance, noise, seed, gaps=0.15):
    rng = np.random.default_rng(seed)
    states = rng.multivariate_normal(np.zeros(len(covariance)), covariance, len(network.values))
    for t in range(1, len(states)):
        states[t] += transition @ states[t - 1]
    errors = rng.standard_normal(network.values.shape) @ np.linalg.cholesky(noise).T
    network.values = np.where(
        rng.random(errors.shape) < gaps, np.nan, states[:, : fields.shape[1]] @ fields.T + errors
    )
    return network.write()


def known_model(sites, times):
    network = Network(sites, times, gaps=0)
    correlation = np.exp(-oracle.distances(network.positions, network.positions) / 3)
    fields = np.c_[np.ones(sites), principal_fields(network.positions, correlation, [1, 2])]
    transition = np.array([[0.8, 0.1, 0], [-0.2, 0.6, 0.1], [0, 0.2, 0.4]])
    return network, fields, transition, np.array([[1, 0.3, 0], [0.3, 0.6, -0.1], [0, -0.1, 0.4]])


def z_scores(result, name, truth):
    return np.ravel((result["parameters/" + name] - truth) / result[f"parameters/{name}_se"])


def test_fields_are_the_eigenvectors_of_the_bending_energy():
    network = Network(sites=12).write()
    distance = oracle.distances(network.positions, network.positions)
    for subset, numbers in (("smallest", [1, 2, 3]), ("largest", [11, 10, 9]), ("2,5-6", [2, 5, 6])):
        result = run(f"kkf.range=4 kkf.principal_fields=3 kkf.field_subset={subset} fit.max_iterations=0")
        close(
            result["parameters/fields"][:, 1:],
            principal_fields(network.positions, np.exp(-distance / 4), numbers),
        )
        assert result["parameters/range"] == 4 and "parameters/range_se" not in result


def test_eofs_are_those_of_the_sample_covariance():
    network = Network(gaps=0).write()
    anomalies = network.values - network.values.mean(axis=0)
    expected = np.linalg.svd(anomalies - anomalies.mean(axis=1, keepdims=True))[2][:2].T * 3
    close(np.abs(run("kkf.basis=eof kkf.principal_fields=2")["parameters/fields"][:, 1:]), np.abs(expected))


def test_algorithm_two_improves_on_its_start():
    network, fields, transition, covariance = known_model(14, 300)
    simulate(network, fields, transition, covariance, np.diag(np.linspace(0.1, 4, 14)), 1)
    start, renewed = (run("kkf.principal_fields=2 " + how) for how in ("kkf.basis=eof", "kkf.algorithm=2"))
    assert renewed["fit@loglik"] >= start["fit@loglik"] - 1e-9
    assert (np.diff(renewed["fit/loglik_trace"]) >= 0).all()
    assert scipy.linalg.subspace_angles(renewed["parameters/fields"], fields).max() < 0.25


def test_known_parameters_are_recovered():
    network, fields, transition, covariance = known_model(25, 1500)
    noise = np.linspace(0.1, 0.5, 25)
    simulate(network, fields, transition, covariance, np.diag(noise), 2)
    result = run("fit.tolerance=1e-8")
    assert result["fit@stop_reason"] == "converged" and result["parameters@principal_fields"] == 2
    assert abs(z_scores(result, "range", 3)) < 3 and result["parameters/range_se"] < 0.5
    result = run("kkf.principal_fields=2 kkf.range=3 fit.tolerance=1e-8")
    for name, truth in (
        ("transition", transition),
        ("state_covariance", covariance),
        ("noise_variance", noise),
    ):
        assert np.abs(z_scores(result, name, truth)).max() < 3.5, name
        close(result["parameters/" + name], truth, 0.1)
    assert 0.88 < result["scores/onestep/coverage"] < 0.92
    assert abs(result["diagnostics/residual_sd"] - 1) < 0.03
    assert abs(result["diagnostics/residual_autocorrelation"]) < 0.03


def test_a_covariogram_of_errors_site_effects_and_lags_are_recovered():
    network, fields, _, covariance = known_model(30, 800)
    effect = np.random.default_rng(0).normal(5, 1, 30)
    errors = 0.5 * np.exp(-oracle.distances(network.positions, network.positions) / 2) + 0.2 * np.eye(30)
    simulate(
        network,
        fields,
        np.kron([[1.1, -0.4], [1, 0]], np.eye(3)),
        np.kron([[1, 0], [0, 0]], covariance),
        errors,
        3,
    )
    network.values += effect
    network.write()
    result = run("kkf.principal_fields=2 kkf.range=3 kkf.noise=covariogram kkf.dynamics=ar kkf.site_effect=yes")
    for name, truth in (
        ("noise_sill", 0.5),
        ("noise_range", 2),
        ("noise_nugget", 0.2),
        ("site_effect", effect),
    ):
        assert np.abs(z_scores(result, name, truth)).max() < 3.5, name
    close(result["parameters/transition"][0, [0, 3]], [1.1, -0.4], 0.05)


def test_level_and_slope_fields_are_recovered():
    network, fields, _, _ = known_model(15, 400)
    mixing = np.array([[1, 0.2], [0.5, -0.6], [-0.3, 0.8]])
    transition = np.array([[1, 0, 0], [0, 1, 1], [0, 0, 1]])
    simulate(network, fields @ mixing, transition, np.diag([1, 0.1, 0.01]), 0.1 * np.eye(15), 4)
    result = run("kkf.principal_fields=2 kkf.range=3 kkf.dynamics=separate fit.max_iterations=500")
    close(result["parameters/transition"], transition, 0)
    angles = [scipy.linalg.subspace_angles(result["parameters/mixing"][:, [j]], mixing[:, [j]]) for j in (0, 1)]
    assert max(angles) < 0.15, angles


def test_the_gradient_vanishes_and_standard_errors_match_the_brute_force_hessian():
    network = Network(sites=5, times=50, gaps=0.1)
    network.values -= 12
    network.write()
    result = run("kkf.principal_fields=1 kkf.range=5 kkf.noise=scalar fit.tolerance=1e-13")
    names = ("transition", "state_covariance", "noise_variance")

    def loglik(x):
        values = x[:4].reshape(2, 2), x[[4, 5, 5, 6]].reshape(2, 2), np.full(5, x[7])
        moved = dict(result, **{"parameters/" + name: value for name, value in zip(names, values)})
        field = oracle.kkf_field(moved, network.positions, result["parameters/fields"], 50)
        return field.loglik(network.values)

    def vector(suffix):
        p, q, r = (result[f"parameters/{name}{suffix}"].ravel() for name in names)
        return np.r_[p, q[[0, 1, 3]], r[0]]

    top, steps = vector(""), 1e-4 * np.eye(8)
    assert max(abs(loglik(top + a) - loglik(top - a)) / 2e-4 for a in steps) < 1e-3
    hessian = [
        [
            (loglik(top + a + b) - loglik(top + a - b) - loglik(top - a + b) + loglik(top - a - b)) / 4e-8
            for a in steps
        ]
        for b in steps
    ]
    close(vector("_se") / np.sqrt(np.diag(np.linalg.inv(-np.array(hessian)))), np.ones(8), 1e-3)


def test_all_optimizers_climb_to_one_top_and_the_faster_ones_sooner():
    network, fields, transition, covariance = known_model(8, 200)
    simulate(network, fields, transition, covariance, 3 * np.eye(8), 5, gaps=0.4)
    settings = "kkf.principal_fields=2 kkf.range=3 fit.tolerance=1e-11 fit.max_iterations=20000"
    em, squarem, newton = (
        run(f"{settings} fit.optimizer={name}") for name in ("em", "squarem", "quasi_newton")
    )
    for result in (em, squarem, newton):
        assert (np.diff(result["fit/loglik_trace"]) >= 0).all() and result["fit@stop_reason"] == "converged"
        assert abs(result["fit@loglik"] - newton["fit@loglik"]) < 1e-3
    assert em["fit@smoother_passes"] > 2 * squarem["fit@smoother_passes"] > 2 * newton["fit@smoother_passes"]


def test_the_iteration_limit_is_a_warning():
    Network().write()
    result = run("fit.max_iterations=2")
    assert result["fit@stop_reason"] == "iteration_limit" and result["fit@iterations"] == 2
    assert "warning" in result["stderr"] and "fit.max_iterations" in result["stderr"]


def test_neither_the_order_of_stations_nor_the_ranks_change_anything():
    network = Network(sites=16, times=150)
    order = np.random.default_rng(1).permutation(16)
    common = "map.grid=4x3 forecast.steps=2 simulate.steps=9 validate.leave_out=sites validate.folds=3 "
    lattice = np.mgrid[0:4, 0:4].reshape(2, 16).T * 3.0  # its eigenvalues come in tied pairs
    for positions, settings in (
        (network.positions, "transform.steps=log,standardize"),
        (network.positions, "kkf.principal_fields=2 kkf.noise=covariogram kkf.site_effect=yes"),
        (lattice, "kkf.principal_fields=4 kkf.dynamics=diagonal kkf.range=5 transform.steps=center"),
        (lattice, "kkf.principal_fields=3 kkf.normative_count=7 transform.steps=center"),
    ):
        network.positions = positions
        network.write()
        plain = run(common + settings, ranks=1)
        spread = run(common + settings, ranks=3)
        tools.same_predictions(spread, plain, 1e-7)
        close(spread["simulate/values"], plain["simulate/values"], 1e-6)
        assert spread["stdout"] == plain["stdout"]
        network.write(order)
        shuffled = run(common + settings, ranks=1)
        assert list(shuffled["site"]) == [network.names[i] for i in order]
        tools.same_predictions(shuffled, plain, 1e-7, ("map", "forecast/map"))
        for path in ("smooth/mean", "onestep/sd", "forecast/upper", "scores/leave_out/site_rmse"):
            close(shuffled[path], plain[path][..., order], 1e-7, path)
        close(shuffled["fit@loglik"], plain["fit@loglik"], 1e-9)


def test_units_do_not_matter():
    network = Network(sites=12, times=120)
    plain = (network.write(), run("kkf.principal_fields=2 transform.steps=center"))[1]
    for factor in (1e-8, 1e8):
        network.positions = network.positions * 1000
        network.write()
        scaled = run(f"kkf.principal_fields=2 transform.steps=center data.scale={factor}")
        close(scaled["smooth/upper"] / factor, plain["smooth/upper"], 1e-6)
