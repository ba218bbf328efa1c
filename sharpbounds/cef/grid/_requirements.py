"""What a problem needs of its grid, learnt from what its parts ask of a trial model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sharpbounds_solvers import CVXPY_LOCK

from ..._base import Floats
from ...extend import Problem, Target
from ..data import Distribution
from ._basis import Weight
from ._curve import BENDS, SLOPES, Curve
from ._limits import Limits, said_by


@dataclass(frozen=True, eq=False)
class Requirements:
    """The same for a built-in restriction or target as for anyone's.

    Attributes:
        cuts: The bins' edges, and the ends of every interval that is averaged over.
        points: Where the function is read.
        weights: Those of every weighted mean, the target's first.
        reads_grid: Whether a restriction reads anything that depends on the grid.
        target_reads_grid: Whether the target does, so that the grid must stay as it is.
        is_smooth: Whether step functions will not do.
        trial: The model that was asked.
        expression: What the target returned there.
        plain: The key of the model's variable, if the target is exactly one.
    """

    distribution: Distribution
    limits: Limits
    edges: Floats
    cuts: Floats
    points: Floats
    weights: tuple[Weight, ...]
    reads_grid: bool
    target_reads_grid: bool
    is_smooth: bool
    trial: Curve
    expression: Any
    plain: tuple[Any, ...] | None

    @classmethod
    def of(cls, problem: Problem, trial: Curve, edges: Floats) -> Requirements:
        with CVXPY_LOCK:
            (expression,) = said_by(lambda model: [problem.target.expression(model)], trial)
            target_reads_grid, trial._reads_grid = trial._reads_grid, False
            said = [part for r in problem.restrictions for part in said_by(r.constraints, trial)]
        keys: list[Any] = list(trial._variables)
        limits, has_failed = Limits._joined(said), any(part is None for part in said)
        plain = [key for key in keys if trial._variables[key] is expression]
        is_bare = type(problem.target).transform_ends is Target.transform_ends
        edges = np.clip(edges, *trial._distribution.support)
        return cls(
            trial._distribution,
            limits,
            edges,
            np.union1d(edges, trial._cuts),
            np.unique([x for key in keys if key[0] == "at" for x in key[2:]]),
            tuple(key[1] for key in keys if key[0] in ("gradient", "weighted")),
            trial._reads_grid or has_failed,
            target_reads_grid,
            not limits.allows_steps or SLOPES in keys or BENDS in keys or has_failed,
            trial,
            expression,
            plain[0] if plain and is_bare else None,
        )

    @property
    def needs_lattice(self) -> bool:
        """Whether the extreme functions can turn at places that are not known beforehand."""
        return self.is_smooth or bool(self.weights) or self.reads_grid or self.target_reads_grid

    @cached_property
    def bends(self) -> tuple[float, float]:
        """The least and the most that Y″ can be anywhere, but for the breaks."""
        probes = np.linspace(*self.distribution.span(self.edges), 101)
        least, most = self.limits.curvature_at(np.setdiff1d(probes, self.limits.breaks))
        return float(least.min()), float(most.max())

    @property
    def can_spike(self) -> bool:
        """Whether the function can be so large on a thin stretch as to move a bin's mean."""
        said = self.limits
        bends = said.curvature_at(np.array(self.distribution.span(self.edges)))
        return not any(np.isfinite(pair).all() for pair in (said.values, said.slopes, bends))

    def is_far_out(self, side: int) -> bool:
        """Whether the function is read where almost no probability lies beyond, on one side."""
        if self.distribution.scipy is None:
            return False
        places, (low, high) = np.append(self.points, self.cuts), self.distribution.support
        places = places[(places > low) & (places < high)]
        ends = (places.max(initial=low), high) if side > 0 else (low, places.min(initial=high))
        return bool(self.distribution.mass(*ends) < 1e-8)
