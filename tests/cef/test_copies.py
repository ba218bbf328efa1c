"""A user who copies a built-in's source gets the same answers."""

import inspect
import re
import sys
import types

import pytest
from numpy.testing import assert_allclose

import sharpbounds as sb
from cef.oracles import EDGES, MEANS
from sharpbounds import cef

BINS = cef.Bins(EDGES, MEANS, se=0.1)
TABLE = cef.JointBins([[30, 15, 5], [10, 20, 20]])
CASES = [
    "BINS, At(25), [Increasing(), Range(0, 100)]",
    "BINS, Envelope(4), [Increasing(), Range(0, 100), Curvature(0.2)]",
    "BINS, Mean(0, 20), [Slope(0, 3), Curvature(lambda x: 0.3, breaks=[50])]",
    "BINS, Gradient(), [Increasing(), Convex()]",
    "BINS, Linear(lambda x: x < 30), [Increasing(), Range(0, 100)]",
    "BINS, At(70), [Increasing(), FitSlack(0.1)]",
    "cef.Bins([0, 1, 2], [5, 3], se=0.1), At(0.5), [Decreasing(), Concave()]",
    "TABLE, Mean(0, 30), [StochasticIncreasing()]",
    "TABLE, Probability((0, 50), (0, 40)), [StochasticIncreasing()]",
    "TABLE, RankMatrix(3), []",
    "TABLE, Quantile(0.5, (0, 30)), [StochasticIncreasing()]",
    "TABLE, Gradient(), [StochasticIncreasing()]",
]


@pytest.fixture(scope="module")
def copies():
    own = sys.modules["a_users_module"] = types.ModuleType("a_users_module")
    for built_in in (cef.Range, cef.At):
        source = inspect.getsource(inspect.getmodule(built_in))
        assert not re.search(r"model\._", source)
        source = source.replace("from ..", "from sharpbounds.")
        exec(source.replace("from .", "from sharpbounds.cef."), vars(own))
    yield own
    del sys.modules["a_users_module"]


def test_the_cases_use_every_built_in():
    kinds = {name: getattr(cef, name) for name in cef.__all__}
    parts = [
        n
        for n, k in kinds.items()
        if isinstance(k, type) and issubclass(k, sb.Restriction | sb.Target)
    ]
    assert [name for name in parts if not re.search(rf"\b{name}\(", " ".join(CASES))] == []


@pytest.mark.parametrize("case", CASES)
def test_a_copy_gets_the_same_bounds_and_intervals(case, copies):
    found = []
    for module in (cef, copies):
        data, target, restrictions = eval(case, {**vars(module), **globals()})
        assert (type(target).__module__ == copies.__name__) == (module is copies)
        result = sb.bound(data, target, restrictions, method="solver")
        draws = 3
        is_slow = data is TABLE and type(target).__name__ in ("Quantile", "Gradient")
        interval = result if is_slow else sb.conf_int(result, method=sb.Bootstrap(draws), rng=0)
        assert result.sharp
        found.append([result.lower, result.upper, *result.attained, interval.lower, interval.upper])
    assert_allclose(*found, rtol=1e-9, atol=1e-12)
