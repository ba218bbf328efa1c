"""Asking restrictions and targets for their cvxpy expressions, and checking what comes back."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sharpbounds_solvers import Affine, Extremes

from ..._base import InputError, check, show, suggest
from ._model import Model, View
from ._naming import name_of
from ._restriction import Restriction
from ._target import EitherSide, Ratio, Target


@dataclass(frozen=True, eq=False)
class Outputs:
    """A target's expression, then any denominator. `either_side` doubles the rows."""

    expressions: list[Any]
    shape: tuple[int, ...]
    either_side: bool = False

    def spread(self, parts: list[Affine]) -> list[Affine]:
        """The compiled expressions, with a ratio's two broadcast against each other."""
        if len(parts) == 1:
            return parts
        places = [np.arange(given.size).reshape(given.shape) for given in self.expressions]
        return [
            part if at.shape == self.shape else part[np.broadcast_to(at, self.shape).ravel()]
            for part, at in zip(parts, places, strict=True)
        ]

    @property
    def size(self) -> int:
        return int(np.prod(self.shape)) * (2 if self.either_side else 1)

    def rows_of(self, entry: int) -> list[int]:
        return [entry, entry + int(np.prod(self.shape))] if self.either_side else [entry]

    def merged(self, found: Extremes) -> Extremes:
        """One pair of ends for each entry."""
        if not self.either_side:
            return found
        count = found.valid.shape[1] // 2
        sides = (found.valid * [[1], [-1]]).reshape(2, 2, count).argmin(axis=1)
        rows = sides * count + np.arange(count)
        ends = np.take_along_axis(found.valid, rows, axis=1)
        points = {
            (end, entry): found.points[end, rows[end, entry]]
            for end, entry in np.ndindex(2, count)
            if (end, rows[end, entry]) in found.points
        }
        return Extremes(ends, ends, points)


def constraints_of(restriction: Restriction, model: Model) -> list[tuple[str, Any]]:
    """A restriction's constraints, each with the restriction's name."""
    import cvxpy as cp

    name, given = name_of(restriction), _asked(restriction, restriction.constraints, model)
    constraints = (
        list(given)
        if isinstance(given, Iterable) and not isinstance(given, cp.Expression)
        else [given]
    )
    for constraint in constraints:
        if not isinstance(constraint, cp.Constraint):
            raise InputError(
                f"{name} returned {show(constraint)}, which is not a cvxpy constraint.",
                "Return a list of comparisons that use the model's expressions.",
            )
    return [(name, constraint) for constraint in constraints]


def outputs_of(target: Target, model: Model) -> Outputs:
    import cvxpy as cp

    given = _asked(target, target.expression, model)
    if isinstance(given, EitherSide):
        both = cp.hstack([cp.vec(given.left, order="C"), cp.vec(given.right, order="C")])
        return Outputs([both], given.left.shape, either_side=True)
    parts = [given.numerator, given.denominator] if isinstance(given, Ratio) else [given]
    if isinstance(given, Ratio):
        parts = [
            part if isinstance(part, cp.Expression) else cp.Constant(check.array("Ratio", part))
            for part in parts
        ]
    for part in parts:
        if not isinstance(part, cp.Expression) or not part.is_affine() or part.ndim > 2:
            raise InputError(
                f"{name_of(target)} returned {show(part)}, which is not an affine cvxpy "
                "expression of at most two axes.",
                "For a quotient, return Ratio(numerator, denominator).",
            )
    try:
        shape = np.broadcast_shapes(*(part.shape for part in parts))
    except ValueError:
        raise InputError(
            f"{name_of(target)} divides shape {parts[0].shape} by shape {parts[1].shape}.",
            "Give them shapes that broadcast.",
        ) from None
    return Outputs(parts, shape)


def _asked(owner: object, method: Callable[[Any], Any], model: Model) -> Any:
    try:
        return method(model)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"{name_of(owner)} could not be written on the model ({error}).",
            "Check the shapes of its arrays against those of the model's members.",
        ) from error
    except AttributeError as error:
        if not isinstance(error.obj, View):
            raise
        offered = [name for name in dir(error.obj) if not name.startswith("_")]
        part = type(error.obj).__name__.lower()
        raise InputError(
            f"{name_of(owner)} uses {part}.{error.name}, which is not offered for a "
            f"{type(model.problem.data).__name__}.",
            suggest(error.name, offered),
        ) from None
