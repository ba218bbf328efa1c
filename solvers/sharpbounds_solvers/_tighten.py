"""Narrower ranges for the factors of products, which make their relaxation tighter."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import NDArray

from ._derived import mccormick
from ._program import Affine, Floats, Ints, Products, Program
from ._session import Session
from ._status import Failure

# Tightened bounds keep this much room, so that rounding cuts off no feasible point.
ROOM, _ROOM_IF_CONIC = 1e-9, 1e-5
_MANY = 100


def tightened(session: Session, program: Program, rounds: int) -> Program:
    """`program` with each factor's range cut to what its relaxation allows."""
    products = program.products
    assert products is not None
    if len(products.rate) > _MANY and (is_layered := layered(program)).any():
        # There are too many of these for a solve each, and they slow every other solve.
        first = Products(*(part[~is_layered] for part in dataclasses.astuple(products)))
        return _spread(tightened(session, program.replace(products=first), 1), products)
    room, kinds = ROOM if program.cones is None else _ROOM_IF_CONIC, tied(program)
    for _ in range(rounds):
        width = (program.upper - program.lower)[products.rate].sum()
        for factors in (np.unique(products.share), np.unique(products.rate)):
            try:
                session.load(mccormick(program))
                low, high = _ranges(session, factors, kinds[factors])
            except Failure:  # The ranges so far are still valid.
                return program
            lower, upper = program.lower.copy(), program.upper.copy()
            lower[factors] = np.maximum(low - room, lower[factors])
            upper[factors] = np.minimum(high + room, upper[factors])
            program = program.replace(lower=np.minimum(lower, upper), upper=upper)
        if (program.upper - program.lower)[products.rate].sum() > 0.98 * width:
            break
    return program


def layered(program: Program) -> NDArray[np.bool_]:
    """Which products have another product as their share."""
    products, copies = program.products, tied(program, equal=True)
    assert products is not None
    is_layered = np.isin(copies[products.share], copies[products.result])
    return is_layered & ~is_layered.all()


def _spread(program: Program, products: Products) -> Program:
    """`program` with these products, and its ranges passed on to their results and to copies."""
    ends, copies = np.array([program.lower, program.upper]), tied(program, equal=True)
    corners = (ends[:, None, products.share] * ends[:, products.rate]).reshape(4, -1)
    reached = [corners.min(axis=0) - ROOM, corners.max(axis=0) + ROOM]
    ends[:, products.result] = np.clip(reached, *ends[:, products.result])
    lower, upper = np.full((2, program.columns), [[-np.inf], [np.inf]])
    np.maximum.at(lower, copies, ends[0])
    np.minimum.at(upper, copies, ends[1])
    return program.replace(lower=lower[copies], upper=upper[copies], products=products)


def _ranges(session: Session, factors: Ints, kinds: Ints) -> tuple[Floats, Floats]:
    """Factors of one kind move together, so the two points that bound one of them bound all."""
    program = session.program
    _, firsts, kind = np.unique(kinds, return_index=True, return_inverse=True)
    leaders = factors[firsts]
    own = Affine.of_columns(np.tile(leaders, 2), program.columns)
    found = session.minimise(
        own.scaled(np.repeat([1.0, -1.0], len(leaders))),
        floors=np.concatenate([program.lower[leaders], -program.upper[leaders]]),
        keep_points=True,
    )
    if any(point is None for point in found.points):
        raise Failure("A bounded factor was reported unbounded.")
    values = np.array(found.points).reshape(2, len(leaders), -1)[:, kind, factors]
    return values.min(axis=0), values.max(axis=0)


def tied(program: Program, *, equal: bool = False) -> Ints:
    """A label for each variable, shared by those whose sum or difference is fixed, or `equal`."""
    from scipy.sparse import coo_array, csgraph

    matrix, fixed = program.matrix, program.row_lower == program.row_upper
    if equal:
        fixed &= (program.row_lower == 0) & (matrix.sum(axis=1) == 0)
    starts = matrix.indptr[:-1][fixed & (np.diff(matrix.indptr) == 2)]
    first, second = np.abs(matrix.data[starts]), np.abs(matrix.data[starts + 1])
    starts = starts[(first == second) & (first > 0)]
    links = np.ones(len(starts)), (matrix.indices[starts], matrix.indices[starts + 1])
    graph = coo_array(links, shape=(program.columns,) * 2)
    return csgraph.connected_components(graph, directed=False)[1].astype(np.intp)
