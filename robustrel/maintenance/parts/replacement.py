"""What to replace before a mission."""

import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustrel.core import checks
from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import InputError, suggestion
from robustrel.core.interval import Interval
from robustrel.laws.box import Box, minimise_over
from robustrel.maintenance.costs import ReplacementCosts
from robustrel.maintenance.parts.subsets import Units, cheaper_sets, price_of, renewed
from robustrel.numerics.objective import SumObjective
from robustrel.results.result import Result, record
from robustrel.results.table import Table
from robustrel.system.evaluation.objective import Query
from robustrel.system.model.types import expanded
from robustrel.system.system import System, forecast_of
from robustrel.wording.numbers import span_text


@dataclass(frozen=True)
class Option:
    """One set of components to replace now. `expected_cost` is its `price` plus the expected cost of failure.

    `beaten_by` names an option that is cheaper under every prior, or is None if there is none.
    """

    name: str
    components: tuple[str, ...]
    price: float
    reliability: Interval
    failure_probability: Interval
    expected_cost: Interval
    beaten_by: str | None


@dataclass(frozen=True, repr=False)
class ReplacementOptions(Result):
    """Sets of components to replace before a mission, by rising upper expected cost.

    Each option has `name`, `components`, `price`, `reliability`, `failure_probability`, `expected_cost` and
    `beaten_by`.

    Attributes
    ----------
    options : tuple
        The options asked for, each judged against the others among them.
    mission : float
        How long the system must then run.
    time_unit : str
        A label for tables and plots.
    better_options : tuple
        Further sets of components whose upper expected cost is lower than that of all `options`.
    sets_searched : int
        How many sets the search for those tried.
    exhaustive : bool
        Whether it is certain that no other set has a lower upper cost than the best.
    system_failed : bool
        Whether the system is down now.
    """

    options: tuple[Option, ...]
    mission: float
    time_unit: str = ""
    better_options: tuple[Option, ...] = ()
    sets_searched: int = 0
    exhaustive: bool = False
    _overall: tuple[Option, ...] = ()
    system_failed: bool = False
    _is_used: bool = False

    @property
    def unbeaten(self) -> tuple[Option, ...]:
        """Those of `options` that no other of them beats under every prior."""
        return tuple(option for option in self.options if option.beaten_by is None)

    @property
    def ranking(self) -> tuple[Option, ...]:
        """The better options and then the others, each judged against all."""
        return self._overall or self.options

    @property
    def sentence(self) -> str:
        """The advice in plain words."""
        best, *others = (option for option in self.ranking if option.beaten_by is None)
        rivals = " or ".join(option.name for option in others)
        if not others:
            advice = f"Replace {best.name}: under every prior, that costs less than the other options listed."
        elif all(np.allclose(option.expected_cost, best.expected_cost, rtol=1e-9, atol=0) for option in others):
            advice = f"Replace {best.name} or {rivals}: their expected costs have the same bounds."
        else:
            advice = f"Replacing {best.name} has the lowest worst-case cost, but the priors do not rule out {rivals}."
        said = ["The system is down.", advice] if self.system_failed else [advice]
        said += self._what_nothing_means() if any(not option.components for option in (best, *others)) else []
        if self.exhaustive:
            said.append("No other set of components has a lower worst-case cost.")
        else:
            tried = f"Not every set of components was tried; of the {self.sets_searched} that were"
            said.append(f"{tried}, none has a lower worst-case cost.")
        return " ".join(said)

    def _what_nothing_means(self) -> list[str]:
        said = []
        if self.system_failed:
            said.append("Replacing nothing means giving up the mission, and paying the cost of its failure.")
        if self._is_used:
            said.append(
                "Only this mission is counted: new parts get no credit for their life after the mission. If the system "
                "is to run on, ask `decide`, which can advise replacing it now."
            )
        return said

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            The keys of `robustrel replace --json`.
        """
        options, better = (
            [record(o) | {"unbeaten": o.beaten_by is None} for o in each]
            for each in (self.options, self.better_options)
        )
        search = {"better_options": better, "sets_searched": self.sets_searched, "exhaustive": self.exhaustive}
        return {
            "mission": self.mission,
            "options": options,
            **search,
            "system_failed": self.system_failed,
            "text": self.sentence,
        }

    def _table(self) -> Table:
        columns, rows = ["price", "reliability", "failure_probability", "expected_cost"], []
        for option in self.ranking:
            verdict = f"worse than replacing {option.beaten_by}" if option.beaten_by else "unbeaten"
            rows.append([option.name, *(getattr(option, column) for column in columns), verdict])
        title = f"What to replace for a mission of {span_text(self.mission, self.time_unit, 6)}"
        return Table(title, ["replace", *columns, "verdict"], rows, [self.sentence])


def what_to_replace(
    system: System, costs: ReplacementCosts | None, mission: float, *, subsets: Sequence[Sequence[str]] = ()
) -> ReplacementOptions:
    """Compare replacing nothing, the failed units, each of `subsets`, and everything, over the next `mission`.

    An option is beaten if one other option has a lower expected cost under every prior, the same prior being used for
    both. Other sets of components are searched too.

    Parameters
    ----------
    system : System
        The system, with its history.
    costs : ReplacementCosts
        The costs of components, of a visit and of a failure.
    mission : float
        How long the system must then run.
    subsets : sequence of sequence of str
        Further options, as names or patterns.

    Returns
    -------
    ReplacementOptions
        The options, and as `better_options` up to three sets with a lower upper cost than all of them.

    Examples
    --------
    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "brake.toml")
    >>> [option.name for option in what_to_replace(model.system, model.replacement_costs, 2).unbeaten]
    ['everything', 'the failed units']
    """
    if not isinstance(costs, ReplacementCosts):
        raise InputError("replacement costs are missing; give per_component, setup and corrective in [costs]")
    mission = checks.positive(mission, "mission")
    forecast_of(system)  # refuses repair under which the options could only be bounded
    unit_costs = prices(costs, system)
    after: dict[str, System] = {}

    def priced(name: str, units: Units) -> Option:
        after[name] = renewed(system, units)
        band, price = after[name].reliability([system.now + mission]), price_of(units, costs, unit_costs)
        fails = Interval(float(band.failure_lower[0]), float(band.failure_upper[0]))
        works = Interval(float(band.lower[0]), float(band.upper[0]))
        listed = tuple(unit for unit in system.structure.components if unit in units)
        return Option(name, listed, price, works, fails, Interval(*(price + costs.corrective * f for f in fails)), None)

    @functools.cache
    def beats(one: Option, other: Option) -> bool:
        (low, high), (other_low, other_high) = one.expected_cost, other.expected_cost
        margin = 1e-10 * other_high
        if high < other_low - margin:
            return True
        if low >= other_low - margin or high >= other_high - margin:
            return False
        saving = _least_saving(after[one.name], after[other.name], mission, costs.corrective / other_high)
        return saving * other_high + other.price - one.price > margin

    def judged(options: list[Option]) -> tuple[Option, ...]:
        ranked = sorted(options, key=lambda option: option.expected_cost[::-1])
        return tuple(replace(o, beaten_by=next((r.name for r in ranked if beats(r, o)), None)) for o in ranked)

    asked = [priced(name, units) for units, name in _choices(system, subsets).items()]
    found = cheaper_sets(system, costs, unit_costs, mission, min(option.expected_cost.high for option in asked))
    better = [priced(_unused(_name(system, units), after), units) for units in found.sets]
    overall = judged(better + asked)
    return ReplacementOptions(
        judged(asked),
        mission,
        system.time_unit,
        overall[: len(better)],
        found.tried,
        found.exhaustive,
        overall,
        system.has_failed,
        bool(system.now or system.has_failed),
    )


def prices(costs: ReplacementCosts, system: System) -> Mapping[str, float]:
    """The price of each component; its own entry wins over its type's."""
    components, listed = system.structure.components, costs.per_component
    if not isinstance(listed, Mapping):
        return dict.fromkeys(components, listed)
    known = {*system.types, *components}
    for name in listed:
        if name not in known:
            raise InputError(f"per_component names '{name}', which is no type or component{suggestion(name, known)}")
    found = {}
    for type_name, each in system.types.items():
        for name in each.components:
            if name not in listed and type_name not in listed:
                raise InputError(f"per_component has no cost for '{name}'; add it, or its type '{type_name}'")
            found[name] = listed[name if name in listed else type_name]
    return found


