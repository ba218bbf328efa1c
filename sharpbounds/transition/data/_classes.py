"""Rules that turn incomes into classes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base import Floats, InputError, Ints, check, keyword, limits, show
from ..._survey import names, numeric_column

# A cumulative weight this close to a quantile has reached it, whatever the weights' units.
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Incomes:
    """One period's incomes. Draws reuse a single sort.

    Attributes:
        values: NaN where a row did not answer.
        within: A code for each set of rows that has its own boundaries. None if all share them.
    """

    values: Floats
    within: Ints | None = None

    @cached_property
    def parts(self) -> list[tuple[Ints, Incomes]] | None:
        """The rows that answered in each such set, and their incomes. None if that is every row."""
        is_missing = np.isnan(self.values)
        if self.within is None and not is_missing.any():
            return None
        rows = np.flatnonzero(~is_missing)
        codes = np.zeros_like(rows) if self.within is None else self.within[rows]
        sets = np.split(rows[np.argsort(codes, kind="stable")], np.bincount(codes).cumsum())
        return [(own, Incomes(self.values[own])) for own in sets if len(own)]

    @cached_property
    def order(self) -> Ints:
        return np.argsort(self.values)

    def quantiles(self, levels: Floats, weights: Floats | None, *, reuse: bool = False) -> Floats:
        """The smallest income at which the cumulative weight reaches each level."""
        levels = levels - _ROUNDING
        if weights is None:
            positions = np.maximum(np.ceil(levels * len(self.values)).astype(np.intp) - 1, 0)
            return np.sort(self.values)[positions]
        order = self.order if reuse else np.argsort(self.values)
        cumulative = weights[order]
        np.cumsum(cumulative, out=cumulative)
        reached: Ints = np.searchsorted(cumulative, levels * cumulative[-1])
        return self.values[order[reached]]


@dataclass(frozen=True, repr=False)
class EstimatedClasses:
    """Classes whose boundaries come from the sample, so that a draw finds them again."""

    within: Any = field(default=None, kw_only=True)
    _tie_goes_up: ClassVar[bool] = True

    def __post_init__(self) -> None:
        columns = names("within", self.within)
        object.__setattr__(self, "within", columns if len(columns) > 1 else (*columns, None)[0])

    def __repr__(self) -> str:
        given = reversed([item for item in vars(self).items() if item[1] is not None])
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in given)})"

    @property
    def _count(self) -> int:
        raise NotImplementedError

    def _boundaries(self, incomes: Incomes, weights: Floats | None, *, reuse: bool) -> Floats:
        raise NotImplementedError

    def _classify(
        self, incomes: Incomes, weights: Floats | None, *, reuse: bool = False
    ) -> NDArray[np.signedinteger[Any]]:
        """Each row's class, from 0. One that did not answer comes after the highest."""
        if incomes.parts is not None:
            classes = np.full(len(incomes.values), self._count)
            for rows, part in incomes.parts:
                if weights is None or weights[rows].any():
                    own = None if weights is None else weights[rows]
                    classes[rows] = self._classify(part, own, reuse=reuse)
                else:
                    classes[rows] = 0
            return classes
        boundaries = self._boundaries(incomes, weights, reuse=reuse)
        if len(boundaries) > 16:
            return np.searchsorted(
                boundaries, incomes.values, side="right" if self._tie_goes_up else "left"
            )
        # A few passes beat a binary search.
        above = np.greater_equal if self._tie_goes_up else np.greater
        codes = np.zeros(len(incomes.values), dtype=np.int8)
        for boundary in boundaries:
            codes += above(incomes.values, boundary)
        return codes


@dataclass(frozen=True, repr=False)
class Quantiles(EstimatedClasses):
    """Classes that hold given shares of each period's weight. The margins are then fixed.

    Equal incomes share a class, the lowest that any of them would have had.

    Args:
        k: A number of equal classes, or the ranks to cut at, such as `[0.4, 0.9]`.
        within: A column, or several. Each of its values then has its own boundaries.
    """

    k: int | Sequence[float]
    _tie_goes_up: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if pd.api.types.is_list_like(self.k):
            ranks = _boundary_list("k", self.k)
            if any(check.proportion("k", rank) in (0, 1) for rank in ranks):
                raise InputError(
                    keyword("k", list(ranks)) + " leaves a class empty.",
                    "List only the inner ranks, such as [0.4, 0.9].",
                )
            object.__setattr__(self, "k", ranks)
        else:
            object.__setattr__(self, "k", check.whole_number("k", self.k, minimum=2))
        limits.at_most(limits.CLASSES, self._count, "k asks for {} classes", "Use fewer quantiles.")

    @property
    def ranks(self) -> Floats:
        """The share below each boundary."""
        return np.arange(1, self.k) / self.k if isinstance(self.k, int) else np.array(self.k)

    @property
    def _count(self) -> int:
        return self.k if isinstance(self.k, int) else len(self.k) + 1

    def _boundaries(self, incomes: Incomes, weights: Floats | None, *, reuse: bool) -> Floats:
        return incomes.quantiles(self.ranks, weights, reuse=reuse)


