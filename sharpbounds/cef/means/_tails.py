"""Ends that run off to infinity at an end of x, which no grid can see.

Where the target's weight grows without limit, so does the target if the restrictions let the
function pile some of a bin's mean ever further out. The gradient over an open top bin is the
usual case.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...extend import Problem, Solution
from .._requirements import has_users_code
from .._restrictions import Concave, Convex, Curvature, direction, outcome_range, slope_range
from .._stages import is_one_pass, one_pass
from .._targets import Gradient, Linear, Mean
from ..data import Distribution
from ..grid import Weight


def with_unbounded_ends(problem: Problem, solve: Callable[[Problem], Solution]) -> Solution | None:
    """The solution, if the tails make an end infinite."""
    target, law = problem.target, problem.data.x_distribution
    if is_one_pass(problem) or not isinstance(target, Gradient | Linear):
        return None
    is_gradient = isinstance(target, Gradient)
    unbounded = set()
    for side, end in ((-1, law.low), (1, law.high)):
        ways = [way for way in (-1, 1) if not _is_held(problem, side, way)]
        if not ways or (is_gradient and np.isfinite(end)):
            continue
        growth = side if is_gradient else _growth(law, target._weight(law), side)
        if growth:
            unbounded |= {growth * way for way in _escapes(problem, solve, side) if way in ways}
    if not unbounded:
        return None
    solution = solve(one_pass(problem))
    valid = solution.valid.copy()
    for way in unbounded:
        valid[int(way > 0)] = way * np.inf
    # A user's weight or restriction is only probed, so infinity is then valid but not proven.
    is_proven = is_gradient and not has_users_code(problem)
    return replace(solution, valid=valid, attained=valid if is_proven else solution.attained)


def _is_held(problem: Problem, side: int, way: int) -> bool:
    """Whether a restriction stops the function from shooting up (`way` 1) or down at `side`."""
    bow = Concave if way > 0 else Convex
    end = np.array([_tail(problem.data.x_distribution, side, 1e-9)])
    return bool(
        np.isfinite(outcome_range(problem)[way > 0])
        or np.isfinite(slope_range(problem)[side * way > 0])
        or direction(problem) == -side * way
        or any(type(item) is bow for item in problem.restrictions)
        or any(type(r) is Curvature and np.isfinite(r._caps(end)[0]) for r in problem.restrictions)
    )


def _growth(law: Distribution, weight: Weight, side: int) -> int:
    """The sign of the weight's drift towards `side`, or 0 if it settles."""
    near, far, farthest = weight(np.array([_tail(law, side, p) for p in (1e-6, 1e-9, 1e-12)]))
    settles = abs(farthest - far) <= 0.25 * abs(far - near) + 1e-9 * abs(far)
    return 0 if settles else int(np.sign(farthest - far))


def _escapes(problem: Problem, solve: Callable[[Problem], Solution], side: int) -> list[int]:
    """The ways in which the mean over a thin tail moves as that tail gets thinner still."""
    bins = problem.data
    law, share = bins.x_distribution, bins.shares[-1 if side > 0 else 0]
    ends = []
    for mass in (1e-3 * share, 1e-4 * share):
        cut = _tail(law, side, mass)
        tail = Mean(cut, law.high) if side > 0 else Mean(law.low, cut)
        ends.append(solve(replace(problem, target=tail)).valid[:, 0])
    return [
        way
        for way, thick, thin in zip((-1, 1), *ends, strict=True)
        if np.isinf(thin) or way * (thin - thick) > 1e-3 * bins._units()[1]
    ]


def _tail(law: Distribution, side: int, mass: float) -> float:
    """The point with `mass` beyond it."""
    return float(law.within(law.low, law.high, 1 - mass if side > 0 else mass))
