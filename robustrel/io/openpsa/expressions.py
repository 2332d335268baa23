"""The stochastic layer of an Open-PSA file: from an expression to a number, a lifetime or a formula."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

from robustrel.core import checks
from robustrel.core.errors import InputError, located
from robustrel.core.units import factor, is_calendar, unit_named
from robustrel.io.openpsa.deviates import DEVIATES, Deviate, check_deviate, variation
from robustrel.io.openpsa.dialects import DISPUTED
from robustrel.io.openpsa.document import Definition, Document, arguments, truth
from robustrel.io.openpsa.terms import RATE_FIRST, TIME, Content, Symbolic, operated, rises_with, sources_of, steps_of
from robustrel.io.openpsa.units import HOURS, EventLaw, Lifetime, WrittenFormula
from robustrel.io.openpsa.upkeep import ROLES, check_upkeep
from robustrel.laws.formula.operations import OPERATIONS
from robustrel.laws.known.opinions import ConstantProbability, KnownWeibull
from robustrel.wording.tree_files import Obstacle

FIT = "fit"
HOURS_PER_FIT = 1e9  # a rate of one FIT is one failure in so many hours
_OTHER_UNITS = ("", "bool", "int", "float", "demands")
_TRUTHS = ("bool", "constant")
_LITERALS = ("float", "int", *_TRUTHS)
_ARGUMENTS = {
    **{name: counts for name, (_, counts) in OPERATIONS.items()},
    **dict.fromkeys((*_LITERALS, "parameter", "system-mission-time"), (0,)),
    **{"switch": (), "case": (2,), "bin": (2,)},
}
_PAIRS = {"case": "switch", "bin": "histogram"}
# Release 0.1 refused these, so there is no earlier reading of their units to warn of.
_NEW_SYNTAX = {*DEVIATES, *"and or not eq df lt gt leq geq ite switch GLM periodic-test".split()}  # noqa: SIM905


@dataclass(frozen=True)
class _Value:
    """What an expression stands for."""

    content: Content = 0.0
    unit: str = ""
    """Its own unit, if it has one."""
    lost_units: frozenset[str] = frozenset()
    """The units, other than hours, that arithmetic took off its arguments. Twice a rate per year has lost "years"."""
    units_to_warn_of: frozenset[str] = frozenset()
    """The lost units of values that then served as a law's time or rate, and so were read in the default unit."""
    life: tuple[Lifetime, str] | None = None
    """A lifetime and its unit, if the value is the chance that this has ended by the mission time."""
    is_new_syntax: bool = False
    """Whether release 0.1 would have refused the expression."""
    error: str = ""
    """Why it has no value. This counts unless it is in a branch that is not taken."""
    pair: tuple["_Value", ...] = ()
    """The two values inside a `<case>` or a `<bin>`."""


