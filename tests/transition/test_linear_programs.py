"""Seeded random problems, against the program in θ written out in full."""

import numpy as np
import pytest

import sharpbounds as sb
from sharpbounds import transition as tr
from transition.cases import (
    TERCILES,
    pick,
    random_cap,
    random_restrictions,
    random_table,
    random_target,
)
from transition.oracle import Oracle, assert_same, check_witnesses, ends

pytestmark = pytest.mark.filterwarnings("ignore::sharpbounds.DataWarning")
SHAPES = [(2, 2), (3, 3), (3, 3), (2, 3), (3, 2)]


def linear_problem(seed):
    """A problem that is an LP, and whose target is defined somewhere."""
    rng = np.random.default_rng(seed)
    groups = [(), (2,), (3,), (2, 2)][seed % 4]
    while True:
        table = random_table(rng, pick(rng, SHAPES), groups, fixed_margins=bool(rng.random() < 0.6))
        restrictions, target = random_restrictions(rng, table), random_target(rng, table)
        oracle = Oracle(table, restrictions)
        known = table.fixed_margins and table.origin_shares.all() and not target.given
        if oracle.is_linear and (known or not isinstance(target, tr.Shorrocks)):
            expected = oracle.bounds(target)
            if expected is None or not np.isnan(expected).all():
                return table, target, restrictions, expected


@pytest.mark.parametrize("seed", range(80))
def test_both_back_ends_agree_with_the_full_program(seed):
    table, target, restrictions, expected = linear_problem(seed)
    if expected is None:
        with pytest.raises(sb.RefutedError):
            sb.bound(table, target, restrictions)
        return
    for solver in ("glop", "highs"):
        bounds = sb.bound(table, target, restrictions, method="solver", solver=solver)
        assert bounds.sharp
        assert_same(target, ends(bounds), expected)
    if not isinstance(target, tr.Matrix) or seed % 3 == 0:
        check_witnesses(bounds)


@pytest.mark.parametrize("fixed_margins", [True, False])
@pytest.mark.parametrize("shape", [(2, 2), (3, 3), (4, 4), (2, 4), (4, 2)])
@pytest.mark.parametrize("q", [0, 0.04, 0.3, 1])
def test_closed_forms_agree_with_the_full_program(q, shape, fixed_margins):
    rng = np.random.default_rng([round(100 * q), *shape, fixed_margins])
    table = random_table(rng, shape, fixed_margins=fixed_margins)
    caps = [tr.MaxError(q), tr.UniformError(q), tr.UniformError(q, sides="true")]
    has_formula = [True, fixed_margins or shape[0] >= shape[1], fixed_margins]
    for cap, known in zip(caps, has_formula, strict=True):
        bounds = sb.bound(table, tr.Matrix(), cap)
        assert bounds.method == ("closed_form" if known else "solver")
        assert_same(tr.Matrix(), ends(bounds), Oracle(table, [cap]).bounds(tr.Matrix()))


@pytest.mark.parametrize("seed", range(6))
def test_closed_forms_have_witnesses(seed):
    rng = np.random.default_rng(seed)
    table = random_table(rng, (2, 2), (2,) * (seed % 2), fixed_margins=seed > 2)
    bounds = sb.bound(table, tr.Matrix(), tr.MaxError(random_cap(rng).q), method="closed_form")
    check_witnesses(bounds)


def test_a_closed_form_is_refused_where_none_is_sharp():
    with pytest.raises(sb.InputError, match=r"none is known.*Shape\(\).*method='auto'"):
        sb.bound(TERCILES, tr.Matrix(), [tr.MaxError(0.2), tr.Shape()], method="closed_form")


@pytest.mark.parametrize("fixed_margins", [True, False])
def test_the_compact_model_matches_the_one_with_all_of_theta(fixed_margins):
    table = random_table(np.random.default_rng(0), (3, 3), (2,), fixed_margins=fixed_margins)
    cap, target = tr.UniformError(0.25, sides="true"), tr.Matrix(given={"a": 1})
    compact = sb.bound(table, target, cap)
    full = sb.bound(table, target, [cap, sb.Custom(lambda model: [model.theta >= 0])])
    assert_same(target, ends(full), ends(compact))


def test_the_probabilities_of_an_empty_class_obey_the_shape():
    counts = [[40, 30, 30], [0, 0, 0], [30, 30, 40]]
    table = tr.Table.from_counts(counts, fixed_margins=True)
    restrictions = [tr.MaxError(0.1), tr.Shape()]
    expected = Oracle(table, restrictions).bounds(tr.Matrix())
    assert_same(tr.Matrix(), ends(sb.bound(table, tr.Matrix(), restrictions)), expected)

    class EmptyRow(sb.Target):
        def expression(self, model):
            return model.matrix[1, 1] - model.matrix[1, 0]

    assert sb.bound(table, EmptyRow(), [tr.Shape()]).lower > -1e-9


def test_forbidden_flows_get_no_columns_whoever_forbids_them():
    """A corner gains only from its three neighbours, so with 20 classes its ends are plain."""
    counts = np.random.default_rng(0).integers(1, 9, (20, 20))
    table, far = tr.Table.from_counts(counts), np.ones((20, 20), dtype=bool)
    far[:2, :2] = False
    corner = sb.CustomTarget(lambda model: model.joint[0, 0])
    mine = sb.Custom(lambda model: [model.flows[0, np.flatnonzero(far)] <= 0])
    for restriction, columns in ((tr.MaxJump(1), 58**2 - 400), (mine, 400 * 399 - 396)):
        problem = sb.core.Problem.checked(table, corner, restriction, sb.core.Options())
        program = sb.core.Engine(table.family.model(problem))._assemble(problem)[1]
        assert program.columns == 2 * 400 + columns
    bounds = sb.bound(table, corner, tr.MaxJump(1))
    assert (bounds.lower, bounds.upper) == pytest.approx((0, counts[:2, :2].sum() / counts.sum()))
