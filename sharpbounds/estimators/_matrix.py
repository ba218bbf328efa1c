"""The labelled form in which every estimator returns its transition matrix."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base import Floats


def labelled_matrix(
    values: ArrayLike,
    origin_labels: Iterable[Hashable] | None = None,
    destination_labels: Iterable[Hashable] | None = None,
) -> pd.DataFrame:
    """A copy of `values` with origins as rows. Labels default to 1…K on each side."""
    cells = np.array(values, dtype=float)
    origins, destinations = cells.shape
    return pd.DataFrame(
        cells,
        index=class_axis("origin", origins, origin_labels),
        columns=class_axis("destination", destinations, destination_labels),
    )


def conditional(joint: Floats) -> Floats:
    """The transition matrix of a joint distribution, or of each in a stack."""
    return np.asarray(joint / joint.sum(axis=-1, keepdims=True))


def class_axis(name: str, size: int, labels: Iterable[Hashable] | None = None) -> pd.Index:
    """An axis of class labels."""
    listed = list(range(1, size + 1) if labels is None else labels)
    return pd.Index(listed, name=name, tupleize_cols=False)
