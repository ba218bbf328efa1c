"""Choosing the route to an answer: a closed form, the paper's procedure or the solver."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from sharpbounds_solvers import BadModel, Failure, Infeasible

from ..._base import Floats, InputError, Progress, SolverError, keyword
from ..model import Family, Problem, Region, Solution, listed, name_of
from ._closest import closest_data, closest_to
from ._engine import Engine, Run
from ._sampling import Sampling

# Each statistic costs a new program, so a larger misfit is tested only on request.
_QUICK_TO_TEST = 64


class Router:
    """Solves a run of related problems, and compiles again only when it must.

    Its methods raise `Infeasible` for a refuted problem; `refutation` explains one.
    """

    def __init__(self, progress: Progress | None = None) -> None:
        self._engine: Engine | None = None
        self._progress = progress
        self._sampled: tuple[Any, Sampling | None] = None, None
        self._ready: dict[Problem, Solution] = {}

    def prepare(self, problems: Sequence[Problem]) -> None:
        """Solve ahead those that their family can solve together. Any fault is met again later."""
        alike: dict[Any, list[Problem]] = {}
        for problem in problems:
            if problem.options.method in ("auto", "solver"):
                parts = problem.data.family, problem.target, *problem.restrictions
                alike.setdefault((problem.options, *map(id, parts)), []).append(problem)
        for group in alike.values():
            with suppress(InputError, SolverError, Infeasible), translated():
                self._ready |= group[0].data.family.search_together(group)

    def answer(self, problem: Problem, *, test: bool = True) -> Solution:
        """`solve`, with refuted data treated as `if_refuted` asks, and any misfit tested."""
        wanted = problem.options.if_refuted
        try:
            solution = self.solve(problem)
        except Infeasible:
            if wanted != "fit" or problem.options.method == "published":
                raise
            return self._fitted(problem)
        if solution.misfit and wanted == "raise":
            raise Infeasible
        if not (test and solution.misfit):
            return solution
        # The bounds stand even if the test cannot be had.
        with suppress(InputError, SolverError, Infeasible), translated():
            is_due = problem.data.statistics.size <= _QUICK_TO_TEST
            if is_due and (sampling := self._sampling(problem.data)):
                return dataclasses.replace(solution, pvalue=closest_to(problem, sampling).pvalue)
        return solution

    def _fitted(self, problem: Problem) -> Solution:
        sampling = self._sampling(problem.data)
        with translated():
            data, test = closest_data(problem, sampling or Sampling.supposed(problem.data))
        try:
            solution = self.solve(problem.with_data(data))
        except Infeasible:
            raise SolverError(
                "The closest data meet the restrictions too narrowly to solve. Weaken them."
            ) from None
        misfit = float(np.mean((data.statistics - problem.data.statistics) ** 2))
        pvalue = test.pvalue if sampling else np.nan
        return dataclasses.replace(solution, misfit=misfit, closest=data, pvalue=pvalue)

    def _sampling(self, data: Any) -> Sampling | None:
        """None if the data do not say how they vary."""
        if self._sampled[0] is not data:
            self._sampled = data, None
            with suppress(InputError):
                self._sampled = data, Sampling.of([data])
        return self._sampled[1]

    def solve(self, problem: Problem) -> Solution:
        if problem in self._ready:
            return self._ready.pop(problem)
        family: Family = problem.data.family
        method = problem.options.method
        if method == "published":
            return family.published(problem)
        solution = None if method == "solver" else family.closed_form(problem)
        if solution is None and method == "closed_form":
            raise InputError(
                keyword("method", "closed_form")
                + f", but none is known to be sharp for {name_of(problem.target)} under "
                f"{listed(problem.restrictions) or 'no restriction'} with these data.",
                f"Use {keyword('method', 'auto')}.",
            )
        with translated():
            return solution or family.search(problem, self.solve) or self._run(problem).solution

    def witness(self, problem: Problem, solution: Solution, end: int, entry: int) -> Any | None:
        """The unknown at a point that attains one end, or None if no point does."""
        problem = problem.with_data(solution.closest or problem.data)
        with Progress(), translated():
            if (end, entry) in solution.points:
                return self._engine_for(problem).witness_of(problem, solution.points[end, entry])
            options = solution.programs.get((end, entry), problem.options)
            problem = dataclasses.replace(problem, options=options)
            value = float(solution.attained[end, entry])
            return problem.data.family.witness(problem, end, entry, value, self._find)

    def _find(self, problem: Problem, end: int, entry: int) -> Any | None:
        run = self._run(problem, entry=entry)
        point = run.solution.points.get((end, 0))
        return None if point is None else run.witness(point)

    def project(self, problem: Problem, region: Region) -> Floats:
        """Valid ends over every data set in a region."""
        family: Family = problem.data.family

        def solve(part: Problem) -> Solution:
            return Engine(family.model(part, region)).solve(part, outer=True).solution

        with translated():
            return (family.search(problem, solve, region) or solve(problem)).valid

    def draws(self, problem: Problem, datasets: Sequence[Any]) -> tuple[Floats, int]:
        """Valid ends for each data set, and how many needed the restrictions relaxed."""
        with translated():
            single = problem.data.family.program_for_draws(problem)
            problem, searches = single or problem, single is None
            first, relaxed = self._draw(problem.with_data(datasets[0]), problem, searches)
            ends = np.full((len(datasets), *first.shape), np.nan)
            ends[0] = first
            engine = self._engine
            if engine and len(datasets) > 1 and engine.accepts(problem, is_draw=True):
                ends[1:], misfits = engine.sweep(problem, datasets[1:]) or (np.nan, 0)
                relaxed += misfits
            for i in (np.flatnonzero(np.isnan(ends[1:]).all(axis=(1, 2))) + 1).tolist():
                ends[i], needed = self._draw(problem.with_data(datasets[i]), problem, searches)
                relaxed += needed
        return ends, relaxed

    def _draw(self, draw: Problem, sample: Problem, searches: bool) -> tuple[Floats, int]:
        family: Family = draw.data.family
        relaxed = 0

        def solve(part: Problem) -> Solution:
            nonlocal relaxed
            if self._engine is None and part.target is sample.target:
                # Compile on the sample, so that no draw's answer depends on which came first.
                self._engine = Engine(family.model(part.with_data(sample.data)))
            engine = self._engine_for(part, is_draw=True)
            try:
                return engine.solve(part, outer=True).solution
            except Infeasible:
                relaxed = 1
                return _least_relaxed(engine, part)

        method = draw.options.method
        solution = (
            family.published(draw)
            if method == "published"
            else (None if method == "solver" else family.shortcut(draw))
            or (family.search(draw, solve) if searches else None)
            or solve(draw)
        )
        return solution.valid, int(relaxed or solution.misfit > 0)

    def _engine_for(self, problem: Problem, *, is_draw: bool = False) -> Engine:
        if self._engine is None or not self._engine.accepts(problem, is_draw=is_draw):
            tick = int if self._progress is None else self._progress.advance
            self._engine = Engine(problem.data.family.model(problem), tick)
        return self._engine

    def _run(self, problem: Problem, entry: int | None = None) -> Run:
        engine = self._engine_for(problem)
        if self._progress is not None:
            self._progress.expect(engine.size)
        keep = entry is not None or engine.model.keeps_points
        return engine.solve(problem, entry=entry, keep_points=keep)


def _least_relaxed(engine: Engine, problem: Problem) -> Solution:
    """Raise the error caps as little as will do; failing that, loosen every restriction."""
    rate = engine.smallest_rate(problem, outer=True)
    if rate is not None:
        for margin in (1e-9, 1e-3, 1e-2):
            # A relaxation's own tightening can refute a rate that it has just allowed.
            raised = min(rate + margin, 1.0)
            caps = list(problem.restrictions)
            for i, own in problem.error_caps().items():
                caps[i] = caps[i]._set_to(max(own, raised))
            try:
                return engine.solve(problem.with_restrictions(caps), outer=True).solution
            except Infeasible:
                continue
    return engine.solve(problem, outer=True, loosen=True).solution


@contextmanager
def translated() -> Iterator[None]:
    """Turn the solver layer's errors into the library's."""
    try:
        yield
    except Failure as error:
        raise SolverError(str(error)) from error
    except BadModel as error:
        raise InputError(str(error)) from error
