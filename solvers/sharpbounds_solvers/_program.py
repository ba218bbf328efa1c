"""A feasible set, as matrices."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ._status import BadModel, Infeasible

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
# A SciPy CSR array.
Matrix: TypeAlias = Any

# How far a point may miss a row whose largest coefficient is 1.
TOLERANCE = 1e-9
# Solvers read a limit a little beyond this as infinite.
_HUGE = 1e18


@dataclass(frozen=True, eq=False)
class Affine:
    """The map x → matrix @ x + offset."""

    matrix: Matrix
    offset: Floats

    @classmethod
    def linear(cls, matrix: Any) -> Affine:
        if isinstance(matrix, np.ndarray):
            # SciPy would go by way of another format, in three times as long.
            rows, columns = np.nonzero(matrix)
            starts = rows.searchsorted(np.arange(len(matrix) + 1))
            matrix = sparse.csr_array((matrix[rows, columns], columns, starts), matrix.shape)
        is_ready = isinstance(matrix, sparse.csr_array)
        return cls(matrix if is_ready else sparse.csr_array(matrix), np.zeros(matrix.shape[0]))

    @classmethod
    def constant(cls, values: ArrayLike, columns: int) -> Affine:
        offset = np.asarray(values, dtype=float).ravel()
        return cls(_zeros(len(offset), columns), offset)

    @classmethod
    def of_columns(cls, chosen: ArrayLike, columns: int, scale: Floats | float = 1.0) -> Affine:
        picked = np.asarray(chosen).ravel()
        entries = (np.full(len(picked), scale), picked, np.arange(len(picked) + 1))
        return cls(sparse.csr_array(entries, shape=(len(picked), columns)), np.zeros(len(picked)))

    def __len__(self) -> int:
        return len(self.offset)

    def __call__(self, point: Floats) -> Floats:
        result: Floats = self.matrix @ point[: self.matrix.shape[1]] + self.offset
        return result

    def __getitem__(self, rows: Any) -> Affine:
        matrix = self.matrix
        if not isinstance(rows, slice) or rows.step is not None:
            return Affine(matrix[rows], self.offset[rows])
        # A run of rows, in half of SciPy's time.
        start, stop, _ = rows.indices(len(self))
        starts = matrix.indptr[start : max(start, stop) + 1]
        data, indices = (
            part[starts[0] : starts[-1]].copy() for part in (matrix.data, matrix.indices)
        )
        shape = len(starts) - 1, matrix.shape[1]
        return Affine(
            sparse.csr_array((data, indices, starts - starts[0]), shape), self.offset[rows]
        )

    def __sub__(self, other: Affine) -> Affine:
        columns = max(self.matrix.shape[1], other.matrix.shape[1])
        matrix = self.widened(columns).matrix - other.widened(columns).matrix
        return Affine(matrix, self.offset - other.offset)

    def widened(self, columns: int) -> Affine:
        """The same map on a program that has gained variables."""
        if self.matrix.shape[1] == columns:
            return self
        return Affine(stack([self.matrix], columns), self.offset)

    def combined(self, weights: Matrix) -> Affine:
        """The map x → weights @ self(x)."""
        return Affine(weights @ self.matrix, weights @ self.offset)

    def scaled(self, factors: Floats) -> Affine:
        return Affine(scale_rows(self.matrix, factors), self.offset * factors)


@dataclass(frozen=True, eq=False)
class Cones:
    """Non-linear convex constraints: consecutive blocks of `expression` lie in these cones.

    Each kind is `("soc", size)`, `("psd", side)`, `("exp", 3)` or `("power", exponent)`.
    `by_simplex` asks for corner points, by cutting planes, in place of an interior-point method.
    """

    expression: Affine
    kinds: tuple[tuple[str, float], ...]
    by_simplex: bool = False

    @property
    def sizes(self) -> list[int]:
        return [
            int(size) if kind == "soc" else int(size * (size + 1) // 2) if kind == "psd" else 3
            for kind, size in self.kinds
        ]

    @property
    def starts(self) -> Ints:
        return np.cumsum([0, *self.sizes])[:-1]

    def interior(self) -> Floats:
        """A direction that points into every cone."""
        blocks = []
        for (kind, side), size in zip(self.kinds, self.sizes, strict=True):
            block = np.zeros(size)
            if kind == "psd":
                block[np.cumsum(np.arange(1, int(side) + 1)) - 1] = 1
            else:
                start = {"soc": [1], "exp": [-1, 1, 1], "power": [1, 1]}[kind]
                block[: len(start)] = start
            blocks.append(block)
        return np.concatenate(blocks)


@dataclass(frozen=True, eq=False)
class Products:
    """Non-convex constraints x[result] = x[share] * x[rate], on bounded columns."""

    result: Ints
    share: Ints
    rate: Ints


@dataclass(frozen=True, eq=False)
class Program:
    """The points x with row_lower ≤ matrix @ x ≤ row_upper and lower ≤ x ≤ upper.

    `row_names` says which restriction each row came from; a definition's name is empty.
    `check` raises an error unless some points meet the constraints as their author wrote them.
    `faint` holds terms that a solver would overlook, and whose variables may not be of size 1.
    """

    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    row_names: NDArray[np.object_]
    cones: Cones | None = None
    products: Products | None = None
    check: Callable[[Sequence[Floats]], object] = len
    faint: Affine | None = None

    @classmethod
    def box(cls, lower: ArrayLike, upper: ArrayLike) -> Program:
        low, high = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
        none = np.empty(0)
        return cls(_zeros(0, len(low)), none, none, low, high, none.astype(object))

    @property
    def columns(self) -> int:
        return len(self.lower)

    @cached_property
    def transposed(self) -> Matrix:
        return self.matrix.T

    def replace(self, **changes: Any) -> Program:
        return dataclasses.replace(self, **changes)

    def with_rows(self, rows: Affine, lower: Any, upper: Any, names: Any = "") -> Program:
        """Add lower ≤ rows(x) ≤ upper."""
        return self.replace(
            matrix=stack([self.matrix, rows.matrix], self.columns),
            row_lower=np.concatenate([self.row_lower, lower - rows.offset]),
            row_upper=np.concatenate([self.row_upper, upper - rows.offset]),
            row_names=np.concatenate([self.row_names, np.full(len(rows), names, dtype=object)]),
        )

    def with_columns(self, lower: ArrayLike, upper: ArrayLike) -> Program:
        """Add variables that no row mentions yet."""
        low, high = np.append(self.lower, lower), np.append(self.upper, upper)
        cones = self.cones
        if cones is not None:
            cones = dataclasses.replace(cones, expression=cones.expression.widened(len(low)))
        matrix = stack([self.matrix], len(low))
        return self.replace(matrix=matrix, lower=low, upper=high, cones=cones)

    def with_cones(self, cones: Cones) -> Program:
        if self.cones is not None:
            blocks = stack_maps([self.cones.expression, cones.expression], self.columns)
            cones = Cones(blocks, self.cones.kinds + cones.kinds)
        return self.replace(cones=cones)

    def with_products(self, result: ArrayLike, share: ArrayLike, rate: ArrayLike) -> Program:
        """Add x[result] = x[share] * x[rate]."""
        known = self.products or Products(*np.empty((3, 0), dtype=np.intp))
        return self.replace(
            products=Products(
                np.append(known.result, result),
                np.append(known.share, share),
                np.append(known.rate, rate),
            )
        )

    def with_ball(self, vector: Affine, radius: float, *, by_simplex: bool = False) -> Program:
        """Add ‖vector(x)‖ ≤ radius."""
        block = stack_maps([Affine.constant(radius, self.columns), vector], self.columns)
        return self.with_cones(Cones(block, (("soc", len(block)),), by_simplex))

    def tidied(self) -> Program:
        """The same set, with rows scaled to a largest coefficient of 1 and trivial rows folded.

        Raises:
            Infeasible: If the trivial rows alone contradict each other.
        """
        if np.isnan(self.row_lower).any() or np.isnan(self.row_upper).any():
            raise BadModel("A constraint's limit is not a number. Use finite numbers in it.")
        largest = row_maxima(self.matrix)
        factors = 1 / np.where(largest > 0, largest, 1)
        matrix = scale_rows(self.matrix, factors)
        matrix.eliminate_zeros()
        low, high = self.row_lower * factors, self.row_upper * factors
        entries = np.diff(matrix.indptr)
        single = np.flatnonzero(entries == 1)
        lower, upper = self.lower.copy(), self.upper.copy()
        at, sign = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]]
        np.maximum.at(lower, at, np.where(sign > 0, low[single], -high[single]))
        np.minimum.at(upper, at, np.where(sign > 0, high[single], -low[single]))
        repeats = _merge_repeats(matrix, low, high)
        if max(part.max(initial=0) for part in (lower, -upper, low, -high)) > _HUGE:
            raise BadModel(
                "A constraint's limit is so much larger than its coefficients that no solver can "
                "impose it. Check its units."
            )
        misses = (lower - upper, low - high, low[entries == 0], -high[entries == 0])
        if max(miss.max(initial=0) for miss in misses) > TOLERANCE:
            raise Infeasible
        keep = (entries > 1) & ~repeats & (np.isfinite(low) | np.isfinite(high))
        return self.replace(
            matrix=matrix if keep.all() else matrix[keep],
            row_lower=np.minimum(low, high)[keep],
            row_upper=high[keep],
            lower=np.minimum(lower, upper),
            upper=upper,
            row_names=self.row_names[keep],
        )


def _zeros(rows: int, columns: int) -> Matrix:
    entries = np.empty(0), np.empty(0, np.int32), np.zeros(rows + 1, np.int32)
    return sparse.csr_array(entries, (rows, columns))


def _merge_repeats(matrix: Matrix, low: Floats, high: Floats) -> NDArray[np.bool_]:
    """Fold each row that repeats or negates an earlier one into it, in place; mark those rows.

    Two unrelated rows do not have the same products with two irregular vectors, to the last bit.
    """
    steps = np.arange(1, matrix.shape[1] + 1)
    first, second = matrix @ np.sin(steps**1.5), matrix @ np.cos(steps**1.25)
    sign = np.where(first < 0, -1.0, 1.0)
    _, leaders, kinds = np.unique(first * sign, return_index=True, return_inverse=True)
    leader = leaders[kinds]
    same = (second * sign == (second * sign)[leader]) & (first != 0)
    repeats: NDArray[np.bool_] = same & (leader != np.arange(len(first)))
    agrees = sign == sign[leader]
    lows, highs = np.where(agrees, low, -high), np.where(agrees, high, -low)
    np.maximum.at(low, leader[repeats], lows[repeats])
    np.minimum.at(high, leader[repeats], highs[repeats])
    return repeats


def differences(first: ArrayLike, second: ArrayLike, columns: int) -> Matrix:
    """The matrix whose rows give x[first] - x[second]."""
    pairs = np.column_stack([np.ravel(first), np.ravel(second)]).astype(np.int32)
    entries = (np.tile([1.0, -1.0], len(pairs)), pairs.ravel(), 2 * np.arange(len(pairs) + 1))
    return sparse.csr_array(entries, shape=(len(pairs), columns))


def sums(into: ArrayLike, rows: int, weights: ArrayLike = 1.0) -> Matrix:
    """The matrix that adds weights[j] * x[j] to row into[j]. The two broadcast."""
    targets, values = (part.ravel() for part in np.broadcast_arrays(into, weights))
    order = np.argsort(targets, kind="stable")
    order = order[values[order] != 0]
    starts = np.searchsorted(targets[order], np.arange(rows + 1))
    return sparse.csr_array((values[order].astype(float), order, starts), (rows, len(targets)))


def stack(blocks: Sequence[Matrix], columns: int) -> Matrix:
    """CSR blocks one above another, padded on the right. Much quicker than SciPy's vstack."""
    starts = np.cumsum([0] + [block.indptr[-1] for block in blocks])
    pointers = [block.indptr[1:] + start for block, start in zip(blocks, starts, strict=False)]
    entries = (
        np.concatenate([block.data for block in blocks]),
        np.concatenate([block.indices for block in blocks]).astype(np.int32),
        np.concatenate([[0], *pointers]).astype(np.int32),
    )
    return sparse.csr_array(entries, shape=(len(entries[2]) - 1, columns))


def stack_maps(maps: Sequence[Affine], columns: int) -> Affine:
    matrix = stack([part.matrix for part in maps], columns)
    return Affine(matrix, np.concatenate([part.offset for part in maps]))


def scale_rows(matrix: Matrix, factors: Floats) -> Matrix:
    values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)


def row_maxima(matrix: Matrix) -> Floats:
    """The largest absolute coefficient of each row."""
    result = np.zeros(matrix.shape[0])
    filled = np.diff(matrix.indptr) > 0
    if filled.any():
        result[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][filled])
    return result


def with_last_column(matrix: Matrix, values: Floats) -> Matrix:
    """`matrix` with one more column."""
    rows, columns = matrix.shape
    ends = matrix.indptr[1:]
    entries = (
        np.insert(matrix.data, ends, values),
        np.insert(matrix.indices, ends, columns),
        matrix.indptr + np.arange(rows + 1),
    )
    result = sparse.csr_array(entries, shape=(rows, columns + 1))
    result.eliminate_zeros()
    return result
