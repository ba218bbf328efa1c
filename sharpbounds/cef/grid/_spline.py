"""A function as a quadratic spline, which is a true function, so its ends are attained.

A spline lies between its control points, and its slope between theirs. So limits on the values,
slopes and second differences of the control points hold for it at every x.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._base import Floats, Ints
from ._basis import Basis, Weight

_GAUSS = np.array([[0.5 - 12**-0.5], [0.5 + 12**-0.5]])
# Straight lines through a witness's points stay this close to it, as a share of its spread.
_SAG, _MOST_SAMPLES = 3e-9, 500


@dataclass(frozen=True, eq=False)
class Spline(Basis):
    """A control point in the middle of each cell, one at each of `corners`, and two at `jumps`.

    Past the first and last knots, in a tail that has almost no probability left, it is a line.
    """

    corners: Floats
    jumps: Floats

    @cached_property
    def _controls(self) -> tuple[Floats, Floats, Ints]:
        """Their places, their variances, and the column of the one inside each cell."""
        ends, widths = self.knots[[0, -1]], np.diff(self.knots)
        extra = np.sort(
            np.append(np.union1d(np.union1d(self.corners, self.jumps), ends), self.jumps)
        )
        middles = np.arange(len(widths)) + extra.searchsorted(self.knots[:-1], "right")
        grid, variances = np.zeros((2, len(widths) + len(extra)))
        grid[np.delete(np.arange(len(grid)), middles)] = extra
        grid[middles], variances[middles] = self.knots[:-1] + widths / 2, -(widths**2) / 4
        return grid, variances, middles

    @property
    def grid(self) -> Floats:
        return self._controls[0]

    @property
    def middles(self) -> Ints:
        """The control point inside each cell."""
        return self._controls[2]

    @property
    def _variances(self) -> Floats:
        return self._controls[1]

    @cached_property
    def supports(self) -> tuple[Floats, Floats]:
        starts, stops, middles = self.grid.copy(), self.grid.copy(), self.middles
        starts[middles], stops[middles] = self.knots[:-1], self.knots[1:]
        return starts, stops

    def _behind(self, before: Ints, after: Ints) -> tuple[Floats, Floats]:
        return self.supports[0][after], self.supports[1][after]

    def _spread_limit(self, most: Floats, least: Floats) -> Floats:
        return least[np.minimum(self.knots.searchsorted(self.bends.starts), len(least) - 1)]

    @cached_property
    def _reach(self) -> Floats:
        """Axes (side, cell): the share of the next control point in the height at a cell's end."""
        grid, _, middles = self._controls
        gaps = np.array([grid[middles] - grid[middles - 1], grid[middles + 1] - grid[middles]])
        return np.asarray(np.diff(self.knots) / 2 / np.maximum(gaps, 1e-300))

    def _cells(self, points: Floats, side: Any) -> Ints:
        found = self.knots.searchsorted(points, side) - 1
        result: Ints = np.minimum(np.maximum(found, 0), len(self.knots) - 2)
        return result

    def _pulls(self, x: Floats, cell: Ints) -> list[Floats]:
        """The weights at x of the control points before and after a cell's own."""
        share = (x - self.knots[cell]) / (self.knots[cell + 1] - self.knots[cell])
        inside = np.minimum(np.maximum(share, 0), 1)
        before = (1 - inside) * (1 + inside - 2 * share) * self._reach[0, cell]
        return [before, inside * (2 * share - inside) * self._reach[1, cell]]

    def at(self, points: Floats, side: Any = "right") -> Any:
        cell = self._cells(points, side)
        before, after = self._pulls(points, cell)
        shares = np.column_stack([before, 1 - before - after, after])
        columns = self.middles[cell, None] + np.arange(-1, 2)
        # An end of x has a value of its own, whichever side is asked for.
        columns[points == self.knots[0], 0] = 0
        columns[points == self.knots[-1], 2] = len(self.grid) - 1
        entries = shares.ravel(), columns.ravel(), 3 * np.arange(len(cell) + 1)
        matrix = sparse.csr_array(entries, shape=(len(cell), len(self.grid)))
        matrix.eliminate_zeros()
        return matrix

    def _on_pieces(self, cuts: Floats, weight: Weight | None) -> tuple[Ints, Floats]:
        cell = self._cells(cuts[:-1], "right")

        def terms(x: Floats, piece: Ints) -> list[Floats]:
            height = np.ones(x.shape) if weight is None else weight(x)
            return [height, *(height * pull for pull in self._pulls(x, cell[piece]))]

        if weight is None and self.distribution.scipy is None:
            pulls = self._pulls(cuts[:-1] + np.diff(cuts) * _GAUSS, cell)
            total, before, after = 1.0, *((pull[0] + pull[1]) / 2 for pull in pulls)
        else:
            found = self.distribution.averages(cuts, terms)
            # Where a tail has no finite mean, the model holds the spline level.
            total, before, after = np.where(np.isfinite(found), found, 0)
        columns = self.middles[cell] + np.arange(-1, 2)[:, None]
        return columns, np.array([before, total - before - after, after])

    def samples(self, values: Floats) -> tuple[Floats, Floats]:
        cells, widths = np.arange(len(self.knots) - 1), np.diff(self.knots)
        columns = self.middles + np.arange(-1, 2)[:, None]
        before, own, after = values.reshape(len(values), -1)[columns]
        sags = self._reach[0, :, None] * (before - own) + self._reach[1, :, None] * (after - own)
        spread = np.subtract(*np.quantile(values, [0.9, 0.1])) or 1.0
        counts = np.sqrt(np.abs(sags).max(axis=1) / (4 * _SAG * spread))
        counts = np.clip(np.ceil(counts), 1, _MOST_SAMPLES).astype(int)
        cell = np.repeat(cells, counts)
        steps = np.arange(len(cell)) - np.repeat(np.cumsum(counts) - counts, counts)
        x = np.append(self.knots[cell] + widths[cell] * steps / counts[cell], self.knots[-1])
        y = self.at(x) @ values
        # A jump adds its other side: before the value there, except at the first knot.
        first = self.grid.searchsorted(self.jumps) + (self.jumps == self.knots[0])
        places = x.searchsorted(self.jumps) + (self.jumps == self.knots[0])
        return np.insert(x, places, self.jumps), np.insert(y, places, values[first], axis=0)
