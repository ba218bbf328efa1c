"""Errors in one period that say nothing of those in the other."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .._base import Ints
from ..extend import check, sums
from ._error_restrictions import PERIODS, TableRestriction
from ._model import Model
from .data import Table


@dataclass(frozen=True, repr=False)
class IndependentPeriods(TableRestriction):
    """Each period's report depends only on that period's true class.

    Then r = Aᵀ r* B for stochastic matrices A and B, as in footnote 13 of Millimet, Li and
    Roychowdhury (2019). That multiplies unknowns, so with three or more classes the search may
    leave a gap. With `IndependentError`, it holds in every group, with the same A and B.

    Args:
        same: Both periods have the same chances of each report: A = B.
    """

    _: KW_ONLY
    same: bool = False
    safe_to_resample = False

    def __post_init__(self) -> None:
        check.one_of("same", self.same, (True, False))

    def constraints(self, model: Model) -> list[Any]:
        theta = model.capped.theta
        sizes = (theta.shape[0], *model.shape, *model.shape)
        # The group, both true classes and both reported ones, of each entry of θ.
        g, k, l, i, j = np.indices(sizes)  # noqa: E741

        def by(*axes: Ints) -> Any:
            """θ added up over the other axes."""
            shape = [axis.max() + 1 for axis in axes]
            into = np.ravel_multi_index(axes, shape)
            return sums(into, math.prod(shape)) @ theta.flatten(order="C")

        first, second = (
            model.unknown(f"_{period} rates", (size, size))
            for period, size in zip(PERIODS, model.shape, strict=True)
        )
        halfway = _reported(model, by(k, g, l), first)
        by_destination = np.arange(halfway.size).reshape(sizes[1], sizes[0], sizes[2], sizes[1])
        halfway = halfway[np.moveaxis(by_destination, 2, 0).ravel()]
        constraints = [
            by(l, k, g, i, j) == _reported(model, halfway, second),
            first.sum(axis=1) == 1,
            second.sum(axis=1) == 1,
            # The rest follow from those, and make the relaxation much tighter.
            by(l, k, g, i) == halfway,
            by(k, g, i) == _reported(model, by(k, g), first),
            by(l, g, j) == _reported(model, by(l, g), second),
        ]
        return [*constraints, first == second] if self.same else constraints

    def check_data(self, table: Table) -> None:
        if self.same:
            table.axes.need_diagonal(self)

    def in_words(self, data: Table) -> str:
        return "errors independent across periods" + ", at the same rates" * self.same


def _reported(model: Model, shares: Any, rates: Any) -> Any:
    """Each share split by report, flat. The shares come in one run for each true class."""
    import cvxpy as cp

    runs = shares.reshape((rates.shape[0], -1), order="C")
    parts = [model.product(runs[k : k + 1].T, rates[k : k + 1]) for k in range(rates.shape[0])]
    return cp.vstack(parts).flatten(order="C")
