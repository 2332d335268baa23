"""Verdicts on a target."""

from typing import Literal, NamedTuple, TypeAlias

from robustrel.core.interval import Interval
from robustrel.results.statement import Statement
from robustrel.wording.kinds import Words, statement
from robustrel.wording.measures import Measured, figures_text, stated_text, subject
from robustrel.wording.numbers import beside, period_text

Finding: TypeAlias = Literal["met", "not met", "undecided"]

_ALL_BUT_SURE = 0.9999


class Limit(NamedTuple):
    """A target as statements hold it. Its `value` is in the unit of its quantity."""

    quantity: Measured
    value: float
    confidence: float | None
    sil: int | None
    """The SIL whose band ends at the value, if the target was stated so."""


def claim_text(limit: Limit) -> str:
    """That the quantity keeps to the limit, as a clause."""
    value = stated_text(limit.value, limit.quantity)
    return f"{subject(limit.quantity)} is {f'below {value} (SIL {limit.sil})' if limit.sil else f'at most {value}'}"


def beside_limit(ends: Interval | float, limit: Limit) -> str:
    """A figure or a range, with enough digits to show on which side of the limit it lies."""
    return figures_text(ends if isinstance(ends, Interval) else Interval(ends, ends), limit.quantity, limit.value)


def _limit_text(limit: Limit) -> str:
    value = stated_text(limit.value, limit.quantity)
    return f"SIL {limit.sil} needs less than {value}" if limit.sil else f"the limit is {value}"


def outcome_text(verdict: Finding, *, is_range: bool) -> str:
    """The opening of every verdict. If the answer `is_range`, it says at which end the verdict holds."""
    if verdict == "undecided":
        return "The target is met in the best case, but missed in the worst"
    if verdict == "met":
        return "The target is met, even in the worst case" if is_range else "The target is met"
    return "The target is missed, even in the best case" if is_range else "The target is missed"


@statement("target", "answer")
def target_verdict(*, verdict: Finding, limit: Limit, shown: Interval) -> Words:
    figures = f"{subject(limit.quantity)} is {beside_limit(shown, limit)}, and {_limit_text(limit)}"
    return Words(f"{outcome_text(verdict, is_range=not shown.is_point)}: {figures}.", is_alarming=verdict != "met")


@statement("target", "answer")
def simulation_leaves_the_verdict_open(*, limit: Limit, shown: Interval) -> Words:
    return Words(
        f"The target is not shown to be met: allowing for the error of its simulation, {subject(limit.quantity)} is "
        f"{beside_limit(shown, limit)}, and {_limit_text(limit)}.",
        is_alarming=True,
    )


@statement("target", "answer")
def target_verdict_with_confidence(*, verdict: Finding, limit: Limit, wanted: float, reached: Interval) -> Words:
    percent = beside(Interval(100 * reached.low, 100 * reached.high), 100 * wanted, "%")
    if wanted <= _ALL_BUT_SURE < reached.low:
        percent = f"over {100 * _ALL_BUT_SURE:g}%"
    elif verdict == "met" and reached.low < reached.high == 1:  # which is certainty only by rounding
        percent = f"at least {beside(Interval(100 * reached.low, 100 * reached.low), 100 * wanted, '%')}"
    return Words(
        f"{outcome_text(verdict, is_range=not reached.is_point)}: you can be {percent} sure that "
        f"{claim_text(limit)}, and it asks for {100 * wanted:g}%.",
        is_alarming=verdict != "met",
    )


@statement("target")
def limit_that_can_be_claimed(*, confidence: float, claimable: Interval, limit: Limit) -> str:
    best, worst = (beside_limit(end, limit) for end in claimable)
    said = f"With {100 * confidence:g}% confidence, the lowest limit that can be claimed is {worst}"
    return f"{said}." if best == worst else f"{said}; the best case alone would allow {best}."


@statement("target", "answer")
def target_verdict_by_enclosure(*, verdict: Finding, limit: Limit, enclosure: Interval) -> Words:
    chance, stated = subject(limit.quantity), f"and {_limit_text(limit)}"
    low, high = (beside_limit(end, limit) for end in enclosure)
    if verdict == "met":
        sure = f"with {100 * limit.confidence:g}% confidence, " if limit.confidence else ""
        return Words(f"The target is met: {sure}{chance} is at most {high}, {stated}.")
    if verdict == "not met":
        return Words(f"The target is missed: {chance} is at least {low}, {stated}.", is_alarming=True)
    return Words(
        f"The target is not shown to be met: with this repair, {chance} is known only to lie between {low} and "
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


@statement("target")
def period_is_not_the_targets(*, over: float, stated: float, time_unit: str) -> Words:
    return Words(
        f"The target is judged over {period_text(over, time_unit)}, as asked, and not over its own period of "
        f"{period_text(stated, time_unit)}.",
        is_alarming=over < stated,
    )


@statement("target", "answer")
def verdict_led_by_a_word(*, word: Statement, verdict: Statement) -> Words:
    return Words(f"{word.text} {verdict.text}", is_alarming=word.is_alarming or verdict.is_alarming)


@statement("guide")
def target_is_for_the_whole_system() -> str:
    return "The target is for the whole system, so it is not judged here."


@statement("guide")
def target_is_for_one_top_gate() -> str:
    return "The target is for one top gate, so it is not judged here."
