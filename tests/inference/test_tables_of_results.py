"""Several targets, sets of restrictions, intervals and changes in one frame."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr

RISING = [cef.Increasing(), cef.Range(0, 100)]
DATA = {"a": cef.Bins([0, 50, 100], [20, 40], se=1), "b": cef.Bins([0, 50, 100], [50, 60], se=2)}
DRAWS = sb.Bootstrap(50)
PEOPLE = pd.DataFrame(
    [
        (year, sex, level, 10 * level + 5 * (sex == "m") + year)
        for year in (0, 10)
        for sex, levels in (("f", (1, 2, 2, 2)), ("m", (1, 1, 1, 2)))
        for level in levels
    ],
    columns=["year", "sex", "level", "y"],
)


def rows(frame, *columns):
    return frame[[*columns, "lower", "upper"]].to_numpy().tolist()


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_row_for_each_combination(n_jobs):
    targets = {"edge": cef.At(50), "ends": cef.Envelope([0, 100])}
    frame = sb.bound_many(DATA, targets, {"rising": RISING, "range": RISING[1]}, n_jobs=n_jobs)
    assert list(frame.columns[:4]) == ["key", "target", "restrictions", "x"] and len(frame) == 12
    assert rows(frame[:6], "target", "restrictions") == [
        ["edge", "rising", 20, 40],
        ["edge", "range", 0, 100],
        ["ends", "rising", 0, 20],
        ["ends", "rising", 40, 100],
        ["ends", "range", 0, 100],
        ["ends", "range", 0, 100],
    ]


def test_restrictions_may_depend_on_the_data():
    frame = sb.bound_many(DATA, cef.At(10), lambda bins: cef.Range(0, 2 * bins.shares @ bins.means))
    assert frame["upper"].tolist() == approx([60, 110]) and "Range(0, 110)" in frame["notes"][1]


def test_each_interval_is_that_of_conf_int():
    frame = sb.bound_many(DATA, cef.At(50), RISING, level=0.9, interval=DRAWS, rng=3)
    alone = sb.conf_int(sb.bound(DATA["b"], cef.At(50), RISING), level=0.9, method=DRAWS, rng=3)
    assert frame.loc[1, ["ci_lower", "ci_upper"]].tolist() == [alone.lower, alone.upper]
    assert frame["ci_lower"].tolist() == approx([20 - 1.28, 50 - 2 * 1.28], abs=0.8)


def test_a_path_has_one_method_and_blanks_where_refuted():
    table = tr.Table.from_counts([[30, 70], [10, 90]])
    path = sb.sensitivity(
        table,
        tr.Cell(1, 1),
        lambda q: [tr.MaxError(q), tr.Shape()],
        [0, 0.2],
        level=0.9,
        rng=0,
        interval=DRAWS,
    )
    assert path["ci_upper"].isna().tolist() == [True, False] and path["ci_upper"][1] > 0.7
    bins = cef.Bins([0, 50, 100], [40, 60], se=0.1)
    path = sb.sensitivity(
        bins, cef.At(50), lambda c: [*RISING, cef.Curvature(c)], [1, np.inf], level=0.9, rng=0
    )
    assert sum("confidence interval" in note for note in path.notes) == 1


def test_a_split_ranks_each_group_or_the_population():
    own = sb.split(PEOPLE, ["year", "sex"], cef.Bins.from_frame, "level", "y")
    assert list(own) == [(0, "f"), (0, "m"), (10, "f"), (10, "m")]
    assert [bins.edges[1] for bins in own.values()] == [25, 75, 25, 75]
    for ranks in ("population", ["year"]):
        shared = sb.split(PEOPLE, ["year", "sex"], cef.Bins.from_frame, "level", "y", ranks=ranks)
        assert shared[10, "m"].edges[1] == 50 and shared[10, "m"].means.tolist() == [25, 35]
    frame = sb.bound_many(own, cef.Mean(0, 25), RISING)
    assert rows(frame[:1], "year", "sex") == [[0, "f", 10, 10]]


@pytest.mark.parametrize(
    ("how", "expected"),
    [("difference", [10, 10]), ("ratio", [2, 25 / 15]), ("percent", [100, 200 / 3])],
)
def test_changes_between_groups(how, expected):
    groups = sb.split(
        PEOPLE, ["year", "sex"], cef.Bins.from_frame, "level", "y", ranks="population"
    )
    frame = sb.bound_many(
        groups, cef.Mean(0, 50), RISING, change=sb.Between("year", 0, 10, how=how)
    )
    assert frame["sex"].tolist() == ["f", "m"] and frame["lower"].tolist() == approx(expected)


def test_nothing_is_left_out_in_silence():
    people = PEOPLE.assign(sex=PEOPLE["sex"].where((PEOPLE["year"] == 0) | (PEOPLE["sex"] == "f")))
    with pytest.warns(sb.DataWarning, match="4 of 16 rows have no 'year' or 'sex'"):
        groups = sb.split(people, ["year", "sex"], cef.Bins.from_frame, "level", "y")
    with pytest.warns(sb.DataWarning, match=r"nothing to be compared with.*\(0, 'm'\)"):
        sb.bound_many(groups, cef.At(50), RISING, change=sb.Between("year", 0))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sb.bound_many(DATA, {}), "names nothing"),
        (lambda: sb.bound_many(DATA, cef.At(1), interval=DRAWS), "Add level=0.95"),
        (lambda: sb.bound_many(DATA, cef.At(1), level=95), "pass 0.95"),
        (lambda: sb.bound_many(DATA, cef.At(1), change=sb.Between("key", "c")), "Choose from 'a'"),
        (lambda: sb.bound_many({1: cef.Bins([0, 1], [1])}, cef.At(1), level=0.9), "For key 1: An"),
        (lambda: sb.split(PEOPLE, "yeer", cef.Bins.from_frame), "Did you mean 'year'"),
        (lambda: sb.split(PEOPLE, "year", cef.Bins.from_frame, ranks="sex"), "not among"),
        (lambda: sb.split(PEOPLE, "year", lambda rows: 1, ranks="population"), "subgroup"),
        (lambda: sb.split(PEOPLE, "year", cef.Bins.from_frame, "level", "z"), "For year 0: y='z'"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(sb.InputError, match=words):
        call()
