"""What a report says of a system's structure, and the captions of its charts and tables."""

from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import span_text, time_text
from robustrel.wording.phrases import Names, counted, joined

_MOST_COUNTED = 1e15


@statement("guide")
def size_of_the_system(*, components: int, types: int) -> str:
    return f"The system has {counted(components, 'component')} of {counted(types, 'type')}."


@statement("guide")
def history_of_the_system(*, now: float, time_unit: str, failed: Names) -> str:
    fate = f"these have failed: {joined(failed)}" if failed else "every component works"
    return f"It has run for {time_text(now, time_unit, 3)}, and {fate}."


@statement("guide")
def events_that_end_the_top_event(*, events: Names) -> str:
    return f"It is non-coherent: the top event can end when one of these occurs: {joined(events, 'or')}."


@statement("guide")
def single_points_of_failure(*, components: Names) -> str:
    return f"One failure of {joined(components, 'or')} would stop it."


@statement("caution")
def components_are_off_every_path(*, components: Names) -> Words:
    return Words(
        f"No path from one end to the other passes {joined(components, 'or')}. Check the arrows in the model.",
        is_alarming=True,
    )


@statement("guide")
def block_diagram_explained(*, has_votes: bool) -> str:
    votes = ", where a group marked 'k of n' needs k of its branches" if has_votes else ""
    return f"It works while working components join one end to the other{votes}."


@statement("guide")
def diagram_cannot_show_negations() -> str:
    return "A block diagram cannot show its negations."


@statement("guide")
def diagram_would_be_too_large() -> str:
    return "It is too large for a readable diagram."


@statement("guide")
def number_of_cut_sets(*, count: int, has_negations: bool) -> str:
    number = f"{count:,}" if count < _MOST_COUNTED else "over 10¹⁵"
    proviso = ", while all others work" if has_negations else ""
    return (
        f"There are {number} minimal cut sets: groups of components whose failure together stops the system{proviso}."
    )


@statement("guide")
def reliability_caption(*, times_are_default: bool) -> str:
    caption = (
        "Each band spans the reliability in every case that the ranges allow. Its width shows only how far those "
        "cases disagree: each averages over what is still unknown about the parts, so even a thin band can move with "
        "new data."
    )
    return f"{caption} The option --times chooses other times." if times_are_default else caption


@statement("guide")
def enclosed_reliability_caption() -> str:
    return "With this repair the chance of no outage is only enclosed, so a band is wider than the ranges make it."


@statement("guide")
def strength_explained(*, has_listed_survival: bool) -> str:
    meaning = "Strength is the number of observed failures that the expert's opinion is worth."
    if has_listed_survival:
        return f"{meaning} For a survival at listed times, it is a number of tested units."
    return meaning


@statement("guide")
def new_unit_caption(*, type: str) -> str:
    return f"A new unit of type {type}."


@statement("guide")
def weibull_paper_caption(*, type: str, first_watched: float, time_unit: str) -> str:
    caption = (
        f"Weibull probability plot of type {type}. Points that bend away from the band, or cross it, speak against "
        "the model. Single points scatter beyond it, the more so if they are few."
    )
    if first_watched:
        age = span_text(first_watched, time_unit)
        return f"{caption} No unit was watched before the age of {age}, so they may lie too low."
    return caption
