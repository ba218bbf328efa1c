"""Data on one line, in numbers that a reader can type back in."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..cef import Bins, JointBins
from ..transition import Table


def described(data: Table | Bins | JointBins) -> str:
    if isinstance(data, Bins):
        return (
            f"edges {_numbers(data.edges)}, means {_numbers(data.means)}{_law(data.distribution)}"
        )
    if isinstance(data, JointBins):
        return f"joint {_cells(data.joint, data.n)}"
    groups = f" by {', '.join(map(str, data.groups))}" if data.groups else ""
    margins = "fixed" if data.fixed_margins else "free"
    return f"{_cells(data.group_joint, data.n)}{groups}, {margins} margins"


def _cells(shares: Any, n: int | None) -> str:
    counts = shares * (n or 0)
    if n and np.allclose(counts, np.round(counts), rtol=0, atol=1e-6):
        return f"counts {_numbers(np.round(counts))}"
    return f"shares {_numbers(shares)}"


def _numbers(values: Any) -> str:
    return f"[{', '.join(map(_numbers, values))}]" if np.ndim(values) else f"{values:.8g}"


def _law(distribution: Any) -> str:
    if distribution is None or isinstance(distribution, str):
        return f", x {distribution or 'uniform'}"
    if not hasattr(distribution, "dist"):
        return f", x from {distribution}"
    arguments = [*map(_numbers, distribution.args)]
    arguments += [f"{name}={_numbers(value)}" for name, value in distribution.kwds.items()]
    return f", x from {distribution.dist.name}({', '.join(arguments)})"
