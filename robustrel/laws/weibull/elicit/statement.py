"""What an expert says about a life, in words."""

import math
import re
from dataclasses import dataclass, replace

from robustrel.core import units
from robustrel.core.errors import InputError, located
from robustrel.core.interval import Interval
from robustrel.tables.quantities import NUMBER, number

_TO = r"(?: to | and |-|\.\.)"
_UNIT = r"(?:operating |running |calendar |flight )?(?!(?:and|to|is|of|between|from)\b)[^\W\d]+"
_ABOUT = r"(?:about |around |roughly |approximately |~)?"
_TIMES = (
    rf"(?:between |from )?{_ABOUT}(?P<t1>{NUMBER}) ?(?P<u1>{_UNIT})?"
    rf"(?: ?{_TO} ?(?P<t2>{NUMBER}) ?(?P<u2>{_UNIT})?)?"
)
_SHARES = rf"(?:between |from )?{_ABOUT}(?P<p1>{NUMBER}) ?%?(?: ?{_TO} ?(?P<p2>{NUMBER}))? ?(?P<percent>%)?"
_IS = r"(?: is| of| lies| will be| should be)? ?[=:]? ?"
_LIFE = r"(?:[ -]life(?:time)?)?"
_MEAN = r"(?:mean|average|expected)(?: life(?:time)?| time to failure)?|mttf|mtbf"
_WHEN = r"(?: (?:for|past|beyond|to|until|within|in|by|before|after|at|over)\b)?(?: age| at least)?"
_FORMS = tuple(
    rf"(?:the )?{form}"
    for form in (
        rf"(?:[bl] ?(?P<b>\d+(?:\.\d+)?)(?![\d.])|(?P<named>median|characteristic|{_MEAN})){_LIFE}{_IS}{_TIMES}",
        rf"{_SHARES}(?: of (?:the |all )?\w+| units)?(?: will| should| have| are)? "
        rf"(?:(?P<fail>fails?|failed)|survives?|lasts?|reach(?:es)?|still (?:work|run)(?:s|ing|ning)?){_WHEN} {_TIMES}",
        rf"(?:(?P<fail>failure probability|probability of failure|unreliability)|reliability|survival){_WHEN} "
        rf"(?P<t1>{NUMBER}) ?(?P<u1>{_UNIT})?(?=[ :=]){_IS}{_SHARES}",
    )
)
_SPELT = {"half a": "0.5", "an?|one|(?:the|their|its) first": "1"} | {
    word: str(count)
    for count, word in enumerate("two three four five six seven eight nine ten".split(), 2)  # noqa: SIM905
}
_WORDING_HINT = '"B10 life between 2 and 3 years", "90 to 97% survive a year" or "mean life 8 to 10 years"'


@dataclass(frozen=True)
class ExpertStatement:
    """The band passes through `(times.low, survival.low)` and `(times.high, survival.high)`.

    `survival` is None if `times` bounds the mean life. `about` says which of the two the expert estimated.
    """

    text: str
    times: Interval
    survival: Interval | None
    unit: str
    about: str = "time"

    def in_unit(self, unit: str) -> "ExpertStatement":
        """A copy of the statement with its times in another unit."""
        with located(f"'{self.text}'"):
            factor = units.factor(self.unit, unit) if self.unit and unit else 1
        return replace(self, times=Interval(self.times.low * factor, self.times.high * factor), unit=unit)


def parse_statement(text: str) -> ExpertStatement:
    """Understand one statement, or refuse it with examples."""
    if not isinstance(text, str) or len(text) > 300:
        raise InputError(f"a statement must be a short text, such as {_WORDING_HINT}")
    plain = " ".join(re.sub("[–—−]", "-", text.casefold()).replace("％", "%").split()).rstrip(".")
    plain = re.sub(r" ?per ?cent\b", "%", plain)
    plain = re.sub(r"^half\b", "50%", re.sub(r"^an? (?=[bl] ?\d|me|ch|re)", "", plain))
    for word, digits in _SPELT.items():
        plain = re.sub(rf"(?<!\d )\b(?:{word})\b(?= )", digits, plain)
    with located(f"'{text}'"):
        for form in _FORMS:
            if match := re.fullmatch(form, plain):
                return _statement(text, match.groupdict(), "%" in plain)
        if re.search(r"at least|at most|more than|less than|over|under|[<>]", plain):
            raise InputError(f"give both ends of the range, as in {_WORDING_HINT}")
        if "rate" in plain:
            raise InputError(
                'state a constant rate alone, as in "mean rate 50 FIT", or as its mean life, 1 / rate, with --shape 1'
            )
        raise InputError(f"this statement is not understood; word it like {_WORDING_HINT}")


def _statement(text: str, parts: dict[str, str | None], percent: bool) -> ExpertStatement:
    first, unit = (units.unit_named(word) or word for word in (parts["u1"] or "", parts.get("u2") or parts["u1"] or ""))
    if {first, unit} & {"k", "m", "million", "thousand"}:
        raise InputError("write the number out in digits, and the unit in full")
    start = number(parts["t1"] or "") * (units.factor(first, unit) if first else 1)
    times = Interval(*sorted([start, number(parts["t2"] or "") if parts.get("t2") else start]))
    if not 1e-100 < times.low <= times.high < 1e100:
        raise InputError("a time must be positive and of a usual size")
    if parts.get("p1") is None:
        named = {"median": 0.5, "characteristic": -math.expm1(-1)}.get(parts["named"] or "")
        if parts["b"] is None and named is None:
            return ExpertStatement(text, times, None, unit)
        shares, failing = [named or number(parts["b"] or "") / 100] * 2, True
    else:
        shares = [number(parts[key] or parts["p1"] or "") / (100 if percent else 1) for key in ("p1", "p2")]
        failing = bool(parts["fail"])
    if not all(1e-12 <= share <= 1 - 1e-12 for share in shares):
        raise InputError("a share must lie above 0% and below 100%; write 99.9% for almost all")
    survival = Interval(*sorted(1 - share if failing else share for share in shares))
    if not (survival.is_point or times.is_point):
        raise InputError("give a range for the share or for the time, not for both")
    about = "time" if parts.get("p1") is None or not times.is_point else "failure" if failing else "survival"
    return ExpertStatement(text, times, survival, unit, about)
