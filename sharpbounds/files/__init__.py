"""Reading users' data files."""

from ._read import read
from ._totals import TOTAL as TOTAL

__all__ = ["read"]
