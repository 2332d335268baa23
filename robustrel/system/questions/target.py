"""A limit on the failure probability, and whether a system meets it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.results.result import Result, record
from robustrel.results.statement import Statement, paragraph
from robustrel.results.table import Table
from robustrel.system.model.pools import pools_of
from robustrel.system.questions.credible import Uncertainty
from robustrel.system.system import System, assumptions_of, inexact, state_forecast, with_tree_repairs
from robustrel.wording import targets as say
from robustrel.wording.targets import Finding

ROUNDING = 1 + 1e-12
"""A probability may exceed its limit by this factor."""
CLOSE = 3
"""Within so many standard errors of its limit, a sampled figure could give either verdict."""


@dataclass(frozen=True)
class Target:
    """The most failure probability that is acceptable.

    Parameters
    ----------
    failure_probability : float
        The limit on the chance of failing by `time`. Without a time, in a system with repair or proof tests, it is on
        the mean unavailability, which `availability` judges.
    time : float, optional
        The time since start-up. It is not needed where nothing depends on time.
    confidence : float, optional
        The posterior probability with which the true failure probability must be within the limit. Without it, the
        limit is on the posterior mean, which is what a band shows.

    Examples
    --------
    >>> Target(0.01, time=8760, confidence=0.9).confidence
    0.9
    """

    failure_probability: float
    _: KW_ONLY
    time: float | None = None
    confidence: float | None = None

    def __post_init__(self) -> None:
        checks.probability(self.failure_probability, "failure_probability")
        if self.time is not None:
            checks.non_negative(self.time, "time")
        if self.confidence is not None:
            checks.probability(self.confidence, "confidence")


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
        The failure probability that is shown at the target's confidence, or else its mean, over the prior sets.
    confidence : Interval or None
        The probability that the true failure probability is within the limit, over the prior sets.
    error : float
        The standard error of that confidence; 0 if nothing was sampled.
    time_unit : str
        A label for tables.
    is_momentary : bool
        Whether the limit is on a fault tree's top event at that time only, since the event can end again.
    is_exact : bool
        False if repair allows only an enclosure of the failure probability. `shown` is then that enclosure, and the
        verdict is undecided wherever it holds the limit.
    """

    target: Target
    verdict: Finding
    shown: Interval
    confidence: Interval | None
    error: float = 0.0
    time_unit: str = ""
    is_momentary: bool = False
    is_exact: bool = True
    _assumed: tuple[Statement, ...] = ()

    @property
    def sentence(self) -> str:
        """The verdict in plain words."""
        return paragraph(verdict_facts(self))

    def _facts(self) -> Iterator[Statement]:
        limit, wanted = limit_of(self.target, self.time_unit, is_momentary=self.is_momentary), self.target.confidence
        if not self.is_exact:
            yield say.target_verdict_by_enclosure(verdict=self.verdict, limit=limit, enclosure=self.shown)
        elif self.confidence is None or wanted is None:
            yield say.target_verdict(verdict=self.verdict, limit=limit, chance=self.shown)
        else:
            reached = self.confidence
            yield say.target_verdict_with_confidence(verdict=self.verdict, limit=limit, wanted=wanted, reached=reached)
            yield say.limit_that_can_be_claimed(
                confidence=wanted, claimable=self.shown, limit=limit.failure_probability
            )
            if any(abs(end - wanted) < CLOSE * self.error for end in reached):
                yield say.verdict_is_too_close(standard_error=self.error)
            elif self.error:
                yield say.confidence_is_sampled(standard_error=self.error)
        yield from self._assumed

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            The target's keys, `verdict`, `shown`, `confidence_reached`, `error`, `exact` and `text`.
        """
        reached = self.confidence and list(self.confidence)
        found: dict[str, object] = {"verdict": self.verdict, "shown": list(self.shown), "confidence_reached": reached}
        found |= {"error": self.error, "exact": self.is_exact, "text": self.sentence}
        return self._with_facts(record(self.target) | found)

    def _table(self) -> Table:
        row = (self.target.failure_probability, self.shown, self.target.confidence, self.confidence, self.verdict)
        return Table("Target", ["limit", "shown", "confidence", "reached", "verdict"], [row])

    def _tables_for_people(self) -> Sequence[Table]:
        return ()


def judge(system: System, target: Target) -> Judgement:
    """Whether the system meets the target under every prior, under none, or under some.

    Parameters
    ----------
    system : System
        The system, with its history.
    target : Target
        Such as `model.target`.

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
    time, limit = time_of(system, target), target.failure_probability
    # A tree's tested events are seldom down just after a test, which says nothing of an outage by then.
    system = with_tree_repairs(system)
    if target.confidence is None or inexact(system):
        return _by_the_band(system, target, time)
    uncertainty = Uncertainty(state_forecast(system), np.full(2, time - system.now), np.array([0.0, 1.0]))
    levels = np.full(2, target.confidence)
    # Both statistics are taken under the priors that are extreme for either, so that they cannot disagree.
    priors = uncertainty.extreme_for_quantiles(levels), uncertainty.extreme_for_confidence(limit)
    quantiles = np.array([uncertainty.quantiles(each, levels)[0] for each in priors])
    chances, errors = np.array([uncertainty.confidences(each, limit) for each in priors]).swapaxes(0, 1)
    shown, reached = (Interval(float(each.min()), float(each.max())) for each in (quantiles, chances))
    verdict = verdict_of([end <= limit * ROUNDING for end in shown])
    error, is_momentary = float(errors.max()), uncertainty.forecast.is_momentary
    return Judgement(
        target, verdict, shown, reached, error, system.time_unit, is_momentary, _assumed=assumptions_of(system)
    )


