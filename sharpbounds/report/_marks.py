"""The marks that stand for an interval or a point estimate. Shape tells them apart, not colour."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from ._entries import Entry
from ._figure import Canvas

BOUNDS, ATTAINED, INTERVAL = "Bounds", "Attained", "Confidence interval"
MARKERS = "oD^svP*"


def draw_interval(
    canvas: Canvas,
    ax: Any,
    entry: Entry,
    y: float,
    place: Callable[[float], float],
    thickness: float = 8,
) -> None:
    """Draw a horizontal bar with whiskers at height `y`; `place` turns a value into an x."""
    bar = {"linewidth": thickness, "solid_capstyle": "butt"}
    layers: list[tuple[str, Any, dict[str, Any], float]] = [
        (BOUNDS, entry.bounds, {**bar, "color": "0.68", "zorder": 2}, thickness),
        (ATTAINED, entry.attained, {**bar, "linewidth": thickness / 2, "color": "0.3"}, 0),
        (INTERVAL, entry.interval, {"linewidth": 0.9, "color": "black", "zorder": 1.9}, 5),
    ]
    for name, pair, style, cap in layers:
        if pair is None:
            continue
        (line,) = ax.plot([place(end) for end in pair], [y, y], **style)
        canvas.legend.setdefault(name, line)
        # Caps keep a point-identified bound, whose bar has no length, in view.
        for end in pair if cap else ():
            marker = "|" if math.isfinite(end) else ">" if end > 0 else "<"
            (tip,) = ax.plot(place(end), y, marker, color="black", markersize=cap, clip_on=False)
            if marker == ">" or (marker == "<" and "Unbounded" not in canvas.legend):
                canvas.legend["Unbounded"] = tip


def draw_points(
    canvas: Canvas, ax: Any, label: object, number: int, x: ArrayLike, y: ArrayLike
) -> None:
    """Draw the `number`th set of point estimates."""
    (canvas.legend[f"{label} " if str(label) in canvas.legend else str(label)],) = ax.plot(
        x,
        y,
        linestyle="none",
        marker=MARKERS[number % len(MARKERS)],
        markersize=4,
        markerfacecolor="black" if number % 2 else "white",
        markeredgecolor="black",
        markeredgewidth=0.9,
        zorder=4,
    )
