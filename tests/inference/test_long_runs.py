"""Workers, progress, interruption and memory."""

import io
import signal
import subprocess
import sys
import threading
import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import sharpbounds as sb
from sharpbounds import cef
from sharpbounds import transition as tr
from sharpbounds._base import _progress

FRAME = pd.DataFrame(np.random.default_rng(0).random((600, 2)).cumsum(axis=1), columns=["a", "b"])
TABLE = tr.Table.from_frame(FRAME, "a", "b", classes=tr.Quantiles(3))


def results(n_jobs):
    mine = sb.Custom(lambda model: [model.joint[0, 0] >= model.joint[0, 1]], name="stay")
    restrictions = [tr.MaxError(0.1), mine]
    bounds = sb.bound(TABLE, tr.Cell(1, 2), restrictions)
    curved = sb.bound(cef.Bins([0, 40, 100], [30, 60], se=1), cef.At(10), [cef.Curvature(0.01)])
    poverty, options = sb.datasets.sipp_poverty(), {"rng": 7, "n_jobs": n_jobs}
    tables = dict.fromkeys("abc", poverty)
    many = sb.bound_many(tables, tr.Cell(1, 2), restrictions, level=0.9, **options)
    matrix = sb.bound(poverty, tr.Matrix(), restrictions)
    return [
        sb.conf_int(bounds, method=sb.Subsample(55), rng=7, n_jobs=n_jobs).draws.tolist(),
        sb.conf_int(curved, method=sb.Bootstrap(520), rng=7, n_jobs=n_jobs).draws.tolist(),
        many[["lower", "upper", "ci_lower", "ci_upper"]].to_numpy().tolist(),
        sb.conf_int(matrix, method=sb.ChiSquare(), **options).upper.to_numpy().tolist(),
    ]


def shared_program(n_jobs):
    groups = {i: cef.Bins([0, 30 + i / 4, 100], [30, 60]) for i in range(128)}
    found = sb.bound_many(groups, cef.Mean(0, 20), cef.Curvature(0.002), grid=12, n_jobs=n_jobs)
    return found["lower"].tolist()


def test_results_depend_on_the_seed_and_not_on_the_workers():
    alone = results(1)
    assert results(2) == alone
    with joblib.parallel_config(backend="threading"):
        assert results(3) == alone
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert results(-1) == alone
        # Groups that share a program must still do so in a worker.
        shared = shared_program(-1)
        assert any(client.run(lambda: "highspy" in __import__("sys").modules).values())
    assert shared == shared_program(1)


def test_seeds_and_generators():
    bounds = sb.bound(TABLE, tr.Cell(1, 1), [tr.MaxError(0.1)])
    seeds = (1, np.random.default_rng(1), 2)
    first, same, other = (sb.conf_int(bounds, method=sb.Bootstrap(20), rng=s).lower for s in seeds)
    assert first == same != other


@pytest.mark.parametrize("at_a_terminal", [True, False])
def test_progress_shows_only_at_a_terminal(monkeypatch, at_a_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: at_a_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "_DELAY_SECONDS", 0)
    sb.conf_int(sb.bound(TABLE, tr.Cell(1, 1), [tr.MaxError(0)]), method=sb.Bootstrap(50), rng=0)
    assert "/50" in stream.getvalue() if at_a_terminal else not stream.getvalue()


def test_a_long_step_keeps_the_clock_running(monkeypatch):
    stream, shown = io.StringIO(), threading.Event()
    stream.isatty = lambda: True
    stream.write = lambda text: "Working" in text and shown.set()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "_DELAY_SECONDS", 0.01)
    monkeypatch.setattr(_progress, "_BEAT_SECONDS", 0.01)
    with _progress.Progress():
        assert shown.wait(30)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    "job",
    [
        "sb.conf_int(small, method=sb.Bootstrap(10**6))",
        "sb.bound(tr.Table.from_counts(big, fixed_margins=True), tr.Matrix(), shaped)",
    ],
    ids=["draws", "two lanes"],
)
def test_ctrl_c_stops_a_run_that_would_take_many_minutes(job):
    script = f"""
import os, signal, threading, numpy as np, sharpbounds as sb, sharpbounds.transition as tr
os.environ.pop("OMP_NUM_THREADS", None)
signal.signal(signal.SIGINT, signal.default_int_handler)
shaped = [tr.MaxError(0.5), tr.Shape()]
big = np.random.default_rng(0).random((45, 45)) + 9 * np.eye(45)
small = sb.bound(tr.Table.from_counts(1 + 9 * np.eye(3), fixed_margins=True), tr.Matrix(), shaped)
threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
{job}
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=90
    )
    assert done.returncode == -signal.SIGINT and "KeyboardInterrupt" in done.stderr


def test_memory_does_not_grow_with_rows_times_draws():
    frame = pd.DataFrame(np.random.default_rng(0).random((20_000, 2)), columns=["a", "b"])
    table = tr.Table.from_frame(frame, "a", "b", classes=tr.Quantiles(3))
    bounds = sb.bound(table, tr.Cell(1, 1), [tr.MaxError(0.1)])
    sb.conf_int(bounds, method=sb.Bootstrap(2), rng=0)
    tracemalloc.start()
    try:
        sb.conf_int(bounds, method=sb.Bootstrap(200), rng=0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20 * 8 * len(frame)
