"""The public door to the engine: what a new kind of data, model or family is made of.

The built-in families come in by the same door.
"""

from sharpbounds_solvers import Affine, Program, differences, sums

from ._base import InputError, Note, check, keyword
from ._survey import (
    Design,
    Levels,
    Replicates,
    Resampler,
    Scheme,
    as_frame,
    complete_rows,
    count_resampler,
)
from .core import (
    Data,
    EitherSide,
    Family,
    Fit,
    Form,
    Formulation,
    Model,
    Options,
    Problem,
    Ratio,
    Region,
    Restriction,
    Solution,
    Target,
    Variables,
    View,
    listed,
    name_of,
)

__all__ = [
    "Affine",
    "Data",
    "Design",
    "EitherSide",
    "Family",
    "Fit",
    "Form",
    "Formulation",
    "InputError",
    "Levels",
    "Model",
    "Note",
    "Options",
    "Problem",
    "Program",
    "Ratio",
    "Region",
    "Replicates",
    "Resampler",
    "Restriction",
    "Scheme",
    "Solution",
    "Target",
    "Variables",
    "View",
    "as_frame",
    "check",
    "complete_rows",
    "count_resampler",
    "differences",
    "keyword",
    "listed",
    "name_of",
    "sums",
]
