"""Arguments and options that several commands share, and their parsing."""

import functools
import math
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
import typer

from robustrel.cli.output import Output, say
from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, TooLargeError, located
from robustrel.io.model.load import Model, loaded, unused
from robustrel.io.model.system import TreeChoices
from robustrel.maintenance.choices import Criterion, Rule
from robustrel.system.questions import target
from robustrel.system.system import System, changed
from robustrel.tables.quantities import quantity, read_value

MOST_POINTS = 100_000

ModelPath: TypeAlias = Annotated[Path, typer.Argument(metavar="MODEL", help="A model file.", show_default=False)]
Json: TypeAlias = Annotated[bool, typer.Option("--json", help="Print JSON for programs.")]
Csv: TypeAlias = Annotated[bool, typer.Option("--csv", help="Print CSV for programs.")]
Details: TypeAlias = Annotated[bool, typer.Option("--details", help="Print every table, row and reason.")]
Plot: TypeAlias = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it in a .png, .svg or .pdf file.")]
Times: TypeAlias = Annotated[
    str | None, typer.Option(help="Times since start-up, such as 9,10,12 or 8:20:0.5 or '24 h'.")
]
Over: TypeAlias = Annotated[
    str | None,
    typer.Option(metavar="T", help="The period of a mean, such as 8760 or '20 years'; by default, the target's."),
]
Top: TypeAlias = Annotated[str | None, typer.Option(metavar="GATE", help="The gate of a fault tree to analyse.")]
Step: TypeAlias = Annotated[str, typer.Option(metavar="T", help="The time between planned evaluations.")]

STATE = ("now", "failed", "replaced")
TREE = ("top", "deviates", "widen")
_SPANS = {"step", "inspect_every", "resolution", "horizon"}  # options that are lengths of time, and may have a unit
_OUTPUT = ("json", "csv", "plot", "details")
_MoreFiles: TypeAlias = Annotated[
    list[Path] | None, typer.Argument(metavar="[FILE]...", help="More files of one Open-PSA model.", show_default=False)
]


def _option(name: str, of: object, text: str, default: object = None, metavar: str | None = None) -> Parameter:
    option = typer.Option(help=text, metavar=metavar)
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[of, option])


_events_option = functools.partial(_option, of=list[str] | None, metavar="NAME=TIME")
_SHARED = (
    _option("step", str | None, "The time until you can next decide, such as 0.25 or '3 months'.", metavar="T"),
    _option("rule", Rule, "Minimise the upper cost rate, the lower, or the worst regret.", "minimax"),
    _option(
        "criterion",
        Criterion | None,
        "This cycle's expected cost rate, its expected cost over its expected length, or all future costs. "
        "By default the model file's, or else one-cycle.",
    ),
    _option("inspect_every", str | None, "In the long run, inspect only at this interval, or 'best'.", metavar="D"),
    _option("max_risk", float | None, "Cap the upper probability of failing before the replacement.", metavar="P"),
    _option("resolution", str | None, "Allow only delays that are multiples of this.", metavar="T"),
    _option("horizon", str | None, "The age at which a cycle ends if nothing else ends it.", metavar="T"),
    _option("jobs", int, "The number of processes; -1 takes all cores.", 1),
    _option("scheduler", str | None, "Run on this Dask scheduler.", metavar="ADDRESS"),
    _option("now", str | None, "The time since start-up, instead of the file's.", metavar="T"),
    _events_option("failed", text="Failures such as C2=6,C3=7, instead of the file's; 'none' for none."),
    _events_option("replaced", text="Replacements such as P2=4.5, instead of the file's."),
    Parameter("top", Parameter.KEYWORD_ONLY, default=None, annotation=Top),
    _option("deviates", Literal["means", "priors"] | None, "What a fault tree's random deviates stand for."),
    _option("widen", float | None, "Make each deviate a set of priors that reaches this factor.", metavar="FACTOR"),
    Parameter("json", Parameter.KEYWORD_ONLY, default=False, annotation=Json),
    Parameter("csv", Parameter.KEYWORD_ONLY, default=False, annotation=Csv),
    Parameter("plot", Parameter.KEYWORD_ONLY, default=None, annotation=Plot),
    Parameter("details", Parameter.KEYWORD_ONLY, default=False, annotation=Details),
)


