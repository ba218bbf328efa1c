"""The model of estimated numbers. Its unknowns are those that the user names."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import extend


class Model(extend.Model):
    """What a restriction or target on `Moments` receives: `observed` and `unknown`."""

    @property
    def observed(self) -> Any:
        """The numbers, as a cvxpy expression of the same shape. It may multiply an unknown."""
        return self.statistics

    def constraints(self) -> list[Any]:
        moments = self.problem.data
        if self.region is None or moments._sizes is None:
            return []
        # Shares are still shares anywhere in a confidence region.
        shares = self.observed.reshape((-1, moments.values.shape[-1]), order="C")
        return [shares >= 0, shares @ np.ones(shares.shape[1]) == 1]

    def accepts(self, problem: extend.Problem, *, is_draw: bool) -> bool:
        own, other = self.problem.data, problem.data
        return type(other) is type(own) and other.values.shape == own.values.shape


class Family(extend.Family):
    name = "moments"
    population = "value of the unknowns"

    def model(self, problem: extend.Problem, region: extend.Region | None = None) -> Model:
        return Model(problem, region)

    def form(self, problem: extend.Problem) -> extend.Form:
        """`m1`, `m2`, … are the moments, read by rows."""
        moments = problem.data
        shape, count = moments.values.shape, moments.values.size
        totals = interior = None
        if moments._sizes is not None:
            samples = np.repeat(np.eye(count // shape[-1]), shape[-1], axis=1)
            totals = np.column_stack([samples, np.ones(len(samples))])
            interior = np.full(count, 1 / shape[-1])
        return extend.Form(
            tuple(f"m{i + 1}" for i in range(count)),
            moments.values.ravel(),
            lambda values: moments.with_statistics(values.reshape(shape)),
            f"{'moments' if totals is None else 'shares'} of shape {shape}",
            shape,
            totals=totals,
            interior=interior,
        )
