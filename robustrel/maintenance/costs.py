"""What maintenance costs."""

from dataclasses import dataclass

from robustrel.core import checks
from robustrel.core.errors import InputError


@dataclass(frozen=True)
class Costs:
    """The cost of replacing the whole system in time (`preventive`) and after it has failed (`corrective`).

    >>> Costs(preventive=0.2, corrective=1)
    Costs(preventive=0.2, corrective=1.0)
    """

    preventive: float
    corrective: float

    def __post_init__(self) -> None:
        for name in ("preventive", "corrective"):
            object.__setattr__(self, name, checks.positive(getattr(self, name), f"the {name} cost"))
        if self.preventive > self.corrective:
            raise InputError(
                f"the preventive cost {self.preventive:g} is above the corrective cost {self.corrective:g}; "
                "corrective is the whole cost of a failure, replacement included"
            )


def required(costs: Costs | None) -> Costs:
    """The costs of a model that must have them."""
    if not isinstance(costs, Costs):
        raise InputError("costs are missing; add a [costs] section with preventive and corrective, or pass Costs(...)")
    return costs
