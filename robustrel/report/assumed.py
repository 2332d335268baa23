"""What a report's answers take for granted, and how far they would move if that were wrong."""

import warnings
from contextlib import suppress
from dataclasses import replace

from robustrel.core.errors import RobustrelError, RobustrelWarning
from robustrel.core.names import listed
from robustrel.laws.common_cause.factors import CommonCause
from robustrel.report.opening import ASSUMED, CHANGES
from robustrel.report.parts import Answer, PageSection
from robustrel.report.system_sections import SMALL, chances_text, telling_place
from robustrel.system.evaluation.forecast import IndependentForecast
from robustrel.system.evaluation.reliability import ReliabilityBand
from robustrel.system.model.assumptions import uncoupled
from robustrel.system.system import System, assumptions_of, changed
from robustrel.wording.numbers import span_text

INDEPENDENT = (
    "Beyond the links that the model states, components fail independently: "
    "no failure puts more load on the others, and no outside event strikes several."
)
_BETA = 0.1


def assumed_section(system: System, band: ReliabilityBand, *, asked: bool) -> PageSection:
    """Repair, common causes and independence. It adds to the opening only."""
    said = [fact.text for fact in assumptions_of(system)]
    if shared := [name for name, each in system.types.items() if each.common_cause]:
        said.append(f"Common causes, which fail several units at once, are allowed for in: {listed(shared)}.")
    said += [INDEPENDENT] * (len(system.structure.components) > 1)
    return PageSection(
        "", answer=Answer(ASSUMED, said), more=[Answer(CHANGES, _with_common_causes(system, band, asked))]
    )


def _with_common_causes(system: System, band: ReliabilityBand, asked: bool) -> list[str]:
    """The chance of failure if the redundant types that state no common cause had one, where that can be worked out."""
    is_plain = band.is_exact and system.forecaster is IndependentForecast and not (band.has_failed or band.is_momentary)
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
            delay = band.times[place] - system.now
            when = f"within {span_text(delay, system.time_unit or 'time units', 6)}" if delay else "on demand"
            if found.is_exact and (after := chances_text(found, 0)) != (before := chances_text(band, place)):
                return [
                    f"If {_BETA:.0%} of the failures of {listed(names)} struck all units of that type at once, the "
                    f"chance of failing {when} would be {after}, and not {before}."
                ]
    return []
