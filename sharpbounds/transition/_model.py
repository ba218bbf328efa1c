"""The unknowns of a misclassified table, as restrictions and targets see them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import extend
from .._base import InputError, keyword
from ._formulation import Builder, Selection, check_variables, has_known_shares
from .data import Axes, Table

_NO_CAP = (
    "No restriction is written on model.capped, so IndependentError has no error cap to apply to "
    "each group. A cap on the whole population stays one."
)


class _Members(extend.View):
    """What one population and a stack of them share. Each is a distribution within its groups."""

    def __init__(self, model: Model, selections: tuple[Selection, ...]) -> None:
        self._model, self._selections = model, selections

    @property
    def joint(self) -> Any:
        """The true joint distribution r*."""
        return self._member("joint", *self._model.shape)

    @property
    def observed(self) -> Any:
        """The reported joint distribution r. With nonresponse, it is the completed table."""
        return self._member("observed", *self._model.shape)

    @property
    def misreported_from(self) -> Any:
        """The share that is truly in each cell, and reports another."""
        return self._member("missed", *self._model.shape)

    @property
    def misreported_into(self) -> Any:
        """The share that reports each cell, and is truly in another."""
        return self._member("false", *self._model.shape)

    @property
    def origin_shares(self) -> Any:
        """The true share of each origin class."""
        return self._member("shares", self._model.shape[0])

    @property
    def matrix(self) -> Any:
        """The true transition probabilities p*.

        Unless `has_known_shares`, this multiplies unknowns, and the problem is no longer an LP.
        Within one row, compare `joint` with `origin_shares` instead.
        """
        if not self._model._is_restricting:
            self._model._target_matrices.append(self)
        return self._member("matrix", *self._model.shape)

    @property
    def theta(self) -> Any:
        """θ[true cell, observed cell]. Cell (k, l) has position k * L + l, for L destinations."""
        return self._square("theta")

    @property
    def flows(self) -> Any:
        """θ with zeros on its diagonal: those who misreport."""
        return self._square("flows")

    @property
    def has_known_shares(self) -> bool:
        """Whether the true origin shares are known, which makes `matrix` linear."""
        model = self._model
        known = model.problem.data, model.has_split_caps, model.region
        return all(has_known_shares(*known, selection) for selection in self._selections)

    def _square(self, name: str) -> Any:
        groups, origins, destinations = self._model.axes.shape
        check_variables(groups * (origins * destinations) ** 2)
        return self._member(name, origins * destinations, origins * destinations)

    def _member(self, name: str, *shape: int) -> Any:
        return self._model.variable((name, self._selections, shape), shape)


class Population(_Members):
    """Some groups together, as cvxpy expressions of origins by destinations, counted from 0."""

    def __init__(self, model: Model, selection: Selection) -> None:
        super().__init__(model, (selection,))


class Populations(_Members):
    """Several populations. Iterate for each `Population`, or use the members of all at once.

    Each member then has a row for each population, which holds its array read by rows. That
    compiles much faster than a loop.

    Attributes:
        is_filled: Whether each population has anyone in it.
    """

    def __len__(self) -> int:
        return len(self._selections)

    def __iter__(self) -> Iterator[Population]:
        return (Population(self._model, selection) for selection in self._selections)

    @property
    def is_filled(self) -> NDArray[np.bool_]:
        return np.array([self._model._filled[list(part)].any() for part in self._selections])

    def _member(self, name: str, *shape: int) -> Any:
        return super()._member(name, len(self), int(np.prod(shape)))


class Model(extend.Model, Population):
    """What a restriction or target on a `Table` receives: the whole `Population`, and its groups.

    Attributes:
        shape: The numbers of origin and destination classes.
        axes: The labels of the classes and of the groups.
        fixed_margins: Whether the true class shares are the observed ones.
        has_split_caps: Whether a restriction, such as `IndependentError`, sets `splits_caps`.
    """

    def __init__(self, problem: extend.Problem, region: extend.Region | None = None) -> None:
        table: Table = problem.data
        extend.Model.__init__(self, problem, region)
        Population.__init__(self, self, table.axes.selection(None))
        self.shape, self.fixed_margins = table.shape, table.fixed_margins
        self.axes: Axes = table.axes
        self.has_split_caps = any(getattr(r, "splits_caps", False) for r in problem.restrictions)
        self._filled: NDArray[np.bool_] = np.asarray(table._sample.any(axis=(1, 2)))
        self._target_matrices: list[_Members] = []
        self._has_cap = False

    @property
    def table(self) -> Table:
        """The data, as numbers. Prefer `observed`, which spares each draw a new compile."""
        table: Table = self.data
        return table

    @property
    def everyone(self) -> Populations:
        """The whole population, as a stack of one."""
        return Populations(self, self._selections)

    @property
    def each_group(self) -> Populations:
        """Every group, empty or not, with the last grouping column varying fastest."""
        return Populations(self, tuple((i,) for i in range(len(self._filled))))

    @property
    def capped(self) -> Populations:
        """Those that must each meet an error cap: every group if `has_split_caps`, or everyone."""
        self._has_cap = True
        filled = tuple((i,) for i in np.flatnonzero(self._filled).tolist())
        return Populations(self, filled) if self.has_split_caps else self.everyone

    @property
    def selection(self) -> Any:
        """Nonrespondents' shares of the reported cells, less those of respondents like them.

        It has a row for each group. That holds three tables read by rows: of those with no
        destination, given their origin; with no origin, given their destination; and with neither.
        An entry is 0 where no respondent is like them.
        """
        return self.each_group._member("selection", 3, *self.shape)

    @property
    def groups(self) -> dict[tuple[Hashable, ...], Population]:
        """Each group that is not empty, by its values in the order of the grouping columns."""
        each = zip(self.axes.group_keys(), self.each_group, self._filled, strict=True)
        return {tuple(key.values()): group for key, group, is_filled in each if is_filled}

    def given(self, values: Mapping[Hashable, Any] | None) -> Population:
        """The groups with these values, such as `{"educ": 1}`, taken together."""
        if values is not None and not isinstance(values, Mapping):
            raise InputError(
                keyword("given", values) + " is not a mapping.", "Pass {group: value}."
            )
        return Population(self, self.axes.selection(values))

    def matrices_in_target(self, within: Populations) -> list[Any]:
        """The `matrix` members that the target reads, of unions of the populations `within`.

        Where errors can empty an origin class, a limit on `joint` says nothing of that row of
        `matrix`, and must be stated on these too.
        """
        is_any = len(within) == len(self._filled)
        return [
            members._member("matrix", *self.shape)
            for members in self._target_matrices
            if is_any or set(members._selections) <= set(within._selections)
        ]

    def accepts(self, problem: extend.Problem, *, is_draw: bool) -> bool:
        table = problem.data
        return (
            isinstance(table, Table)
            and table.axes == self.axes
            and list(table.axes.groups) == list(self.axes.groups)
            and table.fixed_margins == self.fixed_margins
            and np.array_equal(table._sample.any(axis=(1, 2)), self._filled)
        )

    def formulate(self, problem: extend.Problem, keys: Sequence[Any]) -> extend.Formulation:
        notes = (_NO_CAP,) if self.has_split_caps and not self._has_cap else ()
        builder = Builder(problem.data, self.has_split_caps, self.region)
        return builder.formulation(keys, self._never_positive, notes)
