"""The catalogue's formulas in SymPy, on the forms for which they are decided exactly.

Importing this imports SymPy. Where relabelling the classes maps one cell to another, only one of
them is stated. As in sampling, a result that builds on earlier bounds is given the sharp ones.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import sympy
from scipy import stats

from .. import cef
from .. import transition as tr
from ..proofs import derive
from ._mlr_cases import ARBITRARY, EITHER, TRUE_SIDES, UNIFORM, Cap, OwnQuantiles

Pair = tuple[Any, Any]
Caps = Sequence[Cap]

# SymPy takes seconds to look for terms that are redundant, and `prove` does not mind them.
Max, Min = partial(sympy.Max, evaluate=False), partial(sympy.Min, evaluate=False)
Q = sympy.Symbol("q")


class Statement(NamedTuple):
    """A name for the form, and then the arguments of `prove`."""

    form: str
    lower: Any
    upper: Any
    data: Any
    target: Any
    restrictions: Any


def _p(k: int, j: int, group: int | None = None) -> Any:
    return sympy.Symbol(f"p{k + 1}{j + 1}" + ("" if group is None else f"_{group + 1}"))


def _capped(cap: Cap, *others: Any) -> Callable[[float], list[Any]]:
    return lambda q: [cap(q), *others]


def _equal(size: int) -> tr.Table:
    return tr.Table.from_counts(np.ones((size, size)), fixed_margins=True)


def _clipped(lower: Any, upper: Any) -> Pair:
    return Max(0, lower), Min(1, upper)


def _cell(size: int, cap: Cap, k: int, j: int) -> Pair:
    """Proposition 2 before adding up, which is already sharp."""
    reach = Q * (sympy.Rational(size, 2) if cap is tr.MaxError else 1)
    return _clipped(_p(k, j) - reach, _p(k, j) + reach)


def _adding_up(own: Pair, *lines: list[Pair]) -> Pair:
    """Each line holds the other cells of a row or a column."""
    lower = Max(own[0], *(1 - sum(upper for _, upper in line) for line in lines))
    return lower, Min(own[1], *(1 - sum(lower for lower, _ in line) for line in lines))


def _tightest(lowers: Sequence[Pair], uppers: Sequence[Pair]) -> Pair:
    return Max(*(pair[0] for pair in lowers)), Min(*(pair[1] for pair in uppers))


def _proposition_2(caps: Caps) -> Iterator[Statement]:
    for size, cap in product((2, 3, 4, 5), caps):
        cell, others = partial(_cell, size, cap), range(1, size)
        ends = _adding_up(cell(0, 0), [cell(0, j) for j in others], [cell(k, 0) for k in others])
        yield Statement(f"{size} classes", *ends, _equal(size), tr.Cell(1, 1), _capped(cap))


def _proposition_5() -> Iterator[Statement]:
    for size, cap in product((2, 3), EITHER):
        cell, classes = partial(_cell, size, cap), range(size)
        for k, j in [(0, j) for j in classes] + [(1, 1)] * (size > 2):
            outer = [cell(k, i) for i in classes if i >= j or k == j]
            outer += [cell(i, j) for i in classes if i <= k or k == j]
            inner = [ends for i in range(k, j + 1) for ends in (cell(k, i), cell(i, j))]
            case = _equal(size), tr.Cell(k + 1, j + 1), _capped(cap, tr.Shape())
            yield Statement(f"{size} classes", *_tightest(outer, inner), *case)


def _index(target: Any, caps: Caps, sizes: Sequence[int] = (2, 3, 4, 5)) -> Iterator[Statement]:
    """Equations (12) and (13), and footnote 16."""
    for size, cap in product(sizes, caps):
        rows = {tr.UpwardMobility: [0], tr.DownwardMobility: [size - 1]}.get(type(target))
        cells = [_cell(size, cap, k, k) for k in rows or range(size)]
        factor = sympy.Rational(size, (size - 1) * len(cells))
        lower, upper = (factor * sum(1 - cell[end] for cell in cells) for end in (1, 0))
        yield Statement(f"{size} classes", lower, upper, _equal(size), target, _capped(cap))


# Counts by group and origin, which make equal classes between them.
_SPLITS = {"2 classes": [[3, 1], [2, 4]], "3 classes": [[3, 2, 1], [2, 3, 4]]}


def _grouped(origins: Any) -> tr.Table:
    counts = np.repeat(np.array(origins)[:, :, None], len(origins[0]), axis=2)
    return tr.Table.from_counts(counts, fixed_margins=True, groups=["x"])


def _corollary(cap: Cap) -> Iterator[Statement]:
    """Corollaries 6.1 and 6.2 with independent errors. The second is not linear in q."""
    for form, origins in _SPLITS.items():
        size, rate = len(origins[0]), sympy.Rational(1, 10)
        restrictions: Any = _capped(cap, tr.IndependentError())
        if cap is not tr.MaxError:
            form, restrictions = f"{form}, q = 0.1", restrictions(float(rate))
        reach, lost = (Q / 2, 0) if cap is tr.MaxError else (rate / size, rate / size)
        for k in range(size):
            share = sympy.Rational(origins[0][k], sum(origins[0]))
            joint = [share * _p(k, j, 0) for j in range(size)]
            own, *row = (_clipped((r - reach) / share, (r + reach) / (share - lost)) for r in joint)
            target = tr.Cell(k + 1, 1, given={"x": 1})
            yield Statement(form, *_adding_up(own, row), _grouped(origins), target, restrictions)


def _combined(
    forms: dict[str, Any],
    others: Sequence[Any],
    cell: tuple[int, int] | None,
    combine: Callable[[list[Pair], int], list[Pair]],
) -> Iterator[Statement]:
    """Propositions 6–8: every cell of the first group, or one `cell` averaged over the groups.

    `combine` takes each group's ends, and whether the cell rises with the instrument.
    """
    for (form, origins), cap in product(forms.items(), EITHER):
        table, size = _grouped(origins), len(origins[0])
        errors_only = _capped(cap, tr.IndependentError(), *others[1:])
        for k, j in [cell] if cell else np.ndindex(size, size):
            targets = [tr.Cell(k + 1, j + 1, given={"x": x}) for x in table.groups["x"]]
            sharp = [derive(table, target, errors_only) for target in targets]
            ends = combine([(f.lower, f.upper) for f in sharp], int(tr.rising_cells(size)[k, j]))
            if cell:
                weights = [sympy.Rational(sum(row), int(np.sum(origins))) for row in origins]
                ends[0], targets[0] = tuple(np.array(weights) @ ends), tr.Cell(k + 1, j + 1)
            restrictions = _capped(cap, tr.IndependentError(), *others)
            yield Statement(form, *ends[0], table, targets[0], restrictions)


def _proposition_7() -> Iterator[Statement]:
    """Three classes are within the limits only at one rate."""
    own = [tr.IndependentError(), OwnQuantiles()]
    yield from _combined(_PANELS, [*_SAME, own[1]], None, _level_set)
    table, errors_only = _grouped([[1, 1, 1]] * 2), [tr.UniformError(0.2), *own]
    targets = [tr.Cell(1, 3, given={"x": x}) for x in (1, 2)]
    sharp = [(f.lower, f.upper) for f in (derive(table, t, errors_only) for t in targets)]
    case = table, targets[0], [*errors_only, *_SAME]
    yield Statement("3 classes, uniform errors, q = 0.2, p13", *_tightest(sharp, sharp), *case)


def _level_set(ends: list[Pair], direction: int) -> list[Pair]:
    """On the first two groups."""
    return [_tightest(ends[:2], ends[:2])] * 2 + ends[2:]


def _monotone(ends: list[Pair], direction: int) -> list[Pair]:
    sides = [(ends[: i + 1], ends[i:]) for i in range(len(ends))]
    return [_tightest(*pair[::direction]) for pair in sides] if direction else ends


def _all_rising(ends: list[Pair], direction: int) -> list[Pair]:
    return _monotone(ends, 1)


_EDGES = 0, 20, 50, 100
_LEVELS = 0, *sympy.symbols("m1:4"), 100
# Each with its distribution function, which is a fraction at every fraction.
_LAWS: dict[str, tuple[Any, Callable[[Any], Any]]] = {
    "unknown": ("unknown", lambda u: u),
    "uniform": (None, lambda u: u),
    "beta(2, 2)": (stats.beta(2, 2, scale=100), lambda u: 3 * u**2 - 2 * u**3),
}


def _mass(law: str, left: int, right: int) -> Any:
    cdf = _LAWS[law][1]
    return cdf(sympy.Rational(right, 100)) - cdf(sympy.Rational(left, 100))


def _point(law: str, k: int, x: int) -> Pair:
    """Propositions 1 and 2. The term that each prints for a side of x* is the tighter one there."""
    (before, own, after), (left, right) = _LEVELS[k : k + 3], _EDGES[k : k + 2]
    if law == "unknown":
        return before, after
    below = _mass(law, left, x) / _mass(law, left, right)
    lower = Max(before, (own - after * (1 - below)) / below)
    return lower, Min(after, (own - before * below) / (1 - below))


def _mean(law: str, a: int, b: int) -> Pair:
    """Propositions 3 and 4. Within one bin, the second takes its lower end at a."""
    h, k = (int(np.searchsorted(_EDGES, x)) - 1 for x in (a, b))
    least, most = _point(law, k, b)[0], _point(law, h, a)[1]
    if h == k:
        return least if law == "uniform" else _point(law, h, a)[0], most
    first, last = _mass(law, a, _EDGES[h + 1]), _mass(law, _EDGES[k], b)
    between = sum(_LEVELS[j + 1] * _mass(law, *_EDGES[j : j + 2]) for j in range(h + 1, k))
    return (
        (_LEVELS[h + 1] * first + between + least * last) / _mass(law, a, b),
        (most * first + between + _LEVELS[k + 1] * last) / _mass(law, a, b),
    )


def _binned(law: str, target: Any, ends: Pair) -> Statement:
    bins = cef.Bins(_EDGES, [1, 2, 3], distribution=_LAWS[law][0])
    return Statement(f"3 bins, x {law}", *ends, bins, target, [cef.Increasing(), cef.Range(0, 100)])


def _points(law: str) -> Iterator[Statement]:
    for k, x in enumerate((5, 40, 70)):
        yield _binned(law, cef.At(x), _point(law, k, x))


def _means(law: str, *spans: tuple[int, int]) -> Iterator[Statement]:
    for a, b in spans:
        yield _binned(law, cef.Mean(a, b), _mean(law, a, b))


def _whole_bins() -> Iterator[Statement]:
    mean = (20 * _LEVELS[1] + 30 * _LEVELS[2]) / 50
    yield _binned("uniform", cef.Mean(0, 50), (mean, mean))


_WITHIN, _ACROSS = ((5, 15), (25, 40), (60, 90)), ((10, 40), (30, 70), (10, 70))
_SAME, _RISES = [tr.LevelSet("x")], [tr.MonotoneIV("x")]
_TWO, _PANELS = {"2 classes": _SPLITS["2 classes"]}, {"2 classes": [[1, 1]] * 2}

STATEMENTS: dict[str, Callable[[], Iterator[Statement]]] = {
    "mlr-2-arbitrary": partial(_proposition_2, ARBITRARY),
    "mlr-2-uniform": partial(_proposition_2, UNIFORM),
    "mlr-2-true-sides": partial(_proposition_2, TRUE_SIDES),
    "mlr-5-equal": _proposition_5,
    "mlr-6-conditional": partial(_combined, _TWO, _SAME, None, _level_set),
    "mlr-6-average": partial(
        _combined,
        {"2 classes": [[2, 1], [2, 1], [2, 4]]},
        [tr.LevelSet("x", [[1, 2]])],
        (0, 1),
        _level_set,
    ),
    "mlr-6.1-equal-independent": partial(_corollary, tr.MaxError),
    "mlr-6.2-equal-independent": partial(_corollary, tr.UniformError),
    "mlr-7": _proposition_7,
    "mlr-8-conditional": partial(_combined, _TWO, _RISES, None, _monotone),
    "mlr-8-average-rising": partial(_combined, _TWO, _RISES, (0, 1), _all_rising),
    "mlr-8-average-falling": partial(_combined, _PANELS, _RISES, (0, 0), _all_rising),
    # The exit time is an increasing function of the cell, so the two are sharp together.
    "mlr-index-exit-time": partial(_proposition_2, EITHER),
    "mlr-index-upward": partial(_index, tr.UpwardMobility(), EITHER),
    "mlr-index-downward": partial(_index, tr.DownwardMobility(), EITHER),
    "mlr-shorrocks-arbitrary": partial(_index, tr.Shorrocks(), ARBITRARY, (2, 3, 4)),
    "mlr-shorrocks-uniform": partial(_index, tr.Shorrocks(), UNIFORM, (2, 3, 4)),
    "anr-manski-tamer": partial(_points, "unknown"),
    "anr-1": partial(_points, "uniform"),
    "anr-2-text": partial(_points, "beta(2, 2)"),
    "anr-3-one-bin": partial(_means, "uniform", *_WITHIN),
    "anr-3-across": partial(_means, "uniform", *_ACROSS),
    "anr-4-one-bin": partial(_means, "beta(2, 2)", *_WITHIN),
    "anr-4-across": partial(_means, "beta(2, 2)", *_ACROSS),
    "anr-whole-bins": _whole_bins,
}
