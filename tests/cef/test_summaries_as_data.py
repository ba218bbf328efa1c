"""Cumulative shares, totals, and rows that stand for whole bins."""

import numpy as np
import pandas as pd
import pytest

import sharpbounds as sb
from sharpbounds import DataWarning, InputError, cef

pytestmark = pytest.mark.filterwarnings("error::sharpbounds.DataWarning")

PEOPLE = [684106, 2134260, 957520, 859861]
DEATHS = [558.9, 400.7, 299, 264.9]


@pytest.mark.parametrize(
    "shares", [[0.194, 0.634, 0.832, 1], [19.4, 63.4, 83.2, 99.9], [1, 0.806, 0.366, 0.168]]
)
def test_cumulative_shares_are_refused(shares):
    with pytest.raises(InputError, match=r"cumulative.*own share, \[(0\.194, 0\.44|19\.4, 44)"):
        cef.Bins.from_shares(shares, DEATHS)
    frame = {"ed": [1, 2, 3, 4], "deaths": DEATHS, "share": shares}
    with pytest.raises(InputError, match="cumulative"):
        cef.Bins.from_frame(frame, "ed", "deaths", weights="share")


def test_whole_numbers_that_climb_to_100_may_be_counts():
    with pytest.warns(DataWarning, match="cumulative"):
        bins = cef.Bins.from_shares([20, 30, 50, 100], DEATHS)
    assert bins.edges == pytest.approx([0, 10, 25, 50, 100])
    assert not cef.Bins.from_shares([0.1, 0.2, 0.3, 0.4], DEATHS).notes


def test_a_bin_that_is_the_total_of_the_others():
    people, deaths = [*PEOPLE, sum(PEOPLE)], [*DEATHS, np.average(DEATHS, weights=PEOPLE).round(1)]
    with pytest.warns(DataWarning, match="Bin 5 has the size and the mean"):
        cef.Bins.from_shares(people, deaths)
    frame = {"ed": [1, 2, 3, 4, 0], "people": people, "deaths": deaths}
    with pytest.warns(DataWarning, match="Bin 1 has the size and the mean"):
        cef.Bins.from_rates(frame, "ed", population="people", rate="deaths", per=1e5)


def test_a_joint_table_with_its_totals():
    counts = pd.crosstab([1, 1, 1, 2, 2], [1, 1, 2, 2, 2], margins=True, margins_name="Ensemble")
    with pytest.raises(InputError, match="'Ensemble' are sums"):
        cef.JointBins(counts)
    with pytest.warns(DataWarning, match="row 3 and column 3 are sums"):
        cef.JointBins(counts.to_numpy())


@pytest.mark.parametrize(("copies", "subgroup"), [(1, None), (2, None), (30, {"copy": 0})])
def test_rows_that_are_bins_give_bounds_and_no_interval(copies, subgroup):
    rows = pd.DataFrame({"ed": [1, 2, 3, 4], "deaths": DEATHS, "people": PEOPLE})
    frame = pd.concat([rows.assign(copy=copy) for copy in range(copies)])
    bins = cef.Bins.from_frame(frame, "ed", "deaths", weights="people", subgroup=subgroup)
    bounds = sb.bound(bins, cef.Mean(0, 100 * PEOPLE[0] / sum(PEOPLE)), [cef.Range(0, 1000)])
    assert (bounds.lower, bounds.upper) == pytest.approx((558.9, 558.9))
    with pytest.raises(InputError, match=r"not a sample of \d people.*se="):
        sb.conf_int(bounds, rng=0)
