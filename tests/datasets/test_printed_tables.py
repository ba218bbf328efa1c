"""The bundled tables against figures that the papers print apart from them."""

import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import datasets


@pytest.mark.parametrize(("panel", "poor_later"), [("2004-2008", 0.107), ("2008-2012", 0.126)])
def test_poverty_rows_imply_the_later_poverty_rate_of_table_1(panel, poor_later):
    table = datasets.sipp_poverty(panel)
    assert table.destination_shares[0] == pytest.approx(poor_later, abs=0.001)
    assert not table.fixed_margins


@pytest.mark.parametrize(
    "table",
    [
        *map(datasets.sipp_terciles, ("2004-2008", "2008-2012", "pooled")),
        *map(datasets.earnings_mobility, ("US", "germany")),
    ],
)
def test_quantile_tables_have_equal_margins(table):
    assert table.fixed_margins
    assert table.destination_shares == pytest.approx(1 / table.shape[0], abs=0.001)
    assert table.notes[0].startswith("Source: ")


@pytest.mark.parametrize(
    ("cohort", "sons"),
    [
        ("1950s", (31, 11, 17, 13, 13, 6, 8)),
        ("1960s", (27, 10, 16, 16, 14, 7, 10)),
        ("1970s", (20, 8, 17, 18, 16, 10, 12)),
        ("1980s", (12, 7, 16, 20, 16, 12, 17)),
    ],
)
def test_india_rows_imply_the_sons_shares_of_table_a2(cohort, sons):
    table = datasets.india_education(cohort)
    assert np.diff(table.child_edges) == pytest.approx(sons, abs=1)
    assert "Table A2" in table.bins().notes[0]


@pytest.mark.parametrize(
    ("load", "name", "meant"),
    [
        (datasets.sipp_poverty, "2004-08", "2004-2008"),
        (datasets.sipp_terciles, "pool", "pooled"),
        (datasets.india_education, 1950, "1950s"),
        (datasets.earnings_mobility, "german", "germany"),
    ],
)
def test_a_wrong_name_gets_the_nearest(load, name, meant):
    with pytest.raises(sb.InputError, match=f"Did you mean '{meant}'"):
        load(name)
