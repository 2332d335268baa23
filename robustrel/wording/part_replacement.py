"""Which components to replace before a mission."""

from robustrel.wording.advice import EVERY_CASE
from robustrel.wording.kinds import Words, statement
from robustrel.wording.phrases import Names, joined


@statement("action", "answer")
def system_is_down_before_mission() -> Words:
    return Words("The system is down.", is_alarming=True)


@statement("action", "answer")
def one_option_is_cheapest(*, option: str, has_ranges: bool) -> str:
    case = f" {EVERY_CASE}" if has_ranges else ""
    return f"Replace {option}: that costs less than the other options listed{case}."


@statement("action", "answer")
def options_cost_the_same(*, options: Names, has_ranges: bool) -> str:
    same = "have the same range" if has_ranges else "are the same"
    return f"Replace {' or '.join(options)}: their expected costs {same}."


@statement("action", "answer")
def option_is_cheapest_at_worst(*, option: str, rivals: Names) -> str:
    return (
        f"Replacing {option} costs least in the worst case, but your ranges do not rule out replacing "
        f"{' or '.join(rivals)}."
    )


@statement("action")
def replacing_nothing_gives_up_mission() -> str:
    return "Replacing nothing means giving up the mission, and paying the cost of its failure."


@statement("action")
def only_the_mission_counts() -> str:
    return (
        "Only this mission is counted: new parts get no credit for their life after the mission. If the system is to "
        "run on, ask `robustrel decide`, which can advise replacing it now."
    )


@statement("guide")
def failed_units_are(*, units: Names) -> str:
    return f"The failed units are: {joined(units)}."


@statement("guide")
def worse_means_in_every_case() -> str:
    return "An option is worse than another if it costs more in every case; their ranges may still overlap."


@statement("guide")
def expected_cost_of_an_option() -> str:
    return "The expected cost is the price, plus the cost of a failure times its chance during the mission."


@statement("changes")
def no_other_set_is_cheaper(*, has_ranges: bool) -> str:
    return f"No other set of components costs less{' in the worst case' if has_ranges else ''}."


@statement("changes")
def no_tried_set_is_cheaper(*, tried: int, has_ranges: bool) -> str:
    case = " in the worst case" if has_ranges else ""
    return f"Not every set of components was tried. Of the {tried} that were, none costs less{case}."
