"""The kernel of a linear functional.

One that is zero on every line is ∫ γ y″, for a kernel γ that two sums give. Limits on y″ then bound
it with no grid at all. One that is zero on constants is −∫ γ′ y′, and likewise.

Between two places that carry weight, γ is a mean of three or four coefficients, with shares that
are never negative. For a uniform x the three are Bernstein's.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._base import Floats
from ...data import Distribution


class Load(NamedTuple):
    """Part of a functional. The arrays broadcast to the axes (functional, place).

    Attributes:
        atoms: The weight on y at each place.
        sums: The weight on ∫ y dF, up to each place.
    """

    places: Any
    atoms: Any = 0.0
    sums: Any = 0.0

    @classmethod
    def of_means(cls, cuts: Floats, masses: Floats, weights: Floats) -> Load:
        """Weights on the means of y between consecutive cuts, which hold these probabilities."""
        return cls(cuts, sums=-np.diff(weights / masses, prepend=0, append=0))


class Cells(NamedTuple):
    """How x lies within each cell. A long tail counts as a cell of width 1.

    Attributes:
        centres: The mean of x, as a share of the way across.
        variances: In squared widths.
        shares: Axes (coefficient, cell): the mean share of each of the four in a kernel.
    """

    knots: Floats
    densities: Floats
    centres: Floats
    variances: Floats
    shares: Floats

    @classmethod
    def of(cls, of_x: Distribution, cuts: Floats, knots: Floats, unit: float) -> Cells:
        """`knots` are the `cuts` in multiples of `unit`, but for the far end of a tail."""
        widths = np.diff(knots)
        if of_x.scipy is None:
            mean, square, cube = np.outer([1 / 2, 1 / 3, 1 / 4], np.ones(len(widths)))
        else:
            starts = np.append(cuts[1] - unit * widths[0], cuts[1:-1])
            mean, square, cube = of_x.averages(
                cuts, lambda x, k: [((x - starts[k]) / (unit * widths[k])) ** n for n in (1, 2, 3)]
            )
        with np.errstate(all="ignore"):
            variance = square - mean**2
            skew = (cube - 3 * mean * variance - mean**3) / variance
            sums = [square / mean / 2, mean + skew / 2, 1 - (variance / (1 - mean) + 1 - mean) / 2]
        rising = np.maximum.accumulate(np.clip(np.nan_to_num(sums), 0, 1))
        shares = np.diff(rising, axis=0, prepend=0, append=1)
        return cls(knots, of_x.masses(cuts) / widths, mean, variance, shares)


class Kernels(NamedTuple):
    """Kernels on pieces, with axes (functional, piece).

    A place that is not a knot splits its cell, and needs x to be uniform there.

    Attributes:
        coefficients: With a first axis for each.
        shares: The integral of each one's share.
        cells: Each piece's cell, counted on through the functionals.
        at_knots: Axes (functional, knot).
    """

    coefficients: Floats
    shares: Floats
    cells: Any
    at_knots: Floats

    @classmethod
    def of(cls, table: Cells, loads: Sequence[Load], tilts: Floats, mean: float) -> Kernels:
        """A functional is its `loads`, plus its tilt times ∫ (x − `mean`) y dF."""
        count, loads, size = len(tilts), [Load(table.knots), *loads], len(table.centres)
        places, atoms, sums = (
            np.hstack([np.broadcast_to(one[k], (count, one.places.shape[-1])) for one in loads])
            for k in range(3)
        )
        order, first = places.argsort(axis=1, kind="stable"), np.arange(count)[:, None]
        x, atoms, sums = (a.take(order + first * a.shape[1]) for a in (places, atoms, sums))
        is_knot = order <= size
        own = np.minimum(is_knot[:, :-1].cumsum(axis=1), size) - 1
        widths, tilts, is_tilted = np.diff(x), tilts[:, None], bool(tilts.any())
        masses, reach = widths * table.densities.take(own), widths * table.centres.take(own)
        heights = _beyond(sums[:, 1:])
        weights = masses * (heights + tilts * (x[:, :-1] + reach - mean) if is_tilted else heights)
        slopes = _beyond(atoms[:, 1:] + weights)
        early, late = slopes * reach, (slopes - weights) * (widths - reach)
        between = tilts * masses * table.variances[own] * widths**2 if is_tilted else 0
        kernel = _beyond(np.hstack([early + between + late, np.zeros((count, 1))]))
        left, right = kernel[:, :-1], kernel[:, 1:]
        parts = [left, *[left - early] * is_tilted, right + late, right]
        shares = table.shares if is_tilted else np.add.reduceat(table.shares, [0, 1, 3])
        at_knots = kernel[is_knot].reshape(count, -1)
        return cls(np.array(parts), shares.take(own, axis=1) * widths, own + first * size, at_knots)

    def less_steps(self, weights: Floats) -> Kernels:
        """The kernels, once the functionals lose these weights on y′ at the knots."""
        before = _beyond(weights)
        coefficients = self.coefficients - before[:, 1:].take(self.cells)
        return self._replace(coefficients=coefficients, at_knots=self.at_knots - before)

    def less_spread_steps(self, weights: Floats) -> Kernels:
        """The same, where y′ is at a limit.

        That holds between the knots too, so each step may spread into the cells beside it, which
        keeps γ at zero there instead of sawing about it.
        """
        before, cells = _beyond(weights), self.cells
        after = before - weights
        levels = np.clip(self.at_knots, np.minimum(before, after), np.maximum(before, after))
        start, rise = levels[:, :-1].take(cells), np.diff(levels).take(cells)
        parts = self.coefficients - start
        taken = np.clip(parts / np.where(rise == 0, np.inf, rise), 0, 1)
        # The share of a rise that has been taken only grows, and starts afresh in each cell.
        within = cells - cells[:, :1]
        reached = np.maximum.accumulate(taken.max(axis=0) + within, axis=1)
        np.maximum(taken[0, :, 1:], reached[:, :-1] - within[:, 1:], out=taken[0, :, 1:])
        for k in range(1, len(taken)):
            np.maximum(taken[k], taken[k - 1], out=taken[k])
        return self._replace(coefficients=parts - rise * taken)

    def by_cell(self, parts: Floats) -> Floats:
        """Sums over the pieces, with axes (functional, cell)."""
        sums: Any = np.bincount(self.cells.ravel(), parts.ravel())
        return np.asarray(sums.reshape(len(parts), -1))

    def in_cells(self) -> Floats:
        """The coefficients of whole cells, where every place is a knot."""
        whole = self.coefficients[:, self.shares.any(axis=0)]
        return whole.reshape(*self.coefficients.shape[:2], -1)


def _beyond(steps: Floats) -> Floats:
    return steps[:, ::-1].cumsum(axis=1)[:, ::-1]
