"""Speed and scale of the bounds, in one run.

python benchmarks/speed.py [main] [waits] [usual] [curves] [scale]

main    Our time, a loop of one cvxpy problem per bound, and a hand-built live HiGHS model.
waits   The jobs that people wait on, at their usual size and at ten times it.
usual   Small jobs, groups, intervals and large frames.
curves  The dearer questions on smooth functions, and then random noisy bins.
scale   Time and memory as a job grows.

All but the first also time the released commit, which they export from git.
"""

import argparse
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import baselines
import sharpbounds as sb
import versions
from sharpbounds import cef
from sharpbounds import transition as tr

EDGES = [0, 50, 61, 76, 84, 93, 96, 100]
MEANS = np.array([37.9, 48.5, 54.7, 63.9, 72.3, 80.8, 86.5])
SE, RATE, DRAWS, LOOPED_DRAWS = 0.3, 0.2, 1000, 60
_EXAMPLE = "transition --example sipp-terciles --uniform-error 0.1 --shape"
_FLAGS = "--origin before --destination after --quantiles 3 --uniform-error 0.1 --shape"
_KINDS = "Curvature", "Slope", "Convex", "Concave"
_LAWS = stats.lognorm(0.7, scale=40), stats.norm(50, 15), stats.beta(2, 3, 0, 100)
_NOT_RUN = {"seconds": None, "remark": "not run"}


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


def interval(bins, curvature, draws=DRAWS):
    """The job of drawing, without that of bounding the sample."""
    bounds = sb.bound(bins, cef.Mean(0, 20), smooth(curvature))
    return partial(sb.conf_int, bounds, method=sb.Bootstrap(draws), rng=0)


def compare(name, ours, floor, loop, tolerance, share=1.0, same=True):
    """Print a job's times, if the routes agree on the `same` ends. The loop may do a `share`."""
    # Taking turns keeps a busy spell on the machine from favouring one route.
    rounds = [(timed(ours, 3), timed(floor, 3), timed(loop)) for _ in range(2)]
    found, exact, looped = (result for result, _ in rounds[0])
    own, least, slow = np.min([[seconds for _, seconds in turn] for turn in rounds], axis=0)
    found = np.where(same, found, exact)
    np.testing.assert_allclose(found, exact, rtol=0, atol=tolerance)
    np.testing.assert_allclose(found[: len(looped)], looped, rtol=0, atol=tolerance)
    slow /= share
    print(f"{name:<38}{own:9.4f}{slow:9.3f}{least:9.4f}{slow / own:11.0f}{own / least:12.2f}")


def main_jobs():
    print(
        f"{'CPU seconds':<38}{'ours':>9}{'loop':>9}{'floor':>9}{'loop/ours':>11}{'ours/floor':>12}"
    )
    # The baselines find only the attained ends, on our first knots. A few of ours are refined.
    programs = envelope(101)._solution.programs
    knots = [[programs[end, entry].plan.grid for entry in range(101)] for end in (0, 1)]
    first = min(knots[0], key=len)
    ranks, same = np.array(first), [[own == first for own in row] for row in knots]
    points = baselines.spline_on(ranks)(np.arange(101.0))
    compare(
        "Envelope, 101 points",
        lambda: np.array(envelope(101).attained),
        lambda: baselines.curve_floor(ranks, EDGES, MEANS[None], 0.1, points)[0],
        lambda: baselines.curve_loop(ranks, EDGES, MEANS, 0.1, points),
        tolerance=1e-5,
        same=same,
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
        lambda: interval(bins, curvature)().draws[:, :, None],
        partial(baselines.curve_floor, knots, EDGES, means, curvature, target),
        lambda: [looped(row) for row in means[:LOOPED_DRAWS]],
        tolerance=1e-5,
        share=LOOPED_DRAWS / DRAWS,
    )


