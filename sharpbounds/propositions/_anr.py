"""The claims of Asher, Novosad and Rafkin (2019), with each formula written as it is printed.

Our copy of the paper is a scan, so what looks like a misprint may be a scanning error.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..cef import At, Bins, Gradient, Increasing, JointBins, Mean, Range, StochasticIncreasing
from ..core import Problem, Restriction
from ._claim import Claim
from ._comparison import solved

Restrictions = Sequence[Restriction]
Pair = tuple[float, float]
Point = Callable[[Bins, int, float], Pair]

_SCANNED = " (a misprint, or an error in our scanned copy)"
_LOW, _HIGH = 0, 100
_MONOTONE = (Increasing(), Range(_LOW, _HIGH))


def _neighbours(bins: Bins, k: int) -> Any:
    """The means of bins k − 1, k and k + 1. The outcome's limits stand in beyond the ends."""
    return np.concatenate([[_LOW], bins.means, [_HIGH]])[k : k + 3]


def _mass(bins: Bins, left: float, right: float) -> Any:
    law = bins.distribution
    return np.float64(right - left if law is None else law.cdf(right) - law.cdf(left))


def _manski_tamer(bins: Bins, k: int, x: float) -> Pair:
    before, _, after = _neighbours(bins, k)
    return before, after


def _uniform_point(bins: Bins, k: int, x: float) -> Pair:
    """Proposition 1."""
    (before, own, after), (left, right) = _neighbours(bins, k), bins.edges[k : k + 2]
    turn = (right * after - (right - left) * own - left * before) / (after - before)
    if x < turn:
        return before, ((right - left) * own - (x - left) * before) / (right - x)
    return ((right - left) * own - (right - x) * after) / (x - left), after


def _point(bins: Bins, k: int, x: float, *, appendix: bool = False) -> Pair:
    """Proposition 2. Appendix B prints the two denominators the other way round."""
    (before, own, after), (left, right) = _neighbours(bins, k), bins.edges[k : k + 2]
    below = _mass(bins, left, x) / _mass(bins, left, right)
    above = 1 - below
    # This is x < x*, since the right-hand side falls in x and equals the bin's mean at x*.
    if not below or own < before * below + after * above:
        return before, (own - before * below) / (below if appendix else above)
    return (own - after * above) / (above if appendix else below), after


def _at(point: Point, bins: Bins, target: At, restrictions: Restrictions) -> Pair:
    return point(bins, int(bins.edges.searchsorted(target.x)) - 1, target.x)


def _mean(point: Point, bins: Bins, target: Mean, restrictions: Restrictions) -> Pair:
    """Proposition 3, and with `_point` Proposition 4, whose one-bin lower end is taken at a."""
    a, b, edges, means = target.a, target.b, bins.edges, bins.means
    h, k = int(edges.searchsorted(a, "right")) - 1, int(edges.searchsorted(b)) - 1
    least, most = point(bins, k, b)[0], point(bins, h, a)[1]
    if h == k:
        return point(bins, h, a)[0] if point is _point else least, most
    first, last = _mass(bins, a, edges[h + 1]), _mass(bins, edges[k], b)
    between = sum(means[j] * _mass(bins, edges[j], edges[j + 1]) for j in range(h + 1, k))
    return (
        (means[h] * first + between + least * last) / _mass(bins, a, b),
        (most * first + between + means[k] * last) / _mass(bins, a, b),
    )


def _whole_bins(bins: Bins, target: Mean, restrictions: Restrictions) -> Pair:
    """The remark after Proposition 3: between two edges the mean is known."""
    widths = np.diff(np.clip(bins.edges, target.a, target.b))
    mean = float(widths @ bins.means / widths.sum())
    return mean, mean


def _scenarios(table: JointBins, target: Any, restrictions: Restrictions) -> Pair:
    """Appendix C.2: the union of the bounds in the high- and low-mobility scenarios."""
    both = [solved(Problem(table.bins(w), target, _MONOTONE)) for w in ("independent", "sorted")]
    return min(bounds.lower for bounds in both), max(bounds.upper for bounds in both)


