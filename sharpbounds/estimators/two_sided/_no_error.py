"""The rival to an error: a variable that the covariates only shift and stretch.

An additive error blurs a narrow distribution more than a wide one, so it makes the shape change
with the spread. The rival has one shape, of any smooth kind, and no error. The main model cannot
stand in for it: without an error its density has steps and hard ends, which fit smooth data badly.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..._base import Floats

PRICE = 1.92
"""What a parameter must add to the log-likelihood: enough to pass a test at 5%."""

_KNOT_COUNTS = (2, 3, 5, 8, 12)
_REACH = 2.5
_MOST_STEPS = 100
_TOLERANCE = 0.01


def score_without_error(values: Floats, basis: Floats, weights: Floats) -> float:
    """The best log-likelihood, less `PRICE` for each parameter, over shapes from normal to free."""
    normal = _Rival(values, basis[1:], weights, np.zeros(1))
    loglik, start = normal.climb(np.zeros(2 * len(basis)))
    best = loglik - PRICE * len(start)
    standard = normal.standardise(start)[0]
    for count in _KNOT_COUNTS:
        knots = np.unique(np.quantile(standard, ndtr(np.linspace(-_REACH, _REACH, count))))
        rival = _Rival(values, basis[1:], weights, knots)
        loglik, found = rival.climb(np.append(start[:-1], np.full(len(knots), start[-1])))
        best = max(best, loglik - PRICE * len(found))
    return best


@dataclass(frozen=True)
class _Rival:
    """g((y − x′a) / (1 + x′b)) is standard normal, and the slope of g is linear between knots.

    The parameters are a, b, the level of g, and its log slope at each knot.
    """

    values: Floats
    covariates: Floats
    weights: Floats
    knots: Floats

    def standardise(self, parameters: Floats) -> tuple[Floats, Floats]:
        location, spread = parameters[: 2 * len(self.covariates)].reshape(2, -1) @ self.covariates
        return (self.values - location) / (1 + spread), 1 + spread

    def climb(self, parameters: Floats) -> tuple[float, Floats]:
        """The highest log-likelihood that scoring reaches, and where."""
        loglik, scores = self._evaluate(parameters)
        for _ in range(_MOST_STEPS):
            gradient = scores @ self.weights
            direction = np.linalg.lstsq((scores * self.weights) @ scores.T, gradient, rcond=None)[0]
            if gradient @ direction < _TOLERANCE:
                break
            for step in 0.5 ** np.arange(20) / max(1, np.abs(direction).max()):
                trial = self._evaluate(parameters + step * direction)
                if trial[0] > loglik + 0.1 * step * gradient @ direction:
                    break
            else:
                break
            parameters, (loglik, scores) = parameters + step * direction, trial
        return loglik, parameters

    def _evaluate(self, parameters: Floats) -> tuple[float, Floats]:
        """The log-likelihood, and each row's score."""
        standard, spread = self.standardise(parameters)
        if spread.min() < 1e-3:
            return -np.inf, np.empty(0)
        knots, gaps = self.knots, np.diff(self.knots)
        slopes = np.exp(parameters[-len(knots) :])
        # What each knot's slope adds to the slope of g, and to g itself.
        own = np.diag(slopes)
        to_slope = np.array([np.interp(standard, knots, row) for row in own])
        at_knots = np.cumsum(np.insert(gaps * (own[:, 1:] + own[:, :-1]) / 2, 0, 0, axis=1), axis=1)
        passed = np.searchsorted(knots, standard)
        last = np.maximum(passed - 1, 0)
        to_level = at_knots[:, last] + (standard - knots[last]) * (to_slope + own[:, last]) / 2
        # Measured from the middle, so that a change of slope leaves the centre in place.
        to_level -= np.array([np.interp(0, knots, row) for row in at_knots])[:, None]

        slope, normal = to_slope.sum(axis=0), parameters[-len(knots) - 1] + to_level.sum(axis=0)
        bend = np.pad(np.diff(slopes) / gaps, 1)[passed]
        in_standard = bend / slope - normal * slope
        scores = [
            -in_standard / spread * self.covariates,
            -(in_standard * standard + 1) / spread * self.covariates,
            -normal,
            to_slope / slope - normal * to_level,
        ]
        logs = np.log(slope / spread) - (normal**2 + np.log(2 * np.pi)) / 2
        return float(self.weights @ logs), np.vstack(scores)
