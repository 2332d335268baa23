"""The keys of a life with no parametric law in a model file."""

from typing import Annotated

from pydantic import Field

from robustrel.core.arguments import arguments
from robustrel.core.errors import located
from robustrel.core.keys import Numbers, Section, Toml, validated
from robustrel.laws.opinion import Opinion
from robustrel.laws.pointwise.prior import SurvivalPrior
from robustrel.laws.section import TypeSection


class _ListedSection(Section):
    times: Numbers
    lower: Numbers
    upper: Numbers


class SurvivalSection(TypeSection):
    """The arguments of `SurvivalPrior`."""

    marks = ("survival",)

    survival: Annotated[Toml, Field(description="{ times = [1, 2], lower = [0.85, 0.6], upper = [0.99, 0.9] }")]
    trials: Annotated[
        float | list[float], Field(description="the number of units that the opinion is worth, or [low, high]")
    ]

    def opinion(self) -> SurvivalPrior:
        """The prior set."""
        with located("survival"):
            listed = validated(_ListedSection, self.survival)
        return SurvivalPrior(**dict(listed), trials=self.trials)

    @classmethod
    def stating(cls, opinion: Opinion) -> Toml | None:
        """The listed times go into a table of their own."""
        if not isinstance(opinion, SurvivalPrior):
            return None
        keys = arguments(opinion)
        return {"survival": {key: keys.pop(key) for key in _ListedSection.model_fields}, **keys}
