"""The answers with which a report opens: the sections' statements, gathered by the question that they answer."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from robustrel.report.parts import PageSection, opens_the_page
from robustrel.results.statement import Statement, Topic, without_repeats


class Answer(NamedTuple):
    """One of the questions with which the page opens, and the statements on it."""

    topic: Topic
    question: str
    facts: Sequence[Statement]

    @property
    def is_alarming(self) -> bool:
        """Whether the page should make it stand out."""
        return any(fact.is_alarming for fact in self.facts)

    @property
    def is_context(self) -> bool:
        """Whether it only qualifies the other answers."""
        return self.topic in ("assumed", "changes")


def opening(sections: Sequence[PageSection], questions: Mapping[Topic, str]) -> list[Answer]:
    """An answer to each of the `questions` on which some section has something to say, in their order."""
    facts = without_repeats(fact for section in sections for fact in section.facts if opens_the_page(fact))
    answers = [
        Answer(topic, question, [fact for fact in facts if fact.topic == topic])
        for topic, question in questions.items()
    ]
    return [answer for answer in answers if answer.facts]
