"""How the process ends when it is told to stop, or its output fails: tidily, and without a traceback."""

import _thread
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from robustrel.core.signals import STOP_SIGNALS

_BY_SIGNAL = 128  # plus its number: the exit code that a shell gives a process which a signal has ended
_GRACE_SECONDS = 5.0


class _Stop:
    """The handler of the stop signals. The first unwinds the command, which removes its drafts and ends its workers."""

    def __init__(self) -> None:
        self.exit_code = 0
        self.is_running = True

    def __call__(self, number: int, _: object) -> None:
        if self.exit_code:
            return  # a second Ctrl-C must not cut the tidying short
        self.exit_code = _BY_SIGNAL + number
        _silence_background_errors()
        # `threading` takes locks, which the interrupted code may hold.
        _thread.start_new_thread(_force_exit_later, (self.exit_code,))
        if self.is_running:
            if sys.__stdout__:
                _discard(sys.__stdout__.fileno())  # half an answer is not worth waiting for a slow reader
            raise SystemExit(self.exit_code)


@contextmanager
def ending_quietly() -> Iterator[None]:
    """Handle the stop signals until the process ends, and leave nothing for Python's last flush to fail on."""
    stop = _Stop()
    for number in STOP_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, stop)
    try:
        yield
    except BaseException:
        # A library may have turned the exit into an error of its own, as numpy does while it loads.
        if not stop.exit_code:
            raise
    finally:
        stop.is_running = False
        _drop_unwritable_output()
    if stop.exit_code:
        sys.exit(stop.exit_code)


def _silence_background_errors() -> None:
    """What fails in a finaliser or another thread from now on is an effect of stopping, and no news."""
    sys.unraisablehook = lambda _: None
    if threading := sys.modules.get("threading"):
        threading.excepthook = lambda _: None  # type: ignore[attr-defined]


def _force_exit_later(code: int) -> None:
    """End the process if it is still there, since Python drops an exit that is raised inside a finaliser."""
    time.sleep(_GRACE_SECONDS)
    try:
        if multiprocessing := sys.modules.get("multiprocessing"):
            for worker in multiprocessing.active_children():
                worker.terminate()
    finally:
        os._exit(code)


def _drop_unwritable_output() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            _discard(stream.fileno())


def _discard(descriptor: int) -> None:
    """Send whatever is still written to this file descriptor to the null device."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
