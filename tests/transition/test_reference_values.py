"""Bounds on fixed tables. Millimet, Li and Roychowdhury (2019) print most of the ungrouped ones;
the rest come from a separate solution of the full program."""

import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import transition as tr
from transition.cases import GROUPED_POVERTY, GROUPED_TERCILES, POVERTY, TERCILES

UP, INDEPENDENT = tr.OneWayError("up"), tr.IndependentError()
ROUTES = [{}, {"method": "solver"}, {"method": "solver", "solver": "glop"}]


def assert_cells(bounds, cells, expected):
    assert bounds.sharp
    found = [(bounds.lower.loc[cell], bounds.upper.loc[cell]) for cell in cells]
    np.testing.assert_allclose(found, expected, rtol=0, atol=5.1e-5)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("restrictions", "expected"),
    [
        ([tr.MaxError(0.1)], [(0, 1), (0, 0.1744)]),
        ([tr.UniformError(0.1)], [(0.0243, 0.8717), (0.0043, 0.1177)]),
        ([tr.UniformError(0.1, sides="true")], [(0, 1), (0, 0.1248)]),
        ([tr.MaxError(0.1), UP], [(0.2425, 1), (0, 0.1744)]),
        ([tr.UniformError(0.1), UP], [(0.3147, 0.8717), (0.0046, 0.1177)]),
        ([tr.UniformError(0.1), tr.Shape()], [(0.5, 0.8717), (0.0043, 0.1161)]),
    ],
)
def test_poverty(restrictions, expected, route):
    assert_cells(sb.bound(POVERTY, tr.Matrix(), restrictions, **route), [(1, 1), (2, 1)], expected)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("restrictions", "cells", "shorrocks"),
    [
        ([tr.MaxError(0.2)], [(0.383, 0.983), (0, 0.546), (0.233, 0.833)], (0.2455, 0.8455)),
        ([tr.UniformError(0.2)], [(0.483, 0.883), (0.046, 0.446), (0.333, 0.733)], (0.267, 0.8455)),
        (
            [tr.MaxError(0.2), tr.Shape()],
            [(0.3862, 0.983), (0.0085, 0.4713), (0.3333, 0.832)],
            (0.2455, 0.8455),
        ),
    ],
)
def test_terciles(restrictions, cells, shorrocks, route):
    matrix = sb.bound(TERCILES, tr.Matrix(), restrictions, **route)
    assert_cells(matrix, [(1, 1), (1, 2), (2, 2)], cells)
    index = sb.bound(TERCILES, tr.Shorrocks(), restrictions, **route)
    assert (index.lower, index.upper) == pytest.approx(shorrocks, abs=5e-5)


@pytest.mark.parametrize(
    ("counts", "restrictions", "sharp", "printed"),
    [
        ([[20, 8, 2], [8, 24, 8], [2, 8, 20]], [tr.UniformError(0.15)], (0.5, 5 / 6), (0.5, 0.9)),
        ([[30, 20], [40, 10]], [tr.MaxError(0.2), UP], (0.5, 1), (3 / 7, 1)),
    ],
)
def test_propositions_3_and_4_are_too_wide(counts, restrictions, sharp, printed):
    for method, expected in (("auto", sharp), ("solver", sharp), ("published", printed)):
        bounds = sb.bound(tr.Table.from_counts(counts), tr.Cell(1, 1), restrictions, method=method)
        assert (bounds.lower, bounds.upper) == pytest.approx(expected)


@pytest.mark.parametrize("solver", ["highs", "glop"])
@pytest.mark.parametrize(
    ("cap", "kind", "expected"),
    [
        (tr.MaxError, tr.LevelSet, [(0.475, 0.9155), (0, 0.45), (0.5294, 0.9608)]),
        (tr.MaxError, tr.MonotoneIV, [(0.3333, 0.9223), (0, 0.5714), (0.4203, 0.9608)]),
        (tr.UniformError, tr.LevelSet, [(0.5535, 0.8016), (0.075, 0.375), (0.6013, 0.8884)]),
        (tr.UniformError, tr.MonotoneIV, [(0.4392, 0.85), (0.075, 0.4656), (0.5169, 0.8889)]),
    ],
)
def test_grouped_terciles(cap, kind, expected, solver):
    restrictions = [cap(0.2), INDEPENDENT, kind("x")]
    bounds = sb.bound(GROUPED_TERCILES, tr.Matrix(), restrictions, solver=solver)
    assert_cells(bounds, [(1, 1), (1, 2), (3, 3)], expected)


@pytest.mark.parametrize(
    ("restrictions", "expected"),
    [
        ([INDEPENDENT, tr.LevelSet("x")], [(0.388, 0.7308), (0.0541, 0.1)]),
        ([INDEPENDENT, tr.MonotoneIV("x")], [(0.2432, 0.7308), (0.0242, 0.1402)]),
        ([tr.LevelSet("x")], [(0.2222, 0.7778), (0.0183, 0.1402)]),
    ],
)
def test_grouped_poverty(restrictions, expected):
    bounds = sb.bound(GROUPED_POVERTY, tr.Matrix(), [tr.UniformError(0.1), *restrictions])
    assert_cells(bounds, [(1, 1), (2, 1)], expected)


@pytest.mark.parametrize(("cap", "rate"), [(tr.MaxError, 0.0525), (tr.UniformError, 0.1204)])
def test_rate_below_which_the_level_set_is_refuted(cap, rate):
    with pytest.raises(sb.RefutedError) as caught:
        sb.bound(GROUPED_TERCILES, tr.Matrix(), [cap(0.01), INDEPENDENT, tr.LevelSet("x")])
    assert caught.value.smallest_rate == pytest.approx(rate, abs=5e-5)


def test_one_theta_for_all_groups_is_refuted_at_every_rate():
    restrictions = [tr.MaxError(1), tr.IndependentError(strict=True), tr.LevelSet("x")]
    with pytest.raises(sb.RefutedError) as caught:
        sb.bound(GROUPED_TERCILES, tr.Matrix(), restrictions)
    assert caught.value.smallest_rate is None


def test_groups_are_weighted_by_their_share_of_the_origin_class():
    bounds = sb.bound(GROUPED_TERCILES, tr.Cell(1, 1), [tr.MaxError(0), INDEPENDENT])
    assert (bounds.lower, bounds.upper) == pytest.approx((205 / 315, 205 / 315))


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        (tr.ExitTime(1), (1 / 0.517, 1 / 0.117)),
        (tr.UpwardMobility(), (1.5 * 0.117, 1.5 * 0.517)),
        (tr.DownwardMobility(), (1.5 * 0.107, 1.5 * 0.507)),
    ],
)
def test_summary_measures_follow_from_the_diagonal(target, expected):
    bounds = sb.bound(TERCILES, target, tr.UniformError(0.2))
    assert (bounds.lower, bounds.upper) == pytest.approx(expected)


@pytest.mark.parametrize("route", [*ROUTES, {"method": "solver", "solver": "clarabel"}])
def test_exit_time_is_infinite_where_no_one_need_leave(route):
    bounds = sb.bound(POVERTY, tr.ExitTime(1), tr.MaxError(0.1), **route)
    assert bounds.lower == pytest.approx(1)
    assert bounds.upper == np.inf
