"""Excel workbooks, as rows of cells."""

from __future__ import annotations

import datetime
import io
import itertools
import numbers
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from .._base import InputError, keyword, show, suggest
from .._survey import name_key
from ._header import Row
from ._library_errors import reading
from ._numbers import STORED
from ._options import Options
from ._table import build_frame

Sheets: TypeAlias = dict[str, Callable[[], Iterator[list[Any]]]]


def read_excel(file: Path, kind: str, options: Options) -> pd.DataFrame:
    """One sheet of an .xlsx or .xls workbook."""
    fix = "Unzip it if it is an archive; otherwise save it again as .xlsx, with no password."
    with file.open("rb") as stream, reading("Excel", fix), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        sheets = _xlsx_sheets(stream) if kind == "xlsx" else _xls_sheets(stream)
        values = sheets[_chosen(sheets, options.sheet)]()
        cells = [[_written(value) for value in row] for row in values]
    width = max(map(len, cells), default=0)
    rows: Iterator[Row] = enumerate((row + [""] * (width - len(row)) for row in cells), start=1)
    return build_frame(rows, options, usual_decimal=None)


def _chosen(sheets: Sheets, wanted: str | int | None) -> str:
    names = list(sheets)
    if wanted is None:
        filled = {name: _cells_per_row(sheets[name]()) for name in names}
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


def _xlsx_sheets(stream: IO[bytes]) -> Sheets:
    from openpyxl import load_workbook
    from openpyxl.cell.read_only import EMPTY_CELL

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

    book = load_workbook(stream, read_only=True, data_only=True)
    return {sheet.title: partial(values, sheet) for sheet in book.worksheets}


def _xls_sheets(stream: IO[bytes]) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=stream.read(), logfile=io.StringIO())
    # xlrd gives all of these as plain numbers.
    meanings: dict[int, Callable[[Any], Any]] = {
        xlrd.XL_CELL_DATE: lambda value: xlrd.xldate_as_datetime(value, book.datemode),
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
    }

    def values(sheet: Any) -> Iterator[list[Any]]:
        for row in sheet.get_rows():
            yield [
                meanings[cell.ctype](cell.value) if cell.ctype in meanings else cell.value
                for cell in row
            ]

    return {sheet.name: partial(values, sheet) for sheet in book.sheets()}
