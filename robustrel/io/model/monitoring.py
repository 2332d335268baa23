"""Builds a `Study` from `[monitoring]`."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from robustrel.core.errors import InputError, located
from robustrel.core.keys import Names, Subtable, Toml, validated
from robustrel.io.logs.autopsies import RecordsSection, read_records
from robustrel.io.logs.reader import read_with
from robustrel.io.model.document import beside
from robustrel.io.model.system import read_structure
from robustrel.monitoring import Study
from robustrel.monitoring.simulation import check_warning
from robustrel.system.model.types import expanded
from robustrel.system.system import System
from robustrel.tables.ambiguity import in_section, remedies_as


class _MonitoringSection(RecordsSection):
    """`[monitoring]`."""

    records: Annotated[str, Field(description='the name of the table of records, such as "records.csv"')]
    monitored: Names = Field(default=[])
    conditional: Names = Field(default=[])
    warning: Subtable = None
    inform: Annotated[bool, Field(description="true or false")] = False


def read_monitoring(table: Toml, model_path: Path, system: System) -> tuple[Study, System]:
    """The records that `[monitoring]` refers to, checked against the system, and the system for all other questions."""
    section = validated(_MonitoringSection, table)
    components = system.structure.components
    with located("monitored"):
        monitored = expanded([str(name) for name in section.monitored], components)
    with located("conditional"):
        conditional = expanded([str(name) for name in section.conditional], components)
    if both := [name for name in monitored if name in conditional]:
        raise InputError(f"'{both[0]}' is both monitored and conditional; keep one")
    warning = None
    if section.warning is not None:
        with located("warning"):
            warning = read_structure(section.warning, model_path).structure
            check_warning(system.structure, warning)
    with located(section.records), remedies_as(in_section("monitoring")):
        path = beside(model_path, section.records)
        records = read_with(section, lambda own: read_records(path, own, system, monitored, conditional))
        study = Study(system, records, warning=warning)
    return study, study.informed() if section.inform else system
