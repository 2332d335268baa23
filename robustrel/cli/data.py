"""`robustrel data`."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer
from typer.models import OptionInfo

from robustrel.cli.options import Csv, Json, Plot, numbers
from robustrel.cli.output import Output, say
from robustrel.core.errors import InputError, ShapeWarning, located, suggestion
from robustrel.core.interval import Interval
from robustrel.core.table import Cell, Table, table_of
from robustrel.io.life_table import data_line, read_file
from robustrel.io.model import Model, load
from robustrel.lifetime.data import LifeData
from robustrel.lifetime.fit import WeibullFit, fit_weibull
from robustrel.lifetime.prior import PriorSet, ShapePrior
from robustrel.lifetime.reading.layout import Layout
from robustrel.lifetime.shape_check import ALPHA, NEAR, rejection, shape_p_value
from robustrel.plot import style
from robustrel.plot.life import life_data
from robustrel.tables.ambiguity import Choice, remedies_as

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TYPES = 50
_MOST_PANELS = 12


def _option(panel: str, metavar: str, text: str) -> OptionInfo:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)  # type: ignore[no-any-return]


def _column(text: str) -> OptionInfo:
    return _option("Columns, by heading or number", "COLUMN", text)


_Text: TypeAlias = str | None
_Texts: TypeAlias = list[str] | None


@dataclass(frozen=True)
class _Sample:
    """Lives with what is assumed of them."""

    name: str
    data: LifeData
    prior: PriorSet | None = None
    shape: Interval | ShapePrior | None = None


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, TSV or xlsx file, or a model with data.")],
    kind: Annotated[_Texts, typer.Option("--type", metavar="NAME", help="Take only this type.")] = None,
    model: Annotated[Path | None, typer.Option(metavar="FILE", help="Hold the data against a type of it.")] = None,
    shape: Annotated[_Text, typer.Option(help="A shape to check, such as 2, or a range such as 1.5,2.5.")] = None,
    level: Annotated[float, typer.Option(help="The confidence level of the intervals.")] = 0.95,
    time: Annotated[_Text, _column("The age at failure or suspension.")] = None,
    status: Annotated[_Text, _column("Failed or suspended.")] = None,
    count: Annotated[_Text, _column("How many units a row stands for.")] = None,
    entry: Annotated[_Text, _column("The age at which a unit was first seen.")] = None,
    type_column: Annotated[_Text, _column("The component type.")] = None,
    lower: Annotated[_Text, _column("The last inspection at which a unit worked.")] = None,
    upper: Annotated[_Text, _column("The first inspection at which it had failed.")] = None,
    failures: Annotated[_Text, _column("Failure times, or beside a time their number.")] = None,
    suspensions: Annotated[_Text, _column("Suspension times, or beside a time their number.")] = None,
    installed: Annotated[_Text, _column("The date of installation.")] = None,
    removed: Annotated[_Text, _column("The date of removal.")] = None,
    ignore: Annotated[_Texts, _column("A column that plays no part.")] = None,
    failed: Annotated[_Texts, _option("Values", "CODE", "A status that means a failure.")] = None,
    censored: Annotated[_Texts, _option("Values", "CODE", "A status that means a suspension.")] = None,
    time_unit: Annotated[_Text, _option("Values", "UNIT", "The unit of the results; days for dates.")] = None,
    unit: Annotated[_Text, _option("Values", "UNIT", "The unit of the file's times, to convert them.")] = None,
    as_of: Annotated[_Text, _option("Values", "DATE", "The end of the records, for units in service.")] = None,
    date_order: Annotated[_Text, _option("Values", "dmy|mdy|ymd", "The order of day, month and year.")] = None,
    decimal: Annotated[_Text, _option("Values", ".|,", "The decimal mark.")] = None,
    sheet: Annotated[_Text, _option("File", "NAME", "The sheet, by name or number.")] = None,
    encoding: Annotated[_Text, _option("File", "NAME", "Such as cp1252.")] = None,
    separator: Annotated[_Text, _option("File", "CHARACTER", "Such as ';' or tab.")] = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
) -> None:
    """Read life data, fit a Weibull law, and check the assumed shape."""
    output = Output(json, csv, plot)
    options: dict[str, object] = dict(time=time, status=status, count=count, entry=entry, type_column=type_column)  # noqa: C408
    options.update(lower=lower, upper=upper, failures=failures, suspensions=suspensions, ignore=ignore or None)
    options.update(installed=installed, removed=removed, failed=failed or None, censored=censored or None)
    options.update(unit=unit, as_of=as_of, date_order=date_order, decimal=decimal)
    options.update(sheet=sheet, encoding=encoding, separator=separator)
    if file.suffix.lower() == ".toml":
        if model or time_unit or any(value is not None for value in options.values()):
            raise InputError(f"{file} is a model, so it says itself how its data are read; use its data = {{ ... }}")
        loaded = _quietly_loaded(file)
        samples, time_unit = _of_model(loaded, kind or []), loaded.time_unit
    else:
        assumptions = _quietly_loaded(model) if model else None
        samples, time_unit = _of_file(file, options, kind or [], assumptions, time_unit)
    if shape is not None:
        ends = numbers(shape, "--shape").tolist()
        assumed = PriorSet(shape=ends[0] if len(ends) == 1 else ends, mean_life=1, strength=1).shape
        samples = [replace(sample, shape=assumed) for sample in samples]
    _report(samples, level, time_unit, output, pooled=file.suffix.lower() != ".toml")


def _quietly_loaded(path: Path) -> Model:
    """The verdict on each shape is this command's own result."""
    with warnings.catch_warnings(action="ignore", category=ShapeWarning):
        return load(path)


