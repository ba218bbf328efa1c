"""Bounds over the functions that fit the data best.

The mean squared error is strictly convex in the fitted statistics, so those are unique. "The error
is at its minimum" is then a set of linear equations.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sharpbounds_solvers import (
    Affine,
    Extremes,
    Failure,
    Infeasible,
    OutOfTime,
    Program,
    Session,
    Settings,
    Versions,
    best_residuals,
    nearest_values,
    sweep,
)

from ..._base import Floats, Ints
from ..model import Fit

# Fitted statistics lie on the edge of the feasible set, so stage two lets them move by the first
# of these, in units of the data's spread. Under a curvature cap that can move an end 400,000
# times as far, so the others are tried only if the first fails.
_TOLERANCES = (1e-11, 1e-9, 1e-8, 1e-7, 1e-6)
_MET, _MET_IF_CONIC = 3e-9, 1e-6
# This many draws show whether most of them misfit.
_PROBES = 16


def two_stages(
    session: Session, program: Program, fit: Fit, solve: Callable[[Program], Extremes]
) -> tuple[Extremes, float, Floats | None]:
    """The ends, the misfit and, if that is not zero, the fitted statistics in the user's units."""
    if not fit.slack and not fit.is_doubted:
        hoped = fit.observed if fit.guess is None else fit.guess
        try:
            return solve(program.with_rows(fit.rows, hoped, hoped)), *misfit_of(fit, hoped)
        except Infeasible:
            pass
    roots = np.sqrt(fit.weights)
    errors = Affine(fit.rows.matrix, fit.rows.offset - fit.observed).scaled(roots)
    fitted = fit.observed + best_residuals(session, program, errors) / roots
    misfit, shown = misfit_of(fit, fitted, _MET if program.cones is None else _MET_IF_CONIC)
    if fit.slack:
        radius = np.sqrt(max(misfit, fit.reached) + fit.slack) / fit.scale
        return solve(program.with_ball(errors, radius, by_simplex=True)), misfit, shown
    # Past the best fit, the mean squared error grows by the square of a move, and by twice its
    # product with the residuals. Neither is negative, so neither can pass the room.
    room = max(fit.reached - misfit * (1 + 1e-12), 0) / fit.scale**2
    if room and misfit:
        length = np.sqrt(misfit) / fit.scale
        pull = fit.weights * (fitted - fit.observed) / length
        along = fit.rows.combined(Affine.linear(pull[None]).matrix)
        program = program.with_rows(along, -np.inf, pull @ fitted + room / length / 2 + _MET)
    # A relaxation's band passes the solver's tolerance, so that ends which turn on it show a gap.
    for tolerance in _TOLERANCES[2 * bool(fit.reached and misfit) :]:
        try:
            band = tolerance + np.sqrt(room) / roots
            return solve(program.with_rows(fit.rows, fitted - band, fitted + band)), misfit, shown
        except OutOfTime:
            raise
        except (Infeasible, Failure):
            continue
    raise Failure("The set of best-fitting functions is too thin to solve. Add FitSlack(mse).")


def two_stages_of_draws(
    program: Program, draws: Versions, weights: Floats, functions: Affine, settings: Settings
) -> tuple[Floats, int]:
    """Ends with axes (draw, end, entry), NaN where not found, and how many draws had a misfit.

    A draw's misfit may be 0.25% above its least, which is far inside the sampling error.
    """
    ends = np.full((len(weights), 2, len(functions)), np.nan)

    def unsolved(some: Ints) -> Ints:
        return np.compress(np.isnan(ends[some, 0, 0]), some)

    def solve(some: Ints, values: Floats, band: float = 0.0) -> None:
        if len(some):
            ends[some] = sweep(
                program, Versions(draws.rows, values)[some], functions, settings, band
            )

    probes, rest = np.split(np.arange(len(ends)), [_PROBES])
    solve(probes, draws.values)
    # Showing that a draw cannot be met takes about as long as fitting it.
    if len(unsolved(probes)) <= len(probes) / 2:
        solve(rest, draws.values)
    if not len(missed := unsolved(np.arange(len(ends)))):
        return ends, 0
    roots, fitted = np.sqrt(weights), draws.values.copy()
    scaled = Versions(draws.rows * roots[: len(draws.rows), :, None], draws.values * roots)
    fitted[missed] = nearest_values(program, scaled[missed], settings) / roots[missed]
    moves = np.abs(fitted - draws.values).max(axis=1)
    solve(missed[moves[missed] <= _MET], draws.values)
    moved = np.flatnonzero(moves > _MET)
    for band in _TOLERANCES:
        solve(unsolved(moved), fitted, band)
    return ends, len(moved) - len(unsolved(moved))


def misfit_of(fit: Fit, fitted: Floats, met: float = _MET) -> tuple[float, Floats | None]:
    errors = fitted - fit.observed
    if np.abs(errors).max(initial=0) < met:
        return 0.0, None
    return float(fit.weights @ errors**2) * fit.scale**2, fit.centre + fit.scale * fitted
