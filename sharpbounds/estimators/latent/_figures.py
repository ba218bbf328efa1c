"""What each class looks like: Figures 1 and 2 of Bavaro and Tullio."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import cycle
from typing import Any

import numpy as np

from ..._base import Floats, InputError, keyword, suggest
from ..._survey import name_key
from ...report import LITERAL, captioned, labels, new_axes
from ._model import Model, Parameters
from ._sample import Categorical, Gaussian

_SIDES = ("Parents", "Children")
_POINTS = 300
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def plot_profiles(model: Model, fitted: Parameters, indicator: Hashable | None, ax: Any) -> Any:
    """One indicator's axes, or a grid of them all with a column for each generation."""
    columns = [each.indicators for each in model.generations]
    places = {each.name: (r, c) for c, side in enumerate(columns) for r, each in enumerate(side)}
    if indicator is not None:
        for name, place in places.items():
            if name_key(name) == name_key(indicator):
                return _panel(new_axes(5.5, 3.8) if ax is None else ax, model, fitted, *place)
        raise InputError(
            keyword("indicator", indicator) + " is not in the model.", suggest(indicator, places)
        )
    if ax is not None:
        raise InputError(keyword("ax") + " holds one indicator.", "Name the one to draw on it.")
    rows = max(map(len, columns))
    grid = new_axes(9, 3.1 * rows, rows, 2, squeeze=False)
    for place, each in np.ndenumerate(grid):
        if place in places.values():
            _panel(each, model, fitted, *place)
        else:
            each.set_axis_off()
    return grid


def _panel(ax: Any, model: Model, fitted: Parameters, position: int, side: int) -> Any:
    generation, profiles = model.generations[side], (fitted.parent, fitted.child)[side]
    shares = fitted.joint.sum(axis=1 - side)
    names = [f"Class {number} ({share:.0%})" for number, share in enumerate(shares, start=1)]
    indicator = generation.indicators[position]
    if isinstance(indicator, Gaussian):
        moments = profiles.means[:, position], profiles.sds[:, position]
        _densities(ax, indicator, model.sample.weights, names, shares, *moments)
    else:
        ends = np.cumsum([len(each.categories) for each in generation.categoricals])
        blocks = np.split(profiles.probabilities, ends, axis=1)
        _bars(ax, indicator, names, blocks[position - len(generation.gaussians)])
    ax.spines[["top", "right"]].set_visible(False)
    y_label = "density" if isinstance(indicator, Gaussian) else "probability"
    return captioned(ax, indicator.name, y_label, _SIDES[side])


def _densities(
    ax: Any,
    indicator: Gaussian,
    weights: Floats,
    names: list[str],
    shares: Floats,
    means: Floats,
    sds: Floats,
) -> None:
    """Each class's normal density times its share, over a histogram of the exact values."""
    seen = ~np.isnan(indicator.values)
    low, high = np.quantile(indicator.values[seen], [0, 0.995])
    edges = np.linspace(low, high if high > low else indicator.values[seen].max(), 41)
    exact = indicator.exact
    mass = np.histogram(indicator.values[exact], edges, weights=weights[exact])[0]
    heights = mass / weights[seen].sum() / np.diff(edges) / indicator.scale
    label = "Data" if (exact == seen).all() else "Data, less the top-coded"
    ax.stairs(
        heights, indicator.centre + indicator.scale * edges, fill=True, color="0.85", label=label
    )
    grid = np.linspace(edges[0], edges[-1], _POINTS)
    for name, share, mean, sd, dashes in zip(names, shares, means, sds, cycle(_DASHES)):
        density = np.exp(-0.5 * ((grid - mean) / sd) ** 2) / (np.sqrt(2 * np.pi) * sd)
        x, y = indicator.centre + indicator.scale * grid, share * density / indicator.scale
        ax.plot(x, y, label=name, color="black", linewidth=1.2, linestyle=dashes)
    ax.legend(frameon=False, fontsize=8)


def _bars(ax: Any, indicator: Categorical, names: list[str], probabilities: Floats) -> None:
    places, width = np.arange(len(indicator.categories)), 0.8 / len(names)
    shades = np.linspace(0.95, 0.15, len(names))
    for number, (name, row, shade) in enumerate(zip(names, probabilities, shades, strict=True)):
        style = {"color": f"{shade:.2f}", "edgecolor": "black", "linewidth": 0.5}
        ax.bar(places - 0.4 + (number + 0.5) * width, row, width, label=name, **style)
    tilt = {"rotation": 45, "ha": "right"} if len(places) > 5 else {}
    ax.set_xticks(places, labels(indicator.categories), **tilt, **LITERAL)
    ax.set(ylim=(0, 1.25), yticks=np.linspace(0, 1, 6))
    ax.legend(frameon=False, fontsize=8, ncols=2, loc="upper center")
