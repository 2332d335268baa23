"""A limit on the failure probability, and whether a system meets it."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

import numpy as np

from robustrel.core import checks
from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval, number_text
from robustrel.results.result import Result, record
from robustrel.results.table import Table
from robustrel.system.model.pools import pools_of
from robustrel.system.questions.credible import Uncertainty
from robustrel.system.system import System, inexact, state_forecast, with_tree_repairs
from robustrel.wording.numbers import span_text

Finding: TypeAlias = Literal["met", "not met", "undecided"]

ROUNDING = 1 + 1e-12
"""A probability may exceed its limit by this factor."""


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

    @property
    def sentence(self) -> str:
        """The verdict in plain words."""
        outcome = {
            "met": "is met under every prior",
            "not met": "is met under no prior",
            "undecided": "is undecided, being met under some priors only",
        }[self.verdict]
        start = f"The target, {target_text(self.target, self.time_unit, self.is_momentary)}, {outcome}"
        wanted = self.target.confidence
        if not self.is_exact:
            return self._sentence_on_enclosure
        if self.confidence is None or wanted is None:
            return f"{start}: the failure probability is {beside(self.shown, self.target.failure_probability)}."
        percent = beside(Interval(*(100 * end for end in self.confidence)), 100 * wanted)
        shown = beside(self.shown, self.target.failure_probability)
        text = f"{start}: its confidence is {percent}%, and the limit shown at {100 * wanted:g}% is {shown}."
        if self.error:
            close = any(abs(end - wanted) < 3 * self.error for end in self.confidence)
            text += f" The confidence is sampled, with a standard error of {100 * self.error:.1g} percentage points"
            text += ", which could change the verdict." if close else "."
        return text

    @property
    def _sentence_on_enclosure(self) -> str:
        start, limit = f"The target, {target_text(self.target, self.time_unit)},", self.target.failure_probability
        low, high = (beside(Interval(end, end), limit) for end in self.shown)
        if self.verdict == "met":
            sure = " with that confidence," if self.target.confidence else ""
            return f"{start} is met under every prior:{sure} the failure probability is at most {high}."
        if self.verdict == "not met":
            return f"{start} is met under no prior: the failure probability is at least {low}."
        return (
            f"{start} is not shown to be met: the failure probability may be as high as {high}. "
            f"With this repair it is known only to lie between {low} and that."
        )

    def to_dict(self) -> dict[str, object]:
        """Plain values, ready for JSON.

        Returns
        -------
        dict
            The target's keys, `verdict`, `shown`, `confidence_reached`, `error`, `exact` and `text`.
        """
        reached = self.confidence and list(self.confidence)
        found = {"verdict": self.verdict, "shown": list(self.shown), "confidence_reached": reached}
        return record(self.target) | found | {"error": self.error, "exact": self.is_exact, "text": self.sentence}

    def _table(self) -> Table:
        row = (self.target.failure_probability, self.shown, self.target.confidence, self.confidence, self.verdict)
        return Table("Target", ["limit", "shown", "confidence", "reached", "verdict"], [row], [self.sentence])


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
    doubt = Uncertainty(state_forecast(system), np.full(2, time - system.now), np.array([0.0, 1.0]))
    levels = np.full(2, target.confidence)
    # Both statistics are taken under the priors that are extreme for either, so that they cannot disagree.
    priors = doubt.extreme_for_quantiles(levels), doubt.extreme_for_confidence(limit)
    quantiles = np.array([doubt.quantiles(each, levels)[0] for each in priors])
    chances, errors = np.array([doubt.confidences(each, limit) for each in priors]).swapaxes(0, 1)
    shown, reached = (Interval(float(each.min()), float(each.max())) for each in (quantiles, chances))
    verdict = verdict_of([end <= limit * ROUNDING for end in shown])
    return Judgement(
        target, verdict, shown, reached, float(errors.max()), system.time_unit, doubt.forecast.is_momentary
    )


def _by_the_band(system: System, target: Target, time: float) -> Judgement:
    """The verdict that follows from the bounds on the mean failure probability."""
    band, limit = system.reliability([time]), target.failure_probability
    shown = Interval(float(band.failure_lower[0]), float(band.failure_upper[0]))
    if target.confidence is not None and not all(pool.law().is_certain for pool in pools_of(system.types)):
        # Markov's inequality: a probability exceeds k times its mean with a chance of at most 1 / k.
        shown = Interval(0.0, shown.high / (1 - target.confidence))
        if shown.high > limit:
            raise InputError(
                f"with this repair, only the mean of the failure probability can be bounded. It is at most "
                f"{band.failure_upper[0]:.3g}, which does not prove the limit with {100 * target.confidence:g}% "
                "confidence; remove confidence to have the mean judged"
            )
    verdict = verdict_of([end <= limit * ROUNDING for end in shown])
    return Judgement(target, verdict, shown, None, 0, system.time_unit, band.is_momentary, band.is_exact)


def judged(system: System, target: Target) -> tuple[dict[str, object], str]:
    """The verdict for JSON and in words, to go with another answer; or else why there is none."""
    try:
        found = judge(system, target)
    except InputError as error:
        return record(target) | {"verdict": None, "text": not_judged(error)}, not_judged(error)
    return found.to_dict(), found.sentence


def not_judged(reason: object) -> str:
    """The sentence that stands in for a verdict."""
    return f"The target is not judged: {reason}."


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


def target_text(target: Target, time_unit: str, is_momentary: bool = False) -> str:
    """The target in words."""
    word = "at" if is_momentary else "by"
    when = "" if target.time is None else f" {word} {'time ' * (not time_unit)}{span_text(target.time, time_unit, 6)}"
    sure = "" if target.confidence is None else f" with {100 * target.confidence:g}% confidence"
    return f"a failure probability of at most {number_text(target.failure_probability)}{when}{sure}"


def verdict_of(met: list[bool]) -> Finding:
    """From whether the best and the worst prior meet a target."""
    return "met" if all(met) else "undecided" if any(met) else "not met"


def beside(ends: Interval, limit: float) -> str:
    """A range with enough digits to show on which side of `limit`, and of 100, each end lies."""

    def text(end: float) -> str:
        tries = (f"{end:.{digits}g}" for digits in range(3, 12))
        sides = np.sign(end - np.array([limit, 100]))
        return next((t for t in tries if (np.sign(float(t) - np.array([limit, 100])) == sides).all()), f"{end:.3g}")

    return " to ".join(dict.fromkeys(map(text, ends)))
