"""Bounds when both ranks come in bins."""

from . import _closed_forms as joint_closed_forms  # noqa: F401
from . import _search as joint  # noqa: F401
from ._model import JointModel as JointModel
