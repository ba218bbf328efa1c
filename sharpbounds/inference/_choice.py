"""Which method to trust for a problem. The coverage study in the manual is the evidence."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base import Floats, Note, phrase
from .._survey import Scheme
from ..core import Bounds, Data, Restriction, Router, listed, name_of
from ._chi_square import has_expression
from ._methods import Bootstrap, ChiSquare, Method, Projection

# Past this, the dense covariance makes each end take minutes.
_STATISTICS = 600
# A cell with no more people than this is tiny.
_TINY = 5
_TRIALS = 20


def default_method(parts: Sequence[Bounds]) -> Method:
    """One method that suits all of these plain bounds."""
    if not has_programs(parts):
        return Bootstrap()
    # Draws of a program with products stop at its relaxation. Such a solution keeps its points.
    is_hard = _kinked(parts) or any(p._solution.points or p._solution.closest for p in parts)
    if not is_hard and not any(map(_rests_on_tiny_cells, parts)):
        return Bootstrap()
    if all(map(_can_linearise, parts)):
        return ChiSquare()
    return safe_method(parts)


def safe_method(parts: Sequence[Bounds]) -> Method:
    """The method to use where `ChiSquare` cannot be."""
    return Projection() if _kinked(parts) else Bootstrap()


def resampling_caution(parts: Sequence[Bounds]) -> tuple[str, ...]:
    """What to tell a reader of an interval from draws."""
    kinked = _kinked(parts)
    if not kinked:
        return ()
    safer = f"{phrase('ChiSquare()')} and {phrase('Projection()')} do not." * has_programs(parts)
    fact = "Resampling can cover too rarely under {}."
    printed = fact.format("these restrictions")
    return (Note(fact.format(listed(kinked)), advice=safer, essential=True, printed=printed),)


def _kinked(parts: Sequence[Bounds]) -> list[Restriction]:
    """Where an end may be the tightest of many noisy limits, resampling understates its bias."""
    found = {name_of(r): r for part in parts for r in part.restrictions if not r.safe_to_resample}
    return list(found.values())


def has_programs(parts: Sequence[Bounds]) -> bool:
    return all(part.method != "published" for part in parts)


def _can_linearise(part: Bounds) -> bool:
    return (
        type(part.data).with_statistics is not Data.with_statistics
        and part.data.statistics.size <= _STATISTICS
        and has_expression(part._problem)
    )


def _rests_on_tiny_cells(part: Bounds) -> bool:
    """Whether a few more people in the tiny cells move an end half as much as resampling does."""
    data, rng = part.data, np.random.default_rng(0)
    if data.sample_sizes is None:
        return False
    sizes = data.sample_sizes[:, None]
    counts = data.statistics.reshape(len(sizes), -1) * sizes
    is_tiny = counts < _TINY + 0.5
    if not is_tiny.any():
        return False

    def topped_up() -> Data:
        more = counts + 4 * is_tiny * rng.integers(2, size=counts.shape)
        shares = more / more.sum(axis=1, keepdims=True)
        moved: Data = data.with_statistics(shares.reshape(data.statistics.shape))
        return moved

    def spread(datasets: list[Data]) -> Floats:
        ends = Router().draws(part._problem, datasets)[0]
        result: Floats = np.nan_to_num(ends, posinf=1e9, neginf=-1e9).std(axis=0)
        return result

    draw = data.resampler(Scheme()).draw
    own, usual = (
        spread([make() for _ in range(_TRIALS)]) for make in (topped_up, lambda: draw(rng))
    )
    return bool((own > usual / 2 + 1e-9)[~np.isnan(part._solution.valid)].any())
