"""The `robustrel` command. Each command has a module of its own name, which holds a function `command`.

This module imports nothing slow, so that Ctrl-C is in hand before the libraries load.
"""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from robustrel.cli.ending import ending_quietly

_COMMANDS = {
    "Start here": ("example", "report"),
    "Reliability": ("bounds", "availability", "conflict", "importance", "plan", "signature"),
    "Data and priors": ("data", "elicit", "autopsy"),
    "Maintenance": ("decide", "cost", "replace", "replay", "simulate", "fleet", "risk", "shocks"),
}


def main(arguments: list[str] | None = None) -> None:
    """Run the command line and exit: with 0 on success, and with 2 on bad input or output that cannot be written.

    A closed pipe gives 1. Ctrl-C gives 130, and SIGTERM 143.
    """
    is_process = arguments is None
    arguments = sys.argv[1:] if arguments is None else arguments
    with ending_quietly() if is_process else nullcontext():
        with _uncollected() if is_process else nullcontext():
            from robustrel.cli.application import application_for, run

            application = application_for(arguments, _COMMANDS)
        run(application, arguments)


@contextmanager
def _uncollected() -> Iterator[None]:
    """Keep the garbage collector off the modules that load inside, and off everything at exit.

    They hold next to no garbage, and searching them again and again slows a short command markedly.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        atexit.register(gc.freeze)
