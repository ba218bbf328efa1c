"""Bins with given edges, whose means are the symbols of a formula."""

from __future__ import annotations

import numpy as np

from ..._base import Floats, typed_fractions
from ...extend import Form
from ._bins import Bins, _described


def form_of(bins: Bins) -> Form:
    """`m1` is the mean of the lowest bin. An empty bin has no symbol."""
    seen, law = ~np.isnan(bins.means), _described(bins.distribution)

    def with_values(values: Floats) -> Bins:
        means = bins.means.copy()
        means[seen] = values
        return bins._moved(bins.edges, means, variables=bins.variables)

    def unscaled(other: Bins) -> Bins:
        """In the outcome's own units, the program is linear in the means."""
        units = 0.0, 1.0
        return bins._moved(bins.edges, other.means, variables=bins.variables, _fixed_units=units)

    return Form(
        tuple(f"m{k + 1}" for k in np.flatnonzero(seen)),
        bins.means[seen],
        with_values,
        f"bins with edges {typed_fractions(bins.edges)}{law}",
        (len(seen), law),
        bins.edges,
        unscaled=unscaled,
    )
