"""A unit under shocks and degradation, with its log."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError, PriorDataConflictWarning, TooLargeError, located
from robustrel.core.interval import Interval, Range, as_interval
from robustrel.results.band import Band
from robustrel.shocks import policy, posterior, surface
from robustrel.shocks.conflict import conflict_report, with_wear
from robustrel.shocks.laws import BetaPrior, Discrete, Effect, GammaPrior, Uniform
from robustrel.shocks.log import LARGEST, Period, last_inspection, measurement, numbered, totals
from robustrel.shocks.paths import Curve, DegradationPath
from robustrel.shocks.problem import Beliefs, Prices, Unit, Update
from robustrel.shocks.results import Action, Learning, Replacements, RollingHorizon, ThresholdBand, ThresholdChoice
from robustrel.shocks.solver import Averager, Averages, accuracy_cautions, check_accuracy
from robustrel.shocks.survival import survival_bounds
from robustrel.system.evaluation.conflict import ConflictReport
from robustrel.system.evaluation.reliability import ReliabilityBand
from robustrel.wording.shocks import shocks_come_at_random

_LINEAR = DegradationPath.linear()
_MOST_STEPS = 1000  # of a rolling horizon
_BY_URGENCY = ("failed", "replace", None, "continue")  # None is a unit that was not measured
_NEGLIGIBLE_CHANCE = 1e-8  # of a cycle that is still running
_DEFAULT_THRESHOLDS = 50
_ALLOWED_SHAPES = Interval(0.01, 1e4)
_Prior = TypeVar("_Prior", GammaPrior, BetaPrior)


@dataclass(frozen=True, kw_only=True, repr=False)
class ShockModel:
    """A unit that degrades along a path, is struck by shocks, and is inspected at a fixed interval.

    A shock either fails the unit or adds to its virtual age. The unit also fails once `path(virtual age, effect)`
    reaches `failure_level`. Failures show only at an inspection. Each shock parameter is a known number, a range `(low,
    high)` that holds it, or a prior that the `log` updates.

    Parameters
    ----------
    failure_level : float
        The degradation at which the unit fails.
    interval : float
        The time between inspections.
    rate : float, (low, high) or GammaPrior
        Shocks per unit of time, λ.
    size_shape : float, (low, high) or Uniform
        The shape α of the gamma size of a shock.
    size_scale : float, (low, high) or GammaPrior
        Its scale η.
    preventive_cost, corrective_cost : float
        The cost of replacing a working unit, and a failed one.
    inspection_cost : float, default 0
        The cost of each inspection.
    fatal_share : float, (low, high) or BetaPrior, default 0
        The share p of shocks that fail the unit.
    path : DegradationPath or callable, default linear
        The degradation by virtual age and effect.
    effect : float, Discrete, Uniform or LogNormal, default 1
        The random effect A, which differs from unit to unit.
    ageing : float, default 1
        The virtual age κ that a shock adds per unit of its size.
    log : sequence of Period or of lists of sizes, optional
        What each inspection so far has found.
    update : {"exact", "paper"}, default "exact"
        With "paper", fatal shocks teach nothing and the fatal share stays at its prior.
    tolerance : float, optional
        The threshold has settled once it moves by less; by default a hundredth of the way from new to failed.
    time_unit : str, optional
        For labels.

    References
    ----------
    Haghighi, Castanier and Misaii (2021). Rolling horizon optimal maintenance policy for a system subject to shocks and
    degradation under uncertain parameters. Computers & Industrial Engineering 157, 107298. Sections 3 to 5.

    Examples
    --------
    >>> model = ShockModel(
    ...     effect=Discrete([7.25, 9.25], [0.3, 0.7]), failure_level=10, interval=1,
    ...     rate=4, fatal_share=0.01, size_shape=2, size_scale=1,
    ...     inspection_cost=50, preventive_cost=500, corrective_cost=1000,
    ... )
    >>> best = model.best_threshold()
    >>> round(best.threshold, 2), round(best.cost_rate.high, 3)
    (8.36, 139.208)
    """

    failure_level: float
    interval: float
    rate: Range | GammaPrior
    size_shape: Range | Uniform
    size_scale: Range | GammaPrior
    preventive_cost: float
    corrective_cost: float
    inspection_cost: float = 0
    fatal_share: Range | BetaPrior = 0
    path: DegradationPath | Curve = _LINEAR
    effect: float | Effect = 1
    ageing: float = 1
    log: Sequence[Period | Sequence[float]] = ()
    update: Update = "exact"
    tolerance: float | None = None
    time_unit: str = ""

    def __post_init__(self) -> None:
        if self.update not in get_args(Update):
            raise InputError(f"update must be 'exact' or 'paper', not {self.update!r}")
        if not isinstance(self.log, Iterable):
            raise InputError(f"log must be a list with the shock sizes of each period, not {self.log!r}")
        periods = []
        for number, period in enumerate(self.log, 1):
            with located(f"log, inspection {number}"):
                periods.append(period if isinstance(period, Period) else Period(period))
        object.__setattr__(self, "log", tuple(periods))
        if self.tolerance is not None:
            checks.positive(self.tolerance, "tolerance")
        # Building each part checks its inputs.
        self._prices()
        self._beliefs()
        self._unit().check()

    @property
    def periods(self) -> tuple[Period, ...]:
        """The log, one entry for each inspection so far."""
        return tuple(period for period in self.log if isinstance(period, Period))

    def observe(self, sizes: Iterable[float] = (), *, fatal: int = 0, degradation: float | None = None) -> Self:
        """The model after one more inspection.

        Parameters
        ----------
        sizes, fatal, degradation
            What it found, as for `Period`.

        Returns
        -------
        ShockModel
            A new model; this one is unchanged.

        Examples
        --------
        >>> import robustrel as rr
        >>> model = rr.load(rr.examples.folder() / "shocks.toml").shocks
        >>> model.observe([1.5, 3]).periods[-1].sizes
        (1.5, 3.0)
        """
        return replace(self, log=(*self.log, Period(sizes, fatal=fatal, degradation=degradation)))

    def as_of(self, inspection: int) -> Self:
        """The model as it stood at an earlier inspection.

        Parameters
        ----------
        inspection : int
            How many inspections to keep; 0 leaves the expert's view alone.

        Returns
        -------
        ShockModel
            A new model with the shorter log.

        Examples
        --------
        >>> import robustrel as rr
        >>> model = rr.load(rr.examples.folder() / "shocks.toml").shocks
        >>> len(model.as_of(1).periods)
        1
        """
        last = last_inspection(self.periods)
        if inspection not in range(last + 1):
            raise InputError(f"the inspection must be a whole number from 0 to {last}, not {inspection!r}")
        numbers = numbered(self.periods)
        return replace(self, log=[period for period, n in zip(self.log, numbers, strict=True) if n <= inspection])

    def reliability(self, times: ArrayLike) -> ReliabilityBand:
        """Bounds on the chance that a new unit, never replaced, still works.

        Parameters
        ----------
        times : array_like
            Times since it was new.

        Returns
        -------
        ReliabilityBand
            Bounds over the set of priors.

        References
        ----------
        Haghighi et al. (2021), eq. 5.

        Examples
        --------
        >>> model = ShockModel(
        ...     failure_level=9, interval=1, rate=1, size_shape=2, size_scale=1, preventive_cost=1, corrective_cost=5
        ... )
        >>> model.reliability([0, 9]).upper
        array([1., 0.])
        """
        moments = checks.vector(times, "times")
        checks.non_negative(moments.min(), "a time")
        works, fails, error = survival_bounds(self._beliefs(), self._unit(), moments / self.interval)
        check_accuracy(error)
        assumed = shocks_come_at_random()
        best, worst = 0, 1
        return ReliabilityBand(
            times=moments,
            lower=works[worst],
            upper=works[best],
            failure_lower=fails[best],
            failure_upper=fails[worst],
            lower_priors={},
            upper_priors={},
            time_unit=self.time_unit,
            assumptions=(assumed.text,),
            _assumed=(*accuracy_cautions(error), assumed),
        )

    def cost_rate(self, thresholds: ArrayLike | None = None) -> ThresholdBand:
        """Bounds on the long-run cost per unit of time, L(M), of replacing at each threshold M.

        Under a prior, L is the mean cost of a cycle over its mean length.

        Parameters
        ----------
        thresholds : array_like, optional
            Levels of degradation; by default from a new unit's to the failure level.

        Returns
        -------
        ThresholdBand
            Bounds over the set of priors.

        References
        ----------
        Haghighi et al. (2021), eqs. 6 to 8.

        Examples
        --------
        >>> model = ShockModel(
        ...     failure_level=9, interval=1, rate=1, size_shape=2, size_scale=1, preventive_cost=1, corrective_cost=5
        ... )
        >>> model.cost_rate([9]).upper > model.cost_rate([4]).upper
        array([ True])
        """
        unit, prices = self._unit(), self._prices()
        levels = (
            policy.spanning_thresholds(unit, _DEFAULT_THRESHOLDS)
            if thresholds is None
            else self._thresholds(thresholds)
        )
        rates = partial(policy.cost_rates, prices=prices, unit=unit)
        lower, upper, error = policy.bounds(self._beliefs(), unit, prices, levels, rates)
        return ThresholdBand(levels, lower, upper, check_accuracy(error), self.time_unit)

    def replacements(self, threshold: float) -> Replacements:
        """The preventive and corrective probabilities of each inspection, until no cycle is left running.

        Parameters
        ----------
        threshold : float
            The degradation at or above which an inspection replaces the unit.

        Returns
        -------
        Replacements
            Bounds over the set of priors.

        References
        ----------
        Haghighi et al. (2021), eqs. 7 to 11.

        Examples
        --------
        >>> model = ShockModel(
        ...     failure_level=9, interval=1, rate=1, size_shape=2, size_scale=1, preventive_cost=1, corrective_cost=5
        ... )
        >>> model.replacements(3).preventive.times
        array([1., 2., 3.])
        """
        solver = Averager(self._beliefs(), self._unit())
        (level,) = self._thresholds(checks.finite(threshold, "threshold"))
        answer = solver.answer(policy.CycleByInspection(solver, self._prices(), level), max(solver.tolerance, 1e-6))
        running, fatal, worn = answer.values
        most_running = running.reshape(len(running), -1).max(axis=1)  # over the priors, at each inspection
        count = int(np.flatnonzero(most_running[:-1] > _NEGLIGIBLE_CHANCE)[-1]) + 1
        times = self.interval * np.arange(1.0, count + 1)
        corrective = (fatal + worn)[:count]
        preventive = running[:count] - running[1 : count + 1] - corrective
        preventive_band = Band(times, *np.clip(surface.bounds(preventive), 0, 1))
        corrective_band = Band(times, *np.clip(surface.bounds(corrective), 0, 1))
        return Replacements(float(level), preventive_band, corrective_band, check_accuracy(answer.error))

    def best_threshold(self, *, degradation: float | None = None) -> ThresholdChoice:
        """The threshold with the least upper cost rate, given the whole log, and what to do now.

        Parameters
        ----------
        degradation : float, optional
            The latest measurement, instead of the log's.

        Returns
        -------
        ThresholdChoice
            The threshold, its cost and the action.

        References
        ----------
        Haghighi et al. (2021), eq. 6 with eqs. 12 to 15. Taking the worst of a set of priors is ours.

        Examples
        --------
        >>> model = ShockModel(
        ...     failure_level=9, interval=1, rate=1, size_shape=2, size_scale=1, preventive_cost=1, corrective_cost=5
        ... )
        >>> model.best_threshold(degradation=8).action
        'replace'
        """
        measured = measurement(degradation)
        beliefs, unit, prices = self._beliefs(), self._unit(), self._prices()

        def measures(answer: Averages) -> Floats:
            """The cost rate, the mean length of a cycle, and the chance that a cycle ends in failure."""
            inspections, fatal, worn = answer.values
            return np.concatenate([policy.cost_rates(answer, prices, unit), inspections * self.interval, fatal + worn])

        threshold, answer = policy.minimax(beliefs, unit, prices)
        if answer:
            lower, upper = surface.bounds(measures(answer))
            error = answer.error
        else:
            lower, upper, error = policy.bounds(beliefs, unit, prices, np.array([threshold]), measures)
        cost, length, failure = np.transpose([lower, upper]).tolist()
        corrective = Interval(*(min(max(end, 0.0), 1.0) for end in failure))
        # `_advised` fills in the inspection, what was seen by then, and the action.
        choice = ThresholdChoice(
            inspection=0,
            time=0,
            shocks=0,
            threshold=threshold,
            cost_rate=Interval(*cost),
            cycle_length=Interval(*length),
            preventive=Interval(1 - corrective.high, 1 - corrective.low),
            corrective=corrective,
            degradation=None,
            action=None,
            error=check_accuracy(error),
            _time_unit=self.time_unit,
        )
        return _advised(self, choice, measured)

    def rolling_horizon(
        self,
        *,
        first: int = 0,
        stop: bool = False,
        degradation: float | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> RollingHorizon:
        """The best threshold at each inspection of the log.

        Parameters
        ----------
        first : int, default 0
            The inspection to start from; 0 is before any data.
        stop : bool, default False
            End the list once the threshold has settled, and keep that threshold for the latest inspection.
        degradation : float, optional
            The latest measurement, instead of the log's.
        progress : callable, optional
            Called as `progress(done, total)` after each step.

        Returns
        -------
        RollingHorizon
            One choice for each inspection.

        References
        ----------
        Haghighi et al. (2021), section 4.2.

        Examples
        --------
        >>> model = ShockModel(
        ...     failure_level=9, interval=1, rate=1, size_shape=2, size_scale=1, preventive_cost=1, corrective_cost=5
        ... )
        >>> len(model.observe([1.5]).rolling_horizon())
        2
        """
        measured = measurement(degradation)
        tolerance = (self.failure_level - self._unit().start) / 100 if self.tolerance is None else self.tolerance
        inspections = range(last_inspection(self.as_of(first).periods), last_inspection(self.periods) + 1)
        if len(inspections) > _MOST_STEPS:
            raise TooLargeError(
                f"the log has {inspections[-1]} inspections, and a rolling horizon at most {_MOST_STEPS} steps; "
                "ask for the latest alone, with --last or best_threshold()"
            )
        steps: list[ThresholdChoice] = []
        settled_at = None
        nothing_to_learn = self._beliefs().is_known
        for inspection in inspections:
            model_then = self.as_of(inspection)
            choice = steps[0] if steps and nothing_to_learn else model_then.best_threshold()
            steps.append(_advised(model_then, choice, measured if inspection == inspections[-1] else None))
            if progress:
                progress(len(steps), len(inspections))
            if settled_at is None and len(steps) > 1 and abs(choice.threshold - steps[-2].threshold) < tolerance:
                settled_at = inspection
                if stop:
                    break
        latest = _advised(self, steps[-1], measured)
        return RollingHorizon(
            tuple(steps), latest, settled_at, tolerance, self.update, self.failure_level, self.time_unit
        )

    def conflict(self, *, alpha: float = 0.05) -> ConflictReport:
        """Judge the log's rate, sizes and fatal share against the expert, and its degradation against the path.

        Parameters
        ----------
        alpha : float, default 0.05
            The tail probability below which the log contradicts the expert.

        Returns
        -------
        ConflictReport
            A row for each parameter on which the log bears, and one for the wear if it contradicts the model.

        Warns
        -----
        PriorDataConflictWarning
            For each strong conflict.

        Examples
        --------
        >>> model = ShockModel(
        ...     failure_level=9, interval=1, rate=1, size_shape=2, size_scale=1, preventive_cost=1, corrective_cost=5
        ... )
        >>> [row.type for row in model.observe([2]).conflict()]
        ['rate', 'size', 'fatal_share']
        """
        report = conflict_report(self._beliefs(), self.interval, checks.probability(alpha, "alpha"), self.time_unit)
        report = with_wear(report, self.periods, self._unit())
        for row in report:
            if row.level == "strong":
                warnings.warn(row.sentence, PriorDataConflictWarning, stacklevel=2)
        return report

    def learning(self) -> Learning:
        """What the log has taught.

        Returns
        -------
        Learning
            The mean rate, size and fatal share of the shocks before and after it, as ranges over the set of priors.

        Examples
        --------
        >>> import robustrel as rr
        >>> print(rr.load(rr.examples.folder() / "shocks.toml").shocks.learning().before["rate"])
        0.8 to 1.5
        """
        after = self._beliefs()
        before = after._replace(seen=totals([]))
        return Learning(posterior.means(before, self.interval), posterior.means(after, self.interval), self.time_unit)

    def __repr__(self) -> str:
        seen = f"{last_inspection(self.periods)} inspections, {totals(self.periods).shocks} shocks"
        return f"ShockModel({self._unit().path.name} path, {seen})"

    def _thresholds(self, thresholds: ArrayLike) -> Floats:
        """Thresholds as an array, checked to lie between a new unit's degradation and the failure level."""
        levels = checks.vector(thresholds, "thresholds")
        start = self._unit().start
        if levels.max() > self.failure_level:
            raise InputError(
                f"the threshold {levels.max():g} is above the failure level {self.failure_level:g}; "
                "use the failure level itself to run to failure"
            )
        if levels.min() < start:
            raise InputError(f"the threshold {levels.min():g} is below a new unit's degradation, {start:g}; raise it")
        return levels

    def _unit(self) -> Unit:
        if not isinstance(self.path, DegradationPath) and not callable(self.path):
            raise InputError(f"path must be a DegradationPath or a function of age and effect, not {self.path!r}")
        return Unit(
            self.path if isinstance(self.path, DegradationPath) else DegradationPath(self.path),
            self.effect if isinstance(self.effect, Effect) else Discrete([checks.finite(self.effect, "effect")]),
            checks.finite(self.failure_level, "failure_level"),
            checks.positive(self.interval, "interval"),
            checks.positive(self.ageing, "ageing"),
        )

    def _prices(self) -> Prices:
        prices = Prices(
            checks.non_negative(self.inspection_cost, "the inspection cost"),
            checks.positive(self.preventive_cost, "the preventive cost"),
            checks.positive(self.corrective_cost, "the corrective cost"),
        )
        if prices.preventive > prices.corrective:
            raise InputError(
                f"the corrective cost {prices.corrective:g} is below the preventive cost {prices.preventive:g}; "
                "it must cover the replacement as well as the failure"
            )
        return prices

    def _beliefs(self) -> Beliefs:
        shape = self.size_shape if isinstance(self.size_shape, Uniform) else as_interval(self.size_shape, "size_shape")
        if shape.low < _ALLOWED_SHAPES.low or shape.high > _ALLOWED_SHAPES.high:
            raise InputError(f"size_shape must lie between {_ALLOWED_SHAPES.low:g} and {_ALLOWED_SHAPES.high:g}")
        scale = _prior(GammaPrior, self.size_scale, "size_scale")
        checks.positive(scale.mean.low, "size_scale")
        if max(scale.mean.high, checks.positive(self.ageing, "ageing")) > LARGEST:
            raise InputError(f"size_scale and ageing must not be above {LARGEST:g}; use a larger unit")
        rate = _prior(GammaPrior, self.rate, "rate")
        share = _prior(BetaPrior, self.fatal_share, "fatal_share")
        return Beliefs(rate, share, shape, scale, totals(self.periods), self.update)


