"""Shortcuts that reuse earlier work give the answers of separate solves."""

import numpy as np
import pytest
from scipy.optimize import isotonic_regression, linprog

from sharpbounds_solvers import (
    Affine,
    Objectives,
    Program,
    Session,
    Settings,
    Versions,
    _threads,
    extremes,
    nearest_values,
    sweep,
)

N = 12
RISES = np.diff(np.eye(N), axis=0)
RISING = Program.box(np.zeros(N), np.ones(N)).with_rows(Affine.linear(RISES), 0, np.inf)
THIRDS = np.kron(np.eye(3), np.full(4, 0.25))


def reference(cost, rows, values):
    results = [linprog(s * cost, -RISES, np.zeros(N - 1), rows, values, (0, 1)) for s in (1, -1)]
    return [results[0].fun, -results[1].fun] if results[0].success else [np.nan, np.nan]


@pytest.mark.parametrize("rows_move", [False, True])
def test_a_sweep_matches_separate_solves_and_leaves_contradictions_blank(rows_move):
    rng = np.random.default_rng(1)
    values = [0.3, 0.4, 0.7] + 0.08 * rng.normal(size=(60, 3))
    rows = THIRDS * rng.uniform(0.9, 1.1, (60, 3, N)) if rows_move else THIRDS[None]
    costs = rng.normal(size=(2, N))
    found = sweep(RISING, Versions(rows, values), Affine.linear(costs), Settings())
    expected = [
        [reference(cost, rows[i % len(rows)], values[i]) for cost in costs] for i in range(60)
    ]
    np.testing.assert_allclose(found, np.transpose(expected, (0, 2, 1)), atol=1e-8)
    assert 0 < np.isnan(found[:, 0, 0]).sum() < 30


def test_a_repeated_equation_that_disagrees_is_not_served_by_an_old_basis():
    rows, values = THIRDS[None, [0, 0]], np.array([[0.3, 0.3], [0.31, 0.31], [0.3, 0.31]])
    found = sweep(RISING, Versions(rows, values), Affine.linear(np.eye(N)[[3]]), Settings())
    np.testing.assert_allclose(found[:, :, 0], [[0.3, 1], [0.31, 1], [np.nan, np.nan]])


def test_nearest_values_are_within_a_quarter_percent_of_the_isotonic_fit():
    values = 0.5 + 0.1 * np.random.default_rng(2).normal(size=(80, 3))
    found = nearest_values(RISING, Versions(THIRDS[None], values), Settings())
    best = np.array([isotonic_regression(row).x for row in values])
    assert (np.diff(found) > -1e-9).all()
    least = ((best - values) ** 2).sum(axis=1)
    assert (((found - values) ** 2).sum(axis=1) <= 1.0025 * least + 1e-8).all()


def test_kept_bases_do_not_carry_old_answers_into_new_data():
    rng, session = np.random.default_rng(3), Session()
    rows, costs = rng.normal(size=(60, 50)), rng.normal(size=(4, 50))
    for _ in range(3):
        moved, sides = rows + 0.1 * rng.normal(size=rows.shape), rng.uniform(1, 2, 60)
        box = Program.box(-np.ones(50), np.ones(50))
        session.load(box.with_rows(Affine.linear(moved), -np.inf, sides))
        expected = [linprog(cost, moved, sides, bounds=(-1, 1)).fun for cost in costs]
        assert session.minimise(Affine.linear(costs)).values == pytest.approx(expected, abs=1e-8)
    assert any(session.settings.starts.values())


def test_two_threads_give_the_same_ends_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(_threads, "_LONG", 0)
    costs, found = np.random.default_rng(4).normal(size=(35, N)), []
    for threads in (False, True):
        monkeypatch.setattr(_threads, "_has_a_second_core", lambda threads=threads: threads)
        session = Session()
        session.load(RISING)
        found.append(extremes(session, Objectives(Affine.linear(costs)), keep_points=True))
    # The corners are the unit steps, so an end is a sum over the last few costs, or zero.
    tails = np.column_stack([costs[:, ::-1].cumsum(axis=1), np.zeros(35)])
    np.testing.assert_allclose(found[0].valid, [tails.min(axis=1), tails.max(axis=1)], atol=1e-9)
    np.testing.assert_array_equal(found[0].valid, found[1].valid)
    for (end, i), point in found[1].points.items():
        assert costs[i] @ point == pytest.approx(found[1].valid[end, i])
