"""Which keys of a tidy frame make the rows, columns and panels of a typeset table."""

from __future__ import annotations

import string
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from .._base import InputError, keyword
from ._entries import Entry, Path, entries_of, in_order
from ._keys import Keys, Names, assigned, heading, kinds_of, name_of, with_infinity
from ._layout import INTERVALS, Cell, Layout, Panel, Row, Writer, abridged, check_rows
from ._notes import footnoted, mark_of, marks_of

Digits: TypeAlias = int | Mapping[Any, int] | None
_SIDE_BY_SIDE = 6  # more samples than this read better as rows


def arranged(
    frame: pd.DataFrame,
    keys: Sequence[Hashable],
    notes: Sequence[str],
    *,
    places: Mapping[str, Any],
    names: Names,
    digits: Digits,
    max_rows: int | None,
) -> Layout:
    """Lay out a frame. `places` holds the keys that the user chose for rows, columns and panels."""
    check_rows(max_rows)
    keys, frame = list(keys), frame.reset_index(drop=True)
    entries = entries_of(with_infinity(frame), keys)
    cells = _cells(entries, keys, digits)
    tables: list[Panel] = []
    # Targets with different kinds of entry, such as a matrix and an index, share no columns.
    kinds: dict[tuple[Hashable, ...], list[int]] = {}
    for row, entry in enumerate(entries):
        blank = {key for key, value in zip(keys, entry.key, strict=True) if not value}
        absent = blank & set(kinds_of(keys).entries) if "target" in keys else ()
        kinds.setdefault(tuple(key for key in keys if key not in absent), []).append(row)
    for own, rows in (kinds or {tuple(keys): []}).items():
        part = frame.iloc[rows]
        where = assigned(part, keys, _by_default(part, list(own)), places, names)
        found = [(dict(zip(keys, entries[row].key, strict=True)), cells[row]) for row in rows]
        tables.append(_crossed(found, where, names))
    _letter(tables)
    extra = [INTERVALS] * any(entry.interval for entry in entries)
    if len(tables) == 1 and len(tables[0].rows) == len(entries):
        extra += abridged(tables[0], entries, max_rows)
    return Layout(tables, footnoted([*notes, *extra], entries))


def _by_default(frame: pd.DataFrame, keys: Keys) -> dict[str, Keys]:
    """As in the papers: a panel for each set of restrictions, and samples side by side."""
    samples, targets, assumptions, entries = kinds_of(keys)
    if entries:
        rows, columns, panels = entries[:1], samples + entries[1:], targets + assumptions
        if not columns:
            columns, panels = assumptions, targets
        return {"rows": rows, "columns": columns, "panels": panels}
    panels = assumptions if samples and len(samples + targets) > 1 else []
    rest = [key for key in samples + targets + assumptions if key not in panels]
    few = [key for key in samples if frame[key].nunique() <= _SIDE_BY_SIDE]
    columns = (few[-1:] or rest[-1:]) if len(rest) > 1 else []
    return {
        "rows": [key for key in rest if key not in columns],
        "columns": columns,
        "panels": panels,
    }


def _cells(entries: list[Entry], keys: Keys, digits: Digits) -> list[Cell]:
    """Each entry's lines. A target has its own number of decimals."""
    targets = [entry.key[keys.index("target")] if "target" in keys else "" for entry in entries]
    given = {str(name): n for name, n in digits.items()} if isinstance(digits, Mapping) else {}
    if unknown := given.keys() - set(targets):
        raise InputError(
            keyword("digits", digits) + f" names {min(unknown)!r}, which is not a target here.",
            "Pass one number, or one for each name in the target column.",
        )
    writers = {
        target: Writer(
            [entry for entry, own in zip(entries, targets, strict=True) if own == target],
            given.get(target) if isinstance(digits, Mapping) else digits,
        )
        for target in set(targets)
    }
    cells = []
    for entry, target in zip(entries, targets, strict=True):
        write = writers[target]
        cell = write(entry.bounds, mark=marks_of([entry])) or [entry.status]
        cell += write(entry.interval, "()")
        cell += ["attained", *write(entry.attained)] if entry.attained else []
        is_unexplained = entry.bounds and entry.status != "ok" and not mark_of(entry.status)
        cells.append(cell + [entry.status] * bool(is_unexplained))
    return cells


def _crossed(
    found: list[tuple[dict[Hashable, str], Cell]], where: Mapping[str, Keys], names: Names
) -> Panel:
    def path(own: dict[Hashable, str], place: str) -> Path:
        return tuple(own[key] for key in where[place])

    panels: dict[Path, dict[Path, dict[Path, Cell]]] = {}
    for own, cell in found:
        row = panels.setdefault(path(own, "panels"), {}).setdefault(path(own, "rows"), {})
        row.setdefault(path(own, "columns"), []).extend(cell)
    columns = in_order(path(own, "columns") for own, _ in found) or [()]
    rows: list[Row | str] = []
    for panel in in_order(panels):
        rows += [heading(where["panels"], panel, names)] if panel else []
        for stubs in in_order(panels[panel]):
            values = [panels[panel][stubs].get(column, []) for column in columns]
            labels: Row = [[stub] for stub in stubs]
            rows.append(labels + values)
    levels: list[list[str]] = []
    for at, key in enumerate(where["columns"] if found else ()):
        levels += [[name] * len(columns)] if (name := name_of(key, names)) else []
        levels.append([column[at] for column in columns])
    *spanners, header = levels or [["Bounds"]]
    stub_heads = [name_of(key, names) for key in where["rows"]]
    return Panel(stub_heads + header, rows, len(stub_heads), spanners)


def _letter(tables: list[Panel]) -> None:
    """Name the panels A, B, …, if there are several."""
    places = [(t, at) for t in tables for at, row in enumerate(t.rows) if isinstance(row, str)]
    for number, (table, at) in enumerate(places if places[1:] else ()):
        letter = string.ascii_uppercase[number] if len(places) <= 26 else number + 1
        table.rows[at] = f"Panel {letter}. {table.rows[at]}"
