"""How often a 95% interval covers a true value that lies at an end of the identified set.

python benchmarks/coverage_study.py [--replications 500] [--draws 200] [--jobs 1] [case ...]

Each end is tried as the truth, and the table shows the worse of the two. A sample that refutes
the restrictions, or that cannot be solved, counts as a miss.
"""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import joblib
import numpy as np
import pandas as pd
from scipy import stats

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr

CORRELATION = 0.6
# An end that a restriction fixes, such as 1/3, comes back exact only to this.
ROUNDING = 1e-9
TERCILES = np.array([[683, 246, 71], [231, 533, 236], [86, 221, 693]]) / 3000
EDGES = np.array([0, 50, 61, 76, 84, 93, 96, 100])
MEANS = np.array([37.9, 48.5, 54.7, 63.9, 72.3, 80.8, 86.5])


@dataclass(frozen=True)
class Case:
    """`sample(rng)` draws data, and `ends` is the population's identified set."""

    sample: Callable
    target: sb.Target
    restrictions: list
    ends: tuple[float, float]


def normal_share(origin_below, destination_below):
    law = stats.multivariate_normal([0, 0], [[1, CORRELATION], [CORRELATION, 1]])
    return float(law.cdf(stats.norm.ppf([origin_below, destination_below]), rng=0))


def normal_pairs(rng, n):
    first, noise = rng.standard_normal((2, n))
    return np.column_stack([first, CORRELATION * first + np.sqrt(1 - CORRELATION**2) * noise])


def terciles(rng):
    """2,000 households, with the tercile cutoffs estimated."""
    frame = pd.DataFrame(np.exp(normal_pairs(rng, 2000)), columns=["before", "after"])
    return tr.Table.from_frame(frame, "before", "after", classes=tr.Quantiles(3))


def equal_groups(rng):
    """Four groups of about 1,500 with one matrix, so that all four bind at once."""
    counts = rng.multinomial(6000, np.tile(TERCILES.ravel(), 4) / 4).reshape(4, 3, 3)
    return tr.Table.from_counts(counts, fixed_margins=True, groups=["age"])


def seven_bins(rng):
    """7,000 pairs, with the bin edges estimated."""
    level = rng.choice(len(MEANS), 7000, p=np.diff(EDGES) / 100)
    frame = pd.DataFrame({"x": level, "y": MEANS[level] + 20 * rng.standard_normal(len(level))})
    return cef.Bins.from_frame(frame, "x", "y")


def flat_table(rng):
    """3,000 households with no persistence, so that every comparison in `Shape` is a tie."""
    counts = rng.multinomial(3000, np.full(9, 1 / 9)).reshape(3, 3)
    return tr.Table.from_counts(counts, fixed_margins=True)


def tied_means(rng):
    """Four quarters, of which the upper three have one mean."""
    return cef.Bins([0, 25, 50, 75, 100], rng.normal([35, 55, 55, 55]), se=1)


def villages(rng):
    """60 weighted clusters of 40 in four strata. A cluster shares 30% of the variance."""
    village = np.repeat(np.arange(60), 40)
    incomes = np.sqrt(0.3) * normal_pairs(rng, 60)[village] + np.sqrt(0.7) * normal_pairs(rng, 2400)
    frame = pd.DataFrame(np.exp(incomes), columns=["before", "after"]).assign(
        village=village, region=village % 4, weight=rng.uniform(0.5, 1.5, 60)[village]
    )
    design = {"weights": "weight", "cluster": "village", "strata": "region"}
    return tr.Table.from_frame(frame, "before", "after", classes=tr.Quantiles(3), **design)


def cases():
    stay, leap = 3 * normal_share(1 / 3, 1 / 3), 1 - 3 * normal_share(1 / 3, 2 / 3)
    smooth = [cef.Increasing(), cef.Range(0, 100), cef.Curvature(0.1)]
    curved = sb.bound(cef.Bins(EDGES, MEANS), cef.Mean(0, 20), smooth)
    level_set = [tr.MaxError(0.15), tr.IndependentError(), tr.LevelSet("age")]
    corner = tr.Cell(1, 1)
    # With fixed margins a cell gains or loses at most q/2, which is 1.5 q of a tercile.
    return {
        "point": Case(terciles, corner, [tr.MaxError(0)], (stay, stay)),
        "wide": Case(terciles, corner, [tr.MaxError(0.2)], (stay - 0.3, stay + 0.3)),
        "zero": Case(terciles, tr.Cell(1, 3), [tr.MaxError(leap / 1.5)], (0, 2 * leap)),
        "kink": Case(equal_groups, corner, level_set, (0.683 - 0.225, 0.683 + 0.225)),
        "curvature": Case(seven_bins, cef.Mean(0, 20), smooth, (curved.lower, curved.upper)),
        "clusters": Case(villages, corner, [tr.MaxError(0.05)], (stay - 0.075, stay + 0.075)),
        "shape": Case(flat_table, corner, [tr.MaxError(0.1), tr.Shape()], (1 / 3, 1 / 3 + 0.15)),
        "ties": Case(tied_means, cef.At(40), smooth[:2], (55, 55)),
    }


def replicate(case, methods, seed):
    """Each method's interval on one sample."""
    rng, intervals = np.random.default_rng(seed), np.full((len(methods), 2), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data = case.sample(rng)
        for row, method in zip(intervals, methods, strict=True):
            try:
                bounds = sb.bound(data, case.target, case.restrictions)
                interval = sb.conf_int(bounds, method=method, rng=rng)
            except (sb.RefutedError, sb.SolverError):
                continue
            row[:] = interval.lower, interval.upper
    return intervals


def study(case, methods, replications, jobs=1):
    """A row for each method."""
    tasks = (joblib.delayed(replicate)(case, methods, seed) for seed in range(replications))
    lower, upper = np.array(joblib.Parallel(jobs)(tasks)).transpose(2, 0, 1)
    covered = [(np.maximum(lower - end, end - upper) < ROUNDING).mean(axis=0) for end in case.ends]
    return pd.DataFrame(
        {
            "coverage": np.min(covered, axis=0),
            "at lower": covered[0],
            "at upper": covered[1],
            "set width": case.ends[1] - case.ends[0],
            "mean width": np.nanmean(upper - lower, axis=0),
            "no answer": np.isnan(lower).sum(axis=0),
        },
        index=[type(method).__name__ for method in methods],
    )


def main():
    known = cases()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=list(known), help=", ".join(known))
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    methods = [sb.Bootstrap(options.draws), sb.Subsample(options.draws), sb.Projection(500)]
    for name in options.cases:
        table = study(known[name], methods, options.replications, options.jobs)
        print(f"{name}\n{table.round(3).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
