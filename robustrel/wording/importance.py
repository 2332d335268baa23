"""Which components and cut sets matter most, and which type to test next."""

from typing import NamedTuple

from robustrel.core.interval import Interval
from robustrel.results.statement import Statement
from robustrel.wording.kinds import statement
from robustrel.wording.measures import Measured, name_of, shown_unit, subject
from robustrel.wording.numbers import period_text, time_text
from robustrel.wording.phrases import Names, counted, joined
from robustrel.wording.reliability import chance_range_text


class Driver(NamedTuple):
    """A component and its criticality."""

    component: str
    criticality: Interval


class ImaginedTest(NamedTuple):
    """A test that goes as all that is known predicts."""

    failures: int
    demands: float | None
    """Their number, if the type fails on demand. If not, that many units are run to failure."""
    of_events: bool
    """Whether the type is one of initiating events, which can only be watched for."""


def _range_of(quantity: Measured) -> str:
    if quantity.is_mean:
        return f"the range of the {name_of(quantity)}"
    when = f"at {time_text(quantity.time, quantity.time_unit)}" if quantity.time else "on demand"
    return f"the range of the chance of failing {when}"


def _learn_about(type: str, test: ImaginedTest) -> str:
    return f"gather records of type {type} next" if test.of_events else f"test type {type} next"


def _test_narrows(test: ImaginedTest, quantity: Measured, by: str) -> str:
    effect = f"would narrow {_range_of(quantity)} by {by}"
    if test.of_events:
        return f"{test.failures} more of its events {effect}, if they come as often as expected"
    if test.demands is None:
        return f"{test.failures} more units run to failure {effect}, if they last as expected"
    demands = f"{counted(test.demands, 'more demand')}, enough for {test.failures} failures,"
    return f"{demands} {effect}, if the test goes as expected"


@statement("importance", "answer")
def most_critical_components(*, drivers: tuple[Driver, ...], quantity: Measured) -> str:
    named = joined([f"{each.component} ({chance_range_text(each.criticality)})" for each in drivers])
    if quantity.is_mean:
        return f"For {subject(quantity)}, the criticality is greatest for {named}."
    when = f"At {time_text(quantity.time, quantity.time_unit)}" if quantity.time else "On demand"
    return f"{when}, the criticality is greatest for {named}."


@statement("guide")
def time_was_not_given() -> str:
    return "No time was given, so one was chosen to suit the system; --time sets another."


@statement("importance")
def criticality_explained(*, quantity: Measured) -> str:
    return f"Criticality is the share of the {name_of(quantity)} that would go if this component never failed."


@statement("guide")
def other_measures_explained(*, quantity: Measured) -> str:
    if quantity.is_mean:
        return (
            "Birnbaum is the share of the time for which the system hangs on the component. The mean unavailability is "
            "multiplied by RAW if the component is always down, and divided by RRW if it cannot fail."
        )
    return (
        "Birnbaum is the chance that the system hangs on the component. The chance of system failure is multiplied by "
        "RAW if the component is failed, and divided by RRW if it cannot fail."
    )


@statement("guide", "detail")
def measures_by_their_full_names() -> str:
    return "RAW and RRW are the risk achievement and reduction worths. Fussell-Vesely importance equals criticality."


@statement("guide")
def importance_caption(*, quantity: Measured) -> str:
    criticality = criticality_explained(quantity=quantity).text
    if quantity.kind in ("frequency", "pfh"):
        return criticality
    what = "share of the time for which" if quantity.is_mean else "chance that"
    return f"{criticality} Birnbaum importance is the {what} the system hangs on it."


@statement("guide")
def components_are_left_out(*, count: int) -> str:
    return f"Left out as they look less critical: {counted(count, 'component')}. Name them to see them."


@statement("guide")
def negative_importance_explained(*, quantity: Measured) -> str:
    if quantity.is_mean:
        return "A negative value means fewer outages but longer ones: while the system is down, it cannot fail again."
    return "A negative value means that the event makes the top event less likely."


