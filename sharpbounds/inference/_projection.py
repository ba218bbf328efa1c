"""Bounds over a confidence region for the data."""

from __future__ import annotations

import numpy as np
from scipy import special

from sharpbounds_solvers import Infeasible

from .._base import Floats, Progress, RefutedError, limits
from ..core import Problem, Region, Router, listed
from ._methods import Projection


def projected(problem: Problem, method: Projection, level: float, seed: tuple[int, ...]) -> Floats:
    try:
        return Router().project(problem, _region(problem, method, level, seed))
    except Infeasible:
        raise RefutedError(
            f"Nothing in the data's {100 * level:g}% confidence region meets "
            f"{listed(problem.restrictions)}, so they are rejected at that level. Weaken them.",
            problem.restrictions,
        ) from None


def _region(problem: Problem, method: Projection, level: float, seed: tuple[int, ...]) -> Region:
    """A box whose sides are one multiple of their standard errors: the sup-t band."""
    data = problem.data
    resampler, centre = data.resampler(method._scheme()), data.region_statistics(data)
    limits.at_most(
        limits.DRAWN_VALUES,
        len(centre) * method.draws,
        "The draws would hold {} values",
        "Ask for fewer draws, classes or groups.",
    )
    rng, deviations = np.random.default_rng(seed), np.empty((method.draws, len(centre)))
    with Progress("draws", method.draws) as progress:
        for row in deviations:
            row[:] = resampler.scale * (data.region_statistics(resampler.draw(rng)) - centre)
            progress.advance(1)
    seen = np.maximum((~np.isnan(deviations)).sum(axis=0), 1)
    deviations = np.nan_to_num(deviations)
    errors = np.maximum(np.sqrt((deviations**2).sum(axis=0) / seen), data.spread_at_the_edge())
    # A statistic that is fixed by construction moves only by rounding.
    moves = errors > 1e-12 * np.abs(centre).max(initial=0)
    largest = (np.abs(deviations[:, moves]) / errors[moves]).max(axis=1, initial=0)
    critical = max(np.quantile(largest, level, method="higher"), special.ndtri((1 + level) / 2))
    critical = -special.stdtrit(min(resampler.freedom, 1e9), special.ndtr(-critical))
    return centre - critical * errors, centre + critical * errors
