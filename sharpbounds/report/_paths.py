"""Bounds along one key, with a series or a panel for each value of the others."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._entries import MATRIX_KEYS, entries_of, grouped, in_order, labels
from ._figure import LITERAL, Canvas, Scale, check_size
from ._keys import Names, heading, name_of, with_infinity
from ._series import MOST_SERIES, draw_band, draw_bars

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_path(
    frame: pd.DataFrame,
    *,
    parameter: Hashable,
    keys: Sequence[Hashable] = (),
    title: str,
    notes: Sequence[str] = (),
    ylabel: str = "",
    ax: Axes | None = None,
    series: Sequence[Hashable] = (),
    bars: bool = False,
    names: Names = None,
) -> Axes:
    """Bounds against a parameter, such as the error rate, or against cohorts or ages.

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
        series: Key columns whose values share a panel, and are named in the legend.
        bars: Draw a bar at each value, as suits separate samples, and not a band.
        names: What to call each key column.
    """
    keys = [key for key in keys if key != parameter and key not in series]
    x, ticks = positions(frame[parameter], discrete=bars)
    canvas, _ = draw_along(frame, x, ticks, series, keys, names, ax, bars=bars)
    distorted = ticks and pd.api.types.is_numeric_dtype(frame[parameter])
    xlabel = name_of(parameter, names) + " (not to scale)" * bool(distorted)
    return canvas.finish(xlabel, ylabel, title, notes)


def draw_along(
    frame: pd.DataFrame,
    x: Any,
    ticks: list[str],
    series: Sequence[Hashable],
    panels: Sequence[Hashable],
    names: Names,
    ax: Axes | None,
    *,
    bars: bool = False,
    also: Sequence[float] = (),
    margin: float = 0.04,
) -> tuple[Canvas, list[tuple[Axes, list[int]]]]:
    """Draw each row at its `x`, on a scale that holds `also`. Give each panel, with its rows."""
    entries, cut = entries_of(with_infinity(frame), [*panels, *series]), len(panels)
    rows = grouped(range(len(entries)), lambda row: entries[row].key[:cut])
    lines = in_order(entry.key[cut:] for entry in entries)
    check_size(len(rows), "panels", most=100)
    check_size(len(lines), "series", most=MOST_SERIES)
    is_matrix = tuple(panels[-2:]) == MATRIX_KEYS
    columns = grid_columns(list(rows), is_matrix or len(panels) == 2)
    # Different targets have different units.
    target = list(panels).index("target") if "target" in panels else None
    units = {panel: "" if target is None else panel[target] for panel in rows}
    if len(rows) == 1:
        canvas = Canvas(ax, entries, 6.5, 3.7)
        axes = [canvas.ax]
    else:
        down = math.ceil(len(rows) / columns)
        height = max(2.8, 0.6 + min(1.7, 7.5 / down) * down)
        canvas = Canvas(ax, entries, max(6.5, 1.5 * columns), height)
        axes = canvas.split(len(rows), columns, shares_y=target is None)
    step = float(np.diff(np.unique(x)).min(initial=np.ptp(x) or 1.0))
    width = min(0.8 / len(lines), 0.3) * step
    extent = (
        Scale.around([*(x - step / 2), *(x + step / 2)], 0) if bars else Scale.around(x, margin)
    )
    scales = {
        unit: Scale.around(
            [*also, *(end for e in entries if units[e.key[:cut]] == unit for end in e.ends)]
        )
        for unit in set(units.values())
    }
    for (panel, own), drawn in zip(rows.items(), axes, strict=True):
        scale = scales[units[panel]]
        for line in dict.fromkeys(entries[row].key[cut:] for row in own):
            chosen = sorted((at for at in own if entries[at].key[cut:] == line), key=x.__getitem__)
            name, number = heading(series, line, names), lines.index(line)
            shared = [entries[row] for row in chosen], scale, name, number
            if bars:
                shift = (number - (len(lines) - 1) / 2) * width
                draw_bars(canvas, drawn, x[chosen] + shift, *shared, 0.8 * width)
            else:
                draw_band(canvas, drawn, x[chosen], *shared)
        drawn.set(xlim=(extent.low, extent.high), ylim=(scale.low, scale.high))
        drawn.ticklabel_format(axis="y", useOffset=False)
        _tick(drawn, x, ticks, 70 if len(rows) == 1 else 84 // columns, bars)
        if len(rows) > 1:
            text = textwrap.fill(heading(panels, panel, names), max(22, 80 // columns))
            drawn.set_title(text, size=8, pad=3, **LITERAL)
    named = tuple(filter(None, (heading(series, line, names) for line in lines)))
    canvas.legend = dict(
        sorted(canvas.legend.items(), key=lambda own: not own[0].startswith(named))
    )
    return canvas, list(zip(axes, rows.values(), strict=True))


def grid_columns(panels: list[tuple[str, ...]], is_crossed: bool) -> int:
    """With two keys crossed, the last runs across."""
    across = len({panel[-1] for panel in panels}) if is_crossed else 0
    if 1 < across <= 7 and len(panels) % across == 0:
        return across
    return min(len(panels), 2 if len(panels) == 4 else 3 if len(panels) < 10 else 5)


def positions(values: pd.Series[Any], *, discrete: bool) -> tuple[Any, list[str]]:
    """Where each value goes on the axis and, if they are evenly spaced, the ticks' names."""
    numeric = pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
    if numeric:
        x = values.to_numpy(dtype=float)
        positive = np.unique(x[x > 0])
        lopsided = len(positive) > 2 and positive[-1] > 8 * np.median(positive)
        if np.isfinite(x).all() and not lopsided:
            return x, []
    codes, levels = pd.factorize(values, sort=numeric, use_na_sentinel=False)
    check_size(len(levels), "labels along an axis", most=200 if discrete else math.inf)
    return codes.astype(float), ["∞" if name == "inf" else name for name in labels(levels)]


def _tick(ax: Axes, x: Any, ticks: list[str], characters: int, bars: bool) -> None:
    places = np.unique(x)
    if not ticks and not (bars and len(places) * (len(f"{places[-1]:g}") + 1) <= characters):
        ax.ticklabel_format(axis="x", useOffset=False)
        return
    names = ticks or labels(places)
    longest = max(len(word) for name in names for word in [*name.split(), ""]) + 1
    is_upright = bars and longest * len(names) > characters
    step = math.ceil(len(names) * (2 if is_upright else longest) / characters)
    shown = range(len(names) - 1, -1, -step)
    room = 24 if is_upright else max(longest, characters * step // len(names))
    texts = [textwrap.fill(names[at], room) for at in shown]
    ax.set_xticks(places[shown], texts, rotation=90 * is_upright, **LITERAL)
