"""How the statistics of some data sets vary together in sampling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from sharpbounds_solvers import Root

from ..._base import Floats, Ints, limits
from ..._survey import Scheme
from ..model import Data

DRAWS = 1000
# A share with fewer people than this gets the variance that it has under the null, if higher.
_FEW = 30


@dataclass(frozen=True, eq=False)
class Sampling:
    """Statistics end to end. Moves and covariances are in `units`.

    Attributes:
        units: About a standard error for each, and never zero.
        firsts: Where each data set's statistics start.
        samples: Which multinomial sample each is a share of, or -1.
        sizes: That sample's size, less what its design costs. Infinite for any other statistic.
        freedom: The degrees of freedom of the covariance.
    """

    centre: Floats
    units: Floats
    covariance: Floats
    firsts: tuple[int, ...]
    samples: Ints
    sizes: Floats
    freedom: float = math.inf
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, datasets: Sequence[Data], seed: tuple[int, ...] = (0,), draws: int = DRAWS
    ) -> Sampling:
        """Data from one sample share their draws, and so are correlated. No others are."""
        resamplers = [data.resampler(Scheme()) for data in datasets]
        firsts = np.cumsum([0, *(data.statistics.size for data in datasets)])
        _check_size(firsts[-1])
        covariance, origins = np.zeros((firsts[-1],) * 2), sample_numbers(datasets)
        freedom = min(resampler.freedom for resampler in resamplers)
        for origin in set(origins):
            members = [i for i, own in enumerate(origins) if own == origin]
            at = np.concatenate([np.arange(firsts[i], firsts[i + 1]) for i in members])
            if datasets[origin].design is None:
                covariance[np.ix_(at, at)] = datasets[origin].covariance()
            else:
                drawn = np.hstack(
                    [_deviations(datasets[i], (*seed, origin), draws) for i in members]
                )
                covariance[np.ix_(at, at)] = np.cov(drawn, rowvar=False)
        if any(data.design is not None for data in datasets):
            freedom = 1 / (1 / freedom + 1 / draws)
        notes = tuple(dict.fromkeys(note for one in resamplers for note in one.notes))
        centres, sizes = zip(
            *((d.statistics.ravel(), d.sample_sizes) for d in datasets), strict=True
        )
        return cls._scaled(centres, sizes, covariance, freedom, notes)

    @classmethod
    def supposed(cls, data: Data) -> Sampling:
        """For data with no covariance: shares as if from 1,000 people, and others all alike."""
        centre = data.statistics.ravel()
        _check_size(len(centre))
        if centre.min() >= 0 and abs(centre.sum() - 1) < 1e-9:
            covariance = (np.diag(centre) - np.outer(centre, centre)) / 1000
            return cls._scaled([centre], [np.array([1000.0])], covariance)
        return cls._scaled([centre], [None], np.eye(len(centre)) * (centre.var() or 1) / 1000)

    @classmethod
    def _scaled(
        cls,
        centres: Sequence[Floats],
        sample_sizes: Sequence[Floats | None],
        covariance: Floats,
        freedom: float = math.inf,
        notes: tuple[str, ...] = (),
    ) -> Sampling:
        centre, variances = np.concatenate(centres), np.maximum(np.diag(covariance), 0)
        firsts = np.cumsum([0, *map(len, centres)])
        samples, sizes = np.full(len(centre), -1), np.full(len(centre), np.inf)
        for first, last, given in zip(firsts, firsts[1:], sample_sizes, strict=False):
            if given is None:
                continue
            for at, n in zip(np.arange(first, last).reshape(len(given), -1), given, strict=True):
                simple = centre[at] @ (1 - centre[at]) / n
                design_effect = max(variances[at].sum() / simple, 1) if simple > 0 else 1
                samples[at], sizes[at] = at[0], n / design_effect
        # A statistic that is fixed by construction moves only by rounding.
        moves = variances > (1e-13 * centre) ** 2
        units = np.maximum(np.sqrt(variances) * moves, 1 / sizes)
        units[units == 0] = 1
        scaled = covariance * np.outer(moves / units, moves / units)
        return cls(centre, units, scaled, tuple(firsts[:-1]), samples, sizes, freedom, notes)

    @property
    def has_small_shares(self) -> bool:
        """Whether `root` depends on the move."""
        return bool(self._is_small.any())

    @property
    def floors(self) -> Floats:
        """How far each statistic can fall."""
        return np.where(self._is_small, -self.centre / self.units, -np.inf)

    @property
    def first_guess(self) -> Floats:
        """A move under which every empty cell has a variance, and so can move again."""
        return np.where(self._is_small & (self.centre == 0), 4 / self.sizes / self.units, 0)

    def root(self, shift: Floats) -> Root:
        """R, such that R Rᵀ is the covariance once the statistics have moved by `shift`."""
        covariance, added = self.covariance, shift * self.units * (self._is_small & (shift > 0.02))
        if self._is_multinomial:
            # Such counts are independent Poisson ones, given their total.
            errors = np.sqrt((self.centre + added) / self.sizes)
            ties = (errors * (self.samples == np.unique(self.samples)[:, None]))[:, errors > 0]
            ties /= np.linalg.norm(ties, axis=1, keepdims=True)
            return Root(np.diag(errors / self.units)[:, errors > 0], ties)
        if len(grown := np.flatnonzero(added)):
            # Each person who joins a cell is missed by the others in proportion.
            effects = -self.centre[:, None] * (self.samples[:, None] == self.samples[grown])
            effects[grown, np.arange(len(grown))] += 1
            effects *= np.sqrt((added / self.sizes)[grown]) / self.units[:, None]
            covariance = covariance + effects @ effects.T
        # A triangular root halves the solver's work.
        factor, order, rank, _ = linalg.lapack.dpstrf(covariance, tol=1e-10, lower=1)
        return Root(np.tril(factor)[np.argsort(order), :rank], np.empty((0, rank)))

    def critical(self, count: int, level: float) -> float:
        """The `level` quantile of χ² or, where the covariance is itself noisy, Hotelling's T²."""
        count, rest, factor = self._hotelling(count)
        return float(factor * special.fdtri(count, rest, level))

    def pvalue(self, statistic: float, count: int) -> float:
        count, rest, factor = self._hotelling(count)
        return float(special.fdtrc(count, rest, statistic / factor))

    def _hotelling(self, count: int) -> tuple[int, float, float]:
        count, freedom = max(count, 1), min(self.freedom, 1e7)
        rest = max(freedom - count + 1, 1)
        return count, rest, count * freedom / rest

    @cached_property
    def _is_multinomial(self) -> bool:
        together = np.outer(self.centre, self.centre) * (self.samples == self.samples[:, None])
        own = (np.diag(self.centre) - together) / self.sizes / np.outer(self.units, self.units)
        return bool(self.samples.min() >= 0 and np.allclose(own, self.covariance, 0, 1e-9))

    @cached_property
    def _is_small(self) -> np.typing.NDArray[np.bool_]:
        return (self.samples >= 0) & (self.centre < _FEW / self.sizes)


def _deviations(data: Data, seed: tuple[int, ...], draws: int) -> Floats:
    """The data keep their last draws, since every row of a table asks for the same."""
    asked, kept = vars(data).get("_last_draws", (None, None))
    if asked != (key := (seed, draws, data.statistics.tobytes())):
        kept = data._deviations(seed, draws)
        vars(data)["_last_draws"] = key, kept
    return np.asarray(kept)


def _check_size(count: int) -> None:
    limits.at_most(
        limits.STATISTICS,
        count,
        "A chi-squared fit would move {} statistics",
        "Use fewer classes, bins or groups.",
    )


def sample_numbers(datasets: Sequence[Data]) -> list[int]:
    """For each data set, the position of the first that comes from the same sample."""

    def is_same(one: Data, other: Data) -> bool:
        first, second = one.design, other.design
        return one._identity == other._identity or bool(
            first and second and first.is_same_sample(second)
        )

    return [next(i for i, one in enumerate(datasets) if is_same(one, data)) for data in datasets]
