"""The quantity to bound."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..._base import Floats
from ._part import FromFunction, Part


@dataclass(frozen=True, eq=False)
class Ratio:
    """A target that divides one affine expression by another, which is never negative.

    The two broadcast against each other. Points with a zero denominator do not count.
    """

    numerator: Any
    denominator: Any


@dataclass(frozen=True, eq=False)
class EitherSide:
    """A function's limits from the left and the right. The bounds cover both."""

    left: Any
    right: Any


class Target(Part):
    """A quantity to bound. Subclass it and write `expression`. The other members are optional.

    Results call it by its `name` attribute if it has one, and otherwise by its repr.

    Attributes:
        search_gap: How closely branch and bound must pin down the expression.
    """

    search_gap: ClassVar[float] = 1e-5
    promises: ClassVar[tuple[str, ...]] = ("expression_range",)
    _method = "expression"

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # Other ends are another quantity, which the inherited words do not describe.
        if "transform_ends" in vars(cls) and "in_words" not in vars(cls):
            cls.in_words = Part.in_words  # type: ignore[method-assign]

    @abstractmethod
    def expression(self, model: Any) -> Any:
        """An affine cvxpy expression of `model`, or a `Ratio` of two. It may have many entries."""

    def entry_labels(self, data: Any) -> tuple[pd.Index, ...] | None:
        """Labels for the entries, or None to take them from the expression's shape."""
        return None

    def expression_range(self, problem: Any) -> tuple[float, float]:
        """Where the expression must lie, whatever the data."""
        return -np.inf, np.inf

    def transform_ends(self, values: Floats) -> Floats:
        """An increasing function that turns the expression into the target."""
        return values


@dataclass(frozen=True, repr=False)
class CustomTarget(FromFunction, Target):
    """A target from a function that takes the model, and returns what `Target.expression` does."""

    def expression(self, model: Any) -> Any:
        return self.function(model)
