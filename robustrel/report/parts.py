"""The parts from which a report is put together."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from robustrel.plot import style
from robustrel.report.drawing import Drawing
from robustrel.results.statement import Statement
from robustrel.results.table import Table, text_width
from robustrel.wording.report import QUESTIONS, more_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE = (5.3, 3.3)  # small, so that the labels stay readable on a phone
_MOST_ROWS = 40
_PHONE_LETTERS = 45


class Chart(NamedTuple):
    """A figure as inline SVG."""

    svg: str
    caption: str


@dataclass(frozen=True)
class PageSection:
    """A heading with what goes under it, and what it adds to the opening answers."""

    title: str
    introduction: str = ""
    diagram: tuple[Drawing, frozenset[str]] | None = None
    """A block diagram, and the components to mark as failed."""
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    listing: str = ""
    facts: Sequence[Statement] = ()
    """Those that answer an opening question go there, by their topic. Details and the rest stay in the section."""

    @property
    def own_facts(self) -> list[Statement]:
        """The statements that stay in the section."""
        return [fact for fact in self.facts if not opens_the_page(fact)]


def opens_the_page(fact: Statement) -> bool:
    """Whether a statement goes among the opening answers. A page has room for every assumption."""
    return fact.topic in QUESTIONS and (fact.role != "detail" or fact.topic == "assumed")


def chart(painter: Callable[[Axes], object], caption: str, *, rows: int | None = None) -> Chart:
    """Draw a figure. One that lists `rows` is as tall as they need."""
    height = _SIZE[1] if rows is None else 1.1 + 0.3 * min(rows, style.MOST_ROWS)
    figure = style.new_figure((_SIZE[0], height))
    with warnings.catch_warnings():
        # The browser draws the letters with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        painter(figure.add_subplot())
        svg = style.rendered(figure, "svg").decode()
    box = f"0 0 {72 * _SIZE[0]:.1f} {72 * height:.1f}"
    return Chart(f'<svg viewBox="{box}" aria-hidden="true">' + svg.partition("</metadata>")[2], caption)


def shortened(table: Table, most: int = _MOST_ROWS) -> Table:
    """The first rows, with a note if there are more."""
    if len(table.rows) <= most:
        return table
    return replace(table, rows=table.rows[:most], notes=[more_rows(count=len(table.rows) - most).text, *table.notes])


def is_wide(table: Table) -> bool:
    """Whether its columns would not fit side by side on a phone, even with one word to a line."""
    columns = zip(table.headings, *table.short_texts, strict=True)
    return sum(1.3 + max(map(text_width, " ".join(each).split()), default=0) for each in columns) > _PHONE_LETTERS
