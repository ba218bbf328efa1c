"""How bounds move with one parameter of the restrictions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from sharpbounds_solvers import Infeasible

from .._base import InputError, Progress, Seed, check, keyword
from ..core import (
    BoundsFrame,
    Data,
    Entries,
    Options,
    Problem,
    Restriction,
    Router,
    Target,
    listed,
    name_of,
)
from .many import Case, Intervals, tabulate

RestrictionsFor = Callable[[Any], Iterable[Restriction] | Restriction]


def sensitivity(
    data: Data,
    target: Target,
    restrictions_for: RestrictionsFor,
    values: Iterable[float],
    *,
    level: float | None = None,
    interval: Any = None,
    rng: Seed = None,
    n_jobs: int = 1,
    **options: Any,
) -> BoundsFrame:
    """Bounds along one parameter. An error rate or a curvature changes without a new compile.

    Args:
        data: As for `bound`.
        target: As for `bound`.
        restrictions_for: Gives the restrictions for one value, as in `lambda q: [MaxError(q)]`.
        values: The values to try.
        level: Adds confidence intervals with this coverage, all by one method.
        interval: That method, if not the default of `conf_int`.
        rng: A seed or a NumPy Generator, for the intervals.
        n_jobs: Worker processes, through joblib.
        **options: As for `bound`.

    Returns:
        A frame like that of `bound_many`, with a `value` column. Refuted values are marked.
    """
    listed_values = list(values) if isinstance(values, Iterable) else values
    if not len(check.array("values", listed_values, ndim=1, finite=False)):
        raise InputError("values is empty.", "Pass the values to try.")
    intervals = Intervals.asked(level, interval, rng, options)
    problem_at = _problems(data, target, restrictions_for, options)
    problems = [problem_at(value) for value in listed_values]
    last = listed(problems[-1].restrictions) or "none"
    note = f"Restrictions at value {listed_values[-1]:g}: {last}."
    cases = [Case((value,), (one,)) for value, one in zip(listed_values, problems, strict=True)]
    return tabulate(
        ["value"],
        cases,
        name_of(target),
        (note, *data.notes),
        intervals=intervals,
        n_jobs=n_jobs,
        figure="path",
    )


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

    Args:
        data: As for `bound`.
        target: As for `bound`.
        restrictions_for: Gives the restrictions for one value, as in `lambda q: [MaxError(q)]`.
        threshold: The value of the target that would overturn the conclusion.
        bracket: The values to search: by default 0 to 1 for an error rate, else 0 upward.
        entry: The entry's label, if the target has several.
        **options: As for `bound`.
    """
    threshold = check.number("threshold", threshold)
    problem_at, router = _problems(data, target, restrictions_for, options), Router()
    if bracket is not None:
        ends = check.increasing("bracket", bracket)
        if len(ends) != 2:
            raise InputError(keyword("bracket", bracket) + " is not a pair.", "Pass (low, high).")
        probes = np.linspace(ends[0], ends[1], 17)
    elif problem_at(0.0).error_caps():
        probes = np.linspace(0, 1, 17)
    else:
        probes = np.append(0, 8.0 ** np.arange(-14, 15))

    def reaches(value: float) -> bool:
        problem = problem_at(value)
        progress.advance(1)
        try:
            solution = router.solve(problem)
        except Infeasible:
            return False
        lower, upper = solution.valid[:, Entries.of(problem, solution.shape).position(entry)]
        if np.isnan(lower) and value == probes[-1]:
            raise InputError(f"{target!r} is undefined: what it conditions on is empty.")
        room = 1e-12 * max(abs(threshold), min(upper - lower, 1.0))
        return bool(lower - room <= threshold <= upper + room)

    with Progress("values") as progress:
        first = next((i for i, value in enumerate(probes.tolist()) if reaches(value)), None)
        if first is None:
            return math.inf
        low, high = float(probes[max(first - 1, 0)]), float(probes[first])
        tolerance = 1e-8 * (high - low)
        while high - low > tolerance + 1e-15 * abs(high):
            middle = (low + high) / 2
            low, high = (low, middle) if reaches(middle) else (middle, high)
    return high


def _problems(
    data: Data, target: Target, restrictions_for: RestrictionsFor, options: dict[str, Any]
) -> Callable[[float], Problem]:
    if not callable(restrictions_for):
        raise InputError(
            keyword("restrictions_for", restrictions_for) + " cannot be called.",
            "Pass a function of the value, such as lambda q: [MaxError(q)].",
        )
    checked = Options.checked(**options)
    return lambda value: Problem.checked(data, target, restrictions_for(value), checked)
