"""Mobility indices of a transition matrix, shared by all the estimators.

Matrices have origins as rows. Rows and shares must sum to one up to a printed table's
rounding, and are used as given. M₁ to M₅ are the symbols in Table 1 of Formby, Smith and
Zheng (2004); A, B₁ and B₂ are those in section 3.3 of Bavaro and Tullio (2021).
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base import Floats, InputError, check, keyword

__all__ = [
    "NAMES",
    "anderson",
    "bartholomew",
    "bartholomew_stay",
    "determinant",
    "eigenvalue",
    "index",
    "shorrocks",
]

NAMES = ("shorrocks", "eigenvalue", "determinant", "bartholomew_stay", "bartholomew", "anderson")
"""The names that `index` accepts."""

_ROUNDING_PER_ENTRY = 0.005
_MOST_ROUNDING = 0.03


def shorrocks(matrix: ArrayLike) -> float:
    """The Prais–Shorrocks index M₁ = (K − trace) / (K − 1) of a square matrix."""
    cells = _square(matrix, "shorrocks")
    return float((len(cells) - np.trace(cells)) / (len(cells) - 1))


def eigenvalue(matrix: ArrayLike) -> float:
    """M₂: one minus the second largest modulus among a square matrix's eigenvalues."""
    moduli = np.sort(np.abs(np.linalg.eigvals(_square(matrix, "eigenvalue"))))
    return float(1 - moduli[-2])


def determinant(matrix: ArrayLike) -> float:
    """M₃: one minus the absolute determinant of a square matrix."""
    return float(1 - abs(np.linalg.det(_square(matrix, "determinant"))))


def bartholomew_stay(matrix: ArrayLike, origin_shares: ArrayLike) -> float:
    """M₄: the share of the population that changes class, times K / (K − 1)."""
    cells = _square(matrix, "bartholomew_stay")
    stayers = _shares(origin_shares, matrix) @ np.diag(cells)
    return float(len(cells) * (1 - stayers) / (len(cells) - 1))


def bartholomew(
    matrix: ArrayLike, origin_shares: ArrayLike, *, distances: ArrayLike | None = None
) -> float:
    """The mean distance moved, divided by the number of destination classes less one.

    Args:
        matrix: A transition matrix, square (M₅) or rectangular (B₁).
        origin_shares: The population's share in each origin class.
        distances: The weight of each move, in the shape of `matrix` (B₂). By default the
            number of class boundaries crossed, |i − j|.
    """
    cells = _stochastic(matrix)
    if distances is None:
        rows, columns = np.indices(cells.shape)
        moved = np.abs(rows - columns).astype(float)
    else:
        moved = check.nonnegative("distances", distances, ndim=2)
        if moved.shape != cells.shape:
            raise InputError(
                f"distances has shape {moved.shape}, but the matrix has shape {cells.shape}.",
                "Pass one distance for each cell.",
            )
    mean_distance = _shares(origin_shares, matrix) @ (cells * moved).sum(axis=1)
    return float(mean_distance / (cells.shape[1] - 1))


def anderson(matrix: ArrayLike) -> float:
    """Anderson's A: one minus the sum of the columns' ranges over the number of origins.

    It is 1 when every origin faces the same odds, and the matrix may be rectangular.
    """
    cells = _stochastic(matrix)
    return float(1 - np.ptp(cells, axis=0).sum() / len(cells))


def index(
    name: str,
    matrix: ArrayLike,
    origin_shares: ArrayLike | None = None,
    *,
    distances: ArrayLike | None = None,
) -> float:
    """The index called `name`.

    Args:
        name: One of `NAMES`.
        matrix: A transition matrix with origins as rows.
        origin_shares: Needed by the two Bartholomew indices.
        distances: For `"bartholomew"` only, the weight of each move.
    """
    check.one_of("name", name, NAMES)
    if distances is not None and name != "bartholomew":
        raise InputError(
            keyword("name", name) + " takes no distances.", "Drop them, or use 'bartholomew'."
        )
    share_free = {f.__name__: f for f in (shorrocks, eigenvalue, determinant, anderson)}
    if name in share_free:
        return share_free[name](matrix)
    if origin_shares is None:
        raise InputError(
            keyword("name", name) + " weights the origins by their size.", "Pass origin_shares."
        )
    if name == "bartholomew_stay":
        return bartholomew_stay(matrix, origin_shares)
    return bartholomew(matrix, origin_shares, distances=distances)


def _stochastic(matrix: ArrayLike) -> Floats:
    cells = check.nonnegative("matrix", matrix, ndim=2)
    if min(cells.shape) < 2:
        raise InputError(
            f"matrix has shape {cells.shape}. A mobility index needs two or more classes a side."
        )
    totals = cells.sum(axis=1)
    worst = int(np.argmax(np.abs(totals - 1)))
    if not _is_one(totals[worst], cells.shape[1]):
        raise InputError(
            f"Row {worst + 1} of matrix sums to {totals[worst]:g}, not 1.",
            "Pass probabilities with origins as rows: divide each row of counts by its total.",
        )
    return cells


def _square(matrix: ArrayLike, name: str) -> Floats:
    cells = _stochastic(matrix)
    if cells.shape[0] != cells.shape[1]:
        raise InputError(
            f"The {name!r} index needs a square matrix, but this one has shape {cells.shape}.",
            "Use 'anderson' or 'bartholomew'.",
        )
    return cells


def _shares(origin_shares: ArrayLike, matrix: ArrayLike) -> Floats:
    # value_counts() sorts by size, so labelled shares are matched to the rows by label.
    if (
        isinstance(origin_shares, pd.Series)
        and isinstance(matrix, pd.DataFrame)
        and set(origin_shares.index) == set(matrix.index)
    ):
        origin_shares = origin_shares.reindex(matrix.index)
    shares = check.nonnegative("origin_shares", origin_shares, ndim=1)
    origins = len(check.array("matrix", matrix))
    if len(shares) != origins:
        raise InputError(
            f"origin_shares has {len(shares)} entries, but the matrix has {origins} rows.",
            "Pass one share for each origin.",
        )
    if not _is_one(shares.sum(), origins):
        raise InputError(f"origin_shares sums to {shares.sum():g}, not 1.", "Divide by the total.")
    return shares


def _is_one(total: float, entries: int) -> bool:
    return abs(total - 1) <= min(_ROUNDING_PER_ENTRY * entries, _MOST_ROUNDING) + 1e-12
