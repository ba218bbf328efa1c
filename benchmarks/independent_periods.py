"""How long `IndependentPeriods` takes, and what gap it leaves.

python benchmarks/independent_periods.py
"""

import time

import numpy as np

import sharpbounds as sb
from sharpbounds import transition as tr


def timed(table, target, restrictions):
    """The bounds, and the processor's seconds for each end."""
    start = time.process_time()
    bounds = sb.bound(table, target, restrictions)
    return bounds, (time.process_time() - start) / 2


def two_classes(tables=60):
    rng, seconds, sharp = np.random.default_rng(2), [], 0
    targets = [tr.Cell(1, 1), tr.Cell(2, 1), tr.Shorrocks(), tr.Bartholomew(), tr.ExitTime(1)]
    for i in range(tables):
        counts = rng.integers(1, 60, (2, 2)) + np.diag(rng.integers(0, [100, 600]))
        table = tr.Table.from_counts(counts, fixed_margins=rng.random() < 0.25)
        cap = (tr.MaxError, tr.UniformError)[i % 2](rng.choice([0.02, 0.05, 0.1, 0.2, 0.3]))
        independent = tr.IndependentPeriods(same=bool(rng.integers(2)))
        bounds, each = timed(table, targets[i % len(targets)], [cap, independent])
        seconds.append(each)
        sharp += bounds.sharp
    print(
        f"Two classes: {sharp} of {tables} sharp; seconds an end: median "
        f"{np.median(seconds):.2f}, most {max(seconds):.2f}"
    )


def more_classes():
    for classes in (3, 4, 5):
        steps = abs(np.subtract.outer(range(classes), range(classes)))
        table = tr.Table.from_counts(0.5**steps, fixed_margins=True)
        alone = sb.bound(table, tr.Cell(1, 1), tr.MaxError(0.1))
        bounds, each = timed(table, tr.Cell(1, 1), [tr.MaxError(0.1), tr.IndependentPeriods()])
        print(
            f"{classes} classes: the cap alone [{alone.lower:.3f}, {alone.upper:.3f}], valid "
            f"[{bounds.lower:.3f}, {bounds.upper:.3f}], attained {np.round(bounds.attained, 3)}, "
            f"{each:.1f} seconds an end"
        )


if __name__ == "__main__":
    sb.bound(sb.datasets.sipp_poverty(), tr.Cell(1, 1), method="solver")  # Loads the solvers.
    two_classes()
    more_classes()
