"""What every back end must do, with SciPy's `linprog` or a hand calculation as the reference."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

from sharpbounds_solvers import (
    BACKENDS,
    Affine,
    BadModel,
    Infeasible,
    Objectives,
    Program,
    Session,
    Settings,
    best_residuals,
    extremes,
)

INF = np.inf


def program(rows, low, high, lower, upper):
    rows = Affine.linear(np.array(rows, dtype=float))
    return Program.box(lower, upper).with_rows(rows, np.array(low), np.array(high))


def ends(session, problem, *parts):
    session.load(problem)
    objectives = Objectives(*(Affine.linear(np.array(part, dtype=float)) for part in parts))
    return extremes(session, objectives, keep_points=True)


@pytest.fixture(params=list(BACKENDS))
def session(request):
    return Session(Settings(request.param))


@pytest.mark.parametrize("seed", range(4))
def test_random_programs(session, seed):
    rng = np.random.default_rng(seed)
    inside, rows, costs = rng.random(7), rng.normal(size=(6, 7)), rng.normal(size=(3, 7))
    high = rows @ inside + np.append([0, 0], rng.random(4))
    low = np.append(high[:2], [-INF] * 4)
    found = ends(session, program(rows, low, high, np.zeros(7), np.ones(7)), costs)
    for (end, i), point in found.points.items():
        sign = 1 - 2 * end
        best = linprog(sign * costs[i], rows[2:], high[2:], rows[:2], high[:2], (0, 1)).fun
        assert found.valid[end, i] == pytest.approx(sign * best, abs=1e-7)
        assert costs[i] @ point == pytest.approx(sign * best, abs=1e-7)
        assert (rows @ point <= high + 1e-7).all()
    assert len(found.points) == 6


def test_the_named_back_end_gives_the_answer(session):
    found = ends(session, program([[1, 2]], [-INF], [2], [0, 0], [1, 5]), [[1, 1]])
    assert found.valid.ravel() == pytest.approx([0, 1.5], abs=1e-8)
    assert not session.settings.notes


def test_an_unbounded_end_is_infinite(session):
    found = ends(session, program([[1, -1]], [-INF], [2], [-INF, 0], [INF, INF]), [[1, -1], [1, 0]])
    assert found.valid[0].tolist() == [-INF, -INF]
    assert found.valid[1] == pytest.approx([2, INF])


def test_a_contradiction_is_confirmed(session):
    with pytest.raises(Infeasible):
        session.load(program([[1, 1], [1, 2]], [1.5, -INF], [INF, 1.9999], [0, 0], [1, 1]))


def test_a_single_point_is_not_a_contradiction(session):
    only = program([[1, 1], [1, 2]], [1.5, -INF], [INF, 2], [0, 0], [1, 1])
    assert ends(session, only, [[0, 1]]).valid.ravel() == pytest.approx([0.5, 0.5], abs=1e-7)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_scale_of_rows_and_costs_does_not_matter(session, unit):
    scaled = program([[unit, 2 * unit]], [-INF], [2 * unit], [0, 0], [1, 5])
    assert ends(session, scaled, [[1 / unit, 1 / unit]]).valid[1, 0] * unit == pytest.approx(1.5)


def test_a_ratio_peaks_at_a_corner(session):
    triangle = program([[1, 1]], [-INF], [4], [1, 1], [INF, INF])
    found = ends(session, triangle, [[1, 0]], [[1, 1]])
    assert found.valid.ravel() == pytest.approx([1 / 4, 3 / 4], abs=1e-7)
    assert found.points[1, 0] == pytest.approx([3, 1], abs=1e-6)


def test_a_ratio_over_zero_is_undefined_and_over_a_negative_is_refused(session):
    flat = program([[1, 1]], [-INF], [4], [-1, 0], [1, 0])
    assert np.isnan(ends(session, flat, [[1, 0]], [[0, 1]]).valid).all()
    with pytest.raises(BadModel, match="denominator"):
        ends(session, flat, [[0, 1]], [[1, 0]])


def test_a_ball_goes_to_the_conic_solver(session):
    disc = Program.box([-INF] * 2, [INF] * 2).with_ball(Affine.linear(np.eye(2)), 2.0)
    assert ends(session, disc, [[3, 4]]).valid.ravel() == pytest.approx([-10, 10], abs=1e-6)


def test_least_squares_under_an_order_pools_adjacent_violators(session):
    rising = program(np.diff(np.eye(4), axis=0), [0] * 3, [INF] * 3, [-INF] * 4, [INF] * 4)
    observed = np.array([0.1, 0.5, 0.2, 0.9])
    errors = Affine(Affine.linear(np.eye(4)).matrix, -observed)
    fitted = observed + best_residuals(session, rising, errors)
    assert fitted == pytest.approx([0.1, 0.35, 0.35, 0.9], abs=1e-7)


def test_a_session_turns_to_a_new_program(session):
    for cap in (2, 1, 3):
        found = ends(session, program([[1, 2]], [-INF], [cap], [0, 0], [1, 5]), [[1, 1]])
        assert found.valid[1, 0] == pytest.approx(1 + (cap - 1) / 2, abs=1e-7)


def test_least_squares_matches_a_conic_solver():
    rng = np.random.default_rng(0)
    rows, design, observed = (
        rng.normal(size=(8, 6)),
        rng.normal(size=(4, 6)),
        rng.normal(size=4) * 3,
    )
    region = program(rows, [-INF] * 8, np.ones(8), -np.ones(6), np.ones(6))
    x = cp.Variable(6)
    cp.Problem(
        cp.Minimize(cp.sum_squares(design @ x - observed)), [rows @ x <= 1, cp.abs(x) <= 1]
    ).solve(cp.CLARABEL)
    found = best_residuals(Session(), region, Affine(Affine.linear(design).matrix, -observed))
    assert found == pytest.approx(design @ x.value - observed, abs=1e-5)
    assert np.linalg.norm(found) > 0.1
