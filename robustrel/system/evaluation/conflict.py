"""The report on prior-data conflict."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from robustrel.core.interval import Interval
from robustrel.laws.observed import are_counts
from robustrel.laws.posterior import Direction, Surprise
from robustrel.laws.protocol import Law, law_of
from robustrel.lifedata.lives import LifeData
from robustrel.results.result import Listing, record
from robustrel.results.statement import Statement, texts
from robustrel.results.table import Cell, Table, table_of_columns
from robustrel.system.model.pools import Pool, Types
from robustrel.system.model.state import State
from robustrel.wording import conflicts as say
from robustrel.wording.numbers import chances_text, time_text
from robustrel.wording.phrases import counted

Source: TypeAlias = Literal["data", "state"]
Level: TypeAlias = Literal["none", "mild", "moderate", "strong"]

_UNLIKELY = ("moderate", "strong")
MOST_WORDED = 5
"""Further conflicts are put in words only on request."""
_MAIN_ROWS = 10


@dataclass(frozen=True)
class Conflict:
    """One type's lives from one source, judged against the expert.

    Where a type has life data, the running system is judged against the set that they have updated.

    Attributes
    ----------
    type : str
        The type, followed by the component in brackets if the type is independent.
    source : {"data", "state"}
        The life data, or the running system.
    failures : int
        The number of failures, e.
    exposure : float
        `τ = Σ t^β` over failures and suspensions, or the number of demands, or of units at listed times.
    direction : {"early", "late", "none"}
        On which side of the expert's range the lives lie.
    level : {"none", "mild", "moderate", "strong"}
        Strong if every prior finds the lives unlikely, and moderate if some do. Mild is consistent with the expert.
    tail_probability : Interval or None
        The range, over the prior set, of the chance of at least (if early) or at most (if late) this many failures in
        that exposure.
    expert_level : str or None
        The running system's level against the expert alone, where the type has life data.
    per_demand : bool
        Whether the type fails on demand. Early then means too often, and late too seldom.
    detail : str
        For a type stated at listed times, the time at which the failures were counted.
    evidence : {"life data", "observed counts"}
        What the type's data are.
    replaced_unfailed : int
        How many units the running system replaced while they still worked. Each counts as a life without a failure.

    References
    ----------
    Walter and Coolen (2017), "Robust Bayesian reliability for complex systems under prior-data conflict", section 3.
    The tail probability and the levels are ours.
    """

    type: str
    source: Source
    failures: int
    exposure: float
    direction: Direction
    level: Level
    tail_probability: Interval | None
    expert_level: Level | None = None
    per_demand: bool = False
    detail: str = ""
    evidence: str = "life data"
    replaced_unfailed: int = 0
    _running_time: float | None = field(default=None, repr=False, compare=False)
    """That of all the units together, which people are shown in place of the exposure."""

    @property
    def contradicts(self) -> bool:
        """Whether some prior in the set finds these lives unlikely."""
        return self.level in _UNLIKELY

    @property
    def sentence(self) -> str:
        """The finding in plain words."""
        return conflict_fact(self).text

    def _own_fact(self) -> Statement | None:
        """What the row says, if it is of a subclass that is not about a type."""
        return None


def conflict_fact(row: Conflict) -> Statement:
    """What one row says."""
    if own := row._own_fact():  # noqa: SLF001
        return own
    data: Literal["life data", "observed counts"] = (
        "observed counts" if row.evidence == "observed counts" else "life data"
    )
    demands = row.exposure if row.per_demand else None
    source: Literal["life data", "observed counts", "running system"] = (
        data if row.source == "data" else "running system"
    )
    seen = say.LivesSeen(row.type, source, row.failures, demands, row.direction, row.tail_probability, row.detail)
    earlier_data, expert_agrees = None if row.expert_level is None else data, row.expert_level not in _UNLIKELY
    if not row.contradicts:
        return say.type_is_consistent(seen=seen, earlier_data=earlier_data, expert_agrees=expert_agrees)
    if row.direction == "late" and row.replaced_unfailed > row.failures:
        return say.replacements_claim_long_lives(seen=seen, level=row.level, replaced_unfailed=row.replaced_unfailed)
    return say.type_contradicts_expert(
        seen=seen, level=row.level, earlier_data=earlier_data, expert_agrees=expert_agrees
    )


def contradictions(report: "ConflictReport") -> list[Statement]:
    """What the lives contradict, with the least likely first; empty if nothing. Other results pass these on."""
    return [conflict_fact(row) for row in _least_likely_first(report.conflicts) if _is_reported(row)]


def objections(report: "ConflictReport") -> list[Statement]:
    """The `contradictions`, and then the statements on data that reject the form of a law."""
    return [*contradictions(report), *(fact for fact in report._more_facts if fact.is_alarming)]  # noqa: SLF001


def _is_reported(row: Conflict) -> bool:
    return row.contradicts or row.expert_level in _UNLIKELY


def _least_likely_first(rows: Sequence[Conflict]) -> list[Conflict]:
    return sorted(rows, key=lambda row: row.tail_probability or (1,))


@dataclass(frozen=True, repr=False)
class ConflictReport(Listing[Conflict]):
    """One `Conflict` for each type and source of lives. It iterates over them.

    Attributes
    ----------
    conflicts : tuple of Conflict
        The rows.
    alpha : float
        Lives less likely than this are a conflict.
    doubts : tuple of str
        Where life data reject a type's law itself, such as its shape.
    left_out : tuple of str
        What evidence could not be judged.
    """

    conflicts: tuple[Conflict, ...]
    alpha: float
    doubts: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    _time_unit: str = ""
    _assumed: tuple[Statement, ...] = ()
    _more_facts: tuple[Statement, ...] = ()
    """The statements of which `doubts` and `left_out` are the texts."""

    @property
    def findings(self) -> tuple[Conflict, ...]:
        """The rows in which the lives lie outside the expert's range, however slightly."""
        return tuple(row for row in self.conflicts if row.direction != "none")

    @property
    def sentences(self) -> list[str]:
        """What the lives contradict, in plain words, with the least likely first; empty if nothing."""
        return [*texts(contradictions(self)), *self.doubts]

    def to_dict(self) -> dict[str, object]:
        """The rows as plain dictionaries, under `conflicts`.

        Returns
        -------
        dict
            `conflicts`: the attributes of each row, with `contradicts` and `sentence`.
        """
        rows = [record(row) | {"contradicts": row.contradicts, "sentence": row.sentence} for row in self.conflicts]
        return self._with_facts({"conflicts": rows} | ({"left_out": list(self.left_out)} if self.left_out else {}))

    def _facts(self) -> Iterator[Statement]:
        found = contradictions(self)
        if found:
            rows = [row for row in _least_likely_first(self.conflicts) if _is_reported(row)]
            others = dict.fromkeys(row.type for row in rows if row._own_fact())  # noqa: SLF001
            types = dict.fromkeys(row.type for row in rows if row.type not in others)
            is_strong = any("strong" in (row.level, row.expert_level) for row in rows)
            yield say.expert_is_contradicted(types=tuple(types), others=tuple(others), is_strong=is_strong)
        elif not self.conflicts:
            yield say.no_lives_to_judge()
        else:
            yield say.length_of_lives_is_consistent() if self.doubts else say.nothing_contradicts_expert()
        yield from found[:MOST_WORDED]
        yield from (replace(fact, role="detail") for fact in found[MOST_WORDED:])
        yield from self._more_facts
        if found:
            yield say.conflict_levels_explained(alpha=self.alpha)
        if self.findings:
            yield say.conflict_chance_explained()
        yield from self._assumed

    def _table(self) -> Table:
        columns = ["type", "source", "failures", "exposure", "direction", "level", "tail_probability"]
        rows: list[list[Cell]] = [
            [*(getattr(row, column) for column in columns), "conflict" if row.contradicts else "consistent"]
            for row in self.conflicts
        ]
        return Table("Prior-data conflict", [*columns, "verdict"], rows)

    def _tables_for_people(self) -> Sequence[Table]:
        is_long = len(self.conflicts) > _MAIN_ROWS
        ordered = _least_likely_first(self.conflicts) if is_long else self.conflicts
        columns: dict[str, list[Cell]] = {
            "type": [row.type for row in ordered],
            "seen in": [(row.evidence or "records") if row.source == "data" else "running system" for row in ordered],
            "failures": [row.failures for row in ordered],
            "during": [_extent_text(row, self._time_unit) for row in ordered],
            "chance": [row.tail_probability and chances_text(row.tail_probability) for row in ordered],
            "finding": [_finding_text(row) for row in ordered],
        }
        for name in ("during", "chance"):
            if not any(columns[name]):
                del columns[name]
        if len(set(columns["seen in"])) < 2:
            del columns["seen in"]
        return [table_of_columns("What was seen, against the expert", columns, main_rows=_MAIN_ROWS)]


