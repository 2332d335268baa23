"""The joint law of pools that share a standby block. For known rates it comes from small chains."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Bools, Floats
from robustrel.core.errors import TooLargeError
from robustrel.core.names import listed
from robustrel.laws.parameters import Parameters, with_parameters
from robustrel.laws.priors import Priors
from robustrel.numerics.binomial import joint
from robustrel.numerics.groups import connected
from robustrel.structure.series import part_of
from robustrel.system.evaluation.general.chain import ChainCourse, move_rates
from robustrel.system.evaluation.general.lattice import COARSE, FINE, Lattice, LatticeRule
from robustrel.system.evaluation.general.mixture import PosteriorMean
from robustrel.system.evaluation.general.module import EventRates, Module, Points, on_own_points
from robustrel.system.evaluation.general.states import States, states_of
from robustrel.system.evaluation.general.ties import TiedPools

_MOST_GROUPS = 8
_MOST_STATES = 130
_MOST_NODES = {FINE: 1500, COARSE: 30_000}
_NEVER = -700.0  # as a log rate
_CHUNK = 2**20


@dataclass(frozen=True, eq=False)
class _Clump:
    """Groups that common events tie together. Each is a standby block or a lone unit."""

    module: Module
    groups: Sequence[tuple[str, ...]]
    states: States
    undetected_only: bool

    def law_and_flux(self, points: Points, times: Floats) -> Floats:
        """The chances that each set of its groups works, and how fast failures change them: (2, 2^groups, P, T)."""
        size = len(points[self.module.pools[0]]["log_rate"])
        step = max(_CHUNK // (len(self.states) * max(len(self.states), len(times))), 1)
        parts = (
            {pool: {key: values[start : start + step] for key, values in own.items()} for pool, own in points.items()}
            for start in range(0, size, step)
        )
        return np.concatenate([self._solved(EventRates(self.module, part), times) for part in parts], axis=2)

    def _solved(self, rates: EventRates, times: Floats) -> Floats:
        laws = ChainCourse(self.states, rates).laws(times)
        # State 0, the outage for good, is never reached here.
        outcome = np.array([0, *self.states.views[1:]])
        in_outcome = (outcome == np.arange(2 ** len(self.groups))[:, None]).astype(float)
        counts = np.array(
            [not (self.undetected_only and each.found_by == "diagnostics") for each in self.module.events]
        )
        failures = move_rates(self.states, rates.constant * counts, rates, repairs=False) * (
            outcome != outcome[:, None]
        )
        flux = failures @ laws - failures.sum(axis=1)[..., None] * laws
        return np.array([in_outcome @ laws, in_outcome @ flux]).swapaxes(1, 2)


@dataclass(frozen=True, eq=False)
class SharedStandby(PosteriorMean):
    """Its outputs are the law of its groups, followed by the flux."""

    tie: TiedPools
    undetected_only: bool
    clumps: Sequence[_Clump]
    lattice_rules: Sequence[LatticeRule]

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        """Its standby blocks and lone units."""
        return tuple(group for clump in self.clumps for group in clump.groups)

    def law_and_flux(self, priors: Sequence[Priors], delays: Floats) -> Floats:
        """As a pool gives them: (2, outcomes, *batch). All the units of a block count as working, or none."""
        found = self.outputs(priors, delays)
        sizes = [len(group) + 1 for group in self.groups]
        at_ends = np.ravel_multi_index(np.ix_(*([0, size - 1] for size in sizes)), sizes).ravel()
        whole = np.zeros((2, math.prod(sizes), *found.shape[1:]))
        whole[:, at_ends] = found.reshape(2, -1, *found.shape[1:])
        return whole

    def law_without(self, pool: int, priors: Sequence[Priors], delays: Floats) -> Floats:
        """The law (outcomes, *batch) if the units of one pool never fail, be it in service or on starting."""
        units = frozenset(self.tie.working[pool].components)
        sound = replace(self.tie, blocks=[block._replace(always_start=units) for block in self.tie.blocks])
        never = with_parameters(priors[pool], Parameters(np.array(_NEVER), np.array(1.0)))
        variant = shared_standby(sound, undetected_only=self.undetected_only)
        return np.asarray(variant.law_and_flux([*priors[:pool], never, *priors[pool + 1 :]], delays)[0])

    def _mixed(self, priors: Sequence[Priors], times: Floats, asked: Bools) -> Floats:
        return self._lattice.means(priors, times, asked)

    def _for_known(self, points: Points, times: Floats, asked: Bools) -> Floats:
        return self._solved(points, times)[:, :, 0]

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self.lattice_rules, self._solved)

    def _solved(self, points: Points, times: Floats) -> Floats:
        (law, flux), *others = (on_own_points(c.law_and_flux, c.module.pools, points, times) for c in self.clumps)
        for other_law, other_flux in others:
            law, flux = joint([law, other_law]), joint([flux, other_law]) + joint([law, other_flux])
        return np.concatenate([law, flux])


def shared_standby(tie: TiedPools, *, undetected_only: bool) -> SharedStandby:
    """The joint law of a tie of new units."""
    types = listed([belief.pool.name for belief in tie.beliefs])
    needs = {block.units: block.need for block in tie.blocks}
    needs |= {(unit,): 1 for unit in tie.structure.components if not any(unit in units for units in needs)}
    if len(needs) > _MOST_GROUPS:
        raise TooLargeError(
            f"the types {types} share standby blocks, and so can have at most {_MOST_GROUPS} blocks and other units in "
            "all; give the units outside those blocks a type of their own"
        )
    clumps = []
    for names in connected([*needs, *(event.units for event in tie.events)]):
        groups = [units for units in needs if units[0] in names]
        events = [number for number, event in enumerate(tie.events) if event.units[0] in names]
        module = tie.module(part_of(tie.structure, names), events)

        def outcome(down: frozenset[str], groups: Sequence[tuple[str, ...]] = groups) -> int:
            works = [len(set(units) - down) >= needs[units] for units in groups]
            return int(np.ravel_multi_index(works, [2] * len(groups)))

        states = states_of(module, outcome, only_counts=False)
        if states is None or len(states) > _MOST_STATES:
            raise TooLargeError(
                f"the standby units of the types {types} have over {_MOST_STATES} states together; state fewer spares, "
                "or give them one type"
            )
        clumps.append(_Clump(module, groups, states, undetected_only))
    for fineness, most in _MOST_NODES.items():
        rules = [LatticeRule(belief, belief.pool.size, fineness) for belief in tie.beliefs]
        if math.prod(map(len, rules)) <= most:
            return SharedStandby(tie.beliefs, tie, undetected_only, clumps, rules)
    raise TooLargeError(
        f"the types {types} share standby blocks, and the availability takes at most three such types with an "
        "uncertain rate; give strength = inf to those that matter least"
    )
