"""Everything that a result holds, against the joint Gaussian of its own stored parameters."""

import numpy as np

import oracle
import tools
from tools import Network, run

LEADS = 3
COMMON = f"kkf.principal_fields=2 fit.max_iterations=4 fit.standard_errors=none forecast.steps={LEADS} "


def check(network, settings, mapped=True, form=tools.PLAIN_KKF):
    """With the ranks split by sites, by time and, on four ranks, both ways."""
    network.write()
    places = np.r_[network.positions, network.targets] if mapped else network.positions
    targets = "map.sites=targets.csv" * mapped
    for blocks in (b for b in range(1, tools.RANKS + 1) if tools.RANKS % b == 0):
        result = run(f"{COMMON} {form} {targets} parallel.time_blocks={blocks} {settings}")
        fields = (
            oracle.kkf_fields(result, places, np.r_[network.height, network.target_height])
            if mapped
            else result["parameters/fields"]
        )
        field = oracle.kkf_field(result, places, fields, len(network.values) + LEADS)
        if result["parameters@noise"] == "persistent":
            field = oracle.TwoStages(result, field)
        tools.matches_field(result, field, network.values, result.get("parameters/site_effect_variance", 0))


def test_plain_model():
    check(Network(), "")
    check(Network(geographic=True), "kkf.trend=linear fit.to=2001-01-22")


def test_default_model():
    check(Network(), "", mapped=False, form="")
    check(tools.centred(times=40), "kkf.site_effect=no kkf.order=2", form="")


def test_persistent_errors_in_two_stages():
    check(Network(), "kkf.noise=persistent kkf.order=2")
    check(Network(), "kkf.noise=persistent fit.to=2001-01-22", mapped=False, form="")
    check(Network(sites=3, gaps=0), "kkf.noise=persistent kkf.principal_fields=1")


def test_more_ranks_than_sites():
    network = Network(sites=3, gaps=0)
    network.values[[3, 4, 9], [0, 1, 1]] = np.nan
    check(network, "kkf.principal_fields=1")


def test_kriged_residuals():
    check(Network(geographic=True), "kkf.noise=covariogram")
    check(
        Network(gaps=0.5),
        "kkf.noise=covariogram kkf.noise_covariogram=matern kkf.noise_anisotropy=0.5 kkf.order=2",
    )
    check(Network(gaps=0), "kkf.noise=covariogram kkf.noise_variance=0")


def test_stations_that_open_and_close():
    """Enough of them that each third of the record gets an inverse of its own."""
    network = Network(sites=40, times=54, gaps=0.03)
    for third in range(3):
        network.values[18 * third : 18 * (third + 1), (np.arange(40) + 13 * third) % 40 < 19] = np.nan
    check(network, "kkf.noise=covariogram")


def test_dynamics():
    check(Network(), "kkf.dynamics=ar kkf.noise=scalar kkf.initial_mean=estimate")
    check(Network(), "kkf.dynamics=diagonal kkf.covariates=height kkf.covariogram=powered kkf.nugget=0.1")
    check(
        Network(times=16),
        "kkf.dynamics=level_slope kkf.normative_grid=3x3 kkf.covariogram=spherical kkf.range=30",
    )
    check(Network(times=16), "kkf.dynamics=separate kkf.normative=minimax kkf.normative_count=6")


def test_site_effects_and_empirical_fields():
    check(Network(), "kkf.site_effect=yes kkf.noise=covariogram", mapped=False)
    check(
        Network(), "kkf.algorithm=2 kkf.site_effect=yes fit.max_iterations=30 fit.tolerance=1e-2", mapped=False
    )