@dataclass(frozen=True)
class ModelSource:
    """A model file, and the options that each take the place of that key of its `[state]`."""

    path: Path
    now: str | None = None
    failed: list[str] | None = None
    replaced: list[str] | None = None
    more: tuple[Path, ...] = ()
    tree: TreeChoices = field(default_factory=TreeChoices)

    @property
    def changes_state(self) -> bool:
        """Whether any of the options is given."""
        return bool(self.now is not None or self.failed or self.replaced)

    @property
    def sections(self) -> tuple[str, ...]:
        """The names of the sections that the model has."""
        return self._model.sections

    def time(self, text: str, option: str) -> float:
        """A time typed after `option`, in the model's unit."""
        return time_of(text, option, self._unit(text))

    def times(self, text: str | None, option: str) -> Floats | None:
        """A list of times typed after `option`, in the model's unit; None if none is given."""
        return None if text is None else times_of(text, option, self._unit(text))

    def _unit(self, text: str) -> str:
        """The model's time unit, if `text` names a unit. The file is not read for plain numbers."""
        # Any letter but the e of an exponent.
        return self._file.time_unit if re.search(r"[^\W\deE]", text) else ""

    def load(self, *sections: str) -> Model:
        """The model, with the changed state. A note names what could change the answer of these `sections`, or by
        default of the system, and is not used."""
        if self.changes_state and sections == ("shocks",):
            raise InputError("--now, --failed and --replaced change [state], which a shock model does not use")
        for note in unused(self._model, sections or ("structure",)):
            say(f"note: {note}")
        model = self._model
        if self.changes_state and "risk" in sections and "risk" in model.sections:
            if not model.risk.system:
                raise InputError("the options that change [state] need components from [types]")
            with located(f"{self.path}: risk"):
                return replace(model, _risk=replace(model.risk, system=self.restated(model.risk.system)))
        return model

    def restated(self, system: System, beside: Collection[str] = ()) -> System:
        """The system with the command line's changes, less those to components that are only `beside` it."""
        failures = self._events(self.failed, "--failed") if self.failed else system.state.failed
        replacements = self._events(self.replaced, "--replaced") if self.replaced else system.state.replaced
        outside = set(beside).difference(system.structure.components)
        kept_failures = {name: times for name, times in failures.items() if name not in outside}
        kept_replacements = {name: times for name, times in replacements.items() if name not in outside}
        now = system.now if self.now is None else self.time(self.now, "--now")
        with located(f"{self.path}: state, with the command line's changes"):
            found = None if self.failed else system.state.found_failed
            return system.as_new().observe(now, kept_failures, replaced=kept_replacements, found_failed=found)

    def _events(self, texts: list[str], option: str) -> dict[str, list[float]]:
        events: dict[str, list[float]] = {}
        for name, time in pairs(texts, option, self.time):
            events.setdefault(name, []).append(time)
        return events

    def verdict(self) -> target.Verdict | None:
        """The verdict on the model's target, if it has one."""
        return target.judged(self._model.system, self._model.target) if self._model.target else None

    @functools.cached_property
    def _file(self) -> Model:
        """The model as its files state it."""
        return loaded([self.path, *self.more], self.tree)

    @functools.cached_property
    def _model(self) -> Model:
        """The model with the command line's changes to its state."""
        model = self._file
        if not (self.changes_state and "structure" in model.sections):
            return model
        barriers = model.risk.system if "risk" in model.sections else None
        system = self.restated(model.system, barriers.structure.components if barriers else ())
        study = model.monitoring if "monitoring" in model.sections else None
        if study:
            study = type(study)(changed(study.system, state=system.state), study.records, warning=study.warning)
        return replace(model, _system=system, _monitoring=study)

    @contextmanager
    def opened(self) -> Iterator[tuple[System, Model]]:
        """The system and its model; errors raised inside name the file."""
        model = self.load()
        system = model.system
        with located(str(self.path)):
            yield system, model


