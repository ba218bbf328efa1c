"""Plant true functions under many distributions, and check that the bounds never exclude them.

python benchmarks/planted.py [cases] [first seed]
"""

import argparse
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from cef.planting import fault_in, planted

# CPU seconds after which a case counts as a hang.
HANG = 30


def main(cases, first):
    faults, times, sharp = 0, [], defaultdict(list)
    for seed in range(first, first + cases):
        case, start = planted(seed), time.process_time()
        try:
            result, fault = fault_in(case)
        except Exception as error:
            result, fault = None, f"{type(error).__name__}: {error}"
        times.append(time.process_time() - start)
        if fault or times[-1] > HANG:
            faults += 1
            print(f"seed {seed}: {fault or 'a hang'}\n  {case}", flush=True)
        elif result is not None:
            kind = case.bins.distribution
            sharp[getattr(getattr(kind, "dist", None), "name", kind or "ranks")].append(
                result.sharp
            )
    print(f"{faults} of {cases} cases exclude the truth, report a misfit, crash or hang.")
    print(
        f"CPU seconds: median {np.median(times):.2f}, most {max(times):.1f}, all {sum(times):.0f}"
    )
    for name, found in sorted(sharp.items()):
        print(f"{name:<12} {np.mean(found):4.0%} of {len(found)} sharp")
    return faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="?", type=int, default=2000)
    parser.add_argument("first", nargs="?", type=int, default=0)
    sys.exit(bool(main(**vars(parser.parse_args()))))
