"""Deciding a formula for bounds, for all data of one form."""

from __future__ import annotations

from typing import Any

from .._base import SolverError
from ..core import Data, Target
from ..proofs import Flaw, Question, Restrictions, flaw_in
from ._comparison import Skipped, solved, witness_of
from ._verdict import Counterexample, Verdict


def prove(
    lower: Any,
    upper: Any,
    data: Data,
    target: Target,
    restrictions: Restrictions = (),
    *,
    q_range: tuple[float, float] = (0, 1),
) -> Verdict:
    """Decide in exact arithmetic whether two ends are sharp for all data of one form.

    Data that refute the restrictions are left out. A status of `"wider"` says that the claim is
    valid for all the others, and too wide for some.

    Args:
        lower: A SymPy expression made of sums, `Max`, `Min` and `Abs`, in the symbols that `derive`
            uses, which are matched by name. It may be a number, or `-oo`.
        upper: The same, or `oo`.
        data: It gives only the form, as in `derive`.
        target: One number that is linear in the unknowns.
        restrictions: Linear ones: a list, or a function that makes the list from `q`.
        q_range: The values that `q` can take.

    Returns:
        A verdict with `proved=True` if the claim is sharp, and otherwise with a counterexample
        whose numbers are fractions.

    Raises:
        InputError: The claim or the problem is not linear in this way, or is too large.
        RefutedError: No data of this form meet the restrictions.

    Examples:
        >>> from sympy import Max, Min, symbols
        >>> import sharpbounds as sb
        >>> from sharpbounds import transition as tr
        >>> table = tr.Table.from_counts([[700, 300], [300, 700]], fixed_margins=True)
        >>> case = table, tr.Cell(1, 1), lambda q: [tr.MaxError(q)]
        >>> p11, q = symbols("p11 q")
        >>> sb.prove(Max(0, p11 - q), Min(1, p11 + q), *case).status
        'sharp'
        >>> sb.prove(Max(0, p11 - q / 2), Min(1, p11 + q), *case).status
        'invalid'
    """
    question = Question(data, target, restrictions, q_range)
    flaw, notes = flaw_in(lower, upper, question)
    if flaw is None:
        return Verdict("sharp", None, 0.0, 0, 0, 0, 0, {}, notes, proved=True)
    example = _counterexample(flaw, question)
    return Verdict(flaw.status, example, flaw.gap, 0, 0, 0, 1, {}, notes)


def _counterexample(flaw: Flaw, question: Question) -> Counterexample:
    try:
        bounds = solved(question.at(list(flaw.values.values())))
    except Skipped as skip:
        values = ", ".join(f"{name} = {value}" for name, value in flaw.values.items())
        raise SolverError(
            f"The claim is {flaw.status} at {values}, but the solver cannot confirm it ({skip})."
        ) from None
    side, witness = ("lower", "upper")[flaw.end], witness_of(bounds, flaw.end, 0)
    return Counterexample(
        bounds, None, side, flaw.claimed, flaw.sharp, flaw.gap, witness, False, flaw.values
    )
