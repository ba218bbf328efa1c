"""The fitted joint distribution of the true outcome and treatment, and its features."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from ..._base import Floats
from ._copulas import Copula
from ._distributions import Distributions, batches
from ._knots import rank_grid

_CELLS = 256
_NODES = 64


@dataclass(frozen=True)
class Joint:
    """Some families' conditional distributions, tied by one copula. `shares` sum to one."""

    outcome: Distributions
    treatment: Distributions
    copula: Copula
    parameter: float
    shares: Floats

    def cdf(self, t: float, y: float) -> float:
        """Equation (9), averaged over the families."""
        ranks = self.outcome.cdf(y), self.treatment.cdf(t)
        return float(self.copula.conditional(*ranks, self.parameter) @ self.shares)

    def quantile(self, t: float, tau: float) -> float:
        """The inverse of `cdf`, which lies among the families' own quantiles, equation (10)."""
        ranks = self.copula.inverse(np.array(tau), self.treatment.cdf(t), self.parameter)
        own = self.outcome.quantile(ranks[None, :])
        low, high = float(own.min()), float(own.max())
        if low == high or self.cdf(t, low) >= tau:
            return low
        if self.cdf(t, high) <= tau:
            return high
        return brentq(lambda y: self.cdf(t, y) - tau, low, high, xtol=1e-12 * (high - low))

    def mean(self, t: float) -> float:
        edges = rank_grid(self.outcome.knots, _CELLS)[:, None]
        total = 0.0
        for batch in batches(len(self.outcome)):
            below = self.copula.conditional(edges, self.treatment[batch].cdf(t), self.parameter)
            middles = self.outcome[batch].quantile((edges[1:] + edges[:-1]) / 2)
            total += float(np.vdot(np.diff(below, axis=0), middles * self.shares[batch]))
        return total

    def transition_matrix(self, origin_edges: Floats, destination_edges: Floats) -> Floats:
        """Equation (5), between edges that are ranks in the whole population."""
        origins = self._conditional_ranks(self.treatment, origin_edges)
        destinations = self._conditional_ranks(self.outcome, destination_edges)
        corners = [self.copula.cdf(destinations, v, self.parameter) @ self.shares for v in origins]
        cells = np.maximum(np.diff(np.diff(corners, axis=0), axis=1), 0)
        return np.asarray(cells / cells.sum(axis=1, keepdims=True))

    def spearman(self) -> float:
        # A rank in the population is a smooth function of the family's own, so few will do.
        ranks = rank_grid(self.outcome.knots, _NODES)
        spline = CubicSpline(ranks, np.eye(len(ranks)))

        def on_ranks(cells: int) -> Floats:
            edges = rank_grid(self.outcome.knots, cells)
            blend = spline((edges[1:] + edges[:-1]) / 2)
            return np.asarray(blend.T @ self.copula.cell_masses(edges, self.parameter) @ blend)

        # The midpoint rule's error falls with the square of the step, so this cancels it.
        masses = (4 * on_ranks(2 * _NODES) - on_ranks(_NODES)) / 3
        outcomes, treatments = self.outcome.pooled(self.shares), self.treatment.pooled(self.shares)
        # Like families side by side make the look-ups quick.
        order, total = np.argsort(self.outcome.quantiles.mean(axis=0)), 0.0
        for batch in (order[each] for each in batches(len(order))):
            child = outcomes.cdf(self.outcome[batch].quantile(ranks[:, None])) - 0.5
            parent = treatments.cdf(self.treatment[batch].quantile(ranks[:, None])) - 0.5
            total += float(np.vdot(child * self.shares[batch], masses @ parent))
        return 12 * total

    def upward_mobility(self, lower: float, upper: float, delta: float) -> float:
        """Integrate, over the parents' conditional rank, the chance of passing their rank."""
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        outcomes, treatments = self.outcome.pooled(self.shares), self.treatment.pooled(self.shares)
        starts, ends = self._conditional_ranks(self.treatment, np.array([lower, upper]))
        lengths = ends - starts
        total = 0.0
        for batch in batches(len(self.outcome)):
            v = starts[batch] + lengths[batch] * (nodes[:, None] + 1) / 2
            needed = treatments.cdf(self.treatment[batch].quantile(v)) + delta
            u = self.outcome[batch].cdf(outcomes.quantile(needed))
            passes = 1 - self.copula.conditional(u, v, self.parameter)
            total += float(weights @ passes @ (lengths * self.shares)[batch]) / 2
        return total / float(lengths @ self.shares)

    def _conditional_ranks(self, variable: Distributions, ranks: Floats) -> Floats:
        """Where each rank of the whole population falls in each family's own distribution."""
        return variable.cdf(variable.pooled(self.shares).quantile(ranks)[:, None])
