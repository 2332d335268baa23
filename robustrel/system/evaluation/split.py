"""How much of the failure probability is owed to common causes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.core.names import listed
from robustrel.results.result import Result
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.objective import Query
from robustrel.system.evaluation.reliability import last_horizon
from robustrel.wording import reliability as say
from robustrel.wording.numbers import time_in

_PARTS = ("independent_failure", "common_failure", "common_share")
_ROUNDING = 1e-12


@dataclass(frozen=True, repr=False, eq=False)
class FailureSplit(Result):
    """Bounds on two parts of the failure probability. Under each prior they sum to it; their bounds need not.

    Attributes
    ----------
    times : ndarray
        The times since start-up.
    independent_failure_lower, independent_failure_upper : ndarray
        The probability that the independent failures alone fail the system.
    common_failure_lower, common_failure_upper : ndarray
        The probability that it fails, but would not have without the common events to come.
    common_share_lower, common_share_upper : ndarray
        The common part as a fraction of the whole.
    time_unit : str
        A label for tables and plots.
    """

    times: Floats
    independent_failure_lower: Floats
    independent_failure_upper: Floats
    common_failure_lower: Floats
    common_failure_upper: Floats
    common_share_lower: Floats
    common_share_upper: Floats
    time_unit: str = ""
    _horizon: say.Horizon | None = None
    _assumed: tuple[Statement, ...] = ()

    def _facts(self) -> Iterator[Statement]:
        if self._horizon:
            yield from split_facts(self, self._horizon)
        yield from self._assumed

    def _table(self) -> Table:
        ends = [zip(getattr(self, f"{part}_lower"), getattr(self, f"{part}_upper"), strict=True) for part in _PARTS]
        rows: list[list[Cell]] = [
            [time, *(Interval(*each) for each in row)] for time, *row in zip(self.times, *ends, strict=True)
        ]
        return Table(f"Failure probability by cause{time_in(self.time_unit)}", ["time", *_PARTS], rows)


def split_facts(split: FailureSplit, horizon: say.Horizon) -> tuple[Statement, Statement]:
    """The share of the common causes at one of the split's times, and what that share means."""
    place = np.abs(split.times - horizon.time).argmin()
    share = Interval(float(split.common_share_lower[place]), float(split.common_share_upper[place]))
    return say.share_of_common_causes(horizon=horizon, share=share), say.common_part_explained()


def types_whose_failure_can_help(forecast: Forecast) -> list[str]:
    """The pools whose common events may lower the failure probability."""
    return [
        units.name
        for units in forecast.working
        if units.law.dependence.max_units_failed_per_event[0] > 1 and forecast.trend(units) < 1
    ]


def failure_split(forecast: Forecast, times: Floats, time_unit: str) -> FailureSplit:
    """Bound each part. Under one prior, `common = F - F_independent`, from the curves with and without common events.

    The search has a row for each part, side (least or greatest) and time. The method is ours.
    """
    if names := types_whose_failure_can_help(forecast):
        raise InputError(
            f"a failure of type {listed(names)} can end the top event, so it has no common part to split off"
        )
    working = [replace(u, law=replace(u.law, prior=u.law.dependence.paired())) for u in forecast.working]
    paired = replace(forecast, working=working)
    part, side, time = np.indices((len(_PARTS), 2, len(times))).reshape(3, -1)
    delays = np.repeat(times[time, None] - forecast.now, 2, axis=1)

    def values(rows: Ints, works: Floats, fails: Floats) -> tuple[Floats, Floats]:
        """Each row's part, and the size of the numbers whose difference it is."""
        whole, alone, size = fails[..., 0], fails[..., 1], np.minimum(fails[..., 0], works[..., 1])
        common = np.maximum(np.where(whole < 0.5, whole - alone, works[..., 1] - works[..., 0]), 0)
        kind, whole = part[rows, None], np.maximum(whole, 1e-300)
        return np.choose(kind, [alone, common, common / whole]), np.choose(kind, [0 * size, size, size / whole])

    def score(rows: Ints, works: Floats, fails: Floats) -> Floats:
        value, size = values(rows, works, fails)
        return np.asarray((1 - 2 * side[rows, None]) * np.log(value + 1e-6 * size + 1e-300))

    priors = paired.extremes(Query(score, delays, np.zeros(len(part)), free=True, tolerance=1e-8, effort=10_000))
    works, fails = paired.curves(priors, delays)
    value, size = values(np.arange(len(part)), works[:, None], fails[:, None])
    found = np.sort(np.where(value > _ROUNDING * size, value, 0).reshape(len(_PARTS), 2, -1), axis=1).reshape(6, -1)
    horizon = last_horizon(forecast, times, time_unit)
    return FailureSplit(times, found[0], found[1], found[2], found[3], found[4], found[5], time_unit, horizon)
