"""Exact bounds on joint bins under stochastic monotonicity, or under no restriction.

One distribution gives the parents in an interval the highest F(t) at every t at once, and so the
lowest mean and the lowest quantiles. It is built in two steps.

1. At the table's child edges, a parent bin that the interval splits gives the part inside as much
   F as its neighbours and its own counts allow.
2. Between two child edges F rises like water, from its lowest values up: first for the interval,
   and for the lower parents whom monotonicity carries along, and then for everyone else.

The upper ends are the lower ones with both ranks reversed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base import Floats, Ints
from ...extend import Problem, Solution
from .._restrictions import Curvature, FitSlack, Increasing, Range, StochasticIncreasing
from .._targets import At, Envelope, Mean, Quantile
from ..data import RANKS
from ..grid import Basis, Steps, stage_of
from ._table import best_fit, is_ordered, is_plain, with_misfit

# A witness has no atom, so a child rank of exactly 0 or 100 is spread this wide.
_ATOM = 1e-9


@dataclass(frozen=True, eq=False)
class Extreme:
    """F(t | x), flat between `knots` in x and linear between `nodes` in t.

    `chosen` holds each x-cell's share of the parents whom the target is about.
    """

    knots: Floats
    nodes: Floats
    cdf: Floats
    chosen: Floats

    def mean(self) -> float:
        return float(100 - np.trapezoid(self.chosen @ self.cdf, self.nodes))

    def quantile(self, tau: float) -> float:
        levels = self.chosen @ self.cdf
        # Just under tau, so that a flat stretch at tau gives its start.
        last = int(np.argmax(levels >= tau - 1e-12))
        return float(np.interp(tau, levels[last - 1 : last + 1], self.nodes[last - 1 : last + 1]))

    def corners(self) -> Floats:
        """The child ranks at which the chosen parents' F bends."""
        slopes = np.diff(self.chosen @ self.cdf) / np.diff(self.nodes)
        result: Floats = self.nodes[1:-1][np.abs(np.diff(slopes)) > 1e-9]
        return result

    def frame(self) -> pd.DataFrame:
        return cdf_frame(Steps(RANKS, self.knots, np.empty(0)), self.nodes, self.cdf)


def closed_form(problem: Problem) -> Solution | None:
    kinds = StochasticIncreasing, Increasing, Range, Curvature, FitSlack
    if (
        stage_of(problem)
        or not problem.only(At, Envelope, Mean, Quantile, *kinds)
        or not is_plain(problem)
    ):
        return None
    ends = np.array([[_end(problem, end, entry) for entry in _entries(problem)] for end in (0, 1)])
    ends = np.sort(ends.clip(0, 100), axis=0)
    return with_misfit(problem, Solution(ends, ends, "closed_form"))


def witness(problem: Problem, end: int, entry: int) -> pd.DataFrame:
    where = _entries(problem)[entry]
    found = _extreme(problem, end, where)
    if found is not None:
        return found.frame()
    # A single x has no weight, so any distribution can give it the very lowest or highest rank.
    rest = extreme(problem, 0, 0.0, 100.0)
    knots, nodes = np.union1d(rest.knots, where), np.union1d(rest.nodes, [_ATOM, 100 - _ATOM])
    basis = Steps(RANKS, knots, np.array([where[0]]))
    cdf = np.empty((len(basis.grid), len(nodes)))
    cells = rest.cdf[rest.knots.searchsorted(knots[:-1], "right") - 1]
    cdf[basis.cell_columns[0]] = [np.interp(nodes, rest.nodes, row) for row in cells]
    cdf[basis.point_columns] = nodes == 100 if end else nodes > 0
    return cdf_frame(basis, nodes, cdf)


def corners(problem: Problem) -> Floats:
    """The child ranks that make a grid exact for a single mean, if no other restriction binds."""
    (where,) = _entries(problem)
    found = [_extreme(problem, end, where) for end in (0, 1)]
    return np.concatenate([[1e-5, 100 - 1e-5] if one is None else one.corners() for one in found])


def extreme(problem: Problem, end: int, a: float, b: float) -> Extreme:
    """The distribution with the lowest (`end` 0) or highest children for parents in [a, b]."""
    knots, bins, cdf = _cells(problem, [a, b])
    widths, inside = np.diff(knots) / 100, (knots[:-1] >= a) & (knots[1:] <= b)
    lowest = _lowest_ordered if is_ordered(problem) else _lowest_unrestricted
    if end:
        path = 1 - lowest(widths[::-1], bins[::-1], 1 - cdf[::-1, ::-1], inside[::-1])[::-1, ::-1]
    else:
        path = lowest(widths, bins, cdf, inside)
    return _extreme_of(knots, path, widths * inside)


def most_mobile(problem: Problem) -> Extreme:
    """Under stochastic monotonicity, the highest children for every bottom group of parents."""
    knots, _, cdf = _cells(problem, [])
    return _extreme_of(knots, _poured(cdf, cdf[:, 1:]), np.diff(knots))


