"""Which sizes of error the data allow in one variable, and which one they call for."""

from __future__ import annotations

import numpy as np
from scipy.stats import chi2

from ..._base import Floats
from ._no_error import PRICE, score_without_error
from ._profile import FINE_ANGLES, Profile
from ._sample import Sample, Variable

MOST_DISCRETE_VALUES = 10
# An error below this share of the residual s.d. may only be smoothing the spline's corners.
_RESOLUTION = 0.25
# The true correlation scales with one over the root of the reliability, so this moves it by 22%.
_FLAT_RATIO = 1.5


class Sizes:
    """The evidence on one error, at each of `FINE_ANGLES`. Sizes are angles, as in `Profile`.

    Attributes:
        converged: Whether every fit near the peak converged.
        log_evidence: Averaged over the penalties, and zero at its peak.
        shortfall: How far below its best the evidence is, or the profile likelihood under some
            penalty if that is less.
        spread_p_value: Of the test that no continuous covariate changes the variable's spread.
            None if no covariate is continuous.
        lead: How far the best error's score is ahead of the best score without one.
    """

    def __init__(self, profile: Profile, sample: Sample, variable: Variable) -> None:
        (logliks, evidence, scores), self.converged = profile.search()
        average = np.logaddexp.reduce(evidence, axis=0)
        self.log_evidence: Floats = average - average.max()
        # The evidence leans to large errors, which leave less to fit, and the likelihood to small.
        handicaps = evidence.max(axis=1) - evidence.max() - logliks.max(axis=1)
        self.shortfall = -np.maximum(self.log_evidence, (logliks + handicaps[:, None]).max(axis=0))

        self.spread_p_value = _spread_test(sample, variable)
        self.identified = self.spread_p_value is not None and self.spread_p_value <= 0.05
        self.lead, peak = -np.inf, self.log_evidence.argmax()
        if self.identified and np.sin(FINE_ANGLES[peak]) >= _RESOLUTION:
            rival = score_without_error(variable.residuals, sample.basis, variable.weights)
            self.lead = scores[:, peak].max() - rival

    @property
    def flat(self) -> bool:
        return _far_apart(*self.span(0.95))

    def candidates(self) -> tuple[Floats, Floats]:
        """The sizes that the estimate may take, and their log evidence."""
        # An error of vague size does the most harm if it is not there, so it must do more than win.
        vague = _far_apart(*FINE_ANGLES[self.log_evidence > -PRICE][[0, -1]])
        if self.lead > (PRICE if vague else 0):
            return FINE_ANGLES, self.log_evidence
        return np.zeros(1), np.zeros(1)

    def span(self, level: float) -> tuple[float, float]:
        """The smallest and largest size that a likelihood-ratio test does not reject."""
        cut = chi2.ppf(level, 1) / 2
        smallest, largest = FINE_ANGLES[self.shortfall <= cut][[0, -1]]
        if self.lead <= cut or np.sin(smallest) < _RESOLUTION:
            smallest = 0
        return float(smallest), float(largest)


def _far_apart(smallest: float, largest: float) -> bool:
    return bool(np.cos(smallest) ** 2 > _FLAT_RATIO * np.cos(largest) ** 2)


def _spread_test(sample: Sample, variable: Variable) -> float | None:
    """The p-value of Koenker's test that the continuous terms leave the residual variance alone."""
    tested = np.array([len(np.unique(row)) > MOST_DISCRETE_VALUES for row in sample.design])
    if not tested.any():
        return None
    roots = np.sqrt(sample.weights)
    squares = roots * variable.residuals**2
    others = np.linalg.qr((roots * sample.design[~tested]).T)[0]
    left = squares - others @ (others.T @ squares)
    explained = np.sum((sample.basis @ (roots * left)) ** 2) / max(left @ left, 1e-12)
    return float(chi2.sf(explained * variable.weights.mean(), tested.sum()))
