"""An assumption on those who did not answer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._base import rounded
from ..extend import InputError, check, keyword
from ._error_restrictions import TableRestriction
from ._model import Model
from .data import Table


@dataclass(frozen=True, repr=False)
class MaxSelection(TableRestriction):
    """Nonrespondents' shares of the reported cells are each within `d` of the respondents'.

    Both are given what is known of the nonrespondents: their group, and their class in any period
    in which they answered. `d=0` is missing at random, and `d=1` says nothing.
    """

    d: float
    tunable_field = "d"
    safe_to_resample = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "d", check.proportion("d", self.d))

    def constraints(self, model: Model) -> list[Any]:
        d = model.setting(self, "d")
        return [model.selection <= d, -model.selection <= d]

    def check_data(self, table: Table) -> None:
        if table.missing != "bound":
            raise InputError(
                f"{self!r} restricts nonrespondents, and this table keeps none.",
                f"Pass {keyword('missing', 'bound')} with rows or, with counts, "
                f"{keyword('no_destination')} and the like.",
            )

    def in_words(self, data: Table) -> str:
        if not self.d:
            return "nonresponse at random"
        return f"nonrespondents within {rounded(100 * self.d)} points of respondents"
