"""Choosing the numbers of classes by BIC."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..._base import InputError, Seed, check, warn
from .._output import Exhibit, MatrixResult, checked_table
from ._em import Stopping
from ._fit import checked_class_count, fit_model
from ._identification import obstacle
from ._model import Model
from ._results import LatentFit
from ._sample import Columns, TopCodes, read_sample


@dataclass(frozen=True, eq=False, repr=False)
class Selection(MatrixResult):
    """A grid of fits and the one that BIC prefers.

    Attributes:
        best: The fit with the lowest BIC.
        table: One row for each `(parent_classes, child_classes)`: `loglik`, `n_params`, `bic`,
            `converged`, and a `note` with the fit's warnings or the reason there is no fit.
        fits: Every fit, by its numbers of classes.
    """

    best: LatentFit
    table: pd.DataFrame
    fits: dict[tuple[int, int], LatentFit]

    @property
    def classes(self) -> tuple[int, int]:
        """The chosen numbers of parent and child classes."""
        return self.best.classes

    @property
    def matrix(self) -> pd.DataFrame:
        """The chosen fit's transition matrix."""
        return self.best.matrix

    @property
    def dropped(self) -> int:
        """The number of rows left out."""
        return self.best.dropped

    @property
    def notes(self) -> tuple[str, ...]:
        """The chosen fit's notes, and any part of the grid that could not be judged."""
        return self.best.notes + _unjudged(self.table)

    def _matrix_for(self, data: Any) -> Any:
        return self.fits.get(checked_table(data).shape, self.best)._matrix_for(data)

    def _exhibit(self) -> Exhibit:
        return self.best._exhibit()

    def __repr__(self) -> str:
        return f"Selection(classes={self.classes})\n{self.table.round(2)}"


def select(
    frame: Any,
    *,
    parent: Columns,
    child: Columns,
    categorical: Columns = (),
    parent_classes: Iterable[int] | int = (2, 3, 4),
    child_classes: Iterable[int] | int = (2, 3, 4, 5),
    starts: int = 15,
    weights: Hashable | None = None,
    top_codes: TopCodes = None,
    rng: Seed = None,
    min_sd: float = 0.01,
    tolerance: float = 1e-7,
    max_iterations: int = 2000,
) -> Selection:
    """Fit every combination of `parent_classes` and `child_classes`, and keep the lowest BIC.

    The default grid is that of Table 2 in Bavaro and Tullio (2021). The other arguments are
    those of `fit`. A combination that the data cannot identify is listed without a fit.

    Warns:
        DataWarning: If the chosen fit has warnings, or some of the grid has no converged fit.
    """
    sample = read_sample(frame, parent, child, categorical, weights, top_codes)
    stopping, random = Stopping(tolerance, max_iterations), check.generator(rng)
    counts = _counts("parent_classes", parent_classes), _counts("child_classes", child_classes)
    grid = pd.MultiIndex.from_product(counts, names=["parent_classes", "child_classes"])
    fits, rows = {}, []
    for classes in itertools.product(*counts):
        model = Model(sample, classes, min_sd, stopping)
        if reason := obstacle(model):
            rows.append((math.nan, model.n_params, math.nan, False, reason))
            continue
        found = fits[classes] = fit_model(model, starts, random)
        note = " ".join(found.cautions)
        rows.append((found.loglik, found.n_params, found.bic, found.converged, note))
    table = pd.DataFrame(rows, grid, columns=["loglik", "n_params", "bic", "converged", "note"])
    if not fits:
        raise InputError(f"No model in the grid can be estimated. {table['note'].iloc[0]}")

    best = min(fits.values(), key=lambda found: found.bic)
    for caution in best.cautions:
        warn(f"In the chosen fit, {best.classes}: {caution}")
    warn(*_unjudged(table))
    return Selection(best, table, fits)


def _unjudged(table: pd.DataFrame) -> tuple[str, ...]:
    if table["converged"].all():
        return ()
    unsettled = table.index[~table["converged"]].tolist()
    return (
        f"BIC could not judge classes {unsettled}, which have no converged fit. "
        "See the table's note column.",
    )


def _counts(argument: str, counts: Iterable[int] | int) -> list[int]:
    listed = list(counts) if isinstance(counts, Iterable) else [counts]
    if not listed:
        raise InputError(f"{argument}=[] is empty.", "List the numbers of classes to try.")
    return sorted({checked_class_count(argument, count) for count in listed})
