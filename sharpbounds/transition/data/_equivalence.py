"""Household income, adjusted for household size."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._base import Floats, InputError, check, keyword

# The weight of each adult after the first, and of each child.
_SCALES = {"oecd": (0.7, 0.5), "modified_oecd": (0.5, 0.3), "per_capita": (1.0, 1.0)}


def equivalise(income: Any, adults: Any, children: Any = 0, *, scale: str = "oecd") -> Any:
    """Income over the number of equivalent adults. A missing input gives a missing result.

    Args:
        income: Household income: a number, an array or a column.
        adults: Adults in each household, at least 1.
        children: Children in each household.
        scale: The first adult counts 1. `"oecd"` counts other adults 0.7 and children 0.5,
            `"modified_oecd"` counts them 0.5 and 0.3, and `"per_capita"` counts everyone 1.

    Returns:
        A Series if any input is a pandas Series, and otherwise an array or a number.

    Examples:
        >>> from sharpbounds import transition as tr
        >>> float(tr.equivalise(60_000, adults=2, children=2, scale="per_capita"))
        15000.0
    """
    check.one_of("scale", scale, _SCALES)
    given = {"income": income, "adults": adults, "children": children}
    indexes = [value.index for value in given.values() if isinstance(value, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError(
            "income, adults and children have different indexes.", "Take them from one frame."
        )
    amounts = _numbers("income", income, -np.inf)
    grown, young = _numbers("adults", adults, 1), _numbers("children", children, 0)
    shapes = [values.shape for values in (amounts, grown, young)]
    if len(set(shapes) - {()}) > 1:
        raise InputError(
            f"income, adults and children have shapes {shapes}.", "Pass one value a household."
        )
    per_adult, per_child = _SCALES[scale]
    result = amounts / (1 + per_adult * (grown - 1) + per_child * young)
    if indexes:
        return pd.Series(result, index=indexes[0], name=getattr(income, "name", None))
    return result if result.ndim else float(result)


def _numbers(argument: str, value: Any, least: float) -> Floats:
    try:
        given = value.to_numpy(float, na_value=np.nan) if isinstance(value, pd.Series) else value
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            keyword(argument, value) + " is not numeric.",
            f"Pass numbers, or a column such as frame[{argument!r}].",
        ) from None
    low = values < least
    if low.any():
        raise InputError(
            f"{argument} holds {values[low][0]:g}, in {low.sum():,} of {low.size:,} households.",
            f"Pass {least:g} or more, or NaN where it is missing.",
        )
    return values
