"""Literal programs and random cases for the `cef` tests. The programs use only SciPy."""

import itertools
import warnings

import numpy as np
from scipy import optimize, sparse, stats

import sharpbounds as sb
from sharpbounds import cef

EDGES = [0, 50, 61, 76, 84, 93, 96, 100]
MEANS = [37.9, 48.5, 54.7, 63.9, 72.3, 80.8, 86.5]
RISING = [cef.Increasing(), cef.Range(0, 100)]
ORDERED = [cef.StochasticIncreasing()]


def quietly(data, target, restrictions=(), **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sb.MisfitWarning)
        return sb.bound(data, target, restrictions, **options)


def ends(data, target, restrictions=(), **options):
    result = quietly(data, target, restrictions, **options)
    return np.array([result.lower, result.upper])


def both_ends(cost, **program):
    found = []
    for sign in (1, -1):
        result = optimize.linprog(sign * cost, **program)
        assert result.status in (0, 3), result.message
        found.append(sign * (result.fun if result.status == 0 else -np.inf))
    return np.array(found)


def differences(size):
    return sparse.csr_array(sparse.eye(size - 1, size, k=1) - sparse.eye(size - 1, size))


def cell_program(bins, target, restrictions, cells=0):
    """Bounds from the function's averages over cells, and its value at the target's point.

    Those of any true function meet these rows, so the ends are valid on any grid, and close in
    on the sharp ones from outside. Restrictions on slopes need a uniform x. Gradient and Linear
    ignore the shape within a cell.
    """
    edges = np.asarray(bins.edges)
    law = bins.distribution or stats.uniform(edges[0], edges[-1] - edges[0])
    own = [getattr(target, name) for name in "xab" if hasattr(target, name)]
    knots = np.union1d(edges, own)
    levels = law.cdf(knots)
    parts = np.ceil(np.diff(levels) * cells).astype(int) + cells // 20
    for start, stop, count in zip(levels, levels[1:], parts, strict=False):
        knots = np.union1d(knots, law.ppf(np.linspace(start, stop, count + 1)[1:-1]))
    spans = list(itertools.pairwise(knots))
    if isinstance(target, cef.At):
        spans = sorted([*spans, (target.x, target.x)])
    left, right = np.array(spans).T
    mass = law.cdf(right) - law.cdf(left)

    def average(a, b):
        row = mass * (left >= a) * (right <= b)
        return row / row.sum()

    centre = law.ppf((law.cdf(left) + law.cdf(right)) / 2)
    if isinstance(target, cef.At):
        cost = 1.0 * (left == right)
    elif isinstance(target, cef.Mean):
        cost = average(target.a, target.b)
    elif isinstance(target, cef.Gradient):
        cost = mass * (centre - law.mean()) / law.var()
    else:
        cost = mass * target.weight_function(centre)
    rows, sides, limits = [sparse.csr_array((1, len(mass)))], [[0]], (None, None)
    for item in restrictions:
        if isinstance(item, cef.Range):
            limits = item.low, item.high
        for row, side in _rows(item, left, right):
            size = abs(row).max(axis=1).toarray().ravel()
            rows.append(sparse.diags_array(1 / size) @ row)
            sides.append(side / size)
    seen = ~np.isnan(bins.means)
    return both_ends(
        cost,
        A_ub=sparse.vstack(rows),
        b_ub=np.concatenate(sides),
        A_eq=np.array([average(a, b) for a, b in itertools.pairwise(edges)])[seen],
        b_eq=bins.means[seen],
        bounds=limits,
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )


def _rows(item, left, right):
    """A restriction as pairs (A, b) for A @ averages <= b."""
    if len(left) < 2 or isinstance(item, cef.Range):
        return []
    rises = differences(len(left))
    if isinstance(item, cef.Increasing | cef.Decreasing):
        return [(-rises if isinstance(item, cef.Increasing) else rises, 0)]
    middle = (left + right) / 2
    slopes = sparse.diags_array(1 / np.diff(middle)) @ rises
    if isinstance(item, cef.Slope):
        return [pair for pair in [(slopes, item.high), (-slopes, -item.low)] if pair[1] < np.inf]
    bends = differences(len(left) - 1) @ slopes
    if isinstance(item, cef.Curvature):
        most = item.c * bends @ (middle**2 + (right - left) ** 2 / 12) / 2
        return [(bends, most), (-bends, most)]
    return [(-bends if isinstance(item, cef.Convex) else bends, 0)]


