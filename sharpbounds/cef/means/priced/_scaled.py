"""A grid and its limits, in units where the body of x runs from 0 to 1 and the means span 1."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...._base import Floats, Ints
from ...data import Bins
from ...grid import Grid, Spline
from ._kernel import Cells


@dataclass(frozen=True, eq=False)
class Scaled:
    """`centre` and `spread` are the outcome's units."""

    grid: Grid
    bins: Bins
    centre: float
    spread: float

    @cached_property
    def basis(self) -> Spline:
        basis = self.grid.inner
        assert isinstance(basis, Spline)
        return basis

    @cached_property
    def knots(self) -> Floats:
        """Those of the splines, which leave out the far end of a tail."""
        return self.placed(self.basis.knots)

    @cached_property
    def tails(self) -> tuple[int, int]:
        """Whether each end of x lies so far out that a spline is a line on the way there."""
        return int(self.grid._is_long(0)), int(self.grid._is_long(-1))

    @property
    def body(self) -> slice:
        """The grid's cells that are not tails."""
        return slice(self.tails[0], self.tails[0] + len(self.knots) - 1)

    @cached_property
    def cells(self) -> Cells:
        knots = self.grid.knots
        return Cells.of(self.basis.distribution, knots, self.placed(knots), self.length)

    @cached_property
    def limits(self) -> tuple[Any, Any, Any]:
        """On y, y′ and y″. The last is None if there is none."""
        said, unit = self.grid.needs.limits, self.length / self.spread
        values = tuple((np.array(said.values) - self.centre) / self.spread)
        bends = tuple(np.array(self.grid.needs.bends) * unit * self.length)
        return values, tuple(np.array(said.slopes) * unit), bends if said.curvatures else None

    @cached_property
    def caps(self) -> tuple[Floats, Floats]:
        """Axes (side, cell): the strictest limits on y″ within each cell, and the loosest."""
        said = self.grid.needs.limits
        if not said.varies:
            return (np.array(self.limits[2])[:, None],) * 2
        low, high = np.array(said.curvature_at(self.basis.probes)) * self.length**2 / self.spread
        return np.array([low.max(1), high.min(1)]), np.array([low.min(1), high.max(1)])

    @property
    def side(self) -> int:
        """1 if y″ need only be positive, -1 if only negative, and otherwise 0."""
        low, high = self.limits[2] or (0, 0)
        return int(np.isinf(high)) - int(np.isinf(low))

    @property
    def can_split(self) -> Any:
        """For each cell. In a very thin one at an end, a spike would be lost in the rounding."""
        result = np.ones(len(self.cells.centres), dtype=bool)
        is_wide = np.diff(self.cells.knots)[[0, -1]] > 0.005 * abs(self.side)
        result[[0, -1]] = is_wide & np.logical_not(self.tails)
        return result

    @cached_property
    def tilt(self) -> tuple[float, float]:
        """A gradient weighs y by the first of these, times x less the second."""
        if not self.grid.needs.weights:
            return 0.0, 0.0
        mean, variance = self.basis.distribution.moments
        return self.length * (12 / variance) ** 0.5, (mean - self._span[0]) / self.length

    @property
    def target_units(self) -> tuple[float, float]:
        """The target's own value at 0, and its change from 0 to 1."""
        if self.tilt[0]:
            return 0, self.spread * self.tilt[0] / 12 / self.length
        return self.centre, self.spread

    @cached_property
    def steepest(self) -> float:
        """The most that a slope can be at a tail, along which the function must stay in range."""
        width, slope = np.ptp(self.limits[0]), np.abs(self.limits[1]).max()
        return float(np.fmin(slope, np.sqrt(2 * self._cap * width) + width / 50))

    @cached_property
    def departures(self) -> dict[int, Floats]:
        """For each tail, how far a function can leave a line: times dF, and times the tilt too."""

        def most(k: int, x: Floats, _: Ints) -> list[Floats]:
            x = (x - self._span[0]) / self.length
            away = np.abs(x - self.knots[k]) + 1e-99
            moved = np.minimum(self._cap * away / 2, 2 * self.steepest) * away
            return [moved, moved * self.tilt[0] * np.abs(x - self.tilt[1])]

        of_x, ends = self.basis.distribution, {0: self.grid.knots[:2], -1: self.grid.knots[-2:]}
        return {
            k: of_x.masses(cuts) * of_x.averages(cuts, partial(most, k))[:, 0]
            for k, cuts in ends.items()
            if self.tails[k]
        }

    def placed(self, x: Any) -> Floats:
        """x in these units. All of a tail is put one unit beyond its first knot."""
        inside = np.clip(x, *self.basis.knots[[0, -1]])
        beyond = np.greater(x, inside) * self.tails[1] - np.less(x, inside) * self.tails[0]
        return np.asarray((inside - self._span[0]) / self.length + beyond)

    @property
    def length(self) -> float:
        return self._span[1] - self._span[0]

    @cached_property
    def _span(self) -> tuple[float, float]:
        return self.grid.needs.distribution.span(self.grid.needs.edges)

    @property
    def _cap(self) -> float:
        return float(np.abs(self.limits[2] or np.inf).max())
