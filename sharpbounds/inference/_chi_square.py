"""Intervals that invert the conditional chi-squared test of Cox and Shi (2023)."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

import sharpbounds_solvers as solvers

from .._base import Floats, InputError, Ints, in_batches
from ..core import (
    Bounds,
    Closest,
    Engine,
    Problem,
    Sampling,
    Solution,
    closest,
    closest_to,
    folded,
    leaves,
    linearised,
    translated,
    unmeetable,
)
from ._inversion import Diverges, Goal, least

_OUTWARD = np.array([[-1.0], [1.0]])


@dataclass(frozen=True, eq=False)
class _Part:
    """One of the plain bounds in a question.

    Attributes:
        rows: Its outputs' rows, with axes (numerator or denominator, side of a jump, entry).
        starts: Points that attain its ends, by (end, entry), where they are known.
        gaps: How far its valid ends lie outside those of its program, as they do of a grid's.
    """

    problem: Problem
    valid: Floats
    rows: Ints
    columns: slice
    starts: Any
    gaps: Floats


@dataclass(frozen=True, eq=False)
class _Question:
    """Bounds, with their parts' programs side by side on one set of statistics."""

    combine: Any
    parts: list[_Part]
    system: solvers.Linearised
    sampling: Sampling
    test: Closest
    level: float

    def ends(self, entry: int, estimate: Floats, limits: Floats) -> Floats:
        try:
            return np.array(
                [
                    estimate[end] if estimate[end] == limits[end] else self._end(end, entry)
                    for end in (0, 1)
                ]
            )
        except Diverges:
            # A divisor that may be zero may have either sign.
            return limits

    def _end(self, end: int, entry: int) -> float:
        parts, sign = self.parts, 1 - 2 * end
        at = [entry if part.valid.shape[1] > 1 else 0 for part in parts]
        valid = np.array([part.valid[:, i] for part, i in zip(parts, at, strict=True)])
        corners = np.array(list(itertools.product((0, 1), repeat=len(parts))))
        reached = self._combined(valid[np.arange(len(parts)), corners])
        corner = corners[np.nan_to_num(sign * reached, nan=np.inf).argmin()]
        # Where a part is a single point, either of its ends would do, but their starts differ.
        start, gaps = self.test.move.point.copy(), np.zeros(len(parts))
        for j, (part, side, i) in enumerate(zip(parts, corner, at, strict=True)):
            gaps[j] = part.gaps[side, i]
            if (side, i) in part.starts:
                start[part.columns] = part.starts[side, i][: len(start[part.columns])]

        def values(quotients: Floats) -> Floats:
            each = zip(parts, quotients.T, strict=True)
            return gaps + np.array([p.problem.target.transform_ends(q) for p, q in each]).T

        def has_pole(quotients: Floats) -> bool:
            span = np.sort([values(quotients[None])[0], valid[np.arange(len(parts)), corner]], 0)
            return bool(np.isinf(self.combine([ends[:, None] for ends in span.T])).all())

        def function(quotients: Floats) -> Floats:
            return sign * self._combined(values(quotients))

        sides = [self._sides(part.rows[:, :, i]) for part, i in zip(parts, at, strict=True)]
        goals = [Goal(np.array(rows).T, function, has_pole) for rows in itertools.product(*sides)]
        given = self.system, self.sampling, self.test
        return sign * min(least(*given, goal, start, self.level) for goal in goals)

    def _combined(self, values: Floats) -> Floats:
        """The quantity, for each row of the parts' values."""
        result: Floats = self.combine([np.array([own, own]) for own in values.T])[0]
        return result

    def _sides(self, rows: Ints) -> Ints:
        """A function's limits from the left and the right, if they can differ."""
        above = self.system.rows.matrix
        differ = rows.shape[1] > 1 and (above[rows[0, :1]] != above[rows[0, 1:]]).nnz
        return rows.T if differ else rows.T[:1]


