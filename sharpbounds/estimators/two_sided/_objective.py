"""The penalised likelihood of one mismeasured variable, at a given error size."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from ..._base import Floats, Ints
from ._density import Density
from ._knots import score_step
from ._mixture import Mixture

# One s.d. of a covariate is expected to move the log spread by about a half, and to change the
# shape by half as much as the shape departs from uniform.
_SPREAD_PRECISION = 4.0
_COVARIATE_STIFFNESS = 4.0
# Narrower segments than this, in residual standard deviations, lose the derivatives' digits.
NARROWEST = 1e-8


@dataclass(frozen=True)
class Smoothness:
    """A penalty, read as a prior: the log slope of the quantiles wanders around a reference.

    Attributes:
        normal: Whether the reference is a normal distribution. If not it is a uniform, whose
            quantiles are a straight line.
        roughness: The variance of the change in log slope over one normal score.
        drift: The variance of a steady trend in the log slope, which turns a normal lognormal.
    """

    normal: bool
    roughness: float
    drift: float = 0.0

    def reference_widths(self, knots: Floats) -> Floats:
        """The reference's gaps between quantiles, up to scale."""
        return np.ones(len(knots) - 1) if self.normal else np.diff(knots)


@dataclass(frozen=True)
class Curvature:
    """What Newton's method and the Laplace approximation need at one point.

    Attributes:
        gradient: Of the objective.
        hessian: Of the objective.
        information: The sum of the outer products of the observations' scores.
        prior: The positive semidefinite (Gauss–Newton) part of the penalty's Hessian.
    """

    gradient: Floats
    hessian: Floats
    information: Floats
    prior: Floats


