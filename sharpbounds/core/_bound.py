"""The one verb: data + target + restrictions → bounds."""

from __future__ import annotations

from collections.abc import Iterable

from sharpbounds_solvers import Infeasible

from .._base import Progress, warn
from .model import Data, Options, Problem, Restriction, Target
from .results import Bounds, result_of
from .solve import Router, refutation


def bound(
    data: Data,
    target: Target,
    restrictions: Iterable[Restriction] | Restriction = (),
    *,
    method: str = "auto",
    solver: str | None = None,
    grid: int | None = None,
    node_limit: int | None = None,
    time_limit: float | None = None,
    if_refuted: str = "auto",
) -> Bounds:
    """The narrowest interval for `target` that the data and the restrictions allow.

    Args:
        data: A `transition.Table`, `cef.Bins`, `cef.JointBins` or `moments.Moments`.
        target: The quantity to bound.
        restrictions: The assumptions, imposed jointly.
        method: `"auto"` takes a closed form where one is sharp for exactly this case, and
            otherwise the solver. `"solver"` and `"closed_form"` force one. `"published"` is the
            paper's procedure as printed, for replication.
        solver: The back end tried first: `"highs"` (the default), `"highs-ipm"`, `"glop"`,
            `"pdlp"` or `"clarabel"`. Clarabel takes any conic constraint, and is the default on a
            full grid of joint bins.
        grid: Cells along x, or along each rank of joint bins, where a function needs a grid.
        node_limit: Branch-and-bound nodes for each end, where the problem is not an LP. By
            default 5,000 for a small problem, falling to 20 for a large one.
        time_limit: Seconds for any one end, with its retries. Results that reach it may not repeat.
        if_refuted: What to do if the data cannot meet the restrictions. `"fit"` bounds the closest
            data that can, with a `MisfitWarning`, and `"raise"` raises `RefutedError`. By default
            bins are fitted, and other data raise.

    Raises:
        InputError: An argument cannot be used.
        RefutedError: The restrictions contradict the data or each other.
        SolverError: No answer passed the numerical checks.

    Examples:
        >>> import sharpbounds as sb
        >>> from sharpbounds import transition as tr
        >>> table = tr.Table.from_counts([[700, 300], [300, 700]], fixed_margins=True)
        >>> print(sb.bound(table, tr.Cell(1, 1), [tr.MaxError(0.1)]))
        Sharp bounds on Cell(1, 1)
          [0.600, 0.800]
        Restrictions: MaxError(0.1).
    """
    options = Options.checked(
        method=method,
        solver=solver,
        grid=grid,
        node_limit=node_limit,
        time_limit=time_limit,
        if_refuted=if_refuted,
    )
    problem = Problem.checked(data, target, restrictions, options)
    with Progress("ends") as progress:
        try:
            result = result_of(problem, Router(progress))
        except Infeasible:
            raise refutation(problem) from None
    for category, message in result.alerts:
        warn(message, category=category)
    return Bounds(problem, result)
