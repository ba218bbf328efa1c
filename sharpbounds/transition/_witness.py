"""A feasible point, as θ."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._base import Floats, limits
from ..extend import Affine
from .data import Table


def theta_frame(
    table: Table, observed: Affine, flows: Affine | None, point: Floats
) -> pd.DataFrame:
    """Shares of the population, by group and true cell down the side and observed cell across."""
    groups, origins, destinations = table.axes.shape
    cells = origins * destinations
    size = groups * cells
    limits.at_most(
        limits.DRAWN_VALUES, size * cells, "The witness would have {} entries", "Use fewer classes."
    )
    point = np.maximum(point, 0)
    if flows is not None:
        moved = flows(point).reshape(groups, cells, cells)
    else:
        # Any way of carrying the lost mass to the cells that gain will do.
        net = (point[:size] - point[size : 2 * size]).reshape(groups, cells)
        gained, lost = np.maximum(net, 0), np.maximum(-net, 0)
        total = gained.sum(axis=1, keepdims=True)
        moved = (gained / np.where(total > 0, total, 1))[:, :, None] * lost[:, None, :]
    truthful = observed(point).reshape(groups, cells) - moved.sum(axis=1)
    moved[:, np.arange(cells), np.arange(cells)] = np.maximum(truthful, 0)
    theta = moved * table._sample.sum(axis=(1, 2), keepdims=True)
    classes = [list(table.origin_labels), list(table.destination_labels)]
    index = pd.MultiIndex.from_product(
        [*map(list, table.groups.values()), *classes],
        names=[*table.groups, "true_origin", "true_destination"],
    )
    columns = pd.MultiIndex.from_product(classes, names=["observed_origin", "observed_destination"])
    return pd.DataFrame(theta.reshape(size, cells), index=index, columns=columns)
