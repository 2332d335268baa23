"""The chance that an event of constant rate is down. Arrays are (rates, times), and a hazard is `-log P(up)`."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import exprel

from robustrel.core.arrays import Floats
from robustrel.laws.schedule import Schedule
from robustrel.numerics.exposure import CERTAIN, hazard_of

MEMORY = 30.0
"""After this many repair times, the start is forgotten."""


def revealed(rate: Floats, times: Floats, repair_time: float, initially: Floats | float = 0.0) -> Floats:
    """`q = ρ / (ρ + μ) (1 - exp(-(ρ + μ) t))`, plus what is left of the chance of being down `initially`."""
    load = rate * repair_time
    with np.errstate(over="ignore"):
        decay = -(rate + 1 / repair_time) * times
    settled, left = -np.expm1(decay) / (1 + load), np.exp(decay)
    return hazard_of(load * settled + initially * left, settled + (1 - initially) * left)


def recovered(rate: Floats, spans: Floats, repair_time: float) -> Floats:
    """The chance that a unit under repair is back, and has not failed again, at the end of each span."""
    gap, slower = np.abs(rate - 1 / repair_time) * spans, np.minimum(rate, 1 / repair_time) * spans
    return np.asarray(spans / repair_time * np.exp(-slower) * exprel(-gap))


def hidden(
    rate: Floats,
    times: Floats,
    tests: Sequence[Schedule],
    repair_time: float,
    untested: float = 0.0,
    is_down: bool = False,
) -> Floats:
    """For failures that any of these `tests` finds. Without a repair time, `q = 1 - exp(-ρ s)` at s after a test.

    With one, what is down at a test is under repair from then on, and can fail again once it is back. Ours.
    At time 0 the event has gone `untested` for so long, or else it `is_down` and waits for its repair or next test.
    """
    if not repair_time:
        since = np.min([each.since(times) for each in tests], axis=0)
        before_any_test = np.sum([each.done(times) for each in tests], axis=0) == 0
        carried = CERTAIN if is_down else rate * untested
        return np.asarray(rate * since + np.where(before_any_test, carried, 0))
    settled, interval = settling(tests, repair_time), tests[0].interval
    times = times - interval * np.maximum(np.floor((times - settled) / interval), 0)
    starts = np.sort(np.concatenate([[-untested], *(each.until(times.max()) for each in tests)]))

    def after(spans: Floats) -> tuple[Floats, Floats]:
        """The chance of being up at the end of each span: if up at its start, and if under repair then."""
        return np.exp(-rate * spans), recovered(rate, spans, repair_time)

    spans = np.diff(starts)
    failing, back = -np.expm1(-rate * spans), after(spans)[1]
    repairing = np.zeros((len(rate), len(starts)))
    repairing[:, 0] = is_down
    for k in range(len(spans)):
        repairing[:, k + 1] = (1 - repairing[:, k]) * failing[:, k] + repairing[:, k] * (1 - back[:, k])
    last = np.sum([each.done(times) for each in tests], axis=0).astype(np.intp)
    since, repairing = np.maximum(times - starts[last], 0), repairing[:, last]
    lasting, back = after(since)
    down = (1 - repairing) * -np.expm1(-rate * since) + repairing * (1 - back)
    return hazard_of(down, (1 - repairing) * lasting + repairing * back)


def settling(tests: Sequence[Schedule], repair_time: float) -> float:
    """The time after which `hidden` repeats itself, whatever the rate.

    A gap of x repair times between two tests keeps at most `max(exp(-x), min(0.14, 1 / x))` of the past.
    """
    gap = tests[0].interval / len(tests) / repair_time
    forgetting = min(gap, math.log(max(1 / 0.14, gap)))
    return max(each.first for each in tests) + tests[0].interval * math.ceil(MEMORY / forgetting)
