import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot, rc_context
from numpy.testing import assert_allclose

from sharpbounds import report

LABEL = r"$\nonsense{ 5% <$"  # fails to render if taken for a formula
ROWS = pd.DataFrame(
    {
        "x": [30.0, 10.0, 20.0],
        "lower": [3.0, 1.0, 2.0],
        "upper": [7.0, 5.0, 6.0],
        "ci_lower": [2.5, 0.5, 1.5],
        "ci_upper": [7.5, 5.5, 6.5],
    }
)
MATRIX = pd.DataFrame(
    {"origin": [1, 1, 2, 2], "destination": [1, 2, 1, 2], "lower": 0.0, "upper": [1, 0.5, 0.5, 1]}
)


@pytest.fixture(autouse=True)
def no_screen():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def corners(band):
    return {tuple(point) for path in band.get_paths() for point in path.vertices.tolist()}


def marked(ax, marker):
    return np.vstack([line.get_xydata() for line in ax.lines if line.get_marker() == marker])


def test_envelope():
    bins = pd.DataFrame({"left": [10, 20], "right": [20, np.inf], "mean": [3.5, 4.5]})
    witness = pd.Series([1.0, 4.0, 7.0], index=[10, 20, 30])
    ax = report.plot_envelope(ROWS, bins=bins, witnesses={"_low": witness}, title="")
    bounds, interval, means = ax.collections
    assert corners(bounds) == {(10, 1), (20, 2), (30, 3), (10, 5), (20, 6), (30, 7)}
    assert {(10, 0.5), (30, 7.5)} <= corners(interval)
    assert_allclose(means.get_segments(), [[[10, 3.5], [20, 3.5]], [[20, 4.5], [30, 4.5]]])
    assert_allclose(ax.lines[-1].get_xydata(), [[10, 1], [20, 4], [30, 7]])
    assert legend(ax) == ["Bounds", "Confidence interval", "Bin means", "_low"]


def test_a_path_shows_refuted_and_unbounded_values():
    frame = pd.DataFrame(
        {
            "limit": [np.inf, 0, 1],
            "lower": [1, np.nan, 2],
            "upper": [np.inf, np.nan, 3],
            "status": ["ok", "refuted", "ok"],
        }
    )
    ax = report.plot_path(frame, parameter="limit", title="")
    ticks = {tick.get_text(): tick.get_position()[0] for tick in ax.get_xticklabels()}
    assert ticks == {"0": 0, "1": 1, "∞": 2}
    assert ax.get_xlabel() == "limit (not to scale)"
    assert list(marked(ax, "x")[:, 0]) == [0]
    assert list(marked(ax, "^")[:, 0]) == [2]
    assert corners(ax.collections[0]) == {(1, 2), (1, 3), (2, 1), (2, ax.get_ylim()[1])}


def test_each_entry_of_a_path_has_its_own_panel():
    frame = pd.concat([ROWS.assign(g="a"), ROWS.assign(g="b", lower=0.75)])
    panels = report.plot_path(frame, parameter="x", keys=["g"], title="").child_axes
    lowest = {panel.get_title(): min(corners(panel.collections[0])) for panel in panels}
    assert lowest == {"g: a": (10, 1), "g: b": (10, 0.75)}


def test_intervals_and_their_points():
    points = {"OLS": pd.Series({10: 1.5, 20: 2.5, 30: 3.5}), "IV": [4, 5, 6]}
    ax = report.plot_intervals(ROWS, keys=["x"], points=points, title="")
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["30", "10", "20"]
    bars = [line.get_xydata().tolist() for line in ax.lines if line.get_marker() == "None"]
    assert bars[:4] == [
        [[3, 0], [7, 0]],
        [[2.5, 0], [7.5, 0]],
        [[1, 1], [5, 1]],
        [[0.5, 1], [5.5, 1]],
    ]
    assert_allclose(marked(ax, "o"), [[3.5, 0], [1.5, 1], [2.5, 2]])
    assert_allclose(marked(ax, "D"), [[4, 0], [5, 1], [6, 2]])


