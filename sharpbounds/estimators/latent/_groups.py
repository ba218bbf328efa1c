"""Transition matrices by group, over the whole sample's classes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..._base import Floats, InputError, Seed, check, keyword, show, suggest, warn
from .._inference import ZTest, z_test
from .._matrix import conditional, labelled_matrix
from ._em import climb
from ._model import LEAST_PROBABILITY, Model, Parameters
from ._resample import Refit, doubtful_draws, model_of, refits
from ._results import LatentFit, LatentMatrix, index_of

_METHODS = ("likelihood", "published")
_MOST_GROUPS = 1000
# A covariance estimated from fewer draws than this for each restriction is too noisy to invert.
_DRAWS_PER_RESTRICTION = 5


@dataclass(frozen=True)
class WaldTest:
    """A test that several differences are all zero.

    Attributes:
        statistic: The Wald statistic, from the bootstrap covariance.
        df: The number of differences.
        pvalue: From Hotelling's T², which allows for the finite number of draws and tends to
            the chi-square.
    """

    statistic: float
    df: int
    pvalue: float


@dataclass(frozen=True, eq=False, repr=False)
class GroupComparison:
    """Two groups' latent matrices, with tests of the first minus the second.

    Attributes:
        groups: Each group's estimates, by its value, in the order compared.
        joint_draws: Bootstrap joint distributions, with axes (draw, group, origin, destination).
        not_converged: The number of draws that stopped at the iteration limit.
        degenerate: The number of draws with a collapsed, tiny or duplicate class.
        dropped: The number of rows that the fit left out.
    """

    groups: dict[Hashable, LatentMatrix]
    joint_draws: Floats
    not_converged: int
    degenerate: int
    dropped: int = 0

    @property
    def notes(self) -> tuple[str, ...]:
        """Any warning about the draws."""
        return doubtful_draws(len(self.joint_draws), self.not_converged, self.degenerate)

    @property
    def difference(self) -> pd.DataFrame:
        """The first group's matrix minus the second's."""
        first, second = self.groups.values()
        return first.matrix - second.matrix

    @property
    def difference_se(self) -> pd.DataFrame:
        """Standard errors of `difference`."""
        return labelled_matrix(self._difference_draws().std(axis=0, ddof=1))

    @property
    def se(self) -> dict[Hashable, pd.DataFrame]:
        """Standard errors of each group's matrix."""
        errors = conditional(self.joint_draws).std(axis=0, ddof=1)
        return dict(zip(self.groups, map(labelled_matrix, errors), strict=True))

    def test_index(
        self, name: str, *, distances: ArrayLike | None = None, alternative: str = "two-sided"
    ) -> ZTest:
        """Test that a mobility index is the same in both groups.

        Args:
            name: The index, as in `LatentFit.index`.
            distances: The weight of each move, for B₂.
            alternative: `"two-sided"`, or that the first group's is `"greater"` or `"less"`.
        """
        first, second = (group.index(name, distances=distances) for group in self.groups.values())
        draws = [
            index_of(name, a, distances) - index_of(name, b, distances) for a, b in self.joint_draws
        ]
        return z_test(name, first - second, float(np.std(draws, ddof=1)), alternative)

    def test_matrix(self) -> WaldTest:
        """Test that both groups have the same transition matrix."""
        return _wald(self.difference.to_numpy(), self._difference_draws())

    def test_origin_shares(self) -> WaldTest:
        """Test that both groups' parents fall into the classes in the same proportions."""
        first, second = (group.origin_shares.to_numpy() for group in self.groups.values())
        shares = self.joint_draws.sum(axis=3)
        return _wald(first - second, shares[:, 0] - shares[:, 1])

    def _difference_draws(self) -> Floats:
        matrices = conditional(self.joint_draws)
        return matrices[:, 0] - matrices[:, 1]

    def __repr__(self) -> str:
        first, second = map(show, self.groups)
        return (
            f"GroupComparison({first} minus {second}, draws={len(self.joint_draws)})\n"
            f"{self.difference.round(3)}"
        )


def by_group(
    fit: LatentFit, group: Hashable, *, method: str = "likelihood"
) -> dict[Hashable, LatentMatrix]:
    """Each group's transition matrix, with the classes defined by the whole sample.

    Args:
        fit: The result of `fit`.
        group: A column of the fitted frame.
        method: `"likelihood"` maximises each group's likelihood with the class profiles held
            fixed. `"published"` averages the pooled posteriors within the group, equations
            (14) and (15), which pulls every group toward the pooled matrix.

    Warns:
        DataWarning: If some rows have no group, or a group's fit did not converge.
    """
    return _estimates(fit, _members(model_of(fit), group), method)


def compare_groups(
    fit: LatentFit,
    group: Hashable,
    *,
    between: Sequence[Hashable] | None = None,
    method: str = "likelihood",
    draws: int = 200,
    cluster: Hashable | None = None,
    starts: int = 1,
    n_jobs: int = 1,
    rng: Seed = None,
) -> GroupComparison:
    """Compare two groups' matrices, bootstrapping the pooled fit and both groups together.

    Args:
        fit: The result of `fit`.
        group: A column of the fitted frame.
        between: The two values to compare. By default the column's only two, in sorted order.
        method: As in `by_group`.
        draws: The number of bootstrap samples.
        cluster: As in `bootstrap`.
        starts: As in `bootstrap`.
        n_jobs: As in `bootstrap`.
        rng: A seed or a NumPy Generator.
    """
    model = model_of(fit)
    members = _pair(_members(model, group), group, between)
    groups = _estimates(fit, members, method)

    def summarise(refit: Refit) -> tuple[list[Floats], bool, bool]:
        found, settled = _group_joints(model, refit.parameters, refit.weights, members, method)
        return found, not (refit.converged and all(settled)), refit.degenerate

    found = refits(fit, summarise, draws, cluster, starts, n_jobs, rng)
    joints, stalled, degenerate = zip(*found, strict=True)
    result = GroupComparison(groups, np.array(joints), sum(stalled), sum(degenerate), fit.dropped)
    warn(*result.notes)
    return result


