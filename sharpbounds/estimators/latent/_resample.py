"""Refitting a model to bootstrap samples."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from ..._base import DataWarning, Floats, InputError, Ints, Seed, check, keyword
from ._fit import degeneracies
from ._model import Parameters
from ._results import LatentFit, Solution
from ._sample import Sample
from ._search import climb_from, random_start


class Refit(NamedTuple):
    """One bootstrap sample, as row weights, and its fit with classes in order."""

    weights: Floats
    parameters: Parameters
    converged: bool
    degenerate: bool


def solution_of(fit: LatentFit) -> Solution:
    """The model behind a `fit` argument."""
    if not isinstance(fit, LatentFit):
        raise InputError(
            keyword("fit", fit) + " is not a latent fit.",
            "Pass the result of latent.fit, or the .best of latent.select.",
        )
    return fit._solution


def refits(
    solution: Solution, draws: int, cluster: Hashable | None, starts: int, rng: Seed
) -> Iterator[Refit]:
    """Resample rows, or whole clusters, and refit from the estimate and `starts - 1` others."""
    model, estimate, stopping = solution
    extra_starts = check.whole_number("starts", starts, minimum=1) - 1
    unit = _units(model.sample, cluster)
    units, random = int(unit.max()) + 1, check.generator(rng)
    for _ in range(check.whole_number("draws", draws, minimum=2)):
        times_drawn = np.bincount(random.integers(units, size=units), minlength=units)
        weights = model.sample.weights * times_drawn[unit]
        points = [estimate, *(random_start(model, random) for _ in range(extra_starts))]
        best = climb_from(model, points, weights, stopping)[0]
        parameters = model.ordered(best.parameters)
        yield Refit(weights, parameters, best.converged, any(degeneracies(model, parameters)))


def warn_of_doubtful_draws(draws: int, not_converged: int, degenerate: int) -> None:
    """Report the draws that did not end at a regular maximum."""
    if not_converged or degenerate:
        warnings.warn(
            f"Of {draws} bootstrap draws, {not_converged} did not converge and {degenerate} had "
            "a collapsed, tiny or duplicate class. All are kept. If they are more than a few, "
            "refit with fewer classes or a higher max_iterations.",
            DataWarning,
            stacklevel=3,
        )


def _units(sample: Sample, cluster: Hashable | None) -> Ints:
    if cluster is None:
        return np.arange(len(sample.weights))
    codes, values = sample.codes(cluster, "cluster")
    if (codes < 0).any():
        raise InputError(
            keyword("cluster", cluster) + f" is missing in {(codes < 0).sum()} rows.",
            "Fill it in, or drop those rows before fitting.",
        )
    if len(values) < 2:
        raise InputError(
            keyword("cluster", cluster) + " has one value. Resampling needs many clusters."
        )
    return codes
