"""The verdict on a target and, where it is not yet met, the tests that would show it."""

from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.names import listed
from robustrel.report.opening import CHANGES, PLAN, verdict_answer
from robustrel.report.parts import Answer, PageSection
from robustrel.results.table import Cell, Table
from robustrel.system.model.pools import pools_of
from robustrel.system.questions.plan import TestPlan, plan
from robustrel.system.questions.target import Target, judged
from robustrel.system.system import System
from robustrel.wording.numbers import span_text

_MOST_TYPES = 4


def target_section(system: System, target: Target | None) -> PageSection | None:
    """The verdict, with a test plan for each of the first few types that can learn."""
    if target is None:
        return None
    found, facts = judged(system, target)
    answer = verdict_answer(found["verdict"], [" ".join(fact.text for fact in facts)])
    names = list(dict.fromkeys(pool.type for pool in pools_of(system.types) if pool.law().learns))
    if found["verdict"] in ("met", None) or system.has_failed:
        return PageSection("Target", answer=answer)
    plans, notes = [], []
    for name in names[:_MOST_TYPES]:
        try:
            plans += [plan(system, target, type=name, failures=failures) for failures in range(1 if names[1:] else 3)]
        except (InputError, TooLargeError) as error:
            notes.append(f"There is no plan for type {name}: {error}.")
    if rest := names[_MOST_TYPES:]:
        notes.append(f"Not tried: {listed(rest)}. `robustrel plan --type` takes any of them.")
    clean = [each for each in plans if not each.failures]
    possible = [each for each in clean if each.size is not None]
    said = [each.sentence for each in possible or clean]
    if len(clean) > 1 and not possible:
        floors = ", ".join(f"{each.shown:.3g} for {each.type}" for each in clean)
        said = [
            f"No test of one {'of these types' if notes else 'type'} alone can show it: however far the test goes, "
            f"the worst-case failure probability that can be claimed stays at {floors}.",
            "Several types must be tested together, or else the design or the target must change.",
        ][: 1 if notes else 2]
    if len(possible) > 1:
        said.append("Any one of those tests is enough.")
    if possible and found["verdict"] == "not met":
        said.append("A test only shows how good the parts are: on what is known now, it may well not be passed.")
    if not names:
        said.append("No test can show it, since the model takes every failure rate as known.")
    more = [Answer(PLAN, said + notes)]
    if spoilt := [f"with {each.failures} it takes {_size(each)}" for each in plans if each.failures and each.size]:
        more.append(Answer(CHANGES, [f"Failures in the test would lengthen it: {'; '.join(spoilt)}."]))
    if not plans:
        return PageSection("Target", answer=answer, more=more)
    rows: list[list[Cell]] = [[each.type, each.failures, _size(each), each.shown] for each in plans]
    meaning = (
        "Each row is a test of one type alone. The last column is the worst-case failure probability that it would show"
    )
    meaning += f" at {100 * target.confidence:g}% confidence." if target.confidence else "."
    table = Table("The least further testing", ["type", "failures allowed", "test", "shown"], rows, [meaning, *notes])
    return PageSection("Test plan", tables=[table], answer=answer, more=more)


def _size(found: TestPlan) -> str:
    unit = found.time_unit or "time units"
    if not found.size:
        return "no test can show it" if found.size is None else "none needed"
    if found.measure == "exposure":
        return f"{span_text(found.size, unit, 6)} in all"
    count = f"{found.size:,.0f} {found.measure.removesuffix('s' * (found.size == 1))}"
    return f"{count} run for {span_text(found.length, unit, 6)} each" if found.length else count
