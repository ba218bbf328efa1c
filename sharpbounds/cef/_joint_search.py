"""Targets on joint bins that take more than one program."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..core._family import Region, Solution
from ..core._problem import Problem
from . import _joint_gradient as gradient
from ._joint_model import FlatGradient, is_ordered, is_plain
from ._targets import At, Envelope, Gradient, Probability, Quantile

Solve = Callable[[Problem], Solution]


def search(problem: Problem, solve: Solve, region: Region | None) -> Solution | None:
    target = problem.target
    if isinstance(target, Quantile):
        return _quantile(problem, target, solve)
    if not is_plain(problem):
        return None
    if isinstance(target, Envelope):
        # Each point needs only its own cut in x, so many small programs beat one large one.
        parts = [solve(replace(problem, target=At(x))) for x in target._points(problem.data)]
        valid, attained = (
            np.hstack([getattr(p, name) for p in parts]) for name in ("valid", "attained")
        )
        notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
        return replace(parts[0], valid=valid, attained=attained, notes=notes, points={})
    if type(target) is not Gradient:
        return None
    if is_ordered(problem):
        flat = solve(replace(problem, target=FlatGradient()))
        best, ceiling = gradient.ordered(problem, region)
        top = max(best.gradient(within_cells=False), flat.attained[0, 0])
        valid, attained = [flat.valid[0], [max(ceiling, top)]], [flat.attained[0], [top]]
        return replace(flat, valid=np.array(valid), attained=np.array(attained), points={})
    if region is not None:
        return None
    laws = [_unrestricted(problem, end) for end in (0, 1)]
    valid, attained = (
        [[-laws[0].gradient(within_cells=exact)], [laws[1].gradient(within_cells=exact)]]
        for exact in (True, False)
    )
    return Solution(np.array(valid), np.array(attained), "solver")


def witness(problem: Problem, end: int, entry: int, value: float, find: Callable[..., Any]) -> Any:
    target = problem.target
    if isinstance(target, Quantile):
        return find(replace(problem, target=Probability((0, value), target.parent)), 1 - end, 0)
    if not is_plain(problem):
        return find(problem, end, entry)
    if isinstance(target, Envelope):
        return find(replace(problem, target=At(target._points(problem.data)[entry])), end, 0)
    if type(target) is not Gradient:
        return find(problem, end, entry)
    if is_ordered(problem):
        if end == 0:
            return find(replace(problem, target=FlatGradient()), 0, 0)
        return gradient.ordered(problem, None)[0].witness()
    cdf = _unrestricted(problem, end).witness()
    return cdf if end else (1 - cdf.iloc[:, ::-1]).set_axis(100 - cdf.columns[::-1], axis=1)


def _unrestricted(problem: Problem, end: int) -> gradient.Sorted:
    """The lowest gradient is the highest with the children's order reversed."""
    joint = problem.data.joint
    return gradient.unrestricted(joint if end else joint[:, ::-1], problem.options.grid)


def _quantile(problem: Problem, target: Quantile, solve: Solve) -> Solution:
    """The lower end is where the highest F first reaches tau, and the upper where the lowest does."""
    from scipy.optimize import brentq

    @cache
    def at(rank: float) -> Solution:
        return solve(replace(problem, target=Probability((0, rank), target.parent)))

    def shortfall(rank: float, end: int) -> float:
        reached = rank / 100 if rank in (0, 100) else at(rank).valid[1 - end, 0]
        # Just under tau, so that a flat stretch at tau has one root: its start.
        return float(reached - target.tau + 1e-9)

    ends = np.array([[brentq(shortfall, 0, 100, (end,), xtol=1e-7)] for end in (0, 1)])
    last = at(float(ends[1, 0]))
    return replace(
        last, valid=np.sort(ends, axis=0), attained=np.sort(ends, axis=0), shape=(), points={}
    )