@dataclass(frozen=True)
class Objective:
    """Minus the log-likelihood, plus a penalty on changes in the log slope of the quantiles.

    The penalty has no units, and is infinite where the quantiles of any observation cross. The
    parameters are the coefficients at each knot, then the shape of the error's mixture.

    Attributes:
        values: Least-squares residuals, with unit variance.
        basis: Orthonormal covariates, one to a row, the first a constant.
        knots: The ranks at which the quantiles may bend.
        error_sd: The error's standard deviation, held fixed.
        smoothness: What the penalty pulls towards, and how hard.
        weights: What each observation counts for.
    """

    values: Floats
    basis: Floats
    knots: Floats
    error_sd: float
    smoothness: Smoothness
    weights: Floats | float = 1.0

    def split(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The coefficients, with one row for each knot, and the error's shape."""
        size = len(self.knots) * len(self.basis)
        return parameters[:size].reshape(len(self.knots), -1), parameters[size:]

    def widths(self, parameters: Floats) -> Floats:
        """The gap between the quantiles at neighbouring knots, for each observation."""
        return np.diff(self.split(parameters)[0], axis=0) @ self.basis

    def longest_step(self, parameters: Floats, direction: Floats) -> float:
        """The share of a step that shrinks no segment by over 90%, nor jolts the error's shape."""
        shrinkage = -(self.widths(direction) / self.widths(parameters)).min() / 0.9
        return float(1 / max(1, shrinkage, np.abs(self.split(direction)[1]).max(initial=0)))

    def at(self, parameters: Floats) -> Point:
        return Point(self, parameters)

    def banded(self, diagonal: Floats, beside: Floats | None = None) -> Floats:
        """Tridiagonal second derivatives in the quantiles, as a matrix in the coefficients."""
        count, terms = len(diagonal), len(self.basis)
        products, position = self._products
        blocks = np.zeros((count, terms, count, terms))
        at = np.arange(count)
        blocks[at, :, at] = (diagonal @ products.T)[:, position]
        if beside is not None:
            off_diagonal = (beside @ products.T)[:, position]
            blocks[at[1:], :, at[:-1]] = blocks[at[:-1], :, at[1:]] = off_diagonal
        return blocks.reshape(count * terms, -1)

    @cached_property
    def _products(self) -> tuple[Floats, Ints]:
        """The product of each pair of terms, and the row that holds each pair."""
        first, second = np.triu_indices(len(self.basis))
        position = np.empty((len(self.basis), len(self.basis)), dtype=np.intp)
        position[first, second] = position[second, first] = np.arange(len(first))
        return self.basis[first] * self.basis[second], position

    @cached_property
    def precisions(self) -> tuple[Floats, Floats]:
        """The penalty's matrices: for the mean log slopes, and for deviations from them."""
        segments = len(self.knots) - 1
        changes = np.diff(np.eye(segments), axis=0)
        step = score_step(segments)
        wander = self.smoothness.roughness * step * np.eye(segments - 1)
        walk, drifting = (
            changes.T @ np.linalg.solve(wander + drift * step**2, changes)
            for drift in (0, self.smoothness.drift)
        )
        shares = np.diff(self.knots)
        return drifting, _COVARIATE_STIFFNESS * walk + _SPREAD_PRECISION * np.outer(shares, shares)


class Point:
    """An objective at one set of parameters.

    Attributes:
        value: The objective; infinite if quantiles cross.
        loglik: The log-likelihood alone.
    """

    def __init__(self, objective: Objective, parameters: Floats) -> None:
        self.objective, self.parameters = objective, parameters
        self.coefficients, self.shape = objective.split(parameters)
        self._widths = objective.widths(parameters)
        if self._widths.min() < NARROWEST:
            self.value, self.loglik = np.inf, -np.inf
            return
        self.error = Mixture.from_shape(self.shape, objective.error_sd)
        quantiles = self.coefficients @ objective.basis
        self._density = Density(objective.values, quantiles, objective.knots, self.error)
        self.loglik = float(np.sum(objective.weights * self._density.log))

        reference = objective.smoothness.reference_widths(objective.knots)
        log_slopes = np.log(self._widths / reference[:, None])
        mean = log_slopes.mean(axis=1, keepdims=True)
        on_mean, on_deviations = objective.precisions
        self._pull = (on_mean @ mean + on_deviations @ (log_slopes - mean)) / len(objective.values)
        penalty = np.vdot(self._pull, log_slopes) + self.shape @ self.shape
        self.value = float(0.5 * penalty - self.loglik)

    @cached_property
    def curvature(self) -> Curvature:
        scores, second = self._likelihood_derivatives()
        pull, prior, bend = self._penalty_derivatives()
        information = (scores / self.objective.weights) @ scores.T
        hessian = information - second + prior + bend
        return Curvature(pull - scores.sum(axis=1), hessian, information, prior)

    def effective_parameters(self) -> float:
        """How many parameters the data set, once the penalty has had its say."""
        information = self.curvature.information
        total = information + self.curvature.prior + 1e-9 * np.eye(len(information))
        return float(np.trace(np.linalg.solve(total, information)))

    def log_evidence(self) -> float:
        """The Laplace approximation to the likelihood averaged over the penalty's prior.

        Each covariate's effect on location and on spread is maximised, not averaged. Otherwise
        every covariate that leaves the spread alone would count as evidence of error. What
        maximising gains by chance, half the effective number of parameters, is taken off again.
        """
        knots, terms = self.coefficients.shape
        size = len(self.parameters)
        directions = np.zeros((size, 2 * terms))
        profiles = np.column_stack([np.ones(knots), self.coefficients[:, 0]])
        directions[: knots * terms] = np.kron(profiles, np.eye(terms))
        directions[: knots * terms, terms] = self.coefficients.ravel()
        maximised = np.linalg.qr(directions)[0]

        def log_volume(precision: Floats) -> float:
            along = maximised.T @ precision @ maximised
            return float(np.linalg.slogdet(along)[1] - np.linalg.slogdet(precision)[1]) / 2

        # The penalty is flat along some of these; a trace of curvature keeps logs finite.
        information = self.curvature.information
        prior = self.curvature.prior + 1e-3 * maximised @ maximised.T
        expected = information + prior
        seen, total = (maximised.T @ each @ maximised for each in (information, expected))
        chance = float(np.trace(np.linalg.solve(total, seen))) / 2

        # With a small error the outer knots hug the extreme rows. The scores miss that curvature,
        # and would credit the overfit, so take the Hessian's wherever it is the larger.
        ratios, axes = eigh(self.curvature.hessian, expected, check_finite=False)
        duals = expected @ axes
        posterior = (duals * np.maximum(ratios, 1)) @ duals.T
        return -self.value - chance + log_volume(posterior) - log_volume(prior)

    def _likelihood_derivatives(self) -> tuple[Floats, Floats]:
        """Each observation's weighted score, and the sum of second derivatives over densities."""
        basis = self.objective.basis
        found = self._density.derivatives(self.objective.weights, in_error=self.shape.size > 0)
        scores = _by_term(found.by_knot, basis)
        second = self.objective.banded(found.by_knot_twice, found.by_neighbours)
        if not self.shape.size:
            return scores, second
        jacobian, hessians = _shape_derivatives(self.shape, self.objective.error_sd)
        crossed = jacobian @ (found.by_error_and_knot @ basis.T).reshape(jacobian.shape[1], -1)
        in_shape = jacobian @ found.by_error_twice @ jacobian.T + hessians @ found.by_error.sum(1)
        scores = np.vstack([scores, jacobian @ found.by_error])
        return scores, np.block([[second, crossed.T], [crossed, in_shape]])

    def _penalty_derivatives(self) -> tuple[Floats, Floats, Floats]:
        """The penalty's gradient, the Gauss–Newton part of its Hessian, and the rest."""
        basis = self.objective.basis
        terms, n = basis.shape
        on_mean, on_deviations = (
            matrix.repeat(terms, axis=0).repeat(terms, axis=1)
            for matrix in self.objective.precisions
        )
        moves = _by_term(1 / self._widths, basis)
        mean = moves.mean(axis=1)
        prior = on_deviations * (moves @ moves.T) / n
        prior += (on_mean - on_deviations) * np.outer(mean, mean)
        bend = self.objective.banded(-self._pull / self._widths**2)
        pull = ((self._pull / self._widths) @ basis.T).ravel()

        # So far in the segments' widths; now in the knots' coefficients, then the error's shape.
        size = len(self.parameters)
        to_widths = np.eye(len(pull), size, terms) - np.eye(len(pull), size)
        in_shape = np.arange(size) >= self.coefficients.size
        return (
            pull @ to_widths + in_shape * self.parameters,
            to_widths.T @ prior @ to_widths + np.diag(in_shape),
            to_widths.T @ bend @ to_widths,
        )


def _by_term(by_knot: Floats, basis: Floats) -> Floats:
    """Derivatives in each knot's quantile, as derivatives in each of its coefficients."""
    return (by_knot[:, None, :] * basis).reshape(-1, basis.shape[1])


def _shape_derivatives(shape: Floats, sd: float) -> tuple[Floats, Floats]:
    """Central first and second differences of the mixture's parameters in its shape."""
    step = 1e-4
    shifts = step * np.eye(len(shape))
    here = Mixture.from_shape(shape, sd).stacked().ravel()

    def both_sides(shift: Floats) -> Floats:
        return np.array(
            [Mixture.from_shape(shape + s, sd).stacked().ravel() - here for s in (shift, -shift)]
        )

    sides = np.array([both_sides(shift) for shift in shifts])
    along_axes = sides.sum(axis=1)
    hessians = np.empty((len(shape), len(shape), len(here)))
    for i, j in zip(*np.triu_indices(len(shape)), strict=True):
        together = 4 * along_axes[i] if i == j else both_sides(shifts[i] + shifts[j]).sum(axis=0)
        hessians[i, j] = hessians[j, i] = (together - along_axes[i] - along_axes[j]) / (2 * step**2)
    return (sides[:, 0] - sides[:, 1]) / (2 * step), hessians
