"""From rows of cells, out of a text file or a sheet, to a frame."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

from .._base import InputError, keyword, show
from ._header import Row, column_names, header_position, plain
from ._labels import MISSING_MARKS
from ._numbers import TextColumn, looks_numeric, typed_columns
from ._options import Options
from ._totals import without_totals

_TOP_ROWS = 200
_CHUNK_ROWS = 500  # small enough that rows are freed before the garbage collector scans them


def build_frame(
    rows: Iterator[Row], options: Options, *, usual_decimal: str | None
) -> pd.DataFrame:
    """The table in `rows`, without the titles above it and the notes below."""
    filled: Iterator[Row] = (row for row in rows if "".join(row[1]).strip())
    if options.header:
        filled = itertools.dropwhile(lambda row: row[0] < (options.header or 0), filled)
    top = list(itertools.islice(filled, _TOP_ROWS))
    if not top and not options.header:
        raise InputError("the file is empty.", "Check that this is the right file.")
    if options.header is False:
        first_line, header = top[0][0], [""] * len(top[0][1])
    else:
        position = header_position(top, options)
        (first_line, header), top = top[position], top[position + 1 :]
        if _has_row_numbers(header, top):
            header = ["", *header]
        if top and _is_rule(top[0][1]):
            options.warnings.append(
                f"line {top[0][0]} holds only dashes and was left out. Delete it to confirm."
            )
            top = top[1:]
    names = column_names(header)
    chosen = options.selected(names)

    body = _aligned(
        _without_notes(itertools.chain(top, filled), len(header), options), header, options
    )
    lines, cells = _by_column(body, chosen)
    options.table_lines = range(first_line, lines[-1] + 1)
    columns = [TextColumn(names[at], cells[at], lines, options) for at in chosen]
    # Columns that were not asked for still show which decimal mark the file uses.
    sample = [row for _, row in top if len(row) >= len(header)]
    others = (
        TextColumn(names[at], pa.array([row[at] for row in sample], pa.string()), lines, options)
        for at in range(len(names))
        if at not in cells
    )
    columns = [column for column in columns if _is_kept(column, options)]
    if not columns:
        raise InputError("no column has a name or a value.", "Check that this is the right file.")
    frame = pd.DataFrame(dict(enumerate(typed_columns(columns, others, usual_decimal, options))))
    frame.columns = pd.Index([column.name for column in columns])
    return without_totals(frame, lines, options)


def _has_row_numbers(header: list[str], rows: list[Row]) -> bool:
    """R's write.table numbers the rows, and gives that column no place in the header."""
    return len(rows) > 2 and all(
        len(cells) == len(header) + 1 and cells[0] == str(number) and cells[-1].strip()
        for number, (_, cells) in enumerate(rows, start=1)
    )


def _is_rule(cells: list[str]) -> bool:
    """A line drawn under the names, or a row of units in which no column has one."""
    return len(cells) > 1 and not "".join(cells).strip(" -–—=_")


def _is_kept(column: TextColumn, options: Options) -> bool:
    if isinstance(column.name, str) or options.header is False or options.columns is not None:
        return True
    if column.name != 0 and not column.is_blank:
        options.warnings.append(
            f"a column with data has no name, so it is called {column.name}. Check that no "
            f"cell has spilled into it, or pass {keyword('header')} if the names are "
            "elsewhere."
        )
    return not column.is_blank


def _without_notes(rows: Iterator[Row], width: int, options: Options) -> Iterator[Row]:
    """All but the notes under the table."""
    held: list[Row] = []
    last: Row = (0, [""])
    for row in rows:
        cells = row[1]
        if width > 1 and (len(cells) < width or not cells[-1]) and _is_prose(cells, width):
            held.append(row)
            continue
        if held:
            yield from held
            held.clear()
        last = row
        yield row
    # A lone label may be an observation whose other values are all missing.
    for position, (line, cells) in enumerate(held):
        set_apart = line > last[0] + 1 or len(cells) < width or looks_numeric(plain(last[1][0]))
        if set_apart or re.match(r"[#*]|[\w ]+: ", cells[0]):
            options.warnings.append(
                f"{len(held) - position} line(s) from line {line}, {show(plain(cells[0]))}, were "
                "taken for notes under the table and left out. Delete them to stop this warning."
            )
            return
        last = line, cells
        yield last


def _is_prose(cells: list[str], width: int) -> bool:
    first = plain(cells[0])
    if first.casefold() in MISSING_MARKS or looks_numeric(first):
        return False
    return not "".join(cells[1:]).strip() or (len(cells) < width and bool(re.search("^#|:", first)))


def _aligned(rows: Iterator[Row], header: list[str], options: Options) -> Iterator[Row]:
    """Rows with exactly one cell for each column."""
    width = len(header)
    named = max((at + 1 for at, cell in enumerate(header) if cell.strip()), default=width)
    lengths: dict[int, int] = {}
    repeats = []
    for line, cells in rows:
        if len(cells) not in lengths:
            lengths[len(cells)] = line
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                raise InputError(
                    f"line {line} has {len(cells)} cells where {width} were expected: "
                    f"{show(cells)}. Quote any cell that holds the delimiter, or pass "
                    f"{keyword('delimiter')} or {keyword('header')}."
                )
            cells = (cells + [""] * width)[:width]
        if cells == header and not all(map(looks_numeric, map(plain, header[1:] or header))):
            repeats.append(line)
        else:
            yield line, cells
    if short := [line for length, line in lengths.items() if length < named]:
        options.warnings.append(
            f"line {min(short)}, and perhaps others, has fewer than {named} cells; the last "
            "columns were read as missing there. Check that no cell was left out further left."
        )
    elif len(lengths) > 1:
        options.warnings.append(
            f"line {lengths[max(lengths)]} has more cells than others, though the last is empty. "
            "Check that no cell there holds an unquoted delimiter."
        )
    if repeats:
        options.warnings.append(
            f"the column names come again on line(s) {show(repeats)}, which were left out. "
            "Check that the file should hold more than one table."
        )


def _by_column(rows: Iterator[Row], chosen: list[int]) -> tuple[list[int], dict[int, Any]]:
    lines: list[int] = []
    chunks: dict[int, list[Any]] = {position: [] for position in chosen}
    while chunk := list(itertools.islice(rows, _CHUNK_ROWS)):
        lines += [line for line, _ in chunk]
        columns = list(zip(*[cells for _, cells in chunk], strict=True))
        for position, arrays in chunks.items():
            arrays.append(pa.array(columns[position], pa.large_string()))
    if not lines:
        raise InputError("there are no rows of data under the column names.", "Check the file.")
    return lines, {position: pa.concat_arrays(arrays) for position, arrays in chunks.items()}
