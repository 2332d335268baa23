"""What a survival signature shows, and likely slips in how a structure was stated."""

from typing import Literal, TypeAlias

from robustrel.wording.kinds import statement
from robustrel.wording.phrases import Names, counted, joined

Place: TypeAlias = Literal["edge", "block", "cut set", "path set", "gate"]


def _quoted(names: Names) -> str:
    return joined([f"'{name}'" for name in names])


@statement("caution")
def names_are_repeated(*, names: Names, place: Place, file: str | None) -> str:
    is_named, counts = ("is named", "counts") if len(names) == 1 else ("are each named", "count")
    where = f"in one {place} of {file}" if file else f"in one {place}"
    return (
        f"{_quoted(names)} {is_named} more than once {where}, and {counts} as one unit; give each unit its own name, "
        "or name it once"
    )


@statement("caution")
def names_read_like_counts(*, names: Names) -> str:
    return (
        f"{_quoted(names)} {'reads' if len(names) == 1 else 'read'} like a number of units, but a name is one unit; "
        'list each unit under its own name, write { count = 4, of = "pump" } in a block, or drop the number if one is '
        "meant"
    )


@statement("reliability", "answer")
def signature_extremes(*, units: int, fewest_failed: int, fewest_working: int) -> str:
    """Some state with `fewest_failed` units down fails the system, and some with `fewest_working` up does not."""
    return (
        f"Of {counted(units, 'unit')}, the system can be down with as few as {fewest_failed:,} failed, and can work "
        f"with as few as {fewest_working:,} working."
    )


@statement("reliability", "answer")
def signature_is_constant(*, works: bool) -> str:
    return f"The system {'works' if works else 'is down'} whichever of these units work."


@statement("guide")
def signature_leaves_out_failed_rows(*, combinations: int) -> str:
    return f"Not listed: {counted(combinations, 'combination')} with which the system is always down."


@statement("guide")
def signature_is_a_share_of_choices() -> str:
    return (
        "Each row gives the chance that the system works if that many units of each type work, and any of a type's "
        "units are as likely to be the ones."
    )


@statement("assumed")
def signature_is_given_failures(*, failed: Names) -> str:
    return f"{joined(failed)} {'has' if len(failed) == 1 else 'have'} failed. Only the other units are counted."
