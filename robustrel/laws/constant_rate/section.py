"""The keys of a constant rate in a model file."""

from robustrel.core.keys import NumberOrRange
from robustrel.laws.constant_rate.prior import RatePrior
from robustrel.laws.section import Strength, TypeSection


class RateSection(TypeSection):
    """The arguments of `RatePrior`."""

    marks = ("mean_rate", "mtbf")

    mean_rate: NumberOrRange = None
    mtbf: NumberOrRange = None
    strength: Strength

    def opinion(self) -> RatePrior:
        """The prior set."""
        return RatePrior(mean_rate=self.mean_rate, mtbf=self.mtbf, strength=self.strength)

    @classmethod
    def meant_by(cls, key: str) -> str | None:
        """A shape is another law's."""
        hint = "a constant rate, which takes no shape, or a Weibull life, which takes 'mean_life'"
        return hint if key == "shape" else super().meant_by(key)
