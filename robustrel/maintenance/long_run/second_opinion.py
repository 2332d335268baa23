"""What the long run advises, for a decision that was made under another criterion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from robustrel.core.errors import RobustrelError
from robustrel.maintenance.long_run.planner import LongRunPlanner
from robustrel.maintenance.one_cycle.planner import Terms, comes_before
from robustrel.system.system import System
from robustrel.wording.numbers import span_text

OTHERWISE = "The long-run criterion, which looks only ahead, advises otherwise"
AGREES = 0.1  # of the age at replacement


@dataclass(frozen=True)
class SecondOpinion:
    """Compares with the `delay` that was chosen on these terms. It is worked out only when it is asked for."""

    system: System
    terms: Terms
    learning: bool
    step: float | None
    delay: float

    @cached_property
    def advice(self) -> dict[str, str | float] | None:
        """The long run's `action` and `delay`, if it has a meaning here and they differ."""
        try:
            planner = LongRunPlanner(self.system, long_run_terms(self.terms), learning=self.learning)
            delay, ages = planner.delay, [self.system.now + each for each in (planner.delay, self.delay)]
            replaces = comes_before(delay, self.step)
            if replaces == comes_before(self.delay, self.step) and (replaces or math.isclose(*ages, rel_tol=AGREES)):
                return None
            watched = math.isfinite(delay) or planner.failures_matter
        except RobustrelError:
            return None
        return {"action": "replace" if replaces else "continue" if watched else "run_to_failure", "delay": delay}

    @property
    def sentences(self) -> list[str]:
        """The difference in words."""
        if not self.advice:
            return []
        action, delay = self.advice["action"], float(self.advice["delay"])
        if action != "continue":
            instead = "replace now" if action == "replace" else "run to failure"
        elif math.isinf(delay):
            instead = "keep running until more has failed"
        else:
            instead = f"replace in {span_text(delay, self.system.time_unit)} if nothing else fails"
        return [f"{OTHERWISE}: {instead}."]

    @property
    def opening(self) -> list[str]:
        """What the answer must open with."""
        return opening(self.terms, self.sentences)

    def to_dict(self) -> dict[str, object]:
        """What it adds to the JSON."""
        return {"long_run_advice": self.advice, "criterion_stated": self.terms.criterion_is_stated}


def opening(terms: Terms, differences: Sequence[str]) -> list[str]:
    """Where nobody chose the criterion and the long run differs: that, how, and what to write to get its answer."""
    if terms.criterion_is_stated or not differences:
        return []
    return [
        "No criterion is stated, so this answer is for one cycle, and counts the time already spent.",
        *differences,
        'To get the long-run answer, write criterion = "long-run" in [costs], or give --criterion long-run.',
    ]


def long_run_terms(terms: Terms) -> Terms:
    """The nearest terms that have a meaning in the long run."""
    return replace(terms, criterion="long-run", rule="minimin" if terms.rule == "minimin" else "minimax")
