"""Speed, memory and accuracy of bounds on `JointBins`, on India's 1960s table.

python benchmarks/joint.py speed     CPU time and peak memory of each job, by default
python benchmarks/joint.py solvers   the same programs on each back end
python benchmarks/joint.py grid      valid and attained ends as the grid grows
python benchmarks/joint.py literal   agreement with the paper's 100 by 100 program

Each timing runs in a fresh process, after the solvers are imported.
"""

from __future__ import annotations

import argparse
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import sharpbounds as sb
from sharpbounds import cef

TABLE = sb.datasets.india_education("1960s")
ORDERED = [cef.StochasticIncreasing()]
SMOOTH = [*ORDERED, cef.Curvature(0.1)]
MEAN, CORNER = cef.Mean(0, 50), cef.Probability((80, 100), (0, 20))
TARGETS = [
    MEAN,
    cef.At(25),
    cef.Envelope(),
    cef.Quantile(0.5, (0, 20)),
    cef.Gradient(),
    CORNER,
    cef.RankMatrix(5),
]
SECONDS_A_SOLVE = 20


def timed(target, restrictions, options):
    sb.bound(cef.JointBins([[2, 1], [1, 2]]), CORNER, ORDERED, solver=options.get("solver"))
    warnings.simplefilter("ignore", sb.MisfitWarning)
    start = time.process_time()
    result = sb.bound(TABLE, target, restrictions, **options)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return result, seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def report(label, target, restrictions, **options):
    with ProcessPoolExecutor(1) as pool:
        try:
            result, seconds, megabytes = pool.submit(timed, target, restrictions, options).result()
        except sb.SolverError as error:
            print(f"  {label:<34}{error}", flush=True)
            return None
    valid = np.array([result.lower, result.upper])
    gap = np.abs(valid - np.array(result.attained)).max()
    shown = f"[{valid[0]:.4f}, {valid[1]:.4f}]" if valid.ndim == 1 else f"{valid[0].size} entries"
    helped = " (another solver took over)" * any("failed the checks" in n for n in result.notes)
    print(
        f"  {label:<34}{seconds:8.3f} s{megabytes:6.0f} MB  {shown:<20}gap {gap:.2g}{helped}",
        flush=True,
    )
    return valid


def speed():
    for restrictions in (ORDERED, SMOOTH):
        print(restrictions)
        for target in TARGETS:
            report(repr(target), target, restrictions)


def solvers():
    for target, restrictions in ((MEAN, ORDERED), (cef.RankMatrix(5), ORDERED), (MEAN, SMOOTH)):
        print(target, restrictions)
        found = [
            report(
                name, target, restrictions, method="solver", solver=name, time_limit=SECONDS_A_SOLVE
            )
            for name in ("highs", "highs-ipm", "pdlp", "clarabel")
        ]
        found = [valid for valid in found if valid is not None]
        np.testing.assert_allclose(found, [found[0]] * len(found), atol=1e-5)


def grid():
    for target in (MEAN, cef.At(25), cef.Gradient()):
        print(target, SMOOTH)
        for cells in (15, 30, 60):
            report(f"grid={cells}", target, SMOOTH, grid=cells)


def literal():
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from cef.oracles import joint_program

    for target, tolerance in ((CORNER, 1e-7), (MEAN, 0.03), (cef.Gradient(), 1e-3)):
        print(target)
        ours = report("sharpbounds", target, ORDERED)
        start = time.process_time()
        theirs = joint_program(TABLE, target, ordered=True, cells=100)
        seconds = time.process_time() - start
        print(f"  {'100 by 100':<34}{seconds:8.3f} s{'':11}[{theirs[0]:.4f}, {theirs[1]:.4f}]")
        # The literal program holds only some distributions, so its ends lie inside the sharp ones.
        inside = (theirs - ours) * [1, -1]
        assert inside.min() > -1e-7 and inside.max() < tolerance, inside


def main():
    studies = {study.__name__: study for study in (speed, solvers, grid, literal)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=studies, nargs="?", default="speed")
    studies[parser.parse_args().study]()


if __name__ == "__main__":
    main()
