"""Wald tests of inequalities on a normal vector, and their chi-bar-square distribution."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq, nnls
from scipy.special import chdtrc, chdtri

from ..._base import Floats, InputError, SolverError

# A variance below this fraction of the largest is a rounding error around zero.
_NO_VARIANCE = 1e-10


class Cone:
    """The hypothesis that no entry of a normal vector's mean is positive.

    The vector is written `factor @ u` with u standard normal, so a singular covariance needs no
    inverse: conditions that repeat others, or cannot vary, only lower `rank`.
    """

    def __init__(self, covariance: Floats) -> None:
        variances, directions = np.linalg.eigh(covariance)
        varies = variances > max(_NO_VARIANCE * variances[-1], 1e-24)
        self.factor = directions[:, varies] * np.sqrt(variances[varies])
        self.rank = int(varies.sum())
        lengths = np.linalg.norm(self.factor, axis=1)
        binding = lengths**2 > _NO_VARIANCE * variances[-1]
        self._normals = np.ascontiguousarray((self.factor[binding] / lengths[binding, None]).T)

    def statistics(self, estimate: Floats) -> tuple[float, float]:
        """c₁ and c₂ of equations (29) and (30): the squared lengths inside and outside the cone."""
        standard = np.linalg.lstsq(self.factor, estimate)[0] if self.rank else np.zeros(0)
        unexplained = np.abs(self.factor @ standard - estimate).max()
        if not self.rank or unexplained > 1e-4 * np.abs(self.factor).max():
            raise InputError(
                "Empty cells leave some of the dominance conditions with no sampling variance, so "
                "there is no Wald test.",
                "Use fewer classes or more rows.",
            )
        outside = self._normals @ self._multipliers(standard)
        inside = standard - outside
        return float(inside @ inside), float(outside @ outside)

    def weights(self, draws: int, rng: np.random.Generator) -> Floats:
        """The simulated chance that 0, 1, …, `rank` conditions bind when the mean is zero."""
        binding = [
            np.count_nonzero(self._multipliers(rng.standard_normal(self.rank)))
            for _ in range(draws)
        ]
        return np.bincount(binding, minlength=self.rank + 1) / draws

    def _multipliers(self, standard: Floats) -> Floats:
        # The dual of the quadratic program (28) is non-negative least squares.
        try:
            multipliers: Floats = nnls(self._normals, standard, maxiter=50 * self.rank + 50)[0]
        except RuntimeError as error:
            raise SolverError(f"The projection for the dominance test failed: {error}") from None
        return multipliers


def chi_bar_pvalue(statistic: float, weights: Floats) -> float:
    """The tail of a mixture of chi-squares with 0, 1, … degrees of freedom."""
    if statistic < 1e-12:
        return 1.0
    return float(weights[1:] @ chdtrc(np.arange(1, len(weights)), statistic))


def kodde_palm_bounds(conditions: int, alpha: float) -> tuple[float, float]:
    """The least and greatest critical values that any covariance can give."""
    lower = float(chdtri(1, 2 * alpha))
    if conditions == 1:
        return lower, lower

    def excess(value: float) -> float:
        return float(chdtrc(conditions - 1, value) + chdtrc(conditions, value)) / 2 - alpha

    return lower, float(brentq(excess, lower, float(chdtri(conditions, alpha))))
