"""The rules and criteria to choose from, apart from the code that applies them, which few commands load."""

from typing import Literal, TypeAlias

Rule: TypeAlias = Literal["minimax", "minimin", "regret"]
RULES: tuple[Rule, ...] = ("minimax", "minimin", "regret")

Criterion: TypeAlias = Literal["one-cycle", "renewal", "long-run"]
CRITERIA: tuple[Criterion, ...] = ("one-cycle", "renewal", "long-run")

Action: TypeAlias = Literal["replace", "continue", "run_to_failure"]

Inspections: TypeAlias = float | Literal["best"] | None
"""The interval between inspections, the best one, or None for a system that is watched all the time."""
