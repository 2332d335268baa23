"""Units of time, and other measures of use."""

import re
import unicodedata

from robustrel.core.errors import InputError

# Each unit's length in days, and its other spellings.
_TIME_UNITS = {
    "seconds": (1 / 86400, "s sec secs second"),
    "minutes": (1 / 1440, "min mins minute"),
    "hours": (1 / 24, "h hr hrs hour stunden heures horas"),
    "days": (1.0, "d day tage jours"),
    "weeks": (7.0, "wk wks week wochen"),
    "months": (365.25 / 12, "mo mos month monate mois"),
    "years": (365.25, "a y yr yrs year jahre ans"),
}
_USE_SPELLINGS = {
    "miles": "mi mile mileage",
    "km": "kilometres kilometers kilometre kilometer",
    "cycles": "cycle",
    "kilocycles": "kcycles",
    "megacycles": "mcycles",
    "revolutions": "revs",
    "demands": "demand",
    "starts": "",
    "operations": "",
    "landings": "",
}
_SPELLINGS = {name: spellings for name, (_, spellings) in _TIME_UNITS.items()} | _USE_SPELLINGS
_UNIT_OF_WORD = {word: name for name, spellings in _SPELLINGS.items() for word in (name, *spellings.split())}
_DAYS_IN = {name: days for name, (days, _) in _TIME_UNITS.items()}
_QUALIFIERS = ("operating", "running", "calendar", "flight", "engine", "in")  # may come before a unit
_KM_PER_MILE = 1.609344


def unit_named(text: str) -> str | None:
    """The standard name of the unit that the text is, such as "hours" for "[h]" or "operating hours"."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())
    if words and words[0] in _QUALIFIERS:
        words = words[1:]
    return _UNIT_OF_WORD.get(words[0]) if len(words) == 1 else None


def unit_in(heading: str) -> str | None:
    """The unit that a heading mentions. A single letter, or "min", counts only at the end of a longer heading."""
    words = re.findall(r"[^\W_]+", heading.casefold())
    anywhere = [word for word in words if len(word) > 1 and word != "min"]
    at_the_end = words[-1:] if len(words) > 1 and not {"f", "or"} & set(words) else []
    return next((_UNIT_OF_WORD[word] for word in (*anywhere, *at_the_end) if word in _UNIT_OF_WORD), None)


def is_calendar(unit: str) -> bool:
    """Whether a number of days can be turned into this unit."""
    return unit_named(unit) in _TIME_UNITS


def factor(source: str, target: str) -> float:
    """How many of `target` make one `source`. A year has 365.25 days, and a month is a twelfth of that."""
    first, second = (unit_named(unit) or unit.casefold() for unit in (source, target))
    if first == second:
        return 1.0
    if {first, second} == {"miles", "km"}:
        return _KM_PER_MILE if first == "miles" else 1 / _KM_PER_MILE
    if first not in _TIME_UNITS or second not in _TIME_UNITS:
        convertible = ", ".join(_TIME_UNITS)
        raise InputError(f"'{source}' cannot be converted to '{target}'; the units that convert are {convertible}")
    return _DAYS_IN[first] / _DAYS_IN[second]
