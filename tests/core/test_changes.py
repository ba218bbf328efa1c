import itertools
import pickle

import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import transition as tr
from transition.cases import POVERTY, TERCILES
from transition.oracle import Oracle, ends

INF = np.inf
INTERVALS = [(1, 2), (-4, -1), (-1, 3), (0, 2), (-3, 0), (5, 5), (0, 0)]


def between(low, high):
    """Bounds with these ends: with no restriction, all the mass can be in any cell."""
    return sb.bound(tr.Table.from_counts(np.ones((2, 2))), tr.Linear([[low, high], [low, high]]))


def test_against_every_pair_of_points():
    for (first, a), (second, b) in itertools.product(
        *[[(i, between(*i)) for i in INTERVALS] for _ in "ab"]
    ):
        xs, ys = np.linspace(*first, 13), np.linspace(*second, 13)
        change, gaps = sb.difference(a, b), np.subtract.outer(xs, ys)
        assert (change.lower, change.upper) == pytest.approx((gaps.min(), gaps.max()))
        if ys.any():
            near_zero = [y for y in (-1e-9, 1e-9) if second[0] < y < second[1]]
            quotients = np.divide.outer(xs, [*ys[abs(ys) > 1e-12], *near_zero])
            quotients[abs(quotients) > 1e6] *= INF
            change = sb.ratio(a, b)
            assert (change.lower, change.upper) == pytest.approx((quotients.min(), quotients.max()))
            assert change.sharp


def test_a_ratio_to_zero_is_refused():
    with pytest.raises(sb.InputError, match=r"b is exactly zero.*Use difference"):
        sb.ratio(between(1, 2), between(0, 0))


@pytest.mark.filterwarnings("error")
def test_a_difference_of_infinite_ends_is_unbounded():
    never = sb.bound(tr.Table.from_counts(np.eye(2)), tr.ExitTime(1), tr.MaxError(0))
    change = sb.difference(never, sb.bound(POVERTY, tr.ExitTime(1), tr.MaxError(0.1)))
    assert (change.lower, change.upper) == (-INF, INF)


@pytest.mark.parametrize(("change", "apply"), [(sb.difference, np.subtract), (sb.ratio, np.divide)])
def test_matrices_change_entry_by_entry_and_have_pairs_of_witnesses(change, apply):
    tables = [tr.Table.from_counts(c) for c in ([[30, 20], [10, 40]], [[25, 25], [20, 30]])]
    a, b = (sb.bound(table, tr.Matrix(), tr.MaxError(0.05)) for table in tables)
    result = pickle.loads(pickle.dumps(change(a, b)))
    assert result.lower.loc[1, 2] == pytest.approx(apply(0.3, 0.6))
    thetas = result.witness("upper", (1, 2))
    values = [
        Oracle(table, []).value(tr.Cell(1, 2), theta.to_numpy())[0]
        for table, theta in zip(tables, thetas, strict=True)
    ]
    assert apply(*values) == pytest.approx(apply(0.5, 0.4))
    assert "MaxError(0.05), in both" in repr(result)


def test_one_number_is_set_against_every_entry():
    matrix = sb.bound(TERCILES, tr.Matrix(), tr.MaxError(0.1))
    np.testing.assert_allclose(ends(sb.difference(matrix, between(5, 5))), ends(matrix) - 5)


def test_two_bounds_on_the_same_data_are_not_called_sharp():
    bounds = sb.bound(TERCILES, tr.Cell(1, 1), tr.MaxError(0.1))
    change = sb.difference(bounds, bounds)
    assert not change.sharp
    assert "the same data" in change.notes[-1]


def test_a_published_part_makes_the_change_published():
    printed = sb.bound(POVERTY, tr.Cell(1, 1), tr.MaxError(0.01), method="published")
    change = sb.ratio(printed, between(1, 2))
    assert (change.method, change.sharp) == ("published", False)


def test_bad_arguments():
    with pytest.raises(sb.InputError, match=r"b=0.5 is not a result of bound"):
        sb.difference(between(1, 2), 0.5)
    with pytest.raises(sb.InputError, match="different entries"):
        sb.difference(sb.bound(POVERTY, tr.Matrix()), sb.bound(TERCILES, tr.Matrix()))
