"""From the prices of a spline's program, a floor on the target that holds for every function.

The prices weigh the target, the bins' means and the limits on y and y′ into one functional that is
zero on every line. Its kernel then bounds what is left.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...._base import Floats, Ints
from ._kernel import Kernels, Load
from ._splines import Splines

# Kernels are found this many numbers at a time, which fit in a processor's cache.
_BATCH = 11_000
# A price this small, beside the largest, is rounding. So is a kernel as small as the second.
_ROUNDING, _NOISE = 1e-8, 1e-13
# From the Bernstein coefficients of a line or a parabola to those of its halves, which weigh half.
_HALVES = {
    2: np.array([[2, 0], [1, 1], [1, 1], [0, 2]]) / 4,
    3: np.array([[4, 0, 0], [2, 2, 0], [1, 2, 1], [1, 2, 1], [0, 2, 2], [0, 0, 4]]) / 8,
}


def floors_of(
    splines: Splines, points: Floats, signs: Any, entries: Any, edges: Floats, means: Floats
) -> tuple[Floats, Floats]:
    """The least of sign × entry over every function with these means; and each cell's gap.

    Each of `points` is followed by its prices. Any prices give a valid floor, and optimal ones a
    floor near the point's own value. The other arguments are one for all, or one for each.
    """
    size, masses = max(_BATCH // len(splines.knots), 1), splines.basis.distribution.masses(edges)
    each = [points, *(np.broadcast_to(a, len(points)) for a in (signs, entries))]
    each += [np.broadcast_to(a, (len(points), a.shape[-1])) for a in (edges, masses, means)]
    parts = [
        _floors(splines, *(a[k : k + size] for a in each)) for k in range(0, len(points), size)
    ]
    floors, gaps = map(np.concatenate, zip(*parts, strict=True))
    return floors, gaps


def _floors(
    splines: Splines,
    points: Floats,
    signs: Floats,
    entries: Ints,
    edges: Floats,
    masses: Floats,
    means: Floats,
) -> tuple[Floats, Floats]:
    (found, prices), seen = np.hsplit(points.copy(), 2), ~np.isnan(means[0])
    levels, on_means = (means[:, seen] - splines.centre) / splines.spread, np.zeros(means.shape)
    on_means[:, seen] = prices[:, splines.errors]
    on_range, shortfalls = _range_loads(splines, found, prices)
    loads = [Load.of_means(splines.placed(edges), masses, -on_means)]
    loads += _target_loads(splines, signs, entries)
    tilt, mean = splines.tilt
    kernels = Kernels.of(splines.cells, loads + on_range, tilt * signs, mean)

    if splines.side:
        gaps = _losses(splines, kernels, prices, means[0])
        least = -gaps.max(axis=1)
    else:
        by_cell, own = _least(splines, kernels, found, prices)
        gaps = np.pad(own - by_cell, [(0, 0), splines.tails])
        least = by_cell.sum(axis=1) - _tail_errors(splines, loads, signs)
    gaps[:, splines.body] += shortfalls

    limits = np.where(prices > 0, splines.restricted.lower, splines.restricted.upper)
    limits[:, splines.errors] = levels
    # Where a price is rounding and has no limit behind it, that counts as lying just out of reach.
    reach = 2 * np.abs(found).max(axis=1, keepdims=True, initial=1)
    is_faint = np.abs(prices) <= _ROUNDING * np.abs(prices).max(axis=1, keepdims=True, initial=1)
    limits = np.where(np.isinf(limits) & is_faint, np.sign(limits) * reach, limits)
    return (prices * limits).sum(axis=1) + least, gaps


def _target_loads(splines: Splines, signs: Floats, entries: Ints) -> list[Load]:
    match splines.grid.needs.plain:
        case ("at", _, *places):
            return [Load(splines.placed(places)[entries, None], signs[:, None])]
        case ("mean", *cuts):
            masses = splines.basis.distribution.masses(np.array(cuts))
            return [Load.of_means(splines.placed(cuts), masses, signs[:, None])]
    return []


def _range_loads(splines: Splines, found: Floats, prices: Floats) -> tuple[list[Load], Any]:
    """And what the spline loses in each cell, where the range holds only its control point.

    The range holds everywhere, so that point's price may spread over the cell. The two differ by a
    sixth of the bend, which would lift the kernel off zero all along a stretch at the limit. A
    little price, moved at the ends of the stretch, undoes that: `prices` is changed.
    """
    held, basis = prices[:, len(splines.runs) : splines.errors.start], splines.basis
    places = splines.placed(basis.grid[splines.held])
    if len(places) <= 2:
        return [Load(places, -held)], 0.0
    middles, widths, lifts = basis.middles, np.diff(splines.knots), np.zeros(held.shape)
    near = sliding_window_view(held / np.maximum(basis.masses, 1e-99), 3, axis=1)[:, middles - 1]
    shared = np.maximum(near.min(axis=2), 0) + np.minimum(near.max(axis=2), 0)
    lifts[:, middles] = shared * widths**2 / 6
    held -= np.diff(np.diff(lifts) / splines.runs, prepend=0, append=0)
    others = np.delete(np.arange(len(places)), middles)
    loads = [Load.of_means(splines.knots, widths, -held[:, middles])]
    shortfalls = held[:, middles] * (found[:, middles] - found[:, middles - 1]) * widths / 6
    return [*loads, Load(places[others], -held[:, others])], shortfalls


def _on_knots(splines: Splines, prices: Floats) -> tuple[Floats, Floats]:
    """The prices of the slopes at each knot: of those at a limit, and of those that are pinned."""
    slopes = prices[:, : len(splines.runs)] * ~splines.is_jump
    is_pinned = np.isin(np.arange(len(splines.runs)), splines.pinned)
    both = np.array([slopes * ~is_pinned, slopes * is_pinned])
    both = np.add.reduceat(both, np.append(0, splines.basis.middles), axis=2)
    limited, known = np.pad(both, [(0, 0), (0, 0), splines.tails])
    return limited, known


def _least(
    splines: Splines, kernels: Kernels, found: Floats, prices: Floats
) -> tuple[Floats, Floats]:
    """Axes (point, cell): the least of ∫ kernel × derivative between limits, and the point's."""
    (_, slopes, bends), middles = splines.limits, splines.basis.middles
    before, after, count = found[:, middles - 1], found[:, middles], len(splines.runs)
    if bends:
        limited, known = _on_knots(splines, prices)
        kernels = kernels.less_steps(known) if known.any() else kernels
        parts = kernels.less_spread_steps(limited).coefficients * kernels.shares
        # A spline meets the kernel in which each step stays at its knot.
        met = kernels.by_cell(np.einsum("kij,kij->ij", kernels.coefficients, kernels.shares))
        steps = limited[:, :0:-1].cumsum(axis=1)[:, ::-1]
        own = (met / np.diff(splines.cells.knots) - steps)[:, splines.body] * (after - before)
    else:
        parts = -np.diff(kernels.coefficients, axis=0)
        own = kernels.by_cell(parts.sum(axis=0))[:, splines.body] * (after + before) / 2
        # The kernel stands in for the prices of the free slopes.
        prices[:, np.setdiff1d(np.arange(count), splines.pinned)] = 0
    if splines.bins.distribution is None and not splines.tilt[0]:
        # A spline turns where γ changes sign in the middle of a cell. Halving makes that exact.
        parts = np.tensordot(_HALVES[len(parts)], parts, 1)
    low, high = splines.caps[1] if bends else slopes
    total, size = (kernels.by_cell(a.sum(axis=0))[:, splines.body] for a in (parts, np.abs(parts)))
    least, is_known = (high + low) / 2 * total - (high - low) / 2 * size, splines.is_known
    own[:, is_known] *= bool(bends)
    return np.where(is_known, own, least), own


