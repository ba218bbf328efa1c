"""A question: data, a target, restrictions, and how to answer it."""

from __future__ import annotations

import dataclasses
import pickle
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sharpbounds_solvers import BACKENDS, Settings

from ..._base import InputError, check, keyword, limits, show, suggest
from ._data import Data
from ._naming import name_of
from ._restriction import Restriction
from ._target import Target


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `bound`."""

    method: str = "auto"
    solver: str | None = None
    grid: int | None = None
    node_limit: int | None = None
    time_limit: float | None = None
    if_refuted: str = "auto"

    @classmethod
    def checked(cls, **given: Any) -> Options:
        known = [field.name for field in dataclasses.fields(cls)]
        for name in given.keys() - known:
            raise InputError(keyword(name) + " is not an option.", suggest(name, known))
        options = cls(**given)
        check.one_of("method", options.method, ("auto", "solver", "closed_form", "published"))
        check.one_of("solver", options.solver, (None, *BACKENDS))
        check.one_of("if_refuted", options.if_refuted, ("auto", "raise", "fit"))
        if options.grid is not None:
            given["grid"] = check.whole_number("grid", options.grid, minimum=2)
            limits.at_most(limits.GRID, given["grid"], "grid has {} cells", "Use a coarser grid.")
        if options.node_limit is not None:
            given["node_limit"] = check.whole_number("node_limit", options.node_limit)
        if options.time_limit is not None:
            given["time_limit"] = check.number("time_limit", options.time_limit, minimum=0)
        return cls(**given)

    def settings(self) -> Settings:
        return Settings(self.solver or "highs", self.time_limit, self.node_limit)


@dataclass(frozen=True, eq=False)
class Problem:
    """What `bound` was asked."""

    data: Any
    target: Target
    restrictions: tuple[Restriction, ...]
    options: Options = Options()

    @classmethod
    def checked(cls, data: Any, target: Any, restrictions: Any, options: Options) -> Problem:
        if not isinstance(data, Data):
            raise InputError(
                f"data is a {type(data).__name__}.",
                "Build a transition.Table, a cef.Bins, a moments.Moments or the like from it "
                "first.",
            )
        if not hasattr(data, "family"):
            raise data._lacks("family")
        if options.grid is not None and data.family.grids is None:
            raise InputError(
                keyword("grid", options.grid) + f" has no use for a {type(data).__name__}.",
                "Leave it out.",
            )
        listed = as_tuple(restrictions)
        _check_part("target", target, Target, data)
        for restriction in listed:
            _check_part("restrictions", restriction, Restriction, data)
        problem = cls(data, target, listed, options)
        for part in (target, *listed):
            part.check_data(data)
        data.family.check(problem)
        return problem

    def with_data(self, data: Any) -> Problem:
        return Problem(data, self.target, self.restrictions, self.options)

    def with_restrictions(self, restrictions: Iterable[Restriction]) -> Problem:
        return Problem(self.data, self.target, tuple(restrictions), self.options)

    def only(self, *kinds: type) -> bool:
        """Whether the target and each restriction is exactly one of `kinds`, and no subclass."""
        return all(type(part) in kinds for part in (self.target, *self.restrictions))

    def error_caps(self) -> dict[int, float]:
        """The rate of each cap on misclassification, by its position."""
        return {
            i: rate
            for i, item in enumerate(self.restrictions)
            if item.is_error_cap and (rate := item._setting()) is not None
        }

    def natural_range(self) -> tuple[float, float]:
        """Where the target must lie, whatever the data."""
        low, high = self.target.transform_ends(np.array(self.expression_range()))
        return float(low), float(high)

    def expression_range(self) -> tuple[float, float]:
        return self.target.expression_range(self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Users' restrictions are often lambdas or classes defined in a notebook.
        import cloudpickle

        return _unpickled, (
            self.data,
            cloudpickle.dumps((self.target, self.restrictions)),
            self.options,
        )


def as_tuple(restrictions: Any) -> tuple[Any, ...]:
    """None, one restriction or several."""
    if isinstance(restrictions, Iterable) and not isinstance(restrictions, Restriction | str):
        return tuple(restrictions)
    return () if restrictions is None else (restrictions,)


def _unpickled(data: Any, question: bytes, options: Options) -> Problem:
    target, restrictions = pickle.loads(question)
    return Problem(data, target, restrictions, options)


def _check_part(argument: str, item: Any, base: type[Target | Restriction], data: Data) -> None:
    if isinstance(item, type) and issubclass(item, base):
        raise InputError(
            f"{argument} holds the class {item.__name__}.", f"Call it: {item.__name__}(...)."
        )
    if not isinstance(item, base):
        wrap = " Wrap a function in Custom(...)." if base is Restriction and callable(item) else ""
        raise InputError(
            f"{argument} holds {show(item)}, which is not a {base.__name__}. The order is "
            f"bound(data, target, [restrictions]).{wrap}"
        )
    if item.family_name not in (None, data.family.name):
        raise InputError(
            f"{argument} holds {name_of(item)}, from sharpbounds.{item.family_name}, but the data "
            f"are a {type(data).__name__}.",
            f"Use one from sharpbounds.{data.family.name}.",
        )
