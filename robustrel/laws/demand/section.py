"""The keys of a probability per demand in a model file."""

import math
from typing import Annotated

from pydantic import Field

from robustrel.core.keys import Toml
from robustrel.laws.demand.prior import DemandPrior
from robustrel.laws.known.opinions import ConstantProbability
from robustrel.laws.opinion import Opinion
from robustrel.laws.section import Strength, TypeSection


class DemandSection(TypeSection):
    """The arguments of `DemandPrior`."""

    marks = ("failure_probability",)

    failure_probability: Annotated[float | list[float], Field(description="a number or [low, high]")]
    strength: Strength

    def opinion(self) -> DemandPrior:
        """The prior set."""
        return DemandPrior(failure_probability=self.failure_probability, strength=self.strength)

    @classmethod
    def stating(cls, opinion: Opinion) -> Toml | None:
        """A known probability is a prior set of infinite strength."""
        if isinstance(opinion, ConstantProbability) and 0 < opinion.probability < 1:
            return {"failure_probability": opinion.probability, "strength": math.inf}
        return super().stating(opinion)
