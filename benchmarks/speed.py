"""Speed and scale of the bounds, in one run.

python benchmarks/speed.py [main] [usual] [scale]

main    Our time, a loop of one cvxpy problem per bound, and a hand-built live HiGHS model.
usual   Groups, intervals and large frames.
scale   Time and memory at the usual size and at ten times it.
"""

import argparse
import multiprocessing
import re
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import baselines
import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr

EDGES = [0, 50, 61, 76, 84, 93, 96, 100]
MEANS = np.array([37.9, 48.5, 54.7, 63.9, 72.3, 80.8, 86.5])
SE, RATE, DRAWS, LOOPED_DRAWS = 0.3, 0.2, 1000, 60


def timed(job, repeats=1):
    """The result, and the least CPU time of `repeats` runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = job()
        times.append(time.process_time() - start)
    return result, min(times)


def ends(bounds):
    return np.array([np.ravel(bounds.lower), np.ravel(bounds.upper)])


def smooth(curvature):
    return [cef.Increasing(), cef.Range(0, 100), cef.Curvature(curvature)]


def incomes(rows):
    first, noise = np.random.default_rng(0).standard_normal((2, rows))
    return pd.DataFrame({"before": np.exp(first), "after": np.exp(0.6 * first + 0.8 * noise)})


def quantile_table(frame, k):
    return tr.Table.from_frame(frame, "before", "after", classes=tr.Quantiles(k))


def envelope(points, grid=None):
    return sb.bound(cef.Bins(EDGES, MEANS), cef.Envelope(points), smooth(0.1), grid=grid)


def shaped_matrix(table):
    return sb.bound(table, tr.Matrix(), [tr.MaxError(RATE), tr.Shape()])


def bootstrap(bins, curvature, draws=DRAWS):
    bounds = sb.bound(bins, cef.Mean(0, 20), smooth(curvature))
    return sb.conf_int(bounds, method=sb.Bootstrap(draws), rng=0)


def compare(name, ours, floor, loop, tolerance, share=1.0):
    """Print one job's times, if the three routes agree. The loop may do a `share` of the job."""
    # Taking turns keeps a busy spell on the machine from favouring one route.
    rounds = [(timed(ours, 3), timed(floor, 3), timed(loop)) for _ in range(4)]
    found, exact, looped = (result for result, _ in rounds[0])
    own, least, slow = np.min([[seconds for _, seconds in turn] for turn in rounds], axis=0)
    np.testing.assert_allclose(found, exact, rtol=0, atol=tolerance)
    np.testing.assert_allclose(found[: len(looped)], looped, rtol=0, atol=tolerance)
    slow /= share
    print(f"{name:<38}{own:9.4f}{slow:9.3f}{least:9.4f}{slow / own:11.0f}{own / least:12.2f}")


def main_jobs():
    print(
        f"{'CPU seconds':<38}{'ours':>9}{'loop':>9}{'floor':>9}{'loop/ours':>11}{'ours/floor':>12}"
    )
    # The baselines find only the attained ends, on the same knots.
    ranks = np.array(envelope(101)._solution.programs[0, 0].plan.grid)
    points = baselines.spline_on(ranks)(np.arange(101.0))
    compare(
        "Envelope, 101 points",
        lambda: np.array(envelope(101).attained),
        lambda: baselines.curve_floor(ranks, EDGES, MEANS[None], 0.1, points)[0],
        lambda: baselines.curve_loop(ranks, EDGES, MEANS, 0.1, points),
        tolerance=1e-5,
    )
    table = quantile_table(incomes(200_000), 5)
    for name, apart in (("5×5 with Shape", False), ("  loop written cell by cell", True)):
        compare(
            name,
            lambda: ends(shaped_matrix(table)),
            partial(baselines.table_floor, table.joint, RATE),
            partial(baselines.table_loop, table.joint, RATE, cell_by_cell=apart),
            tolerance=1e-7,
        )
    # The baselines cannot refit a draw, so these errors are small enough for every draw to fit.
    compare_draws(curvature=0.1, se=0.1)
    compare_draws(curvature=0.5, se=SE)


def compare_draws(curvature, se):
    bins = cef.Bins(EDGES, MEANS, se=se)
    problem = sb.bound(bins, cef.Mean(0, 20), smooth(curvature))._problem
    knots = bins.family.model(problem)._basis.knots
    target = baselines.means_between(knots, [0, 20])
    # Bounds on the same data see the same draws, so these are the means that each draw had.
    each_bin = [sb.bound(bins, cef.Mean(*edges)) for edges in pairwise(EDGES)]
    means = np.column_stack([sb.conf_int(bounds, rng=0).draws[:, 0] for bounds in each_bin])
    looped = partial(baselines.curve_loop, knots, EDGES, curvature=curvature, targets=target)
    compare(
        f"1,000 draws, {len(knots)} knots, se {se}",
        lambda: bootstrap(bins, curvature).draws[:, :, None],
        partial(baselines.curve_floor, knots, EDGES, means, curvature, target),
        lambda: [looped(row) for row in means[:LOOPED_DRAWS]],
        tolerance=1e-5,
        share=LOOPED_DRAWS / DRAWS,
    )


