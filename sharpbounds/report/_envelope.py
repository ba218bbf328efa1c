"""Envelopes of a conditional expectation function, alone or several on one axes."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from ._figure import Canvas, Scale, check_size
from ._keys import Names
from ._notes import by_case
from ._paths import draw_along
from ._series import MOST_SERIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WITNESS_DASHES = [(5, 1.5), (1, 0.6), (5, 1.5, 1, 1.5), (2.5, 2.5), (8, 1.5, 1, 1.5, 1, 1.5)]
_DRAWN = "_sharpbounds_envelopes"


@dataclass
class _Layer:
    """One call's envelope. It stays with its axes, to be drawn again beside the next."""

    frame: pd.DataFrame
    bins: pd.DataFrame | None
    witnesses: Mapping[str, Any]
    label: Sequence[str]
    notes: Sequence[str]
    artists: list[Any] = field(default_factory=list)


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
    label: str | Sequence[str] = (),
    series: Sequence[Hashable] = (),
    panels: Sequence[Hashable] = (),
    names: Names = None,
) -> Axes:
    """The envelope of a conditional expectation function.

    Args:
        frame: The tidy frame, with key column `x`. A repeated x draws a jump.
        bins: The observed means, in columns `left`, `right` and `mean`, and any of the `panels`.
        witnesses: Functions to draw: a label, and values indexed by x.
        title: Shown above.
        notes: Shown below.
        xlabel: What x measures.
        ylabel: What the values measure.
        ax: Axes to draw on; None makes a new figure. Envelopes already there are kept, and each
            is then drawn in its own dashes.
        label: Its name in the legend, once it shares the axes. Given as several phrases, those
            that all the envelopes have are left out.
        series: Key columns whose values share a panel, and are named in the legend.
        panels: Key columns whose values each get a panel.
        names: What to call each key column.
    """
    check_size(len(frame), "points")
    witnesses, layers = witnesses or {}, []
    if not series and not panels:
        phrases = [label] if isinstance(label, str) else label
        layers = [*_lifted(ax), _Layer(frame, bins, witnesses, phrases, notes)]
    if layers[1:]:
        named = dict(zip(_names(layers), layers, strict=True))
        frame = pd.concat([layer.frame.assign(key=name) for name, layer in named.items()])
        series, notes = ["key"], by_case({(name,): layer.notes for name, layer in named.items()})
        witnesses = {name: own for layer in layers for name, own in layer.witnesses.items()}
        is_shared = bins is not None and all(bins.equals(layer.bins) for layer in layers)  # type: ignore[arg-type]
        bins = bins if is_shared else None
    before = [] if ax is None else ax.get_children()
    also = [value for witness in witnesses.values() for value in witness]
    also += [] if bins is None else list(bins["mean"])
    x = frame["x"].to_numpy(dtype=float)
    canvas, drawn = draw_along(frame, x, [], series, panels, names, ax, also=also, margin=0.01)
    if bins is not None:
        keys = [key for key in panels if key in bins]
        for panel, rows in drawn:
            _draw_means(canvas, panel, bins.merge(frame.iloc[rows[:1]][keys]) if keys else bins, x)
    for position, (name, witness) in enumerate(witnesses.items()):
        # Witnesses often coincide, so every second one is wide and grey, and lies beneath.
        color, width, depth = ("0.5", 3.0, 1.8) if position % 2 else ("black", 1.2, 2.1)
        (canvas.legend[str(name)],) = canvas.ax.plot(
            witness.index,
            witness.to_numpy(),
            color=color,
            linewidth=width,
            zorder=depth,
            dashes=_WITNESS_DASHES[position % len(_WITNESS_DASHES)],
        )
    result = canvas.finish(xlabel, ylabel, title, notes)
    if layers:
        own = [*result.lines, *result.collections, *result.texts]
        layers[-1].artists = [artist for artist in own if artist not in before]
        setattr(result, _DRAWN, layers)
    return result


def _lifted(ax: Axes | None) -> list[_Layer]:
    """The envelopes on `ax`, taken off it."""
    layers: list[_Layer] = getattr(ax, _DRAWN, [])
    artists = (
        [own for own in layers[-1].artists if own in ax.get_children()] if ax and layers else []
    )
    if artists:
        check_size(len(layers) + 1, "series", most=MOST_SERIES)
    for artist in artists:
        artist.remove()
    return layers if artists else []


def _names(layers: list[_Layer]) -> list[str]:
    shared = set.intersection(*(set(layer.label) for layer in layers))
    names = [
        ", ".join(text for text in layer.label if text and text not in shared)
        or ("no further restriction" if shared else "no restriction")
        for layer in layers
    ]
    if len(set(names)) == 1:
        return [f"Envelope {number + 1}" for number in range(len(names))]
    return [name + f" ({at + 1})" * (names.count(name) > 1) for at, name in enumerate(names)]


def _draw_means(canvas: Canvas, ax: Axes, bins: pd.DataFrame, x: Any) -> None:
    edges = bins[["left", "right"]].to_numpy(dtype=float)
    # An open-ended bin runs to the edge of the plot.
    left, right = Scale.around([*x, *edges.flat], margin=0).clip(edges).T
    shown = Scale.around([*x, *left, *right], margin=0.01)
    ax.set_xlim(shown.low, shown.high)
    size = 1 if ax is canvas.ax else 0.6
    ax.hlines(bins["mean"], left, right, color="black", linewidth=1.5 * size)
    (canvas.legend["Bin means"],) = ax.plot(
        (left + right) / 2, bins["mean"], "o", color="black", markersize=4.5 * size
    )
