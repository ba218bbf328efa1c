"""Earnings mobility in the United States and Germany, 1985 to 1990."""

from __future__ import annotations

import dataclasses

from .._base import check
from ..transition import Table

_SOURCE = (
    "Source: Formby, Smith and Zheng (2004), Journal of Econometrics 120, 181–205, section {}."
)
_SECTIONS = {"quantile": "5.1", "size": "5.2"}
_MATRICES = {
    ("us", "quantile"): (
        (0.500, 0.275, 0.141, 0.058, 0.026),
        (0.311, 0.377, 0.197, 0.080, 0.035),
        (0.111, 0.233, 0.411, 0.193, 0.052),
        (0.053, 0.079, 0.199, 0.481, 0.188),
        (0.025, 0.036, 0.052, 0.188, 0.699),
    ),
    ("germany", "quantile"): (
        (0.618, 0.224, 0.094, 0.035, 0.029),
        (0.240, 0.430, 0.190, 0.094, 0.047),
        (0.072, 0.239, 0.401, 0.226, 0.062),
        (0.041, 0.076, 0.262, 0.481, 0.140),
        (0.029, 0.031, 0.053, 0.164, 0.723),
    ),
    ("us", "size"): (
        (0.444, 0.367, 0.154, 0.027, 0.008),
        (0.193, 0.438, 0.300, 0.050, 0.020),
        (0.055, 0.136, 0.550, 0.200, 0.056),
        (0.033, 0.054, 0.218, 0.401, 0.294),
        (0.028, 0.030, 0.040, 0.201, 0.702),
    ),
    ("germany", "size"): (
        (0.515, 0.311, 0.155, 0.014, 0.005),
        (0.165, 0.434, 0.352, 0.037, 0.011),
        (0.041, 0.105, 0.733, 0.110, 0.011),
        (0.033, 0.012, 0.174, 0.637, 0.144),
        (0.021, 0.017, 0.046, 0.201, 0.715),
    ),
}
_SIZE_SHARES = {
    "us": (0.268, 0.261, 0.263, 0.125, 0.082),
    "germany": (0.160, 0.235, 0.429, 0.125, 0.051),
}


def earnings_mobility(country: str, *, classes: str = "quantile", n: int | None = None) -> Table:
    """Individual earnings in 1985 and 1990, as printed in Formby, Smith and Zheng (2004).

    The US table is from the Panel Study of Income Dynamics and the German one from the
    Socio-Economic Panel.

    Args:
        country: `"us"` or `"germany"`, in any letter case.
        classes: `"quantile"` for quintiles, or `"size"` for boundaries at 10, 20, 35 and 50
            thousand 1990 dollars, with German earnings scaled to the US mean.
        n: A sample size, for standard errors. The paper prints none.
    """
    country = country.casefold() if isinstance(country, str) else country
    check.one_of("country", country, _SIZE_SHARES)
    check.one_of("classes", classes, _SECTIONS)
    quintiles = classes == "quantile"
    shares = (0.2,) * 5 if quintiles else _SIZE_SHARES[country]
    table = Table.from_matrix(_MATRICES[country, classes], shares, n=n, fixed_margins=quintiles)
    return dataclasses.replace(table, notes=(_SOURCE.format(_SECTIONS[classes]), *table.notes))
