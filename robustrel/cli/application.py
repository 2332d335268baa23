"""The typer application: which commands it loads, and what becomes of their notes, warnings and errors."""

import errno
import importlib
import logging
import sys
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand, TyperGroup

from robustrel.cli.output import ARGUMENTS, LOGGED, say
from robustrel.core.errors import InputError
from robustrel.core.version import __version__
from robustrel.results.statement import Statement

# Exit codes.
_CLOSED_PIPE = 1
_REFUSED = 2

_WRITE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF)


class _Echo(logging.Handler):
    """Tells the user what the library logs, such as how a table was read."""

    def __init__(self, *, details: bool) -> None:
        super().__init__()
        self._details = details
        self._printed: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if isinstance(record.msg, Statement):
            LOGGED.append(record.msg)
            if record.msg.role == "detail" and not self._details:
                return
        # Several types can read one table.
        if (message := record.getMessage()) not in self._printed:
            self._printed.add(message)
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


def run(application: typer.Typer, arguments: list[str]) -> None:
    """Run a command and exit, with its notes, its warnings and any error on standard error."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Files and pipes get UTF-8 in any locale; a terminal gets what it can show.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    logger = logging.getLogger("robustrel")
    logger.setLevel(logging.INFO)
    logger.addHandler(echo := _Echo(details="--details" in arguments))
    ARGUMENTS[:] = arguments
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        try:
            _run_and_flush(application, arguments)
        except InputError as error:
            _refuse(str(error))
        except MemoryError:
            _refuse("out of memory; ask for fewer times, or simplify the model")
        except BrokenPipeError:
            sys.exit(_CLOSED_PIPE)
        except OSError as error:
            # The user's own files are not meant here: their readers and writers word their own errors.
            is_writing = error.errno in _WRITE_FAULTS
            _refuse(f"the output or a temporary file cannot be written: {error.strerror}" if is_writing else str(error))
        finally:
            logger.removeHandler(echo)
            LOGGED.clear()


def _run_and_flush(application: typer.Typer, arguments: list[str]) -> None:
    """Run and flush, so that a failed write is raised here: a short answer is still buffered when typer exits."""
    try:
        application(arguments, prog_name="robustrel")
    except SystemExit:
        if sys.stdout:
            sys.stdout.flush()
        raise


def _refuse(message: str) -> NoReturn:
    with suppress(OSError):  # standard error may be what failed
        say(f"error: {message}")
    sys.exit(_REFUSED)


def application_for(arguments: list[str], commands: Mapping[str, Sequence[str]]) -> typer.Typer:
    """The application that these arguments need. `commands` has the names in each panel of the help."""
    app = typer.Typer(
        cls=_Group,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    panels = {name: panel for panel, names in commands.items() for name in names}
    # Loading only the command that was asked for keeps start-up short.
    needed = arguments[:1] if arguments and arguments[0] in panels else list(panels)
    for name in needed:
        module = importlib.import_module(f"{__package__}.{name}")
        app.command(name, cls=_Command, rich_help_panel=panels[name])(module.command)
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
