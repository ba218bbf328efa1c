"""Incomes seen at different ages, put on the scale of one reference age."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._base import InputError, keyword, show, suggest
from ..._survey import as_frame, column, numeric_column, weight_column


@dataclass(frozen=True)
class LifeCycle:
    """Income at age a is λₐ times permanent income, plus error (appendix C of the paper).

    λₐ is mean income at age a over mean income at the reference age. That ratio depends on where
    zero lies, so for log incomes it depends on the currency unit.

    Attributes:
        age: The column that holds the age, or age group, at which income was seen.
        reference: The age at which λ is 1.
    """

    age: Hashable
    _: KW_ONLY
    reference: Hashable

    def factors(
        self, frame: Any, income: Hashable, *, weights: Hashable | None = None
    ) -> pd.Series[float]:
        """λ at each age, from the rows that have an age, an income and a positive weight."""
        frame = as_frame(frame)
        ages = column(frame, self.age, "age")
        incomes = numeric_column(frame, income, "income")
        mass = np.ones(len(frame)) if weights is None else weight_column(frame, weights)
        used = ~np.isnan(incomes) & (mass > 0)
        parts = pd.DataFrame({"total": mass * incomes, "mass": mass, "count": 1})[used]
        groups = parts.groupby(ages.reset_index(drop=True)[used], observed=True).sum()
        if not isinstance(self.reference, Hashable) or self.reference not in list(groups.index):
            raise InputError(
                keyword("reference", self.reference)
                + f" is not among the ages in {show(self.age)} with an income.",
                suggest(self.reference, groups.index),
            )
        if groups["count"].min() < 2:
            raise InputError(
                keyword("age", self.age)
                + f" is {show(groups['count'].idxmin())} in one row only, whose income would be "
                "replaced by the reference mean. Group the ages into bands."
            )
        means = groups["total"] / groups["mass"]
        at_reference = float(means[means.index.isin([self.reference])].iloc[0])
        unusable = means[means * at_reference <= 0]
        if len(unusable):
            raise InputError(
                keyword("income", income)
                + f" has mean {unusable.iloc[0]:g} at age {show(unusable.index[0])} and "
                f"{at_reference:g} at the reference age, so their ratio is not positive.",
                "Pass incomes that have not been centred.",
            )
        return (means / at_reference).rename("factor").rename_axis(index=[self.age])

    def rescale(
        self, frame: Any, income: Hashable, *, weights: Hashable | None = None
    ) -> pd.Series[float]:
        """Each income over the λ of its age; missing where either is missing."""
        frame = as_frame(frame)
        by_age = self.factors(frame, income, weights=weights)
        factors = column(frame, self.age, "age").astype(object).map(by_age)
        rescaled = numeric_column(frame, income, "income") / factors.to_numpy(dtype=float)
        return pd.Series(rescaled, index=frame.index, name=income)
