"""Splines under constant limits, as a small program.

Its columns are the slopes, the few values that a range can hold, and the errors in the bins' means.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...._base import Floats, Ints
from ....extend import Affine, Program, differences
from ._scaled import Scaled

# With less probability than this beyond it, a solver cannot tell where the function is pinned.
_SEEN = 1e-4


@dataclass(frozen=True, eq=False)
class Splines(Scaled):
    """`pins` holds, for each cell in which the function is known, its first knot and two slopes."""

    pins: Floats = field(default_factory=lambda: np.empty((3, 0)))

    @cached_property
    def is_jump(self) -> Any:
        """For each slope: whether it is a jump's height, at a break or a convex function's end."""
        return np.diff(self.basis.grid) == 0

    @cached_property
    def runs(self) -> Floats:
        """The distance that each slope covers, from one control point to the next."""
        return np.where(self.is_jump, 1, np.diff(self.basis.grid) / self.length)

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
    def is_known(self) -> Any:
        """For each cell, whether it is pinned."""
        return np.isin(self.basis.knots[:-1], self.pins[0])

    @cached_property
    def slope_limits(self) -> Floats:
        slopes, count = np.array(self.limits[1]), len(self.runs)
        limits = np.where(self.is_jump & np.isfinite(slopes[:, None]), 0, slopes[:, None])
        if self.side:
            # The least and the greatest slope are at the ends. A jump goes the way of the bend.
            ends, free = np.flatnonzero(~self.is_jump)[[0, -1]], np.array([[-np.inf], [np.inf]])
            limits = np.where(np.arange(count) == ends[:: self.side, None], limits, free)
            for k, way in ((0, -self.side), (-1, self.side)):
                if self.is_jump[k]:
                    limits[:, k] = np.where(slopes == way * np.inf, slopes, 0)
        for k in (k for k in (0, -1) if self.tails[k]):
            limits[:, k] = np.clip(limits[:, k], -self.steepest, self.steepest)
        limits[:, self.pinned] = self.pins[1:]
        return limits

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
        if self.side:
            rows, ends = np.flatnonzero(~(self.is_jump[1:] | self.is_jump[:-1])), np.c_[list(bends)]
        else:
            rows, ends = self.basis.middles - 1, self.caps[0] * np.diff(self.knots)
        is_free = ~np.isin(rows, self.pinned[0])
        turns = Affine.linear(differences(rows[is_free] + 1, rows[is_free], program.columns))
        return program.with_rows(turns, *np.broadcast_to(ends, (2, len(rows)))[:, is_free])

    def with_errors(self, errors: Floats | float = 0.0, band: Floats | float = 0.0) -> Program:
        """It also keeps the line in a tail from leaving the range."""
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

    def target(self, ends: Ints, entries: Ints) -> Floats:
        """Dense rows, in `target_units`. At a jump, each end is read on the side that suits it."""
        match self.grid.needs.plain:
            case ("at", _, *points):
                x, is_falling = np.array(points)[entries], self.grid.needs.limits.direction < 0
                rows = self.basis.at(x).toarray()
                if (is_left := np.isin(x, self.basis.inner_jumps) & (ends == is_falling)).any():
                    rows[is_left] = self.basis.at(x[is_left], "left").toarray()
            case ("mean", a, b):
                rows = self.basis.means(np.array([a, b]))
            case _:
                row = self.basis.weighted(*self.grid.needs.weights)[0]
                rows = row[None] * self.spread / self.target_units[1]
        return self._on_columns(rows)

    def pinned_at(self, point: Floats, is_chosen: Any) -> Splines:
        """The splines that have a point's slopes in some of the bins that have a mean."""
        starts, masses = self.basis.knots[:-1], self.basis.distribution.masses(self.grid.knots)
        bins = self.bins.edges.searchsorted(starts, "right") - 1
        is_pinned = np.isin(bins, np.flatnonzero(~np.isnan(self.bins.means))[is_chosen])
        if point.any():
            is_pinned &= np.minimum(masses.cumsum(), masses[::-1].cumsum()[::-1])[self.body] > _SEEN
        cells = np.flatnonzero(is_pinned)
        return replace(self, pins=np.vstack([starts[cells], point[self._slopes_in(cells)]]))

    def values(self, points: Floats) -> Floats:
        """Axes (point, control point), in the outcome's units."""
        count = len(self.runs)
        rises = np.column_stack([points[:, count], points[:, :count] * self.runs])
        return np.asarray(self.centre + self.spread * rises.cumsum(axis=1))

    def _slopes_in(self, cells: Ints) -> Ints:
        return np.subtract.outer(self.basis.middles[cells], [1, 0]).T

    def _on_columns(self, rows: Floats) -> Floats:
        """Rows on the control points, as rows on the slopes and the first value."""
        beyond, count = rows[:, ::-1].cumsum(axis=1)[:, ::-1], len(self.runs)
        result = np.zeros((len(rows), self.errors.stop))
        result[:, :count], result[:, count] = beyond[:, 1:] * self.runs, beyond[:, 0]
        return result
