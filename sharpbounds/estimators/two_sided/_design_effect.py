"""How many independent rows a weighted or clustered sample is worth."""

from __future__ import annotations

import numpy as np
from scipy.stats import rankdata

from ..._base import Floats, Ints


def design_effect(residuals: Floats, basis: Floats, weights: Floats, cluster: Ints | None) -> float:
    """The factor by which the design inflates a likelihood ratio, after Rao and Scott.

    An error is seen in the residuals' spread, skew and tails, and in how those move with the
    covariates. This is the mean design effect of bounded measures of them, and at least 1.
    """
    ranks = 2 * rankdata(residuals) / (len(residuals) + 1) - 1
    shapes = np.polynomial.legendre.legvander(ranks, 4).T[2:]
    shapes = shapes - (shapes * weights) @ basis.T @ basis / len(ranks)
    features = (shapes[:, None] * basis).reshape(-1, len(ranks))
    totals = features * weights
    if cluster is not None:
        totals = np.array([np.bincount(cluster, each) for each in totals])
    return max(1.0, float(np.sum(totals**2) / max(np.sum(features**2 * weights), 1e-12)))
