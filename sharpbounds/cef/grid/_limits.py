"""Limits that hold at every x. They are all that the built-in restrictions say."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..._base import Floats, check
from ...extend import Problem, Restriction
from ..data import evaluated

_FREE = (-np.inf, np.inf)


@dataclass(frozen=True, eq=False)
class Limits:
    """What some restrictions say through `limit_values` and its kin.

    Attributes:
        values: The least and the most that Y can be.
        slopes: The same for Y′.
        curvatures: Each limit on Y″, as (low, high, breaks).
        slack: How far above its minimum the mean squared error may go, if that was said.
        is_ordered: Whether the child's rank is stochastically increasing.
        is_complete: Whether the restrictions say nothing else.
    """

    values: tuple[Any, Any] = _FREE
    slopes: tuple[Any, Any] = _FREE
    curvatures: tuple[tuple[Any, Any, tuple[float, ...]], ...] = ()
    slack: float | None = None
    is_ordered: bool = False
    is_complete: bool = True

    @classmethod
    def of(cls, problem: Problem) -> Limits:
        """Those of a problem's restrictions that are `defined_by_fields`."""
        known = tuple(item if item.defined_by_fields else None for item in problem.restrictions)
        try:
            return _declared(known)
        except TypeError:
            return _declared.__wrapped__(known)

    @classmethod
    def _joined(cls, said: Iterable[Any]) -> Limits:
        """All of them together. Anything that is not a `Limits` says something else."""
        parts = [part if isinstance(part, Limits) else cls(is_complete=False) for part in said]
        values, slopes = (
            (max(low for low, _ in pairs), min(high for _, high in pairs))
            for pairs in ([_FREE, *(p.values for p in parts)], [_FREE, *(p.slopes for p in parts)])
        )
        return cls(
            values,
            slopes,
            sum((part.curvatures for part in parts), ()),
            min((part.slack for part in parts if part.slack is not None), default=None),
            any(part.is_ordered for part in parts),
            all(part.is_complete for part in parts),
        )

    @property
    def direction(self) -> int:
        """1 if Y never falls, -1 if it never rises, and otherwise 0."""
        return 1 if self.slopes[0] >= 0 else -1 if self.slopes[1] <= 0 else 0

    @property
    def allows_steps(self) -> bool:
        """Whether step functions can meet them."""
        return not self.curvatures and self.slopes in (_FREE, (0, np.inf), (-np.inf, 0))

    @property
    def varies(self) -> bool:
        """Whether a limit on Y″ is a function of x."""
        return any(callable(limit) for *pair, _ in self.curvatures for limit in pair)

    @property
    def breaks(self) -> Floats:
        return np.unique([x for _, _, breaks in self.curvatures for x in breaks])

    def curvature_at(self, points: Floats) -> tuple[Floats, Floats]:
        """The least and the most that Y″ can be at each point."""
        least, most = np.full(points.shape, -np.inf), np.full(points.shape, np.inf)
        for low, high, breaks in self.curvatures:
            holds = ~np.isin(points, breaks)
            np.maximum(least, low(points) if callable(low) else low, out=least, where=holds)
            np.minimum(most, high(points) if callable(high) else high, out=most, where=holds)
        return least, most


class Limiting:
    """The members of a model that state limits. Each returns a list of constraints.

    A limit is a number or a `model.setting`. On its own, this class only takes them down.
    """

    def limit_values(self, low: Any = -np.inf, high: Any = np.inf) -> list[Any]:
        """low ≤ Y(x) ≤ high at every x."""
        return self._impose(Limits(values=(_number("low", low), _number("high", high))))

    def limit_slopes(self, low: Any = -np.inf, high: Any = np.inf) -> list[Any]:
        """low ≤ Y′(x) ≤ high at every x. Y may jump towards a side that has no limit."""
        return self._impose(Limits(slopes=(_number("low", low), _number("high", high))))

    def limit_curvature(
        self, low: Any = -np.inf, high: Any = np.inf, *, breaks: Sequence[float] = ()
    ) -> list[Any]:
        """low ≤ Y″(x) ≤ high at every x but `breaks`. A limit may be a function of x."""
        low, high = (
            partial(evaluated, name, limit, finite=False)
            if callable(limit)
            else _number(name, limit)
            for name, limit in (("low", low), ("high", high))
        )
        if isinstance(low, float) and isinstance(high, float) and (low, high) == _FREE:
            return []
        points = tuple(check.array("breaks", breaks).ravel().tolist())
        return self._impose(Limits(curvatures=((low, high, points),)))

    def limit_misfit(self, mse: float) -> list[Any]:
        """The mean squared error need only be within `mse` of the smallest possible."""
        return self._impose(Limits(slack=check.number("mse", mse, minimum=0)))

    def limit_order(self) -> list[Any]:
        """For `JointBins`: F(t | x) never rises with x, at any t."""
        return self._impose(Limits(is_ordered=True))

    def setting(self, restriction: Restriction, field: str) -> Any:
        return getattr(restriction, field)

    def _impose(self, limits: Limits) -> list[Any]:
        """A limit that is some other cvxpy expression is a constraint like any of the user's."""
        given = [*limits.values, *limits.slopes, *(f for one in limits.curvatures for f in one[:2])]
        return [None if any(hasattr(limit, "is_affine") for limit in given) else limits]


def said_by(method: Callable[[Any], Any], model: Limiting) -> list[Any]:
    """What a restriction returns. If it fails here, the engine reports that when it compiles."""
    try:
        found = method(model)
        return (
            list(found) if isinstance(found, Iterable) and not hasattr(found, "args") else [found]
        )
    except Exception:
        return [None]


@lru_cache(64)
def _declared(restrictions: tuple[Restriction | None, ...]) -> Limits:
    said = [[None] if r is None else said_by(r.constraints, Limiting()) for r in restrictions]
    return Limits._joined(part for parts in said for part in parts)


def _number(name: str, limit: Any) -> Any:
    return limit if hasattr(limit, "is_affine") else check.number(name, limit, finite=False)
