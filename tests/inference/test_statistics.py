"""What each kind of data says of its statistics and their covariance."""

import numpy as np
import pandas as pd
import pytest

import sharpbounds as sb
from sharpbounds import cef, moments, transition


def people(seed, n=400):
    rng = np.random.default_rng(seed)
    x = rng.integers(3, size=n)
    return pd.DataFrame(
        {"x": x, "z": rng.integers(2, size=n), "y": x + rng.normal(size=n), "id": np.arange(n) // 4}
    )


def test_counts_have_the_multinomial_covariance():
    shares = np.array([0.4, 0.1, 0.2, 0.3])
    for build in (transition.Table.from_counts, cef.JointBins):
        found = build([[40, 10], [20, 30]]).covariance()
        assert found == pytest.approx((np.diag(shares) - np.outer(shares, shares)) / 100)


def test_bins_from_rows_count_their_edges_as_estimated():
    frame = people(0)
    bins = cef.Bins.from_frame(frame, "x", "y")
    below = (frame.x.to_numpy()[:, None] <= [0, 1]).mean(axis=0)
    errors = [*frame.groupby("x").y.sem(), *100 * np.sqrt(below * (1 - below) / 400)]
    assert np.sqrt(np.diag(bins.covariance())) == pytest.approx(errors, rel=0.06)
    moved = bins.with_statistics(bins.statistics + 1)
    assert moved.edges == pytest.approx([0, *(100 * below + 1), 100])
    assert moved.means == pytest.approx(bins.means + 1)


def test_clusters_of_copies_add_nothing():
    frame = people(1, 200).assign(id=np.arange(200))
    copies = transition.Table.from_frame(pd.concat([frame] * 3), "x", "z", cluster="id")
    once = transition.Table.from_counts(pd.crosstab(frame.x, frame.z).to_numpy())
    assert np.diag(copies.covariance()).sum() == pytest.approx(
        np.trace(once.covariance()), rel=0.06
    )


def test_one_sample_is_told_from_another():
    def design(frame):
        return moments.Moments.from_frame(frame, lambda f, w: np.average(f.y, weights=w)).design

    assert design(people(0)).is_same_sample(design(people(0).assign(more=1)))
    assert not design(people(0)).is_same_sample(design(people(1)))


def test_no_sample_size_no_covariance():
    with pytest.raises(sb.InputError, match="sample size"):
        transition.Table.from_counts([[0.4, 0.1], [0.2, 0.3]]).covariance()
