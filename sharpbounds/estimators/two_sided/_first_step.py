"""The first step: each variable's true quantiles and its error."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base import Floats, InputError, keyword
from ._distributions import Distributions
from ._exact_margin import nudged_quantile_regressions, quantile_regressions
from ._mixture import Mixture
from ._newton import minimise
from ._profile import ANGLES, Node, Profile
from ._sample import Sample, Variable
from ._sizes import Sizes


@dataclass(frozen=True)
class MarginFit:
    """One variable's estimates, at one size of error.

    Attributes:
        fitter: Makes fits at other sizes.
        angle: The error's size, as in `Profile`.
        parameters: Those of `Objective`.
        node: The fit behind them; None where there is no error.
    """

    fitter: Fitter
    angle: float
    parameters: Floats
    node: Node | None

    @property
    def error_sd(self) -> float:
        return self.fitter.given_sd or float(self.fitter.variable.scale * np.sin(self.angle))

    @property
    def reliability(self) -> float:
        return float(np.cos(self.angle) ** 2)

    def span(self, level: float) -> tuple[float, float]:
        """The smallest and largest angle that fit the data. A given error has no other."""
        ends = self.fitter.sizes.span(level) if self.fitter.sizes else ()
        return min((self.angle, *ends)), max((self.angle, *ends))

    @property
    def plausible_sds(self) -> tuple[float, float] | None:
        """The smallest and largest `error_sd` that fit the data; None if it was given."""
        if self.fitter.sizes is None:
            return None
        smallest, largest = self.span(0.95)
        # The end of the search stands for everything beyond it.
        largest = np.pi / 2 if largest >= ANGLES[-1] else largest
        low, high = self.fitter.variable.scale * np.sin([smallest, largest])
        return float(low), float(high)

    @property
    def converged(self) -> bool:
        sizes = self.fitter.sizes
        return (not self.node or self.node.converged) and (not sizes or sizes.converged)

    @cached_property
    def coefficients(self) -> Floats:
        """Of a quantile regression that is linear between knots: a row a knot, a column a term."""
        variable, sample, knots = self.fitter.variable, self.fitter.sample, self.fitter.knots
        standard = self.parameters[: len(knots) * len(sample.basis)].reshape(len(knots), -1)
        return (variable.mean_coefficients + variable.scale * standard) @ sample.whitening

    @cached_property
    def error(self) -> Mixture | None:
        """None if the variable is taken to be exact."""
        if self.node is None:
            return None
        return Mixture.from_shape(self.node.objective.split(self.parameters)[1], self.error_sd)

    def given(self, design: Floats) -> Distributions:
        # Ordinary quantile regressions, fitted one by one, can cross or tie.
        quantiles, knots = np.sort(self.coefficients @ design, axis=0), self.fitter.knots
        spread = max(1e-7 * self.fitter.variable.scale, 1e-11 * np.abs(quantiles).max())
        return Distributions(knots, quantiles + spread * (knots[:, None] - 0.5))

    def nudged(self, near: Variable) -> MarginFit:
        """The fit to slightly different values and weights, with the same error and penalty."""
        if self.node is None:
            basis, knots = self.fitter.sample.basis, self.fitter.knots
            start = self.parameters.reshape(len(knots), -1)
            moved = nudged_quantile_regressions(start, self.fitter.variable, near, basis, knots)
            return replace(self, parameters=moved.ravel())
        objective = replace(self.node.objective, values=near.residuals, weights=near.weights)
        point, _ = minimise(objective, self.parameters, tolerance=1e-3)
        return replace(self, parameters=point.parameters)


class Fitter:
    """Fits one variable at any size of error.

    Attributes:
        sizes: What the data say about that size; None if it was given.
    """

    def __init__(
        self, sample: Sample, variable: Variable, given_sd: float | None, rng: np.random.Generator
    ) -> None:
        self.sample, self.variable, self.given_sd = sample, variable, given_sd
        self.knots = sample.settings.knots
        self.sizes: Sizes | None = None
        if given_sd is not None:
            self.candidates = np.array([_angle(variable, given_sd)]), np.zeros(1)
        if given_sd != 0:
            self._profile = Profile(sample, variable, rng)
        if given_sd is None:
            self.sizes = Sizes(self._profile, sample, variable)
            self.candidates = self.sizes.candidates()

    def at(self, angle: float) -> MarginFit:
        if angle == 0:
            found = quantile_regressions(self.variable, self.sample.basis, self.knots)
            return MarginFit(self, 0.0, found.ravel(), None)
        node = self._profile.best_fit(angle)
        return MarginFit(self, angle, node.parameters, node)


def fit_margins(sample: Sample, rng: np.random.Generator) -> tuple[MarginFit, MarginFit]:
    """Fit both variables, at the best supported pair of errors that their correlation allows."""
    given_sds = sample.settings.error_sds
    first, second = (
        Fitter(sample, variable, given, rng)
        for variable, given in zip(sample.variables, given_sds, strict=True)
    )
    (rows, row_evidence), (columns, column_evidence) = first.candidates, second.candidates
    evidence = row_evidence[:, None] + column_evidence
    # The errors shrink the true correlation, which is at most one, by the product of the cosines.
    evidence[np.outer(np.cos(rows), np.cos(columns)) < abs(sample.correlation)] = -np.inf
    if evidence.max() == -np.inf:
        size = f"the size in {keyword('error_sd')}" if any(given_sds) else "any size that fits each"
        raise InputError(
            f"{first.variable.label} and {second.variable.label} have a correlation of "
            f"{sample.correlation:.3f} given the covariates, too strong for independent errors of "
            f"{size}.",
            f"Pass smaller errors through {keyword('error_sd')}, or {keyword('error_sd', 0)}.",
        )
    row, column = np.unravel_index(evidence.argmax(), evidence.shape)
    return first.at(float(rows[row])), second.at(float(columns[column]))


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
