"""Many bounds in one frame."""

from __future__ import annotations

import inspect
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ._caption import Caption
from ._drawing import drawn
from ._output import Printable


@dataclass(frozen=True, eq=False, repr=False)
class Listing(Printable):
    """Any tidy frame, with its caption."""

    frame: pd.DataFrame
    caption: Caption

    def _tidy(self) -> pd.DataFrame:
        return self.frame

    def _caption(self) -> Caption:
        return self.caption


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

    def plot(  # type: ignore[override]
        self,
        ax: Any = None,
        *,
        title: str | None = None,
        along: Any = None,
        series: Any = None,
        panels: Any = None,
        notes: str = "short",
        corrected: bool = False,
        names: Mapping[Any, str] | None = None,
        **pandas: Any,
    ) -> Any:
        """Draw the bounds, and return the axes.

        Cohorts, ages or a parameter run along the x-axis, envelopes share one axes, and matrices
        are small multiples.

        Args:
            ax: Axes to draw on; by default a new figure.
            title: Replaces the target's name.
            along: The key column on the x-axis.
            series: The key column, or a list of them, whose values share a panel.
            panels: Those whose values each get a panel.
            notes: As for `Bounds.to_latex`.
            corrected: Draw the bias-corrected ends.
            names: What to call each key column.
            **pandas: With any of these, it is the plot that pandas draws.
        """
        if pandas:
            return pd.DataFrame(self).plot(ax=ax, title=title, **pandas)
        places = {"along": along, "series": series, "panels": panels, "figure": self._figure}
        listing = self._listing()
        return drawn(
            listing, ax, title=title, notes=notes, corrected=corrected, names=names, **places
        )

    def to_latex(  # type: ignore[override]
        self,
        *buffer: Any,
        digits: int | Mapping[Any, int] | None = None,
        caption: str | None = None,
        label: str | None = None,
        **options: Any,
    ) -> Any:
        """A table as in the papers: a panel for each set of restrictions, samples side by side.

        It takes the arguments of `Bounds.to_latex`. With any of pandas' own, pandas writes it.
        """
        if buffer or self._is_for_pandas(options):
            frame: Any = pd.DataFrame(self)
            return frame.to_latex(
                *buffer, caption=caption, label=label, **{"escape": True} | options
            )
        return self._listing().to_latex(digits=digits, caption=caption, label=label, **options)

    def to_text(self, *, digits: int | None = None) -> str:
        """Every row as aligned text, under the title and over the notes."""
        return self._listing().to_text(digits=digits)

    def typeset_html(self, **options: Any) -> str:
        """The table of `to_latex` as HTML, with the arguments of `Bounds.to_html`.

        `to_html` itself is pandas' own.
        """
        return self._listing().to_html(**options)

    def _listing(self) -> Listing:
        return Listing(pd.DataFrame(self), self._about)

    def _is_for_pandas(self, options: dict[str, Any]) -> bool:
        """`columns` is pandas' argument too, and means that if it names a column of results."""
        named = options.get("columns")
        results = [name for name in self.columns if name not in self._about.keys]
        is_theirs = pd.api.types.is_list_like(named) and any(name in results for name in named)  # type: ignore[union-attr]
        return (
            is_theirs or not options.keys() <= inspect.signature(Listing.to_latex).parameters.keys()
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
