"""Units for the columns that only a user's constraints describe.

A family scales its own columns to about 1, and every tolerance counts on that. A user's variable
may be in dollars or in parts per trillion, so its size is read from the rows that it appears in.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ._program import Cones, Floats, Ints, Matrix, row_maxima
from ._status import BadModel

_FAINT = 1e-8


def _rounded(sizes: Any) -> Any:
    """Powers of 4, so that small changes in the data change none. Ordinary sizes become 1."""
    powers = np.floor(np.log2(sizes) / 2 + 0.47)
    return 4.0 ** np.where(np.abs(powers) > 3, powers, 0)


def free_sizes(
    free: Matrix, known: Floats, offset: Floats, kinds: NDArray[np.str_], blocks: Ints, unit: float
) -> tuple[Floats, Floats]:
    """The size of each free column, and its largest coefficient that a solver would overlook.

    Args:
        free: The rows' coefficients on the free columns.
        known: The size of each row's largest term in any other variable.
        offset: Each row's constant.
        kinds: "=" for a row that is zero, ">" for one that is at least zero, else "".
        blocks: The first row of each cone, and then of the outputs.
        unit: The size to keep if nothing speaks against it.
    """
    entries = sparse.coo_array(free)
    row, column, value = (part[entries.data != 0] for part in (*entries.coords, entries.data))
    constant, n = np.where(np.isfinite(offset), np.abs(offset), 0), free.shape[1]
    sizes, is_linear = np.zeros(n), kinds[row] != ""
    stops = [(kinds[row] == "=") | (is_linear & (value * sign < 0)) for sign in (1, -1)]
    in_cone = ~is_linear & (row < blocks[-1])
    opposed = np.all([np.bincount(column, stop | in_cone, n) for stop in stops], axis=0)

    def extreme(pick: np.ufunc, values: Floats, chosen: NDArray[np.bool_]) -> Floats:
        result = np.full(n, 0.0 if pick is np.maximum else np.inf)
        pick.at(result, column[chosen], values[chosen])
        return result

    # Sizes spread from the family's columns through the rows, and failing that from constants.
    while (waiting := sizes[column] == 0).any():
        others = known.copy()
        np.maximum.at(others, row, np.abs(value) * sizes[column])
        if len(blocks) > 1:
            # A row of a cone that says nothing borrows the least unusual size among the others.
            within = others[: blocks[-1]]
            low = np.minimum.reduceat(np.where(within > 0, within, np.inf), blocks[:-1])
            high = np.maximum.reduceat(within, blocks[:-1])
            borrowed = np.repeat(np.minimum(np.maximum(unit, low), high), np.diff(blocks))
            np.copyto(within[blocks[0] :], borrowed, where=within[blocks[0] :] == 0)
        # How large the column must be to match the rest of the row.
        match = np.maximum(others, constant)[row] / np.abs(value)
        alone = waiting & is_linear & (np.bincount(row[waiting], minlength=len(known))[row] == 1)
        alone &= np.isfinite(offset[row])
        reach = np.maximum(*(extreme(np.minimum, match, alone & stop) for stop in stops))
        linked, told = waiting & (others[row] > 0), waiting & (match > 0)
        for chosen in (linked & is_linear, told & is_linear, linked):
            if chosen.any():
                break
        else:
            break
        least, most = (extreme(pick, match, chosen) for pick in (np.minimum, np.maximum))
        # A limit on both sides is a fact. So is being free to reach every row. The rest are hints,
        # which move a size only if they all agree.
        farthest = np.maximum(most, extreme(np.maximum, match, linked))
        hinted = np.where(opposed, np.clip(unit, np.minimum(least, most), most), farthest)
        found = np.where(np.isfinite(reach) & (reach > 0), np.minimum(reach, most), hinted)
        sizes = np.where(most > 0, found, sizes)
    sizes = unit * _rounded(np.where(sizes > 0, sizes / unit, 1.0))
    terms, largest = np.abs(value) * sizes[column], known.copy()
    np.maximum.at(largest, row, terms)
    shares = terms / largest[row]
    return sizes, extreme(np.maximum, shares, shares < _FAINT)


def balanced(cones: Cones) -> Cones:
    """The same cones, with the rows of each alike in size and a largest coefficient of 1."""
    rows, starts = cones.expression, cones.starts
    # cvxpy writes |w|² ≤ uv as |(u - v, 2w)| ≤ u + v, where the smaller of u and v would be lost.
    top = starts[np.array([kind == "soc" and size > 2 for kind, size in cones.kinds])]
    mix = sparse.eye_array(len(rows), format="lil")
    mix[top, top] = mix[top, top + 1] = mix[top + 1, top] = 0.5
    mix[top + 1, top + 1] = -0.5
    mixed = rows.combined(sparse.csr_array(mix))
    sizes = np.maximum(row_maxima(mixed.matrix), np.abs(mixed.offset))
    for row in (top, top + 1):
        is_rounded = (mixed.offset[row] != 0) | (sizes[row] == 0)
        if (is_rounded & (sizes[row] < 1e-8 * np.abs(rows.offset[top]))).any():
            raise BadModel(
                "A root, square or quotient in a constraint is too far from 1 for cvxpy to keep "
                "its digits. Write it in other units."
            )
    sizes[sizes == 0] = 1
    change = sparse.eye_array(len(rows), format="lil")
    for (kind, number), i in zip(cones.kinds, starts.tolist(), strict=True):
        if kind == "soc" and number > 2:
            k = _rounded(np.sqrt(sizes[i + 1] / sizes[i]))
            change[i, i] = change[i + 1, i] = k
            change[i, i + 1], change[i + 1, i + 1] = 1 / k, -1 / k
        elif kind == "exp" and (k := _rounded(sizes[i + 2] / sizes[i + 1])) != 1:
            change[i, i + 1], change[i + 2, i + 2] = -np.log(k), 1 / k
        elif kind == "power" and (k := _rounded(sizes[i + 1] / sizes[i])) != 1:
            change[i, i], change[i + 2, i + 2] = k, k**number
        elif kind == "psd":
            first, second = np.tril_indices(int(number))
            at = i + np.arange(len(first))
            roots = _rounded(np.sqrt(sizes[at[first == second]] / sizes[i]))
            change[at, at] = 1 / (roots[first] * roots[second])
    rows = mixed.combined(sparse.csr_array(change))
    largest = np.maximum.reduceat(row_maxima(rows.matrix), starts)
    factors = np.repeat(1 / np.where(largest > 0, largest, 1), cones.sizes)
    return Cones(rows.scaled(factors), cones.kinds)
