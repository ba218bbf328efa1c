"""Compiled constraints, and how they join a program.

Constraints are written on plain cvxpy variables. Most have a *definition*, an affine function of
the program's columns. New data change the definitions and leave the compiled rows alone.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._program import Affine, Cones, Floats, Program, row_maxima, stack_maps
from ._status import BadModel, Failure
from ._units import balanced, free_sizes
from ._written import miss_of

# A witness may lie this far from a point that meets a constraint, in the program's units.
_NEAR = 1e-5
# Of a long run of ends, about this many are checked. A witness that is asked for always is.
_MOST = 16


@dataclass(frozen=True, eq=False)
class Rewritten:
    """Constraints that cvxpy rewrote, and the values of their `variables` in the compiled ones."""

    constraints: Sequence[tuple[str, Any]]
    variables: Sequence[Any]
    values: Affine

    def check(self, point: Floats, steps: Floats) -> None:
        """Each constraint's miss must be no more than the small `steps` could explain."""
        at = [self._values(point + step) for step in (0, *steps, *-steps)]
        for name, constraint in self.constraints:
            miss = miss_of(constraint, at[0])
            if (broken := np.isfinite(miss) & (miss > 0)).any():
                change = [np.abs(miss_of(constraint, near) - miss) for near in at[1:]]
                if (miss > np.max(change, axis=0) + 1e-14)[broken].any():
                    raise Failure(
                        f"The point that attains an end misses a constraint of {name} by "
                        f"{miss[broken].max():.3g}, so that end is not reported. Write the "
                        "constraint in units that make its terms about 1."
                    )

    def _values(self, point: Floats) -> dict[int, Floats]:
        parts = np.split(self.values(point), np.cumsum([v.size for v in self.variables]))
        return {v.id: part.reshape(v.shape) for v, part in zip(self.variables, parts, strict=False)}


