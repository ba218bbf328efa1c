"""The second step: the copula parameter, by maximum likelihood with quadrature."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.stats import rankdata

from ..._base import Floats
from ._copulas import Copula
from ._density import Density
from ._knots import rank_grid
from ._margin import Margin, batches
from ._sample import Sample

_CELLS = 128
# A corner cell's mass is a difference of nearly equal numbers, and is noise below this density.
_LEAST_DENSITY = 1e-7


def fit_copula(
    copula: Copula, sample: Sample, outcome: Margin, treatment: Margin
) -> tuple[float, float]:
    """The parameter, and the log-likelihood that it gains over independence.

    Each family's likelihood is the copula density averaged over where its two true ranks may lie.
    """
    edges = rank_grid(outcome.knots, _CELLS)
    areas = np.outer(np.diff(edges), np.diff(edges))
    chances = [
        (_rank_chances(margin, variable.values, sample.design, edges))
        for margin, variable in zip((outcome, treatment), sample.variables, strict=True)
    ]

    def loss(parameter: float) -> float:
        density = np.maximum(copula.cell_masses(edges, edges, parameter) / areas, _LEAST_DENSITY)
        return -sum(
            float(np.log(np.einsum("kn,kn->n", first, density @ second)).sum())
            for first, second in zip(*chances, strict=True)
        )

    best = minimize_scalar(loss, bounds=copula.limits, method="bounded", options={"xatol": 1e-6})
    # The search never evaluates its own ends.
    least, parameter = min((loss(each), each) for each in (float(best.x), *copula.limits))
    return parameter, -least


def _rank_chances(margin: Margin, values: Floats, design: Floats, edges: Floats) -> list[Floats]:
    """The chance that each true rank lies in each cell, in batches of families."""
    true = margin.given(design)
    if margin.error is not None:
        return [
            Density(values[b], true[b].quantile(edges[:, None]), edges, margin.error).segment_shares
            for b in batches(len(values))
        ]
    # Quantile regression passes through the most extreme points, which would get ranks 0 and 1.
    ranks = rankdata(true.cdf(values).round(5)) / (len(values) + 1)
    cells = np.searchsorted(edges[1:-1], ranks)
    return [np.eye(len(edges) - 1)[:, cells[b]] for b in batches(len(values))]
