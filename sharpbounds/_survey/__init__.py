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
from ._frames import as_frame, column, name_key, numeric_column, warn_if_one_column, weight_column
from ._levels import Levels, names
from ._missing_codes import likely_missing_codes, warn_of_missing_codes
from ._replicates import Replicates
from ._subgroups import combined_codes, members
from ._summaries import Totals, check_shares, check_table, sums_the_rest, unless_aggregated
from ._value_codes import also_by_code, codes_of, matched_by_code, remember_codes

__all__ = [
    "Design",
    "Levels",
    "Replicates",
    "Resampler",
    "Scheme",
    "Totals",
    "also_by_code",
    "as_frame",
    "check_shares",
    "check_table",
    "codes_of",
    "column",
    "combined_codes",
    "complete_rows",
    "count_resampler",
    "dropped_note",
    "likely_missing_codes",
    "matched_by_code",
    "members",
    "name_key",
    "names",
    "numeric_column",
    "remember_codes",
    "sample_size",
    "sums_the_rest",
    "unless_aggregated",
    "warn_if_one_column",
    "warn_of_missing_codes",
    "weight_column",
]
