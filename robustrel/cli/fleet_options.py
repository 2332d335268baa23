"""The options of `robustrel fleet` that say how its tables are read."""

from collections.abc import Callable
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any

import typer


def _option(name: str, metavar: str, text: str, of: object = str | None) -> Parameter:
    option = typer.Option(metavar=metavar, help=text, rich_help_panel="Reading the log", show_default=False)
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[of, option])


_OPTIONS = (
    _option("register", "FILE", "A table of every asset and when it was installed.", Path | None),
    _option("since", "DATE", "The start of the records."),
    _option("as_of", "DATE", "The end of the records."),
    _option("asset", "COLUMN", "The asset."),
    _option("time", "COLUMN", "The time or date of the event; in a register, of the failure."),
    _option("event", "COLUMN", "What happened."),
    _option("component", "COLUMN", "The component that it happened to."),
    _option("installed", "COLUMN", "When the asset was new."),
    _option("removed", "COLUMN", "When it left the fleet."),
    _option("entry", "COLUMN", "When it was first seen."),
    _option("count", "COLUMN", "How many like assets the rows of one name stand for."),
    _option("unit_column", "COLUMN", "The unit of each row's time."),
    _option("ignore", "COLUMN", "A column that plays no part.", list[str] | None),
    _option("corrective", "CODE", "An event that is a failure, repaired at once.", list[str] | None),
    _option("preventive", "CODE", "An event that is a replacement without a failure.", list[str] | None),
    _option("date_order", "dmy|mdy|ymd", "The order of day, month and year."),
    _option("sheet", "NAME", "The sheet of a workbook."),
    _option("encoding", "NAME", "The encoding of the log, if it is not Unicode."),
    _option("separator", "CHARACTER", "What separates the columns."),
    _option("decimal", ".|,", "The decimal mark, where it cannot be told."),
    _option("register_asset", "COLUMN", "The asset in the register, if it has another heading there."),
    _option("keep", "COLUMN=VALUE", "Take only such rows.", list[str] | None),
    _option("skip", "COLUMN=VALUE", "Leave out such rows, such as Status=Cancelled.", list[str] | None),
    _option("replaced_if", "COLUMN=VALUE", "Planned work is a replacement only in such rows.", list[str] | None),
)
LISTED_LAST = ("register_asset", "keep", "skip", "replaced_if")
"""The options that `report` puts after its arguments, so that none of the released ones changes its place."""


def with_log_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options in place of its parameter `reading`, in which they reach it."""

    def run(**given: Any) -> None:
        reading = {option.name: given.pop(option.name) for option in _OPTIONS}
        command(reading=reading, **given)

    own = signature(command)
    listed = [new for old in own.parameters.values() for new in (_OPTIONS if old.name == "reading" else [old])]
    run.__doc__, run.__signature__ = command.__doc__, own.replace(parameters=listed)  # type: ignore[attr-defined]
    return run
