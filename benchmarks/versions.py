"""Timing one job on today's code and on the released commit, each in a process of its own."""

import compileall
import io
import json
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

RELEASE = "1cc46aa"
_ROOT, _FOLDERS = Path(__file__).resolve().parents[1], ("sharpbounds", "solvers")


@contextmanager
def both(script):
    """Today's `Version` and the released one, byte-compiled as an installed package is."""
    with tempfile.TemporaryDirectory() as folder:
        ours, released = Path(folder, "ours"), Path(folder, "released")
        for name in _FOLDERS:
            shutil.copytree(_ROOT / name, ours / name)
        archive = subprocess.check_output(["git", "archive", RELEASE, *_FOLDERS], cwd=_ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(released, filter="data")
        compileall.compile_dir(folder, quiet=1)
        versions = Version(ours, script), Version(released, script)
        try:
            yield versions
        finally:
            for version in versions:
                version.stop()


class Version:
    """A copy of the library, and a process that runs `script`'s jobs on it, on one thread."""

    def __init__(self, root, script):
        self._root, self._script, self._process = root, script, None
        path = os.pathsep.join([str(root), str(root / "solvers")])
        self._environment = {**os.environ, "PYTHONPATH": path, "OMP_NUM_THREADS": "1"}

    def time(self, job, size, limit=0):
        """The reply of `serve`. Its `seconds` is None if the job was refused or hit the `limit`."""
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, self._script, "--serve"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=self._environment,
                text=True,
            )
        print(json.dumps([job.__name__, size, limit]), file=self._process.stdin, flush=True)
        if reply := self._process.stdout.readline():
            return json.loads(reply)
        if self.stop() != -signal.SIGPROF:
            raise RuntimeError(f"{job.__name__}({size}) failed in {self._root.name}.")
        return {"seconds": None, "remark": f"over {limit} s"}

    def time_command(self, arguments):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        command = [sys.executable, "-m", "sharpbounds", *arguments]
        subprocess.run(
            command, env=self._environment, cwd=self._root, capture_output=True, check=True
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return {"seconds": sum(after[:2]) - sum(before[:2]), "remark": ""}

    def stop(self):
        """Ends the process, and gives its exit status. The next job starts another."""
        process, self._process = self._process, None
        if process is None:
            return None
        process.communicate()
        return process.returncode


def serve(jobs, describe, refusal):
    """Answer each request with the job's CPU seconds, the peak megabytes and its description."""
    for line in sys.stdin:
        name, size, limit = json.loads(line)
        # With no handler this signal ends the process, even inside a solver.
        signal.setitimer(signal.ITIMER_PROF, limit)
        try:
            job, start = jobs[name](size), time.process_time()
            result = job()
            reply = {"seconds": time.process_time() - start, **describe(result)}
        except refusal:
            reply = {"seconds": None, "remark": "refused"}
        signal.setitimer(signal.ITIMER_PROF, 0)
        # Linux alone has this file. `ru_maxrss` would count the parent's memory too.
        peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
        print(json.dumps({**reply, "megabytes": int(peak) / 1024}), flush=True)
