"""A system: a structure, its component types, and what has happened to it so far."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, PriorDataConflictWarning, RobustrelWarning, ShapeWarning, suggestion
from robustrel.core.interval import Interval
from robustrel.laws.formula.opinions import BuiltInRepair
from robustrel.laws.protocol import law_of
from robustrel.laws.repair.unseen import hides_failures
from robustrel.results.statement import Statement, texts
from robustrel.structure import Signature, Structure, is_lost, single
from robustrel.system import needs
from robustrel.system.evaluation import life
from robustrel.system.evaluation.conflict import ConflictReport, doubts, with_doubts
from robustrel.system.evaluation.forecast import Forecast, Forecaster, IndependentForecast
from robustrel.system.evaluation.outer import OuterBand, enclose
from robustrel.system.evaluation.reliability import ReliabilityBand, reliability_band, sampling_error, widened
from robustrel.system.evaluation.shapes import ShapeWeights, shape_weights
from robustrel.system.evaluation.split import FailureSplit, failure_split, types_whose_failure_can_help
from robustrel.system.model.assumptions import (
    independence,
    lone_demands,
    meaning_of_failure,
    momentary,
    overdue_repairs,
    repairs,
    unseen_failures,
)
from robustrel.system.model.pools import Pool, Types, WorkingUnits, pools_of, taught, working_units
from robustrel.system.model.state import Events, Findings, State, extended, lives
from robustrel.system.model.teams import in_service
from robustrel.system.model.tied import obstacles, without_closed_form
from robustrel.system.model.types import ComponentType, Service, initiating_events, resolve, shares_standby
from robustrel.wording.reliability import answer_rests_on_simulation


@dataclass(frozen=True, repr=False, eq=False)
class System:
    """A structure with a type for each component. It starts new, and `observe` gives it a history.

    Parameters
    ----------
    structure : Structure
        What works when.
    types : mapping of str to ComponentType
        The types by name. Each component must have exactly one.
    time_unit : str
        A label for tables and plots.

    Examples
    --------
    >>> from robustrel import PriorSet
    >>> pumps = PriorSet(shape=2, mean_life=(8, 10), strength=(1, 5))
    >>> system = System(Structure.from_blocks({"parallel": ["A", "B"]}), {"pump": ComponentType(["A", "B"], pumps)})
    >>> band = system.observe(now=5, failed={"A": 4}).reliability([6])
    >>> print(f"{band.lower[0]:.3f} to {band.upper[0]:.3f}")
    0.773 to 0.893
    """

    structure: Structure
    types: Mapping[str, ComponentType]
    time_unit: str = field(default="", kw_only=True)
    state: State = field(default_factory=State, init=False)
    forecaster: Forecaster = field(default=IndependentForecast, init=False)
    """How the package forecasts this system; not for users."""
    _derived: InitVar[tuple[State, Forecaster] | None] = field(default=None, kw_only=True)
    """The history and forecaster of a system whose parts come from one that was checked, and so need no check."""

    def __post_init__(self, _derived: tuple[State, Forecaster] | None) -> None:
        if _derived:
            state, forecaster = _derived
            object.__setattr__(self, "state", state)
            object.__setattr__(self, "forecaster", forecaster)
            return
        if not isinstance(self.structure, Structure):
            raise InputError("structure must be a Structure, such as Structure.from_edges([...])")
        if not isinstance(self.types, Mapping):
            raise InputError("types must map each type's name to a ComponentType")
        object.__setattr__(self, "types", in_service(resolve(self.types, self.structure.components), self.structure))
        for name, each in self.types.items():
            for caution in law_of(each.prior).description.cautions(name):
                warnings.warn(caution.text, RobustrelWarning, stacklevel=3)
        for doubt in doubts(self.types):
            warnings.warn(doubt.text, ShapeWarning, stacklevel=3)

    @property
    def now(self) -> float:
        """The time since start-up."""
        return self.state.now

    @property
    def has_failed(self) -> bool:
        """Whether the components that are down have brought the system down."""
        down = self.state.down
        if self.structure.works(down):
            return False
        # Where a further failure can help, the system has failed only if none can bring it back.
        return not self.structure.compiled.helpful or is_lost(self.structure.given(down))

    def observe(
        self,
        now: float | None = None,
        failed: Events | None = None,
        *,
        replaced: Events | None = None,
        found_failed: Findings | None = None,
    ) -> "System":
        """This system at `now`, with these failures and replacements added to its history.

        Parameters
        ----------
        now : float, optional
            The time since start-up; by default it stays.
        failed, replaced : mapping of str to float or sequence of float, optional
            For each component, a time since start-up or a list of times.
        found_failed : mapping of str to (float, float), optional
            For a component that an inspection found failed: when it was last seen working, and when it was found. Its
            life counts as an interval. A list of pairs gives several.

        Returns
        -------
        System
            A copy with the longer history.
        """
        components = self.structure.components
        state = extended(
            self.state, components, now, failed, replaced, found_failed, instant=initiating_events(self.types)
        )
        return changed(self, state=state)

    def as_new(self, *, keep_knowledge: bool = False) -> "System":
        """This system at start-up.

        Parameters
        ----------
        keep_knowledge : bool
            Keep the lives in its history as life data.

        Returns
        -------
        System
            A copy with no history.
        """
        types, state = self.types, self.state
        if keep_knowledge:
            types = taught(types, lambda pool: pool.seen(state, running=True))
        return changed(self, state=State(), types=types)

    def reliability(self, times: ArrayLike | None = None) -> ReliabilityBand:
        """Lower and upper reliability, given all that has been observed. With repair, it is the chance of no outage.

        Parameters
        ----------
        times : array_like, optional
            Times since start-up, none before now. By default, a range that suits the system.

        Returns
        -------
        ReliabilityBand
            The bounds, and the priors that attain them.

        References
        ----------
        Walter and Coolen (2017), "Robust Bayesian reliability for complex systems under prior-data conflict", eqs. 13,
        17, 19 and 20.
        """
        forecast = state_forecast(self, strict=False)
        chosen = life.suitable_times(forecast) if times is None else future_times(times, self.now)
        band, enclosed = reliability_band(forecast, chosen, self.time_unit), is_only_enclosed(self)
        if (enclosed or forecast.is_sampled) and not band.has_failed:
            from robustrel.system.evaluation.downtime.no_outage import enclosure, within_enclosure

            if enclosed:
                band = enclosure(band, self.structure, self.types, self.state)
            else:
                band = within_enclosure(widened(band, forecast), self.structure, self.types, self.state)
        loose = without_closed_form(self.types, self.state) if enclosed else []
        assumed = (*meaning_of_failure(self.types, loose), *assumptions_of(self))
        return replace(band, assumptions=tuple(texts(assumed)), _assumed=assumed, _times_are_default=times is None)

    def failure_split(self, times: ArrayLike | None = None) -> FailureSplit:
        """The failure probability in two parts: what independent failures bring alone, and what common causes add.

        Parameters
        ----------
        times : array_like, optional
            Times since start-up, none before now. By default, a range that suits the system.

        Returns
        -------
        FailureSplit
            Bounds on each part, and on the share of the common one.
        """
        forecast = state_forecast(self)
        chosen = life.suitable_times(forecast) if times is None else future_times(times, self.now)
        return replace(failure_split(forecast, chosen, self.time_unit), _assumed=outage_assumptions(self, chosen))

    def outer_bounds(
        self, times: ArrayLike | None = None, *, tolerance: float = 1e-4, seconds: float = 10
    ) -> OuterBand:
        """The reliability band with an enclosure that does not rely on the search having found the optimum.

        Parameters
        ----------
        times : array_like, optional
            Times since start-up, none before now. By default, a range that suits the system.
        tolerance : float
            The gap between band and enclosure to aim for.
        seconds : float
            About how long to spend on that at most.

        Returns
        -------
        OuterBand
            The band and its enclosure.
        """
        limits = checks.probability(tolerance, "tolerance"), checks.non_negative(seconds, "seconds")
        require(self, needs.OUTER_BOUNDS)
        return enclose(state_forecast(self), self.reliability(times), *limits)

    def without_data(self) -> "System":
        """This system at start-up, with the expert's priors and nothing else.

        Returns
        -------
        System
            A copy with no life data, no counts and no history.
        """
        types = {name: replace(each, data=None, observed=None, experience=()) for name, each in self.types.items()}
        return assembled(self.structure, types, self.time_unit)

    def component(self, name: str) -> "System":
        """One component on its own, at its present age, with all that is known about its type.

        Parameters
        ----------
        name : str
            The component.

        Returns
        -------
        System
            A system of that component alone.
        """
        for type_name, each in self.types.items():
            if name in each.components:
                return _isolated(self, type_name, name, new=False)
        raise InputError(f"'{name}' is no component{suggestion(name, self.structure.components)}")

    def new_unit(self, type_name: str) -> "System":
        """A new unit of a type on its own, with all that is known about the type.

        Parameters
        ----------
        type_name : str
            The type.

        Returns
        -------
        System
            A new system of one unit.
        """
        if type_name not in self.types:
            raise InputError(f"'{type_name}' is no type{suggestion(type_name, self.types)}")
        return _isolated(self, type_name, self.types[type_name].components[0], new=True)

    def mean_residual_life(self) -> Interval:
        """Bounds on the expected time from now until the system fails.

        Returns
        -------
        Interval
            Either end can be `math.inf`.
        """
        return life.mean_residual_life(forecast_of(self, question=needs.MEAN_LIFE))

    def quantile(self, probability: float) -> Interval:
        """Bounds on the time by which the system has failed with a given probability.

        Parameters
        ----------
        probability : float
            Between 0 and 1; 0.1 gives the B10 life.

        Returns
        -------
        Interval
            Times since start-up.
        """
        forecast = forecast_of(self, question=needs.LIFE_QUANTILE)
        delays = life.quantile_delays(forecast, checks.probability(probability, "the probability"))
        return Interval(self.now + float(delays.min()), self.now + float(delays.max()))

    def conflict(self, *, alpha: float = 0.05) -> ConflictReport:
        """Judge the life data and the history against the expert, with a warning for each strong conflict.

        Parameters
        ----------
        alpha : float
            Lives less likely than this are a conflict.

        Returns
        -------
        ConflictReport
            A row for each type and source of lives.
        """
        report = state_forecast(self, strict=False).conflicts(checks.probability(alpha, "alpha"))
        report = replace(report, _time_unit=self.time_unit, _assumed=assumptions_of(self))
        for row in report:
            if row.level == "strong":
                warnings.warn(row.sentence, PriorDataConflictWarning, stacklevel=2)
        return with_doubts(report, self.types)

    def shape_weights(self) -> ShapeWeights:
        """The posterior weights of the shapes, for every type whose shape is a `ShapePrior`.

        Returns
        -------
        ShapeWeights
            Their ranges over the prior sets.
        """
        return shape_weights(pools_of(self.types), self.state)

    def signature(self) -> Signature:
        """The survival signature of the components that still work, given those that have failed.

        Returns
        -------
        Signature
            The chance Φ of working, by the number of working units of each type.

        References
        ----------
        Walter and Coolen (2017), "Robust Bayesian reliability for complex systems under prior-data conflict", section
        4.2.
        """
        down = self.state.down
        groups = {name: [c for c in each.components if c not in down] for name, each in self.types.items()}
        return self.structure.given(down).signature(groups)

    def __repr__(self) -> str:
        history = f"now={self.now:g}, {len(self.state.down)} failed" if self.now else "new"
        return f"System({len(self.structure.components)} components, {len(self.types)} types, {history})"


def forecast_of(system: System, *, learning: bool = True, question: needs.QuestionKind = needs.DECISION) -> Forecast:
    """The system's future up to its first outage. It must have what the `question` needs.

    Without `learning`, its history sets ages and failed components but is not data.
    """
    require(system, question)
    return state_forecast(system, learning=learning)


def state_forecast(system: System, *, learning: bool = True, strict: bool = True) -> Forecast:
    """The system's future for questions about one time, which a fault tree with negations or formulas can answer too.

    Where repair allows only an enclosure, the question is refused. Unless it is `strict`: the repair is then left out.
    """
    require(system, needs.ANY_ANSWER)
    pools, state = pools_of(system.types, known=True), system.state
    if (names := without_closed_form(system.types, state)) and (strict or not is_only_enclosed(system)):
        from robustrel.system.evaluation.general.forecast import outage_forecast

        require(system, needs.FIRST_OUTAGE)
        return outage_forecast(system.structure, pools, state, names, learning=learning)
    return system.forecaster(system.structure.given(state.down), working_units(pools, state, learning), state, pools)


def can_split(system: System) -> bool:
    """Whether the system has common causes, and they can only add to the failure probability."""
    has_common_causes = any(pool.group for pool in pools_of(system.types, known=True))
    return has_common_causes and not types_whose_failure_can_help(state_forecast(system))


def assumptions_of(system: System) -> tuple[Statement, ...]:
    """What every answer about the system takes for granted."""
    return (
        *(momentary(system.structure, system.types) or [repairs(system.types)]),
        *independence(system.structure, system.types),
        *unseen_failures(system.types, system.state),
        *lone_demands(system.types, system.state),
        *overdue_repairs(system.types, system.state),
    )


def outage_assumptions(system: System, times: Floats | None = None) -> tuple[Statement, ...]:
    """The `assumptions_of` an answer on the first outage, after its error if it is simulated.

    That is the greatest at these `times` or, by default, while the system ages.
    """
    if without_closed_form(system.types, system.state) and not system.has_failed:
        forecast = state_forecast(system, strict=False)
        if forecast.is_sampled:
            error = sampling_error(forecast, (life.suitable_times(forecast) if times is None else times) - system.now)
            return (answer_rests_on_simulation(relative_error=error), *assumptions_of(system))
    return assumptions_of(system)


def is_only_enclosed(system: System) -> bool:
    """Whether the chance of a first outage can be neither worked out nor simulated."""
    return bool(obstacles(system.structure, system.types, system.state))


def is_tied_by_records(system: System) -> bool:
    """Whether records that leave states open make what is believed of one type depend on the others."""
    return system.forecaster.is_tied_by_records


def subject_of(system: System) -> needs.Subject:
    """The system as the table of needs sees it."""
    if not isinstance(system, System):
        raise InputError(f"expected a System, such as model.system, not a {type(system).__name__}")
    return needs.Subject(system.structure, system.types, system.state, is_tied_by_records(system))


def require(system: System, question: needs.QuestionKind) -> None:
    """Refuse a question whose needs the system does not meet."""
    needs.check(question, subject_of(system))


def with_tree_repairs(system: System) -> System:
    """The system with a fault tree's repaired and tested events stated as any other type's, if all of them can be."""
    types = dict(system.types)
    for name, each in system.types.items():
        if not (each.prior.has_life or system.now):
            law = law_of(each.prior)
            if isinstance(law, BuiltInRepair) and (restated := law.as_repaired()):
                prior, repair = restated
                types[name] = replace(each, prior=prior, repair=repair)
    if all(types[name] is each for name, each in system.types.items()) or system.structure.compiled.helpful:
        return system
    if not all(each.prior.has_life for each in types.values()):
        return system
    return System(system.structure, types, time_unit=system.time_unit)


def assembled(structure: Structure, types: Types, time_unit: str = "") -> System:
    """A new system of parts that are already checked."""
    return System(structure, types, time_unit=time_unit, _derived=(State(), IndependentForecast))


def changed(
    system: System, *, state: State | None = None, types: Types | None = None, forecaster: Forecaster | None = None
) -> System:
    """A copy with another `state`, other `types` or another `forecaster`, none of which is checked again."""
    derived = system.state if state is None else state, system.forecaster if forecaster is None else forecaster
    return System(
        system.structure, system.types if types is None else types, time_unit=system.time_unit, _derived=derived
    )


def future_times(times: ArrayLike, now: float) -> Floats:
    """Check times since start-up, none of which may be before `now`."""
    checked = checks.vector(times, "times")
    if (checked < now).any():
        problem = f"is before now = {now:.12g}" if now else "is negative"
        raise InputError(f"the time {np.min(checked):.12g} {problem}; times count from start-up")
    return checked


def _isolated(system: System, type_name: str, unit: str, *, new: bool) -> System:
    """A system of one unit, `new` or at its present age, that knows all that the whole system knows of its type."""
    state, component_type = system.state, system.types[type_name]
    standby_teams = tuple(team for team in component_type.service.teams if team.start_failure)
    if standby_teams and new:
        # The history of the standby blocks becomes data, and the new unit is in none of them.
        component_type = system.as_new(keep_knowledge=True).types[type_name]
        state = State()
        standby_teams = ()
    if standby_teams and shares_standby(component_type) and all(unit not in team.units for team in standby_teams):
        raise InputError(
            f"what is known of '{unit}' hangs on a standby block of several types; ask for a new unit of its type, "
            "which has the same constant rate"
        )
    if any(unit in team.units for team in standby_teams):
        raise InputError(
            f"'{unit}' is in a standby block, so it has no life of its own; ask for a new unit of its type"
        )
    # No repair comes before a unit's first failure, but its tests say when it was last seen working.
    repair = component_type.repair if state.now and hides_failures(component_type.repair) else None
    component_type = replace(component_type, repair=repair, service=Service(standby_teams))
    pool = next(pool for pool in pools_of({type_name: component_type}, known=True) if unit in pool.components)
    kept = pool.components if pool.group or standby_teams else [unit]
    kept_history = state.of(kept)
    if pool.group or standby_teams:
        # The other units still have a history, and take their share of the common events, but the answer ignores them.
        group = changed(
            assembled(single(unit, beside=kept), {type_name: component_type}, system.time_unit), state=kept_history
        )
        return group.as_new(keep_knowledge=True) if new else group
    beside = [name for name in pool.components if new or name != unit]
    lives_beside = lives(state, beside, running=True, last_seen=pool.last_seen(state))
    # Each place in an independent type has its own λ, so none teaches about a unit from elsewhere.
    is_from_elsewhere = new and bool(pool.place)
    experience = [data for place, data in component_type.experience if place == pool.place]
    learnt = [] if is_from_elsewhere else [*experience, *lives_beside]
    # Units that have only just gone in are no data.
    learnt = [data for data in learnt if data.lower.any() or np.isfinite(data.upper).any()]
    types = taught({type_name: replace(component_type, components=[unit], experience=())}, lambda _: learnt)
    alone = assembled(single(unit), types, system.time_unit)
    if is_tied_by_records(system) and not is_from_elsewhere:
        pools = pools_of(system.as_new(keep_knowledge=True).types, known=True)
        other_pools = [replace(each, components=()) for each in pools if each.name != pool.name]
        alone = changed(alone, forecaster=_AmongOthers(system.forecaster, other_pools))
    return alone if new else changed(alone, state=kept_history)


@dataclass(frozen=True)
class _AmongOthers:
    """The `Forecaster` of a unit on its own, whose rate records may tie to those of `others`."""

    forecaster: Forecaster
    others: Sequence[Pool]

    @property
    def is_tied_by_records(self) -> bool:
        return self.forecaster.is_tied_by_records

    def __call__(
        self, structure: Structure, working: Sequence[WorkingUnits], state: State, pools: Sequence[Pool]
    ) -> Forecast:
        return self.forecaster(structure, working, state, [*pools, *self.others])
