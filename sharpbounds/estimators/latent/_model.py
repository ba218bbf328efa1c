"""The likelihood, equation (4) of Bavaro and Tullio, and its EM step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, log_ndtr

from ..._base import Floats, InputError, check, keyword
from ._em import Stopping
from ._sample import Generation, Sample

# Keeps logarithms finite, and lets a probability that reached zero grow back.
LEAST_PROBABILITY = 1e-13
_LEAST_MASS = 1e-200
_LOG_TWO_PI = math.log(2 * math.pi)


class Profiles(NamedTuple):
    """One generation's parameters in standard units, with classes as rows."""

    means: Floats
    sds: Floats
    probabilities: Floats


class Parameters(NamedTuple):
    """The joint distribution of the two classes, and what each class looks like."""

    joint: Floats
    parent: Profiles
    child: Profiles

    def flat(self) -> Floats:
        return np.concatenate([self.joint, *self.parent, *self.child], axis=None)


class Posteriors(NamedTuple):
    """The E-step. Class probabilities have classes as rows and are not weighted."""

    joint: Floats
    parent: Floats
    child: Floats


class Model:
    """A sample with a number of classes for each generation. Parameters travel as flat vectors."""

    def __init__(
        self, sample: Sample, classes: tuple[int, int], min_sd: float, stopping: Stopping
    ) -> None:
        # With narrower classes than the minimum, the likelihood loses its precision.
        if check.number("min_sd", min_sd, minimum=1e-4) >= 1:
            raise InputError(
                keyword("min_sd", min_sd) + " is a fraction of each indicator's overall s.d.",
                "Pass a number below 1, such as 0.05.",
            )
        self.sample = sample
        self.classes = classes
        self.min_sd = float(min_sd)
        self.stopping = stopping
        self.generations = (sample.parent, sample.child)

        shapes, is_probability = [classes], [True]
        self.n_params = math.prod(classes) - 1
        for generation, k in zip(self.generations, classes, strict=True):
            gaussians, categories = len(generation.gaussians), len(generation.same_indicator)
            shapes += [(k, gaussians), (k, gaussians), (k, categories)]
            is_probability += [False, False, True]
            self.n_params += k * (2 * gaussians + categories - len(generation.categoricals))
        sizes = [rows * columns for rows, columns in shapes]
        ends = np.cumsum(sizes).tolist()
        self._blocks = list(zip(map(slice, [0, *ends], ends), shapes, strict=False))
        self.is_probability = np.repeat(is_probability, sizes)

        # The log-likelihood in the user's units, less that in standard units.
        self.jacobian = -sum(
            float(sample.weights @ each.exact) * math.log(each.scale)
            for generation in self.generations
            for each in generation.gaussians
        )

    def unpack(self, flat: Floats) -> Parameters:
        """Views into `flat`."""
        joint, *rest = (flat[block].reshape(shape) for block, shape in self._blocks)
        return Parameters(joint, Profiles(*rest[:3]), Profiles(*rest[3:]))

    def densities(self, parameters: Parameters) -> tuple[Floats, Floats, Floats]:
        """Each generation's class densities over the row's largest, and the logs taken out."""
        parent, parent_log = _scaled_densities(self.sample.parent, parameters.parent)
        child, child_log = _scaled_densities(self.sample.child, parameters.child)
        return parent, child, parent_log + child_log

    def posteriors(self, parameters: Parameters, weights: Floats) -> tuple[float, Posteriors]:
        parent, child, log_scale = self.densities(parameters)
        joint = parameters.joint
        given_child = joint @ child
        likelihood = np.einsum("kn,kn->n", parent, given_child)
        parent /= likelihood
        pairs = joint * ((parent * weights) @ child.T)
        child *= joint.T @ parent
        parent *= given_child
        loglik = float(weights @ (np.log(likelihood) + log_scale))
        return loglik, Posteriors(pairs / pairs.sum(), parent, child)

    def em_step(self, flat: Floats, weights: Floats) -> tuple[float, Floats]:
        """The log-likelihood at `flat`, and the next parameters."""
        current = self.unpack(flat)
        loglik, found = self.posteriors(current, weights)
        return loglik, self.maximise(found, weights, current)

    def maximise(self, found: Posteriors, weights: Floats, current: Parameters | None) -> Floats:
        """The M-step, equations (6) to (13), from class probabilities.

        Top-coded values are expected under the `current` parameters, or else taken at their code.
        """
        before = (None, None) if current is None else (current.parent, current.child)
        parent = _best_profiles(self.sample.parent, found.parent * weights, self.min_sd, before[0])
        child = _best_profiles(self.sample.child, found.child * weights, self.min_sd, before[1])
        return Parameters(np.maximum(found.joint, LEAST_PROBABILITY), parent, child).flat()

    def repair(self, flat: Floats) -> Floats:
        """Put extrapolated parameters, whose probabilities are positive, back in the model."""
        joint, *profiles = self.unpack(flat)
        joint /= joint.sum()
        for generation, (_, sds, probabilities) in zip(self.generations, profiles, strict=True):
            np.maximum(sds, self.min_sd, out=sds)
            probabilities /= probabilities @ generation.same_indicator
        return flat

    def ordered(self, flat: Floats) -> Parameters:
        """The same fit with each generation's classes in rising order."""
        joint, parent, child = self.unpack(flat)
        rows, columns = _order(self.sample.parent, parent), _order(self.sample.child, child)
        return Parameters(
            joint[np.ix_(rows, columns)] / joint.sum(),
            Profiles(*(block[rows] for block in parent)),
            Profiles(*(block[columns] for block in child)),
        )


