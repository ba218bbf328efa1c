"""Averages over groups whose weights are only known to lie in a confidence region.

A group's columns hold shares of that group, so an average multiplies unknowns. Each product gets a
column of its own, a *twin*. Every row on one group alone, a user's too, is then multiplied by that
group's weight and stated on the twins, which loses nothing. Other rows reach them by a relaxation.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._base import Floats, Ints
from ..extend import Affine, Program, differences, sums


class UnknownWeights:
    """Twins are in units of the sample's weights, so an average is written as if those held."""

    def __init__(self, sample: Floats, low: Floats, high: Floats) -> None:
        self._sample, self._low, self._high = sample, low, np.where(sample > 0, high, 0)
        self._everyone = tuple(range(len(sample)))
        # For each selection of groups: each column's twin and its weight's column, or -1.
        self._twins: dict[tuple[int, ...], tuple[Ints, Ints]] = {}

    def weighted(
        self, program: Program, values: Affine, selection: tuple[int, ...], owners: Ints
    ) -> tuple[Program, Affine]:
        """The program with twins for these groups, and the linear `values` on those twins."""
        if selection not in self._twins:
            program = self._with_twins(program, selection, owners)
        return program, Affine.linear(_moved(values.matrix, self._twins[selection][0], program))

    def tightened(self, program: Program, outputs: Sequence[Affine]) -> Program:
        """`program`, with each row on one group repeated on its twins."""
        stated, products = program, program.products
        needed = {key: pair for key, pair in self._twins.items() if key == self._everyone}
        for key, (twins, weights) in self._twins.items():
            if key != self._everyone and (short := self._unscaled(program, outputs, twins)):
                program = short
            else:
                needed[key] = twins, weights
        for twins, weights in needed.values():
            rows, weight = _rows_on_one_group(stated, weights)
            moved = Affine.linear(_moved(stated.matrix[rows], twins, stated))
            own = np.flatnonzero(twins >= 0)
            if products is not None:
                # A transition probability is the same whatever its group's weight.
                kept = np.flatnonzero(np.isin(products.result, own))
                result, share = twins[products.result[kept]], twins[products.share[kept]]
                program = program.with_products(result, share, products.rate[kept])
            rest = _without(program, rows, own)
            if len(needed) == 1 and not np.isin(columns_read(rest, outputs), own).any():
                # The twins then say it all, in a program a third of the size.
                program = rest
            else:
                program = _linked(program, own, twins[own], weights[own])
            for side, low, high in ((stated.row_lower, 0, np.inf), (stated.row_upper, -np.inf, 0)):
                kept = np.flatnonzero(np.isfinite(side[rows]))
                masses = Affine.of_columns(weight[kept], stated.columns).scaled(side[rows][kept])
                program = program.with_rows(
                    moved[kept] - masses, low, high, stated.row_names[rows][kept]
                )
        return program

    def _unscaled(self, program: Program, outputs: Sequence[Affine], twins: Ints) -> Program | None:
        """Twins that only a ratio reads can be those of everyone, since their scale cancels."""
        own, read = np.flatnonzero(twins >= 0), np.concatenate([p.matrix.indices for p in outputs])
        if (
            self._everyone not in self._twins
            or len(outputs) < 2
            or any(part.offset.any() for part in outputs)
            or not np.isin(read, twins[own]).all()
            or np.isin(columns_read(program, []), twins[own]).any()
        ):
            return None
        own, upper = own[np.isin(twins[own], read)], program.upper.copy()
        upper[twins[own]] = np.inf
        same = differences(twins[own], self._twins[self._everyone][0][own], program.columns)
        return program.replace(upper=upper).with_rows(Affine.linear(same), 0, 0)

    def _with_twins(self, program: Program, selection: tuple[int, ...], owners: Ints) -> Program:
        groups = np.array([group for group in selection if self._sample[group] > 0])
        low, high, sample = self._low[groups], self._high[groups], self._sample[groups]
        sample = sample / sample.sum()
        if selection != self._everyone:
            # The most that a group can have of these is with the others at their least.
            rest = low.sum() - low, high.sum() - high
            low, high = low / np.maximum(low + rest[1], 1e-300), high / (high + rest[0])
        least, most = low / sample, high / sample
        columns, start = np.flatnonzero(np.isin(owners, groups)), program.columns
        place = groups.searchsorted(owners[columns])
        twins, weights = np.full((2, len(owners)), -1)
        twins[columns], weights[columns] = (
            start + len(groups) + np.arange(len(columns)),
            start + place,
        )
        program = program.with_columns(least, most).with_columns(
            0 * columns, most[place] * np.minimum(program.upper[columns], 1)
        )
        total = Affine.of_columns(start + np.arange(len(groups)), program.columns)
        program = program.with_rows(total.combined(sums(0 * groups, 1, sample)), 1, 1)
        self._twins[selection] = twins, weights
        return program


def _rows_on_one_group(program: Program, weights: Ints) -> tuple[Ints, Ints]:
    """Those rows, and the column of each one's weight."""
    owner = np.append(weights, np.full(program.columns - len(weights), -1))
    matrix, filled = program.matrix, np.flatnonzero(np.diff(program.matrix.indptr))
    first, last = (
        end.reduceat(owner[matrix.indices], matrix.indptr[filled])
        for end in (np.minimum, np.maximum)
    )
    is_own = (first == last) & (first >= 0)
    return filled[is_own], first[is_own]


def _linked(program: Program, own: Ints, twins: Ints, weights: Ints) -> Program:
    """Each twin lies between its column times the least weight and times the most."""
    columns, twinned = (Affine.of_columns(at, program.columns) for at in (own, twins))
    program = program.with_rows(twinned - columns.scaled(program.lower[weights]), 0, np.inf)
    return program.with_rows(twinned - columns.scaled(program.upper[weights]), -np.inf, 0)


def _without(program: Program, rows: Ints, columns: Ints) -> Program:
    """`program` less these `rows`, with the `columns` held at zero and out of any product."""
    upper, others = program.upper.copy(), np.setdiff1d(np.arange(len(program.row_lower)), rows)
    upper[columns] = 0
    fields = ("matrix", "row_lower", "row_upper", "row_names")
    program = program.replace(upper=upper, **{f: getattr(program, f)[others] for f in fields})
    if program.products is None:
        return program
    return only_products(program, ~np.isin(program.products.result, columns))


def only_products(program: Program, kept: NDArray[np.bool_]) -> Program:
    factors, program = vars(program.products).values(), program.replace(products=None)
    return program.with_products(*(part[kept] for part in factors)) if kept.any() else program


def columns_read(program: Program, outputs: Sequence[Affine]) -> Ints:
    """The column of every term in a row, a cone or an output."""
    parts: list[Any] = [program, *outputs, *([program.cones.expression] if program.cones else [])]
    return np.concatenate([part.matrix.indices for part in parts])


def _moved(matrix: sparse.csr_array, twins: Ints, program: Program) -> sparse.csr_array:
    """`matrix` on the twins of its columns. Those with none are in groups that are left out."""
    at = twins[matrix.indices]
    entries = matrix.data * (at >= 0), np.maximum(at, 0), matrix.indptr.copy()
    moved = sparse.csr_array(entries, shape=(matrix.shape[0], program.columns))
    moved.eliminate_zeros()
    return moved
