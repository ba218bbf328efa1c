"""Checks on arguments. Each failure names the argument, its value and the fix."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._wording import keyword, suggest

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def one_of(argument: str, value: object, options: Iterable[object]) -> None:
    """Insist that `value` is among `options`."""
    known = list(options)
    value = value.item() if isinstance(value, np.generic) else value
    if not any(type(value) is type(option) and value == option for option in known):
        raise InputError(keyword(argument, value) + " is not recognised.", suggest(value, known))


def number(
    argument: str, value: object, *, minimum: float = -math.inf, finite: bool = True
) -> float:
    """`value` as a float that is at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        raise InputError(keyword(argument, value) + " is not a number.", "Pass a single number.")
    try:
        result = float(widened(value) if isinstance(value, np.floating) else value)
    except OverflowError:
        raise InputError(keyword(argument) + " is too large.", "Pass a smaller number.") from None
    if finite and math.isinf(result):
        raise InputError(keyword(argument, value) + " is not finite.", "Pass a finite number.")
    if result < minimum:
        raise InputError(keyword(argument, value) + " is too small.", f"Pass {minimum:g} or more.")
    return result


def whole_number(argument: str, value: object, *, minimum: int = 0) -> int:
    """`value` as an int that is at least `minimum`."""
    result = number(argument, value, minimum=minimum)
    if not result.is_integer():
        raise InputError(keyword(argument, value) + " is not a whole number.", "Pass an integer.")
    return int(result)


def proportion(argument: str, value: object) -> float:
    """`value` as a float in [0, 1]; a percentage is recognised and refused."""
    result = number(argument, value)
    if not 0 <= result <= 1:
        fix = f"For {result:g}%, pass {result / 100:g}." if 1 < result <= 100 else "Pass one there."
        raise InputError(keyword(argument, value) + " is not a proportion between 0 and 1.", fix)
    return result


def array(argument: str, value: Any, *, ndim: int | None = None, finite: bool = True) -> Floats:
    """`value` as a read-only array of floats with no NaN."""
    try:
        result = np.array(widened(value), dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(
            keyword(argument, value) + " is not an array of numbers.",
            "Pass numbers only, in rows of equal length.",
        ) from None
    if ndim is not None and result.ndim != ndim:
        wanted = "a flat list of numbers" if ndim == 1 else f"an array with {ndim} axes"
        raise InputError(
            keyword(argument, value) + f" has shape {result.shape}.", f"Pass {wanted}."
        )
    bad = ~np.isfinite(result) if finite else np.isnan(result)
    if bad.any():
        raise InputError(f"{argument} holds {_first(result, bad)}.", "Pass a finite number there.")
    result.setflags(write=False)
    return result


def widened(value: Any) -> Any:
    """Four-byte floats as the decimals that were typed: 1.3, and not 1.29999995."""
    narrow = np.asarray(value)
    if narrow.dtype not in (np.float16, np.float32):
        return value
    if narrow.dtype == np.float16 or narrow.size < 1000:
        return narrow.astype(str).astype(float)
    import pyarrow as pa  # several times as fast

    text = pa.array(narrow.ravel()).cast(pa.large_string())
    return np.array(text.cast(pa.float64())).reshape(narrow.shape)


def nonnegative(argument: str, value: Any, *, ndim: int | None = None) -> Floats:
    """`value` as an array of counts, shares or weights: none negative and not all zero."""
    result = array(argument, value, ndim=ndim)
    if (result < 0).any():
        raise InputError(
            f"{argument} holds a negative value, {_first(result, result < 0)}.",
            "Correct it to zero or more.",
        )
    if not result.any():
        raise InputError(keyword(argument, value) + " holds nothing but zeros.", "Pass some data.")
    return result


def increasing(argument: str, value: Any, *, finite: bool = True) -> Floats:
    """`value` as a strictly increasing vector."""
    result = array(argument, value, ndim=1, finite=finite)
    stalls = np.flatnonzero(result[1:] <= result[:-1])
    if stalls.size:
        at = stalls[0]
        raise InputError(
            keyword(argument, value)
            + f" is not strictly increasing: {result[at + 1]:g} follows {result[at]:g}.",
            "Sort the values and remove repeats.",
        )
    return result


def generator(rng: Seed) -> np.random.Generator:
    """The Generator behind an `rng` argument."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            keyword("rng", rng) + " is not a seed.",
            "Pass a non-negative integer or a NumPy Generator.",
        ) from None


def _first(values: Floats, bad: NDArray[np.bool_]) -> str:
    position = tuple(int(i) for i in np.argwhere(bad)[0])
    return f"{values[position]:g} at position {position[0] if len(position) == 1 else position}"
