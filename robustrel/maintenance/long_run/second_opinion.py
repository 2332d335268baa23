"""What the long run advises, for a decision that was made under another criterion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from robustrel.core.errors import RobustrelError
from robustrel.maintenance.choices import Action
from robustrel.maintenance.long_run.policy import LongRunPolicy
from robustrel.maintenance.terms import Terms, comes_before, long_run_terms
from robustrel.results.statement import Statement
from robustrel.system.system import System
from robustrel.wording import advice as say

SAME_AGE = 0.1
"""Ages at replacement that differ by less than this share count as the same advice."""


class OtherAdvice(NamedTuple):
    """What the long run would do instead."""

    action: Action
    delay: float


@dataclass(frozen=True)
class SecondOpinion:
    """Compares with the `delay` that was chosen on these terms. It is worked out only when it is asked for."""

    system: System
    terms: Terms
    learning: bool
    step: float | None
    delay: float

    @cached_property
    def advice(self) -> OtherAdvice | None:
        """The long run's advice, if it has a meaning here and differs."""
        try:
            policy = LongRunPolicy(self.system, long_run_terms(self.terms), learning=self.learning)
            if self._agrees_with(policy.delay):
                return None
            can_fall_due = math.isfinite(policy.delay) or policy.failures_matter
        except RobustrelError:
            return None
        if comes_before(policy.delay, self.step):
            return OtherAdvice("replace", policy.delay)
        return OtherAdvice("continue" if can_fall_due else "run_to_failure", policy.delay)

    def _agrees_with(self, delay: float) -> bool:
        """Whether both delays say to replace now, or both say to wait until about the same age."""
        replaces, now = comes_before(delay, self.step), self.system.now
        if replaces != comes_before(self.delay, self.step):
            return False
        return replaces or math.isclose(now + delay, now + self.delay, rel_tol=SAME_AGE)

    @property
    def differences(self) -> list[Statement]:
        """What the long run advises instead, if anything."""
        if not self.advice:
            return []
        action, delay = self.advice
        return [say.long_run_advises_otherwise(action=action, delay=delay, time_unit=self.system.time_unit)]

    def to_dict(self) -> dict[str, object]:
        """What it adds to the JSON."""
        advice = self.advice._asdict() if self.advice else None
        return {"long_run_advice": advice, "criterion_stated": self.terms.criterion_is_stated}


def with_differences(
    facts: Sequence[Statement], differences: Sequence[Statement], *, criterion_is_stated: bool
) -> list[Statement]:
    """An answer together with how the long run differs. If nobody chose the criterion, it opens with that."""
    if criterion_is_stated or not differences:
        return [*facts, *differences]
    return [say.no_criterion_is_stated(differences=tuple(differences)), *facts]
