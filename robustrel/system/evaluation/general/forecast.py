"""The forecast of a first outage that has no closed form: the fast route for the pools that allow it, in series with
the ties of the others."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Self

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.box import Box, coordinates_of
from robustrel.laws.priors import Priors, batch_shape, mapped, pick
from robustrel.laws.repair.events import modes_of
from robustrel.numerics.objective import Objective, PlainObjective
from robustrel.structure import Structure
from robustrel.structure.series import part_of
from robustrel.system.evaluation.forecast import Forecast, IndependentForecast
from robustrel.system.evaluation.general.cluster import Cluster
from robustrel.system.evaluation.general.tails import Tail, lasts_for_ever_on_average
from robustrel.system.evaluation.general.ties import TiedPools, Variant, tie_of
from robustrel.system.evaluation.objective import Query
from robustrel.system.evaluation.route import Editor
from robustrel.system.model.pools import Pool, WorkingUnits, lost_for_good, working_units
from robustrel.system.model.state import State
from robustrel.system.model.tied import tied_pools

_AS_IT_IS = Variant()
_EXACT_TOLERANCE, _SAMPLED_TOLERANCE = 1e-8, 1e-4  # of a search; no finer than the curves themselves
_UNITS_AT_FULL_EFFORT, _CUT_SET_EFFORT = 2, 1 / 4
_EXACT_COMBINATIONS, _SAMPLED_COMBINATIONS = 400, 40  # of priors, that a search tries outright


@dataclass(frozen=True, kw_only=True)
class OutageForecast(Forecast):
    """The last entries of `working` are those of the `ties`, in their order."""

    whole: Structure
    """The structure of the new system."""
    ties: Sequence[TiedPools]
    variants: Sequence[Variant] = (_AS_IT_IS,)
    """If there are several, the last axis of a batch goes with them."""

    has_closed_form = False

    def evaluate(self, priors: Sequence[Priors], now: Floats, delays: Floats, edit: Editor | None = None) -> Floats:
        """See `Forecast`. An `edit` bears only on the pools of the fast route."""
        parts = [self.part_curves(part, priors, now, delays, edit) for part in range(len(self.spans))]
        return np.broadcast_to(reduce(in_series, parts), (2, *batch_shape(priors, now, delays)))

    def part_curves(
        self,
        part: int,
        priors: Sequence[Priors],
        now: Floats,
        delays: Floats,
        edit: Editor | None,
        is_rough: bool = False,
    ) -> Floats:
        """The curves (2, ...) of the fast route (part 0) or of a tie. `priors` are those of all pools."""
        own = priors[self.spans[part]]
        delays = delays.reshape((1,) * (len(batch_shape(priors, now, delays)) - delays.ndim) + delays.shape)
        if not part:
            return self._fast.evaluate(own, now, delays, edit)
        clusters = [self.ties[part - 1].cluster(variant) for variant in self.variants]
        if all(cluster is clusters[0] for cluster in clusters):
            return _outputs(clusters[0], own, delays, is_rough)
        # All variants are asked about the same priors and the same time.
        shared = [mapped(each, lambda values: values[..., :1] if values.ndim else values) for each in own]
        return np.concatenate([_outputs(cluster, shared, delays[..., :1], is_rough) for cluster in clusters], axis=-1)

    @cached_property
    def spans(self) -> list[slice]:
        """Where the pools of each part lie in `working`."""
        sizes = [len(tie.working) for tie in self.ties]
        ends = np.cumsum([0, len(self.working) - sum(sizes), *sizes]).tolist()
        return list(map(slice, ends[:-1], ends[1:]))

    @cached_property
    def _fast(self) -> IndependentForecast:
        working = self.working[self.spans[0]]
        structure = part_of(self.structure, [name for units in working for name in units.components])
        return IndependentForecast(structure, working, self.state, self.pools)

    @cached_property
    def log_scale(self) -> float:
        """See `Forecast`. It is rounded, so that later evaluations ask about the same times and reuse the solutions."""
        return float(round(super().log_scale))

    def with_effort(self, share: float) -> Self:
        """See `Forecast`."""
        if all(tie.effort == share for tie in self.ties):
            return self
        if not any(cluster and cluster.to_simulate for cluster in (tie.cluster(_AS_IT_IS) for tie in self.ties)):
            return self
        return replace(self, ties=[replace(tie, effort=share) for tie in self.ties])

    @cached_property
    def is_sampled(self) -> bool:
        """See `Forecast`."""
        clusters = (tie.cluster(variant) for tie in self.ties for variant in self.variants)
        return any(cluster and not cluster.is_exact for cluster in clusters)

    def errors(self, priors: Sequence[Priors], delays: Floats) -> Floats:
        """See `Forecast`."""
        now, variance = np.array(self.now), np.zeros(len(delays))
        works = [self.part_curves(part, priors, now, delays, None)[0] for part in range(len(self.spans))]
        for part, tie in enumerate(self.ties, 1):
            if cluster := tie.cluster(self.variants[0]):
                others_work = reduce(np.multiply, works[:part] + works[part + 1 :])
                variance += (cluster.errors(priors[self.spans[part]], delays) * others_work) ** 2
        return np.sqrt(variance)

    @property
    def series_parts(self) -> Sequence[Forecast]:
        """See `Forecast`."""
        has_fast_pools = bool(self._fast.working)
        if len(self.ties) == 1 and not has_fast_pools:
            return [self]
        alone = [
            replace(self, working=self.working[span], ties=[tie])
            for tie, span in zip(self.ties, self.spans[1:], strict=True)
        ]
        return [self._fast, *alone] if has_fast_pools else alone

    def beside_forced(self, name: str) -> Self:
        """See `Forecast`."""
        blocks = (block.units for tie in self.ties for block in tie.blocks if name in block.units)
        units = frozenset(next(blocks, [name]))
        # The more units there are to go through, the fewer paths each gets. Without a unit, outages are far less rare.
        share = self.effort_of_variants
        sound, lost = Variant(never_down=units, effort=share), Variant(always_down=units, effort=share / 4)
        return replace(self, variants=(_AS_IT_IS, sound, lost))

    @cached_property
    def effort_of_variants(self) -> float:
        """See `Forecast`."""
        clusters = (cluster for tie in self.ties if (cluster := tie.cluster(_AS_IT_IS)))
        simulated = sum(len(module.units) for cluster in clusters for module in cluster.to_simulate)
        return min(_UNITS_AT_FULL_EFFORT / max(simulated, 1), 1)

    def paired(self) -> Self:
        """See `Forecast`."""
        return replace(super().paired(), variants=(_AS_IT_IS, Variant(without_common_events=True)))

    def of_cut_set(self, names: Sequence[str]) -> Forecast:
        """See `Forecast`."""
        for tie, span in zip(self.ties, self.spans[1:], strict=True):
            if names[0] in tie.structure.components:
                in_blocks = (block.units for block in tie.blocks if not set(names).isdisjoint(block.units))
                others = frozenset(tie.structure.components).difference(names, *in_blocks)
                only_these = Variant(never_down=others, effort=_CUT_SET_EFFORT)
                return replace(self, working=self.working[span], ties=[tie], variants=[only_these])
        return self._fast.of_cut_set(names)

    def failing_together(self, end: int) -> list[tuple[list[str], int]]:
        """See `Forecast`. A pool's own law knows only its part of a standby block of several types."""
        blocks = (block for tie in self.ties for block in tie.blocks if block.start_failure[1 - end])
        return super().failing_together(end) + [(list(each.units), len(each.units) - each.need + 1) for each in blocks]

    def has_infinite_mean(self, end: int) -> bool:
        """See `Forecast`."""
        beliefs = [*[None] * len(self._fast.working), *(belief for tie in self.ties for belief in tie.beliefs)]
        together, tails = self.failing_together(end), []
        for units, belief in zip(self.working, beliefs, strict=True):
            own = [(names, most) for names, most in together if names[0] in units.components]
            if belief and belief.pool.repair:
                is_restored = "nothing" not in modes_of(belief.pool.repair)
                tails.append(Tail(units.components, belief.tail[end], is_restored, own))
            else:
                tails.append(Tail(units.components, units.law.outline.tail[end], is_restored=False, together=own))
        return lasts_for_ever_on_average(self.structure_ahead, tails)

    @cached_property
    def structure_ahead(self) -> Structure:
        """See `Forecast`. The units of the ties that are under repair will be back."""
        return self.whole.given(self.state.down.difference(*(tie.structure.components for tie in self.ties)))

    @property
    def holds_later(self) -> bool:
        """See `Forecast`. With constant rates it leaves out only what the wait would teach, which is safe."""
        return super().holds_later and not any(belief.pool.wears for tie in self.ties for belief in tie.beliefs)

    def search_box(self, units: WorkingUnits, free: bool) -> Box:
        """See `Forecast`. Lives that wear and are renewed can fall into step, so the shortest need not be worst."""
        return super().search_box(units, free or units.name in self._renewed_with_wear)

    @cached_property
    def _renewed_with_wear(self) -> set[str]:
        pairs = (pair for tie in self.ties for pair in zip(tie.working, tie.beliefs, strict=True))
        return {units.name for units, belief in pairs if belief.pool.wears and belief.pool.repair}

    def extremes(self, query: Query) -> list[Priors]:
        """See `Forecast`."""
        least = _SAMPLED_TOLERANCE if self.is_sampled else _EXACT_TOLERANCE
        return super().extremes(replace(query, tolerance=max(query.tolerance, least)))

    def quick_objective(
        self, query: Query, rows: Ints, boxes: Sequence[Box], searched: Sequence[int], priors: Sequence[Priors]
    ) -> Objective:
        """See `Forecast`."""
        return _ByParts(self, query, rows, {k: boxes[k] for k in searched}, priors)


