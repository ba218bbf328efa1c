"""From cvxpy constraints to matrices, once.

Constraints are written on *ports*: plain cvxpy variables that stand for affine functions of the
program's real variables. New data change those functions and leave the compiled rows alone.
"""

from __future__ import annotations

import threading
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ._program import Affine, Cones, Floats, Program, row_maxima, stack_maps
from ._status import BadModel

# cvxpy numbers its objects from an unguarded global counter.
CVXPY_LOCK = threading.RLock()
_LINEAR_ATOMS = {"AddExpression", "NegExpression", "MulExpression", "multiply", "Promote", "index"}


@dataclass(frozen=True, eq=False)
class Compiled:
    """Constraints and outputs, as affine functions of the ports and any auxiliary variables."""

    ports: tuple[Hashable, ...]
    _auxiliaries: int
    _rows: Affine
    _equalities: int
    _row_names: NDArray[np.object_]
    _cone_kinds: tuple[tuple[str, float], ...]
    _output_sizes: tuple[int, ...]

    def __post_init__(self) -> None:
        if not np.isfinite(self._rows.matrix.data).all() or np.isnan(self._rows.offset).any():
            raise BadModel("A constraint or target holds NaN or an infinite coefficient.")

    def assemble(
        self, base: Program, ports: Mapping[Hashable, Affine], *, unit: float = 1.0
    ) -> tuple[Program, list[Affine]]:
        """Add the constraints to `base`, whose variables `ports` are functions of.

        `unit` is the typical size of an auxiliary variable. Returns the outputs as well.
        """
        extra = self._auxiliaries
        program = base.with_columns([-np.inf] * extra, [np.inf] * extra) if extra else base
        n = program.columns
        own = Affine.of_columns(np.arange(n - extra, n), n, unit)
        rows = _compose(self._rows, stack_maps([*(ports[key] for key in self.ports), own], n))
        linear = len(self._row_names)
        starts = len(rows) - np.cumsum([0, *self._output_sizes[::-1]])[::-1]
        upper = np.where(np.arange(linear) < self._equalities, 0.0, np.inf)
        program = program.with_rows(rows[:linear], 0.0, upper, self._row_names)
        if self._cone_kinds:
            program = program.with_cones(_balanced(rows[linear : starts[0]], self._cone_kinds))
        return program, [rows[a:b] for a, b in zip(starts, starts[1:], strict=False)]


def compile_constraints(
    constraints: Sequence[tuple[str, Any]], outputs: Sequence[Any], ports: Mapping[Hashable, Any]
) -> Compiled:
    """Compile named convex `constraints` and affine `outputs`, which are flattened row by row."""
    import cvxpy as cp

    known = {port.id for port in ports.values()}
    sides = [c.expr for _, c in constraints if type(c).__name__ in ("Equality", "Inequality")]
    if len(sides) == len(constraints) and all(_is_plain(e, known) for e in (*sides, *outputs)):
        return _read_directly(constraints, outputs, ports)
    # A constraint that is never used keeps the problem from having no variable at all.
    anchor = cp.NonNeg(next(iter(ports.values()))) if not outputs[0].variables() else None
    probes = [cp.NonNeg(output) for output in outputs]
    everything = (
        [constraint for _, constraint in constraints] + probes + [anchor] * bool(anchor is not None)
    )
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
    hidden = {probe.id for probe in probes} | ({anchor.id} if anchor is not None else set())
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

    used = {key: port for key, port in ports.items() if port.id in compiled.var_id_to_col}
    columns = [compiled.var_id_to_col[port.id] + _row_major(port.shape) for port in used.values()]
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
        int(is_auxiliary.sum()),
        rows,
        dims.zero,
        np.array(row_names, dtype=object),
        tuple(kinds),
        tuple(output.size for output in outputs),
    )


def _is_plain(expression: Any, ports: set[int]) -> bool:
    """Whether cvxpy can give this expression's coefficients without rewriting it first."""
    kind = type(expression).__name__
    if kind == "Variable":
        return expression.id in ports
    if kind == "Constant":
        return not expression.is_complex() and expression.ndim <= 2
    is_linear = kind in _LINEAR_ATOMS and expression.ndim <= 2
    return is_linear and all(_is_plain(part, ports) for part in expression.args)


def _read_directly(
    constraints: Sequence[tuple[str, Any]], outputs: Sequence[Any], ports: Mapping[Hashable, Any]
) -> Compiled:
    """The last step of cvxpy's chain alone, which takes a quarter of the time of the whole."""
    from cvxpy.cvxcore.python.canonInterface import get_problem_matrix
    from cvxpy.lin_ops.lin_op import CONSTANT_ID

    ordered = sorted(constraints, key=lambda pair: type(pair[1]).__name__ != "Equality")
    expressions = [constraint.expr for _, constraint in ordered] + list(outputs)
    mentioned = {variable.id for part in expressions for variable in part.variables()}
    used = {key: port for key, port in ports.items() if port.id in mentioned}
    starts = np.cumsum([0, *(port.size for port in used.values())])
    firsts = np.cumsum([0, *(part.size for part in expressions)])
    width, height, linear = int(starts[-1]), int(firsts[-1]), int(firsts[len(ordered)])
    with CVXPY_LOCK:
        tensor = get_problem_matrix(
            [part.canonical_form[0] for part in expressions],
            width,
            {port.id: start for port, start in zip(used.values(), starts, strict=False)},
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


def _compose(outer: Affine, inner: Affine) -> Affine:
    """outer ∘ inner. Terms that cancel become exact zeros, lest scaling magnify their residue."""
    matrix, sizes = outer.matrix @ inner.matrix, abs(outer.matrix)
    noise = 1e-15 * (sizes @ row_maxima(inner.matrix))
    matrix.data[np.abs(matrix.data) < np.repeat(noise, np.diff(matrix.indptr))] = 0
    matrix.eliminate_zeros()
    offset: Floats = outer.matrix @ inner.offset
    magnitude = sizes @ np.abs(inner.offset)
    offset[np.abs(offset) < 1e-15 * magnitude] = 0
    offset += outer.offset
    offset[np.abs(offset) < 1e-15 * magnitude] = 0
    return Affine(matrix, offset)


def _balanced(expression: Affine, kinds: tuple[tuple[str, float], ...]) -> Cones:
    """Each cone's block scaled to a largest coefficient of 1."""
    sizes = np.array(Cones(expression, kinds).sizes)
    largest = np.maximum.reduceat(row_maxima(expression.matrix), np.cumsum(sizes) - sizes)
    return Cones(expression.scaled(np.repeat(1 / np.where(largest > 0, largest, 1), sizes)), kinds)
