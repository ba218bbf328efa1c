"""A function as its local averages. Those of any true function meet its restrictions.

A divided difference of averages is an average of Y′, and a second one is an average of Y″, under
any distribution. So limits on Y, Y′ and Y″ carry over with nothing added, and ends are valid on
any grid.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..._base import Floats, Ints
from ...extend import Affine
from ._basis import Basis, Weight
from ._weights import limit_at

# What stands for the infinite mean of a tail, in cells. Its square stands for a variance.
_ENDLESS = 1e20


@dataclass(frozen=True, eq=False)
class Steps(Basis):
    """The mean on each cell between knots, and a value of no weight at each of `points`.

    They are also a true step function. A point's value lies between those of the cells beside it
    in a monotone function, so its lower end comes from one side and its upper end from the other.
    A point that is listed twice holds the limits from the left and from the right.
    """

    points: Floats

    @cached_property
    def cell_columns(self) -> Ints:
        """Axes (part, cell): the value that each part of each cell belongs to."""
        cells = np.arange(len(self.knots) - 1)
        return (cells + self.points.searchsorted(self.knots[:-1], "right"))[None]

    @cached_property
    def point_columns(self) -> Ints:
        ahead = np.append(-1, self.cell_columns[-1])[self.knots.searchsorted(self.points)]
        repeat = np.arange(len(self.points)) - self.points.searchsorted(self.points)
        result: Ints = ahead + 1 + repeat
        return result

    @cached_property
    def size(self) -> int:
        return int(max(self.cell_columns[-1, -1], self.point_columns.max(initial=0))) + 1

    def _parts(self, x: Floats, cell: Ints) -> list[Floats]:
        """The density of each part of a cell, relative to that of x."""
        return [np.ones(x.shape)]

    @cached_property
    def _moments(self) -> tuple[Floats, Floats, Floats]:
        """Each part's share of its cell, its centre and its variance."""
        left, right = self.knots[:-1], self.knots[1:]
        if self.distribution.scipy is None and len(self.cell_columns) == 1:
            return np.ones((1, len(left))), (left + right)[None] / 2, (right - left)[None] ** 2 / 12
        # Measured from the end nearer the middle, so that no digits are lost in a long tail.
        middle = float(self.distribution.beyond(-1, 0.5))
        origin = np.clip(middle, left, right)

        def powers(x: Floats, cell: Ints) -> list[Floats]:
            parts, away = self._parts(x, cell), x - origin[cell]
            return [*parts, *(p * away for p in parts), *(p * away * away for p in parts)]

        share, first, second = self.distribution.averages(self.knots, powers).reshape(
            3, -1, len(left)
        )
        most = _ENDLESS * self.typical_width
        with np.errstate(invalid="ignore"):
            shift = np.clip(np.nan_to_num(first / share), -most, most)
            variance = np.where(np.isfinite(second), second / share - shift**2, most**2)
        return share, origin + shift, np.clip(variance, 0, most**2)

    @cached_property
    def _mixture(self) -> Floats:
        """Each part's share of its value."""
        masses = self._moments[0] * (self.distribution.masses(self.knots) + 1e-200)
        result: Floats = masses / self._summed(masses)[self.cell_columns]
        return result

    def _summed(self, parts: Floats) -> Floats:
        return np.bincount(self.cell_columns.ravel(), parts.ravel(), self.size)  # type: ignore[return-value]

    @cached_property
    def grid(self) -> Floats:
        result = self._summed(self._mixture * self._moments[1])
        result[self.point_columns] = self.points
        return result

    @cached_property
    def _variances(self) -> Floats:
        _, centres, variances = self._moments
        away = centres - self.grid[self.cell_columns]
        return self._summed(self._mixture * (variances + away**2))

    @cached_property
    def supports(self) -> tuple[Floats, Floats]:
        starts, stops = np.empty((2, self.size))
        for columns in self.cell_columns:
            starts[columns] = self.knots[:-1]
        for columns in self.cell_columns[::-1]:
            stops[columns] = self.knots[1:]
        starts[self.point_columns] = stops[self.point_columns] = self.points
        return starts, stops

    def at(self, points: Floats, side: Any = "right") -> Any:
        cell = np.clip(self.knots.searchsorted(points, side) - 1, 0, len(self.knots) - 2)
        columns, own = self.cell_columns[0, cell], np.isin(points, self.points)
        found = self.points.searchsorted(points[own], side) - (side == "right")
        columns[own] = self.point_columns[found]
        return Affine.of_columns(columns, self.size).matrix

    def _on_pieces(self, cuts: Floats, weight: Weight | None) -> tuple[Ints, Floats]:
        columns = self.cell_columns[:, self.knots.searchsorted(cuts[:-1], "right") - 1]
        if weight is None:
            return columns, np.ones(columns.shape)
        return columns, self.distribution.averages(cuts, lambda x, _: [weight(x)])

    def _spread_limit(self, most: Floats, least: Floats) -> Floats:
        """A second difference averages Y″ over at most four cells, with weights found here."""
        cells, (_, centres, variances) = len(self.knots) - 1, self._moments
        parts = np.append(self.cell_columns, self.point_columns)
        mixture = np.append(self._mixture, np.ones(len(self.points)))
        owners = sparse.csr_array((mixture, (parts, np.arange(len(parts)))))
        terms = sparse.coo_array(self.bends.rows @ self.slopes.rows @ owners)
        row, part = terms.coords
        own = np.tile(np.arange(cells), len(centres))
        cell = np.append(own, self.knots.searchsorted(self.points))[part]
        centre, variance = np.append(centres, self.points), np.append(variances, 0 * self.points)
        first = np.minimum(self.knots.searchsorted(self.bends.starts), cells - 1)
        result = np.zeros(len(first))
        rest: Any = 1.0
        for step in range(1, 5):
            # Its weight beyond a knot t is its value for (x − t)² / 2, cut off at t.
            t = self.knots[np.minimum(first + step, cells - 1)][row]
            squares = np.where(
                cell >= first[row] + step, (centre[part] - t) ** 2 + variance[part], 0
            )
            beyond = np.bincount(row, terms.data * squares / 2, len(first)) * (first + step < cells)
            share, rest = np.clip(rest - beyond, 0, 1), beyond
            result += share * np.where(share > 0, most[np.minimum(first + step - 1, cells - 1)], 0)
        return result

    def samples(self, values: Floats) -> tuple[Floats, Floats]:
        columns = np.concatenate([self.cell_columns[0], self.cell_columns[0], self.point_columns])
        x = np.concatenate([self.knots[:-1], self.knots[1:], self.points])
        order = np.lexsort((x, columns))
        return x[order], values[columns[order]]


