"""The section on a system that is repaired or proof-tested."""

import warnings
from contextlib import suppress
from dataclasses import replace

from robustrel import plot
from robustrel.core.errors import InputError, RobustrelError, RobustrelWarning
from robustrel.core.interval import Interval
from robustrel.laws.repair.terms import Repair
from robustrel.report.parts import PageSection, chart, shortened
from robustrel.report.system_sections import SMALL
from robustrel.report.target_sections import led_by_a_word
from robustrel.results.result import tables_for_people
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.system.questions.availability import Availability, availability, usual_period
from robustrel.system.questions.target import Target, is_on_the_mean, verdict_facts
from robustrel.system.system import System, changed
from robustrel.wording import downtime as say
from robustrel.wording.numbers import time_in


def availability_section(system: System, target: Target | None, last_time: float | None) -> PageSection | None:
    """The downtime up to the last time that was asked for, or else over a usual period."""
    if not (usual := usual_period(system)):
        return None
    try:
        found = availability(system, last_time or usual, target=target)
    except InputError as error:
        return PageSection("Availability", facts=[say.downtime_not_worked_out(error=str(error))])
    rows: list[list[Cell]] = [[name, str(each.repair or "not repaired")] for name, each in system.types.items()]
    terms = Table(f"Repair and tests{time_in(system.time_unit)}", ["type", "terms"], rows)
    tables = [shortened(table) for table in (*tables_for_people(found), terms)]
    facts = [fact for fact in found.facts if fact.topic != "target"]
    # Any other target is on the chance of an outage by some time, and has a section of its own.
    if target and is_on_the_mean(system, target):
        facts += led_by_a_word(verdict_facts(found))
    facts += _with_faster_repair(system, found)
    figure = chart(lambda ax: plot.availability(found, ax), say.unavailability_caption().text)
    return PageSection("Availability", charts=[figure], tables=tables, facts=facts)


def _with_faster_repair(system: System, found: Availability) -> list[Statement]:
    """The downtime if repairs took half as long. With proof tests, their interval matters more."""
    if found.has_proof_tests or len(system.structure.components) > SMALL:
        return []
    with suppress(RobustrelError), warnings.catch_warnings(action="ignore", category=RobustrelWarning):
        faster = {
            name: replace(each, repair=_twice_as_fast(each.repair, each.repair.repair_time))
            for name, each in system.types.items()
            if each.repair and each.repair.repair_time
        }
        if faster:
            other = availability(changed(system, types={**system.types, **faster}), found.over, times=[0])
            mean, yearly = other.mean_unavailability, other.downtime_per_year
            return [say.downtime_with_faster_repair(mean=mean, hours_a_year=yearly)]
    return []


def _twice_as_fast(repair: Repair, repair_time: Interval) -> Repair:
    """The terms of a repair without proof tests, with half its repair time."""
    halved = repair_time.low / 2, repair_time.high / 2
    if repair.initially_failed:
        return Repair(repair_time=halved, initially_failed=repair.initially_failed)
    return Repair(repair_time=halved, diagnostic_coverage=repair.diagnostic_coverage)
