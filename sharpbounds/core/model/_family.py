"""What a model family gives the core."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import pandas as pd

from ..._base import InputError, keyword
from ._form import Form
from ._formulation import Region
from ._model import Model
from ._problem import Problem
from ._solution import Solution
from ._target import Target


class Family(ABC):
    """The answers that differ between kinds of data. Only `model` must be written.

    Attributes:
        name: What a restriction or target for this family alone gives as its `family_name`.
        population: What the data are a sample of, for messages: "No true table meets ...".
        witness_name: The key of the family's own witness, beside those of named unknowns.
        grids: A coarse and a fine `grid=`, for checking a restriction. None if there is no grid.
        batch: Draws of a one-number target that share a compile. More suits quick draws.
    """

    name: ClassVar[str] = ""
    population: ClassVar[str] = "population"
    witness_name: ClassVar[str] = "model"
    grids: ClassVar[tuple[int, int] | None] = None
    batch: ClassVar[int] = 25

    @abstractmethod
    def model(self, problem: Problem, region: Region | None = None) -> Model:
        """The unknowns."""

    def check(self, problem: Problem) -> None:  # noqa: B027
        """Refuse what cannot be asked of these data."""

    def default_target(self) -> Target | None:
        """What `check_restriction` bounds unless told otherwise."""
        return None

    def scale(self, data: Any) -> float:
        """The size below which differences in an end are compared absolutely."""
        return 1.0

    def closed_form(self, problem: Problem) -> Solution | None:
        """The sharp ends, if a formula is known for exactly this case."""
        return None

    def shortcut(self, problem: Problem) -> Solution | None:
        """The sharp ends of a draw, by any route that is quicker than a new program."""
        return self.closed_form(problem)

    def search(
        self, problem: Problem, solve: Callable[[Problem], Solution], region: Region | None = None
    ) -> Solution | None:
        """The ends of a target that takes many programs, each passed to `solve`."""
        return None

    def program_for_draws(self, problem: Problem) -> Problem | None:
        """The problem as the one program that serves its draws, if they are to skip `search`."""
        return None

    def search_together(self, problems: Sequence[Problem]) -> dict[Problem, Solution]:
        """The ends of any of many problems, alike but for their data, that can share a program."""
        return {}

    def witness(
        self, problem: Problem, end: int, entry: int, value: float, find: Callable[..., Any]
    ) -> Any:
        """What attains `value`. `find(problem, end, entry)` does this for a single program."""
        return find(problem, end, entry)

    def published(self, problem: Problem) -> Solution:
        raise InputError(
            keyword("method", "published")
            + f" has no procedure for {type(problem.data).__name__}.",
            f"Use {keyword('method', 'auto')}.",
        )

    def form(self, problem: Problem) -> Form:
        """The symbols that `derive` and `prove` use. To refuse, raise the reason as a clause.

        `check` comes first, with `options.method == "form"`: the data's values do not count then.
        """
        raise InputError(
            f"the family of a {type(problem.data).__name__} gives no form with symbols"
        )

    def relaxation(self, problem: Problem, solution: Solution) -> Problem:
        """What `certify` compiles. After a search, one program whose ends are valid, if wider."""
        return problem

    def doubts(self, problem: Problem) -> tuple[str, ...]:
        """What in the data deserves a warning when this question is asked."""
        return ()

    def remarks(self, problem: Problem) -> tuple[str, ...]:
        """What a reader of the result should know, but needs no warning."""
        return ()

    def describe_misfit(self, problem: Problem, solution: Solution) -> str:
        """Which statistics the best fit moved."""
        return ""

    def axes(self, data: Any) -> tuple[pd.Index, pd.Index] | None:
        """Labels for a user's target that has the shape of the data's table."""
        return None

    def bin_frame(self, data: Any) -> pd.DataFrame | None:
        """The observed means to draw under an envelope."""
        return None

    def curve(self, witness: Any) -> Any:
        """The function of x that a witness implies, to draw over an envelope."""
        return witness

    def how_to_close_gap(self, problem: Problem) -> str:
        given = problem.options.node_limit
        more = () if given is None else (max(10 * given, 1000),)
        nodes = f"{'' if more else 'a higher '}{keyword('node_limit', *more)}"
        clock = (
            "" if problem.options.time_limit is None else f", and a higher {keyword('time_limit')}"
        )
        return f"To search further, pass {nodes}{clock}."
