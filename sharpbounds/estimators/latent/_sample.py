"""A user's frame as checked indicators and weights."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base import Floats, InputError, Ints, check, keyword, show, suggest
from ..._survey import (
    as_frame,
    column,
    name_key,
    numeric_column,
    warn_of_missing_codes,
    weight_column,
)

Columns = Iterable[Hashable] | Hashable
TopCodes = Mapping[Any, Any] | None

_MOST_CATEGORIES = 500
# A top code that was stored in single precision may lie this far below the number given.
_STORAGE_ERROR = 1e-6


@dataclass(frozen=True, eq=False)
class Gaussian:
    """A continuous indicator, standardised so that no result depends on its units."""

    name: Hashable
    values: Floats  # NaN where missing, and the top code where that was reached
    centre: float
    scale: float
    top_coded: Ints | None  # those rows; None if the indicator has no top code

    @property
    def exact(self) -> NDArray[np.bool_]:
        exact = ~np.isnan(self.values)
        if self.top_coded is not None:
            exact[self.top_coded] = False
        return exact


@dataclass(frozen=True, eq=False)
class Categorical:
    """A discrete indicator."""

    name: Hashable
    codes: Ints  # -1 where missing
    categories: tuple[Hashable, ...]
    ordered: bool  # False where only the alphabet sorts the categories


@dataclass(frozen=True, eq=False)
class Generation:
    """The indicators of the parents, or of the children."""

    gaussians: tuple[Gaussian, ...]
    categoricals: tuple[Categorical, ...]

    @cached_property
    def statistics(self) -> Floats:
        """Sufficient statistics, one column a row of data; all zero for an inexact value.

        In order: each Gaussian's presence, value and square, then each category's dummy.
        """
        present = [each.exact for each in self.gaussians]
        values = [np.where(each.exact, each.values, 0) for each in self.gaussians]
        dummies = [
            each.codes == code for each in self.categoricals for code in range(len(each.categories))
        ]
        return np.array([*present, *values, *(v**2 for v in values), *dummies], dtype=float)

    @cached_property
    def top_codes(self) -> list[tuple[int, Ints, Floats]]:
        """For each top-coded Gaussian: its position, the rows, and what each is known to reach."""
        return [
            (position, each.top_coded, each.values[each.top_coded])
            for position, each in enumerate(self.gaussians)
            if each.top_coded is not None
        ]

    @cached_property
    def same_indicator(self) -> Floats:
        """Right-multiplying by this sums category columns within each indicator."""
        sizes = [len(each.categories) for each in self.categoricals]
        owner = np.repeat(np.arange(len(sizes)), sizes)
        return np.equal.outer(owner, owner).astype(float)

    @property
    def indicators(self) -> list[Gaussian | Categorical]:
        return [*self.gaussians, *self.categoricals]


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows that a fit uses. Weights have mean one."""

    rows: pd.DataFrame
    parent: Generation
    child: Generation
    weights: Floats
    linked: NDArray[np.bool_]  # rows that show both generations
    dropped: int

    def codes(self, name: Hashable, argument: str) -> tuple[Ints, list[Hashable]]:
        """A grouping column as codes, -1 where missing, and its values."""
        return _factorise(column(self.rows, name, argument))


def read_sample(
    frame: Any,
    parent: Columns,
    child: Columns,
    categorical: Columns,
    weights: Hashable | None,
    top_codes: TopCodes,
) -> Sample:
    """Check the columns, and keep the rows with a positive weight and some indicator."""
    data = as_frame(frame)
    sides = {"parent": _names(data, parent, "parent"), "child": _names(data, child, "child")}
    discrete = _names(data, categorical, "categorical")
    _check_names(sides, discrete)
    codes = _top_codes(
        top_codes, [n for names in sides.values() for n in names if n not in discrete]
    )

    row_weights = np.ones(len(data)) if weights is None else weight_column(data, weights)
    has_parent, has_child = (data[names].notna().any(axis=1).to_numpy() for names in sides.values())
    linked = has_parent & has_child & (row_weights > 0)
    if linked.sum() < 2:
        raise InputError(
            f"frame has too few rows: {linked.sum()} of {len(data)} show both a parent and a "
            "child indicator with a positive weight.",
            "Pass one row for each parent–child pair.",
        )
    used = (has_parent | has_child) & (row_weights > 0)
    rows = data.loc[used].copy()
    row_weights = row_weights[used] / row_weights[used].mean()

    parents, children = (
        Generation(
            tuple(
                _gaussian(rows, n, side, row_weights, codes.get(n))
                for n in names
                if n not in discrete
            ),
            tuple(_categorical(rows, n, side) for n in names if n in discrete),
        )
        for side, names in sides.items()
    )
    _check_not_collinear(parents.gaussians + children.gaussians)
    for generation in (parents, children):
        _check_not_recoded(generation.categoricals)
    return Sample(rows, parents, children, row_weights, linked[used], dropped=int((~used).sum()))


def _names(data: pd.DataFrame, names: Columns, argument: str) -> list[Hashable]:
    """The columns as the frame spells them."""
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
    return [column(data, name, argument).name for name in listed]