def in_series(one: Floats, other: Floats) -> Floats:
    """The chances (2, ...) of working and of failure of two independent parts in series."""
    return np.array([one[0] * other[0], one[1] + one[0] * other[1]])


def _outputs(cluster: Cluster | None, priors: Sequence[Priors], delays: Floats, is_rough: bool) -> Floats:
    if cluster is None:
        return np.multiply.outer([0.0, 1.0], np.ones(batch_shape(priors, delays)))
    return (cluster.rough if is_rough else cluster).outputs(priors, delays)


class _ByParts:
    """An `Objective` on the coordinates themselves, which works out only the part whose pool a scan moves."""

    def __init__(
        self, forecast: OutageForecast, query: Query, rows: Ints, boxes: dict[int, Box], priors: Sequence[Priors]
    ) -> None:
        self._forecast, self._query, self._rows, self._boxes, self._fixed = forecast, query, rows, boxes, priors
        self._parts = range(len(forecast.spans))
        self.grids = [box.grid for box in boxes.values()]
        self.product_limit = _SAMPLED_COMBINATIONS if forecast.is_sampled else _EXACT_COMBINATIONS
        plain = PlainObjective(self._values, self.grids, self.product_limit)
        self.tabulate, self.product = plain.tabulate, plain.product

    def scan(self, rows: Ints, current: Sequence[Floats], options: Sequence[Floats]) -> list[Floats]:
        """See `Objective`."""
        here = [np.moveaxis(features, 0, -1) for features in current]
        part_of_block = [next(p for p in self._parts if k < self._forecast.spans[p].stop) for k in self._boxes]
        held = {part: self._curves(part, rows, here) for part in self._parts if set(part_of_block) != {part}}
        scores = []
        for block, (part, features) in enumerate(zip(part_of_block, options, strict=True)):
            moved = self._curves(part, rows, [*here[:block], np.moveaxis(features, 0, -1), *here[block + 1 :]])
            scores.append(self._score(rows, [moved, *(held[p] for p in self._parts if p != part)], features.shape[2]))
        return scores

    def _values(self, rows: Ints, points: Floats) -> Floats:
        coordinates = coordinates_of(self._boxes.values(), points[:, :, None])
        return self._score(rows, [self._curves(part, rows, coordinates) for part in self._parts], points.shape[1])

    def _curves(self, part: int, rows: Ints, coordinates: Sequence[Floats]) -> Floats:
        """A part's curves (2, rows, G, T), with each searched pool at its `coordinates` (rows, G, 1, coordinates)."""
        query, asked = self._query, self._rows[rows]
        priors = [pick(own, (rows, None, None)) for own in self._fixed]
        for (k, box), own in zip(self._boxes.items(), coordinates, strict=True):
            priors[k] = box.at(own, query.ends[asked, None, None])
        now, delays = query.clock(asked, self._forecast.now)
        return self._forecast.part_curves(part, priors, now, delays, query.editor(asked), is_rough=True)

    def _score(self, rows: Ints, parts: Sequence[Floats], size: int) -> Floats:
        works, fails = np.broadcast_to(reduce(in_series, parts), (2, len(rows), size, self._query.delays.shape[1]))
        return self._query.score(self._rows[rows], works, fails)


def outage_forecast(
    structure: Structure, pools: Sequence[Pool], state: State, types: Collection[str], *, learning: bool = True
) -> OutageForecast:
    """The forecast that takes these `types`, and all pools that are tied to them, by the general route."""
    sets, lasting = tied_pools(structure, pools, state, types), structure.given(lost_for_good(pools, state))
    tied = {pool.name for each in sets for pool in each}
    ties = [tie for each in sets if (tie := tie_of(lasting, each, state, learning=learning)).working]
    fast = working_units([pool for pool in pools if pool.name not in tied], state, learning)
    working = [*fast, *(units for tie in ties for units in tie.working)]
    return OutageForecast(structure.given(state.down), working, state, pools, whole=structure, ties=ties)