def panel_bounds(classes, rate, groups=("age", "educ")):
    """`classes` are `Quantiles`, or cut-offs in poverty lines."""
    panel = sb.datasets.simulate_panel(rng=0)
    frame = panel.frame.assign(tenth=np.random.default_rng(0).integers(10, size=len(panel.frame)))
    if isinstance(classes, list):
        classes = tr.Cutoffs([panel.poverty_line * lines for lines in classes])
    table = tr.Table.from_frame(
        frame, "income_before", "income_after", classes=classes, weights="weight", groups=groups
    )
    restrictions = [tr.UniformError(rate), tr.IndependentError(), tr.Shape(), tr.MonotoneIV("educ")]
    restrictions += [tr.LevelSet(name) for name in groups if name != "educ"]
    return partial(sb.bound, table, tr.Matrix(), restrictions)


# Each of these takes a size, builds its data, and returns the job to time.


def shorrocks_interval(k):
    """Occupations of 3,500 fathers and sons: unequal classes, and most moves short."""
    father, son = np.indices((k, k)) / (k - 1)
    shares = np.exp(-3 * np.abs(father - son) + 3 * (father + son) - 2 * (father**2 + son**2))
    counts = np.random.default_rng(0).poisson(140 * k * k * shares / shares.sum())
    question = tr.Table.from_counts(counts), tr.Shorrocks(), [tr.MaxError(0.1)]
    return lambda: sb.conf_int(sb.bound(*question), rng=0)


def free_classes(groups):
    return panel_bounds([1, 3], 0.15, {12: ("age", "educ"), 120: ("age", "educ", "tenth")}[groups])


def curved_groups(groups):
    rng, datasets = np.random.default_rng(0), {}
    for i in range(groups):
        edges = np.array([0, *100 * np.cumsum(rng.dirichlet([8, 6, 4, 3]))[:-1], 100])
        middles = (edges[1:] + edges[:-1]) / 2
        datasets[i] = cef.Bins(edges, rng.normal(50 + rng.uniform(0.2, 0.6) * (middles - 50)))
    return partial(sb.bound_many, datasets, cef.Mean(0, 50), smooth(0.1))


def draws_of_rows(draws, curvature=0.1):
    rng = np.random.default_rng(0)
    level = rng.choice(7, 7000, p=np.diff(EDGES) / 100)
    rows = pd.DataFrame({"x": level, "y": rng.normal(MEANS[level], 20)})
    return interval(cef.Bins.from_frame(rows, "x", "y"), curvature, draws)


def short_jumps(k):
    table = quantile_table(incomes(200_000), k)
    return partial(sb.bound, table, tr.Matrix(), [tr.MaxError(RATE), tr.MaxJump(1)])


def joint_envelope(points):
    restrictions = [cef.StochasticIncreasing(), cef.Curvature(0.1)]
    table = sb.datasets.india_education("1960s")
    return partial(sb.bound, table, cef.Envelope(points), restrictions)


def plain_envelope(points):
    return partial(envelope, points)


def one_mean(curvature):
    """These means misfit under the lowest cap that is timed."""
    return partial(sb.bound, cef.Bins(EDGES, MEANS), cef.Mean(0, 20), smooth(curvature))


def weighted_mean(curvature):
    target = cef.Linear(lambda x: np.exp(-x / 30))
    return partial(sb.bound, cef.Bins(EDGES, MEANS), target, smooth(curvature))


def own_constraint(curvature):
    rules = [*smooth(curvature), sb.Custom(lambda model: [model.at(10) >= 25])]
    return partial(sb.bound, cef.Bins(EDGES, MEANS), cef.Mean(0, 20), rules)


def with_slack(curvature):
    rules = [*smooth(curvature), cef.FitSlack(0.1)]
    return partial(sb.bound, cef.Bins(EDGES, MEANS), cef.Mean(0, 20), rules)


def varying_cap(curvature):
    return one_mean(lambda x: curvature * (0.5 + x / 100))


