"""Columns of text cells as numbers, under whichever decimal mark the file uses."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._base import InputError, keyword, phrase, show
from ._labels import DASHES, MISSING_MARKS
from ._options import Options
from ._totals import TOTAL

# Starts a cell that a workbook stores as a number, to which no decimal convention applies.
STORED = "\x01"

_OTHER_MARK = {".": ",", ",": "."}
_CURRENCY = "[$€£¥₹]"
_SPACES = "[ \u00a0\u2009\u202f]"
_PLAIN = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
_NUMBER_LIKE = (
    rf"\(?[+\-−–]?{_CURRENCY}?{_SPACES}?[(\-−–]?[.,]?[0-9]([0-9.,'’]|{_SPACES}[0-9]{{3}})*"
    rf"([eE][+-]?[0-9]+)?{_SPACES}?({_CURRENCY}|%)?\)?|[+-]?[iI]nf(inity)?"
)
_NUMBER_LIKE_CELL = re.compile(_NUMBER_LIKE)


def looks_numeric(cell: str) -> bool:
    """Whether a trimmed cell is a number under some convention."""
    return _NUMBER_LIKE_CELL.fullmatch(cell) is not None


class TextColumn:
    """One column's cells, and the ways in which they can be read."""

    def __init__(self, name: Hashable, cells: Any, lines: list[int], options: Options) -> None:
        self.name, self.lines, self.options = name, lines, options
        self.stored = pc.starts_with(cells, STORED)
        self.text = pc.utf8_trim_whitespace(pc.utf8_ltrim(cells, STORED))
        self.is_blank = not _any(pc.not_equal(self.text, ""))
        marks = MISSING_MARKS | options.missing_words(name)
        self.present = pc.if_else(_is_in(pc.utf8_lower(self.text), marks), None, self.text)
        # Python's mark for a missing number, but a label where there are no numbers.
        self.nones = pc.equal(self.present, "None")
        if _any(self.nones) and _any(self.has("[0-9]")):
            self.present = pc.if_else(self.nones, None, self.present)
        self.is_plain = not _any(pc.invert(pc.match_substring_regex(self.present, _PLAIN)))

    @cached_property
    def words(self) -> Any:
        """Which cells are no kind of number."""
        return pc.invert(pc.match_substring_regex(self.present, f"^({_NUMBER_LIKE})$"))

    @cached_property
    def bare(self) -> Any:
        """The cells without currency or percent signs, and with a plain minus sign."""
        if self.is_plain:
            return self.present
        cells = _replace(self.present, f"{_SPACES}?({_CURRENCY}|%){_SPACES}?", "")
        cells = _replace(_replace(cells, "^[−–]", "-"), r"^\((.*)\)$", r"-\1")
        return _replace(_replace(cells, _SPACES, " "), "’", "'")

    @cached_property
    def decimals(self) -> list[str]:
        """The decimal marks under which every cell is a number."""
        if not self.is_plain and _any(self.words):
            return []
        return [
            mark for mark in ".," if (self.is_plain and mark == ".") or not _any(self.misfits(mark))
        ]

    @cached_property
    def marked(self) -> Any:
        """Which cells hold a point or a comma that has yet to be understood."""
        either = pc.or_(
            pc.match_substring(self.present, "."), pc.match_substring(self.present, ",")
        )
        return pc.and_not(either, self.stored)

    def misfits(self, decimal: str) -> Any:
        """Which cells are not numbers under this decimal mark."""
        point = re.escape(decimal)
        separators = self.options.thousands or f"{_OTHER_MARK[decimal]} '"
        grouped = "|".join(
            # Groups of three, or the lakhs and crores of 12,34,567.
            rf"[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}})+|[1-9][0-9]?([{mark}][0-9]{{2}})+[{mark}][0-9]{{3}}"
            if mark == ","
            else rf"[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}})+"
            for mark in separators
        )
        number = (
            rf"^[+-]?(([0-9]+{point}?[0-9]*|{point}[0-9]+)([eE][+-]?[0-9]+)?"
            rf"|({grouped})({point}[0-9]*)?|[iI]nf(inity)?)$"
        )
        return pc.and_not(pc.invert(pc.match_substring_regex(self.bare, number)), self.stored)

    def example(self, mask: Any) -> str:
        """The first cell under `mask`, and where it is."""
        row = pc.index(mask, True).as_py()
        cell = self.text[row].as_py()
        return f"column {show(self.name)} holds {show(cell)} on line {self.lines[row]}"

    def has(self, pattern: str) -> Any:
        return pc.match_substring_regex(self.present, pattern)


