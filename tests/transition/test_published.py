"""method="published", against the paper's tables and its formulas worked by hand."""

import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import transition as tr
from transition.cases import GROUPED_POVERTY, GROUPED_TERCILES, POVERTY, TERCILES
from transition.oracle import ends

UP, INDEPENDENT, LEVEL = tr.OneWayError("up"), tr.IndependentError(), tr.LevelSet("x")


def published(table, target, *restrictions):
    return sb.bound(table, target, restrictions, method="published")


def pair(table, target, *restrictions):
    return tuple(ends(published(table, target, *restrictions))[:, 0])


def staying(*counts):
    """Groups of 200, half of them poor, with these numbers of the poor staying so."""
    return tr.Table.from_counts([[[n, 100 - n], [50, 50]] for n in counts], groups=["x"])


@pytest.mark.parametrize(
    ("restrictions", "first_column"),
    [
        ([tr.MaxError(0)], [(0.448, 0.061), (0.448, 0.061)]),
        ([tr.MaxError(0.1)], [(0, 0), (1, 0.175)]),
        ([tr.UniformError(0.1)], [(0.026, 0.005), (0.87, 0.118)]),
        ([tr.MaxError(0.1), UP], [(0.243, 0), (1, 0.175)]),
        ([tr.UniformError(0.1), UP], [(0.315, 0.005), (0.87, 0.118)]),
    ],
)
def test_table_2(restrictions, first_column):
    found = ends(published(POVERTY, tr.Matrix(), *restrictions))
    np.testing.assert_allclose(found[:, ::2], first_column, rtol=0, atol=0.003)
    np.testing.assert_allclose(found[:, 1::2], 1 - found[::-1, ::2], rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("cap", "first_row"),
    [
        (tr.MaxError(0.2), [(0.383, 0, 0), (0.983, 0.546, 0.371)]),
        (tr.UniformError(0.2), [(0.483, 0.046, 0), (0.883, 0.446, 0.271)]),
    ],
)
def test_table_5(cap, first_row):
    found = ends(published(TERCILES, tr.Matrix(), cap))
    np.testing.assert_allclose(found[:, :3], first_row, rtol=0, atol=1e-12)


def test_proposition_5_borrows_ends_from_the_same_row_and_column():
    table = tr.Table.from_counts([[40, 45, 15], [45, 35, 20], [15, 20, 65]], fixed_margins=True)
    bounds = published(table, tr.Matrix(), tr.UniformError(0.1), tr.Shape())
    assert bounds.lower.loc[2, 2] == pytest.approx(0.45 - 0.1)
    assert bounds.upper.loc[1, 2] == pytest.approx(0.35 + 0.1)


def test_footnote_16_adds_up_the_diagonal():
    expected = [(3 - 0.683 - 0.533 - 0.693 + side * 0.6) / 2 for side in (-1, 1)]
    assert pair(TERCILES, tr.Shorrocks(), tr.UniformError(0.2)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("table", "restrictions", "expected"),
    [
        (GROUPED_POVERTY, [tr.MaxError(0.02), INDEPENDENT], (60 / 130, 80 / 130)),
        (GROUPED_POVERTY, [tr.MaxError(0.02)], (50 / 130, 90 / 130)),
        (GROUPED_POVERTY, [tr.MaxError(0.02), UP, INDEPENDENT], (70 / 140, 80 / 130)),
        (GROUPED_POVERTY, [tr.UniformError(0.02), UP], (70 / 140, 80 / 130)),
        (GROUPED_TERCILES, [tr.MaxError(0.2), INDEPENDENT], (95 / 200, 185 / 200)),
        (GROUPED_TERCILES, [tr.UniformError(0.2), INDEPENDENT], (110 / 200, 1 - 15 / 200)),
    ],
)
def test_corollaries_6_1_to_6_3(table, restrictions, expected):
    assert pair(table, tr.Cell(1, 1, given={"x": 1}), *restrictions) == pytest.approx(expected)