def cdf_frame(basis: Basis, nodes: Floats, cdf: Floats) -> pd.DataFrame:
    x, rows = basis.samples(cdf)
    return labelled(x, nodes, rows)


def labelled(x: Floats, nodes: Floats, cdf: Floats) -> pd.DataFrame:
    """F(t | x), linear between its rows and between its columns. A repeated x is a jump."""
    return pd.DataFrame(
        np.clip(cdf, 0, 1), index=pd.Index(x, name="x"), columns=pd.Index(nodes, name="t")
    )


def _entries(problem: Problem) -> list[tuple[float, float]]:
    """The parents behind each entry of the target. A point is an interval of no width."""
    target = problem.target
    if isinstance(target, At | Envelope):
        points = [target.x] if isinstance(target, At) else target._points(problem.data)
        return [(x, x) for x in RANKS.checked_points(target, points)]
    assert isinstance(target, Mean | Quantile)
    return [
        tuple(RANKS.checked_points(target, [target.a, target.b]))
        if isinstance(target, Mean)
        else target.parent
    ]


def _extreme(problem: Problem, end: int, where: tuple[float, float]) -> Extreme | None:
    """None at a point that nothing holds back from rank 0 or 100."""
    a, b = where
    if a == b:
        if not is_ordered(problem) or a == 100 * end:
            return None
        # The function is no lower at a point than it is on average just below that point.
        edges = problem.data.parent_edges
        a, b = (a, edges[edges > a][0]) if end else (edges[edges < b][-1], b)
    return extreme(problem, end, a, b)


def _end(problem: Problem, end: int, where: tuple[float, float]) -> float:
    found, target = _extreme(problem, end, where), problem.target
    if found is None:
        return 100.0 * end
    return found.quantile(target.tau) if isinstance(target, Quantile) else found.mean()


def _cells(problem: Problem, cuts: list[float]) -> tuple[Floats, Ints, Floats]:
    """Knots in x, each cell's parent bin, and that bin's F at every child edge."""
    edges = problem.data.parent_edges
    knots = np.union1d(edges, cuts)
    bins = edges.searchsorted(knots[:-1], "right") - 1
    ends = np.ones((len(bins), 1))
    return knots, bins, np.hstack([0 * ends, best_fit(problem)[bins], ends])


def _lowest_ordered(widths: Floats, bins: Ints, cdf: Floats, inside: NDArray[np.bool_]) -> Floats:
    first, last = np.flatnonzero(inside)[[0, -1]]
    split = np.flatnonzero(bins == bins[last])
    left, right = split[split <= last], split[split > last]
    if len(right):
        own, odds = cdf[last], widths[right].sum() / widths[left].sum()
        before = cdf[left[0] - 1] if left[0] else 1.0
        after = cdf[right[-1] + 1] if right[-1] + 1 < len(cdf) else 0.0
        gain, counts = np.minimum(before - own, odds * (own - after)), np.diff(own)
        gain[[0, -1]] = 0
        # Neither part can hold a negative share of a child bin.
        for j, count in enumerate(counts):
            gain[j + 1] = min(gain[j + 1], gain[j] + odds * count)
        for j, count in reversed(list(enumerate(counts))):
            gain[j] = min(gain[j], gain[j + 1] + count)
        cdf = cdf.copy()
        cdf[left], cdf[right] = own + gain, own - gain / odds
    halfway = np.where(inside[:, None], cdf[:, 1:], cdf[:, :-1])
    halfway[:first] = np.maximum(halfway[:first], halfway[first])
    return _poured(cdf, halfway)


def _lowest_unrestricted(
    widths: Floats, bins: Ints, cdf: Floats, inside: NDArray[np.bool_]
) -> Floats:
    taken, rest = (np.bincount(bins, widths * part)[bins, None] for part in (inside, ~inside))
    with np.errstate(divide="ignore", invalid="ignore"):
        highest = np.minimum(cdf * (1 + rest / taken), 1)
        lowest = np.maximum(1 - (1 - cdf) * (1 + taken / rest), 0)
    cdf = np.where(inside[:, None], highest, lowest)
    return _poured(cdf, np.where(inside[:, None], cdf[:, 1:], cdf[:, :-1]))


def _poured(cdf: Floats, halfway: Floats) -> Floats:
    """In each child bin F rises like water to `halfway`, and then evenly to the next edge."""
    stages = []
    for start, stop in zip(cdf.T, halfway.T, strict=False):
        rises = stop > start
        levels = np.union1d(start[rises], stop[rises])
        stages += [start[:, None], np.clip(levels, start[:, None], stop[:, None])]
    return np.hstack([*stages, cdf[:, -1:]])


def _extreme_of(knots: Floats, path: Floats, weights: Floats) -> Extreme:
    """The child's rank is uniform, so each stage of `path` is reached at its own overall F."""
    nodes = np.maximum.accumulate(np.diff(knots) @ path).clip(0, 100)
    moves = np.append(True, np.diff(nodes) > 1e-11)
    nodes, path = nodes[moves], path[:, moves]
    nodes[-1], path[:, -1] = 100, 1
    return Extreme(knots, nodes, path, weights / weights.sum())
