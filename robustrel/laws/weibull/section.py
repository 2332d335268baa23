"""The Weibull law's keys in a model file."""

from dataclasses import asdict
from typing import Annotated

from pydantic import Field

from robustrel.core.arguments import plain
from robustrel.core.errors import located
from robustrel.core.keys import NumberOrRange, Numbers, Section, Toml, validated
from robustrel.laws.opinion import Opinion
from robustrel.laws.protocol import law_of
from robustrel.laws.section import Strength, TypeSection
from robustrel.laws.weibull.prior import PriorSet, ShapePrior


class _ShapeSection(Section):
    values: Numbers
    weights: Annotated[list[float] | None, Field(description="a list of numbers")] = None


class WeibullSection(TypeSection):
    """The arguments of `PriorSet`."""

    marks = ("mean_life", "scale", "failure_rate", "y")

    shape: Annotated[
        float | list[float] | Toml | None,
        Field(description="a number, [low, high] or { values = [...], weights = [...] }"),
    ] = None
    mean_life: NumberOrRange = None
    scale: NumberOrRange = None
    failure_rate: NumberOrRange = None
    y: NumberOrRange = None
    strength: Strength

    def opinion(self) -> PriorSet:
        """The prior set."""
        locations = {key: getattr(self, key) for key in self.marks}
        if not isinstance(self.shape, dict):
            return PriorSet(shape=self.shape, strength=self.strength, **locations)
        with located("shape"):
            mixture = validated(_ShapeSection, self.shape)
        return PriorSet(shape=ShapePrior(mixture.values, mixture.weights), strength=self.strength, **locations)

    @classmethod
    def stating(cls, opinion: Opinion) -> Toml | None:
        """A known life is a prior set of infinite strength."""
        if (prior := law_of(opinion).stated_as(PriorSet)) is None:
            return None
        shape = asdict(prior.shape) if isinstance(prior.shape, ShapePrior) else prior.shape
        return {"shape": plain(shape), prior.measure: plain(prior.location), "strength": plain(prior.strength)}
