"""The first step with the error switched off: ordinary quantile regression."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linprog
from scipy.stats import norm

from ..._base import Floats, SolverError
from ._knots import score_step
from ._sample import Variable


def quantile_regressions(variable: Variable, basis: Floats, knots: Floats) -> Floats:
    """Coefficients at each knot. Ranks 0 and 1 get the lines that enclose the data."""
    weights = variable.weights / variable.weights.mean()
    outermost = min(0.5 / len(weights), knots[1])
    taus = np.clip(knots, outermost, 1 - outermost)
    values, terms = weights * variable.residuals, weights * basis
    return np.array([_quantile_regression(values, terms, tau) for tau in taus])


def nudged_quantile_regressions(
    coefficients: Floats, variable: Variable, near: Variable, basis: Floats, knots: Floats
) -> Floats:
    """The coefficients for the values and weights of `near`, to first order.

    Each row's density comes from the gap between its fitted quantiles on either side.
    """
    fitted = coefficients @ basis
    ordered = np.sort(fitted, axis=0)
    moved = coefficients.copy()
    for at in range(1, len(knots) - 1):
        gaps = ordered[at + 1] - ordered[at - 1]
        # The knots are even in normal scores, so the difference is taken in those.
        density = norm.pdf(norm.ppf(knots[at])) * 2 * score_step(len(knots) - 1)
        density = variable.weights * density / np.maximum(gaps, max(0.1 * np.median(gaps), 1e-9))
        pull = (near.weights - variable.weights) * (knots[at] - (variable.residuals < fitted[at]))
        pull += density * (near.residuals - variable.residuals)
        moved[at] += np.linalg.solve((basis * density) @ basis.T, basis @ pull)
    moved[[0, -1]] += (moved - coefficients)[[1, -2]]
    return moved


def _quantile_regression(values: Floats, basis: Floats, tau: float) -> Floats:
    # The dual has one row for each term, and the coefficients are its multipliers.
    solved = linprog(
        -values,
        A_eq=basis,
        b_eq=np.zeros(len(basis)),
        bounds=(tau - 1, tau),
        method="highs-ipm",
        options={"presolve": False},
    )
    if solved.status != 0:
        raise SolverError(f"The quantile regression at τ = {tau:.3g} failed: {solved.message}")
    return -np.asarray(solved["eqlin"].marginals, dtype=float)
