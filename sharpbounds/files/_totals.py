"""Rows and columns that only sum up the others, and would count every person twice."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from .._base import phrase, show
from .._survey import Totals, sums_the_rest
from ._options import Options

TOTAL = re.compile(r"(grand |column |row |sub-?)?totals?:?|sum|all", re.IGNORECASE)
_MEAN = re.compile(r"(mean|average):?", re.IGNORECASE)
_TABLE_ROWS = 100  # in anything longer, a column of totals is a variable such as total income


def without_totals(frame: pd.DataFrame, lines: list[int], options: Options) -> pd.DataFrame:
    """The frame without a last row, and last column, of totals. Other summaries draw a warning."""
    has_margins = options.columns is None and _has_margins(frame)
    if has_margins or _ends_in(frame, TOTAL, divisor=1):
        stray = f"column {show(frame.columns[0])} holds {show(frame.iloc[-1, 0])} on line"
        options.warnings[:] = [text for text in options.warnings if not text.startswith(stray)]
        frame, left_out = frame.iloc[:-1].copy(), f"line {lines[-1]}"
        if has_margins or _has_row_totals(frame):
            left_out += f" and column {show(frame.columns[-1])}"
            frame = frame.iloc[:, :-1].copy()
        options.warnings.append(f"the totals in {left_out} were left out. Delete them to confirm.")
        first = frame.iloc[:, 0]
        # Perhaps only the label made it text.
        if first.dtype.kind == "O" and first.dropna().str.fullmatch(r"-?[0-9]{1,15}").all():
            frame.isetitem(0, pd.to_numeric(first).to_numpy())
    elif len(frame) <= _TABLE_ROWS and _has_row_totals(frame):
        options.warnings.append(
            f"column {show(frame.columns[-1])} is the sum of the others, and was kept. If "
            f"this is a table of counts, delete it{phrase(' or leave it out with columns=')}."
        )

    summaries = [len(frame) - 1] if _ends_in(frame, _MEAN, divisor=len(frame) - 1) else []
    first = frame.iloc[:, 0]
    if pd.api.types.is_string_dtype(first.dtype):
        labels = [label for label in first.dropna().unique() if TOTAL.fullmatch(label)]
        summaries += np.flatnonzero(first.isin(labels)).tolist()
    if not summaries and _ends_in_sums(frame):
        summaries = [len(frame) - 1]
    if summaries:
        options.warnings.append(
            f"line {lines[summaries[0]]} is labelled {show(first.iloc[summaries[0]])} and was "
            "kept as data. Delete it if it sums up other rows."
        )
    return frame


def _has_margins(frame: pd.DataFrame) -> bool:
    """Whether the last row and the last column are sums, whatever they are called."""
    cells = frame.iloc[:, 1:].select_dtypes("number")
    if len(frame) > 10 * _TABLE_ROWS or cells.shape[1] < frame.shape[1] - 1:
        return False
    totals = Totals(cells.fillna(0).to_numpy(dtype=float))
    is_last = (totals.row, totals.column) == (len(cells) - 1, cells.shape[1] - 1)
    return is_last and totals.are_certain and _has_own_label(frame)


def _ends_in_sums(frame: pd.DataFrame) -> bool:
    """Whether the last row sums the others, in too many cells for that to be chance."""
    numbers = frame.iloc[:, 1:].select_dtypes("number").fillna(0).to_numpy(dtype=float)
    if numbers[:-1].size < 4 or numbers[-1].sum() < 20 or not _has_own_label(frame):
        return False
    return sums_the_rest(numbers) == len(frame) - 1


def _has_own_label(frame: pd.DataFrame) -> bool:
    """Whether the last row starts with a word, or a blank, that no other row does."""
    first = frame.iloc[:, 0]
    is_word = isinstance(first.iloc[-1], str) or pd.isna(first.iloc[-1])
    return is_word and not first.duplicated().iloc[-1]


def _ends_in(frame: pd.DataFrame, label: re.Pattern[str], divisor: int) -> bool:
    """Whether the last row alone has such a label, and is the others' sum over `divisor`."""
    last = frame.iloc[-1, 0]
    if len(frame) < 3 or not label.fullmatch(str(last)) or (frame.iloc[:-1, 0] == last).any():
        return False
    numbers = frame.select_dtypes("number").to_numpy(dtype=float)
    stated = np.isfinite(numbers[-1])
    with np.errstate(all="ignore"):
        expected = np.nansum(numbers[:-1], axis=0) / divisor
    # Means are usually rounded, and they lead only to a warning.
    close = np.isclose(expected, numbers[-1], rtol=1e-5 if divisor == 1 else 0.05)
    return bool(stated.any() and close[stated].all())


def _has_row_totals(frame: pd.DataFrame) -> bool:
    if frame.shape[1] < 3 or not TOTAL.fullmatch(str(frame.columns[-1])):
        return False
    numbers = frame.iloc[:, 1:].select_dtypes("number").to_numpy(dtype=float)
    if numbers.shape[1] < frame.shape[1] - 1:
        return False
    with np.errstate(all="ignore"):
        return bool(np.allclose(np.nansum(numbers[:, :-1], axis=1), numbers[:, -1]))
