"""Bins and joint bins, as the core sees them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base import Floats, InputError, keyword, phrase
from ..extend import Family, Form, Problem, Region, Solution, listed, name_of
from ._requirements import Needs
from ._restrictions import Range, breaks_of, direction
from ._targets import Envelope, Gradient, Linear, Mean, law_of
from .data import Bins, JointBins, form_of
from .joint import JointModel, joint, joint_closed_forms
from .means import Model, closed_form, monotone_gradient, with_unbounded_ends


class _Curves(Family):
    name = "cef"

    def default_target(self) -> Envelope:
        return Envelope(11)

    def check(self, problem: Problem) -> None:
        law = law_of(problem.data)
        breaks_of(problem, law.low, law.high)


class Means(_Curves):
    population = witness_name = "function"
    grids = 100, 200
    batch = 500

    def scale(self, data: Bins) -> float:
        return float(np.nanmax(np.abs(data.means))) or 1.0

    def check(self, problem: Problem) -> None:
        super().check(problem)
        bins: Bins = problem.data
        room = 1e-12 * np.nanmax(np.abs(bins.means))
        for item in problem.restrictions:
            if isinstance(item, Range):
                outside = bins.means[
                    (bins.means < item.low - room) | (bins.means > item.high + room)
                ]
                if len(outside):
                    raise InputError(
                        f"means holds {outside[0]:g}, outside {item!r}.",
                        "Widen the range, or check the outcome's units.",
                    )
        if bins._is_unknown and (
            not direction(problem) or isinstance(problem.target, Mean | Gradient | Linear)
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
        if Needs.of(problem, problem.data.edges).slopes:
            raise InputError("under a limit on slope or curvature, the ends curve with the means")
        if isinstance(problem.target, Gradient | Linear):
            raise InputError(f"the ends of {name_of(problem.target)} curve with the means")
        return form_of(problem.data)

    def shortcut(self, problem: Problem) -> Solution | None:
        return closed_form(problem) or monotone_gradient(problem)

    def search(
        self, problem: Problem, solve: joint.Solve, region: Region | None = None
    ) -> Solution | None:
        return with_unbounded_ends(problem, solve)

    def witness(
        self, problem: Problem, end: int, entry: int, value: float, find: Callable[..., Any]
    ) -> Any:
        return find(problem, end, entry) if np.isfinite(value) else None

    def how_to_close_gap(self, problem: Problem) -> str:
        return "The target's weight grows at an end of x, so limit the outcome there with Range."

    def published(self, problem: Problem) -> Solution:
        solution = closed_form(problem)
        if solution is None:
            raise InputError(
                f"For Bins, {keyword('method', 'published')} has the paper's formulas: At, "
                "Envelope or Mean under Increasing() or Decreasing() and Range.",
                f"Use {keyword('method', 'auto')}.",
            )
        note = "The published formulas of Asher, Novosad and Rafkin (2019), from the main text."
        return replace(solution, method="published", notes=(note,))

    def describe_misfit(self, problem: Problem, solution: Solution) -> str:
        bins: Bins = problem.data
        seen = np.flatnonzero(~np.isnan(bins.means))
        assert solution.fitted is not None
        moves = np.abs(solution.fitted - bins.means[seen])
        moved = [
            f"bin {k + 1} from {bins.means[k]:.6g} to {fitted:.6g}"
            for k, fitted in zip(seen, solution.fitted, strict=True)
        ]
        return f"Means that moved: {_largest(moved, moves)}."

    def bin_frame(self, data: Bins) -> pd.DataFrame:
        return data.to_frame().dropna(subset="mean")


class Ranks(_Curves):
    population, witness_name = "joint distribution", "cdf"
    grids = 10, 20

    def model(self, problem: Problem, region: Region | None = None) -> JointModel:
        return JointModel._of(problem, region)

    def closed_form(self, problem: Problem) -> Solution | None:
        return joint_closed_forms.closed_form(problem)

    def search(
        self, problem: Problem, solve: joint.Solve, region: Region | None = None
    ) -> Solution | None:
        return joint.search(problem, solve, region)

    def witness(
        self, problem: Problem, end: int, entry: int, value: float, find: Callable[..., Any]
    ) -> Any:
        return joint.witness(problem, end, entry, value, find)

    def describe_misfit(self, problem: Problem, solution: Solution) -> str:
        observed = problem.data._cdf()
        assert solution.fitted is not None
        moves = np.abs(solution.fitted.reshape(observed.shape) - observed).max(axis=1)
        moved = [f"{k + 1} by {move:.2g}" for k, move in enumerate(moves)]
        return f"Parent bins whose cumulative shares of children moved: {_largest(moved, moves)}."

    def curve(self, witness: pd.DataFrame) -> pd.Series[float]:
        areas = np.trapezoid(witness.to_numpy(), witness.columns.to_numpy(), axis=1)
        return pd.Series(100 - areas, index=witness.index, name="y")

    def how_to_close_gap(self, problem: Problem) -> str:
        return f"A higher {keyword('grid')}, the number of cells on each rank, narrows the gap."


def _largest(items: list[str], moves: Floats) -> str:
    """The items with the largest moves, in their own order, and a count of the rest that moved."""
    shown = np.argsort(-moves, kind="stable")[: min(12, (moves > 0.01 * moves.max()).sum())]
    rest = (moves > 1e-5 * moves.max()).sum() - len(shown)
    return ", ".join(items[k] for k in sorted(shown)) + (
        f" and {rest} more by less" if rest else ""
    )


Bins.family = Means()
JointBins.family = Ranks()
