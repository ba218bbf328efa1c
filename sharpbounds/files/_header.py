"""Finding the row of column names among the first rows of a table."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import pairwise
from typing import TypeAlias

from .._base import InputError, keyword, show
from ._labels import MISSING_MARKS
from ._numbers import STORED, looks_numeric
from ._options import Options

Row: TypeAlias = tuple[int, list[str]]  # a line number, and its cells


def header_position(rows: list[Row], options: Options) -> int:
    """Which of `rows`, the first that are not blank, names the columns."""
    if options.header is not None:
        for position, (line, _) in enumerate(rows):
            if line == options.header:
                return position
        raise InputError(
            keyword("header", options.header) + " is a blank line, or past the end.",
            "Pass the line with the column names, counting from 1.",
        )
    top = _Top(rows, options)
    wide = [position for position in range(len(rows)) if top.is_wide(position)]
    chosen = wide[0] if wide else 0
    for later in wide[1:]:
        if not top.could_be_names(later):
            break
        if not top.is_title(chosen, later):
            if top.numeric and top.coverage(later) == top.coverage(chosen):
                first, second = rows[chosen][0], rows[later][0]
                raise InputError(
                    f"lines {first} and {second} both look like column names.",
                    f"Pass {keyword('header', first)} or {keyword('header', second)}.",
                )
            break
        chosen = later

    line = rows[chosen][0]
    if top.is_data(chosen):
        raise InputError(
            f"line {line}, {show(top.cells[chosen])}, looks like data, not column names.",
            f"Pass {keyword('header', False)} if the columns have no names, or "
            f"{keyword('header', line)} if these are the names.",
        )
    if wide and chosen != wide[0]:
        options.warnings.append(
            f"line {line} was taken for the column names, and the lines above it for a title. "
            f"Pass {keyword('header', line)} to confirm, or "
            f"{keyword('header', rows[wide[0]][0])}."
        )
    return chosen


def column_names(cells: list[str]) -> list[Hashable]:
    """Names without stray spaces. A nameless column is called by its position, from 0."""
    return [plain(cell) or position for position, cell in enumerate(cells)]


def plain(cell: str) -> str:
    """A cell as the user sees it, without stray spaces."""
    return " ".join(cell.removeprefix(STORED).split())


class _Top:
    """The first rows of a table, whose later half shows what its data look like."""

    def __init__(self, rows: list[Row], options: Options) -> None:
        self.lines = [line for line, _ in rows]
        self.lengths = [len(cells) for _, cells in rows]
        width = max(self.lengths)
        self.cells = [[*map(plain, cells), *[""] * (width - len(cells))] for _, cells in rows]
        self.marks = MISSING_MARKS | {"none"} | options.missing_words()
        body = [row for row in self.cells if sum(map(bool, row)) > 1] or self.cells
        body = body[len(body) // 2 :]
        self.used = [column for column in range(width) if any(row[column] for row in body)]
        self.numeric = [
            column
            for column in self.used
            if sum(looks_numeric(row[column]) for row in body)
            > sum(self._is_word(row[column]) for row in body)
        ]

    def coverage(self, position: int) -> int:
        """How many of the data's columns a row fills. The corner of a table may be blank."""
        row = self.cells[position]
        others = sum(bool(row[column]) for column in self.used[1:])
        return others + bool(others or any(row[column] for column in self.used[:1]))

    def is_wide(self, position: int) -> bool:
        return self.coverage(position) > len(self.used) / 2

    def could_be_names(self, position: int) -> bool:
        """Words stand over the numbers, and none of the row's words comes again below."""
        over_numbers = [cell for column in self.numeric if (cell := self.cells[position][column])]
        if self.numeric and not (over_numbers and all(map(self._is_word, over_numbers))):
            return False
        return position + 1 < len(self.cells) and not self._recurs(position)

    def is_title(self, position: int, names: int) -> bool:
        """Whether a row that spans several columns is only a title above the row `names`."""
        first = self.cells[position][0]
        if first.startswith("#") or first.endswith(":") or ": " in first:
            return True
        if not self.numeric:
            return self.lengths[position] < self.lengths[names] - 1
        gap_above = self.lines[names] - self.lines[names - 1]
        gap_below = self.lines[names + 1] - self.lines[names]
        extra = self.coverage(names) - self.coverage(position)
        return extra > 0 or (extra == 0 and gap_above > gap_below)

    def is_data(self, position: int) -> bool:
        row = self.cells[position]
        if any(self._is_word(row[column]) for column in self.numeric):
            return False
        if not self.numeric:
            return self._recurs(position) and not self.cells.count(row) > 1
        numbers = [row[column] for column in self.numeric if looks_numeric(row[column])]
        if not numbers:
            return self._recurs(position)
        # A table of counts is headed by its classes, and a wide panel by its years.
        if looks_numeric(row[self.used[0]]) or self._recurs(position):
            return True
        if not all(number.isascii() and number.isdigit() and len(number) < 5 for number in numbers):
            return True
        values = [int(number) for number in numbers]
        steps = {after - before for before, after in pairwise(values)}
        are_classes = steps == {1} and values[0] in (0, 1)
        are_years = min(steps, default=1) > 0 and values[0] >= 1800 and values[-1] <= 2100
        return not (are_classes or are_years)

    def _recurs(self, position: int) -> bool:
        row = self.cells[position]
        return any(
            self._is_word(row[column]) and later[column] == row[column]
            for later in self.cells[position + 1 :]
            for column in self.used
        )

    def _is_word(self, cell: str) -> bool:
        return cell.casefold() not in self.marks and not looks_numeric(cell)
