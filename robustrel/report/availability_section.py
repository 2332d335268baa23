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
from robustrel.report.target_sections import led_by_a_word, plan_section
from robustrel.results.result import tables_for_people
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.system.questions.availability import availability
from robustrel.system.questions.availability_result import Availability, leading_quantity
from robustrel.system.questions.target import Target, is_on_the_mean, judged, verdict_facts
from robustrel.system.system import System, changed
from robustrel.wording import downtime as say
from robustrel.wording.numbers import time_in


def availability_sections(system: System, target: Target | None, over: float | None) -> list[PageSection]:
    """The downtime over the period and, if a target on a mean is not yet met, the tests that would show it."""
    is_on_mean = target is not None and is_on_the_mean(system, target)
    if not over:
        return [PageSection("Target", facts=list(judged(system, target).facts))] if target and is_on_mean else []
    try:
        found = availability(system, over, target=target)
    except InputError as error:
        facts = [say.downtime_not_worked_out(error=str(error))]
        return [
            PageSection(
                "Availability", facts=[*facts, *(judged(system, target, over).facts if target and is_on_mean else ())]
            )
        ]
    sections = [
        _availability_section(system, found, is_on_mean=is_on_mean, has_own_period=bool(target and target.over))
    ]
    if is_on_mean and found.target and found.target.verdict in ("not met", "undecided"):
        sections.append(plan_section(system, found.target.target, is_missed=found.target.verdict == "not met"))
    return sections


def _availability_section(
    system: System, found: Availability, *, is_on_mean: bool, has_own_period: bool
) -> PageSection:
    rows: list[list[Cell]] = [[name, str(each.repair or "not repaired")] for name, each in system.types.items()]
    terms = Table(f"Repair and tests{time_in(system.time_unit)}", ["type", "terms"], rows)
    tables = [shortened(table) for table in (*tables_for_people(found), terms)]
    facts = [fact for fact in found.facts if fact.topic != "target"]
    # Any other target is on the chance of an outage by some time, and has a section of its own.
    if is_on_mean:
        facts += led_by_a_word(verdict_facts(found))
    facts += _with_faster_repair(system, found)
    caption = say.unavailability_caption(quantity=leading_quantity(found), has_own_period=has_own_period)
    figure = chart(lambda ax: plot.availability(found, ax), caption.text)
    return PageSection("Availability", charts=[figure], tables=tables, facts=facts)


def _with_faster_repair(system: System, found: Availability) -> list[Statement]:
    """The downtime if repairs took half as long. With proof tests, their interval matters more."""
    if found.has_proof_tests or found.measure != "unavailability" or len(system.structure.components) > SMALL:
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
