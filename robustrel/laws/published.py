"""From a published gamma, beta or lognormal prior, or a handbook's figure, to the keys of a model file."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, gammaincinv, ndtri

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, located
from robustrel.core.interval import Interval, Range
from robustrel.core.units import unit_named
from robustrel.laws.constant_rate.prior import RatePrior
from robustrel.laws.demand.prior import DemandPrior
from robustrel.laws.weibull.elicit.solve import (
    DEFAULT_STRENGTH,
    NEW_UNIT_TITLE,
    Elicitation,
    range_as_plain,
    range_as_toml,
)
from robustrel.laws.weibull.elicit.statement import parse_statement
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.tables.quantities import NUMBER, Amount, number, quantity
from robustrel.wording import opinions as say
from robustrel.wording.numbers import per_time

_LEVELS = np.array([0.05, 0.5, 0.95])
_IS = r"(?: ?[=:] ?| is | of | )"
_NAMED_PRIOR = re.compile(r"gamma|beta|log-?normal")
_MEAN_TIME = re.compile(r"(?:mtbf|mttf)(?![a-z])")
_RATE_OR_CHANCE = re.compile(
    rf"(?:mean |failure )*rate\b|.*(?:per |/ ?)(?:demand|start)$"
    rf"|{NUMBER}[^%]*?(?:fits?|fpmh|(?:per (?!cent)|/)[\w ^]+)$"
)
_CONJUGATE = re.compile(
    rf"(?P<law>gamma|beta)(?: prior)?[ :(]+(?:(?:alpha|a|α|shape){_IS})?(?P<a>{NUMBER})(?:[,;] ?| and | )"
    rf"(?:(?:beta|b|β|rate|exposure){_IS})?(?P<b>{NUMBER}) ?(?P<unit>[^\W\d][^)]*)?\)?"
)
_LOGNORMAL = re.compile(
    rf"log-?normal(?: prior)?[ :(,]+(?:with )?(?P<centre>mean|median){_IS}(?P<value>.+?)[,;]? (?:and )?"
    rf"(?:error factor|ef){_IS}(?P<factor>{NUMBER})\)?"
)
_FIGURE = re.compile(
    rf"(?:(?P<what>mtbf|mttf|(?:mean |failure )*(?:rate|probability)){_IS})?(?:between |from |about )?"
    rf"(?:(?P<low>{NUMBER})(?!e[-+]?\d)(?P<unit>\D*?)(?: to | and |-))?(?P<value>{NUMBER}.*)"
)
_RECORD = re.compile(
    rf"(?P<failures>{NUMBER}|no|one) fail(?:ures?|ed)(?: to \w+)? (?:in|out of|of) (?P<basis>{NUMBER}) ?(?P<unit>\D*)"
)
_WORDING_HINT = (
    '"gamma(1.5, 2e5 hours)", "beta(0.9, 300)", "lognormal mean 3e-6 /h, error factor 10", "MTBF 50,000 hours", '
    '"mean rate 50 FIT", "failure probability 0.3% per demand" or "1 failure in 400 demands"'
)


@dataclass(frozen=True, repr=False)
class _Conversion(Elicitation):
    """An elicitation with no shape. `rows` set the prior's mean and percentiles beside those of its source.

    If it spans several `figures`, they are kept with the mean that each states.
    """

    key: str
    mean: Interval
    rows: tuple[list[Cell], ...]
    figures: tuple[tuple[str, Interval], ...] = ()

    def to_toml(self) -> str:
        unit = "per demand" if self.key == "failure_probability" else per_time(self.time_unit)
        remark = f"  # {unit}" if unit.isprintable() else ""
        return f"{self.key} = {range_as_toml(self.mean)}{remark}\nstrength = {range_as_toml(self.prior.strength)}\n"

    def to_dict(self) -> dict[str, object]:
        keys = {self.key: range_as_plain(self.mean), "strength": range_as_plain(self.prior.strength)}
        found: dict[str, object] = {**keys, "time_unit": self.time_unit, "toml": self.to_toml()}
        if self.figures:
            found["statements"] = [
                {"text": text, "quantity": self.key, "stated": list(stated), "band": list(self.mean)}
                for text, stated in self.figures
            ]
        return self._with_facts(found | {"notes": list(self.notes)})

    def _facts(self) -> Iterator[Statement]:
        if self.key == "failure_probability":
            yield say.elicited_probability(failure_probability=self.mean, strength=self.prior.strength)
        else:
            yield say.elicited_rate(mean_rate=self.mean, strength=self.prior.strength, time_unit=self.time_unit)
        yield from self._noted

    def _table(self) -> Table:
        return Table(f"Prior set on the {self.key.removeprefix('mean_')}", ["quantity", "stated", "set"], self.rows)

    def _tables_for_people(self) -> list[Table]:
        rows = [[str(cell) if cell else None for cell in row] for row in self.rows]
        if all(stated == found for _, stated, found in rows):
            return [Table(NEW_UNIT_TITLE, ["quantity", "as stated"], [row[:2] for row in rows])]
        return [Table(NEW_UNIT_TITLE, ["quantity", "stated", "set"], rows)]


class _Source(NamedTuple):
    """What was published. A rate is per `unit`, and a probability has None."""

    mean: Interval
    unit: str | None
    strength: float | None = None
    log_sd: float | None = None


def is_published(text: object) -> bool:
    """Whether the text can only be about a rate or a probability. An MTBF can be about a life too."""
    plain = _plain(text)
    return bool(_NAMED_PRIOR.match(plain) or _RECORD.fullmatch(plain) or _RATE_OR_CHANCE.match(plain))


def is_mtbf(text: object) -> bool:
    """Whether the text states a mean time between failures."""
    return _plain(text).startswith("mtbf")


def is_figure(text: object) -> bool:
    """Whether the text gives a mean rate, time or probability and no more. Only such texts can be combined."""
    plain = _plain(text)
    if _NAMED_PRIOR.match(plain) or _RECORD.fullmatch(plain):
        return False
    return bool(_MEAN_TIME.match(plain) or _RATE_OR_CHANCE.match(plain))


def converted(
    texts: Sequence[str], strength: Range | None, time_unit: str, widen: float | None, *, has_shape: bool = False
) -> Elicitation:
    """The prior set that one text states, or that spans several figures, reaching the factor `widen` either way."""
    reach = 1.0 if widen is None else checks.finite(widen, "widen")
    if reach < 1:
        raise InputError(f"widen is a factor of at least 1, such as 2, not {reach:g}")
    sources, figures, unit = [], [], time_unit
    for text in texts:
        with located(f"'{text}'"):
            sources.append(source := _source(_plain(text)))
            if (source.unit is None) != (sources[0].unit is None):
                raise InputError("a rate and a probability per demand do not go together; elicit each by itself")
            if has_shape and source.unit is None:
                raise InputError("a probability per demand has no shape; leave it out")
            unit = unit or source.unit or ""
            figures.append((text, _mean_in(source, unit)))
    # A figure is only a mean, so all else that is said below of the first source holds for each.
    source, (lows, highs) = sources[0], zip(*(each for _, each in figures), strict=True)
    stated, notes = Interval(min(lows), max(highs)), []
    if len(texts) > 1:
        notes.append(say.set_spans_the_figures())
    if source.log_sd:
        notes.append(say.lognormal_percentiles_differ())
    if record := _RECORD.fullmatch(_plain(texts[0])):
        if not record["unit"]:
            notes.append(say.record_counts_demands(demands=number(record["basis"])))
        notes.append(say.record_must_not_count_twice())
    if all(each.unit == "" for each in sources):
        notes.append(say.rate_is_in_the_models_unit())
    elif any(each.unit == "" for each in sources):
        notes.append(say.bare_figure_takes_the_unit(time_unit=unit))
    if strength is None and source.strength is None:
        notes.append(
            say.strength_is_the_usual(of="range of the figures" if texts[1:] else "figure", strength=DEFAULT_STRENGTH)
        )
    if strength is None:
        strength = _widened(source.strength, source.strength, reach) if source.strength else DEFAULT_STRENGTH
    mean, key = _widened(*stated, reach), "failure_probability" if source.unit is None else "mean_rate"
    prior = (DemandPrior if source.unit is None else RatePrior)(**{key: mean}, strength=strength)
    if mean.is_point and prior.strength.is_point:
        notes.append(say.single_prior_has_no_width())
    rows: list[list[Cell]] = [["mean", stated, mean], *_percentiles(source, stated.low, mean, prior.strength)]
    several = tuple(figures) if len(figures) > 1 else ()
    if several:
        rows[:1] = [[f"mean from '{text}'", own, mean] for text, own in several]
    sentences = tuple(note.text for note in notes)
    return _Conversion(prior, unit, (), sentences, key, mean, tuple(rows), several, _noted=tuple(notes))  # type: ignore[arg-type]


def _mean_in(source: _Source, unit: str) -> Interval:
    if not source.unit:
        return source.mean
    return Interval(*(Amount(each, "rate", source.unit).converted(unit) for each in source.mean))


def _plain(text: object) -> str:
    """The text in one spelling; empty if it is no short text, which the reader of statements then refuses."""
    if not isinstance(text, str) or len(text) > 300:
        return ""
    plain = " ".join(re.sub("[–—−]", "-", text.casefold()).split()).rstrip(".")
    return re.sub(r"^(?:the|an?) (?=[a-z])", "", plain).replace("mean time between failures", "mtbf")


def _widened(low: float, high: float, reach: float) -> Interval:
    return Interval(float(f"{low / reach:.7g}"), float(f"{high * reach:.7g}"))


def _source(text: str) -> _Source:
    # Between two parameters, a comma is no decimal mark.
    if found := _CONJUGATE.fullmatch(
        text.replace(",", ", ") if text.count(",") == 1 and ", " not in text and "(" in text else text
    ):
        a, b = (checks.positive(number(found[key]), "each parameter") for key in "ab")
        if found["law"] == "beta":
            return _Source(Interval(a / (a + b), a / (a + b)), None, a)
        exposure = quantity(f"1 {found['unit']}") if found["unit"] else Amount(1, "time")
        if exposure is None or exposure.kind != "time":
            raise InputError("a gamma prior's second parameter is a running time, as in gamma(1.5, 2e5 hours)")
        return _Source(Interval(a / b, a / b), exposure.unit, a)
    if found := _RECORD.fullmatch(text):
        return _record(number({"no": "0", "one": "1"}.get(found[1], found[1])), number(found["basis"]), found["unit"])
    if found := _LOGNORMAL.fullmatch(text):
        return _lognormal(found["centre"], *_figure(found["value"]), number(found["factor"]))
    if (found := _FIGURE.fullmatch(text)) is None and _MEAN_TIME.match(text):
        with suppress(InputError):
            said = parse_statement(text)  # it knows more wordings, such as "two to three years"
            return _Source(Interval(1 / said.times.high, 1 / said.times.low), said.unit)
    if found:
        life = found["what"] in ("mtbf", "mttf")
        high, unit = _figure(found["value"], life=life)
        low = high
        if found["low"]:
            tail = found["unit"] or re.sub(f"^{NUMBER}", "", found["value"])
            low, own = _figure(found["low"] + tail, life=life)
            low = Amount(low, "rate", own).converted(unit) if own and unit else low
        return _Source(Interval(*sorted((low, high))), unit)
    raise InputError(f"this is not understood; word it like {_WORDING_HINT}")


def _figure(text: str, *, life: bool = False) -> tuple[float, str | None]:
    """A rate and the unit that it is per, or a probability and None."""
    found = Amount(number(text), "time") if life and re.fullmatch(NUMBER, text) else quantity(text)
    if found is None or (found.kind == "time") != life:
        wanted = "a time, such as 50,000 hours" if life else "per what it is, such as 3e-6 /h or 0.003 per demand"
        raise InputError(f"'{text}' must say {wanted}")
    value = checks.positive(found.value, f"'{text}'")
    if life:
        return 1 / value, found.unit
    return value, None if found.kind == "share" or found.is_per_call else found.unit


def _record(failures: float, basis: float, word: str) -> _Source:
    """A predecessor's record is worth its own failures."""
    unit = unit_named(word) or word
    on_demand = unit in ("", "test", "tests", "trial", "trials") or Amount(1, "rate", unit).is_per_call
    if not (on_demand or unit_named(word)):
        raise InputError('a record counts demands or running time, as in "1 failure in 400 demands" or "... 9e5 hours"')
    if not failures:
        key, counted = ("failure_probability", "demands") if on_demand else ("mean_rate", "exposure")
        raise InputError(
            f"a record with no failure has no mean; state {key} and strength from a handbook or judgement, and add "
            f"the record as observed = {{ failures = 0, {counted} = ... }}"
        )
    if on_demand and failures >= basis:
        raise InputError("a record must have fewer failures than demands")
    mean = failures / checks.positive(basis, "the running time")
    return _Source(Interval(mean, mean), None if on_demand else unit, failures)


