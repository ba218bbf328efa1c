"""What a problem needs of its grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from sharpbounds_solvers import CVXPY_LOCK

from .._base import Floats
from ..extend import Problem, constraints_of, outputs_of
from ._restrictions import Concave, Convex, Curvature, CurveRestriction, breaks_of, slope_range
from ._targets import CurveTarget, law_of
from .grid import Curve, grids

Built = TypeVar("Built", bound=Curve)


@dataclass(frozen=True, eq=False)
class Needs:
    """Cuts and points in x, cuts in the child's rank, and whether users' code is involved."""

    cuts: Floats
    points: Floats
    child_cuts: Floats
    slopes: bool
    lattice: bool
    custom: bool

    @classmethod
    def of(cls, problem: Problem, edges: Floats) -> Needs:
        target, none = problem.target, np.empty(0)
        custom = has_users_code(problem)
        slopes = any(
            isinstance(r, CurveRestriction) and r._needs_slopes for r in problem.restrictions
        )
        if not isinstance(target, CurveTarget):
            return cls(edges, none, none, slopes, True, True)
        child_cuts = target._child_cuts()
        return cls(
            np.union1d(edges, target._cuts(problem.data)),
            np.unique(target._points(problem.data)),
            none if child_cuts is None else child_cuts,
            slopes,
            custom or target._needs_lattice,
            custom,
        )

    def jumps(self, problem: Problem) -> Floats:
        """The breaks, and those cuts at which the restrictions on slopes let the function jump."""
        law, items = law_of(problem.data), problem.restrictions
        places = np.union1d(self.cuts, self.points)
        places = places[np.isfinite(places)]
        if np.isfinite(slope_range(problem)).all():
            places = places[:0]
        if any(isinstance(item, Convex | Concave) for item in items):
            places = places[(places == law.low) | (places == law.high)]
        for item in items:
            if isinstance(item, Curvature):
                places = places[item._may_jump(places, *grids.finite_span(law, self.cuts))]
        return np.union1d(places, breaks_of(problem, law.low, law.high))


def is_builtin(item: object) -> bool:
    return type(item).__module__.startswith("sharpbounds.cef.")


def has_users_code(problem: Problem) -> bool:
    return not all(map(is_builtin, (problem.target, *problem.restrictions)))


def built(problem: Problem, needs: Needs, build: Callable[[Needs], Built]) -> Built:
    """A model. Users' code is first run on a trial one, to learn which points it asks about."""
    model = build(needs)
    if not needs.custom:
        return model
    with CVXPY_LOCK:
        for restriction in problem.restrictions:
            if not is_builtin(restriction):
                constraints_of(restriction, model)
        outputs_of(problem.target, model)
    child_cuts: Any = getattr(model, "_child_cuts_used", [])
    return build(
        replace(
            needs,
            cuts=np.union1d(needs.cuts, model._cuts_used),
            points=np.union1d(needs.points, model._points_used),
            child_cuts=np.union1d(needs.child_cuts, child_cuts),
        )
    )