@dataclass(frozen=True, eq=False)
class Tents(Steps):
    """Averages under tents, each of which peaks at a knot and is cut in two at any of `cuts`.

    On each cell the tents follow `weight`, which must be monotone there. A weighted mean is then a
    sum of these averages, whatever the function does inside the cells.
    """

    cuts: Floats
    weight: Weight

    @cached_property
    def cell_columns(self) -> Ints:
        starts = self.knots[:-1]
        is_cut = np.isin(starts, np.union1d(self.cuts, self.points))
        is_cut[0] = True
        falling = np.cumsum(is_cut) - 1 + np.arange(len(starts))
        return np.asarray(
            np.array([falling, falling + 1]) + self.points.searchsorted(starts, "right")
        )

    @cached_property
    def _anchors(self) -> tuple[Floats, NDArray[np.bool_]]:
        """Axes (part, cell): where each part peaks, and whether the weight has no limit there.

        Such a part holds the weight's excess over the inner end of its cell, and no probability.
        """
        left, right = self.knots[:-1], self.knots[1:]
        with np.errstate(invalid="ignore"):
            peaks = np.array([left + 1e-7 * (right - left), right - 1e-7 * (right - left)])
        is_open = np.zeros(peaks.shape, dtype=bool)
        span = self.knots[-2] - self.knots[1] or self.typical_width
        for side, k, inner in ((-1, 0, 1), (1, -1, -2)):
            # Beside a top edge coded as 9999999999, no tent could be told from zero.
            is_long = abs(self.knots[k] - self.knots[inner]) > 100 * span
            end = side * np.inf if is_long else self.knots[k]
            peak = limit_at(self.weight, end, self.knots[inner], span)
            peaks[-1 - k, k] = self.knots[inner] if is_long else peaks[-1 - k, k]
            is_open[k, k] = peak is None
            halfway = self.knots[inner] + side * min(span, abs(end - self.knots[inner]) / 2)
            peaks[k, k] = halfway if peak is None else peak
        return peaks, is_open

    @cached_property
    def _heights(self) -> Floats:
        return self.weight(self._anchors[0])

    def _parts(self, x: Floats, cell: Ints) -> list[Floats]:
        (left, right), (open_left, open_right) = (array[:, cell] for array in self._anchors)
        low, high = self._heights[:, cell]
        even = np.clip((x - left) / (right - left), 0, 1)
        is_level = np.abs(high - low) <= 1e-9 * np.abs(high)
        rise = np.where(is_level, even, (self.weight(x) - low) / np.where(is_level, 1, high - low))
        rise = np.clip(rise, np.where(open_left, -np.inf, 0), np.where(open_right, np.inf, 1))
        # No part may be empty.
        rise = rise + 1e-10 * (0.25 + even / 2 - rise)
        return [np.where(open_right, 1, 1 - rise), np.where(open_left, 1, rise)]

    def _on_pieces(self, cuts: Floats, weight: Weight | None) -> tuple[Ints, Floats]:
        cell = self.knots.searchsorted(cuts[:-1], "right") - 1
        is_open = self._anchors[1]
        heights = 1.0 * ~is_open if weight is None else self._coefficients(weight)
        return self.cell_columns[:, cell], (heights * self._moments[0])[:, cell]

    def _coefficients(self, weight: Weight) -> Floats:
        heights = weight(self._anchors[0])
        result: Floats = heights - self._anchors[1] * heights[::-1]
        return result

    def weighted(self, weight: Weight) -> tuple[Floats, float]:
        """Tents follow only one weight exactly."""
        row, coefficients = super().weighted(weight)[0], self._coefficients(weight)
        if np.array_equal(coefficients, self._coefficients(self.weight)):
            return row, 0.0

        def squared_miss(x: Floats, cell: Ints) -> list[Floats]:
            drawn = (coefficients[:, cell] * self._parts(x, cell)).sum(axis=0)
            return [(weight(x) - drawn) ** 2 + 1e-16 * drawn**2]

        misses = np.sqrt(self.distribution.averages(self.knots, squared_miss)[0])
        return row, float(self.distribution.masses(self.knots) @ misses)
