"""Bootstrap errors and group comparisons for latent fits."""

import numpy as np
import pandas as pd
import pytest

from sharpbounds import DataWarning, InputError
from sharpbounds.estimators import latent

STICKY = np.array([[0.8, 0.2], [0.2, 0.8]])
FLUID = np.array([[0.5, 0.5], [0.5, 0.5]])


def draw(n, matrix, rng, *, gap, top_share=0.5):
    """Two classes a side whose unit-variance indicators are `gap` apart."""
    parent = (rng.random(n) < top_share).astype(int)
    child = (rng.random(n) < matrix[parent, 1]).astype(int)
    x, y = rng.normal(gap * parent), rng.normal(gap * child)
    return pd.DataFrame({"x": x, "y": y, "parent": parent, "child": child})


def fit_to(frame, **options):
    return latent.fit(frame, parent="x", child="y", classes=(2, 2), starts=2, rng=0, **options)


def two_groups(n, first, second, seed, *, gap, top_shares=(0.5, 0.5)):
    rng = np.random.default_rng(seed)
    return pd.concat(
        draw(n, matrix, rng, gap=gap, top_share=share).assign(group=name)
        for name, matrix, share in zip("ab", (first, second), top_shares, strict=True)
    )


@pytest.fixture(scope="module")
def plain():
    """Classes so far apart that they are as good as observed."""
    return draw(800, STICKY, np.random.default_rng(0), gap=15)


@pytest.fixture(scope="module")
def unlike_groups():
    return fit_to(two_groups(6000, STICKY, FLUID, 1, gap=2.2))


def test_errors_for_observable_classes_are_the_binomial_ones(plain):
    result = latent.bootstrap(fit_to(plain), draws=600, rng=0)
    sizes = plain["parent"].value_counts().sort_index().to_numpy()
    p = pd.crosstab(plain["parent"], plain["child"], normalize="index").to_numpy()
    binomial = np.sqrt(p * (1 - p) / sizes[:, None])
    np.testing.assert_allclose(result.se, binomial, rtol=0.1)
    np.testing.assert_allclose(result.origin_shares_se, np.sqrt(0.25 / 800), rtol=0.1)
    np.testing.assert_allclose(result.parent_profiles_se["x", "mean"], sizes**-0.5, rtol=0.15)
    assert result.index("shorrocks").se == pytest.approx(np.hypot(*binomial[:, 0]), rel=0.1)
    lower, upper = result.conf_int(level=0.9)
    np.testing.assert_allclose(upper - lower, 2 * 1.645 * binomial, rtol=0.15)


def test_errors_for_overlapping_classes_match_repeated_samples():
    rng = np.random.default_rng(2)
    fits = [fit_to(draw(600, STICKY, rng, gap=3)) for _ in range(150)]
    spread = np.std([fit.matrix for fit in fits], axis=0)
    errors = np.mean([latent.bootstrap(fit, draws=30, rng=rng).se for fit in fits[:8]], axis=0)
    np.testing.assert_allclose(errors, spread, rtol=0.2)


def test_copies_of_a_row_in_one_cluster_add_no_precision(plain):
    once = latent.bootstrap(fit_to(plain), draws=30, rng=0)
    copies = pd.concat([plain.assign(family=plain.index)] * 4)
    clustered = latent.bootstrap(fit_to(copies), draws=30, cluster="family", rng=0)
    np.testing.assert_allclose(clustered.se, once.se, atol=1e-6)


def test_classes_are_reordered_in_every_draw(plain):
    # The first indicator is noise, so which class has the higher mean changes between draws.
    noise = np.random.default_rng(3).normal(size=len(plain))
    frame = plain.assign(noise=noise - pd.Series(noise).groupby(plain["parent"]).transform("mean"))
    fit = latent.fit(frame, parent=["noise", "x"], child="y", classes=(2, 2), rng=0)
    assert latent.bootstrap(fit, draws=40, rng=0).se.to_numpy().min() > 0.2


