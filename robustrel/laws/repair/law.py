"""Any law with a smooth life, for units that are repaired, tested or kept as spares."""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis, Box, Joined
from robustrel.laws.common_cause.posterior import Coupled, GroupEvidence
from robustrel.laws.dependence import Dependence
from robustrel.laws.description import Description
from robustrel.laws.gamma.posterior import GammaPosterior
from robustrel.laws.gamma.rate import Rate
from robustrel.laws.gamma.update import GivenShape
from robustrel.laws.life import LifeProcess
from robustrel.laws.opinion import Knowledge, Opinion
from robustrel.laws.outline import Outline
from robustrel.laws.posterior import Posterior, WrappedPosterior
from robustrel.laws.predictive import HazardRule, Predictive
from robustrel.laws.priors import Priors
from robustrel.laws.protocol import Law, law_of
from robustrel.laws.repair.service import Maintained, RatesOf, ServiceProcess, has_constant_rate
from robustrel.laws.repair.terms import Duty, Repair, is_simple
from robustrel.laws.trials import TestDesign

_HEAVY_LOAD = 0.2  # failures of the group, expected in the time for which one unit is down
_FINE_POINTS = {1: 17, 2: 9, 3: 5}  # along each factor, by how many factors are searched


def is_constant(prior: Opinion) -> bool:
    """Whether the opinion is on a constant failure rate."""
    law = law_of(prior)
    return has_constant_rate(law.life, law.outline)


def check_repair(prior: Opinion, repair: Repair) -> None:
    """Refuse repair for a law that it has no meaning for."""
    key, law = "repair_time" if repair.repair_time else "test_interval", law_of(prior)
    if repair.initiating and not is_constant(prior):
        raise InputError("an initiating event needs a constant rate; state it by mean_rate, or remove initiating")
    if not (law.life and law.life.is_smooth):
        raise InputError(
            f"{key} needs a failure rate or a Weibull life, but this type has {law.description.name}; "
            f"state it by mean_rate or mean_life, or remove {key}"
        )
    if not (is_constant(prior) or is_simple(repair)):
        life = "a Weibull life with a shape other than 1" if law.life.is_power_law else law.description.name
        raise InputError(
            f"{life} takes repair_time alone, or tests alone that find every failure; "
            "for both together, or for a coverage, give a constant rate"
        )


