import itertools

import numpy as np
import pandas as pd
import pytest

import sharpbounds as sb
from sharpbounds import transition as tr
from sharpbounds.datasets import simulate_panel

GROUPS = ["age", "educ", "panel"]
INDEPENDENT = tr.IndependentError()
MOBILITY = [tr.Shape(), tr.LevelSet("age"), tr.LevelSet("panel"), tr.MonotoneIV("educ")]


@pytest.fixture(scope="module")
def panel():
    return simulate_panel(rng=0)


def tabulate(panel, truth, prefix):
    columns = f"{prefix}_before", f"{prefix}_after"
    return tr.Table.from_frame(
        panel.frame, *columns, classes=truth.classes, weights="weight", groups=GROUPS
    )


def assert_nested(inner, outer):
    assert np.all(inner.attained[0] >= outer.lower - 1e-6)
    assert np.all(inner.attained[1] <= outer.upper + 1e-6)


def test_the_layout_and_the_seed(panel):
    assert len(panel.frame) == 24_000
    assert panel.frame[GROUPS].nunique().tolist() == [4, 3, 2]
    first, again, other = (simulate_panel(households=50, rng=seed) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first.frame, again.frame)
    assert not first.frame.equals(other.frame)
    assert np.array_equal(first.terciles.theta, other.terciles.theta)


@pytest.mark.parametrize("name", ["terciles", "poverty"])
@pytest.mark.parametrize("rate", [0, 0.2, 0.6])
def test_the_population_meets_the_restrictions_by_direct_calculation(name, rate):
    truth = getattr(simulate_panel(households=1, error_rate=rate), name)
    k, room = len(truth.matrix), 1e-12
    assert truth.theta.min() >= 0
    assert truth.theta.sum() == pytest.approx(1)
    within = truth.theta / truth.theta.sum(axis=(3, 4), keepdims=True)
    # Axes: group, true origin and destination, reported origin and destination.
    wrong = (within * (1 - np.eye(k * k))).reshape(-1, k, k, k, k)
    for others in itertools.combinations((1, 2, 3, 4), 3):
        assert wrong.sum(axis=others).max() <= truth.error_rate / k + room
    assert not wrong[:, 0, :, 2:].any()
    assert not wrong[:, :, 0, :, 2:].any()

    joint = within.sum(axis=4).reshape(4, 3, 2, k, k)
    matrices = joint / joint.sum(axis=4, keepdims=True)
    assert np.ptp(matrices, axis=(0, 2)).max() < room
    change = np.diff(matrices[0, :, 0], axis=0)
    assert np.triu(change, 1).min() >= 0 >= np.tril(change, -1).max()
    assert change[:, 0, 0].max() < 0 < change[:, -1, -1].min()
    for lines in (truth.matrix, truth.matrix.T):
        for i, line in enumerate(lines):
            assert (np.diff(line[: i + 1]) > 0).all()
            assert (np.diff(line[i:]) < 0).all()


@pytest.mark.parametrize("name", ["terciles", "poverty"])
def test_the_weighted_sample_estimates_the_population(panel, name):
    truth = getattr(panel, name)
    # Four standard errors of a probability in the smallest class, of about 2,900 households.
    room = 4 * 0.5 / np.sqrt(2900)
    assert tabulate(panel, truth, "true").matrix == pytest.approx(truth.matrix, abs=room)
    assert tabulate(panel, truth, "income").matrix == pytest.approx(truth.table.matrix, abs=room)
    assert np.abs(truth.table.matrix - truth.matrix).max() > room


@pytest.mark.parametrize("cap", [tr.MaxError, tr.UniformError])
def test_each_restriction_narrows_the_tercile_bounds_around_the_truth(panel, cap):
    truth, before = panel.terciles, None
    restrictions = [cap(truth.error_rate), INDEPENDENT, *MOBILITY, tr.MaxJump(1)]
    for count in range(1, len(restrictions) + 1):
        bounds = sb.bound(truth.table, tr.Matrix(), restrictions[:count])
        assert bounds.sharp
        assert bounds.contains(truth.matrix).all(axis=None)
        assert_nested(bounds, before or bounds)
        before = bounds


def test_each_restriction_narrows_the_poverty_bounds_around_the_truth(panel):
    truth, before = panel.poverty, None
    restrictions = [tr.UniformError(truth.error_rate), INDEPENDENT, *MOBILITY]
    for count in (1, 2, 3, 6):
        bounds = sb.bound(truth.table, tr.Cell(1, 1), restrictions[:count], node_limit=0)
        assert bounds.contains(truth.matrix[0, 0])
        assert_nested(bounds, before or bounds)
        before = bounds


def test_in_a_sample_a_lower_rate_never_widens_a_bound(panel):
    table = tabulate(panel, panel.terciles, "income")
    results = [
        sb.bound(table, tr.Matrix(), [tr.UniformError(q), INDEPENDENT, *MOBILITY])
        for q in (0.4, 0.3, 0.2)
    ]
    for outer, inner in itertools.pairwise(results):
        assert_nested(inner, outer)
        assert np.any(inner.upper < outer.upper - 0.01)
    assert results[-1].contains(panel.terciles.matrix).all(axis=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error_rate": 20}, "pass 0.2"),
        ({"error_rate": 0.7}, "0.6 or less"),
        ({"households": 0}, "households=0"),
        ({"households": 10**12}, "over the limit"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(sb.InputError, match=message):
        simulate_panel(**options)
