"""Bins, as the core sees them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import filterfalse
from typing import Any

import numpy as np
import pandas as pd

from ..._base import InputError, keyword, phrase
from ...extend import Form, Problem, Region, Solution, listed, name_of
from .._family import Curves, largest
from .._targets import Gradient, Linear, Mean
from ..data import Bins, form_of
from ..grid import Limits, stage_of
from ._closed_forms import closed_form
from ._gradient import monotone_gradient
from ._model import CELLS, Model, requirements
from ._search import Solve, search
from .priced import cells_within_tolerance, is_priced, together


class Means(Curves):
    population = witness_name = "function"
    grids = 100, 200
    batch = 500

    def scale(self, data: Bins) -> float:
        return float(np.nanmax(np.abs(data.means))) or 1.0

    def check(self, problem: Problem) -> None:
        bins: Bins = problem.data
        means = list(filterfalse(math.isnan, bins.means.tolist()))
        room = 1e-12 * max(map(abs, means))
        low, high = Limits.of(problem).values
        is_inside = low - room <= min(means) and max(means) <= high + room
        for item in () if is_inside or problem.options.method == "form" else problem.restrictions:
            low, high = Limits.of(problem.with_restrictions([item])).values
            for mean in (m for m in means if not low - room <= m <= high + room):
                raise InputError(
                    f"means holds {mean:g}, outside {name_of(item)}.",
                    "Widen the range, or check the outcome's units.",
                )
        if bins._is_unknown and (
            not Limits.of(problem).direction or isinstance(problem.target, Mean | Gradient | Linear)
        ):
            raise InputError(
                f"With {keyword('distribution', 'unknown')}, {name_of(problem.target)} cannot be "
                f"bounded under {listed(problem.restrictions) or 'no restriction'}. "
                f"{phrase('Bound At(x) or Envelope()')} with Increasing() or Decreasing(), or "
                "state a distribution."
            )

    def model(self, problem: Problem, region: Region | None = None) -> Model:
        return Model._of(problem, region)

    def closed_form(self, problem: Problem) -> Solution | None:
        return closed_form(problem)

    def form(self, problem: Problem) -> Form:
        needs = requirements(problem)
        if needs.is_smooth:
            raise InputError("under a limit on slope or curvature, the ends curve with the means")
        if needs.weights:
            raise InputError(f"the ends of {name_of(problem.target)} curve with the means")
        return form_of(problem.data)

    def relaxation(self, problem: Problem, solution: Solution) -> Problem:
        stages: list[Any] = list(solution.programs.values())
        finest = max(stages, key=lambda stage: len(stage.plan.grid), default=None)
        return problem if finest is None else replace(problem, options=replace(finest, outer=True))

    def shortcut(self, problem: Problem) -> Solution | None:
        return closed_form(problem) or monotone_gradient(problem)

    def search(
        self, problem: Problem, solve: Solve, region: Region | None = None
    ) -> Solution | None:
        return search(problem, solve, region)

    def program_for_draws(self, problem: Problem) -> Problem:
        """Where the edges move no basis serves two draws, so it pays to use few cells."""
        needs, options = requirements(problem), problem.options
        is_capped = is_priced(problem, needs) and not needs.limits.varies
        if options.grid or problem.data.design is None or not is_capped:
            return problem
        cells = int(np.clip(cells_within_tolerance(problem, needs), CELLS / 2, CELLS))
        return replace(problem, options=replace(options, grid=cells))

    def search_together(self, problems: Sequence[Problem]) -> dict[Problem, Solution]:
        return together(problems)

    def witness(
        self, problem: Problem, end: int, entry: int, value: float, find: Callable[..., Any]
    ) -> Any:
        if not np.isfinite(value):
            return None
        if (stage := stage_of(problem)) and stage.plan.witnesses:
            basis, values = stage.plan.witnesses
            return basis.curve(values[end, entry])
        return find(problem, end, entry)

    def how_to_close_gap(self, problem: Problem) -> str:
        return (
            "The extreme functions may lie far out in a tail of x, where a Range would hold them, "
            f"or need a higher {keyword('grid')}."
        )

    def published(self, problem: Problem) -> Solution:
        solution = closed_form(problem)
        if solution is None:
            raise InputError(
                f"For Bins, {keyword('method', 'published')} has the paper's formulas: At, "
                "Envelope or Mean under Increasing() or Decreasing() and Range.",
                f"Use {keyword('method', 'auto')}.",
            )
        note = "The published formulas of Asher, Novosad and Rafkin (2019), from the main text."
        return replace(solution, method="published", notes=(*solution.notes, note))

    def describe_misfit(self, problem: Problem, solution: Solution) -> str:
        bins: Bins = problem.data
        seen = np.flatnonzero(~np.isnan(bins.means))
        assert solution.fitted is not None
        moves = np.abs(solution.fitted - bins.means[seen])
        moved = [
            f"bin {k + 1} from {bins.means[k]:.6g} to {fitted:.6g}"
            for k, fitted in zip(seen, solution.fitted, strict=True)
        ]
        return f"Means that moved: {largest(moved, moves)}."

    def bin_frame(self, data: Bins) -> pd.DataFrame:
        return data.to_frame().dropna(subset="mean")


Bins.family = Means()
