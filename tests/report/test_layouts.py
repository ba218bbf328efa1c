"""Many bounds in one table or figure."""

import itertools
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import sharpbounds as sb
from sharpbounds import cef, report
from sharpbounds import transition as tr

AWKWARD = r"[Top] 5% & $_{x} \input ≥ θ, Müller's WIDE LABEL that goes on and on and on"
MONOTONE = [cef.Increasing(), cef.Range(0, 100)]


def crossed(**keys):
    """Every combination of the keys. Row i has the bounds [i, 999]."""
    frame = pd.DataFrame(itertools.product(*keys.values()), columns=list(keys))
    return frame.assign(lower=range(len(frame)), upper=999), list(keys)


def grid(frame, keys, **options):
    page = ElementTree.fromstring(report.to_html(frame, keys=keys, title="", digits=0, **options))
    cells = [["".join(cell.itertext()) for cell in row] for row in page.iter("tr")]
    return [" ".join(re.sub(r"\[(\d+), 999\]", r"#\1", " ".join(row)).split()) for row in cells]


MATRICES = crossed(key=["US", "UK"], restrictions=["A", "B"], origin="pr", destination="pr")


def test_restrictions_make_panels_and_samples_stand_side_by_side():
    assert grid(*MATRICES) == [
        "US UK",
        "destination destination",
        "origin p r p r",
        "Panel A. A",
        "p #0 #1 #8 #9",
        "r #2 #3 #10 #11",
        "Panel B. B",
        "p #4 #5 #12 #13",
        "r #6 #7 #14 #15",
    ]


def test_the_user_chooses_places_and_the_rest_follow():
    rows = grid(*MATRICES, panels="key", names={"origin": "Father"})
    assert rows[0] == "A B"
    assert rows[2:6] == ["Father p r p r", "Panel A. US", "p #0 #1 #4 #5", "r #2 #3 #6 #7"]
    frame, keys = crossed(cohort=[1950, 1960], target="gm", restrictions="AB")
    assert grid(frame, keys, rows="cohort", columns=["restrictions", "target"]) == [
        "A B",
        "cohort g m g m",
        "1950 #0 #2 #1 #3",
        "1960 #4 #6 #5 #7",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rows": "orgin"}, "Did you mean 'origin'"),
        ({"rows": "key", "columns": "key"}, "twice"),
        ({"rows": "origin", "columns": "destination", "panels": "key"}, "'restrictions' has no"),
        ({"page": (469, 650)}, "inches"),
        ({"digits": {"gradient": 2}}, "not a target"),
    ],
)
def test_layouts_that_cannot_be_made(options, message):
    with pytest.raises(sb.InputError, match=message):
        report.to_latex(MATRICES[0], keys=MATRICES[1], title="", **options)


def test_a_matrix_and_an_index_share_a_table_and_pandas_keeps_its_arguments():
    table = tr.Table.from_counts([[3, 1], [1, 3]])
    many = sb.bound_many({"a": table}, {"P": tr.Matrix(), "S": tr.Shorrocks()}, tr.MaxError(0))
    latex = many.to_latex(digits={"P": 2, "S": 1})
    assert r"1 & $[0.75, 0.75]$ & $[0.25, 0.25]$ \\" in latex and r"S & $[0.5, 0.5]$ \\" in latex
    assert 'class="dataframe"' in many.to_html()
    assert "a S [0.5, 0.5]" in " ".join(many.to_text(digits=1).split())


def test_corrected_ends_replace_the_bounds():
    table = tr.Table.from_counts([[30, 10], [10, 30]])
    how = {"level": 0.9, "rng": 0}
    bounds = sb.bound(table, tr.Cell(1, 1), tr.MaxError(0.05))
    interval = sb.conf_int(bounds, method=sb.Bootstrap(20), **how)
    many = sb.bound_many(
        {1: table}, bounds.target, bounds.restrictions, interval=sb.Bootstrap(20), **how
    )
    ends = "[{:.5f}, {:.5f}]".format(*interval.bias_corrected)
    for result in (interval, many):
        latex = result.to_latex(digits=5, corrected=True)
        assert ends in latex and "bias-corrected" in latex
        assert ends not in result.to_latex(digits=5)
    with pytest.raises(sb.InputError, match="needs an interval"):
        bounds.to_latex(corrected=True)


def hard_tables():
    def with_intervals(frame, keys):
        ends = {"lower": frame["lower"] + 0.5, "ci_lower": -0.5, "ci_upper": np.inf}
        statuses = itertools.cycle(["ok", "misfit", "not sharp", "rejected"])
        return frame.assign(**ends, status=[*itertools.islice(statuses, len(frame))]), keys

    labels = [AWKWARD, "W" * 60, "b"]
    return [
        crossed(),
        MATRICES,
        with_intervals(*crossed(x=range(120))),
        with_intervals(
            *crossed(key="abc", restrictions="ABC", origin=range(5), destination=range(5))
        ),
        crossed(key=labels, restrictions=labels, origin=labels, destination=labels),
        crossed(origin=range(14), destination=range(14)),
        crossed(state=labels, county=labels, age=labels, target=labels),
    ]


