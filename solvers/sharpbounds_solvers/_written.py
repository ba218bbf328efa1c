"""Constraints as they were written in cvxpy: which are accepted, and whether a point meets them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ._program import Floats
from ._status import BadModel


def _beyond_exp_cone(_: Any, x: Floats, y: Floats, z: Floats) -> Any:
    from scipy.special import rel_entr

    return x + rel_entr(y, z)


def _beyond_power_cone(cone: Any, x: Floats, y: Floats, z: Floats) -> Any:
    return np.abs(z) - x**cone.alpha.value * y ** (1 - cone.alpha.value)


# Every class that is accepted, with how far its arguments' values lie outside it.
_MISS: dict[str, Callable[..., Any]] = {
    "Equality": lambda _, left, right: np.abs(left - right),
    "Inequality": lambda _, left, right: left - right,
    "Zero": lambda _, x: np.abs(x),
    "NonNeg": lambda _, x: -x,
    "NonPos": lambda _, x: x,
    "SOC": lambda cone, t, x: np.linalg.norm(x, axis=cone.axis if x.ndim > 1 else None) - t,
    "PSD": lambda _, x: -np.linalg.eigvalsh(x + np.swapaxes(x, -1, -2))[..., 0],
    "ExpCone": _beyond_exp_cone,
    "PowCone3D": _beyond_power_cone,
}
_ATTRIBUTES = {"nonneg", "nonpos", "pos", "neg", "bounds"}
_ATTRIBUTES |= {"symmetric", "diag", "PSD", "NSD", "sparsity"}


def kind_of(item: Any) -> str:
    """The name of one of cvxpy's own classes. A subclass may mean anything, so it matches none."""
    kind = type(item)
    return kind.__name__ if kind.__module__.startswith("cvxpy.") else f"a user's {kind.__name__}"


def require_known(name: str, constraint: Any) -> None:
    """Refuse a constraint that would not reach the solver as it was written."""
    import cvxpy as cp

    if kind_of(constraint) not in _MISS:
        raise BadModel(
            f"{name} holds {kind_of(constraint)}, which cannot be imposed exactly. "
            "Use <=, >=, ==, >>, SOC, ExpCone or PowCone3D. For a choice among cases, bound each."
        )
    for part in _parts(constraint):
        if isinstance(part, cp.Variable):
            for attribute, setting in part.attributes.items():
                if attribute not in _ATTRIBUTES and setting is not None and setting is not False:
                    raise BadModel(
                        f"{name} has a variable that is {attribute}, so no bound from it could be "
                        "proven. Use real numbers, and no integer variable: the set must be convex."
                    )
        elif part.is_complex():
            raise BadModel(f"{name} holds a complex number. Use real ones.")
        elif isinstance(part, cp.Parameter) and part.value is None:
            raise BadModel(f"{name} has a Parameter, {part.name()}, with no value. Set its value.")
        elif kind_of(part) == "DivExpression" and np.any(part.args[1].value == 0):
            raise BadModel(f"{name} divides by zero. Use finite numbers there.")
        elif getattr(part, "approx_error", 0) > 1e-12:
            raise BadModel(f"cvxpy would round an exponent in {name}. Pass it approx=False.")
        elif kind_of(part) in ("indicator", "PartialProblem", "SuppFuncAtom", "perspective"):
            raise BadModel(f"{name} holds {kind_of(part)}. Write out the constraints inside it.")
    if not constraint.is_dcp():
        raise BadModel(
            f"{name} holds a constraint that is not convex by cvxpy's rules, so no bound from it "
            "could be proven. Write it as convex <= concave, or affine == affine: multiply a ratio "
            "through by its denominator."
        )


def _parts(item: Any) -> Iterator[Any]:
    for part in item.args:
        yield part
        yield from _parts(part)


def value_of(expression: Any, variables: Mapping[int, Floats]) -> Any:
    """cvxpy's own arithmetic, leaving the variables' `value` alone: threads may share them."""
    if expression.args:
        return expression.numeric([value_of(part, variables) for part in expression.args])
    return variables[expression.id] if kind_of(expression) == "Variable" else expression.value


def dense_value(expression: Any, variables: Mapping[int, Floats]) -> Floats:
    with np.errstate(all="ignore"):
        value = value_of(expression, variables)
    return np.reshape(value.toarray() if hasattr(value, "toarray") else value, expression.shape)


def miss_of(constraint: Any, variables: Mapping[int, Floats]) -> Floats:
    """Positive where the constraint is broken. NaN or infinite outside an atom's domain."""
    sides = [dense_value(side, variables) for side in constraint.args]
    with np.errstate(all="ignore"):
        return np.asarray(_MISS[kind_of(constraint)](constraint, *sides), dtype=float)
