"""The order of instruments, and groups or classes with no one in them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import sharpbounds as sb
from sharpbounds import transition as tr
from sharpbounds.core import Router
from transition.cases import GROUPED_TERCILES, TERCILES
from transition.oracle import ends

COUNTS = np.rint(1000 * GROUPED_TERCILES.group_joint).astype(int)
CAPS = [tr.MaxError(0.2), tr.IndependentError()]
SCHOOLING = ["school", "college"]


def rows(values):
    group, before, after = np.unravel_index(np.repeat(range(18), COUNTS.ravel()), COUNTS.shape)
    return pd.DataFrame({"before": before, "after": after, "x": np.array(values)[group]})


def staying(frame, groups="x", **order):
    table = tr.Table.from_frame(frame, "before", "after", groups=groups)
    return ends(sb.bound(table, tr.Cell(0, 0), [*CAPS, tr.MonotoneIV("x", **order)], node_limit=0))


def test_an_instrument_follows_numbers_or_a_stated_order():
    expected, text = staying(rows([1, 2])), rows(SCHOOLING)
    for found in (
        staying(rows([9, 10.5])),
        staying(rows([2, 1]), order=[2, 1]),
        staying(text, order=SCHOOLING),
        staying(text, groups={"x": SCHOOLING}),
        staying(text.astype({"x": pd.CategoricalDtype(SCHOOLING, ordered=True)})),
        staying(pl.from_pandas(text).cast({"x": pl.Enum(SCHOOLING)})),
    ):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)
    assert abs(staying(text, order=SCHOOLING[::-1]) - expected).max() > 0.01


@pytest.mark.parametrize("dtype", [str, "category"])
def test_plain_text_needs_an_order(dtype):
    with pytest.raises(sb.InputError, match=r"MonotoneIV\('x'\) needs an order.*order=\[lowest"):
        staying(rows(SCHOOLING).astype({"x": dtype}))


def test_an_order_must_be_complete():
    with pytest.raises(sb.InputError, match="must list each of"):
        staying(rows(SCHOOLING), order=["school"])


def grouped(counts):
    return tr.Table.from_counts(counts, fixed_margins=True, groups=["x"])


@pytest.mark.parametrize("kind", [tr.LevelSet, tr.MonotoneIV])
def test_an_empty_group_is_reported_and_does_not_break_a_chain(kind):
    gapped = sb.bound(grouped(np.insert(COUNTS, 1, 0, axis=0)), tr.Matrix(), [*CAPS, kind("x")])
    whole = sb.bound(GROUPED_TERCILES, tr.Matrix(), [*CAPS, kind("x")])
    np.testing.assert_allclose(ends(gapped), ends(whole), rtol=0, atol=1e-7)
    assert "Empty groups (1): x=2." in gapped.notes


@pytest.mark.parametrize("target", [tr.Matrix, tr.Bartholomew, tr.Shorrocks])
def test_a_target_in_an_empty_group_is_refused(target):
    with pytest.raises(sb.InputError, match=r"empty"):
        sb.bound(grouped(np.insert(COUNTS, 1, 0, axis=0)), target(given={"x": 2}), CAPS)


def test_an_empty_origin_class_within_a_group_is_named():
    table = grouped(COUNTS * [[[1]] * 3, [[0], [1], [1]]])
    assert "class 1 in x=2" in sb.bound(table, tr.Matrix(), [*CAPS, tr.LevelSet("x")]).notes[0]
    with pytest.warns(sb.DataWarning, match="Origin class 1 is empty in the group x=2"):
        bounds = sb.bound(table, tr.Matrix(given={"x": 2}), CAPS)
    assert bounds.lower.isna().sum(axis=1).tolist() == [3, 0, 0]


@pytest.mark.parametrize("method", ["auto", "solver", "published"])
def test_an_empty_origin_class_is_named(method):
    table = tr.Table.from_counts([[3, 1], [0, 0]], labels=["poor", "rich"])
    with pytest.warns(sb.DataWarning, match="Origin class 'rich' is empty"):
        bounds = sb.bound(table, tr.Matrix(), tr.MaxError(0), method=method)
    assert bounds.to_frame()["status"].tolist()[2:] == ["undefined"] * 2
    for target in (tr.Cell("rich", "poor"), tr.Shorrocks()):
        with pytest.raises(sb.InputError, match="class 'rich' is empty"):
            sb.bound(table, target, tr.MaxError(0), method=method)


@pytest.mark.parametrize("values", [[1, 2], (1, 2), {1, 2}, range(1, 3), pd.Series([2, 1])])
def test_given_takes_several_values(values):
    bounds = sb.bound(GROUPED_TERCILES, tr.Cell(1, 1, given={"x": values}), tr.MaxError(0))
    assert bounds.lower == pytest.approx(205 / 315)


@pytest.mark.parametrize(
    ("counts", "what"),
    [(COUNTS * [[[1]], [[1e-10]]], "A group"), (COUNTS * [[1e-10], [1], [1]], "An origin class")],
)
def test_a_share_below_the_solvers_precision_is_an_error_and_not_a_number(counts, what):
    with pytest.raises(sb.SolverError, match=f"{what} holds a share of .* Merge"):
        sb.bound(grouped(counts), tr.Matrix(given={"x": 2}), tr.MaxError(1e-11))


def test_one_way_errors_with_fixed_margins_are_explained():
    bounds = sb.bound(TERCILES, tr.Cell(1, 1), tr.OneWayError("down"))
    assert (bounds.lower, bounds.upper) == pytest.approx((0.683, 0.683))
    assert "one-way errors mean none at all" in bounds.notes[0]


@pytest.mark.parametrize("target", [tr.Cell(1, 1, given={"x": 1}), tr.Shorrocks(given={"x": 1})])
def test_projection_on_some_groups_lets_their_weights_move(target):
    """Only the weights are in doubt, by a fifth each way, so two groups' ratio is 2/3 to 3/2."""
    counts = np.array(
        [[[[45, 5], [10, 40]], [[10, 40], [25, 25]]], [[[30, 20], [20, 30]], [[5, 45], [5, 45]]]]
    )
    table = tr.Table.from_counts(counts, groups=["x", "y"])
    low, high = np.tile(table.region_statistics(table) ** 2, (2, 1))
    low[-12:], high[-12:] = np.repeat([[0, 0.2], [1, 0.3]], [8, 4], axis=1)
    problem = sb.bound(table, target, tr.MaxError(0))._problem
    found = Router().project(problem, (low**0.5, high**0.5)).ravel()
    mixed = [tr.Table.from_counts(a * counts[0, 0] + b * counts[0, 1]) for a, b in ((2, 3), (3, 2))]
    rates = np.array([table.joint.diagonal() / table.origin_shares for table in mixed])
    least, most = np.sort(rates[:, 0] if isinstance(target, tr.Cell) else 2 - rates.sum(axis=1))
    assert found[0] <= least + 1e-7 and most - 1e-7 <= found[1]
    room = 1e-6 if isinstance(target, tr.Cell) else 0.02
    np.testing.assert_allclose(found, [least, most], rtol=0, atol=room)
