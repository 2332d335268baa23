"""What the records of autopsies, sensors and inspections show."""

from typing import Literal, NamedTuple

from robustrel.core.interval import Interval, range_text
from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import chance_text, chances_text, moment_text, time_text
from robustrel.wording.phrases import Names, counted, joined

_IN_THE_MIDDLE = "for the middle of your ranges"


class CharacteristicLife(NamedTuple):
    """That of a type or, where its units each have a rate of their own, of a component."""

    name: str
    life: Interval


class SystemsSeen(NamedTuple):
    """How many of the recorded systems failed, and how likely that was."""

    systems: int
    failures: int
    direction: Literal["early", "late"]
    chance: Interval
    """That of at least (if early) or at most (if late) so many failures."""
    is_at_most: bool
    """Whether only the upper end of the chance is known, the lower being too small to simulate."""
    given_their_units: bool
    """Whether the chance takes what is known of the systems' units as given."""


def _life_text(life: Interval, time_unit: str) -> str:
    return f"{range_text(life)} {time_unit}".strip()


@statement("records", "answer")
def systems_on_record(*, failed: int, working: int) -> str:
    return f"The records cover {counted(failed + working, 'system')}: {failed:,} failed and {working:,} still working."


@statement("records", "answer")
def learnt_life(*, found: CharacteristicLife, time_unit: str) -> str:
    return f"Given the records, the characteristic life of {found.name} is {_life_text(found.life, time_unit)}."


@statement("records", "answer")
def shortest_learnt_life(*, candidates: tuple[CharacteristicLife, ...], time_unit: str) -> str:
    """Several are `candidates` if their ranges overlap."""
    lives = [f"{each.name} ({_life_text(each.life, time_unit)})" for each in candidates]
    return f"Given the records, {joined(lives, 'or', most=3)} has the shortest characteristic life."


@statement("guide")
def meaning_of_rate_and_life(*, has_shapes: bool) -> str:
    return (
        f"A unit outlives the age t with the chance exp(-rate * t{'^shape' if has_shapes else ''}). At the mean rate, "
        "63% fail within the characteristic life."
    )


@statement("guide")
def ranges_bound_the_mean_rate() -> str:
    return "The ranges bound the mean of the rate, not the rate itself, which may lie outside them."


@statement("guide", "detail")
def meaning_of_rate_deviation() -> str:
    return f"The standard deviation tells how uncertain the rate itself still is, {_IN_THE_MIDDLE}."


@statement("records", "detail")
def records_were_summed_exactly(*, records: int, terms: int) -> str:
    return f"What is left open in {counted(records, 'record')} was summed exactly, in {counted(terms, 'term')}."


@statement("records", "detail")
def records_were_integrated(*, records: int, nodes: int) -> str:
    return f"What is left open in {counted(records, 'record')} was integrated on a grid of {counted(nodes, 'node')}."


@statement("caution")
def records_were_sampled(*, records: int, terms: int) -> str:
    return (
        f"What is left open in {counted(records, 'record')} was sampled, in {counted(terms, 'term')}. The sampling "
        "error shown is one standard error; more draws make it smaller."
    )


@statement("records", "detail")
def log_evidence_of_records(*, central: float, standard_error: float | None, ends: Interval) -> str:
    found = f"{central:.6g}" if standard_error is None else f"{central:.6g} ± {standard_error:.2g}"
    if not ends.is_point:
        found += f" {_IN_THE_MIDDLE}, and {ends.low:.6g} to {ends.high:.6g} over them"
    return f"The log evidence, which is higher if a model explains the same records better, is {found}."


@statement("assumed")
def records_are_not_selected() -> str:
    return "No system is left out of the records because it still works; that would make lives look too short."


@statement("caution")
def answers_rest_on_a_sample() -> str:
    return "The records leave so much open that the answers rest on a sample; `robustrel autopsy` gives its error."


@statement("caution")
def few_draws_count(*, fewer_than: int, draws: int) -> str:
    return (
        f"Under {fewer_than} of the {draws:,} sampled terms count in effect, so the sampling error may be "
        "understated; take more draws, or let like components share a type."
    )


