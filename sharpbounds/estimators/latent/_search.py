"""The search for the highest of the likelihood's peaks, from many starts."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np

from ..._base import Floats
from ._em import Climb, climb
from ._model import Model, Posteriors
from ._sample import Generation

# The share of each row that a start spreads evenly over the classes, so that none is ruled out.
_BLUR = 0.1


def climb_from(model: Model, starts: Iterable[Floats], weights: Floats) -> list[Climb]:
    """One run of EM for each start, the highest likelihood first."""
    step = partial(model.em_step, weights=weights)
    runs = [climb(step, at, model.repair, model.is_probability, model.stopping) for at in starts]
    return sorted(runs, key=lambda run: -run.loglik)


def random_start(model: Model, rng: np.random.Generator) -> Floats:
    """The parameters that fit a random split of each generation into classes."""
    parent, child = (
        _random_split(generation, k, rng)
        for generation, k in zip(model.generations, model.classes, strict=True)
    )
    weights = model.sample.weights
    joint = (parent * weights) @ child.T
    return model.maximise(Posteriors(joint / joint.sum(), parent, child), weights, None)


def _random_split(generation: Generation, classes: int, rng: np.random.Generator) -> Floats:
    """Classes of random sizes along a random blend of the indicators."""
    rows = generation.statistics.shape[1]
    score: Floats = 0.05 * rng.standard_normal(int(rows))
    for position, gaussian in enumerate(generation.gaussians):
        loading = 1.0 if position == 0 else rng.standard_normal()
        score += loading * np.nan_to_num(gaussian.values)
    strength = rng.uniform(0, 1)
    for categorical in generation.categoricals:
        effects = strength * rng.standard_normal(len(categorical.categories))
        score += np.append(effects, 0.0)[categorical.codes]
    sizes = 0.1 / classes + 0.9 * rng.dirichlet(np.full(classes, 1.5))
    assigned = np.searchsorted(np.quantile(score, np.cumsum(sizes)[:-1]), score)
    membership: Floats = (1 - _BLUR) * np.eye(classes)[:, assigned] + _BLUR / classes
    return membership
