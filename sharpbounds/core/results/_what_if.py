"""What each restriction contributes to a bound."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._base import InputError, Progress
from ..model import SHARP_GAP, Problem, Restriction, name_of
from ..solve import Router
from ._caption import Caption, Words
from ._listing import BoundsFrame, stacked
from ._result import Result, result_of


def binding(problem: Problem, result: Result) -> pd.DataFrame:
    """Drop each restriction in turn.

    An end binds if a feasible point then passes it by more than the error of the two solutions.
    Restrictions that duplicate each other therefore bind only jointly.
    """
    parts: list[tuple[Hashable, dict[Any, Any]]] = []
    own = result.solution
    if not problem.restrictions:
        raise InputError("These bounds have no restriction, so none can bind.", "Bound with some.")
    every = problem.restrictions
    others = _under(problem, [every[:i] + every[i + 1 :] for i in range(len(every))])
    for restriction, other in zip(every, others, strict=True):
        without = other.solution
        exact = all(np.array_equal(s.valid, s.attained, equal_nan=True) for s in (own, without))
        both = np.abs([own.valid, without.valid])
        finite = both[np.isfinite(both)]
        noise = (1e-7 if exact else SHARP_GAP) * (finite.max(initial=0) or 1)
        with np.errstate(invalid="ignore"):
            widening = np.where(
                without.valid == own.valid, 0, (without.valid - own.valid) * [[-1], [1]]
            )
            reached = np.where(np.isnan(without.attained), without.valid, without.attained)
            binds = (reached - own.valid) * [[-1], [1]] > noise
        widening[np.abs(widening) <= noise] = 0
        columns = {
            **result.entries.columns(),
            "lower": without.valid[0],
            "upper": without.valid[1],
            "lower_widening": widening[0],
            "upper_widening": widening[1],
            "binds_lower": binds[0],
            "binds_upper": binds[1],
        }
        parts.append(((name_of(restriction),), columns))
    return pd.DataFrame(stacked(["restriction"], parts, result.entries.keys))


def narrowing(
    problem: Problem, result: Result, bounds: Callable[[Problem, Result], Any]
) -> BoundsFrame:
    parts: list[tuple[Hashable, dict[Any, Any]]] = []
    steps: dict[Any, Any] = {}
    firsts = [problem.restrictions[:count] for count in range(len(problem.restrictions) + 1)]
    for first, step in zip(firsts, [*_under(problem, firsts[:-1]), result], strict=True):
        parts.append(((f"+ {name_of(first[-1])}" if first else "No restriction",), step.columns()))
        steps[parts[-1][0]] = bounds(problem.with_restrictions(first), step)
    keys = result.entries.keys
    title = f"Bounds on {name_of(problem.target)}"
    caption = Caption(
        title,
        ("restrictions", *keys),
        result.notes,
        Words.of([problem]),
        envelopes=steps if keys == ("x",) else {},
    )
    return BoundsFrame._of(stacked(["restrictions"], parts, keys), caption, "narrowing")


def _under(problem: Problem, sets: list[tuple[Restriction, ...]]) -> list[Result]:
    if problem.options.method == "closed_form":
        problem = replace(problem, options=replace(problem.options, method="auto"))
    with Progress("ends") as progress:
        return [result_of(problem.with_restrictions(own), Router(progress)) for own in sets]
