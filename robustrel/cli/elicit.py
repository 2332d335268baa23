"""`robustrel elicit`."""

import re
import textwrap
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from robustrel import plot as plots
from robustrel.cli.options import Top, number, numbers, time_of, times_of, with_options
from robustrel.cli.output import Output, say
from robustrel.core.errors import InputError, located
from robustrel.core.interval import Range
from robustrel.io.model.load import load
from robustrel.laws.elicit import elicit
from robustrel.laws.observed import Observed
from robustrel.laws.protocol import law_of
from robustrel.laws.weibull.elicit.solve import Elicitation
from robustrel.lifedata.lives import LifeData
from robustrel.results.layout import layout_of
from robustrel.results.result import table_of, tables_for_people
from robustrel.results.statement import paragraph
from robustrel.results.table import Table
from robustrel.system.questions.what_if import single_unit, what_if
from robustrel.system.system import System
from robustrel.wording.opinions import where_the_keys_go
from robustrel.wording.terminal import details_are_hidden

_CURVE_POINTS = 100
_COMMENT_WIDTH = 98


@with_options()
def command(
    output: Output,
    statements: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="STATEMENT...",
            help='Such as "B10 life between 2 and 3 years", "beta(0.9, 300)" or "MTBF 50,000 hours".',
            show_default=False,
        ),
    ] = None,
    shape: Annotated[str | None, typer.Option(help="The Weibull shape, such as 2, or a range such as 1.5,2.5.")] = None,
    strength: Annotated[str | None, typer.Option(help="How many failures the opinion is worth, such as 1,5.")] = None,
    time_unit: Annotated[str, typer.Option(help="The model's unit, if not the statement's.")] = "",
    imagined: Annotated[
        list[str] | None,
        typer.Option(
            "--what-if",
            metavar="LIVES",
            help="Imagined lives: '1,2,5x3+' is failures at 1 and 2 and five survivors at 3. "
            "'3/420' is 3 failures in 420 demands or units of time. 'auto' tries three sets.",
        ),
    ] = None,
    times: Annotated[str | None, typer.Option(help="Times for the what-if bands, such as 1,2,5 or 0:10:1.")] = None,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Try --what-if on a model's type, in place of statements.")
    ] = None,
    type_name: Annotated[str | None, typer.Option("--type", metavar="NAME", help="The model's type.")] = None,
    whole: Annotated[bool, typer.Option("--system", help="Show the model's whole system, not a new unit.")] = False,
    widen: Annotated[
        float | None, typer.Option(metavar="FACTOR", help="Make a published prior a set, this factor either way.")
    ] = None,
    top: Top = None,
) -> None:
    """Turn an expert's statements into a prior set, and try it on imagined data."""
    if model:
        if statements or shape or strength or time_unit or widen is not None:
            raise InputError("--model brings its own prior set; leave out statements and their options")
        system = load(model, top=top).system
        with located(str(model)):
            subject = system.new_unit(type_name) if type_name and not whole else system
            _show_what_if(subject, type_name, imagined or ["auto"], times, output, None)
        return
    if type_name or whole or top:
        raise InputError("--type, --top and --system go with --model")
    result = elicit(
        statements or [],
        shape=_range(shape, "--shape"),
        strength=_range(strength, "--strength"),
        time_unit=time_unit,
        widen=widen,
    )
    if imagined:
        _show_what_if(single_unit(result.prior, None, result.time_unit), None, imagined, times, output, result)
        return
    if times:
        raise InputError("--times goes with --what-if")
    output.draw(lambda ax: plots.elicitation(result, ax))
    if output.json or output.csv:
        output.show(result)
    if not output.json:
        _print_prior(result, output)


