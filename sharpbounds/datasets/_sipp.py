"""Four-year income transitions in the US Survey of Income and Program Participation."""

from __future__ import annotations

import dataclasses

from .._base import check
from ..transition import Table

_SOURCE = (
    "Source: Millimet, Li and Roychowdhury (2019), Partial Identification of Economic Mobility, "
    "Tables 1 and {}."
)
_HOUSEHOLDS = {"2004-2008": 7_834, "2008-2012": 16_006, "pooled": 23_840}
# The pooled rate is not printed, so it is the two panels' rates weighted by their sizes.
_POOR = {
    "2004-2008": 0.118,
    "2008-2012": 0.126,
    "pooled": (0.118 * 7_834 + 0.126 * 16_006) / 23_840,
}
_POVERTY = {
    "2004-2008": ((0.448, 0.552), (0.061, 0.939)),
    "2008-2012": ((0.462, 0.538), (0.077, 0.923)),
    "pooled": ((0.457, 0.543), (0.072, 0.928)),
}
_TERCILES = {
    "2004-2008": ((0.683, 0.246, 0.071), (0.231, 0.533, 0.236), (0.087, 0.221, 0.692)),
    "2008-2012": ((0.685, 0.242, 0.073), (0.220, 0.538, 0.242), (0.095, 0.220, 0.685)),
    "pooled": ((0.685, 0.245, 0.071), (0.220, 0.538, 0.240), (0.095, 0.217, 0.688)),
}


def sipp_poverty(panel: str = "2004-2008") -> Table:
    """Moves in and out of poverty, from Table 2 of Millimet, Li and Roychowdhury (2019).

    Class 1 is below the poverty line and class 2 above it. The margins are free.

    Args:
        panel: `"2004-2008"`, `"2008-2012"` or `"pooled"`.
    """
    check.one_of("panel", panel, _HOUSEHOLDS)
    shares = (_POOR[panel], 1 - _POOR[panel])
    return _cited(Table.from_matrix(_POVERTY[panel], shares, n=_HOUSEHOLDS[panel]), 2)


def sipp_terciles(panel: str = "2004-2008") -> Table:
    """Moves between income terciles, from Table 5 of Millimet, Li and Roychowdhury (2019).

    Household income is equivalised by the OECD scale. The margins are fixed.

    Args:
        panel: `"2004-2008"`, `"2008-2012"` or `"pooled"`.
    """
    check.one_of("panel", panel, _HOUSEHOLDS)
    table = Table.from_matrix(
        _TERCILES[panel], (1 / 3,) * 3, n=_HOUSEHOLDS[panel], fixed_margins=True
    )
    return _cited(table, 5)


def _cited(table: Table, number: int) -> Table:
    return dataclasses.replace(table, notes=(_SOURCE.format(number), *table.notes))
