"""A function of x as a finite vector of values, with its slopes and second differences."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from ..._base import Floats, Ints
from ...extend import differences
from ..data import Distribution

Weight = Callable[[Floats], Floats]

# The outermost cells count for at least this probability, lest a solver drop what they can hide.
THINNEST = 1e-13
# Where a limit that varies is looked at, as shares of a cell.
_PROBES = np.concatenate([[1e-7], np.arange(1, 16) / 16, [1 - 1e-7]])


@dataclass(frozen=True, eq=False)
class Differences:
    """Divided differences of one order.

    Attributes:
        rows: They give the differences from those of the order below.
        starts: Where the stretch of x behind each one starts.
        stops: Where it stops.
        is_sudden: Which are jumps or corners. Any finite limit holds those to a sign.
    """

    rows: Any
    starts: Floats
    stops: Floats
    is_sudden: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Basis(ABC):
    """The first and last of `knots` are the ends of x, and may be infinite."""

    distribution: Distribution
    knots: Floats

    @property
    @abstractmethod
    def grid(self) -> Floats:
        """Where each value stands, in order. A line's values are its heights there."""

    @property
    @abstractmethod
    def _variances(self) -> Floats:
        """How far each value of x² lies above the square of its place on the grid."""

    @property
    @abstractmethod
    def supports(self) -> tuple[Floats, Floats]:
        """Where the stretch of x behind each value starts and stops."""

    @abstractmethod
    def at(self, points: Floats, side: Any = "right") -> Any:
        """A sparse matrix that gives the function at `points`: at a jump, from `side`."""

    @abstractmethod
    def _on_pieces(self, cuts: Floats, weight: Weight | None) -> tuple[Ints, Floats]:
        """The mean of weight · Y on pieces that no knot splits, as columns and coefficients."""

    @abstractmethod
    def _spread_limit(self, most: Floats, least: Floats) -> Floats:
        """The limit on each second difference, from the most and least allowed in each cell."""

    @abstractmethod
    def samples(self, values: Floats) -> tuple[Floats, Floats]:
        """Points to join with straight lines, and the function there. `values` may be a matrix."""

    def curve(self, values: Floats) -> pd.Series[float]:
        x, y = self.samples(values)
        return pd.Series(y, index=pd.Index(x, name="x"), name="y")

    def means(self, cuts: Floats, weight: Weight | None = None) -> Floats:
        """Dense rows that give the mean of weight · Y between consecutive `cuts`."""
        cuts = np.minimum(
            np.maximum(cuts, self.distribution.support[0]), self.distribution.support[1]
        )
        pieces = np.union1d(cuts, self.knots[(self.knots > cuts[0]) & (self.knots < cuts[-1])])
        row, size = cuts.searchsorted(pieces[:-1], "right") - 1, len(self.grid)
        masses = self.distribution.masses(pieces)
        totals = np.bincount(row, masses)[row]
        for k in (0, -1):
            if pieces[k] == self.distribution.support[k] and totals[k] > 1e-6:
                masses[k] = max(masses[k], THINNEST)
        columns, shares = self._on_pieces(pieces, weight)
        entries = (row * size + columns).ravel(), (shares * masses / totals).ravel()
        return np.bincount(*entries, (len(cuts) - 1) * size).reshape(-1, size)  # type: ignore[return-value]

    @cached_property
    def masses(self) -> Floats:
        """The probability that each value carries."""
        row: Floats = self.means(np.array(self.distribution.support))[0]
        return row

    def weighted(self, weight: Weight) -> tuple[Floats, float]:
        """The row that gives E(weight · Y), and the most that it can miss where |Y| ≤ 1."""
        return self.means(np.array(self.distribution.support), weight)[0], 0.0

    @cached_property
    def typical_width(self) -> float:
        widths = np.diff(self.knots)
        finite = np.sort(widths[np.isfinite(widths)])
        return float(finite[3 * len(finite) // 4]) if len(finite) else 1.0

    @cached_property
    def widths(self) -> Floats:
        """The distance between neighbouring values. At a jump it is tiny, and not zero."""
        return np.maximum(np.diff(self.grid), self._tiny)

    @property
    def inner_jumps(self) -> Floats:
        """Where the function has two values, but for the ends of x."""
        twice = self.grid[1:][np.diff(self.grid) == 0]
        return np.asarray(twice[(twice > self.knots[0]) & (twice < self.knots[-1])])

    @cached_property
    def slopes(self) -> Differences:
        index, (starts, stops) = np.arange(len(self.grid)), self.supports
        rows = differences(index[1:], index[:-1], len(index))
        rows.data /= np.repeat(self.widths, 2)
        return Differences(rows, starts[:-1], stops[1:], self.widths <= self._tiny)

    @cached_property
    def bends(self) -> Differences:
        """Each is 1 for x² / 2. A jump bends one way as it starts, and back as it ends."""
        slopes = self.slopes
        real, jumps = np.flatnonzero(~slopes.is_sudden), np.flatnonzero(slopes.is_sudden)
        before, after = real[:-1], real[1:]
        # The slope of x² / 2, less the grid point at which that slope starts.
        ahead = self.widths / 2 + np.diff(self._variances) / (2 * self.widths)
        runs = self.grid[after] - self.grid[before] + ahead[after] - ahead[before]
        is_corner = runs <= 100 * self._tiny
        turns = differences(after, before, len(ahead))
        turns.data /= np.repeat(np.maximum(runs, self._tiny), 2)
        up, down = jumps[jumps > real.min(initial=len(ahead))], jumps[jumps < real.max(initial=0)]
        ends = np.append(up, down)
        signs = np.repeat([1.0, -1.0], [len(up), len(down)]) / self.typical_width
        steps = sparse.csr_array((signs, ends, np.arange(len(ends) + 1)), (len(ends), len(ahead)))
        starts, stops = self._behind(before, after)
        return Differences(
            sparse.vstack([turns, steps], "csr") if len(ends) else turns,
            np.append(np.where(is_corner, self.grid[after], starts), self.grid[ends]),
            np.append(np.where(is_corner, self.grid[after], stops), self.grid[ends]),
            np.append(is_corner, np.ones(len(ends), dtype=bool)),
        )

    def _behind(self, before: Ints, after: Ints) -> tuple[Floats, Floats]:
        """The stretch of x behind the change from each slope `before` to that `after` it."""
        return self.slopes.starts[before], self.slopes.stops[after]

    @property
    def probes(self) -> Floats:
        """Axes (cell, probe): where a limit that varies is looked at."""
        left, right, reach = self.knots[:-1, None], self.knots[1:, None], 1e4 * self.typical_width
        start = np.where(np.isinf(left), right - reach, left)
        stop = np.where(np.isinf(right), start + reach, right)
        return np.asarray(start + (stop - start) * _PROBES)

    def ceiling(self, limit: Weight) -> Floats:
        """What Y″ ≤ limit(x) says of each second difference."""
        seen, bends = limit(self.probes), self.bends
        result = self._spread_limit(seen.max(axis=1), seen.min(axis=1))
        if bends.is_sudden.any():
            near = bends.starts[bends.is_sudden, None] + 1e-7 * self.typical_width * np.arange(
                -1, 2
            )
            result[bends.is_sudden] = limit(np.clip(near, *self.knots[[0, -1]])).max(axis=1)
        return result

    @property
    def _tiny(self) -> float:
        return 1e-11 * self.typical_width
