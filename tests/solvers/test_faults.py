"""A fault ends in the right answer by another route, or in a clear error."""

import dataclasses
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr
from sharpbounds_solvers import Affine, Program, Session, best_residuals
from sharpbounds_solvers._backends import Answer, Clarabel, Highs
from sharpbounds_solvers._backends.ortools import Glop
from sharpbounds_solvers._status import Status
from transition.cases import GROUPED_POVERTY, TERCILES

SHAPED = [tr.MaxError(0.2), tr.Shape()]
ORTOOLS = "ortools.linear_solver.python.model_builder_helper"


def solve(**options):
    return sb.bound(TERCILES, tr.Cell(1, 2), SHAPED, **options)


def assert_right(bounds):
    """The ends are those of the literal program in θ."""
    assert (bounds.lower, bounds.upper) == pytest.approx((0.0085, 0.47125), abs=1e-6)
    assert bounds.sharp


def stop_with(monkeypatch, status, *backends):
    for backend in backends:
        monkeypatch.setattr(backend, "minimise", lambda self, cost: Answer(status))


def tamper(monkeypatch, change):
    honest = Highs.resolve
    monkeypatch.setattr(Highs, "resolve", lambda self: change(self, honest(self)))


@pytest.mark.parametrize(
    "status", [Status.LIMIT, Status.INFEASIBLE, Status.UNBOUNDED, Status.FAILED]
)
def test_a_false_status_from_highs_is_overruled(monkeypatch, status):
    stop_with(monkeypatch, status, Highs)
    bounds = solve()
    assert_right(bounds)
    assert any("glop gave those" in note for note in bounds.notes)


def test_a_limit_on_every_back_end_is_an_error(monkeypatch):
    stop_with(monkeypatch, Status.LIMIT, Highs, Glop, Clarabel)
    with pytest.raises(sb.SolverError, match="time_limit"):
        solve()


def test_a_false_infeasible_from_every_back_end_is_not_a_refutation(monkeypatch):
    stop_with(monkeypatch, Status.INFEASIBLE, Highs, Glop, Clarabel)
    with pytest.raises(sb.SolverError):
        solve()


def test_a_real_time_limit_gives_the_answer_or_an_error():
    bins = cef.Bins([0, 50, 100], [40, 60])
    # Only a line is left, and it runs through (25, 40) and (75, 60).
    try:
        bounds = sb.bound(bins, cef.At(0), [cef.Curvature(0)], time_limit=0, grid=400)
    except sb.SolverError as error:
        assert "time_limit" in str(error)
    else:
        assert (bounds.lower, bounds.upper) == pytest.approx((30, 30))


def test_a_failed_warm_start_is_retried_from_cold(monkeypatch):
    used = []

    def fail_when_warm(backend, answer):
        if backend in used:
            raise RuntimeError("hot start")
        used.append(backend)
        return answer

    tamper(monkeypatch, fail_when_warm)
    bounds = solve()
    assert_right(bounds)
    assert len(used) > 2
    assert not any("glop" in note for note in bounds.notes)


@pytest.mark.parametrize(
    "wrong",
    [lambda x: x * 0, lambda x: x * 1.001, lambda x: x - 1e30, lambda x: x * np.nan],
    ids=["not optimal", "not feasible", "a sentinel", "NaN"],
)
def test_a_wrong_point_called_optimal_is_caught(monkeypatch, wrong):
    def lie(_, answer):
        if answer.status is not Status.OPTIMAL:
            return answer
        return Answer(answer.status, wrong(np.array(answer.point)), answer.duals)

    tamper(monkeypatch, lie)
    assert_right(solve())


def test_draws_survive_a_failing_highs(monkeypatch):
    bins = cef.Bins([0, 50, 100], [40, 60], se=1)
    bounds = sb.bound(bins, cef.Mean(0, 20), [cef.Increasing(), cef.Curvature(0.01)], grid=20)
    before = sb.conf_int(bounds, method=sb.Bootstrap(6), rng=0).draws
    tamper(monkeypatch, lambda *_: Answer(Status.INFEASIBLE))
    after = sb.conf_int(bounds, method=sb.Bootstrap(6), rng=0)
    np.testing.assert_allclose(after.draws, before, atol=1e-6)
    assert after.relaxed == 0


