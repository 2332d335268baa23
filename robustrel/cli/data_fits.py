"""The Weibull fits, verdicts on the shape and plots that `robustrel data` shows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from robustrel.cli.output import Output, say
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.opinion import Opinion
from robustrel.laws.weibull.prior import PriorSet, ShapePrior
from robustrel.laws.weibull.shape_check import ALPHA, NEAR, rejection, shape_p_value, stated_shapes, why_unchecked
from robustrel.lifedata.fit import WeibullFit, estimate_cell, fit_table, fit_weibull, narrowness, why_no_fit
from robustrel.lifedata.lives import LifeData
from robustrel.plot import style
from robustrel.plot.life import life_data
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.wording import fits as words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 12
_COUNTS = ("failures", "censored", "interval_censored")


@dataclass(frozen=True)
class Sample:
    """Lives with what is assumed of them."""

    name: str
    data: LifeData
    prior: Opinion | None = None
    shape: Interval | ShapePrior | None = None


class _ShapeCheck(NamedTuple):
    """What the lives say of the assumed shape. Without one, or without enough lives, the numbers are None."""

    p_value: float | None = None
    is_rejected: bool | None = None
    facts: Sequence[Statement] = ()
    """The verdict, and then any remark on it."""


class _Fitted(NamedTuple):
    sample: Sample
    fit: WeibullFit
    check: _ShapeCheck


def show_fits(samples: list[Sample], level: float, unit: str, output: Output, *, pooled: bool) -> None:
    """Fit each sample and show the results. If `pooled`, the first sample holds the lives of all the others."""
    rows = []
    for sample in samples:
        fit = fit_weibull(sample.data, level=level)
        rows.append(_Fitted(sample, fit, _checked(sample, fit)))
    types = rows[1:] if pooled else rows
    _draw([row.sample for row in types or rows], unit, output)
    if len(rows) == 1:
        table, facts = fit_table(rows[0].fit, unit), list(_facts_of_one(rows[0], unit))
    else:
        table, facts = _overview_for_people(rows, unit), list(_facts_of_several(rows, types))

    def as_json() -> dict[str, object]:
        # A file's first sample holds all its lives, while a model's types have nothing in common but their counts.
        whole = _record(rows[0], unit) if pooled or len(rows) == 1 else _totals(rows)
        source = samples[0].data.source if pooled else None
        return whole | {"time_unit": unit, "source": source, "types": [_record(row, unit) for row in types]}

    output.show_parts(as_json, [table], facts, csv=_overview(rows, unit))
    for row in rows:
        if output.json and row.check.is_rejected:
            say(f"warning: {row.check.facts[0].text}")


def _checked(sample: Sample, fit: WeibullFit) -> _ShapeCheck:
    if sample.shape is None:
        return _ShapeCheck()
    name, shapes = sample.name or None, stated_shapes(sample.shape)
    p_value = shape_p_value(sample.shape, sample.data)
    if p_value is None:
        cause = why_unchecked(sample.data)
        return _ShapeCheck(facts=[words.shape_is_not_checked(type=name, shapes=shapes, cause=cause)])
    if found := rejection(sample.shape, sample.data):
        return _ShapeCheck(p_value, True, [words.shape_is_rejected(type=name, found=found)])
    if p_value < ALPHA:
        return _ShapeCheck(p_value, False, [words.shape_is_near_the_best_fit(type=name, shapes=shapes, within=NEAR)])
    facts = [words.shape_is_allowed(type=name, shapes=shapes, p_value=p_value)]
    assumed, fitted = PriorSet(shape=sample.shape, mean_life=1, strength=1).shape_range, fit.shape_interval
    if fitted and (assumed.high < fitted.low or fitted.high < assumed.low):
        facts.append(words.allowed_shape_is_outside_the_interval(type=name, alpha=ALPHA))
    return _ShapeCheck(p_value, False, facts)


def _facts_of_one(row: _Fitted, unit: str) -> Iterator[Statement]:
    """The fit and the verdict on the shape are the answer."""
    sample, fit, check = row
    if fit.shape is None or fit.scale is None:
        yield why_no_fit(sample.data, None)
    else:
        yield words.best_weibull_fit(shape=fit.shape, scale=fit.scale, time_unit=unit)
    if check.facts:
        verdict, *remarks = check.facts
        yield replace(verdict, role="answer")
        yield from remarks
    if fit.shape is not None:
        yield words.meaning_of_shape_and_scale()
    yield from narrowness(fit, None)


def _facts_of_several(rows: Sequence[_Fitted], types: Sequence[_Fitted]) -> Iterator[Statement]:
    """A summary of the `types` is the answer. The `rows` may also hold their pooled lives."""
    shapes = tuple(words.FittedShape(row.sample.name, row.fit.shape) for row in types if row.fit.shape is not None)
    yield words.best_shapes_by_type(fits=shapes) if shapes else words.no_type_can_be_fitted()
    if rejected := tuple(row.sample.name for row in types if row.check.is_rejected):
        yield words.assumed_shapes_are_rejected(types=rejected)
    elif allowed := tuple(row.sample.name for row in types if row.check.p_value is not None):
        yield words.assumed_shapes_are_allowed(types=allowed)
    for sample, fit, check in rows:
        if fit.shape is None:
            yield replace(why_no_fit(sample.data, sample.name), role="reason")
        yield from check.facts
        yield from narrowness(fit, sample.name)
    if len(rows) > len(types):
        yield words.pooling_distorts_the_shape()
    yield words.meaning_of_shape_and_scale()


def _record(row: _Fitted, unit: str) -> dict[str, object]:
    check = {"shape_p_value": row.check.p_value, "shape_rejected": row.check.is_rejected}
    facts = [fact.to_dict() for fact in _facts_of_one(row, unit)]
    return {"type": row.sample.name or None, **row.fit.to_dict(), **check, "facts": facts}


def _totals(rows: Sequence[_Fitted]) -> dict[str, object]:
    counts = {key: sum(getattr(row.fit, key) for row in rows) for key in _COUNTS}
    return {**counts, "shape": None, "scale": None}


def _overview(rows: Sequence[_Fitted], unit: str) -> Table:
    columns = [*_COUNTS, "shape", "shape_interval", "scale", "scale_interval"]
    cells: list[list[Cell]] = [[row.sample.name, *(getattr(row.fit, column) for column in columns)] for row in rows]
    title = f"Weibull fits with {100 * rows[0].fit.level:g}% intervals" + (f" (scale in {unit})" if unit else "")
    return Table(title, ["type", *columns], cells)


def _overview_for_people(rows: Sequence[_Fitted], unit: str) -> Table:
    """The overview with fewer digits, and with no column for interval-censored lives unless there are some."""
    table, has_intervals = _overview(rows, unit), any(row.fit.interval_censored for row in rows)
    shown = [i for i, column in enumerate(table.columns) if has_intervals or column != "interval_censored"]
    columns = ["suspensions" if table.columns[i] == "censored" else table.columns[i] for i in shown]
    return Table(table.title, columns, [[estimate_cell(cells[i]) for i in shown] for cells in table.rows])


def _draw(samples: Sequence[Sample], unit: str, output: Output) -> None:
    if output.plot and len(samples) > _MOST_PANELS:
        raise InputError(f"--plot draws at most {_MOST_PANELS} types; choose with --type")
    across = min(len(samples), 2)
    down = math.ceil(len(samples) / across)

    def paint(figure: "Figure") -> None:
        for place, sample in enumerate(samples, 1):
            ax = life_data(sample.data, figure.add_subplot(down, across, place), prior=sample.prior, time_unit=unit)
            style.finish(ax, title=sample.name or None)

    output.draw_figure(paint, (style.SIZE[0] * (1 + 0.7 * (across - 1)), style.SIZE[1] * down))
