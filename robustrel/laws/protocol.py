"""A law joins what is believed about a pool's parameters with what happens given them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.laws.dependence import Dependence
from robustrel.laws.description import Description
from robustrel.laws.life import LifeProcess
from robustrel.laws.opinion import Knowledge, Opinion
from robustrel.laws.outline import Outline, TimeScales, unrepaired_time_scales
from robustrel.laws.posterior import Posterior
from robustrel.laws.predictive import IndependentPredictive, NodePredictive, Predictive
from robustrel.laws.process import IndependentUnits, Process
from robustrel.laws.trials import TestDesign
from robustrel.lifedata.lives import LifeData

_Form = TypeVar("_Form")


@runtime_checkable
class Distribution(Protocol):
    """A continuous life, with the three methods that scipy's frozen distributions have under these names."""

    def logsf(self, age: Floats, /) -> Floats:
        """The log of the probability of outliving each age."""

    def logpdf(self, age: Floats, /) -> Floats:
        """The log density at each age."""

    def isf(self, probability: Floats, /) -> Floats:
        """The age that is outlived with each probability."""


class ConstantRate(NamedTuple):
    """A known chance of being failed from the start, and a known constant rate after it."""

    initially_failed: float
    rate: float


@dataclass(frozen=True)
class Law(Knowledge, ABC):
    """The pieces that answer for the working units of one pool.

    `class MyLaw(Law, opinion=MyOpinion)` registers a law. It gives its `posterior`, its `life` and its `outline`. The
    other pieces follow from those, and a law replaces one only where it has a closed form or more to say.
    """

    _name: ClassVar[str] = ""

    def __init_subclass__(cls, opinion: type[Opinion] | None = None) -> None:
        if opinion:
            _LAWS[opinion] = cls

    @property
    @abstractmethod
    def posterior(self) -> Posterior:
        """What is believed about the parameters."""

    @property
    @abstractmethod
    def outline(self) -> Outline:
        """How the life starts and ends."""

    @property
    def life(self) -> LifeProcess | None:
        """The life of one unit for known parameters. A law that has none must give its own `predictive`."""
        return None

    @cached_property
    def process(self) -> Process | None:
        """What happens to all the units for known parameters; None if there is no `life`."""
        return IndependentUnits(self.life, self.installed, self.counts) if self.life else None

    @property
    def dependence(self) -> Dependence:
        """What ties the units together in that process."""
        return Dependence(self)

    @cached_property
    def predictive(self) -> Predictive:
        """The process averaged over the posterior."""
        assert self.life
        units = IndependentUnits(self.life, self.installed, self.counts)
        return NodePredictive(self.posterior, units, is_timeless=math.isinf(self.outline.log_scale))

    @property
    def test_design(self) -> TestDesign:
        """How more evidence would be gathered."""
        return TestDesign(self._typical_lives)

    @property
    def description(self) -> Description:
        """What people are told of it."""
        return Description(self._name or f"a {type(self.prior).__name__}", self.posterior)

    def stated_as(self, form: type[_Form]) -> _Form | None:
        """The law in another form, for a method that is derived for that form alone; None if it has no such form."""
        if isinstance(self.prior, form):
            return self.prior
        return next((each for each in self._other_forms() if isinstance(each, form)), None)

    def _other_forms(self) -> Iterable[object]:
        """Opinions, a `Distribution` or a `ConstantRate` that say exactly what the law does."""
        return ()

    def _typical_lives(self, hazards: Floats) -> Floats:
        return _required_lives(self, self.predictive.lives(hazards))


_LAWS: dict[type, type[Law]] = {}


def law_of(
    prior: Opinion,
    data: tuple[LifeData, ...] = (),
    installed: tuple[float, ...] = (0.0,),
    counts: tuple[int, ...] = (1,),
    learning: bool = False,
) -> Law:
    """The law of an opinion, given this evidence."""
    for form in type(prior).__mro__:
        if form in _LAWS:
            return _LAWS[form](prior, data, installed, counts, learning)
    raise InputError(f"prior must be a PriorSet, not {prior!r}")


def time_scales_of(law: Law) -> TimeScales:
    """The time scales of a law's repair and tests, or else those of its life."""
    return (law.process and law.process.time_scales) or unrepaired_time_scales(law.outline, sum(law.counts))


def require_independent(law: Law) -> IndependentPredictive:
    """The predictive of a law whose units fail once and on their own; any other is refused."""
    if (independent := law.predictive.independent) is None:
        raise InputError(f"this needs units that fail once and on their own, so it cannot take {law.description.name}")
    return independent


def sampled_lives(law: Law, hazards: Floats, truth: float, rng: np.random.Generator) -> Floats:
    """The lives (..., units) of a new pool, as `Predictive.sampled_lives` gives them; a law with none is refused."""
    return _required_lives(law, law.predictive.sampled_lives(hazards, truth, rng))


def _required_lives(law: Law, lives: Floats | None) -> Floats:
    if lives is None:
        raise InputError(f"it has {law.description.name}, and so no life to simulate")
    return lives
