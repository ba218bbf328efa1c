"""The estimates of both steps, and the families for which they can speak."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base import Floats, InputError, keyword, warn
from ._diagnostics import concerns
from ._first_step import MarginFit, fit_margins
from ._joint import Joint
from ._points import points
from ._sample import Sample, read_sample
from ._second_step import CopulaLikelihood
from ._settings import Settings

_EXTRAPOLATED_SHARE = 0.01


@dataclass(frozen=True)
class Estimates:
    sample: Sample
    margins: tuple[MarginFit, MarginFit]
    copula_parameter: float
    copula_loglik: float
    concerns: tuple[str, ...]
    # A fit at other errors takes a value that they put out of range at its nearer end.
    is_alternative: bool = False

    def joint(self, design: Floats | None = None) -> Joint:
        sample = self.sample
        weights = sample.weights if design is None else np.ones(design.shape[1])
        design = sample.design if design is None else design
        outcome, treatment = (fit.given(design) for fit in self.margins)
        shares = weights / weights.sum()
        return Joint(outcome, treatment, sample.settings.copula, self.copula_parameter, shares)

    def family(self, covariates: Any) -> Floats:
        return self._within_sample(self.sample.coding.one_row(covariates), "covariates")

    def population(self, population: Any) -> Floats | None:
        if population is None:
            return None
        return self._within_sample(self.sample.coding.many_rows(population), "population")

    def _within_sample(self, design: Floats, argument: str) -> Floats:
        if self.is_alternative:
            return design
        for margin in self.margins:
            if margin.error and (np.diff(margin.coefficients, axis=0) @ design <= 0).any():
                raise InputError(
                    f"{argument} lies so far from the sample's covariates that the fitted "
                    "quantiles cross.",
                    "Pass values like those of a family in the sample.",
                )
        sample = self.sample
        for term, new, seen in zip(sample.coding.terms, design, sample.design, strict=True):
            if new.min() < seen.min() or new.max() > seen.max():
                warn(
                    f"{argument} takes {term!r} outside the sample's range, {seen.min():g} to "
                    f"{seen.max():g}, so the result is an extrapolation."
                )
        return design

    def at(
        self, treatment: ArrayLike, design: Floats | None, argument: str = "treatment"
    ) -> tuple[Joint, Floats]:
        """The families to average over, and values of the treatment that they can have."""
        joint, at = self.joint(design), points(argument, treatment)
        if self.is_alternative:
            return joint, at
        lowest, highest = joint.treatment.quantiles[[0, -1]]
        shares = np.array(
            [np.average((t <= lowest) | (t >= highest), weights=joint.shares) for t in at.ravel()]
        )
        worst = at.ravel()[shares.argmax()]
        if shares.max() == 1:
            raise InputError(
                keyword(argument, worst)
                + " is not a value that the true treatment takes: the fit puts it between "
                f"{lowest.min():.4g} and {highest.max():.4g}.",
                "Pass a value in there.",
            )
        if shares.max() > _EXTRAPOLATED_SHARE:
            warn(
                f"{keyword(argument, worst)} is outside the fitted range of the true treatment for "
                f"{shares.max():.0%} of families, who are taken to be at the nearer end of it."
            )
        return joint, at


def estimate(frame: Any, settings: Settings, rng: np.random.Generator) -> Estimates:
    sample = read_sample(frame, settings)
    fits = fit_margins(sample, rng)
    parameter, loglik = CopulaLikelihood(sample, fits).maximise()
    return Estimates(sample, fits, parameter, loglik, tuple(concerns(sample, fits, parameter)))
