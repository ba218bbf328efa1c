"""What the estimators' figures share. They tell series apart by line and marker, not colour."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

from .. import report
from .._base import Note

LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
MARKERS = "oD^svP*"

_CHARACTER_WIDTH = 0.56  # of the font size
_TITLE_SIZE, _NOTE_SIZE = 11, 7.5


def new_axes(width: float, height: float, *grid: int, **options: Any) -> Any:
    pyplot = report.load_pyplot()
    return pyplot.subplots(*grid, figsize=(width, height), layout="constrained", **options)[1]


def printed(notes: Sequence[str]) -> list[str]:
    """The facts in `notes`, without their advice."""
    return [fact for note in notes if (fact := Note.of(note).printed)]


def finish(ax: Any, x: object, y: object, title: str, notes: Sequence[str] = ()) -> Any:
    """Label the axes, and put the title above them and the notes below, wrapped to fit."""

    def wrapped(paragraphs: Sequence[str], size: float) -> str:
        points = ax.bbox.width * 72 / ax.figure.dpi
        width = max(20, int(points / (_CHARACTER_WIDTH * size)))
        return "\n".join(textwrap.fill(report.one_line(each), width) for each in paragraphs)

    ax.set_xlabel(report.one_line(x), **report.LITERAL)
    ax.set_ylabel(report.one_line(y), **report.LITERAL)
    ax.set_title(wrapped([title], _TITLE_SIZE), fontsize=_TITLE_SIZE, **report.LITERAL)
    if notes:
        report.write_notes(ax, wrapped(printed(notes), _NOTE_SIZE))
    return ax
