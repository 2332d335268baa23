"""How a fault tree's files were read. `table_notes.about` puts their names before most of these."""

from typing import Literal, NamedTuple

from robustrel.results.statement import Statement
from robustrel.wording.kinds import statement
from robustrel.wording.phrases import Names, counted, joined, types_text

_CONFIRM_HOURS = 'in the model file, put tree_unit = "hours" beside fault_tree to confirm this'


class Parts(NamedTuple):
    """How many parts of one kind, such as "event tree", a model has."""

    kind: str
    number: int


@statement("input", "detail")
def tree_parts_skipped(*, top: str | None, parts: tuple[Parts, ...]) -> str:
    """`top` is None if all the top gates are analysed."""
    user = "the top gates do" if top is None else f"{top} does"
    return f"skipped what {user} not depend on: {joined([counted(count, kind) for kind, count in parts])}"


@statement("input")
def types_not_under_top(*, types: Names) -> str:
    return f"no event under the top gate is of {types_text(types)}"


@statement("input")
def types_not_saved(*, types: Names) -> str:
    return f"Not saved, since the top gate does not use {'it' if len(types) == 1 else 'them'}: {types_text(types)}."


# Random deviates.


class Obstacle(NamedTuple):
    """Why a deviate's uncertainty cannot be kept. `name` is that of the element, event or group that is the cause."""

    reason: Literal[
        "other law", "no parameter", "not numbers", "may not rise", "meets another", "factor", "shared", "no gamma",
        "no beta",
    ]  # fmt: skip
    name: str = ""


def obstacle_text(obstacle: Obstacle) -> str:
    """The reason, to follow "since" in a note or an error."""
    return {
        "other law": f"<{obstacle.name}> is not a gamma, beta or lognormal deviate",
        "no parameter": "it is not a parameter of its own",
        "not numbers": "its arguments are not plain numbers",
        "may not rise": f"<{obstacle.name}> is not sure to rise with it",
        "meets another": f"{obstacle.name} depends on other deviates too",
        "factor": f"it is a factor of {obstacle.name}",
        "shared": f"{obstacle.name} shares it with other events",
        "no gamma": "no gamma distribution within the limits has its mean and variance",
        "no beta": "no beta distribution has its mean and variance",
    }[obstacle.reason]


@statement("input")
def deviate_stays_at_mean(*, name: str, obstacle: Obstacle) -> str:
    return f"'{name}' stays at its mean, since {obstacle_text(obstacle)}"


@statement("input")
def more_deviates_stay_at_means(*, count: int) -> str:
    return "1 more deviate stays at its mean" if count == 1 else f"{count:,} more deviates stay at their means"


@statement("input")
def deviates_taken_at_means(*, could_be_kept: bool) -> str:
    said = "random deviates are taken at their means"
    return f"{said}; --deviates priors keeps their uncertainty" if could_be_kept else said


@statement("input")
def no_deviate_is_kept(*, top: str) -> str:
    return f"no deviate under {top} keeps its uncertainty; to give an event a range, list it in a type"


@statement("input", "detail")
def deviate_refitted(*, tag: str, quantity: Literal["rate", "probability"]) -> str:
    family = "gamma" if quantity == "rate" else "beta"
    return f"a <{tag}> on a {quantity} becomes the {family} distribution of the same mean and variance"


# Where tools differ.


@statement("input")
def histogram_read_as_in_scram() -> str:
    return "the bins of a histogram are read as an upper edge and a weight, as SCRAM reads them"


@statement("input")
def histogram_may_hold_values(*, mean: float, mean_by_specification: float) -> str:
    return (
        f"a <histogram> is taken as {mean:g}, since SCRAM reads each bin as an upper edge and a weight. But these "
        "weights do not sum to 1, and by the specification they are the values, whose mean is "
        f"{mean_by_specification:g}. If that is meant, put this number in the histogram's place; if not, make the "
        "weights sum to 1"
    )


@statement("input")
def mod_keeps_fractions() -> str:
    return "<mod> keeps the fractions of its arguments; SCRAM drops them"


@statement("input")
def mod_differs_in_scram(*, dividend: float, divisor: float, value: float, in_scram: float | None) -> str:
    theirs = "refuses it" if in_scram is None else f"gets {in_scram:g}"
    return (
        f"<mod> of {dividend:g} and {divisor:g} is taken as {value:g}. SCRAM drops the fractions first, and "
        f"{theirs}; put the number that you mean in its place"
    )


@statement("input")
def tools_differ_in(*, definition: str, difference: Statement, other_places: int) -> str:
    more = f". The same goes for {other_places:,} more" if other_places else ""
    return f"in {definition}, {difference.text.rstrip('.')}{more}"


@statement("input")
def phi_factor_is_shared(*, group: str) -> str:
    return f"in {group}, the events of one level share that level's phi factor; SCRAM gives each all of it"


# Units.


@statement("input")
def tree_read_in_model_unit(*, unit: str) -> str:
    return (
        f"the tree states no unit, and hours do not convert to {unit}, so it is read in {unit}; "
        f'put tree_unit = "{unit}" beside fault_tree to confirm this'
    )


@statement("input", "detail")
def tree_converted_by_usage(*, usage: float, unit: str) -> str:
    return f"by usage, {usage:g} {unit} pass in each unit of the model's time"


@statement("input")
def bare_numbers_read_in_hours(*, events: Names, earlier_unit: str) -> str:
    return (
        "a time or rate with no unit of its own is read in hours, as Open-PSA specifies. "
        f"Earlier releases took {earlier_unit}, and gave other results for {joined(events)}; "
        f'{_CONFIRM_HOURS}, or tree_unit = "{earlier_unit}" if the tree is kept in {earlier_unit}'
    )


@statement("input")
def arithmetic_read_in_hours(*, events: Names, units: Names) -> str:
    return (
        f"for {joined(events)}, the result of arithmetic on a value in {joined(units)} is read in hours; "
        f"{_CONFIRM_HOURS}, or make that result a parameter with a unit"
    )
