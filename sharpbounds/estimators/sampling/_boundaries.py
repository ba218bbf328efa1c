"""How an estimated class boundary moves with the sample, equations (17) to (24).

A boundary that shifts carries people across it. Two things describe that: the share of the
population that crosses, as an influence function, and their classes on the other side.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ..._base import Floats, Ints

# A boundary stays within this many standard errors of its estimate.
_REACH = 3.0


class Movement(NamedTuple):
    """One side's estimated boundaries.

    The share that crosses boundary i has the influence function
    `by_class[i, class] + by_driver[i] * driver`, up to a constant.

    Attributes:
        by_class: The part that depends on a row's class.
        by_driver: The part that is proportional to `driver`.
        driver: Each row's influence on the mean or median, or None for quantile classes.
        crossers: For each boundary, the other side's classes among the people at it.
        largest_tie: The largest share tied on one value near a boundary, if large enough to
            upset the normal approximation; else 0.
        pinned: How many boundaries ties or gaps in the data hold still.
    """

    by_class: Floats
    by_driver: Floats
    driver: Floats | None
    crossers: Floats
    largest_tie: float = 0.0
    pinned: int = 0


class Margin:
    """One side's weighted distribution, with smoothing done on ranks so that skew is harmless."""

    def __init__(self, values: Floats, weights: Floats, other: Ints, joint: Floats) -> None:
        """This side's classes are the rows of `joint`. `ranks` is the share below each boundary."""
        self.values, self.weights = values, weights / weights.sum()
        self.other, self.other_classes = other, joint.shape[1]
        self.ranks: list[float] = joint.sum(axis=1).cumsum()[:-1].tolist()
        self.distinct, self.position, self.repeats = np.unique(
            values, return_inverse=True, return_counts=True
        )
        self.mass = np.bincount(self.position, self.weights)
        self.cumulative = np.cumsum(self.mass)
        self.effective_n = 1 / float(self.weights @ self.weights)

    def quantile(self, rank: float) -> float:
        at = np.searchsorted(self.cumulative, rank)
        return float(self.distinct[min(int(at), len(self.distinct) - 1)])

    def rank_se(self, rank: float) -> float:
        return math.sqrt(max(rank * (1 - rank), 0.0) / self.effective_n)

    def reach(self, rank: float) -> tuple[float, float]:
        """The values that the sample quantile could take in another sample."""
        margin = _REACH * self.rank_se(rank)
        return self.quantile(rank - margin), self.quantile(rank + margin)

    def holds_any(self, low: float, high: float) -> bool:
        """Whether a boundary that ranges from `low` to `high` can pass anybody."""
        return low < high and bool(((self.distinct >= low) & (self.distinct <= high)).any())

    def troubling_tie(self, low: float, high: float, rank: float) -> float:
        """The largest tie in a boundary's range, if it outweighs the sampling error there."""
        near = (self.distinct >= low) & (self.distinct <= high) & (self.repeats > 2)
        largest = float(self.mass[near].max(initial=0.0))
        return largest if largest > self.rank_se(rank) else 0.0

    def density(self, rank: float) -> float:
        """The density at a quantile: the inverse of the quantile function's smoothed slope."""
        half_width = self._bandwidth(rank)
        while True:
            distance = (self.cumulative[:-1] - rank) / half_width
            slope = 0.75 * np.maximum(1 - distance**2, 0) @ np.diff(self.distinct) / half_width
            if slope > 0 or half_width > 1:
                return 1 / float(slope) if slope > 0 else 0.0
            half_width *= 2  # One tied value filled the window.

    def crossers(self, rank: float) -> Floats:
        """The other side's class shares among the people at `rank`."""
        edges, rank = np.append(0.0, self.cumulative), min(max(rank, 1e-6), 1 - 1e-6)
        distance = np.clip((edges - rank) / self._bandwidth(rank), -1, 1)
        kernel = np.diff(3 * distance - distance**3) / self.mass
        near = np.bincount(self.other, kernel[self.position] * self.weights, self.other_classes)
        return near / float(near.sum())

    def _bandwidth(self, rank: float) -> float:
        """Bofinger's rule, as the half-width of an Epanechnikov kernel."""
        tail = max(min(rank, 1 - rank), 1e-12)
        z = NormalDist().inv_cdf(tail)
        rule = 4.5 * NormalDist().pdf(z) ** 4 / (2 * z**2 + 1) ** 2 / self.effective_n
        return min(math.pow(rule, 0.2), tail)


