"""The quick route, for a plain target under constant limits.

Splines attain one pair of ends, and the prices of the same solves give the valid pair.
"""

from ._search import cells_within_tolerance as cells_within_tolerance
from ._search import is_priced as is_priced
from ._search import priced as priced
from ._together import together as together