class LawReader:
    """Reads the laws of basic events, working out each parameter once.

    A unit follows a value through parameters, conditions and deviates. It ends at arithmetic, which may be the file's
    own conversion. The deviates in `uncertain` are left as parameters, under the names given there.
    """

    def __init__(
        self, document: Document, default_unit: str, uncertain: Mapping[Element, str], *, convert: bool = True
    ) -> None:
        self._document, self._default_unit, self._uncertain, self._convert = document, default_unit, uncertain, convert
        self._values: dict[Element, _Value] = {}
        self._disputed: dict[Element, list[Content]] = {}
        self.deviates: dict[str, Deviate] = {}
        """The uncertain parameters that were met."""
        self.unfit: dict[str, Obstacle] = {}
        """Those of them that cannot be priors, with the reason."""

    def law(self, event: Definition) -> tuple[EventLaw, bool]:
        """The law, and whether release 0.1 could read it."""
        value = self._read(event)
        with located(str(event)):
            content, sources = value.content, sources_of(value.content)
            if content is TIME:
                raise InputError("the mission time is not a probability; put it inside <exponential>")
            _refuse_fit(value, "a probability")
            if len(sources) > 1:
                self._rule_out(sources, Obstacle("meets another", str(event)))
            if value.life:
                law = EventLaw(*value.life, units_to_warn_of=value.units_to_warn_of)
            elif isinstance(content, Symbolic):
                formula = WrittenFormula(steps_of(content), str(event), _mission_time_multiple(content))
                unit = self._default_unit if content.timed else ""
                law = EventLaw(
                    formula, unit, units_to_warn_of=value.units_to_warn_of, parameter=min(sources, default="")
                )
            else:
                law = EventLaw(ConstantProbability(content).probability, units_to_warn_of=value.units_to_warn_of)
        return law, not value.is_new_syntax

    def number(self, definition: Definition) -> float:
        """A value that must not change with time."""
        content = self._read(definition).content
        if isinstance(content, Symbolic) and content.timed:
            raise InputError(f"{definition}: a factor that changes with the mission time is not supported")
        self._rule_out(sources_of(content), Obstacle("factor", str(definition)))
        return math.nan if isinstance(content, Symbolic) else content

    def disputed_arguments(self, definition: Definition, element: Element) -> list[Content]:
        """The arguments of an operation that other tools read differently; empty if it cannot be worked out."""
        self._document.fold(definition, self._values, self._combine, check=check_expression)
        return [] if self._values[element].error else self._disputed[element]

    def _read(self, definition: Definition) -> _Value:
        value = self._document.fold(definition, self._values, self._combine, check=check_expression)
        if value.error:
            raise InputError(value.error)
        return value

    def _combine(self, element: Element, values: list[_Value]) -> _Value:
        """One step of `Document.fold`: the value of an element, from the `values` of its arguments."""
        # A reference has no value of its own, so the unit that it states is met here.
        values = [self._with_stated_unit(value, part) for value, part in zip(values, arguments(element), strict=True)]
        tag = element.tag
        if definition := self._document.definitions.get(element):
            if values[0].pair:
                raise InputError("a <case> belongs inside <switch>, and a <bin> inside <histogram>")
            value = self._with_stated_unit(values[0], element)
            return replace(value, error=f"{definition}: {value.error}") if value.error else value
        if tag == "system-mission-time":
            return _Value(TIME)
        if tag in _LITERALS:
            return _Value(literal(element))
        if tag in _PAIRS:
            return _Value(pair=tuple(values))
        values = [part for value in values for part in value.pair or [value]]
        try:
            value = self._conditional(values) if tag in ("ite", "switch") else self._computed(element, values)
        except InputError as error:
            return _Value(error=str(error))
        is_new = tag in _NEW_SYNTAX or any(each.is_new_syntax for each in values)
        is_plain_life = tag in ("exponential", "Weibull") and value.life
        is_formula = isinstance(value.content, Symbolic) and not is_plain_life
        return replace(value, is_new_syntax=True) if is_new or is_formula else value

    def _conditional(self, values: list[_Value]) -> _Value:
        """An `<ite>` or a `<switch>`. `values` are each condition and its value, then the one that holds otherwise."""
        result = values[-1]
        for condition, value in reversed(list(zip(values[:-1:2], values[1::2], strict=True))):
            if not (condition.error or isinstance(condition.content, Symbolic)):
                result = value if condition.content else result
                continue
            parts, units = [condition, value, result], {each.unit for each in (value, result) if each.content}
            if len(units) > 1:
                raise InputError("the branches of a condition on the mission time have different units; give them one")
            found = self._arithmetic("ite", [condition, *(replace(each, unit="") for each in parts[1:])])
            result = replace(found, unit=min(units, default=""))
        return result

    def _computed(self, element: Element, values: list[_Value]) -> _Value:
        """The value of any operation but a conditional. It has the first error of its arguments."""
        tag = element.tag
        if failed := next((value for value in values if value.error), None):
            return failed
        if tag in DISPUTED:
            self._disputed[element] = [value.content for value in values]
        if tag in DEVIATES:
            return self._deviate(element, values)
        if tag == "exponential":
            return self._exponential(*values)
        if (tag, len(values)) in ROLES:
            return self._repaired_or_tested(tag, values)
        if tag == "Weibull":
            return self._weibull(*values)
        return self._arithmetic(tag, values)

    def _arithmetic(self, tag: str, values: list[_Value]) -> _Value:
        """An operation on the bare numbers. Its result has no unit, and remembers theirs as `lost_units`."""
        if failed := next((value for value in values if value.error), None):
            return failed
        if any(value.content is TIME and value.unit for value in values):
            raise InputError(
                f"<{tag}> takes the mission time in {self._default_unit}, but another unit is stated for it; remove "
                "that unit, or make it the tree_unit"
            )
        contents = [value.content for value in values]
        result = self._operated(tag, contents)
        lost_units = (frozenset(value.unit for value in values) - {"", HOURS}).union(*(v.lost_units for v in values))
        timed = isinstance(result, Symbolic) and result.timed
        if timed and tag == "mul" and any(isinstance(each, Symbolic) and each.slope for each in contents):
            self._mark_as_rates(contents)
        lifetime = _exponential_spelt_out(tag, contents)
        life = None if lifetime is None else (lifetime, self._default_unit)
        return _Value(
            result,
            lost_units=lost_units,
            units_to_warn_of=_all_units_to_warn_of(values) | (lost_units if timed else set()),
            life=life,
        )

    def _deviate(self, element: Element, values: list[_Value]) -> _Value:
        """A deviate's mean or, if it is to be left uncertain, a parameter that stands for it."""
        tag, contents = element.tag, [value.content for value in values]
        numbers = [each for each in contents if not isinstance(each, Symbolic)]
        if len(numbers) == len(contents):
            check_deviate(tag, numbers)
        unit = _unit_of_mean(tag, values)
        mean = self._arithmetic(tag, [replace(value, unit="") for value in values] if unit else values)
        if (name := self._uncertain.get(element)) is None:
            return replace(mean, unit=unit)
        if isinstance(mean.content, Symbolic):
            self._rule_out([name], Obstacle("not numbers"))
            return replace(mean, unit=unit)
        self.deviates[name] = Deviate(tag, mean.content, variation(tag, numbers))
        return self._in_unit(replace(mean, content=Symbolic("parameter", sources=frozenset([name]))), unit)

    def _exponential(self, given: _Value, time: _Value) -> _Value:
        """1 - exp(-rate * time): a `life` if the rate is a number and the time a multiple of the mission time."""
        rate, unit = self._rate(given, "the failure rate")
        duration, units_to_warn_of = self._time(time, unit, "the time"), self._suspect_units([given], time, unit)
        if not rate:
            return _Value(0.0)
        life, (slope, life_unit) = None, self._multiple_of_mission(time, duration, unit)
        if slope > 0 and not isinstance(rate, Symbolic):
            life = _lifetime(1.0, 1 / rate / slope), life_unit
        return _Value(self._operated("exponential", [rate, duration]), units_to_warn_of=units_to_warn_of, life=life)

    def _weibull(self, scale: _Value, shape: _Value, shift: _Value, time: _Value) -> _Value:
        """1 - exp(-((time - shift) / scale) ^ shape), with every time brought into the unit of the scale."""
        unit = scale.unit or self._default_unit
        given = [self._time(scale, unit, "scale"), shape.content, self._time(shift, unit, "shift")]
        duration, life = self._time(time, unit, "the time"), None
        if len(numbers := [each for each in given if not isinstance(each, Symbolic)]) == len(given):
            its_scale, its_shape, its_shift = numbers
            law = _lifetime(its_shape, its_scale, its_shift)
            slope, life_unit = self._multiple_of_mission(time, duration, unit)
            if slope > 0:
                life = _lifetime(law.shape, law.scale / slope, law.shift / slope), life_unit
        units_to_warn_of = self._suspect_units([scale, shift], time, unit)
        return _Value(self._operated("Weibull", [*given, duration]), units_to_warn_of=units_to_warn_of, life=life)

    def _repaired_or_tested(self, tag: str, values: list[_Value]) -> _Value:
        """A `<GLM>` or a `<periodic-test>`, with each rate and time brought from its own unit into the tree's."""
        contents: list[Content] = []
        rates_and_times, unit_of_failure_rate = list[_Value](), self._default_unit
        for (kind, name), value in zip(ROLES[tag, len(values)], values, strict=True):
            if kind == "share":
                contents.append(value.content)
                continue
            if kind == "rate":
                rate, unit = self._rate(value, name)
                is_converted = unit != self._default_unit
                contents.append(operated("mul", rate, factor(self._default_unit, unit)) if is_converted else rate)
                if not rates_and_times:  # the failure rate comes first
                    unit_of_failure_rate = unit
            else:
                contents.append(self._time(value, self._default_unit, name) if kind == "time" else value.content)
            rates_and_times.append(value)
        check_upkeep(tag, contents)
        *others, time = rates_and_times
        units_to_warn_of = self._suspect_units(others, time, unit_of_failure_rate) | _all_units_to_warn_of(values)
        return _Value(self._operated(tag, contents), units_to_warn_of=units_to_warn_of)

    def _multiple_of_mission(self, time: _Value, duration: Content, unit: str) -> tuple[float, str]:
        """The k for which `duration` is k times the mission time, or 0 if there is none; and the unit of that time."""
        if time.content is TIME:
            return 1.0, unit
        return duration.slope if isinstance(duration, Symbolic) else 0.0, self._default_unit

    def _operated(self, tag: str, contents: list[Content]) -> Content:
        """Apply an operation, and rule out as a prior any uncertain parameter with which it may not rise.

        The search for bounds takes a greater parameter to mean a likelier event.
        """
        for place, each in enumerate(contents):
            if (sources := sources_of(each)) and not rises_with(tag, contents, place):
                self._rule_out(sources, Obstacle("may not rise", tag))
        if tag in RATE_FIRST:
            self._mark_as_rates([contents[RATE_FIRST[tag]]])
        return operated(tag, *contents)

    def _rate(self, given: _Value, name: str) -> tuple[Content, str]:
        """A rate, and the unit that it is per."""
        if not isinstance(given.content, Symbolic):
            checks.non_negative(given.content, name)
        if given.unit == FIT:
            return operated("mul", given.content, 1 / HOURS_PER_FIT), HOURS
        return given.content, given.unit or self._default_unit

    def _time(self, value: _Value, unit: str, name: str) -> Content:
        """A time in `unit`. The mission time is whatever time is asked for, so a unit on it changes nothing."""
        _refuse_fit(value, "a time")
        content, own = value.content, value.unit or self._default_unit
        if content is TIME:
            ratio = math.nan  # a lifetime does without it, and a formula that comes to NaN is refused
            with suppress(InputError):
                ratio = factor(self._default_unit, unit)
        else:
            checks.non_negative(0 if isinstance(content, Symbolic) else content, name)
            ratio = factor(own, unit) if content and self._convert else 1
        return content if ratio == 1 else operated("mul", content, ratio)

    def _suspect_units(self, values: list[_Value], time: _Value, unit: str) -> frozenset[str]:
        """The units to warn of for a law with these arguments: all that arithmetic hid from them.

        The law's own `unit` is among them if the file has worked on the mission time, and so may have converted it.
        """
        worked = isinstance(time.content, Symbolic) and time.content is not TIME and not time.unit
        found = frozenset([unit] if worked else []) - {self._default_unit}
        return found.union(*(value.units_to_warn_of | value.lost_units for value in (*values, time)))

    def _with_stated_unit(self, value: _Value, element: Element) -> _Value:
        """The value with the unit that an element's attribute gives it, if any."""
        if not (unit := unit_of(element)) or value.life or value.error:
            return value
        if value.content is TIME:
            return replace(value, unit="" if unit in (self._default_unit, FIT) else unit)
        if value.unit not in ("", unit):
            both = " and ".join(sorted((value.unit, unit)))
            raise InputError(
                f"one value is stated to be in both {both}; keep one unit, or convert it with <mul> or <div>"
            )
        return self._in_unit(replace(value, lost_units=frozenset()), unit)

    def _in_unit(self, value: _Value, unit: str) -> _Value:
        """The value in that unit. Only a rate or a probability can be a prior, so one with a unit is a rate."""
        if unit and isinstance(value.content, Symbolic) and value.content.operation == "parameter":
            (name,) = value.content.sources
            self.deviates[name] = replace(self.deviates[name], unit=unit)
        return replace(value, unit=unit)

    def _mark_as_rates(self, contents: Iterable[Content]) -> None:
        """The uncertain parameters in these values are rates, so those without a unit get the default one."""
        for name in {name for each in contents for name in sources_of(each)}:
            self.deviates[name] = replace(self.deviates[name], unit=self.deviates[name].unit or self._default_unit)

    def _rule_out(self, names: Iterable[str], reason: Obstacle) -> None:
        """Record that these deviates cannot be priors. Each keeps the first reason."""
        for name in sorted(names):
            self.unfit.setdefault(name, reason)


