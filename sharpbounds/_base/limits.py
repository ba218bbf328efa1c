"""Sizes past which a request is refused at once, before anything is allocated."""

from __future__ import annotations

from ._errors import InputError

CLASSES = 200
GROUPS = 1_000
TABLE_CELLS = 2_000_000
BINS = 1_000
JOINT_BINS = 100
GRID = 20_000
VARIABLES = 1_000_000
# Entries of the target times variables of the program: a proxy for hours of solving.
WORK = 50_000_000
# Their covariance is dense, and so is a block of every program that uses it.
STATISTICS = 2_000
DRAWN_VALUES = 50_000_000


def at_most(limit: int, size: int, what: str, fix: str) -> None:
    """Refuse a `size` over `limit`. `what` is a phrase with a slot for the size."""
    if size > limit:
        raise InputError(f"{what.replace('{}', f'{size:,}')}, over the limit of {limit:,}.", fix)
