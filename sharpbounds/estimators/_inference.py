"""Estimates and tests that rest on a normal approximation."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

from .._base import InputError, check, keyword
from ._interval import Interval

ALTERNATIVES = ("two-sided", "greater", "less")


@dataclass(frozen=True)
class IndexEstimate:
    """A mobility index with its standard error.

    Attributes:
        name: The index.
        value: The estimate.
    """

    name: str
    value: float
    _se: float | str  # or the reason why there is none

    @property
    def se(self) -> float:
        """The standard error. Where there is none, an `InputError` says why."""
        if isinstance(self._se, str):
            raise InputError(self._se)
        return self._se

    def conf_int(self, *, level: float = 0.95) -> Interval:
        """The normal confidence interval."""
        margin = normal_critical_value(level) * self.se
        ends = self.value - margin, self.value + margin
        return Interval(self.value, self.se, *ends, level, None, "normal")

    def __repr__(self) -> str:
        se = "no standard error" if isinstance(self._se, str) else f"se {self._se:.4f}"
        return f"IndexEstimate({self.name}: {self.value:.4f}, {se})"


@dataclass(frozen=True)
class ZTest:
    """A test that a mobility index is the same in two populations.

    Attributes:
        name: The index.
        difference: The first population's index minus the second's.
        se: The standard error of the difference.
        statistic: The z statistic, `difference / se`.
        pvalue: Its normal p-value against `alternative`.
        alternative: `"two-sided"`, or that the difference is `"greater"` or `"less"` than 0.
    """

    name: str
    difference: float
    se: float
    statistic: float
    pvalue: float
    alternative: str

    def __repr__(self) -> str:
        return (
            f"ZTest({self.name}: difference {self.difference:.4f}, se {self.se:.4f}, "
            f"z {self.statistic:.3f}, {self.alternative} p {self.pvalue:.4g})"
        )


def z_test(name: str, difference: float, se: float, alternative: str) -> ZTest:
    """Test that `difference` estimates zero."""
    check.one_of("alternative", alternative, ALTERNATIVES)
    if not se > 1e-12:
        raise InputError(
            f"The difference in {keyword('name', name)} has no sampling variance in these data, "
            "so there is no z test.",
            "Use more rows, fewer classes or another index.",
        )
    z = difference / se
    beyond = {"two-sided": abs(z), "greater": z, "less": -z}[alternative]
    tail = math.erfc(beyond / math.sqrt(2)) / 2
    pvalue = 2 * tail if alternative == "two-sided" else tail
    return ZTest(name, difference, se, z, pvalue, alternative)


def tail_probability(level: float) -> float:
    """The probability that a two-sided interval at `level` leaves in each tail."""
    if not 0.5 <= check.proportion("level", level) < 1:
        raise InputError(
            keyword("level", level) + " is not a confidence level from 0.5 up to 1.",
            "For 95%, pass 0.95.",
        )
    return (1 - level) / 2


def normal_critical_value(level: float) -> float:
    """The half-width, in standard errors, of a two-sided interval at `level`."""
    return -NormalDist().inv_cdf(tail_probability(level))
