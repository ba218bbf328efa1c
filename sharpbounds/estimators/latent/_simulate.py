"""Father–son pairs drawn from the model that Bavaro and Tullio (2021) estimate."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._base import Ints, Seed, check

# Tables 3 and 4. Incomes are in thousands of dollars.
_FATHER_SHARES = (0.411, 0.462, 0.126)
_MATRIX = (
    (0.653, 0.240, 0.094, 0.013),
    (0.112, 0.605, 0.260, 0.023),
    (0.036, 0.324, 0.391, 0.250),
)
_INCOME_MEANS = {"father": (28.943, 56.767, 97.234), "son": (28.113, 57.851, 96.340, 223.637)}
_INCOME_SDS = {"father": (13.793, 18.138, 37.399), "son": (12.641, 17.603, 31.536, 83.381)}

# The paper only plots these. They are our choice, within 0.01 of the margins in its Table 1.
_SKILLS = ("low", "medium", "high")
_SKILL_PROBABILITIES = {
    "father": ((0.50, 0.44, 0.06), (0.23, 0.48, 0.29), (0.04, 0.18, 0.78)),
    "son": ((0.42, 0.48, 0.10), (0.17, 0.46, 0.37), (0.04, 0.16, 0.80), (0.03, 0.12, 0.85)),
}


def simulate(n: int = 1722, *, rng: Seed = None) -> pd.DataFrame:
    """Draw father–son pairs from Tables 3 and 4 of Bavaro and Tullio (2021).

    Class sizes, incomes and transitions are the paper's. It does not tabulate the odds of each
    occupation by class, so these are set to match its overall occupation shares.

    Args:
        n: The number of pairs; by default the paper's.
        rng: A seed or a NumPy Generator.

    Returns:
        Columns `father_income`, `father_occupation` and the true `father_class` (1 to 3), and
        the same three for the son (classes 1 to 4).
    """
    random = check.generator(rng)
    fathers = _draw(np.tile(_FATHER_SHARES, (check.whole_number("n", n, minimum=1), 1)), random)
    sons = _draw(np.array(_MATRIX)[fathers], random)
    columns: dict[str, object] = {}
    for who, classes in (("father", fathers), ("son", sons)):
        means, sds = np.array(_INCOME_MEANS[who]), np.array(_INCOME_SDS[who])
        skills = _draw(np.array(_SKILL_PROBABILITIES[who])[classes], random)
        columns[f"{who}_income"] = random.normal(means[classes], sds[classes])
        columns[f"{who}_occupation"] = pd.Categorical.from_codes(
            skills, pd.Index(_SKILLS), ordered=True
        )
        columns[f"{who}_class"] = classes + 1
    return pd.DataFrame(columns)


def _draw(odds: ArrayLike, random: np.random.Generator) -> Ints:
    """One category for each row of `odds`, which may carry a table's rounding."""
    cumulative = np.cumsum(odds, axis=1)
    position = random.random((len(cumulative), 1)) * cumulative[:, -1:]
    drawn: Ints = (position >= cumulative).sum(axis=1)
    return drawn
