"""The procedure of Millimet, Li and Roychowdhury (2019): bounds combined cell by cell."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base import Floats, InputError, Note, keyword
from ...extend import Problem, Solution, listed, name_of
from .._error_restrictions import ErrorCap, IndependentError, MaxError, OneWayError, UniformError
from .._mobility_restrictions import LevelSet, MonotoneIV, Shape, rising_cells
from .._targets import CELL_TARGETS, Shorrocks, TableTarget
from ..data import Table
from . import _printed as printed

_LABEL = Note(
    "The published procedure of Millimet, Li and Roychowdhury (2019), as printed. "
    "It is not sharp in general, and with groups it need not be valid.",
    essential=True,
)


def published(problem: Problem) -> Solution:
    procedure, target = _Procedure(problem), problem.target
    assert isinstance(target, TableTarget)
    cells = procedure.cells(target.given)
    if isinstance(target, Shorrocks):
        classes = cells.shape[-1]
        ends: Any = (classes - np.trace(cells, axis1=1, axis2=2)[::-1, None]) / (classes - 1)
    else:
        ends = target._from_cells(cells, problem.data)
    if ends is None:
        raise _not_covered(target)
    ends = target.transform_ends(ends)
    return Solution(ends, np.full_like(ends, np.nan), "published", notes=(_LABEL, *procedure.notes))


class _Procedure:
    def __init__(self, problem: Problem) -> None:
        self.table: Table = problem.data
        self.restrictions = problem.restrictions
        self.notes: list[str] = []
        covered = (
            *CELL_TARGETS,
            Shorrocks,
            MaxError,
            UniformError,
            OneWayError,
            IndependentError,
            Shape,
            LevelSet,
            MonotoneIV,
        )
        for item in (problem.target, *self.restrictions):
            if type(item) not in covered:
                raise _not_covered(item)
        caps = self._all(ErrorCap)
        if len(caps) > 1:
            raise InputError(
                keyword("method", "published")
                + f" takes one error cap, but was given {listed(caps)}.",
                f"Keep one, or use {keyword('method', 'auto')}.",
            )
        if self.table.shape[0] != self.table.shape[1]:
            raise _not_covered(f"a table of shape {self.table.shape}")
        if self.table._has_gaps:
            raise _not_covered("nonresponse")
        self.cap: ErrorCap = caps[0] if caps else MaxError(1)
        for item in self._all(OneWayError):
            if item.direction != "up" or self.table.shape[0] != 2 or self.table.fixed_margins:
                raise InputError(
                    keyword("method", "published")
                    + " has one-way errors only upward, for two classes with free margins "
                    "(Proposition 4).",
                    f"Use {keyword('method', 'auto')}.",
                )
        for item in self.restrictions:
            is_extended = any(getattr(item, name, None) for name in ("strict", "period", "across"))
            if is_extended or getattr(item, "sides", "both") != "both":
                raise _not_covered(item)

    def cells(self, given: Any) -> Floats:
        """Both ends of every transition probability."""
        table = self.table
        shares = table._shares[list(table.axes.selection(given))].sum(axis=(0, 2))
        if given or self._all(LevelSet) or self._all(MonotoneIV):
            ends = self._by_group(given)
        else:
            ends = self._with_shape(self._errors_only(table.joint, None))
        return np.where(shares[:, None] > 0, np.sort(ends, axis=0), np.nan)

    def _all(self, kind: type) -> list[Any]:
        return [item for item in self.restrictions if isinstance(item, kind)]

    def _errors_only(self, joint: Floats, dilution: Any) -> Floats:
        """`dilution` scales q for each group; it is None for the population."""
        classes, is_uniform = self.table.shape[0], isinstance(self.cap, UniformError)
        rate = self.cap.q * (1 if dilution is None else dilution)
        reach = rate / (classes if is_uniform else 2 if self.table.fixed_margins else 1)
        if self._all(OneWayError):
            return printed.upward_only(joint, reach, is_uniform=is_uniform)
        if dilution is None and self.table.fixed_margins and rate:
            margins = np.array([joint.sum(axis=0), joint.sum(axis=1)])
            if np.abs(margins - 1 / classes).max() > 0.005:
                caution = (
                    f"Proposition 2 takes each class to hold 1/{classes}, but the shares run from "
                    f"{margins.min():.3f} to {margins.max():.3f}, so its ends may be invalid."
                )
                self.notes.append(Note(caution, essential=True))
            return printed.equal_classes(joint, reach)
        return (printed.uniform if is_uniform else printed.arbitrary)(joint, reach)

    def _with_shape(self, ends: Floats) -> Floats:
        for shape in self._all(Shape)[:1]:
            return self._unless_refuted(shape, ends, printed.shaped(ends))
        return ends

    def _by_group(self, given: Any) -> Floats:
        table, joint = self.table, self.table.group_joint
        weights = joint.sum(axis=(-2, -1), keepdims=True)
        mass = np.where(weights > 0, weights, 1)
        dilution = np.ones_like(mass) if self._all(IndependentError) else 1 / mass
        ends = self._with_shape(self._errors_only(joint / mass, dilution))
        for level_set in self._all(LevelSet):
            ends = self._unless_refuted(level_set, ends, _intersected(ends, level_set, table))
        instruments = [(item, *item._positions(table.axes)) for item in self._all(MonotoneIV)]
        if instruments:
            kept = {axis for _, axis, _ in instruments}
            kept |= {table.axes.group_axis(name, "given")[0] for name in given or ()}
            ends = _averaged(ends, weights, [i for i in range(len(table.groups)) if i not in kept])
        for item, axis, order in instruments:
            ends = self._unless_refuted(item, ends, _monotone(ends, axis, order))
        chosen = np.zeros(weights.size)
        chosen[list(table.axes.selection(given))] = 1
        ends = _averaged(ends, weights * chosen.reshape(weights.shape), range(len(table.groups)))
        return ends.reshape(2, *table.shape)

    def _unless_refuted(self, restriction: Any, before: Floats, after: Floats) -> Floats:
        """The paper leaves a restriction out wherever it would make the ends cross."""
        crossed = after[0] > after[1] + 1e-12
        if crossed.any():
            where = (
                f"for {crossed.sum()} of {crossed.size} probabilities, where the data refute it."
            )
            self.notes.append(Note(f"Dropped {name_of(restriction)} {where}", essential=True))
        return np.where(crossed, before, after)


def _intersected(ends: Floats, level_set: LevelSet, table: Table) -> Floats:
    """Propositions 6 and 7."""
    axis, blocks = level_set._positions(table.axes)
    moved = np.moveaxis(ends, axis + 1, 1)
    result, count = moved.copy(), moved.shape[1]
    for value in range(count):
        peers = [value, *(peer for block in blocks if value in block for peer in block)]
        if level_set.window is not None:
            peers = [peer for peer in range(count) if abs(peer - value) <= level_set.window]
        result[0, value], result[1, value] = (
            moved[0, peers].max(axis=0),
            moved[1, peers].min(axis=0),
        )
    return np.moveaxis(result, 1, axis + 1)


def _monotone(ends: Floats, axis: int, order: list[int]) -> Floats:
    """Proposition 8, with each cell taken in its own direction."""
    ordered = np.moveaxis(ends, axis + 1, 1)[:, order]
    result = printed.monotone(ordered, rising_cells(ends.shape[-1]))
    return np.moveaxis(result[:, np.argsort(order)], 1, axis + 1)


def _averaged(ends: Floats, weights: Floats, axes: Any) -> Floats:
    """Equation (10), which weights by Pr(x). Where there is no one, the ends are 0 and 1."""
    total = weights.sum(axis=tuple(axes), keepdims=True)
    sums = (ends * weights).sum(axis=tuple(axis + 1 for axis in axes), keepdims=True)
    nothing = np.array([0.0, 1.0]).reshape(2, *[1] * weights.ndim)
    return np.where(total > 0, sums / np.where(total > 0, total, 1), nothing)


def _not_covered(item: object) -> InputError:
    what = item if isinstance(item, str) else name_of(item)
    return InputError(
        f"The published procedure does not cover {what}.", f"Use {keyword('method', 'auto')}."
    )