def _prior(model: Model, name: str) -> PriorSet:
    priors = {key: kind.prior for key, kind in model.system.types.items() if isinstance(kind.prior, PriorSet)}
    if found := priors.get(name) or {key.casefold(): prior for key, prior in priors.items()}.get(name.casefold()):
        return found
    if len(priors) == 1 and not name:
        return next(iter(priors.values()))
    problem = f"'{name}' is no type" if name else "say with --type which type the data belong to"
    raise InputError(f"{model.path}: {problem}" + (suggestion(name, priors) or f"; there are {', '.join(priors)}"))


def _of_model(model: Model, names: Sequence[str]) -> list[_Sample]:
    wanted = [_prior(model, name) for name in names]
    samples = [
        _Sample(name, kind.data, kind.prior, kind.prior.shape)
        for name, kind in model.system.types.items()
        if kind.data is not None and isinstance(kind.prior, PriorSet)
        if not wanted or any(kind.prior is prior for prior in wanted)
    ]
    if not samples:
        raise InputError(f'{model.path}: there are no life data; give the type a line data = "lives.csv"')
    return samples


def _of_file(
    file: Path, options: Mapping[str, object], kinds: list[str], model: Model | None, time_unit: str | None
) -> tuple[list[_Sample], str]:
    """The chosen lives; or all of them, followed by those of each type."""

    def spell(choice: Choice) -> str:
        return f"{choice.as_flag}, or in a model {data_line(file.name, options, choice)}"

    if model and time_unit:
        raise InputError("--time-unit does not go with --model, which has its own; --unit says what the file is in")
    prior = _prior(model, kinds[0] if kinds else "") if model else None
    # With a model, --type may name just the prior, since the file need not have a type column.
    layout = Layout.of({**options, "type": [] if model else kinds})
    with located(str(file)), remedies_as(spell):
        reading = read_file(file, layout, model.time_unit if model else time_unit)
        if model or kinds or len(reading.types) < 2:
            chosen = reading.of_types(kinds)
            return [_Sample(", ".join(kinds), chosen, prior, prior.shape if prior else None)], reading.unit
    samples = [_Sample("all types", reading.pooled())]
    say(f"The column '{reading.type_heading}' holds {len(reading.types)} types; --type takes one alone.")
    if len(reading.types) <= _MOST_TYPES:
        samples += [_Sample(name, reading.subset(reading.kinds == i)) for i, name in enumerate(reading.types)]
    return samples, reading.unit


