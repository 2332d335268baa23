"""What maintenance costs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import cast

from robustrel.core import checks
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.maintenance.choices import CRITERIA, Criterion
from robustrel.results.statement import Statement


class _Unstated(str):
    """A criterion that nobody chose. It reads as the default, and `criterion_is_stated` can still tell."""

    __slots__ = ()


_DEFAULT_CRITERION = cast(Criterion, _Unstated("one-cycle"))


@dataclass(frozen=True, repr=False)
class Costs:
    """The cost of replacing the whole system in time (`preventive`) and after it has failed (`corrective`).

    Parameters
    ----------
    preventive : float
        The cost c_p of a planned replacement; at most `corrective`.
    corrective : float
        The whole cost c_c of a system failure, replacement included.
    criterion : {"one-cycle", "renewal", "long-run"}
        The criterion of any call that names none. Where neither names one, the answer is that of one cycle, and opens
        with the advice of the long run if that differs.
    inspection : float, optional
        The cost c_i of one inspection, for the long-run criterion.
    discount_rate : float
        The continuous rate per unit of time at which the long-run criterion discounts future costs.

    Examples
    --------
    >>> Costs(preventive=0.2, corrective=1)
    Costs(preventive=0.2, corrective=1.0)
    """

    preventive: float
    corrective: float
    criterion: Criterion = field(default=_DEFAULT_CRITERION, kw_only=True)
    inspection: float | None = field(default=None, kw_only=True)
    discount_rate: float = field(default=0.0, kw_only=True)
    _parts_are_priced: bool = field(default=False, kw_only=True, compare=False)

    @property
    def extra(self) -> float:
        """What a failure adds to the cost of a replacement, `c_c - c_p`."""
        return self.corrective - self.preventive

    def __repr__(self) -> str:
        public = (f for f in fields(self) if f.compare)
        stated = (f"{f.name}={value!r}" for f in public if (value := getattr(self, f.name)) != f.default)
        return f"Costs({', '.join(stated)})"

    def __post_init__(self) -> None:
        checks.choice(self.criterion, CRITERIA, "criterion")
        object.__setattr__(self, "discount_rate", checks.non_negative(self.discount_rate, "discount_rate"))
        if self.inspection is not None:
            object.__setattr__(self, "inspection", checks.non_negative(self.inspection, "the inspection cost"))
        for name in ("preventive", "corrective"):
            object.__setattr__(self, name, checks.positive(getattr(self, name), f"the {name} cost"))
        if self.preventive > self.corrective:
            raise InputError(
                f"the preventive cost {self.preventive:g} is above the corrective cost {self.corrective:g}; "
                "corrective is the whole cost of a failure, replacement included"
            )


@dataclass(frozen=True, kw_only=True)
class ReplacementCosts:
    """The cost of replacing single components, of any visit (`setup`), and of a system failure (`corrective`).

    Parameters
    ----------
    per_component : float or mapping of str to float
        One cost for all, or one for each type or component. A component's own wins over its type's.
    corrective : float
        The whole cost of a system failure, replacement included.
    setup : float
        The cost of a visit at which anything is replaced.

    Examples
    --------
    >>> ReplacementCosts(per_component={"C": 0.02, "P": 0.01}, corrective=1).setup
    0.0
    """

    per_component: float | Mapping[str, float]
    corrective: float
    setup: float = 0.0

    def __post_init__(self) -> None:
        prices = self.per_component
        if isinstance(prices, Mapping):
            prices = {name: checks.non_negative(cost, f"the cost of '{name}'") for name, cost in prices.items()}
        else:
            prices = checks.non_negative(prices, "per_component")
        object.__setattr__(self, "per_component", prices)
        object.__setattr__(self, "corrective", checks.positive(self.corrective, "the corrective cost"))
        object.__setattr__(self, "setup", checks.non_negative(self.setup, "the setup cost"))


def rate_after_failure(costs: Costs, now: float) -> Interval:
    """The cost rate of a cycle whose system has already failed, which no prior changes.

    `c_c / t_now`: Walter and Flapper (2017), eq. 14.
    """
    return Interval(costs.corrective / now, costs.corrective / now)


def required(costs: Costs | None) -> Costs:
    """The costs of a model that must have them."""
    if not isinstance(costs, Costs):
        raise InputError("costs are missing; give both preventive and corrective in a [costs] section")
    return costs


def criterion_is_stated(costs: Costs) -> bool:
    """Whether someone chose the criterion of these costs, even if it is the default."""
    return not isinstance(costs.criterion, _Unstated)


def unused_costs(costs: Costs, *, discounts: bool) -> list[Statement]:
    """What a model's costs hold and the answer does not use: a discount rate, and the prices of parts."""
    from robustrel.wording import advice as say  # every command loads this module

    facts = []
    if costs.discount_rate and not discounts:
        facts.append(say.costs_are_not_discounted())
    if costs._parts_are_priced:  # noqa: SLF001
        facts.append(say.part_prices_are_unused())
    return facts
