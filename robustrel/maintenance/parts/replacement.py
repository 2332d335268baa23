"""What to replace before a mission."""

import functools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustrel.core import checks
from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import InputError, suggestion
from robustrel.core.interval import Interval
from robustrel.laws.box import Box, minimise_over
from robustrel.maintenance.assumed import cost_assumptions
from robustrel.maintenance.costs import ReplacementCosts
from robustrel.maintenance.parts.subsets import Units, cheaper_sets, price_of, renewed
from robustrel.numerics.objective import SumObjective
from robustrel.results.result import Result, record
from robustrel.results.statement import Statement, paragraph
from robustrel.results.table import Cell, Table
from robustrel.system.evaluation.objective import Query
from robustrel.system.model.types import expanded
from robustrel.system.system import System, forecast_of
from robustrel.wording import part_replacement as say
from robustrel.wording.numbers import money_text, span_text

_THE_FAILED = "the failed units"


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
    _has_run: bool = False
    _assumed: tuple[Statement, ...] = ()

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
        return paragraph(self._advice())

    def _advice(self) -> Iterator[Statement]:
        best, *others = (option for option in self.ranking if option.beaten_by is None)
        rivals = tuple(option.name for option in others)
        has_ranges = not all(option.expected_cost.is_point for option in self.ranking)
        if self.system_failed:
            yield say.system_is_down_before_mission()
        if not others:
            yield say.one_option_is_cheapest(option=best.name, has_ranges=has_ranges)
        elif all(np.allclose(option.expected_cost, best.expected_cost, rtol=1e-9, atol=0) for option in others):
            yield say.options_cost_the_same(options=(best.name, *rivals), has_ranges=has_ranges)
        else:
            yield say.option_is_cheapest_at_worst(option=best.name, rivals=rivals)
        may_replace_nothing = any(not option.components for option in (best, *others))
        if may_replace_nothing and self.system_failed:
            yield say.replacing_nothing_gives_up_mission()
        if may_replace_nothing and self._has_run:
            yield say.only_the_mission_counts()
        if self.exhaustive:
            yield say.no_other_set_is_cheaper(has_ranges=has_ranges)
        else:
            yield say.no_tried_set_is_cheaper(tried=self.sets_searched, has_ranges=has_ranges)

    def _facts(self) -> Iterator[Statement]:
        yield from self._advice()
        yield from (say.failed_units_are(units=each.components) for each in self.ranking if each.name == _THE_FAILED)
        yield say.expected_cost_of_an_option()
        if any(each.beaten_by and not each.expected_cost.is_point for each in self.ranking):
            yield say.worse_means_in_every_case()
        yield from self._assumed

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
        found = {"mission": self.mission, "options": options, **search, "system_failed": self.system_failed}
        return self._with_facts(found | {"text": self.sentence})

    def _table(self) -> Table:
        columns, rows = ["price", "reliability", "failure_probability", "expected_cost"], []
        for option in self.ranking:
            verdict = f"worse than replacing {option.beaten_by}" if option.beaten_by else "unbeaten"
            rows.append([option.name, *(getattr(option, column) for column in columns), verdict])
        return Table(self._title, ["replace", *columns, "verdict"], rows)

    def _tables_for_people(self) -> Sequence[Table]:
        open_verdict = "not ruled out" if sum(option.beaten_by is None for option in self.ranking) > 1 else "best"
        ranks = {option.name: rank for rank, option in enumerate(self.ranking, 1)}
        rows: list[list[Cell]] = []
        for option in self.ranking:
            verdict = f"worse than rank {ranks[option.beaten_by]}" if option.beaten_by else open_verdict
            if verdict == "not ruled out" and not rows:
                verdict = "best in the worst case"
            figures: list[Cell] = [money_text(option.price), option.failure_probability, option.expected_cost]
            rows.append([ranks[option.name], option.name, *figures, verdict])
        columns = ["rank", "replace", "price", "chance of failing", "expected cost", "verdict"]
        return [Table(self._title, columns, rows)]

    @property
    def _title(self) -> str:
        return f"What to replace for a mission of {span_text(self.mission, self.time_unit, 6)}"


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
    forecast_of(system)  # refuses what a decision cannot take, which the bands below would accept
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
        """Whether `one` is cheaper under every prior. Only where the ranges cannot tell are the priors searched."""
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

    asked = [priced(name, units) for units, name in _options_asked_for(system, subsets).items()]
    found = cheaper_sets(system, costs, unit_costs, mission, min(option.expected_cost.high for option in asked))
    better = [priced(_distinct_name(_name(system, units), after), units) for units in found.sets]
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
        cost_assumptions(system),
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


def _options_asked_for(system: System, subsets: Sequence[Sequence[str]]) -> dict[Units, str]:
    components = system.structure.components
    named = {frozenset[str](): "nothing"}
    named.setdefault(system.state.down, _THE_FAILED)
    named.setdefault(frozenset(components), "everything")
    for subset in subsets:
        name = subset if isinstance(subset, str) else " + ".join(subset)
        named.setdefault(frozenset(expanded(subset, components)), _distinct_name(name, named.values()))
    return named


def _name(system: System, units: Units) -> str:
    """The units by name, with whole types of many units in short."""
    parts = []
    for name, each in system.types.items():
        own = [unit for unit in each.components if unit in units]
        parts += [f"all of type {name}"] if len(own) == len(each.components) > 2 else own
    return " + ".join(parts)


def _distinct_name(name: str, taken: Collection[str]) -> str:
    """The name, in quotes if it is taken: a component may be called "nothing"."""
    return _distinct_name(f"'{name}'", taken) if name in taken else name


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
