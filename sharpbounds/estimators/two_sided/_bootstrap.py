"""Standard errors and intervals, by refitting on resampled families."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base import InputError, Seed, check, in_batches, keyword, phrase, warn
from .._inference import tail_probability
from .._interval import Interval, shaped_like
from ._estimate import Estimates, estimate
from ._result import Fit
from ._statistic import Statistic


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """A fit and its refits, from which any statistic gets an interval.

    Attributes:
        fit: The original fit.
        fits: One for each draw that could be fitted.
        failures: Why each other draw could not be.
    """

    fit: Fit
    fits: tuple[Fit, ...]
    failures: tuple[str, ...]

    @property
    def dropped(self) -> int:
        """The number of rows that the original fit left out."""
        return self.fit.dropped

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings that `bootstrap` gave."""
        notes, draws = [], len(self.fits) + len(self.failures)
        if self.fit.warnings:
            notes.append(
                "The fit had warnings, so these intervals may be too narrow or off centre."
            )
        if any(
            each.fitter.sizes and each.span(0.95)[0] == 0 for each in self.fit._estimates.margins
        ):
            notes.append(
                "The data allow both some error and none, and these intervals do not cover that "
                f"doubt. {phrase('Report profile_interval')}."
            )
        if self.failures:
            lost = f"{len(self.failures)} of {draws} draws"
            notes.append(f"{lost} failed and are left out: {self.failures[0]}")
        if stalled := sum(not each.converged for each in self.fits):
            notes.append(f"{stalled} of {draws} draws did not converge, and are kept.")
        return tuple(notes)

    def interval(self, statistic: str | Callable[[Fit], Any], *, level: float = 0.95) -> Interval:
        """The standard error and percentile interval of a statistic.

        Args:
            statistic: As in `Fit.profile_interval`.
            level: The nominal coverage.
        """
        tail = tail_probability(level)
        checked, draws = Statistic(statistic, self.fit), []
        for number, fit in enumerate(self.fits, start=1):
            try:
                draws.append(checked.of(fit))
            except InputError as error:
                raise error.within(f"The statistic fails in draw {number}: ") from None
        found = np.std(draws, axis=0, ddof=1), *np.quantile(draws, [tail, 1 - tail], axis=0)
        se, lower, upper = (shaped_like(checked.value, each) for each in found)
        return Interval(checked.value, se, lower, upper, level, np.array(draws), notes=self.notes)

    def __repr__(self) -> str:
        return f"Bootstrap({len(self.fits)} draws fitted, {len(self.failures)} failed)"


def bootstrap(fit: Fit, *, draws: int = 200, n_jobs: int = 1, rng: Seed = None) -> Bootstrap:
    """Refit on rows, or whole clusters, drawn with replacement, repeating every step and choice.

    Args:
        fit: The result of `fit`.
        draws: The number of resamples.
        n_jobs: The number of processes, or -1 for all cores. It does not change the draws.
        rng: A seed or Generator.

    Warns:
        DataWarning: If the errors are weakly identified, or some draws failed or did not converge.
    """
    if not isinstance(fit, Fit):
        raise InputError(
            keyword("fit", fit) + " is not a fit.", "Pass the result of two_sided.fit."
        )
    draws = check.whole_number("draws", draws, minimum=2)
    streams = check.generator(rng).spawn(draws)
    results = in_batches(_refit, fit._estimates, streams, batch=1, n_jobs=n_jobs, unit="draws")
    fits = tuple(each for each in results if isinstance(each, Fit))
    failures = tuple(each for each in results if isinstance(each, str))
    if len(fits) < max(2, draws / 2):
        raise InputError(f"{len(failures)} of {draws} draws cannot be fitted. One: {failures[0]}")

    result = Bootstrap(fit, fits, failures)
    warn(*result.notes)
    return result


def _refit(original: Estimates, streams: Sequence[np.random.Generator]) -> Fit | str:
    (rng,), sample, settings = streams, original.sample, original.sample.settings
    if sample.cluster is None:
        rows = sample.rows.iloc[rng.integers(len(sample.rows), size=len(sample.rows))]
    else:
        members = list(sample.rows.groupby(sample.cluster).indices.values())
        drawn = [members[each] for each in rng.integers(len(members), size=len(members))]
        rows = sample.rows.iloc[np.concatenate(drawn)].copy()
        # A cluster that is drawn twice counts as two. Its own column may also be a covariate.
        settings = replace(settings, cluster=f"draw of {settings.cluster}")
        rows[settings.cluster] = np.repeat(np.arange(len(drawn)), [len(each) for each in drawn])
    try:
        estimates = estimate(rows, settings, rng)
    except InputError as error:
        return str(error)
    if estimates.sample.coding.terms != sample.coding.terms:
        return "A rare category of a covariate was not drawn. Merge it with another."
    return Fit(estimates)