def typed_columns(
    columns: list[TextColumn],
    others: Iterable[TextColumn],
    usual_decimal: str | None,
    options: Options,
) -> list[pd.Series[Any]]:
    """Each column as numbers, truth values or text.

    Args:
        columns: The columns to convert.
        others: The file's remaining columns, consulted only about the decimal mark.
        usual_decimal: The mark that goes with the file's delimiter, if any.
        options: The user's options.
    """
    shown: set[str] = set()
    if any(len(column.decimals) == 2 and _any(column.marked) for column in columns):
        shown = {column.decimals[0] for column in [*columns, *others] if len(column.decimals) == 1}
    return [
        _as_numbers(column, _decimal_of(column, shown, usual_decimal, options), options)
        if column.decimals and _is_one_quantity(column, options)
        else _as_text(column, options)
        for column in columns
    ]


def _decimal_of(column: TextColumn, shown: set[str], usual: str | None, options: Options) -> str:
    """The column's decimal mark. `shown` holds the marks that other columns leave no doubt of."""
    if options.decimal:
        if options.decimal not in column.decimals:
            raise InputError(
                f"{column.example(column.misfits(options.decimal))}, which is not a number with "
                f"{keyword('decimal', options.decimal)}. Change that "
                f"option{phrase(', or leave the column out with columns=')}."
            )
        return options.decimal
    if len(column.decimals) == 1 or not _any(column.marked):
        return column.decimals[0]

    # Every marked cell is like 1.234 or 1,234, which is a thousand times larger one way.
    mark = "." if _any(pc.and_(column.marked, column.has(r"\."))) else ","
    doubt = f"{column.example(column.marked)}, where {mark!r} could mark decimals or thousands"
    fix = f"{keyword('decimal', mark)} or {keyword('thousands', mark)}"
    if len(shown) == 1 and (mark in shown or usual != mark):
        return next(iter(shown))
    # Programs that write decimals keep the zeros of both 1.200 and 950.000, or of neither.
    seems_grouped = _any(pc.invert(column.marked)) and _any(column.has("[.,][0-9][0-9]0$"))
    if not shown and mark == "." and usual != "," and not seems_grouped:
        if usual is None:
            options.warnings.append(f"{doubt}. It was read as decimals; pass {fix} to settle it.")
        return mark
    if not shown and mark == "," and usual and not (usual == "," and seems_grouped):
        meaning = "decimals" if usual == mark else "thousands"
        options.warnings.append(f"{doubt}. It was read as {meaning}; pass {fix} to settle it.")
        return usual
    raise InputError(f"{doubt}.", f"Pass {fix}.")


def _is_one_quantity(column: TextColumn, options: Options) -> bool:
    """False for a mix of units, and for identifiers that a float would round."""
    if column.is_plain:
        too_long = column.has("^[0-9]{16,}$")
        return not _any(too_long) or _any(column.marked)
    symbols = pc.unique(_replace(column.present, "[^$€£¥₹%]", "")).drop_null().to_pylist()
    if len(set(symbols) - {""}) > 1 or ("%" in symbols and len(symbols) > 1):
        options.warnings.append(
            f"{column.example(column.has('[$€£¥₹%]'))} but other units elsewhere, so it was kept "
            "as text. Put the column in one unit."
        )
        return False
    return True


