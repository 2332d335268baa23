"""Verdicts on a target."""

from typing import Literal, NamedTuple, TypeAlias

from robustrel.core.interval import Interval, number_text
from robustrel.results.statement import Statement
from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import beside, moment_text

Finding: TypeAlias = Literal["met", "not met", "undecided"]

_ALL_BUT_SURE = 0.9999


class Limit(NamedTuple):
    """A target on the chance of failing."""

    failure_probability: float
    time: float | None
    confidence: float | None
    time_unit: str
    is_momentary: bool
    """Whether it is on a fault tree's top event at that time only."""


def chance_of_failing(limit: Limit) -> str:
    """What a target limits, as the subject of a sentence."""
    if limit.time is None:
        return "the chance of failing"
    when = moment_text(limit.time, limit.time_unit)
    return f"the chance of the top event at {when}" if limit.is_momentary else f"the chance of failing by {when}"


def outcome_text(verdict: Finding, *, is_range: bool) -> str:
    """The opening of every verdict. If the answer `is_range`, it says at which end the verdict holds."""
    if verdict == "undecided":
        return "The target is met in the best case, but missed in the worst"
    if verdict == "met":
        return "The target is met, even in the worst case" if is_range else "The target is met"
    return "The target is missed, even in the best case" if is_range else "The target is missed"


@statement("target", "answer")
def target_verdict(*, verdict: Finding, limit: Limit, chance: Interval) -> Words:
    most = limit.failure_probability
    figures = f"{chance_of_failing(limit)} is {beside(chance, most)}, and the limit is {number_text(most)}"
    return Words(f"{outcome_text(verdict, is_range=not chance.is_point)}: {figures}.", is_alarming=verdict != "met")


@statement("target", "answer")
def target_verdict_with_confidence(*, verdict: Finding, limit: Limit, wanted: float, reached: Interval) -> Words:
    percent = beside(Interval(100 * reached.low, 100 * reached.high), 100 * wanted, "%")
    if wanted <= _ALL_BUT_SURE < reached.low:
        percent = f"over {100 * _ALL_BUT_SURE:g}%"
    elif verdict == "met" and reached.low < reached.high == 1:  # which is certainty only by rounding
        percent = f"at least {beside(Interval(100 * reached.low, 100 * reached.low), 100 * wanted, '%')}"
    return Words(
        f"{outcome_text(verdict, is_range=not reached.is_point)}: you can be {percent} sure that "
        f"{chance_of_failing(limit)} is at most {number_text(limit.failure_probability)}, and it asks for "
        f"{100 * wanted:g}%.",
        is_alarming=verdict != "met",
    )


@statement("target")
def limit_that_can_be_claimed(*, confidence: float, claimable: Interval, limit: float) -> str:
    best, worst = (beside(Interval(end, end), limit) for end in claimable)
    said = f"With {100 * confidence:g}% confidence, the lowest limit that can be claimed is {worst}"
    return f"{said}." if best == worst else f"{said}; the best case alone would allow {best}."


@statement("target", "answer")
def target_verdict_by_enclosure(*, verdict: Finding, limit: Limit, enclosure: Interval) -> Words:
    most, subject = limit.failure_probability, chance_of_failing(limit)
    low, high = (beside(Interval(end, end), most) for end in enclosure)
    stated = f"and the limit is {number_text(most)}"
    if verdict == "met":
        sure = f"with {100 * limit.confidence:g}% confidence, " if limit.confidence else ""
        return Words(f"The target is met: {sure}{subject} is at most {high}, {stated}.")
    if verdict == "not met":
        return Words(f"The target is missed: {subject} is at least {low}, {stated}.", is_alarming=True)
    return Words(
        f"The target is not shown to be met: with this repair, {subject} is known only to lie between {low} and "
        f"{high}, {stated}.",
        is_alarming=True,
    )


@statement("target", "detail")
def confidence_is_sampled(*, standard_error: float) -> str:
    return f"The confidence is simulated, with a typical error of {100 * standard_error:.1g} percentage points."


@statement("target")
def verdict_is_too_close(*, standard_error: float) -> Words:
    return Words(
        f"That figure comes from a simulation, whose typical error of {standard_error:.1g} could change the verdict.",
        is_alarming=True,
    )


@statement("target")
def target_not_judged(*, error: str) -> Words:
    return Words(f"The target is not judged: {error}.", is_alarming=True)


@statement("target", "answer")
def mean_target_verdict(*, verdict: Finding, mean: Interval, limit: float) -> Words:
    figures = f"the mean unavailability is {beside(mean, limit)}, and the limit is {number_text(limit)}"
    return Words(f"{outcome_text(verdict, is_range=not mean.is_point)}: {figures}.", is_alarming=verdict != "met")


@statement("target", "answer")
def mean_target_verdict_with_confidence(
    *, verdict: Finding, claimable: Interval, limit: float, confidence: float
) -> Words:
    return Words(
        f"{outcome_text(verdict, is_range=not claimable.is_point)}: with {100 * confidence:g}% confidence, the mean "
        f"unavailability is at most {beside(claimable, limit)}, and the limit is {number_text(limit)}.",
        is_alarming=verdict != "met",
    )


@statement("target", "detail")
def mean_is_sampled(*, standard_error: float) -> str:
    return f"The mean unavailability at that confidence is simulated, with a typical error of {standard_error:.1g}."


@statement("target", "answer")
def verdict_led_by_a_word(*, word: Statement, verdict: Statement) -> Words:
    return Words(f"{word.text} {verdict.text}", is_alarming=word.is_alarming or verdict.is_alarming)


@statement("guide")
def target_is_for_the_whole_system() -> str:
    return "The target is for the whole system, so it is not judged here."


@statement("guide")
def target_is_for_one_top_gate() -> str:
    return "The target is for one top gate, so it is not judged here."
