"""The first value of a parameter at which the bounds reach a threshold."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from sharpbounds_solvers import Infeasible

from .._base import InputError, Progress, check, keyword
from ..core import Data, Entries, Problem, Router, Target
from ._sensitivity import RestrictionsFor, problems_along

_SCALES = [0.0, *(8.0**power for power in range(-14, 15))]


def breakdown(
    data: Data,
    target: Target,
    restrictions_for: RestrictionsFor,
    threshold: float,
    *,
    bracket: tuple[float, float] | None = None,
    entry: Any = None,
    **options: Any,
) -> float:
    """The smallest parameter value at which the bounds include `threshold`.

    A refuted value does not count. If no value reaches the threshold, the result is infinity.
    The bounds need not widen with the value. Where they do not, the search looks more closely, but
    it could miss a brief visit to the threshold.

    Args:
        data: As for `bound`.
        target: As for `bound`.
        restrictions_for: Gives the restrictions for one value, as in `lambda q: [MaxError(q)]`.
            If it takes only whole numbers, only those are tried.
        threshold: The value of the target that would overturn the conclusion.
        bracket: The values to search: by default from 0 to the largest that is accepted.
        entry: The entry's label, if the target has several.
        **options: As for `bound`.

    Raises:
        InputError: If every value is refuted, or the bounds only jump past the threshold.

    Examples:
        >>> import sharpbounds as sb
        >>> from sharpbounds import transition as tr
        >>> table = tr.Table.from_counts([[700, 300], [300, 700]], fixed_margins=True)
        >>> round(sb.breakdown(table, tr.Cell(1, 1), lambda q: [tr.MaxError(q)], 0.5), 3)
        0.2
    """
    threshold = check.number("threshold", threshold)
    problem_at, router = problems_along(data, target, restrictions_for, options), Router()
    probes = _probes(problem_at, bracket)

    @cache
    def look(value: float) -> _Sight | None:
        problem = problem_at(value)
        progress.advance(1)
        try:
            solution = router.answer(problem, test=False)
        except Infeasible:
            return None
        lower, upper = solution.valid[:, Entries.of(problem, solution.shape).position(entry)]
        if np.isnan(lower) and value == probes[-1]:
            raise InputError(f"{target!r} is undefined: what it conditions on is empty.")
        room = 1e-12 * max(abs(threshold), min(upper - lower, 1.0))
        gap = max(lower - threshold - room, 0) + min(upper - threshold + room, 0)
        return None if np.isnan(lower) else _Sight(lower, upper, gap, solution.misfit > 0)

    def first(low: float, high: float, depth: int = 0) -> float | None:
        """The first value after `low` that reaches the threshold, if there is one by `high`."""
        left, right = look(low), look(high)
        reached = right is not None and right.gap == 0
        passed = left is not None and right is not None and left.gap * right.gap < 0
        middle = (low + high) // 2 if isinstance(low, int) else (low + high) / 2
        if middle in (low, high) or depth == 27:
            if left and right and passed:
                # Bounds that are a single point cross the threshold between two floats.
                reached = depth == 27 and abs(left.gap - right.gap) < 1e-3 * farthest()
                jumps.append((low, high))
            return high if reached else None
        if not (reached or passed or _may_hide_a_visit(left, right, depth)):
            return None
        found = first(low, middle, depth + 1)
        return first(middle, high, depth + 1) if found is None else found

    def farthest() -> float:
        return max(abs(sight.gap) for sight in map(look, ends) if sight)

    jumps: list[tuple[float, float]] = []
    with Progress("values") as progress:
        if (start := look(probes[0])) and start.gap == 0:
            return probes[0]
        for ends in pairwise(probes):
            if (found := first(*ends)) is not None:
                return found
    if jumps:
        raise InputError(
            f"The bounds jump past {threshold:g} between the values {jumps[0][0]:.6g} and "
            f"{jumps[0][1]:.6g}, and include it at none.",
            "Use sensitivity to see their path.",
        )
    if not any(map(look, probes)):
        raise InputError(
            f"The data refute the restrictions at every value tried from {probes[0]:g} to "
            f"{probes[-1]:g}, so there are no bounds to reach {threshold:g}.",
            f"Relax the other restrictions, or pass a {keyword('bracket')} of values that fit.",
        )
    return math.inf


@dataclass(frozen=True)
class _Sight:
    """The bounds at one value. `gap` is how far they lie above the threshold, or minus below."""

    lower: float
    upper: float
    gap: float
    has_misfit: bool


def _may_hide_a_visit(left: _Sight | None, right: _Sight | None, depth: int) -> bool:
    """Whether to look between two values whose bounds lie on the same side of the threshold."""
    if left is None or right is None:
        return left is not right and depth < 4
    room = 1e-3 * min(abs(left.gap), abs(right.gap))
    low, high = (
        0.0 if math.isclose(a, b, rel_tol=0, abs_tol=room) else a - b
        for a, b in ((left.lower, right.lower), (left.upper, right.upper))
    )
    # With no misfit, bounds that nest come from restrictions that loosen or tighten steadily.
    is_nested = not (min(low, high) > 0 or max(low, high) < 0)
    if not (low or high) or (is_nested and not (left.has_misfit or right.has_misfit)):
        return False
    is_close = min(abs(left.gap), abs(right.gap)) < 4 * abs(left.gap - right.gap)
    return depth < (12 if is_close else 4)


def _probes(problem_at: Callable[[float], Problem], bracket: Any) -> list[float]:
    """Where to look first: whole numbers, if no others are accepted."""

    def is_accepted(value: float) -> bool:
        try:
            problem_at(value)
        except (InputError, TypeError):
            return False
        return True

    low, high = 0.0, _SCALES[-1]
    if bracket is not None:
        ends = check.increasing("bracket", bracket).tolist()
        if len(ends) != 2:
            raise InputError(keyword("bracket", bracket) + " is not a pair.", "Pass (low, high).")
        low, high = ends
    start = math.ceil(low)
    fraction = low + 1e-6 * math.pi * min(high - low, 1)
    is_whole = start <= high and not is_accepted(fraction) and is_accepted(start)
    kind: Callable[[float], float] = math.floor if is_whole else float
    low = start if is_whole else low
    if bracket is None:
        refused = next((value for value in _SCALES[1:] if not is_accepted(kind(value))), None)
        if refused is None:
            return sorted({kind(value) for value in _SCALES})
        high = refused / 8
        for _ in range(60):
            middle = (high + refused) / 2
            high, refused = (middle, refused) if is_accepted(kind(middle)) else (high, middle)
    return sorted({kind(value) for value in np.linspace(low, high, 17).tolist()})
