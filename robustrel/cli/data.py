"""`robustrel data`."""

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NamedTuple, TypeAlias

import typer
from typer.models import OptionInfo

from robustrel.cli.data_fits import Sample, show_fits
from robustrel.cli.options import Top, numbers, with_options
from robustrel.cli.output import ARGUMENTS, Output, say
from robustrel.core.errors import InputError, ShapeWarning, located, suggestion
from robustrel.core.interval import Interval
from robustrel.io.model.load import Model, load
from robustrel.laws.opinion import Opinion
from robustrel.laws.protocol import law_of
from robustrel.laws.weibull.prior import PriorSet
from robustrel.lifedata.lives import LifeData, life_data
from robustrel.tables.ambiguity import AmbiguityError, Choice, as_flags, file_line, on_the_command_line, remedies_as
from robustrel.tables.life.reading import Selection, TableLives, read_lives
from robustrel.wording.fits import column_holds_types, how_to_read_it_again, prompt_for_a_choice
from robustrel.wording.table_notes import other_modes_are_suspensions

_MOST_TYPES = 50


def _option(panel: str, metavar: str, text: str) -> OptionInfo:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)  # type: ignore[no-any-return]


def _column_option(text: str) -> OptionInfo:
    return _option("Columns, by heading or number", "COLUMN", text)


_Text: TypeAlias = str | None
_Texts: TypeAlias = list[str] | None


