"""Monte Carlo checks of `estimators.sampling`.

python benchmarks/sampling.py errors   standard errors against the spread over samples
python benchmarks/sampling.py strain   the same where the normal approximation is strained
python benchmarks/sampling.py size     how often each test rejects a true null
python benchmarks/sampling.py speed    CPU time against n
"""

from __future__ import annotations

import argparse
import time
import warnings

import numpy as np
import pandas as pd

from sharpbounds import DataWarning
from sharpbounds.estimators import sampling
from sharpbounds.transition import Cutoffs, MeanShares, MedianShares, Quantiles, Table

N = 5000
KINDS = {
    "size": Cutoffs([0.6, 0.9, 1.3, 1.9]),
    "quantile": Quantiles(5),
    "mean": MeanShares([0.5, 0.75, 1.0, 1.5]),
    "median": MedianShares([0.6, 0.9, 1.25, 1.75]),
}
INDICES = ["shorrocks", "eigenvalue", "determinant", "bartholomew_stay", "bartholomew"]
RATIOS = ["lowest cell", "highest cell", *INDICES]
INCOMES = [0.4, 0.75, 1.1, 1.6, 2.8]
SURVEY = {"weights": "weight", "cluster": "village", "strata": "region"}


def earnings(n, rng, *, survey=False):
    """Lognormal earnings in two years. Most people barely move; a third move a lot."""
    shocks = rng.standard_normal((2, n))
    frame = {}
    if survey:
        village = np.arange(n) // 10
        region = village % 5
        shocks = 0.8 * shocks + 0.5 * rng.standard_normal((2, n // 10 + 1))[:, village]
        shocks += 0.2 * (region - 2)
        weight = (1 + region / 2) * rng.uniform(0.5, 1.5, n)
        frame = {"village": village, "region": region, "weight": weight}
    persistence = np.where(rng.random(n) < 2 / 3, 0.93, 0.4)
    later = persistence * shocks[0] + np.sqrt(1 - persistence**2) * shocks[1]
    return pd.DataFrame({"x": np.exp(0.7 * shocks[0]), "y": np.exp(0.1 + 0.7 * later), **frame})


def table(frame, kind):
    design = SURVEY if "weight" in frame else {}
    return Table.from_frame(frame, "x", "y", classes=KINDS[kind], **design)


def values_and_errors(source):
    result = sampling.estimate(source)
    found = [result.index(name) for name in INDICES]
    return (
        [*result.matrix.to_numpy().ravel(), *(index.value for index in found)],
        [*result.se.to_numpy().ravel(), *(index.se for index in found)],
    )


def error_ratios(found):
    values, standard_errors = np.swapaxes(found, 0, 1)
    ratio = standard_errors.mean(axis=0) / values.std(axis=0, ddof=1)
    return [ratio[:25].min(), ratio[:25].max(), *ratio[25:]]


def errors(rng, samples=1500):
    print(f"Mean standard error over Monte Carlo s.d.; n = {N:,}, {samples:,} samples")
    for survey in (False, True):
        draws = {}
        for _ in range(samples):
            frame = earnings(N, rng, survey=survey)
            tables = {kind: table(frame, kind) for kind in KINDS}
            if not survey:
                counts = np.rint(tables["quantile"].joint * N)
                tables["quantile, counts only"] = Table.from_counts(counts, fixed_margins=True)
                tables["quantile, taken as known"] = Table.from_counts(counts)
            for label, source in tables.items():
                draws.setdefault(label, []).append(values_and_errors(source))
        rows = {label: error_ratios(found) for label, found in draws.items()}
        print("\nWeights, 500 clusters, 5 strata" if survey else "\nSimple random sample")
        print(pd.DataFrame(rows, RATIOS).T.round(2).to_string())


def strain(rng, samples=600):
    def normal():
        return pd.DataFrame(
            rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], N), columns=["x", "y"]
        )

    def rounded(step):
        return (earnings(N, rng) / step).round() * step

    designs = {
        "n = 500": lambda: earnings(500, rng),
        "normal, correlation 0.6": normal,
        "rounded to 0.5% of the median": lambda: rounded(0.005),
        "rounded to 5% of the median": lambda: rounded(0.05),
    }
    rows = {}
    for label, draw in designs.items():
        found, cautioned = [], 0
        for _ in range(samples):
            source = table(draw(), "quantile")
            cautioned += bool(sampling.estimate(source).cautions)
            found.append(values_and_errors(source))
        rows[label] = [*error_ratios(found), cautioned / samples]
    print(f"Quintiles: mean standard error over Monte Carlo s.d., {samples} samples")
    print(pd.DataFrame(rows, [*RATIOS, "cautioned"]).T.round(2).to_string())


def size(rng, pairs=1000):
    print(f"Rejections of a true null at 5%; two samples of {N:,}, {pairs:,} pairs")
    rejected = {kind: [] for kind in KINDS}
    for _ in range(pairs):
        frames = earnings(N, rng), earnings(N, rng)
        for kind in KINDS:
            a, b = (sampling.estimate(table(frame, kind)) for frame in frames)
            pvalues = [sampling.compare(a, b, name).pvalue for name in INDICES]
            for criterion, incomes in [("atkinson-dardanoni", None), ("benabou-ok", INCOMES)]:
                test = sampling.dominance(a, b, criterion, incomes=incomes, draws=200, rng=rng)
                pvalues += [test.equality_pvalue, test.dominance_pvalue]
            rejected[kind].append(np.less(pvalues, 0.05))
    tests = [*INDICES, "AD c1", "AD c2", "BO c1", "BO c2"]
    rates = {kind: np.mean(found, axis=0) for kind, found in rejected.items()}
    print(pd.DataFrame(rates, tests).round(3).to_string())


def speed(rng):
    for n in (N, 100_000, 1_000_000):
        frame, seconds = earnings(n, rng, survey=True), {}
        for kind in KINDS:
            source = table(frame, kind)
            start = time.process_time()
            sampling.estimate(source)
            seconds[kind] = round(time.process_time() - start, 3)
        print(f"estimate, survey design, n = {n:,}: {seconds}")
    a, b = (sampling.estimate(table(earnings(N, rng), "size")) for _ in range(2))
    start = time.process_time()
    sampling.dominance(a, b, "atkinson-dardanoni", rng=rng)
    print(f"dominance, 20 conditions, 10,000 draws: {time.process_time() - start:.2f}")


def main():
    studies = {study.__name__: study for study in (errors, strain, size, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=studies, nargs="?", default="errors")
    warnings.simplefilter("ignore", DataWarning)
    studies[parser.parse_args().study](np.random.default_rng(0))


if __name__ == "__main__":
    main()
