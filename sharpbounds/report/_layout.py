"""The arrangement of a table, and the one that plain text uses."""

from __future__ import annotations

import itertools
import math
import numbers
import statistics
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import pandas as pd

from .._base import InputError, keyword
from ._entries import MATRIX_KEYS, Entry, Pair, distinct, entries_of, one_line

_MATRIX_COLUMNS = 5  # more would run off a page or a terminal
INTERVALS = "Bounds in brackets; confidence intervals in parentheses."


@dataclass(frozen=True)
class Span:
    """Two written numbers between brackets or parentheses."""

    lower: str
    upper: str
    brackets: str
    mark: str

    def __str__(self) -> str:
        return f"{self.brackets[0]}{self.lower}, {self.upper}{self.brackets[1]}{self.mark}"


Cell: TypeAlias = list[str | Span]  # its lines, from the top
Row: TypeAlias = list[Cell]


class Writer:
    """Writes every pair of numbers of one table in the same style."""

    def __init__(self, entries: Sequence[Entry], digits: int | None = None) -> None:
        is_count = isinstance(digits, numbers.Integral) and not isinstance(digits, bool)
        if digits is not None and not (is_count and digits >= 0):
            raise InputError(
                keyword("digits", digits) + " is not a count of decimals.",
                "Pass 0 or more, or None.",
            )
        self._style = _style_for(entries) if digits is None else f"z.{digits}f"

    def __call__(self, pair: Pair | None, brackets: str = "[]", mark: str = "") -> Cell:
        """One line, or none for a missing pair."""
        return [Span(self._number(pair[0]), self._number(pair[1]), brackets, mark)] if pair else []

    def _number(self, value: float) -> str:
        return format(value, "z.3e" if 1e15 <= abs(value) < math.inf else self._style)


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


@dataclass(frozen=True)
class Panel:
    """A block of a table.

    Attributes:
        rows: Rows of cells. A string among them heads those that follow.
        stubs: How many of the first columns hold keys.
        spanners: Levels of headings above the other columns, with one text a column.
    """

    header: list[str]
    rows: list[Row | str]
    stubs: int
    spanners: list[list[str]] = field(default_factory=list)

    @classmethod
    def of(cls, header: Iterable[object], rows: Iterable[Iterable[object]], stubs: int) -> Panel:
        """One with a single line in each cell."""
        cells: list[Row | str] = [[[one_line(value)] for value in row] for row in rows]
        return cls([*map(one_line, header)], cells, stubs)

    def spans(self, level: int) -> list[tuple[str, int, int]]:
        """Each heading of one level, with its first column and its number of columns."""
        spans, start = [], self.stubs
        for path, run in itertools.groupby(zip(*self.spanners[: level + 1], strict=True)):
            spans.append((path[-1], start, len(list(run))))
            start += spans[-1][2]
        return spans


@dataclass(frozen=True)
class Layout:
    """A table's panels, and the notes needed to read them."""

    panels: list[Panel]
    notes: list[str]


def lay_out(
    frame: pd.DataFrame,
    keys: Sequence[Hashable],
    notes: Sequence[str],
    *,
    digits: int | None,
    max_rows: int | None,
) -> Layout:
    """Arrange a tidy frame as a list, or as a matrix."""
    check_rows(max_rows)
    entries = entries_of(frame, keys)
    write = Writer(entries, digits)
    all_notes = [one_line(note) for note in notes]
    all_notes += [INTERVALS] * any(entry.interval for entry in entries)
    if tuple(keys) == MATRIX_KEYS and 0 < len({entry.key for entry in entries}) == len(entries):
        return Layout(_matrix_panels(entries, write), all_notes)
    panel = _list_panel(entries, [one_line(key) for key in keys], write)
    return Layout([panel], all_notes + abridged(panel, entries, max_rows))


def check_rows(max_rows: int | None) -> None:
    if max_rows is not None and max_rows < 1:
        raise InputError(
            keyword("max_rows", max_rows) + " shows nothing.", "Pass 1 or more, or None for all."
        )


def abridged(panel: Panel, entries: list[Entry], max_rows: int | None) -> list[str]:
    """Take the middle rows out of a long list of `entries`, and give the note that says so."""
    if max_rows is None or len(entries) <= max_rows:
        return []
    hidden = slice((max_rows + 1) // 2, len(entries) - max_rows // 2)
    panel.rows[hidden] = [[["..."] for _ in panel.header]]
    flagged = sorted({entry.status for entry in entries[hidden]} - {"ok"})
    remark = f" (some are {', '.join(flagged)})" if flagged else ""
    return [f"{len(entries) - max_rows} of {len(entries)} rows not shown{remark}."]


def lines_of(row: Row | str) -> list[list[str | Span]]:
    """A row of cells as lines of a table, with short cells padded."""
    if isinstance(row, str):
        return [[row]]
    height = max(len(cell) for cell in row)
    return [[cell[line] if line < len(cell) else "" for cell in row] for line in range(height)]


def _parts(entry: Entry, write: Writer, prefix: str) -> dict[str, Cell]:
    return {
        "bounds": write(entry.bounds) or [entry.status],
        "conf. interval": write(entry.interval, "()"),
        "attained": [f"{prefix}{span}" for span in write(entry.attained)],
        "status": [entry.status] if entry.bounds and entry.status != "ok" else [],
    }


def _stack(entry: Entry, write: Writer) -> Cell:
    return [line for part in _parts(entry, write, "attained ").values() for line in part]


def _list_panel(entries: list[Entry], keys: list[str], write: Writer) -> Panel:
    parts = [_parts(own, write, "") if keys else {"bounds": _stack(own, write)} for own in entries]
    used = [name for name in parts[0] if any(part[name] for part in parts)] if parts else ["bounds"]
    rows: list[Row | str] = []
    for entry, part in zip(entries, parts, strict=True):
        stubs: Row = [[key] for key in entry.key]
        rows.append(stubs + [part[name] for name in used])
    return Panel([*keys, *used], rows, stubs=len(keys))


def _matrix_panels(entries: list[Entry], write: Writer) -> list[Panel]:
    cells = {entry.key: _stack(entry, write) for entry in entries}
    origins, destinations = distinct(entries, 0), distinct(entries, 1)
    panels = []
    for start in range(0, len(destinations), _MATRIX_COLUMNS):
        shown = destinations[start : start + _MATRIX_COLUMNS]
        rows: list[Row | str] = [
            [[origin], *(cells.get((origin, destination), []) for destination in shown)]
            for origin in origins
        ]
        panels.append(Panel(["origin", *shown], rows, 1, [["destination"] * len(shown)]))
    return panels
