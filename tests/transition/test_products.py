"""Problems that multiply an unknown origin share by an unknown probability."""

import itertools
import pickle
import sys

import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import transition as tr
from sharpbounds_solvers import _bilinear, _tighten
from transition.cases import GROUPED_POVERTY, GROUPED_TERCILES, POVERTY
from transition.oracle import Oracle, check_witnesses, ends

INDEPENDENT, LEVEL = tr.IndependentError(), tr.LevelSet("x")
FREE_THREE = tr.Table.from_counts([[50, 30, 10], [35, 30, 20], [5, 25, 60]])
FIXED_TWO = tr.Table.from_counts(
    [[[40, 10], [12, 20]], [[18, 16], [14, 38]]], fixed_margins=True, groups=["x"]
)
WIDE = tr.Table.from_counts([[[30, 10, 5], [8, 20, 40]], [[12, 9, 6], [5, 30, 35]]], groups=["x"])
FEW_POOR = tr.Table.from_counts([[[70, 60], [45, 325]], [[2, 3], [20, 430]]], groups=["x"])
# The relaxation alone leaves a wide gap here.
HARD = (GROUPED_POVERTY, tr.Shorrocks(), [tr.UniformError(0.1), INDEPENDENT, LEVEL])


@pytest.mark.parametrize(
    ("table", "target", "restrictions"),
    [
        HARD,
        (GROUPED_POVERTY, tr.Cell(2, 1), [tr.MaxError(0.05), INDEPENDENT, tr.MonotoneIV("x")]),
        (GROUPED_POVERTY, tr.ExitTime(1), [tr.UniformError(0.1), tr.OneWayError("up"), LEVEL]),
        (GROUPED_POVERTY, tr.Cell(1, 1, given={"x": 2}), [tr.MaxError(0.04), LEVEL]),
        (FIXED_TWO, tr.Bartholomew(), [tr.MaxError(0.15), LEVEL]),
        (WIDE, tr.Cell(1, 3), [tr.UniformError(0.2), INDEPENDENT, LEVEL]),
        (FREE_THREE, tr.Cell(2, 1), [tr.MaxError(0.1), tr.Shape()]),
        (FREE_THREE, tr.Shorrocks(), [tr.UniformError(0.15)]),
        (POVERTY, tr.Shorrocks(), [tr.MaxError(0.05)]),
    ],
)
def test_a_local_search_reaches_the_ends_and_never_passes_them(table, target, restrictions):
    bounds = sb.bound(table, target, restrictions)
    assert bounds.sharp
    check_witnesses(bounds, 1e-6)
    least, most = Oracle(table, restrictions).local_search(target, 0, 2, np.random.default_rng(0))
    assert bounds.lower - 1e-7 <= least <= bounds.lower + 1e-4
    assert bounds.upper - 1e-4 <= most <= bounds.upper + 1e-7


@pytest.mark.parametrize(
    ("table", "target", "restrictions"),
    [
        (WIDE, tr.Cell(1, 3), [tr.UniformError(0.2), INDEPENDENT, LEVEL]),
        (FREE_THREE, tr.Shorrocks(), [tr.UniformError(0.15)]),
        HARD,
    ],
)
def test_the_search_for_large_jobs_closes_on_the_same_ends(
    table, target, restrictions, monkeypatch
):
    monkeypatch.setattr(_bilinear, "_FEW_NODES", 10**6)
    monkeypatch.setattr(_tighten, "_MANY", 0)
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    least, most = Oracle(table, restrictions).local_search(target, 0, 2, np.random.default_rng(0))
    for node_limit in (3, 2000):
        bounds = sb.bound(table, target, restrictions, node_limit=node_limit)
        assert bounds.lower - 1e-7 <= least and most <= bounds.upper + 1e-7
    assert bounds.sharp and least - bounds.lower < 1e-4 and bounds.upper - most < 1e-4
    check_witnesses(bounds, 1e-6)


def test_shorrocks_of_five_classes_against_the_best_way_to_share_out_the_errors():
    """The index is least if errors came off the diagonal, and greatest if they went onto it.

    A row's rate then depends only on what it gains and loses, so a recursion over rows finds both.
    """
    counts = np.random.default_rng(1).integers(20, 60, (5, 5)) + np.diag([90, 60, 130, 70, 110])
    steps, stay = 40, np.diag(counts) / counts.sum()
    move = counts.sum(axis=1) / counts.sum() - stay
    gained, lost = np.indices((steps + 1, steps + 1)) * 0.05 / steps
    traces = []
    for grows, shrinks in ((stay, move), (move, stay)):
        best = np.zeros((steps + 1, steps + 1))
        for up, down in zip(grows, shrinks, strict=True):
            rate = (up + gained) / (up + gained + down - lost)
            best = np.reshape(
                [
                    (best[i::-1, j::-1] + rate[: i + 1, : j + 1]).max()
                    for i, j in np.ndindex(41, 41)
                ],
                best.shape,
            )
        traces.append(best[-1, -1])
    bounds = sb.bound(tr.Table.from_counts(counts), tr.Shorrocks(), tr.MaxError(0.05))
    assert bounds.sharp
    assert 0 <= (5 - traces[0]) / 4 - bounds.lower < 1e-4
    assert 0 <= bounds.upper - traces[1] / 4 < 1e-4


