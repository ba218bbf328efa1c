"""The unknowns of a problem, as restrictions and targets see them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from sharpbounds_solvers import Affine, Program

from ..._base import Floats, InputError, check, keyword, limits
from ._formulation import Formulation, Region
from ._problem import Problem
from ._product import Product
from ._restriction import Restriction

STATISTICS = ("statistics",)


class View:
    """Something whose members restrictions read. A misspelt one is answered with the nearest."""


class Model(View):
    """The unknowns of a problem, as cvxpy expressions.

    A simple model makes them with `unknown`, and ties them to `statistics` in `constraints`. For
    speed, a model can instead hand out each `variable`, and define it by matrices in `formulate`.

    Attributes:
        problem: The one that the model was built for. A compiled model serves others too, so a
            restriction must read `data`, never `problem.data`.
        region: Limits on the data that replace them, under `Projection`. Otherwise None.
        keeps_points: Whether each solution should keep its optimal points, for `Family.search`.
    """

    keeps_points = False

    def __init__(self, problem: Problem, region: Region | None = None) -> None:
        self.problem, self.region = problem, region
        self._variables: dict[Hashable, Any] = {}
        self._products: list[Product] = []
        # While formulating: by key, the entries that the restrictions hold to zero or less.
        self._never_positive: dict[Hashable, Any] = {}
        self._reads_data = self._statistics_are_numbers = self._is_restricting = False

    def unknown(self, name: str, shape: int | Sequence[int] = ()) -> Any:
        """A free variable: the same one wherever `name` is used.

        A witness gives its value, unless the name starts with an underscore.
        """
        if not isinstance(name, str) or not name:
            raise InputError(keyword("name", name) + " cannot name an unknown.", "Pass some text.")
        sizes = shape if isinstance(shape, Sequence | np.ndarray) else [shape]
        wanted = tuple(check.whole_number("shape", size, minimum=1) for size in sizes)
        limits.at_most(
            limits.VARIABLES,
            int(np.prod(wanted, dtype=object)),
            "shape has {} entries",
            "Use fewer.",
        )
        variable = self.variable(("unknown", name), wanted)
        if variable.shape != wanted:
            raise InputError(
                keyword("shape", wanted)
                + f" is not {variable.shape}, which the unknown {name!r} has.",
                "Give it one shape everywhere, or use two names.",
            )
        return variable

    def product(self, left: Any, right: Any, *, ranges: Any = ((0, 1), (0, 1))) -> Any:
        """`left * right`, entry by entry, as an expression that counts as affine.

        The problem is then no longer convex. Its ends stay valid, and `sharp` says whether the
        search closed the gap.

        Args:
            left: An affine expression.
            right: Another, which broadcasts against it.
            ranges: The lowest and highest value of each, which are imposed. Narrow ones speed
                the search.
        """
        import cvxpy as cp

        ends = check.array("ranges", ranges)
        if ends.shape != (2, 2) or (ends[:, 0] > ends[:, 1]).any():
            raise InputError(
                keyword("ranges", ranges) + " is not two ranges.",
                "Pass ((lowest, highest), (lowest, highest)), one for each factor.",
            )
        for name, factor in (("left", left), ("right", right)):
            if not (isinstance(factor, cp.Expression) and factor.is_affine()):
                raise InputError(
                    keyword(name, factor) + " is not an affine cvxpy expression.",
                    "Pass one. To multiply by numbers, use cp.multiply.",
                )
        entries = np.broadcast_arrays(*(np.arange(f.size).reshape(f.shape) for f in (left, right)))
        keys = [("_product", len(self._products), part) for part in range(3)]
        first, second, result = map(self.variable, keys, (f.shape for f in (left, right, *entries)))
        sizes: dict[Hashable, int] = {key: self._variables[key].size for key in keys}
        ties = [first == left, second == right]
        self._products.append(Product(sizes, tuple(at.ravel() for at in entries), ends, ties))
        return result

    @property
    def data(self) -> Any:
        """The data, as numbers. Reading them costs each draw a new compile."""
        self._reads_data = True
        return self.problem.data

    @property
    def statistics(self) -> Any:
        """`Data.statistics` as a cvxpy expression, which follows the data into every draw."""
        import cvxpy as cp

        if self._statistics_are_numbers:
            return cp.Constant(self.data.statistics)
        return self.variable(STATISTICS, self.problem.data.statistics.shape)

    def setting(self, restriction: Restriction, field: str) -> Any:
        """A restriction's number. If it is the `tunable_field`, it can change after compiling."""
        is_tunable = restriction.tunable_field == field and restriction._setting() is not None
        for position, known in enumerate(self.problem.restrictions if is_tunable else ()):
            if known is restriction:
                return self.variable(("setting", position), ())
        return getattr(restriction, field)

    def variable(self, key: tuple[Hashable, ...], shape: tuple[int, ...]) -> Any:
        """A variable that `formulate` will define. Only those that get used cost anything."""
        if key not in self._variables:
            import cvxpy as cp

            self._variables[key] = cp.Variable(shape)
        return self._variables[key]

    def constraints(self) -> list[Any]:
        """What the unknowns meet before any restriction, as cvxpy constraints."""
        return []

    def formulate(self, problem: Problem, keys: Sequence[Any]) -> Formulation:
        """Define the variables `keys`, for a problem that this model `accepts`."""
        if self.region is None or STATISTICS not in keys:
            numbers = {key: Affine.constant(problem.data.statistics, 1) for key in keys}
            return Formulation(Program.box([0], [0]), numbers)
        low, high = self.region
        shares = Affine.of_columns(np.arange(len(low)), len(low)).scaled(high - low)
        program = Program.box(np.zeros(len(low)), np.ones(len(low)))
        definitions: dict[Hashable, Affine] = {STATISTICS: Affine(shares.matrix, low)}
        return Formulation(program, definitions, frees_data=not self._reads_data)

    def accepts(self, problem: Problem, *, is_draw: bool) -> bool:
        """Whether constraints compiled on this model hold for other data or settings."""
        return problem.data is self.problem.data or (is_draw and STATISTICS in self._variables)

    def fit_rows(self, sample: Any, draw: Any) -> tuple[Floats, Floats, Floats] | None:
        """A draw's `Fit.rows` (dense), `observed` and `weights`, if nothing else changes."""
        return None
