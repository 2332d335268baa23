"""How much each type widens the range of a measure, and how much a test of it would narrow that range."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from robustrel.laws.observed import demands_in
from robustrel.laws.priors import Priors, join, mapped, pick
from robustrel.lifedata.lives import LifeData
from robustrel.system.evaluation.gauge import Gauge
from robustrel.system.model.pools import Pool, Types, centred, pools_of, taught
from robustrel.system.system import System, changed

ALL_UP_TO = 30
"""So many components or types are all worked out. Of more, only a `SHORTLIST` is."""
SHORTLIST = 12
TEST_LIVES = 20


class Spread(NamedTuple):
    """The range of a measure over a system's prior sets."""

    width: float
    width_of: Callable[[System, str], float]
    """That of a variant of the system, in which only the named type differs."""
    gauge: Gauge
    worst: dict[str, Priors]
    best: dict[str, Priors]
    """By pool, the priors that attain the two ends."""


def imagined_demands(system: System, name: str) -> float | None:
    """The demands in the test of a type that `gains` imagines; None unless the type fails on demand."""
    law = pools_of({name: system.types[name]})[0].law(system.state)
    return sum(demands_in((law.test_design.expected_outcome(TEST_LIVES)[0],))) if law.outline.on_demand else None


def shares(system: System, spread: Spread) -> dict[str, float]:
    """Per type, the fraction by which the range narrows if the prior set shrinks to its centre."""
    names = [pool.type for pool in pools_of(system.types) if not pool.law().posterior.is_precise]
    return _narrowing(system, spread, names, lambda name: centred(system.types, [name]))


def gains(system: System, spread: Spread) -> dict[str, float]:
    """Per type, the fraction by which the range narrows after `TEST_LIVES` more failures that come as expected."""

    def expected(pool: Pool) -> LifeData:
        return pool.law(system.state).test_design.expected_outcome(TEST_LIVES)[0]

    names = [
        pool.type
        for pool in pools_of(system.types)
        if (law := pool.law()).posterior.learns and not law.posterior.is_precise
    ]
    return _narrowing(
        system, spread, names, lambda n: taught(system.types, lambda p: [expected(p)] if p.type == n else [])
    )


def imagined_test(system: System, name: str) -> str:
    """The test of a type that `gains` imagines, in words."""
    return pools_of({name: system.types[name]})[0].law(system.state).test_design.expected_outcome(TEST_LIVES)[1]


def _narrowing(
    system: System, spread: Spread, names: Sequence[str], change: Callable[[str], Types]
) -> dict[str, float]:
    """Per type, greatest first, the fraction by which the range narrows with the types that `change` gives for it."""
    names, found = list(dict.fromkeys(names)), {}
    for name in names if len(names) <= ALL_UP_TO else _widest(system, spread, names):
        narrowed = spread.width_of(changed(system, types=change(name)), name)
        found[name] = max(1 - narrowed / spread.width, 0.0) if spread.width else 0.0
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def _widest(system: System, spread: Spread, names: Sequence[str]) -> list[str]:
    """The types that narrow the range most while all others keep the priors that attain it."""
    forecast, owner = spread.gauge.forecast, {pool.name: pool.type for pool in pools_of(system.types)}
    place = {name: i for i, name in enumerate(names)}
    priors = []
    for pool, centre in zip(forecast.working, forecast.samples([(0.5, 0.5, 0.5)]), strict=True):
        choices = join([spread.worst.get(pool.name, centre), spread.best.get(pool.name, centre), centre])
        own = np.arange(len(names)) == place.get(owner.get(pool.name, ""), -1)
        priors.append(pick(choices, np.where(own, 2, np.arange(2)[:, None]).ravel()))
    in_one_row = [mapped(own, lambda values: values.reshape(1, -1, 1) if values.ndim else values) for own in priors]
    worst, best = spread.gauge.under(in_one_row, np.zeros(1, dtype=np.intp))[1].reshape(2, -1)
    return [names[i] for i in np.argsort(worst - best)[:SHORTLIST]]
