"""A fitted model, and the parameters of section 2 of the paper."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._base import Floats, InputError, Seed, check, keyword, warn
from ..._survey import dropped_note
from .._inference import tail_probability
from .._interval import Interval, shaped_like
from .._matrix import labelled_matrix
from .._output import Exhibit, checked_table
from ._display import exhibit, plot_curves, summary
from ._estimate import Estimates
from ._first_step import MarginFit
from ._joint import Joint
from ._points import Values, class_edges, points, ranks, tabulate
from ._profile_interval import Profiler
from ._statistic import Statistic

T = TypeVar("T")
Classes: TypeAlias = int | Sequence[float]

# Quantile classes differ in size by a row or two.
_EQUAL_SHARES = 0.005


class Pair(NamedTuple, Generic[T]):
    """One value for the outcome and one for the treatment."""

    outcome: T
    treatment: T


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`. Every method describes the true variables, free of error.

    Where a method takes values of the treatment or the outcome, numbers give a float, one list
    gives a Series, and two lists give a DataFrame with the treatment down the rows.
    """

    _estimates: Estimates
    _profilers: dict[Any, Profiler] = field(default_factory=dict, init=False)

    @property
    def n(self) -> int:
        """The number of rows used."""
        return len(self._estimates.sample.rows)

    @property
    def dropped(self) -> int:
        """The number of rows left out for a missing value or a weight of zero."""
        return self._estimates.sample.dropped

    n_dropped = dropped

    @property
    def copula(self) -> str:
        """The copula's family."""
        return self._estimates.sample.settings.copula.name

    @property
    def copula_parameter(self) -> float:
        """The parameter of the copula given the covariates, δ (ρ for the Gaussian)."""
        return self._estimates.copula_parameter

    @property
    def copula_loglik(self) -> float:
        """The log-likelihood gained over independence. The family with the most fits best."""
        return self._estimates.copula_loglik

    @property
    def error_sd(self) -> Pair[float]:
        """The standard deviation of each error."""
        return Pair(*(fit.error_sd for fit in self._estimates.margins))

    @property
    def error_sd_range(self) -> Pair[tuple[float, float]]:
        """The smallest and largest `error_sd` that fit each variable. A guide, not an interval."""
        return Pair(*(f.plausible_sds or (f.error_sd, f.error_sd) for f in self._estimates.margins))

    @property
    def reliability(self) -> Pair[float]:
        """The share of each variable's variance, given the covariates, that is not error."""
        return Pair(*(fit.reliability for fit in self._estimates.margins))

    @property
    def converged(self) -> bool:
        """Whether the optimiser converged for both variables."""
        return all(fit.converged for fit in self._estimates.margins)

    @property
    def weakly_identified(self) -> bool:
        """Whether the data say so little of an error's size that only an interval will do."""
        found = (fit.fitter.sizes for fit in self._estimates.margins)
        return any(sizes and (sizes.flat or not sizes.identified) for sizes in found)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know: the rows dropped, and the warnings that `fit` gave."""
        weighted = self._estimates.sample.settings.weights is not None
        reason = "missing values" + " or zero weights" * weighted
        return dropped_note(self.dropped, self.n, reason=reason) + self.warnings

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._estimates.concerns

    def profile_interval(
        self,
        statistic: str | Callable[[Fit], Any],
        level: float = 0.95,
        *,
        draws: int = 20,
        rng: Seed = 0,
    ) -> Interval:
        """A statistic's range over the errors that the data do not reject, with sampling error.

        Args:
            statistic: A function of a fit that returns numbers, such as
                `lambda fit: fit.transition_matrix(5)`. Or a name: `"spearman"`,
                `"transition_matrix"`, `"upward_mobility"`, `"copula_parameter"`, `"error_sd"`
                or `"reliability"`.
            level: The nominal coverage, and that of the test of each error's size.
            draws: The number of replicates behind the sampling error. The critical value allows
                for it, so more draws give slightly tighter ends that depend less on `rng`.
            rng: A seed or Generator for the replicates.

        Warns:
            DataWarning: If a refit did not converge.
        """
        if tail_probability(level) < 0.00005:
            raise InputError(
                keyword("level", level) + " lies beyond the sizes of error that were searched.",
                "Pass 0.999 or less.",
            )
        checked = Statistic(statistic, self)
        key = level, check.whole_number("draws", draws, minimum=2), rng
        repeatable = isinstance(rng, int)
        profiler = self._profilers.get(key) if repeatable else None
        profiler = profiler or Profiler(self._estimates, *key[:2], check.generator(rng))
        if repeatable:
            self._profilers[key] = profiler
        lower, upper = profiler.ends(lambda other: checked.of(Fit(other)))
        notes = () if profiler.converged else ("A refit did not converge, so the ends are rough.",)
        warn(*notes)
        own = checked.numbers.ravel()
        found = np.minimum(lower, own), np.maximum(upper, own)
        lower, upper = (shaped_like(checked.value, each) for each in found)
        return Interval(checked.value, None, lower, upper, level, None, "profile", notes)

    def coefficients(self, taus: ArrayLike, *, of: str = "outcome") -> pd.DataFrame:
        """The quantile regression coefficients β(τ): a row for each τ, the intercept first.

        Args:
            taus: Ranks between 0 and 1.
            of: `"outcome"` or `"treatment"`.
        """
        at, fit = np.atleast_1d(ranks("taus", taus)), self._margin(of)
        return pd.DataFrame(
            np.column_stack([np.interp(at, fit.fitter.knots, each) for each in fit.coefficients.T]),
            index=pd.Index(at, name="tau"),
            columns=pd.Index(self._estimates.sample.coding.terms, tupleize_cols=False),
        )

    def error_components(self, *, of: str = "outcome") -> pd.DataFrame:
        """The `weight`, `mean` and `sd` of each normal in an error, the heaviest first.

        Args:
            of: `"outcome"` or `"treatment"`.
        """
        error = self._margin(of).error
        rows = np.array([[1.0, 0, 0]]) if error is None else error.stacked()
        return pd.DataFrame(
            rows[np.argsort(-rows[:, 0])],
            index=pd.RangeIndex(1, len(rows) + 1, name="component"),
            columns=["weight", "mean", "sd"],
        )

    def transition_matrix(
        self, k: int | Sequence[float] = 4, *, destinations: int | Sequence[float] | None = None
    ) -> pd.DataFrame:
        """The chance of each outcome class (columns) given the treatment's (rows), equation (5).

        Args:
            k: A number of equal classes, or the ranks that divide them, such as `[0.2, 0.8]`.
            destinations: The outcome's classes, if they differ from the treatment's.
        """
        rows = class_edges("k", k)
        columns = rows if destinations is None else class_edges("destinations", destinations)
        return labelled_matrix(self._estimates.joint().transition_matrix(rows, columns))

    def spearman(self) -> float:
        """The rank–rank correlation in the whole population."""
        return self._estimates.joint().spearman()

    def upward_mobility(
        self, lower: float = 0.0, upper: float = 1.0, *, delta: float = 0.0
    ) -> float:
        """The chance that a child's rank exceeds the parents' by more than `delta`, θ_U.

        Args:
            lower: The lowest parental rank counted, s₁.
            upper: The highest parental rank counted, s₂.
            delta: The gain in rank to exceed, Δ, between −1 and 1.
        """
        lower, upper = check.proportion("lower", lower), check.proportion("upper", upper)
        if lower >= upper:
            raise InputError(
                keyword("lower", lower) + f" is not below {keyword('upper', upper)}.",
                "Pass a range of parental ranks, such as 0, 0.25 for the bottom quartile.",
            )
        if abs(check.number("delta", delta)) > 1:
            raise InputError(
                keyword("delta", delta) + " is not a change in rank.", "Pass one from −1 to 1."
            )
        return self._estimates.joint().upward_mobility(lower, upper, delta)

    def conditional_cdf(
        self, y: ArrayLike, treatment: ArrayLike, covariates: Mapping[Hashable, Any]
    ) -> Values:
        """P(outcome ≤ y) at a treatment and a value of each covariate, equation (1)."""
        joint, at = self._estimates.at(treatment, self._estimates.family(covariates))
        return tabulate(joint.cdf, treatment=at, y=points("y", y))

    def conditional_quantile(
        self, taus: ArrayLike, treatment: ArrayLike, covariates: Mapping[Hashable, Any]
    ) -> Values:
        """The outcome's quantiles at a treatment and a value of each covariate, equation (2)."""
        joint, at = self._estimates.at(treatment, self._estimates.family(covariates))
        return tabulate(joint.quantile, treatment=at, tau=ranks("taus", taus))

    def conditional_mean(self, treatment: ArrayLike, covariates: Mapping[Hashable, Any]) -> Values:
        """The outcome's mean at a treatment and a value of each covariate."""
        joint, at = self._estimates.at(treatment, self._estimates.family(covariates))
        return tabulate(joint.mean, treatment=at)

    def counterfactual_cdf(
        self, y: ArrayLike, treatment: ArrayLike, *, population: Any = None
    ) -> Values:
        """P(outcome ≤ y) if every family had this treatment, equations (3) and (4).

        Args:
            y: Values of the outcome.
            treatment: Values of the treatment.
            population: A frame of covariates to average over, in place of the sample's.
        """
        joint, at = self._estimates.at(treatment, self._estimates.population(population))
        return tabulate(joint.cdf, treatment=at, y=points("y", y))

    def counterfactual_quantile(
        self, taus: ArrayLike, treatment: ArrayLike, *, population: Any = None
    ) -> Values:
        """The quantiles of `counterfactual_cdf`."""
        joint, at = self._estimates.at(treatment, self._estimates.population(population))
        return tabulate(joint.quantile, treatment=at, tau=ranks("taus", taus))

    def counterfactual_mean(self, treatment: ArrayLike, *, population: Any = None) -> Values:
        """The mean of `counterfactual_cdf`: the dose–response function."""
        joint, at = self._estimates.at(treatment, self._estimates.population(population))
        return tabulate(joint.mean, treatment=at)

    def distributional_effect(
        self, y: ArrayLike, treatment: ArrayLike, *, baseline: float
    ) -> Values:
        """`counterfactual_cdf` at `treatment`, minus that at the treatment `baseline`."""
        return self._effect(Joint.cdf, treatment, baseline, y=points("y", y))

    def quantile_effect(self, taus: ArrayLike, treatment: ArrayLike, *, baseline: float) -> Values:
        """`counterfactual_quantile` at `treatment`, minus that at the treatment `baseline`."""
        return self._effect(Joint.quantile, treatment, baseline, tau=ranks("taus", taus))

    def poverty_rate(
        self, line: float, treatment: ArrayLike, *, covariates: Mapping[Hashable, Any] | None = None
    ) -> Values:
        """The share of children below a poverty line, by parental income.

        Args:
            line: The poverty line, in the outcome's units: its log, if incomes are in logs.
            treatment: Parental incomes.
            covariates: A value of each covariate. By default every parental income is given the
                whole sample's covariates, as in `counterfactual_cdf`.
        """
        design = None if covariates is None else self._estimates.family(covariates)
        joint, at = self._estimates.at(treatment, design)
        return tabulate(joint.cdf, treatment=at, y=np.array(check.number("line", line)))

    def absolute_mobility(
        self, treatment: ArrayLike, *, covariates: Mapping[Hashable, Any] | None = None
    ) -> Values:
        """The chance that a child's income exceeds the parents', by parental income.

        Both must be in the same units. The arguments are those of `poverty_rate`.
        """
        design = None if covariates is None else self._estimates.family(covariates)
        joint, at = self._estimates.at(treatment, design)
        return tabulate(lambda t: 1 - joint.cdf(t, t), treatment=at)

    def to_frame(self, k: Classes = 4, *, level: float | None = 0.95) -> pd.DataFrame:
        """`transition_matrix(k)` with one row a cell, and its profile interval.

        The columns are `origin`, `destination`, `estimate`, `ci_lower` and `ci_upper`.
        `level=None` saves the interval's time, and leaves out the last two.
        """
        return self._exhibit(k, level).to_frame()

    def to_latex(
        self,
        k: Classes = 4,
        *,
        level: float | None = 0.95,
        digits: int | None = None,
        caption: str | None = None,
        label: str | None = None,
    ) -> str:
        """A booktabs table of `to_frame`, with the intervals in parentheses."""
        return self._exhibit(k, level).to_latex(digits, caption, label)

    def plot(
        self,
        ax: Any = None,
        *,
        k: Classes = 4,
        level: float | None = 0.95,
        title: str | None = None,
    ) -> Any:
        """Draw `to_frame`, on `ax` or a new figure, and return the matplotlib axes."""
        return self._exhibit(k, level).plot(ax, title)

    def plot_quantiles(
        self,
        taus: ArrayLike = (0.1, 0.5, 0.9),
        treatment: ArrayLike | None = None,
        *,
        covariates: Mapping[Hashable, Any] | None = None,
        level: float | None = None,
        ax: Any = None,
        title: str | None = None,
    ) -> Any:
        """Draw the outcome's quantiles against the treatment, as in the paper's Figure 1.

        Dashed lines ignore the error. The matplotlib axes are returned.

        Args:
            taus: The outcome's ranks.
            treatment: Where to evaluate; by default at the true treatment's nine deciles.
            covariates: A value of each covariate; by default their means.
            level: Adds a profile interval at this level around each curve.
            ax: Axes to draw on; by default a new figure.
            title: Replaces the title.
        """
        at = np.atleast_1d(ranks("taus", taus))
        name = self._estimates.sample.settings.outcome

        def curves(joint: Joint, values: Floats) -> pd.DataFrame:
            found = cast(pd.DataFrame, tabulate(joint.quantile, treatment=values, tau=at))
            return found.rename(columns="Quantile {:g}".format)

        heading = title or f"Quantiles of {name}"
        return plot_curves(self, curves, name, heading, treatment, covariates, level, ax)

    def plot_poverty(
        self,
        line: float,
        treatment: ArrayLike | None = None,
        *,
        covariates: Mapping[Hashable, Any] | None = None,
        level: float | None = None,
        ax: Any = None,
        title: str | None = None,
    ) -> Any:
        """Draw the share of children below `line` against the treatment, as in Figure 2.

        The other arguments are those of `plot_quantiles`.
        """
        at = np.array(check.number("line", line))

        def curves(joint: Joint, values: Floats) -> pd.DataFrame:
            return pd.DataFrame({"Estimate": tabulate(joint.cdf, treatment=values, y=at)})

        heading = title or f"Share with {self._estimates.sample.settings.outcome} below {line:g}"
        return plot_curves(self, curves, "poverty rate", heading, treatment, covariates, level, ax)

    def __repr__(self) -> str:
        return self._summary

    @cached_property
    def _summary(self) -> str:
        return summary(self)

    def _exhibit(self, k: Classes, level: float | None) -> Exhibit:
        return exhibit(self, k, level)

    def _matrix_for(self, data: Any) -> Floats:
        """The matrix to set against bounds on `data`, with classes of the same sizes."""
        table = checked_table(data)
        if not table.fixed_margins:
            warn(
                "The bounds' classes are not quantiles. The fit's are cut at the ranks that give "
                "each class its observed share, which error may have moved from the true one."
            )
        origins, destinations = (
            len(shares) if np.ptp(shares) < _EQUAL_SHARES else np.cumsum(shares)[:-1].tolist()
            for shares in (table.origin_shares, table.destination_shares)
        )
        return self.transition_matrix(origins, destinations=destinations).to_numpy()

    def _effect(self, of: Any, treatment: ArrayLike, baseline: float, **axis: Floats) -> Values:
        joint, at = self._estimates.at(treatment, None)
        base = float(self._estimates.at(check.number("baseline", baseline), None, "baseline")[1])
        return tabulate(lambda t, v: of(joint, t, v) - of(joint, base, v), treatment=at, **axis)

    def _margin(self, of: str) -> MarginFit:
        check.one_of("of", of, Pair._fields)
        return self._estimates.margins[Pair._fields.index(of)]
