"""Why a solve stopped, and the ways in which a job can fail."""

from __future__ import annotations

import enum


class Status(enum.Enum):
    """A back end's own account. Nothing is reported on its word alone."""

    OPTIMAL = enum.auto()
    INFEASIBLE = enum.auto()
    UNBOUNDED = enum.auto()
    LIMIT = enum.auto()
    FAILED = enum.auto()


class Infeasible(Exception):
    """The program has no feasible point, and this has been confirmed."""


class Failure(Exception):
    """No back end gave an answer that passed the checks."""


class OutOfTime(Failure):
    """The time limit ran out, so there is no point in trying another way."""

    def __str__(self) -> str:
        return "A solve ran out of time. Raise time_limit=, or make the problem smaller."


class Unavailable(Failure):
    """A back end could not be imported."""


class BadModel(ValueError):
    """A constraint or objective is not of a kind that can be solved."""
