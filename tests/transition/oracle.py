"""The misclassification model written out in full, with none of the library's machinery.

The unknowns are θ[group, true cell, observed cell], as shares of the population, and the
transition matrices of each group and of the population. Restrictions and targets are read only
for their public fields.
"""

import itertools

import numpy as np
from scipy.optimize import linprog

from sharpbounds import transition as tr

_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Oracle:
    def __init__(self, table, restrictions):
        self.table, self.restrictions = table, list(restrictions)
        self.K, self.L = table.shape
        self.seen = table.group_joint.reshape(-1, self.K, self.L)
        self.G = len(self.seen)
        self.mass = self.seen.sum(axis=(1, 2))
        self.keys = [
            dict(zip(table.groups, key, strict=True))
            for key in itertools.product(*table.groups.values())
        ]
        self.independent = bool(self._all(tr.IndependentError))
        shapes = [item for item in self._all(tr.Shape) if self.K > 2]
        self.compares_groups = bool(
            self._all(tr.LevelSet | tr.MonotoneIV) or any(item.within_groups for item in shapes)
        )
        self.compares_rows = any(not item.within_groups for item in shapes)
        self.thetas = self.G * (self.K * self.L) ** 2
        self.size = self.thetas + (self.G + 1) * self.K * self.L

    @property
    def is_linear(self):
        groups_known = self.table.fixed_margins and (self.independent or self.G == 1)
        return (groups_known or not self.compares_groups) and (
            self.table.fixed_margins or not self.compares_rows
        )

    def bounds(self, target):
        """Both ends of each entry, by linprog. NaN if undefined, and None if refuted."""
        assert self.is_linear
        basis = np.vstack([np.eye(self.size), np.zeros(self.size)])
        zero, slack = map(_coefficients, self._conditions(basis, self.seen.sum(axis=2)))
        unit = np.eye(self.size + 1)[-1:]
        if _least(0 * unit[0], zero, slack, unit) is None:
            return None
        above, below = map(_coefficients, self._parts(target, basis))
        ends = np.full((2, len(above)), np.nan)
        for i, (end, sign) in itertools.product(range(len(above)), enumerate((1, -1))):
            value = _least(sign * above[i], zero, slack, below[i : i + 1])
            ends[end, i] = np.nan if value is None else sign * value
        return _finished(target, ends)

    def local_search(self, target, entry, starts, rng):
        """The least and greatest value at the feasible points found from random starts."""

        def value(x):
            above, below = self._parts(target, x)
            return above[:, [entry]] / np.maximum(below[:, [entry]], 1e-9)

        found = []
        for _, sign in itertools.product(range(starts), (1, -1)):
            point = self._descend(lambda x, sign=sign: sign * value(x), self._start(rng))[None]
            zero, slack = self._conditions(point)
            defined = self._parts(target, point)[1][0, entry] > 1e-3
            if defined and max(np.abs(zero).max(), -slack.min()) < 1e-9:
                found.append(value(point)[0, 0])
        return _finished(target, np.array([min(found), max(found)])) if found else None

    def _descend(self, cost, x):
        """Successive linear programs, in a box that shrinks."""
        radius, moves = 0.5, 1e-5 * np.eye(self.size)
        for _ in range(40):
            near = np.vstack([x + moves, x - moves, x])
            (slope, _), (equal, zero), (above, slack) = (
                ((v[: self.size] - v[self.size : -1]).T / 2e-5, v[-1])
                for v in (cost(near), *self._conditions(near))
            )
            box = np.column_stack([np.maximum(-x, -radius), np.minimum(1 - x, radius)])
            step = linprog(slope[0], -above, slack, equal, -zero, box, options=_TIGHT).x
            if step is None:
                radius *= 2
            elif radius < 1e-5 or abs(step).max() < 1e-9:
                return x + step
            else:
                x, radius = x + step, radius / 2
        return x

    def violation(self, theta):
        """How far θ is from meeting the data and the restrictions. Empty rows are passed over."""
        zero, slack = self._conditions(self._point(theta))
        return np.nanmax(np.concatenate([np.abs(zero[0]), -slack[0], -np.ravel(theta)]))

    def value(self, target, theta):
        above, below = self._parts(target, self._point(theta))
        return _finished(target, above[0] / np.where(below[0] > 0, below[0], np.nan))

    def _all(self, kind):
        return [item for item in self.restrictions if isinstance(item, kind)]

    def _point(self, theta):
        true = np.reshape(theta, (self.G, self.K, self.L, -1)).sum(axis=3)
        true = np.concatenate([true, true.sum(axis=0, keepdims=True)])
        rows = true.sum(axis=2, keepdims=True)
        return np.append(theta, true / np.where(rows > 1e-7, rows, np.nan))[None]

    def _start(self, rng):
        cells = self.K * self.L
        noise = rng.dirichlet(np.full(cells, 0.3), (self.G, cells)).transpose(0, 2, 1)
        rate = rng.random() / 2
        theta = ((1 - rate) * np.eye(cells) + rate * noise) * self.seen.reshape(self.G, 1, cells)
        return np.nan_to_num(self._point(theta)[0], nan=1 / self.L)

    def _split(self, x):
        K, L = self.K, self.L
        matrices = x[:, self.thetas :].reshape(len(x), self.G + 1, K, L)
        theta = x[:, : self.thetas].reshape(len(x), self.G, K, L, K, L)
        return theta, matrices[:, :-1], matrices[:, -1]

    def _conditions(self, x, shares=None):
        """For each row of x, what must be zero and what must not be negative."""
        theta, own, pooled = self._split(x)
        true = theta.sum(axis=(4, 5))
        shares = true.sum(axis=3) if shares is None else shares[None]
        zero = [theta.sum(axis=(2, 3)) - self.seen]
        slack = [np.ones((len(x), 1))]
        if self.compares_groups:
            zero += [true - shares[..., None] * own, own.sum(axis=3) - 1]
        if self.compares_rows:
            zero += [true.sum(axis=1) - shares.sum(axis=1)[..., None] * pooled]
            zero += [pooled.sum(axis=2) - 1]
        change = true - self.seen
        if self.table.fixed_margins:
            zero += [change.sum(axis=(1, 2)), change.sum(axis=(1, 3))]
            zero += [change.sum(axis=3)] * self.independent
        k, j, k_seen, j_seen = np.indices(theta.shape[2:])
        wrong = theta * ((k != k_seen) | (j != j_seen))
        scoped = wrong if self.independent else wrong.sum(axis=1, keepdims=True)
        size = self.mass if self.independent else np.ones(1)
        for item in self.restrictions:
            periods = {"origin": (k, k_seen), "destination": (j, j_seen)}
            if isinstance(item, tr.MaxError) and item.period:
                is_wrong = np.not_equal(*periods[item.period])
                slack += [item.q * size - scoped[:, :, is_wrong].sum(axis=2)]
            elif isinstance(item, tr.MaxError | tr.UniformError):
                slack += [item.q * size - scoped.sum(axis=(2, 3, 4, 5))]
                if self.independent and self.table.fixed_margins:
                    slack += [item.q / 2 * size[:, None, None] + s * change for s in (1, -1)]
            if isinstance(item, tr.UniformError):
                for axis in (2, 3, 4, 5) if item.sides == "both" else (2, 3):
                    by_class = scoped.sum(axis=tuple({2, 3, 4, 5} - {axis}))
                    slack += [item.q / theta.shape[axis] * size[:, None] - by_class]
            if isinstance(item, tr.ReportRates):
                each = theta if self.independent else theta.sum(axis=1, keepdims=True)
                for truly, said in [periods[item.period]] if item.period else periods.values():
                    count = truly.max() + 1
                    low, high = (np.broadcast_to(r, (count, count)) for r in (item.low, item.high))
                    for a, b in np.ndindex(count, count):
                        share = each[:, :, truly == a].sum(axis=2)
                        both = each[:, :, (truly == a) & (said == b)].sum(axis=2)
                        slack += [both - low[a, b] * share, high[a, b] * share - both]
            if isinstance(item, tr.OneWayError):
                under, over = (k_seen < k) | (j_seen < j), (k_seen > k) | (j_seen > j)
                zero += [theta[:, :, under if item.direction == "up" else over]]
            if isinstance(item, tr.MaxJump):
                zero += [theta[:, :, np.maximum(abs(k - k_seen), abs(j - j_seen)) > item.d]]
            if isinstance(item, tr.IndependentError) and item.strict:
                for a, b in itertools.pairwise(np.flatnonzero(self.mass)):
                    zero += [wrong[:, a] / self.mass[a] - wrong[:, b] / self.mass[b]]
            if isinstance(item, tr.Shape):
                joint, matrix = (true, own) if item.within_groups else (true.sum(axis=1), pooled)
                slack += _falls_from_diagonal(joint, item.across)
                if self.K > 2:
                    slack += _falls_from_diagonal(matrix, item.across)
                    slack += _falls_from_diagonal(matrix.swapaxes(-1, -2), item.across)
            if isinstance(item, tr.LevelSet):
                for block in item.blocks or [self.table.groups[item.group]]:
                    zero += [own[:, a] - own[:, b] for a, b in self._pairs(item.group, block)]
            if isinstance(item, tr.MonotoneIV):
                for a, b in self._pairs(item.group, item.order or self.table.groups[item.group]):
                    rise = own[:, b] - own[:, a]
                    slack += [-rise[:, 0, 0], rise[:, -1, -1]]
                    slack += [rise[:, *np.triu_indices(self.K, 1)]]
                    slack += [-rise[:, *np.tril_indices(self.K, -1)]]
        return tuple(np.hstack([p.reshape(len(x), -1) for p in parts]) for parts in (zero, slack))

    def _pairs(self, name, values):
        """Groups that differ only in `name`, the earlier of `values` first."""
        return [
            (a, self.keys.index(key | {name: high}))
            for low, high in itertools.combinations(values, 2)
            for a, key in enumerate(self.keys)
            if key[name] == low
        ]

    def _parts(self, target, x):
        """The target's numerators and denominators."""
        chosen = [
            all(key[name] in np.ravel(value) for name, value in (target.given or {}).items())
            for key in self.keys
        ]
        true = self._split(x)[0][:, chosen].sum(axis=(1, 4, 5))
        rows, total, K = true.sum(axis=2), true.sum(axis=(1, 2)), self.K
        match target:
            case tr.Matrix():
                parts = true, np.repeat(rows, self.L, axis=1)
            case tr.Cell():
                parts = true[:, target.k - 1, target.l - 1], rows[:, target.k - 1]
            case tr.ExitTime():
                parts = true[:, target.k - 1, target.k - 1], rows[:, target.k - 1]
            case tr.UpwardMobility():
                parts = K / (K - 1) * true[:, 0, 1:].sum(axis=1), rows[:, 0]
            case tr.DownwardMobility():
                parts = K / (K - 1) * true[:, -1, :-1].sum(axis=1), rows[:, -1]
            case tr.Bartholomew():
                steps = abs(np.subtract.outer(range(K), range(K)))
                parts = (true * steps).sum(axis=(1, 2)) / (K - 1), total
            case tr.Linear():
                parts = (true * target.weights).sum(axis=(1, 2)), total
            case tr.Shorrocks():
                known = self.table.fixed_margins and (self.independent or all(chosen))
                shares = self.seen[chosen].sum(axis=(0, 2)) if known else rows
                trace = (np.diagonal(true, 0, 1, 2) / np.maximum(shares, 1e-12)).sum(axis=1)
                # A stand-in for a denominator of 1, which vanishes with any row.
                one = np.ones(len(x)) if known else 1.0 * (rows.min(axis=1) > 1e-8)
                parts = one * (K - trace) / (K - 1), one
        return tuple(part.reshape(len(x), -1) for part in parts)


