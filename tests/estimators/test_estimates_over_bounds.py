"""Sampling and latent estimates can be checked against bounds and drawn over them."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import sharpbounds as sb
from sharpbounds import transition as tr
from sharpbounds.estimators import latent, sampling


@pytest.fixture(scope="module")
def pairs():
    """Two equal classes a side. Incomes put about 7% of people in the wrong half."""
    rng = np.random.default_rng(0)
    parent = rng.random(4000) < 0.5
    child = parent ^ (rng.random(4000) < 0.1)
    return {"x": rng.normal(3.0 * parent), "y": rng.normal(3.0 * child)}


@pytest.fixture(scope="module")
def table(pairs):
    return tr.Table.from_frame(pairs, "x", "y", classes=tr.Quantiles(2))


@pytest.fixture(scope="module")
def matrices(pairs, table):
    fit = latent.fit(pairs, parent="x", child="y", classes=(2, 2), starts=2, rng=0)
    return {"sampling": sampling.estimate(table).matrix, "latent": fit.matrix}


def test_only_the_observed_matrix_is_inside_bounds_that_allow_too_little_error(table, matrices):
    tight, loose = (sb.bound(table, tr.Matrix(), [tr.MaxError(q)]) for q in (0.01, 0.2))
    assert np.all(tight.contains(matrices["sampling"]))
    assert not np.any(tight.contains(matrices["latent"]))
    assert np.all(loose.contains(matrices["latent"]))


@pytest.mark.parametrize("name", ["sampling", "latent"])
def test_a_matrix_is_drawn_over_the_bounds(table, matrices, name):
    bounds = sb.bound(table, tr.Matrix(), [tr.MaxError(0.2)])

    def artists(points):
        figure = Figure()
        bounds.plot(figure.subplots(), points=points)
        return sum(len(ax.lines) + len(ax.collections) for ax in figure.axes)

    assert artists(matrices[name]) > artists(None)
