"""A limit on a measure, and whether a system meets it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Literal, NamedTuple

import numpy as np

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.results.result import Result, record
from robustrel.results.statement import Statement, paragraph
from robustrel.results.table import Table
from robustrel.system.model.pools import pools_of
from robustrel.system.model.types import initiating_events
from robustrel.system.questions.measure import FailureBy, MeanOver, Measure, time_units_in_an_hour
from robustrel.system.system import System, is_only_enclosed, state_forecast, with_tree_repairs
from robustrel.wording import targets as say
from robustrel.wording.measures import Measured
from robustrel.wording.targets import Finding

ROUNDING = 1 + 1e-12
"""A probability may exceed its limit by this factor."""
CLOSE = 3
"""Within so many standard errors of its limit, a sampled figure could give either verdict."""
SILS = range(1, 5)
_LIMITS = ("failure_probability", "unavailability", "frequency", "sil")

Demand = Literal["low", "high"]


@dataclass(frozen=True, repr=False)
class Target:
    """What is acceptable. It takes one of `failure_probability`, `unavailability`, `frequency` and `sil`.

    Parameters
    ----------
    failure_probability : float, optional
        The limit on the chance of failing by `time`. Without a time, in a system with repair or proof tests, it is on
        the mean unavailability.
    time : float, optional
        The time since start-up, for a `failure_probability`. It is not needed where nothing depends on time.
    confidence : float, optional
        The posterior probability with which the true figure must be within the limit. Without it, the limit is on the
        posterior mean, which is what a band shows.
    unavailability : float, optional
        The limit on the mean unavailability over the period: the PFDavg of a safety function.
    frequency : float, optional
        The limit on the expected outages per time unit. With a high `demand`, only those count that the PFH counts.
    sil : int, optional
        The SIL of IEC 61508, from 1 to 4, whose limit the PFDavg must stay below; with a high `demand`, the PFH.
    demand : {"low", "high"}
        The mode in which a safety function works.
    over : float, optional
        The period of the mean, from new. Without it, each question must be given one.

    Examples
    --------
    >>> Target(0.01, time=8760, confidence=0.9).confidence
    0.9
    >>> Target(sil=2, demand="high", over=175200)
    Target(sil=2, demand='high', over=175200)
    """

    failure_probability: float | None = None
    _: KW_ONLY
    time: float | None = None
    confidence: float | None = None
    unavailability: float | None = None
    frequency: float | None = None
    sil: int | None = None
    demand: Demand = "low"
    over: float | None = None

    def __post_init__(self) -> None:
        stated = [name for name in _LIMITS if getattr(self, name) is not None]
        if len(stated) != 1:
            raise InputError(f"give exactly one of {', '.join(_LIMITS)}; found {' and '.join(stated) or 'none'}")
        for name in ("failure_probability", "unavailability", "confidence"):
            if getattr(self, name) is not None:
                checks.probability(getattr(self, name), name)
        for name, check in (("time", checks.non_negative), ("over", checks.positive), ("frequency", checks.positive)):
            if getattr(self, name) is not None:
                check(getattr(self, name), name)
        if self.sil is not None and (isinstance(self.sil, bool | float) or self.sil not in SILS):
            raise InputError(f"sil must be 1, 2, 3 or 4, not {self.sil!r}")
        checks.choice(self.demand, ("low", "high"), "demand")
        self._check_combination(stated[0])

    def _check_combination(self, limit: str) -> None:
        if self.time is not None and limit != "failure_probability":
            raise InputError(f"{limit} limits a mean over a period, so it takes over in the place of time")
        if self.time is not None and self.over is not None:
            raise InputError(
                "time is for the chance of failing by then, and over for a mean over a period; remove one of them"
            )
        if self.demand == "high" and limit not in ("sil", "frequency"):
            raise InputError(
                f'demand = "high" limits the PFH, which is a frequency, so it does not go with {limit}; give sil or '
                "frequency, or remove demand"
            )

    def __repr__(self) -> str:
        stated = (each.name for each in fields(self) if getattr(self, each.name) != each.default)
        return f"Target({', '.join(f'{name}={getattr(self, name)!r}' for name in stated)})"


class Goal(NamedTuple):
    """A target as it applies to one system: its measure, and the limit in the unit of that."""

    target: Target
    """With the period that applies."""
    measure: Measure
    limit: say.Limit
    notes: tuple[Statement, ...] = ()
    """What qualifies a verdict, such as a period that is not the one that the target stated."""

    @property
    def most(self) -> float:
        """The greatest figure that meets it. The limit of a SIL band belongs to the band below."""
        return self.limit.value / ROUNDING if self.target.sil else self.limit.value * ROUNDING

    def verdict(self, shown: Interval) -> Finding:
        """Whether the figures of the best and the worst prior both meet it, or one, or none."""
        if shown.high <= self.most:
            return "met"
        return "undecided" if shown.low <= self.most else "not met"


@dataclass(frozen=True, repr=False)
class Judgement(Result):
    """A system held against its target.

    Attributes
    ----------
    target : Target
        What was asked.
    verdict : {"met", "not met", "undecided"}
        Met under every prior, under none, or else undecided.
    shown : Interval
        The figure that is shown at the target's confidence, or else its mean, over the prior sets.
    confidence : Interval or None
        The probability that the true figure is within the limit, over the prior sets.
    error : float
        The standard error of that confidence; 0 if nothing was sampled.
    time_unit : str
        A label for tables.
    is_momentary : bool
        Whether the limit is on a fault tree's top event at that time only, since the event can end again.
    is_exact : bool
        False if the failure probability is simulated, or can only be enclosed. Without a confidence, `shown` then
        encloses it, and the verdict is undecided wherever it holds the limit.
    measure : {"failure", "top event", "unavailability", "frequency", "pfh"}
        What the figure is. A frequency is per time unit, and a PFH per hour.
    limit : float
        The limit on it, in the same unit.
    shown_error : float
        The standard error of `shown`; 0 if nothing was sampled.
    """

    target: Target
    verdict: Finding
    shown: Interval
    confidence: Interval | None
    error: float = 0.0
    time_unit: str = ""
    is_momentary: bool = False
    is_exact: bool = True
    _: KW_ONLY
    shown_error: float = 0.0
    _goal: Goal
    _is_only_enclosed: bool = False
    _assumed: tuple[Statement, ...] = ()

    @property
    def measure(self) -> str:
        """What the figure is."""
        return self._goal.limit.quantity.kind

    @property
    def limit(self) -> float:
        """The limit, in the unit of the figure."""
        return self._goal.limit.value

    @property
    def sentence(self) -> str:
        """The verdict in plain words."""
        return paragraph(verdict_facts(self))

    def _facts(self) -> Iterator[Statement]:
        limit, wanted = self._goal.limit, self.target.confidence
        if self._is_only_enclosed:
            yield say.target_verdict_by_enclosure(verdict=self.verdict, limit=limit, enclosure=self.shown)
        elif wanted is None and not self.is_exact and self.verdict == "undecided":
            yield say.simulation_leaves_the_verdict_open(limit=limit, shown=self.shown)
        elif self.confidence is None or wanted is None:
            yield say.target_verdict(verdict=self.verdict, limit=limit, shown=self.shown)
        else:
            reached = self.confidence
            yield say.target_verdict_with_confidence(verdict=self.verdict, limit=limit, wanted=wanted, reached=reached)
            yield say.limit_that_can_be_claimed(confidence=wanted, claimable=self.shown, limit=limit)
            if any(abs(end - wanted) < CLOSE * self.error for end in reached):
                yield say.verdict_is_too_close(standard_error=self.error)
            elif self.error:
                yield say.confidence_is_sampled(standard_error=self.error)
        yield from self._goal.notes
        yield from self._assumed

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            The target's keys, `measure`, `limit`, `verdict`, `shown`, `confidence_reached`, `error`,
            `shown_error`, `exact` and `text`.
        """
        reached = self.confidence and list(self.confidence)
        found: dict[str, object] = {"verdict": self.verdict, "shown": list(self.shown), "confidence_reached": reached}
        found |= {"error": self.error, "shown_error": self.shown_error, "exact": self.is_exact, "text": self.sentence}
        return self._with_facts(record(self.target) | {"measure": self.measure, "limit": self.limit} | found)

    def _table(self) -> Table:
        row = (self.limit, self.shown, self.target.confidence, self.confidence, self.verdict)
        return Table("Target", ["limit", "shown", "confidence", "reached", "verdict"], [row])

    def _tables_for_people(self) -> Sequence[Table]:
        return ()


