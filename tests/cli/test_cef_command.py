from pathlib import Path

import pytest
from pytest import approx
from scipy import stats

import sharpbounds as sb
from sharpbounds import cef

MONOTONE = "--increasing --range 0 100"
BINS = "cef --bin-edges 0 50 61 76 84 93 96 100 --bin-means 37.9 48.5 54.7 63.9 72.3 80.8 86.5"
TWO_BINS = "cef --bin-shares 1 1 --bin-means 40 60"


@pytest.mark.parametrize(
    ("flags", "expected", "tolerance"),
    [
        ("--at 25", [27.3, 48.5], 1e-6),
        ("--at 0 25", [0, 37.9, 27.3, 48.5], 1e-6),
        ("--envelope 2", [0, 37.9, 86.5, 100], 1e-6),
        ("--mean 0 20", [22.0, 37.9], 1e-6),
        ("--gradient", [0.4623, 0.5939], 1e-4),
        ("--at 25 --curvature 0.1 --solver glop", [33.523, 46.219], 0.006),
        ("--at 25 --distribution unknown", [0, 48.5], 1e-6),
    ],
)
def test_reference_values(ends, flags, expected, tolerance):
    assert ends(f"{BINS} {MONOTONE} {flags}") == approx(expected, abs=tolerance)


def test_each_restriction_reaches_the_library(rows, ends):
    flags = "--range -inf 1e3 --slope -1e0 inf --convex --concave --curvature 1 --breaks 50"
    (names,) = rows(f"{TWO_BINS} --at 0 {flags} --fit-slack 0.5 --grid 10")["restrictions"]
    assert names == (
        "Range(-inf, 1000), Slope(-1, inf), Convex(), Concave(), Curvature(1, breaks=[50]) "
        "and FitSlack(0.5)"
    )
    # The line is 30 + 0.4 x, and x is uniform on 0–100.
    expected = 50 + 2 * (30 * 50 + 0.4 * 10_000 / 3)
    assert ends(f"{TWO_BINS} --curvature 0 --linear 1 2") == approx([expected] * 2, rel=1e-6)


@pytest.mark.parametrize(
    "place", ["--bin-shares share", "--bin-midpoints middle", "--bin-edges left right"]
)
def test_bin_means_in_a_file_give_the_published_mortality_bounds(rows, place):
    Path("deaths.csv").write_text(
        "left,right,share,middle,rate,se\n0,38.76,38.76,19.38,587.7,10\n"
        "38.76,67.3,28.54,53.03,335.1,10\n67.3,100,32.7,83.65,170,10\n"
    )
    found = rows(
        f"cef deaths.csv --bin-means rate {place} --bin-se se --mean 0 20 --decreasing "
        "--range 0 100000 --ci"
    ).iloc[0]
    assert [found["lower"], found["upper"]] == approx([587.7, 824.6], abs=0.05)
    assert found["ci_lower"] == approx(587.7 - 1.645 * 10, abs=2)


def test_unsorted_rows_an_open_top_bin_and_a_distribution(ends):
    Path("t.csv").write_text("left,right,mean\n1,inf,9\n0,1,5\n")
    flags = "--bin-means mean --bin-edges left right --distribution expon 0 2"
    found = ends(f"cef t.csv {flags} --mean 0 inf --increasing")
    below = stats.expon(0, 2).cdf(1)
    assert found == approx([5 * below + 9 * (1 - below)] * 2)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--rank-outcome", {"rank_outcome": True}),
        ("--tie-break after", {"tie_break": "after"}),
        ("--subgroup region=north", {"subgroup": {"region": "north"}}),
    ],
)
def test_microdata_reach_the_library(rows, people, flags, options):
    bins = cef.Bins.from_frame(people, "father", "son", weights="w", cluster="village", **options)
    bounds = sb.bound(bins, cef.Mean(0, 50), [cef.Increasing(), cef.Range(0, 100)])
    expected = sb.conf_int(bounds, method=sb.Bootstrap(20, size=30), rng=0)
    found = rows(
        f"cef people.csv --x father --y son --weights w --cluster village {flags} --mean 0 50 "
        f"{MONOTONE} --ci --ci-method bootstrap --draws 20 --draw-size 30"
    ).iloc[0]
    assert list(found[["lower", "upper", "ci_lower", "ci_upper"]]) == approx(
        [bounds.lower, bounds.upper, expected.lower, expected.upper]
    )


@pytest.mark.parametrize(
    ("flags", "kind"),
    [
        ("", "bootstrap with 1,000"),
        ("--curvature 0.1", "chi-squared test"),
        ("--curvature 0.1 --draws 50", "chi-squared test"),
        ("--curvature 0.1 --draws 50 --ci-method bootstrap", "bootstrap with 50"),
    ],
)
def test_the_interval_is_the_librarys_default_unless_a_method_is_named(run, flags, kind):
    assert kind in run(f"{TWO_BINS} --bin-se 1 --at 25 {MONOTONE} --grid 10 --ci {flags}").out


def test_text_categories_follow_the_order_given(ends):
    Path("t.csv").write_text("school,y\nnone,10\nnone,20\nsome,40\ncollege,80\n")
    line = "cef t.csv --x school --y y --order none some college --mean 0 75"
    assert ends(line) == approx([70 / 3] * 2)


def test_cohorts_and_scenarios_of_the_india_table(rows, ends):
    cohorts = rows(f"cef --example india --mean 0 50 {MONOTONE}").set_index("cohort")
    assert list(cohorts.loc["1950s", ["lower", "upper"]]) == approx([35.15, 38.89], abs=0.005)
    low = ends(f"cef --example india-joint-1960s --within sorted --mean 0 50 {MONOTONE}")
    assert low == approx([33.704, 36.521], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("father,low,high\nlow,30,10\nhigh,20,40", "--counts"),
        ("f,s,n\n1,1,30\n1,2,10\n2,1,20\n2,2,40", "--parent f --child s --counts n"),
        ("f,s\n" + "1,1\n" * 3 + "1,2\n" + "2,1\n" * 2 + "2,2\n" * 4, "--parent f --child s"),
    ],
)
def test_both_ranks_binned(ends, text, flags):
    Path("t.csv").write_text(text)
    # Of the bottom 40 parents, 10 have a child in the top half; they may be any of the 40.
    assert ends(f"cef t.csv {flags} --probability 50 100 --parent-ranks 0 20") == approx([0, 0.5])


def test_a_table_in_alphabetical_order_draws_a_warning(run):
    Path("t.csv").write_text("father,high,low\nhigh,40,10\nlow,10,40")
    assert run("cef t.csv --counts --mean 0 50").err.count("alphabetical order") == 1
    assert "alphabetical" not in run("cef counts.csv --counts --mean 0 50").err


def test_targets_of_both_ranks(ends):
    Path("t.csv").write_text("father,low,high\nlow,40,10\nhigh,10,40")
    matrix = ends("cef t.csv --counts --rank-matrix 2 --stochastic-increasing")
    assert matrix == approx([0.8, 0.8, 0.2, 0.2, 0.2, 0.2, 0.8, 0.8])
    # The lower parents' children hold 40 of the bottom 50 ranks, and 25 are below their median.
    assert ends("cef t.csv --counts --quantile 0.5 --parent-ranks 0 50") == approx(
        [25, 35], abs=1e-3
    )


def test_a_misfit_is_marked_in_the_table_and_explained_once(run):
    done = run(f"cef --bin-shares 1 1 --bin-means 60 40 --at 10 {MONOTONE}")
    assert done.status == 0 and "misfit" in done.out
    assert done.err.count("closest fit") == 1
