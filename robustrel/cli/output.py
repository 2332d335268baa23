"""Results go to standard output, as a table, JSON or CSV; everything else goes to standard error."""

from __future__ import annotations

import json
import math
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from robustrel.core.errors import InputError, PriorDataConflictWarning
from robustrel.core.printable import printable
from robustrel.io.output import write_atomically
from robustrel.plot import style
from robustrel.results.result import Result, table_of
from robustrel.results.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from robustrel.system.system import System

Verdict: TypeAlias = tuple[dict[str, object], str]
"""On a target: for JSON, and in words."""

_PICTURES = ("png", "svg", "pdf", "jpg", "jpeg")
_LONG_TABLE = 300


@dataclass(frozen=True)
class Output:
    """The output options of a command. Make one first, so that bad options are refused before any work."""

    json: bool = False
    csv: bool = False
    plot: Path | None = None
    verdict: Callable[[], Verdict | None] = lambda: None
    assumed: Sequence[str] = ()
    """What the answer takes for granted."""

    def __post_init__(self) -> None:
        if self.json and self.csv:
            raise InputError("choose one of --json and --csv")
        if self.plot and self.plot.suffix[1:].lower() not in _PICTURES:
            raise InputError(f"--plot: '{self.plot}' must end in .png, .svg or .pdf")
        if self.plot and not self.plot.parent.is_dir():
            raise InputError(f"--plot: the folder '{self.plot.parent}' does not exist")

    def show(self, result: Result) -> None:
        """Print a result."""
        self.show_parts(result.to_dict, [table_of(result)])

    def show_parts(self, data: Callable[[], Mapping[str, object]], tables: Sequence[Table]) -> None:
        """Print `data()` as JSON, the first table as CSV, or all tables for people."""
        verdict = self.verdict()
        if self.json:
            more = {"target": verdict and verdict[0], "assumptions": self.assumed}
            print(json.dumps(_strict({**data(), **{key: more[key] for key in more if more[key]}}), allow_nan=False))
        elif self.csv:
            print(tables[0].to_csv(), end="")
            for note in tables[0].notes:
                say(note)
        else:
            for place, table in enumerate(tables):
                print(end="\n" if place else "")
                last = place == len(tables) - 1
                _print_table(replace(table, notes=[*table.notes, *self.assumed]) if last else table)
        if verdict and self.csv:
            say(verdict[1])
        elif verdict and not self.json:
            print()
            _print_table(Table("Target", [], [], [verdict[1]]))

    def draw(self, painter: Callable[[Axes], object]) -> None:
        """If a plot was asked for, let `painter` draw it on one pair of axes."""
        self.draw_figure(lambda figure: painter(figure.add_subplot()))

    def draw_figure(self, painter: Callable[[Figure], object], size: tuple[float, float] = style.SIZE) -> None:
        """If a plot was asked for, let `painter` fill the whole figure."""
        if self.plot:
            figure = style.new_figure(size)
            painter(figure)
            write_atomically(self.plot, style.rendered(figure, self.plot.suffix[1:].lower()))


def say(message: str) -> None:
    """Write a line to standard error."""
    if sys.stderr:  # if it is closed, print would fall back on standard output
        print(printable(message), file=sys.stderr)


def say_conflicts(system: System) -> None:
    """Write there what contradicts the expert."""
    with warnings.catch_warnings(action="ignore", category=PriorDataConflictWarning):
        for row in system.conflict():
            if row.contradicts:
                say(f"{'warning' if row.level == 'strong' else 'note'}: {row.sentence}")


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total) that moves a bar on standard error, if that is a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if not console.is_terminal:
        # Even a disabled bar prints an empty line in older versions of rich.
        yield lambda done, total: None
        return
    with Progress(console=console, transient=True) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _print_table(table: Table) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    console = Console(highlight=False, emoji=False, markup=False)
    for note in table.notes[: table.leading]:
        console.print(Text(printable(note)), soft_wrap=not console.is_terminal)
    console.print(Text(printable(table.title), style="bold"), soft_wrap=True)
    texts = [[printable(text) for text in row] for row in table.texts]
    if len(texts) > _LONG_TABLE:
        # Laying out a long table cell by cell would take rich many seconds.
        print("\n".join(Table("", list(map(printable, table.columns)), texts).lines()))
    elif texts:
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for heading, is_text in zip(table.headings, table.is_text, strict=True):
            grid.add_column(Text(printable(heading)), justify="left" if is_text else "right")
        for row in texts:
            grid.add_row(*map(Text, row))
        # A narrow terminal may wrap a line, but must never cut a number short.
        Console(width=10_000, highlight=False).print(grid)
    for note in table.notes[table.leading :]:
        console.print(Text(printable(note)), soft_wrap=not console.is_terminal)


def _strict(value: object) -> object:
    """JSON has no infinity, so it becomes null."""
    if isinstance(value, float):
        return None if math.isinf(value) else value
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    return [_strict(item) for item in value] if isinstance(value, list | tuple) else value
