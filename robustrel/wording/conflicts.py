"""Whether the data contradict the expert."""

from typing import Literal, NamedTuple

from robustrel.core.interval import Interval
from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import chances_text
from robustrel.wording.phrases import Names, counted, joined, types_text


class LivesSeen(NamedTuple):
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


def _where(seen: LivesSeen) -> str:
    return f"in the {seen.source}" if seen.demands is None else f"in {counted(seen.demands, 'demand')}"


def _how_likely(seen: LivesSeen) -> str:
    if seen.chance is None:
        return ""
    count = "no failure"
    if seen.failures:
        count = f"{counted(seen.failures, 'failure')} or {'more' if seen.direction == 'early' else 'fewer'}"
    return f": the chance of {count}{seen.detail} was {chances_text(seen.chance)}"


@statement("conflict")
def type_contradicts_expert(
    *, seen: LivesSeen, level: str, earlier_data: Literal["life data", "observed counts"] | None, expert_agrees: bool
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
def replacements_claim_long_lives(*, seen: LivesSeen, level: str, replaced_unfailed: int) -> Words:
    return Words(
        f"Type {seen.type} lasts longer {_where(seen)} than expected ({level} conflict){_how_likely(seen)}. The "
        f"likely cause is `replaced` in [state]: it claims that {counted(replaced_unfailed, 'earlier unit')} ran "
        "without a failure until then. If those are only dates of installation, add the failures that led to them, or "
        "count all times from when the oldest present unit went in.",
        is_alarming=True,
    )


@statement("conflict")
def type_is_consistent(
    *, seen: LivesSeen, earlier_data: Literal["life data", "observed counts"] | None, expert_agrees: bool
) -> str:
    judge = f"the expert's view as the {earlier_data} have updated it" if earlier_data else "the expert"
    aside = "" if expert_agrees else " It conflicts with the expert alone."
    return f"Type {seen.type} {_where(seen)} is consistent with {judge}{_how_likely(seen)}.{aside}"


@statement("conflict", "answer")
def expert_is_contradicted(*, types: Names, others: Names, is_strong: bool) -> Words:
    """The `others` are not component types: the system as a whole, or a parameter of its shocks."""
    subjects = [types_text(types)] if types else []
    subjects += [f"the {name.replace('_', ' ')}" for name in others]
    extent = "" if is_strong else ", in some of the cases that the ranges allow"
    return Words(
        f"What was seen contradicts the expert on {joined(subjects)}{extent}. Check those records, and ask whether "
        "the expert's range still holds.",
        is_alarming=True,
    )


@statement("conflict", "answer")
def nothing_contradicts_expert() -> str:
    return "Nothing contradicts the expert."


@statement("conflict", "answer")
def length_of_lives_is_consistent() -> str:
    """For data that agree with the expert's range, but reject the form of a law."""
    return "How long the units last is consistent with the expert."


@statement("conflict", "answer")
def no_lives_to_judge() -> str:
    return "There are no lives yet to hold against the expert."


@statement("conflict")
def more_conflicts_are_listed_elsewhere(*, count: int) -> str:
    return f"`robustrel conflict --details` lists {counted(count, 'more conflict')}."


@statement("guide")
def conflict_levels_explained(*, alpha: float) -> str:
    return (
        f"A conflict is strong if the chance of what was seen is below {100 * alpha:g}% in every case that the "
        "expert's range allows, and moderate if only in some."
    )


@statement("guide", "detail")
def conflict_chance_explained() -> str:
    return (
        "The chance is that of so many failures or more if they came early, and of so many or fewer if they came "
        "late. It is left out where the failures lie within the expert's range."
    )
