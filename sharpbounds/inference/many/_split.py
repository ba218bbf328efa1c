"""One frame as many data sets."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from ..._base import InputError, Ints, keyword, limits, show, suggest, warn
from ..._survey import Levels, as_frame, column, names


class Split(dict[Any, Any]):
    """Data sets by their values of the columns `by`: one value, or a tuple of several.

    `bound_many` gives each of those columns a column of its own.
    """

    def __init__(self, datasets: Mapping[Any, Any], by: Sequence[Hashable]) -> None:
        super().__init__(datasets)
        self.by = tuple(by)


def split(
    frame: Any,
    by: Hashable | Sequence[Hashable],
    build: Callable[..., Any],
    *columns: Any,
    ranks: str | Sequence[Hashable] = "own",
    **options: Any,
) -> Split:
    """A data set for each combination of the columns `by` that occurs, ready for `bound_many`.

    Args:
        frame: A pandas or Polars frame, or a NumPy array.
        by: One column or several.
        build: Makes a data set from rows, as `Bins.from_frame` and `Table.from_frame` do.
        *columns: Passed to `build` after the rows.
        ranks: `"own"` ranks each data set on its own. `"population"` keeps the whole frame's ranks
            or class boundaries. A list of some of the columns `by` ranks within those alone.
        **options: Passed to `build`.

    Examples:
        >>> import sharpbounds as sb
        >>> from sharpbounds import transition as tr
        >>> frame = sb.datasets.simulate_panel(households=2_000, rng=0).frame
        >>> columns, terciles = ("income_before", "income_after"), tr.Quantiles(3)
        >>> panels = sb.split(frame, "panel", tr.Table.from_frame, *columns, classes=terciles)
        >>> sb.bound_many(panels, tr.Cell(1, 1), [tr.MaxError(0.1)])["panel"].tolist()
        [2004, 2008]
    """
    frame, by = as_frame(frame), names("by", by)
    if not by:
        raise InputError(keyword("by", by) + " names no column.", "Pass one or several.")
    if not callable(build):
        raise InputError(
            keyword("build", build) + " cannot be called.", "Pass one such as Bins.from_frame."
        )
    ranked = _ranked_within(ranks, by, build)
    series = [column(frame, name, "by") for name in by]
    fix = "Name a column of categories."
    levels = [Levels.found_in(values, "by", 100 * limits.GROUPS, fix) for values in series]
    codes = np.array([own.codes(values, "by") for own, values in zip(levels, series, strict=True)])
    is_known = (codes >= 0).all(axis=0)
    if not is_known.any():
        raise InputError(keyword("by", list(by)) + " leaves no row with a value.", "Check it.")
    if lost := int((~is_known).sum()):
        missing = " or ".join(map(show, by))
        warn(f"{lost:,} of {len(frame):,} rows have no {missing}, and are in no group.")
    # A row with no group still counts towards the ranks of its population.
    populations, datasets = _rows_by(codes[ranked]), {}
    for positions in _rows_by(codes):
        if min(positions) >= 0:
            key = tuple(own.labels[at] for own, at in zip(levels, positions, strict=True))
            rows = frame.iloc[populations[tuple(positions[i] for i in ranked)]]
            inner = {name: [key[i]] for i, name in enumerate(by) if i not in ranked}
            extra = {"subgroup": _narrowed(options.get("subgroup"), inner)} if inner else {}
            with naming(by, key):
                datasets[key if by[1:] else key[0]] = build(rows, *columns, **options | extra)
    return Split(datasets, by)


def _ranked_within(ranks: Any, by: tuple[Hashable, ...], build: Callable[..., Any]) -> list[int]:
    """The positions in `by` of the columns whose values each have ranks of their own."""
    if isinstance(ranks, str) and ranks in ("own", "population"):
        within = by if ranks == "own" else ()
    else:
        within = names("ranks", ranks)
    for name in set(within) - set(by):
        raise InputError(
            keyword("ranks", ranks)
            + f" names {show(name)}, which is not among {keyword('by', list(by))}.",
            suggest(name, ["own", "population", *by]),
        )
    if len(within) < len(by):
        taken = inspect.signature(build).parameters.values()
        if not any(one.name == "subgroup" or one.kind is one.VAR_KEYWORD for one in taken):
            raise InputError(
                keyword("ranks", ranks)
                + " needs data that can describe a subgroup, and these cannot.",
                "Rank each data set on its own.",
            )
    return [i for i, name in enumerate(by) if name in within]


def _narrowed(subgroup: Any, inner: dict[Hashable, Any]) -> dict[Hashable, Any]:
    if subgroup is None:
        return inner
    return {**(subgroup if isinstance(subgroup, Mapping) else {subgroup: True}), **inner}


def _rows_by(codes: Ints) -> dict[tuple[int, ...], Ints]:
    """The rows with each combination of codes, in order."""
    if not len(codes):
        return {(): np.arange(codes.shape[1])}
    groups: Any = pd.DataFrame(codes.T).groupby(list(range(len(codes)))).indices
    return dict(sorted((tuple(np.ravel(key).tolist()), rows) for key, rows in groups.items()))


@contextmanager
def naming(by: Sequence[Hashable], key: Sequence[Any]) -> Iterator[None]:
    """Name the group in any error or warning."""
    where = (
        f"For {', '.join(f'{name} {value}' for name, value in zip(by, key, strict=True))}: "
        * bool(by)
    )
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except InputError as error:
        raise error.within(where) from None
    for warning in caught:
        warn(f"{where}{warning.message}", category=warning.category)
