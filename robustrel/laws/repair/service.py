"""Units in service as a process: a `RepairProcess` for each setting of the terms that a batch of priors has."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.laws.box import Axis
from robustrel.laws.common_cause.process import CommonEvents
from robustrel.laws.gamma.posterior import known_rates
from robustrel.laws.gamma.update import GivenShape
from robustrel.laws.life import LifeProcess
from robustrel.laws.opinion import Opinion
from robustrel.laws.outline import Outline, TimeScales, unrepaired_time_scales
from robustrel.laws.parameters import Parameters, parameters_of, with_parameters
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.process import Process
from robustrel.laws.protocol import Law
from robustrel.laws.repair.constant import MEMORY, settling
from robustrel.laws.repair.mixing import mixed
from robustrel.laws.repair.modes import tests_that_find
from robustrel.laws.repair.process import RepairProcess
from robustrel.laws.repair.terms import Duty, Repair, axes_of, coverages_of, start_keys
from robustrel.laws.schedule import Schedule
from robustrel.numerics.distinct import distinct

RatesOf: TypeAlias = Callable[[Priors, Floats], list[GivenShape]]
"""From a flat batch of priors and present times to the weighted laws of the rate that are to be averaged over."""


@dataclass(frozen=True)
class Maintained(Opinion):
    """The opinion on a type of `size` units, with any common cause; its `repair`; and the duty of each group."""

    base: Opinion
    size: int
    repair: Repair | None = None
    duties: tuple[Duty, ...] = ()
    until_outage: bool = False
    """Whether a block stays down, and so does a unit in none. Otherwise the law is that of availability."""
    now: float = 0.0
    """The time from which the law runs, where ages or tests make that matter."""
    schedules: tuple[Schedule, ...] = ()
    """The tests of all the units, be they working or not."""
    undetected_only: bool = False
    """Whether the flux leaves out the failures that the diagnostics see."""

    @property
    def has_life(self) -> bool:
        return self.base.has_life

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        """The ranges among the terms of the repair and of the duties."""
        axes = axes_of(self.repair, self.duties)
        if not self.until_outage:
            return axes
        # Up to the first outage a coverage only shortens the time unseen, and only a block is ever repaired.
        has_blocks = any(duty.need for duty in self.duties)
        return tuple(axis._replace(role="location") for axis in axes if has_blocks or axis.name != "repair_time")


def has_constant_rate(life: LifeProcess | None, outline: Outline) -> bool:
    """Whether a life's hazard rate is the same at all ages, under every prior."""
    return life is not None and life.is_power_law and outline.onset == (1, 1) and not outline.wears


