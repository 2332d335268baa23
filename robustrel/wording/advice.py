"""Whether to replace a system now, and what a delay costs. `long_run.py` adds what only that criterion says."""

import math
from typing import Literal, NamedTuple, TypeAlias

from robustrel.core.interval import Interval, number_text
from robustrel.results.statement import Statement
from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import MoneyRate, money_rate_text, money_text, percent_text, span_text

Case: TypeAlias = Literal["only", "worst", "best", "regret"]
"""The case in which costs are compared; "only" if all cases agree, or there is just one."""
Qualification: TypeAlias = Literal["cap_unreachable", "step_too_long", "already_new", "no_wear"]

EVERY_CASE = "in every case that your ranges allow"
QUALIFICATION_MARKS: dict[Qualification, str] = {
    "cap_unreachable": "cap out of reach",
    "step_too_long": "step too long",
    "already_new": "already new",
    "no_wear": "does not wear",
}

_NO_REMEDY: dict[Qualification, str] = {
    "cap_unreachable": "not even a new system meets the cap",
    "step_too_long": "the step is longer than a new system's best age",
    "already_new": "every component is new already",
    "no_wear": "a new system is no more reliable",
}
_COST: dict[Case, str] = {
    "only": "the cost",
    "worst": "the cost in the worst case",
    "best": "the cost in the best case",
    "regret": "the most that hindsight could save",
}
_DAYS = {"years": 365.25, "months": 30.4375, "weeks": 7}
_MOST_DAYS = 92
_OTHERWISE = "The long-run criterion, which counts only the costs still to come, advises otherwise"


class Wait(NamedTuple):
    """A time from now."""

    time: float
    time_unit: str
    about: tuple[float, Literal["days", "hours"]] | None
    """The same time in a smaller unit, if it is short."""


def wait_of(time: float, time_unit: str) -> Wait:
    """A wait, also in days or hours if it is a small fraction of its unit."""
    if time_unit not in _DAYS or time >= 1 or (days := time * _DAYS[time_unit]) >= _MOST_DAYS:
        return Wait(time, time_unit, None)
    return Wait(time, time_unit, (days, "days") if days >= 1 else (24 * days, "hours"))


def wait_text(wait: Wait, digits: int = 3) -> str:
    """A wait for a sentence.

    >>> wait_text(wait_of(0.0169, "years"))
    '0.0169 years (about 6.2 days)'
    """
    text = span_text(wait.time, wait.time_unit, digits)
    return f"{text} (about {span_text(*wait.about, 2)})" if wait.about else text


def advice_cell(action: Literal["replace", "continue", "run_to_failure"], delay: float) -> str:
    """An action and its delay for a table whose title names the unit of time."""
    if action == "run_to_failure":
        return "run to failure"
    if action == "replace":
        return f"replace now (best in {number_text(delay, 3)})" if delay else "replace now"
    return f"replace in {number_text(delay, 3)}" if math.isfinite(delay) else "keep running"


# What to do


@statement("action", "answer")
def replace_failed_system() -> Words:
    return Words("Replace now: the system has already failed.", is_alarming=True)


@statement("action", "answer")
def no_replacement_lowers_cost(*, case: Case) -> str:
    return f"Run to failure: as things stand, no planned replacement lowers {_COST[case]}."


@statement("action", "answer")
def plan_to_replace(*, wait: Wait) -> str:
    return (
        f"Keep running, and plan to replace in {wait_text(wait)} unless a component fails first. "
        "A later evaluation can move that time."
    )


@statement("action", "answer")
def best_moment_is_too_near(*, wait: Wait) -> Words:
    return Words(
        f"Replace now, or within {wait_text(wait)}: that is the best moment, and it comes before the next evaluation.",
        is_alarming=True,
    )


@statement("action", "answer")
def waiting_is_too_risky() -> Words:
    return Words("Replace now: waiting is too risky.", is_alarming=True)


@statement("action", "answer")
def no_allowed_wait_pays(*, limit: Literal["cap on risk", "resolution"], case: Case) -> Words:
    return Words(f"Replace now: no wait that the {limit} allows lowers {_COST[case]}.", is_alarming=True)


@statement("action", "answer")
def waiting_does_not_pay(*, case: Case) -> Words:
    gain = "pay" if case == "only" else f"lower {_COST[case]}"
    return Words(f"Replace now: waiting does not {gain}.", is_alarming=True)


@statement("action")
def cap_sets_the_time() -> str:
    return "The cap on the risk of failure sets this time; cost alone would wait longer."


# Where replacing is no remedy


