"""Timing and memory, always beside a baseline measured in the same run."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Measurement(NamedTuple):
    """One line of the benchmark's output. Times are in seconds and memory in megabytes."""

    name: str
    seconds: float | None
    baseline: str = ""
    baseline_seconds: float | None = None
    megabytes: float | None = None
    note: str = ""


def best_time(function, repeats=3):
    """The shortest wall time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def command_seconds(*arguments, repeats=3):
    """The least CPU time of several whole runs of the `robustrel` command."""
    times = []
    for _ in range(repeats):
        before = os.times()
        subprocess.run([sys.executable, "-m", "robustrel", *map(str, arguments)], check=True, capture_output=True)
        after = os.times()
        times.append(after.children_user + after.children_system - before.children_user - before.children_system)
    return min(times)


def process(command, cwd=None):
    """The wall time, peak memory and output of a whole process."""
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    return time.perf_counter() - start, usage.ru_maxrss / 1024, output
