"""The rows and columns that a fit uses, checked."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from ..._base import Floats, InputError, keyword, show
from ..._survey import as_frame, column, numeric_column
from ._covariates import Coding
from ._life_cycle import LifeCycle

_FEWEST_ROWS = 50
_ROWS_PER_TERM = 10
_COLLINEAR = 1e-7


@dataclass(frozen=True)
class Variable:
    """The outcome or the treatment, with its least-squares fit on the covariates.

    Everything is estimated from `residuals`, which makes results equivariant to units.

    Attributes:
        label: How messages refer to it.
        values: As observed, after any life-cycle rescaling.
        mean_coefficients: Least-squares coefficients on the sample's basis.
        scale: The standard deviation of the least-squares residuals.
        residuals: Those residuals over `scale`.
    """

    label: str
    values: Floats
    mean_coefficients: Floats
    scale: float
    residuals: Floats


@dataclass(frozen=True)
class Sample:
    """Complete rows, ready to fit.

    Attributes:
        rows: The columns used, as the user gave them.
        n_dropped: Rows left out for a missing value.
        coding: How covariates become terms.
        design: One row for each term, one column for each observation.
        basis: The same terms made orthonormal, which is `whitening @ design`.
        whitening: See `basis`.
        variables: The outcome and the treatment.
    """

    rows: pd.DataFrame
    n_dropped: int
    coding: Coding
    design: Floats
    basis: Floats
    whitening: Floats
    variables: tuple[Variable, Variable]


def covariate_names(covariates: Any) -> list[Hashable]:
    if isinstance(covariates, str | int):
        return [covariates]
    if not isinstance(covariates, Iterable) or isinstance(covariates, pd.DataFrame | set):
        raise InputError(
            keyword("covariates", covariates) + " is not a list.", "Pass a list of columns."
        )
    return list(covariates)


def read_sample(
    frame: Any,
    outcome: Hashable,
    treatment: Hashable,
    covariates: list[Hashable],
    life_cycles: tuple[LifeCycle | None, LifeCycle | None],
) -> Sample:
    frame = as_frame(frame)
    named = [("outcome", outcome), ("treatment", treatment)]
    named += [("covariates", name) for name in covariates]
    ages = [("age", cycle.age) for cycle in life_cycles if cycle is not None]
    found = [column(frame, name, role) for role, name in named + ages]
    _refuse_repeats([(role, each.name) for (role, _), each in zip(named, found, strict=False)])

    # Keyed as the caller spelled them, which may differ from the frame in case or spacing.
    columns = {name: each.array for (_, name), each in zip(named + ages, found, strict=True)}
    rows = pd.DataFrame(columns).dropna().reset_index(drop=True)
    n_dropped = len(frame) - len(rows)
    coding = Coding.learn(rows, covariates)
    _refuse_few_rows(len(rows), n_dropped, len(coding.terms))
    for role, name in named:
        if rows[name].nunique() == 1:
            fix = "Drop it: an intercept is always included." if role == "covariates" else ""
            raise InputError(
                keyword(role, name)
                + f" is constant: it is {show(rows[name].iloc[0])} in every complete row.",
                fix or "Name a column that varies.",
            )

    design = coding.design(rows, "covariates")
    basis, whitening = _orthonormalise(design, coding.terms)
    first, second = (
        _variable(rows, role, name, cycle, basis)
        for (role, name), cycle in zip(named[:2], life_cycles, strict=True)
    )
    if abs(np.mean(first.residuals * second.residuals)) > 1 - 1e-12:
        raise InputError(
            f"{first.label} and {second.label} are collinear, given the covariates.",
            "Name two different measurements.",
        )
    return Sample(rows, n_dropped, coding, design, basis, whitening, (first, second))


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


def _orthonormalise(design: Floats, terms: list[Hashable]) -> tuple[Floats, Floats]:
    means, sds = design.mean(axis=1), design.std(axis=1)
    means[0], sds[0] = 0, 1
    standard = (design - means[:, None]) / sds[:, None]
    triangle = np.asarray(np.linalg.qr(standard.T / np.sqrt(design.shape[1]), mode="r"))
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


def _variable(
    rows: pd.DataFrame, role: str, name: Hashable, cycle: LifeCycle | None, basis: Floats
) -> Variable:
    label = f"{role}={show(name)}"
    values = numeric_column(rows, name, role)
    if cycle is not None:
        values = np.asarray(cycle.rescale(rows, name), dtype=np.float64)
    centred = values - values.mean()
    coefficients = basis @ centred / len(values)
    residuals = centred - coefficients @ basis
    scale = float(residuals.std())
    if scale <= _COLLINEAR * values.std():
        raise InputError(
            f"{label} is collinear with the covariates: they predict it exactly.",
            "Drop the covariates that it is computed from.",
        )
    coefficients[0] += values.mean()
    return Variable(label, values, coefficients, scale, residuals / scale)
