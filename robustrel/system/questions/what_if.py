"""How a band would move if certain lives were seen (Walter and Coolen, section 5)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from numpy.typing import ArrayLike

from robustrel.core.errors import InputError, suggestion
from robustrel.core.interval import Interval
from robustrel.laws.observed import Observed, as_lives
from robustrel.laws.opinion import Opinion
from robustrel.laws.protocol import law_of
from robustrel.lifedata.lives import LifeData
from robustrel.results.result import Result
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.structure import Structure
from robustrel.system.evaluation.conflict import Conflict, graded
from robustrel.system.evaluation.reliability import ReliabilityBand, chance_at, telling_place
from robustrel.system.model.pools import after_test, pools_of
from robustrel.system.model.types import ComponentType
from robustrel.system.system import System, assembled, changed
from robustrel.wording import opinions as say
from robustrel.wording.numbers import time_in

_ALPHA = 0.05  # imagined lives that are less likely than this are a conflict


@dataclass(frozen=True, eq=False)
class Scenario:
    """Imagined lives, the band after them, and how they sit with the expert's prior set."""

    name: str
    data: LifeData | Observed
    band: ReliabilityBand
    conflict: Conflict


@dataclass(frozen=True, repr=False, eq=False)
class WhatIf(Result):
    """A reliability band `before` any imagined data, and after each of the `scenarios`, at the same times.

    Attributes
    ----------
    before : ReliabilityBand
        The band as things stand.
    scenarios : tuple
        For each set of lives: its `name`, the `data`, the `band` after them, and their `conflict` with the expert.
    """

    before: ReliabilityBand
    scenarios: tuple[Scenario, ...]

    def to_dict(self) -> dict[str, object]:
        """The `times`, the `lower` and `upper` bounds before, and one row of `scenarios` with those after.

        Returns
        -------
        dict
            `times`, `lower`, `upper`, `scenarios` and `facts`.
        """

        def bounds(band: ReliabilityBand) -> dict[str, object]:
            return {"lower": band.lower.tolist(), "upper": band.upper.tolist()}

        rows = [
            {"name": each.name, **bounds(each.band), "direction": each.conflict.direction, "level": each.conflict.level}
            for each in self.scenarios
        ]
        return self._with_facts({"times": self.before.times.tolist(), **bounds(self.before), "scenarios": rows})

    def _facts(self) -> Iterator[Statement]:
        before = self.before
        place = telling_place(before, asked=False)
        yield say.effect_of_imagined_data(
            time=float(before.times[place]),
            time_unit=before.time_unit,
            is_momentary=before.is_momentary,
            before=chance_at(before, place),
            after=tuple(chance_at(each.band, place) for each in self.scenarios),
        )
        for number, each in enumerate(self.scenarios, 1):
            yield _scenario_fact(each, number if len(self.scenarios) > 1 else None)
        yield say.how_to_judge_the_strength()
        yield from (fact for fact in before.facts if fact.topic in ("caution", "assumed"))

    def _table(self) -> Table:
        bands = [self.before, *(each.band for each in self.scenarios)]
        rows: list[list[Cell]] = [
            [time, *(Interval(float(band.lower[i]), float(band.upper[i])) for band in bands)]
            for i, time in enumerate(self.before.times)
        ]
        names = ["after" if len(bands) == 2 else f"after_{number}" for number in range(1, len(bands))]
        title = "Reliability before and after imagined data" + time_in(self.before.time_unit)
        return Table(title, ["time", "before", *names], rows)


def what_if(
    subject: Opinion | System,
    imagined: LifeData | Observed | Mapping[str, LifeData | Observed] | None = None,
    *,
    type: str | None = None,
    times: ArrayLike | None = None,
) -> WhatIf:
    """The band of a new unit under a prior set, or of a system, before and after imagined lives of one `type`.

    Parameters
    ----------
    subject : PriorSet or System
        What to show the band of.
    imagined : LifeData, Observed or mapping of str to either, optional
        One set of lives, or several by name, each taken on its own. By default three failures that come as expected,
        three early ones and three late ones.
    type : str, optional
        The type that the lives belong to, if several have a prior set.
    times : array_like, optional
        Times since start-up, none before now. By default, a range that suits the system.

    Returns
    -------
    WhatIf
        The band before, and after each set.

    References
    ----------
    Walter and Coolen (2017), "Robust Bayesian reliability for complex systems under prior-data conflict", section 5.

    Examples
    --------
    >>> from robustrel import PriorSet
    >>> prior = PriorSet(shape=2, mean_life=(8, 10), strength=(1, 5))
    >>> (early,) = what_if(prior, LifeData(failures=[1, 2]), times=[5]).scenarios
    >>> print(f"{early.band.lower[0]:.2f} to {early.band.upper[0]:.2f}, {early.conflict.direction}")
    0.36 to 0.74, early
    """
    system = single_unit(subject) if isinstance(subject, Opinion) else subject
    if not isinstance(system, System):
        raise InputError("give a PriorSet, such as elicit(...).prior, or a System")
    learners = list(dict.fromkeys(pool.type for pool in pools_of(system.types)))
    name = learners[0] if type is None and len(learners) == 1 else type
    if name is None or name not in learners:
        hint = suggestion(name or "", learners) or f"; the types with a prior set are {', '.join(learners) or 'none'}"
        raise InputError(
            (f"'{name}' is no type with a prior set" if name else "say which type the lives belong to") + hint
        )
    expert = law_of(system.types[name].prior)
    if imagined is None:
        imagined = expert.test_design.scenarios()
    named = imagined if isinstance(imagined, Mapping) else {_label(imagined): imagined}
    if not named or not all(isinstance(d, LifeData | Observed) and as_lives(d).count.any() for d in named.values()):
        raise InputError("imagined must be LifeData with at least one life, Observed counts, or a dictionary of such")
    for each in named.values():
        expert.posterior.check(each)
    before = system.reliability(times)

    def scenario(label: str, data: LifeData | Observed) -> Scenario:
        after = changed(system, types=after_test(system.types, name, as_lives(data)))
        conflict = graded(name, "data", expert.posterior.surprise((as_lives(data),)), _ALPHA)
        return Scenario(str(label), data, after.reliability(before.times), conflict)

    return WhatIf(before, tuple(scenario(*pair) for pair in named.items()))


def single_unit(prior: Opinion, data: LifeData | None = None, time_unit: str = "") -> System:
    """A new unit on its own. Its data are not checked against the shape."""
    return assembled(Structure.from_blocks("unit"), {"unit": ComponentType(["unit"], prior, data)}, time_unit)


def _label(imagined: LifeData | Observed) -> str:
    return str(imagined) if isinstance(imagined, Observed) else "the imagined lives"


def _scenario_fact(scenario: Scenario, number: int | None) -> Statement:
    conflict = scenario.conflict
    if not conflict.contradicts:
        return say.scenario_is_consistent(number=number, name=scenario.name)
    is_early = conflict.direction == "early"
    return say.scenario_conflicts(
        number=number, name=scenario.name, level=conflict.level, is_early=is_early, per_demand=conflict.per_demand
    )
