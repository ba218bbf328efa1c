"""The rival to an error: a variable that the covariates only shift and stretch.

An additive error blurs a narrow distribution more than a wide one, so it makes the shape change
with the spread. The rival has one shape, of any smooth kind, and no error. The main model cannot
stand in for it: without an error its density has steps and hard ends, which fit smooth data badly.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import log_expit, ndtr

from ..._base import Floats

PRICE = 1.92
"""What a parameter must add to the log-likelihood: enough to pass a test at 5%."""

_KNOT_COUNTS = (2, 3, 5, 8, 12)
_REACH = 2.5
# Two humps, a long left tail and a long right one: the log odds, both means, both log s.d.s.
_MIXTURE_STARTS = (
    (0, -0.7, 0.7, -0.35, -0.35),
    (-1, -0.7, 0.25, 0.1, -0.25),
    (1, -0.25, 0.7, -0.25, 0.1),
)
_MOST_STEPS = 100
_TOLERANCE = 0.01

# From standardised values and parameters: each log density plus log √(2π), its slope,
# and the parameters' scores.
Shape = Callable[[Floats, Floats], tuple[Floats, Floats, Floats]]


def score_without_error(values: Floats, basis: Floats, weights: Floats) -> float:
    """The best log-likelihood, less `PRICE` for each parameter, over shapes from normal to free."""
    normal = _Rival(values, basis[1:], weights, partial(_bent_normal, np.zeros(1)))
    loglik, start = normal.climb(np.zeros(2 * len(basis)))
    best = loglik - PRICE * len(start)
    standard, log_slope = normal.standardise(start)[0], start[-1]
    trials: list[tuple[Shape, Floats]] = [
        (_two_normals, np.array(each)) for each in _MIXTURE_STARTS
    ]
    for count in _KNOT_COUNTS:
        knots = np.unique(np.quantile(standard, ndtr(np.linspace(-_REACH, _REACH, count))))
        trials.append((partial(_bent_normal, knots), np.append(0, np.full(len(knots), log_slope))))
    for shape, own in trials:
        loglik, found = _Rival(values, basis[1:], weights, shape).climb(np.append(start[:-2], own))
        best = max(best, loglik - PRICE * len(found))
    return best


@dataclass(frozen=True)
class _Rival:
    """(y − x′a) / (1 + x′b) has one shape. The parameters are a, b, and then the shape's."""

    values: Floats
    covariates: Floats
    weights: Floats
    shape: Shape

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
        logs, slope, own = self.shape(standard, parameters[2 * len(self.covariates) :])
        per_spread = self.covariates / spread
        scores = np.vstack([-slope * per_spread, -(slope * standard + 1) * per_spread, own])
        return float(self.weights @ (logs - np.log(spread * np.sqrt(2 * np.pi)))), scores


def _bent_normal(
    knots: Floats, values: Floats, parameters: Floats
) -> tuple[Floats, Floats, Floats]:
    """g(value) is standard normal. The parameters are g's level, and its log slope at each knot."""
    slopes, gaps = np.exp(parameters[1:]), np.diff(knots)
    # What each knot's slope adds to the slope of g, and to g itself.
    own = np.diag(slopes)
    to_slope = np.array([np.interp(values, knots, row) for row in own])
    at_knots = np.cumsum(np.insert(gaps * (own[:, 1:] + own[:, :-1]) / 2, 0, 0, axis=1), axis=1)
    passed = np.searchsorted(knots, values)
    last = np.maximum(passed - 1, 0)
    to_level = at_knots[:, last] + (values - knots[last]) * (to_slope + own[:, last]) / 2
    # Measured from the middle, so that a change of slope leaves the centre in place.
    to_level -= np.array([np.interp(0, knots, row) for row in at_knots])[:, None]

    slope, normal = to_slope.sum(axis=0), parameters[0] + to_level.sum(axis=0)
    bend = np.pad(np.diff(slopes) / gaps, 1)[passed]
    scores = np.vstack([-normal, to_slope / slope - normal * to_level])
    return np.log(slope) - normal**2 / 2, bend / slope - normal * slope, scores


def _two_normals(values: Floats, parameters: Floats) -> tuple[Floats, Floats, Floats]:
    """A mixture, which would otherwise pass for two sharp groups blurred by an error."""
    log_shares = log_expit(parameters[0] * np.array([[1], [-1]]))
    means, log_sds = parameters[1:].reshape(2, 2, 1)
    z = (values - means) / np.exp(log_sds)
    each = log_shares - log_sds - z**2 / 2
    logs = np.logaddexp(*each)
    shares = np.exp(each - logs)
    in_means = shares * z / np.exp(log_sds)
    scores = np.vstack([shares[0] - np.exp(log_shares[0]), in_means, shares * (z**2 - 1)])
    return logs, -in_means.sum(axis=0), scores
