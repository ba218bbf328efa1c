"""What every figure shares: its axes, scale, title, legend and notes."""

from __future__ import annotations

import math
import os
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import InputError
from ._entries import Entry, one_line
from ._notes import MARKS, footnoted, printed

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Users' labels are never formulas.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
ENDINGS = (".png", ".pdf", ".svg")

_TITLE_SIZE, _LEGEND_SIZE, _NOTE_SIZE = 11, 8, 7.5
_CHARACTER_WIDTH = 0.56  # of the font size, for ordinary prose
_LINE_HEIGHT = 1.3


@dataclass(frozen=True)
class Scale:
    """The range of values that a plot shows. An infinite end is drawn at its edge."""

    low: float
    high: float

    @classmethod
    def around(cls, values: Iterable[float], margin: float = 0.08) -> Scale:
        finite = [value for value in values if math.isfinite(value)] or [0.0, 1.0]
        low, high = min(finite), max(finite)
        size = max(abs(low), abs(high))
        padding = margin * (high - low if high - low > 1e-9 * size else size or 1.0)
        return cls(low - padding, high + padding)

    def clip(self, values: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(np.clip(values, self.low, self.high), dtype=float)


class Canvas:
    """Axes on which `entries` are being drawn, and the legend that grows with them."""

    def __init__(self, ax: Axes | None, entries: list[Entry], width: float, height: float) -> None:
        self._owns_figure, self._entries = ax is None, entries
        self.ax = new_axes(width, height) if ax is None else ax
        self._panels: list[Axes] = []
        self.legend: dict[str, Artist] = {}
        self.ax.spines[["top", "right"]].set_visible(False)

    def split(self, count: int, columns: int, *, shares_y: bool = True) -> list[Axes]:
        """A grid of small axes inside this one, which keeps only the labels."""
        host, rows = self.ax, math.ceil(count / columns)
        host.spines[:].set_visible(False)
        host.set(xticks=[], yticks=[])
        width, height = (0.9 if shares_y else 0.8) / columns, (0.88 if rows == 1 else 0.76) / rows
        for number in range(count):
            row, column = divmod(number, columns)
            left = column * (1 - width) / max(columns - 1, 1)
            panel = host.inset_axes((left, 1 - (row + 1) / rows, width, height))
            panel.spines[["top", "right"]].set_visible(False)
            has_scale, is_lowest = column == 0 or not shares_y, number + columns >= count
            panel.tick_params(labelsize=7, labelleft=has_scale, labelbottom=is_lowest)
            panel.yaxis.get_offset_text().set(visible=has_scale, size=7)
            self._panels.append(panel)
        return self._panels

    def finish(self, xlabel: object, ylabel: object, title: str, notes: Sequence[str]) -> Axes:
        """Label the axes, with the title and legend above and the notes below."""
        # The notes hang from this label, so it takes up a line even when blank.
        self.ax.set_xlabel(one_line(xlabel) or " ", **LITERAL)
        self.ax.set_ylabel(one_line(ylabel), **LITERAL)
        figure: Any = self.ax.figure
        if self._panels:
            # The labels belong to this axes, and must clear the small ones' ticks.
            for axis, side in (("xaxis", "y0"), ("yaxis", "x0")):
                boxes = [(getattr(own, axis).get_tightbbox(), own.bbox) for own in self._panels]
                reach = [getattr(own, side) - getattr(box, side) for box, own in boxes if box]
                getattr(self.ax, axis).labelpad = 6 + max(reach, default=0) * 72 / figure.dpi
        if self._owns_figure:
            figure.get_layout_engine().execute(figure)
        legend_height, shown = self._add_legend(), footnoted(notes, self._entries)
        run = " ".join(own + "." * (own[-1] not in ".?!") for own in shown if own[0] not in MARKS)
        paragraphs = [run, *(own for own in shown if own[0] in MARKS)]
        text_height = _write_around(self.ax, printed(title), paragraphs, pad=8 + legend_height)
        if self._owns_figure:
            figure.set_figheight(figure.get_figheight() + (text_height + legend_height + 16) / 72)
        return self.ax

    def _add_legend(self) -> float:
        if not self.legend:
            return 0.0
        width = _width(self.ax)
        names = ["\n".join(_wrap([name], 0.85 * width, _LEGEND_SIZE)) for name in self.legend]
        entry_width = _LEGEND_SIZE * (_CHARACTER_WIDTH * max(map(len, names)) + 4.5)
        rows = math.ceil(len(names) / max(1, int(width / entry_width)))
        legend = self.ax.legend(
            list(self.legend.values()),
            ["name"] * len(names),  # matplotlib would hide a name that starts with an underscore
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=math.ceil(len(names) / rows),
            frameon=False,
            fontsize=_LEGEND_SIZE,
            handlelength=3,
            columnspacing=1.2,
            handletextpad=0.5,
            borderaxespad=0.2,
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, **LITERAL)
        return _LEGEND_SIZE * (1.6 * (rows + "".join(names).count("\n")) + 0.6)


def captioned(ax: Any, x: object, y: object, title: str, notes: Sequence[str] = ()) -> Any:
    """`Canvas.finish` for axes that keep their own legend, and have a line for each note."""
    ax.set_xlabel(one_line(x), **LITERAL)
    ax.set_ylabel(one_line(y), **LITERAL)
    _write_around(ax, title, map(printed, notes))
    return ax


def _write_around(ax: Axes, title: str, notes: Iterable[str], pad: float | None = None) -> float:
    """Wrap the title above the axes, and the notes under the x-axis's label. Give their height."""
    heading, footer = _wrap([title], _width(ax), _TITLE_SIZE), _wrap(notes, _width(ax), _NOTE_SIZE)
    ax.set_title("\n".join(heading), fontsize=_TITLE_SIZE, pad=pad, **LITERAL)
    if footer:
        ax.annotate(
            "\n".join(footer),
            xy=(0, 0),
            xycoords=("axes fraction", ax.xaxis.label),
            xytext=(0, -8),
            textcoords="offset points",
            va="top",
            fontsize=_NOTE_SIZE,
            color="0.2",
            annotation_clip=False,
            **LITERAL,
        )
    return _LINE_HEIGHT * (len(heading) * _TITLE_SIZE + len(footer) * _NOTE_SIZE)


def _width(ax: Any) -> float:
    return float(ax.bbox.width * 72 / ax.figure.dpi)


def check_size(count: int, things: str, most: float = math.inf) -> None:
    """Refuse a figure that would be empty, or too crowded to read."""
    if not count:
        raise InputError(f"There are no {things} to draw.", "Pass a frame with at least one row.")
    if count > most:
        raise InputError(
            f"A figure holds at most {most} {things}, not {count:,}.", "Draw fewer, or use a table."
        )


def save_figure(ax: Axes, path: str | os.PathLike[str]) -> None:
    """Write the figure that holds `ax`, with nothing clipped.

    Args:
        ax: Axes returned by a plot.
        path: A file name that ends in `.png`, `.pdf` or `.svg`.
    """
    if Path(path).suffix.lower() not in ENDINGS:
        raise InputError(
            f"{os.fspath(path)!r} is not a figure's name.", "End it in .png, .pdf or .svg."
        )
    from matplotlib import rc_context

    figure: Any = ax.figure
    with rc_context({"pdf.fonttype": 42}):  # journals refuse the default Type 3 fonts
        figure.figure.savefig(path, dpi=200, bbox_inches="tight", pad_inches=0.1)


def load_pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Figures need matplotlib, an optional extra. Install it with: pip install matplotlib "
            '(or, in a clone of sharpbounds, pip install ".[plot]").'
        ) from error
    return pyplot


def new_axes(width: float, height: float, *grid: int, **options: Any) -> Any:
    pyplot = load_pyplot()
    return pyplot.subplots(*grid, figsize=(width, height), layout="constrained", **options)[1]


def _wrap(paragraphs: Iterable[str], width: float, font_size: float) -> list[str]:
    characters = max(20, int(width / (_CHARACTER_WIDTH * font_size)))
    return [line for text in paragraphs for line in textwrap.wrap(one_line(text), characters)]
