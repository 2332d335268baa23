"""How much of the time a system is down, how often it goes down, and what that means for a safety function."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core import checks
from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.interval import Interval
from robustrel.core.units import factor, is_calendar
from robustrel.laws.priors import Priors, pick
from robustrel.results.statement import texts
from robustrel.system.evaluation.downtime.averages import contributions, extreme_integrals, period_needed
from robustrel.system.evaluation.downtime.band import down_band, frequency_band, telling_times
from robustrel.system.model.types import initiating_events
from robustrel.system.questions.availability_result import LONGER, Availability, leading_figure
from robustrel.system.questions.channel_down import while_down
from robustrel.system.questions.measure import MeanOver, renewed, time_units_in_an_hour
from robustrel.system.questions.period_target import period_target
from robustrel.system.questions.target import Target, mean_in_question, period_of, sil_of
from robustrel.system.system import System, future_times

_FOR_EVER = 1e200


class _Found(NamedTuple):
    """The range of a mean, and the priors of its search, of which the worst comes first."""

    ends: Interval
    priors: list[Priors]


def availability(
    system: System,
    over: float | None = None,
    *,
    times: ArrayLike | None = None,
    target: Target | None = None,
    credible: float | None = None,
    down: Sequence[str] | None = None,
) -> Availability:
    """Bounds on the unavailability, its mean and the frequency of outages, over a period that starts with new units.

    Parameters
    ----------
    system : System
        The system. Its types state their `repair`; its history counts as data only.
    over : float, optional
        The length of the period; by default, the target's.
    times : array_like, optional
        Times at which to give the unavailability. By default, those that show its course, up to the fortieth test.
    target : Target, optional
        It is judged as `judge` does. If it limits a mean and there are proof tests, the longest intervals that meet it
        are found too. Its `demand` says which SIL bands apply.
    credible : float, optional
        The probability of a credible interval for the true mean, such as 0.9.
    down : sequence of str, optional
        Components that are known to be down, or are bypassed. The result gains the mean while they are, in which common
        causes fail the other units as often as ever. All else in it is about the whole system.

    Returns
    -------
    Availability
        The bounds, and what follows from them.

    Examples
    --------
    >>> import robustrel as rr
    >>> valve = rr.ComponentType(["V"], rr.KnownWeibull(1, 1e6), repair=rr.Repair(test_interval=8760))
    >>> print(availability(System(rr.Structure.from_blocks("V"), {"valve": valve}), 8760).mean_unavailability)
    0.004367
    """
    if not isinstance(target, Target | None):
        raise InputError("target must be a Target, such as model.target")
    new = renewed(system)
    if (period := period_of(target, over)) is None:
        raise InputError('give the period, as --over "20 years", or as over in [target]; best the life of the plant')
    level = None if credible is None else checks.probability(credible, "the credible level")
    result, means = _downtime(new, period, times, target)
    measure = MeanOver(result.measure, period)
    if target:
        ranges = {each: found.ends for each, found in means.items()}
        result = replace(result, target=period_target(system, target, period, ranges))
    result = _with_longer_period(_with_sil_band(result, target), new, means)
    if level:
        result = _with_credible_intervals(result, new, level)
    if down is not None:
        result = replace(result, while_down=while_down(new, down, measure, leading_figure(result)))
    assumed = measure.assumptions(system)
    return replace(result, assumptions=tuple(texts(assumed)), _assumed=assumed)


def _downtime(
    system: System, over: float, times: ArrayLike | None, target: Target | None
) -> tuple[Availability, dict[MeanOver, _Found]]:
    """The figures of a new system, and each mean that was searched."""
    mean, frequency, pfh = MeanOver("unavailability", over), MeanOver("frequency", over), MeanOver("pfh", over)
    forecast, events = mean.forecast(system), tuple(initiating_events(system.types))
    totals, priors, panels = extreme_integrals(forecast, np.array([over]), [(False, [0, 1]), (True, [0, 1])])
    # Any prior that was found bears on both ranges.
    means = {
        mean: _Found(mean.range_of(totals, system), priors),
        frequency: _Found(frequency.range_of(totals, system), [pick(own, slice(2, 4)) for own in priors]),
    }
    demand, leading = target.demand if target else "low", mean_in_question(system, target, over)
    if (forecast.rhythm.tests or demand == "high") and is_calendar(system.time_unit) and not events:
        has_diagnostics = any(each.repair and each.repair.diagnostic_coverage.high for each in system.types.values())
        all_outages = _Found(pfh.range_of(totals, system), means[frequency].priors)
        means[pfh] = _Found(*pfh.extremes(system)) if has_diagnostics else all_outages
    elif leading == pfh:
        leading = frequency
    chosen = telling_times(forecast, over) if times is None else future_times(times, 0)
    shares = {name: (float(a), float(b)) for name, (a, b) in contributions(forecast, priors, panels).items()}
    lower, upper = down_band(forecast, chosen)
    result = Availability(
        chosen,
        lower,
        upper,
        over,
        means[mean].ends,
        Interval(float(totals[1].min()), float(totals[1].max())),
        _hours_a_year(means[mean].ends, system.time_unit),
        Interval(*down_band(forecast, np.array([_FOR_EVER]))[:, 0].tolist()) if forecast.rhythm.has_limit else None,
        contributions=dict(sorted(shares.items(), key=lambda item: -item[1][0])),
        time_unit=system.time_unit,
        has_proof_tests=bool(forecast.rhythm.tests),
        period_needed=period_needed(forecast, over),
        measure=leading.kind,
        demand=demand,
        pfh=means[pfh].ends if pfh in means else None,
        initiating_events=events,
    )
    if leading.counts_outages:
        scale = time_units_in_an_hour(system.time_unit) if leading == pfh else 1.0
        least, most = scale * frequency_band(leading.forecast(system), chosen)
        result = replace(result, frequency_lower=least, frequency_upper=most)
    return result, means


def _with_sil_band(result: Availability, target: Target | None) -> Availability:
    """Name the band of a safety function, unless that would be false comfort."""
    is_safety_function = result.has_proof_tests or (target and (target.sil or target.demand == "high"))
    figure = result.pfh if result.demand == "high" else result.mean_unavailability
    if not (is_safety_function and figure) or result.period_needed or result.initiating_events:
        return result
    judged = result.target
    if judged and judged.target.failure_probability and not judged.is_on_the_mean and judged.verdict != "met":
        return result
    if judged and result.demand == "high" and judged.verdict is None:
        return result
    return replace(result, sil=Interval(sil_of(figure.high, result.demand), sil_of(figure.low, result.demand)))


def _with_longer_period(result: Availability, system: System, means: dict[MeanOver, _Found]) -> Availability:
    """Where a SIL band is named or a mean meets its target, add the worst case over a period `LONGER` times as long."""

    def later(measure: MeanOver) -> float | None:
        worst = [pick(own, slice(1)) for own in means[measure].priors]
        with suppress(TooLargeError):  # too many tests
            return replace(measure, over=LONGER * measure.over).under(system, worst).high
        return None

    if not (result.sil or (result.target and result.target.is_on_the_mean and result.target.verdict == "met")):
        return result
    leading = MeanOver(result.measure, result.over)
    return replace(
        result,
        later_mean=later(MeanOver("unavailability", result.over)),
        later_frequency=later(leading) if leading.counts_outages else None,
    )


def _with_credible_intervals(result: Availability, system: System, level: float) -> Availability:
    """Add that of the mean unavailability, and that of a frequency which the answer leads with."""
    kinds = {result.measure, "unavailability"} if result.mean_unavailability.high else {result.measure}
    found = {kind: MeanOver(kind, result.over).credible(system, level) for kind in kinds}
    intervals = {kind: interval for kind, (interval, _) in found.items()}
    return replace(
        result,
        credible_unavailability=intervals.get("unavailability"),
        credible_outage_frequency=intervals.get("frequency"),
        credible_pfh=intervals.get("pfh"),
        credible_level=level,
        credible_error=max(error for _, error in found.values()),
    )


def _hours_a_year(mean: Interval, time_unit: str) -> Interval | None:
    """The downtime that a mean unavailability stands for, if the model's time is that of the calendar."""
    with suppress(InputError):
        if factor(time_unit, "hours"):
            return Interval(*(end * factor("years", "hours") for end in mean))
    return None


def usual_period(system: System) -> float | None:
    """Ten test intervals, or else a year, or else a thousand repair times; None if nothing is repaired."""
    repairs = [each.repair for each in system.types.values() if each.repair]
    if intervals := [each.test_interval for each in repairs if each.test_interval]:
        return 10 * max(intervals)
    with suppress(InputError):
        return factor("years", system.time_unit) if repairs else None
    return max((1000 * each.repair_time.high for each in repairs if each.repair_time), default=None)