def check_expression(element: Element) -> None:
    """Refuse an element that is no expression, or has the wrong arguments."""
    tag, tags = element.tag, [each.tag for each in arguments(element)]
    if tag not in _ARGUMENTS:
        raise InputError(f"<{tag}> is not supported in an expression; put a number or a law in its place")
    counts = _ARGUMENTS[tag]
    fits = len(tags) in counts if counts else bool(tags)
    if not fits:
        raise InputError(f"<{tag}> takes {' or '.join(map(str, counts)) or 'one or more'} arguments, not {len(tags)}")
    paired = [each if each in _PAIRS else "" for each in tags]
    if tag == "switch" and paired != [*["case"] * (len(tags) - 1), ""]:
        raise InputError("<switch> takes any number of <case>, and then one value")
    if tag == "histogram" and paired != ["", *["bin"] * max(len(tags) - 1, 1)]:
        raise InputError("<histogram> takes its lower edge, and then one or more <bin>")
    if tag not in _PAIRS.values() and (stray := next(filter(None, paired), "")):
        raise InputError(f"<{stray}> belongs inside <{_PAIRS[stray]}>")


def unit_of(element: Element) -> str:
    """The unit of time that an element states, for a time or a rate alike."""
    unit = element.get("unit", "").strip()
    if unit in _OTHER_UNITS:
        return ""
    if unit.casefold() == FIT:
        return FIT
    named = unit_named(unit.removesuffix("-1"))
    if named is None or not is_calendar(named):
        raise InputError(f"the unit '{unit}' is not supported; convert the value to hours or hours-1")
    return named


