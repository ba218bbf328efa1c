"""Checks that an author can run on a restriction of their own."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base import Floats, InputError, Seed, SharpBoundsError, check, keyword
from .._survey import Scheme
from ..core import (
    SHARP_GAP,
    Bounds,
    Data,
    Options,
    Problem,
    Restriction,
    Router,
    Target,
    bound,
    name_of,
)
from ._comparison import Skipped, beyond, scale_of, solved

_TOLERANCE = 1e-5
# A restriction that is written in x's units moves far less than this when the grid is doubled.
_GRID_TOLERANCE = 0.05
_RESAMPLES = 3

Outcome = tuple[str, str]


@dataclass(frozen=True, eq=False, repr=False)
class RestrictionReport:
    """What `check_restriction` found. It is true if no check failed.

    Attributes:
        name: The restriction's.
        checks: For each check, its status (`"passed"`, `"failed"`, `"skipped"` or `"note"`) and
            a sentence on what was seen.
    """

    name: str
    checks: dict[str, tuple[str, str]]

    @property
    def failed(self) -> list[str]:
        """The names of the checks that failed."""
        return [name for name, (status, _) in self.checks.items() if status == "failed"]

    @property
    def passed(self) -> bool:
        return not self.failed

    def __bool__(self) -> bool:
        return self.passed

    def to_frame(self) -> pd.DataFrame:
        """One row a check: `check`, `status` and `detail`."""
        rows = [(name, *outcome) for name, outcome in self.checks.items()]
        return pd.DataFrame(rows, columns=["check", "status", "detail"])

    def __repr__(self) -> str:
        lines = (f"{status:8}{name:12}{text}" for name, (status, text) in self.checks.items())
        return "\n".join([f"{self.name}: {'passed' if self.passed else 'failed'}", *lines])


def check_restriction(
    restriction: Restriction,
    data: Any,
    target: Target | None = None,
    others: Iterable[Restriction] | Restriction = (),
    *,
    holds: Callable[[Any], Any] | None = None,
    rng: Seed = None,
) -> RestrictionReport:
    """Check that a restriction behaves as the built-in ones do, on one data set.

    Args:
        restriction: The restriction to check.
        data: Data that it does not contradict.
        target: By default `Matrix()` for a table, and `Envelope(11)` for bins.
        others: Restrictions to impose with it, such as an error cap or a range.
        holds: The assumption in plain Python: it takes a witness, as from `Bounds.witness`, and
            returns whether that meets it. Only this can show that the constraints say too little.
        rng: A seed or a NumPy Generator, for resampling the data.

    Examples:
        >>> import sharpbounds as sb
        >>> from sharpbounds import transition as tr
        >>> table = tr.Table.from_counts([[700, 300], [300, 700]], fixed_margins=True)
        >>> most_stay = sb.Custom(lambda model: [model.matrix[0, 0] >= 0.65])
        >>> sb.check_restriction(most_stay, table, others=[tr.MaxError(0.1)], rng=0).passed
        True
    """
    if holds is not None and not callable(holds):
        raise InputError(
            keyword("holds", holds) + " cannot be called.", "Pass a function of a witness."
        )
    if not isinstance(restriction, Restriction):
        raise InputError(
            keyword("restriction", restriction)
            + " is not a Restriction. The order is check_restriction(restriction, data); wrap a "
            "function in Custom(...)."
        )
    if target is None:
        target = data.family.default_target() if isinstance(data, Data) else None
        if target is None and isinstance(data, Data):
            raise InputError(f"A {type(data).__name__} has no default target.", "Pass a target.")
    without = Problem.checked(data, target, others, Options(method="solver"))
    problem = Problem.checked(data, target, (*without.restrictions, restriction), without.options)
    target, generator = problem.target, check.generator(rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # An error here is not the restriction's, so it is raised and not reported.
        baseline = bound(data, target, without.restrictions, method="solver")
        try:
            bounds = bound(data, target, problem.restrictions, method="solver")
        except Exception as error:
            return RestrictionReport(name_of(restriction), {"solves": _failure(error)})
        checks = _Checks(bounds, baseline, holds, generator).run()
    return RestrictionReport(name_of(restriction), checks)


@dataclass(frozen=True)
class _Checks:
    bounds: Bounds
    baseline: Bounds
    holds: Callable[[Any], Any] | None
    rng: np.random.Generator

    def run(self) -> dict[str, Outcome]:
        checks = {
            "solves": self._solves,
            "narrows": self._narrows,
            "repeats": self._repeats,
            "back ends": self._back_ends,
            "workers": self._workers,
            "draws": self._draws,
            "grid": self._grid,
            "witnesses": self._witnesses,
        }
        outcomes = {}
        for name, run in checks.items():
            try:
                outcomes[name] = run()
            except Exception as error:
                outcomes[name] = _failure(error)
        return outcomes

    @property
    def _problem(self) -> Problem:
        return self.bounds._problem

    def _solves(self) -> Outcome:
        if self.bounds.misfit > 1.001 * self.baseline.misfit:
            return "note", f"It is convex, but the data break it (misfit {self.bounds.misfit:.3g})."
        return "passed", "It is convex, and fits the data."

    def _narrows(self) -> Outcome:
        if self.bounds.misfit or self.baseline.misfit:
            return "skipped", "Bounds around different best fits need not nest."
        ends, before = self.bounds._solution, self.baseline._solution
        if self._excess(ends.attained, before.valid) > self._room:
            return (
                "failed",
                "Adding it widens a bound. Look for a change that it makes to the model.",
            )
        if self._excess(before.attained, ends.valid) <= self._room:
            return "note", "It changes no bound here. Try data or a target on which it binds."
        return "passed", "It narrows a bound and widens none."

    def _repeats(self) -> Outcome:
        return self._same(self._problem, "a second call", "Look for randomness or changing state.")

    def _back_ends(self) -> Outcome:
        other = replace(self._problem, options=Options(method="solver", solver="glop"))
        return self._same(other, "a second solver", "Rescale constraints of very different sizes.")

    def _workers(self) -> Outcome:
        copy = pickle.loads(pickle.dumps(self._problem))
        return self._same(copy, "a pickled copy", "Keep its settings in its attributes.")

    def _draws(self) -> Outcome:
        """Intervals and `bound_many` compile once, so the constraints must follow the data."""
        try:
            resampler = self._problem.data.resampler(Scheme())
        except InputError:
            return "skipped", "These data have no sample size or standard errors to draw from."
        router, compared = Router(), 0
        router.solve(self._problem)
        for _ in range(_RESAMPLES):
            draw = self._problem.with_data(resampler.draw(self.rng))
            try:
                fresh = solved(draw)._solution.valid
            except Skipped:
                continue
            if self._distance(router.solve(draw).valid, fresh) > self._room:
                return "failed", "A compiled copy misses changes in the data. Use the model's own."
            compared += 1
        if not compared:
            return "note", f"All {_RESAMPLES} resamples contradict it, so intervals will relax it."
        return "passed", f"Compiled once or afresh, it agrees on {compared} resamples."

    def _grid(self) -> Outcome:
        grids = self._problem.data.family.grids
        if grids is None:
            return "skipped", f"A {type(self._problem.data).__name__.lower()} has no grid."
        coarse, fine = (
            solved(replace(self._problem, options=Options("solver", grid=grid)))._solution.valid
            for grid in grids
        )
        if coarse.shape != fine.shape:
            return "skipped", "The target has one entry for each grid point."
        if (distance := self._distance(coarse, fine)) > _GRID_TOLERANCE:
            return "failed", (
                f"Doubling the grid moves a bound by {distance:.0%} of its size. Use model.at(x), "
                "or the spacing of model.grid, and not positions in model.values."
            )
        return (
            "passed",
            f"Doubling the grid moves no bound by more than {distance:.2%} of its size.",
        )

    def _witnesses(self) -> Outcome:
        if self.holds is None:
            return "skipped", f"Pass {keyword('holds')} to test what the constraints mean."
        ends = np.argwhere(np.isfinite(self.bounds._solution.attained)).tolist()
        for end, entry in ends:
            if not np.all(self.holds(self.bounds._witness(end, entry))):
                labels = [str(c[entry]) for c in self.bounds._entries.columns().values()]
                where = f" of entry {', '.join(labels)}" if labels else ""
                side = ("lower", "upper")[end]
                return "failed", f"holds is false for the witness of the {side} end{where}."
        if not ends:
            return "skipped", "No end is finite, so there is no witness."
        return "passed", f"holds is true for all {len(ends)} witnesses."

    def _same(self, problem: Problem, what: str, advice: str) -> Outcome:
        distance = self._distance(solved(problem)._solution.valid, self.bounds._solution.valid)
        if distance > self._room:
            return "failed", f"With {what} a bound moves by {distance:.2g} of its size. {advice}"
        return "passed", f"With {what} the bounds are the same."

    @property
    def _room(self) -> float:
        """Ends from a search agree only as closely as it closes its gap."""
        solution = self.bounds._solution
        exact = np.allclose(solution.valid, solution.attained, rtol=1e-9, atol=0, equal_nan=True)
        return _TOLERANCE if exact else SHARP_GAP

    def _excess(self, outer: Floats, inner: Floats) -> float:
        return float((beyond(outer, inner) / scale_of(self.bounds)).max())

    def _distance(self, first: Floats, second: Floats) -> float:
        return max(self._excess(first, second), self._excess(second, first))


def _failure(error: Exception) -> Outcome:
    if isinstance(error, Skipped):
        return "failed", f"It no longer solves: {'; '.join(error.args)}."
    kind = "" if isinstance(error, SharpBoundsError) else f"{type(error).__name__}: "
    return "failed", f"{kind}{error}"
