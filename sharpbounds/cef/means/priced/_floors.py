"""From the prices of a spline's program, a floor on the target that holds for every function.

The prices weigh the target, the bins' means and the limits on y and y′ into one functional that is
zero on every line. Its kernel then bounds what is left.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...._base import Floats, Ints
from ._kernel import Load, kernels
from ._splines import Splines

# Kernels are found this many numbers at a time, which fit in a processor's cache.
_BATCH = 6_000


def floors_of(
    splines: Splines, points: Floats, signs: Any, entries: Any, edges: Floats, means: Floats
) -> tuple[Floats, Floats]:
    """The least of sign × entry over every function with these means; and each cell's gap.

    Each of `points` is followed by its prices. Any prices give a valid floor, and optimal ones a
    floor near the point's own value. The other arguments are one for all, or one for each.
    """
    size = max(_BATCH // len(splines.knots), 1)
    signs, entries = (np.broadcast_to(a, len(points)) for a in (signs, entries))
    edges, means = (np.broadcast_to(a, (len(points), a.shape[-1])) for a in (edges, means))
    each: list[Any] = [points, signs, entries, edges, means]
    parts = [
        _floors(splines, *(a[k : k + size] for a in each)) for k in range(0, len(points), size)
    ]
    floors, gaps = map(np.concatenate, zip(*parts, strict=True))
    return floors, gaps


def _floors(
    splines: Splines, points: Floats, signs: Floats, entries: Ints, edges: Floats, means: Floats
) -> tuple[Floats, Floats]:
    found, prices = np.hsplit(points.copy(), 2)
    (_, slopes, bends), count, seen = splines.limits, len(splines.runs), ~np.isnan(means[0])
    middles, widths = splines.basis.middles, np.diff(splines.knots)
    before, after = found[:, middles - 1], found[:, middles]

    on_means, held = np.zeros(means.shape), prices[:, count : splines.errors.start]
    shortfalls: Floats | float = 0.0
    on_means[:, seen], at_points = prices[:, splines.errors], np.arange(len(splines.held))
    loads = [Load.of_means(splines.placed(edges), -on_means)]
    if len(splines.held) > 2:
        held += _levelling(splines, held)
        loads.append(Load.of_means(splines.knots, -held[:, middles]))
        at_points = np.delete(at_points, middles)
        shortfalls = held[:, middles] * (after - before) * widths / 6
    places = splines.placed(splines.basis.grid[splines.held[at_points]])
    loads.append(Load(places, -held[:, at_points]))
    match splines.grid.needs.plain:
        case ("at", _, *asked):
            loads.append(Load(splines.placed(asked)[entries, None], signs[:, None]))
        case ("mean", *cuts):
            loads.append(Load.of_means(splines.placed(cuts), signs[:, None]))

    is_pinned = np.isin(np.arange(count), splines.pinned)
    on_slopes = prices[:, :count] * ~is_pinned, prices[:, :count] * is_pinned
    tilts = 12 * signs * bool(splines.grid.needs.weights)
    least, total = kernels(splines.knots, loads, tilts, bends and on_slopes, bends or slopes)
    own = total * ((after - before) / widths if bends else (after + before) / 2)
    is_known = np.isin(splines.basis.knots[:-1], splines.pins[0])
    least[:, is_known] = own[:, is_known] if bends else 0
    if not bends:
        # The kernel has taken the prices of the free slopes.
        prices[:, :count] = on_slopes[1]

    limits = np.where(prices > 0, splines.restricted.lower, splines.restricted.upper)
    limits[:, splines.errors] = (means[:, seen] - splines.centre) / splines.spread
    # A price with no limit behind it is rounding. That limit counts as lying just out of reach.
    reach = 2 * np.abs(found).max(axis=1, keepdims=True, initial=1)
    limits = np.where(np.isfinite(limits), limits, np.sign(limits) * reach)
    return (prices * limits).sum(axis=1) + least.sum(axis=1), (own + shortfalls - least) * ~is_known


def _levelling(splines: Splines, held: Floats) -> Floats:
    """What to add to the prices of the control points, so that they suit the means of their cells.

    A control point is that mean less a sixth of the bend, which would lift the kernel off zero all
    along a stretch at the limit of the range. A little price, moved at its ends, undoes that.
    """
    middles, lifts = splines.basis.middles, np.zeros(held.shape)
    near = sliding_window_view(held / splines.basis.masses, 3, axis=1)[:, middles - 1]
    shared = np.maximum(near.min(axis=2), 0) + np.minimum(near.max(axis=2), 0)
    lifts[:, middles] = shared * np.diff(splines.knots) ** 2 / 6
    return -np.diff(np.diff(lifts) / splines.runs, prepend=0, append=0)
