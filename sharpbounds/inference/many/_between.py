"""Changes between the data sets of a table."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ..._base import InputError, check, keyword, show, warn
from ..._survey import Levels
from ...core import Bounds, difference, ratio


@dataclass(frozen=True)
class Between:
    """The change from one value of a key column to another, within each value of the others.

    Args:
        column: A column that `split` was given, or `"key"` for a plain mapping.
        start: The value to compare with.
        end: The value compared. By default each of the others is.
        how: `"difference"` is end − start, `"ratio"` is end / start, and `"percent"` is
            100 (end / start − 1).
    """

    column: Hashable
    start: Hashable
    end: Hashable = None
    _: KW_ONLY
    how: str = "difference"

    def __post_init__(self) -> None:
        check.one_of("how", self.how, ("difference", "ratio", "percent"))

    def _axis(self, columns: Sequence[Hashable]) -> int:
        return Levels(tuple(columns)).position(self.column, "In the change, the column")

    def _pairs(
        self, columns: Sequence[Hashable], keys: Sequence[tuple[Any, ...]]
    ) -> list[tuple[int, int]]:
        """The position among `keys` of each end, and of its start."""
        axis = self._axis(columns)
        values = Levels(tuple(dict.fromkeys(key[axis] for key in keys)))
        start, end = (
            None
            if value is None
            else values.labels[values.position(value, "In the change, the value")]
            for value in (self.start, self.end)
        )
        place = {key: i for i, key in enumerate(keys)}
        ends = [i for i, key in enumerate(keys) if key[axis] != start and end in (None, key[axis])]
        starts = [place.get((*keys[i][:axis], start, *keys[i][axis + 1 :])) for i in ends]
        pairs = [(i, j) for i, j in zip(ends, starts, strict=True) if j is not None]
        if not pairs:
            raise InputError(
                keyword("change", self) + " finds no two data sets to compare.",
                f"Name two values of {show(self.column)} that occur in the same group.",
            )
        wanted = {*ends, *(i for i, key in enumerate(keys) if key[axis] == start)}
        if alone := [keys[i] for i in sorted(wanted - {i for pair in pairs for i in pair})]:
            message = f"{len(alone)} data sets have nothing to be compared with, and are left out"
            warn(f"{message}: {show(alone, 200)}.")
        return pairs

    def _of(self, end: Bounds, start: Bounds) -> Bounds:
        if self.how == "difference":
            return difference(end, start)
        change: Bounds = ratio(end, start) if self.how == "ratio" else 100 * (ratio(end, start) - 1)
        return change

    def _described(self, target: str) -> str:
        span = f"since {self.start}" if self.end is None else f"from {self.start} to {self.end}"
        if self.how == "ratio":
            return (
                f"{target}, {'' if self.end is None else f'in {self.end} '}relative to {self.start}"
            )
        return f"the {'percentage ' * (self.how == 'percent')}change {span} in {target}"
