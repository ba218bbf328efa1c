"""Products of unknowns, which cvxpy cannot hold and the search for global ends can."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sharpbounds_solvers import Affine

from ..._base import Floats, Ints
from ._formulation import Formulation


@dataclass(frozen=True, eq=False)
class Product:
    """Three variables, of which the last is the product of the first two.

    Attributes:
        sizes: The number of entries of each, by its key.
        entries: For each entry of the result, that of each factor.
        ranges: The lowest and highest value of each factor.
        ties: The constraints that equate the factors with their expressions.
    """

    sizes: dict[Hashable, int]
    entries: tuple[Ints, ...]
    ranges: Floats
    ties: list[Any]

    def added_to(self, formulation: Formulation) -> Formulation:
        if (fit := formulation.fit) is not None:
            # No search for the closest fit is global, so the data must be met as they are.
            formulation = formulation.within(fit.observed, fit.observed)
        program, definitions, columns = formulation.program, dict(formulation.definitions), []
        ranges = (*self.ranges, np.outer(*self.ranges))
        for (key, size), ends in zip(self.sizes.items(), ranges, strict=True):
            columns.append(program.columns + np.arange(size))
            program = program.with_columns([ends.min()] * size, [ends.max()] * size)
            definitions[key] = Affine.of_columns(columns[-1], program.columns)
        left, right, result = columns
        program = program.with_products(result, left[self.entries[0]], right[self.entries[1]])
        return replace(formulation, program=program, definitions=definitions)
