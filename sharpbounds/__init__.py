"""Sharp bounds on economic mobility from misreported or binned data."""

from . import cef, datasets, estimators, inference, propositions, transition
from .core._bound import bound
from .core._bounds import Bounds
from .core._changes import difference, ratio
from .core._errors import (
    DataWarning,
    InputError,
    MisfitWarning,
    RefutedError,
    SharpBoundsError,
    SolverError,
)
from .core._listing import BoundsFrame
from .core._many import bound_many
from .core._restriction import Custom, Restriction
from .core._target import Ratio, Target
from .files import read
from .inference import (
    Bootstrap,
    ConfidenceInterval,
    Projection,
    Subsample,
    breakdown,
    conf_int,
    sensitivity,
)
from .propositions import check_restriction, verify

__version__ = "0.1.0"

__all__ = [
    "Bootstrap",
    "Bounds",
    "BoundsFrame",
    "ConfidenceInterval",
    "Custom",
    "DataWarning",
    "InputError",
    "MisfitWarning",
    "Projection",
    "Ratio",
    "RefutedError",
    "Restriction",
    "SharpBoundsError",
    "SolverError",
    "Subsample",
    "Target",
    "bound",
    "bound_many",
    "breakdown",
    "cef",
    "check_restriction",
    "conf_int",
    "datasets",
    "difference",
    "estimators",
    "inference",
    "propositions",
    "ratio",
    "read",
    "sensitivity",
    "transition",
    "verify",
]