def ends(bounds):
    """A result's valid ends, with one column an entry."""
    return np.array([np.ravel(bounds.lower), np.ravel(bounds.upper)])


def check_witnesses(bounds, tolerance=1e-7):
    """Every witness meets the data and the restrictions, and attains its end."""
    oracle = Oracle(bounds.data, bounds.restrictions)
    entries = [None]
    if isinstance(bounds.target, tr.Matrix):
        entries = list(itertools.product(bounds.lower.index, bounds.lower.columns))
    for side, attained in zip(("lower", "upper"), bounds.attained, strict=True):
        for i, (entry, end) in enumerate(zip(entries, np.ravel(attained), strict=True)):
            if not np.isnan(end):
                theta = bounds.witness(side, entry).to_numpy()
                assert oracle.violation(theta) < tolerance, (side, entry)
                reached = oracle.value(bounds.target, theta)[i]
                assert_same(bounds.target, reached, end, tolerance)


def assert_same(target, actual, expected, tolerance=1e-7):
    """Exit times are compared as probabilities, since they may be infinite."""
    if isinstance(target, tr.ExitTime):
        actual, expected = 1 / actual, 1 / expected
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def _finished(target, values):
    if not isinstance(target, tr.ExitTime):
        return values
    with np.errstate(divide="ignore"):
        return 1 / np.maximum(1 - values, 0)


def _falls_from_diagonal(rows, across):
    size = rows.shape[-1]
    if across:
        return [
            rows[..., k, near] - rows[..., k, far]
            for k, near, far in np.ndindex(size, size, size)
            if abs(near - k) < abs(far - k)
        ]
    return [
        rows[..., k, j - np.sign(j - k)] - rows[..., k, j]
        for k, j in itertools.permutations(range(size), 2)
    ]


def _coefficients(values):
    """Affine functions as rows, constant last, from their values at a basis and at zero."""
    return np.vstack([values[:-1] - values[-1], values[-1:]]).T


def _least(cost, zero, slack, one):
    """The minimum over the cone of scaled points at which `one` is 1, or None if there is none."""
    found = linprog(
        cost,
        A_ub=-slack,
        b_ub=np.zeros(len(slack)),
        A_eq=np.vstack([zero, one]),
        b_eq=np.append(np.zeros(len(zero)), 1),
        options=_TIGHT,
    )
    assert found.status in (0, 2), found.message
    return found.fun if found.status == 0 else None
