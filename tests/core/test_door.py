"""A user's restriction, target or family gets what a built-in one gets."""

import ast
import inspect
import sys
import types
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import sharpbounds as sb
import sharpbounds_solvers
from sharpbounds import cef, extend
from sharpbounds import transition as tr

AGES = tr.Table.from_counts(
    [[(140, 45), (40, 85)], [(65, 35), (25, 105)]], groups={"age": [30, 50]}
)
YOUNG = tr.Cell(1, 1, given={"age": 30})
TERCILES = tr.Table.from_counts(
    [[(140, 45, 15), (40, 85, 35), (10, 25, 55)], [(65, 35, 15), (25, 105, 50), (15, 50, 190)]],
    fixed_margins=True,
    groups=["age"],
)
DROPOUTS = tr.Table.from_counts([(70, 60), (45, 325)], no_destination=[30, 50])
QUESTIONS = [
    "Matrix(), [MaxError(0.2), Shape()]",
    "Cell(1, 2), [MaxError(0.2), IndependentError(), LevelSet('age')]",
    "ExitTime(2), [UniformError(0.1), IndependentError(), MonotoneIV('age')]",
    "UpwardMobility(), [MaxError(0.1), IndependentError(strict=True), MaxJump(1)]",
    "DownwardMobility(), [MaxError(0.1), OneWayError('up')]",
    "Cell(2, 2), [MaxError(0, period='origin'), MaxError(0.1, period='destination')]",
    "Cell(1, 1), [ReportRates([[0.9, 0, 0], [0, 0.8, 0], [0, 0, 0.9]]), Shape(across=True)]",
    "Cell(1, 1), [MaxError(0.1), MaxSelection(0.1)]",
    "Cell(1, 1), [MaxError(0.02), MaxSelection(0), IndependentPeriods(same=True)]",
    "Shorrocks(), [UniformError(0.2)]",
    "Bartholomew(given={'age': 1}), [MaxError(0.1)]",
    "Linear([[1, 0, 0], [0, 2, 0], [0, 0, 3]]), [MaxError(0.1)]",
]


def ends(result):
    return np.array([result.lower, result.upper])


@pytest.fixture(scope="module")
def copies():
    """The source of every restriction and target for tables, run as a user's module."""
    parts = [
        part
        for part in map(vars(tr).get, tr.__all__)
        if inspect.isclass(part) and issubclass(part, sb.Restriction | sb.Target)
    ]
    files = sorted({inspect.getmodule(part) for part in parts}, key=lambda module: module.__name__)
    mine = sys.modules["my_assumptions"] = types.ModuleType("my_assumptions")
    for module in files:
        tree = ast.parse(inspect.getsource(module))
        private = [n for n in ast.walk(tree) if isinstance(n, ast.Attribute) and n.attr[0] == "_"]
        assert {ast.unparse(n.value) for n in private} <= {"self", "super()", "object"}
        imported = {k: v for k, v in vars(module).items() if not k.startswith("__")}
        vars(mine).update(imported | vars(mine))
        tree.body = [n for n in tree.body if not (isinstance(n, ast.ImportFrom) and n.level)]
        exec(compile(tree, "my_assumptions", "exec"), vars(mine))
    assert all(getattr(mine, part.__name__).__module__ == "my_assumptions" for part in parts)
    yield mine
    del sys.modules["my_assumptions"]


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_copy_of_a_built_in_gets_the_same_answers_from_as_few_compiles(
    copies, question, monkeypatch
):
    compiles, original, found = [], sharpbounds_solvers.compile_constraints, []
    monkeypatch.setattr(
        sharpbounds_solvers, "compile_constraints", lambda *a: compiles.append(1) or original(*a)
    )
    for module in (tr, copies):
        compiles.clear()
        table = DROPOUTS if "MaxSelection" in question else TERCILES
        bounds = sb.bound(table, *eval(question, dict(vars(module))), method="solver")
        interval = sb.conf_int(bounds, method=sb.Bootstrap(5), rng=0)
        default = sb.inference.default_method([bounds])
        found.append((ends(bounds), ends(interval), (len(compiles), default)))
    (bounds, interval, route), copied = found
    assert copied[0] == approx(bounds) and copied[1] == approx(interval) and copied[2] == route


@pytest.mark.parametrize("target", [YOUNG, tr.Cell(1, 1)])
def test_one_cap_written_three_ways_has_one_projection(target):
    caps = [
        [tr.MaxError(0.1), tr.IndependentError()],
        sb.Custom(lambda m: [cp.trace(g.theta) >= 0.9 for g in m.groups.values()]),
        sb.Custom(lambda m: [g.theta.sum() - cp.trace(g.theta) <= 0.1 for g in m.groups.values()]),
    ]
    first, *others = (
        ends(sb.conf_int(sb.bound(AGES, target, cap), method=sb.Projection(200), rng=0))
        for cap in caps
    )
    assert others == [approx(first, abs=1e-7)] * 2


