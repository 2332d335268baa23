"""What a report's answers take for granted, and how far they would move if that were wrong."""

import warnings
from contextlib import suppress
from dataclasses import replace

from robustrel.core.errors import RobustrelError, RobustrelWarning
from robustrel.laws.common_cause.factors import CommonCause
from robustrel.report.parts import PageSection
from robustrel.report.system_sections import SMALL
from robustrel.results.statement import Statement
from robustrel.system.evaluation.reliability import ReliabilityBand, chance_at, horizon_at, telling_place
from robustrel.system.model.assumptions import uncoupled
from robustrel.system.system import System, assumptions_of, changed, is_tied_by_records
from robustrel.wording.assumptions import common_causes_are_included, components_fail_independently
from robustrel.wording.numbers import chances_text
from robustrel.wording.reliability import chance_with_a_common_cause

_BETA = 0.1


def assumed_section(system: System, band: ReliabilityBand, *, asked: bool) -> PageSection:
    """Repair, common causes and independence. It adds to the opening only."""
    facts = list(assumptions_of(system))
    if shared := tuple(name for name, each in system.types.items() if each.common_cause):
        facts.append(common_causes_are_included(types=shared))
    if len(system.structure.components) > 1:
        facts.append(components_fail_independently())
    return PageSection("", facts=[*facts, *_with_common_causes(system, band, asked)])


def _with_common_causes(system: System, band: ReliabilityBand, asked: bool) -> list[Statement]:
    """The chance of failure if the redundant types that state no common cause had one, where that can be worked out."""
    is_plain = band.is_exact and not (is_tied_by_records(system) or band.has_failed or band.is_momentary)
    if (
        not is_plain
        or len(system.structure.components) > SMALL
        or not (names := uncoupled(system.structure, system.types))
    ):
        return []
    place = telling_place(band, asked=asked)
    with suppress(RobustrelError), warnings.catch_warnings(action="ignore", category=RobustrelWarning):
        coupled = {name: replace(system.types[name], common_cause=CommonCause(beta=_BETA)) for name in names}
        other = System(system.structure, {**system.types, **coupled}, time_unit=system.time_unit)
        # Lives learnt unit by unit say nothing of which failures came together.
        if not any(system.types[name].experience for name in names):
            found = changed(other, state=system.state).reliability(band.times[place : place + 1])
            after, before = chance_at(found, 0), chance_at(band, place)
            if found.is_exact and chances_text(after) != chances_text(before):
                horizon = horizon_at(band, place, system.now)
                return [
                    chance_with_a_common_cause(
                        types=tuple(names), beta=_BETA, horizon=horizon, chance=after, chance_without=before
                    )
                ]
    return []
