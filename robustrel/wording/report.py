"""The questions with which a report opens, and its short answers."""

from typing import Literal

from robustrel.results.statement import Statement, Topic
from robustrel.wording.kinds import Words, statement

QUESTIONS: dict[Topic, str] = {
    "caution": "What should be kept in mind?",
    "target": "Is the target met?",
    "plan": "How much testing would show it?",
    "action": "What should be done?",
    "saving": "What does that save?",
    "spares": "What is at risk, and how many spares are needed?",
    "downtime": "How much is it down?",
    "records": "What do the records say?",
    "reliability": "How reliable is it?",
    "importance": "What matters most?",
    "conflict": "Does anything contradict the expert?",
    "assumed": "What was assumed?",
    "changes": "What would change the answer?",
}
"""In the order of the page. A statement on any other topic stays in its section."""

QUESTIONS_ON_A_FLEET: dict[Topic, str] = {
    **QUESTIONS,
    "reliability": "How reliable is a new asset?",
    "target": "Does a new asset meet the target?",
}


@statement("target", "answer")
def verdict_in_a_word(*, verdict: Literal["met", "not met", "undecided", "too close", "met for now"]) -> Words:
    word = {
        "met": "Yes.",
        "not met": "No.",
        "undecided": "Not for certain.",
        "too close": "Too close to call.",
        "met for now": "Over this period, but not over a longer one.",
    }
    return Words(word[verdict], is_alarming=verdict != "met")


@statement("guide")
def question_and_answer(*, question: str, answer: Statement) -> Words:
    """For a terminal, which has no headings."""
    return Words(f"{question} {answer.sentence}", answer.items, answer.is_alarming)


@statement("guide")
def ranges_cover_the_inputs() -> str:
    return (
        "Where an input, such as the expert's opinion, is a range, an answer's range covers every case that it allows. "
        "No range covers causes of failure that the model leaves out."
    )


@statement("guide")
def details_follow() -> str:
    return "The details follow. In them, a prior is one case that the inputs allow, and a band is the range over all."


@statement("guide")
def more_rows(*, count: int) -> str:
    return f"And {count:,} more."


@statement("action", "answer")
def no_decision_is_given(*, why: Literal["no_life", "inexact_repair"]) -> str:
    if why == "no_life":
        return "No advice on replacing is given, since this fault tree gives the system no life."
    return "No advice on replacing is given, since a cost rate cannot take in this kind of repair."


@statement("guide")
def made_by(*, robustrel: str, python: str, numpy: str, scipy: str) -> str:
    return f"Made by robustrel {robustrel} with Python {python}, numpy {numpy} and scipy {scipy}."


@statement("guide")
def options_used(*, options: tuple[tuple[str, str], ...]) -> str:
    return f"Options: {'; '.join(f'{name} = {value}' for name, value in options)}."


@statement("guide")
def system_came_from_code() -> str:
    return "The system came from code, not from a file."


@statement("guide")
def model_is_too_long_to_show() -> str:
    return "The model file is too long to show here."
