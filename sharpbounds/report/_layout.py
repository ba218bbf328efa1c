"""The arrangement of a table, and the one that plain text uses."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import pandas as pd

from .._base import InputError, keyword
from ._entries import MATRIX_KEYS, Entry, Pair, distinct, entries_of, number_writer, one_line

_MATRIX_COLUMNS = 5  # more would run off a page or a terminal
INTERVALS = "Bounds in brackets; confidence intervals in parentheses."


@dataclass(frozen=True)
class Span:
    """Two written numbers between brackets or parentheses."""

    lower: str
    upper: str
    brackets: str = "[]"
    prefix: str = ""
    mark: str = ""

    @classmethod
    def of(cls, pair: Pair, write: Callable[[float], str], brackets: str = "[]") -> Span:
        return cls(write(pair[0]), write(pair[1]), brackets)

    def __str__(self) -> str:
        opening, closing = self.brackets[0], self.brackets[1]
        return f"{self.prefix}{opening}{self.lower}, {self.upper}{closing}{self.mark}"


Cell: TypeAlias = list[str | Span]  # its lines, from the top
Row: TypeAlias = list[Cell]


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
    write = number_writer(entries, digits)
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


def _parts(entry: Entry, write: Callable[[float], str], prefix: str) -> dict[str, Cell]:
    def span(pair: Pair | None, brackets: str, prefix: str = "") -> Cell:
        return [Span(write(pair[0]), write(pair[1]), brackets, prefix)] if pair else []

    return {
        "bounds": span(entry.bounds, "[]") or [entry.status],
        "conf. interval": span(entry.interval, "()"),
        "attained": span(entry.attained, "[]", prefix),
        "status": [entry.status] if entry.bounds and entry.status != "ok" else [],
    }


def _stack(entry: Entry, write: Callable[[float], str]) -> Cell:
    return [line for part in _parts(entry, write, "attained ").values() for line in part]


def _list_panel(entries: list[Entry], keys: list[str], write: Callable[[float], str]) -> Panel:
    if not keys:
        parts = [{"bounds": _stack(entry, write)} for entry in entries]
    else:
        parts = [_parts(entry, write, "") for entry in entries]
    used = [name for name in parts[0] if any(part[name] for part in parts)] if parts else ["bounds"]
    rows: list[Row | str] = []
    for entry, part in zip(entries, parts, strict=True):
        stubs: Row = [[key] for key in entry.key]
        rows.append(stubs + [part[name] for name in used])
    return Panel([*keys, *used], rows, stubs=len(keys))


def _matrix_panels(entries: list[Entry], write: Callable[[float], str]) -> list[Panel]:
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