def _check_names(sides: dict[str, list[Hashable]], discrete: list[Hashable]) -> None:
    indicators: list[Hashable] = []
    for side, names in sides.items():
        if not names:
            raise InputError(f"{side}=[] names no indicator.", "List at least one column.")
        for name in names:
            if name in indicators:
                raise InputError(
                    f"{side} repeats the column {show(name)}.", "Use each column once."
                )
            indicators.append(name)
    for name in discrete:
        if name not in indicators:
            raise InputError(
                f"categorical names {show(name)}, which is in neither parent nor child.",
                suggest(name, indicators),
            )


def _top_codes(top_codes: TopCodes, gaussians: list[Hashable]) -> dict[Hashable, Any]:
    """The argument, keyed as the frame spells the indicators."""
    if top_codes is not None and not isinstance(top_codes, Mapping):
        raise InputError(
            keyword("top_codes", top_codes) + " does not say where each column is cut off.",
            "Pass a mapping from column to top code, such as {'income': 150_000}.",
        )
    spelling = {name_key(name): name for name in gaussians}
    found = {}
    for name, code in (top_codes or {}).items():
        if name_key(name) not in spelling:
            raise InputError(
                keyword("top_codes") + f" names {show(name)}, which is not a Gaussian indicator.",
                suggest(name, gaussians),
            )
        own = name if name in gaussians else spelling[name_key(name)]
        found[own] = code if isinstance(code, str) else check.number("top_codes", code)
    return found


def _gaussian(
    rows: pd.DataFrame, name: Hashable, side: str, weights: Floats, top_code: float | str | None
) -> Gaussian:
    try:
        values = numeric_column(rows, name, side)
    except InputError as error:
        if pd.api.types.is_numeric_dtype(rows[name]):
            raise
        raise InputError(f"{error} If it holds categories, name it in categorical.") from None
    seen = ~np.isnan(values)
    reached = np.zeros(len(values), dtype=bool)
    if top_code is not None:
        code = (
            numeric_column(rows, top_code, "top_codes") if isinstance(top_code, str) else top_code
        )
        reached = values >= code - _STORAGE_ERROR * np.abs(code)
        values = np.where(reached, code, values)
        if len(np.unique(values[seen & ~reached])) < 2:
            raise InputError(
                keyword("top_codes", {name: top_code}) + " leaves almost no value below the code.",
                "Pass it in the column's own units.",
            )
    warn_of_missing_codes(values[seen & ~reached], name)
    _check_varies(side, name, np.unique(values[seen]).tolist())
    centre = np.average(values[seen], weights=weights[seen])
    scale = np.sqrt(np.average((values[seen] - centre) ** 2, weights=weights[seen]))
    if scale <= 1e-12 * abs(centre):
        _check_varies(side, name, [float(centre)])
    top_coded = None if top_code is None else np.flatnonzero(reached)
    return Gaussian(name, (values - centre) / scale, float(centre), float(scale), top_coded)


def _categorical(rows: pd.DataFrame, name: Hashable, side: str) -> Categorical:
    series = column(rows, name, side)
    codes, categories = _factorise(series)
    _check_varies(side, name, categories)
    if len(categories) > _MOST_CATEGORIES:
        raise InputError(
            f"categorical names {show(name)}, which has {len(categories):,} values; the limit is "
            f"{_MOST_CATEGORIES}.",
            "Merge them, or leave a continuous column out of categorical.",
        )
    if isinstance(series.dtype, pd.CategoricalDtype):
        ordered = bool(series.dtype.ordered)
    else:
        ordered = not any(isinstance(category, str) for category in categories)
    return Categorical(name, codes, tuple(categories), ordered)


def _factorise(series: pd.Series[Any]) -> tuple[Ints, list[Hashable]]:
    codes, values = pd.factorize(series, sort=True)
    return codes, values.tolist()


def _check_varies(side: str, name: Hashable, distinct: list[Any]) -> None:
    if len(distinct) < 2:
        state = f"constant at {show(distinct[0])}" if distinct else "missing in every row"
        raise InputError(
            f"The {side} column {show(name)} is {state}, so it cannot tell classes apart.",
            f"Remove it from {side}.",
        )


def _check_not_collinear(gaussians: tuple[Gaussian, ...]) -> None:
    # Pairs as well as the whole set, because missing values may leave the set no complete rows.
    for chosen in [*itertools.combinations(gaussians, 2), gaussians] if len(gaussians) > 1 else []:
        values = np.column_stack([each.values for each in chosen])
        values = values[~np.isnan(values).any(axis=1)]
        if len(values) <= 2 * len(chosen):
            continue
        _, strengths, directions = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
        involved = [g.name for g, v in zip(chosen, directions[-1], strict=True) if abs(v) > 1e-4]
        if strengths[-1] < 1e-6 * strengths[0] and len(involved) > 1:
            raise _collinear(involved)


def _check_not_recoded(categoricals: tuple[Categorical, ...]) -> None:
    for a, b in itertools.combinations(categoricals, 2):
        both = (a.codes >= 0) & (b.codes >= 0)
        pairs = len(np.unique(a.codes[both] * len(b.categories) + b.codes[both]))
        if pairs == len(a.categories) == len(b.categories) and both.sum() > 2 * pairs:
            raise _collinear([a.name, b.name])


def _collinear(names: list[Hashable]) -> InputError:
    return InputError(
        f"The indicators {show(names)} are collinear, but the model needs them to be independent "
        "within a class.",
        "Remove one of them.",
    )
