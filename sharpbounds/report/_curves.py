"""Plots of bounds as a band along an axis."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._entries import MATRIX_KEYS, Entry, distinct, entries_of, labels, one_line
from ._figure import LITERAL, Canvas, Scale, check_size
from ._marks import ATTAINED, BOUNDS, INTERVAL

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WITNESS_DASHES = [(5, 1.5), (1, 0.6), (5, 1.5, 1, 1.5), (2.5, 2.5), (8, 1.5, 1, 1.5, 1, 1.5)]
_NUMBER = re.compile(r"-?([\d.]+(e[+-]\d+)?|inf)")
_STATUS_MARKERS = {"refuted": "x", "failed": "+", "undefined": "1", "misfit": "s", "not sharp": "d"}


def plot_envelope(
    frame: pd.DataFrame,
    *,
    bins: pd.DataFrame | None = None,
    witnesses: Mapping[str, pd.Series[float]] | None = None,
    title: str,
    notes: Sequence[str] = (),
    xlabel: str = "x",
    ylabel: str = "E(y | x)",
    ax: Axes | None = None,
) -> Axes:
    """The envelope of a conditional expectation function.

    Args:
        frame: The tidy frame, with key column `x`.
        bins: The observed means, in columns `left`, `right` and `mean`.
        witnesses: Functions to draw: a label, and values indexed by x.
        title: Shown above.
        notes: Shown below.
        xlabel: What x measures.
        ylabel: What the values measure.
        ax: Axes to draw on; None makes a new figure.
    """
    check_size(len(frame), "points")
    frame = frame.sort_values("x", kind="stable")
    entries = entries_of(frame, ())
    values = [end for entry in entries for end in entry.ends]
    values += [] if bins is None else list(bins["mean"])
    values += [value for witness in (witnesses or {}).values() for value in witness]
    canvas = Canvas(ax, 6.5, 3.8)
    _draw_band(canvas, canvas.ax, frame["x"].to_numpy(dtype=float), entries, Scale.around(values))
    if bins is not None:
        edges = bins[["left", "right"]].to_numpy(dtype=float)
        # An open-ended bin runs to the edge of the plot.
        left, right = Scale.around([*frame["x"], *edges.flat], margin=0).clip(edges).T
        canvas.ax.hlines(bins["mean"], left, right, color="black", linewidth=1.8)
        (canvas.legend["Bin means"],) = canvas.ax.plot(
            (left + right) / 2, bins["mean"], "o", color="black", markersize=4.5
        )
    for position, (label, witness) in enumerate((witnesses or {}).items()):
        # Witnesses often coincide, so every second one is wide and grey, and lies beneath.
        color, width, layer = ("0.5", 3.0, 1.8) if position % 2 else ("black", 1.2, 2.1)
        (canvas.legend[str(label)],) = canvas.ax.plot(
            witness.index,
            witness.to_numpy(),
            color=color,
            linewidth=width,
            zorder=layer,
            dashes=_WITNESS_DASHES[position % len(_WITNESS_DASHES)],
        )
    canvas.ax.margins(x=0.01)
    canvas.label_axes(xlabel, ylabel)
    return canvas.finish(title, notes)


def plot_path(
    frame: pd.DataFrame,
    *,
    parameter: str,
    keys: Sequence[Hashable] = (),
    title: str,
    notes: Sequence[str] = (),
    ylabel: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Bounds against a parameter, such as the error rate or the curvature limit.

    Refuted values are marked along the bottom. Values that include infinity, or span several
    orders of magnitude, are evenly spaced and each is labelled.

    Args:
        frame: The tidy frame.
        parameter: The column on the horizontal axis.
        keys: The other key columns. Each entry gets a panel of its own.
        title: Shown above.
        notes: Shown below.
        ylabel: What the values measure.
        ax: Axes to draw on; None makes a new figure.
    """
    keys = [key for key in keys if key != parameter]
    entries = entries_of(frame, keys)
    x, tick_names = _positions(frame[parameter])
    names = list(dict.fromkeys(entry.key for entry in entries))
    check_size(len(names), "panels", most=100)
    columns = min(len(names), 2 if len(names) == 4 else 3 if len(names) < 10 else 5)
    if tuple(keys) == MATRIX_KEYS:
        columns = len(distinct(entries, 1))
    rows = math.ceil(len(names) / columns)

    if len(names) == 1:
        canvas = Canvas(ax, 6.5, 3.6)
        panels = [canvas.ax]
    else:
        canvas = Canvas(ax, max(6.5, 1.5 * columns), max(2.8, 0.6 + 1.45 * rows))
        panels = _panels(canvas.ax, len(names), rows, columns)
    scale = Scale.around(end for entry in entries for end in entry.ends)
    for name, panel in zip(names, panels, strict=True):
        chosen = [row for row in np.argsort(x, kind="stable") if entries[row].key == name]
        _draw_band(canvas, panel, x[chosen], [entries[row] for row in chosen], scale)
        extent = Scale.around(x, margin=0.04)
        panel.set_xlim(extent.low, extent.high)
        if tick_names:
            step = math.ceil(len(tick_names) / (12 // min(columns, 3)))
            shown = range(len(tick_names) - 1, -1, -step)
            panel.set_xticks(shown, [tick_names[tick] for tick in shown], **LITERAL)
        if len(names) > 1:
            heading = _heading(keys, name)
            panel.set_title(
                textwrap.fill(heading, max(22, 80 // columns)), size=8, pad=3, **LITERAL
            )
    distorted = tick_names and pd.api.types.is_numeric_dtype(frame[parameter])
    canvas.label_axes(f"{parameter} (not to scale)" if distorted else parameter, ylabel)
    return canvas.finish(title, notes)


def _heading(keys: Sequence[Hashable], values: tuple[str, ...]) -> str:
    """A panel's key. A bare number says nothing, so it follows its column's name."""
    if tuple(keys[-2:]) == MATRIX_KEYS:
        return ", ".join(filter(None, [_heading(keys[:-2], values[:-2]), " → ".join(values[-2:])]))
    return ", ".join(
        f"{one_line(key)} {value}" if key != "key" and _NUMBER.fullmatch(value) else value
        for key, value in zip(keys, values, strict=True)
    )


def _positions(values: pd.Series[Any]) -> tuple[Any, list[str]]:
    """Where each value goes on the axis and, if they are evenly spaced, the ticks' names."""
    numeric = pd.api.types.is_numeric_dtype(values)
    if numeric:
        x = values.to_numpy(dtype=float)
        positive = np.unique(x[x > 0])
        lopsided = len(positive) > 2 and positive[-1] > 8 * np.median(positive)
        if np.isfinite(x).all() and not lopsided:
            return x, []
    codes, levels = pd.factorize(values, sort=numeric, use_na_sentinel=False)
    return codes.astype(float), ["∞" if name == "inf" else name for name in labels(levels)]


def _panels(host: Axes, count: int, rows: int, columns: int) -> list[Axes]:
    """A grid of small axes inside `host`, which keeps only the labels."""
    host.spines[:].set_visible(False)
    host.set(xticks=[], yticks=[])
    host.xaxis.labelpad, host.yaxis.labelpad = 20, 34
    panels = []
    for number in range(count):
        row, column = divmod(number, columns)
        panel = host.inset_axes(
            (
                column / columns,
                1 - (row + 1) / rows,
                0.9 / columns,
                (0.9 if rows == 1 else 0.76) / rows,
            )
        )
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=7, labelleft=column == 0, labelbottom=number + columns >= count)
        panel.yaxis.get_offset_text().set(visible=column == 0, size=7)
        panels.append(panel)
    return panels


def _draw_band(canvas: Canvas, ax: Axes, x: Any, entries: list[Entry], scale: Scale) -> None:
    def ends(field: str) -> Any:
        pairs = [getattr(entry, field) or (np.nan, np.nan) for entry in entries]
        return np.array(pairs, dtype=float).reshape(-1, 2)

    bounds, interval, attained = ends("bounds"), ends("interval"), ends("attained")
    # Few points get markers, so that one between two refuted values still shows.
    few = len(entries) <= 25
    band = ax.fill_between(x, *scale.clip(bounds).T, facecolor="0.8", linewidth=0, zorder=1)
    canvas.legend.setdefault(BOUNDS, band)
    ax.plot(x, _finite(bounds), color="0.3", linewidth=1, marker="o" if few else "", markersize=2)
    if not np.isnan(interval).all():
        style: dict[str, Any] = {"facecolor": "0.93", "edgecolor": "0.45", "linewidth": 0.6}
        canvas.legend[INTERVAL] = ax.fill_between(x, *scale.clip(interval).T, zorder=0.9, **style)
    if not np.isnan(attained).all():
        attained = _finite(np.where(np.isnan(attained), bounds, attained))
        canvas.legend[ATTAINED] = ax.plot(x, attained, color="0.3", linewidth=1, dashes=(3, 2))[0]

    def mark(name: str, where: Any, height: float, marker: str) -> None:
        chosen = x[np.asarray(where, dtype=bool)]
        if len(chosen):
            chosen = chosen[:: math.ceil(len(chosen) / 50)]
            (canvas.legend[name],) = ax.plot(
                chosen,
                np.full(len(chosen), height),
                marker,
                transform=ax.get_xaxis_transform(),
                color="black",
                markersize=4.5,
                fillstyle="none",
                markeredgewidth=0.8,
                clip_on=False,
            )

    mark("Unbounded below", bounds[:, 0] == -np.inf, 0, "v")
    mark("Unbounded above", bounds[:, 1] == np.inf, 1, "^")
    for status, marker in _STATUS_MARKERS.items():
        mark(status.capitalize(), [entry.status == status for entry in entries], 0.035, marker)
    ax.set_ylim(scale.low, scale.high)
    ax.ticklabel_format(axis="y", useOffset=False)


def _finite(values: Any) -> Any:
    return np.where(np.isfinite(values), values, np.nan)
