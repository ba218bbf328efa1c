"""Narrower ranges for the factors of products, which make their relaxation tighter."""

from __future__ import annotations

import itertools
from contextlib import suppress
from dataclasses import astuple
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ._derived import mccormick
from ._extremes import Objectives, extremes
from ._program import Affine, Floats, Ints, Products, Program, differences, row_maxima
from ._session import Session
from ._status import Failure

# Tightened bounds keep this much room, so that rounding cuts off no feasible point.
ROOM, _ROOM_IF_CONIC = 1e-9, 1e-5
_MANY = 100


def tightened(session: Session, program: Program, rounds: int) -> Program:
    """`program` with each factor's range cut to what its relaxation allows.

    Of any columns that are equal, its products and other rows use only the first.
    """
    firsts = _linked(program, "equal")
    program = _merged(program, firsts)
    products = program.products
    assert products is not None
    if len(products.rate) > _MANY and (is_layered := layered(products)).any():
        # There are too many of these for a solve each, and they slow every other solve.
        first = Products(*(part[~is_layered] for part in astuple(products)))
        program = _spread(narrowed(session, program.replace(products=first), 1), products)
    else:
        program = narrowed(session, program, rounds)
    copies = np.flatnonzero(firsts != np.arange(program.columns))
    ties = Affine.linear(differences(copies, firsts[copies], program.columns))
    program = program.replace(lower=program.lower[firsts], upper=program.upper[firsts])
    return program.with_rows(ties, 0, 0)


def narrowed(session: Session, program: Program, rounds: int) -> Program:
    """Rounds of a solve for each end of each factor's range, while they gain much."""
    products = program.products
    assert products is not None
    is_slow = len(products.rate) > _MANY
    with suppress(Failure):  # The ranges so far are still valid.
        for turn in range(rounds):
            program = _by_relaxation(session, program, products.share)
            # Ratios do the work of several rounds, at the price of a program for each share.
            if is_slow and not turn and len(set(products.share)) < 2 * len(set(products.rate)):
                program = _by_ratios(session, program)
            width = (program.upper - program.lower)[products.rate].sum()
            program = _by_relaxation(session, program, products.rate)
            left = (program.upper - program.lower)[products.rate].sum()
            if left > (0.9 if is_slow else 0.98) * width:
                break
    return program


def layered(products: Products) -> NDArray[np.bool_]:
    """Which products, of a tightened program, have another product as their share."""
    is_layered = np.isin(products.share, products.result)
    return is_layered & ~is_layered.all()


def _merged(program: Program, firsts: Ints) -> Program:
    assert program.products is not None
    n, lower, upper = program.columns, program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, firsts, lower)
    np.minimum.at(upper, firsts, upper)
    matrix = program.matrix @ Affine.of_columns(firsts, n).matrix
    # Terms that cancel leave rounding, which scaling would make into a constraint.
    sizes = np.repeat(row_maxima(program.matrix), np.diff(matrix.indptr))
    matrix.data[np.abs(matrix.data) < 1e-14 * sizes] = 0
    products = Products(*firsts[np.array(astuple(program.products))])
    return program.replace(matrix=matrix, lower=lower, upper=upper, products=products)


def _spread(program: Program, products: Products) -> Program:
    """`program` with these products, and its ranges passed on to their results."""
    ends = np.array([program.lower, program.upper])
    corners = (ends[:, None, products.share] * ends[:, products.rate]).reshape(4, -1)
    reached = np.sort(corners, axis=0)[[0, -1]]
    return _within(program, products.result, reached).replace(products=products)


def _by_ratios(session: Session, program: Program) -> Program:
    """Each rate is its product over its share, if that stays clear of zero."""
    assert program.products is not None
    columns = np.array(astuple(program.products))
    result, share, rate = columns[:, program.lower[program.products.share] > 1e-3]
    # Each upper end costs a ratio's program a row, and those of 1 or more say little.
    upper = np.where(program.upper < 1, program.upper, np.inf)
    session.load(program.replace(products=None, upper=upper))
    above, below = (Affine.of_columns(part, program.columns) for part in (result, share))
    return _within(program, rate, extremes(session, Objectives(above, below), quiet=True).valid)


def _by_relaxation(session: Session, program: Program, factors: Ints) -> Program:
    """Tied factors move together, so the two points that bound one of them bound all."""
    factors = np.unique(factors)
    # Factors that a row compares have their ends close together, which saves pivots.
    factors = factors[np.argsort(_linked(program, "compared")[factors], kind="stable")]
    _, firsts, kind = np.unique(
        _linked(program, "tied")[factors], return_index=True, return_inverse=True
    )
    ends = np.array([program.lower[factors], program.upper[factors]])
    values = np.full(ends.shape, np.nan)
    session.load(mccormick(program))
    for side, i in itertools.product((0, 1), np.sort(firsts)):
        if np.isnan(values[side, i]):
            cost = (1.0 - 2 * side) * (np.arange(program.columns) == factors[i])
            point = session.optimum(cost)[factors]
            # An end that this point reaches cannot move, and needs no solve of its own.
            is_settled = np.abs(point - ends) <= 1.001 * ROOM
            is_settled[side, i] = True
            values = np.where(is_settled[:, firsts[kind]] & np.isnan(values), point, values)
    return _within(program, factors, np.sort(values, axis=0))


def _within(program: Program, columns: Ints, ends: Floats) -> Program:
    """`program` with these `ends` on the `columns` too."""
    room = ROOM if program.cones is None else _ROOM_IF_CONIC
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, columns, ends[0] - room)
    np.minimum.at(upper, columns, ends[1] + room)
    return program.replace(lower=np.minimum(lower, upper), upper=upper)


def _linked(program: Program, how: Literal["compared", "tied", "equal"]) -> Ints:
    """For each column, the first that rows on a sum or difference of two columns join it to."""
    from scipy.sparse import coo_array, csgraph

    matrix, joins = program.matrix, (program.row_lower == program.row_upper) | (how == "compared")
    if how == "equal":
        joins &= (program.row_lower == 0) & (matrix.sum(axis=1) == 0)
    starts = matrix.indptr[:-1][joins & (np.diff(matrix.indptr) == 2)]
    first, second = np.abs(matrix.data[starts]), np.abs(matrix.data[starts + 1])
    starts = starts[(first == second) & (first > 0)]
    links = np.ones(len(starts)), (matrix.indices[starts], matrix.indices[starts + 1])
    graph = coo_array(links, shape=(program.columns,) * 2)
    labels = csgraph.connected_components(graph, directed=False)[1]
    return np.unique(labels, return_index=True)[1].take(labels)
