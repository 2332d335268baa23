"""Puts a report together and writes it."""

import os
from dataclasses import dataclass
from pathlib import Path

from numpy.typing import ArrayLike

from robustrel.core.errors import InputError, located
from robustrel.core.table import Table, table_of
from robustrel.io.model import Model
from robustrel.io.output import write_atomically
from robustrel.maintenance.decision import decide
from robustrel.maintenance.planner import Rule
from robustrel.maintenance.pricing import Criterion
from robustrel.report import system_sections as about
from robustrel.report.method_sections import method_sections
from robustrel.report.parts import Answer, Section
from robustrel.report.provenance import input_files, provenance_section
from robustrel.system.system import System


@dataclass(frozen=True)
class Report:
    """The page's opening answers, its main table, and its HTML."""

    answers: list[Answer]
    main_table: Table
    html: str


def write_report(
    model: Model,
    path: str | os.PathLike[str],
    *,
    times: ArrayLike | None = None,
    step: float | None = None,
    rule: Rule = "minimax",
    criterion: Criterion = "one-cycle",
    max_risk: float | None = None,
) -> None:
    """Write one HTML page that needs no network. The options are those of `reliability` and `decide`.

    If anything fails, a file that is already at `path` stays as it was.

    >>> import robustrel as rr, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_report(rr.load(rr.examples.folder() / "risk.toml"), f"{folder}/report.html")
    ...     Path(folder, "report.html").read_text("utf-8")[:15]
    '<!DOCTYPE html>'
    """
    written_report(model, Path(path), times, step, rule, criterion, max_risk)


def written_report(
    model: Model,
    path: Path,
    times: ArrayLike | None,
    step: float | None,
    rule: Rule,
    criterion: Criterion,
    max_risk: float | None,
) -> Report:
    """Write the report, and return it."""
    if path.exists() and any(path.samefile(source) for source in input_files(model)):
        raise InputError(f"{path} is one of the model's own files; write the report elsewhere")
    if not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written: its folder does not exist")
    options: dict[str, str] = {}
    sections: list[Section | None] = []
    with located(str(model.path)):
        methods = list(method_sections(model))
        main = methods[0].tables[0] if methods else None
        if not methods or model._system is not None:
            system = model.system
            band = system.reliability(times)
            main, options = table_of(band), _history(system)
            chosen = None if times is None else band.times
            if chosen is not None:
                options["times"] = ", ".join(f"{time:.15g}" for time in chosen)
            sections = [
                about.structure_section(system),
                about.reliability_section(system, band, chosen),
                about.types_section(system),
            ]
            if model.costs or step is not None or max_risk is not None:
                decision = decide(system, model.costs, step=step, rule=rule, criterion=criterion, max_risk=max_risk)
                assert model.costs
                sections.append(about.decision_section(system, model.costs, decision))
                terms = {"step": step, "rule": rule, "criterion": criterion, "max_risk": max_risk}
                options |= {name: str(value) for name, value in terms.items() if value is not None}
            sections.append(about.testing_section(system, band))
    assert main is not None
    shown = [section for section in [*sections, *methods, provenance_section(model, options)] if section]
    # What to do comes straight after how reliable it is, although its section needs the types before it.
    answers = [section.answer for section in shown if section.answer]
    answers[1:] = sorted(answers[1:], key=lambda answer: answer.question != about.WHAT_TO_DO)
    report = Report(answers, main, _html(model.name, answers, shown))
    write_atomically(path, report.html.encode())
    return report


def _history(system: System) -> dict[str, str]:
    """The state as used, since the command line can change the file's."""
    found = {"now": f"{system.now:.15g}"} if system.now else {}
    for key, events in (("failed", system.state.failed), ("replaced", system.state.replaced)):
        if events:
            found[key] = ", ".join(f"{name} at {time:.15g}" for name, times in events.items() for time in times)
    return found


def _html(title: str, answers: list[Answer], sections: list[Section]) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("robustrel.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filled = [each for each in sections if each.paragraphs or each.charts or each.tables]
    return environment.get_template("page.html").render(title=title, answers=answers, sections=filled)