@dataclass(frozen=True, eq=False)
class Compiled:
    """Constraints and outputs, as affine functions of the variables in use and any auxiliaries.

    The rows are equations, inequalities, cones and outputs, in that order.
    """

    variables: tuple[Hashable, ...]
    _sizes: tuple[int, ...]
    _rows: Affine
    _equalities: int
    _row_names: NDArray[np.object_]
    _cone_kinds: tuple[tuple[str, float], ...]
    _output_sizes: tuple[int, ...]
    _rewritten: Rewritten | None = None
    has_parameters: bool = False

    def __post_init__(self) -> None:
        matrix, offset = self._rows.matrix, self._rows.offset
        # An infinite limit on the side that every number meets says nothing, and is no fault.
        idle = (offset == np.inf) & (self._kinds == ">")
        for row in np.flatnonzero(~np.isfinite(row_maxima(matrix)) | ~(np.isfinite(offset) | idle)):
            is_output = row >= len(offset) - sum(self._output_sizes)
            name = "The target" if is_output else self._name_of(row)
            raise BadModel(
                f"{name} holds NaN, an infinite coefficient, or an infinite limit that no number "
                "meets. Use finite numbers there."
            )

    @cached_property
    def never_positive(self) -> dict[Hashable, NDArray[np.bool_]]:
        """For each variable, the entries that a row on that entry alone holds to zero or less."""
        matrix, linear = self._rows.matrix, len(self._row_names)
        is_single = (np.diff(matrix.indptr) == 1) & (self._rows.offset == 0)
        rows = np.flatnonzero(is_single[:linear])
        at = matrix.indptr[rows]
        holds = np.where(rows < self._equalities, matrix.data[at] != 0, matrix.data[at] < 0)
        held = np.zeros(matrix.shape[1], dtype=bool)
        held[matrix.indices[at[holds]]] = True
        return dict(zip(self.variables, np.split(held, np.cumsum(self._sizes)), strict=False))

    @cached_property
    def _absolute(self) -> Any:
        return abs(self._rows.matrix)

    @cached_property
    def _kinds(self) -> NDArray[np.str_]:
        linear = len(self._row_names)
        counts = [self._equalities, linear - self._equalities, len(self._rows) - linear]
        return np.repeat(["=", ">", ""], counts)

    def _name_of(self, row: Any) -> str:
        return (self._row_names[row] if row < len(self._row_names) else "") or "A constraint"

    def assemble(
        self, base: Program, definitions: Mapping[Hashable, Affine], *, unit: float = 1.0
    ) -> tuple[Program, list[Affine], dict[Hashable, Affine]]:
        """Add the constraints to `base`, whose columns the `definitions` are functions of.

        A variable with no definition is a free unknown, and gets new columns. `unit` is the
        size of a new column, unless its rows show that to be far off.

        Returns:
            The program, the outputs, and each free unknown (flattened by rows) as maps on it.
        """
        inner, faint = self._inner(base.columns, definitions, unit)
        extra = inner.matrix.shape[1] - base.columns
        program = base.with_columns([-np.inf] * extra, [np.inf] * extra) if extra else base
        rows, linear = _compose(self._rows, self._absolute, inner), len(self._row_names)
        starts = len(rows) - np.cumsum([0, *self._output_sizes[::-1]])[::-1]
        limits = -rows.offset[:linear]
        upper = np.where(np.arange(linear) < self._equalities, limits, np.inf)
        sides = Affine(rows[:linear].matrix, np.zeros(linear))
        program = program.with_rows(sides, limits, upper, self._row_names)
        if self._cone_kinds:
            program = program.with_cones(
                balanced(Cones(rows[linear : starts[0]], self._cone_kinds))
            )
        spans = zip(self.variables, pairwise(np.cumsum([0, *self._sizes])), strict=True)
        values = {key: inner[a:b] for key, (a, b) in spans if key not in definitions}
        program = program.replace(check=partial(self._check, inner), faint=faint)
        return program, [rows[a:b] for a, b in pairwise(starts)], values

    def _inner(
        self, columns: int, definitions: Mapping[Hashable, Affine], unit: float
    ) -> tuple[Affine, Affine | None]:
        """Every variable and auxiliary as a function of the columns, and any `Program.faint`."""
        parts = [definitions.get(key) for key in self.variables] + [None]
        sizes = [*self._sizes, self._rows.matrix.shape[1] - sum(self._sizes)]
        is_free = np.repeat([part is None for part in parts], sizes)
        if not is_free.any():
            return stack_maps([p or Affine.constant([], columns) for p in parts], columns), None
        defined = stack_maps(
            [p or Affine.constant(np.zeros(n), columns) for p, n in zip(parts, sizes, strict=True)],
            columns,
        )
        # A datum that happens to be near zero is as large as its neighbours.
        floors = [0 if p is None else min(np.abs(p.offset).max(initial=0), 1) for p in parts]
        data = np.maximum(np.repeat(floors, sizes), np.abs(defined.offset))
        data[row_maxima(defined.matrix) > 0] = 0
        rows, free = _compose(self._rows, self._absolute, defined), np.flatnonzero(is_free)
        known = np.maximum(row_maxima(rows.matrix), self._absolute @ data)
        offset = np.where(self._kinds == "", 0, rows.offset)
        blocks = np.cumsum([len(self._row_names), *Cones(rows, self._cone_kinds).sizes])
        units, weights = free_sizes(
            self._rows.matrix[:, free], known, offset, self._kinds, blocks, unit
        )
        n, factors, places = columns + len(free), np.zeros(len(defined)), np.cumsum(is_free)
        factors[free] = -units
        own = Affine.of_columns(columns + np.maximum(places - 1, 0), n).scaled(factors)
        at = np.flatnonzero(weights)
        return defined - own, Affine.of_columns(columns + at, n).scaled(weights[at]) or None

    def _check(self, inner: Affine, points: Sequence[Floats]) -> None:
        """Raise an error unless each point meets the constraints as they were written."""
        if not points:
            return
        points = points[:: 1 + len(points) // (_MOST + 1)]
        at = np.array([point[: inner.matrix.shape[1]] for point in points]).T
        sizes = np.abs(at).max(axis=0, initial=1)
        values, linear = inner.matrix @ at + inner.offset[:, None], len(self._row_names)
        matrix, offset = self._rows.matrix, self._rows.offset[:, None]
        miss = -(matrix @ values + offset)[:linear]
        miss[: self._equalities] = np.abs(miss[: self._equalities])
        # Each term's change when a column moves by 1.
        absolute, reach = self._absolute, row_maxima(inner.matrix)
        terms = (absolute @ np.abs(values) + np.abs(offset))[:linear]
        largest, total = (absolute @ np.column_stack([reach, np.ones(len(reach))])).T[
            :, :linear, None
        ]
        # A row of constants alone has only their rounding to excuse it.
        constant = 1e-9 * total * np.abs(values).max(initial=0)
        room = np.where(largest > 0, _NEAR * largest * sizes, constant)
        if (miss > _NEAR).any():
            # Beside a huge coefficient, the solver's tolerance can swallow a whole term.
            weights = absolute.copy()
            weights.data *= reach[weights.indices]
            weights.eliminate_zeros()
            weights.data = 1 / weights.data
            is_wide = largest * row_maxima(weights)[:linear, None] > 1e6
            room = np.where(is_wide, np.minimum(room, _NEAR), room)
        for row, _ in np.argwhere(miss > room + 1e-6 * terms):
            raise BadModel(
                f"{self._name_of(row)} could not be imposed as written: the point that attains an "
                f"end misses it by {miss[row].max():.3g}. Bring its coefficients closer in size."
            )
        if self._rewritten is not None:
            steps = (inner.matrix @ np.random.default_rng(0).normal(size=(len(at), 2))).T
            for value, size in zip(values.T, sizes, strict=True):
                self._rewritten.check(value, _NEAR * size * steps)


def _compose(outer: Affine, sizes: Any, inner: Affine) -> Affine:
    """outer ∘ inner, given the `sizes` of outer's coefficients.

    Terms that cancel become exact zeros, lest scaling magnify their residue.
    """
    matrix = outer.matrix @ inner.matrix
    noise = 1e-15 * (sizes @ row_maxima(inner.matrix))
    matrix.data[np.abs(matrix.data) < np.repeat(noise, np.diff(matrix.indptr))] = 0
    matrix.eliminate_zeros()
    offset: Floats = outer.matrix @ inner.offset
    magnitude = sizes @ np.abs(inner.offset)
    offset[np.abs(offset) < 1e-15 * magnitude] = 0
    offset += outer.offset
    offset[np.abs(offset) < 1e-15 * magnitude] = 0
    return Affine(matrix, offset)
