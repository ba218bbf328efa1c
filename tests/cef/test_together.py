"""Many sets of bins in one program, against a search for each."""

import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds.core import Options, Problem, Router

SMOOTH = [cef.Increasing(), cef.Range(0, 100), cef.Curvature(0.1)]


def own_bins(seed):
    rng = np.random.default_rng(seed)
    edges = np.append(0, np.cumsum(rng.uniform([20, 15, 10], [35, 30, 25])))
    return cef.Bins([*edges, 100], np.cumsum(rng.uniform([30, 5, 5, 4], [40, 10, 10, 8])))


DIPPING = cef.Bins([0, 30, 55, 80, 100], [42, 48, 47, 52])
TOO_SUDDEN = cef.Bins([0, 45, 50, 55, 100], [30, 31, 59, 60])
SETS = [DIPPING, TOO_SUDDEN, cef.Bins([0, 50, 100], [40, 60]), *map(own_bins, range(8))]


def prepared(target, restrictions):
    router = Router()
    problems = [Problem.checked(bins, target, restrictions, Options()) for bins in SETS]
    router.prepare(problems)
    return [router._ready.get(problem) for problem in problems]


@pytest.mark.filterwarnings("ignore::sharpbounds.MisfitWarning")
@pytest.mark.parametrize("target", [cef.Mean(0, 50), cef.At(25), cef.Gradient()])
def test_each_route_holds_what_the_other_attains(target):
    found = prepared(target, SMOOTH)
    assert found[1] is found[2] is None
    assert sum(own is not None for own in found) >= 7
    assert not isinstance(target, cef.Mean) or found[0].misfit > 0
    for bins, own in [pair for pair in zip(SETS, found, strict=True) if pair[1]][:4]:
        alone = sb.bound(bins, target, SMOOTH)._solution
        assert own.misfit == pytest.approx(alone.misfit)
        assert own.tolerance == pytest.approx(alone.tolerance)
        assert np.abs(own.valid - own.attained).max() < own.tolerance
        for one, other in ((own, alone), (alone, own)):
            assert ((one.attained - other.valid) * [[1], [-1]] > -1e-7).all()


def test_a_restriction_that_reads_the_data_shares_no_program():
    mine = sb.Custom(lambda model: model.limit_values(low=model.data.means[0] - 5))
    assert not any(prepared(cef.Mean(0, 20), [*SMOOTH, mine]))
