"""Quantities of a conditional expectation function, or of the joint law of two ranks."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base import Floats, InputError, check, keyword, limits, rounded
from ..extend import Problem, Target
from .data import JointBins, need_joint, rank_interval
from .grid import Curve, Limits


class CurveTarget(Target):
    family_name = "cef"

    def entry_labels(self, data: Any) -> tuple[pd.Index, ...]:
        return ()

    def expression_range(self, problem: Problem) -> tuple[float, float]:
        low, high = Limits.of(problem).values
        return (max(low, 0), min(high, 100)) if isinstance(problem.data, JointBins) else (low, high)


@dataclass(frozen=True, repr=False)
class At(CurveTarget):
    """The expected outcome at `x`. Where the function may jump, the bounds cover both sides."""

    x: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "x", check.number("x", self.x))

    def expression(self, model: Curve) -> Any:
        return model.either_side(self.x)

    def check_data(self, data: Any) -> None:
        data.x_distribution.checked_points(self, self.x)

    def in_words(self, data: Any) -> str:
        return f"the expected {_y(data)} at {_x(data)} = {rounded(self.x)}"


@dataclass(frozen=True, repr=False)
class Envelope(CurveTarget):
    """The expected outcome at each of many points, each bounded on its own.

    Args:
        points: Values of x, or how many to space evenly. By default 101, or 21 for `JointBins`.
    """

    points: Any = None

    def __post_init__(self) -> None:
        if self.points is None:
            return
        if isinstance(self.points, numbers.Real):
            count = check.whole_number("points", self.points, minimum=2)
        else:
            count = len(check.array("points", self.points, ndim=1))
        limits.at_most(limits.GRID, count, "points asks for {} points", "Ask for fewer.")
        listed = None if isinstance(self.points, numbers.Real) else tuple(map(float, self.points))
        if listed is not None and len(set(listed)) < max(count, 1):
            raise InputError(
                keyword("points", self.points) + " is empty or has repeats.", "List each x once."
            )
        object.__setattr__(self, "points", listed or count)

    def expression(self, model: Curve) -> Any:
        return model.either_side(self._points(model.problem.data))

    def check_data(self, data: Any) -> None:
        data.x_distribution.checked_points(self, self._points(data))

    def _points(self, data: Any) -> Floats:
        if isinstance(self.points, tuple):
            return np.array(self.points)
        if isinstance(data, JointBins):
            return np.linspace(0, 100, self.points or 21)
        low, high = map(float, data.x_distribution.span(data.edges))
        return np.linspace(low, high, int(self.points or 101))

    def entry_labels(self, data: Any) -> tuple[pd.Index, ...]:
        return (pd.Index(self._points(data), name="x"),)

    def in_words(self, data: Any) -> str:
        return f"the expected {_y(data)}, by {_x(data)}"


@dataclass(frozen=True, repr=False)
class Mean(CurveTarget):
    """The mean outcome for a ≤ x ≤ b: μ in the paper. `Mean(0, 50)` is bottom-half mobility."""

    a: float
    b: float

    def __post_init__(self) -> None:
        for name in ("a", "b"):
            object.__setattr__(self, name, check.number(name, getattr(self, name), finite=False))
        if self.a >= self.b:
            raise InputError(f"{self!r} needs a < b.", "For a single point, use At(x).")

    def expression(self, model: Curve) -> Any:
        return model.mean(self.a, self.b)

    def check_data(self, data: Any) -> None:
        data.x_distribution.checked_interval(self, self.a, self.b)

    def in_words(self, data: Any) -> str:
        return f"the mean {_y(data)} for {_x(data)} {_span(self.a, self.b)}"


@dataclass(frozen=True, repr=False)
class Gradient(CurveTarget):
    """The slope of the best linear fit: for ranks, the rank-rank gradient."""

    def expression(self, model: Curve) -> Any:
        return model.gradient()

    def expression_range(self, problem: Problem) -> tuple[float, float]:
        said = Limits.of(problem)
        sign = said.direction or said.is_ordered
        most = 1 if isinstance(problem.data, JointBins) else np.inf
        return 0 if sign > 0 else -most, 0 if sign < 0 else most

    def in_words(self, data: Any) -> str:
        return f"the gradient of {_y(data)} on {_x(data)}"


@dataclass(frozen=True, repr=False)
class Linear(CurveTarget):
    """E[w(x) Y(x)] for a `weight_function` w. With w = 1 it is the overall mean."""

    weight_function: Callable[[Any], Any]

    def __post_init__(self) -> None:
        if not callable(self.weight_function):
            raise InputError(
                keyword("weight_function", self.weight_function) + " cannot be called.",
                "Pass a function of x, such as lambda x: x < 50.",
            )

    def expression(self, model: Curve) -> Any:
        return model.weighted_mean(self.weight_function)

    def expression_range(self, problem: Problem) -> tuple[float, float]:
        return -np.inf, np.inf

    def in_words(self, data: Any) -> str:
        return f"a weighted mean of the expected {_y(data)}"


class _JointTarget(CurveTarget):
    def check_data(self, data: Any) -> None:
        need_joint(self, data)

    def expression_range(self, problem: Problem) -> tuple[float, float]:
        return 0.0, 1.0


@dataclass(frozen=True, repr=False)
class Probability(_JointTarget):
    """The chance that the child's rank is in `child`, given that the parent's is in `parent`."""

    child: tuple[float, float]
    parent: tuple[float, float] = (0.0, 100.0)

    def __post_init__(self) -> None:
        for name in ("child", "parent"):
            object.__setattr__(self, name, rank_interval(name, getattr(self, name)))

    def expression(self, model: Any) -> Any:
        return model.probability(self.child, self.parent)

    def in_words(self, data: Any) -> str:
        return f"the probability of {_y(data)} {_span(*self.child)}{_among(self.parent, data)}"


@dataclass(frozen=True, repr=False)
class RankMatrix(_JointTarget):
    """The transition matrix between `k` quantiles of parents and of children."""

    k: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", check.whole_number("k", self.k, minimum=2))
        limits.at_most(limits.JOINT_BINS, self.k, "k asks for {} quantiles", "Use fewer.")

    def expression(self, model: Any) -> Any:
        cuts = np.linspace(0, 100, self.k + 1)
        return model.probabilities(cuts, cuts)

    def entry_labels(self, data: Any) -> tuple[pd.Index, ...]:
        return tuple(pd.Index(np.arange(1, self.k + 1), name=n) for n in ("origin", "destination"))

    def in_words(self, data: Any) -> str:
        return f"the transition probabilities between {self.k} quantiles"


@dataclass(frozen=True, repr=False)
class Quantile(_JointTarget):
    """The `tau` quantile of the child's rank, given that the parent's is in `parent`."""

    tau: float
    parent: tuple[float, float] = (0.0, 100.0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "tau", check.proportion("tau", self.tau))
        object.__setattr__(self, "parent", rank_interval("parent", self.parent))
        if not 1e-6 <= self.tau <= 1 - 1e-6:
            raise InputError(
                keyword("tau", self.tau) + " is at an end.",
                "Pass a level strictly between 0 and 1.",
            )

    def expression(self, model: Any) -> Any:
        return model.quantile(self.tau, self.parent)

    def expression_range(self, problem: Problem) -> tuple[float, float]:
        return 0.0, 100.0

    def in_words(self, data: Any) -> str:
        return f"the {rounded(self.tau)} quantile of {_y(data)}{_among(self.parent, data)}"


def _x(data: Any) -> str:
    return str(data.variables.x or "x")


def _y(data: Any) -> str:
    return str(data.variables.y or "outcome")


def _span(low: float, high: float) -> str:
    return f"from {rounded(low)} to {rounded(high)}"


def _among(parent: tuple[float, float], data: Any) -> str:
    return "" if parent == (0, 100) else f", given {_x(data)} {_span(*parent)}"
