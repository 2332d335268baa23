"""The key `observed` of a type in a model file."""

from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import Field

from robustrel.core.errors import located
from robustrel.core.keys import Number, Section, Toml, validated
from robustrel.io.logs.counts import CountsSection, read_counts
from robustrel.io.model.document import beside
from robustrel.laws.observed import Observed
from robustrel.laws.protocol import Law
from robustrel.tables.ambiguity import in_key, remedies_as


class _CountsSection(Section):
    kinds: ClassVar = {"failures": ()}

    failures: Annotated[float, Field(description="the number of failures, or a file")]
    exposure: Number = None
    demands: Number = None


def read_observed_key(table: Toml, model_path: Path, law: Law, *, type_name: str, time_unit: str) -> Observed:
    """The counts that `observed = { ... }` states, or refers to."""
    if "file" not in table:
        return Observed(**dict(validated(_CountsSection, table)))
    section = validated(CountsSection, table)
    law.posterior.check(Observed(0, demands=0) if law.outline.on_demand else Observed(0, exposure=0))
    given = {key: value for key, value in table.items() if key != "file"}
    with located(section.file), remedies_as(in_key("observed", section.file, given)):
        return read_counts(
            beside(model_path, section.file), section, type_name, time_unit, per_demand=law.outline.on_demand
        )
