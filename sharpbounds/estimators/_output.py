"""An estimated matrix as a frame, a LaTeX table or a figure."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import report
from .._base import InputError, Note, check
from ..transition import Table
from ._interval import Interval

_MOST_CELLS_DRAWN = 625


@dataclass(frozen=True)
class Exhibit:
    """A matrix, with any interval around it, and the words that go with them."""

    title: str
    matrix: pd.DataFrame
    interval: Interval | None
    notes: tuple[str, ...]
    axes: tuple[str, str]

    def to_frame(self) -> pd.DataFrame:
        cells = pd.MultiIndex.from_product(self.matrix.axes, names=report.MATRIX_KEYS)
        columns = {"estimate": self.matrix}
        if (found := self.interval) is not None:
            columns |= {"se": found.se, "ci_lower": found.lower, "ci_upper": found.upper}
        return pd.DataFrame(
            {k: np.ravel(v) for k, v in columns.items() if v is not None}, cells
        ).reset_index()

    def layout(self, digits: int) -> report.Layout:
        cells = self._cells(digits)
        origins, destinations = map(report.labels, self.matrix.axes)
        rows: list[Any] = [[[a], *row] for a, row in zip(origins, cells, strict=True)]
        above = [[self.axes[1]] * len(destinations)]
        panels = [report.Panel([self.axes[0], *destinations], rows, 1, above)]
        return report.Layout(panels, self._notes())

    def to_latex(self, digits: int | None, caption: str | None, label: str | None) -> str:
        layout = self.layout(3 if digits is None else check.whole_number("digits", digits))
        if caption is None:
            return report.latex_of(layout, self.title, label)
        return report.latex_of(replace(layout, notes=[self.title, *layout.notes]), caption, label)

    def plot(self, ax: Any, title: str | None) -> Any:
        rows, columns = self.matrix.shape
        if self.matrix.size > _MOST_CELLS_DRAWN:
            raise InputError(
                f"A figure holds at most {_MOST_CELLS_DRAWN} cells, not {self.matrix.size:,}.",
                "Use fewer classes, or a table.",
            )
        if ax is None:
            ax = report.new_axes(max(5, 1 + 1.05 * columns), 1.6 + 0.6 * rows)
        ax.imshow(self.matrix, cmap="Greys", vmin=0, vmax=1, aspect="auto")
        for row, cells in enumerate(self._cells(3)):
            for column, lines in enumerate(cells):
                colour = "white" if self.matrix.to_numpy()[row, column] > 0.55 else "black"
                text = "\n".join(lines)
                ax.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)
        ax.set_xticks(range(columns), report.labels(self.matrix.columns), **report.LITERAL)
        ax.set_yticks(range(rows), report.labels(self.matrix.index), **report.LITERAL)
        ax.tick_params(length=0)
        return report.captioned(ax, *self.axes[::-1], title or self.title, self._notes())

    def _cells(self, digits: int) -> list[list[list[str]]]:
        """Each cell's lines: the estimate, over its interval."""
        stack = np.stack([self.matrix, *(self.interval or ())], axis=-1)
        return [
            [
                [f"{estimate:.{digits}f}"]
                + ([f"({ends[0]:.{digits}f}, {ends[1]:.{digits}f})"] if ends else [])
                for estimate, *ends in row
            ]
            for row in stack
        ]

    def _notes(self) -> list[str]:
        facts = [fact for note in self.notes if (fact := Note.of(note).printed)]
        if (found := self.interval) is None:
            return facts
        kind = f"{100 * found.level:g}% {found.method} confidence intervals in parentheses."
        return [kind, *facts]


class MatrixResult(ABC):
    """A result that shows its transition matrix as bounds show theirs."""

    @abstractmethod
    def _exhibit(self) -> Exhibit: ...

    def _matrix_for(self, data: Any) -> Any:
        """The matrix to set against bounds on `data`, class by class in order."""
        matrix = self._exhibit().matrix
        if matrix.shape != checked_table(data).shape:
            raise InputError(
                f"The estimate has {matrix.shape} classes, and the bounds have {data.shape}.",
                "Estimate it again with as many classes as the bounds.",
            )
        return matrix.to_numpy()

    def to_frame(self) -> pd.DataFrame:
        """One row a cell: `origin`, `destination` and `estimate`.

        A result with standard errors adds `se`, and a 95% interval in `ci_lower` and `ci_upper`.
        """
        return self._exhibit().to_frame()

    def to_latex(
        self, *, digits: int | None = None, caption: str | None = None, label: str | None = None
    ) -> str:
        """A booktabs table of the matrix, with any 95% intervals in parentheses."""
        return self._exhibit().to_latex(digits, caption, label)

    def plot(self, ax: Any = None, *, title: str | None = None) -> Any:
        """Draw the matrix, on `ax` or a new figure, and return the matplotlib axes."""
        return self._exhibit().plot(ax, title)


def checked_table(data: Any) -> Table:
    if not isinstance(data, Table):
        raise InputError(
            "An estimated matrix can be set only against bounds on a transition table.",
            "Pass numbers, one for each entry.",
        )
    return data
