"""Confidence intervals and sensitivity analysis."""

from ._breakdown import breakdown
from ._choice import default_method as default_method
from ._conf_int import conf_int
from ._interval import ConfidenceInterval
from ._methods import Bootstrap, ChiSquare, Projection, Subsample
from ._sensitivity import parameter_words as parameter_words
from ._sensitivity import sensitivity
from ._specification import SpecificationTest, specification_test
from .many import Between, Split, bound_many, split
from .many import naming as naming

__all__ = [
    "Between",
    "Bootstrap",
    "ChiSquare",
    "ConfidenceInterval",
    "Projection",
    "SpecificationTest",
    "Split",
    "Subsample",
    "bound_many",
    "breakdown",
    "conf_int",
    "sensitivity",
    "specification_test",
    "split",
]
