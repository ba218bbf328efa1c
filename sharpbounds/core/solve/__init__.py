"""From a problem to its ends."""

from ._refutation import refutation
from ._router import Router

__all__ = ["Router", "refutation"]
