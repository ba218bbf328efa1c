"""Stata, SPSS, SAS, Parquet and Feather files, which state the type of each column."""

from __future__ import annotations

import math
import mmap
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._base import InputError, check, keyword, show
from .._survey import name_key
from ._library_errors import reading
from ._options import Options
from ._value_labels import apply_labels

ARROW = {"parquet": "Parquet", "feather": "Feather"}
STATISTICAL = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}
# Bits in one step of the exponent, and bits of a stored number that add no precision.
_SAS_BASES = {"sas7bdat": (1, 11), "xport": (4, 8)}


def read_arrow(file: Path, kind: str, options: Options) -> pd.DataFrame:
    """A Parquet or Feather file, with any named index as columns."""
    from pyarrow import feather, ipc, parquet

    def wanted(names: list[str]) -> list[str]:
        names = [name for name in names if not name.startswith("__index_level")]
        return [names[position] for position in options.selected([*map(_trimmed, names)])]

    with reading(ARROW[kind]), file.open("rb") as stream:
        if kind == "parquet":
            source = parquet.ParquetFile(stream)
            table = source.read(columns=(chosen := wanted(source.schema_arrow.names)))
        else:
            is_first_version = stream.peek(4).startswith(b"FEA1")
            table = (
                feather.read_table(file) if is_first_version else ipc.open_file(stream).read_all()
            )
            table = table.select(chosen := wanted(table.column_names))
        frame = _from_arrow(table, options).rename(columns=_trimmed)
    if options.columns is not None:
        frame = frame[[*map(_trimmed, chosen)]]
    return _without_missing(frame, options)


def _from_arrow(table: Any, options: Options) -> pd.DataFrame:
    import pyarrow as pa

    retyped = {}
    for position, name in enumerate(table.column_names):
        values = table.column(position)
        if pa.types.is_decimal(values.type):
            retyped[name] = values.to_pandas().astype(float)
        elif values.type in (pa.float16(), pa.float32()):
            retyped[name] = pd.Series(check.widened(values.to_numpy()))
        elif pa.types.is_temporal(values.type):
            try:
                values.to_pandas()
            except (OverflowError, ValueError):
                _warn_of_bad_date(name, options)
                retyped[name] = values.cast(f"int{values.type.bit_width}").to_pandas()
        else:
            try:
                values.validate(full=True)
            except pa.ArrowInvalid:
                mend = partial(_mended, name=name, options=options)
                cells = values.cast(pa.large_binary()).to_pandas()
                retyped[name] = cells.map(mend, na_action="ignore")
        if name in retyped:
            table = table.set_column(position, name, pa.nulls(len(table), values.type))
    frame: pd.DataFrame = table.to_pandas()
    if named := [name for name in frame.index.names if name is not None]:
        frame = frame.reset_index(named, allow_duplicates=True)
    return frame.reset_index(drop=True).rename(columns=str).assign(**retyped)


def read_statistical(file: Path, kind: str, options: Options) -> pd.DataFrame:
    """A Stata, SPSS or SAS file. pyreadstat turns every declared missing value into NaN."""
    import pyreadstat

    if kind == "por":
        options.refuse("an SPSS portable file", "encoding")
    if kind == "xport":
        _check_transport(file)
    reader = partial(getattr(pyreadstat, f"read_{kind}"), str(file))
    settings = {"encoding": options.encoding} if options.encoding else {}
    with reading(STATISTICAL[kind]):
        try:
            frame, labels = _read_columns(
                partial(reader, **settings), kind, options, as_bytes=False
            )
        except (UnicodeError, pyreadstat.ReadstatError) as error:
            if kind == "por" or not re.search("codec|encoding|character set", str(error)):
                raise
            # Latin-1 lets every byte through, so that each string can be decoded by itself.
            frame, labels = _read_columns(
                partial(reader, encoding="latin1"), kind, options, as_bytes=True
            )
    for position, (_, series) in enumerate(frame.items()):
        if pd.api.types.infer_dtype(series) == "string":  # these programs' missing text is blank
            frame.isetitem(position, series.mask(series.str.strip() == "").array)
    frame = _without_missing(frame, options)
    apply_labels(frame, labels, options)
    return frame


