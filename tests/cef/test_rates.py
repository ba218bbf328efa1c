"""Death rates with populations."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sharpbounds as sb
from sharpbounds import cef

CELLS = pd.DataFrame(
    {
        "ed": [2, 1, 2, 1],
        "sex": ["f", "f", "m", "m"],
        "people": [50_000, 10_000, 25_000, 15_000],
        "deaths": [100, 64, 44, 36],
    }
)
FALLING = [cef.Decreasing(), cef.Range(0, 100_000)]


def bins(frame=CELLS, **options):
    return cef.Bins.from_rates(frame, "ed", population="people", **options)


def test_rows_add_up_to_poisson_rates():
    rated = CELLS.assign(rate=1000 * CELLS["deaths"] / CELLS["people"])
    for found, unit in ((bins(events="deaths"), 1), (bins(rated, rate="rate", per=1000), 100)):
        assert found.edges == approx([0, 25, 100])
        assert unit * found.means == approx([400, 192]) and unit * found.se == approx([40, 16])


def test_a_subgroup_keeps_the_population_s_ranks():
    women = bins(events="deaths", subgroup={"sex": "f"})
    assert women.edges[1] == 25 and women.means == approx([640, 200])
    assert women.se == approx([80, 20])


@pytest.mark.parametrize("extra", [[], [cef.Curvature(1)]])
def test_a_suppressed_count_keeps_its_ranks(extra):
    found = bins(CELLS.assign(deaths=[np.nan, 64, np.nan, 36]), events="deaths")
    assert found.edges[1] == 25 and "no count of events" in found.notes[0]
    interval = sb.conf_int(sb.bound(found, cef.Mean(0, 25), FALLING + extra), rng=0)
    assert (interval.lower, interval.upper) == approx((400 - 78.4, 400 + 78.4), abs=8)


def test_no_events_still_have_an_error():
    found = bins(CELLS.assign(deaths=[0, 64, 0, 36]), events="deaths")
    assert found.se[1] == approx(100_000 / 75_000) and "no event" in found.notes[0]


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {}, "exactly one"),
        ({}, {"rate": "deaths"}, "Pass per=100000"),
        ({"deaths": -9}, {"events": "deaths"}, "holds -9"),
        ({"people": [1, np.nan, 1, 1]}, {"events": "deaths"}, "missing or zero for 1"),
        ({"deaths": np.nan}, {"events": "deaths"}, "No row has both"),
    ],
)
def test_bad_input(changes, options, words):
    with pytest.raises(sb.InputError, match=words):
        bins(CELLS.assign(**changes), **options)
