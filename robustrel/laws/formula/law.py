"""The laws of formulas. They tell how likely a unit is to be failed at a time, but not when it fails."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.laws.description import Description
from robustrel.laws.formula.opinions import Dependent, Formula
from robustrel.laws.known.opinions import KnownWeibull
from robustrel.laws.opinion import Opinion
from robustrel.laws.outline import TIMELESS, Outline
from robustrel.laws.posterior import KnownPosterior, Posterior, WrappedPosterior
from robustrel.laws.predictive import HazardRule, IndependentPredictive, Predictive
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.protocol import Law, law_of, require_independent
from robustrel.laws.repair.terms import Repair
from robustrel.laws.trials import TestDesign
from robustrel.results.statement import Statement


class _FormulaPredictive(IndependentPredictive):
    def __init__(self, law: "_FormulaLaw") -> None:
        super().__init__(law.counts, is_timeless=math.isinf(law.outline.log_scale), is_proportional=True)
        self._formula = law.prior

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule:
        return np.ones(1), [_log_hazard(self._formula.at(now + delays))[None]] * len(self._counts)


class _FormulaLaw(Law, opinion=Formula):
    prior: Formula
    _name = "a formula of the mission time"

    @cached_property
    def posterior(self) -> Posterior:
        return KnownPosterior(self.prior)

    @cached_property
    def predictive(self) -> Predictive:
        return _FormulaPredictive(self)

    @cached_property
    def outline(self) -> Outline:
        return _outline([self.prior])

    def as_repaired(self) -> tuple[Opinion, Repair] | None:
        rate, repair = self.prior.upkeep() or (0, None)
        return (KnownWeibull(1, 1 / rate), repair) if rate and repair else None


class _DependentPosterior(WrappedPosterior):
    _prior: Dependent

    def centre(self) -> Dependent:
        return replace(self._prior, base=self._inner.centre())


class _DependentPredictive(IndependentPredictive):
    def __init__(self, law: "_DependentLaw", parameter: Law) -> None:
        is_timeless = math.isinf(law.outline.log_scale)
        super().__init__(law.counts, is_timeless=is_timeless, is_proportional=not parameter.posterior.axes)
        self._formulas, self._kinds = law.prior.formulas, law.kinds or (0,) * len(law.counts)
        self._parameter, self._is_rate = require_independent(parameter), parameter.outline.has_rate

    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> HazardRule:
        """The hazard of the parameter's law over one unit of time, or one demand, gives the parameter itself."""
        unit = np.ones([1] * len(batch_shape([priors], now, delays)))
        weights, (log_hazard,) = self._parameter.hazards(priors, 0 * unit, unit)
        hazard = np.exp(np.minimum(log_hazard, 600))
        parameter = hazard if self._is_rate else -np.expm1(-hazard)
        found = {kind: _log_hazard(self._formulas[kind].at(now + delays, parameter)) for kind in set(self._kinds)}
        return weights, [found[kind] for kind in self._kinds]


class _DependentDescription(Description):
    def __init__(self, parameter: Law) -> None:
        super().__init__("a parameter of a fault tree", parameter.posterior)
        self._parameter = parameter

    def rejections(self, type_name: str) -> list[Statement]:
        return self._parameter.description.rejections(type_name)


class _DependentLaw(Law, opinion=Dependent):
    """All that concerns the parameter is left to its own law."""

    prior: Dependent

    @cached_property
    def _parameter(self) -> Law:
        return law_of(self.prior.base, self.data, (0.0,), (sum(self.counts),))

    @cached_property
    def posterior(self) -> Posterior:
        return _DependentPosterior(self, self._parameter.posterior)

    @cached_property
    def predictive(self) -> Predictive:
        return _DependentPredictive(self, self._parameter)

    @cached_property
    def outline(self) -> Outline:
        return _outline(self.prior.formulas)._replace(on_demand=self._parameter.outline.on_demand)

    @property
    def test_design(self) -> TestDesign:
        return self._parameter.test_design

    @property
    def description(self) -> Description:
        return _DependentDescription(self._parameter)

    def as_repaired(self) -> tuple[Opinion, Repair] | None:
        """The opinion and the repair, if the parameter is the failure rate of all and their repair is alike."""
        probes = (1e-6, 1e-4)
        first, second = (self.prior.formulas[0].upkeep(rate) for rate in probes)
        if self.prior.formulas[1:] or not (first and second and self._parameter.outline.has_rate):
            return None
        is_the_rate = first[1] == second[1] and np.allclose([first[0], second[0]], probes, 1e-12, 0)
        return (self.prior.base, first[1]) if is_the_rate else None


def _log_hazard(probability: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(-np.log1p(-probability)))


def _outline(formulas: Iterable[Formula]) -> Outline:
    horizon = min((each.horizon for each in formulas if "time" in each.operations), default=math.inf)
    return TIMELESS._replace(log_scale=math.log(horizon))
