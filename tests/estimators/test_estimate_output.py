"""Frames, tables and figures of the three estimators."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

from sharpbounds import InputError
from sharpbounds import transition as tr
from sharpbounds.estimators import latent, sampling, two_sided

PARENT, CHILD = "dad_$1$", "son & heir"


@pytest.fixture(scope="module")
def pairs():
    rng = np.random.default_rng(0)
    parent = rng.random(300) < 0.5
    child = parent ^ (rng.random(300) < 0.2)
    return pd.DataFrame(
        {
            PARENT: rng.normal(3.0 * parent),
            CHILD: rng.normal(3.0 * child),
            "job": np.where(rng.random(300) < 0.2 + 0.6 * child, "white", "blue"),
            "x": rng.random(300),
        }
    )


@pytest.fixture(scope="module")
def results(pairs):
    table = tr.Table.from_frame(pairs, PARENT, CHILD, classes=tr.Quantiles(2))
    columns = {"parent": PARENT, "child": [CHILD, "job"], "categorical": "job"}
    choice = latent.select(pairs, **columns, parent_classes=2, child_classes=2, starts=2, rng=0)
    options = {"covariates": "x", "error_sd": (0.5, 0), "segments": 4, "copula": "frank"}
    return {
        "sampling": sampling.estimate(table),
        "latent": choice.best,
        "selection": choice,
        "bootstrap": latent.bootstrap(choice.best, draws=5, rng=0),
        "two_sided": two_sided.fit(pairs, outcome=CHILD, treatment=PARENT, **options),
    }


@pytest.mark.parametrize("name", ["sampling", "latent", "selection", "bootstrap", "two_sided"])
def test_frame_table_and_figure_show_the_same_matrix(results, name):
    result, classes = results[name], {"k": 2} if name == "two_sided" else {}
    matrix = result.transition_matrix(2) if classes else result.matrix
    frame = result.to_frame(**classes).set_index(["origin", "destination"])
    assert frame["estimate"].unstack().to_numpy() == pytest.approx(matrix.to_numpy())
    assert ("ci_lower" in frame) == (name not in ("latent", "selection"))
    assert (result.notes, result.dropped) == ((), 0)

    latex = result.to_latex(**classes, caption="50% & more", label="tab:a")
    assert r"\caption{50\% \& more}\label{tab:a}" in latex
    assert f"2 & {matrix.iloc[1, 0]:.3f} & {matrix.iloc[1, 1]:.3f}" in latex
    ax = result.plot(Figure().subplots(), **classes)
    ax.figure.draw_without_rendering()
    drawn = {text.get_position(): text.get_text() for text in ax.texts}
    assert drawn[0, 1].startswith(f"{matrix.iloc[1, 0]:.3f}")
    if "ci_lower" in frame:
        ends = "({ci_lower:.3f}, {ci_upper:.3f})".format(**frame.loc[2, 1])
        assert ends in latex and ends in drawn[0, 1]


def test_column_names_stay_text(results):
    assert r"dad\_\$1\$" in results["sampling"].to_latex()
    assert not results["sampling"].plot(Figure().subplots()).yaxis.label.get_parse_math()
    with pytest.raises(InputError, match="label="):
        results["latent"].to_latex(label="a}b")


def test_one_interval_type_that_unpacks(results):
    estimate = results["sampling"]
    for interval in (
        estimate.conf_int(level=0.9),
        estimate.index("shorrocks").conf_int(level=0.9),
        results["bootstrap"].conf_int(level=0.9),
        results["two_sided"].profile_interval("copula_parameter", 0.9, draws=3),
    ):
        lower, upper = interval
        assert isinstance(interval, two_sided.Interval) and interval.level == 0.9
        assert lower is interval.lower and upper is interval.upper
        assert np.all(interval.to_frame().eval("lower < upper"))


def test_class_profiles(results):
    fit = results["latent"]
    grid = fit.plot_profiles()
    pyplot.close("all")
    x, y = grid[0, 1].lines[1].get_data()
    expected = fit.destination_shares[2] * stats.norm.pdf(x, *fit.child_profiles[CHILD].loc[2])
    assert y == pytest.approx(expected)
    bars = fit.plot_profiles("job", ax=Figure().subplots()).patches
    assert [bar.get_height() for bar in bars] == pytest.approx(np.ravel(fit.child_profiles["job"]))
    assert not grid[1, 0].axison
    with pytest.raises(InputError, match="Did you mean 'job'"):
        fit.plot_profiles("jobs")


def test_curves_by_parental_income(results, pairs):
    fit, at = results["two_sided"], {"x": pairs["x"].mean()}
    lines = fit.plot_quantiles([0.1, 0.9], ax=Figure().subplots()).lines
    x, y = lines[1].get_data()
    assert len(x) == 9 and len(lines) == 4
    assert y == pytest.approx(fit.conditional_quantile(0.9, x, at).to_numpy())

    ax = fit.plot_poverty(0, [2, 1], covariates={"x": 0.2}, level=0.95, ax=Figure().subplots())
    rates = fit.poverty_rate(0, [1, 2], covariates={"x": 0.2})
    assert ax.lines[0].get_ydata() == pytest.approx(rates.to_numpy())
    assert ax.collections[0].get_paths()[0].contains_point((1.5, rates.mean()))
