"""Reference tables, and seeded random problems that favour the corners."""

import numpy as np

from sharpbounds import transition as tr

POVERTY = tr.Table.from_matrix([[0.448, 0.552], [0.061, 0.939]], [0.118, 0.882])
TERCILES = tr.Table.from_counts(
    [[683, 246, 71], [231, 533, 236], [86, 221, 693]], fixed_margins=True
)
GROUPED_TERCILES = tr.Table.from_counts(
    [[[140, 45, 15], [40, 85, 35], [10, 25, 55]], [[65, 35, 15], [25, 105, 50], [15, 50, 190]]],
    fixed_margins=True,
    groups=["x"],
)
GROUPED_POVERTY = tr.Table.from_counts([[[70, 60], [45, 325]], [[20, 30], [20, 430]]], groups=["x"])


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_table(rng, shape, groups=(), *, fixed_margins):
    counts = rng.integers(1, 30, (*groups, *shape)) + rng.integers(60) * np.eye(*shape, dtype=int)
    flat = counts.reshape(-1, *shape)
    if rng.random() < 0.4:
        flat[rng.random(flat.shape) < 0.25] = 0
    if rng.random() < 0.2:
        flat[rng.integers(len(flat)), rng.integers(shape[0])] = 0
    if len(flat) > 1 and rng.random() < 0.25:
        flat[rng.integers(len(flat))] = 0
    flat[0, 0, 0] += not flat.any()
    return tr.Table.from_counts(
        counts, fixed_margins=fixed_margins, groups=["a", "b"][: len(groups)]
    )


def random_cap(rng):
    q = pick(rng, [0, 1, 0.02, 0.1, 0.2, 0.3, round(rng.random(), 3), round(rng.random() / 3, 3)])
    return pick(rng, [tr.MaxError(q), tr.UniformError(q), tr.UniformError(q, sides="true")])


def random_restrictions(rng, table):
    square, grouped = table.shape[0] == table.shape[1], bool(table.groups)
    chances = [
        (0.95, random_cap(rng)),
        (0.1, random_cap(rng)),
        (0.15, tr.OneWayError(pick(rng, ["up", "down"]))),
        (0.2, tr.MaxJump(pick(rng, [0, 1, 1, 1, 2]))),
        (0.3 * square, tr.Shape(within_groups=bool(grouped and rng.random() < 0.4))),
        (0.7 if grouped else 0.05, tr.IndependentError(strict=bool(rng.random() < 0.15))),
    ]
    for name, values in table.groups.items():
        order = rng.permutation(values).tolist()
        chances += [
            (0.4, tr.LevelSet(name, pick(rng, [None, None, [order[:2]]]))),
            (0.4 * square, tr.MonotoneIV(name, order=pick(rng, [None, order]))),
        ]
    return [item for chance, item in chances if rng.random() < chance]


def random_target(rng, table):
    given = {
        name: pick(rng, [values[0], values[-1], list(values[:2])])
        for name, values in table.groups.items()
        if rng.random() < 0.3
    }
    k, j = (int(rng.integers(size)) + 1 for size in table.shape)
    targets = [
        tr.Matrix(given=given),
        tr.Matrix(given=given),
        tr.Cell(k, j, given=given),
        tr.Linear(rng.integers(-3, 4, table.shape), given=given),
    ]
    if table.shape[0] == table.shape[1]:
        kinds = (tr.UpwardMobility, tr.DownwardMobility, tr.Bartholomew, tr.Shorrocks)
        targets += [tr.ExitTime(k, given=given), *(kind(given=given) for kind in kinds)]
    return pick(rng, targets)
