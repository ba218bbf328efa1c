"""Text, HTML, LaTeX and figures for anything that can list itself as a tidy frame."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ... import report


@dataclass(frozen=True)
class Caption:
    """What goes around a tidy frame, and which of its columns are keys."""

    title: str
    keys: tuple[Hashable, ...]
    notes: tuple[str, ...]

    def arguments(self) -> dict[str, Any]:
        return {"title": self.title, "keys": self.keys, "notes": self.notes}


class Printable(ABC):
    """A result that names its assumptions wherever it is shown."""

    @abstractmethod
    def _tidy(self) -> pd.DataFrame:
        """Key columns, then ends and status."""

    @abstractmethod
    def _caption(self) -> Caption:
        """The title and notes."""

    def to_text(self, *, digits: int | None = None) -> str:
        """Every row as aligned text."""
        arguments = self._caption().arguments()
        return report.to_text(self._tidy(), digits=digits, max_rows=None, **arguments)

    def to_latex(
        self, *, digits: int | None = None, caption: str | None = None, label: str | None = None
    ) -> str:
        """A booktabs table, with bounds in brackets over any intervals in parentheses."""
        arguments = self._caption().arguments()
        return report.to_latex(
            self._tidy(), digits=digits, caption=caption, label=label, **arguments
        )

    def __repr__(self) -> str:
        return report.to_text(self._tidy(), **self._caption().arguments())

    def _repr_html_(self) -> str:
        return report.to_html(self._tidy(), **self._caption().arguments())


def labelled_points(points: Any) -> dict[str, Any]:
    """One set of point estimates, or a mapping of several, as a mapping."""
    if points is None:
        return {}
    given = points if isinstance(points, Mapping) else {"Point estimate": points}
    return {str(label): getattr(value, "matrix", value) for label, value in given.items()}
