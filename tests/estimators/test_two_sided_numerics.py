"""The two-sided estimator's formulas, against textbook forms and numerical calculus."""

import numpy as np
import pytest
from scipy import integrate, stats

from sharpbounds.estimators.two_sided._copulas import FAMILIES
from sharpbounds.estimators.two_sided._density import Density
from sharpbounds.estimators.two_sided._knots import place_knots
from sharpbounds.estimators.two_sided._mixture import Mixture
from sharpbounds.estimators.two_sided._objective import Objective, Smoothness

TEXTBOOK = {
    "gaussian": lambda u, v, d: stats.multivariate_normal(cov=[[1, d], [d, 1]]).cdf(
        np.column_stack([stats.norm.ppf(u), stats.norm.ppf(v)])
    ),
    "clayton": lambda u, v, d: (u**-d + v**-d - 1) ** (-1 / d),
    "frank": lambda u, v, d: -np.log(1 + np.expm1(-d * u) * np.expm1(-d * v) / np.expm1(-d)) / d,
    "gumbel": lambda u, v, d: np.exp(-(((-np.log(u)) ** d + (-np.log(v)) ** d) ** (1 / d))),
}
CASES = [
    (family, parameter)
    for family, parameters in {
        "gaussian": [-0.7, 0.0, 0.5],
        "clayton": [0.01, 1.5, 6.0],
        "frank": [-6.0, 0.5, 9.0],
        "gumbel": [1.0, 1.01, 3.0],
    }.items()
    for parameter in parameters
]
U, V = (axis.ravel() for axis in np.meshgrid([0.03, 0.5, 0.8], [0.1, 0.5, 0.97]))


@pytest.mark.parametrize(("family", "parameter"), CASES)
def test_copula_is_the_textbook_one(family, parameter):
    copula, step = FAMILIES[family], 1e-6
    expected = TEXTBOOK[family](U, V, parameter)
    assert copula.cdf(U, V, parameter) == pytest.approx(expected, abs=1e-5)
    slope = (copula.cdf(U, V + step, parameter) - copula.cdf(U, V - step, parameter)) / (2 * step)
    assert copula.conditional(U, V, parameter) == pytest.approx(slope, abs=1e-6)
    assert copula.conditional(copula.inverse(U, V, parameter), V, parameter) == pytest.approx(U)


@pytest.mark.parametrize("family", FAMILIES)
def test_copula_keeps_uniform_margins_at_its_limits(family):
    copula, edges = FAMILIES[family], np.array([0, 1e-4, 0.3, 0.5, 0.9999, 1])
    for parameter in copula.limits:
        masses = copula.cell_masses(edges, parameter)
        assert masses.sum(axis=0) == pytest.approx(np.diff(edges), abs=1e-12)
        assert masses.sum(axis=1) == pytest.approx(np.diff(edges), abs=1e-12)
        assert np.isfinite(copula.inverse(edges[:, None], edges, parameter)).all()
        assert np.isfinite(copula.conditional(edges[:, None], edges, parameter)).all()


def test_mixture_has_mean_zero_the_given_spread_and_no_spike():
    for shape in np.random.default_rng(0).normal(scale=8, size=(20, 3)):
        mixture = Mixture.from_shape(shape, 0.7)
        assert mixture.weights @ mixture.means == pytest.approx(0, abs=1e-12)
        assert mixture.weights @ (mixture.means**2 + mixture.sds**2) == pytest.approx(0.49)
        assert mixture.sds.max() / mixture.sds.min() <= 10 + 1e-9


def test_density_is_the_error_density_averaged_over_ranks():
    knots, quantiles = np.array([0, 0.2, 0.7, 1]), np.array([-2, -0.5, 0.1, 3.0])
    error = Mixture(np.array([0.75, 0.25]), np.array([-0.2, 0.6]), np.array([0.3, 0.8]))
    values = np.array([-9.0, -1.0, 0.1, 2.0, 12.0])

    def at_rank(tau, y):
        gap = y - np.interp(tau, knots, quantiles)
        return error.weights @ stats.norm.pdf(gap, error.means, error.sds)

    expected = [
        integrate.quad(at_rank, 0, 1, args=(y,), points=knots[1:-1], epsabs=0)[0] for y in values
    ]
    found = Density(values, np.tile(quantiles[:, None], 5), knots, error).log
    assert found == pytest.approx(np.log(expected), abs=1e-7)


def test_density_of_a_far_outlier_does_not_underflow():
    error = Mixture(np.ones(1), np.zeros(1), np.array([0.01]))
    found = Density(np.array([6.0]), np.array([[0.0], [1.0]]), np.array([0.0, 1.0]), error)
    assert found.log[0] == pytest.approx(stats.norm.logsf(500))


@pytest.mark.parametrize("components", [1, 3])
def test_gradient_and_hessian_match_finite_differences(components):
    rng = np.random.default_rng(1)
    basis = np.vstack([np.ones(40), rng.uniform(-1, 1, (2, 40))])
    objective = Objective(rng.normal(size=40), basis, place_knots(4), 0.5, Smoothness(True, 0.3))
    coefficients = np.outer(np.linspace(-2, 2, 5), [1, 0.2, -0.1]) + rng.normal(0, 0.03, (5, 3))
    centre = np.append(coefficients, rng.normal(0, 0.5, 3 * (components - 1)))
    shifts = 1e-5 * np.eye(len(centre))
    sides = [(objective.at(centre + shift), objective.at(centre - shift)) for shift in shifts]

    found = objective.at(centre).curvature
    gradient = [(up.value - down.value) / 2e-5 for up, down in sides]
    hessian = [(up.curvature.gradient - down.curvature.gradient) / 2e-5 for up, down in sides]
    assert found.gradient == pytest.approx(gradient, abs=1e-5)
    assert found.hessian == pytest.approx(np.array(hessian), abs=1e-4)
