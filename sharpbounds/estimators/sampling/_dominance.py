"""Tests of the two partial orderings of mobility."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._base import Floats, InputError, Seed, check, keyword, warn
from ...transition import Table
from .._matrix import labelled_matrix
from ._compare import comparable
from ._cone import Cone, chi_bar_pvalue, kodde_palm_bounds
from ._gradients import through_rows
from ._results import SamplingEstimate, checked_shares, refuse_unused

_CRITERIA = ("atkinson-dardanoni", "benabou-ok")
_MOST_CONDITIONS = 400
# Quantile margins that differ by more than this differ because of ties, not rounding.
_SAME_MARGINS = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class DominanceTest:
    """Wald tests of whether the first population is more mobile than the second.

    The evidence is for dominance when equality is rejected and dominance is not.

    Attributes:
        criterion: The ordering.
        difference: The estimated conditions. The first population dominates where none is
            positive. For Atkinson–Dardanoni, its cumulative joint shares less the second's. For
            Bénabou–Ok, the fall in `ratio` from each origin to the next.
        equality_statistic: c₁, for the null of equal mobility against dominance.
        equality_pvalue: Its simulated chi-bar-square p-value.
        dominance_statistic: c₂, for the null of dominance against any alternative.
        dominance_pvalue: Its p-value where every condition binds, the least favourable case.
        conditions: The number of conditions that are free to vary.
        alpha: The significance level of `critical_bounds`.
        critical_bounds: Kodde and Palm's bounds on either statistic's critical value. Below the
            first a null stands, above the second it is rejected, and between them the p-value
            decides.
        expected_incomes: For Bénabou–Ok, each origin's expected income in populations `a` and
            `b`, and the `ratio` of b's to a's. Otherwise None.
    """

    criterion: str
    difference: pd.DataFrame | pd.Series[float]
    equality_statistic: float
    equality_pvalue: float
    dominance_statistic: float
    dominance_pvalue: float
    conditions: int
    alpha: float
    critical_bounds: tuple[float, float]
    expected_incomes: pd.DataFrame | None

    def __repr__(self) -> str:
        lower, upper = self.critical_bounds
        return (
            f"DominanceTest({self.criterion}, {self.conditions} conditions)\n"
            f"Null of equal mobility: c1 {self.equality_statistic:.3f}, "
            f"p {self.equality_pvalue:.4g}\n"
            f"Null that a dominates b: c2 {self.dominance_statistic:.3f}, "
            f"p {self.dominance_pvalue:.4g}\n"
            f"The critical value at {100 * self.alpha:g}% is between {lower:.3f} and {upper:.3f}."
        )


def dominance(
    a: SamplingEstimate | Table,
    b: SamplingEstimate | Table,
    criterion: str,
    *,
    incomes: ArrayLike | None = None,
    origin_shares: ArrayLike | None = None,
    alpha: float = 0.05,
    draws: int = 10_000,
    rng: Seed = None,
) -> DominanceTest:
    """Test whether `a` is more mobile than `b`, from two independent samples.

    Args:
        a: A table or its estimate, with classes from low to high.
        b: The same for the other population.
        criterion: `"atkinson-dardanoni"`: from the same origins, `a` leaves fewer people at or
            below any pair of classes, equation (4). `"benabou-ok"`: expected income in `a`
            over that in `b` falls as the origin rises.
        incomes: For Bénabou–Ok, the income that stands for each destination class.
        origin_shares: For Atkinson–Dardanoni, known shares to apply to both matrices. By default
            they are those of `a`, with their sampling error.
        alpha: The significance level for the critical bounds.
        draws: The number of normal draws behind the p-values.
        rng: A seed or a NumPy Generator.

    Warns:
        DataWarning: If empty cells or unequal quantile classes leave some conditions untested.
    """
    check.one_of("criterion", criterion, _CRITERIA)
    if not 0 < check.number("alpha", alpha) < 0.5:
        raise InputError(
            keyword("alpha", alpha) + " is not a significance level.", "For 5%, pass 0.05."
        )
    draws, random = check.whole_number("draws", draws, minimum=100), check.generator(rng)
    first, second = comparable(a, b)
    for each in (first, second):
        each._require_order(f"criterion={criterion!r}")

    expected = None
    difference: pd.DataFrame | pd.Series[float]
    if criterion == "atkinson-dardanoni":
        refuse_unused("incomes", incomes, criterion)
        difference, tested, covariance = _cumulative_gaps(first, second, origin_shares)
    else:
        refuse_unused("origin_shares", origin_shares, criterion)
        expected, tested, covariance = _ratio_falls(first, second, incomes)
        difference = pd.Series(tested, index=expected.index[:-1], name="difference")

    cone = Cone(covariance)
    inside, outside = cone.statistics(tested)
    if cone.rank < len(tested):
        warn(
            f"Only {cone.rank} of the {len(tested)} conditions vary freely, because of empty cells "
            "or few clusters. The test is of those; with fewer classes it would be more reliable."
        )
    binding = cone.weights(draws, random)
    return DominanceTest(
        criterion=criterion,
        difference=difference,
        equality_statistic=inside,
        equality_pvalue=chi_bar_pvalue(inside, binding[::-1]),
        dominance_statistic=outside,
        dominance_pvalue=chi_bar_pvalue(outside, binding),
        conditions=cone.rank,
        alpha=float(alpha),
        critical_bounds=kodde_palm_bounds(cone.rank, alpha),
        expected_incomes=expected,
    )


def _cumulative_gaps(
    a: SamplingEstimate, b: SamplingEstimate, origin_shares: ArrayLike | None
) -> tuple[pd.DataFrame, Floats, Floats]:
    """Equation (4) as a matrix, the entries that are free to vary, and their covariance."""
    shares = (
        a.origin_shares.to_numpy() if origin_shares is None else checked_shares(origin_shares, a)
    )
    gap = a.matrix.to_numpy() - b.matrix.to_numpy()
    cumulative = (shares[:, None] * gap).cumsum(axis=0).cumsum(axis=1)

    # Rows sum to one, which fixes the last column. Quantile classes fix the last row too.
    cumulative[:, -1] = 0
    origins, destinations = gap.shape
    both_quantile = a.kind == b.kind == "quantile"
    rows, columns = origins - both_quantile, destinations - 1
    if rows * columns > _MOST_CONDITIONS:
        raise InputError(
            f"a has shape {gap.shape}, which makes {rows * columns} conditions; the limit is "
            f"{_MOST_CONDITIONS}.",
            "Use fewer classes.",
        )
    if both_quantile and (unequal := np.abs(cumulative[-1]).max()) > _SAME_MARGINS:
        warn(
            f"The two populations' quantile classes differ in size by up to {unequal:.3f}, so they "
            "are not the same classes. The last row of conditions is left untested."
        )

    below = np.einsum("ki,lj->klij", np.tri(rows, origins), np.tri(columns, destinations))
    below = below.reshape(-1, origins, destinations)
    from_a, from_b = (through_rows(below * shares[:, None], e.joint.to_numpy()) for e in (a, b))
    if origin_shares is None:
        from_a += (below * gap).sum(axis=2, keepdims=True)
    return (
        labelled_matrix(cumulative, a.joint.index, a.joint.columns),
        cumulative[:rows, :columns].ravel(),
        a._covariance_of(from_a) + b._covariance_of(from_b),
    )


def _ratio_falls(
    a: SamplingEstimate, b: SamplingEstimate, incomes: ArrayLike | None
) -> tuple[pd.DataFrame, Floats, Floats]:
    """Expected incomes, the falls in their ratio from one origin to the next, and the covariance.

    The signs are those of section 5.2 and Table 4. Equations (5) and (31) print the reverse.
    """
    origins, destinations = a.joint.shape
    if incomes is None:
        raise InputError(
            keyword("criterion", "benabou-ok") + " compares expected incomes.",
            f"Pass {keyword('incomes')}, one for each of the {destinations} destination classes.",
        )
    levels = check.increasing("incomes", incomes)
    if len(levels) != destinations or levels[0] <= 0:
        raise InputError(
            keyword("incomes", incomes) + " does not fit the table.",
            f"Pass one positive income for each of the {destinations} destination classes.",
        )
    in_a, in_b = (each.matrix.to_numpy() @ levels for each in (a, b))
    ratio = in_b / in_a
    fall = -np.diff(np.eye(origins), axis=0)
    covariance = np.zeros((origins - 1, origins - 1))
    for each, slope in ((a, -ratio / in_a), (b, 1 / in_a)):
        gradients = (fall * slope)[:, :, None] * levels
        covariance += each._covariance_of(through_rows(gradients, each.joint.to_numpy()))
    expected = pd.DataFrame({"a": in_a, "b": in_b, "ratio": ratio}, index=a.joint.index)
    return expected, fall @ ratio, covariance
