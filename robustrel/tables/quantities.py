"""Values as people write them: "18 months", "50 FIT", "2e-6 /h" or "3%"."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from robustrel.core.errors import InputError
from robustrel.core.keys import Kind
from robustrel.core.units import factor, unit_named
from robustrel.tables.numbers import parse

NUMBER = r"(?:[1-9]\d{0,2}(?:[ ,']\d{3})+(?!\d)(?:\.\d+)?|\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d{1,3})?"
_VALUE = re.compile(rf"(?P<number>-?{NUMBER}) ?(?P<part>%|ppm\b|‰)? ?(?P<rest>.*)")
_PER = re.compile(rf"(?:f |failures? )?(?:/|per )\s*(?:(?P<many>{NUMBER}|10\^\d\d?|million|thousand) ?)?(?P<unit>\D+)")
_POWERS_OF_TEN = {"%": -2, "‰": -3, "ppm": -6}
_NAMED_RATES = {"fit": "/1e9 h", "fits": "/1e9 h", "fpmh": "/1e6 h"}
_NUMBER_WORDS = {"million": 1e6, "thousand": 1e3}
_DEMAND_UNITS = ("demands", "starts", "operations", "start", "operation")
_INVERSE_UNIT = re.compile(r"^(\D+?)(?:\^?-1|⁻¹)$")  # such as h^-1
_WORDS = re.compile(r"[^\W\d]+(?:[ -][^\W\d]+)*")
_EXAMPLES = {"time": '"18 months"', "rate": '"2e-6 /h" or "50 FIT"', "share": '"3%"'}


class Amount(NamedTuple):
    """A value and its unit, which for a rate is the one that it is per."""

    value: float
    kind: Kind
    unit: str = ""

    @property
    def is_per_call(self) -> bool:
        """Whether it is per demand, and so a probability unless time is counted in demands."""
        return self.kind == "rate" and self.unit in _DEMAND_UNITS

    def converted(self, time_unit: str) -> float:
        """The value in that unit of time."""
        ratio = factor(self.unit, time_unit)
        return self.value if ratio == 1 else _rounded(self.value * ratio if self.kind == "time" else self.value / ratio)


def quantity(text: str) -> Amount | None:
    """What the text states, or None if it is no number with a unit."""
    plain = " ".join(text[:200].casefold().replace("−", "-").replace("％", "%").split())
    if not (found := _VALUE.fullmatch(re.sub(r"per ?cent\b", "%", plain))):
        return None
    # The point is shifted in decimals, so that 7% is just 0.07.
    value = float(Decimal(repr(number(found["number"]))).scaleb(_POWERS_OF_TEN.get(found["part"], 0)))
    rest = _INVERSE_UNIT.sub(r"/\1", _NAMED_RATES.get(found["rest"], found["rest"]))
    if per := _PER.fullmatch(rest):
        return _rate(value, per["many"] or "1", per["unit"].strip())
    if found["part"]:
        return None if rest else Amount(value, "share")
    if (odds := re.fullmatch(rf"in ({NUMBER})", rest)) and number(odds[1]):
        return Amount(value / number(odds[1]), "share")
    return Amount(value, "time", unit_named(rest) or rest) if _WORDS.fullmatch(rest) else None


def _rate(events: float, many: str, unit: str) -> Amount | None:
    """The rate of so many `events` per `many` of a unit, as in "2 per million hours"; None if that is per zero."""
    size = _NUMBER_WORDS.get(many) or number(many.replace("10^", "1e"))
    return Amount(_rounded(events / size), "rate", unit_named(unit) or unit) if size else None


def number(text: str) -> float:
    """A number inside a quantity. It is taken as English, so 10,000 is ten thousand; 2,5 can only be a decimal."""
    value = parse(text, ".")
    return parse(text, ",") if math.isnan(value) else value


def read_value(time_unit: str, key: str, kinds: tuple[Kind, ...], text: str) -> float | None:
    """The number that `text` stands for under a key that takes these `kinds`; None if it is no quantity."""
    if (found := quantity(text)) is None:
        return None
    if (found.kind == "share" and "share" in kinds) or (found.is_per_call and kinds == ("share",)):
        return found.value
    said = f'{key} = "{text}"'
    if not kinds:
        raise InputError(f"{said}: this key takes a plain number, with no unit and no quotes")
    if found.kind not in kinds:
        raise InputError(f"{said} is a {found.kind}, but this key takes {_hint_on_kinds(key, kinds, text, found)}")
    if not time_unit:
        raise InputError(f'{said} has a unit, but the model has none; add one at the top, such as time_unit = "hours"')
    try:
        return found.converted(time_unit)
    except InputError as error:
        raise InputError(f"{said} does not go with time_unit: {error}") from None


def _hint_on_kinds(key: str, kinds: tuple[Kind, ...], text: str, found: Amount) -> str:
    """What a key takes, for a user who gave it a quantity of another kind."""
    if key == "discount_rate":
        return f'a rate such as "{100 * found.value if found.kind == "share" else 5:g}% per year"'
    wanted = " or ".join(f"a {kind} such as {_EXAMPLES[kind]}" for kind in kinds)
    if key in ("mean_rate", "failure_rate") and found.kind == "time":
        return f'{wanted}; for a mean time between failures, write mtbf = "{text}"'
    if key == "mtbf" and found.kind == "rate":
        return f'{wanted}; for a rate, write mean_rate = "{text}"'
    return wanted


def _rounded(value: float) -> float:
    """A converted value without the last bits' error, so that 18 months are just 1.5 years."""
    return float(f"{value:.15g}")
