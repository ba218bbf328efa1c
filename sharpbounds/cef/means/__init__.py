"""Bounds from the mean in each bin."""

from ._closed_forms import closed_form as closed_form
from ._gradient import monotone_gradient as monotone_gradient
from ._model import Model as Model
from ._tails import with_unbounded_ends as with_unbounded_ends
