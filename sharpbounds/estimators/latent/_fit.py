"""Fitting one latent transition model."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..._base import InputError, Note, Seed, check, keyword, show, warn
from .._matrix import class_axis, labelled_matrix
from ._em import Stopping
from ._identification import obstacle
from ._model import Model, Parameters
from ._results import LatentFit, profile_frame
from ._sample import Columns, TopCodes, read_sample
from ._search import climb_from, random_start

_FEWEST_ROWS_IN_A_CLASS = 5
_MOST_CLASSES = 50
_SAME_PROFILE = 1e-3


def fit(
    frame: Any,
    *,
    parent: Columns,
    child: Columns,
    categorical: Columns = (),
    classes: Sequence[int],
    starts: int = 15,
    weights: Hashable | None = None,
    top_codes: TopCodes = None,
    rng: Seed = None,
    min_sd: float = 0.01,
    tolerance: float = 1e-7,
    max_iterations: int = 2000,
) -> LatentFit:
    """Estimate a transition matrix between latent classes by maximum likelihood.

    Indicators are independent given their own generation's class, and may be missing at
    random. Classes are ordered by the mean of the generation's first Gaussian indicator or,
    if it has none, by the mean rank of its first categorical one.

    Args:
        frame: One row for each parent–child pair.
        parent: The columns that indicate the parent's class.
        child: The columns that indicate the child's class.
        categorical: Those of the indicators that are categories. The rest are Gaussian.
        classes: The numbers of parent and child classes, `(k1, k2)`.
        starts: The number of random starts. The highest likelihood is kept.
        weights: A column of survey weights. Their scale does not matter.
        top_codes: For each top-coded Gaussian indicator, its top code, or the column that holds
            each row's. A value at or above the code is only known to be at least the code.
        rng: A seed or a NumPy Generator, for the starts.
        min_sd: The least s.d. of a Gaussian indicator within a class, as a fraction of its
            overall s.d. Without a floor, tied values make the likelihood infinite.
        tolerance: A start has converged when an EM step moves no probability, and no
            standardised mean or s.d., by this much.
        max_iterations: The limit for each start. An iteration is three EM steps.

    Raises:
        InputError: If there are too few rows, an indicator is constant or collinear with
            others, or the indicators cannot identify this many classes.

    Warns:
        DataWarning: If the best start did not converge, a class is degenerate, or the
            classes are ranked by categories that state no order.

    Examples:
        >>> from sharpbounds.estimators import latent
        >>> pairs = latent.simulate(rng=0)
        >>> incomes = {"parent": ["father_income"], "child": ["son_income"]}
        >>> latent.fit(pairs, **incomes, classes=(2, 2), starts=3, rng=0).matrix.shape
        (2, 2)
    """
    sample = read_sample(frame, parent, child, categorical, weights, top_codes)
    model = Model(sample, _class_counts(classes), min_sd, Stopping(tolerance, max_iterations))
    if reason := obstacle(model):
        raise InputError(reason)
    result = fit_model(model, starts, check.generator(rng))
    warn(*result.cautions)
    return result


def fit_model(model: Model, starts: int, rng: np.random.Generator) -> LatentFit:
    """The best of `starts` runs of EM."""
    sample, stopping = model.sample, model.stopping
    starts = check.whole_number("starts", starts, minimum=1)
    runs = climb_from(model, [random_start(model, rng) for _ in range(starts)], sample.weights)
    best = runs[0]
    parameters = model.ordered(best.parameters)
    _, posteriors = model.posteriors(parameters, sample.weights)
    cautions = [*degeneracies(model, parameters), *_arbitrary_orders(model), *_idle_codes(model)]
    if not best.converged:
        cautions.append(
            Note(
                f"EM did not converge in {keyword('max_iterations', stopping.max_iterations)}, so "
                "this may not be a maximum of the likelihood.",
                advice="Raise it, or use fewer classes.",
                printed="The fit did not converge.",
                essential=True,
            )
        )
    k1, k2 = model.classes
    index = sample.rows.index
    return LatentFit(
        joint=labelled_matrix(parameters.joint),
        n=len(index),
        parent_profiles=profile_frame(sample.parent, parameters.parent, "origin"),
        child_profiles=profile_frame(sample.child, parameters.child, "destination"),
        parent_posteriors=pd.DataFrame(posteriors.parent.T, index, class_axis("origin", k1)),
        child_posteriors=pd.DataFrame(posteriors.child.T, index, class_axis("destination", k2)),
        loglik=best.loglik + model.jacobian,
        n_params=model.n_params,
        converged=best.converged,
        loglik_path=np.array(best.path) + model.jacobian,
        start_logliks=np.array([run.loglik for run in runs]) + model.jacobian,
        cautions=tuple(cautions),
        dropped=sample.dropped,
        _model=model,
        _parameters=parameters,
    )


def degeneracies(model: Model, parameters: Parameters) -> Iterator[str]:
    """Descriptions of the classes that are artefacts of the fit."""
    joint = parameters.joint
    for side, generation, profiles, shares in (
        ("Parent", model.sample.parent, parameters.parent, joint.sum(axis=1)),
        ("Child", model.sample.child, parameters.child, joint.sum(axis=0)),
    ):
        for k, g in np.argwhere(profiles.sds <= model.min_sd * (1 + 1e-6)):
            gaussian = generation.gaussians[g]
            value = gaussian.centre + gaussian.scale * profiles.means[k, g]
            yield Note(
                f"{side} class {k + 1} collapsed onto {show(gaussian.name)} = {value:.6g}.",
                advice=f"The likelihood and BIC depend on {keyword('min_sd', model.min_sd)}. If "
                f"that value comes from top-coding, pass it in {keyword('top_codes')}. For ties or "
                "an outlier, treat the column as categorical, or use fewer classes.",
                essential=True,
            )
        for g, _, codes in generation.top_codes:
            below = ndtr((codes.max(initial=-np.inf) - profiles.means[:, g]) / profiles.sds[:, g])
            rows_below = below * shares * len(model.sample.weights)
            hidden = (below < 0.5) & (rows_below < _FEWEST_ROWS_IN_A_CLASS)
            for k in np.flatnonzero(hidden) if len(codes) else ():
                yield Note(
                    f"{side} class {k + 1} lies almost wholly above the top code of "
                    f"{show(generation.gaussians[g].name)}, so its mean and s.d. are unknown.",
                    advice="Use fewer classes.",
                )
        for k in np.flatnonzero(shares * len(model.sample.weights) < _FEWEST_ROWS_IN_A_CLASS):
            yield (
                f"{side} class {k + 1} holds fewer than {_FEWEST_ROWS_IN_A_CLASS} rows, too few "
                "to estimate its transitions. Use fewer classes."
            )
        rows = np.concatenate(profiles, axis=1)
        for a, b in itertools.combinations(range(len(rows)), 2):
            if np.abs(rows[a] - rows[b]).max() < _SAME_PROFILE:
                yield (
                    f"{side} classes {a + 1} and {b + 1} have the same profile, so the split "
                    "between them is arbitrary. Use fewer classes."
                )


def _idle_codes(model: Model) -> Iterator[str]:
    for gaussian in (each for generation in model.generations for each in generation.gaussians):
        if gaussian.top_coded is not None and not len(gaussian.top_coded):
            yield Note(
                f"No value of {show(gaussian.name)} reaches its top code.",
                advice=f"Check that {keyword('top_codes')} is in the column's own units.",
            )


def _arbitrary_orders(model: Model) -> Iterator[str]:
    for side, generation in zip(("parent", "child"), model.generations, strict=True):
        if not generation.gaussians and not generation.categoricals[0].ordered:
            first = generation.categoricals[0]
            yield (
                f"The {side} classes are ranked by {show(first.name)}, whose categories state no "
                f"order and were taken as {show(list(first.categories))}. Make it an ordered "
                "categorical from low to high, or list a Gaussian indicator."
            )


def checked_class_count(argument: str, count: int) -> int:
    """One generation's number of classes."""
    if check.whole_number(argument, count, minimum=1) > _MOST_CLASSES:
        raise InputError(
            keyword(argument, count) + " is too many latent classes.",
            f"Pass {_MOST_CLASSES} or fewer.",
        )
    return int(count)


def _class_counts(classes: Sequence[int]) -> tuple[int, int]:
    try:
        k1, k2 = classes
    except (TypeError, ValueError):
        raise InputError(
            keyword("classes", classes) + " is not a pair.",
            "Pass the numbers of parent and child classes, such as (3, 4).",
        ) from None
    return checked_class_count("classes[0]", k1), checked_class_count("classes[1]", k2)
