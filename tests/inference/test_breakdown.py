"""The first crossing, where the bounds do not simply widen."""

import math

import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr
from transition.cases import TERCILES

pytestmark = pytest.mark.filterwarnings("ignore::sharpbounds.MisfitWarning")
TWO = tr.Table.from_counts([[6, 4], [10, 80]])
POOR_TWICE = sb.CustomTarget(lambda model: model.joint[0, 0])


def between(low, high):
    def rule(model):
        return [model.joint[0, 0] >= low, model.joint[0, 0] <= high]

    return [tr.MaxError(0.05), sb.Custom(rule)]


def test_a_best_fit_that_passes_through_the_threshold():
    bins = cef.Bins([0, 50, 100], [40, 60])
    # Up to a slope of 0.4 the best fit is one line, whose first mean is 50 - 25 v.
    found = sb.breakdown(bins, cef.Mean(0, 50), lambda v: [cef.Slope(-1, v)], 45, grid=10)
    assert found == pytest.approx(0.2, abs=1e-6)


def test_a_misfit_under_a_curvature_cap():
    bins = cef.Bins([0, 50, 61, 76, 84, 93, 96, 100], [37.9, 48.5, 54.7, 63.9, 72.3, 80.8, 86.5])
    rules = [cef.Increasing(), cef.Range(0, 100)]
    found = sb.breakdown(bins, cef.At(95), lambda c: [*rules, cef.Curvature(c)], 75)
    assert found == pytest.approx(0.00243, abs=1e-4)


def test_bounds_that_visit_the_threshold_between_two_first_looks():
    def hump(v):
        top = 0.09 - 0.02 * abs(math.log(max(v, 1e-9) / 3))
        return between(max(top, 0.02) - 0.001, max(top, 0.02))

    found = sb.breakdown(TWO, POOR_TWICE, hump, 0.089)
    assert found == pytest.approx(3 * np.exp(-0.05), rel=1e-6)


def test_a_parameter_in_whole_numbers():
    # No error at all leaves the observed share, which is above 0.6.
    def jumps(d):
        return [tr.MaxError(0.2), tr.MaxJump(d)]

    assert sb.breakdown(TERCILES, tr.Cell(1, 1), jumps, 0.6) == 1
    assert sb.breakdown(TERCILES, tr.Cell(1, 1), jumps, 0.6, bracket=(0, 2)) == 1
    assert sb.breakdown(TERCILES, tr.Cell(1, 1), jumps, 2) == math.inf


@pytest.mark.parametrize("factor", [0.01, 3])
def test_a_rate_in_other_units(factor):
    # The share starts at 0.06, and each misreport can add to it.
    found = sb.breakdown(TWO, POOR_TWICE, lambda v: [tr.MaxError(factor * v)], 0.1)
    assert found == pytest.approx(0.04 / factor, rel=1e-6)


def test_a_jump_past_the_threshold_is_explained():
    def step(v):
        return between(0.02, 0.03) if v < 0.3 else between(0.08, 0.09)

    with pytest.raises(sb.InputError, match=r"jump past 0.05 between the values 0.3 and 0.3"):
        sb.breakdown(TWO, POOR_TWICE, step, 0.05, bracket=(0, 1))


def test_a_path_that_is_always_refuted_is_not_called_robust():
    with pytest.raises(sb.InputError, match="every value tried"):
        sb.breakdown(TWO, POOR_TWICE, lambda v: between(0.5 + v, 2), 0.05, bracket=(0, 1))
