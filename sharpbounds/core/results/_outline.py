"""More points on an envelope, so that a figure draws its jumps upright."""

from __future__ import annotations

import dataclasses
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sharpbounds_solvers import Infeasible

from ..._base import Floats, SolverError
from ..solve import Router
from ._arithmetic import folded, leaves

_BESIDE = 1e-4  # how far from an edge its limits are taken, as a share of the range of x
_SMOOTH = 400


def outlined(frame: pd.DataFrame, bounds: Any) -> pd.DataFrame:
    """`frame`, with the limits from each side at every bin edge, and at a restriction's `breaks`.

    Where a formula gives the ends, the curve between is filled in too.
    """
    curves = [leaf for leaf in leaves(bounds) if leaf._entries.axes]
    x = frame["x"].to_numpy(dtype=float)
    edges = np.unique([edge for part in curves for edge in _edges(part)])
    if not all(map(_takes_points, curves)) or frame["lower"].isna().any() or len(x) < 2:
        return frame
    low, high = x.min(), x.max()
    edges = edges[(edges >= low) & (edges <= high)]
    offset = min(np.diff(np.unique([low, *edges, high])).min() / 4, _BESIDE * (high - low))
    before, after = edges[edges > low], edges[edges < high]
    is_quick = bounds.method == "closed_form" and curves == [bounds]
    between = np.linspace(low, high, _SMOOTH * is_quick)
    between = between[np.abs(between[:, None] - edges).min(axis=1, initial=np.inf) > 2 * offset]
    points = np.concatenate([before - offset, after + offset, between])
    try:
        ends = folded(bounds, partial(_ends_at, points)) if len(points) else np.empty((2, 0))
    except (Infeasible, SolverError):
        return frame
    # An interval or a correction keeps the distance from the bounds that it has nearby.
    own, order = np.searchsorted(edges, points), np.argsort(x)
    bins = np.where(np.isin(x, edges), -1, np.searchsorted(edges, x))
    nearest = np.abs(points[:, None] - x).argmin(axis=1)
    extra = frame.iloc[nearest].assign(x=np.concatenate([before, after, between]))
    for end, side in enumerate(("lower", "upper")):
        for name in {side, f"ci_{side}", f"attained_{side}"} & set(frame.columns):
            with np.errstate(invalid="ignore"):
                gap = frame[name].to_numpy(dtype=float) - bounds._solution.valid[end]
            gap = np.where(np.isinf(bounds._solution.valid[end]), 0, gap)
            moved = gap[nearest]
            for number in set(own) & set(bins):
                inside = order[bins[order] == number]
                moved[own == number] = np.interp(points[own == number], x[inside], gap[inside])
            extra[name] = ends[end] + moved
    # Beside an unbounded end the values are huge, and would flatten the rest of the figure.
    known = bounds._solution.valid[np.isfinite(bounds._solution.valid)]
    is_kept = np.full(len(points), True)
    if 0 < known.size < bounds._solution.valid.size:
        room = np.ptp(known) / 2
        is_kept = (np.isinf(ends) | (np.abs(ends - known.min() - room) <= 1.2 * room)).all(axis=0)
    places = np.append(x, points[is_kept])
    return pd.concat([frame, extra[is_kept]]).iloc[np.argsort(places, kind="stable")]


def _edges(bounds: Any) -> list[float]:
    bins = bounds._bin_frame()
    breaks = [x for item in bounds.restrictions for x in getattr(item, "breaks", ())]
    return [*([] if bins is None else [*bins["left"], *bins["right"]]), *breaks]


def _takes_points(bounds: Any) -> bool:
    is_plain = dataclasses.is_dataclass(bounds.target) and not bounds._problem.target._is_rewritten
    return is_plain and hasattr(bounds.target, "points")


def _ends_at(points: Floats, bounds: Any) -> Floats:
    if not bounds._entries.axes:
        return np.asarray(bounds._solution.valid)
    target = dataclasses.replace(bounds.target, points=tuple(points))
    return Router().solve(dataclasses.replace(bounds._problem, target=target)).valid
