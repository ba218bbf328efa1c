"""The quick route: valid ends from the prices of splines, and the best fit that it pins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import sharpbounds as sb
from cef.oracles import EDGES, MEANS, RISING, cell_program, mean_of, quietly
from cef.planting import mean_of as true_mean
from sharpbounds import cef
from sharpbounds.cef.data import Distribution
from sharpbounds.cef.means import _search
from sharpbounds.cef.means.priced import _search as quick
from sharpbounds.cef.means.priced._kernel import Cells, Kernels, Load
from sharpbounds.core import Options, Problem, Router

CONVEX = cef.Bins([0, 40, 70, 90, 100], [20, 35, 55, 80])
VALLEY = cef.Bins([0, 30, 55, 100], [12, 2.5, 20])
NOTHING = sb.Custom(lambda model: [model.at(0) >= -1000])
# The last three means bend by 6, and a cap of 0.01 allows 1 over bins of width 10. The best fit
# moves them by 5/6 × (1, −2, 1), to those of 46 ⅜ + 0.6 (x − 65) − 0.005 (x − 65)².
TOO_BENT = cef.Bins([0, 50, 60, 70, 80], [19, 39, 48, 51])


def parabola(x):
    return 46.375 + 0.6 * (x - 65) - 0.005 * (x - 65) ** 2


@pytest.fixture
def quick_only(monkeypatch):
    """One program, with no refinement and no other route to fall back on."""
    monkeypatch.setattr(quick, "_ROUNDS", 1)
    monkeypatch.setattr(_search._Search, "_gap", lambda *_: 0)


CASES = {
    "cap": (cef.Bins(EDGES, MEANS), [*RISING, cef.Curvature(0.1)]),
    "slope": (cef.Bins(EDGES, MEANS), [cef.Slope(0.1, 2), cef.Range(20, 100)]),
    "cap on a floor": (VALLEY, [cef.Curvature(0.3), cef.Range(2, 60)]),
    "slope on a floor": (VALLEY, [cef.Slope(-1, 2), cef.Range(2, 60)]),
    "convex": (CONVEX, [*RISING, cef.Convex()]),
    "convex on a floor": (VALLEY, [cef.Convex(), cef.Slope(-3, 3), cef.Range(2, 60)]),
    "concave": (cef.Bins([0, 10, 30, 60, 100], [20, 45, 65, 80]), [cef.Concave(), *RISING]),
}


@pytest.mark.parametrize("target", [cef.At(17), cef.At(100), cef.Mean(20, 50)], ids=str)
@pytest.mark.parametrize("case", CASES)
def test_prices_bound_every_function_on_any_grid(case, target, request):
    bins, rules = CASES[case]
    # This relaxation is at most 0.004 outside the sharp ends.
    low, high = cell_program(bins, target, rules, cells=700)
    fine, room = sb.bound(bins, target, rules), 5e-4 * np.ptp(bins.means)
    assert fine.sharp
    assert low - room < fine.lower < low + 0.004 and high - 0.004 < fine.upper < high + room
    request.getfixturevalue("quick_only")
    coarse = quietly(bins, target, rules, grid=14)
    assert coarse.lower < low + 0.004 and high - 0.004 < coarse.upper
    assert low - 1e-6 < coarse.attained[0] <= coarse.attained[1] < high + 1e-6


@pytest.mark.parametrize("target", [cef.At(30), cef.Mean(60, np.inf), cef.Gradient()], ids=str)
@pytest.mark.parametrize(
    "law", [stats.lognorm(0.6, scale=40), stats.norm(50, 15)], ids=["skewed", "normal"]
)
@pytest.mark.parametrize("rule", [cef.Curvature(0.03), cef.Slope(0, 1)], ids=str)
def test_a_coarse_grid_holds_what_the_other_route_attains(rule, law, target, request):
    edges = law.ppf([0, 0.3, 0.6, 0.85, 1])
    rising = lambda x: 50 + 25 * np.tanh((x - 45) / 40)  # noqa: E731
    means = [true_mean(rising, law, *edges[k : k + 2], []) for k in range(4)]
    bins, rules = cef.Bins(edges, means, distribution=law), [*RISING, rule]
    other = sb.bound(bins, target, [*rules, sb.Custom(lambda model: [model.at(40) >= 0])])
    request.getfixturevalue("quick_only")
    coarse = sb.bound(bins, target, rules, grid=12)
    assert coarse.lower <= other.attained[0] + 1e-7 and other.attained[1] <= coarse.upper + 1e-7
    assert other.lower <= coarse.attained[0] + 1e-7 and coarse.attained[1] <= other.upper + 1e-7
    assert coarse.upper - coarse.lower < 2 * (other.upper - other.lower)


@pytest.mark.parametrize("tilt", [0, 3])
def test_a_kernel_and_its_integral_under_a_density(tilt):
    law, knots = stats.beta(2, 5), np.array([0, 0.2, 0.45, 1])
    cells = Cells.of(Distribution(0, 1, law), knots, knots, 1)
    load = Load.of_means(knots[1:], np.diff(law.cdf(knots[1:])), np.array([[2.0, -1]]))
    found = Kernels.of(cells, [load], np.array([tilt]), 0.3)

    def kernel(u):
        total = law.expect(lambda x: tilt * (x - 0.3) * (x - u), lb=u)
        for weight, a, b in ((2, 0.2, 0.45), (-1, 0.45, 1)):
            part = law.expect(lambda x: x - u, lb=min(max(u, a), b), ub=b)
            total += weight * part / (law.cdf(b) - law.cdf(a))
        return total

    assert_allclose(found.at_knots[0, :3], [kernel(u) for u in knots[:3]], atol=1e-9)
    area = found.by_cell((found.coefficients * found.shares).sum(axis=0))[0, 1]
    nodes = np.linspace(0.2, 0.45, 9)
    assert area == pytest.approx(integrate.romb([kernel(u) for u in nodes], 0.25 / 8), abs=1e-9)


@pytest.mark.parametrize("mine", [[], [NOTHING]], ids=["quick", "two programs"])
def test_a_best_fit_pins_its_bins_and_leaves_the_rest_free(mine):
    result = quietly(TOO_BENT, cef.Envelope([47, 53, 80]), [cef.Curvature(0.01), *mine])
    assert result.misfit == pytest.approx(6 * (5 / 6) ** 2 / 8, rel=1e-6)
    # The function leaves the parabola at 50, and can bend either way from there.
    lower, upper = parabola(np.array([47, 53, 80])) + np.array([[0, 0, 0], [0.01 * 9, 0, 0]])
    rounding = 1e-7 * np.ptp(TOO_BENT.means)
    assert (result.lower <= lower + rounding).all() and (upper - rounding <= result.upper).all()
    miss = np.abs([result.lower - lower, result.upper - upper]).max()
    assert miss < (5e-4 if result.sharp else 2e-3) * np.ptp(TOO_BENT.means)
    assert result.sharp or mine


def test_the_witness_of_a_misfit_has_the_fitted_means():
    result = quietly(TOO_BENT, cef.Mean(0, 20), [cef.Curvature(0.01)])
    curve = result.witness("upper")
    assert mean_of(curve, 0, 20) == pytest.approx(result.attained[1], abs=1e-5)
    found = [mean_of(curve, *TOO_BENT.edges[k : k + 2]) for k in range(4)]
    assert_allclose(found, TOO_BENT.means + 5 / 6 * np.array([0, 1, -2, 1]), atol=1e-5)


def test_a_refitted_draw_is_no_wider_than_its_best_fits():
    problem = Problem.checked(TOO_BENT, cef.At(47), [cef.Curvature(0.01)], Options())
    shifted = [TOO_BENT.with_statistics(TOO_BENT.means + shift) for shift in (0, 1, 2)]
    ends, relaxed = Router().draws(problem, shifted)
    assert relaxed == 3
    # The width is that of two parabolas which part at 50, whatever the fit's level and slope.
    assert_allclose(ends[:, 1, 0] - ends[:, 0, 0], 0.01 * 9, atol=1e-3)


def test_a_function_leaves_a_tie_no_faster_than_its_cap_allows():
    bins = cef.Bins([0, 22, 42, 53, 100], [69, 59, 59, 45])
    result = sb.bound(bins, cef.At(20), [cef.Decreasing(), cef.Curvature(2), cef.Range(0, 100)])
    assert result.sharp and result.attained[1] <= 59 + 2 * 2**2 / 2 + 1e-9 <= result.upper + 2e-9


def test_a_convex_best_fit_may_still_jump_at_the_end():
    # The best convex fit to these is the line through 30, 40 and 50.
    bins = cef.Bins([0, 10, 20, 30], [28, 44, 48])
    result = quietly(bins, cef.At(30), [*RISING, cef.Convex()])
    assert_allclose([result.lower, result.upper], [55, 100], atol=5e-4 * 20)


@pytest.mark.parametrize("sign", [1, -1])
def test_each_end_at_a_break_comes_from_its_own_side(sign):
    # Each line is level at its own mean, or else tilts until it meets the other at 40.
    rules = [cef.Increasing() if sign > 0 else cef.Decreasing(), cef.Curvature(0, breaks=[40])]
    result = sb.bound(cef.Bins([0, 40, 100], [10 * sign, 16 * sign]), cef.Envelope([10, 40]), rules)
    expected = np.sort(sign * np.array([[7, 10], [10, 16]]), axis=0)
    assert_allclose([result.lower, result.upper], expected, atol=1e-7)


def test_a_cap_that_varies(request):
    # With a mean of zero, Y(50) is highest where Y″ is −c throughout. That weighs c by this kernel.
    cap = lambda x: 0.01 + x**2 / 1e5  # noqa: E731
    most = integrate.quad(lambda x: cap(x) * min(x, 100 - x) ** 2 / 200, 0, 100, points=[50])[0]
    question = cef.Bins([0, 100], [50]), cef.At(50), [cef.Curvature(cap)]
    fine = sb.bound(*question)
    assert fine.sharp and fine.attained[1] <= 50 + most <= fine.upper
    request.getfixturevalue("quick_only")
    coarse = sb.bound(*question, grid=4)
    assert coarse.attained[1] <= 50 + most <= coarse.upper
