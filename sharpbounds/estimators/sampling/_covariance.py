"""The covariance of the estimated joint distribution, Φ / n, from its influence function.

Each row's influence is linear in a few features: its cell, and its pull on each side's mean or
median. So only the features' covariance needs the rows, and it is found with sparse matrices.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._base import Floats, Ints
from ..._survey import Design
from ._boundaries import Movement


def joint_covariance(features: Floats, origin: Movement, destination: Movement) -> Floats:
    """The covariance of the cells' shares, row by row, given that of the features."""
    origins, destinations = origin.by_class.shape[1], destination.by_class.shape[1]
    cells = origins * destinations
    # A boundary that rises moves its crossers from the class above into the class below.
    gains = [
        np.einsum("ib,bj->ijb", -np.diff(np.eye(side.by_class.shape[1])), side.crossers)
        for side in (origin, destination)
    ]
    by_origin = gains[0].reshape(cells, -1)
    by_destination = gains[1].transpose(1, 0, 2).reshape(cells, -1)
    jacobian = np.column_stack(
        [
            np.eye(cells)
            + by_origin @ np.repeat(origin.by_class, destinations, axis=1)
            + by_destination @ np.tile(destination.by_class, origins),
            by_origin @ origin.by_driver,
            by_destination @ destination.by_driver,
        ]
    )
    covariance: Floats = jacobian @ features @ jacobian.T
    return covariance


def multinomial_features(joint: Floats, n: int) -> Floats:
    """The features' covariance where only counts are known, equation (11)."""
    shares = np.append(joint.ravel(), [0.0, 0.0])
    covariance: Floats = (np.diag(shares) - np.outer(shares, shares)) / n
    return covariance


def survey_features(
    design: Design, used: Ints, cell: Ints, cells: int, drivers: list[Floats | None]
) -> Floats:
    """The features' covariance, with sampling units drawn independently within each stratum.

    Args:
        design: The design of all the rows. Those of zero weight still count as sampled.
        used: The rows of positive weight.
        cell: The cell of each of those.
        cells: The number of cells.
        drivers: Each side's `Movement.driver`.
    """
    weights = np.ones(len(used)) if design.weights is None else design.weights[used]
    weights = weights / weights.sum()
    unit, stratum = used if design.cluster is None else design.cluster[used], design.unit_strata()

    # The last column is the weight itself, which lets the features be centred afterwards.
    entries = [(cell, weights), (np.full(len(used), cells + 2), weights)] + [
        (np.full(len(used), cells + side), weights * driver)
        for side, driver in enumerate(drivers)
        if driver is not None
    ]
    columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))
    totals = sparse.csr_array(
        (values, (np.tile(unit, len(entries)), columns)), shape=(len(stratum), cells + 3)
    )

    sizes = np.bincount(stratum)
    is_simple = design.cluster is None and design.strata is None
    correction = np.ones(1) if is_simple else sizes / (sizes - 1)
    membership = sparse.csr_array((np.ones(len(stratum)), (stratum, np.arange(len(stratum)))))
    by_stratum = membership @ totals
    squares = totals.T @ sparse.diags_array(correction[stratum]) @ totals
    squares -= by_stratum.T @ sparse.diags_array(correction / sizes) @ by_stratum

    centring = np.column_stack([np.eye(cells + 2), -np.asarray(totals.sum(axis=0))[:-1]])
    covariance: Floats = centring @ squares.toarray() @ centring.T
    return covariance
