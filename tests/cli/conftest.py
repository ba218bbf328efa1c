import json
import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sharpbounds.cli import main


@dataclass
class Run:
    status: int
    out: str
    err: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, in a folder of small data files."""
    monkeypatch.chdir(tmp_path)
    Path("counts.csv").write_text(
        "origin,low,middle,high\nlow,683,246,71\nmiddle,231,533,236\nhigh,86,221,693\n"
    )
    groups = [
        [(140, 45, 15), (40, 85, 35), (10, 25, 55)],
        [(65, 35, 15), (25, 105, 50), (15, 50, 190)],
    ]
    cells = [(["young", "old"][g], k + 1, m + 1, n) for (g, k, m), n in np.ndenumerate(groups)]
    pd.DataFrame(cells, columns=["age", "before", "after", "n"]).to_csv("cells.csv", index=False)

    def call(line):
        status = main(shlex.split(line))
        return Run(status, *capsys.readouterr())

    return call


@pytest.fixture
def rows(run):
    """The rows that a command prints as JSON."""

    def call(line):
        done = run(f"{line} --format json")
        assert done.status == 0, done.err
        return pd.DataFrame(json.loads(done.out)["rows"])

    return call


@pytest.fixture
def ends(rows):
    return lambda line: rows(line)[["lower", "upper"]].to_numpy(dtype=float).ravel().tolist()


@pytest.fixture
def people(run):
    rng, size = np.random.default_rng(0), 900
    ability = rng.normal(size=size)
    frame = pd.DataFrame(
        {
            "before": np.exp(ability + rng.normal(size=size)).round(4),
            "after": np.exp(ability + rng.normal(size=size)).round(4),
            "father": np.digitize(ability + rng.normal(size=size), [-0.3, 1]) + 1,
            "son": np.digitize(ability + rng.normal(size=size), [-1, 0, 1]) + 1,
            "w": rng.uniform(1, 3, size).round(2),
            "line": rng.uniform(0.4, 0.8, size).round(2),
            "village": np.arange(size) // 15,
            "region": np.where(np.arange(size) < 450, "north", "south"),
            "coast": np.where(np.arange(size) % 2, "east", "west"),
        }
    )
    frame.to_csv("people.csv", index=False)
    return frame