def judge(system: System, target: Target, *, over: float | None = None) -> Judgement:
    """Whether the system meets the target under every prior, under none, or under some.

    Parameters
    ----------
    system : System
        The system, with its history.
    target : Target
        Such as `model.target`.
    over : float, optional
        For a target on a mean, the period, in the place of the target's own.

    Returns
    -------
    Judgement
        The verdict, and the numbers behind it.

    Examples
    --------
    >>> import robustrel as rr
    >>> judge(rr.load(rr.examples.folder() / "brake.toml").system, Target(0.2, time=9)).verdict
    'undecided'
    """
    return judgement(system, goal_of(system, target, over))


def judgement(system: System, goal: Goal, mean: Interval | None = None) -> Judgement:
    """The verdict on a goal. `mean` has the bounds of its measure, if they are already known."""
    # A tree's tested events are seldom down just after a test, which says nothing of an outage by then.
    system, measure, confidence = with_tree_repairs(system), goal.measure, goal.target.confidence
    reached, error, shown_error = None, 0.0, 0.0
    is_outage = not (goal.limit.quantity.is_mean or system.has_failed)
    is_enclosed = is_outage and is_only_enclosed(system)
    is_exact = not (is_enclosed or (is_outage and measure.forecast(system).is_sampled))
    if confidence is None:
        shown = mean or measure.bounds(system)
    elif not goal.limit.quantity.is_mean and is_only_enclosed(system):
        shown = _by_the_band(system, goal, confidence)
    else:
        uncertainty, levels = measure.uncertainty(system, np.array([0.0, 1.0])), np.full(2, confidence)
        # Both statistics are taken under the priors that are extreme for either, so that they cannot disagree.
        priors = uncertainty.extreme_for_quantiles(levels), uncertainty.extreme_for_confidence(goal.limit.value)
        quantiles, their_errors = np.array([uncertainty.quantiles(each, levels) for each in priors]).swapaxes(0, 1)
        chances, errors = np.array([uncertainty.confidences(each, goal.limit.value) for each in priors]).swapaxes(0, 1)
        shown, reached = (Interval(float(each.min()), float(each.max())) for each in (quantiles, chances))
        error, shown_error = float(errors.max()), float(their_errors.max())
    return Judgement(
        goal.target,
        goal.verdict(shown),
        shown,
        reached,
        error,
        system.time_unit,
        goal.limit.quantity.kind == "top event",
        is_exact,
        shown_error=shown_error,
        _goal=goal,
        _is_only_enclosed=is_enclosed,
        _assumed=measure.assumptions(system),
    )


