"""Which restrictions conflict, and which bind."""

import pickle
import re

import pytest

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr
from transition.cases import GROUPED_TERCILES, POVERTY, TERCILES
from transition.oracle import Oracle

# Each row needs 0.15 of the population moved onto the diagonal before it has the shape.
SWAPPERS = tr.Table.from_counts([[10, 40], [40, 10]])


def refusal(table, restrictions):
    with pytest.raises(sb.RefutedError) as caught:
        sb.bound(table, tr.Matrix(), restrictions)
    return caught.value


def test_only_the_restrictions_in_conflict_are_named():
    error = refusal(SWAPPERS, [tr.MaxJump(1), tr.Shape(), tr.MaxError(0.9), tr.MaxError(0.1)])
    for found in (error, pickle.loads(pickle.dumps(error))):
        assert found.restrictions == (tr.Shape(), tr.MaxError(0.1))
        assert found.smallest_rate == pytest.approx(0.3)
        assert str(found).startswith("No true table meets Shape() and MaxError(0.1) together. ")
        assert str(found).endswith(" The smallest error rate that fits is 0.30000.")


def test_the_set_is_minimal_and_the_printed_rate_fits():
    rest = [tr.IndependentError(), tr.Shape(), tr.LevelSet("x"), tr.MaxJump(1)]
    error = refusal(GROUPED_TERCILES, [tr.UniformError(0.1), *rest])
    assert set(error.restrictions) == {tr.UniformError(0.1), rest[0], rest[2]}
    for dropped in error.restrictions:
        kept = [item for item in error.restrictions if item != dropped]
        assert sb.bound(GROUPED_TERCILES, tr.Cell(1, 1), kept).attained[0] >= 0
    printed = float(re.search(r"fits is (.*)\.", str(error))[1])
    for rate, fits in ((printed, True), (printed - 2e-5, False)):
        oracle = Oracle(GROUPED_TERCILES, [tr.UniformError(rate), *rest])
        assert (oracle.bounds(tr.Cell(1, 1)) is not None) == fits


def test_every_cap_below_the_smallest_rate_is_raised_to_it():
    error = refusal(SWAPPERS, [tr.MaxError(0.1), tr.UniformError(0.2), tr.Shape()])
    assert error.smallest_rate == pytest.approx(0.3)


def test_no_rate_is_offered_where_none_would_help():
    impossible = sb.Custom(lambda model: [model.joint[0, 0] >= 2], name="too many")
    error = refusal(POVERTY, [tr.MaxError(0.1), impossible])
    assert (error.restrictions, error.smallest_rate) == ((impossible,), None)
    assert str(error).startswith("No true table meets too many. ")
    assert str(error).endswith(". Drop or weaken it.")


def test_binding_gives_each_end_without_each_restriction():
    restrictions = [tr.UniformError(0.1), tr.Shape(), tr.MaxJump(1)]
    frame = sb.bound(POVERTY, tr.Cell(1, 1), restrictions).binding()
    assert frame["restriction"].tolist() == ["UniformError(0.1)", "Shape()", "MaxJump(1)"]
    assert frame["binds_lower"].tolist() == [False, True, False]
    assert frame["binds_upper"].tolist() == [True, False, False]
    assert frame["lower_widening"].tolist() == pytest.approx([0, 0.5 - 0.0243, 0], abs=5e-5)
    assert frame["upper_widening"].tolist() == pytest.approx([1 - 0.8717, 0, 0], abs=5e-5)


def test_binding_goes_entry_by_entry():
    frame = sb.bound(TERCILES, tr.Matrix(), [tr.MaxError(0.2), tr.Shape()]).binding()
    row = frame.set_index(["restriction", "origin", "destination"]).loc["Shape()", 1, 2]
    assert (row["lower"], row["upper"]) == pytest.approx((0, 0.546))
    assert row["upper_widening"] == pytest.approx(0.546 - 0.4713, abs=5e-5)


def test_an_end_may_widen_to_infinity():
    row = sb.bound(TERCILES, tr.ExitTime(1), tr.MaxError(0.2), method="closed_form").binding()
    assert (row["upper_widening"].item(), row["binds_upper"].item()) == (float("inf"), True)


def test_binding_works_for_bins():
    bins = cef.Bins([0, 50, 100], [30, 70])
    frame = sb.bound(bins, cef.Mean(0, 25), [cef.Increasing(), cef.Range(0, 100)]).binding()
    assert frame["lower_widening"].tolist() == pytest.approx([0, 10])
    assert frame["upper_widening"].tolist() == pytest.approx([30, 0])


def test_binding_needs_a_restriction():
    with pytest.raises(sb.InputError, match="no restriction"):
        sb.bound(POVERTY, tr.Matrix()).binding()


def test_narrowing_adds_one_restriction_at_a_time():
    steps = sb.bound(POVERTY, tr.Cell(2, 1), [tr.UniformError(0.1), tr.Shape()]).narrowing()
    assert steps["restrictions"].tolist() == ["No restriction", "+ UniformError(0.1)", "+ Shape()"]
    assert steps["upper"].tolist() == pytest.approx([1, 0.1177, 0.1161], abs=5e-5)
