"""Random true functions, binned by a quadrature that shares nothing with the library's."""

import itertools
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, stats

import sharpbounds as sb
from sharpbounds import cef

DISTRIBUTIONS = [
    *[None] * 5,
    stats.norm(3, 2),
    stats.expon(),
    stats.lognorm(1, scale=4e4),
    stats.lognorm(1.8),
    stats.pareto(1.2),
    stats.pareto(2.5),
    stats.pareto(4, scale=1e4),
    stats.beta(2, 2),
    stats.beta(10, 10),
    stats.beta(0.5, 0.7, 0, 100),
    stats.gamma(0.6, scale=50),
    stats.gamma(9),
    stats.t(3),
    stats.cauchy(),
    stats.laplace(2000, 10),
    stats.weibull_min(0.7, scale=1e-3),
    stats.uniform(-5, 10),
]
# The tanh-sinh rule, as distances from the ends, which copes with a singular end.
_STEPS = np.arange(-5.5, 5.51, 1 / 16)
_FROM_LEFT = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.pi * np.cosh(_STEPS) * _FROM_LEFT * _FROM_LEFT[::-1] / 16


@dataclass
class Case:
    bins: cef.Bins
    target: sb.Target
    restrictions: list
    truth: np.ndarray
    unit: float

    def __str__(self):
        return f"{self.target} under {self.restrictions}; {self.bins.summary()}"


def mean_of(function, distribution, a, b, corners):
    """E(function(x) | a ≤ x ≤ b), over probabilities counted from the nearer tail."""
    median, total = distribution.median(), np.zeros(2)
    cuts = np.unique(np.clip([a, b, median, *corners], a, b))
    for left, right in itertools.pairwise(cuts):
        upper = left >= median
        start, stop = distribution.sf([right, left]) if upper else distribution.cdf([left, right])
        levels = np.maximum(start + (stop - start) * _FROM_LEFT, 1e-120)
        x = (distribution.isf if upper else distribution.ppf)(levels)
        x = np.clip(x, np.nextafter(left, right), np.nextafter(right, left))
        total += (stop - start) * np.array([_WEIGHTS @ function(x), 1])
    return total[0] / total[1]


def true_function(rng, knots, level_tails):
    """A piecewise quadratic that is a line beyond `knots`, and restrictions that it meets."""
    kind, widths = rng.choice(["steps", "kinks", "smooth", "smooth", "line"]), np.diff(knots)
    slopes = rng.uniform(-1 if rng.random() < 0.3 else 0, 1, len(knots)) / np.ptp(knots)
    slopes *= rng.random(len(knots)) < 0.8
    if rng.random() < 0.4:
        slopes = np.sort(slopes)[:: rng.choice([-1, 1])]
    if kind == "line":
        slopes[:] = 0 if level_tails else 1 / np.ptp(knots)
    if level_tails:
        slopes[[0, -1]] = 0
    bends = np.diff(slopes) / widths * (kind == "smooth")
    jumps = rng.uniform(0, 1, len(knots)) * (kind == "steps")
    slopes *= kind != "steps" or rng.random() < 0.3
    rises = np.append(0, slopes[:-1] * widths + bends * widths**2 / 2) + jumps
    pieces = [[0, *bends / 2, 0], [slopes[0], *slopes], [-slopes[0] * widths[0], *rises.cumsum()]]
    sign = rng.choice([-1, 1]) * 10.0 ** rng.integers(-2, 5)
    pieces = sign * (np.array(pieces) + np.c_[[0, 0, rng.uniform(0, 2)]])
    function = interpolate.PPoly(pieces, [knots[0] - widths[0], *knots, knots[-1] + widths[-1]])
    slopes, bends, slack = sign * slopes, sign * bends, rng.choice([1, 1.001, 1.3, 10])
    low, high = slopes.min(), slopes.max()
    if kind == "steps":
        low, high = (low, np.inf) if sign > 0 else (-np.inf, high)
    rules = [cef.Increasing()] * int(low >= 0) + [cef.Decreasing()] * int(high <= 0 and low < 0)
    rules += [cef.Slope(min(low * slack, low), max(high * slack, high))] * (rng.random() < 0.3)
    if kind != "steps":
        rules += [cef.Convex()] * int((np.diff(slopes) >= 0).all())
        rules += [cef.Concave()] * int((np.diff(slopes) <= 0).all())
    cap = slack * np.abs(bends).max()
    if kind in ("smooth", "line") and rng.random() < 0.15:
        caps = slack * np.abs([0, *bends, 0])
        rules.append(cef.Curvature(lambda x: caps[knots.searchsorted(x)]))
    elif kind in ("smooth", "line"):
        rules.append(cef.Curvature(cap))
    elif rng.random() < 0.3:
        rules.append(cef.Curvature(rng.choice([0, abs(sign) / np.ptp(knots) ** 2]), breaks=knots))
    return function, [rule for rule in rules if rng.random() < 0.8]