def joined_reports(reports: Sequence[ConflictReport]) -> ConflictReport:
    """One report with the rows and the remarks of several, such as those on a system and on its shocks."""
    parts = {
        name: tuple(item for report in reports for item in getattr(report, name))
        for name in ("conflicts", "doubts", "left_out", "_more_facts")
    }
    return replace(reports[0], **parts)  # type: ignore[arg-type]


def _extent_text(row: Conflict, time_unit: str) -> str | None:
    """The demands or the running time in which the failures came."""
    if row.per_demand:
        return counted(row.exposure, "demand")
    running_time = row._running_time  # noqa: SLF001
    return None if running_time is None else time_text(running_time, time_unit, 3)


def _finding_text(row: Conflict) -> str:
    if not row.contradicts:
        return "consistent"
    return f"{'more' if row.direction == 'early' else 'fewer'} than expected ({row.level})"


def _running_time(expert: Law, lives: Sequence[LifeData]) -> float | None:
    """How long the units were seen working in all; None for a law that counts failures by a listed age instead."""
    if expert.outline.on_demand or expert.outline.listed:
        return None
    return float(sum(each.count @ (each.lower - each.entry) for each in lives))


def conflict_report(pools: Sequence[Pool], state: State, alpha: float) -> ConflictReport:
    """Judge life data against the expert's set, and the running system against that set updated by them."""
    rows = []
    shared = {(pool.type, pool.data) for pool in pools}
    versions = Counter(name for name, _ in shared)
    judged: dict[tuple[object, ...], Conflict] = {}
    for pool in pools:
        expert, informed = law_of(pool.prior), pool.law()
        has_priors = any(axis.role != "factor" for axis in expert.posterior.axes)
        evidence = "observed counts" if any(map(are_counts, pool.data)) else "life data"
        # Histories show the demands that failed and not those that were met, so they would always conflict.
        data = tuple(filter(are_counts, pool.data)) if expert.outline.on_demand else pool.data
        if data and has_priors and (pool.type, pool.data) in shared:
            # The components of an independent type have the same data until they learn apart.
            shared.remove((pool.type, pool.data))
            name = pool.type if versions[pool.type] == 1 else pool.name
            row = graded(name, "data", expert.posterior.surprise(data), alpha)
            rows.append(replace(row, evidence=evidence, _running_time=_running_time(expert, data)))
        if state.now and has_priors and not expert.outline.on_demand:
            seen = pool.seen(state, running=True)
            # The components of an independent type mostly share one history.
            key = (informed, pool.group, seen[0].lower.tobytes(), seen[0].upper.tobytes())
            if key not in judged:
                alone = grade(expert.posterior.surprise(seen).tail_probability, alpha) if pool.data else None
                row = graded("", "state", informed.posterior.surprise(seen), alpha)
                judged[key] = replace(row, expert_level=alone, _running_time=_running_time(expert, seen))
            unfailed = sum(not failed for _, _, failed in state.ended(pool.components))
            rows.append(replace(judged[key], type=pool.name, evidence=evidence, replaced_unfailed=unfailed))
    return ConflictReport(tuple(rows), alpha)


def doubts(types: Types) -> tuple[Statement, ...]:
    """Where a type's life data reject the form of its law."""
    laws = {name: law_of(each.prior, (each.data,)) for name, each in types.items() if each.data}
    return tuple(doubt for name, law in laws.items() for doubt in law.description.rejections(name))


def with_doubts(report: ConflictReport, types: Types) -> ConflictReport:
    """The report with the `doubts` about these types."""
    found = doubts(types)
    return replace(report, doubts=tuple(texts(found)), _more_facts=(*found, *report._more_facts))  # noqa: SLF001


def grade(tail: Interval | None, alpha: float) -> Level:
    """Strong if the tail probability is below `alpha` under every prior, and moderate if under some."""
    return "none" if tail is None else "strong" if tail.high < alpha else "moderate" if tail.low < alpha else "mild"


def graded(name: str, source: Source, surprise: Surprise, alpha: float) -> Conflict:
    """A surprise with its level."""
    tail = surprise.tail_probability
    return Conflict(name, source, *surprise[:3], grade(tail, alpha), tail, None, surprise.per_demand, surprise.detail)
