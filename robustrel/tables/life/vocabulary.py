"""The words that head life tables and fill their status columns, in the form of `heading_key`.

As a rule, a set such as `TIME` holds whole headings, and one such as `TIME_WORDS` holds single words of a heading.
"""

import re
from enum import IntEnum


class Fate(IntEnum):
    """What a status says of a unit."""

    FAILED = 0
    SUSPENDED = 1
    LEFT = 2  # failed before the time given
    INTERVAL = 3  # failed between two times


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME = _words(
    "time times t age ages life lives lifetime lifetimes duration durations ttf tte exit exitage exittime hours hrs h "
    "days weeks months years minutes seconds miles mileage km kilometres kilometers cycles kilocycles megacycles "
    "revolutions demands distance zeit lebensdauer stunden temps tiempo"
)
TIME_WORDS = (TIME - {"t", "h"}) | _words("hour day runtime uptime usage odometer betriebsstunden laufzeit")
NOT_TIME_WORDS = _words("repair down downtime lead id date stamp cost per")

COUNT = _words("count counts quantity qty frequency freq numberinstate numberofunits anzahl multiplicity")
COUNT_WORDS = _words("count counts quantity qty frequency freq")
NUMBER_OF = _words("n no nr nb num number")
THINGS = _words("unit item part piece specimen sample case obs observation component device row")
MAYBE_COUNT = _words("n number num units items")
WEIGHT = _words("weight weights w")
ENTRY = _words(
    "entry entryage entrytime ageatentry agein truncation truncationtime lefttruncation lefttruncated truncated "
    "tl startage initialage ageatstart entered"
)
TYPE = _words("type types componenttype parttype equipmenttype assettype unittype itemtype typ")
MAYBE_TYPE = _words("component part kind")

LOWER = _words("lower left low lo lb l xl from")
UPPER = _words("upper right high hi ub u r xr to")
LAST_SEEN_WORKING = _words(
    "lastinspected lastinspection lastgood lastok lastseenworking lastworking previousinspection"
)
FOUND_FAILED = _words("foundfailed firstbad firstfailed firstseenfailed nextinspection")
START = _words("start begin")
END = _words("end stop finish")
FILLERS = _words("time times age bound limit inspection interval of date at on hours days weeks months years cycles")
"""Words that are dropped from a heading to leave its stem."""

INSTALLED = _words(
    "installed install installation fitted commissioned commissioning inservice putinservice startup datein in einbau"
)
REMOVED = _words("removed removal remove replaced replacement retired decommissioned outofservice dateout out ausbau")

FAILURE_WORDS = _words("f fail fails failed failure failures exact uncensored")
SUSPENSION_WORDS = _words("s suspended suspension suspensions censored censoring censor survivors survived unfailed")
FATE_WORDS = FAILURE_WORDS | SUSPENSION_WORDS

MEANS_FAILED = _words(
    "event events e failed failure failures fail isfailed isfailure hasfailed observed eventobserved dead death died "
    "broken failureindicator eventindicator failureflag failedflag eventflag uncensored"
)
MEANS_CENSORED = _words(
    "censored iscensored rightcensored suspended suspension suspensions issuspended survived running stillrunning "
    "working alive"
)
"""Headings under which 1 or "yes" means a suspension, as it means a failure under those of `MEANS_FAILED`."""
STATUS = _words("status state censor censoring cens fs fors fc statefors outcome delta zustand")
STATUS_WORDS = _words(
    "status state censor censoring censored cens event failed suspended outcome result indicator flag"
)
MODE_WORDS = _words("mode cause reason failure fault")
HARMLESS_WORDS = _words(
    "id serial sn no nr number name tag unit asset item sample specimen site plant location line batch lot operator "
    "supplier vendor manufacturer model customer position side phase note notes comment comments remark remarks "
    "description temperature temp load stress voltage"
)
ASSET_WORDS = _words("id serial sn no nr number name tag unit asset item sample specimen position location line")
FREE_TEXT = _words("note notes comment comments remark remarks description")
MEASURES = _words("temperature temp load stress voltage pressure humidity speed cost price")
REPAIR = re.compile(r"repair|restor|recover|outage|\bdown|\bm?ttr\b|\bfix|\blost\b")
"""In a heading: a time spent out of service, unless it is the time `BETWEEN` such spells."""
BETWEEN = _words("between since before until")
RETURNED = re.compile(r"fail|return|claim|defect")
SENT = re.compile(r"ship|sold|sales|deliver|produced|tested|inspected")

SPARED = re.compile(
    r"\b(?<!un )(?<!non )(?<!not )(?:planned|scheduled|pr[eé]vent|proactive|routine|p?pm\b|precaution|geplant)"
    r"|\b(?:not?|never|without) (?:\w+ )?(?:fail|fault|defect|broke)|\bnff\b"
)
"""In a cell: words which say that the unit was taken out, or left in, without a failure."""
MAYBE_SPARED = re.compile(
    r"\b(?:overhaul|upgrad|retrofit|modifi|obsole|sold|withdr|retire|decommission|expir|surviv|suspend|censor|inspect)"
    r"|\b(?:terminat|abort|remov|ended|un(?:broken|failed|damaged))"
    r"|\b(?:still|none|ok|good|intact|running|working|service|stopped|end of|run ?out)\b"
)

FATES = {
    word: fate
    for fate, words in {
        Fate.FAILED: "f fail failed failure failures fault faulty broken breakdown dead event exact uncensored "
        "corrective ausfall ausgefallen",
        Fate.SUSPENDED: "s c susp suspend suspended suspension suspensions cens censor censored right rightcensored rc "
        "running stillrunning working operating ok inservice survived survivor alive unfailed notfailed nofailure "
        "runout pass passed preventive preventative zensiert",
        Fate.LEFT: "left leftcensored lc",
        Fate.INTERVAL: "interval intervalcensored ic",
    }.items()
    for word in words.split()
}
INITIALS = {"l": Fate.LEFT, "i": Fate.INTERVAL, "r": Fate.SUSPENDED, "e": Fate.FAILED}
"""Read only beside inspection times: elsewhere R may be "replaced" and I "in service"."""
TRUTHS = dict.fromkeys(("true", "yes", "y", "t", "wahr", "ja"), True) | dict.fromkeys(
    ("false", "no", "n", "falsch", "nein"), False
)

HEADINGS = frozenset().union(
    *(TIME, COUNT, ENTRY, TYPE, LOWER, UPPER, LAST_SEEN_WORKING, START, END, INSTALLED, REMOVED),
    *(MEANS_FAILED, MEANS_CENSORED, STATUS),
)
"""Words by which a header is told from a title."""
