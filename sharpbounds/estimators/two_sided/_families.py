"""The families at which a fit is evaluated, and whether the sample can speak for them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base import Floats, InputError, keyword, warn
from ._copulas import FAMILIES
from ._estimate import Estimates
from ._joint import Joint
from ._points import points

_EXTRAPOLATED_SHARE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Families:
    _estimates: Estimates
    # A fit at other errors takes a value that they put out of range at its nearer end.
    _is_alternative: bool = False

    def _joint(self, design: Floats | None = None) -> Joint:
        sample = self._estimates.sample
        weights = sample.weights if design is None else np.ones(design.shape[1])
        design = sample.design if design is None else design
        outcome, treatment = (fit.margin.given(design) for fit in self._estimates.margins)
        copula = FAMILIES[self._estimates.settings.copula], self._estimates.copula_parameter
        return Joint(outcome, treatment, *copula, weights / weights.sum())

    def _family(self, covariates: Any) -> Floats:
        return self._within_sample(self._estimates.sample.coding.one_row(covariates), "covariates")

    def _population(self, population: Any) -> Floats | None:
        if population is None:
            return None
        design = self._estimates.sample.coding.many_rows(population)
        return self._within_sample(design, "population")

    def _within_sample(self, design: Floats, argument: str) -> Floats:
        if self._is_alternative:
            return design
        sample = self._estimates.sample
        for margin in (fit.margin for fit in self._estimates.margins):
            if margin.error and (np.diff(margin.coefficients, axis=0) @ design <= 0).any():
                raise InputError(
                    f"{argument} lies so far from the sample's covariates that the fitted "
                    "quantiles cross.",
                    "Pass values like those of a family in the sample.",
                )
        for term, new, seen in zip(sample.coding.terms, design, sample.design, strict=True):
            if new.min() < seen.min() or new.max() > seen.max():
                warn(
                    f"{argument} takes {term!r} outside the sample's range, {seen.min():g} to "
                    f"{seen.max():g}, so the result is an extrapolation."
                )
        return design

    def _at(
        self, treatment: ArrayLike, design: Floats | None, argument: str = "treatment"
    ) -> tuple[Joint, Floats]:
        """The families to average over, and values of the treatment that they can have."""
        joint, at = self._joint(design), points(argument, treatment)
        if self._is_alternative:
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