def _by_the_band(system: System, goal: Goal, confidence: float) -> Interval:
    """What the bounds on the mean failure probability prove of its quantile."""
    mean = goal.measure.bounds(system)
    if all(pool.law().posterior.is_certain for pool in pools_of(system.types)):
        return mean
    # Markov's inequality: a probability exceeds k times its mean with a chance of at most 1 / k.
    shown = Interval(0.0, mean.high / (1 - confidence))
    if shown.high > goal.limit.value:
        raise InputError(
            f"with this repair, only the mean of the failure probability can be bounded. It is at most "
            f"{mean.high:.3g}, which does not prove the limit with {100 * confidence:g}% "
            "confidence; remove confidence to have the mean judged"
        )
    return shown


class Verdict(NamedTuple):
    """The verdict on a target, to go with the answer to another question; or else why there is none."""

    data: dict[str, object]
    """What JSON has under `target`."""
    facts: tuple[Statement, ...]


def judged(system: System, target: Target, over: float | None = None) -> Verdict:
    """Judge the target, and turn a refusal into a statement. `over` applies only to a target on a mean."""
    try:
        found = judge(system, target, over=over if is_on_the_mean(system, target) else None)
    except InputError as error:
        refusal = say.target_not_judged(error=str(error))
        return Verdict(record(target) | {"verdict": None, "text": refusal.text}, (refusal,))
    return Verdict({key: value for key, value in found.to_dict().items() if key != "facts"}, verdict_facts(found))


def verdict_facts(result: Result) -> tuple[Statement, ...]:
    """What a result says of its target."""
    return tuple(fact for fact in result.facts if fact.topic == "target")


def is_on_the_mean(system: System, target: Target) -> bool:
    """Whether the target limits a mean over a period, and not the chance of failing by some time."""
    if target.failure_probability is None:
        return True
    return target.time is None and any(each.repair for each in with_tree_repairs(system).types.values())