@statement("records", "answer")
def new_system_by_the_records(*, time: float, time_unit: str, chance: Interval) -> str:
    """The `chance` is that of failing by then."""
    when = moment_text(time, time_unit)
    return f"Given the records, the chance that a new system fails by {when} is {chances_text(chance)}."


@statement("records")
def records_inform_other_answers() -> str:
    return "The other answers on the system use the autopsy and monitoring records too."


@statement("records")
def other_answers_leave_records_out() -> str:
    return "The other answers leave the autopsy and monitoring records out; inform = true would use them."


@statement("guide")
def caption_of_learnt_rates(*, as_lives: bool) -> str:
    quantity = "characteristic life at the mean rate" if as_lives else "mean failure rate"
    return f"The {quantity} of each component, given the records."


@statement("guide")
def caption_of_new_system_by_the_records() -> str:
    return "A new system, given the records."


@statement("action", "answer")
def monitor_this_next(*, component: str, if_working: float, if_failed: float, time_unit: str) -> str:
    """The times are the system's mean residual lives."""
    working, failed = (time_text(life, time_unit, 3) for life in (if_working, if_failed))
    return (
        f"Monitor {component} next, since no other unit's state matters more: on average the system has "
        f"{working} left if {component} works, and {failed} if it has failed."
    )


@statement("action", "answer")
def others_gain_as_much(*, components: Names) -> str:
    return f"Monitoring {joined(components, 'or')} instead gains just as much."


@statement("action", "answer")
def nothing_is_left_to_monitor() -> str:
    return "The state of every component is known already."


@statement("guide")
def meaning_of_monitoring_gain() -> str:
    return (
        f"The gain is the difference between the two mean remaining lives, {_IN_THE_MIDDLE}. It does not weigh how "
        "likely each finding is."
    )


@statement("caution")
def first_place_is_too_close(*, rivals: Names) -> str:
    return f"Within the sampling error, {joined(rivals, 'or')} may come first instead."


@statement("records", "answer")
def number_of_fatal_sets(*, count: int) -> str:
    return f"An autopsy of the failed system can find {counted(count, 'set')} of failed components."


@statement("guide")
def meaning_of_critical_in_a_fatal_set() -> str:
    return "A critical component can have failed last, and so have stopped the system."


def _how_likely(seen: SystemsSeen) -> str:
    count = "no system failure"
    if seen.failures:
        count = f"{seen.failures:,} or {'more' if seen.direction == 'early' else 'fewer'} of {seen.systems:,} failing"
    chance = f"at most {chance_text(seen.chance.high)}" if seen.is_at_most else chances_text(seen.chance)
    return f"{GIVEN_THEIR_UNITS if seen.given_their_units else ''}the chance of {count} was {chance}"


@statement("conflict")
def systems_contradict_expert(*, seen: SystemsSeen, level: str, has_life_data: bool) -> Words:
    verb = "fail earlier" if seen.direction == "early" else "last longer"
    judge = "the life data and the expert together suggest" if has_life_data else "the expert expects"
    finding = f"The systems in the records {verb} than {judge} ({level} conflict)"
    return Words(f"{finding}: {_how_likely(seen)}.", is_alarming=True)


@statement("conflict")
def systems_are_consistent(*, seen: SystemsSeen | None, has_life_data: bool) -> str:
    judge = "the expert's view as the life data have updated it" if has_life_data else "the expert"
    finding = f"The systems in the records are consistent with {judge}"
    return f"{finding}: {_how_likely(seen)}." if seen else f"{finding}."


@statement("conflict")
def records_leave_units_unseen(*, units: int, has_replacements: bool) -> str:
    leniency = (
        f"The records leave the state of {counted(units, 'unit')} open. A type counts as in conflict only if it is so "
        "whether those worked or failed."
    )
    if has_replacements:
        return f"{leniency} The systems themselves are not judged, since units were replaced in them."
    return leniency


# The released field `Conflict.detail` holds these clauses.
GIVEN_THEIR_UNITS = "given what is known of their units, "
EVEN_IF_UNSEEN_WORKED = ", even if every unseen unit worked,"
EVEN_IF_UNSEEN_FAILED = ", even if every unseen unit had failed,"
