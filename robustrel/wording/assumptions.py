"""What every answer about a system takes for granted."""

from robustrel.results.statement import Statement
from robustrel.wording.kinds import Words, statement
from robustrel.wording.phrases import Names, joined, types_text


@statement("assumed")
def nothing_is_repaired() -> str:
    return "Nothing is repaired from now on."


@statement("assumed")
def units_are_repaired(*, repaired: Names, unrepaired: Names) -> str:
    if not unrepaired:
        return "A unit is repaired once it is found failed, with no wait for a crew."
    return f"Failed units of {types_text(repaired)} are repaired, and those of {types_text(unrepaired)} are not."


@statement("assumed")
def no_common_cause(*, types: Names) -> str:
    return (
        f"No common cause fails the redundant units of {types_text(types)} together. If one can, failure may be far "
        "likelier: state it with common_cause."
    )


@statement("assumed")
def failures_stay_hidden(*, types: Names) -> str:
    return (
        f"A hidden failure of {types_text(types)} shows only at a test that can find it. So a unit may already have "
        "failed unseen, and the time since its last test is no evidence that it works."
    )


@statement("caution")
def repair_is_overdue(*, components: Names) -> Words:
    return Words(
        f"Taken as still down, long after a repair or a test was due: {joined(components)}. If that is not so, add "
        "the repair to the history, as a replacement.",
        is_alarming=True,
    )


@statement("assumed")
def no_demand_was_met(*, types: Names) -> str:
    return (
        f"Each failure in service of {types_text(types)} is one more failed demand, with none met besides. That is "
        "pessimistic if some were; add those to the demands under observed."
    )


@statement("assumed")
def top_event_can_end(*, has_negations: bool) -> str:
    why = "has negations" if has_negations else "has events that are repaired, tested or given by formulas"
    return f"The tree {why}, so this is the top event's probability at each time, not that of its having occurred."


@statement("assumed")
def failure_is_any_outage() -> str:
    return "A failure here is any outage, however short. `robustrel availability` tells how long the system is down."


@statement("assumed")
def only_the_first_outage_is_priced() -> str:
    return "The first outage, however short, counts as the system's failure. Repairs and tests are not priced."


@statement("caution")
def outage_is_only_enclosed(*, types: Names) -> str:
    return (
        f"With the repair of {types_text(types)}, the chance of an outage can only be enclosed, and the true one can "
        "lie far above the lower end. `robustrel availability` tells how long the system is down."
    )


@statement("assumed")
def period_starts_new() -> str:
    return "The period starts with every unit new; the history counts as data only."


@statement("assumed")
def components_fail_independently() -> str:
    return (
        "Beyond the links that the model states, components fail independently: no failure puts more load on the "
        "others, and no outside event strikes several."
    )


@statement("assumed")
def common_causes_are_included(*, types: Names) -> str:
    return f"Common causes, which fail several units at once, are allowed for in {types_text(types)}."


@statement("assumed")
def holds_for_top_gates(*, tops: Names, assumption: Statement) -> str:
    return f"For {joined(tops, most=len(tops))}: {assumption.text}"
