"""The best fit to the means among all functions, and where it leaves the function no freedom.

Such bins are pinned. With their means alone held, a solver's tolerance would let in functions that
are far off, and no grid would be fine enough at their edges.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sharpbounds_solvers import Failure, OutOfTime, priced_least_squares

from ...._base import Floats
from ...data import Bins
from ...grid import Grid, joined
from .._closed_forms import monotone_fit
from ._floors import floors_of
from ._splines import Splines

# Means that miss by less than this share of their spread are met.
_MET = 3e-9
_CELLS, _ROUNDS, _PARTS, _MOST_KNOTS = 40, 7, 16, 2_000
# Sums of floats prove nothing closer than this.
_ROUNDING = 1e-14
# An error this many radii long is surely not zero.
_SURE = 30
# Where a pinned function turns, it may be a few radii off while its means are not.
_TURNING = 10


@dataclass(frozen=True, eq=False)
class BestFit:
    """The errors in the means of some fit, in units of `spread`.

    Attributes:
        radius: The best fit's errors are no further from these, in root mean square.
        grid: That on which it was found, if any.
    """

    bins: Bins
    spread: float
    errors: Floats
    radius: float = 0.0
    grid: Grid | None = None

    @classmethod
    def monotone(cls, bins: Bins, splines: Splines) -> BestFit:
        """The best under monotonicity alone, and so the best of all if a spline can reach it."""
        errors = monotone_fit(bins, splines.grid.needs.limits.direction)
        errors = errors - bins.means[~np.isnan(bins.means)]
        return cls(bins, splines.spread, errors / splines.spread)

    @property
    def means(self) -> Floats:
        """NaN for a bin that has none."""
        means = self.bins.means.copy()
        means[~np.isnan(means)] += self.spread * self.errors
        return means

    @property
    def shares(self) -> Floats:
        shares: Floats = self.bins.shares[~np.isnan(self.bins.means)]
        return shares / float(shares.sum())

    @property
    def length(self) -> float:
        return float(np.sqrt(self.shares @ self.errors**2))

    @property
    def is_misfit(self) -> bool:
        """Whether that is proven."""
        return bool(np.abs(self.errors).max() > _MET and self.length > self.radius)

    @property
    def is_sure(self) -> Any:
        """For each error, whether the best fit surely has one too."""
        return np.abs(self.errors) * np.sqrt(self.shares) > _SURE * self.radius

    @property
    def play(self) -> Floats:
        """Room for the errors that pinned slopes decide, which rounding could contradict."""
        return np.asarray(min(self.radius, 1e-7) * self.is_sure)

    @property
    def tilt(self) -> float:
        """How far a pinned slope may be off: the radius in one bin's mean, over a bin's width."""
        return float(self.radius * len(self.errors) ** 1.5)

    def doubts(self, splines: Splines, points: Floats) -> Floats:
        """How much lower each priced point's floor may be at the best fit."""
        prices = np.hsplit(points, 2)[1]
        on_means = np.sqrt(prices[:, splines.errors] ** 2 @ (1 / self.shares))
        on_slopes = np.abs(prices[:, np.unique(splines.pinned)]).sum(axis=1)
        return np.asarray(self.radius * (on_means + _TURNING) + self.tilt * on_slopes)


def first_fit(splines: Splines) -> tuple[Splines, BestFit]:
    """The monotone fit. Its function is flat in a bin that ties with a neighbour or the range."""
    fit, said = BestFit.monotone(splines.bins, splines), splines.grid.needs.limits
    means = monotone_fit(splines.bins, said.direction)
    is_tied = (np.diff(means) == 0) & bool(said.direction)
    is_flat = np.isin(means, said.values) | np.append(is_tied, False) | np.append(False, is_tied)
    limits = [splines.limits[1], *splines.caps[:1]] if said.curvatures else [splines.limits[1]]
    if not is_flat.any() or not all(np.max(low) <= 0 <= np.min(high) for low, high in limits):
        return splines, fit
    return splines.pinned_at(np.zeros(len(splines.runs)), is_flat), fit


def best_fit(splines: Splines, fit: BestFit, radius: float) -> tuple[Splines, BestFit]:
    """From a known `fit`, knots close in on where it turns, until it is within this `radius`.

    In a bin that keeps an error all best fits are one function, which is at some limit throughout:
    otherwise the error could shrink.
    """
    given, monotone = splines.grid, BestFit.monotone(splines.bins, splines)
    grid = fit.grid or Grid.of(given.needs, _CELLS, spikes=False)
    tried: list[tuple[BestFit, Splines, Floats]] = []
    while len(tried) < _ROUNDS and len(grid.knots) <= max(_MOST_KNOTS, len(given.knots)):
        splines = replace(splines, grid=grid, pins=splines.pins[:, :0])
        try:
            fit, point, gaps = _fitted(splines, max(fit.length, 1e-6) if fit.radius else 0.01)
        except Failure as error:
            if not tried or isinstance(error, OutOfTime):
                raise
            break
        if np.abs(fit.errors - monotone.errors).max() < _MET:
            return first_fit(_with_knots(splines, given.knots))
        tried.append((fit, splines, point))
        # A misfit that is small beside the radius may be the grid's alone.
        wanted = max(min(radius, fit.length / _SURE / 3) ** 2, 10 * _ROUNDING * fit.length)
        excess = np.sqrt(np.maximum(gaps, 0) * splines.can_split / wanted)
        # A turn may move on to a wider cell, so one round without progress means little.
        if excess @ excess < 1 or (len(tried) > 2 and tried[-3][0].radius < 1.2 * fit.radius):
            break
        grid = grid.split(np.clip(np.ceil(3 * excess), 1, _PARTS))
    if not tried:
        raise Failure("The best fit needs too many knots.")
    fit, splines, point = min(tried, key=lambda one: one[0].radius)
    return _with_knots(splines.pinned_at(point, fit.is_sure), given.knots), fit


def _fitted(splines: Splines, size: float) -> tuple[BestFit, Floats, Floats]:
    """The best spline, given about how long its errors are: its fit, its point, and its gaps."""
    fit = BestFit.monotone(splines.bins, splines)
    point = priced_least_squares(splines.program(), size / np.sqrt(fit.shares))
    found, prices = np.split(point, 2)
    fit = replace(fit, errors=found[splines.errors], grid=splines.grid)
    # These prices weigh the means by minus the errors, and no function passes the spline's weighted
    # sum by more than minus the floor. That bounds the square of the radius.
    prices *= size**2
    (floor,), (gaps,) = floors_of(splines, point[None], 0, 0, fit.bins.edges, fit.means)
    if not np.isfinite(floor):
        raise Failure("The prices of the best fit prove nothing.")
    drift = np.sqrt(fit.shares @ (prices[splines.errors] / fit.shares + fit.errors) ** 2)
    return replace(fit, radius=drift + np.sqrt(max(-floor, _ROUNDING * size))), found, gaps


def _with_knots(splines: Splines, extra: Floats) -> Splines:
    """The same, with more knots wherever the function is not pinned."""
    knots, typical = splines.grid.knots, splines.basis.typical_width
    is_free = ~np.isin(knots[knots.searchsorted(extra, "right") - 1], splines.pins[0])
    knots = joined(knots, extra[is_free], 1e-4 * typical)
    return replace(splines, grid=replace(splines.grid, knots=knots))