def _bins(rng: np.random.Generator, law: str, fewest: int = 1) -> Bins:
    """Up to five bins on 0–100, with edges at multiples of 5."""
    count = int(rng.integers(fewest, 6))
    edges = 5 * np.sort(rng.permutation(np.arange(1, 20))[: count - 1])
    means = np.sort(rng.integers(_LOW, _HIGH, count, endpoint=True))
    if law != "known":
        return Bins([0, *edges, 100], means, distribution=law)
    from scipy import stats

    shapes = rng.integers(1, 4, 2).tolist()
    return Bins([0, *edges, 100], means, distribution=stats.beta(*shapes, scale=100))


def _inside(bins: Bins, k: int, tenths: Any) -> Any:
    return bins.edges[k] + (bins.edges[k + 1] - bins.edges[k]) * tenths / 10


def _point_case(law: str, rng: np.random.Generator) -> Any:
    """A point inside a bin. On an edge it is in two bins, and the formulas speak of one."""
    bins = _bins(rng, law)
    x = _inside(bins, int(rng.integers(len(bins.means))), rng.integers(1, 10))
    return bins, At(x), _MONOTONE


def _one_bin_case(law: str, rng: np.random.Generator) -> Any:
    bins = _bins(rng, law)
    start = rng.integers(10)
    tenths = np.array([start, rng.integers(start + 1, 11)])
    return bins, Mean(*_inside(bins, int(rng.integers(len(bins.means))), tenths)), _MONOTONE


def _across_case(law: str, rng: np.random.Generator) -> Any:
    bins = _bins(rng, law, fewest=2)
    h = int(rng.integers(len(bins.means) - 1))
    k = int(rng.integers(h + 1, len(bins.means)))
    a, b = _inside(bins, h, rng.integers(10)), _inside(bins, k, rng.integers(1, 11))
    return bins, Mean(a, b), _MONOTONE


def _edges_case(rng: np.random.Generator) -> Any:
    bins = _bins(rng, "uniform")
    h = int(rng.integers(len(bins.means)))
    k = int(rng.integers(h + 1, len(bins.edges)))
    return bins, Mean(bins.edges[h], bins.edges[k]), _MONOTONE


def _joint_case(target: Any, rng: np.random.Generator) -> Any:
    """Two child bins, with the top one likelier for higher parents."""
    parents = int(rng.integers(2, 4))
    top = np.sort(rng.integers(1, 10, parents))
    counts = rng.integers(1, 5, (parents, 1)) * np.column_stack([10 - top, top])
    return JointBins(counts), target, [StochasticIncreasing()]


def _on_a_point(key: str, source: str, point: Point, law: str, remark: str = "") -> Claim:
    statement = f"{source}: a point, {_LAWS[law]}{remark}"
    return Claim(f"anr-{key}", statement, partial(_at, point), partial(_point_case, law))


def _on_a_mean(number: int, key: str, point: Point, law: str, remark: str = "") -> Claim:
    where, case = _SPANS[key]
    statement = f"Proposition {number}: a mean {where}, {_LAWS[law]}{remark}"
    return Claim(f"anr-{number}-{key}", statement, partial(_mean, point), partial(case, law))


def _on_scenarios(key: str, words: str, target: Any) -> Claim:
    statement = f"Appendix C.2: the union of two scenarios, {words}"
    return Claim(f"anr-c2-{key}", statement, _scenarios, partial(_joint_case, target), effort=0.2)


_LAWS = {"unknown": "unknown law", "uniform": "uniform x", "known": "known law"}
_SPANS = {"one-bin": ("within one bin", _one_bin_case), "across": ("across bins", _across_case)}
_appendix = partial(_point, appendix=True)

CLAIMS = (
    _on_a_point("manski-tamer", "Manski–Tamer bounds", _manski_tamer, "unknown"),
    _on_a_point("1", "Proposition 1", _uniform_point, "uniform"),
    _on_a_point("2-text", "Proposition 2, main text", _point, "known"),
    _on_a_point("2-appendix", "Proposition 2, appendix B", _appendix, "known", _SCANNED),
    _on_a_mean(3, "one-bin", _uniform_point, "uniform"),
    _on_a_mean(3, "across", _uniform_point, "uniform"),
    _on_a_mean(4, "one-bin", _point, "known", _SCANNED),
    _on_a_mean(4, "across", _point, "known"),
    Claim(
        "anr-whole-bins", "Section 2.1: a mean over whole bins is known", _whole_bins, _edges_case
    ),
    _on_scenarios("mean", "bottom-half mean", Mean(0, 50)),
    _on_scenarios("gradient", "gradient", Gradient()),
)
