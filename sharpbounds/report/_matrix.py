"""Matrices of intervals, every cell on the same scale."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base import InputError, keyword
from ._entries import MATRIX_KEYS, Entry, distinct, entries_of, grouped, is_unlabelled, labels
from ._figure import LITERAL, Canvas, Scale, check_size
from ._keys import Names, heading, name_of
from ._layout import Writer
from ._marks import draw_interval, draw_points
from ._notes import marks_of
from ._paths import grid_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 0.12  # of a cell's width, on each side of its scale
_BAR_DROP = 0.14  # of a cell's height, to leave room for the numbers
_ROOM_FOR_NUMBERS = 0.62  # a cell's width, in inches


def plot_matrix(
    frame: pd.DataFrame,
    *,
    points: Mapping[str, pd.DataFrame] | None = None,
    title: str,
    notes: Sequence[str] = (),
    ax: Axes | None = None,
    panels: Sequence[Hashable] = (),
    names: Names = None,
) -> Axes:
    """A matrix of bounds, with confidence whiskers and point estimates laid over.

    Args:
        frame: The tidy frame, with key columns `origin` and `destination`.
        points: A label, and a matrix of point estimates with origins as rows. A frame is
            matched by its labels; an array, or a frame with no labels, by position.
        title: Shown above.
        notes: Shown below.
        ax: Axes to draw on; None makes a new figure.
        panels: Key columns whose values each get a small matrix. With two, the last runs across.
        names: What to call each key column.
    """
    entries = entries_of(frame, [*MATRIX_KEYS, *panels])
    if len({entry.key for entry in entries}) < len(entries):
        raise InputError(
            "The frame holds some cells more than once.",
            f"Name what tells them apart in {keyword('panels')}.",
        )
    matrices = grouped(entries, lambda entry: entry.key[2:])
    check_size(len(matrices), "matrices", most=48)
    down, across = (max(len(distinct(own, at)) for own in matrices.values()) for at in (0, 1))
    check_size(down * across, "cells", most=625)
    origins, destinations = distinct(entries, 0), distinct(entries, 1)
    estimates = {
        label: _aligned(label, matrix, origins, destinations)
        for label, matrix in (points or {}).items()
    }
    values = [end for entry in entries for end in entry.ends]
    values += [value for matrix in estimates.values() for value in matrix.flat]

    if len(matrices) == 1:
        width = max(min(7, 2 + 1.8 * across), 5, 1 + 1.05 * across)
        canvas = Canvas(ax, entries, width, 0.9 + max(0.55, 1.5 / down) * down)
        axes, cell = [canvas.ax], (width - 1) / across
    else:
        columns = min(grid_columns(list(matrices), len(panels) > 1), max(1, 24 // across))
        rows, cell = math.ceil(len(matrices) / columns), 5.8 / (columns * across)
        tall = (0.42 if cell > _ROOM_FOR_NUMBERS else 0.26) * down + 0.45
        margin = 0.055 * min(max(map(len, origins + destinations)), 18)
        canvas = Canvas(ax, entries, 7 + margin / 2, 0.8 + margin + max(tall, 1.2) * rows)
        # Tables with different classes each need their own labels.
        is_alike = len({tuple(entry.key[:2] for entry in own) for own in matrices.values()}) == 1
        axes = canvas.split(len(matrices), columns, shares_y=is_alike)
    write = Writer(entries) if cell > _ROOM_FOR_NUMBERS else None
    ticks = _ticks(values, is_roomy=write is not None)
    for (key, own), drawn in zip(matrices.items(), axes, strict=True):
        _draw_matrix(canvas, drawn, own, estimates, ticks, write, cell)
        if len(matrices) > 1:
            drawn.tick_params(which="both", labelbottom=not is_alike or drawn in axes[-columns:])
            text = textwrap.fill(heading(panels, key, names), 84 // columns) + marks_of(own)
            drawn.set_title(text, size=8, pad=3, **LITERAL)
    return canvas.finish(name_of("destination", names), name_of("origin", names), title, notes)


def _draw_matrix(
    canvas: Canvas,
    ax: Axes,
    entries: list[Entry],
    estimates: Mapping[str, Any],
    ticks: list[float],
    write: Writer | None,
    cell: float,
) -> None:
    """One matrix, with cells `cell` inches wide. Its numbers are left out if `write` is None."""
    origins, destinations = distinct(entries, 0), distinct(entries, 1)
    is_small, drop = ax is not canvas.ax, _BAR_DROP if write else 0

    def place(column: Any, value: Any) -> Any:
        share = (value - ticks[0]) / (ticks[-1] - ticks[0])
        return column + np.clip(_MARGIN + share * (1 - 2 * _MARGIN), 0.05, 0.95) - 0.5

    text: dict[str, Any] = {"ha": "center", "va": "center", **LITERAL}
    for entry in entries:
        row, column = origins.index(entry.key[0]), destinations.index(entry.key[1])
        draw_interval(canvas, ax, entry, row + drop, partial(place, column), 6 if is_small else 9)
        if write and entry.bounds:
            bounds = str(write(entry.bounds, mark=marks_of([entry]))[0])
            ax.text(column, row - 0.2, bounds, fontsize=min(8, 125 * cell / len(bounds)), **text)
        if not entry.bounds:
            ax.text(column, row, entry.status, fontsize=min(8, 14 * cell), style="italic", **text)
    for number, (label, matrix) in enumerate(estimates.items()):
        rows, columns = np.indices(matrix.shape).reshape(2, -1)
        draw_points(canvas, ax, label, number, place(columns, matrix.ravel()), rows + drop)

    right, bottom = len(destinations) - 0.5, len(origins) - 0.5
    guides = [place(column, tick) for column in range(len(destinations)) for tick in ticks]
    ax.set(xlim=(-0.5, right), ylim=(bottom, -0.5))
    ax.spines[:].set(visible=True, color="0.4")
    ax.vlines(np.arange(0.5, right), -0.5, bottom, color="0.4", linewidth=0.6)
    ax.hlines(np.arange(0.5, bottom), -0.5, right, color="0.4", linewidth=0.6)
    ax.vlines(guides, -0.5, bottom, color="0.9", linewidth=0.6, zorder=0)
    size = 7 if is_small else 9
    letters = int(125 * cell / size)
    is_upright = any(len(word) > letters for name in destinations for word in name.split())
    names = [textwrap.fill(name, 18 if is_upright else letters) for name in destinations]
    ax.set_xticks(range(len(names)), names, fontsize=size, rotation=90 * is_upright, **LITERAL)
    names = [textwrap.fill(name, 18) for name in origins]
    ax.set_yticks(range(len(origins)), names, fontsize=size, **LITERAL)
    ax.xaxis.remove_overlapping_locs = False  # type: ignore[misc, unused-ignore]
    scale = [f"{tick:g}" if write or tick in (ticks[0], ticks[-1]) else "" for tick in ticks]
    others = scale if write else [""] * len(scale)
    ax.set_xticks(guides, scale + others * (len(destinations) - 1), minor=True)
    ax.tick_params(axis="both", which="major", length=0)
    ax.tick_params(axis="x", which="major", pad=13 if is_small else 16)
    ax.tick_params(axis="x", which="minor", labelsize=size - 2, colors="0.3", pad=2)


def _ticks(values: list[float], *, is_roomy: bool) -> list[float]:
    """Round values that span the data: the ends of a cell's scale, and its middle if short."""
    data = Scale.around([0.0, *values], margin=0)
    size = max(-data.low, data.high) or 1.0
    if is_roomy and data.low > -1e-6 and 0.5 < data.high < 1 + 1e-6:
        return [0, 0.5, 1]
    step = 10.0 ** math.floor(math.log10(size))
    low = step * math.floor(data.low / step + 1e-6)
    high = max(step * math.ceil(data.high / step - 1e-6), low + step)
    return [low, (low + high) / 2, high] if 0.1 <= size < 1000 else [low, high]


def _aligned(label: str, matrix: Any, origins: list[str], destinations: list[str]) -> Any:
    table = pd.DataFrame(matrix)
    unlabelled = all(map(is_unlabelled, table.axes))
    table = table.set_axis(labels(table.index)).set_axis(labels(table.columns), axis="columns")
    fits = table.shape == (len(origins), len(destinations))
    # Classes may be called 0, 1, …, as the rows of a frame with no labels are.
    by_label = isinstance(matrix, pd.DataFrame) and (fits or not unlabelled)
    if by_label and set(origins) <= set(table.index) and set(destinations) <= set(table.columns):
        return table.loc[origins, destinations].to_numpy(dtype=float)
    if unlabelled and fits:
        return table.to_numpy(dtype=float)
    raise InputError(
        f"points[{label!r}] does not match the bounds.",
        f"Pass a matrix with rows {origins} and columns {destinations}.",
    )
