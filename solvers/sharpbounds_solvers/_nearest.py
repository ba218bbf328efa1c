"""Least squares over a convex set: the stage-one QP."""

from __future__ import annotations

import numpy as np

from ._backends import Clarabel, Highs
from ._certify import violation
from ._program import TOLERANCE, Affine, Floats, Program, row_maxima
from ._session import Session
from ._status import Failure, Status

# HiGHS's active-set method slows sharply past this many variables.
_ACTIVE_SET_LIMIT = 300
_ROUNDING, _ZERO = 1e-13, 1e-12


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


def best_residuals(session: Session, program: Program, residuals: Affine) -> Floats:
    """The residuals with the least sum of squares. They are unique, by strict convexity.

    A QP solver's answer is only a start. Wolfe's minimum-norm-point method finishes it with
    checked LPs, which also prove it.

    Raises:
        Infeasible: If the program is empty.
    """
    feasible, base = session.load(program), session.program
    residuals = residuals.widened(base.columns)
    corners = np.array([residuals(x) for x in (feasible, *_from_qp(session, residuals))])
    best = _shortest_mix(corners) @ corners
    if np.linalg.norm(best) < _ZERO:
        return best
    # The optimum is no longer than any feasible residual, and this box keeps each LP bounded.
    radius, sizes = max(2 * np.linalg.norm(best), 1.0), row_maxima(residuals.matrix)
    sizes[sizes == 0] = 1
    session.turn_to(base.with_rows(residuals.scaled(1 / sizes), -radius / sizes, radius / sizes))
    enough = 1e-7 if base.cones is not None else _ROUNDING
    transposed, stalls = residuals.matrix.T, 0
    for _ in range(200 + 30 * len(best)):
        length = float(np.linalg.norm(best))
        if length < _ZERO:
            return best
        corner = residuals(session.optimum(transposed @ (best / length)))
        # No feasible residual is shorter than the best by more than this.
        gap = float(best @ (best - corner)) / length
        if gap <= enough or stalls == 3:
            break
        corners = np.vstack([corners, corner])
        weights = _shortest_mix(corners, length)
        best = weights @ corners
        stalls = 3 if not weights[-1] else stalls + 1 if best @ best >= length**2 else 0
    if min(gap, length) > max(1e-7, 100 * enough):
        raise Failure("The best fit to the data could not be found to the accuracy needed.")
    return best


def _from_qp(session: Session, residuals: Affine) -> list[Floats]:
    """A QP solver's point, if it gives one that is feasible."""
    base, settings = session.program, session.settings
    conic = base.cones is not None
    use_highs = not conic and settings.solver == "highs" and base.columns <= _ACTIVE_SET_LIMIT
    solver = (Highs if use_highs else Clarabel)(
        _with_residuals(base, residuals).tidied(), settings.time_limit
    )
    answer = solver.least_squares(len(residuals))
    if answer.status is not Status.OPTIMAL:
        return []
    point = np.array(answer.point)[: base.columns]
    return [point] if violation(base, point) < (1e-7 if conic else 1e-12) else []


def _with_residuals(program: Program, residuals: Affine) -> Program:
    count, n = len(residuals), program.columns
    wide = program.with_columns([-np.inf] * count, [np.inf] * count)
    return wide.with_rows(residuals - Affine.of_columns(np.arange(n, n + count), n + count), 0, 0)


def _shortest_mix(corners: Floats, length: float = 1.0) -> Floats:
    """Weights of the shortest convex combination of the rows, which is about `length` long."""
    from scipy.optimize import nnls

    system = np.vstack([corners.T / length, np.ones(len(corners))])
    target = np.zeros(len(system))
    target[-1] = 1
    try:
        weights: Floats = nnls(system, target, maxiter=30 * sum(system.shape))[0]
    except RuntimeError as error:
        raise Failure("The best fit to the data did not converge.") from error
    return weights / float(weights.sum())
