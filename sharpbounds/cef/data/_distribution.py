"""The distribution of x, and averages under it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._base import Floats, InputError, Ints, keyword

# Takes points, one row a piece, and each piece's cell. Returns an array for each quantity.
Integrand = Callable[[Floats, Ints], Any]

# Lobatto nodes, with the ends moved just inside: they see a jump near an end, and stay finite.
_NODES = np.array([1e-6, 0.0848880519, 0.2655756033, 0.5, 0.7344243967, 0.9151119481, 1 - 1e-6])
_WEIGHTS = np.linalg.solve(np.vander(_NODES, increasing=True).T, 1 / np.arange(1, 8))
_DEPTH, _MOST_PIECES = 90, 50_000
# Distances from the median, in interquartile ranges. Averages are taken out to the last, and what
# the two bands add shows what lies beyond.
_BANDS = 4.0 ** np.array([66, 99, 132])
# A point may pass an outer edge by this share of it, as when one was stored in single precision.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Distribution:
    """A SciPy distribution, or the uniform, cut to the outer edges `first` and `last`."""

    first: float
    last: float
    scipy: Any = None

    @classmethod
    def checked(cls, edges: Floats, distribution: Any) -> Distribution:
        result = cls(float(edges[0]), float(edges[-1]), distribution)
        if distribution is None:
            if np.isinf(edges).any():
                raise InputError(
                    keyword("edges", edges) + " is infinite, so x cannot be uniform.",
                    "Pass a SciPy distribution, or finite edges.",
                )
            return result
        try:
            discrete = hasattr(getattr(distribution, "dist", None), "pmf")
            masses = None if discrete else result.masses(edges)
        except (AttributeError, TypeError):
            masses = None
        if masses is None:
            raise InputError(
                keyword("distribution", distribution) + " is not a continuous distribution.",
                "Pass one such as scipy.stats.lognorm(0.8), None for uniform, or 'unknown'.",
            )
        if not (masses > 0).all():
            k = int(np.argmin(masses > 0))
            raise InputError(
                f"distribution gives no probability to the bin from {edges[k]:g} to "
                f"{edges[k + 1]:g}.",
                "Check its location and scale.",
            )
        return result

    @cached_property
    def support(self) -> tuple[float, float]:
        """The outer edges, clipped to where x can lie."""
        low, high = (-np.inf, np.inf) if self.scipy is None else self.scipy.support()
        return max(self.first, float(low)), min(self.last, float(high))

    @cached_property
    def _body(self) -> tuple[float, float]:
        """The support, less a long tail that holds little probability."""
        if self.scipy is None:
            return self.support
        near = np.array([self.beyond(side, 0.005) for side in (-1, 1)])
        low, high = np.where(np.abs(self.support - near) > 3 * np.ptp(near), near, self.support)
        return float(low), float(high)

    def span(self, edges: Floats) -> tuple[float, float]:
        """A finite range that holds nearly all of x, and the inner `edges`."""
        (low, high), inner = self._body, edges[1:-1]
        return float(inner.min(initial=low)), float(inner.max(initial=high))

    def checked_points(self, what: object, points: Any) -> Floats:
        """`points`, which must lie between the outer edges, or miss them only by rounding."""
        given = np.asarray(points, dtype=float)
        result: Floats = np.minimum(np.maximum(given, self.first), self.last)
        if (moved := result != given).any():
            room = _ROUNDING * np.minimum(np.abs(result[moved]), 100 * (self.last - self.first))
            is_far = np.abs(result[moved] - given[moved]) > room
            # An edge with no probability beyond it is as good as infinite.
            is_far &= np.isfinite(given[moved]) | (self.scipy is None or self.mass_outside() > 1e-9)
            for x in given[moved][is_far]:
                raise InputError(
                    f"{what} uses x = {x:.8g}, outside the bins, which run from {self.first:.8g} "
                    f"to {self.last:.8g}.",
                    "Pass a point in that range.",
                )
        return result

    def checked_interval(self, what: object, a: float, b: float) -> Floats:
        """The part of a ≤ x ≤ b that lies in the support."""
        if self.scipy is None and self.first <= a < b <= self.last and self.mass(a, b) > 0:
            return np.array([a, b], dtype=float)
        ends = self.checked_points(what, [a, b])
        if not self.mass(ends[0], ends[1]) > 0:
            raise InputError(
                f"The distribution gives no probability to {a:g} ≤ x ≤ {b:g}.", "Widen it."
            )
        return np.minimum(np.maximum(ends, self.support[0]), self.support[1])

    def rounding_note(self, points: Floats) -> tuple[str, ...]:
        """What to say of points that `checked_points` moves."""
        given = [x for x in points.ravel().tolist() if math.isfinite(x)]
        edges = [self.first] * any(x < self.first for x in given)
        edges += [self.last] * any(x > self.last for x in given)
        return tuple(f"A point just past the outer edge, {x:.10g}, was put on it." for x in edges)

    def mass(self, left: Any, right: Any) -> Any:
        """The probability of each interval."""
        if self.scipy is None:
            return (right - left) / (self.last - self.first)
        with np.errstate(invalid="ignore", divide="ignore"):
            return self._raw_mass(left, right) / self._total

    def mass_outside(self) -> float:
        """The share of the distribution that the cut leaves out."""
        return 0.0 if self.scipy is None else 1 - float(self._total)

    def masses(self, cuts: Floats) -> Floats:
        result: Floats = self.mass(cuts[..., :-1], cuts[..., 1:])
        return result

    def beyond(self, side: int, mass: Any) -> Any:
        """The point with `mass` below it (`side` -1) or above it (`side` 1)."""
        end = self.last if side > 0 else self.first
        if self.scipy is None:
            return end - side * mass * (self.last - self.first)
        names = [("sf", "ccdf"), ("isf", "iccdf")] if side > 0 else [("cdf",), ("ppf", "icdf")]
        level, inverse = (self._method(*pair) for pair in names)
        return np.clip(inverse(level(end) + mass * self._total), *self.support)

    def averages(self, cuts: Floats, function: Integrand) -> Floats:
        """The mean of each of `function`'s arrays on each cell between `cuts`.

        One that diverges is infinite. A cell of no probability is averaged near its inner end.
        """
        count, marks = len(cuts) - 1, self._landmarks
        ends = np.union1d(cuts, marks[(marks > cuts[0]) & (marks < cuts[-1])])
        left, right = ends[:-1], ends[1:]
        cell, band = cuts.searchsorted(left, "right") - 1, np.zeros(len(left), dtype=np.intp)
        if self.scipy is not None:
            middle, spread = self._middle
            band = _BANDS.searchsorted(np.abs(left / 2 + right / 2 - middle) / spread)
        used = (band < 3) & (left < marks[-1]) & (right > marks[0])
        totals = self._integrals(left[used], right[used], (3 * cell + band)[used], count, function)
        near, far, farthest = totals.reshape(len(totals), count, 3).transpose(2, 0, 1)
        with np.errstate(invalid="ignore", divide="ignore"):
            # A power tail adds a geometric series.
            ratio = np.where(np.abs(farthest) > 1e-14 * np.abs(near), np.abs(farthest / far), 0)
            sums = near + far + farthest / np.where(ratio < 0.9, 1 - ratio, 0)
            result: Floats = sums[1:] / sums[0]
        if len(empty := np.flatnonzero(~(sums[0] > 1e-280))):
            middle, spread = self._middle
            inner = np.clip(middle, cuts[empty], cuts[empty + 1])
            left, right = np.clip([inner - spread, inner + spread], cuts[empty], cuts[empty + 1])
            points = left[:, None] + (right - left)[:, None] * _NODES
            result[:, empty] = np.array(function(points, empty[:, None])) @ _WEIGHTS
        return result

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean and the variance."""
        if self.scipy is None:
            return (self.first + self.last) / 2, (self.last - self.first) ** 2 / 12
        middle = self._middle[0]
        shift, square = self.averages(
            np.array(self.support), lambda x, _: [x - middle, (x - middle) ** 2]
        )[:, 0]
        if not np.isfinite(square):
            raise InputError("The distribution has no finite variance, so a gradient is undefined.")
        return float(middle + shift), float(square - shift**2)

    def _integrals(
        self, left: Floats, right: Floats, slot: Ints, count: int, function: Integrand
    ) -> Floats:
        """∫ dF and ∫ function dF by slot, three to a cell. Rough pieces are halved."""

        def rule(left: Floats, right: Floats, slot: Ints) -> Floats:
            points = left[:, None] + (right - left)[:, None] * _NODES
            weights = self._weights(points, left, right)
            values = np.array([np.ones(points.shape), *function(points, slot[:, None] // 3)])
            result: Floats = (values * weights).sum(axis=2)
            return result

        def by_slot(parts: Floats, slot: Ints) -> Floats:
            return np.array([np.bincount(slot, part, 3 * count) for part in parts])

        coarse = rule(left, right, slot)
        totals = np.zeros((len(coarse), 3 * count))
        # A share of the cell's total, but no less than the rounding of x on a narrow cell.
        rounding = 1e-15 * np.abs(right) / (right - left)
        room = 1e-11 * by_slot(np.abs(coarse), slot - slot % 3) + 1e-250
        room += by_slot(np.abs(coarse) * np.minimum(rounding, 1), slot - slot % 3)
        for depth in range(_DEPTH):
            middle, slot = (left + right) / 2, np.tile(slot, 2)
            left, right = np.append(left, middle), np.append(middle, right)
            fine = rule(left, right, slot)
            change = np.abs(fine[:, : len(middle)] + fine[:, len(middle) :] - coarse)
            # The first sums may cancel, or miss nearly all of a steep tail.
            room = np.maximum(room, 1e-11 * by_slot(np.abs(fine), slot - slot % 3))
            rough = (np.tile(change, 2) > room[:, slot - slot % 3]).any(axis=0)
            rough &= right - left > 1e-9 * np.abs(right)
            rough &= depth < _DEPTH - 1 and len(slot) < _MOST_PIECES
            totals += by_slot(fine[:, ~rough], slot[~rough])
            if not rough.any():
                break
            left, right, slot, coarse = left[rough], right[rough], slot[rough], fine[:, rough]
        return totals

    def _weights(self, points: Floats, left: Floats, right: Floats) -> Floats:
        """The probability that each node stands for."""
        weights: Floats = (right - left)[:, None] * _WEIGHTS
        if self.scipy is None:
            return weights
        weights = weights * self._density(points) + 1e-300
        # The distribution function is exact at a pole, and the density far out in a tail.
        masses = self._raw_mass(left, right)
        return weights * np.where(masses > 1e-4, masses / weights.sum(axis=1), 1)[:, None]

    def _density(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values: Floats = np.nan_to_num(self.scipy.pdf(points), posinf=0)
        return values

    @cached_property
    def _middle(self) -> tuple[float, float]:
        """The median and the interquartile range."""
        first, second, third = self.beyond(-1, np.array([0.25, 0.5, 0.75]))
        return float(second), float(third - first)

    @cached_property
    def _landmarks(self) -> Floats:
        """Points between which the density changes little, out to where it vanishes."""
        if self.scipy is None:
            return np.array(self.support)
        middle, spread = self._middle
        marks = [np.array([middle])]
        for side in (-1, 1):
            far = np.clip(middle + side * spread * 4.0 ** np.arange(133), *self.support)
            tail = self.beyond(side, 10.0 ** -np.arange(1, 13))
            is_past = (self._density(far) < 1e-270) & (side * (far - tail[5]) >= 0)
            marks += [tail, far[: np.append(is_past, True).argmax() + 1]]
        every = np.unique(np.concatenate(marks))
        return np.asarray(every[np.isfinite(every)])

    @cached_property
    def _total(self) -> Any:
        return self._raw_mass(self.first, self.last)

    def _raw_mass(self, left: Any, right: Any) -> Any:
        """Taken from the nearer tail, where the difference loses no digits."""
        ends = np.array(np.broadcast_arrays(left, right), dtype=float)
        with np.errstate(all="ignore"):
            below, above = self.scipy.cdf(ends), self._method("sf", "ccdf")(ends)
        return np.where(below[0] < 0.5, below[1] - below[0], above[0] - above[1])

    def _method(self, *names: str) -> Any:
        """SciPy's classic distributions and its newer ones name some methods differently."""
        return getattr(self.scipy, names[0], None) or getattr(self.scipy, names[-1])


RANKS = Distribution(0.0, 100.0)


def evaluated(
    argument: str, function: Callable[[Any], Any], points: Floats, *, finite: bool = True
) -> Floats:
    """A user's function at each point, whether or not it takes arrays."""
    flat = points.ravel()
    try:
        values = np.broadcast_to(np.asarray(function(flat.copy()), dtype=float), flat.shape)
    except (TypeError, ValueError):
        values = np.array([_as_number(function(x)) for x in flat.tolist()])
    bad = ~np.isfinite(values) if finite else np.isnan(values)
    if bad.any():
        raise InputError(
            f"{argument} gives no {'finite ' if finite else ''}number at x = "
            f"{flat[bad.argmax()]:g}.",
            "Return one for every x.",
        )
    return values.reshape(points.shape)


def _as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return np.nan
