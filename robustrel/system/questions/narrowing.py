"""How much each type widens the band, and how much a test of it would narrow the band."""

from collections.abc import Callable, Sequence

import numpy as np

from robustrel.laws.observed import demands_in
from robustrel.laws.priors import join, pick
from robustrel.lifedata.lives import LifeData
from robustrel.system.evaluation.modules import Modules
from robustrel.system.evaluation.reliability import ReliabilityBand, reliability_band
from robustrel.system.model.pools import Pool, Types, centred, pools_of, taught
from robustrel.system.system import System, changed, state_forecast

ALL_UP_TO = 30
"""So many components or types are all worked out. Of more, only a `SHORTLIST` is."""
SHORTLIST = 12
TEST_LIVES = 20


def imagined_demands(system: System, name: str) -> float | None:
    """The demands in the test of a type that `gains` imagines; None unless the type fails on demand."""
    law = pools_of({name: system.types[name]})[0].law(system.state)
    return sum(demands_in((law.test_design.expected_outcome(TEST_LIVES)[0],))) if law.outline.on_demand else None


def shares(system: System, band: ReliabilityBand, modules: Modules) -> dict[str, float]:
    """Per type, the fraction by which the band at its one time narrows if the prior set shrinks to its centre."""
    names = [pool.type for pool in pools_of(system.types) if not pool.law().posterior.is_precise]
    return _narrowing(system, band, modules, names, lambda name: centred(system.types, [name]))


def gains(system: System, band: ReliabilityBand, modules: Modules) -> dict[str, float]:
    """Per type, the fraction by which the band narrows after `TEST_LIVES` more failures that come as expected."""

    def expected(pool: Pool) -> LifeData:
        return pool.law(system.state).test_design.expected_outcome(TEST_LIVES)[0]

    names = [
        pool.type
        for pool in pools_of(system.types)
        if (law := pool.law()).posterior.learns and not law.posterior.is_precise
    ]
    return _narrowing(
        system, band, modules, names, lambda n: taught(system.types, lambda p: [expected(p)] if p.type == n else [])
    )


def imagined_test(system: System, name: str) -> str:
    """The test of a type that `gains` imagines, in words."""
    return pools_of({name: system.types[name]})[0].law(system.state).test_design.expected_outcome(TEST_LIVES)[1]


def _narrowing(
    system: System, band: ReliabilityBand, modules: Modules, names: Sequence[str], change: Callable[[str], Types]
) -> dict[str, float]:
    """Per type, greatest first, the fraction by which the band narrows with the types that `change` gives for it."""
    width, names, found = float(band.imprecision[0]), list(dict.fromkeys(names)), {}
    for name in names if len(names) <= ALL_UP_TO else _widest(system, band, names):
        pools = {pool.name for pool in pools_of({name: system.types[name]})}
        forecast = modules.reduce(state_forecast(changed(system, types=change(name))), changed=pools)
        narrowed = float(reliability_band(forecast, band.times, "").imprecision[0])
        found[name] = max(1 - narrowed / width, 0.0) if width else 0.0
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def _widest(system: System, band: ReliabilityBand, names: Sequence[str]) -> list[str]:
    """The types that narrow the band most while all others keep the priors that attain it."""
    forecast, owner = state_forecast(system), {pool.name: pool.type for pool in pools_of(system.types)}
    place = {name: i for i, name in enumerate(names)}
    priors = []
    for pool, centre in zip(forecast.working, forecast.samples([(0.5, 0.5, 0.5)]), strict=True):
        choices = join([band.lower_priors.get(pool.name, centre), band.upper_priors.get(pool.name, centre), centre])
        own = np.arange(len(names)) == place.get(owner.get(pool.name, ""), -1)
        priors.append(pick(choices, np.where(own, 2, np.arange(2)[:, None]).ravel()))
    worst, best = forecast.curves(priors, band.times[None] - forecast.now)[1].reshape(2, -1)
    return [names[i] for i in np.argsort(worst - best)[:SHORTLIST]]
