"""Any law, with common causes among its units."""

import math
from dataclasses import replace
from functools import cached_property

from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.interval import Interval
from robustrel.laws.common_cause.factors import sizes_of
from robustrel.laws.common_cause.posterior import Coupled, GroupEvidence, GroupPosterior
from robustrel.laws.common_cause.predictive import EventPredictive, GroupPredictive
from robustrel.laws.common_cause.process import CommonCauseProcess
from robustrel.laws.dependence import Dependence
from robustrel.laws.description import Description
from robustrel.laws.life import LifeProcess
from robustrel.laws.opinion import Knowledge, Opinion
from robustrel.laws.outline import Outline
from robustrel.laws.posterior import Posterior
from robustrel.laws.predictive import Predictive
from robustrel.laws.process import IndependentUnits, Process
from robustrel.laws.protocol import Law
from robustrel.laws.trials import TestDesign

_MOST_RANGED_EVENTS = 5


class _GroupDependence(Dependence):
    _prior: Coupled
    too_many_groups_error = (
        "a type with alpha factors has units of too many ages; round replacement times so that units share ages, or "
        "give a beta factor"
    )

    def __init__(self, knowledge: Knowledge, evidence: GroupEvidence) -> None:
        super().__init__(knowledge)
        self._events, self._is_timed = evidence.events, math.isfinite(evidence.plain.outline.log_scale)

    @property
    def max_units_failed_per_event(self) -> tuple[int, int]:
        some, every = sizes_of(self._events.factors, self._events.size)
        return max(some), max(every, default=1)

    @property
    def common_events_fail_all_units(self) -> bool:
        return self._events.fail_all_units

    def events(self) -> dict[int, Opinion]:
        if self._events.by_probability and self._is_timed:
            raise InputError("a common cause that shares out a probability, not a rate, has no hazard rate of its own")
        if (budget := self._events.factors.budget) and len(budget.widths) > _MOST_RANGED_EVENTS:
            raise TooLargeError(
                f"the long-run criterion takes ranges for at most {_MOST_RANGED_EVENTS - 1} alpha factors besides the "
                f"first, and common_cause has {len(budget.widths) - 1}; give single values or a beta factor, or choose "
                "another criterion"
            )
        return {size: replace(self._prior, event=size) for size in sorted({1, *self._events.sizes})}

    def paired(self) -> Opinion:
        return replace(self._prior, paired=True)


class _GroupDescription(Description):
    def __init__(self, posterior: Posterior, evidence: GroupEvidence) -> None:
        super().__init__("a common cause", posterior)
        self._evidence = evidence

    def summary(self) -> dict[str, str]:
        return self._evidence.plain.description.summary()

    def shape_weights(self) -> list[tuple[float, float, Interval]]:
        evidence = self._evidence
        laws = [evidence.law_given(shares) for shares in (evidence.central_shares, *evidence.corner_shares())]
        return [
            (rows[0][0], rows[0][1], Interval(min(row[2].low for row in rows), max(row[2].high for row in rows)))
            for rows in zip(*(law.description.shape_weights() for law in laws), strict=True)
        ]


class _CoupledLaw(Law, opinion=Coupled):
    """The `posterior` and the `life` are those of a unit's total rate, and the process shares that out."""

    prior: Coupled

    @cached_property
    def _evidence(self) -> GroupEvidence:
        return GroupEvidence(self, self.prior)

    @cached_property
    def _central(self) -> Law:
        return self._evidence.law_given(self._evidence.central_shares)

    @cached_property
    def posterior(self) -> Posterior:
        return GroupPosterior(self, self._evidence)

    @property
    def life(self) -> LifeProcess | None:
        return self._evidence.plain.life

    @cached_property
    def process(self) -> Process | None:
        if not self.life:
            return None
        return CommonCauseProcess(IndependentUnits(self.life, self.installed, self.counts), self._evidence.events)

    @cached_property
    def dependence(self) -> Dependence:
        return _GroupDependence(self, self._evidence)

    @cached_property
    def predictive(self) -> Predictive:
        size = self.prior.event
        return EventPredictive(self._evidence, size) if size else GroupPredictive(self._evidence)

    @cached_property
    def outline(self) -> Outline:
        # An event with a share of the probability never becomes certain, so the units may last for ever.
        lasting = self.prior.factors.of_probability and max(map(float, self._evidence.central_shares.values())) < 1
        return self._central.outline._replace(tail=Interval(0.0, 0.0)) if lasting else self._central.outline

    @property
    def test_design(self) -> TestDesign:
        return self._central.test_design

    @property
    def description(self) -> Description:
        return _GroupDescription(self.posterior, self._evidence)
