"""A law with a rate, for units that are repaired, tested or kept as spares."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis, Box, Joined
from robustrel.laws.common_cause.law import Coupled, CoupledLaw
from robustrel.laws.gamma.law import GammaLaw
from robustrel.laws.gamma.update import GivenShape
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.protocol import Law, Opinion, Outline, Rhythm, law_of
from robustrel.laws.repair.constant import MEMORY, settling
from robustrel.laws.repair.given import Given
from robustrel.laws.repair.mixing import mixed
from robustrel.laws.repair.modes import tests_that_find
from robustrel.laws.repair.terms import Duty, Repair, axes_of, coverages_of, is_simple, start_keys
from robustrel.laws.schedule import Schedule
from robustrel.laws.weibull.prior import PriorSet
from robustrel.numerics.distinct import distinct

_HEAVY_LOAD = 0.2  # failures of the group, expected in the time for which one unit is down
_FINE_POINTS = {1: 17, 2: 9, 3: 5}  # along each factor, by how many factors are searched


@dataclass(frozen=True)
class Maintained(Coupled):
    """A group's opinion with its `repair`, and the duty of each group of its units."""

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


def rate_law(law: Law) -> GammaLaw | None:
    """The law as one of a hazard `r t^shape`, if it is one."""
    same = law if isinstance(law, GammaLaw) else (stated := law.stated_as(PriorSet)) and law_of(stated)
    return same if isinstance(same, GammaLaw) else None


def is_constant(prior: Opinion) -> bool:
    """Whether the opinion is on a constant failure rate."""
    law = law_of(prior)
    return rate_law(law) is not None and law.outline.onset == (1, 1) and not law.outline.wears


def check_repair(prior: Opinion, repair: Repair) -> None:
    """Refuse repair for a law that it has no meaning for."""
    key, law = "repair_time" if repair.repair_time else "test_interval", law_of(prior)
    if repair.initiating and not is_constant(prior):
        raise InputError("an initiating event needs a constant rate; state it by mean_rate, or remove initiating")
    if rate_law(law) is None:
        raise InputError(
            f"{key} needs a failure rate or a Weibull life, but this type has {law.name}; "
            f"state it by mean_rate or mean_life, or remove {key}"
        )
    if not (is_constant(prior) or is_simple(repair)):
        raise InputError(
            "a Weibull life with a shape other than 1 takes repair_time alone, or tests alone that find every failure; "
            "for both together, or for a coverage, give a constant rate"
        )


