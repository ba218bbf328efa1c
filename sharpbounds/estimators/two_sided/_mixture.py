"""The distribution of a measurement error: a mixture of normals with mean zero."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._base import Floats

# The likelihood is unbounded if one component may shrink onto tied values.
_LOG_SD_LIMIT = np.log(10)


@dataclass(frozen=True)
class Mixture:
    """The weights, means and standard deviations of the components."""

    weights: Floats
    means: Floats
    sds: Floats

    @classmethod
    def from_shape(cls, shape: Floats, sd: float) -> Mixture:
        """The mixture with mean zero and standard deviation `sd` that has this shape.

        `shape` is unconstrained. It holds the log weights, then half the means, then the log
        standard deviations of every component but the first, each relative to the first. The
        standard deviations are squeezed to within a factor of 10 of the first.
        """
        log_weights, halves, log_sds = np.hstack([np.zeros((3, 1)), shape.reshape(3, -1)])
        weights = np.exp(log_weights) / np.exp(log_weights).sum()
        means = 2 * (halves - weights @ halves)
        sds = np.exp(_LOG_SD_LIMIT * np.tanh(log_sds / _LOG_SD_LIMIT))
        factor = sd / np.sqrt(weights @ (means**2 + sds**2))
        return cls(weights, means * factor, sds * factor)

    def stacked(self) -> Floats:
        """One row for each component: its weight, mean and standard deviation."""
        return np.column_stack([self.weights, self.means, self.sds])
