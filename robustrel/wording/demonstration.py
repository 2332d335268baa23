"""The further testing that would show a target."""

from typing import Literal, NamedTuple

from robustrel.wording.kinds import Words, statement
from robustrel.wording.measures import name_of, shown_unit
from robustrel.wording.numbers import time_text
from robustrel.wording.phrases import Names, counted, joined, types_text
from robustrel.wording.reliability import even_in_the_worst_case
from robustrel.wording.targets import Limit, beside_limit, claim_text


class SizeOfTest(NamedTuple):
    """How large a test is, and how many failures it may have."""

    measure: Literal["demands", "units", "exposure"]
    size: float
    length: float | None
    """How long each unit runs, if the size counts units."""
    failures: int
    time_unit: str
    of_events: bool
    """Whether the type is one of initiating events, which can only be watched for."""


class TestOfType(NamedTuple):
    """A type, and a test of it."""

    type: str
    test: SizeOfTest


class LowestLimit(NamedTuple):
    """The lowest limit that any test of a type can show."""

    type: str
    limit: float


def size_text(test: SizeOfTest) -> str:
    """The size of a test, short enough for a table."""
    if test.measure == "exposure":
        return f"{time_text(test.size, test.time_unit)} in all"
    count = counted(test.size, test.measure.removesuffix("s"))
    return f"{count} run for {time_text(test.length, test.time_unit)} each" if test.length else count


def _claim(limit: Limit) -> str:
    """What follows "shows"."""
    sure = f"with {100 * limit.confidence:g}% confidence " if limit.confidence else ""
    return f"{sure}that {claim_text(limit)}"


@statement("plan", "answer")
def least_further_test(*, type: str, test: SizeOfTest, limit: Limit, has_ranges: bool) -> str:
    outcome = "event" if test.of_events else "failure"
    if test.of_events:
        what = f"Keep records of type {type} for a further {time_text(test.size, test.time_unit)}, over all sources"
    elif test.measure == "demands":
        what = f"Test type {type} on {counted(test.size, 'more demand')}"
    elif test.measure == "units":
        length = time_text(test.length or 0, test.time_unit)
        what = f"Run {counted(test.size, 'more unit')} of type {type} from new for {length} each"
    else:
        what = f"Run type {type} for a further {time_text(test.size, test.time_unit)}, over all units together"
    allowed = f"at most {counted(test.failures, outcome)}" if test.failures else f"no {outcome}"
    return f"{what}. With {allowed}, that shows {_claim(limit)}{even_in_the_worst_case(has_ranges=has_ranges)}."


@statement("plan", "answer")
def no_test_is_needed(*, limit: Limit, failures_to_spare: int, has_ranges: bool) -> str:
    spare = f" It would still do so after {counted(failures_to_spare, 'more failure')}." if failures_to_spare else ""
    shown = f"{_claim(limit)}{even_in_the_worst_case(has_ranges=has_ranges)}"
    return f"No test is needed: what is known already shows {shown}.{spare}"


@statement("plan", "answer")
def no_test_can_show_target(*, type: str, length: float | None, limit: Limit, lowest: float, has_ranges: bool) -> str:
    over = f" over {time_text(length, limit.quantity.time_unit)}" if length else ""
    stays = beside_limit(lowest, limit)
    return (
        f"No test of type {type}{over} can show {_claim(limit)}: however far it goes, the lowest limit that can be "
        f"claimed stays at {stays}{' in the worst case' if has_ranges else ''}."
    )


@statement("plan", "answer")
def nothing_learns_to_show_target(*, limit: Limit, lowest: float) -> str:
    return (
        f"No test can show {_claim(limit)}, since the model takes every failure rate as known. The lowest limit that "
        f"can be claimed is {beside_limit(lowest, limit)}."
    )


@statement("plan")
def limit_after_the_test(*, claimable: float, limit: Limit) -> str:
    return f"The lowest limit that can then be claimed is {beside_limit(claimable, limit)}."


@statement("plan")
def plan_is_sampled(*, relative_error: float) -> str:
    return f"The limit that can be claimed is simulated, with a typical error of {100 * relative_error:.1g}% of it."


@statement("plan")
def no_plan_for_type(*, type: str, error: str) -> str:
    return f"There is no plan for type {type}: {error}."


@statement("plan")
def types_not_planned_for(*, types: Names) -> str:
    return f"Not tried: {types_text(types)}. `robustrel plan --type` takes any of them."


@statement("plan")
def other_tests_would_do(*, tests: tuple[TestOfType, ...]) -> Words:
    return Words("Any one of these would do instead:", [f"type {each.type}: {size_text(each.test)}" for each in tests])


@statement("plan")
def no_other_type_would_do(*, types: Names) -> str:
    return f"No test of {types_text(types)} alone can show it."


@statement("plan", "answer")
def no_single_type_can_show_target(*, lowest: tuple[LowestLimit, ...], limit: Limit, all_were_tried: bool) -> str:
    floors = joined([f"{beside_limit(each.limit, limit)} for {each.type}" for each in lowest])
    finding = (
        f"No test of one {'type' if all_were_tried else 'of these types'} alone can show {_claim(limit)}: "
        f"however far the test goes, the lowest limit that can be claimed in the worst case stays at {floors}."
    )
    if all_were_tried:
        return f"{finding} Several types must be tested together, or else the design or the target must change."
    return finding


@statement("plan")
def any_one_test_is_enough() -> str:
    return "Any one of those tests is enough."


@statement("plan")
def test_may_well_be_failed() -> str:
    return "A test only shows how good the parts are: on what is known now, it may well not be passed."


@statement("plan")
def no_type_learns_from_tests() -> str:
    return "No test can show it, since the model takes every failure rate as known."


@statement("changes")
def failures_lengthen_the_test(*, tests: tuple[SizeOfTest, ...]) -> Words:
    items = [f"with {counted(test.failures, 'failure')} it takes {size_text(test)}" for test in tests]
    return Words("Failures in the test would lengthen it:", items)


@statement("guide")
def plan_table_explained(*, limit: Limit) -> str:
    sure = f" at {100 * limit.confidence:g}% confidence" if limit.confidence else ""
    unit = shown_unit(limit.quantity)[1]
    figure = f"{name_of(limit.quantity)} {unit}".rstrip()
    return f"Each row is a test of one type alone. The last column is the worst-case {figure} that it would show{sure}."
