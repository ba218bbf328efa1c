"""The four copula families. Each is symmetric in its two ranks."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import ndtr, ndtri, owens_t, wrightomega

from ..._base import Floats

_EDGE = 1e-15


class Copula(ABC):
    """A one-parameter family. The public methods accept ranks of exactly 0 and 1.

    Attributes:
        limits: The parameters searched, up to a Kendall's τ of about 0.9.
    """

    limits: tuple[float, float]

    @property
    def name(self) -> str:
        return type(self).__name__.lower()

    def cdf(self, u: Floats, v: Floats, parameter: float) -> Floats:
        """P(U ≤ u, V ≤ v)."""
        inside = self._cdf(_inside(u), _inside(v), parameter)
        return np.clip(inside, np.maximum(u + v - 1, 0), np.minimum(u, v))

    def conditional(self, u: Floats, v: Floats, parameter: float) -> Floats:
        """P(U ≤ u | V = v), equation (9)."""
        inside = np.clip(self._conditional(_inside(u), _inside(v), parameter), 0, 1)
        return np.where(u <= 0, 0.0, np.where(u >= 1, 1.0, inside))

    def inverse(self, tau: Floats, v: Floats, parameter: float) -> Floats:
        """The `tau` quantile of U given V = v, equation (10)."""
        return np.clip(self._inverse(_inside(tau), _inside(v), parameter), 0, 1)

    def cell_masses(self, edges: Floats, parameter: float) -> Floats:
        """The probability of each rectangle of a grid that has these edges in both ranks."""
        rows, columns = np.triu_indices(len(edges))
        corners = np.empty((len(edges), len(edges)))
        half = self.cdf(edges[rows], edges[columns], parameter)
        corners[rows, columns] = corners[columns, rows] = half
        return np.maximum(np.diff(np.diff(corners, axis=0), axis=1), 0)

    @abstractmethod
    def _cdf(self, u: Floats, v: Floats, parameter: float) -> Floats: ...

    @abstractmethod
    def _conditional(self, u: Floats, v: Floats, parameter: float) -> Floats: ...

    @abstractmethod
    def _inverse(self, tau: Floats, v: Floats, parameter: float) -> Floats: ...


class Gaussian(Copula):
    limits = (-0.99, 0.99)

    def _cdf(self, u: Floats, v: Floats, parameter: float) -> Floats:
        # Owen's formula divides by each score, so an exact zero is moved aside.
        h, k = (np.where(rank == 0.5, 1e-20, ndtri(rank)) for rank in (u, v))
        spread = np.sqrt(1 - parameter**2)
        wedges = owens_t(h, (k / h - parameter) / spread) + owens_t(k, (h / k - parameter) / spread)
        return np.asarray((u + v) / 2 - wedges - 0.5 * (h * k < 0))

    def _conditional(self, u: Floats, v: Floats, parameter: float) -> Floats:
        return np.asarray(ndtr((ndtri(u) - parameter * ndtri(v)) / np.sqrt(1 - parameter**2)))

    def _inverse(self, tau: Floats, v: Floats, parameter: float) -> Floats:
        return np.asarray(ndtr(parameter * ndtri(v) + np.sqrt(1 - parameter**2) * ndtri(tau)))


class Clayton(Copula):
    limits = (1e-4, 18.0)

    def _cdf(self, u: Floats, v: Floats, parameter: float) -> Floats:
        return np.asarray(v * np.exp(-self._log_bracket(u, v, parameter) / parameter))

    def _conditional(self, u: Floats, v: Floats, parameter: float) -> Floats:
        return np.exp(-(1 + 1 / parameter) * self._log_bracket(u, v, parameter))

    def _inverse(self, tau: Floats, v: Floats, parameter: float) -> Floats:
        excess = np.expm1(-parameter / (1 + parameter) * np.log(tau)) * v**-parameter
        return np.asarray(np.exp(-np.log1p(excess) / parameter))

    @staticmethod
    def _log_bracket(u: Floats, v: Floats, parameter: float) -> Floats:
        return np.asarray(np.log1p(v**parameter * np.expm1(-parameter * np.log(u))))


class Frank(Copula):
    limits = (-38.0, 38.0)

    def _cdf(self, u: Floats, v: Floats, parameter: float) -> Floats:
        if abs(parameter) < 1e-8:
            return u * v
        if abs(parameter) < 1:
            product = np.expm1(-parameter * u) * np.expm1(-parameter * v)
            return np.asarray(-np.log1p(product / np.expm1(-parameter)) / parameter)
        below, above = self._parts(u, v, parameter)
        return np.asarray(-np.log((below + above) / np.expm1(-parameter)) / parameter)

    def _conditional(self, u: Floats, v: Floats, parameter: float) -> Floats:
        if abs(parameter) < 1e-8:
            return u * np.ones_like(v)
        below, above = self._parts(u, v, parameter)
        return below / (below + above)

    def _inverse(self, tau: Floats, v: Floats, parameter: float) -> Floats:
        if abs(parameter) < 1e-8:
            return tau * np.ones_like(v)
        rest = (1 - tau) * np.exp(-parameter * v)
        return np.asarray(np.log((rest + tau) / (rest + tau * np.exp(-parameter))) / parameter)

    @staticmethod
    def _parts(u: Floats, v: Floats, parameter: float) -> tuple[Floats, Floats]:
        """Two terms of one sign; the textbook form of their sum cancels at large parameters."""
        below = np.exp(-parameter * v) * np.expm1(-parameter * u)
        return below, np.exp(-parameter * u) * np.expm1(-parameter * (1 - u))


class Gumbel(Copula):
    limits = (1.0, 10.0)

    def _cdf(self, u: Floats, v: Floats, parameter: float) -> Floats:
        return np.exp(-self._norm(u, v, parameter))

    def _conditional(self, u: Floats, v: Floats, parameter: float) -> Floats:
        norm, depth = self._norm(u, v, parameter), -np.log(v)
        return np.asarray(np.exp(depth - norm) * (depth / norm) ** (parameter - 1))

    def _inverse(self, tau: Floats, v: Floats, parameter: float) -> Floats:
        if parameter == 1:
            return tau * np.ones_like(v)
        # The norm z solves z + (θ − 1) log z = constant, which is Wright's omega function.
        depth, power = -np.log(v), parameter - 1
        norm = power * np.real(wrightomega((depth - np.log(tau)) / power + np.log(depth / power)))
        gap = np.maximum(norm**parameter - depth**parameter, 0)
        return np.asarray(np.exp(-(gap ** (1 / parameter))))

    @staticmethod
    def _norm(u: Floats, v: Floats, parameter: float) -> Floats:
        total = (-np.log(u)) ** parameter + (-np.log(v)) ** parameter
        return np.asarray(total ** (1 / parameter))


FAMILIES = {each.name: each for each in (Gaussian(), Clayton(), Frank(), Gumbel())}


def _inside(ranks: Floats) -> Floats:
    return np.clip(ranks, _EDGE, 1 - _EDGE)
