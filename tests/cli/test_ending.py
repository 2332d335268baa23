"""A process whose output fails, or that is told to stop, ends quietly and leaves nothing behind."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and /dev/full")

BRAKE = ROOT / "robustrel" / "examples" / "brake.toml"
ENTRIES = {
    "script": "from robustrel.cli import main; main()",
    "module": "import runpy; runpy.run_module('robustrel', run_name='__main__')",
}
# A shell starts a background job with Ctrl-C ignored, and the tests may be one.
AS_IN_A_TERMINAL = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
STOP_AT_IMPORT = """
import sys
class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal({number})
            except BaseException:
                raise ImportError("as a compiled module would report it")
sys.meta_path.insert(0, Finder())
"""


def started(*arguments, before="", entry="script", temporary="", **streams):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    return subprocess.Popen(
        [sys.executable, "-c", AS_IN_A_TERMINAL + before + ENTRIES[entry], *map(str, arguments)],
        cwd=ROOT,
        env=environment | {"TMPDIR": str(temporary)},
        text=True,
        start_new_session=True,
        **{"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, **streams},
    )


def ending(process):
    with process:
        try:
            said = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    return process.returncode, said


def running_in(group):
    """The processes of the group that one of these tests started."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, own_group = path.read_text().rpartition(")")[2].split()[:3]
        except (OSError, ValueError):
            continue
        if int(own_group) == group and state != "Z":
            found.append(int(path.parent.name))
    return found


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_pipe_that_is_closed_at_the_last_flush():
    reader, writer = os.pipe()
    os.close(reader)
    process = started("example", "-o", "-", stdout=writer)
    os.close(writer)
    assert ending(process) == (1, "")


@pytest.mark.parametrize("arguments", [["-o", "-"], ["--list"]], ids=["at the last flush", "while printing"])
def test_a_full_disk(arguments):
    with Path("/dev/full").open("w") as full:
        code, said = ending(started("example", *arguments, stdout=full))
    assert (code, said) == (2, "error: the output or a temporary file cannot be written: No space left on device\n")


@pytest.mark.parametrize(
    ("entry", "module", "number"),
    [("script", "typer", signal.SIGINT), ("module", "typer", signal.SIGINT), ("script", "numpy", signal.SIGTERM)],
)
def test_a_stop_while_the_libraries_load(entry, module, number):
    before = STOP_AT_IMPORT.format(module=module, number=int(number))
    assert ending(started("bounds", BRAKE, before=before, entry=entry)) == (128 + number, "")


def test_a_stop_while_writing_leaves_no_draft(tmp_path):
    before = "import os; os.fsync = lambda _: signal.raise_signal(signal.SIGTERM)\n"
    assert ending(started("example", "pump", "-o", tmp_path, before=before)) == (143, "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)], ids=["Ctrl-C", "SIGTERM"]
)
def test_a_stop_ends_the_workers(tmp_path, send, number):
    process = started("simulate", BRAKE, "--step", 0.1, "--repetitions", 2000, "--jobs", 2, temporary=tmp_path)
    # The command, its two workers, and the two helpers that keep track of what they share.
    wait_until(lambda: len(running_in(process.pid)) >= 5 or process.poll() is not None)
    send(process.pid, number)
    assert ending(process) == (128 + number, "")
    wait_until(lambda: not running_in(process.pid))
    assert not list(tmp_path.iterdir())