def _as_numbers(column: TextColumn, decimal: str, options: Options) -> pd.Series[Any]:
    cells = column.bare
    if not (column.is_plain and decimal == "."):
        ungrouped = _replace(cells, f"[{_OTHER_MARK[decimal]} ']", "")
        cells = pc.if_else(column.stored, cells, pc.replace_substring(ungrouped, decimal, "."))
    values = pd.Series(pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False), copy=True)
    padded = column.has("^0[0-9]+$")
    if _any(padded) and pc.count_distinct(column.present).as_py() > values.nunique():
        options.warnings.append(
            f"{column.example(padded)}, and codes that differ only in leading zeros were read "
            "as one number. If they are different codes, put a letter before each."
        )
    if _any(column.nones):
        options.warnings.append(
            f"{column.example(column.nones)} among numbers, which was read as missing. If it "
            f"means zero, replace it with 0; otherwise pass {keyword('missing', ['None'])} to "
            "confirm."
        )
    values = values.mask(values.isin(options.missing_numbers(column.name)))
    if not column.is_plain:
        if _any(percent := column.has("%")):
            values /= 100
            options.warnings.append(
                f"{column.example(percent)}, and was read as proportions, with 1 for 100%. "
                "Remove the signs to keep the numbers as written."
            )
        if _any(bracketed := column.has(r"\(")):
            options.warnings.append(
                f"{column.example(bracketed)}, which was read as a negative amount, as in "
                "accounts. Remove the parentheses if it is not."
            )
        dashes = _is_in(column.text, DASHES - options.missing_words(column.name))
        if _any(dashes) and _any(column.has(f"{_CURRENCY}|[{_OTHER_MARK[decimal]}]")):
            options.warnings.append(
                f"{column.example(dashes)}, which was read as missing, though accounts write "
                f"zero that way. Replace it with 0, or pass {keyword('missing', ['-'])} to "
                "confirm."
            )
    whole = (np.abs(values) < 2**53).all() and (values % 1 == 0).all()
    return values.astype("int64") if whole and not _any(pc.match_substring(cells, ".")) else values


def _as_text(column: TextColumn, options: Options) -> pd.Series[Any]:
    lowered = pc.utf8_lower(column.present)
    if not _any(pc.invert(_is_in(lowered.drop_null(), {"true", "false"}))):
        truth = pd.Series(pc.equal(lowered, "true").to_pylist(), dtype="boolean")
        return truth if truth.hasnans else truth.astype(bool)
    if not column.decimals:
        _warn_of_stray_text(column, options)
    return pd.Series(column.text.to_pandas())


def _warn_of_stray_text(column: TextColumn, options: Options) -> None:
    words = column.present.filter(column.words)
    if len(words) == 1 and column.words[-1].as_py() and TOTAL.fullmatch(words[0].as_py()):
        return  # a row of totals gets a warning of its own
    if len(words):
        if len(words) <= pc.count(column.present).as_py() / 2:
            options.warnings.append(
                f"{column.example(column.words)} among numbers, so it was kept as text. If "
                "that means missing, pass "
                f"{keyword('missing', pc.unique(words)[:3].to_pylist())}."
            )
    elif not _any(column.has(r"^[0-9]{1,2}\.[0-9]{1,2}\.([0-9]{2}){1,2}$")):  # not dates
        rarer = min(map(column.misfits, ".,"), key=lambda misfits: pc.sum(misfits).as_py())
        options.warnings.append(
            f"{column.example(rarer)}, which does not fit the separators in its other numbers "
            f"or in {keyword('thousands')}, so it was kept as text. Write all its numbers one "
            "way."
        )


def _any(mask: Any) -> bool:
    return bool(pc.any(mask).as_py())


def _is_in(cells: Any, values: Iterable[str]) -> Any:
    return pc.is_in(cells, value_set=pa.array(list(values), cells.type))


def _replace(cells: Any, pattern: str, replacement: str) -> Any:
    return pc.replace_substring_regex(cells, pattern, replacement)
