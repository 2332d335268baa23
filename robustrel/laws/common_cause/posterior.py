"""What is believed about the total rate of a group with common causes. Its evidence depends on the factors."""

import itertools
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis, Box, Joined
from robustrel.laws.common_cause.factors import Shares, Sharing
from robustrel.laws.common_cause.history import EventRecord, GroupLives, SharedEvidence, group_lives
from robustrel.laws.common_cause.process import CommonEvents
from robustrel.laws.gamma.posterior import GammaPosterior
from robustrel.laws.opinion import Knowledge, Opinion
from robustrel.laws.posterior import Posterior, Surprise, WrappedPosterior
from robustrel.laws.priors import Priors, batch_shape, join, mapped, spread
from robustrel.laws.protocol import Law, law_of
from robustrel.lifedata.lives import LifeData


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
    open_since: tuple[float, int] | None = field(default=None, kw_only=True)
    """If the history is closed: when, and how many places were empty then. Learning goes on from there."""

    @property
    def has_life(self) -> bool:
        return self.base.has_life


class GroupEvidence:
    """A group's evidence, sorted into plain lives and histories with common events."""

    def __init__(self, knowledge: Knowledge, prior: Coupled) -> None:
        self._open_since, self._learning = prior.open_since, knowledge.learning
        self.plain = law_of(prior.base, _plain_lives(knowledge.data), knowledge.installed, knowledge.counts)
        """The law of the total rate, without the group's history."""
        by_probability = prior.factors.of_probability or not self.plain.outline.has_rate
        self.events = CommonEvents(prior.factors, prior.size, by_probability, prior.paired)
        self._data = knowledge.data

    @cached_property
    def record(self) -> EventRecord | None:
        """The histories among the data. A group that learns has one from its start, if only an empty one."""
        size = self.events.size
        start = (group_lives([], [0.0] * size, size),) if self._learning else ()
        return self.record_of(self._data) or self.record_of(start)

    @cached_property
    def central_shares(self) -> Shares:
        """The shares for the factors in the middle of their ranges."""
        return self.events.central_shares()

    def corner_shares(self) -> list[Shares]:
        """The shares at each corner of the factors' ranges; none if there is no range."""
        box = Box(self.events.factors.axes)
        corners = self.events.factors.corners() if box.grid else ()
        return [self.events.shares(box.at(corner, np.zeros(())), "behind") for corner in corners]

    def record_of(self, data: tuple[LifeData, ...]) -> EventRecord | None:
        """The histories among these data, if there are any."""
        histories = [each for each in data if isinstance(each, GroupLives)]
        return EventRecord(histories, self.events.size, self.events.sizes) if histories else None

    def law_given(self, shares: Shares, now: Floats | None = None) -> Law:
        """The law of the total rate, given all evidence under these shares; that of the working units up to `now`."""
        plain = self.plain
        if not (record := self.record):
            return plain
        if not isinstance(plain.posterior, GammaPosterior):
            return replace(plain, data=plain.data + record.lives, learning=self._learning and now is not None)
        if self._learning and now is not None:
            start, dead = self._open_since or record.own[-1].since
            running = [(count, now - at) for count, at in zip(plain.counts, plain.installed, strict=True)]
            evidence = SharedEvidence(record, shares, running, (start, now, dead))
        else:
            evidence = SharedEvidence(record, shares)
        return replace(plain, data=(*plain.data, cast(LifeData, evidence)))

    def law_under(self, priors: Priors, now: Floats) -> Law:
        """The law of the total rate, given all evidence up to `now` under the factors of these priors."""
        return self.law_given(self.events.shares(priors, "behind"), now) if self.record else self.plain


class GroupPosterior(WrappedPosterior):
    """The prior set of the total rate, with the ranges of the factors as further axes."""

    _prior: Coupled

    def __init__(self, knowledge: Knowledge, evidence: GroupEvidence) -> None:
        super().__init__(knowledge, evidence.plain.posterior)
        self._evidence, self._factors = evidence, evidence.events.factors

    def _given(self, priors: Priors, now: Floats) -> Posterior:
        return self._evidence.law_under(priors, now).posterior

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        return (*self._inner.axes, *self._factors.axes)

    def box(self, free: bool = False) -> Box:
        return Joined(self._inner.box(free), self._factors.axes, budget=self._factors.budget)

    def search_box(self, now: float, free: bool) -> Box:
        central = self._evidence.law_given(self._evidence.central_shares, np.array(now)).posterior
        return Joined(central.search_box(now, free), self._factors.axes, budget=self._factors.budget)

    def centre(self) -> Coupled:
        return replace(self._prior, base=self._inner.centre(), factors=self._factors.centre())

    def surprise(self, seen: tuple[LifeData, ...]) -> Surprise:
        """The events in `seen` against their exposure, at the centre and at each corner of the factors."""
        evidence, lives = self._evidence, _plain_lives(seen)
        record = evidence.record_of(seen)

        def judged(shares: Shares) -> Surprise:
            base = evidence.law_given(shares).posterior
            if not (record and isinstance(base, GammaPosterior)):
                return base.surprise(lives + (record.lives if record else ()))
            return base.surprise((*lives, cast(LifeData, SharedEvidence(record, shares))))

        corners = evidence.corner_shares() if record or evidence.record else []
        found = [judged(shares) for shares in (evidence.central_shares, *corners)]
        if len({each.direction for each in found}) > 1 or not found[0].tail_probability:
            return found[0]._replace(direction="none", tail_probability=None)
        tails = [end for each in found for end in each.tail_probability or ()]
        return found[0]._replace(tail_probability=Interval(min(tails), max(tails)))

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        """Cells of the factors, each with the worst share that it has for every event, ahead and behind.

        Greater shares ahead, and lesser shares of the past exposure, can only fail more units. The argument is ours.
        """
        evidence, factors, present = self._evidence, self._factors, np.array(now)
        box, central = Box(factors.axes), evidence.law_given(evidence.central_shares, present).posterior
        plain, _ = central.cover(now, end, gap, most // 8 if box.grid else most)
        if box.grid and evidence.record and isinstance(central, GammaPosterior) and central.rates(plain, present)[1:]:
            raise InputError("outer bounds need a fixed shape, and this one is uncertain")
        strengths, dimensions = math.prod(batch_shape([plain])), len(box.grid)
        cuts = max(1, int(min(4 * most / strengths, 256) ** (1 / dimensions))) if dimensions else 1
        corners = _extremes_of_shares(dimensions)
        parts, gaps = [], []
        for cell in itertools.product(range(cuts), repeat=dimensions):
            values = box.at((corners + cell) / cuts, np.zeros(1)).values
            shares = factors.shares(values, self._prior.size, within=False)
            least, greatest = ({k: np.array(pick(s)) for k, s in shares.items()} for pick in (np.min, np.max))
            ahead, behind = (least, greatest) if end else (greatest, least)
            priors, own = evidence.law_given(behind, present).posterior.cover(now, end, gap, strengths)
            stated = {f"{when} {k}": each[k] for when, each in (("ahead", ahead), ("behind", behind)) for k in each}
            flat = type(priors)({**mapped(priors, np.ravel).values, **stated}, priors.measure)
            parts.append(spread(flat, math.prod(batch_shape([flat]))))
            gaps.append(own)
        return mapped(join(parts), lambda values: values[:, None]), max(gaps)


def _plain_lives(data: tuple[LifeData, ...]) -> tuple[LifeData, ...]:
    return tuple(each for each in data if not isinstance(each, GroupLives))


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
