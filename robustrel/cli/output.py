"""Results go to standard output, as a table, JSON or CSV; everything else goes to standard error."""

from __future__ import annotations

import json
import math
import shutil
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from robustrel.core.errors import InputError, PriorDataConflictWarning
from robustrel.core.printable import printable
from robustrel.io.output import write_atomically
from robustrel.plot import style
from robustrel.results.layout import AnswerLayout, layout_of
from robustrel.results.result import Result, table_of, tables_for_people
from robustrel.results.statement import Statement, texts, without_repeats
from robustrel.results.table import Table
from robustrel.system.evaluation.conflict import Conflict, conflict_fact
from robustrel.wording.terminal import details_are_hidden

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from robustrel.system.questions.target import Verdict
    from robustrel.system.system import System

_PICTURES = ("png", "svg", "pdf", "jpg", "jpeg")
_LONG_TABLE = 300

ARGUMENTS: list[str] = []
"""Those of this command, for a message that ends with a command to paste."""
LOGGED: list[Statement] = []
"""What the readers have logged during this command. JSON has it among its facts."""


@dataclass(frozen=True)
class Output:
    """The output options of a command. Make one first, so that bad options are refused before any work."""

    json: bool = False
    csv: bool = False
    plot: Path | None = None
    details: bool = False
    verdict: Callable[[], Verdict | None] = lambda: None
    conflicts: Sequence[Conflict] = ()
    """What contradicts the expert. It goes to standard error after the answer, and among the facts of the JSON."""

    def __post_init__(self) -> None:
        if self.json and self.csv:
            raise InputError("choose one of --json and --csv")
        if self.plot and self.plot.suffix[1:].lower() not in _PICTURES:
            raise InputError(f"--plot: '{self.plot}' must end in .png, .svg or .pdf")
        if self.plot and not self.plot.parent.is_dir():
            raise InputError(f"--plot: the folder '{self.plot.parent}' does not exist")

    def with_conflicts_of(self, system: System) -> Output:
        """A copy that also tells where the system's data contradict the expert."""
        with warnings.catch_warnings(action="ignore", category=PriorDataConflictWarning):
            return replace(self, conflicts=[row for row in system.conflict() if row.contradicts])

    def show(self, result: Result) -> None:
        """Print a result."""
        self.show_parts(result.to_dict, tables_for_people(result), result.facts, csv=table_of(result))

    def show_parts(
        self,
        data: Callable[[], Mapping[str, object]],
        tables: Sequence[Table],
        facts: Sequence[Statement] = (),
        *,
        csv: Table | None = None,
    ) -> None:
        """Print `data()` and the `facts` as JSON, the table `csv` as CSV, or the facts and `tables` for people."""
        verdict = self.verdict()
        facts = without_repeats([*facts, *(verdict.facts if verdict else ())])
        if self.json:
            found = dict(data())
            if verdict:
                found["target"] = verdict.data
            if assumptions := texts(facts, "assumed"):
                found.setdefault("assumptions", assumptions)
            every_fact = [*facts, *map(conflict_fact, self.conflicts), *LOGGED]
            found["facts"] = [fact.to_dict() for fact in without_repeats(every_fact)]
            print(json.dumps(_strict(found), allow_nan=False))
        elif self.csv:
            table = csv or tables[0]
            print(table.to_csv(), end="")
            for text in [*texts(fact for fact in facts if self.details or fact.role != "detail"), *table.notes]:
                say(text)
        else:
            _print_layout(layout_of(facts, tables, details=self.details))
        for row in self.conflicts:
            say(f"{'warning' if row.level == 'strong' else 'note'}: {row.sentence}")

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


def _print_layout(layout: AnswerLayout) -> None:
    for place, block in enumerate(layout.blocks()):
        if place:
            print()
        if isinstance(block, Table):
            _print_table(block)
        else:
            _print_text(block)
    if layout.is_abridged:
        _print_text(details_are_hidden().text)


def _print_text(text: str) -> None:
    """On a terminal, lines wrap between words, and the entries of a list hang from their dashes."""
    for line in printable(text).split("\n"):
        if sys.stdout and sys.stdout.isatty():
            indent = "  " if line.startswith("- ") else ""
            line = textwrap.fill(
                line, shutil.get_terminal_size().columns, subsequent_indent=indent, break_on_hyphens=False
            )
        print(line)


def _print_table(table: Table) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    console = Console(highlight=False, emoji=False, markup=False)
    console.print(Text(printable(table.title), style="bold"), soft_wrap=True)
    cells = [[printable(text) for text in row] for row in table.texts]
    if len(cells) > _LONG_TABLE:
        # Laying out a long table cell by cell would take rich many seconds.
        print("\n".join(Table("", list(map(printable, table.columns)), cells).lines()))
    elif cells:
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for heading, is_text in zip(table.headings, table.is_text, strict=True):
            grid.add_column(Text(printable(heading)), justify="left" if is_text else "right")
        for row in cells:
            grid.add_row(*map(Text, row))
        # A narrow terminal may wrap a line, but must never cut a number short.
        Console(width=10_000, highlight=False).print(grid)
    for note in table.notes:
        _print_text(note)


def _strict(value: object) -> object:
    """JSON has no infinity, so it becomes null."""
    if isinstance(value, float):
        return None if math.isinf(value) else value
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    return [_strict(item) for item in value] if isinstance(value, list | tuple) else value
