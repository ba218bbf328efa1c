"""Ends that are proved valid in exact arithmetic."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from sharpbounds_solvers import meant, proved_ends

from ..._base import InputError, Progress, SolverError, keyword
from ..model import Problem, Solution, Target, name_of
from ..solve import LinearPrograms, NotLinear

# How far a proved end may lie from the reported one, relative to its size.
_AGREEMENT = 1e-6


def certified(problem: Problem, solution: Solution) -> Any:
    """An array like `solution.valid`, in which every finite end is a Fraction."""
    if solution.method == "published":
        raise InputError(
            "The published procedure solves no program, so there is nothing to certify.",
            f"Bound with {keyword('method', 'auto')}.",
        )
    try:
        if solution.misfit:
            raise NotLinear("the data cannot be met, and the closest fit is found by least squares")
        relaxed = problem.data.family.relaxation(problem, solution)
        linear = LinearPrograms().of(relaxed)
    except NotLinear as reason:
        raise InputError(
            f"Only the ends of a linear program can be certified, and this is not one: {reason}."
        ) from None
    with Progress("ends", 2 * len(linear.objectives)) as progress:
        ends = proved_ends(linear.program, linear.objectives, progress.advance)
    if linear.either_side:
        lower, upper = ends.reshape(2, 2, -1)
        ends = np.array([lower.min(axis=0), upper.max(axis=0)])
    # A probability whose denominator can vanish is held to [0, 1] by its definition alone.
    for end, limit in enumerate(problem.expression_range()):
        if math.isfinite(limit):
            exact = meant(float(limit)) or Fraction(limit)
            ends[end] = [(max, min)[end](found, exact) for found in ends[end]]
    for end, entry in np.ndindex(*ends.shape):
        reported = float(solution.valid[end, entry])
        # An end that is undefined, or infinitely far out, claims nothing.
        if math.isnan(reported) or reported == (-math.inf, math.inf)[end]:
            ends[end, entry] = reported
            continue
        ends[end, entry] = found = _transformed(problem.target, ends[end, entry])
        room = _AGREEMENT * max(abs(reported), problem.data.family.scale(problem.data))
        # A relaxation may be wider than what the search found, but cannot cut off a true value.
        passed = (found - solution.attained[end, entry]) * (1, -1)[end]
        is_outside = relaxed is not problem and -math.inf < passed <= room
        if not (is_outside or abs(found - reported) <= room):
            raise SolverError(
                f"The {('lower', 'upper')[end]} end is {reported:.8g}, but one linear program "
                f"proves {float(found):.8g}. An end that takes many programs cannot be certified. "
                "For any other, put limits on the unknowns."
            )
    return ends


def _transformed(target: Target, value: Any) -> Any:
    if not isinstance(value, Fraction):
        return value
    try:
        (result,) = target.transform_ends(np.array([value], dtype=object))
    except (TypeError, ArithmeticError):
        result = None
    if not isinstance(result, Fraction):
        raise InputError(
            f"{name_of(target)} is a function of its expression that has no exact value here.",
            "Certify the bounds on the expression itself.",
        )
    return result
