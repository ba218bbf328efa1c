"""Assumptions, as constraints on a model."""

from __future__ import annotations

import dataclasses
import math
import numbers
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from ._part import FromFunction, Part


class Restriction(Part):
    """An assumption. Subclass it and write `constraints`.

    Results call it by its `name` attribute if it has one, and otherwise by its repr. The class
    attributes below are optional, and their defaults are always safe.

    Attributes:
        safe_to_resample: Whether resampling its bounds is known to cover. If not, the default
            interval is one that holds at kinks.
        defined_by_fields: Whether equal instances give the same constraints, and so can share a
            compile.
        tunable_field: A dataclass field that `constraints` reads only through `model.setting`,
            so that it can change without a new compile.
        is_error_cap: Whether that field is a rate in [0, 1] that allows more as it rises. A
            refutation then names the smallest rate that fits.
    """

    safe_to_resample: ClassVar[bool] = False
    defined_by_fields: ClassVar[bool] = False
    tunable_field: ClassVar[str | None] = None
    is_error_cap: ClassVar[bool] = False
    promises: ClassVar[tuple[str, ...]] = (
        "safe_to_resample",
        "defined_by_fields",
        "tunable_field",
        "is_error_cap",
    )
    _method = "constraints"

    @abstractmethod
    def constraints(self, model: Any) -> list[Any]:
        """Convex cvxpy constraints on the expressions that `model` offers."""

    def _setting(self) -> float | None:
        value = getattr(self, self.tunable_field) if self.tunable_field else None
        return float(value) if isinstance(value, numbers.Real) and math.isfinite(value) else None

    def _set_to(self, value: float) -> Self:
        assert self.tunable_field and dataclasses.is_dataclass(self)
        return dataclasses.replace(self, **{self.tunable_field: value})


@dataclass(frozen=True, repr=False)
class Custom(FromFunction, Restriction):
    """A restriction from a function that takes the model and returns cvxpy constraints."""

    def constraints(self, model: Any) -> list[Any]:
        result: list[Any] = self.function(model)
        return result