def _losses(splines: Splines, kernels: Kernels, prices: Floats, means: Floats) -> Floats:
    """Axes (point, cell): the most that a convex function can gain where the kernel dips below 0.

    The slope's whole rise has a positive kernel of its own, and a multiple of that covers the dip.
    """
    # The price of a slope with no limit is rounding, and may as well stay in the kernel.
    prices[:, np.flatnonzero(np.isinf(splines.slope_limits).all(axis=0))] = 0
    room, rise = _rise(splines, means)
    dips = kernels.less_steps(np.add(*_on_knots(splines, prices))).in_cells()
    room = room[[0, 1, 1, 2]] if len(dips) == 4 else room
    ratios = np.maximum(-splines.side * dips - _NOISE, 0) / (np.abs(room) + _ROUNDING)
    # The first coefficient of a tail on the left stands for nothing.
    ratios[0, :, : splines.tails[0]] = ratios[:, :, splines.body][:, :, splines.is_known] = 0
    return np.asarray(ratios.max(axis=0) * rise)


def _rise(splines: Splines, means: Floats) -> tuple[Floats, float]:
    """The kernel and size of the slope's rise: between its limits, or else two bins at an end."""
    table, edges = splines.cells, splines.bins.edges
    cuts, widths = splines.placed(edges), np.diff(table.knots)
    masses = splines.basis.distribution.masses(edges)
    moments = table.densities * widths * (table.knots[:-1] + table.centres * widths)
    centres = np.add.reduceat(moments, table.knots.searchsorted(cuts[:-1])) / masses
    seen, weights, rise = np.flatnonzero(~np.isnan(means)), np.zeros(len(means)), 0.0
    ends = splines.limits[1][:: splines.side]
    for pair, sign, limit in zip((seen[:2], seen[-2:]), (-1, 1), ends, strict=True):
        if np.isfinite(limit):
            rise += sign * limit
        else:
            weights[pair] += sign * np.array([-1, 1]) / np.diff(centres[pair])
    kernel = Kernels.of(table, [Load.of_means(cuts, masses, weights[None])], np.zeros(1), 0)
    rise += float(weights[seen] @ means[seen]) / splines.spread
    return kernel.in_cells() + np.isfinite(ends[1]), abs(rise)


def _tail_errors(splines: Splines, loads: list[Load], signs: Floats) -> Floats:
    """The most that a function can gain by leaving the line that splines follow in a tail."""
    errors = np.zeros(len(signs))
    for k, (plain, tilted) in splines.departures.items():
        for load in (load for load in loads if np.ndim(load.sums)):
            is_reached = load.places[..., k] == splines.cells.knots[k]
            errors += np.abs(load.sums[:, k]) * is_reached * plain
        errors += np.abs(signs) * tilted
    return errors
