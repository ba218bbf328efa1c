from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from sharpbounds import InputError
from sharpbounds._survey._frames import as_frame, column, numeric_column, weight_column


@pytest.mark.parametrize(
    ("table", "name"),
    [
        (pd.DataFrame({" Pay": pd.array([1, None], "Int64")}), "pay"),
        (pd.DataFrame({"pay": pd.Categorical([1, None])}), "pay"),
        (pd.DataFrame({"Pay": [5, 6], "pay": ["1", None]}), "pay"),
        (pl.DataFrame({"pay": [1, None]}), "pay"),
        (pl.LazyFrame({"pay": [1, None]}), "pay"),
        (np.array([[5, 1], [6, np.nan]]), 1),
        (np.ma.masked_equal([[5, 1], [6, -9]], -9), 1),
        (np.array([(1.0,), (np.nan,)], dtype=[("pay", float)]), "pay"),
        ({"pay": [1, None]}, "pay"),
    ],
)
def test_every_kind_of_table(table, name):
    assert_array_equal(numeric_column(as_frame(table), name, "y"), [1, np.nan])


def test_only_a_polars_enum_is_ordered():
    schema = {"a": pl.Enum(["low", "high"]), "b": pl.Categorical}
    frame = as_frame(pl.DataFrame({"a": ["high", "low"], "b": ["high", "low"]}, schema=schema))
    assert frame["a"].min() == "low"
    assert not frame["b"].cat.ordered


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("panel.csv", "sharpbounds.read"),
        (Path("panel.csv"), "sharpbounds.read"),
        (np.arange(3), "not a table"),
        ({"a": [1], "b": [1, 2]}, "one length"),
    ],
)
def test_what_is_not_a_table(table, message):
    with pytest.raises(InputError, match=message):
        as_frame(table)


@pytest.mark.parametrize(
    ("name", "message"),
    [("wag", "Did you mean 'wage'"), ("PAY", "any of"), ("id", "several"), (["id"], "one column")],
)
def test_a_name_must_pick_one_column(name, message):
    frame = pd.DataFrame([range(5)], columns=["wage", "pay", "Pay", "id", "id"])
    with pytest.raises(InputError, match=message):
        column(frame, name, "y")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["1", "1,5"], "holds '1,5'"),
        (pd.Categorical(["low", "high"]), r"codes=\['w'\]"),
        ([1, np.inf], "holds inf"),
        ([1j, 2], "complex"),
        (pd.to_datetime(["2020-01-01"]), "dates"),
        ([1, -2], "negative weight, -2"),
        ([0, np.nan], "no positive weight"),
    ],
)
def test_unusable_numbers(values, message):
    with pytest.raises(InputError, match=message):
        weight_column(pd.DataFrame({"w": values}), "w")
