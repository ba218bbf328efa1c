"""Whether a sample can determine a model's parameters at all."""

from __future__ import annotations

import numpy as np

from ..._base import Floats, keyword
from ._model import Model, Parameters, Profiles
from ._sample import Generation

_TRIALS = 3


def obstacle(model: Model) -> str | None:
    """Why the model cannot be estimated, or None if it can."""
    sample, (k1, k2) = model.sample, model.classes
    linked = sample.linked.sum()
    if len(sample.weights) <= model.n_params or linked <= k1 * k2:
        return (
            f"frame has too few rows for {keyword('classes', model.classes)}: "
            f"{len(sample.weights)} usable, {linked} of them with both generations, for "
            f"{model.n_params} parameters. Add rows, or use fewer classes or categories."
        )
    if all(generation.gaussians for generation in model.generations):
        return None  # Normal mixtures are identified.
    # A fixed seed: the rank is the same at almost every point, and a refusal must repeat.
    rng = np.random.default_rng(0)
    rank = max(_information_rank(model, rng) for _ in range(_TRIALS))
    if rank < model.n_params:
        return (
            f"{keyword('classes', model.classes)} is not identified: these indicators determine "
            f"only {rank} of its {model.n_params} parameters. Use fewer classes, or give each "
            "generation a Gaussian indicator or more categorical ones."
        )
    return None


def _information_rank(model: Model, rng: np.random.Generator) -> int:
    """The rank of the rows' scores at a random point of the parameter space."""
    k1, k2 = model.classes
    point = Parameters(
        rng.dirichlet(np.full(k1 * k2, 2.0)).reshape(k1, k2),
        _random_profiles(model.sample.parent, k1, rng),
        _random_profiles(model.sample.child, k2, rng),
    )
    parent, child, _ = model.densities(point)
    pairs = point.joint[:, :, None] * parent[:, None] * child[None]
    pairs /= pairs.sum(axis=(0, 1))
    scores = np.concatenate(
        [
            (pairs - point.joint[:, :, None]).reshape(k1 * k2, -1),
            *_profile_scores(model.sample.parent, point.parent, pairs.sum(axis=1)),
            *_profile_scores(model.sample.child, point.child, pairs.sum(axis=0)),
        ]
    )
    scores /= np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1e-4)
    return int(np.linalg.matrix_rank(scores.T, tol=1e-9))


def _random_profiles(generation: Generation, classes: int, rng: np.random.Generator) -> Profiles:
    shape = (classes, len(generation.gaussians))
    odds = rng.exponential(size=(classes, len(generation.same_indicator))) + 0.05
    return Profiles(
        np.linspace(-1, 1, classes)[:, None] + rng.uniform(-0.1, 0.1, shape),
        rng.uniform(0.4, 0.8, shape),
        odds / (odds @ generation.same_indicator),
    )


def _profile_scores(generation: Generation, profiles: Profiles, membership: Floats) -> list[Floats]:
    g = len(generation.gaussians)
    present, values, squares, dummies = np.split(generation.statistics, [g, 2 * g, 3 * g])
    answered = generation.same_indicator @ dummies
    return [
        in_class * surprise
        for in_class, means, sds, probabilities in zip(membership, *profiles, strict=True)
        for surprise in (
            values - means[:, None] * present,
            squares - (means**2 + sds**2)[:, None] * present,
            dummies - probabilities[:, None] * answered,
        )
    ]
