"""Least squares over a convex set: the stage-one QP."""

from __future__ import annotations

import numpy as np

from ._backends import Clarabel, Highs
from ._certify import violation
from ._program import TOLERANCE, Affine, Floats, Program
from ._session import Session
from ._status import Failure, Status

# HiGHS's active-set method slows sharply past this many variables.
_ACTIVE_SET_LIMIT = 600


def least_squares(session: Session, program: Program, residuals: Affine) -> tuple[Floats, float]:
    """A near-optimal point for many residuals, and a proven floor on their sum of squares."""
    session.load(program)
    wide = _with_residuals(session.program, residuals).tidied()
    answer = Clarabel(wide, session.settings.time_limit).least_squares(len(residuals))
    if answer.status is not Status.OPTIMAL:
        raise Failure("The quadratic program stopped without an answer.")
    point = np.array(answer.point)[: program.columns]
    if violation(session.program, point) > 100 * TOLERANCE:
        raise Failure("The quadratic program's answer failed the residual check.")
    # A convex function lies above its tangent, whose minimum is a checked LP.
    values = residuals(point)
    slope = 2 * residuals.matrix.T @ values
    corner = session.best_point(slope)
    return point, -np.inf if corner is None else float(values @ values + slope @ (corner - point))


def nearest(session: Session, program: Program, residuals: Affine) -> Floats:
    """The values of `residuals` that have the least sum of squares over `program`.

    They are unique, since the sum is strictly convex in them. A QP solver's answer is only a
    start: Wolfe's minimum-norm-point method finishes it with checked LPs, which also prove it.

    Raises:
        Infeasible: If `program` itself is empty.
    """
    count, n, wide = len(residuals), program.columns, _with_residuals(program, residuals)
    start = session.load(wide)[n:]
    conic = wide.cones is not None
    if conic or session.settings.solver == "highs":
        backend = Clarabel if conic or n > _ACTIVE_SET_LIMIT else Highs
        solver = backend(session.program, session.settings.time_limit)
        answer = solver.least_squares(count)
        if answer.status is Status.OPTIMAL:
            point = np.array(answer.point)
            if violation(session.program, point) < (100 if conic else 0.1) * TOLERANCE:
                start = point[n:]
    # The optimum is no longer than any feasible residual, and this box keeps each LP bounded.
    radius = 2 * float(np.linalg.norm(start))
    if radius < TOLERANCE:
        return start
    lower, upper = session.program.lower.copy(), session.program.upper.copy()
    lower[n:], upper[n:] = np.maximum(lower[n:], -radius), np.minimum(upper[n:], radius)
    session.load(session.program.replace(lower=lower, upper=upper))
    return _minimum_norm(session, start, 1e-6 if conic else 1e-11)


def _with_residuals(program: Program, residuals: Affine) -> Program:
    count, n = len(residuals), program.columns
    wide = program.with_columns([-np.inf] * count, [np.inf] * count)
    return wide.with_rows(residuals - Affine.of_columns(np.arange(n, n + count), n + count), 0, 0)


def _minimum_norm(session: Session, start: Floats, tolerance: float) -> Floats:
    from scipy.optimize import nnls

    corners, best, gap = start[None], start, np.inf
    cost = np.zeros(session.program.columns)
    for _ in range(200 + 30 * len(start)):
        length = float(np.linalg.norm(best))
        if length < 1e-12:
            return best
        cost[-len(best) :] = best
        point = session.best_point(cost)
        assert point is not None
        corner = point[-len(best) :]
        # No feasible residual is shorter than the best by more than this.
        gap = float(best @ (best - corner)) / length
        if gap <= tolerance:
            return best
        corners = np.vstack([corners, corner])
        system = np.vstack([corners.T / length, np.ones(len(corners))])
        weights = nnls(system, np.eye(len(system))[-1], maxiter=50 * len(system))[0]
        better = weights @ corners / weights.sum()
        if np.linalg.norm(better) >= length:
            break
        corners, best = corners[weights > 0], better
    if min(gap, float(np.linalg.norm(best))) > max(1e-7, 10 * tolerance):
        raise Failure("The best fit to the data could not be found to the accuracy needed.")
    return best
