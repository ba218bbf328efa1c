"""A guide to the curvature cap, from data in which x is not binned."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base import Floats, InputError, check, keyword, limits, show

_DEGREE = 3


def estimate_curvature(
    x: ArrayLike, y: ArrayLike, *, knots: int | ArrayLike = 4, weights: ArrayLike | None = None
) -> float:
    """The largest |Y″| of a least-squares cubic spline, in the units that `Curvature` takes.

    Asher, Novosad and Rafkin (2019, section 2.5) fit this to a related outcome whose x is not
    binned, and set their caps at 1.5 to 2 times the result. Noise in y tends to raise it.

    Args:
        x: The conditioning variable, such as an income rank.
        y: The outcome, or its mean at each x.
        knots: How many inner knots to place at quantiles of x's distinct values, or their places.
        weights: A weight for each point.

    Examples:
        >>> import numpy as np
        >>> from sharpbounds import cef
        >>> ranks = np.arange(101)
        >>> round(cef.estimate_curvature(ranks, 30 + 0.004 * ranks**2), 3)
        0.008
    """
    from scipy.interpolate import BSpline

    points, outcomes = check.array("x", x, ndim=1), check.array("y", y, ndim=1)
    mass = np.ones_like(points) if weights is None else check.nonnegative("weights", weights)
    for name, values in (("y", outcomes), ("weights", mass)):
        if values.shape != points.shape:
            raise InputError(
                f"{name} has shape {values.shape}, and x {points.shape}.", "Pass one value a point."
            )
    points, outcomes, mass = (values[mass > 0] for values in (points, outcomes, mass))
    corners = _corners(np.unique(points), knots)
    padded = np.pad(corners, _DEGREE, mode="edge")
    basis: Any = BSpline.design_matrix(points, padded, _DEGREE)
    weighted = basis.T.multiply(mass / mass.sum())
    moments, centred = (weighted @ basis).toarray(), outcomes - outcomes.mean()
    coefficients, _, rank, _ = np.linalg.lstsq(moments, weighted @ centred, rcond=1e-12)
    if rank < len(moments):
        raise InputError(
            f"x has too few distinct values between the knots {show(corners[1:-1])} to fit a "
            "spline.",
            "Pass fewer knots, or move them.",
        )
    # The second derivative is linear between knots, so it peaks at one of them.
    return float(np.abs(BSpline(padded, coefficients, _DEGREE)(corners, nu=2)).max())


def _corners(distinct: Floats, knots: Any) -> Floats:
    """The inner knots, with the ends of x."""
    inner = check.increasing("knots", knots) if np.ndim(knots) else None
    count = check.whole_number("knots", knots) if inner is None else len(inner)
    limits.at_most(limits.BINS, count, "knots asks for {} knots", "Use fewer.")
    if len(distinct) <= count + _DEGREE:
        raise InputError(
            f"x has {len(distinct)} distinct values, and a cubic spline with {count} knots needs "
            f"{count + _DEGREE + 1}.",
            "Pass data that are not binned, or fewer knots.",
        )
    if inner is None:
        return np.quantile(distinct, np.linspace(0, 1, count + 2))
    if ((inner <= distinct[0]) | (inner >= distinct[-1])).any():
        raise InputError(
            keyword("knots", inner)
            + f" must lie strictly between {distinct[0]:g} and {distinct[-1]:g}."
        )
    return np.concatenate([distinct[:1], inner, distinct[-1:]])
