"""What a model family gives the core."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd

from sharpbounds_solvers import Affine, Program

from ..._base import Floats, InputError, keyword
from ._problem import Problem
from ._restriction import Restriction

# Valid and attained ends that are this close count as one.
SHARP_GAP = 1e-4
# Lower and upper limits on `Data.region_statistics`, which then replace the data.
Region: TypeAlias = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Solution:
    """The ends of every entry, with the lower in row 0 and the upper in row 1.

    Attributes:
        valid: Ends that no feasible point passes. NaN where an entry is undefined.
        attained: Ends that feasible points reach. NaN where none is known.
        shape: That of the target's expression, for a target with no labels of its own.
        fitted: The statistics of the best fit, where the data cannot be met.
        points: Feasible points, by (row, entry), that would be slow to find again.
    """

    valid: Floats
    attained: Floats
    method: str
    shape: tuple[int, ...] = ()
    misfit: float = 0.0
    fitted: Floats | None = None
    notes: tuple[str, ...] = ()
    points: Mapping[tuple[int, int], Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Fit:
    """Data that the restrictions may fail to meet, in the program's own units.

    Attributes:
        rows: The model's counterpart of each observed statistic.
        observed: Those statistics.
        weights: The weight of each in the mean squared error.
        centre: The user's value of a statistic of 0.
        scale: The user's size of a unit.
        slack: How far above its minimum the mean squared error may go, in the user's units.
        guess: The best fit under some of the restrictions. If it meets them all, it is the best.
    """

    rows: Affine
    observed: Floats
    weights: Floats
    centre: float = 0.0
    scale: float = 1.0
    slack: float = 0.0
    guess: Floats | None = None


@dataclass(frozen=True, eq=False)
class Formulation:
    """One data set as a program, before any restriction, and each port as a function on it."""

    program: Program
    definitions: dict[Hashable, Affine]
    witness: Callable[[Floats], Any]
    fit: Fit | None = None
    unit: float = 1.0
    notes: tuple[str, ...] = ()

    def within(self, low: Floats, high: Floats) -> Formulation:
        """The fitted statistics need only lie between these limits."""
        fit, n = self.fit, self.program.columns
        assert fit is not None
        if not fit.slack:
            return replace(self, program=self.program.with_rows(fit.rows, low, high), fit=None)
        program = self.program.with_columns(low, high)
        errors = fit.rows - Affine.of_columns(np.arange(n, program.columns), program.columns)
        ball = program.with_ball(errors.scaled(np.sqrt(fit.weights)), fit.slack**0.5 / fit.scale)
        return replace(self, program=ball, fit=None)


class Model(ABC):
    """The unknowns of a problem, as cvxpy expressions."""

    def __init__(self, problem: Problem, region: Region | None) -> None:
        self.problem, self.region = problem, region
        self._variables: dict[Hashable, Any] = {}

    def variable(self, key: Hashable, shape: tuple[int, ...]) -> Any:
        """A variable that `formulate` will define. Only those that get used cost anything."""
        if key not in self._variables:
            import cvxpy as cp

            self._variables[key] = cp.Variable(shape)
        return self._variables[key]

    def setting(self, restriction: Restriction) -> Any:
        """A restriction's number, as a port if it can be changed after compiling."""
        positions = [i for i, known in enumerate(self.problem.restrictions) if known is restriction]
        if not positions or restriction._setting() is None or self.region is not None:
            return getattr(restriction, str(restriction.tunable_field))
        return self.variable(("setting", positions[0]), ())

    @abstractmethod
    def formulate(self, problem: Problem, keys: Sequence[Any]) -> Formulation:
        """Define the ports `keys` for a problem that this model accepts."""

    @abstractmethod
    def accepts(self, problem: Problem, *, is_draw: bool) -> bool:
        """Whether constraints compiled on this model hold for other data or settings."""

    def fit_rows(self, sample: Any, draw: Any) -> tuple[Floats, Floats] | None:
        """Dense `Fit.rows` and `Fit.observed` of a draw, if nothing else in the program changes."""
        return None

    @property
    def is_refinable(self) -> bool:
        return False

    def refined(self, problem: Problem, points: Sequence[Floats]) -> Model | None:
        """A finer model that may beat these optimal points, or None if it cannot matter."""
        return None


class Family(ABC):
    """The answers that differ between kinds of data."""

    name: ClassVar[str]
    # What the data are a sample of, for messages: "no true table meets ...".
    unknown: ClassVar[str]
    # Draws of a one-number target that share a compile. More suits draws that are quick.
    batch: ClassVar[int] = 25

    @abstractmethod
    def check(self, problem: Problem) -> None:
        """Refuse what cannot be asked of these data."""

    @abstractmethod
    def model(self, problem: Problem, region: Region | None = None) -> Model:
        """The unknowns."""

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

    def cautions(self, problem: Problem) -> tuple[str, ...]:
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
