"""Bounds over the functions that fit the data best.

The mean squared error is strictly convex in the fitted statistics, so those are unique. "The error
is at its minimum" is then a set of linear equations.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sharpbounds_solvers import Affine, Extremes, Failure, Fitter, Infeasible, Program, Session

from ._checks import Floats
from ._family import Fit

# Fitted statistics lie on the edge of the feasible set, so stage two lets them move by the first
# of these, in units of the data's spread. The others are tried only if that fails.
_TOLERANCES = (1e-9, 1e-8, 1e-7, 1e-6)
_MET, _MET_IF_CONIC = 3e-9, 1e-6


def two_stages(
    session: Session, program: Program, fit: Fit, solve: Callable[[Program], Extremes]
) -> tuple[Extremes, float, Floats | None]:
    """The ends, the misfit and, if that is not zero, the fitted statistics in the user's units."""
    if not fit.slack:
        hoped = fit.observed if fit.guess is None else fit.guess
        try:
            return solve(program.with_rows(fit.rows, hoped, hoped)), *misfit_of(fit, hoped)
        except Infeasible:
            pass
    return refitted(Fitter(session, program), program, fit, solve)


def refitted(
    fitter: Fitter,
    program: Program,
    fit: Fit,
    solve: Callable[[Program], Extremes],
    within: float = 0.0,
) -> tuple[Extremes, float, Floats | None]:
    """`two_stages` for data that are not expected to fit, with a `fitter` on `program`."""
    roots = np.sqrt(fit.weights)
    errors = Affine(fit.rows.matrix, fit.rows.offset - fit.observed).scaled(roots)
    fitted = fit.observed + fitter.fit(errors, within=within) / roots
    misfit, shown = misfit_of(fit, fitted, _MET if program.cones is None else _MET_IF_CONIC)
    if fit.slack:
        radius = np.sqrt(misfit + fit.slack) / fit.scale
        return solve(program.with_ball(errors, radius)), misfit, shown
    for tolerance in _TOLERANCES:
        try:
            band = program.with_rows(fit.rows, fitted - tolerance, fitted + tolerance)
            return solve(band), misfit, shown
        except (Infeasible, Failure):
            continue
    raise Failure("The set of best-fitting functions is too thin to solve. Add FitSlack(mse).")


def misfit_of(fit: Fit, fitted: Floats, met: float = _MET) -> tuple[float, Floats | None]:
    errors = fitted - fit.observed
    if np.abs(errors).max(initial=0) < met:
        return 0.0, None
    return float(fit.weights @ errors**2) * fit.scale**2, fit.centre + fit.scale * fitted