def fixed(classes: int, other_classes: int) -> Movement:
    """Boundaries that do not depend on the sample."""
    inner = classes - 1
    return Movement(
        np.zeros((inner, classes)), np.zeros(inner), None, np.zeros((inner, other_classes))
    )


def of_quantiles(margin: Margin, targets: Sequence[float]) -> Movement:
    """Boundaries aimed at the shares `targets`.

    By (18) the crossers exactly undo any excess below the boundary, so no density is needed.
    """
    reaches = [margin.reach(target) for target in targets]
    moves = np.array([margin.holds_any(*reach) for reach in reaches])
    ties = [
        margin.troubling_tie(*reach, target)
        for reach, target, moving in zip(reaches, targets, moves, strict=True)
        if moving
    ]
    return Movement(
        by_class=-np.tri(len(targets), len(targets) + 1) * moves[:, None],
        by_driver=np.zeros(len(targets)),
        driver=None,
        crossers=np.array([margin.crossers(rank) for rank in margin.ranks]),
        largest_tie=max(ties, default=0.0),
        pinned=int((~moves).sum()),
    )


def of_the_mean(margin: Margin, multiples: Sequence[float]) -> Movement:
    """Boundaries at `multiples` of the mean, equations (21) and (22)."""
    mean = float(margin.weights @ margin.values)
    deviations = margin.values - mean
    reach = _REACH * float(np.linalg.norm(margin.weights * deviations))
    return _of_a_centre(margin, multiples, deviations, (mean - reach, mean + reach))


def of_the_median(margin: Margin, multiples: Sequence[float]) -> Movement:
    """Boundaries at `multiples` of the median, equations (23) and (24)."""
    reach = margin.reach(0.5)
    if reach[0] == reach[1]:
        return fixed(len(multiples) + 1, margin.other_classes)._replace(pinned=len(multiples))
    median = margin.quantile(0.5)
    # Split the rows at the median itself, so that exactly half are on each side.
    at = np.searchsorted(margin.distinct, median)
    part_below = 1 - (margin.cumulative[at] - 0.5) / margin.mass[at]
    below = np.where(margin.values == median, part_below, margin.values < median)
    found = _of_a_centre(margin, multiples, (0.5 - below) / margin.density(0.5), reach)
    for boundary in np.flatnonzero(np.equal(multiples, 1)):
        # This one is a quantile, and the share below it cannot vary.
        found.by_class[boundary, : boundary + 1], found.by_driver[boundary] = -1, 0
    return found._replace(largest_tie=max(found.largest_tie, margin.troubling_tie(*reach, 0.5)))


def of_a_quantile_table(joint: Floats) -> Movement:
    """Quantile boundaries between the rows of `joint`, where the people at them are not seen.

    Their destinations are the slope of each column's cumulative share, read from a spline.
    """
    cumulative = np.pad(joint, ((1, 0), (0, 0))).cumsum(axis=0)
    ranks = cumulative.sum(axis=1)
    slopes = CubicSpline(ranks, cumulative)(ranks[1:-1], 1)
    crossers = np.maximum(slopes, 0) * (joint[:-1] + joint[1:] > 0)
    return fixed(*joint.shape)._replace(
        by_class=-np.tri(len(joint) - 1, len(joint)),
        crossers=crossers / crossers.sum(axis=1, keepdims=True),
    )


def _of_a_centre(
    margin: Margin, multiples: Sequence[float], driver: Floats, reach: tuple[float, float]
) -> Movement:
    found, ties = fixed(len(multiples) + 1, margin.other_classes), [0.0]
    for boundary, (rank, multiple) in enumerate(zip(margin.ranks, multiples, strict=True)):
        low, high = sorted(multiple * end for end in reach)
        if margin.holds_any(low, high) and 1e-12 < rank < 1 - 1e-12:
            found.by_driver[boundary] = multiple * margin.density(rank)
            found.crossers[boundary] = margin.crossers(rank)
            ties.append(margin.troubling_tie(low, high, rank))
    return found._replace(driver=driver, largest_tie=max(ties))
