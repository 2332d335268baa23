"""The words that head tables and fill their cells, from `vocabulary.toml`, in the form of `heading_key`.

As a rule, a set such as `TIME` holds whole headings, and one such as `TIME_WORDS` holds single words of a heading.
"""

import functools
import re
import tomllib
from collections import defaultdict
from enum import IntEnum
from importlib import resources

from robustrel.tables.cells import heading_key, heading_words

_LANGUAGES = tomllib.loads(resources.files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))


class Fate(IntEnum):
    """What a status says of a unit."""

    FAILED = 0
    SUSPENDED = 1
    LEFT = 2  # failed before the time given
    INTERVAL = 3  # failed between two times


def _entries(part: str, name: str) -> list[str]:
    assert name in _LANGUAGES["english"][part], name
    lists = (language.get(part, {}).get(name, "") for language in _LANGUAGES.values())
    return [entry.strip() for each in lists for entry in each.split(",") if entry.strip()]


@functools.cache
def headings(name: str) -> tuple[str, ...]:
    """The whole headings of that list, the best first."""
    return tuple(dict.fromkeys(map(heading_key, _entries("headings", name))))


def _whole(name: str) -> frozenset[str]:
    return frozenset(headings(name))


def _words(name: str) -> frozenset[str]:
    return frozenset(map(heading_key, _entries("words", name)))


def _cells(name: str) -> frozenset[str]:
    return frozenset(map(heading_key, _entries("cells", name)))


def _stems(name: str) -> str:
    """A pattern for the start of a word in a text whose `heading_words` are joined by spaces."""
    return rf"\b(?:{'|'.join(' '.join(heading_words(stem)) for stem in _entries('stems', name))})"


def _months() -> dict[str, int]:
    """Each name of a month, and each start of one from three letters on that no other month has."""
    numbers = defaultdict(set)
    for language in _LANGUAGES.values():
        for number, names in enumerate(language.get("months", "").split(","), 1):
            for name in heading_words(names):
                for length in range(3, len(name) + 1):
                    numbers[name[:length]].add(number)
    return {start: number for start, (number, *others) in numbers.items() if not others}


MONTHS = _months()
KNOWN_WORDS = frozenset().union(*map(_words, _LANGUAGES["english"]["words"]))
"""Into which a heading such as REPORTDATE can be split."""

# Times.
TIME = _whole("life")
TIME_WORDS = (TIME - {"t", "h"}) | _words("life")
AGE_WORDS, METER_WORDS, PRESENT_WORDS = _words("age"), _words("meter"), _words("present")
DATE_WORDS, HAPPENED_WORDS, LINKING_WORDS = _words("date"), _words("happened"), _words("linking")
ENTRY, ENTRY_WORDS = _whole("entry"), _words("entry")
LOWER, UPPER = _whole("lower"), _whole("upper")
LAST_SEEN_WORKING, FOUND_FAILED = _whole("last_seen_working"), _whole("found_failed")
START, END, END_OF_WATCH = _whole("start"), _whole("end"), _whole("end_of_watch")
INSTALLED_WORDS, REMOVED_WORDS = _words("installed"), _words("removed")
INSTALLED, REMOVED = _whole("installed") | INSTALLED_WORDS, _whole("removed") | REMOVED_WORDS
FILLERS = _words("filler") | LINKING_WORDS | (DATE_WORDS - {"day", "month", "year", "dt", "when"})
"""Words that are dropped from a heading to leave its stem."""

# Numbers of units.
COUNT, MAYBE_COUNT, WEIGHT = _whole("count"), _whole("maybe_count"), _whole("weight")
COUNT_WORDS, NUMBER_OF, THINGS = _words("count"), _words("number_of"), _words("things")
HOW_OFTEN = _words("how_often")
AT_RISK_WORDS, SURVIVOR_WORDS, TOTAL_WORDS = _words("at_risk"), _words("survivors"), _words("total")
RETURNED, SENT = (re.compile(_stems(name).removeprefix(r"\b")) for name in ("returned", "sent"))
CUMULATIVE, ON_TEST = re.compile(_stems("cumulative")), re.compile(_stems("on_test"))

