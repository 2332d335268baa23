"""What a model file states, and an answer does not use."""

from robustrel.wording.kinds import statement
from robustrel.wording.phrases import Names, joined


@statement("input")
def components_off_every_path(*, components: Names) -> str:
    plays = "it plays" if len(components) == 1 else "they play"
    return (
        f"no path from s to t passes through {joined(components)}, so {plays} no part in the results; check the arrows"
    )


@statement("caution")
def records_not_used_by_system() -> str:
    return "The system's bounds and decisions leave out the [monitoring] records; inform = true uses them."


@statement("caution")
def shocks_not_used() -> str:
    return "This answer leaves out [shocks]; `robustrel shocks` uses it."


@statement("caution")
def risk_inspections_not_used() -> str:
    return "This answer leaves out the inspections of [risk]; `robustrel risk` uses them."


@statement("caution")
def risk_overrides_types(*, components: Names) -> str:
    return f"[risk] or its fault tree describes {joined(components)}, so [types] and [state] are not used there."


@statement("caution")
def records_not_used_by_risk() -> str:
    return (
        "The risk model leaves out the [monitoring] records. To use them it needs inform = true, and records that "
        "leave nothing open."
    )


@statement("caution")
def usage_not_applied_to_types() -> str:
    return "The key usage does not apply to [types], whose lives are in the model's unit of time."


@statement("caution")
def types_not_used_by_risk() -> str:
    return "No barrier has a component from [types], so the risk model uses neither them nor [state]."


@statement("caution")
def other_sections_not_used(*, section: str, others: Names) -> str:
    return f"This answer rests on [{section}], and does not use {joined([f'[{name}]' for name in others], 'or')}."
