"""Where a parameter is evaluated: checked values in, a labelled result out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._base import Floats, InputError, check, keyword

Values: TypeAlias = "float | pd.Series[float] | pd.DataFrame"


def points(argument: str, value: Any) -> Floats:
    """A number, or a list of at least one number."""
    found = np.array(check.array(argument, np.atleast_1d(np.array(value, dtype=object)), ndim=1))
    if not found.size:
        raise InputError(keyword(argument, value) + " is empty.", "Pass at least one number.")
    return found.reshape(np.shape(value))


def ranks(argument: str, value: Any) -> Floats:
    found = points(argument, value)
    outside = found[(found < 0) | (found > 1)]
    if outside.size:
        raise InputError(
            f"{argument} holds {outside[0]:g}.",
            "Pass ranks between 0 and 1, as 0.5 for the median.",
        )
    return found


def class_edges(argument: str, classes: Any) -> Floats:
    """Edges from 0 to 1, given a number of equal classes or the ranks that divide them."""
    if np.array(classes, dtype=object).ndim == 0:
        return np.linspace(0, 1, check.whole_number(argument, classes, minimum=2) + 1)
    return np.union1d(check.increasing(argument, ranks(argument, classes)), [0.0, 1.0])


def tabulate(function: Callable[..., float], **axes: Floats) -> Values:
    """`function` at every combination of values; a list gives an axis and a number gives none."""
    cells = np.vectorize(function, otypes=[float])(*np.ix_(*map(np.atleast_1d, axes.values())))
    labels = [pd.Index(values, name=name) for name, values in axes.items() if values.ndim]
    if not labels:
        return float(cells.item())
    if len(labels) == 1:
        return pd.Series(cells.ravel(), index=labels[0])
    return pd.DataFrame(cells, index=labels[0], columns=labels[1])
