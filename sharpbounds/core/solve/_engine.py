"""A problem, compiled once and then solved for any data and settings that fit it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import sharpbounds_solvers as solvers
from sharpbounds_solvers import Affine, Extremes, Failure, Infeasible, Objectives, Program

from ..._base import Floats, InputError, limits, phrase
from ..model import (
    SHARP_GAP,
    STATISTICS,
    Formulation,
    Model,
    Problem,
    Restriction,
    Solution,
    constraints_of,
    outputs_of,
)
from ._two_stages import two_stages, two_stages_of_draws


@dataclass(frozen=True, eq=False)
class Run:
    """A solution, and how to turn one of its points into a witness."""

    solution: Solution
    witness: Any


class Engine:
    """Holds the compiled constraints and a live solver. It belongs to one thread."""

    def __init__(self, model: Model, tick: Callable[[int], object] = int) -> None:
        self.model, self._problem = model, model.problem
        products = len(model._products)
        with solvers.CVXPY_LOCK:
            try:
                self._compile()
            except Exception:
                if STATISTICS not in model._variables:
                    raise
                # As variables the statistics cannot multiply an unknown, but as numbers they can.
                del model._variables[STATISTICS], model._products[products:]
                model._statistics_are_numbers = True
                self._compile()
        settings = dataclasses.replace(self._problem.options.settings(), tick=tick)
        self._session = solvers.Session(settings)

    @property
    def size(self) -> int:
        """The number of ends that one solve finds."""
        return 2 * self._outputs.size

    def accepts(self, problem: Problem, *, is_draw: bool = False) -> bool:
        """Whether `problem` differs only in ways that need no new compile."""
        own = self._problem
        return (
            problem.target is own.target
            and problem.options == own.options
            # A cvxpy Parameter may have been given another value since the compile.
            and (is_draw or problem is own or not self._compiled.has_parameters)
            and _pattern(problem.restrictions) == _pattern(own.restrictions)
            and all(self._is_compiled(*pair) for pair in enumerate(problem.restrictions))
            and (problem.data is own.data or not self.model._reads_data)
            and self.model.accepts(problem, is_draw=is_draw)
        )

    def solve(
        self,
        problem: Problem,
        *,
        entry: int | None = None,
        keep_points: bool = False,
        outer: bool = False,
        loosen: bool = False,
    ) -> Run:
        """Bound every entry, or one.

        `outer` stops at the relaxation of a program with products. `loosen` first relaxes the
        restrictions by the least amount that makes them feasible.
        """
        self._session.settings.notes.clear()
        formulation, program, outputs = self._assemble(problem, is_strict=not loosen)
        if entry is not None:
            outputs = [output[self._outputs.rows_of(entry)] for output in outputs]
        below = outputs[1] if len(outputs) > 1 else None
        objectives = Objectives(outputs[0], below, *problem.expression_range())
        limits.at_most(
            limits.WORK,
            len(objectives) * program.columns,
            f"The target's {len(objectives):,} entries times the program's "
            f"{program.columns:,} variables make {{}}",
            "Ask for fewer entries, or use fewer classes, groups or grid points.",
        )
        misfit, fitted, slow = 0.0, None, program.products is not None
        if loosen:
            program = solvers.least_relaxed(solvers.mccormick(program), self._session.settings)
        if formulation.fit is not None:
            found, misfit, fitted = two_stages(
                self._session,
                program,
                formulation.fit,
                lambda p: self._convex(p, objectives, keep_points),
            )
        elif program.products is None or outer:
            found = self._convex(self._relaxed(program), objectives, keep_points)
        else:
            found = solvers.global_extremes(
                self._session, program, objectives, problem.target.search_gap
            )
        if not outer:
            program.check(list(found.points.values()))
        found = _cleaned(self._outputs.merged(found), objectives)
        solution = Solution(
            problem.target.transform_ends(found.valid),
            problem.target.transform_ends(found.attained),
            "solver",
            self._outputs.shape,
            misfit,
            fitted,
            formulation.notes + tuple(sorted(self._session.settings.notes)),
            found.points if keep_points or slow else {},
        )
        return Run(solution, formulation.witness)

    def witness_of(self, problem: Problem, point: Floats) -> Any:
        witness: Any = self._assemble(problem)[0].witness
        return witness(point)

    def is_feasible(self, problem: Problem) -> bool:
        """False only if that is proven. Data that can be refitted never conflict."""
        program = self._assemble(problem)[1]
        try:
            self._minimum(program, Affine.constant(0, program.columns))
        except Infeasible:
            return False
        return True

    def smallest_rate(self, problem: Problem, *, outer: bool = False) -> float | None:
        """The least rate that fits, once every error cap below it is raised to it."""
        caps = problem.error_caps()
        if any(("setting", i) not in self.model._variables for i in caps):
            return None
        rates = sorted(set(caps.values()))
        for low, high in zip(rates, [*rates[1:], 1.0], strict=False):
            free = [i for i, rate in caps.items() if rate <= low]
            _, program, (rate,) = self._assemble(problem, free, (low, high))
            try:
                least = self._minimum(self._relaxed(program) if outer else program, rate)
            except Infeasible:
                continue
            return None if np.isnan(least) else min(max(least, low), high)
        return None

    def sweep(self, problem: Problem, draws: Sequence[Any]) -> tuple[Floats, int] | None:
        """The ends of draws that change only the fitted rows, and how many had a misfit.

        Any other draw is NaN. None means that this route does not apply at all.
        """
        each = {i: self.model.fit_rows(problem.data, data) for i, data in enumerate(draws)}
        usable = {i: version for i, version in each.items() if version is not None}
        if not usable or self._session.settings.solver != "highs":
            return None
        formulation, program, outputs = self._assemble(problem)
        fit, plain = formulation.fit, len(outputs) == 1 and not self._outputs.either_side
        if not plain or program.cones or fit is None or fit.slack:
            return None
        matrices, values, weights = zip(*usable.values(), strict=True)
        rows = np.array(matrices[:1] if all(m is matrices[0] for m in matrices) else matrices)
        rows = np.pad(rows, [(0, 0), (0, 0), (0, program.columns - rows.shape[2])])
        versions = solvers.Versions(rows, np.array(values))
        ends = np.full((len(draws), 2, len(outputs[0])), np.nan)
        ends[list(usable)], misfits = two_stages_of_draws(
            program, versions, np.array(weights), outputs[0], self._session.settings
        )
        # Rounding may cross the ends of a single point.
        ends.sort(axis=1)
        return problem.target.transform_ends(np.clip(ends, *problem.expression_range())), misfits

    def _compile(self) -> None:
        model, problem = self.model, self._problem
        # The target comes first, so that a restriction can see what it reads.
        model._is_restricting = False
        self._outputs = outputs_of(problem.target, model)
        model._is_restricting = True
        constraints = [("", constraint) for constraint in model.constraints()]
        constraints += [
            pair for item in problem.restrictions for pair in constraints_of(item, model)
        ]
        constraints += [("", tie) for product in model._products for tie in product.ties]
        self._compiled = solvers.compile_constraints(
            constraints, self._outputs.expressions, model._variables
        )

    def _is_compiled(self, position: int, item: Restriction) -> bool:
        """Whether `item` is the restriction that was compiled there, but for its setting."""
        own = self._problem.restrictions[position]
        if item is own or type(item) is not type(own):
            return item is own
        if ("setting", position) in self.model._variables and item._setting() is not None:
            return item._set_to(0.0) == own._set_to(0.0)
        return item.defined_by_fields and item == own

    def _assemble(
        self,
        problem: Problem,
        free: Sequence[int] = (),
        between: tuple[float, float] = (0, 1),
        *,
        is_strict: bool = True,
    ) -> tuple[Formulation, Program, list[Affine]]:
        """The program. The settings `free` share one new variable, which is then the objective."""
        keys: Sequence[Any] = self._compiled.variables
        own = [key for key in keys if key[0] not in ("setting", "unknown", "_product")]
        self.model._never_positive = self._compiled.never_positive if is_strict else {}
        formulation = self.model.formulate(problem, own)
        if self.model.region is not None and not formulation.frees_data:
            raise InputError(
                f"{phrase('Projection()')} must treat the data as unknowns, and this model of a "
                f"{type(problem.data).__name__} reads them as numbers, or multiplies an unknown by "
                "them.",
                "Choose another method.",
            )
        for product in self.model._products:
            formulation = product.added_to(formulation)
        base = formulation.program.with_columns(*between) if free else formulation.program
        last = Affine.of_columns([base.columns - 1], base.columns)
        definitions = dict(formulation.definitions)
        for key in keys:
            if key[0] == "setting":
                value: Any = problem.restrictions[key[1]]._setting()
                definitions[key] = last if key[1] in free else Affine.constant(value, base.columns)
        program, outputs, unknowns = self._compiled.assemble(
            base, definitions, unit=formulation.unit
        )
        if formulation.tighten is not None:
            program = formulation.tighten(program, outputs)
        witness = partial(self._witness, formulation.witness, unknowns)
        outputs = [last] if free else self._outputs.spread(outputs)
        return dataclasses.replace(formulation, witness=witness), program, outputs

    def _witness(self, own: Callable[[Floats], Any] | None, unknowns: Any, point: Floats) -> Any:
        """The family's own witness or, if there are named unknowns, a mapping that holds it too."""
        named = {
            key[1]: values(point).reshape(self.model._variables[key].shape)[()]
            for key, values in unknowns.items()
            if not key[1].startswith("_")
        }
        if own is None:
            return named
        return (
            {self._problem.data.family.witness_name: own(point), **named} if named else own(point)
        )

    def _relaxed(self, program: Program) -> Program:
        if program.products is None:
            return program
        return solvers.mccormick(solvers.tightened(self._session, program, rounds=2))

    def _convex(self, program: Program, objectives: Objectives, keep_points: bool) -> Extremes:
        self._session.load(program)
        return solvers.extremes(self._session, objectives, keep_points=keep_points)

    def _minimum(self, program: Program, function: Affine) -> float:
        """NaN if a search stops before it has proven one."""
        objective = Objectives(function)
        if program.products is None:
            self._session.load(program)
            return float(self._session.minimise(function.widened(program.columns)).values[0])
        found = solvers.global_extremes(self._session, program, objective, 1e-6)
        valid, attained = found.valid[0, 0], found.attained[0, 0]
        return float(attained) if attained - valid < SHARP_GAP else np.nan


def _pattern(restrictions: tuple[Restriction, ...]) -> list[int]:
    """One object listed twice shares a setting, so the repeats must match."""
    identities = [id(item) for item in restrictions]
    return [identities.index(identity) for identity in identities]


def _cleaned(found: Extremes, objectives: Objectives) -> Extremes:
    """Ends inside their known range, and in order where rounding crossed a single point."""
    both = np.clip([found.valid, found.attained], objectives.floor, objectives.ceiling) + 0.0
    for limit in filter(np.isfinite, (objectives.floor, objectives.ceiling)):
        both[np.abs(both - limit) < 1e-15 * abs(limit)] = limit
    valid, attained = both
    crossed = valid[0] > valid[1]
    if crossed.any():
        size = np.abs(valid[:, crossed]).max() + abs(objectives.numerator.matrix).sum(axis=1).max()
        if (valid[0, crossed] - valid[1, crossed]).max() > 1e-6 * size:
            raise Failure("A lower end came out above its upper end.")
        valid[:, crossed], attained[:, crossed] = valid[::-1, crossed], attained[::-1, crossed]
    return Extremes(valid, attained, found.points)
