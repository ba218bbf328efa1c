"""Columns of a user's frame, as checked arrays."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._base import Floats, InputError, check, keyword, phrase, show, suggest, warn


def as_frame(frame: Any, argument: str = "frame") -> pd.DataFrame:
    """A pandas view of a pandas or Polars frame, a NumPy array or a mapping of columns.

    A plain two-axis array has columns 0, 1, …; a structured one keeps its field names.
    """
    if isinstance(frame, pd.DataFrame):
        return frame
    if type(frame).__module__.partition(".")[0] == "polars" and hasattr(frame, "lazy"):
        return _from_polars(frame.lazy().collect())
    is_table = isinstance(frame, np.ndarray) and (frame.ndim == 2 or frame.dtype.names)
    if is_table or isinstance(frame, Mapping):
        try:
            return pd.DataFrame(frame).infer_objects()
        except ValueError as error:
            raise InputError(
                f"{argument} cannot be read as a table ({error}).", "Give every column one length."
            ) from None
    is_path = isinstance(frame, str | os.PathLike)
    hint = " To open a file, use sharpbounds.read(path)." if is_path else ""
    raise InputError(
        keyword(argument, frame) + " is not a table.",
        f"Pass a pandas or Polars frame, or a NumPy array with one row per observation.{hint}",
    )


def name_key(name: object) -> str:
    """What is left of a name or label when letter case and stray spaces are ignored."""
    return " ".join(unicodedata.normalize("NFC", str(name)).split()).casefold()


def column(frame: pd.DataFrame, name: Hashable, argument: str) -> pd.Series[Any]:
    """The column called `name`; an unknown name is answered with the nearest.

    Letter case and stray spaces matter only where they tell two columns apart.
    """
    if not isinstance(name, Hashable):
        raise InputError(
            keyword(argument, name) + " is not a column name.", "Pass one column's name."
        )
    if name not in frame.columns:
        alike = [known for known in frame.columns if name_key(known) == name_key(name)]
        if not alike:
            raise InputError(
                keyword(argument, name) + " is not a column.", suggest(name, frame.columns)
            )
        if len(set(alike)) > 1:
            raise InputError(
                keyword(argument, name) + f" could mean any of {show(alike)}.", "Spell one exactly."
            )
        name = alike[0]
    found: Any = frame[name]
    if not isinstance(found, pd.Series):
        raise InputError(keyword(argument, name) + " names several columns.", "Rename all but one.")
    if found.dtype.kind == "f" and (size := getattr(found.dtype, "itemsize", 8)) < 8:
        narrow = found.to_numpy(dtype=f"f{size}", na_value=np.nan)
        return pd.Series(check.widened(narrow), index=found.index, name=found.name)
    return found


def warn_if_one_column(frame: pd.DataFrame, **sides: Hashable) -> None:
    """Warn if the two arguments in `sides` name the same column."""
    (first, name), (second, other) = sides.items()
    if column(frame, name, first).name == column(frame, other, second).name:
        warn(
            f"{keyword(first, name)} and {keyword(second, other)} are the same column, so it is "
            "compared with itself. Check both names."
        )


def numeric_column(frame: pd.DataFrame, name: Hashable, argument: str) -> Floats:
    """A column as floats, with NaN where it is missing. Text and infinities are refused."""
    series = column(frame, name, argument)
    if series.dtype.kind in "mM":
        raise InputError(
            keyword(argument, name) + " holds dates or times.", "Convert it to numbers."
        )
    if series.dtype.kind == "c":
        raise InputError(keyword(argument, name) + " holds complex numbers.", "Pass a real column.")
    if not pd.api.types.is_numeric_dtype(series):
        converted = pd.to_numeric(series.astype(object), errors="coerce")
        unread = series[converted.isna() & series.notna()]
        if len(unread):
            fix = "Convert the column to numbers, or mark such values as missing."
            if isinstance(series.dtype, pd.CategoricalDtype):
                fix += (
                    f" For a Stata or SPSS variable's codes, {phrase('read it with')} "
                    f"{keyword('codes', [name])}."
                )
            raise InputError(
                keyword(argument, name) + f" must be numeric, but holds {show(unread.iloc[0])}.",
                fix,
            )
        series = converted
    values: Floats = series.to_numpy(dtype=float, na_value=np.nan)
    if np.isinf(values).any():
        raise InputError(
            keyword(argument, name) + f" holds {values[np.isinf(values)][0]:g}.",
            "Replace infinite values, or mark them as missing.",
        )
    return values


def weight_column(frame: pd.DataFrame, name: Hashable) -> Floats:
    """A column of survey weights, with NaN where one is missing."""
    weights = numeric_column(frame, name, "weights")
    if (weights < 0).any():
        raise InputError(
            keyword("weights", name) + f" holds a negative weight, {weights[weights < 0][0]:g}.",
            "Correct it, or drop that row.",
        )
    if len(weights) and not (weights > 0).any():
        raise InputError(
            keyword("weights", name) + " has no positive weight.", "Name another column."
        )
    return weights


def _from_polars(frame: Any) -> pd.DataFrame:
    result: pd.DataFrame = frame.to_pandas()
    for name, dtype in frame.schema.items():
        # Only an Enum states an order; a Polars Categorical is plain text.
        if type(dtype).__name__ == "Enum":
            result[name] = pd.Categorical(
                frame[name].to_list(), categories=dtype.categories.to_list(), ordered=True
            )
    return result
