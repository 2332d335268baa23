"""Puts a report together and writes it."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, located
from robustrel.core.names import shown
from robustrel.core.printable import printable
from robustrel.io.model.load import Model, doubts_on_tables, tree_of
from robustrel.io.output import write_atomically
from robustrel.maintenance.advice.decision import decide
from robustrel.maintenance.choices import Criterion, Inspections, Rule
from robustrel.maintenance.costs import Costs, required
from robustrel.maintenance.fleet.fleet import FleetLog, fleet, new_asset
from robustrel.report import system_sections as about
from robustrel.report.assumed import assumed_section
from robustrel.report.availability_section import availability_sections
from robustrel.report.decision_section import decision_section
from robustrel.report.fleet_section import fleet_section
from robustrel.report.method_sections import method_sections
from robustrel.report.opening import Answer, opening
from robustrel.report.parts import PageSection, is_wide
from robustrel.report.provenance import provenance_section
from robustrel.report.structure_section import structure_section
from robustrel.report.target_sections import target_section
from robustrel.results.result import tables_for_people
from robustrel.results.table import Table
from robustrel.system.evaluation.reliability import ReliabilityBand, method_of
from robustrel.system.model.types import initiating_events
from robustrel.system.questions.availability import usual_period
from robustrel.system.questions.target import Target, is_on_the_mean, times_up_to
from robustrel.system.system import System
from robustrel.wording import report as say
from robustrel.wording.table_warnings import table_may_be_misread


class FleetChoices(NamedTuple):
    """A fleet's log, the options that go with one, and the `files` and options from which it was read."""

    log: FleetLog
    budget: float | None = None
    cover: float | None = None
    jobs: int = 1
    scheduler: str | None = None
    files: Sequence[Path] = ()
    reading: Mapping[str, object] | None = None


class Choices(NamedTuple):
    """The options of a report."""

    times: ArrayLike | None = None
    step: float | None = None
    rule: Rule = "minimax"
    criterion: Criterion | None = None
    max_risk: float | None = None
    inspect_every: Inspections = None
    fleet: FleetChoices | None = None

    @property
    def terms(self) -> dict[str, Any]:
        """The options of the decision."""
        return {name: value for name, value in self._asdict().items() if name not in ("times", "fleet")}

    @property
    def is_about_deciding(self) -> bool:
        """Whether any of those differs from its default."""
        return self.terms not in [Choices(criterion=criterion).terms for criterion in (None, "one-cycle")]


@dataclass(frozen=True)
class Report:
    """The page's opening answers, its main table, and its HTML."""

    answers: list[Answer]
    main_table: Table
    html: str