def test_equation_10_weights_by_group_size():
    restrictions = tr.MaxError(0), INDEPENDENT, tr.LevelSet("x", [[1], [2]])
    assert pair(GROUPED_TERCILES, tr.Cell(1, 1), *restrictions) == pytest.approx(
        (0.6259, 0.6259), abs=5e-5
    )


@pytest.mark.parametrize(
    ("restriction", "expected"),
    [
        (LEVEL, (0.4, 0.5)),
        (tr.LevelSet("x", window=1), ((0.3 + 0.4 + 0.4) / 3, (0.5 + 0.5 + 0.7) / 3)),
        (tr.LevelSet("x", [[1, 2]]), ((0.3 + 0.3 + 0.4) / 3, (0.5 + 0.5 + 0.8) / 3)),
        (tr.MonotoneIV("x"), (0.4, 0.5)),
        (tr.MonotoneIV("x", order=[3, 2, 1]), ((0.1 + 0.3 + 0.4) / 3, (0.5 + 0.7 + 0.8) / 3)),
    ],
)
def test_propositions_6_to_8(restriction, expected):
    """On their own, the three groups have [0.1, 0.5], [0.3, 0.7] and [0.4, 0.8]."""
    found = pair(staying(30, 50, 60), tr.Cell(1, 1), tr.MaxError(0.1), INDEPENDENT, restriction)
    assert found == pytest.approx(expected)


def test_a_refuted_restriction_is_dropped_and_reported():
    bounds = published(staying(20, 80), tr.Cell(1, 1), tr.MaxError(0.05), INDEPENDENT, LEVEL)
    assert (bounds.lower, bounds.upper) == pytest.approx((0.4, 0.6))
    assert "Dropped LevelSet('x') for 4 of 8 probabilities" in repr(bounds)


def test_it_is_labelled_and_claims_no_sharpness():
    bounds = published(TERCILES, tr.Cell(1, 1), tr.MaxError(0.2))
    assert (bounds.method, bounds.sharp) == ("published", False)
    assert "published procedure" in repr(bounds)
    with pytest.raises(sb.InputError, match="no witness"):
        bounds.witness("lower")


def test_unequal_quantile_classes_are_flagged():
    table = tr.Table.from_counts([[50, 10], [10, 30]], fixed_margins=True)
    assert "may be invalid" in published(table, tr.Matrix(), tr.MaxError(0.1)).notes[-1]


def test_restrictions_can_be_added_one_at_a_time():
    steps = published(POVERTY, tr.Cell(1, 1), tr.MaxError(0.1), UP).narrowing()
    assert steps["lower"].tolist() == pytest.approx([0, 0, 0.2425], abs=5e-5)


@pytest.mark.parametrize(
    ("table", "target", "restrictions"),
    [
        (TERCILES, tr.Bartholomew(), [tr.MaxError(0.1)]),
        (TERCILES, tr.Matrix(), [tr.MaxError(0.1), tr.MaxJump(1)]),
        (TERCILES, tr.Matrix(), [tr.MaxError(0.1), UP]),
        (TERCILES, tr.Matrix(), [tr.MaxError(0.1), tr.UniformError(0.2)]),
        (TERCILES, tr.Matrix(), [tr.UniformError(0.2, sides="true")]),
        (TERCILES, tr.Matrix(), [tr.MaxError(0.1), sb.Custom(lambda model: [])]),
        (tr.Table.from_counts([[1, 2, 3], [4, 5, 6]]), tr.Matrix(), [tr.MaxError(0.1)]),
    ],
)
def test_what_the_paper_does_not_cover_is_refused(table, target, restrictions):
    with pytest.raises(sb.InputError, match="method='auto'"):
        published(table, target, *restrictions)


def test_windows_belong_to_the_published_procedure():
    with pytest.raises(sb.InputError, match="belongs to method='published'"):
        sb.bound(GROUPED_POVERTY, tr.Matrix(), tr.LevelSet("x", window=1))
