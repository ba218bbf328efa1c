"""FitSlack on data that make an interior-point method stall."""

import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds_solvers import Affine, Objectives, Program, Session, extremes

MANUAL = cef.Bins([0, 50, 61, 76, 84, 93, 96, 100], [37.9, 48.5, 54.7, 63.9, 72.3, 80.8, 86.5])
FLAT = cef.Bins([0, 19, 38, 68, 82, 99, 100], [30.2, 31, 32.8, 34.4, 34.7, 35])
NEAR_TIE = cef.Bins([0, 30, 60, 100], [50, 50 + 1e-6, 50])
RANGE, RISING = cef.Range(0, 100), cef.Increasing()


@pytest.mark.filterwarnings("ignore::sharpbounds.MisfitWarning")
@pytest.mark.parametrize(
    ("bins", "target", "rules", "ends"),
    [
        (MANUAL, cef.Gradient(), [RANGE, cef.FitSlack(0.1)], (0.0256, 0.8964)),
        (FLAT, cef.Gradient(), [RISING, cef.FitSlack(1)], (0.0228, 0.1014)),
        (NEAR_TIE, cef.Mean(0, 15), [RISING, RANGE, cef.FitSlack(1)], (46.158, 51)),
    ],
)
def test_hard_cases(bins, target, rules, ends):
    bounds = sb.bound(bins, target, rules)
    assert (bounds.lower, bounds.upper) == pytest.approx(ends, abs=1e-3)


@pytest.mark.parametrize("radius", [1e-5, 1, 1e6])
def test_cutting_planes_find_the_edge_of_a_ball(radius):
    costs = np.random.default_rng(0).normal(size=(5, 12))
    free = Program.box([-np.inf] * 12, [np.inf] * 12)
    session = Session()
    session.load(free.with_ball(Affine.linear(np.eye(12)), radius, by_simplex=True))
    found = extremes(session, Objectives(Affine.linear(costs))).valid
    reach = radius * np.linalg.norm(costs, axis=1)
    assert found == pytest.approx(np.array([-reach, reach]), rel=1e-7, abs=1e-7)
    assert not session.settings.notes
