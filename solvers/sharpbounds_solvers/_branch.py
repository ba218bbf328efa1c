"""Branch and bound on one live LP, for programs on which each of SCIP's nodes takes too long.

Only the factors on one side of the products are split: the side with fewer distinct ones.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from ._backends import Answer, Highs
from ._certify import certified
from ._derived import mccormick
from ._program import Affine, Floats, Ints, Program, with_last_column
from ._status import Status
from ._tighten import ROOM

# A node may miss its planes at this price, so that each has an optimum whose duals can be checked.
_PRICE = 100.0
# What the checks let a minimum overstate.
_ROUNDING = 1e-7


@dataclass(frozen=True, order=True)
class _Node:
    floor: float
    number: int
    ranges: Floats = field(compare=False)
    point: Floats = field(compare=False)
    weights: Floats = field(compare=False)
    basis: Any = field(compare=False)


class Tree:
    """A search for the minimum of `above / below`, where `below` is never under `least` > 0.

    The program must have been tightened.

    Attributes:
        nodes: How many have been solved.
        factors: How many distinct ones the products have.
    """

    def __init__(
        self, program: Program, above: Affine, below: Affine, least: float, floor: float
    ) -> None:
        assert program.products is not None and program.cones is None
        self._products = program.products
        self._base = program.tidied().replace(products=None).with_columns(0, np.inf)
        self._parts = np.array([[*part.matrix.toarray()[0], 0] for part in (above, below)])
        self._offsets = np.append(above.offset, below.offset)
        self._size = np.abs(self._parts).max()
        self._parts[0, -1] = _PRICE * self._size
        sides = self._products.rate, self._products.share
        self._factors: Ints = min(sides, key=lambda side: len(np.unique(side)))
        self._rows = _rows_among(self._base, self._factors)
        self._least, self.nodes, self.factors = least, 0, len(np.unique(sides))
        self._history = np.zeros(len(self._factors))
        self._highs = Highs(self._base)
        self._highs.expect_short_solves()
        self._open: list[_Node] = []
        # The least floor of the nodes that cannot be split.
        self._closed = np.inf
        ranges = np.array([program.lower, program.upper])
        self._add(_Node(floor, 0, ranges, np.empty(0), np.empty(0), None), ranges, np.inf)

    @property
    def floor(self) -> float:
        """No feasible point is lower."""
        return min(self._closed, self._open[0].floor if self._open else np.inf)

    @property
    def can_rise(self) -> bool:
        return bool(self._open) and self._open[0].floor < self._closed

    def split(self, best: float) -> Floats:
        """Halve the lowest node, given the `best` known value. Returns its relaxed point."""
        node, products = heapq.heappop(self._open), self._products
        x = node.point
        misses = np.abs(x[products.result] - x[products.share] * x[products.rate])
        factor = np.bincount(self._factors, node.weights * misses).argmax()
        low, high = node.ranges[:, factor]
        if misses.max() < 1e-9 or high - low < 1e-7:
            self._closed = min(self._closed, node.floor)
            return x
        cut = 0.75 * np.clip(x[factor], low, high) + 0.25 * (low + high) / 2
        for side in (0, 1):
            ranges = node.ranges.copy()
            ranges[side, factor] = cut
            if self._propagate(ranges):
                self._add(node, ranges, best)
        return x

    def _add(self, parent: _Node, ranges: Floats, best: float) -> None:
        """Two steps of Dinkelbach's method, of which the second is checked and gives the floor."""
        self.nodes += 1
        planes = mccormick(Program.box(*ranges).replace(products=self._products))
        soft = Affine.linear(with_last_column(planes.matrix, np.ones(len(planes.row_lower))))
        program = self._base.with_rows(soft, planes.row_lower, np.inf)
        self._highs.load(program)
        self._highs.basis = parent.basis
        level, (cost, answer) = parent.floor, self._solve(parent.floor)
        if answer.status is Status.OPTIMAL:
            above, below = self._parts @ answer.point + self._offsets
            level = float(np.clip(above / max(below, self._least), parent.floor, best))
            cost, answer = self._solve(level)
        if (point := _checked(program, cost, answer)) is None:
            # Now and then a warm, unscaled solve just misses the checks.
            answer = Highs(program).minimise(cost)
            if (point := _checked(program, cost, answer)) is None:
                self._closed = min(self._closed, parent.floor)
                return
        above, below = self._parts @ point + self._offsets
        shortfall = min(above - level * below, 0) - _ROUNDING * self._size
        floor = max(level + shortfall / self._least, parent.floor)
        # Where other rows hold the floor down the duals are zero, and earlier ones choose.
        products, duals = self._products, np.abs(answer.duals[len(self._base.row_lower) :])
        own = _as_shares(duals.reshape(4, -1).sum(axis=0))
        self._history += own
        costs = _as_shares(np.abs(cost[products.result]) + np.abs(cost[products.share]))
        weights = own + _as_shares(self._history) + 0.01 * (costs + 1 / len(own))
        node = _Node(floor, self.nodes, ranges, point[:-1], weights, self._highs.basis)
        heapq.heappush(self._open, node)

    def _solve(self, level: float) -> tuple[Floats, Answer]:
        cost = (self._parts[0] - level * self._parts[1]) / self._size
        return cost, self._highs.minimise(cost)

    def _propagate(self, ranges: Floats) -> bool:
        """Narrow `ranges` in place, by the rows on the factors alone. False if they are empty."""
        row, column, value, sides = self._rows
        for _ in range(8):
            terms = np.sort(value * ranges[:, column], axis=0)
            totals = np.array([np.bincount(row, part)[row] for part in terms])
            low, high = np.sort((sides - (totals - terms)[::-1]) / value, axis=0)
            if not ((low > ranges[0, column] + 1e-6) | (high < ranges[1, column] - 1e-6)).any():
                break
            np.maximum.at(ranges[0], column, low - 10 * ROOM)
            np.minimum.at(ranges[1], column, high + 10 * ROOM)
            if (ranges[0] > ranges[1]).any():
                return False
        return True


def _checked(program: Program, cost: Floats, answer: Answer) -> Floats | None:
    if answer.status is not Status.OPTIMAL:
        return None
    points, is_good = certified(program, cost[None], [answer])
    return points[0] if is_good[0] else None


def _as_shares(values: Floats) -> Floats:
    return values / (float(values.sum()) + 1e-9)


def _rows_among(program: Program, columns: Ints) -> tuple[Ints, Ints, Floats, Floats]:
    """The row, column, value and row's sides of each entry of the rows on these columns alone."""
    entries = sparse.coo_array(program.matrix)
    row, column = np.array(entries.coords, dtype=np.intp)
    is_foreign = ~np.isin(column, columns) | (np.abs(entries.data) < 1e-3)
    kept = ~np.isin(row, row[is_foreign])
    sides = np.array([program.row_lower, program.row_upper])[:, row[kept]]
    return row[kept], column[kept], entries.data[kept], sides
