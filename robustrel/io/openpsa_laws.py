"""The stochastic layer of an Open-PSA file: from an event's expression to its law."""

import math
import operator
from collections.abc import Callable
from enum import Enum
from functools import reduce
from typing import TypeAlias
from xml.etree.ElementTree import Element

from robustrel.core import checks
from robustrel.core.errors import InputError, located
from robustrel.io.openpsa_document import Definition, Document, arguments, truth
from robustrel.lifetime.known import ConstantProbability, KnownLaw, KnownWeibull
from robustrel.tables.units import is_calendar, unit_named


class _Time(Enum):
    MISSION = "the mission time"


_Value: TypeAlias = float | _Time | KnownLaw

_UNARY: dict[str, Callable[[float], float]] = {
    "neg": operator.neg,
    "abs": abs,
    **{
        name: getattr(math, name)
        for name in "acos asin atan cos cosh exp log log10 sin sinh tan tanh sqrt ceil floor".split()  # noqa: SIM905
    },
}
_BINARY: dict[str, Callable[[float, float], float]] = {"pow": math.pow, "mod": math.fmod}
_CHAINED: dict[str, Callable[[float, float], float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "min": min,
    "max": max,
    "mean": operator.add,
}
_ARGUMENTS = {
    **dict.fromkeys(("float", "int", "bool", "pi", "parameter", "system-mission-time"), 0),
    **dict.fromkeys(_UNARY, 1),
    **dict.fromkeys(_BINARY, 2),
    "exponential": 2,
    "Weibull": 4,
}
_OTHER_UNITS = ("", "bool", "int", "float", "demands")


class LawReader:
    """Reads the laws of basic events, working out each parameter once.

    `time_unit` is the unit that the laws read so far state, if any.
    """

    def __init__(self, document: Document) -> None:
        self._document = document
        self._values: dict[Element, _Value] = {}
        self.time_unit = ""

    def law(self, event: Definition) -> KnownLaw | None:
        """The event's law, or None if the file gives it none."""
        if not arguments(event.element):
            return None
        value = self._document.fold(event, self._values, self._combine, check=self._check)
        with located(str(event)):
            if isinstance(value, _Time):
                raise InputError("the mission time is not a probability; put it inside <exponential>")
            return value if isinstance(value, KnownLaw) else ConstantProbability(value)

    def _check(self, element: Element) -> None:
        tag, count = element.tag, len(arguments(element))
        if tag.endswith("-deviate") or tag == "histogram":
            raise InputError(
                f"<{tag}> is not supported; put a number in its place, and state the uncertainty "
                "as a prior set in a model file"
            )
        if tag not in _ARGUMENTS and tag not in _CHAINED:
            raise InputError(f"<{tag}> is not supported; use a probability, <exponential> or <Weibull>")
        if count != _ARGUMENTS.get(tag, max(count, 1)):
            raise InputError(f"<{tag}> takes {_ARGUMENTS.get(tag, 'one or more')} arguments, not {count}")
        self._check_unit(element)

    def _check_unit(self, element: Element) -> None:
        """Numbers are taken as written, which is right only while they share one unit of time."""
        unit = element.get("unit", "").strip()
        if unit in _OTHER_UNITS:
            return
        named = unit_named(unit.removesuffix("-1"))
        if named is None or not is_calendar(named):
            raise InputError(f"the unit '{unit}' is not supported; convert the value to hours or hours-1")
        self.time_unit = self.time_unit or named
        if self.time_unit != named:
            mixed = " and ".join(sorted((self.time_unit, named)))
            raise InputError(f"the file mixes {mixed}; convert all values to one of them")

    def _combine(self, element: Element, values: list[_Value]) -> _Value:
        tag = element.tag
        if element in self._document.definitions:
            self._check_unit(element)
            return values[0]
        if tag == "system-mission-time":
            return _Time.MISSION
        if tag in ("float", "int", "bool"):
            return _literal(element)
        if tag == "exponential":
            rate = checks.non_negative(_number(values[0], tag), "the failure rate")
            if isinstance(values[1], _Time):
                return KnownWeibull(1.0, 1 / rate) if rate else ConstantProbability(0.0)
            return -math.expm1(-rate * checks.non_negative(_number(values[1], tag), "the time"))
        if tag == "Weibull":
            scale, shape, shift = (_number(value, tag) for value in values[:3])
            law = KnownWeibull(shape, scale, shift)
            return law if isinstance(values[3], _Time) else _failure_by(law, _number(values[3], tag))
        return _arithmetic(tag, [_number(value, tag) for value in values])


def _literal(element: Element) -> float:
    if element.tag == "bool":
        return float(truth(element))
    text = element.get("value", "")
    try:
        return checks.finite(float(text), "the value")
    except ValueError:
        raise InputError(f"the value '{text}' is not a finite number; write it like 0.001 or 1e-3") from None


def _number(value: _Value, tag: str) -> float:
    if isinstance(value, ConstantProbability):
        return value.probability
    if isinstance(value, _Time | KnownWeibull):
        raise InputError(
            f"<{tag}> is given a value that changes with the mission time, which is not supported; "
            "the mission time may only be the last argument of an event's <exponential> or <Weibull>"
        )
    return value


def _failure_by(law: KnownWeibull, time: float) -> float:
    ratio = (checks.non_negative(time, "the time") - law.shift) / law.scale
    return -math.expm1(-math.exp(min(law.shape * math.log(ratio), 700))) if ratio > 0 else 0.0


def _arithmetic(tag: str, numbers: list[float]) -> float:
    if tag == "pi":
        return math.pi
    try:
        result = _UNARY[tag](numbers[0]) if tag in _UNARY else reduce((_BINARY | _CHAINED)[tag], numbers)
        return checks.finite(result / len(numbers) if tag == "mean" else result, tag)
    except (ArithmeticError, ValueError):
        shown = ", ".join(f"{number:g}" for number in numbers[:5])
        raise InputError(f"<{tag}> of {shown} has no finite value; check its arguments") from None
