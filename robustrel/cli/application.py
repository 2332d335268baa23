"""The `robustrel` command. Each command has a module of its own name, which holds a function `command`."""

import atexit
import gc
import importlib
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from robustrel.cli.output import say
from robustrel.core.errors import InputError
from robustrel.core.version import __version__

_COMMANDS = {
    "Start here": ("example", "report"),
    "Reliability": ("bounds", "availability", "conflict", "importance", "plan", "signature"),
    "Data and priors": ("data", "elicit", "autopsy"),
    "Maintenance": ("decide", "cost", "replace", "replay", "simulate", "fleet", "risk", "shocks"),
}


class _Echo(logging.Handler):
    """Tells the user what the library logs, such as how a table was read."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        # Several types can read one table.
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            say(message)


class _BareFlags:
    """Keeps typer from showing `<bool>` beside options that take no value, its own `--help` among them."""

    def get_params(self, ctx: Any) -> list[Any]:  # typer keeps the classes of both private
        parameters: list[Any] = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Command(_BareFlags, TyperCommand):
    pass


class _Group(_BareFlags, TyperGroup):
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run the command line and exit: with 0 on success, and with 2 on bad input."""
    is_process = arguments is None
    arguments = sys.argv[1:] if arguments is None else arguments
    with _uncollected() if is_process else nullcontext():
        application = _application(arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Files and pipes get UTF-8 in any locale; a terminal gets what it can show.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    logger = logging.getLogger("robustrel")
    logger.setLevel(logging.INFO)
    logger.addHandler(echo := _Echo())
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        try:
            application(arguments, prog_name="robustrel")
        except InputError as error:
            say(f"error: {error}")
            sys.exit(2)
        except MemoryError:
            say("error: out of memory; ask for fewer times, or simplify the model")
            sys.exit(2)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(1)
        finally:
            logger.removeHandler(echo)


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


def _application(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(
        cls=_Group,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    panels = {name: panel for panel, names in _COMMANDS.items() for name in names}
    # Loading only the command that was asked for keeps start-up short.
    for name in arguments[:1] if arguments and arguments[0] in panels else panels:
        app.command(name, cls=_Command, rich_help_panel=panels[name])(
            importlib.import_module(f"{__name__}.{name}").command
        )
    return app


def _show_version(asked: bool) -> None:
    if asked:
        print(f"robustrel {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Reliability bounds and maintenance decisions from little data and vague expert knowledge."""
