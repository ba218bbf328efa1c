"""One door for every kind of data file."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path

import pandas as pd

from .._base import InputError, keyword, phrase, show, suggest, warn
from .._survey import likely_missing_codes, warn_of_missing_codes
from ._formats import unpacked
from ._labels import tidy_labels
from ._options import Options

_CODE_WARNINGS = 5  # a survey file can have hundreds of such columns


def read(
    path: str | os.PathLike[str],
    *,
    columns: Iterable[Hashable] | None = None,
    missing: float | str | Iterable[float | str] | Mapping[str, Iterable[float | str]] = (),
    codes: bool | Iterable[str] = False,
    keep_case: bool = False,
    sheet: str | int | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Stata, SPSS, SAS, Excel, Parquet or Feather file.

    The layout is worked out from the file. Where the file is ambiguous, an error or a warning
    names the option that settles it. A Stata or SPSS variable whose values all have labels
    becomes an ordered categorical, in the order of its codes; any other keeps its numbers.

    Args:
        path: The file. It may be compressed with gzip, bzip2 or xz, or be alone in a zip
            archive, if it unpacks to at most 2 GB.
        columns: The columns to read; None reads all.
        missing: Further values that mean missing, such as `[-9, "refused"]`, or a mapping from
            a column to its own. Codes and value labels both work.
        codes: Labelled variables to read as their numeric codes, or True for all.
        keep_case: Keep apart labels that differ only in letter case.
        sheet: The Excel sheet: its name, or its number counting from 1.
        header: The line or row with the column names, counting from 1. False if there is none:
            the columns are then 0, 1, …
        delimiter: The character between columns, or `"tab"` or `"space"`.
        decimal: The decimal mark, `"."` or `","`.
        thousands: The thousands separator: `","`, `"."`, `" "` or `"'"`.
        encoding: The encoding of a text, Stata, SPSS or SAS file, such as `"cp1251"`.

    Returns:
        The data, with NaN for missing values.

    Raises:
        InputError: The file cannot be read, or can be read in more than one way.

    Warns:
        DataWarning: Something was assumed or left out, or a value looks like a missing code.

    Examples:
        >>> from pathlib import Path
        >>> import sharpbounds as sb
        >>> _ = Path("wages.csv").write_text("id;wage\\n1;1.234,5\\n2;-9\\n")
        >>> sb.read("wages.csv", missing=[-9])["wage"].tolist()
        [1234.5, nan]
    """
    options = Options(
        columns=columns,
        missing=missing,
        codes=codes,
        keep_case=keep_case,
        sheet=sheet,
        header=header,
        delimiter=delimiter,
        decimal=decimal,
        thousands=thousands,
        encoding=encoding,
    )
    file = _existing(path)
    try:
        with unpacked(file) as (plain, kind):
            frame = _load(plain, kind, options)
        if not len(frame):
            raise InputError("there are no rows of data.", "Check that this is the right file.")
    except InputError as error:
        raise error.within(f"{file.name}: ") from error.__cause__
    except OSError as error:
        raise InputError(
            f"{file.name} cannot be opened ({error.strerror or error}).",
            "Check that you may read it, and that no other program has it locked.",
        ) from error
    tidy_labels(frame, options, typed=kind not in ("text", "xlsx", "xls"))
    for message in options.warnings:
        warn(f"{file.name}: {message}")

    suspects = [
        (name, values)
        for name, series in frame.items()
        if series.dtype.kind in "if"
        and likely_missing_codes(values := series.to_numpy(dtype=float, na_value=float("nan")))
    ]
    for name, values in suspects[:_CODE_WARNINGS]:
        warn_of_missing_codes(values, name)
    if others := [name for name, _ in suspects[_CODE_WARNINGS:]]:
        warn(
            f"{file.name}: likely missing codes are also in "
            f"{show(others, 200)}.{phrase(' Pass columns= to check the ones you use.')}"
        )
    return frame


def _existing(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            keyword("path", path) + " is not a file name.", "Pass one such as 'panel.dta'."
        )
    file = Path(os.path.expanduser(os.fsdecode(path)))
    if os.path.isdir(file):
        raise InputError(keyword("path", str(path)) + " is a folder.", "Name a file in it.")
    if not os.path.exists(file):
        try:
            hint = suggest(file.name, os.listdir(file.parent))
        except (OSError, ValueError):
            hint = ""
        if not hint.startswith("Did you mean"):
            hint = "Check its spelling and the working folder."
        raise InputError(keyword("path", str(path)) + " does not exist.", hint)
    return file


def _load(file: Path, kind: str, options: Options) -> pd.DataFrame:
    # The readers are imported here so that importing the library stays quick.
    if kind == "text":
        from ._delimited import read_delimited

        options.refuse("a text file", "sheet")
        return read_delimited(file, options)
    if kind in ("xlsx", "xls"):
        from ._excel import read_excel

        options.refuse("an Excel file", "delimiter", "encoding")
        return read_excel(file, kind, options)

    from ._typed import ARROW, STATISTICAL, read_arrow, read_statistical

    layout = ("sheet", "header", "delimiter", "thousands", "decimal")
    if kind in ARROW:
        options.refuse(f"a {ARROW[kind]} file", *layout, "encoding")
        return read_arrow(file, kind, options)
    options.refuse(f"a file from {STATISTICAL[kind]}", *layout)
    return read_statistical(file, kind, options)
