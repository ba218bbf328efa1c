"""A user's statistic of a fit, checked."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np

from ..._base import DataWarning, Floats, InputError, keyword, show, suggest

_NAMED: dict[str, Callable[[Any], Any]] = {
    **{name: methodcaller(name) for name in ("spearman", "transition_matrix", "upward_mobility")},
    **{name: attrgetter(name) for name in ("copula_parameter", "error_sd", "reliability")},
}


class Statistic:
    """A function of a fit, and its `value` in the original fit."""

    def __init__(self, statistic: Any, fit: Any) -> None:
        if isinstance(statistic, str) and statistic in _NAMED:
            statistic = _NAMED[statistic]
        if not callable(statistic):
            raise InputError(
                keyword("statistic", statistic) + " is not a function, nor the name of one.",
                "Pass a function of a fit, such as lambda fit: fit.spearman(), or a name. "
                + suggest(statistic, _NAMED),
            )
        if getattr(statistic, "__self__", None) is fit:
            raise InputError(
                keyword("statistic") + f"fit.{statistic.__name__} is tied to this one fit.",
                f"Pass lambda fit: fit.{statistic.__name__}().",
            )
        self._function, self.value = statistic, statistic(fit)
        self.numbers = self._checked(self.value)

    def of(self, other: Any) -> Floats:
        """The numbers in another fit."""
        with warnings.catch_warnings():
            # The original fit has just given these, once.
            warnings.simplefilter("ignore", DataWarning)
            return self._checked(self._function(other))

    def _checked(self, value: Any) -> Floats:
        try:
            stacked = np.array([self.value, value], dtype=float)
        except (TypeError, ValueError):
            stacked = np.array(np.nan)
        if not np.isfinite(stacked).all():
            raise InputError(
                f"The statistic returned {show(value)}.",
                "It must return finite numbers, of one shape for every fit.",
            )
        return np.asarray(stacked[1])
