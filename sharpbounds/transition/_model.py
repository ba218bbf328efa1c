"""The unknowns of a misclassified table, as restrictions and targets see them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import InputError, keyword
from ..extend import Formulation, Problem, Region
from ..extend import Model as BaseModel
from ._formulation import check_variables, formulate
from .data import Table


class Population:
    """The true and observed distributions of some groups together, as cvxpy expressions.

    Each is a distribution within those groups, and is indexed by position from 0.
    """

    def __init__(self, model: Model, selection: tuple[int, ...]) -> None:
        self._model, self._selection = model, selection

    @property
    def joint(self) -> Any:
        """The true joint distribution r*, origins by destinations."""
        return self._part("joint", self._model.shape)

    @property
    def observed(self) -> Any:
        """The observed joint distribution r, origins by destinations."""
        return self._part("observed", self._model.shape)

    @property
    def origin_shares(self) -> Any:
        """The true share of each origin class."""
        return self._part("shares", self._model.shape[:1])

    @property
    def matrix(self) -> Any:
        """The true transition probabilities p*.

        Where origin shares are unknown this multiplies unknowns, and the problem is no longer an
        LP. Within one row, compare `joint` with `origin_shares` instead.
        """
        return self._part("matrix", self._model.shape)

    @property
    def theta(self) -> Any:
        """θ[true cell, observed cell]. Cell (k, l) has position k * L + l, for L destinations."""
        check_variables(len(self._model._filled) * self._model._cells**2)
        return self._part("theta", (self._model._cells,) * 2)

    def _part(self, name: str, shape: tuple[int, ...]) -> Any:
        return self._model.variable((name, self._selection, shape), shape)


class Model(BaseModel, Population):
    """What a restriction or target on a `Table` receives: the whole `Population`, and its groups.

    Attributes:
        shape: The numbers of origin and destination classes.
    """

    def __init__(self, problem: Problem, region: Region | None) -> None:
        table: Table = problem.data
        BaseModel.__init__(self, problem, region)
        Population.__init__(self, self, table._selection(None))
        self.shape = table.shape
        self._layout, self._cells = table, table.shape[0] * table.shape[1]
        self._filled: NDArray[np.bool_] = np.asarray(table._shares.any(axis=(1, 2)))
        self._reads_data = False
        self._independent = any(getattr(r, "splits_caps", False) for r in problem.restrictions)

    @property
    def table(self) -> Table:
        """The data, as numbers. Prefer `observed`, which spares each draw a new compile."""
        self._reads_data = True
        return self._layout

    @property
    def groups(self) -> dict[tuple[Hashable, ...], Population]:
        """Each group that is not empty, by its values in the order of the grouping columns."""
        keys = self._layout._group_keys()
        return {
            tuple(keys[i].values()): Population(self, (int(i),))
            for i in np.flatnonzero(self._filled)
        }

    def given(self, values: Mapping[Hashable, Any] | None) -> Population:
        """The groups with these values, such as `{"educ": 1}`, taken together."""
        if values is not None and not isinstance(values, Mapping):
            raise InputError(
                keyword("given", values) + " is not a mapping.", "Pass {group: value}."
            )
        return Population(self, self._layout._selection(values))

    def _by_group(self, name: str) -> Any:
        """A flat port with every group's "joint", "observed", "matrix" or "flows"."""
        size = len(self._filled) * self._cells ** (2 if name == "flows" else 1)
        check_variables(size)
        return self.variable((f"group {name}",), (size,))

    @property
    def _scopes(self) -> int:
        """How many populations must each meet the error caps."""
        return len(self._filled) if self._independent else 1

    def _errors(self, name: str) -> Any:
        """Misreported mass in each scope, by its true cell ("missed") or observed one ("false")."""
        return self.variable((name,), (self._scopes * self._cells,))

    def _allowance(self, rate: Any, per_scope: int) -> Any:
        """`rate` times the mass of each scope, which is 1 unless the data are unknown too."""
        if self.region is None:
            return rate
        return rate * self.variable(("scope mass", per_scope), (self._scopes * per_scope,))

    def accepts(self, problem: Problem, *, is_draw: bool) -> bool:
        table, own = problem.data, self._layout
        return table is own or (
            not self._reads_data
            and isinstance(table, Table)
            and table._axes == own._axes
            and list(table._axes.groups) == list(own._axes.groups)
            and table.fixed_margins == own.fixed_margins
            and np.array_equal(table._shares.any(axis=(1, 2)), self._filled)
        )

    def formulate(self, problem: Problem, keys: Sequence[Any]) -> Formulation:
        return formulate(problem.data, keys, independent=self._independent, region=self.region)
