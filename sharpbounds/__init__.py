"""Sharp bounds on economic mobility from misreported or binned data."""

import importlib.util
from typing import TYPE_CHECKING

if TYPE_CHECKING:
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

# Names are imported when first used. These packages are searched in turn, the lightest first.
_HOMES = ("_base", "_survey", "core", "inference", "files", "proofs", "propositions")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if (
            name.isidentifier()
            and name[:2] != "__"
            and importlib.util.find_spec(f"{__name__}.{name}")
        ):
            return importlib.import_module(f"{__name__}.{name}")
        for home in _HOMES if name in __all__ else ():
            if hasattr(package := __getattr__(home), name):
                return globals().setdefault(name, getattr(package, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
