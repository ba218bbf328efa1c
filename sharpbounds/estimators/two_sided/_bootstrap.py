"""Standard errors and intervals, by refitting on resampled families."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm.auto import tqdm

from ..._base import DataWarning, Floats, InputError, Seed, check, keyword, show
from .._inference import tail_probability
from ._estimate import estimate
from ._result import Fit, Pair
from ._settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Interval:
    """A percentile interval. The first four members have the statistic's shape and labels.

    Attributes:
        estimate: The statistic in the original fit.
        se: Its standard deviation across draws.
        lower: The lower end, entry by entry.
        upper: The upper end, entry by entry.
        level: The nominal coverage.
        draws: The statistic in each draw, along the first axis.
    """

    estimate: Any
    se: Any
    lower: Any
    upper: Any
    level: float
    draws: Floats

    def to_frame(self) -> pd.DataFrame:
        """One row for each entry, with `estimate`, `se`, `lower` and `upper` columns."""
        names = ("estimate", "se", "lower", "upper")
        index: Any = None
        if isinstance(self.estimate, pd.DataFrame):
            index = pd.MultiIndex.from_product([self.estimate.index, self.estimate.columns])
        elif isinstance(self.estimate, pd.Series):
            index = self.estimate.index
        elif isinstance(self.estimate, Pair):
            index = Pair._fields
        return pd.DataFrame({name: np.ravel(getattr(self, name)) for name in names}, index=index)

    def __repr__(self) -> str:
        table = self.to_frame().to_string(
            float_format="{:.4g}".format, index=np.ndim(self.estimate) > 0
        )
        return f"{100 * self.level:g}% percentile interval, {len(self.draws)} draws\n{table}"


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

    def interval(self, statistic: Callable[[Fit], Any], *, level: float = 0.95) -> Interval:
        """The standard error and percentile interval of a statistic.

        Args:
            statistic: A function of a fit that returns numbers, such as
                `lambda fit: fit.transition_matrix(4)`.
            level: The nominal coverage.
        """
        tail = tail_probability(level)
        if not callable(statistic):
            raise InputError(
                keyword("statistic", statistic) + " is not a function.",
                "Pass a function of a fit, such as lambda fit: fit.spearman().",
            )
        value = statistic(self.fit)
        draws = self._draws(statistic, value)
        lower, upper = np.quantile(draws, [tail, 1 - tail], axis=0)
        se, lower, upper = (_like(value, a) for a in (draws.std(axis=0, ddof=1), lower, upper))
        return Interval(value, se, lower, upper, level, draws)

    def __repr__(self) -> str:
        return f"Bootstrap({len(self.fits)} draws fitted, {len(self.failures)} failed)"

    def _draws(self, statistic: Callable[[Fit], Any], value: Any) -> Floats:
        draws = []
        with warnings.catch_warnings():
            # The original fit has just given these, once.
            warnings.simplefilter("ignore", DataWarning)
            for number, fit in enumerate(self.fits, start=1):
                try:
                    draws.append(statistic(fit))
                except InputError as error:
                    raise InputError(f"statistic fails in draw {number}: {error}") from error
        try:
            stacked = np.array([value, *draws], dtype=float)
        except (TypeError, ValueError):
            stacked = np.array(np.nan)
        if not np.isfinite(stacked).all():
            raise InputError(
                f"statistic returned {show(value)} for the original fit. It must return finite "
                "numbers, of one shape, for that fit and for every draw."
            )
        return stacked[1:]


def bootstrap(fit: Fit, *, draws: int = 200, n_jobs: int = 1, rng: Seed = None) -> Bootstrap:
    """Refit on rows drawn with replacement, repeating every step and choice.

    Args:
        fit: The result of `fit`.
        draws: The number of resamples.
        n_jobs: The number of processes, or -1 for all cores. It does not change the draws.
        rng: A seed or Generator.

    Warns:
        DataWarning: If the fit had warnings, or some draws failed or did not converge.
    """
    if not isinstance(fit, Fit):
        raise InputError(
            keyword("fit", fit) + " is not a fit.", "Pass the result of two_sided.fit."
        )
    draws = check.whole_number("draws", draws, minimum=2)
    n_jobs = -1 if n_jobs == -1 else check.whole_number("n_jobs", n_jobs, minimum=1)
    settings, sample = fit._estimates.settings, fit._estimates.sample
    refits = Parallel(n_jobs=n_jobs, return_as="generator")(
        delayed(_refit)(sample.rows, settings, sample.coding.terms, stream)
        for stream in check.generator(rng).spawn(draws)
    )
    results = list(tqdm(refits, total=draws, desc="Bootstrap", disable=None, leave=False, delay=1))
    fits = tuple(each for each in results if isinstance(each, Fit))
    failures = tuple(each for each in results if isinstance(each, str))
    if len(fits) < max(2, draws / 2):
        raise InputError(f"{len(failures)} of {draws} draws cannot be fitted. One: {failures[0]}")

    notes = []
    if fit.warnings:
        notes.append("The fit had warnings, so these intervals may be too narrow or off centre.")
    if failures:
        notes.append(f"{len(failures)} of {draws} draws failed and are left out: {failures[0]}")
    if stalled := sum(not each.converged for each in fits):
        notes.append(f"{stalled} of {draws} draws did not converge, and are kept.")
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return Bootstrap(fit, fits, failures)


def _refit(
    rows: pd.DataFrame, settings: Settings, terms: list[Any], rng: np.random.Generator
) -> Fit | str:
    try:
        estimates = estimate(rows.iloc[rng.integers(len(rows), size=len(rows))], settings, rng)
    except InputError as error:
        return str(error)
    if estimates.sample.coding.terms != terms:
        return "A rare category of a covariate was not drawn. Merge it with another."
    return Fit(estimates)


def _like(template: Any, values: Floats) -> Any:
    if isinstance(template, pd.DataFrame):
        return pd.DataFrame(values, index=template.index, columns=template.columns)
    if isinstance(template, pd.Series):
        return pd.Series(values, index=template.index)
    if isinstance(template, Pair):
        return Pair(*values.tolist())
    return values if values.ndim else float(values)
