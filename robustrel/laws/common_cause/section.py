"""The keys of `common_cause` in a model file."""

from typing import Annotated

from pydantic import Field

from robustrel.core.errors import located
from robustrel.core.keys import NumberOrRange, Section, Toml, validated
from robustrel.laws.common_cause.factors import CommonCause


class _CommonCauseSection(Section):
    beta: NumberOrRange = None
    beta_detected: NumberOrRange = None
    alpha: Annotated[list[float | list[float]] | None, Field(description="a list of numbers or of [low, high]")] = None
    strength: NumberOrRange = None
    events: Annotated[list[float] | None, Field(description="a list of counts")] = None


def read_common_cause(table: Toml | None) -> CommonCause | None:
    """The common cause that a type's table states, if any."""
    with located("common_cause"):
        return None if table is None else CommonCause(**dict(validated(_CommonCauseSection, table)))
