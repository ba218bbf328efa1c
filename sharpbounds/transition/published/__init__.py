"""The paper's procedure as printed, for replication."""

from ._printed import monotone, shaped
from ._procedure import published

__all__ = ["monotone", "published", "shaped"]
