"""Explaining why no population meets the restrictions."""

from __future__ import annotations

import math

from sharpbounds_solvers import Failure

from ..._base import RefutedError, keyword, phrase
from ..model import Problem, listed
from ._engine import Engine


def refutation(problem: Problem) -> RefutedError:
    """The error for an infeasible problem, with a minimal conflict and the rate that would fit."""
    conflict = list(range(len(problem.restrictions)))
    for candidate in list(conflict):
        rest = [i for i in conflict if i != candidate]
        if rest and _is_refuted(problem.with_restrictions(problem.restrictions[i] for i in rest)):
            conflict = rest
    culprits = tuple(problem.restrictions[i] for i in conflict)
    message = (
        f"No {problem.data.family.population} meets {listed(culprits)}"
        f"{' together' if len(culprits) > 1 else ''}."
    )
    rate = _smallest_rate(problem) if problem.error_caps().keys() & conflict else None
    if rate is None:
        fix = f"Drop or weaken {'one of them' if len(culprits) > 1 else 'it'}."
    else:
        # Rounded up, so that the printed rate fits.
        fix = f"The smallest error rate that fits is {math.ceil(rate * 1e5 - 1e-5) / 1e5:.5f}."
        raised = [problem.restrictions[i] for i, own in problem.error_caps().items() if own < rate]
        if len(raised) > 1:
            fix += f" That raises each of {listed(raised)}."
    if problem.options.if_refuted != "fit":
        message += (
            f" If this may be sampling error, {phrase('specification_test')} tests that, and "
            f"{keyword('if_refuted', 'fit')} bounds the closest data that fit."
        )
    return RefutedError(f"{message} {fix}", culprits, rate)


def unmeetable(problem: Problem) -> RefutedError:
    """The error for restrictions that no amount of sampling error can reconcile."""
    return RefutedError(
        f"Sampling error cannot make these data meet {listed(problem.restrictions)}: the "
        "restrictions contradict each other, or numbers that are taken as known. Weaken them.",
        problem.restrictions,
    )


def _is_refuted(problem: Problem) -> bool:
    try:
        return not Engine(problem.data.family.model(problem)).is_feasible(problem)
    except Failure:
        return False


def _smallest_rate(problem: Problem) -> float | None:
    try:
        return Engine(problem.data.family.model(problem)).smallest_rate(problem)
    except Failure:
        return None
