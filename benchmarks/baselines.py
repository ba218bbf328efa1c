"""The main jobs without sharpbounds: a loop of cvxpy problems, and one hand-built HiGHS model.

The loop states each program as the papers do, with vector constraints, and builds it afresh for
every end. The floor knows the compact form, checks nothing and labels nothing.
Each returns ends with axes (..., end, entry).
"""

import cvxpy as cp
import highspy
import numpy as np
from scipy import interpolate, sparse

_DUAL, _PRIMAL = 1, 4


def spline_on(knots):
    """Every quadratic B-spline on `knots`. Called at x, it gives the rows that read a function."""
    padded = np.concatenate([knots[:1], knots[:1], knots, knots[-1:], knots[-1:]])
    return interpolate.BSpline(padded, np.eye(len(knots) + 1), 2)


def means_between(knots, edges):
    return np.diff(spline_on(knots).antiderivative()(edges), axis=0) / np.diff(edges)[:, None]


def _curve_rows(knots, edges):
    """Rows that give the bin means, the rises and the second derivatives."""
    bends = spline_on(knots)((knots[1:] + knots[:-1]) / 2, 2)
    return means_between(knots, edges), np.diff(np.eye(len(knots) + 1), axis=0), bends


def curve_loop(knots, edges, means, curvature, targets):
    """An increasing function between 0 and 100, with a cap on its curvature."""
    rows, _, bends = map(sparse.csr_array, _curve_rows(knots, edges))

    def end(sense, weights):
        y = cp.Variable(len(knots) + 1)
        constraints = [rows @ y == means, y >= 0, y <= 100, cp.diff(y) >= 0]
        constraints += [bends @ y <= curvature, bends @ y >= -curvature]
        return cp.Problem(sense(weights @ y), constraints).solve(solver=cp.HIGHS)

    return np.array([[end(sense, row) for row in targets] for sense in (cp.Minimize, cp.Maximize)])


def curve_floor(knots, edges, draws, curvature, targets):
    """One set of ends for each row of bin means in `draws`."""
    n, bins, matrix = len(knots) + 1, len(edges) - 1, np.vstack(_curve_rows(knots, edges))
    lower = np.concatenate([draws[0], np.zeros(n - 1), np.full(n - 2, -curvature)])
    upper = np.concatenate([draws[0], np.full(n - 1, np.inf), np.full(n - 2, curvature)])
    highs = _live(matrix, lower, upper, np.zeros(n), np.full(n, 100.0))
    if len(draws) == 1:
        return _each_end(highs, targets)[None]
    highs.setOptionValue("simplex_strategy", _DUAL)
    ends, moving = np.empty((len(draws), 2, len(targets))), np.arange(bins, dtype=np.int32)
    for end, sign in enumerate((1, -1)):
        for entry, cost in enumerate(targets):
            highs.changeColsCost(n, np.arange(n, dtype=np.int32), sign * cost)
            for draw, means in enumerate(draws):
                highs.changeRowsBounds(bins, moving, means, means)
                highs.run()
                ends[draw, end, entry] = sign * highs.getObjectiveValue()
    return ends


def table_loop(joint, rate, *, cell_by_cell=False):
    """The matrix under `MaxError` and `Shape`. `cell_by_cell` writes each comparison apart."""
    k, shares = len(joint), joint.sum(axis=1)
    shape, margins = _shape_rows(shares), _margin_rows(k)

    def end(sense, cell):
        theta = cp.Variable((k * k, k * k), nonneg=True)
        true = cp.sum(theta, axis=1)
        constraints = [cp.sum(theta, axis=0) == joint.ravel(), cp.trace(theta) >= 1 - rate]
        constraints += [margins @ true == margins @ joint.ravel()]
        constraints += [row @ true >= 0 for row in (shape.toarray() if cell_by_cell else [shape])]
        return cp.Problem(sense(true[cell] / shares[cell // k]), constraints).solve(solver=cp.HIGHS)

    return np.array([[end(sense, i) for i in range(k * k)] for sense in (cp.Minimize, cp.Maximize)])


def table_floor(joint, rate):
    k, observed, shares = len(joint), joint.ravel(), joint.sum(axis=1)
    shape, margins = _shape_rows(shares), _margin_rows(k)
    change = sparse.hstack([sparse.eye(k * k), -sparse.eye(k * k)], format="csr")
    total = np.repeat([[1.0, 0.0]], k * k, axis=1)
    highs = _live(
        sparse.vstack([margins @ change, shape @ change, total]),
        np.concatenate([np.zeros(2 * k), -shape @ observed, [0]]),
        np.concatenate([np.zeros(2 * k), np.full(shape.shape[0], np.inf), [rate]]),
        np.zeros(2 * k * k),
        np.append(np.full(k * k, np.inf), observed),
    )
    return (observed + _each_end(highs, change.toarray())) / np.repeat(shares, k)


def _margin_rows(k):
    return sparse.csr_array(
        np.vstack([np.repeat(np.eye(k), k, axis=1), np.tile(np.eye(k), k)]),
    )


def _shape_rows(shares):
    """p at the cell nearer the diagonal less p at its neighbour, along rows and columns."""
    k = len(shares)
    line, step = (part.ravel() for part in np.indices((k, k - 1)))
    near, far = np.where(step >= line, step, step + 1), np.where(step >= line, step + 1, step)
    cells = np.concatenate([line * k + near, near * k + line, line * k + far, far * k + line])
    values = np.repeat([1.0, -1.0], 2 * len(line)) * shares.min() / shares[cells // k]
    return sparse.csr_array((values, (np.tile(np.arange(2 * len(line)), 2), cells)))


def _live(matrix, row_lower, row_upper, lower, upper):
    highs, matrix = highspy.Highs(), sparse.csr_array(matrix)
    for name, value in {"output_flag": False, "presolve": "off"}.items():
        highs.setOptionValue(name, value)
    highs.setOptionValue("simplex_strategy", _PRIMAL)
    highs.addVars(len(lower), lower, upper)
    highs.addRows(
        len(row_lower), row_lower, row_upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    )
    return highs


def _each_end(highs, costs):
    every = np.arange(costs.shape[1], dtype=np.int32)
    ends = np.empty((2, len(costs)))
    for end, sign in enumerate((1, -1)):
        for entry, cost in enumerate(costs):
            highs.changeColsCost(len(every), every, sign * cost)
            highs.run()
            ends[end, entry] = sign * highs.getObjectiveValue()
    return ends