@pytest.mark.parametrize(
    "estimate",
    [np.array([[1, 0], [0.5, 0.5]]), pd.DataFrame([[0.5, 0.5], [0, 1]], [2, 1], [2, 1])],
)
def test_matrix_points_sit_at_the_right_tick_of_the_right_cell(estimate):
    ax = report.plot_matrix(MATRIX, points={"Observed": estimate}, title="")
    assert [tick.get_text() for tick in ax.get_xticklabels(minor=True)] == ["0", "0.5", "1"] * 2
    ticks, points = ax.get_xticks(minor=True), marked(ax, "o")
    assert_allclose(points[:, 0], ticks[[2, 3, 1, 4]])
    assert list(points[:, 1].round()) == [0, 0, 1, 1]
    assert_allclose(ax.lines[0].get_xdata(), ticks[[0, 2]])


@pytest.mark.parametrize(
    ("plot", "frame", "options"),
    [
        (report.plot_envelope, ROWS, {"xlabel": LABEL, "ylabel": LABEL}),
        (report.plot_path, ROWS.assign(g=[LABEL, "b", "b"]), {"parameter": "x", "keys": ["g"]}),
        (report.plot_intervals, ROWS.assign(x=LABEL), {"keys": ["x"], "points": {LABEL: [1] * 3}}),
        (report.plot_narrowing, ROWS.assign(restrictions=LABEL), {}),
        (report.plot_matrix, MATRIX.assign(origin=[LABEL, LABEL, "b", "b"]), {}),
    ],
)
def test_figures_are_grey_and_labels_stay_text(plot, frame, options):
    ax = plot(frame, title=LABEL, notes=[LABEL], **options)
    assert ax.get_title() == LABEL
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    assert pixels[..., 0].min() == 0
    assert (pixels[..., :3] == pixels[..., :1]).all()


@pytest.mark.parametrize(
    ("suffix", "mark"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"$5 &lt; $6")]
)
def test_saving_from_the_users_own_axes(tmp_path, suffix, mark):
    ax = pyplot.subplots(figsize=(3, 2))[1]
    assert report.plot_intervals(ROWS[:1], title="$5 < $6", ax=ax) is ax
    with rc_context({"svg.fonttype": "none"}):
        report.save_figure(ax, tmp_path / f"figure.{suffix}")
    assert mark in (tmp_path / f"figure.{suffix}").read_bytes()
    with pytest.raises(ValueError, match=r"\.png, \.pdf or \.svg"):
        report.save_figure(ax, tmp_path / "figure.doc")


@pytest.mark.parametrize(
    ("plot", "frame", "options", "message"),
    [
        (report.plot_matrix, MATRIX, {"points": {"p": np.eye(3)}}, "does not match"),
        (report.plot_matrix, pd.concat([MATRIX] * 2), {}, "more than once"),
        (report.plot_intervals, ROWS, {"points": {"p": [1]}}, "1 values for 3"),
        (
            report.plot_intervals,
            ROWS,
            {"keys": ["x"], "points": {"p": pd.Series({10: 1, 20: 2, 45: 3})}},
            "no value for 30",
        ),
        (report.plot_intervals, ROWS.iloc[[0] * 2000], {}, "at most 200"),
        (report.plot_path, ROWS[:0], {"parameter": "x"}, "at least one row"),
    ],
)
def test_what_cannot_be_drawn(plot, frame, options, message):
    with pytest.raises(ValueError, match=message):
        plot(frame, title="", **options)


def test_missing_matplotlib_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        report.plot_intervals(ROWS, title="")


def test_a_refuted_bar_is_flagged_in_its_own_place_beside_a_half_missing_one():
    frame = pd.DataFrame(
        {
            "cohort": [1950, 1960, 1970],
            "lower": [np.nan, 0.1, np.nan],
            "upper": [0.5, 0.6, np.nan],
            "status": ["ok", "ok", "refuted"],
        }
    )
    ax = report.plot_path(frame, parameter="cohort", bars=True, title="")
    assert marked(ax, "x")[:, 0].tolist() == [1970]
