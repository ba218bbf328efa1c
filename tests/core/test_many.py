import pickle

import numpy as np
import pandas as pd
import pytest

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr
from transition.cases import POVERTY, TERCILES, random_table
from transition.oracle import ends

SWAPPERS = tr.Table.from_counts([[10, 40], [40, 10]])
NO_POOR = tr.Table.from_counts([[0, 0], [10, 40]], fixed_margins=True)
SHAPED = [tr.MaxError(0.1), tr.Shape()]


@pytest.mark.filterwarnings("ignore::sharpbounds.DataWarning")
@pytest.mark.parametrize(
    "restrictions", [[tr.MaxError(0.2)], [tr.UniformError(0.2), tr.MaxJump(1)]]
)
def test_each_row_is_what_bound_gives(restrictions):
    """Neighbours in a batch share a compiled program only where that is right."""
    rng = np.random.default_rng(0)
    tables = {
        (i, "key"): random_table(rng, (2 + i // 24, 2), (2,), fixed_margins=i % 5 == 0)
        for i in range(32)
    }
    frame = sb.bound_many(tables, tr.Matrix(), iter(restrictions))
    expected = [ends(sb.bound(table, tr.Matrix(), restrictions)) for table in tables.values()]
    np.testing.assert_allclose(frame[["lower", "upper"]].T, np.hstack(expected), rtol=0, atol=1e-7)
    assert frame["key"].unique().tolist() == list(tables)


def test_one_refuted_group_does_not_stop_the_rest():
    frame = sb.bound_many({"a": SWAPPERS, "b": POVERTY, "c": TERCILES}, tr.Cell(1, 1), SHAPED)
    assert frame["status"].tolist() == ["refuted", "ok", "ok"]
    assert frame["upper"].tolist() == pytest.approx([np.nan, 1, 0.833], nan_ok=True)
    assert "smallest error rate that fits is 0.30000" in frame["notes"][0]


def test_a_refuted_matrix_keeps_its_rows():
    frame = sb.bound_many({"a": SWAPPERS, "b": POVERTY}, tr.Matrix(), SHAPED)
    assert frame["origin"].tolist() == [1, 1, 2, 2] * 2
    assert frame["lower"].isna().tolist() == [True] * 4 + [False] * 4


@pytest.mark.parametrize("target", [tr.Cell(1, 1), tr.Shorrocks()])
def test_one_undefined_group_does_not_stop_the_rest(target):
    with pytest.warns(sb.DataWarning, match=r"1 of 2 cases .* \['a'\]"):
        frame = sb.bound_many({"a": NO_POOR, "b": TERCILES}, target, tr.MaxError(0.1))
    assert frame["status"].tolist() == ["undefined", "ok"]


def test_a_misfit_is_flagged():
    bins = {"up": cef.Bins([0, 50, 100], [30, 70]), "down": cef.Bins([0, 50, 100], [60, 40])}
    with pytest.warns(sb.MisfitWarning, match="down"):
        frame = sb.bound_many(bins, cef.Mean(0, 50), cef.Increasing())
    assert frame["status"].tolist() == ["ok", "misfit"]
    assert frame["misfit"].tolist() == pytest.approx([0, 100])


def test_workers_give_the_same_frame_for_a_users_own_classes():
    class Stayers(sb.Target):
        def expression(self, model):
            return sb.Ratio(model.joint[0, 0], model.origin_shares[0])

    symmetric = sb.Custom(lambda model: [model.theta == model.theta.T], name="symmetric")
    tables = {"a": SWAPPERS, "b": POVERTY, "c": TERCILES}
    frames = [sb.bound_many(tables, Stayers(), [*SHAPED, symmetric], n_jobs=n) for n in (1, 2)]
    pd.testing.assert_frame_equal(*frames)
    # Symmetric errors cancel, so the truth is what is observed.
    assert frames[1]["lower"].tolist() == pytest.approx([np.nan, np.nan, 0.683], nan_ok=True)


def test_the_frame_typesets_and_pickles():
    frame = sb.bound_many({"a": SWAPPERS, "b": TERCILES}, tr.Cell(1, 1), SHAPED)
    latex = pickle.loads(pickle.dumps(frame)).to_latex()
    assert "falling away from the diagonal" in latex
    assert "refuted" in latex


@pytest.mark.parametrize(
    ("datasets", "options", "message"),
    [
        ([POVERTY], {}, "not a mapping"),
        ({}, {}, "not a mapping with data"),
        ({"a": TERCILES, "b": POVERTY}, {}, "For key 'b'.*class 3"),
        ({"a": TERCILES}, {"n_jobs": 0}, "n_jobs=0"),
        ({"a": TERCILES}, {"solvr": "glop"}, "mean 'solver'"),
    ],
)
def test_bad_arguments(datasets, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.bound_many(datasets, tr.Cell(3, 3), **options)
