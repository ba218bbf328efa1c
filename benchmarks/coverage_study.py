"""How often a 95% interval covers a true value that lies at an end of the identified set.

python benchmarks/coverage_study.py [--replications 500] [--methods default ...] [case ...]

Each end is tried as the truth. A sample that refutes the restrictions is fitted, and one that gives
no interval counts as a miss. The excess is the mean width less that of the identified set, and is
set against that of `Projection` on the first 20 samples. "rejected" is the size of the
specification test, and `--power` gives its power against each false model.
"""

import argparse
import itertools
import time
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import cvxpy as cp
import joblib
import numpy as np
import pandas as pd
from scipy import stats

import sharpbounds as sb
from sharpbounds import cef, moments
from sharpbounds import transition as tr
from sharpbounds.inference import default_method

CORRELATION = 0.6
# An end that a restriction fixes, such as 1/3, comes back exact only to this.
ROUNDING = 1e-9
TERCILES = np.array([[683, 246, 71], [231, 533, 236], [86, 221, 693]]) / 3000
EDGES = np.array([0, 50, 61, 76, 84, 93, 96, 100])
MEANS = np.array([37.9, 48.5, 54.7, 63.9, 72.3, 80.8, 86.5])
MIDDLES = (EDGES[1:] + EDGES[:-1]) / 2
CONVEX = 30 + 0.1 * MIDDLES + 0.004 * MIDDLES**2
# A line up to rank 76, and then a bend. Convexity binds all along it, and leaves a single point.
STRAIGHT = 30 + 0.3 * MIDDLES + 0.8 * np.maximum(MIDDLES - 76, 0)
RARE = np.array([[0.76, 0.2, 0.04], [0.2, 0.6, 0.2], [0.04, 0.2, 0.76]]) / 3
# The two middle rows tie, so that stochastic monotonicity binds.
RANKS = np.array([[20, 10, 4, 1], [9, 9, 5, 2], [7.2, 7.2, 4, 1.6], [2, 5, 6, 7]]) / 100
# One row an arm. The columns are (treatment, outcome) = 00, 01, 10, 11.
ARMS = np.array([[0.45, 0.3, 0.1, 0.15], [0.15, 0.28, 0.12, 0.45]])
KINDS = np.array(list(itertools.product((0, 1), repeat=4)))
RESPONSE = np.array(
    [(KINDS[:, z] == d) & (KINDS[:, 2 + d] == y) for z, d, y in np.ndindex(2, 2, 2)], float
)
COMPARED = 20


@dataclass(frozen=True)
class Case:
    """`sample(rng)` draws data, and `ends` is the population's identified set.

    `false` draws from a population that breaks the restrictions.
    """

    sample: Callable
    target: sb.Target
    restrictions: list
    ends: tuple[float, float]
    false: Callable | None = None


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


def counted(rng, shares, n):
    return rng.multinomial(n, shares.ravel() / shares.sum()).reshape(shares.shape)


def equal_groups(rng, shape=(4,), each=1500, drift=0.0):
    """Groups with one matrix, so that all bind at once. `drift` raises p₁₁ in the last."""
    shares = np.tile(TERCILES, (*shape, 1, 1))
    shares.reshape(-1, 3, 3)[-1, :2, :2] += np.array([[1, -1], [-1, 1]]) * drift / 3
    counts = counted(rng, shares, each * np.prod(shape))
    return tr.Table.from_counts(counts, fixed_margins=True, groups=["age", "educ"][: len(shape)])


def seven_bins(rng, means=MEANS):
    """7,000 pairs, with the bin edges estimated."""
    level = rng.choice(len(means), 7000, p=np.diff(EDGES) / 100)
    frame = pd.DataFrame({"x": level, "y": means[level] + 20 * rng.standard_normal(len(level))})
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


