"""Signs that an estimate rests on the penalty or on a limit, not on the data."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.stats import iqr

from ..._base import Floats, Note, keyword, phrase, show
from ..._survey import likely_missing_codes, numeric_column
from ._copulas import Copula
from ._first_step import MarginFit
from ._no_error import PRICE, score_without_error
from ._sample import Sample, Variable
from ._sizes import MOST_DISCRETE_VALUES

_LARGEST_TIE = 0.1
_FEWEST_CLUSTERS = 30
# Of the s.d. to the one that the quartiles imply. A standard lognormal has 2.
_OUTLIER_RATIO = 3.0
# An additive error of any weight puts more of a skewed income below zero than this.
_MOST_NEGATIVE = 0.005
# Of the s.d. to the mean. Below it, as for log incomes, a logarithm is nearly a straight line.
_LEAST_VARIATION = 0.15


def concerns(sample: Sample, fits: tuple[MarginFit, MarginFit], parameter: float) -> Iterator[str]:
    if any(fit.fitter.sizes and fit.fitter.sizes.spread_p_value is None for fit in fits):
        yield Note(
            f"The error is not identified: no covariate is continuous (has over "
            f"{MOST_DISCRETE_VALUES} values), so none is removed.",
            advice=f"Add one whose coefficient changes with the quantile. {_advice()}",
            essential=True,
        )
    if sample.cluster is not None and (count := sample.cluster.max() + 1) < _FEWEST_CLUSTERS:
        yield f"There are only {count} clusters, so intervals may be too narrow."
    yield from _missing_codes(sample)
    for variable, fit in zip(sample.variables, fits, strict=True):
        yield from _ties(variable, fit)
        yield from _outliers(variable)
        if fit.fitter.given_sd != 0 and _seems_multiplicative(sample, variable, fit):
            yield _about(
                variable,
                "The spread of {} rises with its level. If its error's spread does too, as with a "
                "multiplicative error, this additive model overstates the reliability.",
                "Take logs, which are far less skewed.",
            )
        if not fit.converged:
            yield _about(
                variable,
                "The fit for {} did not converge.",
                "Look for outliers and ties, or use fewer covariates, components or segments.",
            )
        yield from _weak_identification(variable, fit)
    yield from _copula_limit(sample.settings.copula, parameter)


def _about(variable: Variable, fact: str, advice: str = "") -> Note:
    """A note that names the variable where `fact` has braces: in tables, by its column alone."""
    printed = fact.format(variable.name)
    return Note(fact.format(variable.label), advice=advice, essential=True, printed=printed)


def _advice() -> str:
    report = phrase("Report profile_interval")
    return f"{report}, or pass {keyword('error_sd')} from a validation study."


def _weak_identification(variable: Variable, fit: MarginFit) -> Iterator[str]:
    """Tables and figures leave these out, since they give the range of each error anyway."""
    sizes, ends = fit.fitter.sizes, fit.plausible_sds
    if sizes is None or ends is None:
        return
    if not sizes.identified and sizes.spread_p_value is not None:
        yield Note(
            f"The error in {variable.label} may not be identified, so none is removed: no "
            f"continuous covariate clearly changes its spread (p = {sizes.spread_p_value:.2f}).",
            advice="" if sizes.flat else _advice(),
            printed="",
        )
    if sizes.flat:
        taken = f"takes {fit.error_sd:.3g}" if fit.error_sd else "removes none"
        yield Note(
            f"The likelihood is flat in the error variance of {variable.label}: any s.d. from "
            f"{ends[0]:.3g} to {ends[1]:.3g} fits, so the error is weakly identified. The estimate "
            f"{taken}.",
            advice=_advice(),
            printed="",
        )


def _seems_multiplicative(sample: Sample, variable: Variable, fit: MarginFit) -> bool:
    """Whether the variable is a skewed level that logs straighten, and no additive error explains.

    One measurement cannot show whose spread rises with the level, the true value's or the error's.
    """
    values, weights = variable.values, variable.weights
    positive = values > 0
    if np.mean(values < 0) > _MOST_NEGATIVE or positive.mean() < 0.5:
        return False
    if variable.scale < _LEAST_VARIATION * values.mean():
        return False
    roots, terms = np.sqrt(weights[positive]), sample.basis[:, positive]

    def residuals(of: Floats) -> Floats:
        left = of - np.linalg.lstsq((terms * roots).T, of * roots, rcond=None)[0] @ terms
        return np.asarray(left)

    def moment(of: Floats, power: int) -> float:
        return float(np.average(of**power, weights=roots**2))

    logs = np.log(values[positive])
    in_levels, in_logs = residuals(values[positive]), residuals(logs)
    skew, log_skew = (moment(each, 3) / moment(each, 2) ** 1.5 for each in (in_levels, in_logs))
    if skew < 3 * np.sqrt(6 / weights.sum()) or log_skew > skew / 2:
        return False
    if fit.node is None or not positive.all():
        return True
    scale = np.sqrt(moment(in_logs, 2))
    jacobian = weights @ (np.log(variable.scale / scale) - logs)
    return bool(
        score_without_error(in_logs / scale, terms, weights) + jacobian > fit.node.score + PRICE
    )


def _missing_codes(sample: Sample) -> Iterator[str]:
    for name in sample.rows.select_dtypes("number").columns:
        codes = likely_missing_codes(numeric_column(sample.rows, name, "frame"))
        if codes and name not in (sample.settings.weights, sample.settings.cluster):
            yield Note(
                f"Column {show(name)} holds {show(codes)}, likely a code for a missing value.",
                advice="It was kept as a number; to drop it, set it to NaN.",
            )


def _outliers(variable: Variable) -> Iterator[str]:
    if _OUTLIER_RATIO * iqr(variable.residuals, scale="normal") < 1:
        farthest = variable.values[np.abs(variable.residuals).argmax()]
        yield _about(
            variable,
            f"A few extreme values, such as {farthest:g}, make up most of the variance of {{}}, "
            "and may drive the fit.",
            "Check them, or take logs.",
        )


def _ties(variable: Variable, fit: MarginFit) -> Iterator[str]:
    values, counts = np.unique(variable.values, return_counts=True)
    share = counts.max() / counts.sum()
    if share > _LARGEST_TIE:
        yield _about(
            variable,
            f"{{}} is {values[counts.argmax()]:g} in {share:.0%} of rows. The model is "
            "for a continuous variable, and does not allow for heaping, zeros or top codes.",
        )
    elif fit.error is not None and np.mean(np.repeat(counts > 1, counts)) > 0.5:
        step = np.median(np.repeat(np.diff(values), counts[1:]))
        if (narrowest := fit.error.sds.min()) < step / 2:
            yield _about(
                variable,
                f"{{}} is rounded to steps of about {step:.3g}, and its error has a component "
                f"with s.d. {narrowest:.3g}, which may be fitting the rounding.",
                f"Use fewer components, or pass {keyword('error_sd')}.",
            )


def _copula_limit(copula: Copula, parameter: float) -> Iterator[str]:
    lowest, highest = copula.limits
    if min(parameter - lowest, highest - parameter) > 1e-4:
        return
    cause = "The true values are almost perfectly dependent, so the errors may be overstated."
    if lowest > 0 and parameter < (lowest + highest) / 2:
        cause = "This family has no negative dependence: try 'gaussian' or 'frank'."
    yield Note(
        f"The parameter of {keyword('copula', copula.name)} is at its limit, {parameter:.4g}.",
        advice=cause,
        essential=True,
        printed="The copula's parameter is at its limit.",
    )