def test_draws_that_do_not_converge_are_counted():
    with pytest.warns(DataWarning, match="did not converge"):
        fit = fit_to(draw(300, STICKY, np.random.default_rng(4), gap=2), max_iterations=1)
    with pytest.warns(DataWarning, match="Of 5 bootstrap draws, 5 did not converge"):
        assert latent.bootstrap(fit, draws=5, starts=2, rng=0).not_converged == 5


def test_group_matrices_are_recovered_and_the_published_ones_shrink(unlike_groups):
    groups = latent.by_group(unlike_groups, "group")
    np.testing.assert_allclose(groups["a"].matrix, STICKY, atol=0.04)
    np.testing.assert_allclose(groups["b"].matrix, FLUID, atol=0.04)
    published = latent.by_group(unlike_groups, "group", method="published")
    gap = published["a"].matrix.loc[1, 1] - published["b"].matrix.loc[1, 1]
    assert 0 < gap < 0.2


def test_published_shares_are_the_groups_mean_posteriors(unlike_groups):
    first = latent.by_group(unlike_groups, "group", method="published")["a"]
    assert first.n == 6000
    np.testing.assert_allclose(first.origin_shares, unlike_groups.parent_posteriors[:6000].mean())
    np.testing.assert_allclose(
        first.destination_shares, unlike_groups.child_posteriors[:6000].mean()
    )


def test_a_difference_in_mobility_is_detected():
    fit = fit_to(two_groups(600, STICKY, FLUID, 5, gap=4))
    comparison = latent.compare_groups(fit, "group", between=("b", "a"), draws=60, rng=0)
    test = comparison.test_index("anderson", alternative="greater")
    assert test.difference == pytest.approx(0.6, abs=3 * test.se)
    assert test.pvalue < 0.001
    assert comparison.test_matrix().pvalue < 0.001
    assert comparison.test_origin_shares().pvalue > 0.01


def test_a_difference_in_origins_is_not_taken_for_one_in_mobility():
    fit = fit_to(two_groups(1000, STICKY, STICKY, 6, gap=3, top_shares=(0.3, 0.7)))
    comparison = latent.compare_groups(fit, "group", draws=60, rng=0)
    assert comparison.test_origin_shares().pvalue < 0.001
    assert comparison.test_matrix().df == 2
    assert comparison.test_matrix().pvalue > 0.01
    # The groups share little beyond the profiles, so their variances nearly add.
    separate = np.hypot(*comparison.se.values())
    np.testing.assert_allclose(comparison.difference_se, separate, rtol=0.25)


def test_rows_without_a_group_are_reported(plain):
    fit = fit_to(plain.assign(group=np.resize(["a", "b", None, "b"], len(plain))))
    with pytest.warns(DataWarning, match="missing in 200 rows"):
        assert [group.n for group in latent.by_group(fit, "group").values()] == [200, 400]


def test_a_group_with_an_empty_origin_is_reported(plain):
    with pytest.warns(DataWarning, match="no parents in class"):
        latent.by_group(fit_to(plain), "parent")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: latent.bootstrap(fit.matrix), "not a latent fit"),
        (lambda fit: latent.bootstrap(fit, draws=1), "draws=1"),
        (lambda fit: latent.bootstrap(fit, cluster="same"), "has one value"),
        (lambda fit: latent.by_group(fit, "x"), "too few rows"),
        (lambda fit: latent.by_group(fit, "three", method="paper"), "not recognised"),
        (lambda fit: latent.compare_groups(fit, "three"), "between="),
        (lambda fit: latent.compare_groups(fit, "three", between=(0, 7)), "not a value"),
        (
            lambda fit: latent.compare_groups(fit, "three", between=(0, 1), draws=4).test_matrix(),
            "Pass draws=10",
        ),
    ],
)
def test_bad_input_is_explained(plain, call, message):
    fit = fit_to(plain.assign(same=1, three=plain.index % 3))
    with pytest.raises(InputError, match=message):
        call(fit)