class _MaintainedLaw(CoupledLaw, opinion=Maintained):
    """Given the parameters the events are independent, so what holds for them is mixed over the posterior."""

    prior: Maintained
    name = "repair or standby"
    has_few_cases = False

    @cached_property
    def _duties(self) -> tuple[Duty, ...]:
        """That of each group, which its kind points to. So a unit that is singled out of a group keeps its duty."""
        return tuple(self.prior.duties[kind] for kind in self.kinds)

    @cached_property
    def _own_axes(self) -> tuple[Axis, ...]:
        axes = axes_of(self.prior.repair, self.prior.duties)
        if not self.prior.until_outage:
            return axes
        # Up to the first outage a coverage only shortens the time unseen, and only a block is ever repaired.
        has_blocks = any(duty.need for duty in self.prior.duties)
        return tuple(axis._replace(role="location") for axis in axes if has_blocks or axis.name != "repair_time")

    def _open(self, now: Floats) -> tuple[list[tuple[int, Floats]], tuple[float, Floats, int]]:
        """The history is closed at the time at which the groups count as installed. Spares gain no exposure."""
        start, groups = self.installed[0], zip(self._duties, self.counts, strict=True)
        running = [(duty.running(count), now - start) for duty, count in groups]
        return running, (start, now, self.prior.size - sum(self.counts))

    @property
    def axes(self) -> tuple[Axis, ...]:
        return (*super().axes, *self._own_axes)

    def box(self, free: bool = False) -> Box:
        return Joined(super().box(free), self._own_axes, free)

    def search_box(self, now: float, free: bool) -> Box:
        box = Joined(super().search_box(now, free), self._own_axes, free)
        if self.rhythm.is_monotone and not self.prior.until_outage:
            # Averages over time are dear, and smooth enough in a constant rate for a coarser grid.
            box.grid = tuple(min(size, max(4, size // 3)) for size in box.grid)
        if self._is_heavily_loaded:
            # Units are then often down together, and a share of the rate can be worst well inside its range.
            roles = [axis.role for axis, size in zip(box.axes, box.sizes, strict=True) if size]
            fine = _FINE_POINTS.get(roles.count("factor"), 0)
            sizes = zip(roles, box.grid, strict=True)
            box.grid = tuple(max(size, fine) if role == "factor" else size for role, size in sizes)
        return box

    @cached_property
    def _is_heavily_loaded(self) -> bool:
        """Whether another failure is likely while a unit is down, at the short end of the lives."""
        repair = self.prior.repair
        if not repair:
            return True
        if repair.initiating:
            return False
        time_down = (repair.test_interval or 0) + (repair.repair_time.high if repair.repair_time else 0)
        return math.log(self.prior.size * time_down / _HEAVY_LOAD) > self._plain.outline.log_scale

    def in_block(self, group: int) -> bool:
        return bool(self._duties[group].need)

    def shocks(self, end: int) -> list[tuple[tuple[int, ...], int]]:
        """Spares that do not start go with the unit that called on them."""
        spares = [g for g, duty in enumerate(self._duties) if duty.start_failure and duty.start_failure[1 - end]]
        return super().shocks(end) + [((g,), self.counts[g] - self._duties[g].need + 1) for g in spares]

    @cached_property
    def outline(self) -> Outline:
        """With repair, a block lasts for as long as no d failures meet, which happens at a rate like `ρ^d`."""
        outline = self._base(self._central).outline
        if not self.prior.repair:
            return outline
        orders = [duty.size - duty.need + 1 for duty in self._duties]
        sure = [bool(duty.start_failure and duty.start_failure[end]) for duty in self._duties for end in (0, 1)]
        least = [1 if any(sure[end::2]) or self.together[1 - end] > 1 else min(orders) for end in (0, 1)]
        return outline._replace(tail=Interval(outline.tail.low / least[0], outline.tail.high / least[1]))

    @cached_property
    def rhythm(self) -> Rhythm:
        repair, plain = self.prior.repair, self._plain.rhythm
        if not repair:
            return plain
        schedules = tests_that_find("partial test", self.prior.schedules, repair.partial_test_interval)
        tests = tuple(schedule.after(self.prior.now) for schedule in schedules)
        shortest, longest = repair.repair_time or (math.inf, 0.0)
        lost = repair.diagnostic_coverage.low < 1 and (not tests or repair.test_coverage.low < 1)
        settled = max(MEMORY * longest, settling(tests, longest) if tests and longest else 0)
        if self.prior.now and tests:
            # Until its first test, a unit carries what it did not show before now.
            settled = max(settled, *(schedule.first for schedule in tests))
        constant = is_constant(self.prior.base)
        return Rhythm(
            tests,
            settled if constant and not lost else math.inf,
            min(shortest, plain.onset),
            min(shortest, plain.onset) if tests else math.inf,
            has_limit=not (tests or lost),
            is_monotone=constant and not (tests and longest),
        )

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        return np.asarray(self._mixed(priors, now, delays, 1)[0])

    def flux(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        return self._mixed(priors, now, delays, 2)

    def _mixed(self, priors: Priors, now: Floats, delays: Floats, wanted: int) -> Floats:
        """The tables (wanted, outcomes, *batch), worked out once for each distinct prior and time."""
        shares = self._shares(priors, "ahead")
        batch = batch_shape([priors], now, delays, *shares.values())
        columns = np.broadcast_arrays(*priors.values.values(), *shares.values(), now)
        matrix = np.reshape(columns, (len(columns), -1))
        first, owner = distinct(matrix.T)
        *values, present = matrix[:, first]
        few = type(priors)(dict(zip(priors.values, values, strict=False)), priors.measure)
        kept, moment = distinct(
            delays.reshape(-1, 1) if self.prior.until_outage else self.rhythm.phases(delays.ravel()).T
        )
        times = delays.ravel()[kept]
        owner, moment = owner.reshape(columns[0].shape), moment.reshape(delays.shape)
        asked = np.zeros((len(first), len(times)), dtype=bool)
        asked[owner, moment] = True
        total = np.zeros((wanted, math.prod(count + 1 for count in self.counts), *asked.shape))
        terms = [*values[len(priors.values) :], *(few.values[name] for name in self._searched_terms)]
        zeros = np.zeros(present.shape)
        for weight, shape, rate in self._rates(few, present):
            settings = np.array([shape + zeros, *terms])
            leaders, kinds = distinct(settings.T)
            weight, rate = weight + zeros, rate.flat(zeros.shape)
            for kind, setting in enumerate(settings[:, leaders].T.tolist()):
                own = np.flatnonzero(kinds == kind)
                when = np.flatnonzero(asked[own].any(axis=0))
                found = mixed(self._given(list(shares), setting), rate[own], times[when], wanted)
                found *= weight[own, None]
                if found.shape == total.shape:
                    total += found
                else:
                    total[:, :, own[:, None], when] += found
        if delays.ndim and delays.size == delays.shape[-1] and columns[0].shape[-1:] == (1,):
            return total.take(moment.ravel(), axis=3).take(owner[..., 0], axis=2).reshape(wanted, -1, *batch)
        return total[:, :, owner, moment]

    def _rates(self, priors: Priors, now: Floats) -> list[GivenShape]:
        base = self._base(self._shares(priors, "behind"), now)
        same = rate_law(base)
        assert same
        return same.rates(priors if same is base else same.box().between(None, None, np.array(0.0)), now)

    @cached_property
    def _searched_terms(self) -> list[str]:
        """The keys of a prior, other than the shares, on which the process depends."""
        detected = [axis.name for axis in self.prior.factors.axes if axis.name == "beta_detected"]
        return [*(axis.name for axis in self._own_axes), *detected]

    def _given(self, sizes: list[int], setting: list[float]) -> Given:
        prior, repair = self.prior, self.prior.repair
        shape, *rest = setting
        searched = dict(zip(self._searched_terms, rest[len(sizes) :], strict=True))
        shares = {key: min(max(value, 0.0), 1.0) for key, value in searched.items()}  # a search steps just outside
        detected = shares.get("beta_detected")

        keys = start_keys(prior.duties)
        starts = tuple(
            shares.get(keys[d.start_failure], d.start_failure.low) if d.start_failure else 0.0 for d in self._duties
        )
        return Given(
            self._duties,
            self.counts,
            prior.size,
            shape,
            tuple(zip(sizes, rest, strict=False)),
            prior.factors.of_probability,
            starts,
            searched.get("repair_time", repair.repair_time.low) if repair and repair.repair_time else 0.0,
            coverages_of(repair, shares),
            repair.initially_failed if repair and not self.installed[0] else 0.0,
            prior.now,
            prior.until_outage,
            prior.schedules,
            repair.partial_test_interval if repair else None,
            () if detected is None else ((1, 1 - detected), (prior.size, detected)),
            bool(repair and repair.initiating),
            prior.undetected_only,
        )

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        raise InputError("this needs units that fail once and on their own, so it cannot take repair or standby")

    def cases(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        raise TooLargeError(
            "a type has too many standby blocks or different first tests; test more of its units together, "
            "or split it into several types"
        )

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        priors, reached = super().cover(now, end, gap, most)
        own = Box(self._own_axes).between(None, None, np.array(end)).values
        return replace(priors, values={**priors.values, **own}), reached
