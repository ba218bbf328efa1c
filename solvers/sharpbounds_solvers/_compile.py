"""From cvxpy constraints to matrices, once."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ._compiled import Compiled, Rewritten
from ._program import Affine
from ._status import BadModel
from ._written import dense_value, kind_of, require_known

# cvxpy numbers its objects from an unguarded global counter.
CVXPY_LOCK = threading.RLock()
_LONG_ROW = 300
_PRODUCTS = {"MulExpression", "multiply", "DivExpression"}
_LINEAR_ATOMS = {"AddExpression", "NegExpression", "Promote", "index", "special_index", "Sum"}
_LINEAR_ATOMS |= {"reshape", "transpose", "Trace", "diag_mat", "Hstack", "Vstack", *_PRODUCTS}


def compile_constraints(
    constraints: Sequence[tuple[str, Any]],
    outputs: Sequence[Any],
    variables: Mapping[Hashable, Any],
) -> Compiled:
    """Compile named convex `constraints` and affine `outputs`, which are flattened row by row.

    Raises:
        BadModel: If any of them cannot be imposed exactly as it was written.
    """
    with CVXPY_LOCK:
        # The direct route uses cvxpy's internals, and they may change in any way.
        with contextlib.suppress(Exception):
            if (compiled := _read_directly(constraints, outputs, variables)) is not None:
                return compiled
        return _rewrite(constraints, outputs, variables)


def _rewrite(
    constraints: Sequence[tuple[str, Any]],
    outputs: Sequence[Any],
    variables: Mapping[Hashable, Any],
) -> Compiled:
    """cvxpy's public route, to a conic program."""
    import cvxpy as cp

    probes = [cp.NonNeg(cp.real(output) if output.is_complex() else output) for output in outputs]
    for name, constraint in [*constraints, *(("The target", probe) for probe in probes)]:
        require_known(name, constraint)
    written = [constraint for _, constraint in constraints]
    mentioned = list({v.id: v for part in written + probes for v in part.variables()}.values())
    # cvxpy replaces a variable that has attributes, and a probe finds it again. The last probe
    # keeps the problem from having no variable at all.
    spare = cp.Variable()
    finders = [cp.NonNeg(variable) for variable in mentioned]
    try:
        problem = cp.Problem(cp.Minimize(0), [*written, *probes, *finders, cp.NonNeg(spare)])
        backend = _canon_backend(mentioned)
        data = problem.get_problem_data(cp.CLARABEL, ignore_dpp=True, canon_backend=backend)[0]
    except Exception as error:  # cvxpy raises a dozen kinds, its base class among them.
        raise BadModel(f"cvxpy could not compile the constraints: {error}") from error
    compiled, dims = data["param_prob"], data["dims"]
    if dims.pnd or compiled.is_mixed_integer():
        raise BadModel(
            "A constraint needs integer variables or a power cone of more than three terms, "
            "which are not supported. Write it with other atoms."
        )

    linear = dims.zero + dims.nonneg
    names = {constraint.id: name for name, constraint in constraints}
    hidden = {probe.id for probe in problem.constraints[len(written) :]}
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
    read = [first_row[probe.id] + _row_major(probe.shape) for probe in probes + finders]

    used = {key: item for key, item in variables.items() if item.id in compiled.var_id_to_col}
    columns = [compiled.var_id_to_col[item.id] + _row_major(item.shape) for item in used.values()]
    is_auxiliary = np.ones(data["A"].shape[1], dtype=bool)
    for block in [*columns, compiled.var_id_to_col[spare.id]]:
        is_auxiliary[block] = False
    matrix = data["A"][:, np.concatenate([*columns, np.flatnonzero(is_auxiliary)])]
    rows = Affine(-sparse.csr_array(matrix), np.asarray(data["b"], dtype=float))
    kinds = (
        [("soc", size) for size in dims.soc]
        + [("psd", side) for side in dims.psd]
        + [("exp", 3)] * dims.exp
        + [("power", exponent) for exponent in dims.p3d]
    )
    found = np.concatenate([np.arange(0), *read[len(probes) :]])
    return Compiled(
        tuple(used),
        tuple(variable.size for variable in used.values()),
        rows[np.concatenate(kept + read[: len(probes)])],
        dims.zero,
        np.array(row_names, dtype=object),
        tuple(kinds),
        tuple(output.size for output in outputs),
        Rewritten(constraints, mentioned, rows[found]),
        bool(problem.parameters()),
    )


