"""What every planner answers, and how it explains that."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from robustrel.core.arrays import Bools, Floats
from robustrel.core.interval import Interval
from robustrel.maintenance.choices import Action, Criterion, Rule
from robustrel.maintenance.long_run.outlook import Outlook
from robustrel.maintenance.long_run.policy import LongRunPolicy
from robustrel.maintenance.one_cycle.pricing import Pricing
from robustrel.maintenance.terms import Terms
from robustrel.results.statement import Statement
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.system import System
from robustrel.wording import advice as say

_CASE_OF_RULE: dict[Rule, Literal["worst", "best", "regret"]] = {
    "minimax": "worst",
    "minimin": "best",
    "regret": "regret",
}


@dataclass(frozen=True, eq=False)
class Planner(ABC):
    """The answers for one system at one moment. Without `learning`, its history is not data.

    Making one costs nothing: each answer is computed when it is first asked for. Of a system that has failed, no delay
    may be asked.
    """

    system: System
    terms: Terms
    learning: bool

    counts_from_start_up: ClassVar[bool]
    """Whether the time that has passed weighs on the advice. If so, it can condemn a system as good as new."""
    assumptions: ClassVar[tuple[Statement, ...]] = ()
    """What it takes for granted, whatever the system."""

    @property
    @abstractmethod
    def forecast(self) -> Forecast:
        """The future of the system, on which the answers rest."""

    @property
    @abstractmethod
    def delay(self) -> float:
        """The wait if nothing else fails: zero for "now", infinite if age alone never calls for a replacement."""

    @property
    @abstractmethod
    def uncapped_delay(self) -> float:
        """The wait on cost alone."""

    @property
    @abstractmethod
    def limit(self) -> float:
        """The longest delay that the cap on risk allows."""

    @property
    @abstractmethod
    def admissible(self) -> Interval:
        """The span of the delays that are best under some prior."""

    @property
    @abstractmethod
    def cost_rate(self) -> Interval:
        """Bounds on the cost per unit of time, if the advice is followed."""

    @property
    @abstractmethod
    def explanation(self) -> "Explanation":
        """The words and the further figures that go with its advice."""

    @abstractmethod
    def can_wait(self, nows: Floats, gaps: Floats) -> Bools:
        """For later times with no further event: True where a quick test shows that the delay outlasts the gap."""

    def later_is_cheaper(self, nows: Floats, gaps: Floats) -> Bools:
        """A second test like `can_wait`, which sees past a brief rise in the risk, as during a repair."""
        return np.zeros(len(nows), dtype=bool)

    @abstractmethod
    def fixed_delay_pricing(self) -> Pricing:
        """How it costs a replacement after a fixed delay."""

    @abstractmethod
    def unused_costs(self) -> list[Statement]:
        """What the costs hold and it does not use."""

    @property
    def failures_can_make_it_due(self) -> bool:
        """Whether it plans to replace after some further failures, whatever it plans without them."""
        return False

    @property
    def standing_policy(self) -> LongRunPolicy | None:
        """One policy for all states of this design, if it has one. Many assets or lives can then be judged at once."""
        return None


@dataclass(frozen=True, kw_only=True)
class Advice:
    """The values of a decision that an `Explanation` puts into words. Most are named as in `Decision`."""

    action: Action
    delay: float
    cost_rate: Interval
    admissible: Interval
    now: float
    step: float | None
    rule: Rule
    criterion: Criterion
    time_unit: str
    is_precise: bool
    is_remedy: bool
    """False where a new system would be no better off."""
    has_cap: bool
    is_capped: bool
    """Whether cost alone would wait longer than the cap on risk allows."""
    lies_at_cap: bool
    has_resolution: bool

    @property
    def wait(self) -> say.Wait:
        """The delay, for a statement."""
        return say.wait_of(self.delay, self.time_unit)

    @property
    def deciding_case(self) -> Literal["worst", "best", "regret"]:
        """The case in which the rule compares costs."""
        return _CASE_OF_RULE[self.rule]

    @property
    def limit_on_waiting(self) -> Literal["cap on risk", "resolution"] | None:
        """What rules out some delays, if anything."""
        if self.is_capped:
            return "cap on risk"
        return "resolution" if self.has_resolution else None


class Explanation(ABC):
    """The part of an answer's words and figures that depends on how it was planned."""

    further_keys: ClassVar[tuple[str, ...]] = ()
    """The attributes of a `Decision` that its JSON gains."""

    @property
    def outlook(self) -> Outlook | None:
        """What to do after further failures and what that saves, if the advice is more than a delay."""
        return None

    @property
    def long_run_cost_rate(self) -> Interval | None:
        """The least cost per unit of time over all cycles, if that is known."""
        return None

    @property
    def inspect_every(self) -> float | None:
        """The interval between inspections, if there are any."""
        return None

    @abstractmethod
    def is_unanimous(self, advice: Advice) -> bool:
        """Whether every prior in the sets calls for the same action."""

    @abstractmethod
    def what_to_do(self, advice: Advice) -> Statement:
        """The answer for a working system, where replacing is a remedy."""

    @abstractmethod
    def cases_agree(self) -> Statement:
        """What follows if all priors have the same best delay."""

    @abstractmethod
    def figures(self, advice: Advice) -> Iterable[Statement]:
        """What following the advice costs."""

    @abstractmethod
    def cost_after_failure(self, advice: Advice) -> Statement:
        """What the cost rate of a failed system stands for."""

    @abstractmethod
    def how_the_time_is_chosen(self, advice: Advice, case: say.Case) -> Statement:
        """What is minimised, and in which case."""

    def how_it_chooses(self, advice: Advice) -> Iterator[Statement]:
        """How the time is chosen, unless the rates that the rule compares are infinite, and so have no cheapest."""
        compared = {"worst": advice.cost_rate.high, "best": advice.cost_rate.low}.get(advice.deciding_case, 0)
        if math.isfinite(compared):
            yield self.how_the_time_is_chosen(advice, "only" if advice.is_precise else advice.deciding_case)

    def why_replace_without_wear(self, system: System, criterion: Criterion) -> list[Statement]:
        """Why cost alone plans to replace a system in which nothing wears, if that needs saying."""
        return []

    def beside_fixed_delays(self) -> Iterable[Statement]:
        """What to say beside the costs of fixed delays, if the best plan is none of those."""
        return ()


def when_to_replace(advice: Advice) -> Statement:
    """The answer where one delay is the whole plan."""
    # What holds under the rule need not hold under every prior.
    case: say.Case = "only" if advice.is_precise or advice.admissible.is_point else advice.deciding_case
    if advice.action == "run_to_failure":
        return say.no_replacement_lowers_cost(case=case)
    if advice.action == "continue":
        return say.plan_to_replace(wait=advice.wait)
    if advice.delay:
        return say.best_moment_is_too_near(wait=advice.wait)
    if advice.lies_at_cap:
        return say.waiting_is_too_risky()
    if limit := advice.limit_on_waiting:
        return say.no_allowed_wait_pays(limit=limit, case=case)
    return say.waiting_does_not_pay(case=case)
