"""`robustrel bounds --all-tops`."""

from collections.abc import Iterator, Mapping

from robustrel.cli.options import ModelSource, times_of
from robustrel.cli.output import Output, say
from robustrel.core.errors import InputError
from robustrel.io.model.load import each_top
from robustrel.results.result import table_of, tables_for_people
from robustrel.results.statement import Statement, texts
from robustrel.results.table import Cell, Table
from robustrel.system.evaluation.reliability import ReliabilityBand, chance_at
from robustrel.wording import reliability as words
from robustrel.wording.assumptions import holds_for_top_gates
from robustrel.wording.targets import target_is_for_one_top_gate

_BOUNDS = ("lower", "upper", "failure_lower", "failure_upper")


def show_tops(source: ModelSource, output: Output, times: str | None, *, prior: bool) -> None:
    """One table of all top gates. One that is refused keeps its row, and a note says why."""
    bands: dict[str, ReliabilityBand] = {}
    refused: dict[str, str] = {}
    rows: list[list[Cell]] = []
    rows_for_people: list[list[Cell]] = []
    has_target = False
    for top, model in each_top([source.path, *source.more], source.tree):
        try:
            if isinstance(model, InputError):
                raise model
            has_target |= model.target is not None
            chosen = None if times is None else times_of(times, "--times", model.time_unit)
            bands[top] = band = (model.system.without_data() if prior else model.system).reliability(chosen)
            rows += [[top, *row] for row in table_of(band).rows]
            rows_for_people += [[top, *row] for row in tables_for_people(band)[0].rows]
        except InputError as error:
            refused[top] = str(error)
            rows.append([top, *[None] * (1 + len(_BOUNDS))])
            rows_for_people.append([top, None, None, None])
    if not bands:
        raise InputError(next(iter(refused.values())))
    if has_target:
        say(f"note: {target_is_for_one_top_gate()}")
    units = {_unit(band) for band in bands.values()}
    notes = list(_assumptions(bands))
    if len(units) > 1:
        for unit in sorted(units):
            tops = tuple(top for top, band in bands.items() if _unit(band) == unit)
            notes.append(words.top_gates_use_time_unit(tops=tops, time_unit=unit))
    notes += [words.top_gate_is_refused(top=top, error=error) for top, error in refused.items()]
    title = "Probability of each top event" + (f" (time in {min(units)})" if len(units) == 1 else "")

    def plain() -> dict[str, object]:
        found = [{"top": top, **band.to_dict(), "time_unit": band.time_unit} for top, band in bands.items()]
        return {"tops": found, "refused": refused, "notes": texts(notes)}

    table = Table(title, ["top", "time", "working", "top event"], rows_for_people)
    output.show_parts(plain, [table], [_answer(bands), *notes], csv=Table(title, ["top", "time", *_BOUNDS], rows))


def _unit(band: ReliabilityBand) -> str:
    return band.time_unit or "hours"


def _answer(bands: Mapping[str, ReliabilityBand]) -> Statement:
    """The top event with the greatest upper probability at the last time, if all have that time in common."""
    ends = {(float(band.times.max()), _unit(band)) for band in bands.values()}
    if len(ends) > 1:
        return words.top_gates_have_their_own_times(tops=tuple(bands))
    chances = {top: chance_at(band, int(band.times.argmax())) for top, band in bands.items()}
    top, (time, unit) = max(chances, key=lambda name: chances[name].high), ends.pop()
    return words.likeliest_top_event(top=top, among=len(bands), chance=chances[top], time=time, time_unit=unit)


def _assumptions(bands: Mapping[str, ReliabilityBand]) -> Iterator[Statement]:
    """What the bands take for granted, each once, and with its top gates unless it holds for all."""
    holders: dict[Statement, list[str]] = {}
    for top, band in bands.items():
        for fact in band.facts:
            if fact.topic in ("assumed", "caution"):
                holders.setdefault(fact, []).append(top)
    for fact, tops in holders.items():
        yield fact if len(tops) == len(bands) else holds_for_top_gates(tops=tuple(tops), assumption=fact)
