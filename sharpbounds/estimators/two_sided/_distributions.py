"""The fitted distribution of one true variable, given the covariates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._base import Floats, Ints


@dataclass(frozen=True)
class Distributions:
    """One distribution for each family. Families run along the last axis of every array."""

    knots: Floats
    quantiles: Floats

    def __len__(self) -> int:
        return int(self.quantiles.shape[1])

    def __getitem__(self, families: slice | Ints) -> Distributions:
        return Distributions(self.knots, self.quantiles[:, families])

    def quantile(self, ranks: Floats) -> Floats:
        """Quantiles at `ranks`, which has two axes; the last may have length 1."""
        segment = np.searchsorted(self.knots[1:-1], ranks)
        lower, upper = (np.take_along_axis(self.quantiles, segment + end, axis=0) for end in (0, 1))
        share = (ranks - self.knots[segment]) / np.diff(self.knots)[segment]
        return np.asarray(lower + share * (upper - lower))

    def cdf(self, values: Floats | float) -> Floats:
        """The rank of `values` in each family's distribution."""
        ranks = np.zeros(np.broadcast_shapes(np.shape(values), (len(self),)))
        segments = zip(np.diff(self.knots), self.quantiles[:-1], self.quantiles[1:], strict=True)
        for share, lower, upper in segments:
            ranks += share * np.clip((values - lower) / (upper - lower), 0, 1)
        return np.where(values >= self.quantiles[-1], 1.0, ranks)

    def pooled(self, shares: Floats) -> Pooled:
        """The distribution over all families together, each with its share, exactly."""
        heights = np.outer(np.diff(self.knots), shares) / np.diff(self.quantiles, axis=0)
        jumps = np.diff(heights, axis=0, prepend=0, append=0).ravel()
        order = np.argsort(self.quantiles, axis=None)
        values = self.quantiles.ravel()[order]
        density = np.maximum(np.cumsum(jumps[order])[:-1], 0)
        mass = np.concatenate([[0], np.cumsum(density * np.diff(values))])
        return Pooled(values, mass / mass[-1])


@dataclass(frozen=True)
class Pooled:
    """A distribution function that is linear between the points (`values`, `ranks`)."""

    values: Floats
    ranks: Floats

    def cdf(self, values: Floats) -> Floats:
        return np.interp(values, self.values, self.ranks)

    def quantile(self, ranks: Floats) -> Floats:
        return np.interp(ranks, self.ranks, self.values)


def batches(families: int, size: int = 1000) -> Iterator[slice]:
    """Slices that keep the arrays of a quadrature small."""
    return (slice(start, start + size) for start in range(0, families, size))
