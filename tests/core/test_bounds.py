"""The result of `bound`, and the arguments that lead to it."""

import copy
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sharpbounds as sb
from sharpbounds import transition as tr
from transition.cases import TERCILES
from transition.oracle import ends

TABLE = tr.Table.from_counts([[30, 20], [10, 40]], labels=["poor", "rich"])
CAP = tr.MaxError(0.05)


@pytest.fixture
def matrix():
    return sb.bound(TABLE, tr.Matrix(), CAP)


def test_one_number_has_float_ends():
    bounds = sb.bound(TABLE, tr.Cell("poor", "rich"), [CAP])
    assert type(bounds.lower) is type(bounds.upper) is float
    assert (bounds.lower, bounds.upper) == bounds.attained == pytest.approx((0.3, 0.5))
    assert (bounds.sharp, bounds.method, bounds.misfit) == (True, "closed_form", 0)
    assert (bounds.data, bounds.target) == (TABLE, tr.Cell("poor", "rich"))
    assert bounds.restrictions == (CAP,)


def test_a_matrix_has_labelled_ends(matrix):
    assert matrix.lower.loc["rich", "poor"] == pytest.approx(0.1)
    row = matrix.to_frame().iloc[1]
    assert (row["origin"], row["destination"], row["upper"]) == ("poor", "rich", pytest.approx(0.5))
    assert (row["restrictions"], row["sharp"]) == ("MaxError(0.05)", True)


def test_it_cannot_be_changed(matrix):
    before = ends(matrix)
    for name in ("lower", "sharp", "other"):
        with pytest.raises(AttributeError):
            setattr(matrix, name, 0)
    for frame in (matrix.lower, matrix.attained[1], matrix.to_frame()):
        frame.iloc[0, frame.columns.get_loc("lower" if "lower" in frame else "poor")] = 9
    np.testing.assert_array_equal(ends(matrix), before)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda item: pickle.loads(pickle.dumps(item))])
def test_a_copy_remembers_its_problem(clone):
    floor = sb.Custom(lambda model: [model.joint[0, 0] >= 0.28], name="floor")
    bounds = sb.bound(TABLE, tr.Cell("poor", "poor"), [CAP, floor])
    copied = clone(bounds)
    assert repr(copied) == repr(bounds)
    pd.testing.assert_frame_equal(copied.witness("lower"), bounds.witness("lower"))


def test_every_output_names_the_restrictions(matrix):
    axes = matrix.plot(Figure().subplots())
    drawn = " ".join(
        text.get_text() for text in axes.figure.findobj(lambda a: hasattr(a, "get_text"))
    )
    for text in (repr(matrix), matrix.to_text()):
        assert "MaxError(0.05)" in text and "poor" in text
    for text in (matrix.to_latex().replace("\\%", "%"), matrix._repr_html_(), drawn):
        assert "at most 5% misclassified" in text and "poor" in text
    assert "[0.5, 0.7]" in matrix.to_text(digits=1)


@pytest.mark.parametrize(
    "call", ["Cell(1, 2, given={'x': 1})", "UniformError(0.1, sides='true')", "LevelSet('x')"]
)
def test_an_item_prints_as_the_call_that_makes_it(call):
    assert repr(eval(call, vars(tr).copy())) == call


def test_labels_stay_text():
    bounds = sb.bound(tr.Table.from_counts(np.eye(2), labels=["<b>", "5% & $"]), tr.Matrix())
    assert "&lt;b&gt;" in bounds._repr_html_()
    assert r"5\% \& \$" in bounds.to_latex()


def test_a_witness_is_labelled_by_true_and_observed_cell(matrix):
    theta = matrix.witness("upper", ("poor", "poor"))
    assert theta.loc[("poor", "poor"), ("poor", "rich")] == pytest.approx(0.05)
    assert theta.sum().tolist() == pytest.approx([0.3, 0.2, 0.1, 0.4])


def test_contains_matches_by_label(matrix):
    estimate = pd.DataFrame([[0.8, 0.2], [0.9, 0.6]], ["rich", "poor"], ["rich", "poor"])
    assert matrix.contains(estimate).to_numpy().tolist() == [[True, False], [True, True]]
    assert sb.bound(TABLE, tr.Cell("poor", "poor"), CAP).contains(0.7) is True


def test_restrictions_may_be_one_or_any_iterable(matrix):
    for restrictions in ([CAP], {CAP}, iter([CAP])):
        np.testing.assert_array_equal(
            ends(sb.bound(TABLE, tr.Matrix(), restrictions)), ends(matrix)
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: sb.bound([[1, 2], [3, 4]], tr.Matrix()), "data is a list. Build"),
        (lambda b: sb.bound(TABLE, tr.Matrix), r"Call it: Matrix\("),
        (lambda b: sb.bound(TABLE, tr.Matrix(), tr.Shape), r"Call it: Shape\("),
        (lambda b: sb.bound(TABLE, CAP, tr.Matrix()), "The order is"),
        (lambda b: sb.bound(TABLE, tr.Matrix(), [len]), "Wrap a function in Custom"),
        (lambda b: sb.bound(TABLE, tr.Matrix(), method="closed"), "mean 'closed_form'"),
        (lambda b: sb.bound(TABLE, tr.Matrix(), solver="HiGHS"), "mean 'highs'"),
        (lambda b: sb.bound(TABLE, tr.Matrix(), node_limit=-1), "node_limit=-1 is too small"),
        (lambda b: b.witness("low", ("poor", "poor")), "mean 'lower'"),
        (lambda b: b.witness("lower"), r"such as entry=\('poor', 'poor'\)"),
        (lambda b: b.contains([0.5, 0.5]), r"values has shape \(2,\)"),
        (lambda b: b.plot(witnesses=True), "Envelope"),
    ],
)
def test_bad_arguments(call, message, matrix):
    with pytest.raises(sb.InputError, match=message):
        call(matrix)


def test_threads_share_no_solver_state():
    def solve(q):
        return ends(sb.bound(TERCILES, tr.Matrix(), [tr.MaxError(q), tr.Shape()]))

    rates = np.linspace(0, 0.5, 12)
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(solve, rates)), list(map(solve, rates)))


def test_a_closed_form_loads_no_solver():
    program = (
        "import sys, sharpbounds as sb; tr = sb.transition;"
        "repr(sb.bound(tr.Table.from_counts([[1, 2], [3, 4]]), tr.Matrix(), tr.MaxError(0.1)));"
        "print({'cvxpy', 'highspy', 'ortools', 'pyscipopt', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
