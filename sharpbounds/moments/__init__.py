"""Any model that is convex in its unknowns, given some estimated numbers."""

from ._model import Model
from ._moments import Moments

__all__ = ["Model", "Moments"]
