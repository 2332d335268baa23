"""Any law, with common causes among its units."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis, Box, Joined
from robustrel.laws.common_cause.factors import Shares, Sharing, sizes_of
from robustrel.laws.common_cause.history import EventRecord, GroupLives, SharedEvidence, group_lives
from robustrel.laws.common_cause.survivors import dealt, survivors_given, untouched, untouched_by_series
from robustrel.laws.gamma.law import GammaLaw
from robustrel.laws.gamma.survivors import survivor_law
from robustrel.laws.gamma.update import GivenShape
from robustrel.laws.observed import Observed
from robustrel.laws.priors import Priors, batch_shape, join, mapped, spread
from robustrel.laws.protocol import Law, Opinion, Outline, Surprise, law_of
from robustrel.laws.scores import scores_of
from robustrel.lifedata.lives import LifeData
from robustrel.numerics.distinct import distinct
from robustrel.numerics.exposure import log_exposure_gain

_LOG_LIMIT = 600.0
_FEW_UNITS = 10
_MOST_DRAWN = 2**14
_MOST_RANGED_EVENTS = 5
_CHUNK = 2**20


@dataclass(frozen=True)
class Coupled(Opinion):
    """An opinion on a unit's total rate, and the `factors` that share it out in a group of `size` units."""

    base: Opinion
    factors: Sharing
    size: int
    paired: bool = False
    """Whether the last axis of a batch is a pair: with the common events of the future, and without them."""
    event: int = field(default=0, kw_only=True)
    """If not zero, the law is that of one elementary event, which fails this many units."""

    @property
    def has_life(self) -> bool:
        """See `Opinion`."""
        return self.base.has_life


