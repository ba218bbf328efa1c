"""The rows of a tidy frame, and how their keys are written."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

Pair: TypeAlias = tuple[float, float]
Path: TypeAlias = tuple[str, ...]
Item = TypeVar("Item")
MATRIX_KEYS = ("origin", "destination")


@dataclass(frozen=True)
class Entry:
    """One row of a tidy frame. A pair that the row lacks is None."""

    key: Path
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
    key_columns, has_status = [labels(frame[key]) for key in keys], "status" in frame
    statuses = frame["status"].fillna("ok") if has_status else ["ok"] * len(frame)
    misfits = (frame["misfit"] > 0).tolist() if "misfit" in frame else [False] * len(frame)
    pairs = (_pairs(frame, prefix) for prefix in ("", "ci_", "attained_"))
    entries = []
    for row, (bounds, interval, attained, status) in enumerate(zip(*pairs, statuses, strict=True)):
        key = tuple(column[row] for column in key_columns)
        # The attained ends of a sharp bound differ only within tolerance, and are not shown.
        is_open = status == "not sharp" if has_status else attained != bounds
        status = "undefined" if bounds is None and status == "ok" else str(status)
        attained = attained if is_open else None
        entries.append(Entry(key, bounds, interval, attained, status, misfits[row] is True))
    return entries


def distinct(entries: Sequence[Entry], position: int) -> list[str]:
    """The values of one key, in order of appearance."""
    return list(dict.fromkeys(entry.key[position] for entry in entries))


def in_order(paths: Iterable[Path]) -> list[Path]:
    """The distinct paths, sorted by the order in which each key's values first appear."""
    given = list(dict.fromkeys(paths))
    ranks = [
        {value: at for at, value in enumerate(dict.fromkeys(values))}
        for values in zip(*given, strict=True)
    ]
    return sorted(given, key=lambda path: [*map(dict.__getitem__, ranks, path)])


def grouped(items: Sequence[Item], path: Callable[[Item], Path]) -> dict[Path, list[Item]]:
    """The items of each distinct path, with the paths `in_order`."""
    groups: dict[Path, list[Item]] = {own: [] for own in in_order(map(path, items))}
    for item in items:
        groups[path(item)].append(item)
    return groups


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
