"""The fitted joint distribution of the true outcome and treatment, and its features."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ..._base import Floats
from ._copulas import Copula
from ._knots import rank_grid
from ._margin import Distributions, batches

_CELLS = 256
_NODES = 64


@dataclass(frozen=True)
class Joint:
    """Some families' conditional distributions, tied by one copula; each family counts once."""

    outcome: Distributions
    treatment: Distributions
    copula: Copula
    parameter: float

    def cdf(self, y: float, t: float) -> float:
        """Equation (9), averaged over the families."""
        ranks = self.outcome.cdf(y), self.treatment.cdf(t)
        return float(self.copula.conditional(*ranks, self.parameter).mean())

    def quantile(self, tau: float, t: float) -> float:
        """The inverse of `cdf`, which lies among the families' own quantiles, equation (10)."""
        ranks = self.copula.inverse(np.array(tau), self.treatment.cdf(t), self.parameter)
        own = self.outcome.quantile(ranks[None, :])
        low, high = float(own.min()), float(own.max())
        if low == high or self.cdf(low, t) >= tau:
            return low
        if self.cdf(high, t) <= tau:
            return high
        return brentq(lambda y: self.cdf(y, t) - tau, low, high, xtol=1e-12 * (high - low))

    def mean(self, t: float) -> float:
        edges = rank_grid(self.outcome.knots, _CELLS)[:, None]
        total = 0.0
        for batch in batches(len(self.outcome)):
            below = self.copula.conditional(edges, self.treatment[batch].cdf(t), self.parameter)
            middles = self.outcome[batch].quantile((edges[1:] + edges[:-1]) / 2)
            total += float(np.vdot(np.diff(below, axis=0), middles))
        return total / len(self.outcome)

    def transition_matrix(self, origin_edges: Floats, destination_edges: Floats) -> Floats:
        """Equation (5), between edges that are ranks in the whole population."""
        origins = _conditional_ranks(self.treatment, origin_edges)
        destinations = _conditional_ranks(self.outcome, destination_edges)
        corners = [self.copula.cdf(destinations, v, self.parameter).mean(axis=1) for v in origins]
        cells = np.maximum(np.diff(np.diff(corners, axis=0), axis=1), 0)
        return np.asarray(cells / cells.sum(axis=1, keepdims=True))

    def spearman(self) -> float:
        edges = rank_grid(self.outcome.knots, _CELLS)
        masses = self.copula.cell_masses(edges, edges, self.parameter)
        middles = (edges[1:, None] + edges[:-1, None]) / 2
        outcomes, treatments = self.outcome.pooled(), self.treatment.pooled()
        total = 0.0
        for batch in batches(len(self.outcome)):
            child = outcomes.cdf(self.outcome[batch].quantile(middles)) - 0.5
            parent = treatments.cdf(self.treatment[batch].quantile(middles)) - 0.5
            total += float(np.vdot(child, masses @ parent))
        return 12 * total / len(self.outcome)

    def upward_mobility(self, lower: float, upper: float, delta: float) -> float:
        """Integrate, over the parents' conditional rank, the chance of passing their rank."""
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        outcomes, treatments = self.outcome.pooled(), self.treatment.pooled()
        starts, ends = _conditional_ranks(self.treatment, np.array([lower, upper]))
        lengths = ends - starts
        total = 0.0
        for batch in batches(len(self.outcome)):
            v = starts[batch] + lengths[batch] * (nodes[:, None] + 1) / 2
            needed = treatments.cdf(self.treatment[batch].quantile(v)) + delta
            u = self.outcome[batch].cdf(outcomes.quantile(needed))
            passes = 1 - self.copula.conditional(u, v, self.parameter)
            total += float(weights @ passes @ lengths[batch]) / 2
        return total / float(lengths.sum())


def _conditional_ranks(variable: Distributions, ranks: Floats) -> Floats:
    """Where each rank of the whole population falls in each family's own distribution."""
    return variable.cdf(variable.pooled().quantile(ranks)[:, None])
