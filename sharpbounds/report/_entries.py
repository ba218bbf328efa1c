"""The rows of a tidy frame, and how their keys and numbers are written."""

from __future__ import annotations

import math
import numbers
import statistics
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base import InputError, keyword

Pair: TypeAlias = tuple[float, float]
MATRIX_KEYS = ("origin", "destination")


@dataclass(frozen=True)
class Entry:
    """One row of a tidy frame. A pair that the row lacks is None."""

    key: tuple[str, ...]
    bounds: Pair | None
    interval: Pair | None
    attained: Pair | None
    status: str
    has_misfit: bool = False

    @property
    def flags(self) -> set[str]:
        """All that is amiss. The status gives only the gravest."""
        others = {"misfit": self.has_misfit, "not sharp": self.attained is not None}
        return {self.status, *(flag for flag, is_so in others.items() if is_so)}

    @property
    def ends(self) -> list[float]:
        return [end for pair in (self.bounds, self.interval, self.attained) for end in pair or ()]


def entries_of(frame: pd.DataFrame, keys: Sequence[Hashable]) -> list[Entry]:
    """The rows of `frame`, with their keys written out."""
    key_columns = [labels(frame[key]) for key in keys]
    statuses = frame["status"].fillna("ok") if "status" in frame else ["ok"] * len(frame)
    misfits = (frame["misfit"] > 0).tolist() if "misfit" in frame else [False] * len(frame)
    rows = zip(
        _pairs(frame, ""), _pairs(frame, "ci_"), _pairs(frame, "attained_"), statuses, strict=True
    )
    return [
        Entry(
            key=tuple(column[row] for column in key_columns),
            bounds=bounds,
            interval=interval,
            attained=attained if _is_open(frame, status, attained != bounds) else None,
            status="undefined" if bounds is None and status == "ok" else str(status),
            has_misfit=misfits[row] is True,
        )
        for row, (bounds, interval, attained, status) in enumerate(rows)
    ]


def distinct(entries: Sequence[Entry], position: int) -> list[str]:
    """The values of one key, in order of appearance."""
    return list(dict.fromkeys(entry.key[position] for entry in entries))


def in_order(paths: Iterable[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """The distinct paths, sorted by the order in which each key's values first appear."""
    given = list(dict.fromkeys(paths))
    ranks = [
        {value: at for at, value in enumerate(dict.fromkeys(values))}
        for values in zip(*given, strict=True)
    ]
    return sorted(given, key=lambda path: [*map(dict.__getitem__, ranks, path)])


def labels(values: Iterable[Any]) -> list[str]:
    """Values as short text, with as many digits as it takes to tell them apart."""
    given = list(values)
    count = len({str(value) for value in given})
    for precision in range(6, 18):
        written = [_label(value, precision) for value in given]
        if len(set(written)) >= count:
            break
    return written


def is_unlabelled(index: pd.Index[Any]) -> bool:
    """Whether an index only counts 0, 1, …. A run of cohorts can be a RangeIndex too."""
    return isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)


def one_line(text: object) -> str:
    """Text with line breaks and control characters turned into spaces."""
    return "".join(" " if c < " " or "\x7f" <= c <= "\xa0" else c for c in str(text))


def number_writer(entries: Sequence[Entry], digits: int | None) -> Callable[[float], str]:
    """A function that writes every number of one table in the same style."""
    if digits is None:
        style = _style_for(entries)
    elif isinstance(digits, numbers.Integral) and not isinstance(digits, bool) and digits >= 0:
        style = f"z.{digits}f"
    else:
        raise InputError(
            keyword("digits", digits) + " is not a count of decimals.", "Pass 0 or more, or None."
        )
    return lambda value: format(value, "z.3e" if 1e15 <= abs(value) < math.inf else style)


def _style_for(entries: Sequence[Entry]) -> str:
    sizes = [abs(end) for entry in entries for end in entry.ends if 0 < abs(end) < math.inf]
    if not sizes:
        return "z.3f"
    largest = max(sizes)
    if largest < 1e-4:
        return "z.3e"
    if largest < 0.01:
        decimals = 2 - math.floor(math.log10(largest))
    else:
        decimals = min(3, max(0, 3 - math.floor(math.log10(statistics.median_low(sizes)))))
    # A narrow interval must not pass for a point, unless its width is only solver noise.
    widths = [entry.bounds[1] - entry.bounds[0] for entry in entries if entry.bounds]
    widest = max((width for width in widths if math.isfinite(width)), default=0.0)
    if widest > 1e-6 * largest:
        decimals = max(decimals, -math.floor(math.log10(widest)))
    return f"z.{decimals}f"


def _is_open(frame: pd.DataFrame, status: object, differs: bool) -> bool:
    """Whether to show the attained ends. Those of a sharp bound differ only within tolerance."""
    return status == "not sharp" if "status" in frame else differs


def _label(value: Any, precision: int) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return ""
    if not isinstance(value, float | np.floating):
        return one_line(value)
    if 1e5 <= abs(float(value)) < 1e15:
        return np.format_float_positional(value, precision=precision - 6, trim="-")
    return format(value, f"z.{precision}g")


def _pairs(frame: pd.DataFrame, prefix: str) -> list[Pair | None]:
    names = [f"{prefix}lower", f"{prefix}upper"]
    if prefix and names[0] not in frame:
        return [None] * len(frame)
    ends = frame[names].to_numpy(dtype=float, na_value=np.nan).tolist()
    return [None if math.isnan(low) and math.isnan(high) else (low, high) for low, high in ends]
