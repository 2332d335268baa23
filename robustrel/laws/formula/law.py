"""Formulas behind the protocol. They tell how likely a unit is to be failed at a time, but not when it fails."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis
from robustrel.laws.formula.opinions import Dependent, Formula
from robustrel.laws.known.opinions import KnownWeibull
from robustrel.laws.observed import Observed
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.protocol import Effort, Law, Opinion, Outline, Surprise, law_of
from robustrel.laws.repair.terms import Repair
from robustrel.lifedata.lives import LifeData
from robustrel.results.statement import Statement

_NO_LIFE_ERROR = "it follows a formula of its fault tree, and so has no life to simulate"


class _FormulaLaw(Law, opinion=Formula):
    prior: Formula
    name = "a formula of the mission time"
    has_rate = False

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        return np.ones(1), [_log_hazard(self.prior.at(now + delays))[None]] * len(self.counts)

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        raise InputError(_NO_LIFE_ERROR)

    @property
    def outline(self) -> Outline:
        return _outline([self.prior])

    def as_repaired(self) -> tuple[Opinion, Repair] | None:
        rate, repair = self.prior.upkeep() or (0, None)
        return (KnownWeibull(1, 1 / rate), repair) if rate and repair else None


class _DependentLaw(Law, opinion=Dependent):
    """All that concerns the parameter is left to its own law."""

    prior: Dependent
    name = "a parameter of a fault tree"
    has_rate = False

    @cached_property
    def _base(self) -> Law:
        return law_of(self.prior.base, self.data, (0.0,), (sum(self.counts),))

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        """The hazard of the parameter's law over one unit of time, or one demand, gives the parameter itself."""
        unit = np.ones([1] * len(batch_shape([priors], now, delays)))
        weights, (log_hazard,) = self._base.hazards(priors, 0 * unit, unit)
        hazard = np.exp(np.minimum(log_hazard, 600))
        parameter = hazard if self._base.has_rate else -np.expm1(-hazard)
        kinds = self.kinds or (0,) * len(self.counts)
        found = {kind: _log_hazard(self.prior.formulas[kind].at(now + delays, parameter)) for kind in set(kinds)}
        return weights, [found[kind] for kind in kinds]

    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        raise InputError(_NO_LIFE_ERROR)

    @property
    def outline(self) -> Outline:
        return _outline(self.prior.formulas)

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self._base.axes

    @property
    def takes_scores(self) -> bool:
        return self._base.takes_scores

    @property
    def test_measure(self) -> Effort:
        return self._base.test_measure

    @property
    def on_demand(self) -> bool:
        return self._base.on_demand

    def as_repaired(self) -> tuple[Opinion, Repair] | None:
        """If the parameter is the failure rate of all, and their repair is alike."""
        probes = (1e-6, 1e-4)
        found = [self.prior.formulas[0].upkeep(rate) for rate in probes]
        if self.prior.formulas[1:] or not (found[0] and found[1] and self._base.has_rate) or found[0][1] != found[1][1]:
            return None
        return (self.prior.base, found[0][1]) if np.allclose([found[0][0], found[1][0]], probes, 1e-12, 0) else None

    def centre(self) -> Dependent:
        return replace(self.prior, base=self._base.centre())

    def check(self, evidence: LifeData | Observed) -> None:
        self._base.check(evidence)

    def surprise(self, seen: tuple[LifeData, ...]) -> Surprise:
        return self._base.surprise(seen)

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        return self._base.cover(now, end, gap, most)

    def expected_test(self, failures: int) -> tuple[LifeData, str]:
        return self._base.expected_test(failures)

    def scenarios(self) -> dict[str, LifeData | Observed]:
        return self._base.scenarios()

    def doubts(self, type_name: str) -> list[Statement]:
        return self._base.doubts(type_name)


def _log_hazard(probability: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(-np.log1p(-probability)))


def _outline(formulas: Iterable[Formula]) -> Outline:
    horizon = min((each.horizon for each in formulas if "time" in each.operations), default=math.inf)
    return Outline(math.log(horizon), Interval(0.0, 0.0), Interval(0.0, 0.0), wears=False)
