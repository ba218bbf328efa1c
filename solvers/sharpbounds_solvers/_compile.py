"""From cvxpy constraints to matrices, once."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ._compiled import Compiled
from ._program import Affine
from ._status import BadModel

# cvxpy numbers its objects from an unguarded global counter.
CVXPY_LOCK = threading.RLock()
_LINEAR_ATOMS = {"AddExpression", "NegExpression", "MulExpression", "multiply", "Promote", "index"}


def compile_constraints(
    constraints: Sequence[tuple[str, Any]],
    outputs: Sequence[Any],
    variables: Mapping[Hashable, Any],
) -> Compiled:
    """Compile named convex `constraints` and affine `outputs`, which are flattened row by row."""
    import cvxpy as cp

    known = {variable.id for variable in variables.values()}
    sides = [c.expr for _, c in constraints if type(c).__name__ in ("Equality", "Inequality")]
    if len(sides) == len(constraints) and all(_is_plain(e, known) for e in (*sides, *outputs)):
        return _read_directly(constraints, outputs, variables)
    # A constraint that is never used keeps the problem from having no variable at all.
    anchors = [] if outputs[0].variables() else [cp.NonNeg(cp.Variable())]
    probes = [cp.NonNeg(output) for output in outputs]
    everything = [constraint for _, constraint in constraints] + probes + anchors
    try:
        with CVXPY_LOCK:
            problem = cp.Problem(cp.Minimize(0), everything)
            data = problem.get_problem_data(cp.CLARABEL, ignore_dpp=True)[0]
    except (cp.error.SolverError, cp.error.DCPError, cp.error.ParameterError, ValueError) as error:
        raise BadModel(f"cvxpy could not compile the constraints: {error}") from error
    compiled, dims = data["param_prob"], data["dims"]
    if dims.pnd:
        raise BadModel("Power cones of more than three terms are not supported.")

    linear = dims.zero + dims.nonneg
    names = {constraint.id: name for name, constraint in constraints}
    hidden = {probe.id for probe in probes + anchors}
    first_row, kept, row_names, start = {}, [], [], 0
    for constraint in compiled.constraints:
        if start >= linear:
            break
        first_row[constraint.id] = start
        if constraint.id not in hidden:
            kept.append(np.arange(start, start + constraint.size))
            row_names += [names.get(constraint.id, "")] * constraint.size
        start += constraint.size
    kept.append(np.arange(linear, len(data["b"])))
    kept += [first_row[probe.id] + _row_major(probe.shape) for probe in probes]
    row_order = np.concatenate(kept)

    used = {
        key: variable
        for key, variable in variables.items()
        if variable.id in compiled.var_id_to_col
    }
    columns = [
        compiled.var_id_to_col[variable.id] + _row_major(variable.shape)
        for variable in used.values()
    ]
    is_auxiliary = np.ones(data["A"].shape[1], dtype=bool)
    for block in columns:
        is_auxiliary[block] = False
    matrix = sparse.csr_array(
        data["A"][:, np.concatenate([*columns, np.flatnonzero(is_auxiliary)])]
    )
    rows = Affine(-matrix[row_order], np.asarray(data["b"], dtype=float)[row_order])
    kinds = (
        [("soc", size) for size in dims.soc]
        + [("psd", side) for side in dims.psd]
        + [("exp", 3)] * dims.exp
        + [("power", exponent) for exponent in dims.p3d]
    )
    return Compiled(
        tuple(used),
        tuple(variable.size for variable in used.values()),
        int(is_auxiliary.sum()),
        rows,
        dims.zero,
        np.array(row_names, dtype=object),
        tuple(kinds),
        tuple(output.size for output in outputs),
    )


def _is_plain(expression: Any, variables: set[int]) -> bool:
    """Whether cvxpy can give this expression's coefficients without rewriting it first."""
    kind = type(expression).__name__
    if kind == "Variable":
        return expression.id in variables
    if kind == "Constant":
        return not expression.is_complex() and expression.ndim <= 2
    is_linear = kind in _LINEAR_ATOMS and expression.ndim <= 2
    return is_linear and all(_is_plain(part, variables) for part in expression.args)


def _read_directly(
    constraints: Sequence[tuple[str, Any]],
    outputs: Sequence[Any],
    variables: Mapping[Hashable, Any],
) -> Compiled:
    """The last step of cvxpy's chain alone, which takes a quarter of the time of the whole."""
    from cvxpy.cvxcore.python.canonInterface import get_problem_matrix
    from cvxpy.lin_ops.lin_op import CONSTANT_ID

    ordered = sorted(constraints, key=lambda pair: type(pair[1]).__name__ != "Equality")
    expressions = [constraint.expr for _, constraint in ordered] + list(outputs)
    mentioned = {variable.id for part in expressions for variable in part.variables()}
    used = {key: variable for key, variable in variables.items() if variable.id in mentioned}
    starts = np.cumsum([0, *(variable.size for variable in used.values())])
    firsts = np.cumsum([0, *(part.size for part in expressions)])
    width, height, linear = int(starts[-1]), int(firsts[-1]), int(firsts[len(ordered)])
    with CVXPY_LOCK:
        tensor = get_problem_matrix(
            [part.canonical_form[0] for part in expressions],
            width,
            {variable.id: start for variable, start in zip(used.values(), starts, strict=False)},
            {CONSTANT_ID: 1},
            {CONSTANT_ID: 0},
            height,
        )
    column, row = np.divmod(tensor.indices.astype(np.int64), height)
    # cvxpy keeps a constraint as an expression that is at most zero.
    values, constant = np.where(row < linear, -tensor.data, tensor.data), column == width
    row, column = _places(expressions, firsts)[row], _places(used.values(), starts)[column]
    matrix = sparse.csr_array(
        (values[~constant], (row[~constant], column[~constant])), shape=(height, width)
    )
    names = np.array([name for name, _ in ordered], dtype=object)
    return Compiled(
        tuple(used),
        tuple(variable.size for variable in used.values()),
        0,
        Affine(matrix, np.bincount(row[constant], values[constant], height).astype(float)),
        sum(c.size for _, c in ordered if type(c).__name__ == "Equality"),
        np.repeat(names, np.diff(firsts)[: len(ordered)]),
        (),
        tuple(output.size for output in outputs),
    )


def _places(arrays: Iterable[Any], starts: Any) -> NDArray[np.intp]:
    """From a position among arrays stacked by columns to its position among them read by rows."""
    blocks = [
        start + np.arange(array.size).reshape(array.shape).ravel(order="F")
        for array, start in zip(arrays, starts, strict=False)
    ]
    return np.concatenate([*blocks, starts[-1:]])


def _row_major(shape: tuple[int, ...]) -> NDArray[np.intp]:
    """Where cvxpy, which stacks columns, keeps each entry of an array read row by row."""
    return np.arange(int(np.prod(shape))).reshape(shape, order="F").ravel()
