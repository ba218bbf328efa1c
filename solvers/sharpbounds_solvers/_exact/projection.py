"""The parameters for which linear inequalities have a solution, found and proved in integers.

An outer cone is cut down until the inequalities have a solution at each of its generators. Every
cut is a non-negative combination of the inequalities, so no solvable point is lost; and solutions
add, so every point that is left is solvable. Floating point only chooses among pivots.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .cone import Budget, Cone, cost
from .reading import Integers, compact, reduced


def project(rows: Integers, outer: Cone, watch: Callable[[Cone], object]) -> Cone:
    """The points z of `outer` at which some x has `rows @ (x, z) >= 0`.

    `watch` is given the cone so far each time that a generator has been tried.
    """
    cone, width = outer, outer.sides.shape[1]
    tableau = _Tableau(rows, rows.shape[1] - width, outer.budget)
    solved, inside = set[tuple[int, ...]](), np.zeros(width, dtype=object)
    while waiting := [z for z in map(tuple, cone.generators.tolist()) if z not in solved]:
        for generator in reversed(waiting):
            watch(cone)
            point = np.array(generator, dtype=object)
            if (side := tableau.obstacle(compact(point))) is not None:
                cone = cone.cut(_outermost(tableau, side, point, inside))
                break
            solved.add(generator)
            inside += point
    return cone


def _outermost(tableau: _Tableau, side: Integers, point: Integers, inside: Integers) -> Integers:
    """The side met on the way from `inside` to `point`. It is seldom redundant, as `side` is."""
    while (room := side @ inside) > 0:
        nearer = tableau.obstacle(reduced(room * point - (side @ point) * inside))
        if nearer is None:
            break
        side = nearer
    return side


class _Tableau:
    """A simplex dictionary. Row i is: rows[i, -1] * slack i = rows[i, :-1] @ (other slacks, z)."""

    def __init__(self, rows: Integers, unknowns: int, budget: Budget) -> None:
        self._budget, self._rng = budget, np.random.default_rng(0)
        distinct = dict.fromkeys(map(tuple, rows.tolist()))
        is_equality = np.array([tuple(-a for a in row) in distinct for row in distinct], dtype=bool)
        self._rows = compact(np.array([(*row, 1) for row in distinct], dtype=object))
        is_free, is_slack = np.ones(unknowns, dtype=bool), np.zeros(unknowns, dtype=bool)
        # Each unknown is traded for a slack. An equality's is zero, so it needs no column.
        sizes = np.count_nonzero(self._rows[:, :unknowns], axis=1)
        for row in np.lexsort((sizes, ~is_equality)):
            if len(columns := np.flatnonzero(is_free & (self._rows[row, :unknowns] != 0))):
                self._pivot(row, columns[0])
                self._rows[row, :-1] = 0
                is_free[columns[0]], is_slack[columns[0]] = False, not is_equality[row]
        kept = np.delete(self._rows, np.flatnonzero(~is_slack), axis=1)
        self._rows, self._slacks = reduced(kept[kept[:, :-1].any(axis=1)]), int(is_slack.sum())

    def obstacle(self, point: Integers) -> Integers | None:
        """An inequality that follows from the rows and that `point` breaks; None if it is solvable.

        This is the dual simplex method. Its costs are random, which keeps it from stalling.
        """
        costs, count = 1 + self._rng.random(self._slacks), self._slacks
        while True:
            self._budget.spend(1e4 + len(self._rows) * len(point) * cost(self._rows, point))
            values = self._rows[:, count:-1] @ point
            if not len(short := np.flatnonzero(values < 0)):
                return None
            gains = np.maximum(self._rows[short, :count], 0)
            if not (can_rise := gains.any(axis=1)).all():
                return reduced(self._rows[short[can_rise.argmin()], count:-1])
            row = short[(values[short] / gains.sum(axis=1)).argmin()]
            rates = (self._rows[row, :count] / self._rows[row, -1]).astype(float)
            rising = np.flatnonzero(rates > 0)
            column = rising[(costs[rising] / rates[rising]).argmin()]
            step = costs[column] / rates[column]
            costs -= step * rates
            costs[column] = step
            self._pivot(row, column)

    def _pivot(self, row: int, column: int) -> None:
        rows = self._rows
        touched = np.flatnonzero(rows[:, column])
        self._budget.spend(2e4 + 10 * len(touched) * rows.shape[1] * cost(rows))
        # The pivot row, solved for the variable of that column.
        solved = rows[row] * (-1 if rows[row, column] > 0 else 1)
        solved[column], solved[-1] = -solved[-1], -solved[column]
        block, weights = rows[touched] * solved[-1], rows[touched, column]
        block[:, column] = 0
        block[:, :-1] += weights[:, None] * solved[:-1]
        block[touched == row] = solved
        block = reduced(block)
        if block.dtype == object:
            self._rows = rows.astype(object, copy=False)
        self._rows[touched] = block
