"""Where to put the knots. Edges and the target's own points are never moved onto a grid."""

from __future__ import annotations

import numpy as np

from ..core import _limits as limits
from ..core._checks import Floats
from ._basis import Lines, Steps
from ._law import Law

_TAIL_KNOTS = 4.0 ** -np.arange(1, 14)
_SPLIT = 8


def steps(law: Law, cuts: Floats, points: Floats, cells: int | None) -> Steps:
    """Steps that change at `cuts` and `points`, and also on a lattice of `cells` if given."""
    knots = np.union1d(cuts, points)
    if cells is not None:
        knots = _filled(knots, law, cells)
    ends = [end for end in (law.low, law.high) if np.isfinite(end)]
    return Steps(law, _within_limit(knots), np.union1d(points, ends if cells else []))


def lines(law: Law, cuts: Floats, breaks: Floats, cells: int, bend: float) -> Lines:
    """Knots at `cuts`, on a lattice of `cells`, and twice at each of `breaks`.

    `bend` is the shortest distance over which the function can turn. Where that is short beside
    a cell, knots crowd towards each cut, since that is where the extreme functions turn.
    """
    wanted = np.union1d(cuts, breaks)
    low, high = finite_span(law, wanted)
    width = (high - low) / cells
    knots = _filled(wanted, law, cells)
    halvings = int(np.clip(np.ceil(np.log2(8 * width / bend)), 0, 10)) if bend < np.inf else 0
    if halvings:
        offsets = np.outer([-1, 1], width * 0.5 ** np.arange(1, halvings + 1)).ravel()
        near = (wanted[:, None] + offsets).ravel()
        knots = np.union1d(knots, near[(near > law.low) & (near < law.high)])
    knots = knots[np.isfinite(knots)]
    # A sliver of a cell would let the slope change unchecked. Integrals stay exact without it.
    sliver = 1e-5 * min(high - low, 100 * np.median(np.diff(knots)) * 2**halvings)
    fixed = np.union1d(breaks, knots[[0, -1]])
    knots = knots[_distance(knots, fixed) > sliver]
    knots = knots[np.diff(knots, prepend=-np.inf) > sliver]
    return Lines(law, _within_limit(np.sort(np.concatenate([knots, fixed, breaks]))))


def split(knots: Floats, law: Law, cells: Floats) -> Floats:
    """`knots` with each of the marked cells cut into equal shares of its probability."""
    shares = np.arange(1, _SPLIT) / _SPLIT
    return np.union1d(knots, law.within(knots[:-1][cells, None], knots[1:][cells, None], shares))


def finite_span(law: Law, wanted: Floats) -> tuple[float, float]:
    """The range of x, with an infinite end cut where little probability is left."""
    finite = wanted[np.isfinite(wanted)]
    low, high = law.low, law.high
    if np.isinf(low):
        low = float(finite.min(initial=law.within(law.low, law.high, 0.005)))
    if np.isinf(high):
        high = float(finite.max(initial=law.within(law.low, law.high, 0.995)))
    return low, high


def _filled(wanted: Floats, law: Law, cells: int) -> Floats:
    """`wanted`, with lattice points in every gap that is wider than a cell."""
    low, high = finite_span(law, wanted)
    lattice, width = np.linspace(low, high, cells + 1), (high - low) / cells
    after = np.clip(wanted.searchsorted(lattice), 1, len(wanted) - 1)
    lattice = lattice[np.diff(wanted)[after - 1] > 1.02 * width]
    if law.distribution is not None:
        quantiles = law.within(law.low, law.high, np.arange(1, cells) / cells)
        extra = [quantiles[np.gradient(quantiles) < width / 2]] if cells > 2 else []
        extra += [law.within(law.low, low, _TAIL_KNOTS)] if np.isinf(law.low) else []
        extra += [law.within(high, law.high, 1 - _TAIL_KNOTS)] if np.isinf(law.high) else []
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
