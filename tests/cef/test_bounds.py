"""Bounds from binned means, against published values, literal programs and known truths."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import sharpbounds as sb
from cef.oracles import (
    EDGES,
    MEANS,
    RISING,
    awkward_bins,
    awkward_interval,
    cell_program,
    ends,
    mean_of,
    quietly,
    values_at,
)
from sharpbounds import cef

BINS = cef.Bins(EDGES, MEANS)
MORTALITY = cef.Bins([0, 38.76, 67.3, 100], [587.7, 335.1, 170])
FALLING = [cef.Decreasing(), cef.Range(0, 100_000)]
# The means of 20 + x² / 150, which is convex with a curvature of 1/75 and slopes up to 4/3.
BOWL = cef.Bins(
    [0, 35, 55, 85, 100], 20 + np.diff(np.power([0, 35, 55, 85, 100], 3)) / 450 / [35, 20, 30, 15]
)


@pytest.mark.parametrize("method", ["auto", "solver", "closed_form", "published"])
@pytest.mark.parametrize(
    ("target", "expected"),
    [
        (cef.At(10), [335.1, 1314.2]),
        (cef.At(25), [335.1, 726.7]),
        (cef.Mean(0, 20), [587.7, 824.6]),
        (cef.Mean(0, 50), [530.9, 587.7]),
    ],
    ids=str,
)
def test_mortality_in_table_1(target, expected, method):
    result = sb.bound(MORTALITY, target, FALLING, method=method)
    assert_allclose([result.lower, result.upper], expected, atol=0.05)
    assert result.method == ("closed_form" if method == "auto" else method)


@pytest.mark.parametrize(
    ("target", "free", "capped", "atol"),
    [
        (cef.At(25), [27.3, 48.5], [33.523, 46.219], 6e-4),
        (cef.Mean(0, 20), [22.0, 37.9], [23.404, 37.534], 6e-4),
        (cef.Gradient(), [0.4623, 0.5939], [0.4713, 0.5748], 6e-5),
    ],
    ids=str,
)
def test_mobility_with_and_without_curvature(target, free, capped, atol):
    smooth = [*RISING, cef.Curvature(0.1)]
    assert_allclose(ends(BINS, target, RISING), free, atol=atol)
    assert_allclose(ends(BINS, target, [*RISING, cef.Curvature(np.inf)]), free, atol=atol)
    assert_allclose(ends(BINS, target, smooth, grid=1600), capped, atol=atol)
    assert_allclose(ends(BINS, target, smooth), capped, atol=10 * atol)


def test_the_1950s_cohort_of_table_3():
    bins = sb.datasets.india_education("1950s").bins()
    assert_allclose(ends(bins, cef.Gradient(), RISING), [0.450, 0.726], atol=6e-4)
    assert_allclose(ends(bins, cef.Mean(0, 50), RISING), [35.15, 38.89], atol=6e-3)
    assert_allclose(ends(bins, cef.At(25), RISING), [12.71, 57.58], atol=6e-3)


def test_the_1980s_gradient_collapses_on_a_misfit():
    bins = sb.datasets.india_education("1980s").bins()
    with pytest.warns(sb.MisfitWarning, match="far too narrow"):
        tight = sb.bound(bins, cef.Gradient(), [*RISING, cef.Curvature(0.1)])
    assert_allclose([tight.lower, tight.upper], [0.510, 0.510], atol=2e-3)
    loose = sb.bound(bins, cef.Gradient(), [*RISING, cef.Curvature(0.2)])
    assert_allclose([loose.lower, loose.upper], [0.508, 0.564], atol=2e-3)


@pytest.mark.parametrize("seed", range(40))
def test_closed_forms_solvers_and_a_literal_program_agree(seed):
    rng = np.random.default_rng(seed)
    law = stats.norm(50, 30) if seed % 4 == 3 else None
    bins = awkward_bins(rng, distribution=law)
    if falls := seed % 2:
        bins = cef.Bins(bins.edges, bins.means[::-1], distribution=law)
    limits = [cef.Range(0, 100), cef.Range(0, None), cef.Range()][seed % 3]
    restrictions = [cef.Decreasing() if falls else cef.Increasing(), limits]
    a, b = awkward_interval(rng, bins.edges)
    for target in (cef.At(a), cef.At(b), cef.Mean(a, b)):
        expected = cell_program(bins, target, restrictions)
        for options in (
            {"method": "closed_form"},
            {"method": "solver", "solver": "highs"},
            {"method": "solver", "solver": "glop"},
        ):
            assert_allclose(ends(bins, target, restrictions, **options), expected, 1e-9, 1e-5)


@pytest.mark.parametrize("seed", range(15))
def test_after_a_misfit_the_closed_form_and_the_solver_agree(seed):
    rng = np.random.default_rng(seed)
    bins = awkward_bins(rng)
    bins = cef.Bins(bins.edges, rng.permutation(bins.means), distribution=stats.beta(1, 2, 0, 100))
    points = cef.Envelope(np.union1d(bins.edges, [0.01, 33, 99.9]))
    exact, solved = (quietly(bins, points, RISING, method=m) for m in ("closed_form", "solver"))
    assert_allclose([solved.lower, solved.upper], [exact.lower, exact.upper], atol=1e-5)
    assert solved.misfit == pytest.approx(exact.misfit)


@pytest.mark.parametrize("restrictions", [RISING, [cef.Range(10, 95)]], ids=["rising", "range"])
@pytest.mark.parametrize("target", [cef.Gradient(), cef.Linear(lambda x: np.cos(x / 9))], ids=repr)
def test_weighted_means_match_a_fine_literal_program(target, restrictions):
    found = ends(BINS, target, restrictions)
    literal = cell_program(BINS, target, restrictions, cells=3000)
    assert_allclose(found, literal, atol=1e-5 * np.abs(literal).max())


@pytest.mark.parametrize(
    "restrictions",
    [
        [cef.Curvature(0.05)],
        [*RISING, cef.Curvature(50)],
        [cef.Convex(), cef.Range(0, 100)],
        [cef.Slope(0.05, 2)],
        [cef.Slope(-0.1, None)],
        [*RISING, cef.Slope(None, 40)],
    ],
    ids=str,
)
def test_restrictions_on_slopes_come_close_to_ends_that_hold_off_the_grid(restrictions):
    for target in (cef.At(33), cef.At(100), cef.Mean(10, 70)):
        valid = cell_program(BOWL, target, restrictions, cells=600)
        assert_allclose(ends(BOWL, target, restrictions), valid, atol=2e-3 * np.ptp(BOWL.means))


def test_concave_mirrors_convex():
    mirrored = cef.Bins(BOWL.edges, -BOWL.means)
    concave = ends(mirrored, cef.Envelope(6), [cef.Concave()])
    assert_allclose(concave, -ends(BOWL, cef.Envelope(6), [cef.Convex()])[::-1], atol=1e-6)


def test_a_convex_function_may_jump_up_at_an_end():
    assert ends(BOWL, cef.Envelope([0, 100]), [cef.Convex()])[1].tolist() == [np.inf, np.inf]
    assert ends(BOWL, cef.At(100), [cef.Convex(), cef.Range(0, 500)])[1] == pytest.approx(500)
    assert ends(BOWL, cef.At(100), [cef.Convex(), cef.Curvature(1)])[1] < 500


@pytest.mark.parametrize(
    "same", [cef.Slope(0, None), cef.Curvature(lambda x: np.inf)], ids=["slope", "curvature"]
)
def test_a_restriction_that_allows_jumps_loses_nothing_to_the_grid(same):
    for target in (cef.Envelope([0, 49.9, 50, 95.8, 100]), cef.Mean(49.7, 50.2)):
        assert_allclose(ends(BINS, target, [*RISING, same]), ends(BINS, target, RISING), atol=1e-6)


def test_no_curvature_is_the_line_through_the_means():
    result = quietly(BINS, cef.Gradient(), [cef.Curvature(0)])
    middles = np.convolve(EDGES, [0.5, 0.5], "valid")
    line = np.polyfit(middles, MEANS, 1, w=np.sqrt(BINS.shares))
    assert_allclose([result.lower, result.upper], line[0], atol=1e-6)
    assert result.misfit == pytest.approx(BINS.shares @ (np.polyval(line, middles) - MEANS) ** 2)


def test_at_a_break_the_bounds_cover_both_sides():
    bins = cef.Bins([0, 1, 2, 3, 4], [0.5, 1.5, 11, 13])
    found = ends(bins, cef.Envelope([1, 2, 3]), [cef.Curvature(0, breaks=[2])])
    assert_allclose(found, [[1, 2, 12], [1, 10, 12]], atol=1e-7)


def test_a_cap_that_varies_counts_between_the_knots():
    # Flat up to 50.3 and of slope 1 from 50.7, with all of its bend in between.
    def truth(x):
        return np.where(x < 50.7, 1.25 * np.maximum(x - 50.3, 0) ** 2, x - 50.5)

    edges = np.array([0, 20, 40, 60, 80, 100])
    means = [integrate.quad(truth, a, a + 20, points=[50.3, 50.7])[0] / 20 for a in edges[:-1]]
    cap = cef.Curvature(lambda x: 3.0 if 50.3 < x < 50.7 else 0.0)
    result = quietly(cef.Bins(edges, means), cef.At(90), [cap])
    assert result.misfit < 1e-4 and result.contains(39.5, tolerance=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_a_binned_truth_lies_inside(seed):
    rng = np.random.default_rng(seed)
    law = [stats.uniform(0, 6), stats.lognorm(0.6, scale=2), stats.gamma(3)][seed % 3]
    edges = law.ppf([0, *np.sort(rng.uniform(0.05, 0.95, 3)), 1])
    rate = rng.uniform(0.2, 1.5)

    def truth(x):
        return 1 - np.exp(-rate * x)

    def mean(a, b):
        return law.expect(truth, lb=a, ub=b, conditional=True)

    bins = cef.Bins(edges, list(map(mean, edges[:-1], edges[1:])), distribution=law)
    points = np.array([0, 0.3, edges[2], 5.5])
    truths = {
        cef.Envelope(points): truth(points),
        cef.Mean(0.5, edges[-1]): mean(0.5, edges[-1]),
        cef.Gradient(): law.expect(lambda x: truth(x) * (x - law.mean())) / law.var(),
    }
    shapes = [cef.Increasing(), cef.Concave(), cef.Slope(0, rate), cef.Curvature(1.05 * rate**2)]
    restrictions = [cef.Range(0, 1), *(shapes if seed >= 4 else [shapes[seed]])]
    for target, value in truths.items():
        result = sb.bound(bins, target, restrictions)
        assert result.misfit == 0 and np.all(result.contains(value, tolerance=1e-8))


def test_a_truth_at_the_cap_is_not_missed():
    for grid in (None, 3):
        result = sb.bound(BOWL, cef.Envelope([0, 20.37, 100]), [cef.Curvature(1 / 75)], grid=grid)
        assert result.contains(20 + np.array([0, 20.37, 100]) ** 2 / 150, tolerance=1e-7).all()
        assert result.sharp and not result.misfit and not result.notes


@pytest.mark.parametrize(
    "restrictions",
    [
        RISING,
        [cef.Range(0, 100)],
        [*RISING, cef.Curvature(0.1)],
        [cef.Convex(), cef.Slope(0.1, 3)],
    ],
    ids=str,
)
@pytest.mark.parametrize(
    "target", [cef.At(35), cef.At(20), cef.Mean(7, 61), cef.Gradient()], ids=repr
)
def test_witnesses_meet_everything_and_attain_their_ends(target, restrictions):
    result = sb.bound(BOWL, target, restrictions)
    for side, attained in zip(("lower", "upper"), result.attained, strict=True):
        curve = result.witness(side)
        fitted = [mean_of(curve, *BOWL.edges[k : k + 2]) for k in range(4)]
        assert_allclose(fitted, BOWL.means, atol=1e-6)
        if isinstance(target, cef.At):
            value = values_at(curve, target.x)
        elif isinstance(target, cef.Mean):
            value = mean_of(curve, target.a, target.b)
        else:
            value = mean_of(curve, 0, 100, lambda x: 12e-4 * (x - 50))
        assert np.abs(value - attained).min() < 1e-6
        x, y = curve.index.to_numpy(), curve.to_numpy()
        for item in restrictions:
            if isinstance(item, cef.Range | cef.Slope):
                held = y if isinstance(item, cef.Range) else np.diff(y) / np.diff(x)
                assert item.low - 1e-6 <= held.min() and held.max() <= item.high + 1e-6
            elif isinstance(item, cef.Increasing):
                assert np.diff(y).min() > -1e-6
            else:
                bends = 2 * np.diff(np.diff(y) / np.diff(x)) / (x[2:] - x[:-2])
                low, high = (0, np.inf) if isinstance(item, cef.Convex) else (-item.c, item.c)
                assert low - 1e-6 <= bends.min() and bends.max() <= high + 1e-6


def test_a_weight_that_jumps_gives_the_mean_of_its_interval():
    for a, b in ((0, 20.3), (25.2, 25.3)):
        weight = cef.Linear(lambda x, a=a, b=b: 100 / (b - a) if a <= x < b else 0)
        for restrictions in (RISING, [cef.Range(0, 100)]):
            expected = ends(BINS, cef.Mean(a, b), restrictions)
            assert_allclose(ends(BINS, weight, restrictions), expected, atol=1e-5)


def test_a_weight_that_swings_within_a_cell_is_followed():
    # The best function is 1 on the 30% of x where the sine is highest.
    wave = cef.Linear(lambda x: np.sin(40 * np.pi * x))
    found = ends(cef.Bins([0, 1], [0.3]), wave, [cef.Range(0, 1)])
    assert_allclose(found, np.array([-1, 1]) * np.sin(0.3 * np.pi) / np.pi, atol=1e-6)


def test_an_open_top_bin_leaves_the_gradient_unbounded_unless_the_outcome_is_held():
    law = stats.expon()
    bins = cef.Bins([0, 1, np.inf], [1, 2], distribution=law)
    result = sb.bound(bins, cef.Gradient(), [cef.Increasing()])
    assert result.upper == np.inf and result.sharp
    # A step of 1 at x = 1 has a covariance of exp(-1) with x.
    assert result.lower == pytest.approx(np.exp(-1), abs=1e-6)
    with pytest.raises(sb.InputError, match="Nothing attains"):
        result.witness("upper")
    assert np.isfinite(ends(bins, cef.Gradient(), [cef.Increasing(), cef.Range(0, 1e6)])).all()
    assert ends(bins, cef.Gradient(), [cef.Concave()])[0] == -np.inf
    tied = cef.Bins([0, 1, 2, np.inf], [1, 2, 2], distribution=law)
    assert np.isfinite(ends(tied, cef.Gradient(), [cef.Increasing()])).all()


def test_a_weight_without_limit_gives_a_valid_end_that_is_not_called_sharp():
    result = sb.bound(BINS, cef.Linear(np.log), [cef.Increasing()])
    assert result.upper == np.inf and np.isfinite(result.lower) and not result.sharp
    assert sb.bound(BINS, cef.Linear(np.log), RISING).sharp


@pytest.mark.parametrize("method", ["closed_form", "solver"])
def test_an_unknown_distribution_gives_the_bounds_of_manski_and_tamer(method):
    bins = cef.Bins([0, 10, 30, np.inf], [2, 5, 9], distribution="unknown")
    found = ends(bins, cef.Envelope([0, 5, 10, 20, 30, 500]), RISING, method=method)
    assert_allclose(found, [[0, 0, 2, 2, 5, 5], [2, 5, 5, 9, 9, 100]], atol=1e-7)


def test_an_unknown_distribution_takes_a_limit_on_the_slope():
    bins = cef.Bins([0, 10, 20], [2, 5], distribution="unknown")
    # Y(0) ≤ 2 and Y(20) ≥ 5, and Y gains at most 1 in every 5.
    assert_allclose(ends(bins, cef.At(15), [*RISING, cef.Slope(0, 0.2)]), [4, 5], atol=1e-7)


def test_a_distribution_of_either_scipy_kind_is_a_change_of_variable():
    ranks = np.array(EDGES) / 100
    for law in (stats.norm(3, 2), stats.Normal(mu=3, sigma=2)):
        bins = cef.Bins(stats.norm(3, 2).ppf(ranks), MEANS, distribution=law)
        target = cef.Mean(-np.inf, stats.norm(3, 2).ppf(0.2))
        assert_allclose(ends(bins, target, RISING), [22.0, 37.9])


def test_a_misfit_warns_and_names_the_bins_that_moved():
    bins = cef.Bins([0, 20, 80, 100], [40, 30, 70])
    for method in ("closed_form", "solver"):
        with pytest.warns(
            sb.MisfitWarning, match=r"bin 1 from 40 to 32.5, bin 2 from 30 to 32.5\."
        ):
            result = sb.bound(bins, cef.At(50), RISING, method=method)
        assert result.misfit == pytest.approx(0.2 * 7.5**2 + 0.6 * 2.5**2)
        assert_allclose([result.lower, result.upper], 32.5)


def test_slack_lets_a_mean_move_by_its_share_of_the_error():
    found = ends(BINS, cef.Mean(0, 50), [*RISING, cef.FitSlack(2.0)])
    assert_allclose(found, [37.9 - 2, 37.9 + 2], atol=1e-6)


def test_slack_counts_from_the_least_error():
    found = ends(cef.Bins([0, 1, 2], [6, 4]), cef.Mean(0, 2), [cef.Increasing(), cef.FitSlack(4)])
    assert_allclose(found, [3, 7], atol=1e-6)


def test_restrictions_that_contradict_each_other_are_refuted():
    with pytest.raises(sb.RefutedError, match=r"Decreasing\(\) and Slope\(1, 2\) together"):
        sb.bound(BINS, cef.At(5), [cef.Range(), cef.Decreasing(), cef.Slope(1, 2)])


@pytest.mark.parametrize(
    "means", [MEANS, [37.9, 55, 50, 63.9, 82, 80.8, 86.5]], ids=["fit", "misfit"]
)
def test_the_outcomes_units_do_not_matter(means):
    def solved(unit, target, curvature):
        limits = [cef.Increasing(), cef.Range(0, 100 * unit), cef.Curvature(curvature * unit)]
        result = quietly(cef.Bins(EDGES, np.multiply(means, unit)), target, limits)
        assert result.sharp
        return result.lower / unit, result.upper / unit, result.misfit / unit**2

    for target in (cef.At(25), cef.Mean(10, 70), cef.Gradient()):
        for curvature in (0.1, np.inf):
            assert_allclose(solved(1e-6, target, curvature), solved(1e9, target, curvature), 1e-6)


@pytest.mark.parametrize("unit", [0.01, 1e6])
def test_the_units_of_x_do_not_matter(unit):
    bins, cap = cef.Bins(np.multiply(EDGES, unit), MEANS), cef.Curvature(0.1 / unit**2)
    expected = ends(BINS, cef.Gradient(), [*RISING, cef.Curvature(0.1)])
    assert_allclose(ends(bins, cef.Gradient(), [*RISING, cap]) * unit, expected, rtol=1e-6)


def test_gradient_with_slack_matches_a_literal_cone_program():
    edges = np.array([0, 50, 61, 76, 84, 93, 96, 100])
    means = np.array([37.9, 48.5, 54.7, 63.9, 72.3, 80.8, 86.5])
    x = np.arange(0.05, 100, 0.1)
    inside = (edges[:-1, None] < x) & (x < edges[1:, None])
    y = cp.Variable(len(x))
    errors = inside / inside.sum(axis=1, keepdims=True) @ y - means
    allowed = [cp.diff(y) >= 0, y >= 0, y <= 100, np.diff(edges) / 100 @ errors**2 <= 0.5]
    slope = (x - 50) @ y / len(x) / (100**2 / 12)
    expected = [
        cp.Problem(s(slope), allowed).solve(cp.CLARABEL) for s in (cp.Minimize, cp.Maximize)
    ]
    restrictions = [cef.Increasing(), cef.Range(0, 100), cef.FitSlack(0.5)]
    found = sb.bound(cef.Bins(edges, means), cef.Gradient(), restrictions, grid=30)
    assert (found.lower, found.upper) == pytest.approx(expected, abs=1e-5)
