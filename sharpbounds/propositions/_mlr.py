"""The claims of Millimet, Li and Roychowdhury (2019).

A result that builds on earlier bounds is given the sharp ones, so that its verdict is its own.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._base import Floats
from ..core import Options, Problem, Restriction
from ..transition import (
    Cell,
    DownwardMobility,
    ExitTime,
    IndependentError,
    LevelSet,
    Matrix,
    MonotoneIV,
    OneWayError,
    Shape,
    Shorrocks,
    Table,
    UniformError,
    UpwardMobility,
    monotone,
    rising_cells,
    shaped,
)
from . import _mlr_cases as draw
from ._claim import Claim
from ._comparison import solved
from ._mlr_cases import ARBITRARY, EITHER, TRUE_SIDES, UNIFORM, Cases, OwnQuantiles

Restrictions = Sequence[Restriction]


def _observed(table: Table, target: Any, restrictions: Restrictions) -> Any:
    """Proposition 1."""
    return table.matrix, table.matrix


def _published(table: Table, target: Any, restrictions: Restrictions) -> Any:
    """Propositions 2–4 and Corollaries 6.1–6.3, the same however an assumption is read."""
    plain = [
        replace(item, sides="both")
        if isinstance(item, UniformError)
        else replace(item, strict=False)
        if isinstance(item, IndependentError)
        else item
        for item in restrictions
    ]
    return solved(Problem(table, target, tuple(plain), Options(method="published")))


def _cells(table: Table, restrictions: Restrictions, group: Hashable = None) -> Floats:
    """Sharp ends of the matrix under the restrictions on errors alone."""
    kept = (item for item in restrictions if not isinstance(item, Shape | LevelSet | MonotoneIV))
    target = Matrix(given=None if group is None else {"x": group})
    bounds = solved(Problem(table, target, tuple(kept)))
    return np.array([bounds.lower, bounds.upper])


def _shape(table: Table, target: Any, restrictions: Restrictions) -> Any:
    """Proposition 5."""
    return _entries(shaped(_cells(table, restrictions)), table, target)


def _entries(cells: Floats, table: Table, target: Any) -> Floats:
    return cells[:, *target._cell(table.axes)] if isinstance(target, Cell) else cells


def _by_group(table: Table, restrictions: Restrictions) -> Floats:
    """Ends by side, group and cell. A row that is undefined says nothing."""
    ends = np.stack([_cells(table, restrictions, x) for x in table.groups["x"]], axis=1)
    return np.array([np.nan_to_num(ends[0], nan=0), np.nan_to_num(ends[1], nan=1)])


def _picked(ends: Floats, table: Table, target: Any) -> Any:
    """The target's group, or else the average with the printed weights, Pr(x)."""
    if target.given:
        cells = ends[:, target.given["x"] - 1]
    else:
        cells = np.einsum("g,sgkl->skl", table.group_joint.sum(axis=(1, 2)), ends)
    return _entries(cells, table, target)


def _level_set(table: Table, target: Any, restrictions: Restrictions) -> Any:
    """Propositions 6 and 7: equations (9) and (10)."""
    ends = _by_group(table, restrictions)
    level_set = next(item for item in restrictions if isinstance(item, LevelSet))
    for block in level_set._positions(table.axes)[1]:
        ends[0, block], ends[1, block] = ends[0, block].max(axis=0), ends[1, block].min(axis=0)
    return _picked(ends, table, target)


def _monotone(table: Table, target: Any, restrictions: Restrictions, all_rise: bool = False) -> Any:
    """Proposition 8. Its last formula is printed as if every cell rose with the instrument."""
    direction = 1 if all_rise else rising_cells(table.shape[0])
    return _picked(monotone(_by_group(table, restrictions), direction), table, target)


def _from_diagonal(table: Table, target: Any, restrictions: Restrictions) -> Any:
    """Equations (11)–(13) and footnote 16."""
    staying, classes = np.diagonal(_cells(table, restrictions), axis1=1, axis2=2), table.shape[0]
    if isinstance(target, ExitTime):
        leaving = 1 - staying[:, table.origin_labels.index(target.k)]
        return 1 / np.round(leaving, 12)
    if isinstance(target, Shorrocks):
        return (classes - staying[::-1].sum(axis=1)) / (classes - 1)
    row = 0 if isinstance(target, UpwardMobility) else -1
    return classes / (classes - 1) * (1 - staying[::-1, row])


_UP, _INDEPENDENT, _FIRST = OneWayError("up"), IndependentError(), Matrix(given={"x": 1})
_SAME, _RISES = (_INDEPENDENT, LevelSet("x")), (_INDEPENDENT, MonotoneIV("x"))
_LITERAL = "3-true-sides", "4-true-sides", "8-average-falling"
_TITLES = {"index": "Equations (11)–(13)", "shorrocks": "Footnote 16"}
_BOTH, _TRUE = "uniform errors", "uniform errors capped in true classes only"
_SHORROCKS = "Shorrocks index from the diagonal"

