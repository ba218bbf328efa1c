"""What a problem on joint bins assumes, and the table that fits it best."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sharpbounds_solvers import Affine

from ..._base import Floats
from ...extend import Fit, Problem, Region, Solution
from ..data import JointBins
from ..grid import Limits


def is_ordered(problem: Problem) -> bool:
    return Limits.of(problem).is_ordered


def leaves_the_mean_free(problem: Problem) -> bool:
    """Whether nothing is said of the mean rank beyond what the ranks and their order imply."""
    said = Limits.of(problem)
    is_idle = said.is_complete and said.allows_steps and said.direction in (0, said.is_ordered)
    return is_idle and said.values[0] <= 0 and said.values[1] >= 100


def has_slack(problem: Problem) -> bool:
    return bool(Limits.of(problem).slack)


def is_plain(problem: Problem) -> bool:
    """Whether nothing is assumed beyond, at most, stochastic monotonicity and what it implies."""
    return leaves_the_mean_free(problem) and not has_slack(problem)


def best_fit(problem: Problem) -> Floats:
    """Stage one under stochastic monotonicity, if assumed: isotonic at each inner child edge."""
    table: JointBins = problem.data
    cdf, shares = table._cdf(), table.joint.sum(axis=1)
    if not is_ordered(problem) or (np.diff(cdf, axis=0) <= 0).all():
        return cdf
    from scipy.optimize import isotonic_regression

    return np.column_stack(
        [isotonic_regression(f, weights=shares, increasing=False).x for f in cdf.T]
    )


def fit_of(problem: Problem, rows: Affine, slack: float) -> Fit:
    """The table as statistics: F at each inner child edge, averaged over each parent bin."""
    guess = best_fit(problem).ravel()
    return Fit(rows, problem.data._cdf().ravel(), _weights(problem.data), slack=slack, guess=guess)


def with_misfit(problem: Problem, solution: Solution) -> Solution:
    """`solution`, which was found from `best_fit`, with that fit's error."""
    fitted = best_fit(problem).ravel()
    errors = fitted - problem.data._cdf().ravel()
    if np.abs(errors).max(initial=0) < 3e-9:
        return solution
    return replace(solution, misfit=float(_weights(problem.data) @ errors**2), fitted=fitted)


def cdf_limits(region: Region) -> tuple[Floats, Floats]:
    low, high = (np.sin(np.clip(limit, 0, np.pi / 2)) ** 2 for limit in region)
    return low, high


def _weights(table: JointBins) -> Floats:
    inner_edges = table.joint.shape[1] - 1
    result: Floats = np.repeat(table.joint.sum(axis=1) / max(inner_edges, 1), inner_edges)
    return result
