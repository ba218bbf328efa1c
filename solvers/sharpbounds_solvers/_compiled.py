"""Compiled constraints, and how they join a program.

Constraints are written on plain cvxpy variables. Most have a *definition*, an affine function of
the program's columns. New data change the definitions and leave the compiled rows alone.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ._program import Affine, Cones, Floats, Program, row_maxima, stack_maps
from ._status import BadModel


@dataclass(frozen=True, eq=False)
class Compiled:
    """Constraints and outputs, as affine functions of the variables in use and any auxiliaries."""

    variables: tuple[Hashable, ...]
    _sizes: tuple[int, ...]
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
        self, base: Program, definitions: Mapping[Hashable, Affine], *, unit: float = 1.0
    ) -> tuple[Program, list[Affine], dict[Hashable, Affine]]:
        """Add the constraints to `base`, whose columns the `definitions` are functions of.

        A variable with no definition is a free unknown, and gets new columns. `unit` is the
        typical size of an auxiliary variable.

        Returns:
            The program, the outputs, and each free unknown (flattened by rows) as maps on it.
        """
        sizes = zip(self.variables, self._sizes, strict=True)
        free = {key: size for key, size in sizes if key not in definitions}
        firsts = base.columns + np.cumsum([0, *free.values()])
        extra = sum(free.values()) + self._auxiliaries
        program = base.with_columns([-np.inf] * extra, [np.inf] * extra) if extra else base
        n = program.columns
        values = {
            key: Affine.of_columns(np.arange(*ends), n)
            for key, ends in zip(free, pairwise(firsts), strict=True)
        }
        parts = [values[key] if key in free else definitions[key] for key in self.variables]
        own = Affine.of_columns(np.arange(firsts[-1], n), n, unit)
        rows = _compose(self._rows, stack_maps([*parts, own], n))
        linear = len(self._row_names)
        starts = len(rows) - np.cumsum([0, *self._output_sizes[::-1]])[::-1]
        upper = np.where(np.arange(linear) < self._equalities, 0.0, np.inf)
        program = program.with_rows(rows[:linear], 0.0, upper, self._row_names)
        if self._cone_kinds:
            program = program.with_cones(_balanced(rows[linear : starts[0]], self._cone_kinds))
        return program, [rows[a:b] for a, b in pairwise(starts)], values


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
