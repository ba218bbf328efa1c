"""Programs that answer a question about another program."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._program import (
    Affine,
    Cones,
    Floats,
    Matrix,
    Program,
    row_maxima,
    stack,
    with_last_column,
)


def elastic(program: Program, soft: NDArray[np.bool_] | None = None) -> Program:
    """One more column, t ≥ 0, by which the `soft` rows (by default all) and cones may be missed."""
    reach = row_maxima(program.matrix)
    reach[reach == 0] = 1
    if soft is not None:
        reach = reach * soft
    below, above = np.isfinite(program.row_lower), np.isfinite(program.row_upper)
    matrix = stack([program.matrix[below], program.matrix[above]], program.columns)
    cones = program.cones
    if cones is not None:
        shifted = with_last_column(cones.expression.matrix, cones.interior())
        cones = Cones(Affine(shifted, cones.expression.offset), cones.kinds)
    return Program(
        with_last_column(matrix, np.concatenate([reach[below], -reach[above]])),
        np.concatenate([program.row_lower[below], np.full(above.sum(), -np.inf)]),
        np.concatenate([np.full(below.sum(), np.inf), program.row_upper[above]]),
        np.append(program.lower, 0),
        np.append(program.upper, np.inf),
        np.concatenate([program.row_names[below], program.row_names[above]]),
        cones,
    )


def loosened(program: Program, amount: float) -> Program:
    """Every row of a tidied program may be missed by `amount`."""
    cones = program.cones
    if cones is not None:
        offset = cones.expression.offset + amount * cones.interior()
        cones = Cones(Affine(cones.expression.matrix, offset), cones.kinds)
    return program.replace(
        row_lower=program.row_lower - amount, row_upper=program.row_upper + amount, cones=cones
    )


def directions(program: Program) -> Program:
    """The directions, at most 1 in each coordinate, along which the set never ends."""
    cones = program.cones
    return program.replace(
        row_lower=np.where(np.isfinite(program.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(program.row_upper), 0.0, np.inf),
        lower=np.where(np.isfinite(program.lower), 0.0, -1.0),
        upper=np.where(np.isfinite(program.upper), 0.0, 1.0),
        cones=cones and replace(cones, expression=Affine.linear(cones.expression.matrix)),
    )


def homogeneous(program: Program) -> Program:
    """The cone {(t x, t): x feasible, t ≥ 0} of the Charnes–Cooper change of variables."""
    n = program.columns
    identity = Affine.of_columns(np.arange(n), n).matrix
    result = Program.box(
        np.append(np.where(program.lower >= 0, 0, -np.inf), 0),
        np.append(np.where(program.upper <= 0, 0, np.inf), np.inf),
    )
    equal = program.row_lower == program.row_upper
    blocks: list[tuple[Matrix, Floats, Any, float, float]] = [
        (program.matrix, program.row_lower, equal, 0, 0),
        (program.matrix, program.row_lower, ~equal, 0, np.inf),
        (program.matrix, program.row_upper, ~equal, -np.inf, 0),
        (identity, program.lower, program.lower != 0, 0, np.inf),
        (identity, program.upper, program.upper != 0, -np.inf, 0),
    ]
    for matrix, side, wanted, low, high in blocks:
        rows = np.flatnonzero(wanted & np.isfinite(side))
        if len(rows):
            names = program.row_names[rows] if matrix is program.matrix else ""
            result = result.with_rows(lifted(Affine(matrix[rows], -side[rows])), low, high, names)
    cones = program.cones
    return result.replace(cones=cones and Cones(lifted(cones.expression), cones.kinds))


def lifted(function: Affine) -> Affine:
    """`function`, times t, in the variables of `homogeneous`."""
    return Affine.linear(with_last_column(function.matrix, function.offset))


def mccormick(program: Program) -> Program:
    """The products replaced by their convex hulls. It is exact once either factor is fixed."""
    products, n = program.products, program.columns
    if products is None:
        return program
    ends, count = np.array([program.lower, program.upper]), 4 * len(products.result)
    share, rate = ends[:, products.share][[0, 1, 0, 1]], ends[:, products.rate][[0, 1, 1, 0]]
    sign = np.repeat([1.0, -1.0], count // 2)
    values = sign[:, None] * np.column_stack([np.ones(count), -rate.ravel(), -share.ravel()])
    columns = np.tile(np.column_stack([products.result, products.share, products.rate]), (4, 1))
    entries = values.ravel(), columns.ravel(), 3 * np.arange(count + 1)
    planes = Affine(type(program.matrix)(entries, shape=(count, n)), sign * (share * rate).ravel())
    planes.matrix.sum_duplicates()  # A square has one column for both factors.
    return program.replace(products=None).with_rows(planes, 0, np.inf)


def tangent(program: Program, point: Floats, reach: float) -> Program:
    """The products replaced by their tangent planes at `point`.

    Each rate may move by `reach` times its range.
    """
    products, n = program.products, program.columns
    assert products is not None
    share, rate, rates = point[products.share], point[products.rate], products.rate
    planes = (
        Affine.of_columns(products.result, n)
        - Affine.of_columns(products.share, n).scaled(rate)
        - Affine.of_columns(rates, n).scaled(share)
    )
    lower, upper = program.lower.copy(), program.upper.copy()
    steps = reach * (upper[rates] - lower[rates]) * [[-1], [1]]
    lower[rates], upper[rates] = np.clip(rate + steps, lower[rates], upper[rates])
    moved = program.replace(products=None, lower=lower, upper=upper)
    return moved.with_rows(planes, -share * rate, -share * rate)
