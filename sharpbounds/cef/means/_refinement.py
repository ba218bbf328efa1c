"""Splitting the cells in which the extreme functions change course."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base import Floats
from ...extend import Solution
from ..grid import Basis, Grid, Requirements
from ._model import sizes_of

# Seconds for one solve on a refined grid. The ends are valid without it.
PATIENCE = 10.0
# In one round, and in all.
_NEW_KNOTS, _MOST_KNOTS = 700, 3_000


def values_at(basis: Basis, needs: Requirements, points: list[Floats]) -> Floats:
    """The functions at some points of a program, one a column, in spreads."""
    return (np.array([point[: len(basis.grid)] for point in points]) * sizes_of(basis, needs)).T


def turns_of(basis: Basis, values: Floats, needs: Requirements) -> Floats:
    """How sharply the function steps, or else bends, between its values."""
    if not needs.is_smooth:
        return np.abs(np.diff(values))
    bends = basis.bends
    found = np.abs(bends.rows @ (basis.slopes.rows @ values)) * (bends.stops - bends.starts) ** 2
    return np.asarray(found[~bends.is_sudden])


def changes_of_course(
    grid: Grid, inner: Solution | None, outer: Solution | None, is_open: Any
) -> Floats:
    """How sharply the functions behind the open ends change course in each cell."""
    knots, is_smooth = grid.knots, grid.needs.is_smooth
    scores = np.zeros(len(knots) - 1)
    for basis, solution in ((grid.inner, inner), (grid.outer, outer)):
        found = solution.points.items() if solution else ()
        points = [p for (end, k), p in found if k < is_open.shape[1] and is_open[end, k]]
        if not points:
            continue
        values, (starts, stops) = values_at(basis, grid.needs, points), basis.supports
        if is_smooth:
            bends = basis.bends
            is_real = ~bends.is_sudden
            values = (bends.rows @ (basis.slopes.rows @ values))[is_real]
            starts, stops = bends.starts[is_real], bends.stops[is_real]
        changes = np.abs(np.diff(values, axis=0)).max(axis=1, initial=0)
        if is_smooth:
            changes *= np.minimum(stops - starts, 1e3 * basis.typical_width)[1:] ** 2
        first, last = (
            knots.searchsorted(starts[:-1], "right") - 1,
            knots.searchsorted(stops[1:]) - 1,
        )
        for step in range(5):
            np.maximum.at(
                scores, np.clip(np.minimum(first + step, last), 0, len(scores) - 1), changes
            )
    if not is_smooth:
        # A jump may also be hiding in the first or last cell of a bin.
        at_cut = np.isin(knots, grid.cuts)
        scores = np.maximum(scores, 1e-3 * (at_cut[:-1] | at_cut[1:]))
    return scores


def refined(grid: Grid, scores: Floats, excess: float) -> Grid | None:
    """`grid`, split where `scores` are highest, so as to shrink a gap by a factor of `excess`."""
    knots, widths = grid.knots, np.diff(grid.knots)
    scores[(widths < 1e-4 * grid.inner.typical_width) | np.isinf(widths)] = 0
    scores[[k for k in (0, -1) if grid._is_long(k)]] = 0
    if not grid.needs.is_smooth and not grid.needs.can_spike:
        scores[grid.needs.distribution.masses(knots) < 1e-7] = 0
    marked = np.flatnonzero(scores > 1e-7)
    room = min(_NEW_KNOTS, _MOST_KNOTS - len(knots))
    if not len(marked) or room <= 0:
        return None
    marked = marked[np.argsort(-scores[marked], kind="stable")[:room]]
    parts = np.ones(len(scores))
    parts[marked] = np.clip(min(np.ceil(1.5 * np.sqrt(excess)), 1 + room // len(marked)), 2, 8)
    return grid.split(parts)