class _MaintainedPosterior(WrappedPosterior):
    """The prior set of the unrepaired units, with the ranges of the repair as further axes."""

    _prior: Maintained

    def __init__(self, knowledge: Knowledge, unrepaired: Law, process: ServiceProcess) -> None:
        super().__init__(knowledge, unrepaired.posterior)
        self._process, self._log_life = process, unrepaired.outline.log_scale

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        return (*self._inner.axes, *self._prior.axes)

    def centre(self) -> Maintained:
        return replace(self._prior, base=self._inner.centre())

    def box(self, free: bool = False) -> Box:
        return Joined(self._inner.box(free), self._prior.axes, free)

    def search_box(self, now: float, free: bool) -> Box:
        box = Joined(self._inner.search_box(now, free), self._prior.axes, free)
        if self._process.time_scales.is_monotone and not self._prior.until_outage:
            # Averages over time are dear, and smooth enough in a constant rate for a coarser grid.
            box.grid = tuple(min(size, max(4, size // 3)) for size in box.grid)
        if self._is_heavily_loaded:
            # Units are then often down together, and a share of the rate can be worst well inside its range.
            roles = [axis.role for axis, size in zip(box.axes, box.sizes, strict=True) if size]
            fine = _FINE_POINTS.get(roles.count("factor"), 0)
            sizes = zip(roles, box.grid, strict=True)
            box.grid = tuple(max(size, fine) if role == "factor" else size for role, size in sizes)
        return box

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        priors, reached = self._inner.cover(now, end, gap, most)
        own = Box(self._prior.axes).between(None, None, np.array(end)).values
        return replace(priors, values={**priors.values, **own}), reached

    @cached_property
    def _is_heavily_loaded(self) -> bool:
        """Whether another failure is likely while a unit is down, at the short end of the lives."""
        repair = self._prior.repair
        if not repair:
            return True
        if repair.initiating:
            return False
        time_down = (repair.test_interval or 0) + (repair.repair_time.high if repair.repair_time else 0)
        return math.log(self._prior.size * time_down / _HEAVY_LOAD) > self._log_life


class _MaintainedDependence(Dependence):
    _prior: Maintained
    has_independent_cases = False
    too_many_groups_error = (
        "a type has too many standby blocks or different first tests; test more of its units together, "
        "or split it into several types"
    )

    def __init__(self, knowledge: Knowledge, unrepaired: Dependence, duties: tuple[Duty, ...]) -> None:
        super().__init__(knowledge)
        self._unrepaired, self._duties = unrepaired, duties

    @property
    def max_units_failed_per_event(self) -> tuple[int, int]:
        return self._unrepaired.max_units_failed_per_event

    @property
    def common_events_fail_all_units(self) -> bool:
        return self._unrepaired.common_events_fail_all_units

    def in_block(self, group: int) -> bool:
        return bool(self._duties[group].need)

    def shocks(self, end: int) -> list[tuple[tuple[int, ...], int]]:
        """Spares that do not start go with the unit that called on them."""
        spares = [g for g, duty in enumerate(self._duties) if duty.start_failure and duty.start_failure[1 - end]]
        return super().shocks(end) + [((g,), self._counts[g] - self._duties[g].need + 1) for g in spares]

    def paired(self) -> Opinion:
        return replace(self._prior, base=self._unrepaired.paired())


class _MaintainedPredictive(Predictive):
    """Given the parameters the events are independent, so what holds for them is averaged over the posterior."""

    def __init__(self, process: ServiceProcess, rates_of: RatesOf, unrepaired: Predictive) -> None:
        self._process, self._rates_of, self._unrepaired = process, rates_of, unrepaired

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        return np.asarray(self._process.averaged(self._rates_of, priors, now, delays)[0])

    def flux(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        return self._process.averaged(self._rates_of, priors, now, delays, with_flux=True)

    def unit_hazards(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule | None:
        return self._unrepaired.unit_hazards(priors, now, delays)

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats | None:
        return self._unrepaired.lives(hazards, truth)


class _MaintainedLaw(Law, opinion=Maintained):
    """The history is closed at the time at which the groups count as installed, and their duties hold their ages."""

    prior: Maintained

    @cached_property
    def _duties(self) -> tuple[Duty, ...]:
        """Each group's duty, which its kind points to. So a unit that is singled out of a group keeps its duty."""
        return tuple(self.prior.duties[kind] for kind in self.kinds)

    @cached_property
    def _unrepaired(self) -> Law:
        """The law of the units that run, up to their first failures. Spares gain no exposure."""
        base = self.prior.base
        if isinstance(base, Coupled):
            base = replace(base, open_since=(self.installed[0], base.size - sum(self.counts)))
        running = tuple(duty.running(count) for duty, count in zip(self._duties, self.counts, strict=True))
        return law_of(base, self.data, self.installed, running, self.learning)

    @cached_property
    def _group(self) -> GroupEvidence | None:
        base = self._unrepaired.prior
        return GroupEvidence(self._unrepaired, base) if isinstance(base, Coupled) else None

    @cached_property
    def posterior(self) -> Posterior:
        return _MaintainedPosterior(self, self._unrepaired, self.process)

    @property
    def life(self) -> LifeProcess | None:
        return self._unrepaired.life

    @cached_property
    def process(self) -> ServiceProcess:
        events = self._group.events if self._group else None
        return ServiceProcess(self.prior, self._duties, self.counts, self._unrepaired, events)

    @cached_property
    def dependence(self) -> Dependence:
        return _MaintainedDependence(self, self._unrepaired.dependence, self._duties)

    @cached_property
    def predictive(self) -> Predictive:
        rates_of = partial(_rates, self._unrepaired.posterior, self._group)
        return _MaintainedPredictive(self.process, rates_of, self._unrepaired.predictive)

    @cached_property
    def outline(self) -> Outline:
        """With repair, a block lasts for as long as no d failures meet, which happens at a rate like `ρ^d`."""
        group = self._group
        outline = (group.law_given(group.central_shares) if group else self._unrepaired).outline
        if not self.prior.repair:
            return outline
        if self.prior.repair.initially_failed and not self.installed[0]:
            outline = outline._replace(onset=Interval(0.0, 0.0))
        orders = [duty.size - duty.need + 1 for duty in self._duties]
        sure = [bool(duty.start_failure and duty.start_failure[end]) for duty in self._duties for end in (0, 1)]
        at_once = self.dependence.max_units_failed_per_event
        least = [1 if any(sure[end::2]) or at_once[1 - end] > 1 else min(orders) for end in (0, 1)]
        return outline._replace(tail=Interval(outline.tail.low / least[0], outline.tail.high / least[1]))

    @property
    def test_design(self) -> TestDesign:
        return self._unrepaired.test_design

    @property
    def description(self) -> Description:
        return Description("repair or standby", self._unrepaired.posterior)


def _rates(posterior: Posterior, group: GroupEvidence | None, priors: Priors, now: Floats) -> list[GivenShape]:
    """The gamma laws of the rate, whose tables a whole search can share; for any other posterior, its nodes."""
    if group:
        posterior = group.law_under(priors, now).posterior
    if isinstance(posterior, GammaPosterior):
        return posterior.rates(priors, now)
    weights, parameters = posterior.nodes(priors, now)
    nodes = zip(*np.broadcast_arrays(weights, *parameters), strict=True)
    return [GivenShape(weight, shape, Rate(None, -log_rate)) for weight, log_rate, shape in nodes]