def _by_the_band(system: System, target: Target, time: float) -> Judgement:
    """The verdict that follows from the bounds on the mean failure probability."""
    band, limit = system.reliability([time]), target.failure_probability
    shown = Interval(float(band.failure_lower[0]), float(band.failure_upper[0]))
    if target.confidence is not None and not all(pool.law().posterior.is_certain for pool in pools_of(system.types)):
        # Markov's inequality: a probability exceeds k times its mean with a chance of at most 1 / k.
        shown = Interval(0.0, shown.high / (1 - target.confidence))
        if shown.high > limit:
            raise InputError(
                f"with this repair, only the mean of the failure probability can be bounded. It is at most "
                f"{band.failure_upper[0]:.3g}, which does not prove the limit with {100 * target.confidence:g}% "
                "confidence; remove confidence to have the mean judged"
            )
    verdict = verdict_of([end <= limit * ROUNDING for end in shown])
    return Judgement(
        target, verdict, shown, None, 0, system.time_unit, band.is_momentary, band.is_exact, assumptions_of(system)
    )


class Verdict(NamedTuple):
    """The verdict on a target, to go with the answer to another question; or else why there is none."""

    data: dict[str, object]
    """What JSON has under `target`."""
    facts: tuple[Statement, ...]


def judged(system: System, target: Target) -> Verdict:
    """Judge the target, and turn a refusal into a statement."""
    try:
        found = judge(system, target)
    except InputError as error:
        refusal = say.target_not_judged(error=str(error))
        return Verdict(record(target) | {"verdict": None, "text": refusal.text}, (refusal,))
    return Verdict({key: value for key, value in found.to_dict().items() if key != "facts"}, verdict_facts(found))


def verdict_facts(result: Result) -> tuple[Statement, ...]:
    """What a result says of its target."""
    return tuple(fact for fact in result.facts if fact.topic == "target")


def is_on_the_mean(system: System, target: Target) -> bool:
    """Whether the target limits the mean unavailability, and not the chance of failing by some time."""
    return target.time is None and any(each.repair for each in system.types.values())


def time_of(system: System, target: Target) -> float:
    """The time at which to hold the system against the target."""
    if not isinstance(target, Target):
        raise InputError("there is no target; add a [target] section with failure_probability, time and confidence")
    if is_on_the_mean(system, target):
        raise InputError("with repair and no time, it limits the mean unavailability, which `availability` judges")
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


def limit_of(target: Target, time_unit: str, *, is_momentary: bool) -> say.Limit:
    """The target as statements hold it."""
    return say.Limit(target.failure_probability, target.time, target.confidence, time_unit, is_momentary)


def verdict_of(met: list[bool]) -> Finding:
    """The verdict, given whether the best and the worst prior each meet the target."""
    return "met" if all(met) else "undecided" if any(met) else "not met"
