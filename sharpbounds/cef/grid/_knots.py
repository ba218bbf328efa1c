"""Where to put the knots. Edges and the target's own points are never moved onto a grid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._base import Floats, limits
from ..data import Distribution
from ._averages import Steps, Tents
from ._basis import Basis
from ._requirements import Requirements
from ._spline import Spline
from ._weights import jumps_of, probes_of, turns_of

_NONE = np.empty(0)
_CELLS_IN_A_TURN = 12
# Knots added near cuts, where a coarser spacing can keep to this.
_CROWD = 800


@dataclass(frozen=True, eq=False)
class Grid:
    """Knots, and the two ways of holding a function on them.

    Attributes:
        cuts: Those of the requirements, and where a weight or a limit jumps.
        corners: Where a true function can have a corner.
        jumps: Where it can jump.
    """

    needs: Requirements
    knots: Floats
    cuts: Floats
    corners: Floats
    jumps: Floats

    @classmethod
    def of(
        cls, needs: Requirements, cells: int, turn: float = np.inf, *, spikes: bool = True
    ) -> Grid:
        """A lattice of `cells` if one is needed.

        `turn` is the shortest distance over which the function can cross its whole spread. Where
        that is short beside a cell, knots crowd towards each cut, as extreme functions turn there.
        With `spikes` they also crowd towards an end at which the function can jump.
        """
        distribution, points = needs.distribution, needs.points
        if not needs.needs_lattice:
            return cls(needs, np.union1d(needs.cuts, points), needs.cuts, _NONE, _NONE)
        low, high = distribution.span(needs.edges)
        width = (high - low) / cells
        cuts, turns = _features(needs)
        corners, jumps = _openings(needs, cuts, width)
        # A spline can be read anywhere, so many points need not be knots.
        inside = (points > low) & (points < high) & needs.is_smooth & (len(points) > 20)
        fixed = np.unique(np.concatenate([cuts, turns, corners, points[~inside]]))
        knots = joined(fixed, _lattice(needs, fixed, cells), 1e-3 * width)
        # Nothing crowds towards an edge that is as good as infinite.
        is_remote = np.isin(fixed, distribution.support) & (
            np.abs(fixed - low) > 100 * (high - low)
        )
        if turn < _CELLS_IN_A_TURN * width:
            finest = max(turn / _CELLS_IN_A_TURN / 1.5, 1e-3 * width)
            knots = joined(knots, _crowded(fixed, ~is_remote, finest, width), finest / 4)
        for end, inwards in ((knots[0], 1), (knots[-1], -1)):
            # Where it can jump at an end, the function can also hide any mass in a spike there.
            if spikes and end in jumps and end not in fixed[is_remote]:
                knots = joined(
                    knots, end + inwards * width * 0.5 ** np.arange(1, 13), width / 2**13
                )
        limits.at_most(
            2 * limits.GRID, len(knots), "The grid would have {} knots", "Ask for fewer points."
        )
        return cls(needs, knots, cuts, corners, jumps)

    def __eq__(self, other: object) -> bool:
        """Equal grids of one problem can share a compile, whatever its restrictions' settings."""
        return (
            isinstance(other, Grid)
            and self.needs.is_smooth == other.needs.is_smooth
            and all(map(np.array_equal, self._places, other._places))
        )

    @property
    def _places(self) -> tuple[Floats, ...]:
        return self.knots, self.cuts, self.corners, self.jumps

    @cached_property
    def inner(self) -> Basis:
        """True functions."""
        needs, knots = self.needs, self.knots
        if not needs.is_smooth:
            return Steps(needs.distribution, knots, self._points)
        knots = knots[int(self._is_long(0)) : len(knots) - self._is_long(-1)]
        corners, jumps = (np.intersect1d(some, knots) for some in (self.corners, self.jumps))
        return Spline(needs.distribution, knots, corners, jumps)

    @cached_property
    def outer(self) -> Steps:
        """The local averages of any function."""
        needs, points = self.needs, self._points
        knots = joined(np.union1d(self.cuts, points), self.knots, 1e-9 * self.inner.typical_width)
        if needs.is_smooth:
            is_break = np.isin(self.jumps, self.cuts) & ~np.isin(self.jumps, knots[[0, -1]])
            twice = self.jumps[is_break & bool(needs.limits.curvatures)]
            points = np.sort(np.append(np.union1d(points, twice), twice))
        if needs.weights:
            return Tents(needs.distribution, knots, points, self.cuts, needs.weights[0])
        return Steps(needs.distribution, knots, points)

    def split(self, parts: Floats) -> Grid:
        """Each cell cut into its number of equal `parts`."""
        cell = np.repeat(np.arange(len(parts)), parts.astype(int) - 1)
        shares = (np.arange(len(cell)) - cell.searchsorted(cell) + 1) / parts[cell]
        extra = self.knots[cell] + shares * np.diff(self.knots)[cell]
        return replace(self, knots=np.union1d(self.knots, extra))

    @property
    def _points(self) -> Floats:
        ends = [self.knots[k] for k in (0, -1) if self.needs.needs_lattice and not self._is_long(k)]
        return np.union1d(self.needs.points, ends)

    def _is_long(self, k: int) -> bool:
        """Whether an end of x is as good as infinite."""
        low, high = self.needs.distribution.span(self.needs.edges)
        reach = max(high - low, self.knots[-2] - self.knots[1])
        return bool(abs(self.knots[k] - self.knots[-2 if k else 1]) > 100 * reach)


