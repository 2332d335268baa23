"""What each question needs of a model. This table alone refuses a feature together with a question.

A `Need` has the reason for it and what to ask instead, and a `QuestionKind` lists its needs. The manual's page on what
works with what is made from them. Limits of size, and errors in single keys, are not here.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from robustrel.core.errors import InputError
from robustrel.core.names import listed
from robustrel.laws.common_cause.factors import factors_of
from robustrel.laws.protocol import Law, law_of
from robustrel.laws.weibull.prior import PriorSet
from robustrel.structure import Structure, trend
from robustrel.system.model.pools import Types, pools_of, working_units
from robustrel.system.model.state import State
from robustrel.system.model.tied import obstacles, without_closed_form
from robustrel.system.model.types import shares_standby


@dataclass(frozen=True)
class Subject:
    """What a question is asked about: a system, or a structure alone."""

    structure: Structure
    types: Types = field(default_factory=dict)
    state: State = field(default_factory=State)
    is_tied_by_records: bool = False


@dataclass(frozen=True)
class Need:
    """Something that a model must have. The texts are clauses of one sentence, which `refusal` puts together."""

    what: str
    lacking: str
    """For the manual: the models that do not have it."""
    reason: str
    instead: str
    find_lacks: Callable[[Subject], Iterator[str]]
    """Names what in a subject goes against it."""


@dataclass(frozen=True)
class QuestionKind:
    """Something that can be asked of a model. Of several needs that are not met, the first is given."""

    name: str
    asked_by: str
    """For the manual: the commands or methods."""
    needs: tuple[Need, ...]


def refusal(question: QuestionKind, subject: Subject) -> str | None:
    """Why the question cannot be asked of this subject, and what to ask instead; None if it can."""
    for need in question.needs:
        if lack := next(need.find_lacks(subject), None):
            return f"{question.name} needs {need.what}, and {lack}; {need.reason}; {need.instead}"
    return None


def check(question: QuestionKind, subject: Subject) -> None:
    """Refuse a question whose needs the subject does not meet."""
    if message := refusal(question, subject):
        raise InputError(message)


# What goes against each need


def _negations(subject: Subject) -> Iterator[str]:
    if helpful := subject.structure.compiled.helpful:
        yield f"this tree is non-coherent: the top event can end when one of these occurs: {listed(sorted(helpful))}"


def _formulas(subject: Subject) -> Iterator[str]:
    if names := [name for name, each in subject.types.items() if not each.prior.has_life]:
        yield f"the fault tree gives only a probability at each time for {listed(names)}"


def _history_of_formulas(subject: Subject) -> Iterator[str]:
    if subject.state.now:
        yield from _formulas(subject)


def _repair(subject: Subject) -> Iterator[str]:
    return (f"type '{name}' has repair or proof tests" for name, each in subject.types.items() if each.repair)


def _repair_where_the_top_event_can_end(subject: Subject) -> Iterator[str]:
    if (repaired := next(_repair(subject), None)) and (any(_negations(subject)) or any(_formulas(subject))):
        yield f"{repaired}, but this fault tree gives only the top event's probability at each time"


def _repair_or_standby(subject: Subject) -> Iterator[str]:
    yield from _repair(subject)
    yield from (f"type '{name}' is in a standby block" for name, each in subject.types.items() if each.service.teams)


def _repair_without_closed_form(subject: Subject) -> Iterator[str]:
    for name in without_closed_form(subject.types, subject.state):
        yield f"the repair, proof tests or standby of type '{name}' leave it none"


def _obstacles_to_following(subject: Subject) -> Iterator[str]:
    yield from obstacles(subject.structure, subject.types, subject.state)


def _obstacles_beside_mixed_standby(subject: Subject) -> Iterator[str]:
    if any(shares_standby(each) for each in subject.types.values()):
        yield from _obstacles_to_following(subject)


def _laws(subject: Subject) -> Iterator[tuple[str, Law]]:
    return ((name, law_of(each.prior)) for name, each in subject.types.items())


def _ages_without_a_rate(subject: Subject) -> Iterator[str]:
    for name, law in _laws(subject):
        if not law.outline.has_rate and math.isfinite(law.outline.log_scale):
            yield f"type '{name}' has {law.description.name}"


def _any_without_a_rate(subject: Subject) -> Iterator[str]:
    return (f"type '{name}' has {law.description.name}" for name, law in _laws(subject) if not law.outline.has_rate)


def _common_causes(subject: Subject) -> Iterator[str]:
    return (f"type '{pool.type}' has a common_cause" for pool in pools_of(subject.types, known=True) if pool.group)


def _shares_of_a_probability(subject: Subject) -> Iterator[str]:
    for name, each in subject.types.items():
        if each.common_cause and factors_of(each.common_cause).of_probability and law_of(each.prior).outline.has_rate:
            yield f"the common cause of type '{name}' shares out a probability, not a rate"


def _endless_life(subject: Subject) -> Iterator[str]:
    structure = subject.structure
    timeless = {name for name, law in _laws(subject) if math.isinf(law.outline.log_scale)}
    lasting = [unit for name, each in subject.types.items() if name in timeless for unit in each.components]
    if structure.works(set(structure.components).difference(lasting)):
        cause = f" on {listed(lasting)}, which can fail only on demand" if lasting else ""
        yield f"this one can work for ever{cause}"


def _uncertain_shapes(subject: Subject) -> Iterator[str]:
    for name, law in _laws(subject):
        weibull = law.stated_as(PriorSet)
        is_in_service = not subject.state.down.issuperset(subject.types[name].components)
        if weibull and is_in_service and not (weibull.shape_range.is_point or law.posterior.is_precise):
            yield f"that of type '{name}' is uncertain"


def _types_that_harm_and_help(subject: Subject) -> Iterator[str]:
    if not subject.structure.compiled.helpful:
        return
    structure = subject.structure.given(subject.state.down)
    working = working_units(pools_of(subject.types, known=True), subject.state, learning=True)
    if names := [
        units.name for units in working if not (units.law.posterior.is_precise or trend(structure, units.components))
    ]:
        yield f"it does both with {listed(names)}"


def _ties(subject: Subject) -> Iterator[str]:
    if subject.is_tied_by_records:
        yield "records that leave states open tie them together"


def _ties_between_prior_sets(subject: Subject) -> Iterator[str]:
    if not all(pool.law().posterior.is_precise for pool in pools_of(subject.types, known=True)):
        yield from _ties(subject)


# The needs

_COHERENT = Need(
    "a coherent system",
    "a fault tree with negations",
    "a system that a further failure can restore has no one time of failure",
    "`bounds` gives the top event's probability at each time",
    _negations,
)
_LIVES = Need(
    "a life for each component",
    "a fault tree whose events follow formulas of the mission time",
    "a probability at each time does not say when a unit fails",
    "`bounds` gives the top event's, or list those events in a type with another law",
    _formulas,
)
_LIVES_FOR_A_HISTORY = Need(
    "a life for each component if there is a history (now, failed or replaced)",
    "a history in a fault tree whose events follow formulas of the mission time",
    "a probability at each time does not say how the future depends on the past",
    "leave out the history, or list those events in a type with another law",
    _history_of_formulas,
)
_ONE_MEANING_OF_FAILURE = Need(
    "one meaning of failure",
    "a repaired type in a fault tree with negations or formulas",
    "repair asks for the chance of no outage so far, which does not follow from the chance of being down at each time",
    "state that repair in the tree, as `<GLM>` or `<periodic-test>`",
    _repair_where_the_top_event_can_end,
)
_STAY_FAILED = Need(
    "units that run from the start and stay failed",
    "repair, proof tests or standby",
    "it takes a unit's state to follow from one life that starts when the unit goes in",
    "ask `decide` under the one-cycle or renewal criterion, or `availability`",
    _repair_or_standby,
)
_HAZARD_RATES = Need(
    "a hazard rate at every age",
    "`survival` at listed times",
    "that says nothing of when its units fail in between, so it has no hazard rate",
    "give the type a rate or a Weibull life, or ask `decide` under the one-cycle or renewal criterion",
    _ages_without_a_rate,
)
_RATES_OF_COMMON_EVENTS = Need(
    "a hazard rate for each common event",
    "a fault tree's common-cause group of events with a rate",
    "such an event has no hazard rate of its own",
    "choose another criterion, or state the common cause in a type",
    _shares_of_a_probability,
)
_MORTAL = Need(
    "a system that fails in the end",
    "a system that can work on units that fail only on demand",
    "a cycle that never ends has no long-run cost",
    "choose another criterion",
    _endless_life,
)
_CLOSED_FORM = Need(
    "a closed form for the first outage",
    "repair, proof tests or standby whose first outage has no closed form",
    "the proof needs a failure probability that is linear in each type's law of survivors",
    "ask plain `bounds`",
    _repair_without_closed_form,
)
_FOLLOWED = Need(
    "the time of each failure that can meet a repair",
    "`survival` at listed times, or a fault tree's common-cause group, in a cut set with a repaired or tested unit",
    "whether two units are down together depends on when each fails, so the outage can only be enclosed",
    "ask plain `bounds` for that enclosure, or give the type a rate or a Weibull life and at most a beta factor",
    _obstacles_to_following,
)
_FOLLOWED_BESIDE_STANDBY = Need(
    "the time of each failure that can meet a standby block of several types",
    "`survival` at listed times, or a fault tree's common-cause group, in a cut set with such a block",
    "whether they are down together depends on when each fails",
    "give the type a rate or a Weibull life and at most a beta factor",
    _obstacles_beside_mixed_standby,
)
_FIXED_SHAPES = Need(
    "a fixed shape",
    "a range of shapes, or a prior on the shape with other ranges",
    "the proof covers the priors between two strengths by a convexity that does not hold between two shapes",
    "ask plain `bounds`, which searches the shapes, or ask for outer bounds at single shapes",
    _uncertain_shapes,
)
_ONE_WAY = Need(
    "a top event that only rises or only falls with each uncertain type",
    "a fault tree in which one uncertain type can both cause and end the top event",
    "the proof puts each type at one end of its range of lives",
    "plain `bounds` searches their whole prior sets",
    _types_that_harm_and_help,
)
_UNTIED_SETS = Need(
    "types whose prior sets can be bounded one at a time",
    "`inform` with records that leave states open",
    "a longer life for one type then moves the blame to another, so neither has a worst end",
    "ask plain `bounds`, which searches them together, or set inform = false",
    _ties_between_prior_sets,
)
_UNTIED = Need(
    "independent types",
    "a system that was informed by records that leave states open",
    "its network multiplies the chances of different types",
    "use the system as it was before the records",
    _ties,
)
_ONE_LIFE_EACH = replace(_STAY_FAILED, instead="remove repair_time, test_interval and standby blocks for this question")
_SINGLE_FAILURES = Need(
    "units that fail one at a time",
    "a common cause",
    "the likelihood of a record has one last failure that brings the system down",
    "remove it for this question",
    _common_causes,
)
_DENSITIES = Need(
    "a Weibull life or a mean_rate",
    "failure on demand, or `survival` at listed times",
    "the likelihood of a record needs the density of each failure's time",
    "state the type by one of those, or give its own records as data",
    _any_without_a_rate,
)

# The questions

_A_LIFE = (_COHERENT, _LIVES)

ANY_ANSWER = QuestionKind(
    "an answer on this system",
    "every command on a system",
    (_ONE_MEANING_OF_FAILURE, _LIVES_FOR_A_HISTORY, _FOLLOWED_BESIDE_STANDBY),
)
FIRST_OUTAGE = QuestionKind(
    "an answer beyond the bounds on the first outage",
    "`bounds --credible`, `importance` and `plan` at a time, and each question on a life or a cost",
    (_FOLLOWED,),
)
OUTER_BOUNDS = QuestionKind(
    "a proof of outer bounds", "`bounds --outer`", (_CLOSED_FORM, _ONE_WAY, _UNTIED_SETS, _FIXED_SHAPES)
)
MEAN_LIFE = QuestionKind("the mean life", "`System.mean_residual_life`", _A_LIFE)
LIFE_QUANTILE = QuestionKind("a quantile of the life", "`System.quantile`", _A_LIFE)
AVAILABILITY = QuestionKind(
    "availability", "`availability`, and `importance`, `plan` or a target over a period", (*_A_LIFE, _HAZARD_RATES)
)
DECISION = QuestionKind("a cost or a decision", "`decide`, `cost`, `replace`, `replay`, `fleet`", _A_LIFE)
LONG_RUN = QuestionKind(
    "the long-run criterion",
    "`--criterion long-run`, `simulate --policies CBM-long-run`",
    (*_A_LIFE, _STAY_FAILED, _HAZARD_RATES, _RATES_OF_COMMON_EVENTS, _MORTAL),
)
BUDGET = QuestionKind(
    "a budget or spares for a fleet",
    "`fleet --budget`, `fleet --cover`",
    (replace(_STAY_FAILED, instead="plain `fleet` ranks the assets; take them from the top"),),
)
SIMULATION = QuestionKind("a simulation of policies", "`simulate`", _A_LIFE)
RECORDS = QuestionKind(
    "reading autopsy and monitoring records", "a `[monitoring]` section", (_COHERENT, _ONE_LIFE_EACH)
)
LEARNING_FROM_RECORDS = QuestionKind(
    "learning from autopsy records", "`autopsy`, `inform`", (_SINGLE_FAILURES, _DENSITIES)
)
RISK = QuestionKind("a risk model", "`risk`", (*_A_LIFE, _ONE_LIFE_EACH, _UNTIED))

QUESTIONS = (
    *(ANY_ANSWER, FIRST_OUTAGE, OUTER_BOUNDS, MEAN_LIFE, LIFE_QUANTILE, AVAILABILITY, DECISION, LONG_RUN, SIMULATION),
    *(BUDGET, RECORDS, LEARNING_FROM_RECORDS, RISK),
)
