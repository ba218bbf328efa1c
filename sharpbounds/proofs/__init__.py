"""Closed forms, derived and decided in exact arithmetic. SymPy is imported on first use."""

from ._decide import Flaw as Flaw
from ._decide import flaw_in as flaw_in
from ._derive import Restrictions as Restrictions
from ._derive import derive
from ._formula import Formula
from ._question import Question as Question

__all__ = ["Formula", "derive"]