def joined(fixed: Floats, extra: Floats, room: float) -> Floats:
    """`fixed`, and those of `extra` that keep `room` from them and from each other."""
    extra = np.unique(extra[np.isfinite(extra)])
    after = np.clip(fixed.searchsorted(extra), 1, len(fixed) - 1)
    extra = extra[np.minimum(np.abs(extra - fixed[after - 1]), np.abs(fixed[after] - extra)) > room]
    return np.union1d(fixed, extra[np.diff(extra, prepend=-np.inf) > room])


def _features(needs: Requirements) -> tuple[Floats, Floats]:
    """The cuts, with every break and every jump in a weight or a limit; and a weight's turns."""
    cuts, turns = [needs.cuts, needs.limits.breaks], _NONE
    varying = [f for *pair, _ in needs.limits.curvatures for f in pair if callable(f)]
    weights = [weight for weight in needs.weights if not isinstance(weight, tuple)]
    if varying or weights:
        probes = probes_of(needs.distribution)
        cuts += [jumps_of(probes, weight) for weight in weights]
        for limit in varying:
            found = jumps_of(probes, lambda x, f=limit: np.clip(f(x), -1e200, 1e200))  # type: ignore[misc]
            cuts.append(found[~np.isin(found, np.concatenate(cuts))])
        turns = (
            turns_of(probes, weights[0]) if needs.weights[:1] == tuple(weights[:1]) != () else turns
        )
    low, high = needs.distribution.support
    return np.unique(np.clip(np.concatenate(cuts), low, high)), turns


def _openings(needs: Requirements, cuts: Floats, width: float) -> tuple[Floats, Floats]:
    """The cuts and points at which the limits allow a corner, and those that allow a jump."""
    places, said = np.union1d(cuts, needs.points), needs.limits
    places = places[np.isfinite(places)]
    if not needs.is_smooth or not len(places):
        return _NONE, _NONE
    if needs.reads_grid and said.allows_steps:
        # Someone reads the slopes, and may not expect a jump.
        return _NONE, _NONE
    ends = needs.distribution.support
    least, most = said.curvature_at(np.clip(places + 1e-7 * width * np.c_[-1:2], *ends))
    down, up = np.isinf(least).any(axis=0), np.isinf(most).any(axis=0)
    can_jump = np.where((places <= ends[0]) | (places >= ends[1]), down | up, down & up)
    return places[down | up], places[can_jump & np.isinf(said.slopes).any()]


def _lattice(needs: Requirements, fixed: Floats, cells: int) -> Floats:
    """Even points in every gap that is wider than a cell, more where x is dense, and tails."""
    distribution: Distribution = needs.distribution
    low, high = distribution.span(needs.edges)
    lattice, width = np.linspace(low, high, cells + 1), (high - low) / cells
    after = np.clip(fixed.searchsorted(lattice), 1, len(fixed) - 1)
    parts = [lattice[np.diff(fixed)[after - 1] > 1.02 * width]]
    if distribution.scipy is not None and cells > 2:
        quantiles = distribution.beyond(-1, np.arange(1, cells) / cells)
        parts.append(quantiles[np.gradient(quantiles) < width / 2])
    for side, near, end in zip((-1, 1), (low, high), distribution.support, strict=True):
        if near != end:
            mass = abs(distribution.mass(*sorted((near, end))))
            away = side * (distribution.beyond(side, mass * 0.5 ** np.arange(1, 22)) - near)
            away = away[away < 1e3 * (high - low)]
            # Further out there is no probability to speak of, but a function needs room to turn.
            asked = (side * (fixed[fixed != end] - near)).max(initial=0)
            most = max(asked, 20 * (high - low) * (not needs.can_spike)) * needs.is_smooth
            further = away.max(initial=width) * 1.4 ** np.arange(1, 60)
            away = np.append(away, further[further < most])
            parts.append(near + side * away[away < side * (end - near)])
    knots = np.concatenate(parts)
    if distribution.scipy is None or needs.is_smooth:
        return knots
    # Steps gain nothing from cells that hold almost no probability.
    first, last = distribution.support
    return np.asarray(
        knots[np.minimum(distribution.mass(first, knots), distribution.mass(knots, last)) > 1e-8]
    )


def _crowded(cuts: Floats, is_used: Any, finest: float, width: float) -> Floats:
    """Knots whose spacing grows from `finest` at each used cut to `width`, as slowly as it can."""
    gaps = np.concatenate([[0], np.diff(cuts) / 2, [0]])
    for growth in (0.15, 0.3, 0.6, 1.0, 3.0):
        offsets = [finest]
        while (step := max(finest, growth * offsets[-1])) < width:
            offsets.append(offsets[-1] + step)
        away = np.array(offsets)[:, None]
        before, after = (away <= gaps[:-1]) & is_used, (away <= gaps[1:]) & is_used
        knots = np.append((cuts - away)[before], (cuts + away)[after])
        if len(knots) <= _CROWD:
            break
    return knots