def test_members_are_distributions_under_a_projection_too():
    def totals(model):
        parts = [model, *model.groups.values()]
        return cp.hstack([getattr(p, name).sum() for p in parts for name in ("theta", "joint")])

    bounds = sb.bound(AGES, sb.CustomTarget(totals), tr.MaxError(0.1))
    assert ends(sb.conf_int(bounds, method=sb.Projection(200), rng=0)) == approx(1)


def test_a_cap_on_the_capped_populations_is_split():
    # Each end moves 5% of the group's 310 people within its first row of 185.
    mine = sb.Custom(lambda model: [cp.trace(part.theta) >= 0.95 for part in model.capped])
    split = sb.bound(AGES, YOUNG, [mine, tr.IndependentError()])
    assert ends(split) == approx((140 + np.array([-15.5, 15.5])) / 185) and not split.notes
    whole = sb.Custom(lambda model: [cp.trace(model.theta) >= 0.95])
    unsplit = sb.bound(AGES, YOUNG, [whole, tr.IndependentError()])
    assert ends(unsplit) == approx((140 + np.array([-27, 27])) / 185)
    assert "no error cap" in unsplit.notes[0]


def test_an_unseen_restriction_is_not_bootstrapped_by_default():
    @dataclass(frozen=True)
    class Looser(tr.MaxError):
        def constraints(self, model):
            return tr.MaxError(2 * self.q).constraints(model)

    class Renamed(tr.MaxError):
        name = "my cap"

    def method(restriction):
        return sb.conf_int(sb.bound(AGES, tr.Cell(1, 1), restriction), rng=0).method

    assert not isinstance(method(Looser(0.05)), sb.Bootstrap)
    assert Renamed.safe_to_resample and Renamed.is_error_cap
    assert not (Looser.safe_to_resample or Looser.is_error_cap or Looser.tunable_field)
    path = sb.sensitivity(AGES, tr.Cell(1, 1), Looser, [0.01, 0.02])
    assert path["upper"].tolist() == approx((205 + 540 * np.array([0.02, 0.04])) / 285)


def test_a_tunable_field_that_is_read_as_a_number_is_compiled_again():
    @dataclass(frozen=True)
    class Careless(sb.Restriction):
        q: float
        tunable_field = "q"

        def constraints(self, model):
            return [model.misreported_from.sum() <= self.q]

    path = sb.sensitivity(AGES, tr.Cell(1, 1), Careless, [0.02, 0.04])
    assert path["upper"].tolist() == approx((205 + 540 * np.array([0.02, 0.04])) / 285)


def test_every_family_has_named_unknowns():
    def floor(member):
        return sb.Custom(lambda model: [member(model) >= model.unknown("floor")])

    highest = sb.CustomTarget(lambda model: model.unknown("floor"))
    table = sb.bound(AGES, highest, [tr.MaxError(0), floor(lambda model: model.joint)])
    assert table.upper == approx(65 / 540) == table.witness("upper")["floor"]
    assert table.witness("upper")["theta"].to_numpy().sum() == approx(1)
    bins = sb.bound(cef.Bins([0, 50, 100], [30, 60]), highest, floor(lambda model: model.values))
    assert bins.upper == approx(30)


def test_shape_within_the_only_group_is_shape():
    table = tr.Table.from_counts([[6, 4], [10, 80]])
    bounds = sb.bound(table, tr.Shorrocks(), [tr.MaxError(0.15), tr.Shape(within_groups=True)])
    assert ends(bounds) == approx([0, 0.7717], abs=1e-3)


class Dropouts(extend.Model):
    def constraints(self):
        return [self.unknown("mean") >= self.statistics[0], self.unknown("mean") <= 1]


class Surveys(extend.Family):
    def model(self, problem, region=None):
        return Dropouts(problem, region)


@dataclass(frozen=True)
class Share(extend.Data):
    value: float
    family = Surveys()

    @property
    def statistics(self):
        return np.array([self.value])


def test_a_family_is_told_what_it_lacks():
    mean = sb.CustomTarget(lambda model: model.unknown("mean"))
    bounds = sb.bound(Share(0.3), mean)
    assert ends(bounds) == approx([0.3, 1])
    with pytest.raises(sb.InputError, match=r"Share\.covariance, which Share lacks"):
        sb.conf_int(bounds, method=sb.Projection())
    verdict = sb.verify(
        lambda *_: (0, 1), lambda rng: (Share(rng.random()), mean, []), trials=4, rng=0
    )
    assert verdict.status == "wider" and "statistics" in repr(verdict)


def test_errors_carry_their_facts():
    with pytest.raises(sb.InputError) as caught:
        tr.MaxError(20)
    error = caught.value
    assert (error.argument, error.value, error.fix) == ("q", 20, "For 20%, pass 0.2.")
    with pytest.raises(sb.InputError, match="digits=-1"):
        sb.report.to_text(sb.bound(AGES, YOUNG).to_frame(), keys=(), title="", digits=-1)