def envelope_under(curvature):
    return partial(sb.bound, cef.Bins(EDGES, MEANS), cef.Envelope(101), smooth(curvature))


def fine_envelope(points):
    return partial(envelope, points, points)


def many_bins(groups):
    means = np.sort(np.random.default_rng(0).uniform(0, 100, (groups, 4)))
    datasets = {i: cef.Bins([0, 40, 70, 90, 100], row) for i, row in enumerate(means)}
    return partial(sb.bound_many, datasets, cef.Mean(0, 50), [cef.Increasing(), cef.Range(0, 100)])


def from_frame(rows):
    return partial(quantile_table, incomes(rows), 5)


def grouped(k):
    return panel_bounds([1], 0.1) if k == 2 else panel_bounds(tr.Quantiles(k), 0.2)


def subsamples(groups):
    bounds = panel_bounds(tr.Quantiles(3), 0.2, ("age", "educ", "panel")[: 1 + groups // 12])()
    return partial(sb.conf_int, bounds, method=sb.Subsample(250), rng=0)


def projection(k):
    return partial(sb.conf_int, grouped(k)(), method=sb.Projection(), rng=0)


def draws_of_means(se):
    return interval(cef.Bins(EDGES, MEANS, se=se), 0.1)


def rows_under(curvature):
    return draws_of_rows(DRAWS, curvature)


def closed_form(k):
    table = tr.Table.from_counts(1 + 20 * np.eye(k), fixed_margins=True)
    return partial(sb.bound, table, tr.Matrix(), [tr.MaxError(RATE)], method="closed_form")


def with_shape(k):
    return partial(shaped_matrix, quantile_table(incomes(200_000), k))


def many_draws(draws):
    return interval(cef.Bins(EDGES, MEANS, se=SE), 0.5, draws)


def noisy_curve(seed):
    """The seed counts through `_KINDS`, then x on ranks or not, and then four targets."""
    rng, (target, is_skewed, kind) = (
        np.random.default_rng(seed),
        np.unravel_index(seed % 32, (4, 2, 4)),
    )
    law = _LAWS[rng.integers(len(_LAWS))] if is_skewed else stats.uniform(0, 100)
    shares = np.cumsum(rng.dirichlet(np.full(rng.integers(3, 9), 5.0)))[:-1]
    levels, steps = np.array([0, *shares, 1]), (np.arange(2000) + 0.5) / 2000
    x = np.maximum(law.ppf(levels[:-1, None] + np.diff(levels)[:, None] * steps), 0)
    curve = 30 + 0.1 * x + 0.004 * x**2 if _KINDS[kind] == "Convex" else 25 + 50 * np.tanh(x / 70)
    means = rng.normal(curve.mean(axis=1), rng.choice([0.3, 1.5]))
    rules = [
        smooth(rng.choice([0.02, 0.1, 0.5])),
        [cef.Slope(0, rng.choice([0.7, 2])), cef.Range(0, 100)],
        [cef.Increasing(), cef.Convex()],
        [cef.Increasing(), cef.Concave(), cef.Range(0, 100)],
    ]
    first, point, last = law.ppf([0.02, rng.uniform(0.1, 0.9), 0.98])
    targets = [cef.At(point), cef.Mean(first, point), cef.Gradient()]
    targets.append(cef.Envelope(np.linspace(first, last, 101)))
    bins = cef.Bins(law.ppf(levels), means, distribution=law if is_skewed else None)
    return partial(sb.bound, bins, targets[target], rules[kind])


def described(result):
    """A remark, and any ends with axes (valid or attained, end, entry)."""
    facts = {}
    if isinstance(result, sb.Bounds):
        pairs = np.array([ends(result), np.reshape(result.attained, (2, -1))])
        facts = {"sharp": bool(result.sharp), "misfit": bool(result.misfit)}
    elif isinstance(result, pd.DataFrame):
        columns = ["lower", "upper", "attained_lower", "attained_upper"]
        pairs = result[columns].to_numpy().T.reshape(2, 2, -1)
    elif isinstance(result, sb.ConfidenceInterval) and np.ndim(result.lower) == 0:
        relaxed = f", {result.relaxed} draws relaxed" * bool(result.relaxed)
        return {"remark": f"[{result.lower:.3f}, {result.upper:.3f}]{relaxed}"}
    else:
        return {"remark": ""}
    gap = np.abs(np.subtract(*np.nan_to_num(pairs, nan=np.nan))).max()
    return {"remark": f"gap {gap:.2g}", "ends": pairs.tolist(), **facts}


def race(name, size, runs, seconds=2):
    """Print each version's least time. They take turns until one has had these `seconds`."""
    rounds, spent = [], 0
    while len(rounds) < 30 and spent < seconds:
        rounds.append([run() for run in runs])
        spent += max(reply["seconds"] or seconds for reply in rounds[-1])
    ours, theirs = (
        min(own, key=lambda reply: reply["seconds"] or 0) for own in zip(*rounds, strict=True)
    )
    times = [f"{r['seconds']:.4g}" if r["seconds"] else "-" for r in (ours, theirs)]
    ratio = f"{theirs['seconds'] / ours['seconds']:.2f}" if "-" not in times else "-"
    remarks = f"{ours['remark']} | {theirs['remark']}"
    if "ends" in ours and "ends" in theirs:
        remarks += f" | ends moved {np.abs(np.subtract(ours['ends'], theirs['ends'])[0]).max():.2g}"
    print(f"{name:<36}{size:>10,}{times[0]:>10}{times[1]:>10}{ratio:>9}  {remarks}", flush=True)
    return rounds[0][0]


def heading():
    print(f"{'CPU seconds':<36}{'size':>10}{'ours':>10}{'release':>10}{'speed-up':>9}")


def waits_jobs():
    # The usual sizes, ten times the first, and the CPU seconds allowed for that. Ten times a
    # table has that many cells, or under MaxJump that many flows.
    jobs = {
        "Shorrocks interval, classes": (shorrocks_interval, [5], 16, 20),
        "Three free classes, groups": (free_classes, [12], 120, 20),
        "bound_many with Curvature, groups": (curved_groups, [2000], 20_000, 100),
        "7,000 rows, Curvature(0.1), draws": (draws_of_rows, [1000], 10_000, 60),
        "Matrix under MaxJump(1), classes": (short_jumps, [14, 20], 25, 60),
        "Joint envelope, points": (joint_envelope, [21], 210, 20),
        "Envelope, points": (plain_envelope, [101], 1010, 30),
    }
    heading()
    with versions.both(__file__) as pair, tempfile.TemporaryDirectory() as folder:
        for name, (job, sizes, large, limit) in jobs.items():
            for size in sizes:
                race(name, size, [partial(v.time, job, size) for v in pair], seconds=15)
            runs = [partial(version.time, job, large, limit) for version in pair]
            # The release would take minutes over the others.
            is_quick = job in (short_jumps, plain_envelope)
            race(name, large, runs if is_quick else [runs[0], lambda: _NOT_RUN])
        runs = [partial(version.time_command, _EXAMPLE.split()) for version in pair]
        race("The command, an example's classes", 3, runs, seconds=6)
        for rows in (10_000, 100_000):
            incomes(rows).to_csv(path := Path(folder, "incomes.csv"), index=False)
            command = ["transition", str(path), *_FLAGS.split()]
            runs = [partial(version.time_command, command) for version in pair]
            race("The command, rows", rows, runs, seconds=4)


def usual_jobs():
    jobs = [
        ("Matrix with Shape, classes", with_shape, 5),
        *(("One mean, curvature", one_mean, cap) for cap in (0.02, 0.1, 0.5)),
        *(("Envelope, 101 points, curvature", envelope_under, cap) for cap in (0.02, 0.1, 0.5)),
        ("bound_many by closed form, groups", many_bins, 2000),
        ("Table.from_frame, rows", from_frame, 10**6),
        *(("12 groups, classes", grouped, k) for k in (2, 3, 5)),
        *(("250 subsamples, terciles, groups", subsamples, groups) for groups in (12, 24)),
        ("Projection, 12 groups, classes", projection, 3),
        *(("1,000 draws of means, s.e.", draws_of_means, se) for se in (0.1, SE)),
        ("1,000 draws of rows, curvature", rows_under, 0.5),
    ]
    heading()
    with versions.both(__file__) as pair:
        for name, job, size in jobs:
            race(name, size, [partial(version.time, job, size) for version in pair])


def curves_jobs(count=320):
    rows = []
    heading()
    with versions.both(__file__) as pair:
        for job, cap in product(
            (weighted_mean, own_constraint, with_slack, varying_cap), (0.1, 0.02)
        ):
            race(f"{job.__name__}, curvature", cap, [partial(v.time, job, cap) for v in pair])
        for seed in range(count):
            ours, theirs = (version.time(noisy_curve, seed) for version in pair)
            kind = f"{_KINDS[seed % 4]}, {'other x' if seed // 4 % 2 else 'ranks'}"
            rows.append({"kind": kind, **ours, "release": theirs["seconds"]})
    frame = pd.DataFrame(rows).assign(ratio=lambda frame: frame.seconds / frame.release)
    columns = {
        "cases": ("seconds", "size"),
        "sharp": ("sharp", "sum"),
        "ours": ("seconds", "median"),
        "release": ("release", "median"),
        "ratio": ("ratio", "median"),
        "worst": ("ratio", "max"),
        "slowest": ("seconds", "max"),
    }
    print("Median CPU seconds, and ours over the release's")
    for keys in (["kind", "misfit"], ["misfit"]):
        print(frame.groupby(keys).agg(**columns).round(3).to_string())
    both = frame.dropna(subset="ratio")
    print(f"In all {both.seconds.sum():.1f} against {both.release.sum():.1f}.", end=" ")
    print(f"Over 1.5 times: {(both.ratio > 1.5).sum()} of {len(both)}.")


def scale_jobs():
    jobs = {
        "Matrix with Shape, classes": (with_shape, (10, 16, 20)),
        "Closed form, classes": (closed_form, (10, 100)),
        "Envelope, points and grid": (fine_envelope, (100, 1000)),
        "bound_many by closed form, groups": (many_bins, (20_000,)),
        "Bootstrap, draws": (many_draws, (1000, 10_000)),
    }
    heading()
    with versions.both(__file__) as pair:
        for name, (job, sizes) in jobs.items():
            # A new process, so that the peak is this job's.
            pair[0].stop()
            for size in sizes:
                first = race(name, size, [partial(v.time, job, size) for v in pair], seconds=1)
            print(f"{'  peak MB':<46}{first['megabytes']:>10.0f}")
    for rows in (10**6, 10**7):
        job = partial(quantile_table, frame := incomes(rows), 5)
        seconds = timed(job)[1]
        tracemalloc.start()
        job()
        extra = tracemalloc.get_traced_memory()[1] / frame.memory_usage().sum()
        tracemalloc.stop()
        print(f"{'Table.from_frame, rows':<36}{rows:>10,}{seconds:10.3f}  +{extra:.2f} × the frame")


if __name__ == "__main__":
    parts = {
        "main": main_jobs,
        "waits": waits_jobs,
        "usual": usual_jobs,
        "curves": curves_jobs,
        "scale": scale_jobs,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    warnings.simplefilter("ignore", sb.MisfitWarning)
    arguments = parser.parse_args()
    if arguments.serve:
        # Imports are timed by the command's row alone.
        interval(cef.Bins(EDGES, MEANS, se=SE), 0.1, 20)()
        versions.serve(globals(), described, (sb.InputError, sb.SolverError))
    for part in () if arguments.serve else arguments.parts:
        parts[part]()
        print()