# What became of a unit.
FAILURE_WORDS, SUSPENSION_WORDS, FAULT_WORDS = _words("failure"), _words("suspension"), _words("fault")
FATE_WORDS = FAILURE_WORDS | SUSPENSION_WORDS
STATUS, STATUS_WORDS = _whole("status"), _words("status")
MEANS_FAILED, MEANS_CENSORED = _whole("means_failed"), _whole("means_censored")
PROGRESS_WORDS, KIND_WORDS, WORK_WORDS = _words("progress"), _words("kind"), _words("work")
FINISHED_WORDS = _words("finished")
FAILURE_MODE_WORDS = _words("mode")
MODE_WORDS = FAILURE_MODE_WORDS | _words("reason")

# Names.
TYPE, MAYBE_TYPE, COMPONENT_WORDS = _whole("type"), _whole("maybe_type"), _words("component")
THING_WORDS, IDENTIFIER_WORDS = _words("asset"), _words("identifier")
SERIAL_WORDS = _words("serial")
ASSET_WORDS = THING_WORDS | (IDENTIFIER_WORDS - {"code"}) | _words("place")

# Other things.
FREE_TEXT, MEASURES, LABEL_WORDS = _words("free_text"), _words("measure"), _words("label")
HARMLESS_WORDS = ASSET_WORDS | LABEL_WORDS | FREE_TEXT | (MEASURES - _words("other_quantity"))
OTHER_QUANTITIES, OTHER_DATES, ORIGIN_WORDS = _words("other_quantity"), _words("other_date"), _words("origin")
NOT_TIME_WORDS = _words("not_life") | OTHER_QUANTITIES
REPAIR = re.compile(_stems("repair"))
"""In a heading: a time spent out of service, unless it is the time `BETWEEN` such spells."""
BETWEEN = _words("between")

# Cells.
_NOT_NEGATED = "".join(rf"(?<!\b{heading_key(word)} )" for word in _entries("stems", "negation"))
NO_FAULT = re.compile(r"\b(?:not?|never|without) (?:\w+ )?(?:fail|fault|defect|broke)|\bnff\b")
SPARED = re.compile(rf"{_NOT_NEGATED}(?:{_stems('planned')}|\bp?pm\b)|{NO_FAULT.pattern}")
"""Words which say that the unit was taken out, or left in, without a failure."""
MAYBE_SPARED, UNPLANNED = re.compile(_stems("maybe_spared")), re.compile(_stems("unplanned"))
REPLACEMENT = re.compile(_stems("replacement"))
NO_REPLACEMENT, CANCELLED = re.compile(_stems("no_replacement")), re.compile(_stems("cancelled"))

FATES = {word: fate for fate in Fate for word in _cells(fate.name.lower())}
INITIALS = {"l": Fate.LEFT, "i": Fate.INTERVAL, "r": Fate.SUSPENDED, "e": Fate.FAILED}
"""Read only beside inspection times: elsewhere R may be "replaced" and I "in service"."""
TRUTHS = dict.fromkeys(_cells("yes"), True) | dict.fromkeys(_cells("no"), False)

EVENTS = {
    word: event
    for event in ("failed", "replaced", "renewed", "seen", "installed", "retired")
    for word in _cells(f"event_{event}")
} | {"firstseen": "first seen", "foundfailed": "found failed", "corrective": "corrective"}
"""What a row of a fleet's log records."""
WORK = {word: kind for kind in ("corrective", "preventive", "other") for word in _cells(f"work_{kind}")}
PROGRESS = {word: stage for stage in ("done", "open", "cancelled") for word in _cells(f"order_{stage}")}

HEADINGS = frozenset().union(
    *(TIME, COUNT, ENTRY, TYPE, LOWER, UPPER, LAST_SEEN_WORKING, START, END, INSTALLED - {"on"}, REMOVED - {"off"}),
    *(MEANS_FAILED, MEANS_CENSORED, STATUS),
)
"""Words by which the header of a life table is told from a title."""