def _report(samples: list[_Sample], level: float, unit: str, output: Output, *, pooled: bool) -> None:
    fits = [fit_weibull(sample.data, level=level) for sample in samples]
    verdicts = [_verdict(sample) for sample in samples]
    records = [
        {"type": sample.name or None, **fit.to_dict(), **verdict[0]}
        for sample, fit, verdict in zip(samples, fits, verdicts, strict=True)
    ]
    # A file's first sample holds all its lives, while a model's types have nothing in common but their counts.
    whole, first = (records[0], 1) if pooled else (records[0] if len(fits) == 1 else _totals(fits), 0)
    _draw(samples[first:] or samples, unit, output)
    if len(samples) == 1 and not output.csv:
        table = table_of(fits[0])
        title = table.title + (f" (scale in {unit})" if unit else "")
        table = replace(table, title=title, notes=[*table.notes, *filter(None, [verdicts[0][1]])])
    else:
        table = _overview(samples, fits, [sentence for _, sentence in verdicts], unit)
    source = samples[0].data.source if pooled else None
    output.show_parts(lambda: whole | {"time_unit": unit, "source": source, "types": records[first:]}, [table])
    for record, sentence in verdicts if output.json else ():
        if record["shape_rejected"]:
            say(f"warning: {sentence}")


def _totals(fits: Sequence[WeibullFit]) -> dict[str, object]:
    counts = {key: sum(getattr(fit, key) for fit in fits) for key in ("failures", "censored", "interval_censored")}
    return {**counts, "shape": None, "scale": None}


def _verdict(sample: _Sample) -> tuple[dict[str, object], str]:
    if sample.shape is None:
        return {"shape_p_value": None, "shape_rejected": None}, ""
    p_value, problem = shape_p_value(sample.shape, sample.data), rejection(sample.shape, sample.data)
    if p_value is None:
        sentence = f"There are too few failures to check the shape {sample.shape}."
    elif problem:
        sentence = f"The {problem}."
    else:
        ground = f"p = {p_value:.2g}" if p_value >= ALPHA else f"the best fit is within {NEAR:.0%}"
        sentence = f"The life data allow the shape {sample.shape} ({ground})."
    return {"shape_p_value": p_value, "shape_rejected": None if p_value is None else bool(problem)}, sentence


def _overview(samples: Sequence[_Sample], fits: Sequence[WeibullFit], sentences: Sequence[str], unit: str) -> Table:
    columns = ["failures", "censored", "interval_censored", "shape", "shape_interval", "scale", "scale_interval"]
    rows: list[list[Cell]] = []
    notes = []
    for sample, fit, sentence in zip(samples, fits, sentences, strict=True):
        rows.append([sample.name, *(getattr(fit, column) for column in columns)])
        notes += [f"{sample.name}: " * bool(sample.name) + note for note in (fit.reason, sentence) if note]
    title = f"Weibull fits with {100 * fits[0].level:g}% intervals" + (f" (scale in {unit})" if unit else "")
    return Table(title, ["type", *columns], rows, notes)


def _draw(samples: Sequence[_Sample], unit: str, output: Output) -> None:
    if output.plot and len(samples) > _MOST_PANELS:
        raise InputError(f"--plot draws at most {_MOST_PANELS} types; choose with --type")
    across = min(len(samples), 2)
    down = -(-len(samples) // across)

    def paint(figure: "Figure") -> None:
        for place, sample in enumerate(samples, 1):
            ax = life_data(sample.data, figure.add_subplot(down, across, place), prior=sample.prior, time_unit=unit)
            style.finish(ax, title=sample.name or None)

    output.draw_figure(paint, (style.SIZE[0] * (1 + 0.7 * (across - 1)), style.SIZE[1] * down))