def _lognormal(centre: str, value: float, unit: str | None, factor: float) -> _Source:
    """The gamma or beta prior of the same mean and variance. The factor is the 95th percentile over the median."""
    if not 1 < factor <= 1000:
        raise InputError(f"an error factor lies above 1 and is at most 1000, not {factor:g}")
    log_sd = math.log(factor) / float(ndtri(0.95))
    mean, variation = value * math.exp(log_sd**2 / 2 * (centre == "median")), math.expm1(log_sd**2)
    strength = 1 / variation if unit is not None else (1 - mean) / variation - mean
    if strength <= 0:
        raise InputError("no probability has this mean and so wide a spread; give a smaller error factor")
    return _Source(Interval(mean, mean), unit, strength, log_sd)


def _percentiles(source: _Source, stated: float, means: Interval, strengths: Interval) -> list[list[Cell]]:
    if math.isinf(strengths.low):
        return []

    def of(mean: Floats | float, n: Floats | float) -> Floats:
        if source.unit is None:
            return np.asarray(betaincinv(n, n * (1 - mean) / mean, _LEVELS))
        return np.asarray(gammaincinv(n, _LEVELS) * mean / n)

    found = of(np.array(means)[:, None, None], np.geomspace(*strengths, 257)[:, None]).reshape(-1, len(_LEVELS))
    given = of(stated, source.strength).tolist() if source.strength else [None] * len(_LEVELS)
    if source.log_sd:
        given = (stated * np.exp(source.log_sd * (ndtri(_LEVELS) - source.log_sd / 2))).tolist()
    return [
        [f"{100 * level:g}th percentile", own and Interval(own, own), Interval(float(ends.min()), float(ends.max()))]
        for level, own, ends in zip(_LEVELS, given, found.T, strict=True)
    ]
