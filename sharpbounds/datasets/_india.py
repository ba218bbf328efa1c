"""Fathers' and sons' education in India, by the son's decade of birth."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._base import check

if TYPE_CHECKING:
    from ..cef import JointBins

_SOURCE = (
    "Source: Asher, Novosad and Rafkin (2019), Getting Signal from Interval Data, Table A2. "
    "Its two-digit rows and shares were rescaled to sum to 1."
)
# In percent: the fathers' share, and then their sons' distribution.
_COHORTS = {
    "1950s": (
        (60, 47, 12, 17, 11, 9, 3, 3),
        (12, 10, 18, 22, 19, 16, 9, 6),
        (13, 7, 8, 31, 16, 19, 8, 10),
        (6, 6, 5, 9, 30, 17, 14, 18),
        (5, 3, 2, 4, 12, 37, 11, 30),
        (2, 2, 0, 3, 11, 11, 35, 38),
        (2, 1, 1, 1, 3, 8, 13, 72),
    ),
    "1960s": (
        (57, 41, 12, 16, 14, 9, 4, 4),
        (13, 12, 17, 18, 22, 15, 8, 8),
        (14, 9, 5, 26, 18, 20, 9, 13),
        (6, 6, 4, 9, 29, 21, 13, 19),
        (6, 3, 2, 8, 12, 35, 16, 25),
        (2, 2, 2, 3, 7, 19, 25, 41),
        (2, 1, 1, 2, 3, 9, 11, 73),
    ),
    "1970s": (
        (50, 33, 10, 19, 17, 12, 5, 4),
        (11, 11, 16, 20, 22, 15, 8, 8),
        (15, 8, 6, 24, 23, 18, 11, 11),
        (8, 5, 3, 9, 29, 21, 17, 16),
        (9, 3, 2, 6, 12, 31, 19, 27),
        (3, 1, 1, 2, 8, 17, 29, 42),
        (4, 0, 0, 2, 5, 10, 17, 66),
    ),
    "1980s": (
        (38, 26, 10, 21, 20, 12, 6, 5),
        (11, 8, 17, 19, 24, 15, 9, 8),
        (17, 5, 4, 22, 23, 20, 13, 13),
        (12, 3, 2, 10, 28, 20, 17, 20),
        (11, 2, 1, 5, 13, 23, 24, 32),
        (5, 2, 1, 4, 9, 15, 24, 46),
        (5, 1, 1, 2, 5, 10, 16, 65),
    ),
}


def india_education(cohort: str = "1960s", *, n: int | None = None) -> JointBins:
    """Fathers by sons in seven levels of schooling, from Asher, Novosad and Rafkin (2019).

    The levels are under two years, two to four years, primary, middle, secondary, senior
    secondary and any higher education. The sons' shares are those that the rows imply.
    `bins()` gives the sons' mean ranks, as in the paper's Table 3.

    Args:
        cohort: The sons' decade of birth: `"1950s"`, `"1960s"`, `"1970s"` or `"1980s"`.
        n: A sample size, for intervals. Table A2 prints none.
    """
    from ..cef import JointBins  # The other tables have no need of this family.

    check.one_of("cohort", cohort, _COHORTS)
    printed = np.array(_COHORTS[cohort], dtype=float)
    fathers, sons = printed[:, :1], printed[:, 1:]
    table = JointBins(fathers / fathers.sum() * sons / sons.sum(axis=1, keepdims=True), n=n)
    vars(table)["notes"] = (_SOURCE, *table.notes)
    return table.named("father's education rank", "son's education rank")
