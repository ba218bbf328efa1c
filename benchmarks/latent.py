"""Speed and accuracy of `estimators.latent`.

python benchmarks/latent.py speed      CPU time of a (3, 4) fit with 15 starts
python benchmarks/latent.py recovery   Tables 3 and 4 of Bavaro and Tullio (2021), by simulation
python benchmarks/latent.py errors     bootstrap errors against repeated samples
python benchmarks/latent.py groups     size of the tests between two groups
"""

from __future__ import annotations

import argparse
import time
import warnings

import numpy as np
import pandas as pd

from sharpbounds import DataWarning
from sharpbounds.estimators import latent

INDICATORS = {
    "parent": ["father_income", "father_occupation"],
    "child": ["son_income", "son_occupation"],
    "categorical": ["father_occupation", "son_occupation"],
}
PAPER_N = 1722
TABLE_4 = np.array(
    [[0.653, 0.240, 0.094, 0.013], [0.112, 0.605, 0.260, 0.023], [0.036, 0.324, 0.391, 0.250]]
)


def fit(frame, rng, starts=15):
    return latent.fit(frame, **INDICATORS, classes=(3, 4), starts=starts, rng=rng)


def show(title, values):
    print(
        f"{title}\n{pd.DataFrame(np.array(values)).round(3).to_string(header=False, index=False)}\n"
    )


def speed(rng):
    for n, samples in [(PAPER_N, 20), (10 * PAPER_N, 3)]:
        seconds, at_best = [], []
        for _ in range(samples):
            frame = latent.simulate(n, rng=rng)
            start = time.process_time()
            result = fit(frame, rng)
            seconds.append(time.process_time() - start)
            at_best.append(result.starts_at_best)
        print(
            f"n = {n:,}, {samples} samples: median {np.median(seconds):.2f} s, slowest "
            f"{max(seconds):.2f} s; a median of {np.median(at_best):g} starts reach the best peak"
        )


def recovery(rng):
    large = fit(latent.simulate(200_000, rng=rng), rng, starts=2)
    show("Matrix at n = 200,000", large.matrix)
    print(f"Largest error {np.abs(large.matrix.to_numpy() - TABLE_4).max():.4f}")
    show("Fathers: share, mean, s.d.", [large.origin_shares, *large.parent_profiles.T.values[:2]])
    show("Sons: share, mean, s.d.", [large.destination_shares, *large.child_profiles.T.values[:2]])
    print(f"A = {large.index('anderson'):.3f}, B1 = {large.index('bartholomew'):.3f}")


def errors(rng, samples=60, draws=100):
    estimates, standard_errors, covered = [], [], []
    for _ in range(samples):
        result = fit(latent.simulate(PAPER_N, rng=rng), rng, starts=5)
        resampled = latent.bootstrap(result, draws=draws, rng=rng)
        lower, upper = resampled.conf_int()
        estimates.append(result.matrix)
        standard_errors.append(resampled.se)
        covered.append((lower.to_numpy() <= TABLE_4) & (upper.to_numpy() >= TABLE_4))
    print(f"{samples} samples of {PAPER_N:,}, {draws} draws each\n")
    show("Mean estimate", np.mean(estimates, axis=0))
    show("S.d. over samples", np.std(estimates, axis=0, ddof=1))
    show("Mean bootstrap error", np.mean(standard_errors, axis=0))
    show(f"Coverage of 95% intervals, {np.mean(covered):.3f} overall", np.mean(covered, axis=0))


def groups(rng, samples=300, draws=60, n=1000):
    """Two classes a side, three s.d. apart. The groups share a matrix but not their origins."""
    rejected = []
    for _ in range(samples):
        group = np.arange(n) % 2
        parent = rng.random(n) < np.where(group, 0.35, 0.65)
        child = rng.random(n) < np.where(parent, 0.75, 0.25)
        frame = {"x": rng.normal(3.0 * parent), "y": rng.normal(3.0 * child), "group": group}
        result = latent.fit(frame, parent="x", child="y", classes=(2, 2), starts=2, rng=rng)
        comparison = latent.compare_groups(result, "group", draws=draws, rng=rng)
        tests = [comparison.test_index("anderson"), comparison.test_matrix()]
        rejected.append([test.pvalue < 0.05 for test in tests])
    index, matrix = np.mean(rejected, axis=0)
    print(f"{samples} samples, nominal 5%: test_index {index:.3f}, test_matrix {matrix:.3f}")


def main():
    studies = {study.__name__: study for study in (speed, recovery, errors, groups)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=studies, nargs="?", default="speed")
    warnings.simplefilter("ignore", DataWarning)
    studies[parser.parse_args().study](np.random.default_rng(0))


if __name__ == "__main__":
    main()
