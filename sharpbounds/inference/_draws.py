"""The ends of a problem in each draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Floats, in_batches, limits
from .._survey import Resampler, Scheme
from ..core import Bounds, Problem, Router
from ._methods import Method


@dataclass(frozen=True, eq=False)
class Draws:
    """Ends with axes (draw, end, entry), and the sample's own ends by the same route."""

    ends: Floats
    centre: Floats
    resampler: Resampler[Any]
    relaxed: int
    undefined: int


def draws_of(bounds: Bounds, method: Method, seed: tuple[int, ...], n_jobs: int) -> Draws:
    problem, scheme = bounds._problem, method._scheme()
    resampler, entries = problem.data.resampler(scheme), bounds._solution.valid.shape[1]
    limits.at_most(
        limits.DRAWN_VALUES,
        2 * entries * method.draws,
        "The draws would hold {} values",
        "Ask for fewer draws or entries.",
    )
    parts = in_batches(
        _solve_batch,
        (problem, scheme, seed),
        range(method.draws),
        batch=problem.data.family.batch if entries == 1 else 50,
        n_jobs=n_jobs,
        unit="draws",
    )
    ends = np.concatenate([part[0] for part in parts])
    centre = Router().draws(problem, [problem.data])[0][0]
    # A draw that leaves a class empty says nothing about it.
    silent = np.isnan(ends) & ~np.isnan(centre)
    ends = np.where(silent, np.array(problem.natural_range())[:, None], ends)
    relaxed = sum(part[1] for part in parts)
    return Draws(ends, centre, resampler, relaxed, int(silent.any(axis=(1, 2)).sum()))


def _solve_batch(
    shared: tuple[Problem, Scheme, tuple[int, ...]], numbers: Sequence[int]
) -> tuple[Floats, int]:
    problem, scheme, seed = shared
    draw = problem.data.resampler(scheme).draw
    # A stream for each draw, so that two targets on the same data see the same draws.
    datasets = [draw(np.random.default_rng([*seed, number])) for number in numbers]
    return Router().draws(problem, datasets)