@with_options(last=("mode_column", "keep", "skip"))
def command(
    output: Output,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, TSV or xlsx file, or a model with data.")],
    type_names: Annotated[
        _Texts, typer.Option("--type", metavar="NAME", help="Take only this type, or failure mode.")
    ] = None,
    model: Annotated[Path | None, typer.Option(metavar="FILE", help="Hold the data against a type of it.")] = None,
    shape: Annotated[_Text, typer.Option(help="A shape to check, such as 2, or a range such as 1.5,2.5.")] = None,
    level: Annotated[float, typer.Option(help="The confidence level of the intervals.")] = 0.95,
    time: Annotated[_Text, _column_option("The age at failure or suspension.")] = None,
    status: Annotated[_Text, _column_option("Failed or suspended.")] = None,
    count: Annotated[_Text, _column_option("How many units a row stands for.")] = None,
    entry: Annotated[_Text, _column_option("The age at which a unit was first seen.")] = None,
    type_column: Annotated[_Text, _column_option("The component type.")] = None,
    lower: Annotated[_Text, _column_option("The last inspection at which a unit worked.")] = None,
    upper: Annotated[_Text, _column_option("The first inspection at which it had failed.")] = None,
    failures: Annotated[_Text, _column_option("Failure times, or beside a time their number.")] = None,
    suspensions: Annotated[_Text, _column_option("Suspension times, or beside a time their number.")] = None,
    installed: Annotated[_Text, _column_option("The date, or the meter's reading, at installation.")] = None,
    removed: Annotated[_Text, _column_option("The same at removal.")] = None,
    at_risk: Annotated[_Text, _column_option("The number at risk, before the row's failures.")] = None,
    survivors: Annotated[_Text, _column_option("The number left, after the row's failures.")] = None,
    cumulative: Annotated[_Text, _column_option("The running total of failures.")] = None,
    shipped: Annotated[_Text, _column_option("The size of a batch, of which some had failed by the row's age.")] = None,
    asset: Annotated[_Text, _column_option("The asset, if its times run on after each failure.")] = None,
    unit_column: Annotated[_Text, _column_option("The unit of each row's times.")] = None,
    ignore: Annotated[_Texts, _column_option("A column that plays no part.")] = None,
    failed: Annotated[_Texts, _option("Values", "CODE", "A status that means a failure.")] = None,
    censored: Annotated[_Texts, _option("Values", "CODE", "A status that means a suspension.")] = None,
    left: Annotated[_Texts, _option("Values", "CODE", "A status that means a failure before the time.")] = None,
    time_unit: Annotated[_Text, _option("Values", "UNIT", "The unit of the results; days for dates.")] = None,
    unit: Annotated[_Text, _option("Values", "UNIT", "The unit of the file's times, to convert them.")] = None,
    as_of: Annotated[_Text, _option("Values", "DATE", "The end of the records, or a column with each unit's.")] = None,
    date_order: Annotated[_Text, _option("Values", "dmy|mdy|ymd", "The order of day, month and year.")] = None,
    decimal: Annotated[_Text, _option("Values", ".|,", "The decimal mark.")] = None,
    sheet: Annotated[_Text, _option("File", "NAME", "The sheet, by name or number.")] = None,
    encoding: Annotated[_Text, _option("File", "NAME", "Such as cp1252.")] = None,
    separator: Annotated[_Text, _option("File", "CHARACTER", "Such as ';' or tab.")] = None,
    top: Top = None,
    *,
    mode_column: Annotated[_Text, _column_option("The failure mode; each is a suspension for the others.")] = None,
    keep: Annotated[_Texts, _option("Rows", "COLUMN=VALUE", "Take only such rows.")] = None,
    skip: Annotated[_Texts, _option("Rows", "COLUMN=VALUE", "Leave out such rows.")] = None,
) -> None:
    """Read life data, fit a Weibull law, and check the assumed shape."""
    if top is not None and not (model or file.suffix.lower() == ".toml"):
        raise InputError("--top names a gate of a model's fault tree, so it goes with a model")
    options: dict[str, object] = dict(time=time, status=status, count=count, entry=entry, type_column=type_column)  # noqa: C408
    options.update(lower=lower, upper=upper, failures=failures, suspensions=suspensions, ignore=ignore or None)
    options.update(installed=installed, removed=removed, failed=failed or None, censored=censored or None)
    options.update(unit=unit, as_of=as_of, date_order=date_order, decimal=decimal)
    options.update(at_risk=at_risk, survivors=survivors, cumulative=cumulative, shipped=shipped)
    options.update(asset=asset, unit_column=unit_column, left=left or None)
    options.update(mode_column=mode_column, keep=keep or None, skip=skip or None)
    options.update(sheet=sheet, encoding=encoding, separator=separator)
    if file.suffix.lower() == ".toml":
        if model or time_unit or any(value is not None for value in options.values()):
            raise InputError(f"{file} is a model, so it says itself how its data are read; use its data = {{ ... }}")
        loaded = _quietly_loaded(file, top)
        samples, time_unit = _samples_of_model(loaded, type_names or []), loaded.time_unit
    else:
        assumptions = _quietly_loaded(model, top) if model else None
        samples, time_unit = _samples_of_file(file, options, type_names or [], assumptions, time_unit)
    if shape is not None:
        ends = numbers(shape, "--shape").tolist()
        assumed = PriorSet(shape=ends[0] if len(ends) == 1 else ends, mean_life=1, strength=1).shape
        samples = [replace(sample, shape=assumed) for sample in samples]
    show_fits(samples, level, time_unit, output, pooled=file.suffix.lower() != ".toml")


def _quietly_loaded(path: Path, top: str | None) -> Model:
    """The model, without warnings about its shapes: the verdict on those is this command's own result."""
    with warnings.catch_warnings(action="ignore", category=ShapeWarning):
        return load(path, top=top)


def _life_priors(model: Model) -> dict[str, Opinion]:
    laws = {name: law_of(each.prior) for name, each in model.system.types.items()}
    return {name: law.prior for name, law in laws.items() if law.posterior.axes and not law.outline.on_demand}


def _sample(name: str, data: LifeData, prior: Opinion | None) -> Sample:
    """The lives, with the shape that the prior set assumes, if any. A constant rate assumes 1."""
    if prior is None:
        return Sample(name, data)
    law = law_of(prior)
    flat = Interval(1.0, 1.0) if law.test_design.measure == "exposure" else None
    return Sample(name, data, prior, weibull.shape if (weibull := law.stated_as(PriorSet)) else flat)


def _prior(model: Model, name: str) -> Opinion:
    priors = _life_priors(model)
    if found := priors.get(name) or {key.casefold(): prior for key, prior in priors.items()}.get(name.casefold()):
        return found
    if len(priors) == 1 and not name:
        return next(iter(priors.values()))
    if not name:
        problem = "say with --type which type the data belong to"
    elif name in model.system.types:
        problem = f"'{name}' is no type that learns from lives"
    else:
        problem = f"'{name}' is no type"
    raise InputError(f"{model.path}: {problem}" + (suggestion(name, priors) or f"; there are {', '.join(priors)}"))


