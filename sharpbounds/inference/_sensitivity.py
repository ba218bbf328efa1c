"""How bounds move with one parameter of the restrictions."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .._base import InputError, Note, Seed, check, keyword
from ..core import (
    BoundsFrame,
    Data,
    Options,
    Problem,
    Restriction,
    Target,
    listed,
    name_of,
)
from .many import Case, ci_options, tabulate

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

    Examples:
        >>> import sharpbounds as sb
        >>> from sharpbounds import transition as tr
        >>> table = tr.Table.from_counts([[700, 300], [300, 700]], fixed_margins=True)
        >>> path = sb.sensitivity(table, tr.Cell(1, 1), lambda q: [tr.MaxError(q)], [0, 0.1, 0.2])
        >>> path["lower"].round(2).tolist()
        [0.7, 0.6, 0.5]
    """
    listed_values = list(values) if isinstance(values, Iterable) else values
    if not len(check.array("values", listed_values, ndim=1, finite=False)):
        raise InputError("values is empty.", "Pass the values to try.")
    intervals = ci_options(level, interval, rng, options)
    problem_at = problems_along(data, target, restrictions_for, options)
    problems = [problem_at(value) for value in listed_values]
    last = listed(problems[-1].restrictions) or "none"
    note = f"Restrictions at value {listed_values[-1]:g}: {last}."
    name, printed = parameter_words(listed_values, lambda value: problem_at(value).restrictions)
    cases = [Case((value,), (one,)) for value, one in zip(listed_values, problems, strict=True)]
    return tabulate(
        ["value"],
        cases,
        name_of(target),
        (Note(note, essential=True, printed=printed), *data.notes),
        intervals=intervals,
        n_jobs=n_jobs,
        figure="path",
        names={"value": name},
    )


def parameter_words(
    values: Sequence[float], restrictions_at: Callable[[float], Sequence[Restriction]]
) -> tuple[str, str]:
    """What a reader calls the parameter, and a note that gives the restrictions at one value."""
    value = [values[0], *filter(math.isfinite, values)][-1]
    name, restrictions = "value", restrictions_at(value)
    for item in restrictions:
        if item.tunable_field and np.array_equal(getattr(item, item.tunable_field), value):
            spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", type(item).__name__).lower()
            name = "error rate" if item.is_error_cap else spaced
    return name.capitalize(), f"Restrictions at {name} {value:g}: {listed(restrictions) or 'none'}."


def problems_along(
    data: Data, target: Target, restrictions_for: RestrictionsFor, options: dict[str, Any]
) -> Callable[[float], Problem]:
    if not callable(restrictions_for):
        raise InputError(
            keyword("restrictions_for", restrictions_for) + " cannot be called.",
            "Pass a function of the value, such as lambda q: [MaxError(q)].",
        )
    checked = Options.checked(**options)
    return lambda value: Problem.checked(data, target, restrictions_for(value), checked)
