"""The rows and columns that a fit uses, checked."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from ..._base import Floats, InputError, Ints, keyword, show
from ..._survey import as_frame, column, combined_codes, numeric_column, weight_column
from ._covariates import Coding
from ._design_effect import design_effect
from ._life_cycle import LifeCycle
from ._settings import Settings

_FEWEST_ROWS = 50
_ROWS_PER_TERM = 10
_COLLINEAR = 1e-7


@dataclass(frozen=True)
class Variable:
    """The outcome or the treatment, with its least-squares fit on the covariates.

    Everything is estimated from `residuals`, which makes results equivariant to units.

    Attributes:
        role: `"outcome"` or `"treatment"`.
        name: Its column.
        life_cycle: How it is rescaled, if it is.
        values: As observed, after any life-cycle rescaling.
        mean_coefficients: Least-squares coefficients on the sample's basis.
        scale: The standard deviation of the least-squares residuals.
        residuals: Those residuals over `scale`.
        weights: The survey weights, scaled to sum to the effective sample size.
    """

    role: str
    name: Hashable
    life_cycle: LifeCycle | None
    values: Floats
    mean_coefficients: Floats
    scale: float
    residuals: Floats
    weights: Floats

    @property
    def label(self) -> str:
        """How messages refer to it."""
        return keyword(self.role, self.name)


@dataclass(frozen=True)
class Sample:
    """Complete rows, ready to fit.

    Attributes:
        settings: What was asked of the fit.
        rows: The columns used, as the user gave them.
        dropped: Rows left out for a missing value or a weight of zero.
        weights: The survey weights, with mean one.
        cluster: A code for each row; None if rows are independent.
        coding: How covariates become terms.
        design: One row for each term, one column for each observation.
        basis: The same terms made orthonormal under the weights, which is `whitening @ design`.
        whitening: See `basis`.
        variables: The outcome and the treatment.
    """

    settings: Settings
    rows: pd.DataFrame
    dropped: int
    weights: Floats
    cluster: Ints | None
    coding: Coding
    design: Floats
    basis: Floats
    whitening: Floats
    variables: tuple[Variable, Variable]

    @property
    def correlation(self) -> float:
        """Of the two observed variables, given the covariates."""
        first, second = self.variables
        return float(np.average(first.residuals * second.residuals, weights=self.weights))

    def reweighted(self, factors: Floats) -> Sample:
        """The sample with each weight multiplied. Basis and scales stay, to compare fits."""
        weights = self.weights * factors

        def moved(old: Variable) -> Variable:
            values = _values(self.rows, old.role, old.name, old.life_cycle, weights)
            residuals = old.residuals + (values - old.values) / old.scale
            return replace(old, values=values, residuals=residuals, weights=old.weights * factors)

        first, second = map(moved, self.variables)
        return replace(self, weights=weights, variables=(first, second))


def covariate_names(covariates: Any) -> list[Hashable]:
    if isinstance(covariates, str | int):
        return [covariates]
    if not isinstance(covariates, Iterable) or isinstance(covariates, pd.DataFrame | set):
        raise InputError(
            keyword("covariates", covariates) + " is not a list.", "Pass a list of columns."
        )
    return list(covariates)


def read_sample(frame: Any, settings: Settings) -> Sample:
    frame, covariates, life_cycles = as_frame(frame), settings.covariates, settings.life_cycles
    named = [("outcome", settings.outcome), ("treatment", settings.treatment)]
    named += [("covariates", name) for name in covariates]
    ages = [("age", cycle.age) for cycle in life_cycles if cycle is not None]
    survey = [("weights", settings.weights), ("cluster", settings.cluster)]
    used = named + ages + [(role, name) for role, name in survey if name is not None]
    found = [column(frame, name, role) for role, name in used]
    _refuse_repeats([(role, each.name) for (role, _), each in zip(named, found, strict=False)])

    # Keyed as the caller spelled them, which may differ from the frame in case or spacing.
    rows = pd.DataFrame({name: each.array for (_, name), each in zip(used, found, strict=True)})
    rows = rows.dropna()
    if settings.weights is not None and len(rows):
        rows = rows[weight_column(rows, settings.weights) > 0]
    rows, dropped = rows.reset_index(drop=True), len(frame) - len(rows)
    coding = Coding(rows, covariates)
    _refuse_few_rows(len(rows), dropped, len(coding.terms))
    mass = np.ones(len(rows)) if settings.weights is None else weight_column(rows, settings.weights)
    weights = mass / mass.mean()
    cluster = None if settings.cluster is None else combined_codes([rows[settings.cluster]])
    if cluster is not None and not cluster.any():
        raise InputError(
            keyword("cluster", settings.cluster) + " has one value, so no variance can be told.",
            "Name a column with many groups.",
        )
    for role, name in named:
        if rows[name].nunique() == 1:
            fix = "Drop it: an intercept is always included." if role == "covariates" else ""
            raise InputError(
                keyword(role, name)
                + f" is constant: it is {show(rows[name].iloc[0])} in every complete row.",
                fix or "Name a column that varies.",
            )

    design = coding.design(rows, "covariates")
    basis, whitening = _orthonormalise(design, weights, coding.terms)
    first, second = (
        _variable(rows, role, name, cycle, basis, weights, cluster)
        for (role, name), cycle in zip(named[:2], life_cycles, strict=True)
    )
    sample = Sample(
        settings, rows, dropped, weights, cluster, coding, design, basis, whitening, (first, second)
    )
    if abs(sample.correlation) > 1 - 1e-12:
        raise InputError(
            f"{first.label} and {second.label} are collinear, given the covariates.",
            "Name two different measurements.",
        )
    return sample


def _refuse_repeats(named: list[tuple[str, Hashable]]) -> None:
    seen: dict[Hashable, str] = {}
    for role, name in named:
        if name in seen:
            raise InputError(
                f"{show(name)} is named twice, in {seen[name]} and in {role}, so the two are "
                "collinear.",
                "Name each column once.",
            )
        seen[name] = role


def _refuse_few_rows(complete: int, dropped: int, terms: int) -> None:
    needed = max(_FEWEST_ROWS, _ROWS_PER_TERM * terms)
    if complete < needed:
        missing = f" ({dropped} more have a missing value)" if dropped else ""
        fix = ", or fewer covariates or categories" if needed > _FEWEST_ROWS else ""
        raise InputError(
            f"frame has too few rows: {complete} are complete{missing}, and a model with {terms} "
            f"terms needs at least {needed}.",
            f"Pass more rows{fix}.",
        )


def _orthonormalise(
    design: Floats, weights: Floats, terms: list[Hashable]
) -> tuple[Floats, Floats]:
    means, sds = np.average(design, axis=1, weights=weights), design.std(axis=1)
    means[0], sds[0] = 0, 1
    standard = (design - means[:, None]) / sds[:, None]
    triangle = np.asarray(np.linalg.qr((standard * np.sqrt(weights / len(weights))).T, mode="r"))
    redundant = np.flatnonzero(np.abs(np.diag(triangle)) < _COLLINEAR)
    if redundant.size:
        at = redundant[0]
        loadings = solve_triangular(triangle[:at, :at], triangle[:at, at])
        others = [terms[i] for i in np.flatnonzero(np.abs(loadings) > 1e-5)]
        raise InputError(
            f"covariates are collinear: {show(terms[at])} is a linear combination of a constant "
            f"and {show(others, 200)}.",
            "Drop one of them.",
        )
    rotation = np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None]).T
    standardising = np.diag(1 / sds)
    standardising[:, 0] -= means / sds
    return rotation @ standard, rotation @ standardising


def _values(
    rows: pd.DataFrame, role: str, name: Hashable, cycle: LifeCycle | None, weights: Floats
) -> Floats:
    values = numeric_column(rows, name, role)
    if cycle is None:
        return values
    key = f"weights for {name} by {cycle.age}"
    return np.asarray(cycle.rescale(rows.assign(**{key: weights}), name, weights=key), dtype=float)


def _variable(
    rows: pd.DataFrame,
    role: str,
    name: Hashable,
    cycle: LifeCycle | None,
    basis: Floats,
    weights: Floats,
    cluster: Ints | None,
) -> Variable:
    values = _values(rows, role, name, cycle, weights)
    centred = values - values.mean()
    coefficients = basis @ (weights * centred) / len(values)
    residuals = centred - coefficients @ basis
    scale = float(np.sqrt(np.mean(weights * residuals**2)))
    if scale <= _COLLINEAR * values.std():
        raise InputError(
            keyword(role, name) + " is collinear with the covariates: they predict it exactly.",
            "Drop the covariates that it is computed from.",
        )
    coefficients[0] += values.mean()
    effective = weights / design_effect(residuals, basis, weights, cluster)
    return Variable(role, name, cycle, values, coefficients, scale, residuals / scale, effective)
