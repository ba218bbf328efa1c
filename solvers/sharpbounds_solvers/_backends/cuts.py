"""Second-order cones by the simplex method, inside planes that close in on them."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._deadline import deadline
from .._program import TOLERANCE, Affine, Floats, Ints, Program, sums
from .._status import Status
from .base import Answer, Backend
from .highs import Highs

_ROUNDS, _FIRST_SLOPES = 60, (-1.0, -0.5, 0.0, 0.5, 1.0)
_ROOM = 2 * TOLERANCE


class Cuts(Backend):
    """For sets too thin or too unevenly scaled for an interior-point method.

    |w| ≤ t is written as Σ s ≤ t with each sᵢ ≥ wᵢ²/t. That lies above its tangents 2ρwᵢ - ρ²t,
    and each round adds those that the last answer broke. Its error falls about fourfold a round.
    """

    def load(self, program: Program) -> None:
        assert program.cones is not None
        cones, n = program.cones, program.columns
        count, self._program = len(cones.expression), program
        self._cone = np.repeat(np.arange(len(cones.kinds)), cones.sizes)
        self._heads = cones.starts
        self._tails = np.setdiff1d(np.arange(count), self._heads)
        # New columns: each row of the cones, and then each s.
        extra = count + len(self._tails)
        wide = program.replace(cones=None).with_columns([-np.inf] * extra, [np.inf] * extra)
        own = Affine.of_columns(np.arange(n, n + extra), n + extra)
        total = own[count:].combined(sums(self._cone[self._tails], len(self._heads)))
        wide = wide.with_rows(cones.expression - own[:count], 0, 0)
        wide = wide.with_rows(own[self._heads] - total, 0, np.inf)
        # HiGHS's tolerances are absolute, and in a huge ball rounding alone would break them.
        self._unit = max(1e-3 * np.abs(cones.expression.offset).max(), 1.0)
        limits = "lower", "upper", "row_lower", "row_upper"
        self._wide = wide.replace(**{name: getattr(wide, name) / self._unit for name in limits})
        self._start()

    def minimise(self, cost: Floats) -> Answer:
        n, rows, count = len(cost), len(self._program.row_lower), len(self._cone)
        if self._added > 60 * len(self._tails):
            self._start()
        with deadline(self.time_limit):
            # Any point will do for a cost of zero, and a central one needs the fewest planes.
            central = np.full(len(self._tails), float(not cost.any()))
            answer = self._highs.minimise(np.concatenate([cost, np.zeros(count), central]))
            for _ in range(_ROUNDS):
                if answer.status is not Status.OPTIMAL:
                    return answer
                point, duals = np.array(answer.point), np.array(answer.duals) * cost.any()
                values, s = point[n : n + count].copy(), point[n + count :]
                w, cone = values[self._tails], self._cone[self._tails]
                lengths = np.sqrt(np.bincount(cone, w * w, len(self._heads)))
                radii = np.maximum(lengths, values[self._heads])
                slopes = w / np.where(radii > 0, radii, 1)[cone]
                broken = slopes * (2 * w - slopes * values[self._heads][cone]) - s
                cut = np.flatnonzero((broken > _ROOM) & (radii - values[self._heads] > _ROOM)[cone])
                if not len(cut):
                    break
                self._add(cut, slopes[cut])
                answer = self._highs.resolve()
        values[self._heads] = radii
        point, values = self._unit * point[:n], self._unit * values
        return Answer(Status.OPTIMAL, point, duals[:rows], values, duals[rows : rows + count])

    def _start(self) -> None:
        self._highs, self._added = Highs(self._wide, self.time_limit), 0
        tails, slopes = np.meshgrid(np.arange(len(self._tails)), _FIRST_SLOPES)
        self._add(tails.ravel(), slopes.ravel())

    def _add(self, chosen: Ints, slopes: Floats) -> None:
        n, tails = self._program.columns, self._tails[chosen]
        columns = n + np.column_stack(
            [self._heads[self._cone[tails]], tails, len(self._cone) + chosen]
        )
        values = np.column_stack([slopes**2, -2 * slopes, np.ones(len(slopes))])
        entries = values.ravel(), columns.ravel(), 3 * np.arange(len(slopes) + 1)
        self._highs.add_cuts(sparse.csr_array(entries))
        self._added += len(slopes)
