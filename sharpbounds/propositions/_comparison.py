"""One formula against the solver, on one case."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Floats, InputError, SolverError, show
from ..core import Bounds, Problem, Router, Unanswered, gaps, outcome_of
from ._verdict import STATUSES, Counterexample

Formula = Callable[[Any, Any, Any], Any]


class Skipped(Exception):
    """The case gives no evidence. The first argument is the reason, and any second the detail."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """`gap` is the largest error of the kind that `status` names, at one `end` of one `entry`."""

    status: str
    bounds: Bounds
    claimed: Floats
    gap: float = 0.0
    end: int = 0
    entry: int = 0
    error: str = ""

    @property
    def unanswered(self) -> bool:
        return self.status == "invalid" and bool(np.isnan(self.claimed[self.end, self.entry]))

    @property
    def severity(self) -> tuple[int, bool, float]:
        """A wrong number shows more than no number does."""
        return STATUSES.index(self.status), not self.unanswered, self.gap

    def counterexample(self, corner: bool) -> Counterexample:
        bounds, solution = self.bounds, self.bounds._solution
        ends = (solution.attained if self.status == "invalid" else solution.valid)[:, self.entry]
        labels = [np.asarray(c).tolist()[self.entry] for c in bounds._entries.columns().values()]
        return Counterexample(
            bounds,
            tuple(labels) if len(labels) > 1 else labels[0] if labels else None,
            ("lower", "upper")[self.end],
            (float(self.claimed[0, self.entry]), float(self.claimed[1, self.entry])),
            (float(ends[0]), float(ends[1])),
            self.gap,
            witness_of(bounds, self.end, self.entry),
            corner,
        )


def witness_of(bounds: Bounds, end: int, entry: int) -> Any:
    try:
        return bounds._witness(end, entry)
    except (InputError, SolverError):
        return None


def solved(problem: Problem) -> Bounds:
    """Bounds with no warnings, and with no costly search for the cause of a refutation."""
    result = outcome_of(problem, Router(), explain=False)
    if not isinstance(result, Unanswered):
        return Bounds(problem, result)
    if result.status == "failed":
        raise Skipped("solver failed", result.reason)
    raise Skipped(result.status)


def scale_of(bounds: Bounds) -> Floats:
    """The size of each entry, against which a tolerance is set."""
    data, ends = bounds.data, np.abs(bounds._solution.valid)
    floor = data.family.scale(data)
    result: Floats = np.maximum(np.where(np.isfinite(ends), ends, 0).max(axis=0), floor)
    return result


def beyond(outer: Floats, inner: Floats) -> Floats:
    """How far each end of `outer` lies outside `inner`; 0 for equal infinities, or for NaN."""
    with np.errstate(invalid="ignore"):
        distance = (outer - inner) * [[-1], [1]]
    return np.where(np.isnan(distance), 0, distance)


def compare(formula: Formula, problem: Problem, tolerance: float) -> Comparison:
    bounds = solved(problem)
    if bounds.misfit:
        raise Skipped("refuted")
    solution, room = bounds._solution, tolerance * scale_of(bounds)
    claimed, error = _claimed(formula, bounds)
    missing = np.isnan(claimed) & ~np.isnan(solution.attained)
    # Only an attained value shows a formula invalid, and only a valid end shows it too wide.
    for status, errors in (
        ("invalid", beyond(solution.attained, claimed)),
        ("invalid", np.where(missing, np.inf, 0)),
        ("wider", beyond(claimed, solution.valid)),
    ):
        errors = np.where(errors > room, errors, 0)
        if errors.any():
            end, entry = map(int, np.unravel_index(errors.argmax(), errors.shape))
            return Comparison(status, bounds, claimed, float(errors.max()), end, entry, error)
    if gaps(solution).any():
        raise Skipped("undecided")
    return Comparison("sharp", bounds, claimed)


def _claimed(formula: Formula, bounds: Bounds) -> tuple[Floats, str]:
    """The formula's ends, and the error that made them NaN, if there was one."""
    try:
        with np.errstate(all="ignore"):
            given = formula(bounds.data, bounds.target, list(bounds.restrictions))
    except Skipped:
        raise
    except Exception as error:
        return np.full_like(bounds._solution.valid, np.nan), f"{type(error).__name__}: {error}"
    try:
        lower, upper = (given.lower, given.upper) if isinstance(given, Bounds) else given
    except (TypeError, ValueError):
        raise InputError(
            f"formula returned {show(given)}.", "Return a pair, (lower, upper)."
        ) from None
    flat = bounds._entries.flat
    return np.array([flat("formula's lower end", lower), flat("formula's upper end", upper)]), ""