def _advised(model: ShockModel, choice: ThresholdChoice, measured: float | None) -> ThresholdChoice:
    """The choice at the model's last inspection, with the action of Haghighi et al. (2021), section 4.1.

    Of several units it is for the most urgent; a measurement that is given counts as a further unit's.
    """
    number = last_inspection(model.periods)
    latest = {period.unit: period for period in model.periods} or {"": Period()}  # each unit's last period
    if measured is not None:
        latest = {name: last for name, last in latest.items() if last.fatal or last.degradation is not None}
        latest[""] = Period(fatal=latest.get("", Period()).fatal, degradation=measured)
    shocks = totals(model.periods).shocks
    choice = replace(choice, inspection=number, time=number * float(model.interval), shocks=shocks, units=())
    by_unit = [
        replace(
            choice, degradation=last.degradation, action=_action(last, choice.threshold, model.failure_level), unit=name
        )
        for name, last in latest.items()
    ]
    by_unit.sort(key=lambda advice: (_BY_URGENCY.index(advice.action), -(advice.degradation or 0)))
    most_urgent, *others = by_unit
    return replace(most_urgent, units=tuple(others))


def _action(last: Period, threshold: float, failure_level: float) -> Action | None:
    """What to do with a unit after its `last` period; None if it had no fatal shock and was not measured."""
    if last.fatal:
        return "failed"
    if last.degradation is None:
        return None
    if last.degradation >= failure_level:
        return "failed"
    return "replace" if last.degradation >= threshold else "continue"


def _prior(cls: type[_Prior], value: Range | _Prior, name: str) -> _Prior:
    """A parameter as a prior of the class `cls`. A known value, or a range of them, has infinite strength."""
    if isinstance(value, cls):
        return value
    if isinstance(value, GammaPrior | BetaPrior | Effect):
        raise InputError(f"{name} takes a number, a range or a {cls.__name__}, not a {type(value).__name__}")
    ends = as_interval(value, name, checks.non_negative)
    with located(name):
        return cls(mean=ends, strength=math.inf)
