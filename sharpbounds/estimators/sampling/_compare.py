"""The test that two populations have the same mobility index."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from ..._base import InputError, keyword, show, warn
from ...transition import Table
from .._inference import ZTest, z_test
from ._estimate import estimate
from ._results import SamplingEstimate


def compare(
    a: SamplingEstimate | Table,
    b: SamplingEstimate | Table,
    name: str,
    *,
    alternative: str = "two-sided",
    origin_shares: ArrayLike | None = None,
) -> ZTest:
    """Test that a mobility index is the same in two independent samples.

    Two periods of one panel share their people, so they are not independent.

    Args:
        a: A table or its estimate.
        b: The same for the other population.
        name: The index, as in `SamplingEstimate.index`.
        alternative: `"two-sided"`, or that the index of `a` is `"greater"` or `"less"`.
        origin_shares: Known shares to apply to both matrices in a Bartholomew index. By default
            each population has its own.
    """
    first, second = (each.index(name, origin_shares=origin_shares) for each in comparable(a, b))
    return z_test(name, first.value - second.value, math.hypot(first.se, second.se), alternative)


def comparable(
    a: SamplingEstimate | Table, b: SamplingEstimate | Table
) -> tuple[SamplingEstimate, SamplingEstimate]:
    """The estimates of two populations with matching classes."""
    first, second = _estimated("a", a), _estimated("b", b)
    if first.joint.shape != second.joint.shape:
        raise InputError(
            f"a has shape {first.joint.shape} and b has shape {second.joint.shape}, so their "
            "mobility is not comparable.",
            "Build both tables with the same classes.",
        )
    for ours, theirs in zip(first.joint.axes, second.joint.axes, strict=True):
        if list(ours) != list(theirs):
            warn(
                f"The classes of a, {show(list(ours))}, and of b, {show(list(theirs))}, have "
                "different labels. They were matched by position."
            )
            break
    return first, second


def _estimated(argument: str, value: SamplingEstimate | Table) -> SamplingEstimate:
    if isinstance(value, SamplingEstimate):
        return value
    if isinstance(value, Table):
        return estimate(value)
    raise InputError(
        keyword(argument, value) + " is not a table.",
        "Pass a transition.Table, or the result of sampling.estimate.",
    )
