"""Joint bins, as the core sees them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._base import keyword
from ...extend import Problem, Region, Solution
from .._family import Curves, largest
from ..data import JointBins
from ._closed_forms import closed_form
from ._model import JointModel
from ._search import Solve, search, witness


class Ranks(Curves):
    population, witness_name = "joint distribution", "cdf"
    grids = 10, 20

    def model(self, problem: Problem, region: Region | None = None) -> JointModel:
        return JointModel._of(problem, region)

    def closed_form(self, problem: Problem) -> Solution | None:
        return closed_form(problem)

    def search(
        self, problem: Problem, solve: Solve, region: Region | None = None
    ) -> Solution | None:
        return search(problem, solve, region)

    def witness(
        self, problem: Problem, end: int, entry: int, value: float, find: Callable[..., Any]
    ) -> Any:
        return witness(problem, end, entry, value, find)

    def describe_misfit(self, problem: Problem, solution: Solution) -> str:
        observed = problem.data._cdf()
        assert solution.fitted is not None
        moves = np.abs(solution.fitted.reshape(observed.shape) - observed).max(axis=1)
        moved = [f"{k + 1} by {move:.2g}" for k, move in enumerate(moves)]
        return f"Parent bins whose cumulative shares of children moved: {largest(moved, moves)}."

    def curve(self, witness: pd.DataFrame) -> pd.Series[float]:
        areas = np.trapezoid(witness.to_numpy(), witness.columns.to_numpy(), axis=1)
        return pd.Series(100 - areas, index=witness.index, name="y")

    def how_to_close_gap(self, problem: Problem) -> str:
        return f"A higher {keyword('grid')}, the number of cells on each rank, narrows the gap."


JointBins.family = Ranks()
