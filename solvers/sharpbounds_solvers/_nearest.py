"""Least squares over a convex set: the stage-one QP."""

from __future__ import annotations

import numpy as np

from ._backends import Clarabel, Highs
from ._certify import violation
from ._deadline import deadline, require_time
from ._program import TOLERANCE, Affine, Floats, Program, row_maxima
from ._session import Session
from ._status import Failure, Status

# HiGHS's active-set method slows sharply past this many variables.
_ACTIVE_SET_LIMIT = 150
_ROUNDING, _ZERO = 1e-13, 1e-12


def least_squares(session: Session, program: Program, residuals: Affine) -> tuple[Floats, float]:
    """A near-optimal point for many residuals, and a proven floor on their sum of squares."""
    with deadline(session.settings.time_limit):
        session.load(program)
        point = _from_qp(session, Clarabel, residuals, 100 * TOLERANCE)
        if point is None:
            raise Failure("The quadratic program gave no answer that passed the residual check.")
        # A convex function lies above its tangent, whose minimum is a checked LP.
        values = residuals(point)
        slope = 2 * residuals.matrix.T @ values
        corner = session.best_point(slope)
    return point, -np.inf if corner is None else float(values @ values + slope @ (corner - point))


def priced_least_squares(program: Program, sizes: Floats) -> Floats:
    """The point of a scaled `program` whose last variables, over their `sizes`, are shortest.

    The reduced costs of a cost of zero follow it. The point is checked to be feasible, and from
    those the caller must judge how good it is.
    """
    units, matrix = np.append(np.ones(program.columns - len(sizes)), sizes), program.matrix.copy()
    matrix.data *= units[matrix.indices]
    answer = Clarabel(program.replace(matrix=matrix)).least_squares(len(sizes))
    require_time()
    if answer.status is not Status.OPTIMAL or violation(program, units * answer.point) > TOLERANCE:
        raise Failure("The quadratic program gave no answer that passed the residual check.")
    return np.append(units * answer.point, -(program.transposed @ answer.duals))


def best_residuals(session: Session, program: Program, residuals: Affine) -> Floats:
    """The residuals with the least sum of squares. They are unique, by strict convexity.

    A QP solver's answer is only a start. Wolfe's minimum-norm-point method finishes it with
    checked LPs, which also prove it.

    Raises:
        Infeasible: If the program is empty.
    """
    with deadline(session.settings.time_limit):
        feasible, base = session.load(program), session.program
        residuals = residuals.widened(base.columns)
        is_conic = base.cones is not None
        is_small = session.settings.solver == "highs" and base.columns <= _ACTIVE_SET_LIMIT
        backend = Highs if is_small and not is_conic else Clarabel
        start = _from_qp(session, backend, residuals, 1e-7 if is_conic else 1e-12)
        corners = np.array([residuals(x) for x in (feasible, start) if x is not None])
        return _wolfe(session, residuals, corners, 1e-7 if is_conic else _ROUNDING)


def _wolfe(session: Session, residuals: Affine, corners: Floats, enough: float) -> Floats:
    base, best = session.program, _shortest_mix(corners) @ corners
    sizes, transposed = row_maxima(residuals.matrix), residuals.matrix.T
    sizes[sizes == 0] = 1
    radius, stalls = np.inf, 0
    for _ in range(200 + 30 * len(best)):
        length = float(np.linalg.norm(best))
        if length < _ZERO:
            return best
        if 100 * max(length, 1.0) < radius:
            # The optimum is no longer than any feasible residual, so this box holds it. It keeps
            # each LP bounded, and far corners, which would cost the mix its digits, out.
            radius = max(2 * length, 1.0)
            limits = radius / sizes
            session.turn_to(base.with_rows(residuals.scaled(1 / sizes), -limits, limits))
            corners = np.vstack([corners[np.abs(corners).max(axis=1) < 100 * radius], best])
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


def _from_qp(
    session: Session, backend: type[Highs | Clarabel], residuals: Affine, room: float
) -> Floats | None:
    """A QP solver's point, if it gives one that misses no row or cone by more than `room`."""
    base, limit = session.program, session.settings.time_limit
    answer = backend(_with_residuals(base, residuals).tidied(), limit).least_squares(len(residuals))
    if answer.status is not Status.OPTIMAL:
        require_time()
        return None
    point = np.array(answer.point)[: base.columns]
    # An interior-point method keeps `cone_values` in the cones, even when it stops early.
    drift = 0 if base.cones is None else base.cones.expression(point) - answer.cone_values
    return point if max(violation(base, point), np.abs(drift).max()) < room else None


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
