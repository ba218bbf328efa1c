"""A test of the restrictions themselves."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from sharpbounds_solvers import Failure, Infeasible

from .._base import InputError, Progress, Seed, check, show_pvalue
from ..core import (
    Data,
    Options,
    Problem,
    Restriction,
    Sampling,
    closest_to,
    listed,
    stand_in_target,
    translated,
    unmeetable,
)


@dataclass(frozen=True, repr=False)
class SpecificationTest:
    """What `specification_test` returns.

    Attributes:
        statistic: The χ² distance to the closest data that meet the restrictions; 0 if these do.
        df: Its degrees of freedom: how many independent limits hold that fit in place.
        pvalue: The chance of a misfit this large, were the restrictions true.
        restrictions: Those that carry the misfit: drop any one of them, and it shrinks.
        notes: What the test took as known.
    """

    statistic: float
    df: int
    pvalue: float
    restrictions: tuple[Restriction, ...] = ()
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        result = f"chi-squared({self.df}) = {self.statistic:.2f}, {show_pvalue(self.pvalue)}"
        misfit = f"The misfit comes from {listed(self.restrictions) or 'the model itself'}."
        verdict = misfit if self.statistic else "The data meet the restrictions."
        return "\n".join([f"Specification test: {result}", verdict, *self.notes])


def specification_test(
    data: Data, restrictions: Iterable[Restriction] | Restriction, *, rng: Seed = None
) -> SpecificationTest:
    """Whether sampling error can explain the data's failure to meet the restrictions.

    This is the conditional chi-squared test of Cox and Shi (2023).

    Args:
        data: As for `bound`, with a sample size, standard errors or a covariance.
        restrictions: The assumptions, tested jointly.
        rng: A seed or a NumPy Generator, for the draws that give a frame's covariance. By
            default they are the same each time.

    Raises:
        RefutedError: No data at all could meet the restrictions.

    Examples:
        >>> import sharpbounds as sb
        >>> from sharpbounds import cef
        >>> dipping = cef.Bins([0, 50, 100], [51, 49], se=[1, 1])
        >>> test = sb.specification_test(dipping, [cef.Increasing()])
        >>> print(f"{test.statistic:.1f} on {test.df} degree of freedom: p = {test.pvalue:.2f}")
        2.0 on 1 degree of freedom: p = 0.16
    """
    target = stand_in_target(data) if hasattr(data, "family") else None
    problem = Problem.checked(data, target, restrictions, Options())
    seed = (0,) if rng is None else tuple(check.generator(rng).integers(2**32, size=4).tolist())
    with Progress():
        sampling = Sampling.of([data], seed)
        try:
            with translated():
                test = closest_to(problem, sampling)
        except Infeasible:
            raise unmeetable(problem) from None
        carriers = _carriers(problem, sampling, test.statistic) if test.statistic else ()
    notes = (*data.notes, *sampling.notes)
    return SpecificationTest(test.statistic, test.df, test.pvalue, carriers, notes)


def _carriers(problem: Problem, sampling: Sampling, statistic: float) -> tuple[Restriction, ...]:
    """A minimal set with the whole misfit. Where two would each do, the earlier is kept."""
    kept = problem.restrictions
    for i in reversed(range(len(kept))):
        rest = problem.with_restrictions(kept[:i] + kept[i + 1 :])
        with suppress(InputError, Infeasible, Failure):
            rest.data.family.check(rest)
            if closest_to(rest, sampling).statistic > 0.99 * statistic:
                kept = rest.restrictions
    return kept
