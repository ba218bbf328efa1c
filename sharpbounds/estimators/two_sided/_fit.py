"""The entry point."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from ..._base import Seed, check, warn
from ._copulas import FAMILIES
from ._estimate import estimate
from ._knots import place_knots
from ._life_cycle import LifeCycle
from ._result import Fit
from ._sample import covariate_names
from ._settings import Settings, count, error_sds, life_cycle


def fit(
    frame: Any,
    *,
    outcome: Hashable,
    treatment: Hashable,
    covariates: Sequence[Hashable],
    copula: str = "gaussian",
    components: int = 1,
    error_sd: float | tuple[float | None, float | None] | None = None,
    outcome_life_cycle: LifeCycle | None = None,
    treatment_life_cycle: LifeCycle | None = None,
    segments: int = 12,
    weights: Hashable | None = None,
    cluster: Hashable | None = None,
    rng: Seed = None,
) -> Fit:
    """Estimate the joint distribution of two variables that are both measured with error.

    Each true variable follows a linear quantile regression on the covariates, one copula ties
    their conditional ranks, and each is seen with an independent additive error. An error that
    the data do not call for is estimated as zero; `Fit.profile_interval` covers all they allow.

    Args:
        frame: One row for each family. Rows with a missing value are left out and counted.
        outcome: The column of the child's income, Y.
        treatment: The column of the parents' income, T.
        covariates: Columns measured without error. Text and categorical columns become dummies,
            and an intercept is added. The errors are identified only by a continuous covariate
            whose coefficient changes with the quantile.
        copula: `"gaussian"`, `"clayton"`, `"frank"` or `"gumbel"`.
        components: The number of normals in each error's mixture, from 1 to 5.
        error_sd: The errors' standard deviations, if known: one number for both, or
            `(outcome, treatment)` with None for one that is to be estimated. 0 switches the error
            off, which gives ordinary quantile regression.
        outcome_life_cycle: Rescales the outcome to a reference age first.
        treatment_life_cycle: Rescales the treatment to a reference age first.
        segments: The number of straight pieces in each quantile process, from 2 to 50.
        weights: A column of survey weights. Their scale does not matter.
        cluster: A column whose groups were sampled whole, such as families or villages.
        rng: A seed or Generator for the mixture's starting values. With one component the fit
            uses no random numbers.

    Returns:
        The fitted model, whose methods give the paper's parameters.

    Raises:
        InputError: For too few rows, a constant column, collinear covariates or a bad argument.

    Warns:
        DataWarning: If an error is weakly identified, seems to grow with the level, a
            variable has heaps or outliers, the copula parameter is at a limit or the optimiser
            did not converge.

    Examples:
        >>> import numpy as np
        >>> from sharpbounds.estimators import two_sided
        >>> rng = np.random.default_rng(0)
        >>> x, true = rng.random(500), rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 500)
        >>> child, parent = true.T * (1 + x) + rng.normal(0, 0.5, (2, 500))
        >>> seen = {"child": child, "parent": parent, "x": x}
        >>> columns = {"outcome": "child", "treatment": "parent", "covariates": ["x"]}
        >>> fit = two_sided.fit(seen, **columns, error_sd=0.5)
        >>> round(fit.copula_parameter, 1)
        0.5
    """
    check.one_of("copula", copula, FAMILIES)
    settings = Settings(
        outcome=outcome,
        treatment=treatment,
        covariates=covariate_names(covariates),
        copula=FAMILIES[copula],
        components=count("components", components, 1, 5),
        knots=place_knots(count("segments", segments, 2, 50)),
        error_sds=error_sds(error_sd),
        life_cycles=(
            life_cycle("outcome_life_cycle", outcome_life_cycle),
            life_cycle("treatment_life_cycle", treatment_life_cycle),
        ),
        weights=weights,
        cluster=cluster,
    )
    result = Fit(estimate(frame, settings, check.generator(rng)))
    warn(*result.warnings)
    return result
