"""The paper's procedure as printed, for replication."""

from ._printed import shaped
from ._procedure import published

__all__ = ["published", "shaped"]
