"""What a closed form needs to know about a kind of data."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from ..._base import Floats


@dataclass(frozen=True, eq=False)
class Form:
    """All data sets that differ from a given one only in the numbers that a formula names.

    Attributes:
        symbols: The names of those numbers.
        values: What they are in the given data.
        with_values: Makes the data set that has other values.
        description: The form in words, to follow "for all": "tables of 3 by 3 classes".
        shape: Data of one form have the same `shape`, and the same `constants` but for rounding.
        constants: The numbers that the form fixes, such as margins or edges.
        totals: If the symbols are shares, which are never negative: independent equations that
            they meet, each a row of weights followed by its total.
        interior: If they are shares, values that meet those equations and are all positive.
        unscaled: For a model that rescales its data: the same data, marked to be left as they are.
    """

    symbols: tuple[str, ...]
    values: Floats
    with_values: Callable[[Floats], Any]
    description: str
    shape: Hashable = ()
    constants: Any = ()
    totals: Floats | None = None
    interior: Floats | None = None
    unscaled: Callable[[Any], Any] | None = None
