"""An observed matrix with its covariance, and the indices that follow from them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._base import Floats, InputError, check, keyword, show, warn
from ..._survey import dropped_note
from ...extend import Variables
from .. import indices
from .._inference import IndexEstimate, normal_critical_value
from .._interval import Interval
from .._matrix import conditional, labelled_matrix
from .._output import Exhibit, MatrixResult
from ._gradients import absolute_determinant, moduli, move_scores, through_rows

_WITH_SHARES = ("bartholomew_stay", "bartholomew")
_NAMES = ("shorrocks", "eigenvalue", "determinant", *_WITH_SHARES)
# Within this many standard errors of a kink, an index is far from normal.
_NEAR_A_KINK = 2.0
_NO_SAMPLE_SIZE = (
    "The table has no sample size, so it has no standard errors. Build it from a frame or from "
    "counts, or pass n= with the printed matrix."
)


@dataclass(frozen=True, eq=False, repr=False)
class SamplingEstimate(MatrixResult):
    """An observed transition matrix and its sampling variation.

    Attributes:
        joint: The share of the population in each origin (row) and destination (column), θ.
        kind: How the classes were drawn: `"size"` (fixed cutoffs or categories), `"quantile"`,
            `"mean"` or `"median"`.
        n: The sample size. None for a printed matrix without one, which has no standard errors.
        dropped: Rows that the table left out for missing values.
    """

    joint: pd.DataFrame
    kind: str
    n: int | None
    dropped: int
    cautions: tuple[str, ...]
    _joint_covariance: Floats | None = field(repr=False)
    _ordered: bool = field(repr=False)
    _variables: Variables = field(default=Variables(), repr=False)
    # The factor of a replicate variance, and `joint` under each replicate's weights.
    _replicates: tuple[float, Floats] | None = field(default=None, repr=False)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know: rows dropped, and the warnings about the standard errors."""
        return dropped_note(self.dropped, self.n or 0) + self.cautions

    @property
    def matrix(self) -> pd.DataFrame:
        """The probability of each destination, given the origin."""
        return self._labelled(conditional(self.joint.to_numpy()))

    @property
    def origin_shares(self) -> pd.Series[float]:
        """The size of each origin class, π."""
        return self.joint.sum(axis=1).rename("share")

    @property
    def cov(self) -> pd.DataFrame:
        """The covariance of the entries of `matrix`, read row by row: Ψ / n."""
        cells = pd.MultiIndex.from_product(self.joint.axes)
        return pd.DataFrame(self._cell_covariance(), index=cells, columns=cells)

    @property
    def se(self) -> pd.DataFrame:
        """Standard errors of `matrix`."""
        return self._labelled(np.sqrt(np.maximum(np.diag(self._cell_covariance()), 0)))

    def conf_int(self, *, level: float = 0.95) -> Interval:
        """Each cell's normal interval, kept within [0, 1]."""
        margin = normal_critical_value(level) * self.se
        ends = (self.matrix - margin).clip(lower=0), (self.matrix + margin).clip(upper=1)
        return Interval(self.matrix, self.se, *ends, level, None, "normal", self.cautions)

    def index(self, name: str, *, origin_shares: ArrayLike | None = None) -> IndexEstimate:
        """A mobility index with its standard error: by replicate weights, or the delta method.

        Args:
            name: `"shorrocks"` (M₁), `"eigenvalue"` (M₂), `"determinant"` (M₃),
                `"bartholomew_stay"` (M₄) or `"bartholomew"` (M₅).
            origin_shares: For M₄ and M₅, known shares to use in place of the sample's.

        Warns:
            DataWarning: If M₂ or M₃ is so near a kink that its standard error is unreliable.
        """
        check.one_of("name", name, _NAMES)
        if name not in _WITH_SHARES:
            refuse_unused("origin_shares", origin_shares, name)
        counts_steps = name == "bartholomew" and max(self.joint.shape) > 2
        if counts_steps or list(self.joint.index) != list(self.joint.columns):
            self._require_order(f"name={name!r}")
        shares = None if origin_shares is None else checked_shares(origin_shares, self)
        value = indices.index(name, self.matrix, self.origin_shares if shares is None else shares)
        if self._joint_covariance is None:
            return IndexEstimate(name, value, _NO_SAMPLE_SIZE)
        se = self._delta_se(name, shares)
        if self._replicates is not None and not isinstance(se, str):
            factor, joints = self._replicates
            found = [
                indices.index(name, joint / own[:, None], own if shares is None else shares)
                for joint, own in zip(joints, joints.sum(axis=2), strict=True)
            ]
            se = factor**0.5 * float(np.linalg.norm(np.subtract(found, value)))
        return IndexEstimate(name, value, se)

    def _delta_se(self, name: str, shares: Floats | None) -> float | str:
        """An index's standard error, or why it has none."""
        if name == "eigenvalue":
            return self._eigenvalue_se()
        if name == "determinant":
            return self._determinant_se()
        if name == "shorrocks":
            return self._se_of(np.eye(len(self.joint)) / (len(self.joint) - 1))
        scores = move_scores(name, self.joint.shape)
        if shares is not None:
            return self._se_of(shares[:, None] * scores)
        return _root(self._covariance_of(scores[None]))

    def _matrix_for(self, data: Any) -> pd.DataFrame:
        """With its labels, which the bounds may list in another order."""
        return self._labelled(super()._matrix_for(data))

    def _exhibit(self) -> Exhibit:
        names = self._variables
        title = "Observed transition matrix" + f": {names.subgroup}" * bool(names.subgroup)
        interval = None if self._joint_covariance is None else self.conf_int()
        size = () if self.n is None else (f"n = {self.n:,}.",)
        axes = names.x or "origin", names.y or "destination"
        return Exhibit(title, self.matrix, interval, size + self.notes, axes)

    def _require_order(self, what: str) -> None:
        if not self._ordered:
            raise InputError(
                f"{what} depends on the order of the classes, and the labels "
                f"{show(list(self.joint.index))} state none.",
                f"Build the table with {keyword('labels')} from lowest to highest.",
            )

    def _eigenvalue_se(self) -> float | str:
        # The largest eigenvalue is always one; zero stands in where no third exists.
        nothing = (0.0, np.zeros(self.joint.shape))
        _, (second, gradient), (third, rival), *_ = [*moduli(self.matrix.to_numpy()), nothing]
        if gradient is None:
            return _at_a_kink("eigenvalue", "the second eigenvalue is zero or tied with another")
        gap_se = self._se_of(gradient if rival is None else gradient - rival)
        if second - third < _NEAR_A_KINK * gap_se:
            _warn_of_kink("eigenvalue", "the second eigenvalue from the next, or from zero")
        return self._se_of(gradient)

    def _determinant_se(self) -> float | str:
        matrix = self.matrix.to_numpy()
        gradient = absolute_determinant(matrix)
        if gradient is None:
            return _at_a_kink("determinant", "the matrix is singular")
        se = self._se_of(gradient)
        if abs(np.linalg.det(matrix)) < _NEAR_A_KINK * se:
            _warn_of_kink("determinant", "the determinant from zero")
        return se

    def _se_of(self, gradient: Floats) -> float:
        """The standard error of a function with this gradient in the transition matrix."""
        return _root(self._covariance_of(through_rows(gradient[None], self.joint.to_numpy())))

    def _cell_covariance(self) -> Floats:
        if self._replicates is not None:
            factor, joints = self._replicates
            moves = conditional(joints) - self.matrix.to_numpy()
            flat: Floats = moves.reshape(len(moves), -1)
            return factor * flat.T @ flat
        each_cell = np.eye(self.joint.size).reshape(-1, *self.joint.shape)
        return self._covariance_of(through_rows(each_cell, self.joint.to_numpy()))

    def _covariance_of(self, gradients: Floats) -> Floats:
        """The covariance of functions with this stack of gradients in the joint distribution."""
        if self._joint_covariance is None:
            raise InputError(_NO_SAMPLE_SIZE)
        jacobian = gradients.reshape(len(gradients), -1)
        covariance: Floats = jacobian @ self._joint_covariance @ jacobian.T
        return (covariance + covariance.T) / 2

    def _labelled(self, values: Floats) -> pd.DataFrame:
        return labelled_matrix(values.reshape(self.joint.shape), *self.joint.axes)

    def __repr__(self) -> str:
        cells = self.matrix.map("{:.3f}".format)
        if self.n is None:
            return f"SamplingEstimate({self.kind} classes, no sample size)\n{_text(cells)}"
        cells += self.se.map(" ({:.3f})".format)
        title = f"SamplingEstimate({self.kind} classes, n={self.n}, dropped={self.dropped})"
        return "\n".join([title, _text(cells), "Standard errors in parentheses.", *self.cautions])


def checked_shares(origin_shares: ArrayLike, estimate: SamplingEstimate) -> Floats:
    """An `origin_shares` argument in the order of the matrix, less a printed table's rounding."""
    shares = indices._shares(origin_shares, estimate.joint)
    return shares / float(shares.sum())


def refuse_unused(argument: str, value: object, name: str) -> None:
    if value is not None:
        raise InputError(keyword(argument, value) + f" plays no part in {name!r}.", "Leave it out.")


def _root(variance: Floats) -> float:
    return math.sqrt(max(variance.item(), 0.0))


def _at_a_kink(name: str, cause: str) -> str:
    return f"The {name!r} index has no standard error here, because {cause}. Use another index."


def _warn_of_kink(name: str, confusion: str) -> None:
    warn(
        f"These data cannot tell {confusion}. The {name!r} index has a kink there, so its standard "
        "error and z test are unreliable. Use another index or fewer classes."
    )


def _text(cells: pd.DataFrame) -> str:
    return cells.to_string(max_rows=12, max_cols=12)