def literal(element: Element) -> float:
    """The value of a `<float>`, an `<int>` or a Boolean constant."""
    if element.tag in _TRUTHS:
        return float(truth(element))
    text = element.get("value", "")
    try:
        return checks.finite(float(text), "the value")
    except ValueError:
        raise InputError(f"the value '{text}' is not a finite number; write it like 0.001 or 1e-3") from None


def _exponential_spelt_out(tag: str, contents: list[Content]) -> Lifetime | None:
    """The lifetime, if the operation is 1 - exp(-rate * time), as the specification itself writes that law."""
    last = contents[-1] if contents else 0.0
    if tag == "sub" and contents[:-1] == [1] and isinstance(last, Symbolic) and last.operation == "exp":
        exponent = last.inputs[0]
        if isinstance(exponent, Symbolic) and exponent.slope < 0:
            return _lifetime(1.0, -1 / exponent.slope)
    return None


def _unit_of_mean(tag: str, values: list[_Value]) -> str:
    """A deviate's mean has the unit of the arguments that place it, if they agree."""
    if tag == "gamma-deviate":
        placing = values[1:]
    elif tag == "uniform-deviate":
        placing = values
    elif tag == "normal-deviate" or (tag == "lognormal-deviate" and len(values) == 3):
        placing = values[:1]
    else:
        return ""
    units = {value.unit for value in placing}
    return units.pop() if len(units) == 1 else ""


def _mission_time_multiple(content: Symbolic) -> float:
    """If it is a `<GLM>` or a `<periodic-test>`, the multiple of the mission time that it runs on, if any."""
    time = content.inputs[-1] if (content.operation, len(content.inputs)) in ROLES else 0.0
    return max(time.slope, 0.0) if isinstance(time, Symbolic) else 0.0


def _all_units_to_warn_of(values: list[_Value]) -> frozenset[str]:
    return frozenset().union(*(value.units_to_warn_of for value in values))


def _refuse_fit(value: _Value, role: str) -> None:
    if value.unit == FIT:
        raise InputError(f"a value with the unit 'fit' is a rate, and is used as {role}; put it first in <exponential>")


def _lifetime(shape: float, scale: float, shift: float = 0.0) -> Lifetime:
    """The numbers, once the law that they are meant for has accepted them."""
    KnownWeibull(shape, scale, shift)
    return Lifetime(shape, scale, shift)
