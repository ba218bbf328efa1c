"""The arrangement of a table, shared by text, HTML and LaTeX."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from .._base import InputError, keyword
from ._entries import MATRIX_KEYS, Entry, Pair, distinct, entries_of, number_writer, one_line

_MATRIX_COLUMNS = 5  # more would run off a page or a terminal


@dataclass(frozen=True)
class Span:
    """Two written numbers between brackets or parentheses."""

    lower: str
    upper: str
    brackets: str = "[]"
    prefix: str = ""

    def __str__(self) -> str:
        return f"{self.prefix}{self.brackets[0]}{self.lower}, {self.upper}{self.brackets[1]}"


Cell: TypeAlias = list[str | Span]  # its lines, from the top
Row: TypeAlias = list[Cell]


@dataclass(frozen=True)
class Panel:
    """A block of a table. Its first `stubs` columns hold keys; `spanner` heads the others."""

    header: list[str]
    rows: list[Row]
    stubs: int
    spanner: str = ""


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
    stacked: bool,
) -> Layout:
    """Arrange a tidy frame. With `stacked`, intervals go under the bounds, not beside them."""
    if max_rows is not None and max_rows < 1:
        raise InputError(
            keyword("max_rows", max_rows) + " shows nothing.", "Pass 1 or more, or None for all."
        )
    entries = entries_of(frame, keys)
    write = number_writer(entries, digits)
    all_notes = [one_line(note) for note in notes]
    if any(entry.interval for entry in entries):
        all_notes.append("Bounds in brackets; confidence intervals in parentheses.")
    if tuple(keys) == MATRIX_KEYS and 0 < len({entry.key for entry in entries}) == len(entries):
        return Layout(_matrix_panels(entries, write), all_notes)

    panel = _list_panel(entries, [one_line(key) for key in keys], write, stacked)
    if max_rows is not None and len(entries) > max_rows:
        hidden = slice((max_rows + 1) // 2, len(entries) - max_rows // 2)
        panel.rows[hidden] = [[["..."] for _ in panel.header]]
        flagged = sorted({entry.status for entry in entries[hidden]} - {"ok"})
        remark = f" (some are {', '.join(flagged)})" if flagged else ""
        all_notes.append(f"{len(entries) - max_rows} of {len(entries)} rows not shown{remark}.")
    return Layout([panel], all_notes)


def lines_of(row: Row) -> list[list[str | Span]]:
    """A row of cells as lines of a table, with short cells padded."""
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


def _key_cell(key: str) -> Cell:
    return [key]


def _stack(entry: Entry, write: Callable[[float], str]) -> Cell:
    return [line for part in _parts(entry, write, "attained ").values() for line in part]


def _list_panel(
    entries: list[Entry], keys: list[str], write: Callable[[float], str], stacked: bool
) -> Panel:
    if stacked or not keys:
        parts = [{"bounds": _stack(entry, write)} for entry in entries]
    else:
        parts = [_parts(entry, write, "") for entry in entries]
    used = [name for name in parts[0] if any(part[name] for part in parts)] if parts else ["bounds"]
    rows: list[Row] = [
        [*map(_key_cell, entry.key), *(part[name] for name in used)]
        for entry, part in zip(entries, parts, strict=True)
    ]
    return Panel([*keys, *used], rows, stubs=len(keys))


def _matrix_panels(entries: list[Entry], write: Callable[[float], str]) -> list[Panel]:
    cells = {entry.key: _stack(entry, write) for entry in entries}
    origins, destinations = distinct(entries, 0), distinct(entries, 1)
    panels = []
    for start in range(0, len(destinations), _MATRIX_COLUMNS):
        shown = destinations[start : start + _MATRIX_COLUMNS]
        rows: list[Row] = [
            [[origin], *(cells.get((origin, destination), []) for destination in shown)]
            for origin in origins
        ]
        panels.append(Panel(["origin", *shown], rows, stubs=1, spanner="destination"))
    return panels
