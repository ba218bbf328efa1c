"""Many questions asked of many data sets, in one frame."""

from ._between import Between
from ._bound_many import bound_many
from ._intervals import ci_options
from ._split import Split, naming, split
from ._tabulate import Case, tabulate

__all__ = ["Between", "Case", "Split", "bound_many", "ci_options", "naming", "split", "tabulate"]
