"""Mobility when both generations' incomes are measured with error.

The model is that of Callaway, Li and Murtazashvili (2024), "Distributional Effects with Two-Sided
Measurement Error: An Application to Intergenerational Income Mobility". Equation numbers are
theirs.
"""

from .._interval import Interval
from ._bootstrap import Bootstrap, bootstrap
from ._fit import fit
from ._life_cycle import LifeCycle
from ._result import Fit, Pair

__all__ = ["Bootstrap", "Fit", "Interval", "LifeCycle", "Pair", "bootstrap", "fit"]
