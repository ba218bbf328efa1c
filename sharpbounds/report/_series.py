"""One series of bounds along an axis, as a band or as bars. Dashes and hatching tell them apart."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ._entries import Entry
from ._figure import Canvas, Scale
from ._marks import ATTAINED, BOUNDS, INTERVAL
from ._notes import mark_of, marks_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = [(), (5, 2), (1, 1.4), (6, 1.6, 1, 1.6)]
_LINES = [
    {"color": grey, "linewidth": width, "dashes": dashes, "zorder": layer}
    for grey, width, layer in (("0", 1.1, 2.0), ("0.55", 2.0, 1.7))
    for dashes in _DASHES
]
_FILLS = [
    {"facecolor": grey, "hatch": hatch}
    for hatch in (None, "/////", "xxxx")
    for grey in (("0.75", "1", "0.45") if hatch is None else ("1", "0.68", "0.87"))
]
_SHAPES = "os^DvP*X"
_FLAG_HEIGHT = 0.035  # of the axes
MOST_SERIES = len(_LINES)
_STATUS_MARKERS = {
    "refuted": "x",
    "failed": "+",
    "undefined": "1",
    "misfit": "s",
    "not sharp": "d",
    "rejected": "*",
}


def draw_band(
    canvas: Canvas, ax: Axes, x: Any, entries: list[Entry], scale: Scale, name: str, number: int
) -> None:
    """The `number`th band, called `name`. A band with no name is alone, and is filled."""
    bounds, interval, attained = _ends(entries)
    style: dict[str, Any] = _LINES[number] if name else {"color": "0.3", "linewidth": 1}
    fill: dict[str, Any] = {"facecolor": "0", "alpha": 0.06} if name else {"facecolor": "0.8"}
    band = ax.fill_between(x, *scale.clip(bounds).T, linewidth=0, zorder=1, **fill)
    # Few points get markers, so that one between two refuted values still shows.
    edges = ax.plot(
        x, _finite(bounds), marker="o" * (len(x) == len(set(x)) <= 25), markersize=2, **style
    )
    # What is amiss all along is said once, in the legend.
    statuses = [entry.status for entry in entries]
    throughout = len(set(statuses)) == 1 and mark_of(statuses[0])
    marks = marks_of(entries) if throughout else ""
    canvas.legend.setdefault((name or BOUNDS) + marks, edges[0] if name else band)
    if not np.isnan(interval).all():
        if name:
            thin: dict[str, Any] = style | {"linewidth": 0.5}
            ax.plot(x, _finite(interval), **thin)
            (canvas.legend[f"{INTERVAL} (thin)"],) = ax.plot([], color="0", linewidth=0.5)
        else:
            fill = {"facecolor": "0.93", "edgecolor": "0.45", "linewidth": 0.6, "zorder": 0.9}
            canvas.legend[INTERVAL] = ax.fill_between(x, *scale.clip(interval).T, **fill)
    if not np.isnan(attained).all() and not name:
        attained = _finite(np.where(np.isnan(attained), bounds, attained))
        canvas.legend[ATTAINED] = ax.plot(x, attained, dashes=(3, 2), **style)[0]
    # Among several bands, a flag sits on its own.
    own = np.clip((bounds[:, 1] - scale.low) / (scale.high - scale.low), 0, 1) if name else np.nan
    heights = np.where(np.isnan(own), _FLAG_HEIGHT * (number + 1), own)
    _flag(canvas, ax, x, bounds, [] if throughout else statuses, heights)


def draw_bars(
    canvas: Canvas,
    ax: Axes,
    x: Any,
    entries: list[Entry],
    scale: Scale,
    name: str,
    number: int,
    width: float,
) -> None:
    """The `number`th series, with a bar from each lower end to its upper."""
    bounds, interval, _ = _ends(entries)
    low, high = scale.clip(bounds).T
    known = ~np.isnan(low)
    style: dict[str, Any] = {"edgecolor": "0", "linewidth": 0.7, "zorder": 2, **_FILLS[number]}
    bars = ax.bar(x[known], (high - low)[known], width, low[known], **style)
    handle: Any = bars[0] if known.any() else None
    if name and handle:
        # A narrow bound has no room for its fill, so its ends carry the series' shape.
        shape: dict[str, Any] = {"color": "0", "markersize": 3.5, "markeredgewidth": 0.7}
        shape["markerfacecolor"] = "1" if number % 2 else "0"
        handle = handle, ax.plot(x, _finite(bounds), _SHAPES[number], zorder=3, **shape)[0]
    if handle:
        canvas.legend.setdefault(name or BOUNDS, handle)
    if not np.isnan(interval).all():
        whiskers = ax.vlines(x, *scale.clip(interval).T, color="0", linewidth=0.8, zorder=1.9)
        ax.plot(x, _finite(interval), "_", color="0", markersize=4, markeredgewidth=0.8)
        canvas.legend[INTERVAL] = whiskers
    for at, top, entry in zip(x, np.fmax(high, scale.clip(interval)[:, 1]), entries, strict=True):
        if marks := marks_of([entry]):
            ax.annotate(marks, (at, top), (0, 4), textcoords="offset points", ha="center", size=8)
    reasons = ["" if entry.bounds else entry.status for entry in entries]
    _flag(canvas, ax, x, bounds, reasons, _FLAG_HEIGHT)


def _flag(canvas: Canvas, ax: Axes, x: Any, bounds: Any, statuses: list[str], up: Any) -> None:
    """Mark infinite ends at the edges, and any of the `statuses` that is amiss at height `up`."""
    flags = [
        ("Unbounded below", bounds[:, 0] == -np.inf, 0.0, "v"),
        ("Unbounded above", bounds[:, 1] == np.inf, 1.0, "^"),
    ]
    for status, marker in _STATUS_MARKERS.items():
        where = np.array([own == status for own in statuses])
        flags.append((status.capitalize() + mark_of(status), where, up, marker))
    for name, where, height, marker in flags:
        if where.any():
            chosen = np.flatnonzero(where)[:: math.ceil(where.sum() / 50)]
            (canvas.legend[name],) = ax.plot(
                x[chosen],
                np.broadcast_to(height, x.shape)[chosen],
                marker,
                transform=ax.get_xaxis_transform(),
                color="black",
                markersize=4.5,
                fillstyle="none",
                markeredgewidth=0.8,
                clip_on=False,
            )


def _ends(entries: list[Entry]) -> Any:
    """The bounds, the interval and the attained ends, each with one row an entry."""
    pairs = [(entry.bounds, entry.interval, entry.attained) for entry in entries]
    filled = [[pair or (np.nan, np.nan) for pair in own] for own in pairs]
    return np.array(filled, dtype=float).reshape(-1, 3, 2).swapaxes(0, 1)


def _finite(values: Any) -> Any:
    return np.where(np.isfinite(values), values, np.nan)
