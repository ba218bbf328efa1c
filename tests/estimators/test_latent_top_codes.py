"""Top-coded indicators, against a likelihood written out with SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from sharpbounds import DataWarning, InputError
from sharpbounds.estimators import latent

CODE = 4.0


@pytest.fixture(scope="module")
def pairs():
    """Class means of 0 and 4, so the code cuts the upper class in half."""
    rng = np.random.default_rng(0)
    parent = rng.random(3000) < 0.4
    child = parent ^ (rng.random(3000) < 0.2)
    return pd.DataFrame(
        {"x": rng.normal(4.0 * parent), "y": rng.normal(4.0 * child), "a": parent, "b": child}
    )


def fit(frame, **options):
    return latent.fit(frame, parent="x", child="y", classes=(2, 2), starts=2, rng=0, **options)


def test_the_fit_is_the_peak_of_the_censored_likelihood(pairs):
    frame = pairs.assign(y=pairs.y.clip(upper=CODE).mask(pairs.index < 50))
    found = fit(frame, top_codes={"y": CODE})
    x, y = frame[["x", "y"]].to_numpy().T[..., None]
    parent = stats.norm.pdf(x, *found.parent_profiles.to_numpy().T) @ found.joint.to_numpy()

    def loglik(profiles):
        child = stats.norm(*profiles.reshape(2, 2).T)
        chances = np.where(np.isnan(y), 1, np.where(y >= CODE, child.sf(CODE), child.pdf(y)))
        return np.log((parent * chances).sum(axis=1)).sum()

    profiles = found.child_profiles.to_numpy().ravel()
    assert found.loglik == pytest.approx(loglik(profiles))
    assert optimize.approx_fprime(profiles, loglik) == pytest.approx(0, abs=0.02)
    assert profiles == pytest.approx([0, 1, 4, 1], abs=0.12)
    true_classes = pd.crosstab(frame.a, frame.b, normalize="index")
    assert found.matrix.to_numpy() == pytest.approx(true_classes.to_numpy(), abs=0.02)
    assert np.diff(found.loglik_path).min() > -1e-8
    assert found.notes == (f"y is top-coded in {(frame.y == CODE).sum()} rows.",)


def test_what_stands_above_the_code_does_not_matter(pairs):
    codes = np.where(pairs.index % 2, 4.1, 4.7)
    cut = pairs.assign(y=np.minimum(pairs.y, codes).astype("float32"), code=codes)
    replaced = cut.assign(y=cut.y.mask(pairs.y >= codes, 9999))
    first, second = (fit(each, top_codes={"Y": "code"}) for each in (cut, replaced))
    assert first.loglik == pytest.approx(second.loglik)
    assert first.child_profiles.iloc[1].tolist() == pytest.approx([4, 1], abs=0.12)


@pytest.mark.parametrize(
    ("top_codes", "message"),
    [
        (CODE, "Pass a mapping"),
        ({"yy": CODE}, "Did you mean 'y'"),
        ({"y": -50}, "almost no value below"),
        ({"y": np.nan}, "top_codes=nan"),
        ({"y": "cap"}, "'cap'"),
    ],
)
def test_bad_codes(pairs, top_codes, message):
    with pytest.raises(InputError, match=message):
        fit(pairs, top_codes=top_codes)


def test_doubtful_codes(pairs):
    with pytest.warns(DataWarning, match="No value of 'y' reaches"):
        idle = fit(pairs[:300], top_codes={"y": 150_000})
    assert idle.loglik == pytest.approx(fit(pairs[:300]).loglik)
    apart = pairs[:300].assign(y=lambda f: f.y.mask(f.y > 2, 50))
    with pytest.warns(DataWarning, match="class 2 lies almost wholly above"):
        fit(apart, top_codes={"y": 20}, tolerance=1e-3)


def test_draws_do_not_depend_on_the_number_of_workers(pairs):
    found = fit(pairs[:300], top_codes={"y": CODE})
    alone, shared = (latent.bootstrap(found, draws=7, starts=2, n_jobs=n, rng=1) for n in (1, 2))
    assert shared.joint_draws == pytest.approx(alone.joint_draws, abs=1e-9)
    assert len(np.unique(alone.joint_draws[:, 0, 0])) == 7
    with pytest.raises(InputError, match="n_jobs=0"):
        latent.bootstrap(found, n_jobs=0)
