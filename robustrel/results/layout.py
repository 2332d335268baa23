"""The order in which people get an answer: the answer itself, the tables, the reasons, and what was assumed."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from robustrel.results.statement import Statement, without_repeats
from robustrel.results.table import Table

_ASSUMED = "Assumed:"


class AnswerLayout(NamedTuple):
    """An answer as terminals and notebooks show it."""

    answers: Sequence[Statement]
    tables: Sequence[Table]
    reasons: Sequence[Statement]
    assumptions: Sequence[Statement]
    is_abridged: bool
    """Whether any detail was left out."""

    def blocks(self) -> list[str | Table]:
        """The parts that are not empty, to be set apart by blank lines."""
        assumed = "\n".join([_ASSUMED, *(f"- {fact.text}" for fact in self.assumptions)]) if self.assumptions else ""
        answers, reasons = ("\n".join(fact.text for fact in facts) for facts in (self.answers, self.reasons))
        blocks: list[str | Table] = [answers, *self.tables, reasons, assumed]
        return [block for block in blocks if block]

    def to_text(self) -> str:
        """Plain text."""
        return "\n\n".join(block if isinstance(block, str) else block.to_text() for block in self.blocks())

    def to_html(self) -> str:
        """HTML in which every text is escaped."""
        parts = [*(_html(fact.sentence, fact.items) for fact in self.answers), *(t.to_html() for t in self.tables)]
        parts += [_html(fact.sentence, fact.items) for fact in self.reasons]
        if self.assumptions:
            parts.append(_html(_ASSUMED, [fact.text for fact in self.assumptions]))
        # The two classes stop notebooks from reading `$` in a name as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def layout_of(facts: Iterable[Statement], tables: Sequence[Table], *, details: bool) -> AnswerLayout:
    """Arrange an answer. Without `details`, leave out the statements, tables and rows that are marked as such."""
    every_fact = without_repeats(facts)
    shown = [fact for fact in every_fact if details or fact.role != "detail"]
    kept = [table for table in tables if table.rows or table.notes]
    is_abridged = len(shown) < len(every_fact)
    if not details:
        is_abridged = is_abridged or any(table.is_detail or table.rows_left_out for table in kept)
        kept = [_first_rows(table) for table in kept if not table.is_detail]
    answers = [fact for fact in shown if fact.role == "answer"]
    assumptions = [fact for fact in shown if fact.role != "answer" and fact.topic == "assumed"]
    reasons = [fact for fact in shown if fact.role != "answer" and fact.topic != "assumed"]
    return AnswerLayout(answers, kept, reasons, assumptions, is_abridged)


def _first_rows(table: Table) -> Table:
    if not table.rows_left_out:
        return table
    title = f"{table.title} (first {table.main_rows} of {len(table.rows):,})"
    return replace(table, title=title, rows=table.rows[: table.main_rows])


def _html(sentence: str, items: Sequence[str]) -> str:
    entries = "".join(f"<li>{html.escape(item)}</li>" for item in items)
    return f"<p>{html.escape(sentence)}</p>" + (f"<ul>{entries}</ul>" if entries else "")
