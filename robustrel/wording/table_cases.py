"""A warning about a table ends with the settings that would settle it. These say when each is the right one."""

from robustrel.wording.table_notes import quoted

IT_IS = "if it is"
IT_DOES = "if it does"
THEY_ARE = "if they are"
SO = "if so"
THAT_IS_RIGHT = "if that is right"
NOT = "if not"
PLAYS_NO_PART = "if it plays no part"

ARE_LIVES = "if they are lives"
HOLDS_THE_LIVES = "if it holds the lives"
ARE_MODES = "if they are failure modes, each a suspension for the others"
POOL_THEM = "to take them together all the same"
ARE_TYPES = "if they are types"
IS_ENTRY_AGE = "if it is the age at which each unit was first seen"
IS_ENTRY_DATE = "if it is when the records of each unit begin"
IS_END_OF_LIFE = "if it is when each life ended"
IS_FAILURE_DATE = "if it is the date of failure"
IS_UNIT_OF_ROW = "if it is the unit of each row's time"
ARE_UNITS_OF_TIMES = "if they are those of the times"
NAMES_REPAIRED_ASSETS = "if it names assets whose times run on after each failure"

COUNTS_UNITS = "if it says how many units each row stands for"
COUNTS_ROWS = "if it says how many each row stands for"
IS_STILL_WORKING = "if it is the number still working"
IS_FAILURES_SO_FAR = "if it is the failures so far"
IS_THEIR_TOTAL = "if it is their running total"
ARE_TOTALS = "if they are running totals"
IS_NO_TOTAL = "if it is none"
IS_TOTAL_OF = {
    "at_risk": "if it is the number at risk before each row's failures",
    "survivors": "if it is the number left after them",
}
LISTS = {"failures": "if it lists failures", "suspensions": "if it lists suspensions"}
COUNTS = {"failures": "if it counts failures", "suspensions": "if it counts suspensions"}

ARE_ON_NO_ASSET = "if such rows are on no asset (if not, fill it in)"
NONE_HAS_FAILED = "if none does"
IS_INSTALLATION = "if it is when each asset was new"
REPAIRED_AT_ONCE = "if each failure was repaired at once"
WATCHED_FROM_NEW = "if they were watched from new"
START_WITH_FIRST_FAILURE = "if they start with the first failure (or give the start)"


def it_is(column: str) -> str:
    """The case in which this column, of several, has the role."""
    return f"if it is '{column}'"


def failed_of_batch(failures: str, batch: str) -> str:
    """The case in which one column is the size of each batch, and another its failures."""
    return f"if '{failures}' of '{batch}' had failed by then"


def only_rows_of(label: str) -> str:
    """The case in which one group of lives is wanted."""
    return f"to take only '{label}'"


def replaced_only_at(labels: list[str]) -> str:
    """The case in which planned work with any other value in a column has replaced nothing."""
    return f"if only {quoted(labels)} means that the unit was replaced"


def are_gone(labels: list[str]) -> str:
    """The case in which some assets of a register have left the fleet, and no date says when."""
    return f"if {quoted(labels)} means gone (to learn from those lives, add the dates on which they ended)"


def went_on(labels: list[str], column: str) -> str:
    """The case in which some assets of a register have left the fleet, on the dates in this column."""
    return f"if {quoted(labels)} means gone, on the date in '{column}'"


def was_new_at(column: str) -> str:
    """The case in which the table is a register, whose assets went in on these dates."""
    return f"if each asset was new at its '{column}'"


def life_runs(start: str, end: str) -> str:
    """The case in which two columns hold the dates or readings between which each life ran."""
    return f"if a life runs from '{start}' to '{end}'"


def failed_between(start: str, end: str) -> str:
    """The case in which two columns hold the inspections on either side of each failure."""
    return f"if each failed between '{start}' and '{end}'"


def watched_from(column: str) -> str:
    """The case in which the column that was read as the lives holds entry ages."""
    return f"if each unit was watched from '{column}' until then"


def failed_after(column: str) -> str:
    """The case in which the column that was read as the lives holds the starts of intervals."""
    return f"if each failed between '{column}' and then"


def names_the_assets(column: str) -> str:
    """The case in which this column, of several, is that of the assets."""
    return f"if '{column}' names the assets"


def codes_mean(**codes: list[str]) -> str:
    """The case in which some codes are a `failure`, a `suspension`, a `replacement` or `nothing`."""
    meanings = {
        "failure": "a failure",
        "suspension": "a suspension",
        "replacement": "a replacement without a failure",
        "nothing": "no failure and no replacement",
    }
    return "if " + ", and ".join(f"{quoted(own)} means {meanings[kind]}" for kind, own in codes.items() if own)
