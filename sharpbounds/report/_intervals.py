"""Plots with one horizontal interval a row."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base import InputError
from ._entries import Entry, entries_of, is_unlabelled, labels
from ._figure import LITERAL, Canvas, Scale, check_size
from ._keys import Names, name_of
from ._layout import Writer
from ._marks import draw_interval, draw_points
from ._notes import marks_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_intervals(
    frame: pd.DataFrame,
    *,
    keys: Sequence[Hashable] = (),
    points: Mapping[str, ArrayLike] | None = None,
    title: str,
    notes: Sequence[str] = (),
    xlabel: str = "",
    ax: Axes | None = None,
    names: Names = None,
) -> Axes:
    """Bounds across cohorts or groups, or a single interval.

    Args:
        frame: The tidy frame.
        keys: Its key columns, which label the rows.
        points: Point estimates to lay over the bounds: a label, and one value a row. A Series
            indexed by the keys is matched by them; anything else, by position.
        title: Shown above.
        notes: Shown below.
        xlabel: What the values measure.
        ax: Axes to draw on; None makes a new figure.
        names: What to call each key column.
    """
    entries = entries_of(frame, keys)
    estimates = {
        label: _aligned(label, values, entries) for label, values in (points or {}).items()
    }
    check_size(len(entries), "intervals", most=200)
    stubs = [textwrap.fill(", ".join(filter(None, entry.key)), 32) for entry in entries]
    least = 0.42 if any(entry.interval for entry in entries) else 0.34
    row_height = max([least, *(0.16 * (stub.count("\n") + 1) + 0.08 for stub in stubs)])
    canvas = Canvas(ax, entries, 7, 0.8 + row_height * len(entries))
    also = [value for values in estimates.values() for value in np.ravel(values)]
    scale = Scale.around([*(end for entry in entries for end in entry.ends), *also])
    write = Writer(entries)
    for row, entry in enumerate(entries):
        draw_interval(canvas, canvas.ax, entry, row, lambda value: float(scale.clip(value)))
        lines = [str(span) for span in write(entry.bounds) + write(entry.interval, "()")]
        if entry.status != "ok":
            lines[1:] = [" ".join([*lines[1:], entry.status + marks_of([entry])])]
        canvas.ax.text(
            1.03,
            row,
            "\n".join(lines),
            transform=canvas.ax.get_yaxis_transform(),
            va="center",
            fontsize=8,
            **LITERAL,
        )
    for number, (label, values) in enumerate(estimates.items()):
        draw_points(canvas, canvas.ax, label, number, values, np.arange(len(entries)))
    canvas.ax.set(xlim=(scale.low, scale.high), ylim=(len(entries) - 0.4, -0.6))
    canvas.ax.set_yticks(range(len(entries)), stubs, fontsize=9, **LITERAL)
    canvas.ax.tick_params(axis="y", length=0, pad=8)
    canvas.ax.ticklabel_format(axis="x", useOffset=False)
    if scale.high - scale.low < 0.01 * abs(scale.high):
        canvas.ax.locator_params(axis="x", nbins=3)  # their labels are long
    canvas.ax.spines["left"].set_visible(False)
    canvas.ax.grid(axis="x", color="0.88", linewidth=0.6)
    canvas.ax.set_axisbelow(True)
    ylabel = ", ".join(filter(None, (name_of(key, names) for key in keys)))
    return canvas.finish(xlabel, ylabel, title, notes)


def plot_narrowing(
    frame: pd.DataFrame,
    *,
    title: str,
    notes: Sequence[str] = (),
    xlabel: str = "",
    ax: Axes | None = None,
) -> Axes:
    """How each added restriction narrows a bound, from the top row down.

    The key column is `restrictions`. The other arguments are those of `plot_intervals`.
    """
    keys = ["restrictions"]
    ax = plot_intervals(frame, keys=keys, title=title, notes=notes, xlabel=xlabel, ax=ax)
    for row, entry in enumerate(entries_of(frame, ())[:-1]):
        if entry.bounds:
            ends = np.clip(entry.bounds, *ax.get_xlim())
            ax.fill_betweenx([row, row + 1], *ends, color="0.93", linewidth=0, zorder=0)
    return ax


def _aligned(label: str, values: ArrayLike, entries: list[Entry]) -> ArrayLike:
    numbers = np.ravel(values).astype(float)
    if isinstance(values, pd.Series) and not is_unlabelled(values.index):
        levels = [labels(values.index.get_level_values(at)) for at in range(values.index.nlevels)]
        by_key = dict(zip(zip(*levels, strict=True), numbers, strict=True))
        absent = [entry.key for entry in entries if entry.key not in by_key]
        if not absent and len(by_key) == len(numbers):
            return [by_key[entry.key] for entry in entries]
        if 0 < len(absent) < len(entries):
            raise InputError(
                f"points[{label!r}] has no value for {', '.join(absent[0])}.", "Add one, or NaN."
            )
    if len(numbers) != len(entries):
        raise InputError(
            f"points[{label!r}] holds {len(numbers)} values for {len(entries)} bounds.",
            "Pass one for each.",
        )
    return numbers
