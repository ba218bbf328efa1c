"""Many bounds in one frame."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

import pandas as pd

from ... import report
from ._output import Caption


class BoundsFrame(pd.DataFrame):
    """A tidy DataFrame of bounds. Called with no pandas arguments, `plot` and `to_latex` draw
    and typeset them as bounds. Any frame derived from it is a plain DataFrame.
    """

    _metadata: ClassVar[list[str]] = ["_about", "_figure"]
    _about: Caption
    _figure: str

    @classmethod
    def _of(cls, columns: Any, caption: Caption, figure: str = "intervals") -> BoundsFrame:
        frame = cls(columns)
        frame._about, frame._figure = caption, figure
        return frame

    @property
    def notes(self) -> tuple[str, ...]:
        """The restrictions, and what else a reader should know."""
        return self._about.notes

    def plot(self, ax: Any = None, *, title: str | None = None, **pandas: Any) -> Any:  # type: ignore[override]
        """Draw the bounds along the first column, and return the axes."""
        if pandas:
            return pd.DataFrame(self).plot(ax=ax, title=title, **pandas)
        about = self._about if title is None else dataclasses.replace(self._about, title=title)
        shared: dict[str, Any] = {"title": about.title, "notes": about.notes, "ax": ax}
        frame, keys = pd.DataFrame(self), about.keys
        if self._figure == "path":
            return report.plot_path(frame, parameter=str(keys[0]), keys=keys[1:], **shared)
        if self._figure == "narrowing" and len(keys) == 1:
            return report.plot_narrowing(frame, **shared)
        return report.plot_intervals(frame, keys=keys, **shared)

    def to_latex(  # type: ignore[override]
        self,
        *buffer: Any,
        digits: int | None = None,
        caption: str | None = None,
        label: str | None = None,
        **pandas: Any,
    ) -> Any:
        """A booktabs table, with bounds in brackets."""
        frame: Any = pd.DataFrame(self)
        if buffer or pandas:
            pandas.setdefault("escape", True)
            return frame.to_latex(*buffer, caption=caption, label=label, **pandas)
        return report.to_latex(
            frame, digits=digits, caption=caption, label=label, **self._about.arguments()
        )


def stacked(
    keys: Sequence[Hashable],
    parts: Sequence[tuple[Any, dict[Any, Any]]],
    entry_keys: tuple[Hashable, ...],
) -> dict[Any, Any]:
    """Columns of a tidy frame, from each result's own columns. A gap is left where one has none."""
    names = dict.fromkeys([*entry_keys, *(name for _, part in parts for name in part)])
    columns: dict[Any, list[Any]] = {name: [] for name in (*keys, *names)}
    for labels, part in parts:
        rows = len(part["lower"])
        for key, label in zip(keys, labels, strict=True):
            columns[key] += [label] * rows
        for name in names:
            columns[name] += list(part[name]) if name in part else [None] * rows
    return columns
