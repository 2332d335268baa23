"""Advice under the long-run criterion: the rule, what it costs and saves, and what those figures rest on."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from robustrel.core.interval import Interval
from robustrel.wording.advice import Case, Wait, wait_text
from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import MoneyRate, money_rate_text, percent_text, percentage, span_text
from robustrel.wording.phrases import Names, counted, joined

Omission: TypeAlias = Literal["pairs", "triples", "less_dangerous", "cap_on_risk", "dear_inspections"]
"""What a list of triggers leaves out; docs/long-run.md explains each."""
Plan: TypeAlias = Literal["on condition", "run to failure", "fixed age", "fixed age or run to failure"]

MOST_SETS_NAMED = 6
_OMISSIONS: dict[Omission, str] = {
    "pairs": "two or more failures together were not tried",
    "triples": "three or more failures together were not tried",
    "less_dangerous": "only the most dangerous failures were tried",
    "cap_on_risk": "after a failure, the cap on risk can call for a replacement sooner",
    "dear_inspections": "with inspections this expensive, a further failure can make waiting pay again",
}
_PLANS: dict[Plan, str] = {
    "on condition": "replacing on condition",
    "run to failure": "running to failure",
    "fixed age": "replacing at the best fixed age",
    "fixed age or run to failure": "the better of a fixed age and running to failure",
}


class RuleLine(NamedTuple):
    """One line of the rule: any of these sets of failures calls for a replacement, between these ages."""

    failures: tuple[Names, ...]
    from_age: float | None
    up_to_age: float | None


class LongRunCost(NamedTuple):
    """A cost over all future cycles. With a discount rate, it is an annuity."""

    rate: MoneyRate
    discount_rate: float


class BestAges(NamedTuple):
    """The best fixed age in the cheapest and in the costliest case; None if no age beats running to failure."""

    best_case: float | None
    worst_case: float | None
    time_unit: str


def failures_text(failures: Sequence[Names], *, in_full: bool = False) -> str:
    """Sets of components, any one of which is meant.

    >>> failures_text([("A",), ("B", "C")])
    'A or B + C'
    """
    named = [" + ".join(each) for each in failures]
    if len(named) > MOST_SETS_NAMED and not in_full:
        named[MOST_SETS_NAMED - 1 :] = [f"{len(named) - MOST_SETS_NAMED + 1} more like them"]
    return joined(named, "or", most=len(named))


def _condition_text(condition: RuleLine, time_unit: str, *, in_full: bool = False) -> str:
    start, end = (None if age is None else span_text(age, time_unit) for age in condition[1:])
    if start:
        when = f"from the age of {start} up to {end}" if end else f"from the age of {start}"
    else:
        when = f"up to the age of {end}" if end else "at any age"
    return f"{failures_text(condition.failures, in_full=in_full)} failed, {when}"


def _cost_text(cost: LongRunCost) -> str:
    annuity = f", as an annuity at the discount rate {cost.discount_rate:g}" if cost.discount_rate else ""
    return money_rate_text(cost.rate) + annuity


def _inspected(interval: float | None, time_unit: str) -> str:
    return f", inspected every {span_text(interval, time_unit)}," if interval else ""


def _ages_text(ages: BestAges) -> str:
    best, worst, unit = ages
    if best is not None and worst is not None:
        first, last = (span_text(age, "") for age in sorted((best, worst)))
        return span_text(best, unit) if first == last else f"{first} to {last} {unit}".strip()
    for age, case, other in ((worst, "worst", "best"), (best, "best", "worst")):
        if age is not None:
            return f"{span_text(age, unit)} in the {case} case; in the {other}, no age beats running to failure"
    return "no age beats running to failure"


def _comparison(saving: MoneyRate, share: Interval, other: str) -> str:
    """How a plan compares with the `other`. A saving below zero is a loss."""
    low, high = share
    if not (low or high):
        return f"It costs about the same as {other}."
    if low >= 0:
        size = percent_text(share) if low else f"up to {percent_text(Interval(high, high))}"
        return f"It is {size} cheaper than {other}, and saves {money_rate_text(saving)}."
    if high <= 0:
        loss = MoneyRate(Interval(abs(saving.amount.high), abs(saving.amount.low)), saving.per)
        size = percent_text(Interval(-high, -low)) if high else f"up to {percent_text(Interval(-low, -low))}"
        return f"It costs {size} more than {other}, an extra {money_rate_text(loss)}."
    more, less = (percent_text(Interval(end, end)) for end in (-low, high))
    return f"It costs between {more} more and {less} less than {other}: a saving of {money_rate_text(saving)}."


# What to do


@statement("action", "answer")
def nothing_makes_replacing_pay(*, stop_inspecting: bool) -> str:
    stop = ", and stop inspecting" if stop_inspecting else ""
    return f"Run to failure{stop}: as things stand, neither age nor further failures make a replacement pay."


@statement("action", "answer")
def no_planned_replacement_pays() -> str:
    return "Run to failure: as things stand, no planned replacement pays."


@statement("action", "answer")
def age_never_calls_for_replacing(*, inspect_every: float | None, time_unit: str) -> str:
    inspect = f", and inspect every {span_text(inspect_every, time_unit)}" if inspect_every else ""
    return f"Keep running{inspect}. Age alone never calls for a replacement."


@statement("action", "answer")
def replace_at_age(*, wait: Wait, age: float | None, inspect_every: float | None, sees_failures: bool) -> str:
    inspect = f", inspect every {span_text(inspect_every, wait.time_unit)}" if inspect_every else ""
    at_age = f", at the age of {span_text(age, wait.time_unit)}," if age else ""
    condition = "if nothing else fails" if sees_failures else "if the system still works"
    return f"Keep running{inspect}, and replace in {wait_text(wait)}{at_age} {condition}."


@statement("action", "answer")
def waiting_stops_paying_soon(*, wait: Wait) -> Words:
    return Words(
        f"Replace now, or within {wait_text(wait)}: waiting stops paying then, before the next evaluation.",
        is_alarming=True,
    )


@statement("action", "answer")
def no_allowed_wait_pays_in_the_long_run(*, limit: Literal["cap on risk", "resolution"]) -> Words:
    return Words(f"Replace now: no wait that the {limit} allows pays.", is_alarming=True)


@statement("action", "answer")
def waiting_costs_more_than_it_gains(*, in_every_case: bool) -> Words:
    case = "" if in_every_case else "in the worst case, "
    return Words(f"Replace now: {case}waiting costs more than the time gained is worth.", is_alarming=True)


@statement("action")
def do_not_inspect() -> str:
    return "Do not inspect: at no interval do inspections save more than they cost."


@statement("action")
def overdue_between_inspections() -> Words:
    return Words(
        "It is already overdue: the rule waits only because it replaces at inspections. If you can replace it before "
        "then, consider doing so now.",
        is_alarming=True,
    )


@statement("action")
def replace_on_failures(*, conditions: tuple[RuleLine, ...], more: int, is_earlier: bool, time_unit: str) -> Words:
    lines = [_condition_text(each, time_unit) for each in conditions]
    has_sets = any(len(together) > 1 for each in conditions for together in each.failures)
    both = " (+ joins parts that have all failed)" if has_sets else ""
    if more:
        lines.append(f"or {counted(more, 'more condition')}, given with the details")
    return Words(f"Replace the system {'earlier, ' if is_earlier else ''}as soon as you find{both}:", lines)


@statement("action", "detail")
def rest_of_the_rule(*, conditions: tuple[RuleLine, ...], time_unit: str) -> Words:
    lines = [_condition_text(each, time_unit, in_full=True) for each in conditions]
    return Words("The conditions that the list of failures shortens or leaves out are, in full:", lines)


@statement("action")
def rule_is_incomplete(*, omits: Omission) -> str:
    return (
        f"That is not the whole rule: {_OMISSIONS[omits]}. Decide again after each failure; the stated cost assumes "
        "that you do."
    )


@statement("action")
def failures_change_the_estimates() -> str:
    return "Decide again after each failure, since it changes the estimates."


@statement("action")
def something_likely_fails_first() -> str:
    return "Most likely something fails before the planned replacement; decide again then."


# What it costs and saves


@statement("saving")
def cost_of_the_best_rule(*, cost: LongRunCost) -> str:
    return f"In the long run the best rule costs {_cost_text(cost)}."


@statement("saving")
def saving_against_running_to_failure(*, saving: MoneyRate, share: Interval) -> str:
    return _comparison(saving, share, "running to failure")


@statement("saving")
def saving_against_a_fixed_age(*, saving: MoneyRate, share: Interval, ages: BestAges) -> str:
    return _comparison(saving, share, f"replacing at the best fixed age ({_ages_text(ages)})")


@statement("saving")
def no_fixed_age_pays() -> str:
    return "Replacing at a fixed age does no better than running to failure."


@statement("saving")
def rule_is_a_fixed_age(*, ages: BestAges) -> str:
    return f"That rule replaces each new system at a fixed age ({_ages_text(ages)})."


@statement("saving")
def figures_leave_out_the_cap() -> str:
    return "Those figures leave out the cap on risk."


@statement("saving", "answer")
def long_run_cost_of_plan(*, plan: Plan, cost: LongRunCost, inspect_every: float | None, time_unit: str) -> str:
    return f"In the long run, {_PLANS[plan]}{_inspected(inspect_every, time_unit)} costs {_cost_text(cost)}."


@statement("saving", "detail")
def long_run_cost_of_an_asset(*, plan: Plan, cost: LongRunCost, inspect_every: float | None, time_unit: str) -> str:
    how = "" if plan == "on condition" else f", by {_PLANS[plan]}"
    return f"In the long run an asset{_inspected(inspect_every, time_unit)} costs {_cost_text(cost)}{how}."


@statement("saving")
def inspections_only_add_cost(
    *, without: LongRunCost, inspected: MoneyRate, extra: MoneyRate, inspect_every: float, time_unit: str
) -> str:
    return (
        f"In the long run, running to failure costs {_cost_text(without)}. Inspecting every "
        f"{span_text(inspect_every, time_unit)} raises that to {money_rate_text(inspected)}: the extra "
        f"{money_rate_text(extra)} is for inspections, which should be dropped."
    )


@statement("saving")
def inspections_do_not_pay(
    *, without: MoneyRate, case: Literal["only", "worst", "best"], inspect_every: float, time_unit: str
) -> str:
    where = "" if case == "only" else f" in the {case} case"
    return (
        f"Inspecting every {span_text(inspect_every, time_unit)} does not pay{where}, since the best plan with no "
        f"inspections costs {money_rate_text(without)}. --inspect-every best chooses between that plan and other "
        "intervals."
    )


@statement("guide")
def rows_are_fixed_delays(*, leave_out_discount: bool) -> str:
    said = "Each row replaces after a fixed delay, whatever fails meanwhile, and is costed from start-up."
    return f"{said} The rows are not discounted." if leave_out_discount else said


@statement("saving", "answer")
def rows_are_not_comparable() -> str:
    return (
        "The rows cannot be compared with that, since they count the time that this system has already survived. "
        "`robustrel decide` says when to replace it."
    )


# What the figures rest on


@statement("assumed")
def estimated_rates_are_taken_as_true() -> str:
    return (
        "The estimated failure rates are taken as true. So real costs can lie outside these figures, above all "
        "while few failures have been seen."
    )


@statement("assumed")
def each_end_has_its_own_rule() -> str:
    return (
        "The ends of a cost are for the best and the worst case, each with its own best rule. The advice must serve "
        "all cases, so in any one it can cost more, and save less."
    )


@statement("saving")
def long_run_cost_is_sampled(*, relative_standard_error: float) -> str:
    error = percentage(relative_standard_error, 1)
    return f"The long-run cost comes from a sample of the possible failures, and has a typical error of {error}."


@statement("caution")
def rule_may_not_be_the_best() -> str:
    return (
        "Some failure rates fall with age, and the system is too large to try every rule. This one attains the "
        "stated cost, but another may cost less."
    )


@statement("assumed")
def demand_failures_are_seen() -> str:
    return "A failure on demand is taken to be there from the start, and to be seen like any other."


@statement("assumed")
def watching_is_free() -> str:
    return "Failures are taken to be seen at once and for free; --inspect-every brings in the inspection cost."


# Plots


@statement("guide")
def wall_chart_caption(*, sees_failures: bool) -> str:
    if sees_failures:
        return "The rule: find the row of what has failed, and read off the age from which to replace."
    return "The rule: with no inspections, only the age calls for a replacement."


@statement("guide", "detail")
def how_the_long_run_chooses(*, case: Case) -> str:
    cases = "even one of the cases" if case == "worst" else "the last of the cases"
    where = "" if case == "only" else f" in {cases} that your ranges allow"
    return f"The long-run criterion looks only ahead: it replaces as soon as waiting stops paying{where}."