def _choices(system: System, subsets: Sequence[Sequence[str]]) -> dict[Units, str]:
    components = system.structure.components
    named = {frozenset[str](): "nothing"}
    named.setdefault(system.state.down, "the failed units")
    named.setdefault(frozenset(components), "everything")
    for subset in subsets:
        name = subset if isinstance(subset, str) else " + ".join(subset)
        named.setdefault(frozenset(expanded(subset, components)), _unused(name, named.values()))
    return named


def _name(system: System, units: Units) -> str:
    """The units by name, with whole types of many units in short."""
    parts = []
    for name, each in system.types.items():
        own = [unit for unit in each.components if unit in units]
        parts += [f"all of type {name}"] if len(own) == len(each.components) > 2 else own
    return " + ".join(parts)


def _unused(name: str, taken: Collection[str]) -> str:
    """A component may be called "nothing"."""
    return _unused(f"'{name}'", taken) if name in taken else name


def _least_saving(one: System, other: System, mission: float, weight: float) -> float:
    """The least, over all priors, of `weight` times how much less likely `one` is to fail than `other`."""
    terms, constant, boxes = [], 0.0, dict[str, Box]()
    for sign, system in ((-weight, one), (weight, other)):

        def score(rows: Ints, works: Floats, fails: Floats, sign: float = sign) -> Floats:
            return sign * fails[..., 0]

        forecast = forecast_of(system)
        if forecast.is_precise:
            constant += sign * float(system.reliability([system.now + mission]).failure_upper[0])
        else:
            query = Query(score, np.array([[mission]]), np.zeros(1), free=True)
            terms.append(forecast.objective(query))
            boxes |= {units.name: box for units, box in zip(forecast.working, forecast.boxes(query), strict=True)}
    if not terms:
        return constant
    order = [pool.name for pool in forecast.pools if any(pool.name in names for _, names in terms)]
    return constant + float(minimise_over([boxes[name] for name in order], SumObjective(terms, order), 1)[0][0])