@pytest.mark.parametrize("page", [None, (6.5, 9), (3.2, 5)])
def test_fitting_a_page_loses_no_cell(page):
    for frame, keys in hard_tables():
        latex = report.to_latex(frame, keys=keys, title="T", digits=1, page=page)
        assert sorted(map(float, re.findall(r"\[([\d.]+), 999", latex))) == list(frame["lower"])
        for part in latex.split(r"\end{table}"):
            assert (r"\textsuperscript{$\dagger$}" in part) <= ("closest fit" in part)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_tables_compile_and_fit_the_page(tmp_path):
    text = {"title": AWKWARD, "notes": [AWKWARD] * 3, "digits": 3}
    tables = [report.to_latex(frame, keys=keys, **text) for frame, keys in hard_tables()]
    lines = [r"\documentclass{article}\usepackage{booktabs}\begin{document}", *tables]
    (tmp_path / "a.tex").write_text("\\clearpage\n".join(lines) + r"\end{document}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log
    assert re.findall(r"Overfull.*|Float too large.*", log) == []


def axes():
    return Figure().subplots()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_cohorts_run_along_the_axis_with_a_series_for_each_group():
    means = {(1950, "f"): 30, (1950, "m"): 35, (1960, "f"): 40, (1960, "m"): 45}
    data = {key: cef.Bins([0, 50, 100], [mean, 60]) for key, mean in means.items()}
    ax = sb.bound_many(sb.Split(data, ["cohort", "sex"]), cef.Mean(0, 25), MONOTONE).plot(axes())
    assert legend(ax) == ["sex: f", "sex: m"] and ax.get_xlabel() == "cohort"
    women, men = ax.containers
    assert [round(bar.get_center()[0], -1) for bar in men] == [1950, 1960]
    # The bottom quarter's mean is at most the bin's, and at least what leaves 60 for the rest.
    assert_allclose(
        [(bar.get_y(), bar.get_y() + bar.get_height()) for bar in men], [(10, 35), (30, 45)]
    )
    assert women[0].get_facecolor() != men[0].get_facecolor()


def test_matrices_are_small_multiples():
    frame, _ = MATRICES
    ax = report.plot_matrix(frame, panels=["restrictions", "key"], title="", ax=axes())
    assert [own.get_title() for own in ax.child_axes] == ["A, US", "A, UK", "B, US", "B, UK"]
    assert ax.child_axes[1].texts[0].get_text() == "[8.0, 999.0]"


def test_envelopes_on_one_axes_differ_in_grey_and_are_named():
    bins, ax = cef.Bins([0, 50, 100], [40, 60]), axes()
    caps = {f"slope at most {cap}": [*MONOTONE, cef.Slope(None, cap)] for cap in (1, 2)}
    for restrictions in caps.values():
        sb.bound(bins, cef.Envelope(5), restrictions).plot(ax)
    for drawn in (ax, sb.bound_many({1: bins}, cef.Envelope(5), caps).plot(axes())):
        assert legend(drawn) == [*caps, "Bin means"]
        assert [line.get_linestyle() for line in drawn.lines[:4]] == ["-", "-", "--", "--"]
        assert len(drawn.texts) == 1


@pytest.mark.parametrize("method", ["auto", "solver"])
def test_a_jump_at_a_bin_edge_is_upright(method):
    bins = cef.Bins([0, 33.3, 71.7, 100], [20, 50, 80], distribution="unknown", se=1)
    bounds = sb.bound(bins, cef.Envelope(6), MONOTONE, method=method)
    many = sb.bound_many({1: bins}, bounds.target, MONOTONE, method=method)
    interval = sb.conf_int(bounds, method=sb.Bootstrap(10), rng=0)
    for result, factor in [(bounds, 1), (many, 1), (interval, 1), (2 * bounds, 2)]:
        x, lower = result.plot(axes()).lines[0].get_xydata()[:-1].T
        rises = np.flatnonzero(np.diff(lower) > 1e-6)
        rises = rises[x[rises] < 100]
        assert_allclose([x[rises], x[rises + 1]], [[33.3, 71.7]] * 2)
        assert_allclose(lower[rises + 1], [20 * factor, 50 * factor])


def test_an_unbounded_end_does_not_flatten_the_figure():
    bounds = sb.bound(cef.Bins([0, 50, 100], [40, 60]), cef.Envelope(11), cef.Increasing())
    # The finite ends run from 40 - 4 * 20 at x = 10, to 60 + 4 * 20 at x = 90.
    low, high = bounds.plot(axes()).get_ylim()
    assert -100 < low < -40 and 140 < high < 200
