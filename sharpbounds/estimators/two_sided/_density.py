"""The density of a mismeasured variable, and its derivatives, in closed form.

With quantiles that are linear between knots, the true value is a mixture of uniforms. Adding an
error with distribution F gives the density Σⱼ Δτⱼ [F(y − qⱼ) − F(y − qⱼ₊₁)] / (qⱼ₊₁ − qⱼ).
Arrays here have one row for each knot or segment and one column for each observation.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx

from ..._base import Floats
from ._mixture import Mixture


@dataclass(frozen=True)
class Derivatives:
    """Derivatives of each observation's density, times its weight over that density.

    The error's parameters are ordered as in `Mixture.stacked().ravel()`.

    Attributes:
        by_knot: First, in the quantile at each knot.
        by_knot_twice: Second, in the same quantile.
        by_neighbours: Second, in the quantiles at the two ends of each segment.
        by_error: First, in the error's parameters.
        by_error_and_knot: Second, in an error parameter and a quantile.
        by_error_twice: Second, in the error's parameters, summed over observations.
    """

    by_knot: Floats
    by_knot_twice: Floats
    by_neighbours: Floats
    by_error: Floats
    by_error_and_knot: Floats
    by_error_twice: Floats


class Density:
    """The density of `values`, given the true variable's `quantiles` at `knots` and the error.

    Attributes:
        log: The log density of each observation.
        segment_shares: The chance that each true value lies in each segment, given the data.
    """

    def __init__(self, values: Floats, quantiles: Floats, knots: Floats, error: Mixture) -> None:
        self._error = error
        self._widths = np.diff(quantiles, axis=0)
        self._heights = np.diff(knots)[:, None] / self._widths
        self._z = (values - quantiles - error.means[:, None, None]) / error.sds[:, None, None]

        # An outlier's density would underflow, so each observation's is held on its own scale.
        outside = np.maximum(np.maximum(-self._z[:, 0], self._z[:, -1]), 0).min(axis=0)
        log_scale = -0.5 * outside**2
        self._kernel = np.exp(np.maximum(-0.5 * self._z**2 - log_scale, -300))

        # Working from the nearer tail keeps the differences of Φ accurate on both sides.
        above = self._z > 0
        tail = np.where(above, -0.5, 0.5) * erfcx(np.abs(self._z) / np.sqrt(2)) * self._kernel
        self._masses = (above[:, :-1] & ~above[:, 1:]) + (tail[:, :-1] - tail[:, 1:])
        by_segment = self._heights * np.einsum("c,cjn->jn", error.weights, self._masses)
        self._total = by_segment.sum(axis=0)
        self.log: Floats = np.log(self._total) + log_scale
        self.segment_shares: Floats = by_segment / self._total

    def derivatives(self, row_weights: Floats | float, *, in_error: bool) -> Derivatives:
        """The derivatives in the quantiles, and in the error's parameters if asked."""
        weights, sds = self._error.weights, self._error.sds
        heights = self._heights * (row_weights / self._total)
        edges = self._normal_derivatives(4 if in_error else 2)
        mass, pdf, slope = (np.einsum("c,cjn->jn", weights, a) for a in (self._masses, *edges[:2]))

        lower, upper = self._by_ends(mass, pdf)
        by_knot = _onto_knots(heights * lower, heights * upper)
        twice = _onto_knots(
            heights * (2 * lower / self._widths + slope[:-1]),
            heights * (-2 * upper / self._widths - slope[1:]),
        )
        neighbours = heights * (upper - lower) / self._widths

        size = 3 * len(weights) if in_error else 0
        by_error = np.zeros((size, len(self._total)))
        crossed = np.zeros((size, *by_knot.shape))
        error_twice = np.zeros((size, size))
        for c in range(size // 3):
            # A normal's derivative in its mean is −∂/∂y, and in its s.d. is s ∂²/∂y².
            w, s, block = weights[c], sds[c], slice(3 * c, 3 * c + 3)
            rises = [self._masses[c], *(edge[c, :-1] - edge[c, 1:] for edge in edges)]
            in_y = [(heights * rise).sum(axis=0) for rise in rises]
            for order, factor in enumerate((1, -w, w * s)):
                lower, upper = self._by_ends(rises[order], edges[order][c])
                by_error[3 * c + order] = factor * in_y[order]
                crossed[3 * c + order] = factor * _onto_knots(heights * lower, heights * upper)
            _, d1, d2, d3, d4 = (each.sum() for each in in_y)
            error_twice[block, block] = [
                [0, -d1, s * d2],
                [-d1, w * d2, -w * s * d3],
                [s * d2, -w * s * d3, w * (d2 + s**2 * d4)],
            ]
        return Derivatives(by_knot, twice, neighbours, by_error, crossed, error_twice)

    def _normal_derivatives(self, count: int) -> list[Floats]:
        """The first `count` derivatives in y of each component's distribution at each knot."""
        sds = self._error.sds[:, None, None]
        found = [self._kernel / (np.sqrt(2 * np.pi) * sds)]
        found.append(-self._z * found[0] / sds)
        for order in range(1, count - 1):
            found.append(-(self._z * found[-1] + order * found[-2] / sds) / sds)
        return found

    def _by_ends(self, rise: Floats, at_knots: Floats) -> tuple[Floats, Floats]:
        """Width times the derivative of rise / width, in a segment's lower and upper end."""
        average = rise / self._widths
        return average - at_knots[:-1], at_knots[1:] - average


def _onto_knots(lower: Floats, upper: Floats) -> Floats:
    """Add up, at each knot, the terms of the segments that start and end there."""
    total = np.zeros((len(lower) + 1, lower.shape[1]))
    total[:-1] = lower
    total[1:] += upper
    return total
