"""Risk-based timing of maintenance, on a two-slice dynamic Bayesian network."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core import checks
from robustrel.core.arrays import Floats, Ints
from robustrel.core.errors import InputError, located
from robustrel.core.interval import Interval, Range, as_interval
from robustrel.results.statement import Statement, without_repeats
from robustrel.risk import admission
from robustrel.risk.findings import Findings
from robustrel.risk.inference import Inference
from robustrel.risk.parts import Component, Inspection, Subsystem, by_name, known, names, refuse_both
from robustrel.risk.results import (
    BarrierState,
    RiskBand,
    Scenarios,
    Timing,
    WideBoundsWarning,
    cautions,
    range_at,
    slack,
)
from robustrel.risk.tree import Branch, Consequences, consequences, failed_in, matching
from robustrel.risk.typed import STAND_IN, TypedComponents
from robustrel.system.model.assumptions import independence, lone_demands
from robustrel.system.system import System
from robustrel.wording.assumptions import components_fail_independently
from robustrel.wording.risk import inspections_repair_nothing

_MOST_TRIED = 40  # components of a barrier, for what drives the risk
_SCENARIOS_AT_FULL_EFFORT = 8


@dataclass(frozen=True, repr=False, eq=False)
class RiskModel:
    """Barriers made of wearing components, the consequences of their failures, and when to maintain them.

    Results are for the steps from the last inspection on, given all inspections.

    Parameters
    ----------
    components : mapping of str to Component
        How each component wears. Subsystems may share components.
    subsystems : mapping of str to Subsystem
        The barriers.
    losses : mapping of str to float or [low, high]
        The loss of each consequence level.
    event_tree : sequence of Branch
        The consequence of every state of the barriers.
    horizon : float
        The last time to consider.
    step : float, default 1
        The time between two slices of the network.
    usage : float, default 1
        How much of the failure rates' unit passes in one unit of time, such as 720 hours in a month.
    inspections : sequence of Inspection, optional
        What has been seen so far.
    max_probability : mapping of str to float, optional
        Caps on the probability of levels.
    effort : float, default 1
        Scales the work of the search for bounds.
    time_unit : str, optional
        For labels.
    system : System, optional
        Gives the laws, data and history of the components that `components` lacks. Its structure plays no part, and
        `usage` does not apply to them.

    References
    ----------
    Xu, Tang, Wang and Yuan (2013). Risk-based predictive maintenance for safety-critical systems by using probabilistic
    inference. Mathematical Problems in Engineering, 947104. Sections 3 and 4.

    Examples
    --------
    >>> import robustrel as rr
    >>> valve = Subsystem(rr.Structure.from_blocks({"parallel": ["A", "B"]}), preventive=10, corrective=50)
    >>> model = RiskModel(
    ...     components={name: Component(failure_rate=[0.01, 0.02]) for name in "AB"},
    ...     subsystems={"valve": valve},
    ...     losses={"safe": 0, "spill": 1000},
    ...     event_tree=[Branch("safe", failed=[]), Branch("spill", failed=["valve"])],
    ...     horizon=24,
    ... )
    >>> model.decide().optimal_time
    6.0
    """

    components: Mapping[str, Component]
    subsystems: Mapping[str, Subsystem]
    _: KW_ONLY
    losses: Mapping[str, Range]
    event_tree: Sequence[Branch]
    horizon: float
    step: float = 1.0
    usage: float = 1.0
    inspections: Sequence[Inspection] = ()
    max_probability: Mapping[str, float] = field(default_factory=dict)
    effort: float = 1.0
    time_unit: str = ""
    system: System | None = None

    def __post_init__(self) -> None:
        losses = by_name(self.losses, "losses")
        checked = {
            **{name: checks.positive(getattr(self, name), name) for name in ("horizon", "step", "usage", "effort")},
            "subsystems": admission.checked_mapping(self.subsystems, Subsystem, "subsystems"),
            "components": admission.checked_mapping(
                self.components, Component, "components", optional=self.system is not None
            ),
            "losses": {k: as_interval(loss, f"the loss of '{k}'", checks.non_negative) for k, loss in losses.items()},
            "event_tree": admission.checked_tuple(self.event_tree, Branch, "event_tree"),
            "inspections": admission.checked_tuple(self.inspections, Inspection, "inspections"),
            "max_probability": admission.checked_caps(self.max_probability, losses),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        admission.check_parts(self._parts, self.subsystems, self.usage * self.horizon)
        _ = self._consequences
        admission.check_costs(self._costs("total", 1), self.step)
        inference = self._inference
        with located("inspections"):
            replace(inference, steps=inference.steps[:1]).check()

    @property
    def times(self) -> Floats:
        """The times at which maintenance can still be done."""
        return self._times(self._inference.steps)

    def observe(
        self,
        time: float,
        *,
        working: str | Iterable[str | int] = (),
        failed: str | Iterable[str | int] = (),
        states: Mapping[str, str | int | Sequence[str | int]] | None = None,
    ) -> "RiskModel":
        """The model with one more inspection.

        Parameters
        ----------
        time, working, failed, states
            As for `Inspection`.

        Returns
        -------
        RiskModel
            A new model; this one is unchanged.

        Examples
        --------
        >>> import robustrel as rr
        >>> model = rr.load(rr.examples.folder() / "risk.toml").risk
        >>> model.observe(20, failed="alarm").reliability("alarm", [24]).upper
        array([0.])
        """
        inspection = Inspection(time, working=working, failed=failed, states=states)
        return replace(self, inspections=(*self.inspections, inspection))

    def reliability(self, subsystem: str, times: ArrayLike | None = None) -> RiskBand:
        """The probability that a subsystem works.

        Parameters
        ----------
        subsystem : str
            Its name.
        times : array_like, optional
            Rising multiples of `step`; by default all of `times`.

        Returns
        -------
        RiskBand
            Bounds at each time.

        References
        ----------
        Xu et al. (2013), section 4.1.

        Examples
        --------
        >>> import robustrel as rr
        >>> model = rr.load(rr.examples.folder() / "risk.toml").risk
        >>> model.reliability("alarm", [6]).lower
        array([1.])
        """
        table = matching((), [subsystem], list(self.subsystems), self._states).astype(float)
        return self._band(f"reliability of '{subsystem}'", self._inference_at(times), table)

    def scenario_probability(
        self, failed: str | Iterable[str], times: ArrayLike | None = None, *, working: str | Iterable[str] | None = None
    ) -> RiskBand:
        """The probability that just these subsystems have failed.

        Parameters
        ----------
        failed : str or iterable of str
            The failed subsystems.
        times : array_like, optional
            Rising multiples of `step`; by default all of `times`.
        working : str or iterable of str, optional
            The working subsystems. If given, those named in neither do not matter.

        Returns
        -------
        RiskBand
            Bounds at each time.

        References
        ----------
        Xu et al. (2013), table 3 and section 4.1.

        Examples
        --------
        >>> import robustrel as rr
        >>> model = rr.load(rr.examples.folder() / "risk.toml").risk
        >>> model.scenario_probability(["alarm", "relief"], [6]).upper
        array([0.])
        """
        down, up = names(failed, "failed"), None if working is None else names(working, "working")
        refuse_both(up or (), down)
        table = matching(down, up, list(self.subsystems), self._states).astype(float)
        return self._band("probability of the scenario", self._inference_at(times), table)

    def level_probability(self, level: str, times: ArrayLike | None = None) -> RiskBand:
        """The probability of a consequence level.

        Parameters
        ----------
        level : str
            A key of `losses`.
        times : array_like, optional
            Rising multiples of `step`; by default all of `times`.

        Returns
        -------
        RiskBand
            Bounds at each time.

        Examples
        --------
        >>> import robustrel as rr
        >>> model = rr.load(rr.examples.folder() / "risk.toml").risk
        >>> bool(model.level_probability("release", [12]).upper < 0.001)
        True
        """
        return self._level(level, self._inference_at(times))

    def scenarios(self, time: float) -> Scenarios:
        """The probability of every barrier state and of every level at one time.

        Parameters
        ----------
        time : float
            A multiple of `step`.

        Returns
        -------
        Scenarios
            The states, likeliest first.

        Examples
        --------
        >>> import robustrel as rr
        >>> model = rr.load(rr.examples.folder() / "risk.toml").risk
        >>> len(model.scenarios(12).rows)
        8
        """
        admission.check_scenario_count(self.components, self.subsystems)
        inference = self._inference_at([checks.finite(time, "time")])
        # The scenarios share one budget of work.
        shared = inference.with_effort(self.effort * min(1, _SCENARIOS_AT_FULL_EFFORT / len(self._states)))
        low, high = self._costs("loss", 0), self._costs("loss", 1)
        rows, bands = [], []
        for state in self._states.tolist():
            bands.append(self._band("probability of a scenario", shared, (self._states == state).astype(float)))
            loss = Interval(float(low[state]), float(high[state]))
            rows.append(BarrierState(failed_in(state, list(self.subsystems)), range_at(bands[-1], 0), loss))
        levels = {level: self._level(level, inference) for level in self.losses}
        return Scenarios(
            float(time),
            tuple(sorted(rows, key=lambda row: -row.probability.high)),
            {level: range_at(band, 0) for level, band in levels.items()},
            self.time_unit,
            _costliest_level=costliest_level(self),
            _cautions=tuple(cautions(max(bands, key=slack), *levels.values())),
            _assumed=self._assumed,
        )

    def history_probability(self) -> Interval:
        """The probability of all that the inspections found.

        Returns
        -------
        Interval
            Its least and greatest value over the ranges of the rates.

        References
        ----------
        Xu et al. (2013), eqs. 3 and 4: Ψ, for a scenario that runs over several times.

        Examples
        --------
        >>> import robustrel as rr
        >>> model = rr.load(rr.examples.folder() / "risk.toml").risk
        >>> low, high = model.history_probability()
        >>> 0 < low < high < 1
        True
        """
        inference, factor = self._inference_at(self.times[:1]).of_evidence()
        band = self._band("probability of the history", inference, np.ones(len(self._states)), factor=factor)
        return range_at(band, 0)

    def cost_rate(
        self, times: ArrayLike | None = None, *, part: Literal["total", "repair", "loss"] = "total"
    ) -> RiskBand:
        """The expected cost of maintaining at time t, divided by t.

        The repair cost sums corrective F(t) + preventive (1 - F(t)) over the subsystems, and the loss sums each
        level's loss times its probability. The total is bounded as a whole, since the parts may peak at other rates.

        Parameters
        ----------
        times : array_like, optional
            Rising multiples of `step`; by default all of `times`.
        part : {"total", "repair", "loss"}, default "total"
            Which cost.

        Returns
        -------
        RiskBand
            Bounds at each time.

        References
        ----------
        Xu et al. (2013), eq. 12 (repair), eq. 13 (loss) and eq. 14 (total).

        Examples
        --------
        >>> import robustrel as rr
        >>> model = rr.load(rr.examples.folder() / "risk.toml").risk
        >>> model.cost_rate([12, 24], part="repair").times
        array([12., 24.])
        """
        return self._cost_rate(known(part, ("total", "repair", "loss"), "part"), self._inference_at(times))

    def decide(
        self, *, rule: Literal["minimax", "minimin"] = "minimax", max_probability: Mapping[str, float] | None = None
    ) -> Timing:
        """The cheapest safe time to maintain.

        A time counts only if every capped level's upper probability stays within its cap up to then.

        Parameters
        ----------
        rule : {"minimax", "minimin"}, default "minimax"
            Whether to minimise the upper or the lower total cost rate.
        max_probability : mapping of str to float, optional
            Takes the place of the model's caps.

        Returns
        -------
        Timing
            The best time, the reason for it, and the cost rates.

        References
        ----------
        Xu et al. (2013), eq. 15. The two rules and the caps are ours.

        Examples
        --------
        >>> import robustrel as rr
        >>> model = rr.load(rr.examples.folder() / "risk.toml").risk
        >>> model.decide(max_probability={}).reason
        'minimum'
        """
        known(rule, ("minimax", "minimin"), "rule")
        caps = self.max_probability if max_probability is None else admission.checked_caps(max_probability, self.losses)
        capped = {level: self.level_probability(level) for level in caps}
        inference = self._inference.with_effort(1, "some") if self.effort == 1 else self._inference
        total = self._cost_rate("total", inference)
        safe = np.ones(len(total.times), dtype=bool)
        for level, band in capped.items():
            safe &= np.logical_and.accumulate(band.upper <= caps[level])
        costs = total.upper if rule == "minimax" else total.lower
        best = int(np.where(safe, costs, np.inf).argmin())
        reason: Literal["minimum", "horizon", "cap", "cap_exceeded"] = "minimum"
        if not safe[0]:
            reason = "cap_exceeded"
        elif costs.min() < costs[best]:
            reason = "cap"
        elif best == len(costs) - 1:
            reason = "horizon"
        typed = self._inference.typed
        now = max([typed.state.now if typed else 0.0, *(each.time for each in self.inspections)])
        down = self._barriers_down(now)
        # The parts decide nothing, and where the total defies proof they would too.
        inference = inference.with_effort(1, "none") if self.effort == 1 and not total.is_sharp else inference
        loss, advised = self._cost_rate("loss", inference), 0 if down else best
        return Timing(
            **vars(total),
            repair=self._cost_rate("repair", inference),
            loss=loss,
            capped=capped,
            max_probability=caps,
            rule=rule,
            optimal_time=float(total.times[best]) if safe[0] else None,
            reason=reason,
            now=now,
            down=down,
            _drivers=partial(self._drivers, loss, advised + int((loss.upper[advised:] > 0).argmax())),
        )

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}={len(getattr(self, name))}" for name in ("components", "subsystems", "inspections"))
        return f"RiskModel({sizes}, horizon={self.horizon:g})"

    @cached_property
    def _states(self) -> Ints:
        return np.arange(2 ** len(self.subsystems))

    @cached_property
    def _assumed(self) -> tuple[Statement, ...]:
        """What every result takes for granted. The barriers take the place of the system's own structure."""
        facts = [inspections_repair_nothing()]
        if len(self._parts) > 1:
            facts.append(components_fail_independently())
        if self.system is None:
            return tuple(facts)
        for subsystem in self.subsystems.values():
            typed = set(subsystem.structure.components).difference(self.components)
            types = {
                name: replace(each, components=units)
                for name, each in self.system.types.items()
                if (units := [unit for unit in each.components if unit in typed])
            }
            facts += [*independence(subsystem.structure, types), *lone_demands(types, self.system.state)]
        return without_repeats(facts)

    @cached_property
    def _consequences(self) -> Consequences:
        return consequences(self.event_tree, list(self.subsystems), list(self.losses))

    @cached_property
    def _parts(self) -> dict[str, Component]:
        """The components, with a stand-in for each that the system gives."""
        system = None if self.system is None else checks.instance(self.system, System, "system", "model.system")
        typed = system.structure.compiled.names if system else frozenset()
        used = [name for subsystem in self.subsystems.values() for name in subsystem.structure.components]
        return {name: STAND_IN for name in used if name in typed} | dict(self.components)

    @cached_property
    def _inference(self) -> Inference:
        last, parts = admission.last_step(self.horizon, self.step), self._parts
        structures = {name: subsystem.structure for name, subsystem in self.subsystems.items()}
        names = [name for name in parts if name not in self.components]
        typed = TypedComponents(self.system, names, self.step) if self.system and names else None
        if (first := math.ceil(typed.state.now / self.step - 1e-6) if typed else 1) > last:
            raise InputError(f"the horizon, {self.horizon:g}, has no step from now on; it counts from start-up")
        with located("inspections"):
            seen = [(admission.step_of(each.time, self.step, 0, last), each) for each in self.inspections]
            found = Findings([*(typed.history(seen) if typed else ()), *seen], parts, structures)
        ahead = np.arange(max([1, first, *(step for step, _ in seen)]), last + 1)
        barriers, exposure = [*structures.values()], self.usage * self.step
        return Inference(parts, barriers, found.sightings, found.findings, exposure, ahead, self.effort, typed)

    def _barriers_down(self, now: float) -> tuple[str, ...]:
        """The barriers that are sure to be down. That takes a failure that was seen, or one from the start."""
        typed, parts = self._inference.typed, self.components.values()
        from_start = any(part.initial[part.states.index(state)] for part in parts for state in part.failed)
        if not (
            from_start or (typed and typed.state.down) or any(each.failed or each.states for each in self.inspections)
        ):
            return ()
        present = replace(self._inference, steps=np.array([math.floor(now / self.step + 1e-6)]), effort=0)
        works = {name: 1.0 - (self._states >> bit & 1) for bit, name in enumerate(self.subsystems)}
        return tuple(name for name in works if not present.extreme(works[name], upper=True).attained[0])

    def _drivers(self, loss: RiskBand, row: int) -> dict[str, dict[str, float]]:
        """The share of the worst expected loss that goes if a barrier is sure to work, or a component of the first."""
        rates = {name: own[row] for name, own in loss.upper_rates.items() if name in self.components}
        fixed = self._parts | {name: Component(failure_rate=rate) for name, rate in rates.items()}
        inference, losses = replace(self._inference_at(loss.times[[row]]), components=fixed), self._costs("loss", 1)

        def worst(table: Floats, sure_to_work: str = "") -> float:
            """The greatest expectation of a loss for each barrier state."""
            own = replace(inference, sure_to_work=sure_to_work) if sure_to_work else inference
            return float(own.extreme(table, upper=True, like=losses).attained[0])

        def ranked(left: Mapping[str, float]) -> dict[str, float]:
            """From the loss that is left with each name sure to work, to the shares that go, largest first."""
            return {name: 1 - left[name] / whole for name in sorted(left, key=lambda n: round(left[n] / whole, 9))}

        if not (whole := worst(losses)):
            return {"barriers": {}, "components": {}}
        barriers = ranked({name: worst(losses[self._states & ~(1 << bit)]) for bit, name in enumerate(self.subsystems)})
        parts = self.subsystems[next(iter(barriers))].structure.components
        tried = parts if len(parts) <= _MOST_TRIED else ()
        return {"barriers": barriers, "components": ranked({name: worst(losses, name) for name in tried})}

    def _inference_at(self, times: ArrayLike | None) -> Inference:
        whole = self._inference
        if times is None:
            return whole
        first, last = whole.steps[[0, -1]].tolist()
        steps = [admission.step_of(time, self.step, first, last) for time in checks.vector(times, "times").tolist()]
        if sorted(set(steps)) != steps:
            raise InputError("times must rise; sort them and list each once")
        return replace(whole, steps=np.array(steps))

    def _times(self, steps: Ints) -> Floats:
        return np.array([float(f"{step * self.step:.14g}") for step in steps.tolist()])

    def _costs(self, part: str, end: int) -> Floats:
        """The cost in each barrier state, with every price at its low (0) or high (1) end.

        These are the numerators of Xu et al. (2013), eqs. 12 and 13, before the mean over the states is taken.
        """
        costs = np.zeros(len(self._states))
        with np.errstate(over="ignore"):
            if part != "loss":
                for bit, subsystem in enumerate(self.subsystems.values()):
                    costs += np.where(self._states >> bit & 1, subsystem.corrective[end], subsystem.preventive[end])
            if part != "repair":
                costs += self._consequences.expected(np.array(list(self.losses.values()))[:, end])
        return costs

    def _cost_rate(self, part: str, inference: Inference) -> RiskBand:
        tables = self._costs(part, 0), self._costs(part, 1)
        return self._band(f"{part} cost rate", inference, *tables, factor=1 / self._times(inference.steps))

    def _level(self, level: str, inference: Inference) -> RiskBand:
        name = known(level, self.losses, "level")
        table = self._consequences.expected(np.array([float(each == name) for each in self.losses]))
        return self._band(f"probability of '{name}'", inference, table)

    def _band(self, quantity: str, inference: Inference, *tables: Floats, factor: Floats | float = 1) -> RiskBand:
        """Bounds on the expectation of a quantity, times `factor`.

        One table gives its value in each barrier state; two give its least and its greatest value.
        """
        lower, upper = (inference.extreme(tables[end], upper=bool(end)).times(factor) for end in (0, -1))
        ranges = {name: part.failure_rate for name, part in self.components.items() if part.failure_rate is not None}
        # A rate that has no bearing on the quantity is reported at its low end, or high for the upper bound.
        least, most = (
            {name: np.full(len(inference.steps), rate[end]) for name, rate in ranges.items()} | dict(side.rates)
            for end, side in enumerate((lower, upper))
        )
        times = self._times(inference.steps)
        band = RiskBand(
            times,
            lower.bound,
            upper.bound,
            quantity,
            self.time_unit,
            least,
            most,
            lower.attained,
            upper.attained,
            _assumed=self._assumed,
        )
        for caution in cautions(band):
            warnings.warn(caution.text, WideBoundsWarning, stacklevel=3)
        return band


def costliest_level(model: RiskModel) -> str:
    """The consequence level with the greatest loss."""
    return max(model.losses, key=lambda level: np.max(model.losses[level]))