def mean_in_question(system: System, target: Target | None, over: float) -> MeanOver:
    """The mean that matters for this system: the frequency if it has initiating events, or what its target limits."""
    if initiating_events(system.types):
        return MeanOver("frequency", over)
    if target and target.demand == "high":
        return MeanOver("pfh", over)
    return MeanOver("frequency" if target and target.frequency else "unavailability", over)


def period_of(target: Target | None, over: float | None) -> float | None:
    """The period that was asked for, or else the target's."""
    if over is not None:
        return checks.positive(over, "over")
    return target.over if target else None


def sil_limit(sil: int, demand: Demand) -> float:
    """IEC 61508-1: SIL n needs a PFDavg below `10^-n` or, with a high demand, a PFH below `10^-(n + 4)` per hour."""
    return float(f"1e-{sil + 4 if demand == 'high' else sil}")


def sil_of(figure: float, demand: Demand) -> int:
    """The band in which a PFDavg, or with a high demand a PFH, lies; 0 for none."""
    return sum(figure <= sil_limit(sil, demand) / ROUNDING for sil in SILS)


def goal_of(system: System, target: Target, over: float | None = None) -> Goal:
    """What the target asks of this system, with `over` in the place of its own period; or a refusal."""
    if not isinstance(target, Target):
        raise InputError(
            "there is no target; add a [target] section with failure_probability and time, or with unavailability, "
            "frequency or sil, and over"
        )
    checks.instance(system, System, "system", "model.system")
    if is_on_the_mean(system, target):
        return _goal_over_a_period(system, target, period_of(target, over))
    if period_of(target, over) is not None:
        raise InputError(
            "over is the period of a mean, but this target limits the chance of failing; leave it out"
            + ("" if target.time is not None else " and add time, or state the limit as unavailability")
        )
    assert target.failure_probability is not None
    measure = FailureBy(_time_of(system, target))
    quantity = measure.quantity(with_tree_repairs(system))._replace(time=target.time)
    return Goal(target, measure, say.Limit(quantity, target.failure_probability, target.confidence, None))


def _goal_over_a_period(system: System, target: Target, over: float | None) -> Goal:
    if (events := initiating_events(system.types)) and (target.frequency is None or target.demand == "high"):
        raise InputError(
            f"'{events[0]}' is an initiating event, which has no duration, so an unavailability, a PFH or a SIL says "
            "nothing of how often it gets through; limit the frequency with no demand, or failure_probability with a "
            "time, or else model the protection alone"
        )
    if over is None:
        raise InputError(
            'it limits a mean over a period, and states none; add over to [target], such as over = "20 years"'
        )
    measure = mean_in_question(system, target, over)
    quantity = measure.quantity(system)
    limit = say.Limit(quantity, _limit_on(quantity, target), target.confidence, target.sil)
    notes = measure.cautions_for_a_verdict(system)
    if target.over is not None and not math.isclose(over, target.over):
        notes += (say.period_is_not_the_targets(over=over, stated=target.over, time_unit=system.time_unit),)
    return Goal(replace(target, over=over), measure, limit, notes)


def _limit_on(quantity: Measured, target: Target) -> float:
    """The target's limit in the unit of a mean."""
    scale = time_units_in_an_hour(quantity.time_unit) if quantity.kind == "pfh" else 1.0
    if target.sil:
        return sil_limit(target.sil, target.demand)
    return scale * next(each for each in (target.frequency, target.unavailability, target.failure_probability) if each)


def _time_of(system: System, target: Target) -> float:
    """The time at which to hold the system against a target on the chance of failing."""
    forecast = state_forecast(system, strict=False)
    if target.time is None:
        if any(math.isfinite(units.law.outline.log_scale) for units in forecast.working):
            raise InputError("the chance of failing grows with time, and the target has none; add time to [target]")
        return system.now
    if target.time < system.now:
        raise InputError(f"the target's time, {target.time:g}, is before now = {system.now:g}; give a later time")
    return target.time


def times_up_to(system: System, target: Target | None) -> Floats | None:
    """Even times from now to the target's, to show where none are asked for; None if it has none ahead."""
    if target is None or target.time is None or target.time <= system.now:
        return None
    return np.array([*(float(f"{t:.14g}") for t in np.linspace(system.now, target.time, 9)[1:-1]), target.time])