class CoupledLaw(Law, opinion=Coupled):
    """Given the rate, each subset of the units has an independent event, which ages with the system."""

    prior: Coupled
    name = "a common cause"

    @cached_property
    def _plain(self) -> Law:
        """The law of the total rate, without the group's history."""
        data = tuple(each for each in self.data if not isinstance(each, GroupLives))
        return law_of(self.prior.base, data, self.installed, self.counts)

    @cached_property
    def _record(self) -> EventRecord | None:
        size = self.prior.size
        start = (group_lives([], [0.0] * size, size),) if self.learning else ()
        return self._record_of(self.data) or self._record_of(start)

    def _record_of(self, data: tuple[LifeData, ...]) -> EventRecord | None:
        histories = [each for each in data if isinstance(each, GroupLives)]
        size = self.prior.size
        return EventRecord(histories, size, sizes_of(self.prior.factors, size)[0]) if histories else None

    def _base(self, shares: Shares, now: Floats | None = None) -> Law:
        """The law of the total rate, given all evidence under these shares; that of the working units up to `now`."""
        if not (record := self._record):
            return self._plain
        if not isinstance(self._plain, GammaLaw):
            return replace(
                self._plain, data=self._plain.data + record.lives, learning=self.learning and now is not None
            )
        evidence = SharedEvidence(record, shares)
        if self.learning and now is not None:
            evidence = SharedEvidence(record, shares, *self._open(now))
        return replace(self._plain, data=(*self._plain.data, cast(LifeData, evidence)))

    def _open(self, now: Floats) -> tuple[list[tuple[int, Floats]], tuple[float, Floats, int]]:
        """What the record leaves open, as `SharedEvidence` takes it."""
        assert self._record
        start, dead = self._record.own[-1].since
        return [(count, now - at) for count, at in zip(self.counts, self.installed, strict=True)], (start, now, dead)

    def _shares(self, priors: Priors, when: str) -> Shares:
        """The shares "ahead" or "behind", which differ only in the priors of a `cover`, and when paired."""
        stated = {int(key.split()[1]): value for key, value in priors.values.items() if key.startswith(f"{when} ")}
        shares = stated or self.prior.factors.shares(priors.values, self.prior.size)
        if self.prior.paired and when == "ahead":
            return {k: share * np.array([1.0, k == 1]) for k, share in shares.items()}
        return shares

    @cached_property
    def _central(self) -> Shares:
        factors = self.prior.factors.centre()
        return factors.shares(Box(factors.axes).between(None, None, np.zeros(())).values, self.prior.size)

    @property
    def _by_probability(self) -> bool:
        return self.prior.factors.of_probability or not self._plain.has_rate

    @property
    def axes(self) -> tuple[Axis, ...]:
        return (*self._plain.axes, *self.prior.factors.axes)

    @property
    def is_certain(self) -> bool:
        return self._plain.is_certain

    @property
    def has_rate(self) -> bool:
        return self._plain.has_rate

    @property
    def takes_scores(self) -> bool:
        return self._plain.takes_scores

    @property
    def is_ordered(self) -> bool:
        return self._plain.is_ordered

    @property
    def on_demand(self) -> bool:
        return self._plain.on_demand

    @property
    def together(self) -> tuple[int, int]:
        some, every = sizes_of(self.prior.factors, self.prior.size)
        return max(some), max(every, default=1)

    @property
    def has_few_cases(self) -> bool:
        return sizes_of(self.prior.factors, self.prior.size)[0] <= {1, self.prior.size}

    def box(self, free: bool = False) -> Box:
        return Joined(self._plain.box(free), self.prior.factors.axes, budget=self.prior.factors.budget)

    def search_box(self, now: float, free: bool) -> Box:
        own = self._base(self._central, np.array(now)).search_box(now, free)
        return Joined(own, self.prior.factors.axes, budget=self.prior.factors.budget)

    def centre(self) -> Coupled:
        return replace(self.prior, base=self._plain.centre(), factors=self.prior.factors.centre())

    def paired(self) -> Law:
        return replace(self, prior=replace(self.prior, paired=True))

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        batch = batch_shape([priors], now, delays)
        shares, base = self._shares(priors, "ahead"), self._base(self._shares(priors, "behind"), now)
        if isinstance(base, GammaLaw) and not self._by_probability:
            parts = base.rates(priors, now)
            laws = [self._conjugate(part, shares, now, delays, batch) for part in parts]
            if all(law is not None for law in laws):
                return np.asarray(sum(part.weight * cast(Floats, law) for part, law in zip(parts, laws, strict=True)))
        if (
            math.isinf(base.outline.log_scale)
            and len(batch) > 1
            and priors.values
            and not self.prior.paired
            and scores_of(priors) is None
        ):
            # Time does not matter, so the rows of a search mostly repeat each other.
            flat = np.stack([np.broadcast_to(each, batch).ravel() for each in priors.values.values()])
            first, place = distinct(flat.T)
            few = type(priors)(dict(zip(priors.values, flat[:, first], strict=True)), priors.measure)
            return self.survivors(few, np.array(now.max()), np.array([delays.max()]))[:, place.reshape(batch)]
        weights, own, common, time = self._events(priors, now, delays)
        outcomes, total = math.prod(count + 1 for count in self.counts), np.zeros(())
        step = max(1, _CHUNK // (math.prod(batch) * max(outcomes, 1 if self.has_few_cases else 64)))
        for start in range(0, len(time), step):
            part = slice(start, start + step)
            rates = {k: rate[part] if len(rate) > 1 else rate for k, rate in common.items()}
            given = survivors_given([each[part] for each in own], self.counts, rates, self.prior.size, time[part])
            total = total + (given * weights[part]).sum(axis=1)
        return np.broadcast_to(total, (outcomes, *batch))

    def _conjugate(
        self, part: GivenShape, shares: Shares, now: Floats, delays: Floats, batch: tuple[int, ...]
    ) -> Floats | None:
        """The law for a gamma or known rate, where it needs no rule of its own."""
        _, shape, rate = part
        if rate.inspections:
            return None
        starts = {0.0, *self.installed}
        gains = {start: np.broadcast_to(log_exposure_gain(now - start, delays, shape), batch) for start in starts}
        if self.has_few_cases:
            # That no common event comes is one more exposure without a failure; the units then fail on their own.
            with np.errstate(divide="ignore"):
                alone, shared = np.log(shares[1]), np.log(shares.get(self.prior.size, 0.0)) + gains[0]
            if rate.a is None:
                hazard = np.exp(np.minimum(shared - rate.log_b, _LOG_LIMIT))
            else:
                hazard = rate.a * np.logaddexp(0, shared - rate.log_b)
                rate = replace(rate, log_b=np.logaddexp(rate.log_b, shared))
            law = survivor_law(rate, [alone + gains[start] for start in self.installed], self.counts) * np.exp(-hazard)
            law[0] -= np.expm1(-hazard)
            return law
        units = sum(self.counts)
        if len(starts) > 1 and (shape != 1).any():
            return None
        time = np.exp(np.minimum(gains[0] - rate.log_b, _LOG_LIMIT))
        if units <= _FEW_UNITS or rate.a is None:
            return dealt(untouched(shares, self.prior.size, units, time, rate.a), self.counts)
        if not self.prior.paired:
            total = untouched_by_series(shares, self.prior.size, units, time, rate.a)
            return None if total is None else dealt(total, self.counts)
        # The second of a pair has no common events, and so needs no series.
        whole = {k: share[..., :1] for k, share in shares.items()}
        first = np.broadcast_to(rate.a, batch)[..., :1]
        if (total := untouched_by_series(whole, self.prior.size, units, time[..., :1], first)) is None:
            return None
        with np.errstate(divide="ignore"):
            without = survivor_law(rate, [np.log(shares[1]) + gains[0]], [units])
        return dealt(np.concatenate([total, without[..., 1:]], axis=-1), self.counts)

    def _events(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats], Shares, Floats]:
        """A rule over the posterior: its weights, and the arguments of `survivors_given`, each (nodes or 1, *batch)."""
        batch = batch_shape([priors], now, delays)
        shares, base = self._shares(priors, "ahead"), self._base(self._shares(priors, "behind"), now)
        if 0 not in self.installed and math.isfinite(base.outline.log_scale):
            # Common events age with the system. That group is only there to be asked, so it must teach nothing.
            if base.learning:
                if np.ptp(now):
                    raise InputError(f"a policy cannot learn of {base.name} with a common_cause and replaced units")
                ages = LifeData(censored=np.repeat(now.max() - np.array(base.installed), base.counts))
                base = replace(base, data=(*base.data, ages), learning=False)
            base = replace(base, installed=(*base.installed, 0.0), counts=(*base.counts, sum(base.counts)))
        weights, hazards = base.hazards(priors, now, np.broadcast_to(delays, batch))
        axes = len(batch) + 1
        weights, *hazards = np.broadcast_arrays(weights.reshape(weights.shape + (1,) * (axes - weights.ndim)), *hazards)
        system = np.exp(np.minimum(hazards[int(np.argmin(base.installed))], _LOG_LIMIT))
        shares = {k: share.reshape((1,) * (axes - share.ndim) + share.shape) for k, share in shares.items()}
        alone, own = shares.pop(1), hazards[: len(self.counts)]
        with np.errstate(divide="ignore"):
            if not self._by_probability:
                return weights, [np.log(alone) + hazard for hazard in own], shares, system
            own = [np.log(_thinned(alone, np.exp(np.minimum(hazard, _LOG_LIMIT)))) for hazard in own]
        return weights, own, {k: _thinned(share, system) for k, share in shares.items()}, np.ones(system.shape)

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        if not self.prior.event:
            raise InputError("this needs units that are independent given their rate, so it cannot take a common_cause")
        shares = self._shares(priors, "ahead")
        weights, hazards = self._base(shares).hazards(priors, now, delays + np.zeros(batch_shape([priors])))
        return weights, [hazard + np.log(shares[self.prior.event] + 1e-300) for hazard in hazards]

    def events(self) -> dict[int, Law]:
        if self._by_probability and math.isfinite(self.outline.log_scale):
            raise InputError("a common cause that shares out a probability, not a rate, has no hazard rate of its own")
        if (budget := self.prior.factors.budget) and len(budget.widths) > _MOST_RANGED_EVENTS:
            raise TooLargeError(
                f"the long-run criterion takes ranges for at most {_MOST_RANGED_EVENTS - 1} alpha factors besides the "
                f"first, and common_cause has {len(budget.widths) - 1}; give single values or a beta factor, or choose "
                "another criterion"
            )
        sizes = sorted({1, *sizes_of(self.prior.factors, self.prior.size)[0]})
        return {size: replace(self, prior=replace(self.prior, event=size)) for size in sizes}

    def plug_in(self, priors: Priors) -> Callable[[Floats], Floats]:
        shares = self._shares(priors, "ahead")
        whole = self._base(shares).plug_in(priors)
        return partial(_shared_out, whole, shares[self.prior.event], self._by_probability)

    def unit_hazards(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        weights, own, common, time = self._events(priors, now, delays)
        shared = time * sum(rate * float(math.comb(self.prior.size - 1, k - 1)) for k, rate in common.items())
        with np.errstate(divide="ignore"):
            return weights, [np.logaddexp(hazard, np.log(shared)) for hazard in own]

    def cases(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        """The nodes at which no common event has come, and one more at which it has failed every unit."""
        if not self.has_few_cases:
            raise TooLargeError(
                "a type with alpha factors has units of too many ages; round replacement times so that units share "
                "ages, or give a beta factor"
            )
        weights, own, common, time = self._events(priors, now, delays)
        shared = common[self.prior.size] * time
        struck = (weights * -np.expm1(-shared)).sum(axis=0, keepdims=True)
        hazards = [np.concatenate([hazard, np.full(struck.shape, np.inf)]) for hazard in own]
        return np.concatenate([weights * np.exp(-shared), struck]), hazards

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        return self._base(self._central).lives(hazards, truth)

    def expected_test(self, failures: int) -> tuple[LifeData, str]:
        return self._base(self._central).expected_test(failures)

    def scenarios(self) -> dict[str, LifeData | Observed]:
        return self._base(self._central).scenarios()

    def coupled(self, hazards: Floats, rng: np.random.Generator) -> Floats:
        size = self.prior.size
        if sum(math.comb(size, k) for k in self._central) > _MOST_DRAWN:
            raise TooLargeError(f"its alpha factors give over {_MOST_DRAWN} events to draw; give a beta factor")

        def reached(draws: Floats, share: Floats) -> Floats:
            with np.errstate(divide="ignore"):
                return -np.log1p(np.maximum(np.expm1(-draws) / share, -1)) if self._by_probability else draws / share

        first = reached(hazards, self._central[1])
        for k, share in self._central.items():
            for units in map(list, itertools.combinations(range(size), k) if k > 1 else ()):
                event = reached(rng.standard_exponential((*hazards.shape[:-1], 1)), share)
                first[..., units] = np.minimum(first[..., units], event)
        return first

    @cached_property
    def outline(self) -> Outline:
        outline = self._base(self._central).outline
        # An event with a share of the probability never becomes certain, so the units may last for ever.
        lasting = self.prior.factors.of_probability and max(map(float, self._central.values())) < 1
        return outline._replace(tail=Interval(0.0, 0.0)) if lasting else outline

    def surprise(self, seen: tuple[LifeData, ...]) -> Surprise:
        """The events in `seen` against their exposure, at the centre and at each corner of the factors."""
        lives = tuple(each for each in seen if not isinstance(each, GroupLives))
        record = self._record_of(seen)

        def judged(shares: Shares) -> Surprise:
            base = self._base(shares)
            if not (record and isinstance(base, GammaLaw)):
                return base.surprise(lives + (record.lives if record else ()))
            return base.surprise((*lives, cast(LifeData, SharedEvidence(record, shares))))

        found = [judged(self._central), *map(judged, self._corners if record or self._record else ())]
        if len({each.direction for each in found}) > 1 or not found[0].tail_probability:
            return found[0]._replace(direction="none", tail_probability=None)
        tails = [end for each in found for end in each.tail_probability or ()]
        return found[0]._replace(tail_probability=Interval(min(tails), max(tails)))

    @property
    def _corners(self) -> list[Shares]:
        box = Box(self.prior.factors.axes)
        corners = self.prior.factors.corners() if box.grid else ()
        return [self._shares(box.at(corner, np.zeros(())), "behind") for corner in corners]

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        """Cells of the factors, each with the worst share that it has for every event, ahead and behind.

        Greater shares ahead, and lesser shares of the past exposure, can only fail more units. The argument is ours.
        """
        factors, present = self.prior.factors, np.array(now)
        box = Box(factors.axes)
        plain, _ = (central := self._base(self._central, present)).cover(now, end, gap, most // 8 if box.grid else most)
        if box.grid and self._record and isinstance(central, GammaLaw) and len(central.rates(plain, present)) > 1:
            raise InputError("outer bounds need a fixed shape, and this one is uncertain")
        strengths, dimensions = math.prod(batch_shape([plain])), len(box.grid)
        cuts = max(1, int(min(4 * most / strengths, 256) ** (1 / dimensions))) if dimensions else 1
        corners = _extremes_of_shares(dimensions)
        parts, gaps = [], []
        for cell in itertools.product(range(cuts), repeat=dimensions):
            values = box.at((corners + cell) / cuts, np.zeros(1)).values
            shares = factors.shares(values, self.prior.size, within=False)
            least, greatest = ({k: np.array(pick(s)) for k, s in shares.items()} for pick in (np.min, np.max))
            ahead, behind = (least, greatest) if end else (greatest, least)
            priors, own = self._base(behind, present).cover(now, end, gap, strengths)
            stated = {f"{when} {k}": each[k] for when, each in (("ahead", ahead), ("behind", behind)) for k in each}
            flat = type(priors)({**mapped(priors, np.ravel).values, **stated}, priors.measure)
            parts.append(spread(flat, math.prod(batch_shape([flat]))))
            gaps.append(own)
        return mapped(join(parts), lambda values: values[:, None]), max(gaps)

    def summary(self) -> dict[str, str]:
        return self._plain.summary()

    def shape_weights(self) -> list[tuple[float, float, Interval]]:
        tables = [self._base(shares).shape_weights() for shares in (self._central, *self._corners)]
        return [
            (rows[0][0], rows[0][1], Interval(min(row[2].low for row in rows), max(row[2].high for row in rows)))
            for rows in zip(*tables, strict=True)
        ]


def _extremes_of_shares(dimensions: int) -> Floats:
    """The corners (C, dimensions) of a cell at which any share is least and greatest.

    A share rises with its own factor and falls with all others. The last coordinate may be a strength, so it
    takes both ends with each choice of the others.
    """
    if not dimensions:
        return np.empty((1, 0))
    one_high = np.eye(dimensions)[:, :-1]
    factors = np.unique(np.vstack([one_high, 1 - one_high]), axis=0)
    return np.vstack([np.column_stack([factors, np.full(len(factors), last)]) for last in (0.0, 1.0)])


def _shared_out(whole: Callable[[Floats], Floats], share: Floats, by_probability: bool, ages: Floats) -> Floats:
    curves = whole(ages + np.zeros_like(share))
    return _thinned(share, curves) if by_probability else share * curves


def _thinned(share: Floats, hazard: Floats) -> Floats:
    """The hazard of an event whose probability is `share` of that of `hazard`."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(share * np.expm1(-hazard)), _LOG_LIMIT)