def write_report(
    model: Model | System,
    path: str | os.PathLike[str],
    *,
    times: ArrayLike | None = None,
    step: float | None = None,
    rule: Rule = "minimax",
    criterion: Criterion | None = None,
    max_risk: float | None = None,
    inspect_every: Inspections = None,
    costs: Costs | None = None,
    target: Target | None = None,
    name: str | None = None,
    log: FleetLog | None = None,
    budget: float | None = None,
    cover: float | None = None,
) -> None:
    """Write one HTML page that needs no network.

    If anything fails, a file that is already at `path` stays as it was.

    Parameters
    ----------
    model : Model or System
        What `load` returned, or a system built in code.
    path : str or path-like
        Where to write; it must end in `.html`.
    times : array_like, optional
        Times since start-up, none before now. By default, a range that suits the system.
    step : float, optional
        The time until the next evaluation. The action is "replace" if the best delay is shorter.
    rule : {"minimax", "minimin", "regret"}
        Minimise the upper cost rate, the lower, or the worst excess over each prior's own optimum.
    criterion : {"one-cycle", "renewal", "long-run"}, optional
        The expected value of this cycle's cost over its length, its expected cost over its expected length, or the cost
        of all future cycles, which looks only ahead. By default that of the costs, which is one-cycle unless stated.
    max_risk : float, optional
        A cap on the upper probability of failing before the replacement.
    inspect_every : float or "best", optional
        For the long-run criterion: failed components are seen, and replacements made, only at multiples of this age.
    costs : Costs, optional
        For advice on replacing. This and the next two take the place of a model's own.
    target : Target, optional
        For a verdict and, if it is not met, a test plan.
    name : str, optional
        The page's title.
    log : FleetLog, optional
        Report on this fleet of such systems, as `fleet` ranks it. The system's own history is then not used.
    budget, cover : float, optional
        As for `fleet`.

    Examples
    --------
    >>> import robustrel as rr, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_report(rr.load(rr.examples.folder() / "risk.toml"), f"{folder}/report.html")
    ...     Path(folder, "report.html").read_text("utf-8")[:15]
    '<!DOCTYPE html>'
    >>> seal = rr.ComponentType(["A"], rr.PriorSet(shape=2, mean_life=(8, 10), strength=(1, 5)))
    >>> system = rr.System(rr.Structure.from_blocks("A"), {"seal": seal})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_report(system, f"{folder}/report.html", target=rr.Target(0.1, time=1))
    ...     "Yes. The target" in Path(folder, "report.html").read_text("utf-8")
    True
    """
    file = destination(path)
    if log is None and (budget is not None or cover is not None):
        raise InputError("budget and cover are for a fleet; give its log, from read_fleet_log")
    for key, value, kind in (
        ("costs", costs, Costs),
        ("target", target, Target),
        ("log", log, FleetLog),
        ("name", name, str),
    ):
        if value is not None:
            checks.instance(value, kind, key)
    if isinstance(model, System):
        model = Model(name="System", path=Path(), time_unit=model.time_unit, _system=model)
    elif not isinstance(model, Model):
        raise InputError(f"expected a System, or a Model from load, not {shown(model)}")
    if (costs or target) and "structure" not in model.sections:
        raise InputError("costs and target apply only to a model with a [structure]")
    model = replace(model, name=name or model.name, costs=costs or model.costs, target=target or model.target)
    assets = None if log is None else FleetChoices(log, budget, cover)
    choices = Choices(times, step, rule, criterion, max_risk, inspect_every, assets)
    stated = {key: repr(value) for key, value in (("costs", costs), ("target", target)) if value}
    write_atomically(file, compose(model, choices, stated).html.encode())


def destination(path: str | os.PathLike[str]) -> Path:
    """Check where a report is to go, before the work starts."""
    target = Path(path)
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{target}: a report's name must end in .html; for a PDF, print the page from a browser")
    if not target.parent.is_dir():
        raise InputError(f"{target}: cannot be written: its folder does not exist")
    return target


def compose(model: Model, choices: Choices, stated: Mapping[str, str] | None = None) -> Report:
    """Work out every section that applies. What was `stated` beside the model is listed with the inputs."""
    with located(str(model.path)) if model.path.name else nullcontext():
        methods = list(method_sections(model))
        if methods and "structure" not in model.sections:
            if choices.times is not None or choices.is_about_deciding or choices.fleet:
                raise InputError("a log, times and the options of a decision apply only to a model with a [structure]")
            sections, main, options = methods, methods[0].tables[0], dict[str, str]()
        else:
            ranked = []
            if assets := choices.fleet:
                more = {name: getattr(assets, name) for name in ("budget", "cover", "jobs", "scheduler")}
                found = fleet(model.system, model.costs, assets.log, **choices.terms, **more)
                model, ranked = replace(model, _system=new_asset(found)), [fleet_section(found, required(model.costs))]
            if choices.times is None:
                choices = choices._replace(times=_usual_times(model))
            band = model.system.reliability(choices.times)
            sections = ranked + _system_sections(model, band, choices) + methods
            main, options = (
                ranked[0].tables[0] if ranked else tables_for_people(band)[0],
                _options(model, band, choices),
            )
    doubts = dict.fromkeys([*doubts_on_tables(model), *(choices.fleet.log._doubts if choices.fleet else ())])  # noqa: SLF001
    if doubts:
        sections.append(
            PageSection("Doubts about the tables", facts=[table_may_be_misread(warning=each) for each in doubts])
        )
    sections.append(
        provenance_section(model, {**(stated or {}), **options}, choices.fleet.files if choices.fleet else ())
    )
    answers = opening(sections, say.QUESTIONS_ON_A_FLEET if choices.fleet else say.QUESTIONS)
    return Report(answers, main, _html(model.name, answers, sections))


