"""Estimated numbers, and how they vary in sampling."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..extend import (
    Data,
    Design,
    InputError,
    Replicates,
    Resampler,
    Scheme,
    as_frame,
    check,
    complete_rows,
    count_resampler,
    keyword,
)
from ._model import Family

Floats: TypeAlias = NDArray[np.float64]
Statistic = Callable[[pd.DataFrame, Floats], ArrayLike]


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Moments(Data):
    """Estimates of any shape.

    Args:
        values: The estimates.
        cov: Their covariance, which intervals need. Its rows follow `values` read by rows.

    Attributes:
        n: The sample size, if the estimates came from counts or a frame.
        dropped: Rows left out for a missing weight, cluster or stratum.
        notes: What a reader of any result from these estimates should know.
    """

    family = Family()

    values: Floats
    cov: Floats | None = None
    n: int | None = None
    dropped: int = 0
    notes: tuple[str, ...] = ()
    # The size of each multinomial sample, or 0 where the counts do not tell it.
    _sizes: Floats | None = None
    _rows: _Rows | None = None

    def __init__(self, values: ArrayLike, *, cov: ArrayLike | None = None) -> None:
        numbers = check.array("values", values)
        if not numbers.size:
            raise InputError(keyword("values", values) + " is empty.", "Pass some estimates.")
        vars(self).update(values=numbers, cov=None if cov is None else _checked(cov, numbers.size))

    @classmethod
    def from_counts(cls, counts: ArrayLike) -> Moments:
        """Shares. The last axis of `counts` is one multinomial sample for each leading index."""
        numbers = check.nonnegative("counts", counts)
        if not numbers.ndim or numbers.shape[-1] < 2 or not numbers.any(axis=-1).all():
            raise InputError(
                keyword("counts", counts)
                + " has a sample with no one in it, or with one category.",
                "Give each at least two categories along the last axis, and leave out empty ones.",
            )
        totals = numbers.sum(axis=-1, keepdims=True)
        is_whole = (numbers == np.rint(numbers)).all()
        moments = cls(numbers / totals)
        vars(moments).update(
            _sizes=totals.ravel() * is_whole, n=int(totals.sum() * is_whole) or None
        )
        return moments

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        statistic: Statistic,
        *,
        weights: Hashable | None = None,
        cluster: Hashable | None = None,
        strata: Hashable | None = None,
        replicates: Replicates | None = None,
    ) -> Moments:
        """Estimates that each draw computes again from reweighted rows.

        Args:
            frame: A pandas or Polars frame, or a NumPy array.
            statistic: Takes the pandas frame and an array with a weight for each row, and returns
                an array. It must use the weights, which are all that a draw changes.
            weights: A column of survey weights.
            cluster: A column of primary sampling units, used by intervals.
            strata: A column of strata, used by intervals.
            replicates: Replicate weights, in place of `cluster` and `strata`.
        """
        if not callable(statistic):
            raise InputError(
                keyword("statistic", statistic) + " cannot be called.",
                "Pass a function such as lambda frame, weights: np.average(frame.y, "
                "weights=weights).",
            )
        frame = as_frame(frame)
        keep, design = complete_rows(
            frame, [], weights=weights, cluster=cluster, strata=strata, replicates=replicates
        )
        rows, dropped = _Rows(frame[keep], statistic, design), len(frame) - design.size
        moments = cls(rows.estimates(design.weights))
        note = f"{dropped:,} of {len(frame):,} rows were dropped for missing values."
        notes = (note,) if dropped else ()
        vars(moments).update(n=design.size, dropped=dropped, notes=notes, _rows=rows)
        return moments

    @property
    def statistics(self) -> Floats:
        return self.values

    def with_statistics(self, values: Floats) -> Moments:
        moved = Moments(values)
        vars(moved).update(cov=self.cov, n=self.n, _sizes=self._sizes)
        return moved

    @property
    def sample_sizes(self) -> Floats | None:
        return self._sizes if self._sizes is not None and self._sizes.all() else None

    @property
    def design(self) -> Design | None:
        return None if self._rows is None else self._rows.design

    def covariance(self) -> Floats:
        if self.sample_sizes is not None or self._rows is not None:
            return super().covariance()
        if self.cov is None:
            raise InputError(
                "An interval needs the sample size or a covariance, and these moments have "
                "neither.",
                f"Pass {keyword('cov')}, or use from_counts with whole counts, or from_frame.",
            )
        return self.cov

    def reweighted(self, weights: Floats) -> Moments:
        assert self._rows is not None
        drawn = self._rows.estimates(weights)
        if drawn.shape != self.values.shape:
            raise InputError(
                f"statistic returned shape {self.values.shape} for the sample, and {drawn.shape} "
                "for a draw.",
                "Return one shape, even where a category has no weight.",
            )
        return Moments(drawn)

    def resampler(self, scheme: Scheme) -> Resampler[Moments]:
        if self._rows is not None:
            resampler, rng = super().resampler(scheme), np.random.default_rng(0)
            if all(np.array_equal(resampler.draw(rng).values, self.values) for _ in range(20)):
                raise InputError(
                    "statistic gives the same numbers under any weights, so its draws would not "
                    "vary.",
                    "Use its second argument, as in np.average(frame.y, weights=weights).",
                )
            return resampler
        if self._sizes is None or not self._sizes.all():
            return super().resampler(scheme)
        # Every sample takes the same fraction, so that one scale serves them all.
        scheme = Scheme(scheme.replace, scheme.fraction_of(self.n or 0))
        shares = self.values.reshape(len(self._sizes), -1)
        fix = "Pass counts of two or more in each sample."
        parts = [
            count_resampler(own, int(n), scheme, fix)
            for own, n in zip(shares, self._sizes, strict=True)
        ]

        def draw(rng: np.random.Generator) -> Moments:
            drawn = np.array([part.draw(rng) for part in parts])
            return self.with_statistics(drawn.reshape(self.values.shape))

        return Resampler(draw, max(part.scale for part in parts))

    def spread_at_the_edge(self) -> Floats | float:
        if self._sizes is None:
            return 0.0
        # Three such errors are about the exact upper limit on a share that was never seen.
        errors = np.repeat(1.5 / self._sizes, self.values.shape[-1])
        return np.where(np.isin(self.values.ravel(), (0, 1)), errors, 0)

    def __repr__(self) -> str:
        body = np.array2string(self.values, precision=4, suppress_small=True, threshold=150)
        return "\n".join(["Moments" + (f" (n = {self.n:,})" if self.n else ""), body, *self.notes])


@dataclass(frozen=True, eq=False)
class _Rows:
    frame: pd.DataFrame
    statistic: Statistic
    design: Design

    def __reduce__(self) -> tuple[Any, ...]:
        # The statistic is often a lambda.
        import cloudpickle

        return _unpickled, (self.frame, cloudpickle.dumps(self.statistic), self.design)

    def estimates(self, weights: Floats | None) -> Floats:
        weights = np.ones(len(self.frame)) if weights is None else weights.copy()
        return check.array("What statistic returned", self.statistic(self.frame.copy(), weights))


def _unpickled(frame: pd.DataFrame, statistic: bytes, design: Design) -> _Rows:
    return _Rows(frame, pickle.loads(statistic), design)


def _checked(cov: ArrayLike, count: int) -> Floats:
    matrix = check.array("cov", cov)
    if matrix.shape != (count, count) and not matrix.size == count == 1:
        raise InputError(
            keyword("cov", cov) + f" has shape {matrix.shape}, and there are {count} values.",
            f"Pass a {count} by {count} matrix. For independent estimates, that is np.diag(se**2).",
        )
    matrix = matrix.reshape(count, count)
    # As correlations, so that estimates in large units do not hide a fault in the others.
    errors = np.sqrt(np.abs(np.diag(matrix)))
    errors[errors == 0] = errors[errors > 0].min(initial=1)
    scaled = matrix / np.outer(errors, errors)
    if np.abs(scaled - scaled.T).max() > 1e-8 or np.linalg.eigvalsh(scaled)[0] < -1e-8:
        raise InputError(
            keyword("cov", cov) + " is not symmetric and positive semidefinite.",
            "Check it, and pass all its digits: rounding can cause this.",
        )
    return matrix