def poverty_shares(drift=0.0):
    """Three groups with different poverty rates and, but for `drift` in the last, one matrix."""
    poor, stay = np.array([0.1, 0.2, 0.3]), np.array([0.65, 0.65, 0.65 + drift])
    cells = [poor * stay, poor * (1 - stay), (1 - poor) * 0.08, (1 - poor) * 0.92]
    return np.column_stack(cells).reshape(3, 2, 2)


def poverty(rng, drift=0.0):
    return tr.Table.from_counts(counted(rng, poverty_shares(drift), 4500), groups=["age"])


def rare_cell(rng):
    """About 25 people a class, of whom one is expected to leap from the bottom to the top."""
    return tr.Table.from_counts(counted(rng, RARE, 75))


def both_ranks(rng, shares=RANKS):
    return cef.JointBins(counted(rng, shares, 3000))


def trial(rng, arms=ARMS):
    """1,000 people in each arm of a trial with imperfect compliance."""
    return moments.Moments.from_counts([rng.multinomial(1000, arm) for arm in arms])


def instrument(model):
    types = model.unknown("types", 16)
    return [types >= 0, RESPONSE @ types == cp.vec(model.observed, order="C")]


def average_effect(model):
    return (KINDS[:, 3] - KINDS[:, 2]) @ model.unknown("types", 16)


def solved(population, sample, target, restrictions, false=None):
    """A case whose true ends are the bounds on its population."""
    bounds = sb.bound(population, target, restrictions)
    return Case(sample, target, restrictions, (bounds.lower, bounds.upper), false)


def cases():
    stay, leap = 3 * normal_share(1 / 3, 1 / 3), 1 - 3 * normal_share(1 / 3, 2 / 3)
    rising, corner, bottom = [cef.Increasing(), cef.Range(0, 100)], tr.Cell(1, 1), cef.Mean(0, 20)
    capped = [tr.MaxError(0.15), tr.IndependentError()]
    level_set, monotone = [*capped, tr.LevelSet("age")], tr.MonotoneIV("age")
    # With fixed margins a cell gains or loses at most q/2, which is 1.5 q of a tercile.
    either_way = 0.683 - 0.225, 0.683 + 0.225
    ordered, falls = [cef.StochasticIncreasing()], RANKS.copy()
    falls[2] += [0.012, 0, -0.008, -0.004]
    return {
        "point": Case(terciles, corner, [tr.MaxError(0)], (stay, stay)),
        "wide": Case(terciles, corner, [tr.MaxError(0.2)], (stay - 0.3, stay + 0.3)),
        "zero": Case(terciles, tr.Cell(1, 3), [tr.MaxError(leap / 1.5)], (0, 2 * leap)),
        "clusters": Case(villages, corner, [tr.MaxError(0.05)], (stay - 0.075, stay + 0.075)),
        "shape": Case(flat_table, corner, [tr.MaxError(0.1), tr.Shape()], (1 / 3, 1 / 3 + 0.15)),
        "ties": Case(tied_means, cef.At(40), rising, (55, 55)),
        "kink": Case(equal_groups, corner, level_set, either_way),
        "monotone": Case(equal_groups, corner, [*capped, monotone], either_way),
        "twelve": Case(
            partial(equal_groups, shape=(4, 3), each=2000),
            corner,
            [*level_set, tr.MonotoneIV("educ")],
            either_way,
        ),
        # With no error to hide behind, this tries the test where its rows all bind.
        "exact": Case(
            equal_groups,
            corner,
            [tr.MaxError(0), tr.LevelSet("age")],
            (0.683, 0.683),
            partial(equal_groups, drift=0.08),
        ),
        "poverty": solved(
            tr.Table.from_counts(poverty_shares(), groups=["age"]),
            poverty,
            corner,
            [tr.UniformError(0.02), tr.IndependentError(), tr.LevelSet("age")],
            partial(poverty, drift=0.22),
        ),
        "rare": Case(rare_cell, tr.Cell(1, 3), [tr.MaxError(0)], (0.04, 0.04)),
        "instrument": solved(
            moments.Moments(ARMS),
            trial,
            sb.CustomTarget(average_effect),
            [sb.Custom(instrument)],
            partial(trial, arms=[[0.55, 0.2, 0.1, 0.15], [0.1, 0.52, 0.13, 0.25]]),
        ),
        "curvature": solved(
            cef.Bins(EDGES, MEANS),
            seven_bins,
            bottom,
            [*rising, cef.Curvature(0.1)],
            partial(seven_bins, means=MEANS + np.array([0, 0, 0, 0, 4, -4, 0])),
        ),
        "convex": solved(
            cef.Bins(EDGES, CONVEX),
            partial(seven_bins, means=CONVEX),
            bottom,
            [*rising, cef.Convex()],
            partial(seven_bins, means=CONVEX + np.array([0, 5, 0, 0, 0, 0, 0])),
        ),
        "straight": solved(
            cef.Bins(EDGES, STRAIGHT),
            partial(seven_bins, means=STRAIGHT),
            bottom,
            [*rising, cef.Convex()],
        ),
        "joint": solved(
            cef.JointBins(RANKS),
            both_ranks,
            cef.Mean(0, 50),
            ordered,
            partial(both_ranks, shares=falls),
        ),
    }


