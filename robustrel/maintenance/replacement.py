"""What to replace before a mission."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from robustrel.core import checks
from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import InputError, suggestion
from robustrel.core.interval import Interval
from robustrel.core.objective import SumObjective
from robustrel.core.search import minimise
from robustrel.core.table import Cell, Table, Tabular
from robustrel.core.wording import span_text
from robustrel.maintenance.costs import ReplacementCosts
from robustrel.system.objective import Question
from robustrel.system.system import System, forecast_of
from robustrel.system.types import expanded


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
class ReplacementOptions(Tabular):
    """The options for one mission, by rising upper expected cost."""

    options: tuple[Option, ...]
    mission: float
    time_unit: str = ""

    @property
    def unbeaten(self) -> tuple[Option, ...]:
        """The options that no other beats under every prior."""
        return tuple(option for option in self.options if option.beaten_by is None)

    @property
    def sentence(self) -> str:
        """The advice in plain words."""
        best, *others = self.unbeaten
        if not others:
            return f"Replace {best.name}: under every prior, that costs less than any other option."
        rivals = " or ".join(option.name for option in others)
        return f"Replacing {best.name} has the lowest worst-case cost, but the priors do not rule out {rivals}."

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON."""
        rows = [
            {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(option).items()}
            | {"unbeaten": option.beaten_by is None}
            for option in self.options
        ]
        return {"mission": self.mission, "options": rows, "text": self.sentence}

    def _table(self) -> Table:
        rows: list[list[Cell]] = [
            [
                o.name,
                o.price,
                o.reliability,
                o.failure_probability,
                o.expected_cost,
                f"worse than replacing {o.beaten_by}" if o.beaten_by else "unbeaten",
            ]
            for o in self.options
        ]
        title = f"What to replace for a mission of {span_text(self.mission, self.time_unit, 6)}"
        return Table(
            title,
            ["replace", "price", "reliability", "failure_probability", "expected_cost", "verdict"],
            rows,
            [self.sentence],
        )


def what_to_replace(
    system: System, costs: ReplacementCosts | None, mission: float, *, subsets: Sequence[Sequence[str]] = ()
) -> ReplacementOptions:
    """Compare replacing nothing, the failed units, each of `subsets`, and everything, over the next `mission`.

    An option is beaten if one other option has a lower expected cost under every prior, the same prior
    being used for both. `subsets` hold names or patterns.

    >>> import robustrel as rr
    >>> model = rr.load(rr.examples.folder() / "brake.toml")
    >>> [option.name for option in what_to_replace(model.system, model.replacement_costs, 2).unbeaten]
    ['everything', 'the failed units']
    """
    if not isinstance(costs, ReplacementCosts):
        raise InputError("replacement costs are missing; give per_component, setup and corrective in [costs]")
    end = system.now + checks.positive(mission, "mission")
    unit_costs = prices(costs, system)
    choices = _choices(system, subsets)
    price = {name: costs.setup * bool(units) + sum(unit_costs[u] for u in units) for name, units in choices.items()}
    # At start-up every unit is new already.
    after = {
        name: system.observe(replaced=dict.fromkeys(units if system.now else (), system.now))
        for name, units in choices.items()
    }
    bands = {name: each.reliability([end]) for name, each in after.items()}
    expected = {
        name: Interval(
            *(price[name] + costs.corrective * float(side[0]) for side in (band.failure_lower, band.failure_upper))
        )
        for name, band in bands.items()
    }

    def beats(one: str, other: str) -> bool:
        margin = 1e-10 * expected[other].high
        if expected[one].high < expected[other].low - margin:
            return True
        if expected[one].low >= expected[other].low - margin or expected[one].high >= expected[other].high - margin:
            return False
        saving = _least_saving(after[one], after[other], mission, costs.corrective / expected[other].high)
        return saving * expected[other].high + price[other] - price[one] > margin

    ranked = sorted(choices, key=lambda name: expected[name][::-1])
    options = [
        Option(
            name,
            choices[name],
            price[name],
            Interval(float(bands[name].lower[0]), float(bands[name].upper[0])),
            Interval(float(bands[name].failure_lower[0]), float(bands[name].failure_upper[0])),
            expected[name],
            next((rival for rival in ranked if beats(rival, name)), None),
        )
        for name in ranked
    ]
    return ReplacementOptions(tuple(options), mission, system.time_unit)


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
    for kind_name, kind in system.types.items():
        for name in kind.components:
            if name not in listed and kind_name not in listed:
                raise InputError(f"per_component has no cost for '{name}'; add it, or its type '{kind_name}'")
            found[name] = listed[name if name in listed else kind_name]
    return found


def _choices(system: System, subsets: Sequence[Sequence[str]]) -> dict[str, tuple[str, ...]]:
    components = system.structure.components
    named = {frozenset[str](): "nothing"}
    named.setdefault(system.state.down, "the failed units")
    named.setdefault(frozenset(components), "everything")
    for subset in subsets:
        name = subset if isinstance(subset, str) else " + ".join(subset)
        named.setdefault(frozenset(expanded(subset, components)), name)
    return {name: tuple(unit for unit in components if unit in units) for units, name in named.items()}


def _least_saving(one: System, other: System, mission: float, weight: float) -> float:
    """The least, over all priors, of `weight` times how much less likely `one` is to fail than `other`."""
    terms, constant = [], 0.0
    for sign, system in ((-weight, one), (weight, other)):

        def score(rows: Ints, works: Floats, fails: Floats, sign: float = sign) -> Floats:
            return sign * fails[..., 0]

        forecast = forecast_of(system)
        if forecast.is_precise:
            constant += sign * float(system.reliability([system.now + mission]).failure_upper[0])
        else:
            terms.append(forecast.objective(Question(score, np.array([[mission]]), np.zeros(1), free=True)))
    order = [family.name for family in one._families]
    return constant + (float(minimise(SumObjective(terms, order), 1)[0][0]) if terms else 0.0)
