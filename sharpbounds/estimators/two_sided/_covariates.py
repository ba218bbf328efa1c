"""Covariate columns as a numeric design, for the sample and for new values."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._base import Floats, InputError, keyword, show, suggest
from ..._survey import as_frame, column, name_key, numeric_column


class Coding:
    """How each covariate enters: as a number, or as dummies for all but its first level."""

    def __init__(self, frame: pd.DataFrame, names: list[Hashable]) -> None:
        self.levels = {name: _levels(frame, name) for name in names}
        self.terms: list[Hashable] = ["intercept"]
        for name, levels in self.levels.items():
            self.terms += [name] if levels is None else [f"{name}[{each}]" for each in levels[1:]]

    def design(self, frame: pd.DataFrame, argument: str) -> Floats:
        """One row for each term and one column for each row of `frame`."""
        rows: list[Floats] = [np.ones(len(frame))]
        for name, levels in self.levels.items():
            if name_key(name) not in map(name_key, frame.columns):
                raise InputError(
                    f"{argument} has no value for {show(name)}.", "Give every covariate."
                )
            values = column(frame, name, argument)
            if values.isna().any():
                raise InputError(f"{argument} has a missing value for {show(name)}.", "Fill it in.")
            if levels is None:
                rows.append(numeric_column(frame, name, argument))
                continue
            unknown = values[~values.isin(levels)]
            if len(unknown):
                raise InputError(
                    f"{argument} sets {show(name)} to {show(unknown.iloc[0])}, which is not in "
                    "the sample.",
                    suggest(unknown.iloc[0], levels),
                )
            rows += [np.asarray(values.isin([level]), dtype=float) for level in levels[1:]]
        return np.array(rows)

    def one_row(self, covariates: Any) -> Floats:
        """The design of one family, given as a mapping from each covariate to its value."""
        if not isinstance(covariates, Mapping | pd.Series) or any(
            np.ndim(value) for _, value in covariates.items()
        ):
            raise InputError(
                keyword("covariates", covariates) + " does not describe one family.",
                f"Pass a dict with one value for each of {show(list(self.levels))}.",
            )
        for name, _ in covariates.items():
            if name_key(name) not in map(name_key, self.levels):
                raise InputError(
                    f"covariates names {show(name)}, which is not in the model.",
                    suggest(name, self.levels),
                )
        return self.design(pd.DataFrame([dict(covariates)]), "covariates")

    def many_rows(self, population: Any) -> Floats:
        frame = as_frame(population, "population")
        if not len(frame):
            raise InputError(
                "population has no rows.", "Pass a frame with one row for each family."
            )
        return self.design(frame, "population")


def _levels(frame: pd.DataFrame, name: Hashable) -> tuple[Hashable, ...] | None:
    values = column(frame, name, "covariates")
    if isinstance(values.dtype, pd.CategoricalDtype):
        return tuple(values.cat.remove_unused_categories().cat.categories)
    if pd.api.types.infer_dtype(values) == "string":
        return tuple(sorted(values.unique()))
    return None
