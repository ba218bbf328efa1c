"""Which rows belong together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._base import Ints, show
from ._frames import column
from ._levels import Levels


def members(frame: pd.DataFrame, subgroup: Any) -> NDArray[np.bool_]:
    """The rows in a subgroup: {column: value or values}, or the name of a true/false column."""
    wanted = subgroup if isinstance(subgroup, Mapping) else {subgroup: True}
    chosen = np.ones(len(frame), dtype=bool)
    for name, values in wanted.items():
        series = column(frame, name, "subgroup")
        levels = Levels.found_in(series, "subgroup", 10_000, "Name a column of categories.")
        listed = values if isinstance(values, list | set | tuple) else [values]
        positions = [levels.position(value, f"In subgroup, {show(name)} =") for value in listed]
        chosen &= np.isin(levels.codes(series, "subgroup"), positions)
    return chosen


def combined_codes(columns: Sequence[pd.Series[Any]]) -> Ints:
    """A code from 0 for each combination of values, and -1 where any is missing."""
    codes = np.zeros(len(columns[0]), dtype=np.intp)
    for series in columns:
        own, found = pd.factorize(series, sort=True)
        is_known = (codes >= 0) & (own >= 0)
        codes[is_known] = pd.factorize((codes * len(found) + own)[is_known], sort=True)[0]
        codes[~is_known] = -1
    return codes