def _scaled_densities(generation: Generation, profiles: Profiles) -> tuple[Floats, Floats]:
    means, sds, probabilities = profiles
    precisions = sds**-2
    constants = -0.5 * (means**2 * precisions + _LOG_TWO_PI) - np.log(sds)
    coefficients = np.concatenate(
        [constants, means * precisions, -0.5 * precisions, np.log(probabilities)], axis=1
    )
    logs = coefficients @ generation.statistics
    for g, rows, codes in generation.top_codes:
        logs[:, rows] += log_ndtr((means[:, [g]] - codes) / sds[:, [g]])
    largest = logs.max(axis=0)
    logs -= largest
    # Densities below e^-300 of the largest change nothing, and subnormal ones are slow.
    np.maximum(logs, -300.0, out=logs)
    return np.exp(logs, out=logs), largest


def _best_profiles(
    generation: Generation, membership: Floats, min_sd: float, current: Profiles | None
) -> Profiles:
    g = len(generation.gaussians)
    totals = membership @ generation.statistics.T
    for at, rows, codes in generation.top_codes:
        first, second = codes, codes**2
        if current is not None:
            first, second = _moments_above(codes, current.means[:, [at]], current.sds[:, [at]])
        for power, moment in enumerate((np.ones(len(rows)), first, second)):
            totals[:, power * g + at] += (membership[:, rows] * moment).sum(axis=1)
    mass = totals[:, :g] + _LEAST_MASS
    means = totals[:, g : 2 * g] / mass
    variances = np.maximum(totals[:, 2 * g : 3 * g] / mass - means**2, min_sd**2)
    counts = totals[:, 3 * g :] + _LEAST_MASS
    probabilities = counts / (counts @ generation.same_indicator)
    return Profiles(means, np.sqrt(variances), np.maximum(probabilities, LEAST_PROBABILITY))


def _moments_above(codes: Floats, means: Floats, sds: Floats) -> tuple[Floats, Floats]:
    """The mean and mean square of a normal that is known to exceed `codes`."""
    excess = sds * math.sqrt(2 / math.pi) / erfcx((codes - means) / (math.sqrt(2) * sds))
    return means + excess, means**2 + sds**2 + excess * (codes + means)


def _order(generation: Generation, profiles: Profiles) -> np.ndarray:
    if generation.gaussians:
        return np.argsort(profiles.means[:, 0], kind="stable")
    size = len(generation.categoricals[0].categories)
    return np.argsort(profiles.probabilities[:, :size] @ np.arange(size), kind="stable")
