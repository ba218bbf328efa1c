"""Frames at full precision, for other programs."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def to_csv(frame: pd.DataFrame) -> str:
    """Every column of a frame as CSV.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Missing values
    are empty, and unbounded ends are `inf` and `-inf`.
    """
    return "".join(_csv_line(row) for row in [[*map(_plain, frame.columns)], *_rows(frame)])


def to_json(frame: pd.DataFrame, *, title: str, notes: Sequence[str] = ()) -> str:
    """Every column of a frame as strict JSON, with members `title`, `notes` and `rows`.

    Missing values are null, and unbounded ends are the strings `"inf"` and `"-inf"`.
    """
    rows = [
        {
            str(name): str(value) if isinstance(value, float) and math.isinf(value) else value
            for name, value in zip(frame.columns, row, strict=True)
        }
        for row in _rows(frame)
    ]
    document = {"title": title, "notes": list(notes), "rows": rows}
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _rows(frame: pd.DataFrame) -> list[list[object]]:
    return [[*map(_plain, row)] for row in frame.itertuples(index=False, name=None)]


def _plain(value: Any) -> object:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    if isinstance(value, np.number | np.bool_):
        return value.item()
    return value if isinstance(value, int | float) else str(value)


def _csv_line(row: list[object]) -> str:
    buffer = io.StringIO()
    # The default line ending makes the writer quote a cell that holds either of its characters.
    csv.writer(buffer).writerow(map(_inert, row))
    return buffer.getvalue().removesuffix("\r\n") + "\n"


def _inert(value: object) -> object:
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value
