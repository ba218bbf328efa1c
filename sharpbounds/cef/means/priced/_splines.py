"""Splines on a uniform x, as a small program.

Its columns are the slopes, the few values that a range can hold, and the errors in the bins' means.
In its units x runs from 0 to 1, and the means spread over 1.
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
    def runs(self) -> Floats:
        """The distance that each slope covers, from one control point to the next."""
        return np.diff(self.basis.grid) / self._length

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
    def restricted(self) -> Program:
        """The restrictions alone, with free errors."""
        (values, slopes, bends), count, held = self.limits, len(self.runs), self.held
        sizes = count, len(held), self.errors.stop - self.errors.start
        lower, upper = np.repeat([slopes, values, (-np.inf, np.inf)], sizes, axis=0).T
        lower[self.pinned] = upper[self.pinned] = self.pins[1:]
        program, index = Program.box(lower, upper), np.arange(count)
        if len(held) > 1:
            # Each held value is the one before it, plus the rises between them.
            into, links = held.searchsorted(index, "right") - 1, np.arange(len(held) - 1)
            columns = np.concatenate([index, count + links, count + links + 1])
            terms = np.append(self.runs, np.repeat([1, -1], len(links)))
            entries = terms, (np.concatenate([into, links, links]), columns)
            program = program.with_rows(Affine.linear(sparse.csr_array(entries)), 0, 0)
        if bends is None:
            return program
        free = np.delete(index[:-1], self.pinned[0])
        turns = Affine.linear(differences(free + 1, free, program.columns))
        return program.with_rows(turns, *np.outer(bends, np.diff(self.knots)[free]))

    def with_errors(self, errors: Floats | float = 0.0, band: float = 0.0) -> Program:
        lower, upper = self.restricted.lower.copy(), self.restricted.upper.copy()
        lower[self.errors], upper[self.errors] = errors - band, errors + band
        return self.restricted.replace(lower=lower, upper=upper)

    def equations(self, edges: Floats, means: Floats) -> tuple[Floats, Floats]:
        """Dense rows that define the errors, and their values. Each ties a bin to the last."""
        seen = ~np.isnan(means)
        rows = self._on_columns(self.basis.means(edges)[seen])
        rows[:, self.errors] = -np.eye(len(rows))
        rows[1:] = np.diff(rows, axis=0)
        rows[np.abs(rows) < 1e-14] = 0
        return rows, np.diff((means[seen] - self.centre) / self.spread, prepend=0)

    def program(self, errors: Floats | float = 0.0, band: float = np.inf) -> Program:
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
                rows = self.basis.weighted(lambda x: 12 * self.placed(x) - 6)[0][None]
        return self._on_columns(rows)

    @property
    def target_units(self) -> tuple[float, float]:
        """The target's own value at 0, and its change from 0 to 1."""
        is_slope = bool(self.grid.needs.weights)
        return (0, self.spread / self._length) if is_slope else (self.centre, self.spread)

    def pinned_at(self, point: Floats, is_chosen: Any) -> Splines:
        """The splines that have a point's slopes in some of the bins that have a mean."""
        chosen, starts = (
            np.flatnonzero(~np.isnan(self.bins.means))[is_chosen],
            self.basis.knots[:-1],
        )
        cells = np.flatnonzero(np.isin(self.bins.edges.searchsorted(starts, "right") - 1, chosen))
        return replace(self, pins=np.vstack([starts[cells], point[self._slopes_in(cells)]]))

    def values(self, points: Floats) -> Floats:
        """Axes (point, control point), in the outcome's units."""
        count = len(self.runs)
        rises = np.column_stack([points[:, count], points[:, :count] * self.runs])
        return np.asarray(self.centre + self.spread * rises.cumsum(axis=1))

    def placed(self, x: Any) -> Floats:
        result: Floats = (np.asarray(x) - self.grid.knots[0]) / self._length
        return result

    @property
    def _length(self) -> float:
        return float(self.grid.knots[-1] - self.grid.knots[0])

    def _slopes_in(self, cells: Ints) -> Ints:
        return np.subtract.outer(self.basis.middles[cells], [1, 0]).T

    def _on_columns(self, rows: Floats) -> Floats:
        """Rows on the control points, as rows on the slopes and the first value."""
        beyond, count = rows[:, ::-1].cumsum(axis=1)[:, ::-1], len(self.runs)
        result = np.zeros((len(rows), self.errors.stop))
        result[:, :count], result[:, count] = beyond[:, 1:] * self.runs, beyond[:, 0]
        return result
