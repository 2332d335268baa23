"""How far a repaired system is followed by default, and how much work on one is refused.

Its first outage can lie thousands of failures and steps away, and each evaluation solves a chain or simulates. The
limits are counts and not times, so that an answer does not depend on the machine.
"""

import math
from typing import NamedTuple

from robustrel.core.errors import TooLargeError
from robustrel.system.evaluation.forecast import Forecast

SCREENED_AT_ONCE = 32
"""Evaluations, where one forecast holds for all of them."""
_FAILURES_IN_A_CYCLE = 2000  # by default
_LIVES_WITHOUT_FAILURE, _FEWEST_STEPS = 20, 10  # typical lives of the weakest unit, or else steps
_MOST_LOG_LIFE = 600.0


class Allowance(NamedTuple):
    """Numbers of evaluations that each need a forecast of their own."""

    by_default: int
    """In one cycle."""
    most: int
    """In all, which takes some minutes."""


_EXACT, _SKETCHED, _SIMULATED = Allowance(50, 30_000), Allowance(25, 8000), Allowance(6, 1000)


def allowance(forecast: Forecast) -> Allowance:
    """That of a system with this forecast."""
    if not forecast.is_sampled:
        return _EXACT
    return _SKETCHED if forecast.sketch is forecast else _SIMULATED


def evaluation_rate(forecast: Forecast, step: float, failure_rate: float = 0.0) -> float:
    """How many forecasts a policy on condition needs in a unit of time. A failure brings two: it and its repair."""
    return 2 * failure_rate + 1 / (step * SCREENED_AT_ONCE if forecast.holds_later else step)


def span_to_follow(forecast: Forecast, step: float, failure_rate: float = 0.0, *, evaluates: bool = True) -> float:
    """For how long a cycle is followed by default, at most."""
    if not evaluates:
        return _rounded_up(_FAILURES_IN_A_CYCLE / failure_rate) if failure_rate else math.inf
    return _rounded_up(max(allowance(forecast).by_default / evaluation_rate(forecast, step, failure_rate), step))


def span_without_failures(forecast: Forecast, step: float) -> float:
    """How far a replay runs on beyond its history by default, at most. It takes nothing to fail in that time."""
    log_life = min((units.law.outline.log_scale for units in forecast.working), default=math.inf)
    plausible = _LIVES_WITHOUT_FAILURE * math.exp(min(log_life, _MOST_LOG_LIFE))
    return min(span_to_follow(forecast, step), _rounded_up(max(plausible, _FEWEST_STEPS * step)))


def check_evaluations(forecast: Forecast, count: float, remedy: str) -> None:
    """Refuse so many evaluations that they would take many minutes."""
    if count > (most := allowance(forecast).most):
        raise TooLargeError(
            f"that takes about {count:,.0f} evaluations of a system with repair, tests or standby, and the limit for "
            f"this one is {most:,}; {remedy}"
        )


def _rounded_up(time: float) -> float:
    """The next time with two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(time)) - 1)
    return float(f"{math.ceil(time / unit - 1e-9) * unit:.2g}")
