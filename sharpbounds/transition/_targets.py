"""Quantities to bound. Equation numbers refer to Millimet, Li and Roychowdhury (2019)."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._base import Floats, InputError, UndefinedError, check, keyword, show
from ..extend import Problem, Ratio, Target, Variables
from ._model import Model, Population
from .data import Axes, Quantiles, Table


@dataclass(frozen=True, repr=False)
class TableTarget(Target):
    given: Mapping[Hashable, Any] | None = field(default=None, kw_only=True, hash=False)
    family_name: ClassVar[str] = "transition"
    # What it is called, and the checks that the table's classes must pass.
    _words: ClassVar[str]
    _needs: ClassVar[tuple[Callable[[Axes, object], None], ...]] = ()

    def __post_init__(self) -> None:
        if self.given is not None and not isinstance(self.given, Mapping):
            raise InputError(
                keyword("given", self.given) + " is not a mapping.", "Pass {group: value}."
            )
        object.__setattr__(self, "given", dict(self.given) if self.given else None)

    def expression(self, model: Model) -> Any:
        return self._of(model.given(self.given), model.axes)

    @abstractmethod
    def _of(self, population: Population, axes: Axes) -> Any:
        """The expression, within the groups that were asked for."""

    def _from_cells(self, ends: Floats, table: Table) -> Floats | None:
        """Sharp ends of the expression from those of the matrix, if it uses a single cell."""
        return None

    def check_data(self, table: Table) -> None:
        for need in self._needs:
            need(table.axes, self)
        table.axes.selection(self.given)

    def in_words(self, data: Table) -> str:
        return self._words + self._among()

    def _among(self) -> str:
        return f", for {Variables.who(self.given)}" if self.given else ""

    def _check_defined(self, table: Table) -> None:
        """Raise `UndefinedError` if these data leave the whole target undefined."""

    def _need_classes(self, table: Table, needed: Sequence[int], *, rows: bool = True) -> None:
        """Refuse an index of classes that are empty. `rows` says that it needs their rows too."""
        # A quantile class is emptied by ties, as at a top-code, and not by people leaving it.
        if not rows and not isinstance(table.classes, Quantiles):
            return
        origins = table.statistics[list(table.axes.selection(self.given))].sum(axis=(0, 2))
        sides = [("origin", table.origin_labels, origins if rows else table.origin_shares)]
        if table.fixed_margins:
            sides.append(("destination", table.destination_labels, table.destination_shares))
        for side, labels, shares in sides:
            for k in needed:
                if not shares[k]:
                    raise UndefinedError(
                        f"{self!r} cannot be found, since {side} class {show(labels[k])} is empty.",
                        "Merge it with a neighbour, or use fewer classes.",
                    )

    def expression_range(self, problem: Problem) -> tuple[float, float]:
        return 0.0, 1.0


@dataclass(frozen=True, repr=False)
class Matrix(TableTarget):
    """Every transition probability p*[k, l], each bounded on its own."""

    _words = "the transition probabilities"

    def _of(self, population: Population, axes: Axes) -> Ratio:
        return Ratio(population.joint, population.origin_shares[:, None])

    def _from_cells(self, ends: Floats, table: Table) -> Floats:
        return ends.reshape(2, -1)

    def entry_labels(self, data: Table) -> tuple[pd.Index, ...]:
        return data.axes.origin.index("origin"), data.axes.destination.index("destination")


@dataclass(frozen=True, repr=False)
class _OneCell(TableTarget):
    @abstractmethod
    def _cell(self, axes: Axes) -> tuple[int, int]:
        """The positions of the origin and the destination."""

    def _of(self, population: Population, axes: Axes) -> Ratio:
        origin, destination = self._cell(axes)
        return Ratio(population.joint[origin, destination], population.origin_shares[origin])

    def _from_cells(self, ends: Floats, table: Table) -> Floats:
        origin, destination = self._cell(table.axes)
        return ends[:, origin, destination, None]

    def check_data(self, table: Table) -> None:
        super().check_data(table)
        self._cell(table.axes)


@dataclass(frozen=True, repr=False)
class Cell(_OneCell):
    """The probability of ending in class `l` from class `k`. Classes are named by their labels."""

    k: Hashable
    l: Hashable  # noqa: E741

    def _cell(self, axes: Axes) -> tuple[int, int]:
        return (
            axes.origin.position(self.k, f"In {self!r}, the origin class"),
            axes.destination.position(self.l, f"In {self!r}, the destination class"),
        )

    def in_words(self, data: Table) -> str:
        origin, destination = _class(data.variables.x, self.k), _class(data.variables.y, self.l)
        return f"the probability of moving from {origin} to {destination}{self._among()}"


@dataclass(frozen=True, repr=False)
class ExitTime(_OneCell):
    """The expected number of periods spent in class `k`: 1 / (1 − p*[k, k]), equation (11)."""

    k: Hashable
    search_gap: ClassVar[float] = 3e-7

    def _cell(self, axes: Axes) -> tuple[int, int]:
        axes.need_diagonal(self)
        position = axes.origin.position(self.k, f"In {self!r}, the class")
        return position, position

    def _check_defined(self, table: Table) -> None:
        self._need_classes(table, self._cell(table.axes), rows=False)

    def transform_ends(self, values: Floats) -> Floats:
        # A solver cannot tell a probability this near 1 from 1 itself.
        with np.errstate(divide="ignore"):
            return 1 / np.where(values > 1 - 1e-9, 0, 1 - values)

    def in_words(self, data: Table) -> str:
        return f"the expected time to leave {_class('', self.k)}{self._among()}"


@dataclass(frozen=True, repr=False)
class _Leaving(_OneCell):
    _needs = (Axes.need_diagonal, Axes.need_order)

    def _of(self, population: Population, axes: Axes) -> Ratio:
        staying, factor = super()._of(population, axes), _factor(axes)
        return Ratio(factor * (staying.denominator - staying.numerator), staying.denominator)

    def _from_cells(self, ends: Floats, table: Table) -> Floats:
        return _factor(table.axes) * (1 - super()._from_cells(ends, table)[::-1])

    def _check_defined(self, table: Table) -> None:
        self._need_classes(table, self._cell(table.axes))

    def expression_range(self, problem: Problem) -> tuple[float, float]:
        return 0.0, _factor(problem.data.axes)


@dataclass(frozen=True, repr=False)
class UpwardMobility(_Leaving):
    """K / (K − 1) times the probability of leaving the bottom class, equation (12)."""

    _words = "upward mobility from the bottom class"

    def _cell(self, axes: Axes) -> tuple[int, int]:
        return 0, 0


@dataclass(frozen=True, repr=False)
class DownwardMobility(_Leaving):
    """K / (K − 1) times the probability of leaving the top class, equation (13)."""

    _words = "downward mobility from the top class"

    def _cell(self, axes: Axes) -> tuple[int, int]:
        return len(axes.origin) - 1, len(axes.destination) - 1


@dataclass(frozen=True, repr=False)
class Shorrocks(TableTarget):
    """(K − trace of p*) / (K − 1). With free margins it is not an LP."""

    _words = "the Shorrocks index"
    _needs = (Axes.need_diagonal,)

    def _of(self, population: Population, axes: Axes) -> Any:
        classes = len(axes.origin)
        trace = np.eye(classes).ravel() @ population.matrix.flatten(order="C")
        return (classes - trace) / (classes - 1)

    def _check_defined(self, table: Table) -> None:
        self._need_classes(table, range(table.shape[0]))

    def expression_range(self, problem: Problem) -> tuple[float, float]:
        return 0.0, _factor(problem.data.axes)


@dataclass(frozen=True, repr=False)
class Bartholomew(TableTarget):
    """The mean number of classes crossed, over K − 1: M₅ of Formby, Smith and Zheng (2004)."""

    _words = "the Bartholomew index"
    _needs = (Axes.need_distances,)

    def _of(self, population: Population, axes: Axes) -> Ratio:
        origin, destination = np.indices(axes.shape[1:])
        return _weighted(np.abs(origin - destination) / origin.max(), population)

    def _check_defined(self, table: Table) -> None:
        self._need_classes(table, range(table.shape[0]), rows=False)


@dataclass(frozen=True, repr=False)
class Linear(TableTarget):
    """The sum of `weights[k, l]` times the true joint share r*[k, l]."""

    weights: Any
    _words = "a weighted sum of the joint shares"

    def __post_init__(self) -> None:
        super().__post_init__()
        rows = check.array("weights", self.weights, ndim=2).tolist()
        object.__setattr__(self, "weights", tuple(map(tuple, rows)))

    def _of(self, population: Population, axes: Axes) -> Ratio:
        return _weighted(np.array(self.weights), population)

    def check_data(self, table: Table) -> None:
        super().check_data(table)
        if np.shape(self.weights) != table.shape:
            raise InputError(
                f"weights has shape {np.shape(self.weights)}, and the table {table.shape}.",
                "Pass one weight a cell, with origins as rows.",
            )

    def expression_range(self, problem: Problem) -> tuple[float, float]:
        return float(np.min(self.weights)), float(np.max(self.weights))


CELL_TARGETS = Matrix, Cell, ExitTime, UpwardMobility, DownwardMobility


def _class(name: str, label: Hashable) -> str:
    return (label if isinstance(label, str) else f"class {label}") + f" ({name})" * bool(name)


def _factor(axes: Axes) -> float:
    return len(axes.origin) / (len(axes.origin) - 1)


def _weighted(weights: Floats, population: Population) -> Ratio:
    """The denominator is 1, or 0 in an empty group."""
    joint, observed = (part.flatten(order="C") for part in (population.joint, population.observed))
    return Ratio(weights.ravel() @ joint, np.ones(weights.size) @ observed)
