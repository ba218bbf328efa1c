"""What a problem is made of: data, a model of its unknowns, restrictions and a target."""

from ._data import Data
from ._expressions import constraints_of, outputs_of
from ._family import SHARP_GAP, Family, Fit, Formulation, Model, Region, Solution
from ._naming import is_builtin, listed, name_of
from ._problem import Options, Problem, as_tuple
from ._restriction import Custom, Restriction
from ._target import EitherSide, Ratio, Target

__all__ = [
    "SHARP_GAP",
    "Custom",
    "Data",
    "EitherSide",
    "Family",
    "Fit",
    "Formulation",
    "Model",
    "Options",
    "Problem",
    "Ratio",
    "Region",
    "Restriction",
    "Solution",
    "Target",
    "as_tuple",
    "constraints_of",
    "is_builtin",
    "listed",
    "name_of",
    "outputs_of",
]
