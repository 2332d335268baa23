"""The report on prior-data conflict."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Literal, TypeAlias

from robustrel.core.interval import Interval
from robustrel.core.table import Cell, Table, Tabular
from robustrel.core.wording import chance_text
from robustrel.lifetime.population import Population
from robustrel.lifetime.surprise import Direction, Surprise, judge
from robustrel.system.state import State, lives
from robustrel.system.types import Family

Source: TypeAlias = Literal["data", "state"]
Level: TypeAlias = Literal["none", "mild", "moderate", "strong"]


@dataclass(frozen=True)
class Conflict:
    """One type's lives from one source, judged against the expert.

    `exposure` is `Σ t^β`. `tail_probability` is the range, over the prior set, of the chance of at least
    (if early) or at most (if late) this many failures in that exposure.
    """

    type: str
    source: Source
    failures: int
    exposure: float
    direction: Direction
    level: Level
    tail_probability: Interval | None

    @property
    def sentence(self) -> str:
        """The finding in plain words."""
        where = "in the life data" if self.source == "data" else "in the running system"
        if self.tail_probability is None:
            return f"Type {self.type} agrees with the expert {where}."
        early = self.direction == "early"
        failures = f"{self.failures} failure" + "s" * (self.failures != 1)
        seen = f"{failures} or {'more' if early else 'fewer'}" if self.failures else "no failure"
        return (
            f"Type {self.type} {'fails earlier' if early else 'lasts longer'} {where} than the expert expects "
            f"({self.level} conflict): the chance of {seen} was {chances_text(self.tail_probability)}."
        )


@dataclass(frozen=True, repr=False)
class ConflictReport(Tabular):
    """One `Conflict` for each type and source of lives. It iterates over them."""

    conflicts: tuple[Conflict, ...]
    alpha: float

    @property
    def findings(self) -> tuple[Conflict, ...]:
        """The rows in which the lives lie outside the expert's range."""
        return tuple(row for row in self.conflicts if row.direction != "none")

    def to_dict(self) -> dict[str, object]:
        """The rows as plain dictionaries, under `conflicts`."""
        return {
            "conflicts": [
                asdict(row)
                | {
                    "tail_probability": row.tail_probability and list(row.tail_probability),
                    "sentence": row.sentence,
                }
                for row in self.conflicts
            ]
        }

    def __iter__(self) -> Iterator[Conflict]:
        return iter(self.conflicts)

    def __len__(self) -> int:
        return len(self.conflicts)

    def __getitem__(self, index: int) -> Conflict:
        return self.conflicts[index]

    def _table(self) -> Table:
        columns = ["type", "source", "failures", "exposure", "direction", "level", "tail_probability"]
        rows: list[list[Cell]] = [[getattr(row, column) for column in columns] for row in self.conflicts]
        quiet = "Nothing contradicts the expert." if rows else "There are no lives yet to hold against the expert."
        return Table("Prior-data conflict", columns, rows, [row.sentence for row in self.findings] or [quiet])


def conflict_report(families: Sequence[Family], state: State, alpha: float) -> ConflictReport:
    """Judge life data against the expert's set, and the running system against that set updated by them."""
    rows = []
    shared = {(family.type, family.data) for family in families}
    versions = Counter(name for name, _ in shared)
    surprises: dict[tuple[object, ...], Surprise] = {}
    for family in families:
        expert = Population(family.prior, learning=False)
        informed = Population(family.prior, family.data, learning=False)
        # The components of an independent type have the same data until they learn apart.
        if family.data and (family.type, family.data) in shared:
            shared.remove((family.type, family.data))
            name = family.type if versions[family.type] == 1 else family.name
            rows.append(_graded(name, "data", judge(expert, informed, 0), alpha))
        if state.now:
            (running,) = lives(state, family.components, running=True)
            # The components of an independent type mostly share one history.
            key = (informed, running.lower.tobytes(), running.upper.tobytes())
            if key not in surprises:
                surprises[key] = judge(informed, Population(family.prior, (running,), learning=False), 0)
            rows.append(_graded(family.name, "state", surprises[key], alpha))
    return ConflictReport(tuple(rows), alpha)


def grade(tail: Interval | None, alpha: float) -> Level:
    """Strong if the tail probability is below `alpha` under every prior, and moderate if under some."""
    return "none" if tail is None else "strong" if tail.high < alpha else "moderate" if tail.low < alpha else "mild"


def chances_text(chances: Interval) -> str:
    """A range of probabilities for a sentence."""
    return " to ".join(dict.fromkeys(map(chance_text, chances)))


def _graded(name: str, source: Source, surprise: Surprise, alpha: float) -> Conflict:
    tail = surprise.tail_probability
    return Conflict(name, source, surprise.failures, surprise.exposure, surprise.direction, grade(tail, alpha), tail)