def planted(seed):
    rng = np.random.default_rng(seed)
    given = DISTRIBUTIONS[rng.integers(len(DISTRIBUTIONS))]
    distribution = given or stats.uniform(0, 100)
    low, high = support = np.array(distribution.support(), dtype=float)
    knots = distribution.ppf(np.sort(rng.uniform(0.01, 0.99, rng.integers(2, 6))))
    has_mean, has_variance = np.isfinite([distribution.mean(), distribution.var()])
    function, restrictions = true_function(rng, knots, not has_mean or rng.random() < 0.4)

    def mean(a, b, weight=np.ones_like, corners=()):
        integrand = lambda x: function(x) * weight(x)  # noqa: E731
        return mean_of(integrand, distribution, a, b, [*knots, *corners])

    shares = rng.dirichlet(np.full(rng.integers(2, 8), 2.0)).cumsum()[:-1]
    edges = np.array([low, *distribution.ppf(shares), high])
    means = np.array(list(map(mean, edges[:-1], edges[1:])))
    size = np.ptp(means) + 1e-3 * np.abs(means).max()

    turns = function.derivative().roots(extrapolate=False)
    seen = np.concatenate([np.clip(support, -1e200, 1e200), knots, turns[np.isfinite(turns)]])
    seen = np.clip(np.append(seen, np.nextafter(knots, -np.inf)), low, high)
    with np.errstate(all="ignore"):
        values = function(np.clip(seen, -1e100, 1e100))
    values[np.abs(values) > 1e50] *= np.inf
    if rng.random() < 0.6:
        room = size * rng.choice([1e-9, 0.2, 5], 2)
        restrictions.append(cef.Range(values.min() - room[0], values.max() + room[1]))

    if given is not None and rng.random() < 0.3:
        # Edges past the support, or a code for an open top bin where that loses no probability.
        is_coded = np.isinf(high) and distribution.sf(1e10) < 1e-30
        edges[[0, -1]] = -np.inf, 9_999_999_999 if is_coded else np.inf
    tail = 10.0 ** -rng.uniform(2, 14)
    places = [*distribution.ppf(rng.random(3)), rng.choice(edges[1:-1]), *support]
    places += [distribution.ppf(tail), distribution.isf(tail)]
    points = np.sort(rng.permutation(np.unique([x for x in places if np.isfinite(x)]))[:4])
    a, b = np.sort(rng.choice([*distribution.ppf(rng.random(3)), low, high], 2, replace=False))
    kind, is_unknown = rng.choice(["at", "mean", "envelope", "gradient", "linear"]), False
    if kind == "gradient" and has_variance:
        slope = lambda x: (x - distribution.mean()) / distribution.var()  # noqa: E731
        target, truth, size = cef.Gradient(), mean(low, high, slope), size / distribution.std()
    elif kind == "linear":
        rate = rng.uniform(1, 9)
        weight = lambda x: np.cos(rate * distribution.cdf(x)) + (x > points[0])  # noqa: E731
        target, truth = cef.Linear(weight), mean(low, high, weight, points[:1])
    elif kind == "mean":
        target, truth = cef.Mean(a, b), mean(a, b)
    else:
        points = points if kind == "envelope" else rng.choice(points, 1)
        target = cef.Envelope(points) if kind == "envelope" else cef.At(points[0])
        is_monotone = any(type(rule) in (cef.Increasing, cef.Decreasing) for rule in restrictions)
        truth, is_unknown = function(points), is_monotone and rng.random() < 0.15
    restrictions += [cef.FitSlack((np.ptp(means) / 50) ** 2)] * (rng.random() < 0.05)
    if is_unknown:
        # The restrictions would be taken to hold between any edges.
        edges = np.clip(edges, low, high)
    bins = cef.Bins(edges, means, distribution="unknown" if is_unknown else given)
    return Case(bins, target, restrictions, np.ravel(truth), size)


def fault_in(case, **options):
    """The bounds, and what is wrong with them, if anything."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", sb.MisfitWarning)
        result = sb.bound(case.bins, case.target, case.restrictions, **options)
    lower, upper = np.ravel(result.lower), np.ravel(result.upper)
    room = 1e-6 * (case.unit + np.abs(case.truth))
    if result.misfit > (1e-7 * np.abs(case.bins.means).max()) ** 2:
        return result, f"a misfit of {result.misfit:.3g}"
    if not ((lower - room <= case.truth) & (case.truth <= upper + room)).all():
        return result, f"{case.truth} is outside {lower}, {upper}"
    return result, None
