"""Excel workbooks, as rows of cells."""

from __future__ import annotations

import datetime
import io
import itertools
import numbers
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.parsers import expat

import pandas as pd

from .._base import InputError, keyword, show, suggest
from .._survey import name_key
from ._header import Row
from ._library_errors import reading
from ._numbers import STORED
from ._options import Options
from ._table import build_frame


@dataclass
class _Layout:
    """Where a sheet on the screen differs from its cells. Rows and columns count from 1."""

    hidden_rows: list[int] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # column, top, bottom


class _Book(NamedTuple):
    """A workbook's sheets by name, and how to read one."""

    sheets: dict[str, Any]
    values: Callable[[Any], Iterator[list[Any]]]
    layout: Callable[[Any], _Layout]


def read_excel(file: Path, kind: str, options: Options) -> pd.DataFrame:
    """One sheet of an .xlsx or .xls workbook."""
    fix = "Save it again as .xlsx, with no password."
    with (
        file.open("rb") as stream,
        reading("Excel", fix),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("ignore")  # about styles and extensions
        book = _xlsx_book(stream) if kind == "xlsx" else _xls_book(stream)
        sheet = book.sheets[_chosen(book, options.sheet)]
        warnings.filterwarnings("always", "Cell .* is marked as a date")
        cells = [[_written(value) for value in row] for row in book.values(sheet)]
        layout = book.layout(sheet)
    if dates := list(dict.fromkeys(str(warning.message).split()[1] for warning in caught)):
        options.warnings.append(
            f"cell(s) {show(dates)} hold a date that no calendar has, and were read as missing. "
            "If these are numbers, format them as numbers."
        )
    width = max(map(len, cells), default=0)
    rows: Iterator[Row] = enumerate((row + [""] * (width - len(row)) for row in cells), start=1)
    frame = build_frame(rows, options, usual_decimal=None)
    _warn_of_layout(layout, options)
    return frame


def _warn_of_layout(layout: _Layout, options: Options) -> None:
    """Titles and notes are often merged or hidden, so only the table's own rows count."""
    from openpyxl.utils import get_column_letter

    lines = options.table_lines
    if hidden := [row for row in layout.hidden_rows if row in lines]:
        options.warnings.append(
            f"{len(hidden):,} row(s) are hidden or filtered out, {show(hidden)}, and were read "
            "with the rest. Delete them if they do not belong, or unhide them to confirm."
        )
    if merged := [
        f"{get_column_letter(column)}{top}"
        for column, top, bottom in sorted(layout.merged)
        if top < lines.stop and bottom >= lines.start
    ]:
        options.warnings.append(
            f"the merged cells that start at {show(merged)} fill only their first row and column, "
            "and the rest were read as missing. Unmerge them, and fill in each cell."
        )


def _chosen(book: _Book, wanted: str | int | None) -> str:
    names = list(book.sheets)
    if wanted is None:
        filled = {name: _cells_per_row(book.values(sheet)) for name, sheet in book.sheets.items()}
        tables = [name for name in names if sum(count > 1 for count in filled[name]) > 1]
        tables = tables or [name for name in names if any(filled[name])] or names[:1]
        if len(tables) > 1:
            raise InputError(
                f"the sheets {show(tables, 120)} all hold data.",
                f"Pass one, as in {keyword('sheet', tables[0])}.",
            )
        return tables[0]
    alike = [name for name in names if name_key(name) == name_key(wanted)]
    by_number = {str(number): name for number, name in enumerate(names, start=1)}
    if isinstance(wanted, str) and alike:
        return wanted if wanted in alike else alike[0]
    if str(wanted) in by_number:
        return by_number[str(wanted)]
    if alike:
        return alike[0]
    raise InputError(
        keyword("sheet", wanted) + " is not a sheet's name, or its number counting from 1.",
        suggest(wanted, names),
    )


def _cells_per_row(rows: Iterator[list[Any]]) -> list[int]:
    return [sum(value not in (None, "") for value in row) for row in itertools.islice(rows, 100)]


def _written(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return STORED + repr(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)


def _xlsx_book(stream: IO[bytes]) -> _Book:
    from openpyxl import load_workbook
    from openpyxl.cell.read_only import EMPTY_CELL
    from openpyxl.utils import range_boundaries

    def cells(sheet: Any) -> Any:
        sheet.reset_dimensions()  # some programs state a size that cuts the data short
        return sheet.iter_rows()

    def values(sheet: Any) -> Iterator[list[Any]]:
        valueless: set[str] = set()
        for row in cells(sheet):
            valueless.update(
                cell.coordinate
                for cell in row
                if cell.value is None and cell is not EMPTY_CELL and cell.data_type == "n"
            )
            yield [cell.value for cell in row]
        if valueless:
            formulas = cells(load_workbook(stream, read_only=True)[sheet.title])
            for cell in itertools.chain.from_iterable(formulas):
                if cell.data_type == "f" and cell.coordinate in valueless:
                    raise InputError(
                        f"cell {cell.coordinate} of sheet {show(sheet.title)} holds a formula "
                        "with no saved result.",
                        "Open the file in Excel and save it.",
                    )

    def layout(sheet: Any) -> _Layout:
        """openpyxl gives these only if it holds the whole workbook in memory."""
        found, row = _Layout(), 0

        def visit(tag: str, attributes: dict[str, str]) -> None:
            nonlocal row
            if tag.endswith(" row"):
                row = int(float(attributes.get("r", row + 1)))
                if attributes.get("hidden") in ("1", "true"):
                    found.hidden_rows.append(row)
            elif tag.endswith(" mergeCell"):
                column, top, _, bottom = range_boundaries(attributes["ref"])
                found.merged.append((column or 1, top or 1, bottom or row))

        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = visit
        with sheet._get_source() as source:
            parser.ParseFile(source)
        return found

    book = load_workbook(stream, read_only=True, data_only=True)
    return _Book({sheet.title: sheet for sheet in book.worksheets}, values, layout)


def _xls_book(stream: IO[bytes]) -> _Book:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=stream.read(), logfile=io.StringIO(), formatting_info=True
    )

    def date(value: float) -> object:
        try:
            return xlrd.xldate_as_datetime(value, book.datemode)
        except OverflowError:
            return value

    # xlrd gives all of these as plain numbers.
    meanings: dict[int, Callable[[Any], Any]] = {
        xlrd.XL_CELL_DATE: date,
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
    }

    def values(sheet: Any) -> Iterator[list[Any]]:
        for row in sheet.get_rows():
            yield [
                meanings[cell.ctype](cell.value) if cell.ctype in meanings else cell.value
                for cell in row
            ]

    def layout(sheet: Any) -> _Layout:
        return _Layout(
            sorted(row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden),
            [(column + 1, top + 1, bottom) for top, bottom, column, _ in sheet.merged_cells],
        )

    return _Book({sheet.name: sheet for sheet in book.sheets()}, values, layout)
