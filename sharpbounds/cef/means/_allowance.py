"""How far any function can pass the best spline, from the prices of the same solve.

The prices weigh the target, the bins' means and the limits on Y and Y′ into one functional that is
zero on every line. It is therefore ∫ γ Y″ dx, for a kernel γ that two sums give. A limit on Y″
bounds that integral for every function, and the spline falls short of the bound only in the few
cells where γ changes sign.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base import Floats, Ints
from ...extend import Problem
from ..data import Bins
from ..grid import Grid, Requirements

# The coefficient of a marker: a column held at zero, whose price is that of one bin's mean.
MARK = 1e-3


def has_allowance(problem: Problem, needs: Requirements) -> bool:
    """Whether x is uniform and Y″ has constant limits. Then γ is a cubic between known points."""
    said, kind = needs.limits, needs.plain and needs.plain[0]
    if problem.data.distribution is not None or kind not in ("at", "mean", "gradient"):
        return False
    varies = any(callable(f) or breaks for *pair, breaks in said.curvatures for f in pair)
    is_capped = not varies and bool(np.isfinite(said.curvature_at(np.zeros(1))).all())
    return is_capped and said.is_complete and not said.slack and not needs.reads_grid


def allowances(
    bins: Bins,
    unit: float,
    grid: Grid,
    runs: Floats,
    points: Sequence[Floats],
    ends: Ints,
    entries: Ints,
) -> Floats:
    """Axes (point, cell): what each cell adds to the allowance of each optimal point.

    A point attains one of the `ends` of one of the `entries`, and its prices follow it. The columns
    are the values in `unit`s, the slopes in units of `runs`, and the markers.
    """
    spline, needs = grid.inner, grid.needs
    size, knots = len(spline.grid), spline.knots
    found, prices = np.array(points).reshape(len(points), 2, -1).transpose(1, 0, 2)
    places: Any = (
        np.array(needs.plain[2:])[entries] if needs.plain and needs.plain[0] == "at" else []
    )
    x = np.unique(np.concatenate([knots, spline.grid, places, needs.cuts, bins.edges]))
    widths, cell, at = np.diff(x), knots.searchsorted(x[:-1], "right") - 1, x.searchsorted(knots)

    # The functional has atoms, and a density that may slope on each piece between the x.
    atoms, middles = np.zeros((len(points), len(x))), x[:-1] + widths / 2
    atoms[:, x.searchsorted(spline.grid)] = -prices[:, :size]
    seen = ~np.isnan(bins.means)
    is_inside = (middles > bins.edges[:-1, None]) & (middles < bins.edges[1:, None])
    density = prices[:, 2 * size - 1 :] @ (is_inside / np.diff(bins.edges)[:, None] / MARK)[seen]
    signs, tilt = unit * (1 - 2 * ends[:, None]), np.zeros(1)
    match needs.plain:
        case ("at", *_):
            atoms[np.arange(len(points)), x.searchsorted(places)] += signs[:, 0]
        case ("mean", a, b):
            density += signs * ((middles > a) & (middles < b)) / (b - a)
        case (_, weight):
            density += signs * weight(middles) / (x[-1] - x[0])
            tilt = signs * np.diff(weight(x)) * widths**2 / 12 / (x[-1] - x[0])

    # −γ′ is its weight beyond a point, and γ jumps at a knot by the price of the slope there.
    mass, jumps = widths * density, -prices[:, size : 2 * size - 1] / runs
    fall = _from_the_right(atoms[:, 1:] + mass) * widths
    steps = (gain := fall - mass * widths / 2 + tilt).copy()
    steps[:, at[1:] - 1] += jumps[:, 1:]
    left = _from_the_right(steps)
    right = left - gain
    # γ is a mean of its four Bernstein coefficients, with weights that are never negative.
    parts = np.stack([left, left - fall / 3, right + (fall - mass * widths) / 3, right], axis=2)
    bends = (spline.bends.rows @ (found[:, size : 2 * size - 1] * runs).T).T
    reached = bends[:, cell] * (parts @ np.ones(4))

    # A limit on the slope holds between the knots too. So its price may move into the cells on
    # either side, which keeps γ at zero there instead of sawing about it.
    sign, spare = np.sign(jumps), np.abs(jumps)
    before = np.clip(sign[:, 1:] * right[:, at[1:] - 1], 0, spare[:, 1:])
    spare[:, 1:] -= before
    for way, own, most in ((1, sign[:, 1:], before), (-1, -sign[:, :-1], spare[:, :-1])):
        point, piece = np.nonzero((most > 0)[:, cell])
        point, piece = point[::way], piece[::way]
        toward, cap = (array[point, cell[piece], None] for array in (own, most))
        shares = np.clip(toward * parts[point, piece, ::way] / cap, 0, 1)
        # The share that has moved only grows towards the knot, and starts afresh in each cell.
        floors = (
            2.0 * np.cumsum(np.diff(point * len(knots) + cell[piece], prepend=-1) != 0)[:, None]
        )
        shares = np.maximum.accumulate((shares + floors).ravel()).reshape(-1, 4) - floors
        parts[point, piece, ::way] -= toward * cap * shares

    low, high = np.ravel(needs.limits.curvature_at(np.zeros(1))) / unit
    least = np.minimum(low * parts, high * parts) @ np.ones(4)
    result: Floats = np.add.reduceat((reached - least) * widths / 4, at[:-1], axis=1)
    return result


def _from_the_right(steps: Floats) -> Floats:
    return steps[:, ::-1].cumsum(axis=1)[:, ::-1]
