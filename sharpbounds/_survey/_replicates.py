"""Replicate weights, which public files give in place of clusters and strata."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._base import Floats, InputError, check, keyword, show, warn
from ._frames import numeric_column
from ._levels import names


@dataclass(frozen=True)
class Replicates:
    """Columns of replicate weights, to pass as `replicates=` in place of `cluster` and `strata`.

    A variance is `factor` times the sum of squared deviations from the full-sample value.

    Args:
        columns: One for each replicate. They are whole weights, not multipliers of `weights`.
        method: `"brr"`, `"fay"` (the SIPP), `"sdr"` (the ACS and CPS), `"jackknife"` or
            `"bootstrap"`.
        fay: Fay's coefficient, for `"fay"`.
    """

    columns: Sequence[Hashable]
    method: str
    _: KW_ONLY
    fay: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", names("columns", self.columns))
        if len(self.columns) < 2:
            raise InputError(
                keyword("columns", list(self.columns)) + " names fewer than two replicates.",
                "List every column of replicate weights.",
            )
        check.one_of("method", self.method, ("brr", "fay", "sdr", "jackknife", "bootstrap"))
        if check.proportion("fay", self.fay) == 1:
            raise InputError(keyword("fay", self.fay) + " moves no weight.", "Pass less than 1.")
        if self.fay != 0.5 and self.method != "fay":
            raise InputError(
                keyword("fay", self.fay) + f" has no use with the method {self.method!r}.",
                "Leave it out, or use the method 'fay'.",
            )

    @property
    def factor(self) -> float:
        count = len(self.columns)
        return {
            "brr": 1 / count,
            "fay": 1 / (count * (1 - self.fay) ** 2),
            "sdr": 4 / count,
            "jackknife": (count - 1) / count,
            "bootstrap": 1 / (count - 1),
        }[self.method]


def replicate_weights(
    frame: pd.DataFrame, replicates: Replicates, keep: NDArray[np.bool_], weights: Floats | None
) -> Floats:
    """A row for each replicate, over the rows kept. Some surveys publish negative ones."""
    if not isinstance(replicates, Replicates):
        raise InputError(
            keyword("replicates", replicates) + " does not say how they were made.",
            "Pass Replicates(columns, method).",
        )
    found = np.empty((len(replicates.columns), int(keep.sum())))
    for row, name in zip(found, replicates.columns, strict=True):
        row[:] = numeric_column(frame, name, "replicates")[keep]
        if gaps := np.count_nonzero(np.isnan(row)):
            raise InputError(
                f"The replicate weight {show(name)} is missing in {gaps:,} rows that are in use.",
                "Check the merge. A row that a replicate leaves out has a weight of 0.",
            )
        if weights is not None and np.array_equal(row, weights) and replicates.method in _ALL_MOVE:
            warn(
                f"The replicate weight {show(name)} equals the full-sample weight. If it is that "
                "weight, leave it out of the replicates."
            )
    ratio = found.mean() / (1 if weights is None else weights.mean())
    if not 0.5 < ratio < 2:
        warn(
            f"The replicate weights average {ratio:.3g} times the full-sample weights. Pass those "
            f"as {keyword('weights')}, and multiply by them any replicates that are only factors."
        )
    return found


# A jackknife replicate can leave every row in use as it was, and one of these hardly can.
_ALL_MOVE = ("brr", "fay", "sdr")