def test_terms_that_cancel_under_a_level_set_restrict_nothing():
    class Average(sb.Restriction):
        def constraints(self, model):
            stay = model.each_group.matrix[:, 0]
            return [0.3 * stay[2] >= 0.1 * stay[0] + 0.2 * stay[1]]

    counts = [[[70, 60], [45, 325]], [[20, 30], [20, 430]], [[40, 40], [30, 390]]]
    table, rules = tr.Table.from_counts(counts, groups=["x"]), [tr.MaxError(0.05), LEVEL]
    plain, more = (ends(sb.bound(table, tr.Cell(1, 1), r)) for r in (rules, [*rules, Average()]))
    np.testing.assert_allclose(more, plain, rtol=0, atol=1e-4)


def test_shorrocks_against_every_table_on_a_grid():
    """With free margins, r* is within MaxError(q) if it is within q in total variation."""
    counts = np.array([20, 10, 15, 55])
    moves = np.array(list(itertools.product(range(-8, 9), repeat=4)))
    true = counts + moves[(moves.sum(axis=1) == 0) & (abs(moves).sum(axis=1) <= 16)]
    index = true[:, 1] / true[:, :2].sum(axis=1) + true[:, 2] / true[:, 2:].sum(axis=1)
    bounds = sb.bound(tr.Table.from_counts(counts.reshape(2, 2)), tr.Shorrocks(), tr.MaxError(0.08))
    assert 0 <= index.min() - bounds.lower < 1e-4
    assert 0 <= bounds.upper - index.max() < 1e-4


@pytest.mark.parametrize(
    ("table", "target", "restrictions"),
    [
        (POVERTY, tr.Shorrocks(), []),
        (POVERTY, tr.Shorrocks(), [tr.MaxError(0.95), tr.Shape()]),
        (FEW_POOR, tr.Matrix(given={"x": 2}), [tr.UniformError(0.1), INDEPENDENT, LEVEL]),
    ],
)
def test_ends_are_attained_by_tables_in_which_the_target_is_defined(table, target, restrictions):
    """Errors could empty an origin class in each of these."""
    bounds = sb.bound(table, target, restrictions)
    assert bounds.sharp
    check_witnesses(bounds, 1e-6)


def test_a_level_set_gives_a_group_with_few_poor_the_bounds_of_the_population():
    restrictions = [tr.UniformError(0.1), INDEPENDENT, LEVEL]
    everyone, group = (
        ends(sb.bound(FEW_POOR, tr.Matrix(given=given), restrictions)) for given in ({}, {"x": 2})
    )
    np.testing.assert_allclose(group, everyone, rtol=0, atol=1e-4)


def test_a_class_that_stays_empty_is_undefined():
    table = tr.Table.from_counts([[[0, 0], [1, 3]], [[0, 0], [2, 6]]], groups=["x"])
    with pytest.warns(sb.DataWarning, match="Origin class 1 is empty"):
        bounds = sb.bound(table, tr.Matrix(), [tr.MaxError(0), LEVEL])
    assert bounds.to_frame()["status"].tolist() == ["undefined", "undefined", "ok", "ok"]
    assert bounds.upper.loc[2, 1] == pytest.approx(0.25)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_units_of_a_target_do_not_matter(scale):
    restrictions = [tr.MaxError(0.1), INDEPENDENT, LEVEL]
    plain, scaled = (
        ends(sb.bound(GROUPED_POVERTY, tr.Linear(size * np.diag([1, 2])), restrictions))
        for size in (1, scale)
    )
    np.testing.assert_allclose(scaled / scale, plain, rtol=0, atol=1e-4)


@pytest.fixture(scope="module")
def solved():
    return sb.bound(*HARD)


def assert_brackets(bounds, solved):
    assert not bounds.sharp
    assert bounds.lower <= solved.attained[0] + 1e-9
    assert bounds.upper >= solved.attained[1] - 1e-9
    assert solved.lower <= bounds.attained[0] <= bounds.attained[1] <= solved.upper


def test_a_node_limit_leaves_both_pairs_and_says_how_to_raise_it(solved):
    bounds = sb.bound(*HARD, node_limit=0)
    assert_brackets(bounds, solved)
    check_witnesses(pickle.loads(pickle.dumps(bounds)))
    for text in (repr(bounds), bounds._repr_html_(), bounds.to_latex().replace("\\_", "_")):
        assert "Not proven sharp" in text
    assert "node_limit=1000" in repr(bounds)
    assert bounds.to_frame()["status"].item() == "not sharp"


@pytest.mark.parametrize("node_limit", [0, 1, 3, 100])
def test_sharp_means_a_gap_under_the_tolerance(node_limit):
    bounds = sb.bound(*HARD, node_limit=node_limit)
    gap = max(bounds.attained[0] - bounds.lower, bounds.upper - bounds.attained[1])
    assert bounds.sharp == (gap < 1e-4)


def test_without_scip_the_ends_stay_valid(solved, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    bounds = sb.bound(*HARD)
    assert_brackets(bounds, solved)
    assert "pip install --force-reinstall pyscipopt" in " ".join(bounds.notes)


def test_results_repeat_and_print_nothing(solved, capfd):
    assert (ends(sb.bound(*HARD)) == ends(solved)).all()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("table", [GROUPED_POVERTY, GROUPED_TERCILES])
def test_the_smallest_rate_is_where_refutation_ends(table):
    def at(q):
        return sb.bound(table, tr.Cell(1, 1), [tr.MaxError(q), LEVEL], node_limit=200)

    with pytest.raises(sb.RefutedError) as caught:
        at(0.001)
    rate = caught.value.smallest_rate
    check_witnesses(at(rate + 1e-5), 1e-6)
    with pytest.raises(sb.RefutedError):
        at(rate - 1e-4)
