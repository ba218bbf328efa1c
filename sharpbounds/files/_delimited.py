"""CSV, TSV and their relatives, as rows of cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from .._base import InputError, keyword
from ._decoding import decode
from ._header import Row
from ._numbers import looks_numeric
from ._options import Options
from ._table import build_frame

# Rarest in ordinary text first: a file in which two both fit is split at the earlier.
_DELIMITERS = "\t;|,"
_USUAL_DECIMAL = {",": ".", ";": ","}
_SAMPLE_LINES = 200


def read_delimited(file: Path, options: Options) -> pd.DataFrame:
    """A delimited text file."""
    text = decode(file.read_bytes(), options)
    declared = re.match(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', text, re.IGNORECASE)  # Excel's hint
    if declared:
        text = text[declared.end() :]
    delimiter = options.delimiter or (declared[1] if declared else _delimiter_of(text, options))
    return build_frame(
        _rows(text, delimiter, options), options, usual_decimal=_USUAL_DECIMAL.get(delimiter)
    )


def _rows(text: str, delimiter: str, options: Options) -> Iterator[Row]:
    if '" ' in text:
        text = re.sub(f'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text)
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="\n")
    if delimiter == " ":
        lines = (line.strip(" \n") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line, warned = 1, False
    try:
        for cells in reader:
            if reader.line_num > line and not warned:
                warned = any(
                    "\n" in cell and cell.count(delimiter) >= len(cells) - 1 for cell in cells
                )
                if warned:
                    options.warnings.append(
                        f"quotation marks join lines {line} to {reader.line_num} into one row. "
                        "If these are separate rows, remove the marks."
                    )
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"line {line} has a quotation mark that does not enclose a whole cell.",
            f"Remove it or, if the columns are split wrongly, pass {keyword('delimiter')}.",
        ) from None


def _delimiter_of(text: str, options: Options) -> str:
    start = text[:1_000_000].split("\n")[(options.header or 1) - 1 :]
    lines = [line for line in start if line.strip()][:_SAMPLE_LINES]
    # One column of numbers such as 1,5 under a name.
    if len(lines) > 1 and not re.search("[,;|\t]", lines[0]):
        body = [line.strip() for line in lines[1:]]
        if options.header is not False and all(map(looks_numeric, body)):
            return "\t"

    fits = {mark: fit for mark in _DELIMITERS if (fit := _fit(lines, mark))}
    if not fits:
        spaced = _fit([line.strip() for line in lines], " ")
        if spaced and spaced[0] == len(lines) and spaced[1]:
            return " "
        return next((mark for mark in _DELIMITERS if lines and mark in lines[0]), ",")
    first, most_regular = next(iter(fits)), max(fits, key=lambda mark: fits[mark][0])
    if first == most_regular or fits[most_regular][1] >= fits[first][1]:
        return most_regular
    raise InputError(
        f"the columns could be split at {first!r} or at {most_regular!r}.",
        f"Pass {keyword('delimiter', first)} or {keyword('delimiter', most_regular)}.",
    )


def _fit(lines: list[str], delimiter: str) -> tuple[int, int] | None:
    """How many rows have the usual number of cells, and how much text is in numeric cells."""
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return None
    widths = Counter(len(row) for row in rows if len(row) > 1)
    # Titles and footnotes aside, most rows must be split.
    split = [len(row) > 1 for row in rows]
    if widths.total() < 2 or widths.total() < 0.8 * len(bytes(split).strip(b"\0")):
        return None
    numeric = sum(len(cell) for row in rows for cell in row if looks_numeric(cell.strip()))
    return max(widths.values()), numeric
