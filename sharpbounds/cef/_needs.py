"""What a problem needs of its grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from sharpbounds_solvers import CVXPY_LOCK

from ..core._checks import Floats
from ..core._expressions import constraints_of, outputs_of
from ..core._naming import is_builtin
from ..core._problem import Problem
from . import _grids as grids
from ._basis import Basis
from ._curve import Curve
from ._restrictions import Curvature, CurveRestriction, breaks_of
from ._targets import CurveTarget, law_of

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
        custom = not all(map(is_builtin, (target, *problem.restrictions)))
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

    def basis(self, problem: Problem, cells: int, spread: float) -> Basis:
        """`spread` is the size of the outcome's variation."""
        law = law_of(problem.data)
        breaks = breaks_of(problem, law.low, law.high)
        if not self.slopes:
            return grids.steps(law, self.cuts, self.points, cells if self.lattice else None)
        probes = np.linspace(*grids.finite_span(law, self.cuts), 101)
        caps = [r._caps(probes) for r in problem.restrictions if isinstance(r, Curvature)]
        tightest = np.min(caps, axis=0) if caps else np.zeros(1)
        cap = float(tightest[np.isfinite(tightest)].max(initial=0))
        bend = np.sqrt(spread / cap) if cap else np.inf
        return grids.lines(law, np.union1d(self.cuts, self.points), breaks, cells, bend)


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
