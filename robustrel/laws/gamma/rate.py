"""The posterior of a type's rate `r = 1/λ`, and trapezoid rules in `log r` for integrating over it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.laws.gamma.evidence import Inspections
from robustrel.laws.scores import tabulated
from robustrel.numerics.exposure import log_failing
from robustrel.numerics.roots import bisected

_DROP = 33.0  # integrands are cut where they have fallen by exp(-33) = 5e-15
_UNDERFLOW = 690.0
_CHUNK = 2**21
_QUANTILE_NODES = 2048


@dataclass(frozen=True)
class Rate:
    """A batch of densities proportional to `r^(a-1) exp(-b r) Π (1 - exp(-d r))^m`, all log-concave in `log r`.

    Without inspections this is a gamma law. `a` is None for a known rate, which is then `1/b`.

    With `λ = 1/r`, that is the inverse gamma of Walter and Coolen (2017), eq. 5. The inspection factor and the rules
    are ours.
    """

    a: Floats | None
    log_b: Floats
    inspections: Inspections | None = None

    def flat(self, shape: tuple[int, ...]) -> "Rate":
        """Broadcast to `shape` and flatten."""
        inspections = self.inspections
        if inspections and inspections.log_widths.ndim > 1:
            widths = np.broadcast_to(inspections.log_widths, (*shape, len(inspections.counts)))
            inspections = Inspections(widths.reshape(-1, len(inspections.counts)), inspections.counts)
        a = None if self.a is None else np.broadcast_to(self.a, shape).ravel()
        return Rate(a, np.broadcast_to(self.log_b, shape).ravel(), inspections)

    def __getitem__(self, index: Ints) -> "Rate":
        inspections = self.inspections
        if inspections and inspections.log_widths.ndim > 1:
            inspections = Inspections(inspections.log_widths[index], inspections.counts)
        return Rate(None if self.a is None else self.a[index], self.log_b[index], inspections)

    def fixed(self, scores: Floats) -> "Rate":
        """The known rates at the quantiles of these normal scores."""
        if self.a is None:
            return self
        a, batch = self.a, np.broadcast_shapes(self.a.shape, self.log_b.shape)
        if not self.inspections:
            logs = tabulated(lambda z: np.log(np.maximum(gammaincinv(a, ndtr(z)), 1e-300)), scores, a.shape)
            return Rate(None, self.log_b - logs)
        flat, shape = self.flat(batch), np.broadcast_shapes(batch, scores.shape)
        log_rates = np.linspace(*flat.window(0, np.array(-np.inf))[:2], _QUANTILE_NODES, axis=1)
        weights = flat.weights(log_rates)
        # Sums of trapezoids, less the leading term of their error.
        reached = ndtri(np.clip(weights.cumsum(axis=1) - weights / 2 - np.gradient(weights, axis=1) / 12, 1e-300, 1))
        owners = np.broadcast_to(np.arange(len(weights)).reshape(batch), shape).ravel()
        asked, found = np.broadcast_to(scores, shape).ravel(), np.empty(len(owners))
        for own, cases in enumerate(np.argsort(owners, kind="stable").reshape(len(weights), -1)):
            found[cases] = np.interp(asked[cases], np.minimum(reached[own], 40), log_rates[own])
        return Rate(None, -found.reshape(shape))

    def window(self, failures: float, log_exposure: Floats) -> tuple[Floats, Floats, Floats]:
        """Left end, right end and step of a trapezoid rule in `log r`, for a flat batch.

        The rule keeps relative accuracy when the density is multiplied by the probability of any outcome
        with up to `failures` further failures in up to that further exposure. The two extreme outcomes
        set the ends. The step keeps the aliasing error, `|Γ(a + 2πi/step)| / Γ(a)`, under 1e-13.
        """
        assert self.a is not None
        pressed = np.logaddexp(self.log_b, log_exposure)
        low, high = self._mode(self.a, pressed)[0], self._mode(self.a + failures, self.log_b)[1]
        centre = self._mode(self.a, self.log_b)[0]
        left = np.maximum(
            low - _left_reach(_DROP / np.exp(low + pressed)),
            centre - _left_reach(_UNDERFLOW / np.exp(centre + self.log_b)),
        )
        right = high + np.log1p(_left_reach(_DROP / np.exp(high + self.log_b)))
        sharpness = self.a + failures + (self.inspections.counts.sum() if self.inspections else 0)
        return left, right, 2 * math.pi / np.sqrt(64 * sharpness + 480)

    def log_density(self, log_rates: Floats) -> Floats:
        """The log density of `log r` at (batch or 1, nodes), less `a log(a/b) - a`, for a flat batch."""
        assert self.a is not None
        offset = np.minimum(log_rates - (np.log(self.a) - self.log_b)[:, None], 600)
        density: Floats = self.a[:, None] * (offset - np.expm1(offset))
        return density + self.log_inspection_factor(log_rates) if self.inspections else density

    def weights(self, log_rates: Floats) -> Floats:
        """Trapezoid weights (batch, nodes) at evenly spaced `log_rates` that cover the window."""
        density = self.log_density(log_rates)
        weights = np.exp(density - density.max(axis=1, keepdims=True))
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def nodes(self, failures: float = 0, log_exposure: Floats | float = -math.inf) -> tuple[Floats, Floats]:
        """Log rates and weights, both (batch, nodes), of the rule that `window` describes."""
        if self.a is None:
            return -self.log_b[:, None], np.ones((len(self.log_b), 1))
        left, right, step = self.window(failures, np.asarray(log_exposure))
        log_rates = np.linspace(left, right, int(np.max((right - left) / step)) + 2, axis=1)
        return log_rates, self.weights(log_rates)

    def log_mass(self) -> Floats:
        """The log of the integral of the density in `log_density`, for a flat batch."""
        log_rates, _ = self.nodes()
        density = self.log_density(log_rates)
        top = density.max(axis=1)
        step = (log_rates[:, -1] - log_rates[:, 0]) / (log_rates.shape[1] - 1)
        return np.asarray(top + np.log(np.exp(density - top[:, None]).sum(axis=1) * step))

    def log_inspection_likelihood(self) -> Floats:
        """`log E[Π (1 - exp(-d r))^m]` under the gamma part alone, for a flat batch."""
        if self.a is None:
            return self.log_inspection_factor(-self.log_b[:, None])[:, 0]
        return self.log_mass() - Rate(self.a, self.log_b).log_mass()

    def log_inspection_factor(self, log_rates: Floats, *, slope: bool = False) -> Floats:
        """`Σ m log(1 - exp(-d r))` at (batch or 1, nodes), or its derivative in `log r`."""
        assert self.inspections is not None
        widths, counts = np.atleast_2d(self.inspections.log_widths), self.inspections.counts
        step = max(1, _CHUNK // (max(len(widths), len(log_rates)) * log_rates.shape[1]))
        total = np.zeros(1)
        for start in range(0, len(counts), step):
            log_hazard = log_rates[..., None] + widths[:, None, start : start + step]
            if slope:
                hazard = np.exp(np.clip(log_hazard, -40, 6))
                total = total + (hazard / np.expm1(hazard)) @ counts[start : start + step]
            else:
                total = total + log_failing(log_hazard) @ counts[start : start + step]
        return total

    def _mode(self, a: Floats, log_b: Floats) -> tuple[Floats, Floats]:
        """A bracket, about one standard deviation wide, of the mode of `log r` with these `a` and `b`."""
        low = np.log(a) - log_b
        if not self.inspections:
            return low, low
        count = self.inspections.counts.sum()
        high = low + np.log1p(count / a)

        def rising(log_rate: Floats) -> Bools:
            return a + self.log_inspection_factor(log_rate[:, None], slope=True)[:, 0] > np.exp(log_rate + log_b)

        return bisected(rising, low, high, math.ceil(math.log2(1 + np.max((high - low) * np.sqrt(a + count)))))


def _left_reach(drop: Floats) -> Floats:
    """An x with `exp(-x) - 1 + x >= drop`; `log1p` of it does the same on the right of the mode."""
    return np.asarray(drop + np.sqrt(2 * drop))
