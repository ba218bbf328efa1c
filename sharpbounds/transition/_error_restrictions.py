"""Assumptions on misclassification. Numbers refer to Millimet, Li and Roychowdhury (2019)."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._base import rounded
from ..extend import Affine, InputError, Restriction, check, differences
from ._model import Model
from .data import Table

PERIODS = ("origin", "destination")


class TableRestriction(Restriction):
    family_name = "transition"
    defined_by_fields = safe_to_resample = True


@dataclass(frozen=True, repr=False)
class ErrorCap(TableRestriction):
    q: float
    tunable_field = "q"
    is_error_cap = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", check.proportion("q", self.q))


@dataclass(frozen=True, repr=False)
class MaxError(ErrorCap):
    """At most a share `q` is in the wrong cell (Assumption 2(i); `q=0` is Assumption 1).

    Args:
        q: The cap on the misclassified share.
        period: `"origin"` or `"destination"` caps only the share in the wrong class in that
            period, and says nothing of the other. With `q=0` that period is exact.
    """

    _: KW_ONLY
    period: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check.one_of("period", self.period, (None, *PERIODS))
        if self.period is not None:
            object.__setattr__(self, "safe_to_resample", False)

    def constraints(self, model: Model) -> list[Any]:
        capped, q = model.capped, model.setting(self, "q")
        if self.period is not None:
            flows, is_wrong = capped.flows, _overstatement(model)[PERIODS.index(self.period)] != 0
            return [flows @ (1.0 * is_wrong.ravel()) <= q]
        constraints = [capped.misreported_from @ np.ones(np.prod(model.shape)) <= q]
        if model.has_split_caps and model.fixed_margins:
            # Corollary 6.1. Under uniform errors, the caps on each class already imply it.
            gain = capped.joint - capped.observed
            constraints += [2 * gain <= q, -2 * gain <= q]
        return constraints

    def in_words(self, data: Table) -> str:
        cap = (
            f"at most {rounded(100 * self.q)}% misclassified" if self.q else "no misclassification"
        )
        return f"{cap} in the {self.period} period" if self.period else cap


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
        capped, classes = model.capped, np.indices(model.shape).reshape(2, -1)
        by_class = np.hstack(
            [k * np.eye(k)[at] for k, at in zip(model.shape, classes, strict=True)]
        )
        sides = [capped.misreported_from] + [capped.misreported_into] * (self.sides == "both")
        return [side @ by_class <= model.setting(self, "q") for side in sides]

    def in_words(self, data: Table) -> str:
        classes = "classes" if self.sides == "both" else "true classes"
        return f"at most {rounded(100 * self.q)}% misclassified, uniformly across {classes}"


@dataclass(frozen=True, repr=False)
class OneWayError(TableRestriction):
    """Reports are only ever too high (`"up"`, Assumption 3), or only too low (`"down"`)."""

    direction: str

    def __post_init__(self) -> None:
        check.one_of("direction", self.direction, ("up", "down"))

    def constraints(self, model: Model) -> list[Any]:
        flows, sign = model.each_group.flows, 1 if self.direction == "up" else -1
        return _never(flows, sign * _overstatement(model) < 0)

    def check_data(self, data: Table) -> None:
        data.axes.need_order(self)

    def in_words(self, data: Table) -> str:
        return f"reports only ever too {'high' if self.direction == 'up' else 'low'}"


@dataclass(frozen=True, repr=False)
class MaxJump(TableRestriction):
    """No report, in either period, is off by more than `d` classes."""

    d: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "d", check.whole_number("d", self.d))

    def constraints(self, model: Model) -> list[Any]:
        return _never(model.each_group.flows, np.abs(_overstatement(model)) > self.d)

    def check_data(self, data: Table) -> None:
        data.axes.need_order(self)

    def in_words(self, data: Table) -> str:
        return f"reports off by at most {self.d} class{'es' * (self.d != 1)}"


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
    splits_caps: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check.one_of("strict", self.strict, (True, False))

    def constraints(self, model: Model) -> list[Any]:
        if not model.has_split_caps:
            raise InputError(
                "IndependentError changes the model.", "List it among the restrictions."
            )
        groups = model.each_group
        filled = np.flatnonzero(groups.is_filled)
        if not self.strict or len(filled) < 2:
            return []
        return [differences(filled[1:], filled[:-1], len(groups)) @ groups.flows == 0]

    def in_words(self, data: Table) -> str:
        return f"{'the same error rates' if self.strict else 'the error cap'} in each group"


def _overstatement(model: Model) -> NDArray[np.intp]:
    """Observed less true class, by period, true cell and observed cell."""
    classes = np.indices(model.shape).reshape(2, -1)
    result: NDArray[np.intp] = classes[:, None, :] - classes[:, :, None]
    return result


def _never(flows: Any, forbidden: NDArray[np.bool_]) -> list[Any]:
    """No mass where either period's report is `forbidden`."""
    positions = np.flatnonzero(forbidden.any(axis=0))
    chosen = Affine.of_columns(positions, flows.shape[1]).matrix
    return [flows @ chosen.T == 0] if len(positions) else []
