"""Marking the single programs that a search passes back to the router."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

from ...extend import Options, Problem


@dataclass(frozen=True)
class Stage(Options):
    """One program: if `outer` a relaxation with valid ends, and otherwise true functions only.

    Attributes:
        plan: Anything else that its family's model should know.
    """

    outer: bool = False
    plan: Any = None


def staged(problem: Problem, **changes: Any) -> Problem:
    given = {field.name: getattr(problem.options, field.name) for field in fields(Options)}
    return replace(problem, options=Stage(**{**given, **changes}))


def stage_of(problem: Problem) -> Stage | None:
    return problem.options if isinstance(problem.options, Stage) else None
