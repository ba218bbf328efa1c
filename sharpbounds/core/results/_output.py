"""Text, HTML, LaTeX and figures for anything that can list itself as a tidy frame."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ... import report
from ..._base import InputError, Note, check, keyword
from ._caption import Caption

_CORRECTED = Note("Bounds are bias-corrected where draws were resampled.", essential=True)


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
        self,
        *,
        digits: int | Mapping[Any, int] | None = None,
        caption: str | None = None,
        label: str | None = None,
        notes: str = "short",
        corrected: bool = False,
        rows: Any = None,
        columns: Any = None,
        panels: Any = None,
        names: Mapping[Any, str] | None = None,
        page: tuple[float, float] | None = None,
    ) -> str:
        """A booktabs table, with bounds in brackets over any intervals in parentheses.

        Args:
            digits: Decimal places, or a mapping from each target's name to its own.
            caption: Your own caption, as plain text. The default one then opens the notes.
            label: The key for cross-references.
            notes: `"brief"`, `"short"` or `"all"`. Each names the restrictions, and any misfit,
                rejection or end that is not sharp.
            corrected: Show an interval's bias-corrected ends in the brackets.
            rows: The key column, or a list of them, whose values make the rows.
            columns: Those that make the columns, outermost first.
            panels: Those that make the panels.
            names: What to call each key column.
            page: The width and height of the text, in inches. The default fits any standard class.
        """
        frame, shown = self._shown(notes, corrected, names)
        places = {"rows": rows, "columns": columns, "panels": panels}
        return report.to_latex(
            frame, digits=digits, caption=caption, label=label, page=page, **places, **shown
        )

    def to_html(
        self,
        *,
        digits: int | Mapping[Any, int] | None = None,
        notes: str = "short",
        corrected: bool = False,
        rows: Any = None,
        columns: Any = None,
        panels: Any = None,
        names: Mapping[Any, str] | None = None,
    ) -> str:
        """The table of `to_latex`, as a fragment of HTML."""
        frame, shown = self._shown(notes, corrected, names)
        places = {"rows": rows, "columns": columns, "panels": panels}
        return report.to_html(frame, digits=digits, max_rows=None, **places, **shown)

    def __repr__(self) -> str:
        return report.to_text(self._tidy(), **self._caption().arguments())

    def _repr_html_(self) -> str:
        frame, shown = self._shown("all")
        return report.to_html(frame, **shown)

    def _shown(
        self, notes: str, corrected: bool = False, names: Mapping[Any, str] | None = None
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The frame and the arguments around it, in a reader's words."""
        frame, caption = self._tidy(), self._caption()
        check.one_of("corrected", corrected, (True, False))
        if corrected and "corrected_lower" not in frame:
            raise InputError(
                keyword("corrected", True) + " needs an interval, whose draws show the bias.",
                f"Ask for one with {keyword('level', 0.95)}.",
            )
        if corrected:
            ends = {end: frame[f"corrected_{end}"].fillna(frame[end]) for end in ("lower", "upper")}
            frame = frame.assign(**ends)
        worded = {"target", "restrictions"} & set(caption.keys)
        frame = frame.assign(**{key: caption.labels(key, frame[key]) for key in worded})
        return frame, {
            "keys": caption.keys,
            "title": caption.heading(),
            "notes": caption.footer(notes, *[_CORRECTED] * corrected),
            "names": caption.key_names() | dict(names or {}),
        }
