"""--where: choosing rows by comparisons, which are parsed and never run as code."""

from __future__ import annotations

import argparse
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._base import InputError, limits, show
from .._survey import Levels, column, numeric_column
from ._flags import Args, blaming, label, number

# Those of two characters come first, so that ">=" is not read as ">".
_SIGNS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}


@dataclass(frozen=True)
class Comparison:
    name: str
    sign: str
    value: str

    @classmethod
    def typed(cls, text: str) -> Comparison:
        signs = [sign for sign in _SIGNS if sign in text]
        name, sign, value = text.partition(min(signs, key=text.index)) if signs else ("", "", "")
        if not (name.strip() and value.strip()):
            raise argparse.ArgumentTypeError(
                f"{show(text)} is not a comparison. Pass each in quotes, such as 'age>=50' or "
                "sex=f."
            )
        return cls(name.strip(), sign, value.strip().strip("'\""))

    def __str__(self) -> str:
        return f"{self.name} {self.sign.replace('==', '=')} {self.value}"

    def holds(self, frame: pd.DataFrame) -> NDArray[np.bool_]:
        """A row with no value meets no comparison. = and != take a list, with commas."""
        series, compare = column(frame, self.name, "columns"), _SIGNS[self.sign]
        is_order = compare not in (operator.eq, operator.ne)
        values: Any
        if pd.api.types.is_numeric_dtype(series) and not pd.api.types.is_bool_dtype(series):
            values = numeric_column(frame, self.name, "columns")
            wanted: list[Any] = [
                number(word) for word in ([self.value] if is_order else self.value.split(","))
            ]
        elif series.dtype.kind == "M":
            values, wanted = series, [self._date(word) for word in self.value.split(",")]
        else:
            levels = Levels.found_in(series, "columns", 100 * limits.GROUPS, "Name another column.")
            if is_order and not levels.ordered:
                raise InputError(
                    f"{show(self.name)} holds plain text, which has no order.",
                    f"List the values to keep, as in {self.name}=A,B.",
                )
            is_one = is_order or self.value in map(str, levels.labels)
            words = [self.value] if is_one else self.value.split(",")
            wanted = [levels.position(label(word), "the value") for word in words]
            values = pd.Series(levels.codes(series, "columns"))
        met = (
            compare(values, wanted[0])
            if is_order
            else compare(pd.Series(values).isin(wanted), True)
        )
        result: NDArray[np.bool_] = np.asarray(met) & series.notna().to_numpy()
        return result

    @staticmethod
    def _date(word: str) -> pd.Timestamp:
        try:
            return pd.to_datetime(word, format="ISO8601")
        except ValueError:
            raise InputError(f"{show(word)} is not a date.", "Write it as 2015-12-31.") from None


def filtered(args: Args, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows that --where keeps. `args.sample_notes` then says which."""
    if not args.where:
        return frame
    stated = " and ".join(map(str, args.where))
    with blaming("--where"):
        keep = np.logical_and.reduce([comparison.holds(frame) for comparison in args.where])
        if not keep.any():
            raise InputError(f"none of the {len(frame):,} rows has {stated}.", "Check the values.")
    args.sample_notes = (f"Rows with {stated}: {keep.sum():,} of {len(frame):,}.",)
    return frame[keep]
