"""`robustrel example`."""

from pathlib import Path
from typing import Annotated

import typer

from robustrel import examples
from robustrel.cli.output import Output, say
from robustrel.core.errors import InputError, suggestion
from robustrel.io.output import write_together
from robustrel.results.table import Table
from robustrel.wording.terminal import files_written


def command(
    name: Annotated[str, typer.Argument(help="Which example.")] = "brake",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Where to write the model; - prints it."),
    ] = None,
    show_list: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Overwrite files that you have changed.")] = False,
) -> None:
    """Write out a model file to start from, with the tables that it reads."""
    known = examples.summaries()
    if show_list:
        Output().show_parts(dict, [Table("Examples", ["name", "what it shows"], list(known.items()))])
        return
    name = name.removesuffix(".toml")
    if name not in known:
        raise InputError(f"there is no example '{name}'" + (suggestion(name, known) or f"; try {', '.join(known)}"))
    model, *extras = examples.files(name)
    if output == Path("-"):
        print(model.read_text("utf-8"), end="")
        return
    target = (output or Path()) / model.name if output is None or output.is_dir() else output
    if target.name in (extra.name for extra in extras):
        raise InputError(f"{target.name} is the name of one of this example's tables; give the model another")
    contents = {target: model.read_bytes()} | {target.parent / extra.name: extra.read_bytes() for extra in extras}
    for path, content in contents.items():
        if path.is_file() and not force and path.read_bytes() != content:
            raise InputError(f"{path} exists and differs from the example; use -o FILE, or --force to overwrite it")
    write_together(contents)
    say(files_written(files=tuple(map(str, contents))).text)
