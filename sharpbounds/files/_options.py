"""The options of `read`, checked."""

from __future__ import annotations

import codecs
import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._base import InputError, check, keyword, show
from .._survey import column, name_key

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass
class Options:
    """What the user asked for, the warnings so far, and the lines that the table spans."""

    columns: Any = None
    missing: Any = ()
    codes: Any = False
    keep_case: bool = False
    sheet: str | int | None = None
    header: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    encoding: str | None = None
    warnings: list[str] = field(default_factory=list)
    table_lines: range = range(0)

    def __post_init__(self) -> None:
        if self.columns is not None:
            self.columns = _listed(self.columns)
            if not self.columns:
                raise InputError(
                    "columns=[] selects nothing.", "Name some columns, or leave it out."
                )
        if not isinstance(self.codes, bool):
            self.codes = _listed(self.codes)
        if isinstance(self.missing, Mapping):
            self.missing = {name: _marks(marks) for name, marks in self.missing.items()}
        else:
            self.missing = _marks(self.missing)
        check.one_of("keep_case", self.keep_case, (False, True))
        self._check_header()
        self._check_separators()
        self._check_encoding()

    def refuse(self, kind: str, *names: str) -> None:
        """Insist that the options in `names`, which mean nothing for this `kind`, are unset."""
        for name in names:
            value = getattr(self, name)
            if value is not None:
                raise InputError(
                    keyword(name, value) + f" does not apply to {kind}.", "Leave it out."
                )

    def selected(self, names: Sequence[Hashable]) -> list[int]:
        """The positions of the columns to read, among all the file's `names`."""
        if isinstance(self.missing, dict):
            given, self.missing = self.missing, {}
            for position, marks in zip(
                positions(given, names, "missing"), given.values(), strict=True
            ):
                self.missing.setdefault(names[position], []).extend(marks)
        if not isinstance(self.codes, bool):
            self.codes = [names[position] for position in positions(self.codes, names, "codes")]
        if self.columns is None:
            return list(range(len(names)))
        return list(dict.fromkeys(positions(self.columns, names, "columns")))

    def missing_words(self, name: Hashable = None) -> set[str]:
        """The user's marks for one column or, with no name, for any."""
        return {name_key(mark) for mark in self._marks_of(name) if isinstance(mark, str)}

    def missing_numbers(self, name: Hashable) -> list[float]:
        """The user's marks for one column that are numbers, or text that spells one."""
        marks = pd.Series(
            [str(mark).replace("−", "-") for mark in self._marks_of(name)], dtype=object
        )
        return [float(mark) for mark in marks[pd.to_numeric(marks, errors="coerce").notna()]]

    def _marks_of(self, name: Hashable) -> list[Any]:
        if not isinstance(self.missing, dict):
            return list(self.missing)
        chosen = self.missing.values() if name is None else [self.missing.get(name, [])]
        return [mark for marks in chosen for mark in marks]

    def _check_header(self) -> None:
        header = self.header
        if header is None or isinstance(header, bool):
            self.header = 1 if header else header
        elif not isinstance(header, numbers.Integral) or header < 1:
            raise InputError(
                keyword("header", header)
                + f" is not a line number. Lines count from 1: pass {keyword('header', 1)} for "
                f"the first, or {keyword('header', False)} if the columns have no names."
            )

    def _check_separators(self) -> None:
        if self.delimiter is not None:
            given = self.delimiter
            self.delimiter = _DELIMITER_NAMES.get(given, given) if isinstance(given, str) else ""
            if len(self.delimiter) != 1 or self.delimiter in '"\r\n\0':
                raise InputError(
                    keyword("delimiter", given) + " cannot separate columns.",
                    "Pass one character, such as ';', or 'tab' or 'space'.",
                )
        if self.decimal is not None:
            check.one_of("decimal", self.decimal, (".", ","))
        if self.thousands is not None:
            check.one_of("thousands", self.thousands, (",", ".", " ", "'"))
            if self.thousands == self.decimal:
                raise InputError(
                    f"decimal and thousands are both {show(self.decimal)}. Change one of them."
                )
            self.decimal = self.decimal or {",": ".", ".": ","}.get(self.thousands)

    def _check_encoding(self) -> None:
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    keyword("encoding", self.encoding) + " is not known.",
                    "Pass one such as 'utf-8', 'utf-16' or 'cp1252'.",
                ) from None


def positions(wanted: Iterable[Any], names: Sequence[Hashable], argument: str) -> list[int]:
    """Where each wanted column is among `names`, matched as every column name is."""
    index = pd.DataFrame([range(len(names))], columns=list(names))
    return [int(column(index, name, argument).iloc[0]) for name in wanted]


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _marks(value: Any) -> list[Any]:
    marks = _listed(value)
    if any(isinstance(mark, bool) or not isinstance(mark, str | numbers.Real) for mark in marks):
        raise InputError(
            keyword("missing", value) + " is not a list of marks.",
            f"Pass numbers or text, such as {keyword('missing', [-9, 'refused'])}.",
        )
    return marks
