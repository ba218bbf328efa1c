"""Compiled rows mean what the cvxpy constraints mean."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from sharpbounds_solvers import (
    Affine,
    BadModel,
    Objectives,
    Program,
    Session,
    compile_constraints,
    extremes,
)

RNG = np.random.default_rng(0)
LEFT, RIGHT, WEIGHTS = RNG.normal(size=(4, 2)), RNG.normal(size=(3, 2)), RNG.normal(size=(2, 3))
CONSTRAINTS = {
    "matrix products": lambda m, v: [LEFT @ m @ RIGHT <= 0.3],
    "sparse": lambda m, v: [sparse.csr_array(RIGHT) @ v >= m[0] - 1],
    "elementwise": lambda m, v: [cp.multiply(WEIGHTS, m) <= v[0] + 0.2, m[1, 2] == 0.25],
    "equality last": lambda m, v: [m[:, :2] <= 0.5, 2 * m[:, 1] == v - 0.1],
    "slices": lambda m, v: [m[:, 1:] >= m[:, :-1] + 0.1, v[::-1] <= m[:, 0]],
    "sums": lambda m, v: [cp.sum(m, axis=1) == v, m.T[0] >= 0.1],
    "absolute values": lambda m, v: [cp.norm1(m - WEIGHTS / 4) + cp.max(v) <= 0.2],
    "a cone": lambda m, v: [cp.norm(m, "fro") <= v[1] / 2],
    "a variable of its own": lambda m, v: [m[0, :2] == v + cp.Variable(2, nonneg=True)],
}


def assembled(constraints, output, matrix, vector):
    named = [("mine", constraint) for constraint in constraints]
    compiled = compile_constraints(named, [output], {"matrix": matrix, "vector": vector})
    defined = {"matrix": Affine.of_columns(range(6), 8), "vector": Affine.of_columns([6, 7], 8)}
    return compiled.assemble(Program.box(-np.ones(8), np.ones(8)), defined)[:2]


@pytest.mark.parametrize("name", CONSTRAINTS)
def test_ends_match_cvxpy(name):
    matrix, vector = cp.Variable((2, 3)), cp.Variable(2)
    constraints, output = CONSTRAINTS[name](matrix, vector), matrix @ RIGHT - vector[1] + 3
    program, (rows,) = assembled(constraints, output, matrix, vector)
    session = Session()
    session.load(program)
    box = [cp.abs(matrix) <= 1, cp.abs(vector) <= 1]
    expected = [
        [
            cp.Problem(sense(output[cell]), constraints + box).solve(cp.CLARABEL)
            for cell in np.ndindex(2, 2)
        ]
        for sense in (cp.Minimize, cp.Maximize)
    ]
    assert extremes(session, Objectives(rows)).valid == pytest.approx(np.array(expected), abs=2e-6)


def test_rows_keep_their_restrictions_names():
    x = cp.Variable(3)
    compiled = compile_constraints([("a", x <= 1), ("b", x[0] == x[1])], [x], {"x": x})
    program, *_ = compiled.assemble(Program.box([0] * 3, [9] * 3), {"x": Affine.linear(np.eye(3))})
    named = dict(zip(program.row_names, program.row_upper == program.row_lower, strict=True))
    assert named == {"a": False, "b": True}


def test_an_infinite_coefficient_is_refused():
    matrix, vector = cp.Variable((2, 3)), cp.Variable(2)
    with pytest.raises(BadModel, match="infinite"):
        assembled([np.array([np.inf, 1]) @ vector <= 1], vector, matrix, vector)


@pytest.mark.parametrize("wrap", [lambda e: e, cp.abs], ids=["plain", "rewritten"])
def test_a_variable_with_no_definition_is_a_free_unknown(wrap):
    free, wanted = cp.Variable((2, 3)), np.arange(6.0).reshape(2, 3)
    named = [("mine", free >= wanted), ("mine", wrap(free) <= wanted + 1)]
    compiled = compile_constraints(named, [free[0, 2]], {"free": free})
    program, (output,), values = compiled.assemble(Program.box([], []), {})
    session = Session()
    session.load(program)
    assert extremes(session, Objectives(output)).valid.ravel() == pytest.approx([2, 3])
    assert extremes(session, Objectives(values["free"])).valid[0] == pytest.approx(wanted.ravel())


@pytest.mark.parametrize("output", [cp.Constant(2.0), cp.sum(cp.Constant([1.0, 1.0]))])
def test_a_problem_may_use_no_variable(output):
    program, (rows,), _ = compile_constraints([], [output], {}).assemble(Program.box([0], [1]), {})
    assert rows(np.zeros(program.columns)) == [2]
