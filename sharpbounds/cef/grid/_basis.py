"""A function of x as a finite vector: steps on cells, or straight lines between nodes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from sharpbounds_solvers import Affine

from ..._base import Floats, Ints
from ..data import Distribution

Weight = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Basis(ABC):
    law: Distribution
    knots: Floats

    @property
    @abstractmethod
    def grid(self) -> Floats:
        """Where each value stands, in order."""

    @abstractmethod
    def at(self, points: Floats, side: Any = "right") -> Any:
        """A sparse matrix that gives the function at `points`: at a jump, from `side`."""

    @abstractmethod
    def _scatter(self, cuts: Floats, weight: Weight | None) -> tuple[Ints, Ints, Floats]:
        """∫ weight · Y dF on pieces that no knot splits, as (piece, value, coefficient)."""

    @abstractmethod
    def curve(self, values: Floats) -> pd.Series[float]:
        """The function, as points to join with straight lines."""

    def same_as(self, other: Basis) -> bool:
        return (
            type(self) is type(other)
            and self.law == other.law
            and np.array_equal(self.knots, other.knots)
            and np.array_equal(self.grid, other.grid)
        )

    def integrals(self, cuts: Floats, weight: Weight | None = None) -> Floats:
        """Dense rows that give ∫ weight · Y dF between consecutive `cuts`. None is rounded."""
        inside = self.knots[(self.knots > cuts[0]) & (self.knots < cuts[-1])]
        pieces = np.union1d(cuts, inside)
        piece, column, value = self._scatter(pieces, weight)
        row, size = cuts.searchsorted(pieces[:-1], "right")[piece] - 1, len(self.grid)
        result: Floats = np.bincount(row * size + column, value, (len(cuts) - 1) * size)  # type: ignore[assignment]
        return result.reshape(-1, size)

    def means(self, cuts: Floats) -> Floats:
        """Dense rows that give the mean of Y between consecutive `cuts`."""
        rows = self.integrals(cuts)
        result: Floats = rows / rows.sum(axis=1, keepdims=True)
        return result

    def _weighted_masses(self, cuts: Floats, weight: Weight | None) -> Floats:
        if weight is None:
            return self.law.masses(cuts)
        return self.law.integrals(cuts, lambda x, _: weight(x))


@dataclass(frozen=True, eq=False)
class Steps(Basis):
    """One value on each cell between knots, and one of no weight at each of `points`.

    A point's value lies between those of the cells beside it in a monotone function, so its lower
    end comes from one side and its upper end from the other.
    """

    points: Floats

    @cached_property
    def cell_columns(self) -> Ints:
        return np.arange(len(self.knots) - 1) + self.points.searchsorted(self.knots[:-1], "right")

    @cached_property
    def point_columns(self) -> Ints:
        return np.arange(len(self.points)) + self.knots.searchsorted(self.points)

    @cached_property
    def grid(self) -> Floats:
        left, right = self.knots[:-1], self.knots[1:]
        with np.errstate(invalid="ignore"):
            middle, median = (left + right) / 2, self.law.within(left, right, 0.5)
        result = np.empty(len(left) + len(self.points))
        result[self.cell_columns] = np.where((median > left) & (median < right), median, middle)
        result[self.point_columns] = self.points
        return result

    def at(self, points: Floats, side: Any = "right") -> Any:
        cell = np.clip(self.knots.searchsorted(points, side) - 1, 0, len(self.knots) - 2)
        columns, own = self.cell_columns[cell], np.isin(points, self.points)
        columns[own] = self.point_columns[self.points.searchsorted(points[own])]
        return Affine.of_columns(columns, len(self.grid)).matrix

    def _scatter(self, cuts: Floats, weight: Weight | None) -> tuple[Ints, Ints, Floats]:
        columns = self.cell_columns[self.knots.searchsorted(cuts[:-1], "right") - 1]
        return np.arange(len(columns)), columns, self._weighted_masses(cuts, weight)

    def supports(self) -> tuple[Floats, Floats]:
        """Where the cell behind each value starts and stops. A point does both at once."""
        ends = np.empty((2, len(self.grid)))
        ends[:, self.cell_columns] = self.knots[:-1], self.knots[1:]
        ends[:, self.point_columns] = self.points
        return ends[0], ends[1]

    def corners(self) -> tuple[Floats, Ints]:
        """Both ends of each cell, and each point, in order; with the column of each."""
        columns = np.concatenate([self.cell_columns, self.cell_columns, self.point_columns])
        x = np.concatenate([self.knots[:-1], self.knots[1:], self.points])
        order = np.lexsort((x, columns))
        return x[order], columns[order]

    def curve(self, values: Floats) -> pd.Series[float]:
        x, columns = self.corners()
        return pd.Series(values[columns], index=pd.Index(x, name="x"), name="y")


@dataclass(frozen=True, eq=False)
class Lines(Basis):
    """One value at each knot. A knot is repeated where the function may jump.

    Past the last knot, where an infinite tail has almost no probability left, it is flat.
    """

    @property
    def grid(self) -> Floats:
        return self.knots

    def at(self, points: Floats, side: Any = "right") -> Any:
        left = self._segments(points, side)
        share = self._share(points, left)
        # Only at a repeated first or last knot is the segment empty.
        share[np.isnan(share)] = side == "right"
        columns = np.column_stack([left, left + 1]).ravel()
        entries = (
            np.column_stack([1 - share, share]).ravel(),
            columns,
            2 * np.arange(len(left) + 1),
        )
        matrix = sparse.csr_array(entries, shape=(len(left), len(self.knots)))
        matrix.eliminate_zeros()
        return matrix

    def _scatter(self, cuts: Floats, weight: Weight | None) -> tuple[Ints, Ints, Floats]:
        left, total = self._segments(cuts[:-1], "right"), self._weighted_masses(cuts, weight)
        if weight is None and self.law.distribution is None:
            on_right = total * self._share((cuts[:-1] + cuts[1:]) / 2, left)
        else:
            on_right = self.law.integrals(
                cuts, lambda x, i: self._share(x, left[i]) * (1 if weight is None else weight(x))
            )
        pieces = np.tile(np.arange(len(left)), 2)
        return pieces, np.append(left, left + 1), np.append(total - on_right, on_right)

    def curve(self, values: Floats) -> pd.Series[float]:
        return pd.Series(values, index=pd.Index(self.knots, name="x"), name="y")

    def _segments(self, points: Floats, side: Any) -> Ints:
        found = self.knots.searchsorted(points, side) - 1
        result: Ints = np.minimum(np.maximum(found, 0), len(self.knots) - 2)
        return result

    def _share(self, points: Floats, left: Ints) -> Floats:
        with np.errstate(invalid="ignore"):
            share = (points - self.knots[left]) / (self.knots[left + 1] - self.knots[left])
        return np.minimum(np.maximum(share, 0), 1)
