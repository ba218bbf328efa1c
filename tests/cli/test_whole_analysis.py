"""From one file to a paper's results in one command."""

import io

import pandas as pd
import pytest
from pytest import approx

# The bottom level is exactly the bottom tenth, so its rate is the target.
DEATHS = pd.DataFrame(
    [
        (year, age, level, people, people * rate * factor / 1000)
        for year, factor in ((1992, 1.0), (2015, 1.5))
        for age, rates in ((30, (4, 2)), (50, (10, 5 / factor)))
        for level, people, rate in zip((1, 2), (100_000, 900_000), rates, strict=True)
    ],
    columns=["year", "age", "educ", "people", "deaths"],
)
RATES = "cef d.csv --x educ --population people --events deaths --decreasing --range 0 100000"
POVERTY = "transition --example sipp-poverty --cell 1 1"


@pytest.fixture
def table(run):
    DEATHS.assign(sex=["f", "m"] * 4).to_csv("d.csv", index=False)

    def of(line):
        done = run(f"{line} --format csv")
        assert done.status == 0, done.err
        return pd.read_csv(io.StringIO(done.out))

    return of


def test_the_percentage_change_by_age_with_intervals(table, tmp_path):
    found = table(
        f"{RATES} --mean 0 10 --by age --percent-change year 1992 2015 --ci --draws 300 "
        "--output t.tex --figure f.png"
    )
    assert found["age"].tolist() == [30, 50] and found["lower"].tolist() == approx([50, 50])
    # The delta method, for 400 deaths and then 600.
    reach = 1.96 * 150 * (1 / 400 + 1 / 600) ** 0.5
    assert [found["ci_lower"][0], found["ci_upper"][0]] == approx([50 - reach, 50 + reach], abs=3)


def test_several_groups_and_targets(table):
    found = table(f"{RATES} --mean 0 10 --mean 10 100 --by year --by age")
    assert list(found.columns[:3]) == ["year", "age", "target"]
    assert found["lower"].tolist() == approx([400, 200, 1000, 500, 600, 300, 1500, 500])


def test_a_file_after_by_still_works(table):
    assert len(table(f"cef --by year d.csv {RATES[9:]} --mean 0 10")) == 2


def test_a_difference_from_a_base_along_a_path(table):
    found = table(f"{RATES} --mean 0 10 --difference age 30 --by year --sensitivity curvature inf")
    assert found[["year", "age", "lower"]].to_numpy().ravel() == approx(
        [1992, 50, 600, 2015, 50, 900]
    )


def test_ranks_of_the_population(table):
    found = table(f"{RATES} --mean 0 10 --by sex --ranks population --where year=1992 age=30")
    assert found[["lower", "upper"]].to_numpy().ravel() == approx([400, 400, 200, 100_000])


@pytest.mark.parametrize(
    ("tests", "expected"),
    [("year==2015 'age > 30'", 1500), ("year<=1992 age=30,50", 700), ("age!=50 sex=F,m", 500)],
)
def test_the_row_filter(table, tests, expected):
    assert table(f"{RATES} --mean 0 10 --where {tests}")["lower"][0] == approx(expected)


def test_breakdown_points_and_binding(table):
    # Proposition 3: the upper end is 0.448 + q / 0.118.
    assert table(f"{POVERTY} --breakdown max-error 0.6")["breakdown"][0] == approx(
        0.152 * 0.118, rel=1e-4
    )
    found = table(f"{POVERTY} --uniform-error 0.1 --shape --binding").set_index("restriction")
    assert found.loc["Shape()", "lower_widening"] == approx(0.5 - 0.0243, abs=1e-4)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--where year", "not a comparison"),
        ("--where 'year=print(1)'", "is not a number"),
        ("--where yeer=1", "Did you mean 'year'"),
        ("--where year=1", "none of the 8 rows has year = 1"),
        ("--where sex=x", "not among the labels"),
        ("--where 'sex>f'", "no order"),
        ("--ranks population", "goes with --by"),
        ("--ratio year", "COLUMN START END"),
        ("--ratio year 1990", "1990 is not among"),
        ("--binding --ci", "cannot be combined"),
        ("--y deaths", "does not apply to rates"),
    ],
)
def test_bad_flags(run, table, flags, words):
    done = run(f"{RATES} --mean 0 10 {flags}")
    assert done.status == 2 and words in done.err
