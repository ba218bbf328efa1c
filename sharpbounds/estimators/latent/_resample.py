"""Refitting a model to bootstrap samples."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from copy import deepcopy
from typing import NamedTuple, TypeVar

import numpy as np

from ..._base import Floats, InputError, Ints, Note, Seed, check, in_batches, keyword
from ._fit import degeneracies
from ._model import Model, Parameters
from ._results import LatentFit
from ._sample import Sample
from ._search import climb_from, random_start

Summary = TypeVar("Summary")

_DRAWS_IN_A_BATCH = 5


class Refit(NamedTuple):
    """One bootstrap sample, as row weights, and its fit with classes in order."""

    weights: Floats
    parameters: Parameters
    converged: bool
    degenerate: bool


def model_of(fit: LatentFit) -> Model:
    """The model behind a `fit` argument."""
    if not isinstance(fit, LatentFit):
        raise InputError(
            keyword("fit", fit) + " is not a latent fit.",
            "Pass the result of latent.fit, or the .best of latent.select.",
        )
    return fit._model


def refits(
    fit: LatentFit,
    summarise: Callable[[Refit], Summary],
    draws: int,
    cluster: Hashable | None,
    starts: int,
    n_jobs: int,
    rng: Seed,
) -> list[Summary]:
    """Resample rows, or whole clusters, and refit from the estimate and `starts - 1` others."""
    model, estimate = fit._model, fit._parameters.flat()
    extra_starts = check.whole_number("starts", starts, minimum=1) - 1
    unit = _units(model.sample, cluster)
    units = int(unit.max()) + 1

    def draw(random: np.random.Generator) -> tuple[list[Floats], Floats]:
        times_drawn = np.bincount(random.integers(units, size=units), minlength=units)
        points = [estimate, *(random_start(model, random) for _ in range(extra_starts))]
        return points, model.sample.weights * times_drawn[unit]

    def refit_each(_: None, states: Sequence[np.random.Generator]) -> list[Summary]:
        found = []
        for points, weights in map(draw, states):
            best = climb_from(model, points, weights)[0]
            parameters = model.ordered(best.parameters)
            degenerate = any(degeneracies(model, parameters))
            found.append(summarise(Refit(weights, parameters, best.converged, degenerate)))
        return found

    # Workers get the generator's state before each draw, which is far smaller than the draw.
    random, states = check.generator(rng), []
    for _ in range(check.whole_number("draws", draws, minimum=2)):
        states.append(deepcopy(random))
        draw(random)
    parts = in_batches(
        refit_each, None, states, batch=_DRAWS_IN_A_BATCH, n_jobs=n_jobs, unit="draws"
    )
    return [summary for part in parts for summary in part]


def doubtful_draws(draws: int, not_converged: int, degenerate: int) -> tuple[str, ...]:
    """A note on the draws that did not end at a regular maximum, if there were any."""
    note = Note(
        f"Of {draws} bootstrap draws, {not_converged} did not converge and {degenerate} had a "
        "collapsed, tiny, hidden or duplicate class. All are kept.",
        advice="If they are more than a few, refit with fewer classes or a higher "
        f"{keyword('max_iterations')}.",
    )
    return (note,) if not_converged or degenerate else ()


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
