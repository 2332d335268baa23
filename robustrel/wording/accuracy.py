"""Warnings that a number may be less exact than usual."""

import warnings
from typing import Literal, TypeAlias

from robustrel.core.errors import RobustrelWarning
from robustrel.wording.kinds import statement

Search: TypeAlias = Literal[
    "bounds",
    "factors",
    "root",
    "integral",
    "downtime",
    "life quantile",
    "survival curve",
    "shock shape",
    "best delay",
    "long-run cost",
    "age limit",
    "deciding case",
    "inspection",
    "trigger ages",
]

_SUBJECTS: dict[Search, str] = {
    "bounds": "The search for the best and worst cases",
    "factors": "The search over the ranges of factors",
    "root": "The search for a root of an equation",
    "integral": "An integral over time",
    "downtime": "The integral of the downtime",
    "life quantile": "The search for a quantile of the life",
    "survival curve": "The survival curve of the interval data",
    "shock shape": "The search for what the data say of the shocks' shape",
    "best delay": "The search for the best delay against the worst case",
    "long-run cost": "The search for the least long-run cost rate",
    "age limit": "The search for the age at which to replace in any state",
    "deciding case": "The search for the case that decides when to replace",
    "inspection": "The search for the inspection at which to replace",
    "trigger ages": "The search for the ages at which a failure calls for a replacement",
}


@statement("caution")
def search_did_not_settle(*, search: Search) -> str:
    return (
        f"{_SUBJECTS[search]} had not settled when it reached its limit on rounds, so the answer may be less exact "
        "than usual."
    )


def warn_unsettled(search: Search) -> None:
    """Warn that a loop reached its cap on rounds."""
    warnings.warn(search_did_not_settle(search=search).text, RobustrelWarning, stacklevel=3)
