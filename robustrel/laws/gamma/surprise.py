"""How surprising a number of failures is, given what was believed before."""

import math

import numpy as np
from scipy.special import betainc, betaincc, expit, gammainc, gammaincc

from robustrel.core.arrays import Floats
from robustrel.core.interval import Interval
from robustrel.laws.box import Box
from robustrel.laws.gamma.evidence import evidence_of
from robustrel.laws.gamma.rate import Rate
from robustrel.laws.gamma.update import GammaUpdate
from robustrel.laws.posterior import Direction, Surprise
from robustrel.laws.priors import Priors

_TIE = 1e-12


def judge(belief: GammaUpdate, seen: GammaUpdate, box: Box, shape: float) -> Surprise:
    """Judge the lives in `seen` against `belief`, over the priors in `box`. The exposure is reported at `shape`.

    Failures come early if `τ/e` is below the updated y under every prior, and late if `τ/max(e, 1)` is
    above. A life that ended between inspections counts as whichever end is less surprising, so a
    conflict is never overstated.

    Early and late are as in Walter and Coolen (2017), section 3. The tail probability is ours.
    """
    present, failures = np.array(0.0), round(seen.all_failures)

    def log_exposure(shape: Floats, direction: Direction) -> Floats:
        total = seen.log_exposure(shape, present)
        for data in seen.data if direction != "late" else ():
            share = 0 if direction == "early" else math.log(0.5)
            total = np.logaddexp(total, share + evidence_of(data).log_interval_exposure(shape))
        return np.maximum(total, -1e6)

    def excess(direction: Direction) -> Interval:
        def log_ratio(priors: Priors) -> Floats:
            parts = belief.posteriors(priors, present)
            return np.asarray(sum(w * (log_exposure(shape, direction) - belief.log_scale(r)) for w, shape, r in parts))

        return box.range_of(lambda p: log_ratio(p) - math.log(max(failures, 1)))

    direction: Direction = (
        "early" if failures and excess("early").high < -_TIE else "late" if excess("late").low > _TIE else "none"
    )

    def log_tail(priors: Priors) -> Floats:
        parts = belief.posteriors(priors, present)
        tail = sum(
            w * count_tail(rate, failures, log_exposure(shape, direction), direction) for w, shape, rate in parts
        )
        return np.asarray(np.log(np.clip(tail, 1e-300, 1)))

    tails = None if direction == "none" else Interval(*map(math.exp, box.range_of(log_tail)))
    with np.errstate(over="ignore"):
        exposure = float(np.exp(log_exposure(np.array(shape), direction)))
    return Surprise(failures, float(f"{exposure:.13g}"), direction, tails)


def count_tail(rate: Rate, failures: int, log_exposure: Floats, direction: Direction) -> Floats:
    """`P(N >= e)` if early, else `P(N <= e)`, for N Poisson with mean `τ r`: negative binomial for a gamma rate."""
    if rate.a is not None and not rate.inspections:
        odds = log_exposure - rate.log_b
        if direction == "early":
            return np.asarray(betainc(failures, rate.a, expit(odds)))
        small = betaincc(failures + 1, rate.a, expit(odds))
        return np.asarray(np.where(odds < 0, small, betainc(rate.a, failures + 1, expit(-odds))))
    shape = np.broadcast_shapes(np.shape(rate.a), rate.log_b.shape, log_exposure.shape)  # type: ignore[arg-type]
    exposure = np.broadcast_to(log_exposure, shape).ravel()
    log_rates, weights = rate.flat(shape).nodes(failures + 1, exposure)
    mean = np.exp(np.minimum(log_rates + exposure[:, None], 690))
    tail = gammainc(failures, mean) if direction == "early" else gammaincc(failures + 1, mean)
    return np.asarray((weights * tail).sum(axis=1)).reshape(shape)
