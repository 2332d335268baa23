"""How a system does while some of its units are known to be down, or are bypassed."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.results.statement import Statement
from robustrel.system.evaluation.forcing import forced, singled_out
from robustrel.system.evaluation.gauge import Gauge, range_of
from robustrel.system.model.pools import pools_of
from robustrel.system.model.types import expanded, initiating_events
from robustrel.system.questions.measure import MeanOver
from robustrel.system.system import System
from robustrel.wording import downtime as say
from robustrel.wording.measures import Measured


@dataclass(frozen=True)
class WhileDown:
    """The `mean` of a measure with these `components` down throughout, and so at a random moment of the period.

    It is None if they alone bring the system down. `partners` are the other units that share a common cause with them.
    """

    components: tuple[str, ...]
    mean: Interval | None
    partners: tuple[str, ...]
    _quantity: Measured
    _usual: Interval

    @property
    def measure(self) -> str:
        """What the mean is of: "unavailability", "frequency" or "pfh"."""
        return self._quantity.kind

    def facts(self) -> Iterator[Statement]:
        """The figure, and what it assumes."""
        if self.mean is None:
            yield say.system_is_down_with_them(components=self.components)
            return
        yield say.mean_while_down(
            components=self.components, quantity=self._quantity, mean=self.mean, usual=self._usual
        )
        if self.partners:
            yield say.common_cause_may_have_struck(components=self.components, partners=self.partners)
        yield say.down_units_count_as_failed(components=self.components)

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON. A system that is down has the unavailability 1, and no frequency."""
        mean = self.mean or (Interval(1.0, 1.0) if self.measure == "unavailability" else None)
        found = {"components": list(self.components), "measure": self.measure, "mean": mean and list(mean)}
        return found | {"system_is_down": self.mean is None, "partners": list(self.partners)}


def while_down(system: System, patterns: Sequence[str], measure: MeanOver, usual: Interval) -> WhileDown:
    """The measure of a new system with some components down. `usual` is its range without that."""
    names = tuple(expanded([patterns] if isinstance(patterns, str) else patterns, system.structure.components))
    _check_can_be_down(system, names)
    groups = (pool.group for pool in pools_of(system.types, known=True) if set(pool.group) & set(names))
    partners = tuple(unit for group in groups for unit in group if unit not in names)
    mean = _bounds(*measure.gauges(system), names) if system.structure.works(names) else None
    return WhileDown(names, mean, partners, measure.quantity(system), usual)


def _check_can_be_down(system: System, names: Sequence[str]) -> None:
    if not names:
        raise InputError("down is empty; name the components that are down or bypassed")
    if events := [name for name in initiating_events(system.types) if name in names]:
        raise InputError(f"'{events[0]}' is an initiating event, which has no duration and so cannot be down")
    for team in (team for each in system.types.values() for team in each.service.teams if team.start_failure):
        if (down := [unit for unit in team.units if unit in names]) and len(down) < len(team.units):
            raise InputError(
                f"'{down[0]}' is in a standby block, whose other units then run in its place; take it out of the "
                "block to see the system without it"
            )


def _bounds(fine: Gauge, rough: Gauge, names: Sequence[str]) -> Interval:
    """The range of a gauge's figure with these units down."""
    apart = [replace(each, forecast=functools.reduce(singled_out, names, each.forecast)) for each in (fine, rough)]
    return range_of(apart[0], apart[1], functools.partial(forced, names, works=False))
