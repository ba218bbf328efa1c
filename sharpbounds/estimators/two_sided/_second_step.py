"""The second step: the copula parameter, by maximum likelihood with quadrature."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from ..._base import Floats
from ._density import Density
from ._distributions import batches
from ._first_step import MarginFit
from ._knots import rank_grid
from ._sample import Sample

# A corner cell's mass is a difference of nearly equal numbers, and is noise below this density.
_LEAST_DENSITY = 1e-7
_STEP = 1e-3


class CopulaLikelihood:
    """The log-likelihood gained over independence, as a function of the copula's parameter.

    Each family's likelihood is the copula density averaged over where its two true ranks may lie.
    """

    def __init__(self, sample: Sample, margins: Sequence[MarginFit], cells: int = 128) -> None:
        self._copula, self._edges = sample.settings.copula, rank_grid(sample.settings.knots, cells)
        chances = (
            _rank_chances(margin, variable.values, sample, self._edges)
            for margin, variable in zip(margins, sample.variables, strict=True)
        )
        weights = [sample.weights[batch] for batch in batches(len(sample.weights))]
        self._batches = list(zip(weights, *chances, strict=True))

    def __call__(self, parameter: float) -> float:
        widths = np.diff(self._edges)
        masses = self._copula.cell_masses(self._edges, parameter)
        density = np.maximum(masses / np.outer(widths, widths), _LEAST_DENSITY)
        return sum(
            float(weights @ np.log(np.einsum("kn,kn->n", first, density @ second)))
            for weights, first, second in self._batches
        )

    def maximise(self, near: float | None = None) -> tuple[float, float]:
        """The best parameter and its value. A parameter known to be `near` it saves most steps."""
        lowest, highest = self._copula.limits
        if near is not None and lowest + _STEP < near < highest - _STEP:
            left, here, right = (self(near + step) for step in (-_STEP, 0, _STEP))
            if (bend := 2 * here - left - right) > 0:
                step = (right - left) / (2 * bend)
                peak = float(np.clip(near + step * _STEP, lowest, highest))
                return peak, here + bend * step**2 / 2
        # The search never evaluates its own ends, and is slow to approach them.
        for end, inward in ((lowest, 1), (highest, -1)):
            if near == end and (value := self(end)) >= self(end + inward * _STEP):
                return end, value
        best = minimize_scalar(
            lambda each: -self(each), bounds=(lowest, highest), options={"xatol": 1e-6}
        )
        value, parameter = max((self(each), each) for each in (float(best.x), lowest, highest))
        return parameter, value

    def above(self, floor: float, best: float) -> list[float]:
        """The ends of the range around `best` in which the value exceeds `floor`."""
        return [
            end if self(end) >= floor else brentq(lambda p: self(p) - floor, end, best, xtol=1e-4)
            for end in self._copula.limits
        ]


def _rank_chances(fit: MarginFit, values: Floats, sample: Sample, edges: Floats) -> list[Floats]:
    """The chance that each true rank lies in each cell, in batches of families."""
    true = fit.given(sample.design)
    if fit.error is not None:
        return [
            Density(values[b], true[b].quantile(edges[:, None]), edges, fit.error).segment_shares
            for b in batches(len(values))
        ]
    # Quantile regression passes through the most extreme points, which would get ranks 0 and 1.
    tie = np.unique(true.cdf(values).round(5), return_inverse=True)[1]
    mass = np.bincount(tie, sample.weights)
    ranks = (np.cumsum(mass) - mass / 2 + 0.5)[tie] / (mass.sum() + 1)
    cells = np.searchsorted(edges[1:-1], ranks)
    return [np.eye(len(edges) - 1)[:, cells[b]] for b in batches(len(values))]