def _usual_times(model: Model) -> Floats | None:
    """Up to the target's time or, with repair, over the period of the availability: a first outage can be ages away."""
    system = model.system
    if (times := times_up_to(system, model.target)) is None and not system.now and (period := _period(model)):
        return np.linspace(0, period, 11)[1:]
    return times


def _period(model: Model, last_time: float | None = None) -> float | None:
    """The target's period or else, for a system with repair or a target on a mean, the last time or a usual period."""
    system, target = model.system, model.target
    if target and target.over:
        return target.over
    usual = usual_period(system)
    return last_time or usual if usual or (target and is_on_the_mean(system, target)) else None


def _system_sections(model: Model, band: ReliabilityBand, choices: Choices) -> list[PageSection]:
    system, asked = model.system, choices.times is not None
    is_on_mean = model.target and is_on_the_mean(system, model.target)
    period = _period(model, float(band.times.max()) if asked else None)
    # Importance is for the mean where that is the question, or where the chance of an outage is only enclosed.
    ranked_over = period if is_on_mean or initiating_events(system.types) or method_of(band) == "bound" else None
    sections = [
        assumed_section(system, band, asked=asked),
        structure_section(system),
        target_section(system, None if is_on_mean else model.target),
        None if choices.fleet else _decision_section(model, band, choices),
        *availability_sections(system, model.target, period),
        about.reliability_section(system, band, band.times if asked else None),
        about.types_section(system),
        about.testing_section(system, band, model.target, over=ranked_over, has_tree=bool(tree_of(model)[0])),
    ]
    return [section for section in sections if section]


def _decision_section(model: Model, band: ReliabilityBand, choices: Choices) -> PageSection | None:
    if not choices.is_about_deciding:
        if not model.costs:
            return None
        if band.is_momentary:
            return PageSection("Decision", facts=[say.no_decision_is_given(why="no_life")])
        if method_of(band) == "bound":
            return PageSection("Decision", facts=[say.no_decision_is_given(why="inexact_repair")])
    decision = decide(model.system, model.costs, **choices.terms)
    return decision_section(model.system, required(model.costs), decision)


def _options(model: Model, band: ReliabilityBand, choices: Choices) -> dict[str, str]:
    """The state as used, since the command line can change the file's, and the choices that mattered."""
    system = model.system
    found = {"now": f"{system.now:.15g}"} if system.now else {}
    for key, events in (("failed", system.state.failed), ("replaced", system.state.replaced)):
        if events:
            found[key] = ", ".join(f"{name} at {time:.15g}" for name, times in events.items() for time in times)
    if between := system.state.found_failed:
        found["last seen working"] = ", ".join(
            f"{name} at {last:.15g}" for name in between for last, _ in between[name]
        )
    if choices.times is not None:
        found["times"] = ", ".join(f"{time:.15g}" for time in band.times)
    terms = choices._replace(criterion=choices.criterion or model.costs.criterion).terms if model.costs else {}
    if assets := choices.fleet:
        terms |= {"budget": assets.budget, "cover": assets.cover, **(assets.reading or {})}
    return found | {name: str(value) for name, value in terms.items() if value is not None}


def _html(title: str, answers: list[Answer], sections: list[PageSection]) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("robustrel.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filled = [each for each in sections if each.introduction or each.own_facts or each.charts or each.tables]
    page = environment.get_template("page.html").render(
        title=title,
        answers=answers,
        sections=filled,
        is_wide=is_wide,
        on_ranges=say.ranges_cover_the_inputs().text,
        on_details=say.details_follow().text,
    )
    return printable(page, keep="\n\t")