def test_without_ortools_highs_works_and_glop_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, ORTOOLS, None)
    assert_right(solve())
    with pytest.raises(sb.SolverError, match=r"pip install .*ortools"):
        solve(solver="glop")
    stop_with(monkeypatch, Status.FAILED, Highs)
    assert_right(solve())


def test_without_scip_the_ends_stay_valid_and_are_not_called_sharp(monkeypatch):
    question = GROUPED_POVERTY, tr.Shorrocks(), [tr.UniformError(0.1), tr.MonotoneIV("x")]
    exact = sb.bound(*question)
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    outer = sb.bound(*question)
    assert exact.sharp and not outer.sharp
    assert outer.lower <= exact.attained[0] and exact.attained[1] <= outer.upper
    assert any("pyscipopt" in note for note in outer.notes)


def test_a_worker_that_dies_is_an_error():
    parent = os.getpid()

    def fatal(model):
        if os.getpid() != parent:
            os._exit(1)
        return []

    with pytest.raises(sb.SolverError, match="worker process died"):
        sb.bound_many(dict.fromkeys("ab", TERCILES), tr.Cell(1, 1), [sb.Custom(fatal)], n_jobs=2)


def test_threads_do_not_share_solver_state():
    def ends(q):
        bounds = sb.bound(TERCILES, tr.Cell(1, 1), [tr.MaxError(q)], method="solver")
        return bounds.lower, bounds.upper

    rates = np.linspace(0, 0.2, 48)
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(ends, rates))
    np.testing.assert_allclose(found, 0.683 + 1.5 * np.outer(rates, [-1, 1]), atol=1e-9)


@pytest.mark.parametrize("order", [("highs", "glop"), ("glop", "highs")])
def test_highs_and_ortools_load_in_either_order(order):
    first = {"highs": "highspy", "glop": ORTOOLS}[order[0]]
    script = f"""
import {first}
import sharpbounds as sb, sharpbounds.transition as tr
table = tr.Table.from_counts([[3, 1], [1, 3]], fixed_margins=True)
for solver in {order}:
    bounds = sb.bound(table, tr.Cell(1, 1), [tr.MaxError(0.1)], method="solver", solver=solver)
    print(round(bounds.upper, 6), len(bounds.notes))
import pyscipopt
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["0.85", "0"] * 2


def test_one_time_limit_covers_a_solve_and_its_retries(monkeypatch):
    clock, tries = [0.0], []

    def slow_failure(backend, cost):
        tries.append(backend)
        clock[0] += 0.6
        return Answer(Status.FAILED)

    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    for backend in (Highs, Glop, Clarabel):
        monkeypatch.setattr(backend, "minimise", slow_failure)
    with pytest.raises(sb.SolverError, match="time_limit"):
        solve(time_limit=1)
    assert len(tries) <= 3


def test_limits_beyond_any_solver_mean_no_limit():
    question = GROUPED_POVERTY, tr.Shorrocks(), [tr.UniformError(0.1), tr.MonotoneIV("x")]
    assert sb.bound(*question, time_limit=1e30, node_limit=10**19).sharp
    assert_right(solve(time_limit=1e30, solver="glop"))


def test_a_model_that_highs_rejects_is_not_solved(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "passModel", lambda *_: highspy.HighsStatus.kError)
    bounds = solve()
    assert_right(bounds)
    assert any("glop gave those" in note for note in bounds.notes)


def test_the_users_own_highs_may_have_any_number_of_threads():
    for threads in (4, 2):
        assert not solve().notes
        own = highspy.Highs()
        own.silent()
        own.setOptionValue("threads", threads)
        own.addVariable(0, 1, 1)
        assert own.run() == highspy.HighsStatus.kOk
    assert not solve().notes


def test_a_least_squares_answer_outside_its_cone_is_not_used(monkeypatch):
    honest = Clarabel.least_squares

    def stopped_early(backend, count):
        return dataclasses.replace(honest(backend, count), point=[3.0, 0.0])

    monkeypatch.setattr(Clarabel, "least_squares", stopped_early)
    x = Affine.of_columns([0], 1)
    program = Program.box([-9], [9]).with_ball(x, 1)
    found = best_residuals(Session(), program, x - Affine.constant(3, 1))
    assert found == pytest.approx([-2])