def _show_what_if(
    system: System,
    type_name: str | None,
    texts: list[str],
    times: str | None,
    output: Output,
    stated: Elicitation | None,
) -> None:
    if "auto" in texts and len(texts) > 1:
        raise InputError("--what-if auto stands alone; leave it out to give your own lives")
    laws = [law_of(each.prior) for name, each in system.types.items() if type_name in (name, None)]
    per_demand = any(law.outline.on_demand for law in laws)
    lives = None if texts == ["auto"] else dict(_imagined(text, per_demand, system.time_unit) for text in texts)
    chosen = None if times is None else times_of(times, "--times", system.time_unit)
    result = what_if(system, lives, type=type_name, times=chosen)
    curve = np.unique(np.linspace(system.now, result.before.times.max(), _CURVE_POINTS))
    output.draw(lambda ax: plots.what_if(what_if(system, lives, type=type_name, times=curve), ax))
    if stated and not output.json:
        _print_prior(stated, output)
        print(end="" if output.csv else "\n")
    is_printed = not (output.json or output.csv)
    output.show_parts(
        lambda: (stated.to_dict() if stated else {}) | {"what_if": result.to_dict()},
        tables_for_people(result),
        result.facts if is_printed or not stated else [*stated.facts, *result.facts],
        csv=table_of(result),
    )


def _print_prior(result: Elicitation, output: Output) -> None:
    """Print the keys, with all else in comments, so that the whole output can go into a model file."""
    if output.csv:
        say(result.to_toml().rstrip())
        return
    layout = layout_of(result.facts, tables_for_people(result), details=output.details)
    _print_comment(paragraph(layout.answers))
    _print_comment(where_the_keys_go().text)
    print(result.to_toml(), end="")
    for block in layout._replace(answers=()).blocks():
        _print_comment(block)
    if layout.is_abridged:
        _print_comment(details_are_hidden().text)


def _print_comment(block: str | Table) -> None:
    if isinstance(block, Table):
        lines = block.to_text().splitlines()
    else:
        lines = [line for text in block.splitlines() for line in textwrap.wrap(text, _COMMENT_WIDTH)]
    for line in lines:
        print("#", "".join(filter(str.isprintable, line)))


def _range(text: str | None, option: str) -> Range | None:
    """A number, `inf`, or two ends written like `1,5`, `1 to 5`, `1-5`, `1..5` or `[1, 5]`."""
    if text is None:
        return None
    if text.strip().lower() == "inf":
        return np.inf
    ends: list[float] = numbers(re.sub(r"(?<=\d) *(?:to|-|\.\.) *(?=\d)", ",", text.strip("[]() ")), option).tolist()
    return ends[0] if len(ends) == 1 else ends


def _imagined(text: str, per_demand: bool, time_unit: str) -> tuple[str, LifeData | Observed]:
    """The name and the data of one --what-if: lives, or counts such as `3/420`."""
    if "/" not in text:
        return f"lives {text}", _lives(text, time_unit)
    count, size = text.split("/", 1)
    failures = number(count, "--what-if")
    basis = number(size, "--what-if") if per_demand else time_of(size, "--what-if", time_unit)
    with located("--what-if"):
        counts = Observed(failures, demands=basis) if per_demand else Observed(failures, exposure=basis)
    return str(counts), counts


def _lives(text: str, time_unit: str) -> LifeData:
    """Lives written like `1,2,5x3+`: `5x` is a count, and `+` marks units that still work."""
    # A space parts two lives, unless a unit follows it.
    items = [item for item in re.split(r"[,;]\s*|\s+(?![^\W\d]|\s)", text.strip()) if item]
    parts = [item.lower().removesuffix("+").rpartition("x") for item in items]
    counts = [number(count or "1", "--what-if") for count, _, _ in parts]
    if not any(counts):
        raise InputError("--what-if is empty; give lives such as 1,2,5x3+")
    ages = [age for _, _, age in parts]
    if any(":" in age or not age for age in ages):
        raise InputError(f"--what-if: write lives such as 1,2,5x3+, not '{text}'")
    lower = times_of(",".join(ages), "--what-if", time_unit)
    upper = np.where([item.endswith("+") for item in items], np.inf, lower)
    with located("--what-if"):
        return LifeData.from_bounds(lower, upper, count=counts)
