"""The distinct values of a categorical column, and whether they have an order."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._base import InputError, Ints, keyword, show, suggest
from ._frames import name_key


@dataclass(frozen=True)
class Levels:
    """Labels along one axis. `ordered` is False for plain text, whose sequence means nothing.

    `aliases` maps other names for a label, such as its code in a Stata file, to that label.
    """

    labels: tuple[Hashable, ...]
    ordered: bool = True
    aliases: Mapping[Hashable, Hashable] = field(default_factory=dict, compare=False, repr=False)

    def __len__(self) -> int:
        return len(self.labels)

    @classmethod
    def numbered(cls, count: int) -> Levels:
        return cls(tuple(range(1, count + 1)))

    @classmethod
    def listed(cls, argument: str, labels: Any, count: int | None = None) -> Levels:
        """Labels in the order in which the user wrote them."""
        if isinstance(labels, str | set | frozenset) or not isinstance(labels, Iterable):
            raise InputError(
                keyword(argument, labels) + " is not a list.", "List the labels in order."
            )
        given = tuple(_plain(label) for label in labels)
        if not all(isinstance(label, Hashable) for label in given) or len(set(given)) < len(given):
            raise InputError(keyword(argument, list(given)) + " must list distinct labels.")
        if count is not None and len(given) != count:
            raise InputError(
                keyword(argument, list(given)) + f" has {len(given)} labels for {count} values.",
                f"Pass {count}.",
            )
        return cls(given)

    @classmethod
    def found_in(cls, series: pd.Series[Any], argument: str, limit: int, fix: str) -> Levels:
        """The levels of a column. A continuous column is refused from its first rows."""
        ordered_categorical = isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered
        for part in (series.iloc[: 20 * limit], series):
            try:
                found = list(part.cat.categories if ordered_categorical else part.dropna().unique())
            except TypeError:
                raise InputError(
                    keyword(argument, series.name) + " holds lists or the like.",
                    "Pass one label a row.",
                ) from None
            if len(found) > limit:
                raise InputError(
                    keyword(argument, series.name)
                    + f" has more than {limit:,} distinct values, which is the limit.",
                    fix,
                )
        labels = tuple(_plain(label) for label in found)
        if infinite := [label for label in labels if label in (-np.inf, np.inf)]:
            raise InputError(
                keyword(argument, series.name) + f" holds {infinite[0]}.",
                "Replace infinite values, or mark them as missing.",
            )
        return cls(labels) if ordered_categorical else cls.sorted_from(labels)

    @classmethod
    def sorted_from(cls, labels: Iterable[Any]) -> Levels:
        """Numbers, dates and intervals sort into an order; text is sorted for display alone."""
        distinct = set(labels)
        if not any(isinstance(label, str) for label in distinct):
            try:
                return cls(tuple(sorted(distinct)))
            except TypeError:
                pass
        return cls(tuple(sorted(distinct, key=str)), ordered=False)

    def position(self, label: object, argument: str) -> int:
        """Where `label` stands. Case and stray spaces count only if they tell labels apart."""
        label = _plain(label)
        if isinstance(label, Hashable) and label in self.labels:
            return self.labels.index(label)
        alike = [i for i, known in enumerate(self.labels) if name_key(known) == name_key(label)]
        if len(alike) == 1:
            return alike[0]
        if isinstance(label, Hashable) and label in self.aliases:
            return self.labels.index(self.aliases[label])
        # The nearest spelling helps with text, and misleads with numbers.
        hint = suggest(label if isinstance(label, str) else "", self.labels)
        raise InputError(f"{argument} {show(label)} is not among the labels.", hint)

    def codes(self, series: pd.Series[Any], argument: str) -> Ints:
        """The position of each value, with -1 where it is missing."""
        codes, found = pd.factorize(series)
        where = f"{argument}: in column {show(series.name)}, the value"
        # A code comes before a label that merely spells the same number.
        values = [v if v in self.labels else self.aliases.get(v, v) for v in found]
        positions = np.array([*(self.position(value, where) for value in values), -1])
        return positions[codes]

    def index(self, name: Hashable) -> pd.Index:
        return pd.Index(list(self.labels), name=name, tupleize_cols=False)


def names(argument: str, value: Any) -> tuple[Hashable, ...]:
    """One column name or several, as a tuple."""
    if value is None:
        return ()
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return Levels.listed(argument, value if several else [value]).labels


def _plain(label: Any) -> Any:
    """Whole numbers read back as floats from any column with a gap; show them whole."""
    if isinstance(label, np.generic) and not isinstance(label, np.datetime64):
        label = label.item()
    return int(label) if isinstance(label, float) and label.is_integer() else label
