"""From a table to its matrix and covariance."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._base import Floats, InputError, Ints, keyword, limits, show, warn
from ...transition import MeanShares, MedianShares, Microdata, Quantiles, Table
from .._matrix import labelled_matrix
from . import _boundaries as boundaries
from ._boundaries import Margin, Movement
from ._covariance import joint_covariance, multinomial_features, survey_features
from ._results import SamplingEstimate

_MOST_CELLS = 2_500
_FEWEST_ROWS_A_CELL = 2
# Below these, normal critical values are visibly too small.
_FEW_ROWS_IN_AN_ORIGIN = 20
_FEW_CLUSTERS = 30


def estimate(table: Table) -> SamplingEstimate:
    """A table's transition matrix, with the covariance that suits its kind of class.

    A table from a frame brings its weights, clusters and strata. One from counts or a printed
    matrix is taken as a simple random sample, with quantile classes if its margins are fixed and
    known boundaries if not. Groups are pooled. Replicate weights give the covariance directly.
    Boundaries that were found `within` parts of the sample, or beyond a `subgroup`, have no
    formula, and it then comes from 2,000 bootstrap draws with a fixed seed.

    Raises:
        InputError: If there are too few rows, an origin class is empty, or a column is constant.

    Warns:
        DataWarning: If ties, small classes or few clusters make the standard errors doubtful, or
            if they are approximate because a quantile table came without its rows.

    Examples:
        >>> from sharpbounds import transition as tr
        >>> from sharpbounds.estimators import sampling
        >>> result = sampling.estimate(tr.Table.from_counts([[800, 200], [100, 900]]))
        >>> print(f"{result.matrix.loc[1, 1]:.3f} ({result.se.loc[1, 1]:.3f})")
        0.800 (0.013)
    """
    _check(table)
    joint, rows = table.joint, table._rows
    covariance = None
    cautions: list[str] = []
    if rows is not None and not _has_formula(rows):
        groups = table.axes.shape[0]
        cautions += _small_origins((table.n or 0) * table.origin_shares)
        covariance = table.covariance().reshape((groups, joint.size) * 2).sum(axis=(0, 2))
    elif rows is not None:
        covariance = _from_rows(rows, joint, cautions)
    elif table.n is not None:
        covariance = _from_counts(joint, table.n, table.fixed_margins, cautions)
    warn(*cautions)
    kinds: dict[type, str] = {MeanShares: "mean", MedianShares: "median"}
    return SamplingEstimate(
        joint=labelled_matrix(joint, table.origin_labels, table.destination_labels),
        kind="quantile" if table.fixed_margins else kinds.get(type(table.classes), "size"),
        n=table.n,
        dropped=table.dropped,
        cautions=tuple(cautions),
        _joint_covariance=covariance,
        _ordered=table._axes.origin.ordered and table._axes.destination.ordered,
        _variables=table.variables,
        _replicates=None if rows is None else _replicated(rows),
    )


def _check(table: Table) -> None:
    if not isinstance(table, Table):
        raise InputError(
            keyword("table", table) + " is not a transition table.",
            "Build one with Table.from_frame, Table.from_counts or Table.from_matrix.",
        )
    if table.nonresponse:
        raise InputError(
            "table keeps its nonrespondents, so it has bounds and no point estimate.",
            f"Use bound and conf_int, or build it with {keyword('missing', 'drop')}.",
        )
    cells = table.joint.size
    limits.at_most(_MOST_CELLS, cells, "table has {} cells", "Use fewer classes.")
    weights = None if table._rows is None else table._rows.design.weights
    n = table.n if weights is None else np.count_nonzero(weights)
    if n is not None and n < _FEWEST_ROWS_A_CELL * cells:
        raise InputError(
            f"table has too few rows, {n}, for the standard errors of {cells} cells.",
            f"Use fewer classes, or at least {_FEWEST_ROWS_A_CELL * cells} rows.",
        )
    for side, labels, shares in (
        ("origin", table.origin_labels, table.origin_shares),
        ("destination", table.destination_labels, table.destination_shares),
    ):
        if np.count_nonzero(shares) == 1:
            raise InputError(
                f"Every row of table has the {side} class {show(labels[np.argmax(shares)])}, as "
                "when a column is constant.",
                "Check the column and the class boundaries.",
            )
    if table._rows is None and table.fixed_margins and not table.destination_shares.all():
        empty = table.destination_labels[np.argmin(table.destination_shares)]
        raise InputError(
            f"The destination class {show(empty)} of table is empty, which no quantile class is.",
            f"Merge it with a neighbour, or pass {keyword('fixed_margins', False)}.",
        )
    if not table.origin_shares.all():
        empty = table.origin_labels[np.argmin(table.origin_shares)]
        raise InputError(
            f"The origin class {show(empty)} of table is empty, so it has no transitions.",
            "Merge it with a neighbour, or use fewer classes.",
        )


def _replicated(rows: Microdata) -> tuple[float, Floats] | None:
    """None if some replicate has no transition matrix, which leaves the delta method."""
    if rows.design.replicates is None:
        return None
    joints = np.array([rows.shares(row, reuse=True).sum(axis=0) for row in rows.design.replicates])
    return (rows.design.factor, joints) if joints.min() >= 0 and joints.any(axis=2).all() else None


def _has_formula(rows: Microdata) -> bool:
    is_split = rows.classes is not None and rows.classes.within is not None
    return rows.design.replicates is None and rows.members is None and not is_split


def _from_counts(joint: Floats, n: int, quantile: bool, cautions: list[str]) -> Floats:
    cautions += _small_origins(n * joint.sum(axis=1))
    if not quantile:
        origin, destination = (boundaries.fixed(*side.shape) for side in (joint, joint.T))
    else:
        origin, destination = (boundaries.of_a_quantile_table(side) for side in (joint, joint.T))
        cautions.append(
            "The standard errors are approximate: quantile classes need the transitions of the "
            "people at each boundary, which were interpolated. Table.from_frame supplies them."
        )
    return joint_covariance(multinomial_features(joint, n), origin, destination)


def _from_rows(rows: Microdata, joint: Floats, cautions: list[str]) -> Floats:
    design = rows.design
    weights = np.ones(design.size) if design.weights is None else design.weights
    used = np.flatnonzero(weights)
    weights = weights[used] / weights.max()
    cell = rows.cells(design.weights)[used] % joint.size
    classes = np.divmod(cell, joint.shape[1])

    origin = _movement(rows, 0, used, weights, classes[1], joint)
    destination = _movement(rows, 1, used, weights, classes[0], joint.T)
    features = survey_features(design, used, cell, joint.size, [origin.driver, destination.driver])

    effective = np.bincount(classes[0], weights) ** 2 / np.bincount(classes[0], weights**2)
    cautions += _small_origins(effective)
    cautions += [*_ties("origin", origin), *_ties("destination", destination)]
    if design.cluster is not None:
        strata = design.unit_strata()
        if len(strata) - len(np.unique(strata)) < _FEW_CLUSTERS - 1:
            cautions.append(
                f"With only {len(strata)} clusters the standard errors are noisy, and tests reject "
                "too often."
            )
    return joint_covariance(features, origin, destination)


def _movement(
    rows: Microdata, side: int, used: Ints, weights: Floats, other: Ints, joint: Floats
) -> Movement:
    """How the boundaries between the rows of `joint` move."""
    rule = rows.classes
    if rule is None:
        return boundaries.fixed(*joint.shape)
    margin = Margin(rows.incomes[side].values[used], weights, other, joint)
    if isinstance(rule, Quantiles):
        return boundaries.of_quantiles(margin, rule.ranks.tolist())
    if isinstance(rule, MeanShares):
        return boundaries.of_the_mean(margin, rule.shares)
    assert isinstance(rule, MedianShares)
    return boundaries.of_the_median(margin, rule.shares)


def _small_origins(sizes: Floats) -> Iterator[str]:
    if sizes.min() < _FEW_ROWS_IN_AN_ORIGIN - 1e-9:
        yield (
            f"Row {np.argmin(sizes) + 1} of the matrix rests on the equivalent of "
            f"{sizes.min():.0f} observations, too few for a normal approximation. Merge classes."
        )


def _ties(side: str, movement: Movement) -> Iterator[str]:
    if movement.pinned:
        yield (
            f"Ties hold {movement.pinned} of the {side} boundaries still, so the standard errors "
            "treat those as known."
        )
    if movement.largest_tie:
        yield (
            f"{movement.largest_tie:.1%} of the sample share one {side} value beside a class "
            "boundary. They would change class together in another sample, so the standard errors "
            "may be too small. Use Cutoffs, or less rounded incomes."
        )
