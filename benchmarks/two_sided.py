"""Accuracy and speed of `estimators.two_sided`.

python benchmarks/two_sided.py designs    bias and profile intervals, with and without error
python benchmarks/two_sided.py table4     appendix D of Callaway, Li and Murtazashvili (2024)
python benchmarks/two_sided.py table4-off the same, ignoring the error
python benchmarks/two_sided.py speed      CPU time against n

The simulators and true values share no code with the estimator.
"""

from __future__ import annotations

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from scipy.stats import norm, rankdata, spearmanr

from sharpbounds import DataWarning
from sharpbounds.estimators import two_sided

TAUS = np.linspace(0.02, 0.98, 10)
PARAMETERS = {"clayton": 1.5, "gaussian": 0.5}
SIX_SLOPES = ("x", "age", "female", "region")
MEASURES = ["coefficients", "copula", "matrix", "poverty"]

# Table 4 at n = 1,000: the "ME" columns, the "No ME" columns, then the observed matrix.
TABLE_4 = {
    ("clayton", 1.0): ([0.339, 0.849, 0.077, 0.024], [0.537, 1.342, 0.130, 0.148], 0.136),
    ("clayton", 0.5): ([0.288, 0.425, 0.044, 0.025], [0.234, 1.100, 0.098, 0.074], 0.103),
    ("clayton", 0.1): ([0.325, 1.256, 0.032, 0.032], [0.095, 0.273, 0.022, 0.008], 0.028),
    ("gaussian", 1.0): ([0.352, 0.383, 0.083, 0.019], [0.551, 0.402, 0.095, 0.111], 0.101),
    ("gaussian", 0.5): ([0.297, 0.171, 0.039, 0.066], [0.234, 0.286, 0.072, 0.047], 0.081),
    ("gaussian", 0.1): ([0.336, 0.374, 0.084, 0.082], [0.110, 0.034, 0.013, 0.010], 0.027),
}


def paper_outcome(tau):
    return np.array([1 + 3 * tau - tau**2, np.exp(tau)])


def paper_treatment(tau):
    return np.array([1 + np.sqrt(tau), 0.1 * np.exp(tau)])


def stretched(distribution, start, rise):
    """A shape whose mean rises by 0.5 in x, and whose s.d. goes from `start` to `start + rise`."""
    mean, sd = distribution.mean(), distribution.std()
    return lambda u, x: 10 + 0.5 * x + (start + rise * x) * (distribution.ppf(u) - mean) / sd


def normal_logs(u, x):
    return 10 + 0.6 * x + (0.45 + 0.3 * x) * norm.ppf(u)


def two_humps(u, x):
    grid = np.linspace(-8, 8, 4001)
    quantile = np.interp(u, 0.65 * norm.cdf(grid, -1) + 0.35 * norm.cdf(grid, 1.6), grid)
    return 10 + 0.5 * x + (0.3 + 0.2 * x) * quantile


def three_groups(u, x):
    grid = np.linspace(-12, 12, 6001)
    shares = [0.2, 0.5, 0.3] @ stats.logistic.cdf(
        grid, [[-2.5], [0], [1.8]], [[0.7], [0.45], [0.5]]
    )
    return 10 + 0.5 * x + (0.3 + 0.2 * x) * np.interp(u, shares, grid)


def changing_skew(u, x):
    return 10 + 0.3 * stats.logistic.ppf(u) + 0.5 * x * stats.gumbel_r.ppf(u)


def skewed_levels(u, x):
    return (20 + 40 * x) * stats.gamma.ppf(u, 2)


