"""The questions with which a report opens, and its short answers."""

from typing import Literal

from robustrel.results.statement import Topic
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
def verdict_in_a_word(*, verdict: Literal["met", "not met", "undecided", "too close"]) -> Words:
    word = {"met": "Yes.", "not met": "No.", "undecided": "Not for certain.", "too close": "Too close to call."}
    return Words(word[verdict], is_alarming=verdict != "met")
