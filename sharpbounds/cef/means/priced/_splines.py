"""Splines under constant limits, as a small program.

Its columns are the slopes, the few values that a range can hold, and the errors in the bins' means.
In its units the body of x runs from 0 to 1, and the means spread over 1.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...._base import Floats, Ints
from ....extend import Affine, Program, differences
from ...data import Bins
from ...grid import Grid, Spline
from ._kernel import Cells

# Beyond this much probability in a tail, a solver cannot tell where the function is pinned.
_SEEN = 1e-4


@dataclass(frozen=True, eq=False)
class Splines:
    """`centre` and `spread` are the outcome's units.

    Attributes:
        pins: For each cell in which the function is known: its first knot, and its two slopes.
    """

    grid: Grid
    bins: Bins
    centre: float
    spread: float
    pins: Floats = field(default_factory=lambda: np.empty((3, 0)))

    @cached_property
    def basis(self) -> Spline:
        basis = self.grid.inner
        assert isinstance(basis, Spline)
        return basis

    @cached_property
    def knots(self) -> Floats:
        return self.placed(self.basis.knots)

    @cached_property
    def tails(self) -> tuple[int, int]:
        """Whether each end of x lies so far out that the spline is a line on the way there."""
        return int(self.grid._is_long(0)), int(self.grid._is_long(-1))

    @property
    def body(self) -> slice:
        """The grid's cells that are not tails."""
        return slice(self.tails[0], self.tails[0] + len(self.knots) - 1)

    @cached_property
    def cells(self) -> Cells:
        knots = self.grid.knots
        return Cells.of(self.basis.distribution, knots, self.placed(knots), self._length)

    @cached_property
    def is_jump(self) -> Any:
        """For each slope. A convex function can jump at an end, and that column is the height."""
        return np.diff(self.basis.grid) == 0

    @cached_property
    def runs(self) -> Floats:
        """The distance that each slope covers, from one control point to the next."""
        return np.diff(self.basis.grid) / self._length + self.is_jump

    @cached_property
    def held(self) -> Ints:
        """The control points that are columns. A monotone function has its extremes at the ends."""
        said, last = self.grid.needs.limits, len(self.runs)
        if np.isinf(said.values).all():
            return np.zeros(1, dtype=np.intp)
        return np.array([0, last]) if said.direction else np.arange(last + 1)

    @cached_property
    def errors(self) -> slice:
        """Their columns."""
        first = len(self.runs) + len(self.held)
        return slice(first, first + int(np.count_nonzero(~np.isnan(self.bins.means))))

    @cached_property
    def pinned(self) -> Ints:
        """The columns of the slopes in `pins`."""
        return self._slopes_in(self.basis.knots.searchsorted(self.pins[0]))

    @cached_property
    def limits(self) -> tuple[Any, Any, Any]:
        """On y, y′ and y″. The last is None if there is none."""
        said, unit = self.grid.needs.limits, self._length / self.spread
        values = tuple((np.array(said.values) - self.centre) / self.spread)
        bends = tuple(np.ravel(said.curvature_at(np.zeros(1))) * unit * self._length)
        return values, tuple(np.array(said.slopes) * unit), bends if said.curvatures else None

    @cached_property
    def is_known(self) -> Any:
        """For each cell, whether it is pinned."""
        return np.isin(self.basis.knots[:-1], self.pins[0])

    @property
    def is_one_sided(self) -> bool:
        return bool(np.isinf(self.limits[2] or 0).any())

    @property
    def can_split(self) -> Any:
        """For each cell. In a very thin one at an end, a spike would be lost in the rounding."""
        result = np.ones(len(self.cells.centres), dtype=bool)
        result[[0, -1]] = np.diff(self.cells.knots)[[0, -1]] > 0.005 * self.is_one_sided
        return result

    @cached_property
    def tilt(self) -> tuple[float, float]:
        """A gradient weighs y by the first of these times x less the second."""
        for mean, variance in self.grid.needs.weights:  # type: ignore[misc]
            return self._length * (12 / variance) ** 0.5, (mean - self._span[0]) / self._length
        return 0.0, 0.0

    @cached_property
    def departures(self) -> dict[int, Floats]:
        """For each long tail, how far a function can leave a line: times dF, and times the tilt."""
        cap, found = np.abs(self.limits[2] or np.inf).max(), {}

        def most(x: Floats, k: int) -> list[Floats]:
            x = (x - self._span[0]) / self._length
            away = np.abs(x - self.knots[k]) + 1e-99
            moved = np.minimum(cap * away / 2, 2 * self._steepest) * away
            return [moved, moved * self.tilt[0] * np.abs(x - self.tilt[1])]

        for k, cuts in ((0, self.grid.knots[:2]), (-1, self.grid.knots[-2:])):
            if self.tails[k]:
                averages = self.basis.distribution.averages(cuts, lambda x, _, k=k: most(x, k))  # type: ignore[misc]
                found[k] = self.masses(cuts) * averages[:, 0]
        return found

    @cached_property
    def restricted(self) -> Program:
        """The restrictions alone, with free errors. Its columns' limits hold for any function."""
        (values, _, bends), count, held = self.limits, len(self.runs), self.held
        sizes = len(held), self.errors.stop - self.errors.start
        others = np.repeat([values, (-np.inf, np.inf)], sizes, axis=0).T
        program, index = Program.box(*np.hstack([self.slope_limits, others])), np.arange(count)
        if len(held) > 1:
            # Each held value is the one before it, plus the rises between them.
            into, links = held.searchsorted(index, "right") - 1, np.arange(len(held) - 1)
            columns = np.concatenate([index, count + links, count + links + 1])
            terms = np.append(self.runs, np.repeat([1, -1], len(links)))
            entries = terms, (np.concatenate([into, links, links]), columns)
            program = program.with_rows(Affine.linear(sparse.csr_array(entries)), 0, 0)
        if bends is None:
            return program
        is_free = ~(self.is_jump[1:] | self.is_jump[:-1] | np.isin(index[:-1], self.pinned[0]))
        turns = Affine.linear(differences(index[1:][is_free], index[:-1][is_free], program.columns))
        widths = 1 if self.is_one_sided else np.diff(self.knots)[is_free]
        return program.with_rows(turns, bends[0] * widths, bends[1] * widths)

    def with_errors(self, errors: Floats | float = 0.0, band: Floats | float = 0.0) -> Program:
        """It also keeps the line in a long tail from leaving the range."""
        lower, upper = self.restricted.lower.copy(), self.restricted.upper.copy()
        lower[self.errors], upper[self.errors] = errors - band, errors + band
        for k, column, outwards in ((0, 0, -1), (-1, len(self.runs) - 1, 1)):
            low, high = np.isfinite(self.limits[0])[::outwards] & bool(self.tails[k])
            lower[column] = max(lower[column], 0) if low else lower[column]
            upper[column] = min(upper[column], 0) if high else upper[column]
        return self.restricted.replace(lower=lower, upper=upper)

    def equations(self, edges: Floats, means: Floats) -> tuple[Floats, Floats]:
        """Dense rows that define the errors, and their values. Each ties a bin to the last."""
        seen = ~np.isnan(means)
        rows = self._on_columns(self.basis.means(edges)[seen])
        rows[:, self.errors] = -np.eye(len(rows))
        rows[1:] = np.diff(rows, axis=0)
        rows[np.abs(rows) < 1e-14] = 0
        return rows, np.diff((means[seen] - self.centre) / self.spread, prepend=0)

    def program(self, errors: Floats | float = 0.0, band: Floats | float = np.inf) -> Program:
        """The whole of it, with errors within `band` of these."""
        rows, values = self.equations(self.bins.edges, self.bins.means)
        return self.with_errors(errors, band).with_rows(Affine.linear(rows), values, values)

    def target(self, entries: Ints) -> Floats:
        """Dense rows, in `target_units`."""
        match self.grid.needs.plain:
            case ("at", _, *points):
                rows = self.basis.at(np.array(points)[entries]).toarray()
            case ("mean", a, b):
                rows = self.basis.means(np.array([a, b]))
            case _:
                (weight,) = self.grid.needs.weights
                rows = self.basis.weighted(weight)[0][None] * self.spread / self.target_units[1]
        return self._on_columns(rows)

    @property
    def target_units(self) -> tuple[float, float]:
        """The target's own value at 0, and its change from 0 to 1."""
        if self.tilt[0]:
            return 0, self.spread * self.tilt[0] / 12 / self._length
        return self.centre, self.spread

    def pinned_at(self, point: Floats, is_chosen: Any) -> Splines:
        """The splines that have a point's slopes in some of the bins that have a mean."""
        chosen, starts = (
            np.flatnonzero(~np.isnan(self.bins.means))[is_chosen],
            self.basis.knots[:-1],
        )
        is_pinned = np.isin(self.bins.edges.searchsorted(starts, "right") - 1, chosen)
        masses = self.masses(self.grid.knots)
        is_seen = np.minimum(masses.cumsum(), masses[::-1].cumsum()[::-1]) > _SEEN
        cells = np.flatnonzero(is_pinned & (is_seen[self.body] | (not point.any())))
        return replace(self, pins=np.vstack([starts[cells], point[self._slopes_in(cells)]]))

    def values(self, points: Floats) -> Floats:
        """Axes (point, control point), in the outcome's units."""
        count = len(self.runs)
        rises = np.column_stack([points[:, count], points[:, :count] * self.runs])
        return np.asarray(self.centre + self.spread * rises.cumsum(axis=1))

    def placed(self, x: Any) -> Floats:
        """x in the program's units. All of a long tail is put one unit beyond its first knot."""
        (start, _), (first, last) = self._span, self.basis.knots[[0, -1]]
        inside = np.clip(x, first, last)
        return np.asarray(
            (inside - start) / self._length + np.sign(x - inside) * self._is_beyond(x)
        )

    def masses(self, cuts: Any) -> Floats:
        cuts = np.asarray(cuts)
        return np.asarray(self.basis.distribution.mass(cuts[..., :-1], cuts[..., 1:]))

    def _is_beyond(self, x: Any) -> Any:
        return np.where(np.less(x, self.basis.knots[0]), *self.tails)

    @cached_property
    def _span(self) -> tuple[float, float]:
        return self.grid.needs.distribution.span(self.grid.needs.edges)

    @property
    def _length(self) -> float:
        return self._span[1] - self._span[0]

    @cached_property
    def _steepest(self) -> float:
        """In a long tail. A function within a range must be able to level off."""
        values, slopes, bends = self.limits
        width, cap = np.ptp(values), np.abs(bends or np.inf).max()
        return float(np.fmin(np.abs(slopes).max(), np.sqrt(2 * cap * width) + width / 50))

    @cached_property
    def slope_limits(self) -> Floats:
        (_, slopes, bends), real = self.limits, np.flatnonzero(~self.is_jump)
        limits = np.repeat(np.c_[list(slopes)], len(self.runs), axis=1)
        if self.is_one_sided:
            # Its least and greatest slopes are at the ends. A jump goes the way that it bends.
            side, free = int(np.isinf(bends[1])), np.c_[[-np.inf, np.inf]]
            limits = np.where(
                np.arange(len(self.runs)) == real[[[side - 1], [-side]]], limits, free
            )
            for k, way in ((0, 1 - side), (-1, side)):
                if self.is_jump[k]:
                    limits[:, k] = np.where((np.arange(2) == way) & np.isinf(slopes), slopes, 0)
        for k in np.compress(self.tails, [0, -1]):
            limits[:, k] = np.clip(limits[:, k], -self._steepest, self._steepest)
        limits[:, self.pinned] = self.pins[1:]
        return limits

    def _slopes_in(self, cells: Ints) -> Ints:
        return np.subtract.outer(self.basis.middles[cells], [1, 0]).T

    def _on_columns(self, rows: Floats) -> Floats:
        """Rows on the control points, as rows on the slopes and the first value."""
        beyond, count = rows[:, ::-1].cumsum(axis=1)[:, ::-1], len(self.runs)
        result = np.zeros((len(rows), self.errors.stop))
        result[:, :count], result[:, count] = beyond[:, 1:] * self.runs, beyond[:, 0]
        return result
