"""Assumptions on misclassification. Numbers refer to Millimet, Li and Roychowdhury (2019)."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sharpbounds_solvers import Affine, differences, sums

from .._base import InputError, check
from ..extend import Restriction
from ._model import Model
from .data import Table, need_order


class TableRestriction(Restriction):
    family_name = "transition"

    def check_data(self, table: Table) -> None:
        """Refuse a table that this restriction makes no sense for."""


@dataclass(frozen=True, repr=False)
class ErrorCap(TableRestriction):
    q: float
    tunable_field: ClassVar[str] = "q"
    is_error_cap: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", check.proportion("q", self.q))


@dataclass(frozen=True, repr=False)
class MaxError(ErrorCap):
    """At most a share `q` is in the wrong cell (Assumption 2(i); `q=0` is Assumption 1)."""

    def constraints(self, model: Model) -> list[Any]:
        scope = np.repeat(np.arange(model._scopes), model._cells)
        misreported = sums(scope, model._scopes) @ model._errors("missed")
        constraints = [misreported <= model._allowance(model.setting(self), 1)]
        if model._independent and model._layout.fixed_margins:
            # Corollary 6.1. Under uniform errors, the caps on each class already imply it.
            gain = model._by_group("joint") - model._by_group("observed")
            allowed = model._allowance(model.setting(self), model._cells)
            constraints += [2 * gain <= allowed, -2 * gain <= allowed]
        return constraints


@dataclass(frozen=True, repr=False)
class UniformError(ErrorCap):
    """At most `q` is in the wrong cell, and at most q/K of it in any one class (Assumption 2(ii)).

    Args:
        q: The cap on the misclassified share.
        sides: `"both"` caps true and observed classes alike, which reproduces the paper's tables.
            `"true"` caps only the true classes, as the assumption is printed.
    """

    _: KW_ONLY
    sides: str = "both"

    def __post_init__(self) -> None:
        super().__post_init__()
        check.one_of("sides", self.sides, ("both", "true"))

    def constraints(self, model: Model) -> list[Any]:
        origins, destinations = model.shape
        classes, rows = origins + destinations, model._scopes * (origins + destinations)
        scope, origin, destination = np.indices((model._scopes, origins, destinations))
        by_class = sums(scope * classes + origin, rows, origins)
        by_class += sums(scope * classes + origins + destination, rows, destinations)
        allowed = model._allowance(model.setting(self), classes)
        sides = ("missed", "false") if self.sides == "both" else ("missed",)
        return [by_class @ model._errors(side) <= allowed for side in sides]


@dataclass(frozen=True, repr=False)
class OneWayError(TableRestriction):
    """Reports are only ever too high (`"up"`, Assumption 3), or only too low (`"down"`)."""

    direction: str

    def __post_init__(self) -> None:
        check.one_of("direction", self.direction, ("up", "down"))

    def constraints(self, model: Model) -> list[Any]:
        sign = 1 if self.direction == "up" else -1
        return _never(model, sign * _overstatement(model) < 0)

    def check_data(self, table: Table) -> None:
        need_order(self, table)


@dataclass(frozen=True, repr=False)
class MaxJump(TableRestriction):
    """No report, in either period, is off by more than `d` classes."""

    d: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "d", check.whole_number("d", self.d))

    def constraints(self, model: Model) -> list[Any]:
        return _never(model, np.abs(_overstatement(model)) > self.d)

    def check_data(self, table: Table) -> None:
        need_order(self, table)


@dataclass(frozen=True, repr=False)
class IndependentError(TableRestriction):
    """Each group meets the error caps on its own (what the paper draws from Assumption 6).

    With fixed margins, each group's origin shares are also as observed, and none of its cells
    gains or loses more than q/2. Destination margins stay fixed for the population only.

    Args:
        strict: Also give every group the same misclassification probabilities, as the assumption
            literally says. Data often refute this together with a level set.
    """

    _: KW_ONLY
    strict: bool = False
    # The model reads this, and applies the caps and origin shares group by group.
    splits_caps: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check.one_of("strict", self.strict, (True, False))

    def constraints(self, model: Model) -> list[Any]:
        if not model._independent:
            raise InputError(
                "IndependentError changes the model.", "List it among the restrictions."
            )
        # In a projection the groups' sizes are unknown too. Leaving this out keeps it valid.
        if self.strict and model._filled.sum() > 1 and model.region is None:
            flows = model._by_group("flows")
            positions = np.arange(flows.size).reshape(len(model._filled), -1)[model._filled]
            return [differences(positions[1:], positions[:-1], flows.size) @ flows == 0]
        return []


def _overstatement(model: Model) -> NDArray[np.intp]:
    """Observed less true class, by period, true cell and observed cell."""
    model._by_group("flows")  # Refuses a θ that is too large, before it is laid out here.
    classes = np.indices(model.shape).reshape(2, -1)
    result: NDArray[np.intp] = classes[:, None, :] - classes[:, :, None]
    return result


def _never(model: Model, forbidden: NDArray[np.bool_]) -> list[Any]:
    """No mass where either period's report is `forbidden`."""
    flows = model._by_group("flows")
    positions = np.flatnonzero(np.tile(np.ravel(forbidden.any(axis=0)), len(model._filled)))
    return [Affine.of_columns(positions, flows.size).matrix @ flows == 0] if len(positions) else []
