"""The verdict on a target and, where it is not yet met, the tests that would show it."""

from collections.abc import Iterator, Sequence
from typing import cast

from robustrel.core.errors import InputError, TooLargeError
from robustrel.report.parts import PageSection
from robustrel.results.statement import Statement, texts
from robustrel.results.table import Cell, Table
from robustrel.system.questions.plan import TestPlan, learning_types, plan, size_of
from robustrel.system.questions.target import Target, goal_of, judged
from robustrel.system.system import System
from robustrel.wording import demonstration as say
from robustrel.wording.measures import shown_unit
from robustrel.wording.report import verdict_in_a_word
from robustrel.wording.targets import Finding, Limit, verdict_led_by_a_word

_MOST_TYPES = 4
_MOST_FAILURES = 2  # that a plan allows for, if only one type can be tested


def target_section(system: System, target: Target | None) -> PageSection | None:
    """The verdict, with a test plan for each of the first few types that can learn."""
    if target is None:
        return None
    found, on_target = judged(system, target)
    facts = led_by_a_word(on_target)
    if found["verdict"] in ("met", None) or system.has_failed:
        return PageSection("Target", facts=facts)
    section = plan_section(system, target, is_missed=found["verdict"] == "not met")
    return PageSection(
        section.title if section.tables else "Target", tables=section.tables, facts=[*facts, *section.facts]
    )


def plan_section(system: System, target: Target, *, is_missed: bool) -> PageSection:
    """The tests that would show a target that is not yet met, for each of the first few types that can learn."""
    names, limit = tuple(learning_types(system)), goal_of(system, target).limit
    plans, gaps = _plans(system, target, names)
    facts = list(_advice(plans, limit, all_were_tried=not gaps, is_missed=is_missed))
    facts += gaps if names else [say.no_type_learns_from_tests()]
    if with_failures := tuple(size_of(each) for each in plans if each.failures and each.size):
        facts.append(say.failures_lengthen_the_test(tests=with_failures))
    if not plans:
        return PageSection("Test plan", facts=facts)
    scale = shown_unit(limit.quantity)[0]
    rows: list[list[Cell]] = [[each.type, each.failures, _size_cell(each), scale * each.shown] for each in plans]
    notes = texts([say.plan_table_explained(limit=limit), *gaps])
    table = Table("The least further testing", ["type", "failures allowed", "test", "shown"], rows, notes)
    return PageSection("Test plan", tables=[table], facts=facts)


def led_by_a_word(on_target: Sequence[Statement]) -> list[Statement]:
    """The statements on a target, whose first is the verdict, with "Yes." or "No." in front of that."""
    first, *rest = on_target
    if "verdict" not in first.values:
        return [first, *rest]
    kinds = {fact.kind for fact in rest}
    if "verdict_is_too_close" in kinds:
        word = verdict_in_a_word(verdict="too close")
    elif "longer_period_misses_target" in kinds:
        word = verdict_in_a_word(verdict="met for now")
        rest.sort(key=lambda fact: fact.kind != "longer_period_misses_target")
    else:
        word = verdict_in_a_word(verdict=cast(Finding, first.values["verdict"]))
    return [verdict_led_by_a_word(word=word, verdict=first), *rest]


def _plans(system: System, target: Target, names: tuple[str, ...]) -> tuple[list[TestPlan], list[Statement]]:
    """The plans for the first few of these types, and statements on those that have none."""
    plans, gaps = [], []
    most_failures = _MOST_FAILURES if len(names) == 1 else 0
    for name in names[:_MOST_TYPES]:
        try:
            plans += [plan(system, target, type=name, failures=failures) for failures in range(most_failures + 1)]
        except (InputError, TooLargeError) as error:
            gaps.append(say.no_plan_for_type(type=name, error=str(error)))
    if rest := names[_MOST_TYPES:]:
        gaps.append(say.types_not_planned_for(types=rest))
    return plans, gaps


def _advice(plans: Sequence[TestPlan], limit: Limit, *, all_were_tried: bool, is_missed: bool) -> Iterator[Statement]:
    """The tests without a failure that would show the target, or else that none would."""
    clean = [each for each in plans if not each.failures]
    possible = [each for each in clean if each.size is not None]
    if len(clean) > 1 and not possible:
        lowest = tuple(say.LowestLimit(each.type, each.shown) for each in clean)
        yield say.no_single_type_can_show_target(lowest=lowest, limit=limit, all_were_tried=all_were_tried)
        return
    for each in possible or clean:
        yield each.facts[0]
        if each.error:
            yield say.plan_is_sampled(relative_error=each.error)
    if len(possible) > 1:
        yield say.any_one_test_is_enough()
    if possible and is_missed:
        yield say.test_may_well_be_failed()


def _size_cell(found: TestPlan) -> str:
    if found.size is None:
        return "no test can show it"
    return say.size_text(size_of(found)) if found.size else "none needed"
