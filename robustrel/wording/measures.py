"""What to call a measure, and how to give its figures."""

from typing import Literal, NamedTuple

from robustrel.core.interval import Interval, number_text, range_text
from robustrel.core.units import factor, is_calendar
from robustrel.wording.numbers import beside, moment_text, per_time, period_text


class Measured(NamedTuple):
    """A measure as statements hold it. A `frequency` is per time unit, and a `pfh` per hour."""

    kind: Literal["failure", "top event", "unavailability", "frequency", "pfh"]
    time: float | None
    """The time of a chance, if one was stated, or the period of a mean."""
    time_unit: str

    @property
    def is_mean(self) -> bool:
        """Whether it is a mean over a period."""
        return self.kind not in ("failure", "top event")


_NAMES = {
    "failure": "chance of failing",
    "top event": "chance of failing",
    "unavailability": "mean unavailability",
    "frequency": "outage frequency",
    "pfh": "PFH",
}


def name_of(quantity: Measured) -> str:
    """Its name alone, with no article and no time."""
    return _NAMES[quantity.kind]


def subject(quantity: Measured) -> str:
    """Its name and its time, as the subject of a sentence."""
    if quantity.time is None:
        return f"the {name_of(quantity)}"
    if quantity.is_mean:
        return f"the {name_of(quantity)} over {period_text(quantity.time, quantity.time_unit)}"
    when = moment_text(quantity.time, quantity.time_unit)
    return (
        f"the chance of the top event at {when}" if quantity.kind == "top event" else f"the chance of failing by {when}"
    )


def shown_unit(quantity: Measured) -> tuple[float, str]:
    """The factor to the unit in which people compare it, and that unit in words; a probability has none."""
    if quantity.kind == "pfh":
        return 1.0, "per hour"
    if quantity.kind != "frequency":
        return 1.0, ""
    if is_calendar(quantity.time_unit):
        return factor("years", quantity.time_unit), "per year"
    return 1.0, per_time(quantity.time_unit)


def as_shown(ends: Interval, quantity: Measured) -> Interval:
    """A range in its `shown_unit`."""
    scale = shown_unit(quantity)[0]
    return Interval(scale * ends.low, scale * ends.high)


def figures_text(ends: Interval, quantity: Measured, limit: float | None = None) -> str:
    """A range with its unit; with a `limit`, with enough digits to show on which side of that each end lies."""
    scale, unit = shown_unit(quantity)
    shown = as_shown(ends, quantity)
    return f"{range_text(shown) if limit is None else beside(shown, scale * limit)} {unit}".rstrip()


def stated_text(value: float, quantity: Measured) -> str:
    """A value that the user has stated, with its unit."""
    scale, unit = shown_unit(quantity)
    return f"{number_text(scale * value)} {unit}".rstrip()
