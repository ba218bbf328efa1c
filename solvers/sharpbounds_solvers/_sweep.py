"""One set of objectives under many versions of a few equality rows: bootstrap draws."""

from __future__ import annotations

import numpy as np

from ._backends import Highs
from ._certify import passes
from ._program import Affine, Floats, Program
from ._session import Settings
from ._status import Status


def sweep(
    program: Program, rows: Floats, values: Floats, functions: Affine, settings: Settings
) -> Floats:
    """Both ends of `functions` over a linear `program` and rows[i] @ x = values[i], for each i.

    `rows` is dense, with a first axis of length one if only the values change. The result has
    axes (version, end, function). A version with no checked optimum is NaN, for the caller to
    solve the slow way.
    """
    base = program.tidied()
    first, (versions, count) = len(base.row_lower), values.shape
    moving = np.arange(first, first + count, dtype=np.int32)
    highs = Highs(base.with_rows(Affine.linear(rows[0]), values[0], values[0]), settings.time_limit)
    held = rows[0]
    ends = np.full((versions, 2, len(functions)), np.nan)
    alive = np.arange(versions)
    for end, sign in enumerate((1, -1)):
        for column, function in enumerate(functions.matrix.toarray()):
            cost = sign * function / (np.abs(function).max() or 1)
            highs.minimise(cost)
            solved, answers = [], []
            for version in alive:
                if len(rows) > 1:
                    at, to = np.nonzero(rows[version] != held)
                    held = rows[version]
                    highs.change_coefficients(
                        (at + first).tolist(), to.tolist(), held[at, to].tolist()
                    )
                highs.move_rows(moving, values[version])
                answer = highs.resolve()
                if answer.status is Status.OPTIMAL:
                    solved.append(version)
                    answers.append(answer)
            if not solved:
                return np.full_like(ends, np.nan)
            points = np.array([answer.point for answer in answers])
            duals = np.array([answer.duals for answer in answers])
            used = rows[solved] if len(rows) > 1 else rows
            miss = np.abs((used @ points[:, :, None])[:, :, 0] - values[solved]).max(axis=1)
            costs = cost - (duals[:, None, first:] @ used)[:, 0]
            good = passes(base, costs, points, duals[:, :first], miss)
            alive = np.array(solved)[good]
            ends[alive, end, column] = points[good] @ function + functions.offset[column]
    ends[np.isnan(ends).any(axis=(1, 2))] = np.nan
    return ends
