"""The section on a system that is repaired or proof-tested."""

import copy
import warnings
from contextlib import suppress
from dataclasses import replace

from robustrel import plot
from robustrel.core.errors import InputError, RobustrelError, RobustrelWarning
from robustrel.core.interval import Interval
from robustrel.maintenance.long_run.outlook import range_text
from robustrel.report.opening import ASSUMED, CHANGES, DOWNTIME, verdict_answer
from robustrel.report.parts import Answer, PageSection, chart
from robustrel.report.system_sections import SMALL
from robustrel.results.result import table_of
from robustrel.results.table import Cell, Table
from robustrel.system.questions.availability import Availability, availability, contribution_table, usual_period
from robustrel.system.questions.target import Target, is_on_the_mean
from robustrel.system.system import System, changed
from robustrel.wording.numbers import time_in


def availability_section(system: System, target: Target | None, last_time: float | None) -> PageSection | None:
    """Up to the last time that was asked for, or else over a usual period."""
    if not (usual := usual_period(system)):
        return None
    try:
        found = availability(system, last_time or usual, target=target)
    except InputError as error:
        return PageSection("Availability", answer=Answer(DOWNTIME, [f"This could not be worked out: {error}."], True))
    rows: list[list[Cell]] = [[name, str(each.repair or "not repaired")] for name, each in system.types.items()]
    tables = [
        replace(table_of(found), notes=found.assumptions),
        *[contribution_table(found)] * (len(rows) > 1),
        Table(f"Repair and tests{time_in(system.time_unit)}", ["type", "terms"], rows[:40]),
    ]
    caption = "The chance of being down at each time. The last of the option --times sets the period."
    # Any other target is on the chance of an outage by some time, and has a section of its own.
    verdict = found.target if target and is_on_the_mean(system, target) else None
    said = [each for each in found.sentences if not (found.target and each in found.target.sentences)]
    more = []
    if verdict:
        word = "undecided" if verdict.verdict == "met" and found.cautions else verdict.verdict
        more.append(verdict_answer(word, [*verdict.sentences, *found.cautions]))
        said = [each for each in said if each not in found.cautions]
    more += [Answer(ASSUMED, found.assumptions), Answer(CHANGES, _with_faster_repair(system, found))]
    answer = Answer(DOWNTIME, said, bool(found.period_needed or found.cautions))
    figure = chart(lambda ax: plot.availability(found, ax), caption)
    return PageSection("Availability", [], None, [figure], tables, answer, more=more)


def _with_faster_repair(system: System, found: Availability) -> list[str]:
    """The downtime if repairs took half as long. With proof tests, their interval matters more."""
    if found.has_proof_tests or len(system.structure.components) > SMALL:
        return []
    types = dict(system.types)
    for name, each in system.types.items():
        if (repair := each.repair) and repair.repair_time:
            faster = copy.copy(repair)
            vars(faster).update(repair_time=Interval(*(end / 2 for end in repair.repair_time)))
            types[name] = replace(each, repair=faster)
    if all(types[name] is each for name, each in system.types.items()):
        return []
    with suppress(RobustrelError), warnings.catch_warnings(action="ignore", category=RobustrelWarning):
        other = availability(changed(system, types=types), found.over, times=[0])
        yearly = other.downtime_per_year
        down = (
            f"{range_text(yearly)} hours a year"
            if yearly
            else f"a share of {range_text(other.mean_unavailability)} of the time"
        )
        return [f"If every repair took half as long, it would be down for {down}."]
    return []