def replicate(case, method, seed):
    """One sample's interval, whether it rejects the restrictions, and the method's name."""
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore"):
        try:
            bounds = sb.bound(case.sample(rng), case.target, case.restrictions, if_refuted="fit")
            method = method or default_method([bounds])
            if isinstance(method, sb.Bootstrap):
                method = replace(method, draws=200)
            interval = sb.conf_int(bounds, method=method, rng=rng)
        except (sb.RefutedError, sb.SolverError):
            return np.nan, np.nan, False, "none"
    return interval.lower, interval.upper, interval.rejected, type(method).__name__


def study(case, method, seeds, jobs=1):
    def run(method, seeds):
        *numbers, names = zip(
            *joblib.Parallel(jobs)(joblib.delayed(replicate)(case, method, seed) for seed in seeds),
            strict=True,
        )
        lower, upper, rejected = np.array(numbers, float)
        return lower, upper, upper - lower - (case.ends[1] - case.ends[0]), rejected, names

    start = time.process_time()
    lower, upper, excess, rejected, names = run(method, seeds)
    covered = [(np.maximum(lower - end, end - upper) < ROUNDING).mean() for end in case.ends]
    row = {
        "at lower": covered[0],
        "at upper": covered[1],
        "set width": case.ends[1] - case.ends[0],
        "excess": np.nanmean(excess),
        "rejected": rejected.mean(),
        "seconds": (time.process_time() - start) / len(seeds),
    }
    if not all(restriction.safe_to_resample for restriction in case.restrictions):
        projected = run(sb.Projection(), seeds[:COMPARED])[2]
        both = ~np.isnan(projected + excess[:COMPARED])
        row["of Projection's"] = excess[:COMPARED][both].mean() / projected[both].mean()
        row["compared"] = both.sum()
    return ", ".join(f"{name} {value:.4g}" for name, value in (row | Counter(names)).items())


def power(case, seeds):
    samples = (case.false(np.random.default_rng(seed)) for seed in seeds)
    return np.mean([sb.specification_test(s, case.restrictions).pvalue < 0.05 for s in samples])


def main():
    known = cases()
    methods = {
        "default": None,
        "bootstrap": sb.Bootstrap(200),
        "subsample": sb.Subsample(200),
        "chi-square": sb.ChiSquare(),
        "projection": sb.Projection(500),
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=list(known), help=", ".join(known))
    parser.add_argument("--methods", nargs="+", default=["default"], choices=methods)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--power", action="store_true")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.replications)
    for name in options.cases:
        case = known[name]
        if options.power and case.false:
            print(f"{name}: power {power(case, seeds):.3f}", flush=True)
        for method in () if options.power else options.methods:
            print(
                f"{name}, {method}: {study(case, methods[method], seeds, options.jobs)}", flush=True
            )


if __name__ == "__main__":
    main()
