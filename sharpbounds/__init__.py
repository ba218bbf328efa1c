"""Sharp bounds on economic mobility from misreported or binned data."""

from . import cef, datasets, estimators, extend, inference, moments, propositions, transition
from ._base import (
    DataWarning,
    InputError,
    MisfitWarning,
    RefutedError,
    SharpBoundsError,
    SolverError,
)
from ._survey import Replicates
from .core import (
    Bounds,
    BoundsFrame,
    Custom,
    CustomTarget,
    Ratio,
    Restriction,
    Target,
    bound,
    difference,
    ratio,
)
from .files import read
from .inference import (
    Between,
    Bootstrap,
    ChiSquare,
    ConfidenceInterval,
    Projection,
    Split,
    Subsample,
    bound_many,
    breakdown,
    conf_int,
    sensitivity,
    specification_test,
    split,
)
from .proofs import Formula, derive
from .propositions import check_restriction, prove, verify

__version__ = "0.1.0"

__all__ = [
    "Between",
    "Bootstrap",
    "Bounds",
    "BoundsFrame",
    "ChiSquare",
    "ConfidenceInterval",
    "Custom",
    "CustomTarget",
    "DataWarning",
    "Formula",
    "InputError",
    "MisfitWarning",
    "Projection",
    "Ratio",
    "RefutedError",
    "Replicates",
    "Restriction",
    "SharpBoundsError",
    "SolverError",
    "Split",
    "Subsample",
    "Target",
    "bound",
    "bound_many",
    "breakdown",
    "cef",
    "check_restriction",
    "conf_int",
    "datasets",
    "derive",
    "difference",
    "estimators",
    "extend",
    "inference",
    "moments",
    "propositions",
    "prove",
    "ratio",
    "read",
    "sensitivity",
    "specification_test",
    "split",
    "transition",
    "verify",
]
