"""The first step: each variable's true quantiles and its error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._base import Floats, InputError, keyword
from ._exact_margin import quantile_regressions
from ._margin import Margin
from ._mixture import Mixture
from ._profile import ANGLES, FINE_ANGLES, Profile, Support
from ._sample import Sample, Variable

# An error below this share of the residual s.d. may only be smoothing the spline's corners.
_RESOLUTION = 0.25


@dataclass(frozen=True)
class MarginFit:
    """One variable's estimates.

    Attributes:
        margin: The quantile regression and the error.
        error_sd: The error's standard deviation.
        plausible_sds: The smallest and largest that fit the data; None if it was given.
        converged: Whether the optimiser converged.
    """

    margin: Margin
    error_sd: float
    plausible_sds: tuple[float, float] | None
    converged: bool

    def reliability(self, error_sd: float) -> float:
        """The share of the residual variance that an error of this size leaves as true."""
        return 1 - (error_sd / self.margin.scale) ** 2


def fit_margins(
    sample: Sample,
    knots: Floats,
    components: int,
    given_sds: tuple[float | None, float | None],
    rng: np.random.Generator,
) -> tuple[MarginFit, MarginFit]:
    """Fit both variables, each at the posterior mean size of its error."""
    fitters = [
        _Fitter(sample, variable, knots, components, given, rng)
        for variable, given in zip(sample.variables, given_sds, strict=True)
    ]
    first, second = fitters
    correlation = np.mean(first.variable.residuals * second.variable.residuals)

    # The errors shrink the true correlation by `attenuation`. Under a flat prior on the true one,
    # the observed one is uniform within ± that factor.
    attenuation = np.outer(np.cos(first.angles), np.cos(second.angles))
    weights = first.log_weights[:, None] + second.log_weights - np.log(attenuation)
    weights[attenuation < abs(correlation)] = -np.inf
    if weights.max() == -np.inf:
        raise InputError(
            f"{first.variable.label} and {second.variable.label} have a correlation of "
            f"{correlation:.3f} given the covariates, too strong for independent errors of "
            f"{'the size in error_sd' if any(given_sds) else 'any size that fits each alone'}.",
            f"Pass smaller errors through error_sd, or {keyword('error_sd', 0)}.",
        )
    weights = np.exp(weights - weights.max())
    return (
        first.finish(np.average(first.angles, weights=weights.sum(axis=1))),
        second.finish(np.average(second.angles, weights=weights.sum(axis=0))),
    )


class _Fitter:
    """One variable's fit, paused until the size of its error is chosen.

    Attributes:
        angles: The candidate sizes.
        log_weights: Their posterior, under a flat prior on the reliability.
    """

    def __init__(
        self,
        sample: Sample,
        variable: Variable,
        knots: Floats,
        components: int,
        given_sd: float | None,
        rng: np.random.Generator,
    ) -> None:
        self.variable, self._sample, self._knots, self._given_sd = variable, sample, knots, given_sd
        self._support: Support | None = None
        if given_sd is not None:
            self.angles, self.log_weights = np.array([_angle(variable, given_sd)]), np.zeros(1)
        if given_sd != 0:
            self._profile = Profile(variable.residuals, sample.basis, knots, components, rng)
        if given_sd is None:
            self._support = self._profile.search()
            self.angles = FINE_ANGLES
            self.log_weights = self._support.log_evidence + np.log(np.sin(2 * FINE_ANGLES))

    def finish(self, angle: float) -> MarginFit:
        variable, basis, knots = self.variable, self._sample.basis, self._knots
        if self._given_sd == 0:
            standard = quantile_regressions(variable.residuals, basis, knots)
            return MarginFit(self._margin(standard, None), 0.0, None, True)

        node = self._profile.best_fit(angle)
        standard, shape = np.split(node.parameters, [len(knots) * len(basis)])
        sd = self._given_sd or float(variable.scale * np.sin(angle))
        margin = self._margin(standard.reshape(len(knots), -1), Mixture.from_shape(shape, sd))
        if self._support is None:
            return MarginFit(margin, sd, None, node.converged)

        # The end of the search stands for everything beyond it.
        sds = variable.scale * np.append(np.sin(FINE_ANGLES[:-1]), 1)
        plausible = np.append(sds[self._support.plausible], sd)
        smallest = float(plausible.min()) if plausible.min() > _RESOLUTION * variable.scale else 0.0
        ends = smallest, float(plausible.max())
        return MarginFit(margin, sd, ends, node.converged and self._support.converged)

    def _margin(self, standard: Floats, error: Mixture | None) -> Margin:
        on_basis = self.variable.mean_coefficients + self.variable.scale * standard
        return Margin(self._knots, on_basis @ self._sample.whitening, error, self.variable.scale)


def _angle(variable: Variable, sd: float) -> float:
    smallest, largest = variable.scale * np.sin(ANGLES[[0, -1]])
    if sd != 0 and not smallest <= sd <= largest:
        raise InputError(
            keyword("error_sd", sd)
            + f" is too {'large' if sd > largest else 'small'} to fit for {variable.label}, whose "
            f"s.d. given the covariates is {variable.scale:.4g}.",
            f"Pass 0, or a value between {smallest:.4g} and {largest:.4g}.",
        )
    return float(np.arcsin(sd / variable.scale))
