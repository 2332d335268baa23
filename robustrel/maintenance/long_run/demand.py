"""How many of a fleet's systems fail in the next period.

Given the rates the assets are independent, so the count is mixed over the rates' posterior afterwards. Each bound
takes, at every quantile of a kind's hazard, the extreme over its prior set. A system fails the more, the greater any
hazard, so that encloses every prior.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, gammaln, xlogy

from robustrel.core.arrays import Bools, Floats
from robustrel.maintenance.long_run.design import Design
from robustrel.maintenance.long_run.diagram import chance, chunks
from robustrel.maintenance.long_run.kinds import Cases
from robustrel.numerics.roots import bisected

_FEW_ASSETS = 100  # up to here the law of the count is exact
_FAR_WORSE = 3  # in odds: a promise of 95% that holds only 86% of the time
_LOG2_DRAWS = (6, 12)  # the fewest and the most draws of the rates


@dataclass(frozen=True)
class Demand:
    """The number of assets that fail in a period. The first axis, or `side`, is 0 for the least and 1 for the most."""

    chances: Floats
    """The chance that each asset fails (2, assets)."""
    means: Floats
    squares: Floats
    """Under each draw of the rates, the sum of the assets' chances and of their squares (2, draws)."""
    exact: Floats | None
    """For a few assets, the law of the count (2, assets + 1)."""

    def chance_of_at_most(self, side: int, counts: Floats) -> Floats:
        """The probability that the count does not exceed each of these whole numbers."""
        if self.exact is not None:
            return np.asarray(self.exact[side].cumsum()[counts.astype(int)])
        # Given the rates, the binomial law with the count's mean and variance.
        share = np.clip(self.squares[side] / np.maximum(self.means[side], 1e-300), 1e-12, 1 - 1e-12)
        trials, counts = self.means[side] / share, counts[:, None]
        return np.asarray(betainc(np.maximum(trials - counts, 1e-300), counts + 1, 1 - share).mean(axis=1))

    def quantile(self, side: int, probability: float) -> int:
        """The least count that is not exceeded with this probability."""
        if self.exact is not None:
            return int((self.exact[side].cumsum()[:-1] < probability).sum())

        def short(counts: Floats) -> Bools:
            return self.chance_of_at_most(side, np.floor(counts)) < probability

        size = len(self.chances[0])
        return min(int(bisected(short, np.zeros(1), np.array([size + 1.0]), size.bit_length() + 3)[1][0]), size)

    def falls_far_short(self, spares: int, probability: float, repeats: float) -> bool:
        """Whether a Poisson number of further failures makes the odds of running out far worse than promised."""
        likely = repeats + np.array([-1, 1]) * (6 * math.sqrt(repeats) + 6)
        further = np.arange(max(math.floor(likely[0]), 0), min(math.ceil(likely[1]), spares) + 1.0)
        chances = np.exp(xlogy(further, repeats) - repeats - gammaln(further + 1))
        covered = float(chances @ self.chance_of_at_most(1, spares - further))
        return (1 - covered) * probability > _FAR_WORSE * (1 - probability) * covered


def rough_repeats(design: Design, rates: Floats, cases: Cases, period: float) -> float:
    """About how many failures in the period would follow an asset's first, if it were refitted and ran on.

    An asset that gains the hazard H has, on average, the share `1 - (1 - exp(-H)) / H` of the period left after a first
    failure. It then runs with new units for those that were down and for the one that was likeliest to fail.
    """
    repeats = 0.0

    def hazard(gained: Floats, down: Bools | bool) -> Floats:
        fails = chance(design.diagram, np.maximum(-np.expm1(-gained), down))
        return np.asarray(-np.log1p(-np.clip(fails, 1e-300, 1 - 1e-15)))

    for part in chunks(len(cases), len(design.diagram) + len(design.order), 2**17):
        own, ends = cases[part], np.array([0, period])
        each = np.tile(rates, (len(own), 1))
        old, new = (np.diff(design.of_units(each, ages, ends)[0])[..., 0] for ages in (own.ages, 0 * own.ages))
        refitted = own.down.copy()
        refitted[(old * ~own.down).argmax(axis=0), np.arange(len(own))] = True
        first, after = hazard(old, own.down), hazard(np.where(refitted, new, old), down=False)
        repeats += float(after @ (1 + np.expm1(-first) / first))
    return max(repeats, 0.0)


def _quantile_levels(design: Design, assets: int) -> Floats:
    """The posterior quantile (draws, kinds) of each kind's hazard in each draw. A larger job gets fewer draws."""
    if all(kind.law.posterior.is_certain for kind in design.kinds):
        return np.full((1, len(design.kinds)), 0.5)
    from scipy.stats import qmc

    power = int(np.clip(20 - math.log2(max(assets, 1) * len(design.diagram) / 20), *_LOG2_DRAWS))
    points = qmc.Sobol(len(design.kinds), seed=0).random_base2(power)
    return np.asarray((np.floor(points * len(points))[:, design.leaders] + 0.5) / len(points))


def demand_of(design: Design, cases: Cases, period: float) -> Demand:
    """The failures among these working assets, if none of them is replaced before the period ends."""
    size = len(cases)
    levels = _quantile_levels(design, size)
    gains = [kind.gains(period, own) for kind, own in zip(design.kinds, levels.T, strict=True)]
    chances, (means, squares) = np.zeros((2, size)), np.zeros((2, 2, len(levels)))
    counts = np.tile(np.eye(1, min(size, _FEW_ASSETS) + 1), (2, len(levels), 1))
    for part in chunks(size, 2 * len(levels) * (len(design.diagram) + len(design.order)), 2**18):
        down = cases.down[:, part]
        failing = np.empty((len(down), 2, down.shape[1], len(levels)))
        for k, (kind, gain) in enumerate(zip(design.kinds, gains, strict=True)):
            own = 0.0 if design.on_demand[k] else -np.expm1(-gain(cases.ages[kind.places, part]))
            failing[kind.places] = np.maximum(own, down[kind.places, None, :, None])
        fails = chance(design.diagram, failing)
        chances[:, part] = fails.mean(axis=-1)
        means += fails.sum(axis=1)
        squares += (fails**2).sum(axis=1)
        if size <= _FEW_ASSETS:
            # Each asset moves the law of the count up by one, with its chance of failing.
            for each in fails.swapaxes(0, 1)[..., None]:
                counts += each * (np.roll(counts, 1, axis=-1) - counts)
    return Demand(chances, means, squares, counts.mean(axis=1) if size <= _FEW_ASSETS else None)