def with_options(
    *shared: str, judged: bool = False, last: Collection[str] = ()
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these shared options after its own, but before its keyword-only ones.

    They reach it by name, except that MODEL and the options of `STATE` and `TREE` become its `source: ModelSource`, and
    --json, --csv, --plot and --details its `output: Output`. If the answer is `judged`, a target's verdict follows it.
    The command's own options that are named in `last` go to the end, with --details, so that
    no released argument moves.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        declared = dict(signature(command).parameters)
        has_source = declared.pop("source", None) is not None
        has_output = "output" in declared and declared["output"].annotation is Output
        if has_output:
            del declared["output"]

        def run(**given: Any) -> None:
            if has_output:
                given["output"] = Output(*map(given.pop, _OUTPUT))
            if has_source:
                path = given.pop("model")
                now, failed, replaced = (given.pop(name, None) for name in STATE)
                more = tuple(given.pop("more", None) or ())
                tree = TreeChoices(*(given.pop(name, None) for name in TREE))
                given["source"] = ModelSource(path, now, failed, replaced, more, tree)
            if judged:
                given["output"] = replace(given["output"], verdict=given["source"].verdict)
            for name in sorted(_SPANS.intersection(shared)):
                if given.get(name) is not None and (name, given[name]) != ("inspect_every", "best"):
                    given[name] = given["source"].time(given[name], f"--{name.replace('_', '-')}")
            command(**given)

        listed = _parameters_for_typer(declared.values(), shared, has_source=has_source, has_output=has_output)
        listed.sort(key=lambda parameter: (parameter.name == "details", parameter.name in last))
        run.__doc__, run.__annotations__ = command.__doc__, {p.name: p.annotation for p in listed}
        run.__signature__ = Signature(listed)  # type: ignore[attr-defined]
        return run

    return decorate


def _parameters_for_typer(
    declared: Collection[Parameter], shared: Collection[str], *, has_source: bool, has_output: bool
) -> list[Parameter]:
    """The parameters that a command has `declared` and its `shared` options, in the order of its help."""
    listed = [Parameter("model", Parameter.KEYWORD_ONLY, annotation=ModelPath)] if has_source else []
    listed += [p.replace(kind=p.KEYWORD_ONLY) for p in declared if p.kind is p.POSITIONAL_OR_KEYWORD]
    listed += [p for p in _SHARED if p.name in shared or (has_source and p.name in TREE)]
    listed += [p for p in declared if p.kind is p.KEYWORD_ONLY]
    if has_output:
        listed += [p for p in _SHARED if p.name in _OUTPUT]
    if has_source and "now" in shared:
        listed.append(Parameter("more", Parameter.KEYWORD_ONLY, default=None, annotation=_MoreFiles))
    return listed


def number(text: str, option: str) -> float:
    """A finite number typed after `option`."""
    try:
        value = float(text)
    except ValueError:
        raise InputError(f"{option}: '{text}' is not a number") from None
    return checks.finite(value, option)


def time_of(text: str, option: str, time_unit: str) -> float:
    """A time typed after `option`: a plain number, or one with a unit such as "3 months"."""
    with suppress(ValueError):
        return float(text)
    if (value := read_value(time_unit, option, ("time",), text)) is None:
        raise InputError(f"{option}: '{text}' is not a number, nor a time such as '3 months'")
    return value


def times_of(text: str, option: str, time_unit: str) -> Floats:
    """A list of `numbers` in which all, or none, have a unit: `24 h,1 year` or `0:2 years:3 months`."""
    # Split at commas, and at spaces that no letter follows: those stand between a number and its unit.
    items = [item for item in re.split(r",\s*|\s+(?![^\W\d]|\s)", text.strip()) if item]
    parts = [part for item in items for part in item.split(":")]
    if not any(map(quantity, parts)):
        return numbers(text, option)
    # In "1,2,5 years" and "8,766 h" the bare numbers are not meant in the model's unit.
    if bare := [part for part in parts if not quantity(part) and number(part, option)]:
        raise InputError(
            f"{option}: '{bare[0]}' has no unit, but others do; give each its own and no thousands separator, "
            "as in '1 year,20000 h'"
        )
    return _listed(items, option, lambda part: checks.finite(time_of(part, option, time_unit), option))


def numbers(text: str, option: str) -> Floats:
    """A list such as `9,10,12`, in which `0:10:0.5` stands for 0, 0.5, ... 10."""
    return _listed(text.replace(",", " ").split(), option, lambda part: number(part, option))


def _listed(items: list[str], option: str, read: Callable[[str], float]) -> Floats:
    """The values of `items`, each a single value or a range `start:stop:step`, whose parts `read` converts."""
    values: list[float] = []
    for item in items:
        parts = [read(part) for part in item.split(":")]
        if len(parts) == 1:
            values += parts
            continue
        if len(parts) != 3 or parts[2] <= 0 or parts[1] < parts[0]:
            raise InputError(f"{option}: write a range as start:stop:step, such as 0:10:0.5, not '{item}'")
        start, stop, step = parts
        if len(values) + (stop - start) / step > MOST_POINTS:
            raise TooLargeError(f"{option}: '{item}' gives over {MOST_POINTS} values; take a larger step")
        # A rounding error must neither lose the stop nor show in the values.
        count = math.floor((stop - start) / step + 1e-9) + 1
        values += [float(f"{start + i * step:.14g}") for i in range(count)]
    if not values:
        raise InputError(f"{option} is empty; give numbers such as 1,2,5")
    return np.array(values)


def names(text: str, known: Collection[str]) -> list[str]:
    """A list such as `C1,P*`. A known name stays whole even if it holds a comma."""
    return [text] if text in known else [name.strip() for name in text.split(",") if name.strip()]


def pairs(texts: list[str] | None, option: str, read: Callable[[str, str], float] = number) -> list[tuple[str, float]]:
    """Pairs such as `A=1,B=2`, or none for `none`."""
    parsed = []
    for text in texts or []:
        if text.strip().lower() in ("", "none"):
            continue
        pending = ""
        for piece in text.split(","):
            # A comma before the "=" belongs to the name.
            name, equals, value = (pending + piece).rpartition("=")
            pending = "" if equals else f"{value},"
            if equals:
                parsed.append((name.strip(), read(value, option)))
        if pending:
            raise InputError(f"{option}: write a name, '=' and a number, such as C2=6, not '{pending[:-1]}'")
    return parsed