@dataclass(frozen=True, repr=False)
class _SharesOfCentre(EstimatedClasses):
    shares: Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        shares = _boundary_list("shares", self.shares)
        if shares[0] <= 0:
            raise InputError(
                f"shares holds {shares[0]:g}.", "Pass positive multiples, such as 0.5."
            )
        object.__setattr__(self, "shares", shares)

    @property
    def _count(self) -> int:
        return len(self.shares) + 1

    def _centre(self, incomes: Incomes, weights: Floats | None, *, reuse: bool) -> float:
        raise NotImplementedError

    def _boundaries(self, incomes: Incomes, weights: Floats | None, *, reuse: bool) -> Floats:
        centre = self._centre(incomes, weights, reuse=reuse)
        if centre <= 0:
            raise InputError(
                keyword("classes", self) + f" takes shares of {centre:g}, which is not positive.",
                "Pass incomes in levels, or use Quantiles or Cutoffs.",
            )
        # An income of 110 is on the boundary 1.1 × 100, which rounds to just above it.
        return np.array(self.shares, dtype=np.float64) * centre * (1 - 1e-13)


@dataclass(frozen=True, repr=False)
class MeanShares(_SharesOfCentre):
    """Boundaries at multiples of each period's mean. An income on a boundary goes up.

    `within` is as for `Quantiles`.
    """

    def _centre(self, incomes: Incomes, weights: Floats | None, *, reuse: bool) -> float:
        return float(np.average(incomes.values, weights=weights))


@dataclass(frozen=True, repr=False)
class MedianShares(_SharesOfCentre):
    """Boundaries at multiples of each period's median. An income on a boundary goes up.

    `within` is as for `Quantiles`.
    """

    def _centre(self, incomes: Incomes, weights: Floats | None, *, reuse: bool) -> float:
        either_side = np.array([0.5, 0.5 + 2 * _ROUNDING])
        return float(incomes.quantiles(either_side, weights, reuse=reuse).mean())


@dataclass(frozen=True)
class Cutoffs:
    """Known boundaries. An income on a boundary goes up, so the poor are those below the line.

    Args:
        origin: A number, the name of a column (a poverty line per household), or a list of either.
        destination: The same for the second period. By default, the first period's.
    """

    origin: Any
    destination: Any = None

    def __post_init__(self) -> None:
        for side in ("origin", "destination"):
            given = getattr(self, side)
            if given is None and side == "destination":
                continue
            listed = list(given) if np.ndim(np.asarray(given, dtype=object)) else [given]
            if not any(isinstance(boundary, str) for boundary in listed):
                listed = list(_boundary_list(side, listed))
            object.__setattr__(self, side, tuple(listed))

    def _classify(self, frame: pd.DataFrame, name: Hashable, side: str) -> tuple[Ints, int]:
        """Each row's class, -1 where its income or a boundary is missing; and the class count."""
        given = self.origin if side == "origin" or self.destination is None else self.destination
        incomes = numeric_column(frame, name, side)
        codes, missing = np.zeros(len(frame), dtype=np.intp), np.isnan(incomes)
        previous: Floats | float = -np.inf
        for boundary in given:
            line = (
                numeric_column(frame, boundary, "Cutoffs")
                if isinstance(boundary, str)
                else check.number("Cutoffs", boundary)
            )
            if np.any(line <= previous):
                raise InputError(
                    f"Cutoffs {show(list(given))} do not rise in every row: see {show(boundary)}.",
                    "List them from lowest to highest.",
                )
            codes += incomes >= line
            missing |= np.isnan(line)
            previous = line
        codes[missing] = -1
        return codes, len(given) + 1


def _boundary_list(argument: str, value: Any) -> tuple[float, ...]:
    boundaries = check.increasing(argument, value if np.ndim(value) else [value])
    if not boundaries.size:
        raise InputError(f"{argument}=[] holds no boundary.", "Pass at least one.")
    limits.at_most(
        limits.CLASSES,
        boundaries.size + 1,
        argument + " makes {} classes",
        "Pass fewer boundaries.",
    )
    return tuple(boundaries.tolist())