@translated()
def chi_square(
    bounds: Bounds, limits: Floats, level: float, seed: tuple[int, ...], draws: int, n_jobs: int
) -> tuple[Floats, Closest, Sampling]:
    """Ends that cover at `level` within their `limits`, and the test of the restrictions."""
    plain = leaves(bounds)
    datasets = list({leaf.data._identity: leaf.data for leaf in plain}.values())
    sampling = Sampling.of(datasets, seed, draws)
    try:
        if all(has_expression(leaf._problem) for leaf in plain):
            solved = [(leaf._problem, leaf._solution) for leaf in plain]
            question = _question(partial(_folded, bounds), solved, datasets, sampling, level)
            return _ends(question, bounds._solution.valid, limits, n_jobs), question.test, sampling
        # Each part on its own, by Bonferroni's rule.
        found = [_searched(leaf, 1 - (1 - level) / len(plain), seed, draws) for leaf in plain]
    except solvers.Infeasible:
        if any(leaf.misfit for leaf in plain):
            raise unmeetable(next(leaf for leaf in plain if leaf.misfit)._problem) from None
        raise solvers.Failure("The chi-squared program lost its feasible point.") from None
    ends, tests = zip(*found, strict=True)
    return _folded(bounds, ends), min(tests, key=lambda test: test.pvalue), sampling


def has_expression(problem: Problem) -> bool:
    """False for a target, such as a quantile, that its family finds by a search over others."""
    try:
        with solvers.CVXPY_LOCK:
            problem.target.expression(problem.data.family.model(problem))
    except InputError:
        return False
    return True


def _searched(
    leaf: Bounds, level: float, seed: tuple[int, ...], draws: int
) -> tuple[Floats, Closest]:
    data, sampling = leaf.data, Sampling.of([leaf.data], seed, draws)

    def solve(problem: Problem) -> Solution:
        own = Engine(data.family.model(problem)).solve(problem).solution
        question = _question(itemgetter(0), [(problem, own)], [data], sampling, level)
        ends = _ends(question, own.valid, np.array(problem.natural_range())[:, None], 1)
        return Solution(ends, ends, "solver", own.shape)

    centre = data.region_statistics(data)
    found = data.family.search(leaf._problem, solve, (centre, centre))
    return found.valid, closest_to(leaf._problem, sampling)


def _question(
    combine: Any,
    solved: Sequence[tuple[Problem, Solution]],
    datasets: Sequence[Any],
    sampling: Sampling,
    level: float,
) -> _Question:
    first_of = dict(zip((data._identity for data in datasets), sampling.firsts, strict=True))
    firsts = [first_of[problem.data._identity] for problem, _ in solved]
    engines = [Engine(problem.data.family.model(problem)) for problem, _ in solved]
    systems = [
        linearised(engine, problem, sampling, first)
        for engine, (problem, _), first in zip(engines, solved, firsts, strict=True)
    ]
    system = solvers.joined(systems, firsts, len(sampling.centre))
    parts, row, column = [], system.first_output, 0
    for engine, own, (problem, solution) in zip(engines, systems, solved, strict=True):
        reached, starts = solution.attained, solution.points
        if not own.products.size:
            reached, starts = solution.valid, {}
            with suppress(solvers.Infeasible, solvers.Failure):
                found = engine.solve(problem, keep_points=True).solution
                reached, starts = found.valid, found.points
        with np.errstate(invalid="ignore"):
            gaps = np.nan_to_num((solution.valid - reached) * _OUTWARD, posinf=0).clip(0) * _OUTWARD
        count = len(own.rows) - own.first_output
        rows = row + np.arange(count).reshape(2, -1, solution.valid.shape[1])
        starts = {key: point for key, point in starts.items() if len(point) >= own.columns}
        span = slice(column, column + own.columns)
        parts.append(_Part(problem, solution.valid, rows, span, starts, gaps))
        row, column = row + count, span.stop
    return _Question(combine, parts, system, sampling, closest(system, sampling), level)


def _ends(question: _Question, estimate: Floats, limits: Floats, n_jobs: int) -> Floats:
    entries = np.flatnonzero(~np.isnan(estimate[0])).tolist()
    shared = question, estimate, np.broadcast_to(limits, estimate.shape)
    ends = estimate.copy()
    found = in_batches(_batch, shared, entries, batch=4, n_jobs=n_jobs, unit="entries")
    ends[:, entries] = np.vstack(found).T
    return np.array([np.minimum(ends[0], estimate[0]), np.maximum(ends[1], estimate[1])])


def _batch(shared: tuple[_Question, Floats, Floats], entries: Sequence[int]) -> Floats:
    question, estimate, limits = shared
    with np.errstate(invalid="ignore"):
        return np.array([question.ends(i, estimate[:, i], limits[:, i]) for i in entries])


def _folded(bounds: Bounds, ends: Sequence[Floats]) -> Floats:
    """The same bounds may be a part twice, so parts go by their order."""
    each = iter(ends)
    return folded(bounds, lambda _: next(each))