Members = dict[Hashable, NDArray[np.bool_]]


def _members(model: Model, group: Hashable) -> Members:
    codes, values = model.sample.codes(group, "group")
    if len(values) > _MOST_GROUPS:
        raise InputError(
            keyword("group", group)
            + f" has {len(values):,} values; the limit is {_MOST_GROUPS:,}.",
            "Name a column of categories, or cut this one into bands.",
        )
    if (codes < 0).any():
        warn(
            f"{keyword('group', group)} is missing in {(codes < 0).sum()} rows. They help to "
            "define the classes, but are in no group."
        )
    return {value: codes == code for code, value in enumerate(values)}


def _pair(members: Members, group: Hashable, between: Sequence[Hashable] | None) -> Members:
    if between is None:
        if len(members) != 2:
            raise InputError(
                keyword("group", group) + f" has the values {show(list(members))}, not two.",
                f"Choose two with {keyword('between', tuple(members)[:2])}.",
            )
        return members
    if isinstance(between, str) or np.size(np.array(between)) != 2 or len(set(between)) != 2:
        raise InputError(
            keyword("between", between) + " is not a pair.", "Pass two different values."
        )
    for value in between:
        if value not in members:
            raise InputError(
                f"between names {show(value)}, which is not a value of {show(group)}.",
                suggest(value, members),
            )
    return {value: members[value] for value in between}


def _estimates(fit: LatentFit, members: Members, method: str) -> dict[Hashable, LatentMatrix]:
    check.one_of("method", method, _METHODS)
    model = fit._model
    cells = model.classes[0] * model.classes[1]
    sizes = {value: int(rows.sum()) for value, rows in members.items()}
    for value, rows in members.items():
        if (linked := int((rows & model.sample.linked).sum())) <= cells:
            raise InputError(
                f"The group {show(value)} has too few rows with both generations, {linked}, for a "
                f"matrix of {cells} cells.",
                "Merge it with another group.",
            )
    joints, settled = _group_joints(model, fit._parameters, model.sample.weights, members, method)
    for value, joint, converged in zip(members, joints, settled, strict=True):
        if not converged:
            warn(
                f"EM did not converge for the group {show(value)}. Refit with a higher "
                f"{keyword('max_iterations')}."
            )
        for origin in np.flatnonzero(joint.sum(axis=1) * sizes[value] < 1):
            warn(
                f"The group {show(value)} has no parents in class {origin + 1}, so that row of "
                "its matrix, and any index that uses the row, means nothing."
            )
    return {
        value: LatentMatrix(labelled_matrix(joint), sizes[value])
        for value, joint in zip(members, joints, strict=True)
    }


def _group_joints(
    model: Model, parameters: Parameters, weights: Floats, members: Members, method: str
) -> tuple[list[Floats], list[bool]]:
    """Each group's joint distribution of classes, and whether its search converged."""
    parent, child, _ = model.densities(parameters)
    pooled = parameters.joint.ravel()
    joints, settled = [], []
    for value, rows in members.items():
        if not weights[rows].any():
            raise InputError(
                f"A bootstrap sample has no rows in the group {show(value)}, which has too few "
                "rows or clusters to resample.",
                "Merge it with another group.",
            )
        densities = (parent[:, None, rows] * child[None, :, rows]).reshape(pooled.size, -1)
        step = partial(_joint_step, densities, weights[rows] / weights[rows].sum())
        if method == "published":
            joint, converged = step(pooled)[1], True
        else:
            # The likelihood is concave here; an interior start leaves no cell stuck near zero.
            start = 0.9 * pooled + 0.1 / pooled.size
            everywhere = np.ones(pooled.size, dtype=bool)
            joint, _, converged = climb(step, start, _normalised, everywhere, model.stopping)
        joints.append(_normalised(joint).reshape(parameters.joint.shape))
        settled.append(converged)
    return joints, settled


def _joint_step(densities: Floats, shares: Floats, joint: Floats) -> tuple[float, Floats]:
    """The EM step for the joint distribution alone. `densities` has a row for each cell."""
    likelihood = joint @ densities
    updated = joint * (densities @ (shares / likelihood))
    return float(shares @ np.log(likelihood)), np.maximum(updated, LEAST_PROBABILITY)


def _normalised(joint: Floats) -> Floats:
    return joint / float(joint.sum())


def _wald(difference: Floats, draws: Floats) -> WaldTest:
    """Test differences of shares. The last along each row follows from the rest."""
    from scipy.special import fdtrc

    free = difference[..., :-1].ravel()
    df, count = len(free), len(draws)
    if count < _DRAWS_PER_RESTRICTION * df:
        raise InputError(
            keyword("draws", count) + f" is too few to test {df} differences together.",
            f"Pass {keyword('draws', _DRAWS_PER_RESTRICTION * df)} or more.",
        )
    covariance = np.atleast_2d(np.cov(draws[..., :-1].reshape(count, df).T)) if df else None
    if covariance is None or np.linalg.eigvalsh(covariance)[0] < 1e-10:
        raise InputError(
            "Some of the differences never vary over the bootstrap draws, as when a cell is empty "
            "in both groups, so there is no joint test.",
            "Use test_index instead.",
        )
    statistic = float(free @ np.linalg.solve(covariance, free))
    pvalue = fdtrc(df, count - df, statistic * (count - df) / (df * (count - 1)))
    return WaldTest(statistic, df, float(pvalue))
