"""The first step with the error switched off: ordinary quantile regression."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linprog

from ..._base import Floats, SolverError


def quantile_regressions(values: Floats, basis: Floats, knots: Floats) -> Floats:
    """Coefficients at each knot. Ranks 0 and 1 get the lines that enclose the data."""
    outermost = min(0.5 / len(values), knots[1])
    taus = np.clip(knots, outermost, 1 - outermost)
    return np.array([_quantile_regression(values, basis, tau) for tau in taus])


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
