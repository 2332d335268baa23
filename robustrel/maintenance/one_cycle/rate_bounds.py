"""The least and the greatest cost rate over the prior sets, at given delays.

One prior must hold along the whole integral, so the reliability band cannot just be priced. Each delay gets its own
search for the extreme prior, which is repeated if that prior's curve needs a finer timeline.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.priors import Priors, spread
from robustrel.maintenance.one_cycle.pricing import Pricing, Quote
from robustrel.system.evaluation.objective import Query


def bound(pricing: Pricing, delays: Floats, *, upper: bool) -> tuple[Floats, Sequence[Priors]]:
    """One bound at each delay, and the priors that attain it."""
    forecast, rows = pricing.line.forecast, np.arange(len(delays))
    if pricing.infinite.sometimes if upper else pricing.infinite.always:
        return np.full(len(delays), math.inf), forecast.samples([(0, 0, 0)] * len(delays))
    if forecast.is_precise:
        line, priors = pricing.line, [spread(each, len(delays)) for each in pricing.line.priors]
    else:
        line = pricing.line.settled(lambda each: extreme(replace(pricing, line=each), delays, upper=upper))
        priors = list(line.priors)
    works, fails = line.curves[:, :, None]
    rates = Quote(replace(pricing, line=line), delays).rates(works, fails, rows)[:, 0]
    may_be_endless = line.open_end or not forecast.has_closed_form
    if pricing.is_a_renewal_rate and may_be_endless and forecast.has_infinite_mean(1 if upper else 0):
        rates[np.isinf(delays)] = 0
    return rates, priors


def extreme(pricing: Pricing, delays: Floats, *, upper: bool) -> list[Priors]:
    """The priors under which the rate at each delay is greatest, or least. Shorter lives always cost more."""
    line = pricing.line.up_to(delays.max())
    quote = Quote(replace(pricing, line=line), delays)

    def log_rate(rows: Ints, works: Floats, fails: Floats) -> Floats:
        return (-1 if upper else 1) * np.log(np.clip(quote.rates(works, fails, rows), 1e-300, 1e300))

    ends = np.full(len(delays), 0.0 if upper else 1.0)
    return line.forecast.extremes(Query(log_rate, line.delays[None], ends, tolerance=1e-10, effort=100_000))
