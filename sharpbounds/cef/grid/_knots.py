"""Where to put the knots. Edges and the target's own points are never moved onto a grid."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..._base import Floats, limits
from ..data import Distribution
from ._basis import Lines, Steps

_TAIL_KNOTS = 2.0 ** -np.arange(1, 27)
_SPLIT = 8
_CELLS_IN_A_TURN = 12
# Knots added near cuts, where a coarser spacing can keep to this.
_CROWD = 800


def steps(distribution: Distribution, cuts: Floats, points: Floats, cells: int | None) -> Steps:
    """Steps that change at `cuts` and `points`, and also on a lattice of `cells` if given."""
    knots = np.union1d(cuts, points)
    if cells is not None:
        knots = _filled(knots, distribution, cells)
    ends = [end for end in (distribution.low, distribution.high) if np.isfinite(end)]
    return Steps(distribution, _within_limit(knots), np.union1d(points, ends if cells else []))


def lines(
    distribution: Distribution, cuts: Floats, jumps: Floats, cells: int, turn: float = np.inf
) -> Lines:
    """Knots at `cuts`, on a lattice of `cells`, and twice at each of `jumps`.

    `turn` is the shortest distance over which the function can cross its whole spread. Where that
    is short beside a cell, knots crowd towards each cut, since the extreme functions turn there.
    """
    wanted = np.union1d(cuts, jumps)
    low, high = finite_span(distribution, wanted)
    knots = _filled(wanted, distribution, cells)
    knots, wanted = knots[np.isfinite(knots)], wanted[np.isfinite(wanted)]
    # A sliver of a cell would let the slope change unchecked. Integrals stay exact without it.
    sliver = 1e-5 * min(high - low, 100 * float(np.median(np.diff(knots))))
    width = (high - low) / cells
    if turn < _CELLS_IN_A_TURN * width and len(wanted) > 1:
        finest = max(turn / _CELLS_IN_A_TURN / 1.5, 2 * sliver)
        knots = np.union1d(knots, _crowded(wanted, distribution, finest, width))
    fixed = np.union1d(jumps, knots[[0, -1]])
    knots = joined(fixed, knots, sliver)
    # Where it can jump at an end, the function can also hide any mass in a spike there.
    for end, inwards in ((distribution.low, 1), (distribution.high, -1)):
        if end in jumps:
            spike = end + inwards * width * 0.5 ** np.arange(1, 13)
            knots = joined(knots, spike, width * 0.5**13)
    return Lines(distribution, _within_limit(np.sort(np.concatenate([knots, jumps]))))


def joined(fixed: Floats, extra: Floats, room: float) -> Floats:
    """`fixed`, and those of `extra` that keep `room` from them and from each other."""
    extra = np.unique(extra[_distance(extra, fixed) > room])
    return np.union1d(fixed, extra[np.diff(extra, prepend=-np.inf) > room])


def split(knots: Floats, distribution: Distribution, cells: NDArray[np.bool_]) -> Floats:
    """`knots` with each of the marked cells cut into equal shares of its probability."""
    shares = np.arange(1, _SPLIT) / _SPLIT
    return np.union1d(
        knots, distribution.within(knots[:-1][cells, None], knots[1:][cells, None], shares)
    )


def finite_span(distribution: Distribution, wanted: Floats) -> tuple[float, float]:
    """The range of x, with an infinite end cut where little probability is left."""
    finite = wanted[np.isfinite(wanted)]
    low, high = distribution.low, distribution.high
    if np.isinf(low):
        low = float(
            finite.min(initial=distribution.within(distribution.low, distribution.high, 0.005))
        )
    if np.isinf(high):
        high = float(
            finite.max(initial=distribution.within(distribution.low, distribution.high, 0.995))
        )
    return low, high


def _crowded(cuts: Floats, distribution: Distribution, finest: float, width: float) -> Floats:
    """Knots whose spacing grows from `finest` at each cut to `width`, as slowly as it can."""
    gaps = np.diff([distribution.low, *cuts, distribution.high]) / 2
    for growth in (0.15, 0.3, 0.6, 1.0, 3.0):
        offsets = [finest]
        while (step := max(finest, growth * offsets[-1])) < width:
            offsets.append(offsets[-1] + step)
        away = np.array(offsets)[:, None]
        knots = np.append((cuts - away)[away <= gaps[:-1]], (cuts + away)[away <= gaps[1:]])
        if len(knots) <= _CROWD:
            break
    return knots


def _filled(wanted: Floats, distribution: Distribution, cells: int) -> Floats:
    """`wanted`, with lattice points in every gap that is wider than a cell."""
    low, high = finite_span(distribution, wanted)
    lattice, width = np.linspace(low, high, cells + 1), (high - low) / cells
    after = np.clip(wanted.searchsorted(lattice), 1, len(wanted) - 1)
    lattice = lattice[np.diff(wanted)[after - 1] > 1.02 * width]
    if distribution.distribution is not None:
        quantiles = distribution.within(
            distribution.low, distribution.high, np.arange(1, cells) / cells
        )
        extra = [quantiles[np.gradient(quantiles) < width / 2]] if cells > 2 else []
        extra += (
            [distribution.within(distribution.low, low, _TAIL_KNOTS)]
            if np.isinf(distribution.low)
            else []
        )
        extra += (
            [distribution.within(high, distribution.high, 1 - _TAIL_KNOTS)]
            if np.isinf(distribution.high)
            else []
        )
        lattice = np.concatenate([lattice, *extra])
    lattice = lattice[np.isfinite(lattice)]
    return np.union1d(wanted, lattice[_distance(lattice, wanted) > 1e-3 * width])


def _distance(points: Floats, others: Floats) -> Floats:
    after = np.clip(others.searchsorted(points), 1, len(others) - 1)
    result: Floats = np.minimum(np.abs(points - others[after - 1]), np.abs(others[after] - points))
    return result


def _within_limit(knots: Floats) -> Floats:
    limits.at_most(
        2 * limits.GRID, len(knots), "The grid would have {} knots", "Ask for fewer points."
    )
    return knots
