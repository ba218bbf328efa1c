"""Each refusal names the argument, its value and the fix."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr
from transition.cases import GROUPED_TERCILES, TERCILES

FRAME = pd.DataFrame({"before": [1.0, 2, 3, 4], "after": [2.0, 1, 4, 3], "line": [2, 2, 5, 2]})
SQUARE, WIDE = [[1, 2], [3, 4]], tr.Table.from_counts([[1, 2, 3], [4, 5, 6]])
counts, matrix = tr.Table.from_counts, tr.Table.from_matrix


def rows(frame=FRAME, **options):
    return tr.Table.from_frame(frame, "before", "after", **{"classes": tr.Cutoffs(2), **options})


def bound(table, *restrictions):
    return sb.bound(table, tr.Matrix(), restrictions)


CASES = {
    r"q=20 .* For 20%, pass 0.2": lambda: tr.MaxError(20),
    r"q=-0.1 is not a proportion": lambda: tr.UniformError(-0.1),
    r"q=nan is not a number": lambda: tr.MaxError(float("nan")),
    r"q='0.1' is not a number": lambda: tr.MaxError("0.1"),
    r"sides='True' .* mean 'true'": lambda: tr.UniformError(0.1, sides="True"),
    r"direction='upward' .* 'up'": lambda: tr.OneWayError("upward"),
    r"d=1.5 is not a whole number": lambda: tr.MaxJump(1.5),
    r"blocks=\[1, 2\] is not a list of lists": lambda: tr.LevelSet("x", [1, 2]),
    r"both blocks and window": lambda: tr.LevelSet("x", [[1, 2]], window=1),
    r"order=\[1, 1\] must list distinct": lambda: tr.MonotoneIV("x", order=[1, 1]),
    r"given='x' is not a mapping": lambda: tr.Matrix(given="x"),
    r"k=1 is too small": lambda: tr.Quantiles(1),
    r"origin=.* 1 follows 2. Sort": lambda: tr.Cutoffs([2, 1]),
    r"shares holds 0. Pass positive": lambda: tr.MeanShares([0, 1]),
    r"counts holds a negative value, -2 at position \(0, 1\)": lambda: counts([[1, -2], [3, 4]]),
    r"counts holds nan": lambda: counts([[1, np.nan], [3, 4]]),
    r"nothing but zeros": lambda: counts(np.zeros((2, 2))),
    r"rows of equal length": lambda: counts([[1, 2], [3]]),
    r"one leading axis for each name": lambda: counts([SQUARE, SQUARE]),
    r"at least two classes": lambda: counts([[1, 2]]),
    r"3 labels for 2 values": lambda: counts(SQUARE, labels=["a", "b", "c"]),
    r"fixed_margins='yes'": lambda: counts(SQUARE, fixed_margins="yes"),
    r"'All', looks like a total": lambda: counts(
        pd.crosstab([1, 2], FRAME["line"][:2], margins=True)
    ),
    r"Pass labels=.* one order": lambda: counts(pd.DataFrame(SQUARE, ["a", "b"], ["b", "a"])),
    r"Divide percentages by 100": lambda: matrix([[40, 60], [10, 90]], [0.5, 0.5]),
    r"Row 2 of matrix.* sums to 0.8": lambda: matrix([[0.4, 0.6], [0.6, 0.2]], [0.5, 0.5]),
    r"origin_shares has 1 values": lambda: matrix(np.eye(2), [1]),
    r"weights='lin' is not a column. Did you mean 'line'": lambda: rows(weights="lin"),
    r"weights='line' holds a negative weight, -2": lambda: rows(-FRAME, weights="line"),
    r"origin='before' must be numeric.*'x'": lambda: rows(FRAME.assign(before=list("123x"))),
    r"destination='after' holds inf": lambda: rows(FRAME.assign(after=np.inf)),
    r"groups='line' holds inf": lambda: rows(FRAME.replace(5, np.inf), groups="line"),
    r"groups='g' holds lists": lambda: rows(FRAME.assign(g=[[1]] * 4), groups="g"),
    r"None of the frame's 4 rows": lambda: rows(FRAME.assign(after=np.nan)),
    r"None of the frame's 0 rows": lambda: rows(FRAME[:0], classes=tr.Quantiles(2)),
    r"sharpbounds.read": lambda: rows("panel.csv"),
    r"classes=3 is not a rule": lambda: rows(classes=3),
    r"do not rise in every row": lambda: rows(classes=tr.Cutoffs(["line", 4])),
    r"not positive": lambda: rows(-FRAME, classes=tr.MedianShares(0.5)),
    r"the value 3 is not among the labels": lambda: rows(classes=None, labels=[1, 2]),
    r"both 'A' and 'a '": lambda: rows(FRAME.assign(g=["A", "a ", "b", "b"]), groups="g"),
    r"both '1' and 1": lambda: rows(FRAME.assign(before=list("1234")), classes=None),
    r"origin class 0 is not among .* 1, 2, 3": lambda: sb.bound(TERCILES, tr.Cell(0, 1)),
    r"weights has shape \(2, 2\)": lambda: sb.bound(TERCILES, tr.Linear(SQUARE)),
    r"Shape\(\) needs a diagonal.* 2 by 3": lambda: bound(WIDE, tr.Shape()),
    r"the origins are \[1, 2\] and the destinations \[2, 3\]": lambda: sb.bound(
        counts(pd.DataFrame(SQUARE, [1, 2], [2, 3])), tr.Shorrocks()
    ),
    r"ExitTime\('a'\) needs the classes in order": lambda: sb.bound(
        rows({"before": ["a", "b"], "after": ["y", "z"]}, classes=None), tr.ExitTime("a")
    ),
    r"has no groups. Build it with groups=\['x'\]": lambda: bound(TERCILES, tr.LevelSet("x")),
    r"group 'xx' .* mean 'x'": lambda: bound(GROUPED_TERCILES, tr.MonotoneIV("xx")),
    r"In blocks, the value 3": lambda: bound(GROUPED_TERCILES, tr.LevelSet("x", [[1, 3]])),
    r"given\['x'\] 3 is not": lambda: sb.bound(GROUPED_TERCILES, tr.Matrix(given={"x": 3})),
    r"Decreasing\(\), from sharpbounds.cef": lambda: bound(TERCILES, cef.Decreasing()),
    r"target holds Mean.*sharpbounds.transition": lambda: sb.bound(TERCILES, cef.Mean(0, 50)),
    r"grid=10 has no use": lambda: sb.bound(TERCILES, tr.Matrix(), grid=10),
}


@pytest.mark.parametrize("message", CASES)
def test_message(message):
    with pytest.raises(sb.InputError, match=message):
        CASES[message]()


def noise(size):
    values = np.random.default_rng(0).random((3, size))
    return pd.DataFrame(dict(zip(["before", "after", "g"], values, strict=True)))


LARGE = counts(np.ones((100, 100)))
LIMITS = {
    r"100,000 classes, over the limit of 200": lambda: tr.Quantiles(100_000),
    r"1,001 classes": lambda: tr.Cutoffs(np.arange(1000)),
    r"more than 200 distinct.*Quantiles": lambda: rows(noise(50_000), classes=None),
    r"more than 1,000 distinct.*few bins": lambda: rows(noise(50_000), groups="g"),
    r"origin='before' looks continuous": lambda: rows(noise(90), classes=None),
    r"groups='g' looks continuous": lambda: rows(noise(900), groups="g"),
    r"groups makes 1,600 groups": lambda: rows(
        noise(40).assign(a=range(40), b=range(40)), groups=["a", "b"]
    ),
    r"The table has 4,000,000 cells": lambda: rows(
        noise(100).assign(g=range(100)), classes=tr.Quantiles(200), groups="g"
    ),
    r"100,000,000 variables": lambda: bound(LARGE, tr.MaxJump(1)),
    r"program would have .* fewer classes": lambda: bound(LARGE, sb.Custom(lambda m: m.theta >= 0)),
}


def test_a_job_of_hours_is_refused():
    with pytest.raises(sb.InputError, match=r"10,000 entries times.*fewer entries"):
        bound(LARGE, tr.MaxError(0.1), tr.MaxError(0.2))


@pytest.mark.parametrize("message", LIMITS)
def test_a_limit_refuses_before_allocating(message):
    bound(TERCILES, tr.Shape())  # The solvers' imports are not what is measured.
    tracemalloc.start()
    try:
        with pytest.raises(sb.InputError, match=message):
            LIMITS[message]()
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
