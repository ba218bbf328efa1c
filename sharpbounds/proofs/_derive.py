"""Deriving the sharp ends in closed form."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np

from sharpbounds_solvers import whole_rows

from ..core import Data, Restriction, Target
from . import _rounded as rounded
from ._domain import Domain
from ._ends import ends_of
from ._formula import Formula
from ._limits import refusing
from ._program import symbolic
from ._question import Question

Listed: TypeAlias = Iterable[Restriction] | Restriction
Restrictions: TypeAlias = Listed | Callable[[float], Listed]


def derive(
    data: Data,
    target: Target,
    restrictions: Restrictions = (),
    *,
    q_range: tuple[float, float] = (0, 1),
) -> Formula:
    """The sharp ends, for all data of one form, as a maximum and a minimum of linear terms.

    That each term is valid, and that none is missing, is proved in exact arithmetic.

    Args:
        data: It gives only the form: a table's classes and margins, the edges of bins, or the
            shape of moments.
        target: One number that is linear in the unknowns.
        restrictions: Linear ones: a list, or a function that makes the list from one number,
            which becomes the symbol `q`.
        q_range: The values that `q` can take. An end may be infinite.

    Raises:
        InputError: The problem is not linear in this way, or is too large. The message says why.
        RefutedError: No data of this form meet the restrictions.

    Examples:
        >>> import sharpbounds as sb
        >>> from sharpbounds import transition as tr
        >>> table = tr.Table.from_counts([[700, 300], [300, 700]], fixed_margins=True)
        >>> formula = sb.derive(table, tr.Cell(1, 1), lambda q: [tr.MaxError(q)])
        >>> formula.lower, formula.upper
        (Max(0, p11 - q), Min(1, p11 + q))
    """
    question = Question(data, target, restrictions, q_range)
    with refusing():
        program = symbolic(question)
        lower, upper = ends_of(program, question)
        parts = [lower.terms, upper.terms, lower.conditions]
        if is_rounded := question.read.rounded is not None:
            sides = question.domain.cone.sides
            parts[2] = rounded.without_slivers(parts[2], sides, are_terms=False)
            sides = np.vstack([sides, parts[2]])
            parts[:2] = (rounded.without_slivers(end, sides, are_terms=True) for end in parts[:2])
        change = _to_symbols(question.domain, program.target)
        lowest, highest, conditions = (np.reshape(p, (-1, len(change))) @ change for p in parts)
        conditions = whole_rows(conditions).astype(object)
        if is_rounded:
            conditions = conditions / np.abs(conditions[:, 1:]).max(axis=1, keepdims=True)
        written = rounded.in_ten_digits if is_rounded else tuple
        formula = Formula(
            question.problem,
            question.domain.names,
            question.q_range,
            tuple(_in_order(map(written, part)) for part in (lowest, -highest, conditions)),
            f"Sharp bounds on {question.title()}",
            question.notes(program.notes),
            not is_rounded,
        )
        if is_rounded:
            rounded.compare_with_solver(formula, question, [question.domain.cone, lower.above])
    return formula


def _to_symbols(domain: Domain, target: Any) -> Any:
    """Totals let a term be written in many ways. This one keeps the symbol that the target is."""
    own, rows = target[-len(domain.free) :], list(enumerate(domain.functions))
    kept = [i for i, row in rows if (row == own).all()]
    kept = (kept + [i for i, row in rows if _is_multiple(own[1:], row[1:])])[:1]
    if not set(kept) <= set(domain.free):
        kept += range(len(domain.names), 0, -1)
    free, functions = domain.keeping(kept)
    change = np.zeros((len(free), len(functions)), dtype=object)
    change[:, free] = functions[domain.free]
    return change


def _is_multiple(first: Any, second: Any) -> bool:
    return bool(
        first.any() and second.any() and (np.outer(first, second) == np.outer(second, first)).all()
    )


def _in_order(terms: Iterable[tuple[Any, ...]]) -> tuple[tuple[Any, ...], ...]:
    """Short terms first, and among those, the ones with the earliest symbols."""
    return tuple(sorted(terms, key=lambda t: (sum(map(bool, t[1:])), [not a for a in t[1:]], t)))