def joint_program(table, target, *, ordered, cells):
    """The paper's appendix C program: F on a lattice, flat on x-cells and linear in t."""
    parent, child = table.parent_edges, table.child_edges
    a, b = getattr(target, "parent", (getattr(target, "a", 0), getattr(target, "b", 100)))
    x, t = (
        np.unique(np.concatenate([np.linspace(0, 100, cells + 1), edges, own]).round(10))
        for edges, own in ((parent, (a, b)), (child, getattr(target, "child", ())))
    )
    widths, middles = np.diff(x) / 100, (x[:-1] + x[1:]) / 2

    def at(ranks):
        return 1.0 * np.isclose(np.reshape(ranks, (-1, 1)), t, rtol=0, atol=1e-9)

    trapezoid = np.convolve(np.diff(t), [0.5, 0.5])
    chosen = widths * (middles > a) * (middles < b) * 100 / (b - a)
    if isinstance(target, cef.Probability):
        constant, cost = 0, np.kron(chosen, np.diff(at(target.child), axis=0)[0])
    elif isinstance(target, cef.Mean):
        constant, cost = 100, -np.kron(chosen, trapezoid)
    else:
        constant, cost = 0, -np.kron(12e-4 * widths * (middles - 50), trapezoid)
    in_bin = widths * (middles > parent[:-1, None]) * (middles < parent[1:, None])
    rows = [-sparse.kron(sparse.eye(len(widths)), differences(len(t)))]
    if ordered:
        rows.append(sparse.kron(differences(len(widths)), sparse.eye(len(t))))
    equal = [sparse.kron(widths[None], sparse.eye(len(t))), sparse.kron(in_bin, at(child[1:]))]
    return constant + both_ends(
        cost,
        A_ub=sparse.vstack(rows),
        b_ub=np.zeros(sum(row.shape[0] for row in rows)),
        A_eq=sparse.vstack(equal),
        b_eq=np.append(t / 100, table.joint.cumsum(axis=1)),
        bounds=(0, 1),
        method="highs-ipm",
    )


def awkward_bins(rng, *, distribution=None):
    """Rising means on 0–100, often with a tie, a tiny bin or a mean at the edge of 0–100."""
    count = rng.integers(1, 7)
    shares = rng.dirichlet(np.ones(count)) + 0.01
    if rng.random() < 0.3:
        shares[rng.integers(count)] = 10.0 ** -rng.integers(3, 7)
    means = np.sort(rng.uniform(0, 100, count))
    if count > 1 and rng.random() < 0.4:
        tied = rng.integers(count - 1)
        means[tied + 1] = means[tied]
    if rng.random() < 0.15:
        means[0] = 0
    edges = np.append(0, 100 * shares.cumsum() / shares.sum())
    edges[-1] = 100
    return cef.Bins(edges, means, distribution=distribution)


def awkward_interval(rng, edges):
    """Two distinct points, each as likely to be an edge as not."""
    pool = np.append(edges, rng.uniform(edges[0], edges[-1], len(edges)))
    return np.sort(rng.choice(pool, 2, replace=False))


def awkward_table(rng):
    """Small counts with empty cells, which rise with the parent's bin only on the whole."""
    shape = rng.integers(1, 6, 2)
    rows, columns = np.indices(shape) / np.reshape(shape, (2, 1, 1))
    counts = rng.poisson(8 * np.exp(-rng.uniform(0, 8) * np.abs(rows - columns)))
    counts[0, 0] += 1
    return cef.JointBins(counts)


def mean_of(curve, a, b, weight=np.ones_like):
    """The mean of weight × a witness over a uniform a ≤ x ≤ b, by Simpson's rule."""
    x, y = curve.index.to_numpy(), curve.to_numpy()
    left, right = np.clip(x[:-1], a, b), np.clip(x[1:], a, b)
    used = right > left
    slope = np.diff(y)[used] / np.diff(x)[used]
    total = 0.0
    for share, factor in ((0, 1), (0.5, 4), (1, 1)):
        point = (left + share * (right - left))[used]
        value = y[:-1][used] + slope * (point - x[:-1][used])
        total += factor * (value * weight(point)) @ (right - left)[used] / 6
    return total / (b - a)


def values_at(curve, x):
    """A witness at x: several values at a jump."""
    if x in curve.index:
        return np.atleast_1d(curve.loc[x])
    return np.interp([x], curve.index, curve)