class ServiceProcess(Process):
    """Repair, tests and standby, put on the units of an `unrepaired` law and on its common `events`, if it has any."""

    def __init__(
        self,
        terms: Maintained,
        duties: tuple[Duty, ...],
        counts: tuple[int, ...],
        unrepaired: Law,
        events: CommonEvents | None,
    ) -> None:
        life, first_failures = unrepaired.life, unrepaired.process
        assert life
        assert first_failures
        self._terms, self._duties, self._counts, self._events = terms, duties, counts, events
        self._life, self._first_failures, self._outline = life, first_failures, unrepaired.outline
        self._is_at_start = not any(unrepaired.installed)
        detected = [axis for axis in events.factors.axes if axis.name == "beta_detected"] if events else []
        self._keys = [axis.name for axis in (*terms.axes, *detected)]
        """The keys of a prior, other than the shares, on which the process depends."""

    def states(self, parameters: Parameters, priors: Priors, now: Floats, delays: Floats) -> Floats:
        return np.asarray(self.averaged(_fixed_rates, with_parameters(priors, parameters), now, delays)[0])

    def flux(self, parameters: Parameters, priors: Priors, now: Floats, delays: Floats) -> Floats:
        return self.averaged(_fixed_rates, with_parameters(priors, parameters), now, delays, with_flux=True)

    def lives(self, parameters: Parameters, priors: Priors, hazards: Floats, rng: np.random.Generator) -> Floats:
        return self._first_failures.lives(parameters, priors, hazards, rng)

    @cached_property
    def time_scales(self) -> TimeScales:
        terms, repair = self._terms, self._terms.repair
        plain = unrepaired_time_scales(self._outline, sum(self._counts))
        if not repair:
            return plain
        schedules = tests_that_find("partial test", terms.schedules, repair.partial_test_interval)
        tests = tuple(schedule.after(terms.now) for schedule in schedules)
        shortest, longest = repair.repair_time or (math.inf, 0.0)
        lost = repair.diagnostic_coverage.low < 1 and (not tests or repair.test_coverage.low < 1)
        settled = max(MEMORY * longest, settling(tests, longest) if tests and longest else 0)
        if terms.now and tests:
            # Until its first test, a unit carries what it did not show before now.
            settled = max(settled, *(schedule.first for schedule in tests))
        constant = has_constant_rate(self._life, self._outline)
        return TimeScales(
            tests,
            settled if constant and not lost else math.inf,
            min(shortest, plain.onset),
            min(shortest, plain.onset) if tests else math.inf,
            has_limit=not (tests or lost),
            is_monotone=constant and not (tests and longest),
        )

    def averaged(
        self, rates_of: RatesOf, priors: Priors, now: Floats, delays: Floats, *, with_flux: bool = False
    ) -> Floats:
        """The states and perhaps their flux, (1 or 2, outcomes, *batch), averaged over the laws of the rate.

        They are worked out once for each distinct prior, and for each time that the tests do not make a repeat.
        """
        shares, wanted = self._events.shares(priors) if self._events else {}, 2 if with_flux else 1
        batch = batch_shape([priors], now, delays, *shares.values())
        columns = np.broadcast_arrays(*priors.values.values(), *shares.values(), now)
        matrix = np.reshape(columns, (len(columns), -1))
        first, owner = distinct(matrix.T)
        *values, present = matrix[:, first]
        few = type(priors)(dict(zip(priors.values, values, strict=False)), priors.measure)
        kept, moment = distinct(
            delays.reshape(-1, 1) if self._terms.until_outage else self.time_scales.phases(delays.ravel()).T
        )
        times = delays.ravel()[kept]
        owner, moment = owner.reshape(columns[0].shape), moment.reshape(delays.shape)
        asked = np.zeros((len(first), len(times)), dtype=bool)
        asked[owner, moment] = True
        total = np.zeros((wanted, math.prod(count + 1 for count in self._counts), *asked.shape))
        terms = [*values[len(priors.values) :], *(few.values[key] for key in self._keys)]
        zeros = np.zeros(present.shape)
        for weight, shape, rate in rates_of(few, present):
            settings = np.array([shape + zeros, *terms])
            leaders, kinds = distinct(settings.T)
            weight, rate = weight + zeros, rate.flat(zeros.shape)
            for kind, setting in enumerate(settings[:, leaders].T.tolist()):
                own = np.flatnonzero(kinds == kind)
                when = np.flatnonzero(asked[own].any(axis=0))
                found = mixed(self._at(list(shares), setting), rate[own], times[when], wanted)
                found *= weight[own, None]
                if found.shape == total.shape:
                    total += found
                else:
                    total[:, :, own[:, None], when] += found
        if delays.ndim and delays.size == delays.shape[-1] and columns[0].shape[-1:] == (1,):
            return total.take(moment.ravel(), axis=3).take(owner[..., 0], axis=2).reshape(wanted, -1, *batch)
        return total[:, :, owner, moment]

    def _at(self, sizes: list[int], setting: list[float]) -> RepairProcess:
        """The process for one `setting`: the shape, the share of each of these `sizes`, and the value of each key."""
        terms, repair = self._terms, self._terms.repair
        shape, *rest = setting
        searched = dict(zip(self._keys, rest[len(sizes) :], strict=True))
        fractions = {key: min(max(value, 0.0), 1.0) for key, value in searched.items()}  # a search steps just outside
        detected, keys = fractions.get("beta_detected"), start_keys(terms.duties)
        return RepairProcess(
            life=self._life,
            shape=shape,
            duties=self._duties,
            counts=self._counts,
            size=terms.size,
            start_failures=tuple(
                fractions.get(keys[duty.start_failure], duty.start_failure.low) if duty.start_failure else 0.0
                for duty in self._duties
            ),
            repair_time=searched.get("repair_time", repair.repair_time.low) if repair and repair.repair_time else 0.0,
            coverages=coverages_of(repair, fractions),
            initially=repair.initially_failed if repair and self._is_at_start else 0.0,
            now=terms.now,
            until_outage=terms.until_outage,
            schedules=terms.schedules,
            partial_interval=repair.partial_test_interval if repair else None,
            shares=tuple(zip(sizes, rest, strict=False)),
            of_probability=bool(self._events and self._events.by_probability),
            detected_shares=() if detected is None else ((1, 1 - detected), (terms.size, detected)),
            is_initiating=bool(repair and repair.initiating),
            undetected_only=terms.undetected_only,
        )


def _fixed_rates(priors: Priors, now: Floats) -> list[GivenShape]:
    parameters = parameters_of(priors)
    assert parameters
    return known_rates(parameters)