@statement("action")
def cap_is_out_of_reach(*, has_step: bool) -> Words:
    if has_step:
        rest = "one step, so replacing does not meet it either. Evaluate more often, raise the cap,"
    else:
        rest = "the shortest delay. Raise the cap,"
    return Words(f"Not even a new system meets the cap on risk over {rest} or change the design.", is_alarming=True)


@statement("action")
def when_the_cap_is_reached(*, this_system: float, new_system: float | None, time_unit: str) -> str:
    when = f"in {span_text(this_system, time_unit)}" if this_system else "at once"
    new = "" if new_system is None else f", and a new one in {span_text(new_system, time_unit)}"
    return f"This system reaches the cap {when}{new}."


@statement("action")
def step_is_too_long(*, wait: Wait | None) -> Words:
    moment = f"The best moment to replace is {wait_text(wait)} away. " if wait else ""
    return Words(
        f"{moment}The step is longer than the best age of even a new system, which would be due again as soon as it "
        "was in. Take a shorter step.",
        is_alarming=True,
    )


@statement("action")
def system_is_already_new() -> Words:
    return Words(
        "Every component is new, so replacing gains nothing yet. The cost is spread over the time since start-up; "
        "after a full renewal, start the clock again at 0.",
        is_alarming=True,
    )


@statement("action", "answer")
def new_system_is_no_better() -> Words:
    return Words(
        "No component here wears out and none is redundant, so a new system is no more reliable than this one. "
        "Only this way of costing, which divides by the time since start-up, favours replacing.",
        is_alarming=True,
    )


@statement("action")
def keep_what_does_not_wear() -> Words:
    return Words(f"Keep running. {new_system_is_no_better().text}", is_alarming=True)


@statement("action")
def replacing_only_restores_redundancy(*, is_one_cycle: bool, is_new: bool) -> str:
    said = "No working component wears out, so a replacement can only restore lost redundancy."
    favours = "can favour it where the long-run cost does not"
    if not is_new:
        return f"{said} This way of costing counts from start-up, and so {favours}."
    if is_one_cycle:
        return f"{said} This way of costing {favours}: compare with --criterion renewal."
    return said


# Whether the ranges matter


class BestWaits(NamedTuple):
    """The shortest and the longest wait that is best in some case. A wait without end is never to replace."""

    waits: Interval
    time_unit: str
    within_cap: bool


def _best_time(best: BestWaits) -> str:
    low, high = best.waits
    digits = next((d for d in range(3, 12) if f"{low:.{d}g}" != f"{high:.{d}g}"), 12)
    first, last = (wait_text(wait_of(wait, best.time_unit), digits) for wait in best.waits)
    if math.isinf(high):
        ends = f"{first} from now and never" if low else "now and never"
    else:
        ends = f"{first if low else 'now'} and {last} from now"
    return f"the best time to replace{' within the cap' if best.within_cap else ''} lies between {ends}"


@statement("changes")
def every_case_gives_this_advice() -> str:
    return f"The advice is the same {EVERY_CASE}."


@statement("changes")
def every_case_agrees_for_now(*, best: BestWaits | None) -> str:
    said = f"What to do now is the same {EVERY_CASE}"
    return f"{said}; {_best_time(best)}." if best else f"{said}."


@statement("changes")
def best_time_to_replace_varies(*, best: BestWaits) -> str:
    return f"Over the cases that your ranges allow, {_best_time(best)}."


@statement("action")
def cases_disagree_on_replacing(*, best: BestWaits, case: Literal["worst", "best", "regret"]) -> str:
    choice = {
        "worst": "guards against the worst case",
        "best": "counts on the best case",
        "regret": "loses least against knowing which case is true",
    }
    return f"The cases that your ranges allow disagree: {_best_time(best)}. This advice {choice[case]}."


# What it costs


@statement("saving")
def cost_of_this_cycle(*, cost: MoneyRate, ends_in: Literal["replacement", "running to failure", "failure"]) -> str:
    subject = {"replacement": "this plan", "running to failure": "running to failure", "failure": "its failure"}
    return f"Spread over this system's life from start-up, {subject[ends_in]} costs {money_rate_text(cost)}."


@statement("saving")
def cycle_cost_is_infinite(*, in_every_case: bool) -> str:
    return (
        f"The one-cycle cost per unit of time is infinite{'' if in_every_case else ' in the worst case'}, because a "
        "new system can fail almost at once, and its cost is then spread over almost no time. With --criterion "
        "renewal it stays finite."
    )


@statement("saving")
def best_time_exists_anyway() -> str:
    return "The best time to replace still follows from where that cost stops falling."


@statement("saving")
def cost_of_running_this_cycle_to_failure(*, cost: MoneyRate) -> str:
    return f"Running to failure would cost {money_rate_text(cost)}."


