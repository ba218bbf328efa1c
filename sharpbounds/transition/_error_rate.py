"""The misclassification that a model of income and its measurement error implies."""

from __future__ import annotations

import math

import numpy as np

from .._base import Floats, InputError, Ints, Seed, check, keyword, limits


def simulate_error_rate(
    classes: int | None = None,
    *,
    reliability: float,
    poverty_rate: float | None = None,
    mean_error: float = 0.0,
    mean_reversion: float = 1.0,
    persistence: float = 0.9,
    heterogeneity: float = 0.2,
    permanent_share: float = 0.25,
    variance: float = 2.0,
    periods: int = 3,
    households: int = 1_000_000,
    rng: Seed = None,
) -> float:
    """The share of households in the wrong cell of a table: a guide to choosing q.

    This is appendix D of Millimet, Li and Roychowdhury (2019). True log income is a stationary
    AR(1) with a household effect. Reported log income is ρ times that, plus normal noise.

    Args:
        classes: The number of quantile classes, K. It is 3 unless given.
        reliability: R, the variance of true log income over itself plus that of the error.
        poverty_rate: In place of `classes`, the share that reports an income below a poverty
            line. True incomes are held to the same line, so the true rate may differ.
        mean_error: The mean of reported less true log income, which the paper takes as −0.15.
            It moves no one between quantiles, and so matters only with a poverty line.
        mean_reversion: ρ. At 1 the error is classical; the paper takes 0.55 to 0.8.
        persistence: γ, the autoregressive coefficient.
        heterogeneity: κ. The household effect is uniform within this distance of its mean.
        permanent_share: ζ, the share of the noise's variance that is the same in both periods.
        variance: That of true log income.
        periods: Steps from the origin to the destination.
        households: How many to draw. The standard error is about 0.5 / √households at most.
        rng: A seed or a NumPy Generator.

    Examples:
        >>> from sharpbounds import transition as tr
        >>> round(tr.simulate_error_rate(3, reliability=0.95, mean_reversion=0.8, rng=0), 2)
        0.14
    """
    if poverty_rate is not None:
        if classes is not None:
            raise InputError(
                keyword("classes", classes) + f" and {keyword('poverty_rate', poverty_rate)} "
                "both define the classes.",
                "Pass one of them.",
            )
        if check.proportion("poverty_rate", poverty_rate) in (0, 1):
            raise InputError(
                keyword("poverty_rate", poverty_rate) + " leaves one class.",
                "Pass one such as 0.12.",
            )
    mean_error = check.number("mean_error", mean_error)
    classes = check.whole_number("classes", 3 if classes is None else classes, minimum=2)
    limits.at_most(limits.CLASSES, classes, "classes asks for {} classes", "Use fewer.")
    households = check.whole_number("households", households, minimum=classes)
    limits.at_most(limits.DRAWN_VALUES // 2, households, "households is {}", "Draw fewer.")
    periods = check.whole_number("periods", periods, minimum=1)
    permanent_share = check.proportion("permanent_share", permanent_share)
    variance = _positive("variance", check.number("variance", variance))
    slope = _positive("mean_reversion", check.proportion("mean_reversion", mean_reversion))
    reliability = _positive("reliability", check.proportion("reliability", reliability))
    noise = _noise_variance(reliability, slope) * variance
    generator = check.generator(rng)

    true = _true_incomes(persistence, heterogeneity, variance, periods, households, generator)
    reported = slope * true + generator.normal(0, math.sqrt(permanent_share * noise), households)
    reported += generator.normal(0, math.sqrt((1 - permanent_share) * noise), true.shape)
    if poverty_rate is None:
        wrong = [_quantiles(true[t], classes) != _quantiles(reported[t], classes) for t in (0, 1)]
    else:
        line = np.quantile(reported, poverty_rate) + mean_error
        wrong = list((true < line) != (reported + mean_error < line))
    return float(np.mean(wrong[0] | wrong[1]))


def _positive(argument: str, value: float) -> float:
    if value <= 0:
        raise InputError(keyword(argument, value) + " is too small.", "Pass more than 0.")
    return value


def _noise_variance(reliability: float, slope: float) -> float:
    """Equations (D.6) and (D.11), for a true variance of 1."""
    error = 1 / reliability - 1
    if error < (1 - slope) ** 2 - 1e-12:
        raise InputError(
            keyword("mean_reversion", slope)
            + f" alone makes more error than {keyword('reliability', reliability)} allows.",
            f"Pass {keyword('mean_reversion', math.ceil(1000 * (1 - error**0.5)) / 1000)} or more.",
        )
    return max(error - (1 - slope) ** 2, 0)


def _true_incomes(
    persistence: float,
    heterogeneity: float,
    variance: float,
    periods: int,
    households: int,
    rng: np.random.Generator,
) -> Floats:
    """Two periods from the stationary law, so that no burn-in is needed. Their mean is 0."""
    if check.proportion("persistence", persistence) == 1:
        raise InputError(
            keyword("persistence", 1) + " has no stationary distribution.", "Pass less than 1."
        )
    spread = check.number("heterogeneity", heterogeneity, minimum=0) / (1 - persistence)
    transitory = variance - spread**2 / 3
    if transitory < 0:
        most = math.floor(1000 * (1 - persistence) * math.sqrt(3 * variance)) / 1000
        raise InputError(
            keyword("heterogeneity", heterogeneity)
            + f" with {keyword('persistence', persistence)} alone exceeds "
            f"{keyword('variance', variance)}.",
            f"Pass {keyword('heterogeneity', most)} or less.",
        )
    shocks, carried = rng.normal(0, math.sqrt(transitory), (2, households)), persistence**periods
    shocks[1] = carried * shocks[0] + math.sqrt(1 - carried**2) * shocks[1]
    return shocks + rng.uniform(-spread, spread, households)


def _quantiles(incomes: Floats, classes: int) -> Ints:
    return np.searchsorted(np.quantile(incomes, np.arange(1, classes) / classes), incomes)
