"""`robustrel bounds --all-tops`."""

from robustrel.cli.options import ModelSource, times_of
from robustrel.cli.output import Output, say
from robustrel.core.errors import InputError
from robustrel.io.model.load import each_top
from robustrel.results.table import Cell, Table
from robustrel.system.evaluation.reliability import ReliabilityBand

_BOUNDS = ("lower", "upper", "failure_lower", "failure_upper")


def show_tops(source: ModelSource, output: Output, times: str | None, *, prior: bool) -> None:
    """One table of all top gates. One that is refused keeps its row, and a note says why."""
    bands: dict[str, ReliabilityBand] = {}
    refused: dict[str, str] = {}
    rows: list[list[Cell]] = []
    has_target = False
    for top, model in each_top([source.path, *source.more], source.tree):
        try:
            if isinstance(model, InputError):
                raise model
            has_target |= model.target is not None
            chosen = None if times is None else times_of(times, "--times", model.time_unit)
            bands[top] = band = (model.system.without_data() if prior else model.system).reliability(chosen)
            rows += [[top, *row] for row in zip(band.times, *(getattr(band, key) for key in _BOUNDS), strict=True)]
        except InputError as error:
            refused[top] = str(error)
            rows.append([top, *[None] * (1 + len(_BOUNDS))])
    if not bands:
        raise InputError(next(iter(refused.values())))
    if has_target:
        say("note: the target is for one top gate, so it is not judged here")
    said: dict[str, list[str]] = {}
    units = {band.time_unit or "hours" for band in bands.values()}
    for top, band in bands.items():
        for sentence in (*band.assumptions, *[f"Times are in {band.time_unit or 'hours'}."] * (len(units) > 1)):
            said.setdefault(sentence, []).append(top)
    notes = [text if len(tops) == len(bands) else f"{', '.join(tops)}: {text}" for text, tops in said.items()]
    notes += [f"{top} is refused: {why}." for top, why in refused.items()]
    title = "Probability of each top event" + (f" (time in {min(units)})" if len(units) == 1 else "")

    def plain() -> dict[str, object]:
        found = [{"top": top, **band.to_dict(), "time_unit": band.time_unit} for top, band in bands.items()]
        return {"tops": found, "refused": refused, "notes": notes}

    output.show_parts(plain, [Table(title, ["top", "time", *_BOUNDS], rows, notes)])
