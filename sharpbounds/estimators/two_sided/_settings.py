"""The arguments of a fit, kept so that the bootstrap can repeat it."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ..._base import Floats, InputError, check, keyword
from ._copulas import Copula
from ._life_cycle import LifeCycle


@dataclass(frozen=True)
class Settings:
    outcome: Hashable
    treatment: Hashable
    covariates: list[Hashable]
    copula: Copula
    components: int
    knots: Floats
    error_sds: tuple[float | None, float | None]
    life_cycles: tuple[LifeCycle | None, LifeCycle | None]
    weights: Hashable | None
    cluster: Hashable | None


def count(argument: str, value: object, fewest: int, most: int) -> int:
    result = check.whole_number(argument, value, minimum=fewest)
    if result > most:
        raise InputError(
            keyword(argument, result) + " is more than the data can tell apart.",
            f"Pass {most} or fewer.",
        )
    return result


def error_sds(error_sd: object) -> tuple[float | None, float | None]:
    """The `error_sd` argument as one entry for the outcome and one for the treatment."""
    listed = isinstance(error_sd, tuple | list) or np.ndim(np.array(error_sd, dtype=object)) > 0
    pair = np.array(error_sd if listed else [error_sd, error_sd], dtype=object)
    if pair.shape != (2,):
        raise InputError(
            keyword("error_sd", error_sd) + " is not a pair.",
            "Pass (outcome, treatment), with None for one that is to be estimated.",
        )
    first, second = (None if sd is None else check.number("error_sd", sd, minimum=0) for sd in pair)
    return first, second


def life_cycle(argument: str, value: object) -> LifeCycle | None:
    if value is not None and not isinstance(value, LifeCycle):
        raise InputError(
            keyword(argument, value) + " is not a LifeCycle.",
            "Pass LifeCycle(age_column, reference=…).",
        )
    return value
