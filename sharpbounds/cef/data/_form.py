"""Bins with given edges, whose means are the symbols of a formula."""

from __future__ import annotations

import numpy as np

from ..._base import Floats, typed_fractions
from ...extend import Form
from ._bins import Bins, _described


class _Unscaled(Bins):
    """Bins whose program is in the outcome's own units, and so is linear in their means."""

    def _units(self) -> tuple[float, float]:
        return 0.0, 1.0


def form_of(bins: Bins) -> Form:
    """`m1` is the mean of the lowest bin. An empty bin has no symbol."""
    seen, law = ~np.isnan(bins.means), _described(bins.distribution)

    def copy(kind: type[Bins], means: Floats) -> Bins:
        fields = {"distribution": bins.distribution, "variables": bins.variables}
        return kind.__new__(kind)._fill(bins.edges, means, bins.x_distribution, **fields)

    def with_values(values: Floats) -> Bins:
        means = bins.means.copy()
        means[seen] = values
        return copy(Bins, means)

    return Form(
        tuple(f"m{k + 1}" for k in np.flatnonzero(seen)),
        bins.means[seen],
        with_values,
        f"bins with edges {typed_fractions(bins.edges)}{law}",
        (len(seen), law),
        bins.edges,
        unscaled=lambda other: copy(_Unscaled, other.means),
    )
