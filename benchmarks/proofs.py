"""How long `derive` and `prove` take on equal classes, and how long a refusal does.

python benchmarks/proofs.py
"""

import time

import numpy as np

import sharpbounds as sb
from sharpbounds import transition as tr

CASES = [
    (2, tr.MaxError, True),
    (3, tr.MaxError, False),
    (4, tr.MaxError, False),
    (4, tr.UniformError, False),
    (5, tr.MaxError, False),
    (3, tr.MaxError, True),
    (3, tr.UniformError, True),
    (4, tr.MaxError, True),
]


def row(classes, cap, shape):
    table = tr.Table.from_counts(np.ones((classes, classes)), fixed_margins=True)
    case = table, tr.Cell(1, 1), lambda q: [cap(q), *[tr.Shape()] * shape]
    name = f"| {classes} | `{cap.__name__}`{', `Shape`' * shape} |"
    start = time.process_time()
    try:
        formula = sb.derive(*case)
    except sb.InputError:
        return f"{name} refused | | {time.process_time() - start:.1f} s | |"
    lower, upper, derived = formula.lower, formula.upper, time.process_time()
    assert sb.prove(lower, upper, *case).proved
    sizes = f"{len(lower.args)}, {len(upper.args)} | {len(formula.conditions)}"
    return f"{name} {sizes} | {derived - start:.2f} s | {time.process_time() - derived:.2f} s |"


if __name__ == "__main__":
    row(*CASES[0])  # loads cvxpy and SymPy
    print("| Classes | Restrictions | Terms: lower, upper | Conditions | `derive` | `prove` |")
    print("| --- " * 6 + "|")
    for case in CASES:
        print(row(*case))
