import os
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

import sharpbounds as sb
from sharpbounds.cli import main

ROOT = Path(__file__).parent.parent
HEAVY = {"cvxpy", "highspy", "ortools", "pyscipopt", "clarabel", "matplotlib", "dask", "pyreadstat"}
HEAVY |= {"sympy"}


def test_importing_and_a_closed_form_load_no_solver():
    script = """
import sys
import sharpbounds as sb, sharpbounds.cli
print(*sys.modules)
sb.bound(sb.datasets.sipp_poverty(), sb.transition.Matrix(), [sb.transition.MaxError(0.1)])
print(*sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    imported, solved = (set(line.split()) for line in done.stdout.splitlines())
    assert "pandas" not in imported and "sharpbounds.transition" in solved
    assert imported & HEAVY == solved & HEAVY == set()


def test_the_command_imports_only_what_its_job_uses():
    script = """
import gc, sys, sharpbounds.cli
sys.argv[1:] = "transition --example sipp-terciles --uniform-error 0.1 --shape".split()
assert sharpbounds.cli.main() == 0 and gc.isenabled()
print(*sys.modules)
import scipy.optimize
from sharpbounds import *
assert derive and Replicates and sharpbounds.report and not hasattr(sharpbounds, "Problem")
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    unused = {"scipy.optimize", "sharpbounds.proofs", "sharpbounds.propositions"}
    unused |= {"sharpbounds.cef", "sharpbounds.inference", "sharpbounds.estimators"}
    assert set(done.stdout.split()) & {"cvxpy", *unused} == {"cvxpy"}


def test_the_process_ends_with_its_output_and_status():
    command = [sys.executable, "-m", "sharpbounds", "transition", "--example"]
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    for last, status, text in (("--help", 2, b""), ("sipp-poverty", 0, b"Restrictions: none.")):
        done = subprocess.run([*command, last], capture_output=True, env=buffered)
        assert done.returncode == status and done.stdout.strip().endswith(text)


def test_the_wheel_holds_both_packages_and_nothing_else(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    sources = {
        path.relative_to(package.parent).as_posix()
        for package in (ROOT / "sharpbounds", ROOT / "solvers" / "sharpbounds_solvers")
        for path in [*package.rglob("*.py"), package / "py.typed"]
    }
    assert shipped == sources


def test_the_installed_command_is_main(capsys):
    (script,) = metadata.entry_points(group="console_scripts", name="sharpbounds")
    assert script.load() is main
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"sharpbounds {sb.__version__}\n"
