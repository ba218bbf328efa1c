"""The interval that every estimator returns."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd

from .._base import Floats


class _Ends(tuple[Any, Any]):
    def __new__(cls, estimate: Any, se: Any, lower: Any, upper: Any, *_: Any, **__: Any) -> Self:
        return super().__new__(cls, (lower, upper))


@dataclass(frozen=True, eq=False, repr=False)
class Interval(_Ends):
    """A confidence interval, entry by entry. It unpacks as `lower, upper`.

    The first four members have the statistic's shape and labels.

    Attributes:
        estimate: The statistic itself.
        se: Its standard error. None in a profile interval, which has no single one.
        lower: The lower end.
        upper: The upper end.
        level: The nominal coverage.
        draws: The statistic in each bootstrap draw, along the first axis. None without draws.
        method: `"percentile"`, `"normal"` or `"profile"`.
        notes: What a reader should know.
    """

    estimate: Any
    se: Any
    lower: Any
    upper: Any
    level: float
    draws: Floats | None
    method: str = "percentile"
    notes: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, each.name) for each in fields(self))

    def to_frame(self) -> pd.DataFrame:
        """One row for each entry, with `estimate`, any `se`, `lower` and `upper`."""
        names = [n for n in ("estimate", "se", "lower", "upper") if getattr(self, n) is not None]
        index: Any = getattr(self.estimate, "_fields", None)
        if isinstance(self.estimate, pd.DataFrame):
            index = pd.MultiIndex.from_product([self.estimate.index, self.estimate.columns])
        elif isinstance(self.estimate, pd.Series):
            index = self.estimate.index
        return pd.DataFrame({name: np.ravel(getattr(self, name)) for name in names}, index=index)

    def __repr__(self) -> str:
        table = self.to_frame().to_string(
            float_format="{:.4g}".format, index=np.ndim(self.estimate) > 0
        )
        draws = "" if self.draws is None else f", {len(self.draws)} draws"
        title = f"{100 * self.level:g}% {self.method} interval{draws}"
        return "\n".join([title, table, *self.notes])


def shaped_like(template: Any, values: Floats) -> Any:
    """`values` with the shape and labels of `template`."""
    values = np.reshape(values, np.shape(template))
    if isinstance(template, pd.DataFrame):
        return pd.DataFrame(values, index=template.index, columns=template.columns)
    if isinstance(template, pd.Series):
        return pd.Series(values, index=template.index)
    if hasattr(template, "_make"):
        return template._make(values.tolist())
    return values if values.ndim else float(values)
