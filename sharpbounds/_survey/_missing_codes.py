"""Spotting a survey's missing-value codes among real values."""

from __future__ import annotations

import numpy as np

from .._base import Floats, keyword, phrase, show, warn

_NINES = [10.0**digits - 1 for digits in range(2, 13)]
# 9999998 and 9999997 are the usual "don't know" and "refused" beside 9999999.
_HIGH_CODES = frozenset(nines - less for nines in _NINES for less in (0, 1, 2, 3))
_LOW_CODES = frozenset(
    [-float(code) for code in range(1, 10)]
    + [-code for code in _HIGH_CODES]
    + [-nines / 9 * digit for nines in _NINES for digit in (6, 7, 8)]
)
# Real losses and top incomes can lie beyond these.
_INNER_CODES = (-99_999.0, -9999.0, -999.0, -99.0, -9.0, 999_999.0, 9_999_999.0, 99_999_999.0)


def warn_of_missing_codes(values: Floats, name: object) -> None:
    """Warn if a column seems to hold missing codes, such as -9 or 9999999."""
    codes = likely_missing_codes(values)
    if codes:
        counts = [(code, int(np.count_nonzero(values == code))) for code in codes]
        found = " and ".join(f"{code} ({n:,} row{'s' * (n > 1)})" for code, n in counts)
        warn(
            f"Column {show(name)} holds {found}, likely a code for a missing value. It was "
            f"kept as a number; to drop it, {phrase('read the file with')} "
            f"{keyword('missing', codes)}{phrase(' or set it to NaN')}."
        )


def likely_missing_codes(values: Floats) -> list[int]:
    """The conventional codes in `values` that lie apart from everything else."""
    if not values.size:
        return []
    high = _extreme_codes(values, _HIGH_CODES, sign=1)
    low = _extreme_codes(values, _LOW_CODES, sign=-1)
    rest = values
    if high or low:
        rest = values[(values > max(low, default=-np.inf)) & (values < min(high, default=np.inf))]
    if not rest.size:
        return []
    smallest, largest = np.fmin.reduce(rest, axis=None), np.fmax.reduce(rest, axis=None)
    high = [code for code in high if _is_past_the_tail(code, rest, largest)]
    # Growth rates, logs and scales from -3 to 3 take negative values in earnest.
    if smallest < 0:
        low = [code for code in low if code < min(3 * smallest, -8)]
    elif low and (min(low) > -7 or len(low) > 6) and largest < 20 * -min(low):
        low = []
    inner = [
        code
        for code in _INNER_CODES
        if largest >= 1000 and smallest <= code < largest and _is_spike(code, rest)
    ]
    return sorted(int(code) for code in low + inner + high)


def _is_past_the_tail(code: float, rest: Floats, largest: float) -> bool:
    """Top-codes, ranks and ages run up to their last value; a code leaves a gap below it."""
    if code > 9e6:
        return bool(np.count_nonzero(rest > code / 2) <= 0.01 * rest.size)
    return code > (2 if code > 9000 else 3) * largest


def _is_spike(code: float, values: Floats) -> bool:
    count = np.count_nonzero(values == code)
    if count < 3:
        return False
    reach = max(2, abs(code) / 1000)
    near = np.count_nonzero((values >= code - reach) & (values <= code + reach))
    return bool(count > 0.6 * near)


def _extreme_codes(values: Floats, codes: frozenset[float], sign: int) -> list[float]:
    """The run of `codes` at the top (`sign` 1) or the bottom (-1) of `values`."""
    extreme, inside = (np.fmax, np.less) if sign > 0 else (np.fmin, np.greater)
    found: list[float] = []
    end = float(extreme.reduce(values, axis=None))
    while end in codes:
        found.append(end)
        end = float(extreme.reduce(values, axis=None, where=inside(values, end), initial=np.nan))
    return found
