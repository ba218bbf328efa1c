"""Estimates can be checked against bounds and drawn over them."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import sharpbounds as sb
from sharpbounds import transition as tr
from sharpbounds.estimators import latent, sampling, two_sided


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
    options = {"covariates": [], "error_sd": 0, "segments": 4, "copula": "frank"}
    exact = two_sided.fit(pairs, outcome="y", treatment="x", **options)
    return {"sampling": sampling.estimate(table), "latent": fit, "two_sided": exact}


def test_only_the_observed_matrix_is_inside_bounds_that_allow_too_little_error(table, matrices):
    tight, loose = (sb.bound(table, tr.Matrix(), [tr.MaxError(q)]) for q in (0.01, 0.2))
    assert np.all(tight.contains(matrices["sampling"]))
    assert not np.any(tight.contains(matrices["latent"]))
    assert np.all(loose.contains(matrices["latent"]))


@pytest.mark.parametrize("name", ["sampling", "latent", "two_sided"])
def test_a_matrix_is_drawn_over_the_bounds(table, matrices, name):
    bounds = sb.bound(table, tr.Matrix(), [tr.MaxError(0.2)])

    def artists(points):
        figure = Figure()
        bounds.plot(figure.subplots(), points=points)
        return sum(len(ax.lines) + len(ax.collections) for ax in figure.axes)

    assert artists(matrices[name]) > artists(None)


def test_estimates_meet_the_bounds_at_their_own_classes(pairs, matrices):
    fit = matrices["two_sided"]
    thirds = tr.Table.from_frame(pairs, "x", "y", classes=tr.Quantiles(3))
    bounds = sb.bound(thirds, tr.Matrix(), [tr.MaxError(0.02)])
    inside = bounds.contains(fit)
    assert inside.equals(bounds.contains(fit.transition_matrix(3)))
    assert 0 < inside.to_numpy().sum() < 9
    with pytest.raises(sb.InputError, match=r"has \(2, 2\) classes, and the bounds have \(3, 3\)"):
        bounds.contains(matrices["latent"])

    # One in twelve is below this line. Only classes of that size come near the observed matrix.
    poor = tr.Table.from_frame(pairs, "x", "y", classes=tr.Cutoffs(-1))
    with pytest.warns(sb.DataWarning, match="not quantiles"):
        assert np.all(sb.bound(poor, tr.Matrix(), [tr.MaxError(0.02)]).contains(fit))
