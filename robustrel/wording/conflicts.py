"""Whether the data contradict the expert."""

from typing import Literal, NamedTuple

from robustrel.core.interval import Interval
from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import chances_text
from robustrel.wording.phrases import counted


class Evidence(NamedTuple):
    """What was seen of one type in one source, and how likely that was."""

    type: str
    source: Literal["life data", "observed counts", "running system"]
    failures: int
    demands: float | None
    """Their number, if the type fails on demand."""
    direction: Literal["early", "late", "none"]
    chance: Interval | None
    """That of at least (if early) or at most (if late) so many failures."""
    detail: str
    """The `Conflict.detail`."""


def _where(seen: Evidence) -> str:
    return f"in the {seen.source}" if seen.demands is None else f"in {counted(seen.demands, 'demand')}"


def _how_likely(seen: Evidence) -> str:
    if seen.chance is None:
        return ""
    count = "no failure"
    if seen.failures:
        count = f"{counted(seen.failures, 'failure')} or {'more' if seen.direction == 'early' else 'fewer'}"
    return f": the chance of {count}{seen.detail} was {chances_text(seen.chance)}"


@statement("conflict")
def type_contradicts_expert(
    *, seen: Evidence, level: str, earlier_data: Literal["life data", "observed counts"] | None, expert_agrees: bool
) -> Words:
    """If the type has `earlier_data`, the running system is judged against the view that those have updated."""
    verb = "fails earlier" if seen.direction == "early" else "lasts longer"
    if seen.demands is not None:
        verb = "fails more often" if seen.direction == "early" else "fails less often"
    judge, aside = "the expert expects", ""
    if earlier_data and expert_agrees:
        judge, aside = f"the {earlier_data} suggest", " It is consistent with the expert alone."
    elif earlier_data:
        judge = f"the {earlier_data} and the expert together suggest"
    finding = f"Type {seen.type} {verb} {_where(seen)} than {judge} ({level} conflict)"
    return Words(f"{finding}{_how_likely(seen)}.{aside}", is_alarming=True)


@statement("conflict")
def replacements_claim_long_lives(*, seen: Evidence, level: str, replaced_unfailed: int) -> Words:
    return Words(
        f"Type {seen.type} lasts longer {_where(seen)} than expected ({level} conflict){_how_likely(seen)}. The "
        f"likely cause is `replaced` in [state]: it claims that {counted(replaced_unfailed, 'earlier unit')} ran "
        "without a failure until then. If those are only dates of installation, add the failures that led to them, or "
        "count all times from when the oldest present unit went in.",
        is_alarming=True,
    )


@statement("conflict")
def type_is_consistent(
    *, seen: Evidence, earlier_data: Literal["life data", "observed counts"] | None, expert_agrees: bool
) -> str:
    judge = f"the expert's view as the {earlier_data} have updated it" if earlier_data else "the expert"
    aside = "" if expert_agrees else " It conflicts with the expert alone."
    return f"Type {seen.type} {_where(seen)} is consistent with {judge}{_how_likely(seen)}.{aside}"
