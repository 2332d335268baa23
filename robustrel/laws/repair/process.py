"""A pool's units for known parameters: how many work at each time, and how fast they are failing."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import TooLargeError
from robustrel.laws.common_cause.subsets import subsets_struck
from robustrel.laws.common_cause.survivors import survivors_given
from robustrel.laws.life import LifeProcess
from robustrel.laws.parameters import Parameters
from robustrel.laws.repair import chain, constant, renewal
from robustrel.laws.repair.modes import Coverages, tests_that_find
from robustrel.laws.repair.terms import Duty
from robustrel.laws.repair.unseen import unseen_time, untested_time
from robustrel.laws.schedule import Schedule
from robustrel.numerics.binomial import binomial, joint
from robustrel.numerics.exposure import CERTAIN, hazard_of

_MOST_STAGGERED = 7


@dataclass(frozen=True)
class RepairProcess:
    """The state probabilities of repaired, tested or standby units, for known rates and one setting of all else.

    Group g has `counts[g]` working units at the start, of `size` in the whole type. Each event, be it a unit's own
    or a common one, has the independent modes of `modes.py`. Times count from `now`. Where the forecast is
    `until_outage`, an outage of a block is for good, and so is the failure of a unit in no block.
    """

    life: LifeProcess
    shape: float
    duties: tuple[Duty, ...]
    counts: tuple[int, ...]
    size: int
    start_failures: tuple[float, ...]
    repair_time: float
    coverages: Coverages
    initially: float
    now: float
    until_outage: bool
    schedules: tuple[Schedule, ...]
    """The tests of all units of the type, be they working or not."""
    partial_interval: float | None = None
    shares: tuple[tuple[int, float], ...] = ()
    """With a common cause, the share of the rate that one event of each size takes."""
    of_probability: bool = False
    detected_shares: tuple[tuple[int, float], ...] = ()
    """The `shares` of the failures that the diagnostics see, if they differ."""
    is_initiating: bool = False
    undetected_only: bool = False
    """Whether the flux leaves out the failures that the diagnostics see."""

    def table(self, log_rates: Floats, times: Floats, *, with_flux: bool = True) -> Floats:
        """The law of the working units and, unless it is `until_outage`, its flux: (1 or 2, outcomes, rates, times)."""
        column, shares = np.minimum(log_rates, 600)[:, None], dict(self.shares)
        alone = shares.pop(1, 1.0)
        if self.until_outage:
            return self._until_outage(column, times, alone, shares)[None]
        event = functools.cache(functools.partial(self._event, column, times))
        own = [event(1, _tests(duty), duty.installed[0]) for duty in self.duties]
        every = self.schedules
        common_event = functools.partial(event, installed=self._installations[0], born=0.0)
        common = {k: common_event(k, every) for k in shares}
        with np.errstate(divide="ignore"):
            logs = [np.log(hazard) for hazard, _ in own]
        if set(shares) <= {self.size}:
            laws = [
                self._block(g, alone * np.exp(column), times)
                if duty.start_failure
                else binomial(logs[g], self.counts[g])
                for g, duty in enumerate(self.duties)
            ]
            law = _overlaid(joint(laws), common[self.size][0]) if common else joint(laws)
        elif len(every) > 1:
            law = self._staggered(
                [hazard for hazard, _ in own], {k: functools.partial(common_event, k) for k in shares}
            )
        else:
            law = survivors_given(
                logs, self.counts, {k: each[0] for k, each in common.items()}, self.size, np.ones((1, 1))
            )
        if not with_flux:
            return law[None]
        flux, cube = np.zeros(law.shape), law.reshape(*(count + 1 for count in self.counts), *law.shape[1:])
        for g, (duty, count) in enumerate(zip(self.duties, self.counts, strict=True)):
            moved = np.tensordot(chain.failures(duty, count, self.start_failures[g]), cube, (1, g))
            flux += np.moveaxis(moved, 0, g).reshape(law.shape) * own[g][1]
        for k, (_, rate) in common.items():
            flux += _struck(law, self.counts, k) * rate
        return np.stack([law, flux])

    def _event(
        self,
        log_rate: Floats,
        times: Floats,
        size: int | None,
        tests: Sequence[Schedule],
        installed: float | None,
        born: float | None = None,
    ) -> tuple[Floats, Floats]:
        """`-log P(up)` of an event that fails `size` units, or with None of the whole rate; and its flux while up.

        It cannot have come before its units were `installed`, and is down now if that is None. It ages from then, or
        from when it was `born`.
        """
        share = dict(self.shares)[size] if size and self.shares else 1.0
        if self.of_probability and share != 1:
            hazard, rate = self._event(log_rate, times, None, tests, installed, born)
            if installed is None:
                return hazard, share * rate
            up = 1 - share + share * np.exp(-hazard)
            return hazard_of(-share * np.expm1(-hazard), up), share * rate * np.exp(-hazard) / up
        is_down, since = installed is None, self.now if installed is None else installed
        age, modes = self.now - since, self.coverages.shares()
        if not (self.life.is_power_law and self.shape == 1):
            log_rate, age = log_rate + math.log(max(share, 1e-300)), age if born is None else self.now - born
            parameters = Parameters(log_rate, np.array(self.shape))
            if self.repair_time:
                hazard, rate = renewal.renewed(self.life, parameters, times, self.repair_time, age, is_down)
                return hazard, 0 * rate if self.undetected_only else rate
            ahead, untested = [each.after(self.now) for each in tests], untested_time(tests, since, self.now)
            return renewal.renewed_at_tests(self.life, parameters, times, ahead, age, untested, is_down)

        rate = share * np.exp(log_rate)
        if self.is_initiating:
            return np.zeros((len(rate), len(times))), rate
        detected = modes["diagnostics"] * dict(self.detected_shares).get(size or 0, share) * np.exp(log_rate)
        hazard = modes["nothing"] * rate * (np.minimum(times, 1e40) + age)
        for found_by in ("proof test", "partial test") if self.partial_interval else ("proof test",):
            if finding := tests_that_find(found_by, tests, self.partial_interval):
                ahead, untested = [each.after(self.now) for each in finding], untested_time(finding, since, self.now)
                # A unit that is listed as down waits for its proof test.
                waits = is_down and found_by == "proof test"
                hazard = hazard + constant.hidden(
                    modes[found_by] * rate, times, ahead, self.repair_time, untested, waits
                )
        if self.repair_time and (modes["diagnostics"] or not tests):
            under_repair = 1.0 if is_down and not tests else share * self.initially
            hazard = hazard + constant.revealed(detected, times, self.repair_time, under_repair)
        elif is_down and not tests:
            hazard = hazard + CERTAIN
        undetected = (1 - modes["diagnostics"]) * rate
        return hazard, undetected if self.undetected_only else undetected + detected

    def _block(self, g: int, rate: Floats, times: Floats, struck_before: float = 0.0) -> Floats:
        """The law of group g, which is a block. Units that went in before `struck_before` have failed unseen."""
        duty, start_failure = self.duties[g], self.start_failures[g]
        working = [installed for installed in duty.installed if installed is not None]
        if duty.tests:
            untested = [
                math.inf if installed < struck_before else untested_time([duty.tests], installed, self.now)
                for installed in working
            ]
            return chain.tested_block_law(duty, rate, times, duty.tests.after(self.now), untested)
        return chain.block_law(
            duty, len(working), rate, times, start_failure, self.repair_time, for_good=self.until_outage
        )

    @property
    def _installations(self) -> list[float]:
        """The distinct times at which the working units went in, in order."""
        return sorted({each for duty in self.duties for each in duty.installed if each is not None}) or [0.0]

    def _until_outage(self, log_rate: Floats, times: Floats, alone: float, common: Mapping[int, float]) -> Floats:
        parameters = Parameters(log_rate, np.array(self.shape))

        def hazard(share: float, tests: Sequence[Schedule], since: float, born: float, delays: Floats) -> Floats:
            """The hazard of an event with this share, which ages from `born` and may be unseen `since` a time."""
            unseen = unseen_time(tests, since, self.now, self.coverages, self.partial_interval)
            seen_age = np.array(max(self.now - born - unseen, 0.0))
            whole = np.exp(np.minimum(self.life.log_hazard(parameters, seen_age, delays + unseen), 600))
            if self.of_probability:
                return hazard_of(-share * np.expm1(-whole), 1 - share + share * np.exp(-whole))
            return np.asarray(share * whole)

        def own_events(struck_before: float) -> Floats:
            """The law without common events from now on."""
            laws = [
                self._block(g, alone * np.exp(log_rate), times, struck_before)
                if duty.need
                else binomial(logs[g] + (math.inf if went_in[g] < struck_before else 0), self.counts[g])
                for g, duty in enumerate(self.duties)
            ]
            return joint(laws)

        went_in, installations = [duty.installed[0] or 0.0 for duty in self.duties], self._installations
        with np.errstate(divide="ignore"):
            own = (hazard(alone, _tests(duty), at, at, times) for duty, at in zip(self.duties, went_in, strict=True))
            logs = [np.log(np.maximum(each, 1e-320)) for each in own]
        if not set(common) <= {self.size}:
            # The subsets may be unlike. Each takes the longest time unseen, which gives a bound on the outage.
            stalest = sorted(self.schedules, key=lambda tests: untested_time([tests], 0.0, self.now))[-1:]
            hazards = {k: hazard(share, stalest, installations[0], 0.0, times) for k, share in common.items()}
            return survivors_given(logs, self.counts, hazards, self.size, np.ones((1, 1)))
        # An unseen common event has failed only the units that were in by then, so each stretch between two
        # installations is overlaid in turn.
        law, share = own_events(0.0), common.get(self.size, 0.0)
        for start, end in itertools.pairwise(installations):
            before, after = (hazard(share, self.schedules, since, 0.0, np.zeros(1)) for since in (start, end))
            if (stretch := np.maximum(before - after, 0)).any():
                law = law * np.exp(-stretch) - own_events(end) * np.expm1(-stretch)
        return _overlaid(law, hazard(share, self.schedules, installations[-1], 0.0, times))

    def _staggered(self, own: Sequence[Floats], common: dict[int, functools.partial[tuple[Floats, Floats]]]) -> Floats:
        """Alpha factors with staggered tests have no symmetry left, so each subset's event is taken in turn."""
        if self.size > _MOST_STAGGERED:
            raise TooLargeError(
                f"alpha factors with staggered tests take at most {_MOST_STAGGERED} units; give a beta factor, "
                "or remove first_test"
            )
        owners = np.repeat(np.arange(len(self.counts)), self.counts)
        law = joint([np.array([-np.expm1(-own[g]), np.exp(-own[g])]) for g in owners.tolist()])
        law = law.reshape(*[2] * self.size, *law.shape[1:])
        for units in subsets_struck(range(self.size), common):
            hazard = common[len(units)](tuple(dict.fromkeys(self.duties[owners[unit]].tests for unit in units)))[0]
            struck = law.sum(axis=units) * -np.expm1(-hazard)
            law *= np.exp(-hazard)
            law[tuple(0 if unit in units else slice(None) for unit in range(self.size))] += struck
        states = np.indices([2] * self.size).reshape(self.size, -1)
        working = [states[owners == g].sum(axis=0) for g in range(len(self.counts))]
        counted = np.zeros((math.prod(count + 1 for count in self.counts), *law.shape[self.size :]))
        np.add.at(counted, np.ravel_multi_index(working, np.add(self.counts, 1)), law.reshape(-1, *counted.shape[1:]))
        return counted


def _tests(duty: Duty) -> tuple[Schedule, ...]:
    return (duty.tests,) if duty.tests else ()


def _overlaid(law: Floats, hazard: Floats) -> Floats:
    """The law once an event of this hazard may have failed every unit."""
    law = law * np.exp(-hazard)
    law[0] -= np.expm1(-hazard)
    return law


def _struck(law: Floats, counts: tuple[int, ...], size: int) -> Floats:
    """How fast the law changes if each subset of `size` units fails at a rate of one."""
    if size == sum(counts):
        return np.concatenate([law[1:].sum(axis=0, keepdims=True), -law[1:]])
    return np.tensordot(_strikes(counts, size), law, 1)


@functools.lru_cache(maxsize=64)
def _strikes(counts: tuple[int, ...], size: int) -> Floats:
    states = list(itertools.product(*(range(count + 1) for count in counts)))
    flow = np.zeros((len(states), len(states)))
    for (i, after), (j, before) in itertools.permutations(enumerate(states), 2):
        if 0 < (lost := sum(before) - sum(after)) <= size:
            flow[i, j] = math.prod(map(math.comb, before, after)) * math.comb(sum(counts) - sum(before), size - lost)
    return np.asarray(flow - np.diag(flow.sum(axis=0)))