def _is_plain(expression: Any, known: set[int], met: list[int]) -> bool:
    """Whether it is affine in the `known` variables with no rewriting. `met` collects their ids."""
    kind = kind_of(expression)
    if kind == "Variable":
        met.append(expression.id)
        return expression.id in known and expression.ndim <= 2
    if kind == "Constant":
        return not expression.is_complex() and expression.ndim <= 2
    varies = []
    for part in expression.args if kind in _LINEAR_ATOMS else ():
        before = len(met)
        if not _is_plain(part, known, met):
            return False
        varies.append(len(met) > before)
    is_curved = kind in _PRODUCTS and varies[1] and (varies[0] or kind == "DivExpression")
    return kind in _LINEAR_ATOMS and expression.ndim <= 2 and not is_curved


def _read_directly(
    constraints: Sequence[tuple[str, Any]],
    outputs: Sequence[Any],
    variables: Mapping[Hashable, Any],
) -> Compiled | None:
    """The last step of cvxpy's chain alone, which takes a quarter of the time of the whole.

    None if that does not apply, or if the rows and the expressions differ at a random point.
    """
    from cvxpy.cvxcore.python.canonInterface import get_problem_matrix
    from cvxpy.lin_ops.lin_op import CONSTANT_ID

    if any(kind_of(c) not in ("Equality", "Inequality") for _, c in constraints):
        return None
    ordered = sorted(constraints, key=lambda pair: kind_of(pair[1]) != "Equality")
    expressions = [constraint.expr for _, constraint in ordered] + list(outputs)
    known, met = {variable.id for variable in variables.values()}, list[int]()
    if not all(_is_plain(part, known, met) for part in expressions):
        return None
    mentioned = set(met)
    used = {key: variable for key, variable in variables.items() if variable.id in mentioned}
    starts = np.cumsum([0, *(variable.size for variable in used.values())])
    firsts = np.cumsum([0, *(part.size for part in expressions)])
    width, height, linear = int(starts[-1]), int(firsts[-1]), int(firsts[len(ordered)])
    placed = list(zip(used.values(), starts, strict=False))
    tensor = get_problem_matrix(
        [part.canonical_form[0] for part in expressions],
        width,
        {variable.id: start for variable, start in placed},
        {CONSTANT_ID: 1},
        {CONSTANT_ID: 0},
        height,
        _canon_backend(used.values()),
    )
    column, row = np.divmod(tensor.indices.astype(np.int64), height)
    # cvxpy keeps a constraint as an expression that is at most zero.
    values, constant = np.where(row < linear, -tensor.data, tensor.data), column == width
    row, column = _places(expressions, firsts)[row], _places(used.values(), starts)[column]
    matrix = sparse.csr_array(
        (values[~constant], (row[~constant], column[~constant])), shape=(height, width)
    )
    rows = Affine(matrix, np.bincount(row[constant], values[constant], height).astype(float))

    point = 1 + np.random.default_rng(0).random(width)
    at = {v.id: point[start : start + v.size].reshape(v.shape) for v, start in placed}
    wanted = np.concatenate([dense_value(part, at).ravel() for part in expressions])
    wanted[:linear] *= -1
    found, terms = rows(point), np.bincount(row, np.abs(values), height)
    with np.errstate(invalid="ignore"):
        if not ((found == wanted) | (np.abs(found - wanted) < 1e-9 * terms + 1e-300)).all():
            return None
    names = np.array([name for name, _ in ordered], dtype=object)
    return Compiled(
        tuple(used),
        tuple(variable.size for variable in used.values()),
        rows,
        sum(c.size for _, c in ordered if kind_of(c) == "Equality"),
        np.repeat(names, np.diff(firsts)[: len(ordered)]),
        (),
        tuple(output.size for output in outputs),
    )


def _canon_backend(variables: Iterable[Any]) -> str | None:
    """cvxpy's default is quicker to start, but its time grows as the square of a row's length."""
    return "SCIPY" if any(max(v.shape, default=1) > _LONG_ROW for v in variables) else None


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
