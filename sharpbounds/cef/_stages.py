"""Marking the programs that a search passes back to the router."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ..extend import Options, Problem


@dataclass(frozen=True)
class _Pass(Options):
    outer: bool = False


def one_pass(problem: Problem, *, outer: bool = False, **changes: Any) -> Problem:
    """`problem` as a single program: on a grid, or if `outer` a relaxation with valid ends."""
    return replace(problem, options=_Pass(**{**vars(problem.options), "outer": outer, **changes}))


def is_one_pass(problem: Problem) -> bool:
    return isinstance(problem.options, _Pass)


def is_outer(problem: Problem) -> bool:
    return isinstance(problem.options, _Pass) and problem.options.outer