def panel_bounds(panel, classes, rate, groups=("age", "educ")):
    table = tr.Table.from_frame(
        panel.frame,
        "income_before",
        "income_after",
        classes=classes,
        weights="weight",
        groups=groups,
    )
    restrictions = [tr.UniformError(rate), tr.IndependentError(), tr.Shape(), tr.MonotoneIV("educ")]
    restrictions += [tr.LevelSet(name) for name in groups if name != "educ"]
    return partial(sb.bound, table, tr.Matrix(), restrictions)


def many_bins(groups):
    means = np.sort(np.random.default_rng(0).uniform(0, 100, (groups, 4)))
    datasets = {i: cef.Bins([0, 40, 70, 90, 100], row) for i, row in enumerate(means)}
    return partial(sb.bound_many, datasets, cef.Mean(0, 50), [cef.Increasing(), cef.Range(0, 100)])


def remark(result):
    if isinstance(result, sb.Bounds):
        gap = np.abs(ends(result) - np.reshape(result.attained, (2, -1))).max()
        return "sharp" if result.sharp else f"gap {gap:.4f}"
    return f"{result.relaxed} draws relaxed" if getattr(result, "relaxed", 0) else ""


def usual_jobs():
    panel, rng = sb.datasets.simulate_panel(rng=0), np.random.default_rng(0)
    line = panel.poverty_line
    terciles = panel_bounds(panel, tr.Quantiles(3), 0.2)
    stationary = panel_bounds(panel, tr.Quantiles(3), 0.2, ("age", "educ", "panel"))
    subsample = partial(sb.conf_int, method=sb.Subsample(250), rng=0)
    level = rng.choice(7, 7000, p=np.diff(EDGES) / 100)
    rows = pd.DataFrame({"x": level, "y": rng.normal(MEANS[level], 20)})
    from_rows, from_means = cef.Bins.from_frame(rows, "x", "y"), cef.Bins(EDGES, MEANS, se=SE)
    jobs = {
        "bound_many, 2,000 four-bin groups": many_bins(2000),
        "Table.from_frame, a million rows": partial(quantile_table, incomes(10**6), 5),
        "12 groups, terciles": terciles,
        "12 groups, quintiles": panel_bounds(panel, tr.Quantiles(5), 0.2),
        "12 groups, poverty": panel_bounds(panel, tr.Cutoffs(line), 0.1),
        "12 groups, three free classes": panel_bounds(panel, tr.Cutoffs([line, 3 * line]), 0.15),
        "250 subsamples, 12 groups, terciles": partial(subsample, terciles()),
        "250 subsamples, 24 groups, terciles": partial(subsample, stationary()),
        "Projection, 12 groups, terciles": partial(sb.conf_int, terciles(), rng=0),
        "1,000 draws of means, curvature 0.1": partial(bootstrap, from_means, 0.1),
        "1,000 draws of 7,000 rows, curv. 0.5": partial(bootstrap, from_rows, 0.5),
        "1,000 draws of 7,000 rows, curv. 0.1": partial(bootstrap, from_rows, 0.1),
    }
    print("CPU seconds")
    for name, job in jobs.items():
        result, seconds = timed(job)
        print(f"{name:<38}{seconds:9.3f}  {remark(result)}", flush=True)


def closed_form(k):
    table = tr.Table.from_counts(1 + 20 * np.eye(k), fixed_margins=True)
    return partial(sb.bound, table, tr.Matrix(), [tr.MaxError(RATE)], method="closed_form")


def with_shape(k):
    return partial(shaped_matrix, quantile_table(incomes(200_000), k))


def fine_envelope(points):
    return partial(envelope, points, points)


def many_draws(draws):
    return partial(bootstrap, cef.Bins(EDGES, MEANS, se=SE), 0.5, draws)


def measure(prepare, size):
    """Wall seconds, CPU seconds and the process's peak megabytes. Run it in a new process."""
    envelope(3)
    job, start = prepare(size), time.perf_counter()
    cpu, wall = timed(job)[1], time.perf_counter() - start
    # Linux alone has this file. `ru_maxrss` would count the parent's memory too.
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return wall, cpu, int(peak) / 1024


def scale_jobs():
    jobs = {
        "Shape, classes": (with_shape, (5, 10, 16, 20)),
        "Closed form, classes": (closed_form, (10, 100)),
        "Envelope, points and grid": (fine_envelope, (100, 1000)),
        "bound_many, groups": (many_bins, (2000, 20_000)),
        "Bootstrap, draws": (many_draws, (1000, 10_000)),
    }
    print(f"{'':<28}{'size':>10}{'wall s':>9}{'CPU s':>9}{'peak MB':>9}")
    for name, (prepare, sizes) in jobs.items():
        for size in sizes:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                wall, cpu, peak = pool.submit(measure, prepare, size).result()
            print(f"{name:<28}{size:>10,}{wall:9.3f}{cpu:9.3f}{peak:9.0f}", flush=True)
    for rows in (10**6, 10**7):
        job = partial(quantile_table, frame := incomes(rows), 5)
        seconds = timed(job)[1]
        tracemalloc.start()
        job()
        extra = tracemalloc.get_traced_memory()[1] / frame.memory_usage().sum()
        tracemalloc.stop()
        print(f"{'Table.from_frame, rows':<28}{rows:>10,}{seconds:18.3f}  +{extra:.2f} × the frame")


if __name__ == "__main__":
    parts = {"main": main_jobs, "usual": usual_jobs, "scale": scale_jobs}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    warnings.simplefilter("ignore", sb.MisfitWarning)
    for part in parser.parse_args().parts:
        parts[part]()
        print()
