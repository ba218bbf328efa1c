"""The labels of a target's entries, and values shaped to match."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._base import Floats, InputError, keyword
from ..model import Problem

# A float, a Series or a DataFrame. Which one follows from the target, so types cannot tell.
Shaped: TypeAlias = Any


@dataclass(frozen=True, eq=False)
class Entries:
    """No axis for a single number, one for a vector and two for a matrix."""

    axes: tuple[pd.Index, ...] = ()

    @classmethod
    def of(cls, problem: Problem, shape: tuple[int, ...]) -> Entries:
        own = problem.target.entry_labels(problem.data)
        # A subclass inherits the labels, but may have changed the expression's shape.
        if own is not None and (not problem.target._is_rewritten or tuple(map(len, own)) == shape):
            return cls(own)
        table = problem.data.family.axes(problem.data) if len(shape) == 2 else None
        if table is not None and tuple(map(len, table)) == shape:
            return cls(table)
        names = ["entry"] if len(shape) == 1 else ["row", "column"]
        return cls(
            tuple(pd.RangeIndex(n, name=name) for n, name in zip(shape, names, strict=False))
        )

    @property
    def keys(self) -> tuple[Hashable, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes)

    def equals(self, other: Entries) -> bool:
        return self.shape == other.shape and all(map(pd.Index.equals, self.axes, other.axes))

    def shaped(self, values: Floats) -> Shaped:
        """A fresh copy of flat `values`, labelled."""
        if not self.axes:
            return float(values[0])
        copy, axes = np.array(values).reshape(self.shape), [axis.copy() for axis in self.axes]
        if len(axes) == 1:
            return pd.Series(copy, index=axes[0])
        return pd.DataFrame(copy, index=axes[0], columns=axes[1])

    def columns(self) -> dict[Any, Any]:
        """The key columns of a tidy frame."""
        if len(self.axes) == 2:
            rows, columns = self.axes
            tiled = np.tile(np.arange(len(columns)), len(rows))
            return {rows.name: rows.repeat(len(columns)), columns.name: columns[tiled]}
        return {axis.name: axis for axis in self.axes}

    def position(self, entry: Any) -> int:
        """The flat position of a label, or of a pair of labels."""
        if not self.axes:
            if entry is not None:
                raise InputError(
                    keyword("entry", entry) + ", but the target is one number.", "Leave it out."
                )
            return 0
        labels = list(entry) if isinstance(entry, tuple | list) else [entry]
        found = [
            int(matches[0])
            for axis, label in zip(self.axes, labels, strict=False)
            if len(matches := np.flatnonzero([_same(known, label) for known in axis]))
        ]
        if not len(found) == len(labels) == len(self.axes):
            example = [axis.tolist()[0] for axis in self.axes]
            raise InputError(
                keyword("entry", entry) + " is not one of the target's entries.",
                "Pass its label, such as "
                f"{keyword('entry', tuple(example) if len(example) > 1 else example[0])}.",
            )
        return int(np.ravel_multi_index(found, self.shape))

    def flat(self, argument: str, values: Any) -> Floats:
        """A user's values as a flat array. Labelled values are matched by label."""
        if isinstance(values, pd.Series | pd.DataFrame) and values.shape == self.shape:
            pairs = list(zip(values.axes, self.axes, strict=True))
            if all(set(given) == set(own) for given, own in pairs):
                values = values.reindex(self.axes[0])
                if isinstance(values, pd.DataFrame):
                    values = values.reindex(columns=self.axes[1])
        try:
            result = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                keyword(argument, values) + " is not numeric.", "Pass numbers."
            ) from None
        if result.shape not in (self.shape, ()):
            raise InputError(
                f"{argument} has shape {result.shape}, and the bounds have shape {self.shape}.",
                "Pass one value for each entry.",
            )
        return np.broadcast_to(result, self.shape).ravel()


def _same(known: Any, label: Any) -> bool:
    if isinstance(known, float) and isinstance(label, float | int):
        return abs(known - label) <= 1e-12 * abs(known)
    return bool(known == label)
