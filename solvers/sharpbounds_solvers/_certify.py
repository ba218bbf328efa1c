"""Checks on a back end's answers, many at a time: residuals and the duality gap."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._backends import Answer
from ._program import TOLERANCE, Floats, Program

_RESIDUAL, _GAP, _ROUNDING = 10 * TOLERANCE, 3e-8, 1e-13
# Interior-point answers to conic programs are this much less exact.
_CONIC = 30


def certified(
    program: Program, costs: Floats, answers: Sequence[Answer]
) -> tuple[Floats, NDArray[np.bool_]]:
    """The answers' points, one a row, and which of them are feasible and optimal."""
    points = stacked([answer.point for answer in answers])
    duals = stacked([answer.duals for answer in answers])
    if program.cones is None:
        return points, passes(program, costs, points, duals)
    cone = program.cones.expression
    multipliers = np.array([answer.cone_duals for answer in answers])
    values = (cone.matrix @ points.T).T + cone.offset
    miss = np.abs(values - np.array([answer.cone_values for answer in answers])).max(axis=1)
    gap = np.abs((multipliers * values).sum(axis=1))
    costs = costs - (cone.matrix.T @ multipliers.T).T
    return points, passes(program, costs, points, duals, miss, gap, _CONIC)


def stacked(rows: Sequence[Any]) -> Floats:
    """HiGHS answers in lists, which `struct` reads three times as fast as NumPy does."""
    pack = struct.Struct(f"{len(rows[0])}d").pack
    return np.frombuffer(bytearray().join([pack(*row) for row in rows])).reshape(len(rows), -1)


def passes(
    program: Program,
    costs: Floats,
    points: Floats,
    duals: Floats,
    other_miss: Floats | float = 0.0,
    other_gap: Floats | float = 0.0,
    leniency: float = 1.0,
) -> NDArray[np.bool_]:
    """Whether each point meets the rows and bounds, with duals that prove it optimal."""
    size = np.maximum(np.abs(points).max(axis=1), 1)
    reach = 2 * size[:, None]
    miss, gap = other_miss, other_gap
    reduced = costs - (program.transposed @ duals.T).T
    # Huge multipliers, as on a very thin set, magnify rounding that says nothing of the answer.
    reduced[np.abs(reduced) < _ROUNDING * np.abs(duals).max(axis=1, initial=0)[:, None]] = 0
    for values, multipliers, lower, upper in (
        ((program.matrix @ points.T).T, duals, program.row_lower, program.row_upper),
        (points, reduced, program.lower, program.upper),
    ):
        above, below = values - lower, upper - values
        miss = np.maximum(miss, -np.minimum(above, below).min(axis=1, initial=0))
        # A multiplier times its slack. A far or absent bound counts as lying just out of reach.
        slack = np.minimum(np.abs(np.where(multipliers > 0, above, below)), reach)
        slack[slack < _ROUNDING * reach] = 0
        gap = gap + np.einsum("ij,ij->i", np.abs(multipliers), slack)
    rounding = np.maximum(1e-4 * size, 1)
    result: NDArray[np.bool_] = (miss <= leniency * _RESIDUAL * rounding) & (
        gap <= leniency * _GAP * size
    )
    return result


def violation(program: Program, point: Floats) -> float:
    """How far a point misses the rows, bounds and products of a tidied program."""
    if not np.isfinite(point).all():
        return np.inf
    rows = program.matrix @ point
    misses = [program.row_lower - rows, rows - program.row_upper]
    misses += [program.lower - point, point - program.upper]
    if (products := program.products) is not None:
        misses.append(abs(point[products.result] - point[products.share] * point[products.rate]))
    return float(np.concatenate(misses).max())
