"""A long run of objectives, shared between two live models on two threads.

The split depends on the job alone, so the answers do not depend on the number of cores.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ._program import Affine, Floats, Ints
from ._session import Minima, Session

# Below this many objectives times variables, a second model costs more than it saves.
_LONG, _FEWEST = 200_000, 64


class _Stopped(Exception):
    """The other thread failed or was interrupted."""


def minimise_all(
    session: Session,
    functions: Affine,
    floors: Floats | None,
    keep_points: bool,
    tick: Callable[[int], object],
) -> Minima:
    """`Session.minimise`, on two threads if the job is long."""
    if len(functions) < _FEWEST or len(functions) * session.program.columns < _LONG:
        return session.minimise(functions, floors=floors, keep_points=keep_points, tick=tick)
    # Neighbours warm-start each other, and lower and upper ends differ in cost.
    quarters = np.array_split(np.arange(len(functions)), 4)
    own, other = np.concatenate(quarters[::2]), np.concatenate(quarters[1::2])
    second, stop = Session(replace(session.settings, starts={})), threading.Event()
    second.turn_to(session.program)

    def step(count: int) -> None:
        if stop.is_set():
            raise _Stopped
        tick(count)

    def work(live: Session, rows: Ints) -> Minima:
        known = None if floors is None else floors[rows]
        return live.minimise(functions[rows], floors=known, keep_points=keep_points, tick=step)

    if _has_a_second_core():
        pool = ThreadPoolExecutor(1)
        try:
            running = pool.submit(work, second, other)
            parts = work(session, own), running.result()
        finally:
            stop.set()
            pool.shutdown(wait=False)
    else:
        parts = work(session, own), work(second, other)
    order = np.argsort(np.concatenate([own, other]))
    points = parts[0].points + parts[1].points
    return Minima(np.append(parts[0].values, parts[1].values)[order], [points[i] for i in order])


def _has_a_second_core() -> bool:
    """joblib sets OMP_NUM_THREADS in its workers, and so can a user who wants one thread."""
    return (os.cpu_count() or 1) > 1 and os.environ.get("OMP_NUM_THREADS") != "1"
