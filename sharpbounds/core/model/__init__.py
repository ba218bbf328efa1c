"""What a problem is made of: data, a model of its unknowns, restrictions and a target."""

from ._data import Data
from ._expressions import Outputs, constraints_of, outputs_of
from ._family import Family
from ._form import Form
from ._formulation import Fit, Formulation, Region
from ._model import STATISTICS, Model, View
from ._naming import Variables, listed, name_of, words_of
from ._problem import Options, Problem, as_tuple
from ._restriction import Custom, Restriction
from ._solution import SHARP_GAP, Solution
from ._target import CustomTarget, EitherSide, Ratio, Target

__all__ = [
    "SHARP_GAP",
    "STATISTICS",
    "Custom",
    "CustomTarget",
    "Data",
    "EitherSide",
    "Family",
    "Fit",
    "Form",
    "Formulation",
    "Model",
    "Options",
    "Outputs",
    "Problem",
    "Ratio",
    "Region",
    "Restriction",
    "Solution",
    "Target",
    "Variables",
    "View",
    "as_tuple",
    "constraints_of",
    "listed",
    "name_of",
    "outputs_of",
    "words_of",
]
