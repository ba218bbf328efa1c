"""Ends hold for every function: off the grid, in tails and at awkward edges."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sharpbounds as sb
from cef.oracles import EDGES, MEANS, RISING, cell_program, ends, mean_of
from cef.planting import fault_in, planted
from cef.planting import mean_of as true_mean
from sharpbounds import cef

BINS, INF = cef.Bins(EDGES, MEANS), np.inf
SMOOTH = [*RISING, cef.Curvature(0.1)]


@pytest.mark.parametrize("seed", [*range(14, 22), 149, 287, 518, 563, 1652])
def test_a_planted_function_is_never_excluded(seed):
    assert fault_in(planted(seed))[1] is None


@pytest.mark.parametrize("grid", [None, 5])
@pytest.mark.parametrize("distribution", [None, stats.uniform(0, 100)], ids=["duals", "averages"])
def test_the_ends_cover_those_of_fine_splines(grid, distribution):
    # Quadratic splines on 800 cells reach these.
    bins = cef.Bins(EDGES, MEANS, distribution=distribution)
    result = sb.bound(bins, cef.Mean(0, 20), SMOOTH, grid=grid)
    assert result.lower <= 23.4041 and result.upper >= 37.5341 and result.sharp
    assert_allclose([result.lower, result.upper], result.attained, atol=5e-4 * np.ptp(MEANS))


@pytest.mark.parametrize("cap", [0.1, 0.5])
def test_an_allowance_agrees_with_a_fine_literal_relaxation(cap):
    rules, points = [*RISING, cef.Curvature(cap)], np.linspace(0, 100, 26)
    result = sb.bound(BINS, cef.Envelope(points), rules)
    assert result.sharp
    for k in (1, 24):
        low, high = cell_program(BINS, cef.At(points[k]), rules, cells=800)
        assert low - 0.025 < result.lower.iloc[k] < low + 0.003
        assert high - 0.003 < result.upper.iloc[k] < high + 0.025
        assert low - 1e-6 < result.attained[0].iloc[k] and result.attained[1].iloc[k] < high + 1e-6


def test_a_refined_result_keeps_its_witness_through_a_pickle():
    rules = [*SMOOTH, sb.Custom(lambda model: [model.at(10) >= 25])]
    result = pickle.loads(pickle.dumps(sb.bound(BINS, cef.Mean(0, 20), rules, grid=10)))
    assert mean_of(result.witness("lower"), 0, 20) == pytest.approx(result.attained[0], abs=1e-6)


def test_an_unknown_distribution_with_open_bins():
    bins = cef.Bins([-INF, 30_000, INF], [0.2, 0.6], distribution="unknown")
    for method in ("closed_form", "solver"):
        found = ends(bins, cef.At(35_000), [cef.Increasing(), cef.Range(0, 1)], method=method)
        assert_allclose(found, [0.2, 1])


def test_a_line_under_a_heavy_tail():
    edges = np.array([1, 2, 5, INF])
    means = 6 * np.diff(edges**-0.2) / np.diff(edges**-1.2)
    bins = cef.Bins(edges, means, distribution=stats.pareto(1.2))
    result = sb.bound(bins, cef.At(10), [cef.Curvature(0)])
    assert_allclose([result.lower, result.upper], 10, rtol=1e-7)


def test_a_coded_top_edge_is_as_good_as_infinity():
    incomes, edges = stats.lognorm(1, scale=4e4), [0, 2e4, 5e4, 1e5, INF]
    means = [true_mean(lambda x: x / (x + 5e4), incomes, *edges[k : k + 2], []) for k in range(4)]
    coded, true = (
        ends(
            cef.Bins([*edges[:4], top], means, distribution=incomes),
            cef.At(3e4),
            cef.Curvature(1e-9),
        )
        for top in (9_999_999_999, INF)
    )
    assert_allclose(coded, true, atol=5e-4)
    assert coded[0] < 0.375 < coded[1]


@pytest.mark.parametrize(("shape", "top", "most"), [(2, INF, 5), (10, 1, 21)])
def test_a_spike_where_the_density_vanishes(shape, top, most):
    # Half of x averages 1 above the rest, and all of that can sit at x = 1: 0.25 / Var(x).
    bins = cef.Bins([0, 0.5, top], [1, 2], distribution=stats.beta(shape, shape))
    result = sb.bound(bins, cef.Gradient(), [cef.Increasing()])
    assert result.upper == pytest.approx(most, abs=1e-6) and result.sharp


def test_a_point_in_the_far_tail():
    bins = cef.Bins([0, 1, 2, INF], [0.4, 1.4, 3], distribution=stats.expon())
    rules, spare = [cef.Increasing(), cef.Convex()], 0.6 - 1 / (np.e - 1)
    # The line through the first two means, with a corner 1 before the point that lifts the third.
    result = sb.bound(bins, cef.At(18), rules)
    assert result.upper == pytest.approx(18 - spare + spare * np.exp(15), rel=1e-6)
    beyond = sb.bound(bins, cef.At(60), rules)
    assert beyond.upper >= spare * np.exp(57) and not beyond.sharp
    assert beyond.lower == pytest.approx(60 - spare, abs=0.01)


def test_an_edge_stored_in_single_precision():
    bins, rules = cef.Bins([0, 40, 99.999998], [5, 3]), [cef.Decreasing(), cef.Range(0, 9)]
    for method in ("closed_form", "solver"):
        result = sb.bound(bins, cef.Mean(70, 100), rules, method=method)
        assert_allclose([result.lower, result.upper], [1, 3], atol=1e-5)
        assert "just past the outer edge" in result.notes[0]
    with pytest.raises(sb.InputError, match="outside the bins"):
        sb.bound(bins, cef.At(100.01), rules)


def test_a_second_weight_leaves_the_ends_valid():
    ceiling = sb.Custom(lambda model: [model.gradient() <= 0.48])
    slope = cef.Linear(lambda x: 12e-4 * (x - 50) + np.sin(x) * 1e-9)
    assert_allclose(ends(BINS, slope, [*RISING, ceiling]), [0.4623, 0.48], atol=1e-4)
