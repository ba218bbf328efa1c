"""Ways to measure sampling error."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from .._base import InputError, check, keyword
from .._survey import Scheme
from ..core import DRAWS


@dataclass(frozen=True)
class Method:
    draws: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "draws", check.whole_number("draws", self.draws, minimum=2))

    def _scheme(self) -> Scheme:
        return Scheme()


@dataclass(frozen=True)
class Bootstrap(Method):
    """Resample rows, or clusters within strata, with replacement.

    Args:
        draws: How many samples to draw.
        size: Rows or clusters in each, if fewer than the sample's. The spread is rescaled.
    """

    draws: int = 1000
    _: KW_ONLY
    size: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.size is not None:
            object.__setattr__(self, "size", check.whole_number("size", self.size, minimum=1))

    def _scheme(self) -> Scheme:
        return Scheme(size=self.size)


@dataclass(frozen=True)
class Subsample(Method):
    """Draw m of the N rows or clusters without replacement, and scale the spread by √(m/(N − m)).

    Args:
        draws: How many samples to draw.
        fraction: m / N.
    """

    draws: int = 250
    fraction: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if check.proportion("fraction", self.fraction) in (0, 1):
            raise InputError(
                keyword("fraction", self.fraction) + " leaves nothing to vary.",
                "Pass one such as 0.5.",
            )

    def _scheme(self) -> Scheme:
        return Scheme(replace=False, fraction=self.fraction)


@dataclass(frozen=True)
class Projection(Method):
    """Bound once, over a simultaneous confidence region for the data.

    It is conservative, covers the whole set and every entry at once, and holds at kinks.

    Args:
        draws: Bootstrap samples that size the region. None of them is solved.
    """

    draws: int = 2000


@dataclass(frozen=True)
class ChiSquare(Method):
    """Keep the values of the target that the conditional chi-squared test does not reject.

    It covers the parameter, and holds at kinks, under misfit and where cells are small.

    Args:
        draws: Bootstrap samples that give the covariance of a frame's statistics. None of them is
            solved. Counts and standard errors need none.
    """

    draws: int = DRAWS
