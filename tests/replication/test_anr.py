"""Asher, Novosad and Rafkin (2019), from the printed tables."""

import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import cef, datasets

MONOTONE = [cef.Increasing(), cef.Range(0, 100)]
# Table 1 implies the first edge and two means. The rest are stand-ins, which no row here feels.
MORTALITY = {
    1992: cef.Bins([0, 63.65, 83, 100], [459.0, 314.0, 200]),
    2015: cef.Bins([0, 38.76, 67.3, 100], [587.7, 335.1, 170]),
}
TABLE_1 = {
    cef.At(10): [(314.0, 1236.1), (335.1, 1313.5)],
    cef.At(19): [(314.0, 799.6), (335.1, 850.3)],
    cef.At(25): [(314.0, 683.1), (335.1, 726.7)],
    cef.At(32): [(314.0, 602.4), (335.1, 641.1)],
    cef.Mean(0, 20): [(459.0, 775.5), (587.7, 824.8)],
    cef.Mean(0, 39): [(459.0, 550.7), (586.3, 587.7)],
    cef.Mean(0, 50): [(459.0, 498.6), (531.0, 587.7)],
}
# Each target, with the difference that Table A2's two-digit rounding leaves.
TARGETS = {cef.Gradient(): 0.02, cef.At(25): 2.7, cef.Mean(0, 50): 0.4}
TABLE_3 = {
    ("1950s", np.inf): [(0.457, 0.742), (13.0, 58.3), (34.8, 38.7)],
    ("1960s", np.inf): [(0.436, 0.655), (22.2, 54.5), (37.0, 39.1)],
    ("1970s", np.inf): [(0.463, 0.595), (29.0, 48.6), (37.8, 37.8)],
    ("1980s", np.inf): [(0.500, 0.565), (32.3, 42.3), (36.8, 36.8)],
    ("1970s", 0.2): [(0.468, 0.584), (32.2, 48.3), (37.8, 37.8)],
    ("1980s", 0.2): [(0.505, 0.556), (33.3, 42.8), (36.8, 36.8)],
    ("1970s", 0.1): [(0.472, 0.577), (33.4, 46.2), (37.8, 37.8)],
}


def ends(data, target, restrictions, **options):
    bounds = sb.bound(data, target, restrictions, **options)
    return bounds.lower, bounds.upper


@pytest.mark.parametrize("method", ["closed_form", "solver"])
@pytest.mark.parametrize("target", TABLE_1, ids=str)
def test_table_1_under_monotonicity(target, method):
    falling = [cef.Decreasing(), cef.Range(0, 100_000)]
    for bins, printed in zip(MORTALITY.values(), TABLE_1[target], strict=True):
        assert ends(bins, target, falling, method=method) == pytest.approx(printed, rel=1e-3)


@pytest.mark.parametrize(("cohort", "cap"), TABLE_3)
def test_table_3_where_the_rounded_data_can_be_met(cohort, cap):
    bins, restrictions = datasets.india_education(cohort).bins(), [*MONOTONE, cef.Curvature(cap)]
    for (target, room), printed in zip(TARGETS.items(), TABLE_3[cohort, cap], strict=True):
        assert ends(bins, target, restrictions) == pytest.approx(printed, abs=room)


@pytest.mark.parametrize(
    ("cohort", "gradient", "mean"),
    [
        ("1950s", 0.587, 35.6),
        ("1960s", 0.538, 36.8),
        ("1970s", 0.534, 36.9),
        ("1980s", 0.537, 36.8),
    ],
)
def test_the_linear_fits_of_table_3(cohort, gradient, mean):
    bins, linear = datasets.india_education(cohort).bins(), [*MONOTONE, cef.Curvature(0)]
    for target, printed in ((cef.Gradient(), gradient), (cef.Mean(0, 50), mean)):
        with pytest.warns(sb.MisfitWarning):
            assert ends(bins, target, linear) == pytest.approx([printed] * 2, abs=TARGETS[target])


def test_a_slight_misfit_collapses_the_1980s_gradient_and_warns():
    bins = datasets.india_education("1980s").bins()
    with pytest.warns(sb.MisfitWarning):
        found = ends(bins, cef.Gradient(), [*MONOTONE, cef.Curvature(0.1)])
    assert found == pytest.approx((0.510, 0.510), abs=0.001)


def test_the_curvature_of_a_spline_is_recovered_in_any_units():
    x = np.arange(101.0)
    # The second derivative rises to 0.24 at the knot at 40, and then falls to -0.12.
    y = 0.001 * x**3 - 0.002 * np.maximum(x - 40, 0) ** 3
    assert cef.estimate_curvature(x, y) == pytest.approx(0.24)
    assert cef.estimate_curvature(x[::-1], -y[::-1], knots=[40]) == pytest.approx(0.24)
    assert cef.estimate_curvature(1e6 * x, y + 1e6) * 1e12 == pytest.approx(0.24)


def test_curvature_weights_count_as_repeats():
    rng = np.random.default_rng(0)
    x, y, repeats = np.arange(30.0), rng.normal(size=30), rng.integers(0, 4, 30)
    repeated = cef.estimate_curvature(x.repeat(repeats), y.repeat(repeats))
    assert cef.estimate_curvature(x, y, weights=repeats) == pytest.approx(repeated)


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        (range(7), range(7), {}, "needs 8"),
        (range(9), range(8), {}, "one value a point"),
        (range(9), [np.nan] * 9, {}, "y holds nan"),
        (range(9), range(9), {"knots": [8]}, "strictly between"),
        (range(20), range(20), {"knots": [0.1, 0.2, 0.3, 0.4]}, "too few distinct"),
    ],
)
def test_data_that_no_spline_fits(x, y, options, message):
    with pytest.raises(sb.InputError, match=message):
        cef.estimate_curvature(x, y, **options)
