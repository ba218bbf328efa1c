"""A statistic's range over the sizes of error that the data allow, with sampling error.

The model is refitted at a few pairs of sizes that outline the allowed set. At the pair that takes
an entry furthest, small changes to the weights show how the parameters vary from sample to sample.
The end is the statistic of the model that lies the critical distance away in the worst direction,
so it is a value that the statistic can take.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import stats

from ..._base import Floats, Progress
from ..._survey import Design, Scheme
from ._estimate import Estimates
from ._first_step import MarginFit
from ._sample import Sample
from ._second_step import CopulaLikelihood

_CELLS = 48
_STEPS_ACROSS = 4
# A replicate moves the weights this share of a bootstrap draw's way, so one Newton step follows.
_NUDGE = 0.25


class Profiler:
    """The refits behind every profile interval of one fit at one level."""

    def __init__(self, fit: Estimates, level: float, draws: int, rng: np.random.Generator) -> None:
        resampler = Design(len(fit.sample.rows), cluster=fit.sample.cluster).resampler(Scheme())
        replicates = 1 + _NUDGE * (np.array([resampler.draw(rng) for _ in range(draws)]) - 1)
        freedom = 1 / (1 / draws + 1 / resampler.freedom)
        self._critical = stats.t.ppf((1 + level) / 2, freedom)
        self._to_se = resampler.scale / (_NUDGE * np.sqrt(draws))

        pairs = _outline(fit, level)
        outcomes, treatments = (
            {a: own if a == own.angle else own.fitter.at(a) for a in set(angles)}
            for own, angles in zip(fit.margins, zip(*pairs, strict=True), strict=True)
        )
        self._refits = [
            _Refit(fit, (outcomes[a], treatments[b]), level, replicates) for a, b in pairs
        ]
        self.converged = all(m.converged for m in (*outcomes.values(), *treatments.values()))

    def ends(self, statistic: Callable[[Estimates], Floats]) -> Floats:
        """The lower and the upper end of each entry."""

        def each(models: list[Estimates]) -> Floats:
            return np.array([statistic(model).ravel() for model in models])

        # A refit with large errors has much more sampling error, most of it in the copula.
        tried = each([model for refit in self._refits for model in refit.at_copula_limits])
        ends = np.zeros((2, tried.shape[1]))
        changes: dict[_Refit, Floats] = {}
        with Progress("ends", ends.size) as progress:
            for side, entry in np.ndindex(ends.shape):
                sign = 2 * side - 1
                furthest = int(np.argmax(sign * tried[:, entry]))
                refit = self._refits[furthest // 2]
                if refit not in changes:
                    values = each([refit.centre, *map(refit.moved, refit.shifts)])
                    changes[refit] = (values[1:] - values[0]) * self._to_se
                change, reached = changes[refit][:, entry], [tried[furthest, entry]]
                if (se := np.linalg.norm(change)) > 0:
                    steps = sign * self._critical * self._to_se * change / se
                    reached.append(statistic(refit.moved(steps @ refit.shifts)).ravel()[entry])
                ends[side, entry] = max(reached) if side else min(reached)
                progress.advance(1)
        return ends


class _Refit:
    """The model at one pair of sizes, and how it moves with the weights."""

    def __init__(
        self, fit: Estimates, margins: tuple[MarginFit, MarginFit], level: float, replicates: Floats
    ) -> None:
        likelihood = CopulaLikelihood(fit.sample, margins, _CELLS)
        parameter, loglik = likelihood.maximise()
        self.centre = Estimates(
            fit.sample, margins, parameter, loglik, fit.concerns, is_alternative=True
        )
        self._replicates, self._stacked = replicates, _stack(margins, parameter, fit.sample)
        design_effect = 1 / min(each.weights.mean() for each in fit.sample.variables)
        floor = loglik - design_effect * stats.chi2.ppf(level, 1) / 2
        self.at_copula_limits = [
            replace(self.centre, copula_parameter=end) for end in likelihood.above(floor, parameter)
        ]

    @cached_property
    def shifts(self) -> Floats:
        """For each replicate, the change in both margins, the copula and the weights."""
        rows, centre = [], self.centre
        for factors in self._replicates:
            sample = centre.sample.reweighted(factors)
            near = [m.nudged(v) for m, v in zip(centre.margins, sample.variables, strict=True)]
            parameter, _ = CopulaLikelihood(sample, near, _CELLS).maximise(centre.copula_parameter)
            rows.append(_stack(near, parameter, sample))
        return np.asarray(np.array(rows) - self._stacked)

    def moved(self, shift: Floats) -> Estimates:
        sample, (first, second) = self.centre.sample, self.centre.margins
        sizes = np.cumsum([len(first.parameters), len(second.parameters), 1])
        outcome, treatment, parameter, weights = np.split(self._stacked + shift, sizes)
        return replace(
            self.centre,
            sample=replace(sample, weights=np.maximum(weights, 0)),
            margins=(replace(first, parameters=outcome), replace(second, parameters=treatment)),
            copula_parameter=float(np.clip(parameter[0], *sample.settings.copula.limits)),
        )


def _stack(margins: Sequence[MarginFit], parameter: float, sample: Sample) -> Floats:
    return np.hstack([*(each.parameters for each in margins), parameter, sample.weights])


def _outline(fit: Estimates, level: float) -> list[tuple[float, float]]:
    """Pairs of sizes: the estimate, the corners of the allowed set, and steps across it.

    In minus the log of the cosines the set is a box, cut where the errors together would need a
    true correlation above one.
    """
    spans = [each.span(level) for each in fit.margins]
    low, high = -np.log(np.cos(spans)).T
    correlation = abs(fit.sample.correlation)
    rows = min(each.weights.sum() for each in fit.sample.variables)
    correlation -= stats.norm.ppf((1 + level) / 2) * (1 - correlation**2) / np.sqrt(rows)
    room = max(-np.log(max(correlation, 1e-9)) - low.sum(), 0)

    a, b = np.minimum(high - low, room)
    far = np.array([[a, min(b, room - a)], [min(a, room - b), b]])
    across = np.outer(np.arange(_STEPS_ACROSS + 1) / _STEPS_ACROSS, far.mean(axis=0))
    steps = np.vstack([across, far, [[a, 0], [0, b]]])
    smallest = np.array(spans)[:, 0]
    angles = np.where(steps > 1e-9, np.arccos(np.exp(-low - steps)).round(9), smallest)
    first, second = fit.margins
    return sorted({(first.angle, second.angle), *map(tuple, angles.tolist())})