def _samples_of_model(model: Model, names: Sequence[str]) -> list[Sample]:
    wanted = [_prior(model, name) for name in names]
    samples = [
        _sample(name, data, prior)
        for name, prior in _life_priors(model).items()
        if (data := model.system.types[name].data) and (not wanted or any(prior is each for each in wanted))
    ]
    if not samples:
        raise InputError(f'{model.path}: there are no life data; give the type a line data = "lives.csv"')
    return samples


def _samples_of_file(
    file: Path, options: Mapping[str, object], type_names: list[str], model: Model | None, time_unit: str | None
) -> tuple[list[Sample], str]:
    """The chosen lives; or all of them, followed by those of each type or failure mode."""
    if model and time_unit:
        raise InputError("--time-unit does not go with --model, which has its own; --unit says what the file is in")
    prior = _prior(model, type_names[0] if type_names else "") if model else None

    def take(reading: TableLives) -> _Parts:
        modes = reading.modes.names if reading.modes and len(reading.types) < 2 else ()
        if model or type_names or (len(reading.types) < 2 and not 1 < len(modes) <= _MOST_TYPES):
            return _Parts(reading, {", ".join(type_names): reading.of_types(type_names)})
        if modes:
            return _Parts(
                reading, {"all modes": reading.of_types([])} | {each: reading.of_modes([each]) for each in modes}
            )
        reading.warn_if_status()
        types = reading.types if len(reading.types) <= _MOST_TYPES else ()
        own = {name: reading.subset(reading.kinds == place) for place, name in enumerate(types)}
        return _Parts(reading, {"all types": reading.pooled} | own)

    # With a model, --type may name just the prior, since the file need not have a type column.
    settings = {**options, "type": None if model else type_names or None}
    with located(str(file)), remedies_as(on_the_command_line(ARGUMENTS)):
        reading, parts = _read_with_prompts(file, settings, model.time_unit if model else time_unit, take)
    samples = [Sample(name, life_data(own, logged=not place)) for place, (name, own) in enumerate(parts.items())]
    if "all types" in parts:
        say(column_holds_types(column=reading.type_heading, types=len(reading.types)).text)
    elif "all modes" in parts and reading.modes:
        say(other_modes_are_suspensions(column=reading.modes.heading, modes_without_a_type=()).text)
    else:
        samples = [_sample(each.name, each.data, prior) for each in samples]
    return samples, reading.unit


class _Parts(NamedTuple):
    """A table's lives, and by name the parts of them to fit."""

    reading: TableLives
    parts: dict[str, Selection]


def _read_with_prompts(
    file: Path, options: Mapping[str, object], time_unit: str | None, take: Callable[[TableLives], _Parts]
) -> _Parts:
    """The lives in a file. In a terminal, what would be refused as ambiguous is asked."""
    made: list[Choice] = []
    while True:
        try:
            found = read_lives(file, options, time_unit, take)
            break
        except AmbiguityError as error:
            if not (error.choices and sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
                raise
            if (choice := _prompted_choice(error)) is None or choice in made:
                raise
            made.append(choice)
            options = choice.added_to(options)
    if made:
        flags = tuple(as_flags(choice.settings) for choice in made)
        say(how_to_read_it_again(flags=flags, model_line=file_line("data", file.name, options, {})).text)
    return found


def _prompted_choice(error: AmbiguityError) -> Choice | None:
    """The choice that the user picks, or None if they pick none."""
    say(error.cause)
    numbered = {str(number): choice for number, choice in enumerate(error.choices, 1)}
    for number, choice in numbered.items():
        say(f"  {number}. {f'{choice.case}: ' if choice.case else ''}{as_flags(choice.settings)}")
    dated = error.choices[0].key == "as_of"
    say(prompt_for_a_choice(takes_a_date=dated).text)
    answer = sys.stdin.readline().strip()
    return numbered.get(answer) or (Choice("as_of", answer) if dated and answer else None)
