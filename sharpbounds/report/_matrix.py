"""A matrix of intervals, every cell on the same scale."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base import InputError
from ._entries import MATRIX_KEYS, distinct, entries_of, is_unlabelled, labels, number_writer
from ._figure import LITERAL, Canvas, Scale, check_size
from ._marks import draw_interval, draw_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 0.12  # of a cell's width, on each side of its scale
_BAR_DROP = 0.14  # of a cell's height, to leave room for the numbers


def plot_matrix(
    frame: pd.DataFrame,
    *,
    points: Mapping[str, pd.DataFrame] | None = None,
    title: str,
    notes: Sequence[str] = (),
    ax: Axes | None = None,
) -> Axes:
    """A matrix of bounds, with confidence whiskers and point estimates laid over.

    Args:
        frame: The tidy frame, with key columns `origin` and `destination`.
        points: A label, and a matrix of point estimates with origins as rows. A frame is
            matched by its labels; an array, or a frame with no labels, by position.
        title: Shown above.
        notes: Shown below.
        ax: Axes to draw on; None makes a new figure.
    """
    entries = entries_of(frame, MATRIX_KEYS)
    origins, destinations = distinct(entries, 0), distinct(entries, 1)
    check_size(len(origins) * len(destinations), "cells", most=625)
    if len({entry.key for entry in entries}) < len(entries):
        raise InputError("The frame holds some cells more than once.", "Pass one matrix at a time.")
    estimates = {
        label: _aligned(label, matrix, origins, destinations)
        for label, matrix in (points or {}).items()
    }
    values = [end for entry in entries for end in entry.ends]
    ticks = _ticks(values + [value for matrix in estimates.values() for value in matrix.flat])

    def place(column: Any, value: Any) -> Any:
        share = (value - ticks[0]) / (ticks[-1] - ticks[0])
        return column + np.clip(_MARGIN + share * (1 - 2 * _MARGIN), 0.05, 0.95) - 0.5

    width = max(min(7, 2 + 1.8 * len(destinations)), 5, 1 + 1.05 * len(destinations))
    canvas = Canvas(ax, width, 0.9 + max(0.55, 1.5 / len(origins)) * len(origins))
    write = number_writer(entries, None)
    for entry in entries:
        row, column = origins.index(entry.key[0]), destinations.index(entry.key[1])
        draw_interval(canvas, entry, row + _BAR_DROP, partial(place, column), thickness=9)
        text = {"ha": "center", "va": "center", **LITERAL}
        if entry.bounds:
            bounds = f"[{write(entry.bounds[0])}, {write(entry.bounds[1])}]"
            canvas.ax.text(column, row - 0.2, bounds, fontsize=min(8, 130 / len(bounds)), **text)
        if entry.status != "ok":
            drop, size = (0.37, 6) if entry.bounds else (0, 8)
            canvas.ax.text(column, row + drop, entry.status, fontsize=size, style="italic", **text)
    for number, (label, matrix) in enumerate(estimates.items()):
        rows, columns = np.indices(matrix.shape).reshape(2, -1)
        draw_points(canvas, label, number, place(columns, matrix.ravel()), rows + _BAR_DROP)

    guides = [place(column, tick) for column in range(len(destinations)) for tick in ticks]
    _draw_grid(canvas.ax, origins, destinations, guides, ticks)
    canvas.label_axes("destination", "origin")
    return canvas.finish(title, notes)


def _draw_grid(
    ax: Axes, origins: list[str], destinations: list[str], guides: list[float], ticks: list[float]
) -> None:
    right, bottom = len(destinations) - 0.5, len(origins) - 0.5
    ax.set(xlim=(-0.5, right), ylim=(bottom, -0.5))
    ax.spines[:].set(visible=True, color="0.4")
    ax.vlines(np.arange(0.5, right), -0.5, bottom, color="0.4", linewidth=0.6)
    ax.hlines(np.arange(0.5, bottom), -0.5, right, color="0.4", linewidth=0.6)
    ax.vlines(guides, -0.5, bottom, color="0.9", linewidth=0.6, zorder=0)
    names = [textwrap.fill(name, max(12, 50 // len(destinations))) for name in destinations]
    ax.set_xticks(range(len(destinations)), names, fontsize=9, **LITERAL)
    names = [textwrap.fill(name, 18) for name in origins]
    ax.set_yticks(range(len(origins)), names, fontsize=9, **LITERAL)
    ax.xaxis.remove_overlapping_locs = False  # type: ignore[misc, unused-ignore]
    ax.set_xticks(guides, [f"{tick:g}" for tick in ticks] * len(destinations), minor=True)
    ax.tick_params(axis="both", which="major", length=0)
    ax.tick_params(axis="x", which="major", pad=16)
    ax.tick_params(axis="x", which="minor", labelsize=6.5, colors="0.3", pad=2)


def _ticks(values: list[float]) -> list[float]:
    """Round values that span the data: the ends of a cell's scale, and its middle if short."""
    data = Scale.around([0.0, *values], margin=0)
    size = max(-data.low, data.high) or 1.0
    if data.low > -1e-6 and 0.5 < data.high < 1 + 1e-6:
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