@statement("saving")
def plan_changes_cycle_cost(
    *, saving: MoneyRate, share: float, in_worst_case: bool, holds_later: bool, has_long_run: bool
) -> str:
    gain = saving.amount.high
    size = f"{money_text(float(f'{abs(gain):.2g}'))} per {saving.per}, or {percent_text(Interval(share, share))}"
    cost = _COST["worst" if in_worst_case else "only"]
    said = f"So the plan {'lowers' if gain > 0 else 'raises'} {cost} by {size}."
    if holds_later:
        return said
    remedy = "; --criterion long-run counts them too" if has_long_run else ""
    return f"{said} That need not hold for the systems that follow{remedy}."


@statement("saving", "answer")
def cheapest_listed_delay(*, delay: float, time_unit: str, cost: MoneyRate) -> str:
    when = f"in {span_text(delay, time_unit, 6)}" if delay else "now"
    case = "" if cost.amount.is_point else " in the worst case"
    return f"Of the delays listed, replacing {when} is cheapest{case}. It costs {money_rate_text(cost)}."


@statement("guide")
def delays_are_costed_from_start_up() -> str:
    return "Each cost is spread over this system's life from start-up. `robustrel decide` searches all delays."


@statement("saving", "answer")
def no_delay_changes_the_cost() -> str:
    return "The system has already failed, so no delay changes this cycle's cost."


@statement("assumed", "detail")
def prices_of_replacing(*, preventive: float, corrective: float) -> str:
    planned, failed = money_text(preventive), money_text(corrective)
    return f"Replacing the system costs {planned} if planned, and {failed} after a failure."


@statement("assumed")
def costs_are_not_discounted() -> str:
    return "These costs are not discounted; only --criterion long-run uses discount_rate."


@statement("action")
def part_prices_are_unused() -> str:
    return (
        "This is for replacing the whole system. The model also prices single parts, and replacing only some may "
        "cost less: `robustrel replace` compares them for one mission."
    )


@statement("guide", "detail")
def how_the_time_is_chosen(*, criterion: str, case: Case) -> str:
    choice = {
        "only": "that is cheapest",
        "worst": "whose worst case is cheapest",
        "best": "whose best case is cheapest",
        "regret": "that loses least against knowing which case is true",
    }
    return f"Costs follow the {criterion} criterion, and the advice takes the delay {choice[case]}."


# Where the long run advises otherwise


@statement("action")
def long_run_advises_otherwise(
    *, action: Literal["replace", "continue", "run_to_failure"], delay: float, time_unit: str
) -> str:
    if action != "continue":
        instead = "replace now" if action == "replace" else "run to failure"
    elif math.isinf(delay):
        instead = "keep running until more has failed"
    else:
        instead = f"replace in {span_text(delay, time_unit)} if nothing else fails"
    return f"{_OTHERWISE}: {instead}."


@statement("action")
def long_run_ends_cycle_otherwise(
    *, reason: Literal["preventive", "failure", "horizon"], time: float, time_unit: str
) -> str:
    instead = {
        "preventive": "replace the system at",
        "failure": "keep running, and the system fails at",
        "horizon": "keep running beyond the horizon of",
    }
    return f"{_OTHERWISE}: {instead[reason]} {span_text(time, time_unit, 6)}."


@statement("action", "answer")
def no_criterion_is_stated(*, differences: tuple[Statement, ...]) -> Words:
    return Words(
        "No criterion is stated, so this answer is for one cycle: this system's life, time already spent included. "
        f"{' '.join(each.text for each in differences)} "
        'If like systems will follow this one, write criterion = "long-run" in [costs], or give --criterion long-run.',
        is_alarming=True,
    )


# Plots


@statement("guide")
def replacing_is_no_remedy(*, qualification: Qualification) -> str:
    return f"Replacing at once is no remedy: {_NO_REMEDY[qualification]}."


@statement("guide")
def cost_cannot_be_drawn(*, in_every_case: bool) -> str:
    return "The cost rate is infinite." if in_every_case else "In the worst case the cost rate is infinite."


@statement("guide")
def cost_plot_caption(*, best: Literal["capped", "never", "now", "without wear", "with wear"]) -> str:
    return {
        "capped": "The cap on the risk of failure, not the lowest cost, sets the delay.",
        "never": "No delay is marked, because none does better than running to failure.",
        "now": "The best delay is zero: no later replacement does better.",
        "without wear": "Replacing early spreads the price over less time, and replacing late risks a failure.",
        "with wear": "Replacing early wastes life, and replacing late risks a failure; the best delay balances both.",
    }[best]