@dataclass(frozen=True)
class Population:
    """Both generations' true values as a function of rank and x, and how they are seen."""

    true_value: Callable
    reliability: float = 1.0
    rho: float = 0.45
    error: str = "normal"
    survey: bool = False

    def true_values(self, n, rng):
        x, parent, luck = rng.random(n), *rng.normal(size=(2, n))
        if self.survey:  # Pairs of siblings, sampled half as often where x is high.
            x = np.interp(x, [0, 2 / 3, 1], [0, 0.5, 1])
            x, parent = (each[: n // 2].repeat(2) for each in (x, parent))
        child = self.rho * parent + np.sqrt(1 - self.rho**2) * luck
        y, t = (self.true_value(norm.cdf(each), x) for each in (child, parent))
        return pd.DataFrame({"y": y, "t": t, "x": x})

    def sample(self, n, rng):
        frame = self.true_values(n, rng)
        noise = rng.normal(size=(n, 2))
        if self.error == "laplace":
            noise = rng.laplace(scale=0.5**0.5, size=(n, 2))
        if self.survey:
            noise[:, 1] = noise[::2, 1].repeat(2)
            frame = frame.assign(family=np.arange(n) // 2, weight=1 + (frame["x"] > 0.5))
        incomes = frame[["y", "t"]].to_numpy()
        seen = np.log(incomes) if self.error == "multiplicative" else incomes
        residuals = (
            seen
            - np.polynomial.polynomial.polyval(
                frame["x"].to_numpy(), np.polynomial.polynomial.polyfit(frame["x"], seen, 1)
            ).T
        )
        seen = seen + noise * residuals.std() * np.sqrt(1 / self.reliability - 1)
        frame[["y", "t"]] = np.exp(seen) if self.error == "multiplicative" else seen
        return frame


LOGISTIC = stretched(stats.logistic(), 0.5, 0.4)
LEFT_SKEWED = stretched(stats.loggamma(2), 0.6, 0.3)
# The rule for the error's size was worked out on normal_logs, two_humps, appendix D, and
# exponential, lognormal, beta, t and skew-changing shapes. No other design here played a part.
POPULATIONS = {
    "normal logs, no error": Population(normal_logs, 1.0, 0.5),
    "logistic, no error": Population(LOGISTIC),
    "left-skewed, no error": Population(LEFT_SKEWED),
    "gamma(5), no error": Population(stretched(stats.gamma(5), 0.5, 0.5)),
    "two humps, no error": Population(two_humps),
    "changing skew, no error": Population(changing_skew),
    "normal logs, 0.9": Population(normal_logs, 0.9, 0.5),
    "normal logs, 0.7": Population(normal_logs, 0.7, 0.5),
    "logistic, 0.5": Population(LOGISTIC, 0.5, 0.3),
    "left-skewed, 0.75": Population(LEFT_SKEWED, 0.75),
    "skewed levels, 0.7": Population(skewed_levels, 0.7),
    "skewed levels, 0.85": Population(skewed_levels, 0.85, 0.6),
    "skewed levels, 0.7, siblings and weights": Population(skewed_levels, 0.7, survey=True),
    "skewed levels, 0.7, Laplace errors": Population(skewed_levels, 0.7, error="laplace"),
    "skewed levels, 0.7, multiplicative": Population(skewed_levels, 0.7, error="multiplicative"),
    "three groups, no error": Population(three_groups),
}


@dataclass(frozen=True)
class Design:
    """Two functions from a rank to an intercept and a slope, a copula and an error s.d."""

    outcome: Callable
    treatment: Callable
    copula: str
    error_sd: float

    def child_rank(self, parent_rank, rng):
        noise, d = rng.random(len(parent_rank)), PARAMETERS[self.copula]
        if self.copula == "gaussian":
            return norm.cdf(d * norm.ppf(parent_rank) + np.sqrt(1 - d**2) * norm.ppf(noise))
        return ((noise ** (-d / (1 + d)) - 1) * parent_rank**-d + 1) ** (-1 / d)

    def true_values(self, n, rng):
        x, v = rng.random((2, n))
        y, t = value(self.outcome, self.child_rank(v, rng), x), value(self.treatment, v, x)
        return pd.DataFrame({"y": y, "t": t, "x": x})

    def sample(self, n, rng):
        frame = self.true_values(n, rng)
        frame[["y", "t"]] += rng.normal(scale=self.error_sd, size=(n, 2))
        return frame

    def fit(self, frame, covariates=("x",), **options):
        return two_sided.fit(
            frame, outcome="y", treatment="t", covariates=covariates, copula=self.copula, **options
        )

    def poverty_rate(self, line, income, rng, n=1_000_000):
        x = rng.random(n)
        low, high = np.zeros(n), np.ones(n)
        for _ in range(30):
            middle = (low + high) / 2
            below = value(self.treatment, middle, x) < income
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.mean(value(self.outcome, self.child_rank(middle, rng), x) <= line)


def value(coefficients, tau, x):
    intercept, slope = coefficients(tau)
    return intercept + slope * x


def with_idle_covariates(frame, rng):
    """Add the other columns of `SIX_SLOPES`, which affect nothing."""
    n = len(frame)
    return frame.assign(
        age=rng.normal(size=n), female=rng.integers(2, size=n), region=rng.choice(list("NESW"), n)
    )


def quartile_matrix(frame):
    origin, destination = (4 * (rankdata(frame[c], "ordinal") - 1) // len(frame) for c in "ty")
    return np.bincount((4 * origin + destination).astype(int)).reshape(4, 4) * 4 / len(frame)


def table4(replications, seed, error_sd=None):
    line, income = value(paper_outcome, 0.1, 0.5), value(paper_treatment, 0.5, 0.5)
    for row, ((copula, sd), (printed, printed_off, printed_raw)) in enumerate(TABLE_4.items()):
        design = Design(paper_outcome, paper_treatment, copula, sd)
        rng = np.random.default_rng([seed, row])
        matrix = quartile_matrix(design.true_values(2_000_000, rng))
        poverty = design.poverty_rate(line, income, rng)
        truth = paper_outcome(TAUS).T, PARAMETERS[copula], matrix, poverty, matrix
        squares, found_error, warned = [], [], 0
        for _ in range(replications):
            frame = design.sample(1000, rng)
            fit = design.fit(frame, error_sd=error_sd)
            found = *measures(fit, line, income), quartile_matrix(frame)
            squares.append(
                [np.mean((np.asarray(a) - b) ** 2) for a, b in zip(found, truth, strict=True)]
            )
            found_error.append(np.greater(fit.error_sd, 0))
            warned += bool(fit.notes)
        rmse = np.sqrt(np.mean(squares, axis=0))
        table = {
            "rmse": rmse,
            "mc_se": np.std(squares, axis=0, ddof=1) / np.sqrt(replications) / (2 * rmse),
            "paper": [*(printed if error_sd is None else printed_off), printed_raw],
        }
        print(f"{copula}, s.d. {sd}: {warned} warned, errors found {np.sum(found_error, axis=0)}")
        print(pd.DataFrame(table, [*MEASURES, "observed"]).T.round(3), flush=True)


def measures(fit, line, income):
    return (
        fit.coefficients(TAUS),
        fit.copula_parameter,
        fit.transition_matrix(4),
        fit.poverty_rate(line, income),
    )


def designs(replications, seed, rows=None):
    """The rank correlation at n = 2,000: raw, estimated, and its 95% profile interval."""
    for row, (name, population) in enumerate(POPULATIONS.items()):
        if rows and row not in rows:
            continue
        rng = np.random.default_rng([seed, 1, row])
        everyone = replace(population, survey=False).true_values(400_000, rng)
        truth = spearmanr(everyone["y"], everyone["t"]).statistic
        survey = {"weights": "weight", "cluster": "family"} if population.survey else {}
        found = []
        for _ in range(replications):
            frame = population.sample(2000, rng)
            fit = two_sided.fit(frame, outcome="y", treatment="t", covariates=["x"], **survey)
            interval = fit.profile_interval("spearman")
            seen = frame.loc[frame.index.repeat(frame.get("weight", 1))]
            found.append(
                {
                    "raw": spearmanr(seen["y"], seen["t"]).statistic - truth,
                    "estimate": interval.estimate - truth,
                    "covers": interval.lower <= truth <= interval.upper,
                    "width": interval.upper - interval.lower,
                    "errors": np.count_nonzero(fit.error_sd),
                    "weak": fit.weakly_identified,
                    "logs": any("Take logs" in note for note in fit.notes),
                }
            )
        table = pd.DataFrame(found)
        bias, rmse, total = table.mean(), (table**2).mean() ** 0.5, table.sum()
        worse = table["estimate"].abs() > table["raw"].abs() + 0.05
        print(
            f"{name}: truth {truth:.3f}; raw bias {bias['raw']:+.3f}, RMSE {rmse['raw']:.3f}; "
            f"estimate bias {bias['estimate']:+.3f}, RMSE {rmse['estimate']:.3f}; "
            f"width {bias['width']:.2f}; of {replications}: covers {total['covers']:.0f}, "
            f"weak {total['weak']:.0f}, told to take logs {total['logs']:.0f}, worse than raw by "
            f"0.05 {worse.sum()} ({(worse & ~table['weak']).sum()} not called weak); "
            f"errors found {total['errors']:.0f} of {2 * replications}",
            flush=True,
        )


def speed(replications, seed):
    design = Design(paper_outcome, paper_treatment, "gaussian", 0.5)
    rng = np.random.default_rng([seed, 3])

    def report(label, n, covariates=("x",), **options):
        seconds, extra = [], []
        for _ in range(replications):
            frame = with_idle_covariates(design.sample(n, rng), rng)
            start = time.process_time()
            fit = design.fit(frame, covariates, rng=rng, **options)
            fit.transition_matrix(4)
            seconds.append(time.process_time() - start)
            fit.profile_interval("spearman")
            extra.append(time.process_time() - start - seconds[-1])
        print(
            f"{label:16} n = {n:6}  fit {np.median(seconds):6.2f} s  "
            f"interval {np.median(extra):6.2f} s",
            flush=True,
        )

    for n in (1000, 4000):
        report("one covariate", n)
    report("six slopes", 1000, SIX_SLOPES)
    report("two components", 1000, components=2)
    report("error off", 1000, error_sd=0)


def main(argv=()):
    jobs = {
        "designs": (designs, 20),
        "table4": (table4, 20),
        "table4-off": (partial(table4, error_sd=0), 100),
        "speed": (speed, 1),
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("job", choices=jobs, nargs="?", default="speed")
    parser.add_argument("--replications", type=int)
    parser.add_argument("--seed", type=int, default=2024)
    parser.add_argument("--rows", type=int, nargs="+", help="the designs to run, counted from 0")
    arguments = parser.parse_args(argv)
    job, usual = jobs[arguments.job]
    if arguments.job == "designs":
        job = partial(job, rows=arguments.rows)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        job(arguments.replications or usual, arguments.seed)


if __name__ == "__main__":
    main(sys.argv[1:])
