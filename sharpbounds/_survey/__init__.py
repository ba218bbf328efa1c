"""Frames, weights, clusters and resampling: how a sample becomes numbers, and varies."""

from ._design import (
    Design,
    Resampler,
    Scheme,
    complete_rows,
    count_resampler,
    dropped_note,
    sample_size,
)
from ._frames import as_frame, column, name_key, numeric_column, weight_column
from ._levels import Levels, names
from ._missing_codes import likely_missing_codes, warn_of_missing_codes

__all__ = [
    "Design",
    "Levels",
    "Resampler",
    "Scheme",
    "as_frame",
    "column",
    "complete_rows",
    "count_resampler",
    "dropped_note",
    "likely_missing_codes",
    "name_key",
    "names",
    "numeric_column",
    "sample_size",
    "warn_of_missing_codes",
    "weight_column",
]