def _read_columns(
    reader: Callable[..., Any], kind: str, options: Options, *, as_bytes: bool
) -> tuple[pd.DataFrame, dict[str, dict[Any, str]]]:
    """The chosen columns and their value labels. With `as_bytes`, text has yet to be decoded."""

    def text(value: Any, name: str | None = None) -> Any:
        is_raw = as_bytes and isinstance(value, str)
        return _mended(value.encode("latin1"), name, options) if is_raw else value

    stored = reader(metadataonly=True)[1].column_names
    names = [text(name) for name in stored]
    chosen = {stored[position]: names[position] for position in options.selected(names)}
    columns, labels = {}, {}
    for part, metadata in _parts(reader, list(chosen), options):
        for key, series in part.infer_objects().items():
            name = chosen[key]
            if metadata.readstat_variable_types[key] == "float":
                series = pd.Series(check.widened(series.to_numpy(dtype=np.float32)))
            elif kind in _SAS_BASES and metadata.readstat_variable_types[key] == "double":
                series = _as_typed(series, metadata.variable_storage_width[key], kind)
            elif as_bytes and metadata.readstat_variable_types[key] == "string":
                series = series.map({cell: text(cell, name) for cell in series.unique()})
            columns[name] = series
            if labelled := metadata.variable_value_labels.get(key):
                labels[name] = {
                    text(code, name): _trimmed(text(label, name))
                    for code, label in labelled.items()
                }
    return pd.DataFrame({name: columns[name] for name in chosen.values()}), labels


def _as_typed(series: pd.Series[Any], width: int, kind: str) -> pd.Series[Any]:
    """SAS shortens a number by cutting bytes off. The shortest decimal that gives each one."""
    if not 0 < width < 8 or series.dtype.kind != "f":
        return series
    step, overhead = _SAS_BASES[kind]

    def typed(value: float) -> float:
        if not value % 1 > 0:
            return value
        exponent = step * math.ceil(math.frexp(value)[1] / step)
        lost = math.ldexp(1, exponent + overhead - 8 * width)
        decimals = (float(f"{value:.{digits}g}") for digits in range(1, 18))
        return next(near for near in decimals if 0 <= abs(near) - abs(value) < lost)

    return series.map({value: typed(value) for value in series.dropna().unique().tolist()})


def _parts(reader: Callable[..., Any], names: list[str], options: Options) -> list[Any]:
    """Frames and metadata that cover `names`, halved until any impossible date stands alone."""
    try:
        return [reader(usecols=names)]
    except UnicodeError:
        raise
    except (OverflowError, ValueError):
        if half := len(names) // 2:
            return _parts(reader, names[:half], options) + _parts(reader, names[half:], options)
        part = reader(usecols=names, disable_datetime_conversion=True)
        _warn_of_bad_date(names[0], options)
        return [part]


def _warn_of_bad_date(name: str, options: Options) -> None:
    options.warnings.append(
        f"column {show(name)} holds a date or time that no calendar has, perhaps a code for a "
        "missing value, so the whole column was kept as the numbers that the file stores."
    )


def _mended(raw: bytes, name: str | None, options: Options) -> str:
    """The text of `raw`, with any byte that does not fit the encoding read as Western European."""
    encoding = options.encoding or "utf-8"
    try:
        return raw.decode(encoding)
    except UnicodeError:
        text = re.sub(
            "[\udc80-\udcff]",
            lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "backslashreplace"),
            raw.decode(encoding, "surrogateescape"),
        )
    opening = f"some text is not {options.encoding or 'UTF-8'}"
    if not any(warning.startswith(opening) for warning in options.warnings):
        where = "among the names" if name is None else f"in column {show(name)}"
        options.warnings.append(
            f"{opening}, so it was read as Western European, giving {show(text)} {where}. "
            "Numbers are not affected. If the whole file is in another code page, pass it, as in "
            f"{keyword('encoding', 'cp1251')}."
        )
    return text


def _check_transport(file: Path) -> None:
    """The format states no row count, so lost rows or a second data set would pass for data."""
    if (size := file.stat().st_size) % 80 or not size:
        raise InputError(
            "the file cannot be read as SAS (it ends in the middle of a record).",
            "Check that it is complete.",
        )
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        count = len(re.findall(rb"HEADER RECORD\*{7}MEMB", data))
    if count > 1:
        raise InputError(
            f"the file holds {count} SAS data sets.", "Export one to a file by itself."
        )


def _without_missing(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    columns = []
    for name, series in frame.items():
        marks: list[Any] = options.missing_numbers(name)
        if isinstance(series.dtype, pd.CategoricalDtype):
            words = options.missing_words(name)
            series = series.cat.remove_categories(
                [
                    label
                    for label in series.cat.categories
                    if label in marks or name_key(label) in words
                ]
            )
        elif marks and series.dtype.kind in "iuf":
            # A column that was once in four-byte floats has 99.9 as 99.90000153.
            single = [float(np.float32(mark)) for mark in marks if mark % 1 and abs(mark) < 1e30]
            series = series.mask(series.isin(marks + single))
        columns.append(series)
    return pd.concat(columns, axis="columns") if columns else frame


def _trimmed(name: object) -> str:
    return " ".join(str(name).split())