_equal, _unequal = partial(Cases, draw.equal, True), partial(Cases, draw.unequal, False)
_poverty = partial(_unequal, classes=(2, 2))
_upward = partial(Cases, draw.thin_top, False, others=[_UP], classes=(2, 2), rates=(0, 60))
_one_group = partial(Cases, target=_FIRST, classes=(2, 3), rates=(0, 20))
_equal_groups = partial(_one_group, draw.split, True)
_unequal_groups = partial(_one_group, partial(draw.two_of, draw.unequal), False)
_upward_groups = partial(
    _one_group, partial(draw.two_of, draw.thin_top), False, classes=(2, 2), rates=(0, 60)
)
# Wide bounds would hide an average that is taken wrongly.
_average = partial(Cases, fixed=True, classes=(2, 2), rates=(0, 4))
_TWINS = _average(draw.twins_and_mirror, others=[_INDEPENDENT, LevelSet("x", [[1, 2]])])
_RISING = _average(draw.mirrored, others=_RISES, target=Cell(1, 2))
_FALLING = _average(partial(draw.mirrored, same_origins=True), others=_RISES, target=Cell(1, 1))
_ONE_THETA = _unequal_groups(ARBITRARY, [IndependentError(strict=True)])
_panels = partial(_one_group, partial(draw.two_of, draw.equal), True, classes=(3, 4))
_shorrocks = partial(_equal, target=Shorrocks(), classes=(3, 4), rates=(10, 70))
_all_rising = partial(_monotone, all_rise=True)


def _claim(key: str, formula: Any, words: str, cases: Cases, claimed: str = "sharp") -> Claim:
    """A key starts with the result's number in the paper. A corollary's has a point in it."""
    number, is_literal = key.partition("-")[0], key in _LITERAL
    title = _TITLES.get(number, f"{'Corollary' if '.' in number else 'Proposition'} {number}")
    words += " (a literal reading, which the paper's tables do not use)" * is_literal
    return Claim(f"mlr-{key}", f"{title}: {words}", formula, cases, claimed, is_literal=is_literal)


def _corollary(number: str, caps: Any) -> list[Claim]:
    readings = (
        ("pooled", "errors capped overall", ()),
        ("independent", "independent errors", [_INDEPENDENT]),
    )
    return [
        _claim(f"{number}-{sizes}-{key}", _published, f"{sizes} classes, {words}", cases(caps, own))
        for sizes, cases in (("equal", _equal_groups), ("unequal", _unequal_groups))
        for key, words, own in readings
    ]


CLAIMS = (
    _claim("1", _observed, "no misclassification", _unequal(rates=(0, 0))),
    _claim("2-arbitrary", _published, "equal classes, arbitrary errors", _equal(ARBITRARY)),
    _claim("2-uniform", _published, f"equal classes, {_BOTH}", _equal(UNIFORM)),
    _claim("2-true-sides", _published, f"equal classes, {_TRUE}", _equal(TRUE_SIDES)),
    _claim("3-arbitrary", _published, "unequal classes, arbitrary errors", _unequal(ARBITRARY)),
    _claim("3-two-classes", _published, f"two classes, {_BOTH}", _poverty(UNIFORM)),
    _claim(
        "3-uniform",
        _published,
        f"three or more classes, {_BOTH}",
        _unequal(UNIFORM, classes=(3, 4)),
    ),
    _claim("3-true-sides", _published, _TRUE, _unequal(TRUE_SIDES)),
    _claim("4-arbitrary", _published, "upward arbitrary errors", _upward(ARBITRARY)),
    _claim("4-uniform", _published, f"upward {_BOTH}", _upward(UNIFORM)),
    _claim("4-true-sides", _published, f"upward {_TRUE}", _upward(TRUE_SIDES)),
    _claim("5-equal", _shape, "shape, equal classes", _equal(others=[Shape()], rates=(5, 40))),
    _claim(
        "5-unequal", _shape, "shape, two unequal classes", _poverty(others=[Shape()], rates=(5, 40))
    ),
    _claim(
        "6-conditional",
        _level_set,
        "level set, equation (9)",
        _equal_groups(others=_SAME, rates=(5, 30)),
    ),
    _claim("6-average", _level_set, "level sets averaged over groups, equation (10)", _TWINS),
    *_corollary("6.1", ARBITRARY),
    _claim("6.1-literal", _published, "unequal classes, one θ for all groups", _ONE_THETA),
    *_corollary("6.2", UNIFORM),
    _claim(
        "6.3-pooled", _published, "upward errors, capped overall", _upward_groups(EITHER, [_UP])
    ),
    _claim(
        "6.3-independent",
        _published,
        "upward, independent errors",
        _upward_groups(EITHER, [_UP, _INDEPENDENT]),
    ),
    _claim(
        "7", _level_set, "stationarity", _panels(others=[*_SAME, OwnQuantiles()], rates=(20, 50))
    ),
    _claim(
        "8-conditional",
        _monotone,
        "monotone instrument",
        _equal_groups(others=_RISES, rates=(5, 30)),
    ),
    _claim("8-average-rising", _all_rising, "a rising cell, averaged over groups", _RISING),
    _claim(
        "8-average-falling",
        _all_rising,
        "a falling cell, averaged over groups with the same origins",
        _FALLING,
    ),
    _claim("index-exit-time", _from_diagonal, "exit time", _equal(target=ExitTime(1))),
    _claim("index-upward", _from_diagonal, "upward mobility", _equal(target=UpwardMobility())),
    _claim(
        "index-downward", _from_diagonal, "downward mobility", _equal(target=DownwardMobility())
    ),
    _claim(
        "shorrocks-arbitrary",
        _from_diagonal,
        f"{_SHORROCKS}, arbitrary errors",
        _shorrocks(ARBITRARY),
        "wider",
    ),
    _claim("shorrocks-uniform", _from_diagonal, f"{_SHORROCKS}, {_BOTH}", _shorrocks(UNIFORM)),
)
