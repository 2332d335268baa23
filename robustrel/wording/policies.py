"""A maintenance policy over time: replayed through a history, or compared with others on simulated lives."""

from robustrel.core.interval import Interval, number_text
from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import MoneyRate, money_rate_text, percent_text, span_text
from robustrel.wording.phrases import Names, counted, joined, types_text

_ENDINGS = {
    "pu": "cpu, epu and npu take the middle of your ranges, and learn always, after each cycle or never",
    "minimax": "minimax guards against the worst case",
    "minimin": "minimin counts on the best case",
    "regret": "regret loses least against knowing which case is true",
    "long-run": "long-run guards against the worst case, counting only the costs still to come",
}


def _unless_more_fails(history_ends: float | None, time_unit: str) -> str:
    return "" if history_ends is None else f", if nothing else fails after {span_text(history_ends, time_unit, 6)}"


# A replay. `history_ends` is given where the replay runs on beyond the history.


@statement("action", "answer")
def policy_replaces_at(*, time: float, history_ends: float | None, time_unit: str) -> str:
    when = span_text(time, time_unit, 6)
    return f"The policy replaces the system at {when}{_unless_more_fails(history_ends, time_unit)}."


@statement("action", "answer")
def policy_stops_without_remedy(*, time: float, history_ends: float | None, time_unit: str) -> str:
    return f"The policy stops at {span_text(time, time_unit, 6)}{_unless_more_fails(history_ends, time_unit)}."


@statement("action", "answer")
def system_fails_before_replacement(*, time: float, time_unit: str) -> Words:
    when = span_text(time, time_unit, 6)
    return Words(f"The system failed at {when}, before the policy replaced it.", is_alarming=True)


@statement("action", "answer")
def replay_reaches_horizon(*, horizon: float, history_ends: float | None, time_unit: str) -> str:
    return (
        f"The policy has not replaced the system by the horizon of {span_text(horizon, time_unit, 6)}"
        f"{_unless_more_fails(history_ends, time_unit)}; the replay ends there."
    )


@statement("guide")
def policy_replaces_within_a_step(*, step: float, time_unit: str) -> str:
    return (
        f"The policy decides every {span_text(step, time_unit, 6)} and at each event. It replaces once the best "
        "moment comes before its next planned evaluation."
    )


@statement("guide")
def replay_has_no_delay_to_draw(*, failures_matter: bool) -> str:
    if failures_matter:
        return "Only further failures could call for a replacement."
    return "Run to failure at every evaluation."


@statement("guide")
def replay_lists_only_some_steps(*, every: int) -> str:
    return (
        f"Of the planned evaluations, one in {every:,} is listed, and any that came close to replacing. A quicker test "
        "showed that the others say to keep running."
    )


@statement("caution")
def default_horizon_is_near(*, horizon: float, time_unit: str) -> str:
    return (
        f"By default this system is followed up to {span_text(horizon, time_unit, 6)} only, though it can "
        "run for longer without an outage. Give a later --horizon to see more."
    )


# A simulation


@statement("saving", "answer")
def only_policy_costs(*, policy: str, cost: MoneyRate) -> str:
    return f"On the simulated lives, {policy} cost {money_rate_text(cost)}."


@statement("saving", "answer")
def cheapest_policy(*, policy: str, cost: MoneyRate, costliest: str, share_saved: float) -> str:
    share = percent_text(Interval(share_saved, share_saved))
    return f"On the simulated lives {policy} cost least: {money_rate_text(cost)}, or {share} less than {costliest}."


@statement("saving", "answer")
def policies_cost_the_same(*, cost: MoneyRate) -> str:
    return f"On the simulated lives all these policies cost the same: {money_rate_text(cost)}."


@statement("saving", "answer")
def lead_may_be_chance(*, rivals: Names) -> str:
    return f"Its lead over {joined(rivals)} may be chance; more repetitions would tell."


@statement("guide")
def policy_names_mean(*, policies: Names) -> Words:
    lines = [meaning for ending, meaning in _ENDINGS.items() if any(name.endswith(ending) for name in policies)]
    return Words("CBM replaces on condition, ABM at an age, and CM at failure.", lines)


@statement("guide")
def simulated_means_have_errors() -> str:
    return "Each figure is a mean over the repetitions, ± its typical error. A cycle is the life of one system."


@statement("caution")
def cycles_were_cut_short(*, count: int, horizon: float, time_unit: str) -> str:
    return (
        f"At the horizon of {span_text(horizon, time_unit, 6)}, {counted(count, 'cycle was', 'cycles were')} still "
        "running, and ended there at the preventive cost."
    )


@statement("assumed")
def simulated_truth(*, truth: float) -> str:
    if truth == 1:
        return "Components fail as the middle of the expert's range says."
    return (
        f"Components fail {'earlier' if truth < 1 else 'later'} than the middle of the expert's range says: the true "
        f"λ is {number_text(truth)} times that guess."
    )


@statement("assumed")
def demands_fail_at_the_start(*, types: Names) -> str:
    return (
        f"A unit of {types_text(types)} meets one demand at the start of each cycle. If it fails then, that is seen; "
        "if not, it lasts the cycle."
    )


@statement("assumed")
def policies_plan_on_simulation(*, relative_error: float) -> str:
    error = percent_text(Interval(relative_error, relative_error))
    return f"The policies plan with a simulated chance of an outage, whose typical error is up to {error} of its value."


@statement("assumed")
def policies_see_hidden_failures_late() -> str:
    return (
        "A policy sees a hidden failure at the test that finds it, or when the cycle ends and all units are examined. "
        "An outage counts at once, seen or not."
    )


@statement("assumed")
def simulation_ignores_the_state() -> str:
    return (
        "The model's [state] is not used, not even as data: every cycle starts with a new system. `robustrel replay` "
        "follows that history."
    )


@statement("assumed")
def simulated_costs_are_not_discounted() -> str:
    return "The costs here are not discounted; only CBM-long-run plans with discount_rate."


@statement("caution")
def cluster_has_no_workers(*, address: str, seconds: float) -> str:
    return f"the Dask cluster at '{address}' has no workers; waiting up to {seconds:g} s for one"
