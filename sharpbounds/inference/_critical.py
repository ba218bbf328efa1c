"""From draws of the two ends to an interval."""

from __future__ import annotations

import numpy as np
from scipy import special

from .._base import Floats

_OUTWARD = np.array([[-1.0], [1.0]])


def imbens_manski(width: Floats, level: float, freedom: float) -> Floats:
    """The c with F(c + width) − F(−c) = level, for a width in standard errors."""
    low, high = (np.full_like(width, special.stdtrit(freedom, p)) for p in (level, (1 + level) / 2))
    for _ in range(45):
        middle = (low + high) / 2
        short = special.stdtr(freedom, middle + width) - special.stdtr(freedom, -middle) < level
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high


def interval(
    estimate: Floats,
    centre: Floats,
    deviations: Floats,
    *,
    level: float,
    cover: str,
    freedom: float,
) -> tuple[Floats, Floats, Floats]:
    """The interval, the bias-corrected ends and their standard errors.

    `deviations` are draws less `centre`, on the scale of the full sample. Each side starts from
    the outermost of the estimate and its correction: at a kink the estimate is too narrow.
    """
    with np.errstate(invalid="ignore"):
        finite = np.isfinite(deviations).all(axis=0)
        usable = np.where(finite, deviations, 0)
        bias, errors = usable.mean(axis=0), usable.std(axis=0, ddof=1)
        width = (estimate[1] - estimate[0]) / np.maximum(errors.max(axis=0), 1e-300)
        width = np.zeros_like(width) if cover == "set" else np.nan_to_num(width).clip(0, 1e3)
        critical = imbens_manski(width, level, freedom)
        start = np.max([end * _OUTWARD for end in (estimate, centre, centre - bias)], axis=0)
        reach = np.maximum(critical, 0) * errors
        # An end that is unbounded in some draws has no standard error, but has percentiles.
        for end, entry in np.argwhere(~finite & np.isfinite(centre)):
            outward = np.nan_to_num(
                deviations[:, end, entry] * _OUTWARD[end], nan=np.inf, posinf=np.inf, neginf=-np.inf
            )
            share = special.ndtr(critical[entry])
            reach[end, entry] = max(np.quantile(outward, share, method="higher"), 0)
    return (start + reach) * _OUTWARD, estimate - bias, np.where(finite, errors, np.nan)
