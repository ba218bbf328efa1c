"""A program whose coefficients are estimated, to first order in the estimates.

Each row g(x, m) is affine in x. Near a point x̄, g(x, m + δ) ≈ g(x, m) + J(x̄) δ.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from ._program import TOLERANCE, Affine, Floats, Ints, Matrix, Program, row_maxima, stack
from ._status import Infeasible

# A program, and the functions on it that are to be bounded.
Version: TypeAlias = tuple[Program, Affine]
ZERO, NONNEGATIVE, CONE, OUTPUT = range(4)


@dataclass(frozen=True, eq=False)
class Linearised:
    """Rows in order of their `kinds`, and their derivatives.

    Attributes:
        slopes: The row, column and estimate of each derivative. Column -1 is the offset.
        sizes: Those derivatives.
        cones: The blocks that the rows of kind `CONE` form.
        products: The result, share and rate columns of each product.
    """

    rows: Affine
    kinds: Ints
    slopes: Ints
    sizes: Floats
    estimates: int
    cones: tuple[tuple[str, float], ...]
    products: Ints

    @property
    def columns(self) -> int:
        return int(self.rows.matrix.shape[1])

    @cached_property
    def first_output(self) -> int:
        return int(self.kinds.searchsorted(OUTPUT))

    def jacobian(self, point: Floats) -> Matrix:
        """J(point)."""
        entry, estimates, starts = self._pattern
        values = np.bincount(entry, self.sizes * np.append(point, 1)[self.slopes[1]])
        entries = values.astype(float), estimates.copy(), starts.copy()
        return sparse.csr_array(entries, (len(self.rows), self.estimates))

    def after(self, shift: Floats) -> Linearised:
        """The rows once the estimates have moved."""
        row, column, estimate = self.slopes
        shape = len(self.rows), self.columns + 1
        change = sparse.csr_array((self.sizes * shift[estimate], (row, column % shape[1])), shape)
        offset = self.rows.offset + change[:, [-1]].toarray().ravel()
        return replace(self, rows=Affine(self.rows.matrix + change[:, :-1], offset))

    @cached_property
    def _pattern(self) -> tuple[Ints, Ints, Ints]:
        """The entry of J that each derivative adds to, and J's indices and row pointers."""
        row, _, estimate = self.slopes
        places, entry = np.unique(row * self.estimates + estimate, return_inverse=True)
        starts = places.searchsorted(np.arange(len(self.rows) + 1) * self.estimates)
        return entry, places % self.estimates, starts

    @cached_property
    def unit(self) -> float:
        """About how far the columns move when the estimates move by 1."""
        row, column, _ = self.slopes
        weights = abs(self.rows.matrix).sum(axis=1)[row]
        fixed = (column < 0) & (row < self.first_output) & (weights > 0)
        pulls = np.abs(self.sizes[fixed]) / weights[fixed]
        return float(np.clip(pulls.max(initial=0) or 1, 1e-4, 1))


def linearised(base: Version, moved: Sequence[Version | None], steps: Floats) -> Linearised:
    """From a program, and its version after each estimate has taken its small step.

    Raises:
        Infeasible: If a row that neither unknowns nor estimates reach does not hold.
    """
    program, outputs = base
    matrix, sides = _functions(base)
    n, count = program.columns, matrix.shape[0]
    is_equal, finite = sides[0] == sides[1], np.isfinite(sides)
    parts, shifts = [np.empty((4, 0))], [np.empty((4, 0))]
    for estimate, (version, step) in enumerate(zip(moved, steps, strict=True)):
        if version is None:
            continue
        other, other_sides = _functions(version)
        change = (other - matrix).tocoo()
        change.data[np.abs(change.data) < 1e-14 * row_maxima(matrix)[change.row]] = 0
        tags = np.full(change.nnz, estimate)
        parts.append(np.array([change.row, change.col, tags, change.data / step]))
        shift = (np.where(finite, other_sides, 0) - np.where(finite, sides, 0)).ravel()
        at = np.flatnonzero(np.abs(shift) > 1e-15 * np.abs(sides).ravel())
        shifts.append(np.array([at, 0 * at - 1, 0 * at + estimate, -shift[at] / step]))
        is_equal &= other_sides[0] == other_sides[1]

    # Each function less its lower side, then its upper side less the function.
    linear = len(program.row_lower) + n
    kinds = np.append(np.where(is_equal, ZERO, NONNEGATIVE), np.full(count, NONNEGATIVE))
    kinds[linear:count], kinds[count - len(outputs) : count] = CONE, OUTPUT
    signs, inner = np.repeat([1.0, -1.0], count), np.hstack(parts)
    *places, sizes = np.hstack([inner, inner + np.c_[[count, 0, 0, 0]], *shifts])
    slopes = np.array(places, dtype=np.intp)[:, sizes != 0]
    sizes = sizes[sizes != 0] * signs[slopes[0]]
    rows = Affine(stack([matrix, matrix], n), -sides.ravel()).scaled(signs)
    wanted = finite.ravel() & np.append(np.ones(count, dtype=bool), ~is_equal)
    reached = (row_maxima(rows.matrix) > 0) | (np.bincount(slopes[0], None, 2 * count) > 0)
    idle = wanted & ~reached & (kinds < CONE)
    if (np.where(kinds == ZERO, np.abs(rows.offset), -rows.offset)[idle] > TOLERANCE).any():
        raise Infeasible
    products = program.products
    factors: Any = (
        [[]] * 3 if products is None else [products.result, products.share, products.rate]
    )
    cones = program.cones.kinds if program.cones else ()
    whole = Linearised(rows, kinds, slopes, sizes, len(steps), cones, np.array(factors, np.intp))
    return _sorted(whole, np.flatnonzero(wanted & ~idle))


