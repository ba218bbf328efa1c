"""Signs that an estimate rests on the penalty or on a limit, not on the data."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.stats import chi2, iqr

from ..._base import show
from ..._survey import likely_missing_codes, numeric_column
from ._copulas import FAMILIES
from ._first_step import MarginFit
from ._sample import Sample, Variable

_MOST_DISCRETE_VALUES = 10
_LARGEST_TIE = 0.1
# Of the s.d. to the one that the quartiles imply. A standard lognormal has 2.
_OUTLIER_RATIO = 3.0
# The true correlation scales with one over the root of the reliability, so this moves it by 22%.
_FLAT_RATIO = 1.5
_ADVICE = "Pass outside estimates through error_sd, and report how the results vary with them."


def concerns(
    sample: Sample, fits: tuple[MarginFit, MarginFit], copula: str, parameter: float
) -> Iterator[str]:
    continuous = np.array([len(np.unique(row)) > _MOST_DISCRETE_VALUES for row in sample.design])
    if not continuous.any() and any(fit.plausible_sds for fit in fits):
        yield (
            f"The error is not identified: no covariate is continuous (has over "
            f"{_MOST_DISCRETE_VALUES} values). Add one whose coefficient changes with the "
            f"quantile. {_ADVICE}"
        )
    yield from _missing_codes(sample)
    for variable, fit in zip(sample.variables, fits, strict=True):
        yield from _ties(variable, fit)
        yield from _outliers(variable)
        if not fit.converged:
            yield (
                f"The fit for {variable.label} did not converge. Look for outliers and tied "
                "values, or use fewer covariates, components or segments."
            )
        if fit.plausible_sds is None:
            continue
        if continuous.any() and (p_value := _spread_test(sample, variable, continuous)) > 0.05:
            yield (
                f"The error in {variable.label} may not be identified: no continuous covariate "
                f"clearly changes its spread (p = {p_value:.2f}), so no such coefficient is seen "
                f"to change with the quantile. {_ADVICE}"
            )
        smallest, largest = fit.plausible_sds
        if fit.reliability(smallest) > _FLAT_RATIO * fit.reliability(largest):
            yield (
                f"The likelihood is flat in the error variance of {variable.label}: any s.d. from "
                f"{smallest:.3g} to {largest:.3g} fits, so the error is weakly identified and the "
                f"estimate, {fit.error_sd:.3g}, leans on the smoothing. {_ADVICE}"
            )
    yield from _copula_limit(copula, parameter)


def _missing_codes(sample: Sample) -> Iterator[str]:
    for name in sample.rows.select_dtypes("number").columns:
        if codes := likely_missing_codes(numeric_column(sample.rows, name, "frame")):
            yield (
                f"Column {show(name)} holds {show(codes)}, likely a code for a missing value. "
                "It was kept as a number; to drop it, set it to NaN."
            )


def _outliers(variable: Variable) -> Iterator[str]:
    if _OUTLIER_RATIO * iqr(variable.residuals, scale="normal") < 1:
        farthest = variable.values[np.abs(variable.residuals).argmax()]
        yield (
            f"A few extreme values, such as {farthest:g}, make up most of the variance of "
            f"{variable.label}, and may drive the fit. Check them, or take logs."
        )


def _ties(variable: Variable, fit: MarginFit) -> Iterator[str]:
    values, counts = np.unique(variable.values, return_counts=True)
    share = counts.max() / counts.sum()
    if share > _LARGEST_TIE:
        yield (
            f"{variable.label} is {values[counts.argmax()]:g} in {share:.0%} of rows. The model is "
            "for a continuous variable, and does not allow for heaping, zeros or top codes."
        )
    elif fit.margin.error is not None and np.mean(np.repeat(counts > 1, counts)) > 0.5:
        step = np.median(np.repeat(np.diff(values), counts[1:]))
        if (narrowest := fit.margin.error.sds.min()) < step / 2:
            yield (
                f"{variable.label} is rounded to steps of about {step:.3g}, and its error has a "
                f"component with s.d. {narrowest:.3g}, which may be fitting the rounding. Use "
                "fewer components, or pass error_sd."
            )


def _spread_test(sample: Sample, variable: Variable, tested: NDArray[np.bool_]) -> float:
    """The p-value of Koenker's test that the tested terms leave the residual variance alone."""
    squares = variable.residuals**2
    others = np.linalg.qr(sample.design[~tested].T)[0]
    left = squares - others @ (others.T @ squares)
    explained = np.sum((sample.basis @ left) ** 2) / max(left @ left, 1e-12)
    return float(chi2.sf(explained, tested.sum()))


def _copula_limit(copula: str, parameter: float) -> Iterator[str]:
    lowest, highest = FAMILIES[copula].limits
    if min(parameter - lowest, highest - parameter) > 1e-4:
        return
    cause = "The true values are almost perfectly dependent, so the errors may be overstated."
    if lowest > 0 and parameter < (lowest + highest) / 2:
        cause = "This family has no negative dependence: try 'gaussian' or 'frank'."
    yield f"The parameter of copula={show(copula)} is at its limit, {parameter:.4g}. {cause}"