@statement("importance")
def criticality_is_simulated(*, error: float) -> str:
    return (
        f"Each criticality compares two simulated chances, and has a standard error of up to {max(error, 1e-3):.1g}. "
        "Components that differ by less than three times that may come in either order; --over ranks them exactly, for "
        "the downtime."
    )


@statement("caution")
def importance_over_short_period(*, period_needed: float, time_unit: str) -> str:
    return (
        "The period is shorter than a test interval, so hidden failures count for less than in service. Take at least "
        f"{period_text(period_needed, time_unit)}."
    )


@statement("guide")
def importance_is_of_the_block(*, units: Names) -> str:
    return f"The figures of {joined(units)} are those of their block as a whole."


@statement("guide")
def importance_not_worked_out(*, error: str) -> str:
    return f"This could not be worked out: {error}."


@statement("changes", "answer")
def type_to_test_next(*, type: str, test: ImaginedTest, narrowing: float, quantity: Measured) -> str:
    advice = _learn_about(type, test)
    return f"{advice[0].upper()}{advice[1:]}: {_test_narrows(test, quantity, f'{narrowing:.0%}')}."


@statement("changes", "answer")
def target_is_out_of_reach(*, plan: Statement) -> str:
    return f"{plan.text} To show it, test another type or several, or change the design."


@statement("changes")
def type_to_test_for_a_narrower_range(*, type: str, test: ImaginedTest, narrowing: float, quantity: Measured) -> str:
    effect = _test_narrows(test, quantity, f"{narrowing:.0%}")
    return f"If the aim is only a narrower range, {_learn_about(type, test)}: {effect}."


@statement("changes", "answer")
def tests_would_narrow_little(*, failures: int, less_than: float, quantity: Measured) -> str:
    return (
        f"For each type tried, a test with {failures} more failures would narrow {_range_of(quantity)} by less "
        f"than {less_than:.0%}, if it goes as expected."
    )


@statement("changes")
def no_range_to_narrow(*, quantity: Measured) -> str:
    return f"No test can narrow {_range_of(quantity)}, as it has no width. That does not make the reliability certain."


@statement("changes", "answer")
def range_comes_from_known_values(*, quantity: Measured) -> str:
    return (
        f"No test can narrow {_range_of(quantity)}: its width comes from ranges of known values, which data do "
        "not update."
    )


@statement("guide", "detail")
def narrowing_explained(*, width: float, quantity: Measured) -> str:
    scale, unit = shown_unit(quantity)
    size = f"{scale * width:.3g} {unit}".rstrip()
    return (
        f"The range of the {name_of(quantity)} is {size} wide. It would narrow by the first share if that type's "
        "ranges shrank to their centres, and by the second after a test. Tests can gain less: they narrow neither a "
        "range of shapes nor a range of known values."
    )


@statement("importance", "answer")
def likeliest_cut_set(*, components: Names, chance: Interval) -> str:
    names = " + ".join(components) or "with no event at all"
    return f"The likeliest way to fail (cut set) is {names}, with a chance of {chance_range_text(chance)}."


@statement("importance", "answer")
def no_cut_set_can_occur() -> str:
    return "No cut set can occur at this time."


@statement("guide", "detail")
def cut_sets_overlap() -> str:
    return "The cut sets overlap, so their probabilities do not add up to that of the system's failure."


@statement("guide")
def cut_sets_omit_negations() -> str:
    return "The tree has negations: a cut set omits the events that must not occur with it, so it can overstate."


@statement("guide", "detail")
def cut_sets_include_common_causes() -> str:
    return "Where a cut set has several units of one group, its probability includes their common causes."


@statement("guide")
def cut_set_search_was_cut_short(*, tried: int) -> str:
    return f"Only the {tried:,} cut sets that looked likeliest were compared; another may be likelier."


@statement("guide")
def block_counts_as_one_event(*, units: Names, need: int) -> str:
    return f"{joined(units)} count as one event: an outage of their block, which needs {need} of them."


@statement("guide")
def cut_sets_take_long() -> str:
    return "The cut sets of so large a structure take long to find; --cut-sets 10 asks for them."