def joined(parts: Sequence[Linearised], firsts: Sequence[int], estimates: int) -> Linearised:
    """Programs side by side. Each reads a run of the estimates, from its place in `firsts`."""
    slopes, products, rows, columns = [], [], 0, 0
    for part, first in zip(parts, firsts, strict=True):
        row, column, estimate = part.slopes
        slopes.append([row + rows, np.where(column < 0, -1, column + columns), estimate + first])
        products.append(part.products + columns)
        rows, columns = rows + len(part.rows), columns + part.columns
    whole = Linearised(
        Affine(
            sparse.csr_array(sparse.block_diag([part.rows.matrix for part in parts])),
            np.concatenate([part.rows.offset for part in parts]),
        ),
        np.concatenate([part.kinds for part in parts]),
        np.hstack(slopes),
        np.concatenate([part.sizes for part in parts]),
        estimates,
        tuple(cone for part in parts for cone in part.cones),
        np.hstack(products),
    )
    return _sorted(whole, np.arange(rows))


def is_near(base: Version, other: Version, room: float) -> bool:
    """Whether two versions have the same rows and columns, and no number jumps between them."""
    (matrix, sides), (moved, moved_sides) = _functions(base), _functions(other)
    finite = np.isfinite(sides)
    if matrix.shape != moved.shape or (finite != np.isfinite(moved_sides)).any():
        return False
    # A row of zeros may well start to move.
    size = np.maximum(row_maxima(matrix), np.abs(np.where(finite, sides, 0)).max(axis=0))
    shift = np.abs(np.where(finite, moved_sides, 0) - np.where(finite, sides, 0)).max(axis=0)
    return bool(
        (np.maximum(row_maxima(moved - matrix), shift) <= 0.05 * size + room)[size > 0].all()
    )


def _functions(version: Version) -> tuple[Matrix, Floats]:
    """Rows, columns, cones and outputs as one matrix, with a lower and an upper side for each."""
    program, outputs = version
    n = program.columns
    rest = [*([program.cones.expression] if program.cones else []), outputs]
    offsets = np.concatenate([part.offset for part in rest])
    blocks = [program.matrix, Affine.of_columns(np.arange(n), n).matrix]
    sides = [
        np.concatenate([program.row_lower, program.lower, -offsets]),
        np.concatenate([program.row_upper, program.upper, np.full(len(offsets), np.inf)]),
    ]
    return stack([*blocks, *(part.matrix for part in rest)], n), np.array(sides)


def _sorted(system: Linearised, kept: Ints) -> Linearised:
    order = kept[np.argsort(system.kinds[kept], kind="stable")]
    place = np.full(len(system.rows), -1)
    place[order] = np.arange(len(order))
    slopes = np.vstack([place[system.slopes[0]], system.slopes[1:]])
    used = slopes[0] >= 0
    return Linearised(
        system.rows[order],
        system.kinds[order],
        slopes[:, used],
        system.sizes[used],
        system.estimates,
        system.cones,
        system.products,
    )
