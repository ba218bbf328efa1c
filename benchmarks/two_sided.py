"""Accuracy and speed of `estimators.two_sided`.

python benchmarks/two_sided.py table4     appendix D of Callaway, Li and Murtazashvili (2024)
python benchmarks/two_sided.py shapes     designs whose true variables are far from uniform
python benchmarks/two_sided.py coverage   bootstrap intervals
python benchmarks/two_sided.py speed      CPU time against n

The simulators and true values share no code with the estimator.
"""

from __future__ import annotations

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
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


def spreading_normal(tau):
    return np.multiply.outer([0.3, 1.5], norm.ppf(tau))


# Each with its error s.d.
SHAPES = {
    "appendix D outcome": (paper_outcome, 0.5),
    "the same, six slopes": (paper_outcome, 0.5),
    "exponential": (lambda tau: np.multiply.outer([0.5, 1.0], -np.log1p(-tau)), 0.5),
    "normal": (spreading_normal, 0.5),
    "normal, no error": (spreading_normal, 0.0),
    "normal, constant spread": (lambda tau: np.array([norm.ppf(tau), np.ones_like(tau)]), 0.5),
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


def table4(replications, seed):
    line, income = value(paper_outcome, 0.1, 0.5), value(paper_treatment, 0.5, 0.5)
    rows = []
    for row, ((copula, sd), (printed, printed_off, printed_raw)) in enumerate(TABLE_4.items()):
        design = Design(paper_outcome, paper_treatment, copula, sd)
        rng = np.random.default_rng([seed, row])
        matrix = quartile_matrix(design.true_values(2_000_000, rng))
        truth = (
            paper_outcome(TAUS).T,
            PARAMETERS[copula],
            matrix,
            design.poverty_rate(line, income, rng),
        )
        squares, warned, stalled = [], 0, 0
        for _ in range(replications):
            frame = design.sample(1000, rng)
            fits = design.fit(frame), design.fit(frame, error_sd=0)
            errors = [
                np.mean((np.asarray(found) - true) ** 2)
                for fit in fits
                for found, true in zip(measures(fit, line, income), truth, strict=True)
            ]
            squares.append([*errors, np.mean((quartile_matrix(frame) - matrix) ** 2)])
            warned += bool(fits[0].warnings)
            stalled += not fits[0].converged
        rmse = np.sqrt(np.mean(squares, axis=0))
        noise = np.std(squares, axis=0, ddof=1) / np.sqrt(replications) / (2 * rmse)
        labels = [(fit, name) for fit in ("ME", "No ME") for name in MEASURES] + [("Obs", "matrix")]
        paper = [*printed, *printed_off, printed_raw]
        for label, *figures in zip(labels, rmse, noise, paper, strict=True):
            rows.append((*label, copula, sd, *figures))
        print(f"{copula}, s.d. {sd}: {warned} warned, {stalled} did not converge", flush=True)
    columns = ["fit", "measure", "copula", "sd", "rmse", "mc_se", "paper"]
    table = pd.DataFrame(rows, columns=columns).sort_values(["fit", "measure"], kind="stable")
    table["lower"] = table["rmse"] < table["paper"]
    print(table.round(4).to_string(index=False))


def measures(fit, line, income):
    return (
        fit.coefficients(TAUS),
        fit.copula_parameter,
        fit.transition_matrix(4),
        fit.poverty_rate(line, income),
    )


def shapes(replications, seed):
    print("Both variables share the shape. The truth is ρ = 0.5.")
    for row, (name, (shape, sd)) in enumerate(SHAPES.items()):
        design, rng = Design(shape, shape, "gaussian", sd), np.random.default_rng([seed, 1, row])
        frames = (with_idle_covariates(design.sample(1000, rng), rng) for _ in range(replications))
        fits = [design.fit(frame, SIX_SLOPES if "six" in name else ["x"]) for frame in frames]
        sds, rhos = np.ravel([f.error_sd for f in fits]), [f.copula_parameter for f in fits]
        inside = np.mean([low <= sd <= high for f in fits for low, high in f.error_sd_range])
        print(
            f"{name:25} error s.d. {sd}: {np.mean(sds):.3f} ({np.std(sds):.3f})  "
            f"ρ {np.mean(rhos):.3f} ({np.std(rhos):.3f})  range holds truth {inside:.0%}  "
            f"warned {np.mean([bool(f.warnings) for f in fits]):.0%}",
            flush=True,
        )


def coverage(replications, seed):
    """Pool two draws from each of many samples, in place of a full bootstrap in each."""
    designs = {
        "both like the outcome, s.d. 0.5": Design(paper_outcome, paper_outcome, "gaussian", 0.5),
        "appendix D, s.d. 1": Design(paper_outcome, paper_treatment, "gaussian", 1.0),
    }
    for row, (name, design) in enumerate(designs.items()):
        rng = np.random.default_rng([seed, 2, row])
        population = design.true_values(1_000_000, rng)
        truth = [0.5, spearmanr(population["y"], population["t"]).statistic, design.error_sd]
        errors, shifts = [], []
        for _ in range(replications):
            fit = design.fit(design.sample(1000, rng))
            found = two_sided.bootstrap(fit, draws=2, rng=rng).interval(
                lambda f: np.array([f.copula_parameter, f.spearman(), f.error_sd.outcome])
            )
            errors.append(found.estimate - truth)
            shifts.extend(found.draws - found.estimate)
        low, high = np.quantile(shifts, [0.025, 0.975], axis=0)
        print(name, "(ρ, Spearman, the outcome's error s.d.)")
        print("  mean error      ", np.mean(errors, axis=0).round(3))
        print("  Monte Carlo s.d.", np.std(errors, axis=0).round(3))
        print("  mean draw shift ", np.mean(shifts, axis=0).round(3))
        print("  bootstrap s.d.  ", np.std(shifts, axis=0).round(3))
        print("  95% coverage    ", np.mean((errors + low <= 0) & (errors + high >= 0), axis=0))


def speed(replications, seed):
    design = Design(paper_outcome, paper_treatment, "gaussian", 0.5)
    rng = np.random.default_rng([seed, 3])

    def report(label, n, covariates=("x",), **options):
        seconds = []
        for _ in range(replications):
            frame = with_idle_covariates(design.sample(n, rng), rng)
            start = time.process_time()
            fit = design.fit(frame, covariates, rng=rng, **options)
            fit.transition_matrix(4)
            seconds.append(time.process_time() - start)
        middle = np.median(seconds)
        print(
            f"{label:16} n = {n:6}  median {middle:6.2f} s  most {max(seconds):6.2f} s  "
            f"{1000 * middle / n:.2f} s per 1,000 rows",
            flush=True,
        )

    for n in (1000, 4000, 16_000):
        report("one covariate", n)
    report("six slopes", 1000, SIX_SLOPES)
    report("two components", 1000, components=2)
    for n in (1000, 16_000):
        report("error off", n, error_sd=0)


def main(argv=()):
    jobs = {
        "table4": (table4, 100),
        "shapes": (shapes, 15),
        "coverage": (coverage, 50),
        "speed": (speed, 3),
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("job", choices=jobs, nargs="?", default="speed")
    parser.add_argument("--replications", type=int)
    parser.add_argument("--seed", type=int, default=2024)
    arguments = parser.parse_args(argv)
    job, usual = jobs[arguments.job]
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        job(arguments.replications or usual, arguments.seed)


if __name__ == "__main__":
    main(sys.argv[1:])
