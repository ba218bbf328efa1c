"""Limits on the chance of each report given the true class, as validation studies give it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._base import Floats
from ..extend import InputError, Levels, check, keyword, sums
from ._error_restrictions import PERIODS, TableRestriction
from ._model import Model
from .data import Table


@dataclass(frozen=True, repr=False)
class ReportRates(TableRestriction):
    """Pr(reports class j, given truly i) lies between `low[i, j]` and `high[i, j]`.

    This follows Molinari (2008). With `IndependentError`, each group meets the limits on its own.

    Args:
        low: A number, or a matrix with true classes as rows. A labelled DataFrame is matched to
            the table's classes by label.
        high: The same for the upper limits.
        period: `"origin"` or `"destination"`. By default the limits hold in each.
    """

    low: Any = field(default=0, hash=False)
    high: Any = field(default=1, hash=False)
    _: KW_ONLY
    period: str | None = None
    safe_to_resample = False

    def __post_init__(self) -> None:
        check.one_of("period", self.period, (None, *PERIODS))
        for name in ("low", "high"):
            object.__setattr__(self, name, _plain_rates(name, getattr(self, name)))
        given = (self.low, self.high)
        sizes = [len(rates) for rates in given if isinstance(rates, tuple)]
        if sizes and not any(isinstance(rates, Mapping) for rates in given):
            self._limits(Levels.numbered(sizes[0]), "matrix beside it")

    def constraints(self, model: Model) -> list[Any]:
        constraints, theta = [], model.capped.theta
        for period in [self.period] if self.period else PERIODS:
            low, high = self._limits(getattr(model.axes, period), period)
            classes = len(low)
            reports = theta @ _by_class(model, period)
            shares = reports @ np.kron(np.eye(classes), np.ones((classes, classes)))
            # Limits of 0 and 1 hold of themselves.
            for limits, sign, binds in ((low, 1, low > 0), (high, -1, high < 1)):
                if binds.any():
                    excess = reports - shares @ np.diag(limits.ravel())
                    constraints.append(sign * excess[:, np.flatnonzero(binds)] >= 0)
        return constraints

    def check_data(self, table: Table) -> None:
        for period in [self.period] if self.period else PERIODS:
            self._limits(getattr(table.axes, period), period)

    def in_words(self, data: Table) -> str:
        where = f"in the {self.period} period" if self.period else "in each period"
        known = "known rates" if self.low == self.high else "limits on the rates"
        return f"{known} of misreporting by class {where}"

    def _limits(self, classes: Levels, where: str) -> tuple[Floats, Floats]:
        """Both matrices, in the order of `classes`, if some stochastic matrix lies between them."""
        low, high = (_matrix(name, getattr(self, name), classes, where) for name in ("low", "high"))
        for row, (label, least, most) in enumerate(zip(classes.labels, low, high, strict=True)):
            at = int(np.argmax(least - most))
            if least[at] > most[at] + 1e-12:
                fault = f"low is {least[at]:g} and high is {most[at]:g} in column {at + 1}"
            elif least.sum() > 1 + 1e-9:
                fault = f"low sums to {least.sum():.10g}, which is over 1"
            elif most.sum() < 1 - 1e-9:
                fault = f"high sums to {most.sum():.10g}, which is under 1"
            else:
                continue
            named = "" if label == row + 1 else f" (true class {label!r})"
            raise InputError(
                f"No rates can meet row {row + 1}{named} of ReportRates: {fault}.",
                "A row holds the chances of each report from one true class, which sum to 1. "
                "Widen rounded rates, and put limits on true reports on the diagonal alone.",
            )
        return low, high


def _by_class(model: Model, period: str) -> Any:
    """The matrix that adds up θ by true and reported class in one period."""
    side = PERIODS.index(period)
    classes, count = np.indices(model.shape)[side].ravel(), model.shape[side]
    return sums(classes[:, None] * count + classes, count**2).T


def _plain_rates(name: str, rates: Any) -> Any:
    """A number, nested tuples or, if there are labels, nested dicts. All compare by value."""
    if isinstance(rates, Mapping):
        rates = pd.DataFrame.from_dict(dict(rates), orient="index")
    values = check.array(name, rates)
    for value in values.ravel().tolist():
        check.proportion(name, value)
    if values.ndim == 0:
        return float(values)
    if values.shape != (len(values),) * 2 or len(values) < 2:
        raise InputError(
            keyword(name, rates) + f" has shape {values.shape}.",
            "Pass a number, or a square matrix with true classes as rows. For the least share of "
            "each class that reports truly, pass it as the diagonal: np.diag([...]).",
        )
    if isinstance(rates, pd.DataFrame) and not all(
        isinstance(axis, pd.RangeIndex) and axis.start == 0 for axis in rates.axes
    ):
        rows, columns = (Levels.listed(name, axis).labels for axis in rates.axes)
        return {
            true: dict(zip(columns, row, strict=True))
            for true, row in zip(rows, values.tolist(), strict=True)
        }
    return tuple(map(tuple, values.tolist()))


def _matrix(name: str, rates: Any, classes: Levels, where: str) -> Floats:
    count = len(classes)
    if not isinstance(rates, float) and len(rates) != count:
        raise InputError(
            keyword(name)
            + f" is {len(rates)} by {len(rates)}, and the {where} has {count} classes.",
            f"Give it a row and a column for each class. If the periods differ, set "
            f"{keyword('period')}.",
        )
    if not isinstance(rates, Mapping):
        return np.broadcast_to(rates, (count, count))
    frame = pd.DataFrame.from_dict(dict(rates), orient="index")
    rows, columns = (
        [classes.position(label, f"In {name}, the class") for label in axis] for axis in frame.axes
    )
    return frame.to_numpy()[np.ix_(np.argsort(rows), np.argsort(columns))]
