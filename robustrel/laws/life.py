"""The life of one unit whose parameters are known."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, logsumexp

from robustrel.core.arrays import Floats
from robustrel.laws.parameters import Parameters
from robustrel.numerics.exposure import log_exposure_gain

_STEP = 0.25
_LOG_HAZARDS = np.arange(-30, 4, _STEP)  # a trapezoid rule over the log of a standard exponential variable


class LifeProcess(ABC):
    """How a unit accumulates hazard. All arguments broadcast. A life must be hashable."""

    is_power_law = False
    """Whether the cumulative hazard is `r t^shape`, for which the closed forms are derived."""
    is_smooth = True
    """Whether the cumulative hazard rises from zero with no jump or kink, as the renewal equations need."""

    @abstractmethod
    def log_hazard(self, parameters: Parameters, ages: Floats, delays: Floats) -> Floats:
        """`log(H(age + delay) - H(age))`: a unit that works at that age lasts the delay with `exp(-exp(this))`."""

    @abstractmethod
    def delay_to(self, parameters: Parameters, ages: Floats, hazards: Floats) -> Floats:
        """The delays in which units of these ages accumulate these hazards; infinite if they never do.

        Standard exponential `hazards` give a sample of remaining lives.
        """

    def log_hazard_rate(self, parameters: Parameters, ages: Floats) -> Floats:
        """`log H'(age)` at positive ages; by default from a central difference."""
        span = 1e-6 * ages
        return np.asarray(self.log_hazard(parameters, ages - span / 2, span) - np.log(span))

    def log_mean(self, parameters: Parameters) -> Floats:
        """The log of a new unit's mean life; by default `∫ delay_to(h) exp(-h) dh` by quadrature."""
        hazards = np.exp(_LOG_HAZARDS)
        lives = self.delay_to(Parameters(*(each[..., None] for each in parameters)), np.array(0.0), hazards)
        with np.errstate(divide="ignore"):
            return np.asarray(logsumexp(np.log(lives) + _LOG_HAZARDS - hazards, b=_STEP, axis=-1))


@dataclass(frozen=True)
class WeibullLife(LifeProcess):
    """`H(t) = r t^shape`. The shape 1 is a constant rate."""

    is_power_law = True

    def log_hazard(self, parameters: Parameters, ages: Floats, delays: Floats) -> Floats:
        return parameters.log_rate + log_exposure_gain(ages, delays, parameters.shape)

    def delay_to(self, parameters: Parameters, ages: Floats, hazards: Floats) -> Floats:
        log_rate, shape = parameters
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            log_gain = np.log(hazards) - log_rate
            # As a multiple of the age, so that a short delay does not cancel against a great age.
            growth = np.expm1(np.logaddexp(0, log_gain - shape * np.log(ages)) / shape)
            return np.where(ages > 0, ages * growth, np.exp(log_gain / shape))

    def log_hazard_rate(self, parameters: Parameters, ages: Floats) -> Floats:
        log_rate, shape = parameters
        return np.asarray(log_rate + np.log(shape) + (shape - 1) * np.log(ages))

    def log_mean(self, parameters: Parameters) -> Floats:
        return np.asarray(gammaln(1 + 1 / parameters.shape) - parameters.log_rate / parameters.shape)


@dataclass(frozen=True)
class ShiftedLife(LifeProcess):
    """Another life, which only starts at the age `shift`."""

    unshifted: LifeProcess
    shift: float
    is_smooth = False

    def log_hazard(self, parameters: Parameters, ages: Floats, delays: Floats) -> Floats:
        past = ages - self.shift
        return self.unshifted.log_hazard(parameters, np.maximum(past, 0), np.maximum(delays + np.minimum(past, 0), 0))

    def delay_to(self, parameters: Parameters, ages: Floats, hazards: Floats) -> Floats:
        past = ages - self.shift
        return np.asarray(self.unshifted.delay_to(parameters, np.maximum(past, 0), hazards) - np.minimum(past, 0))


@dataclass(frozen=True)
class TimelessLife(LifeProcess):
    """A unit that is found failed with one probability whenever it is called on. All its hazard comes at once."""

    is_smooth = False

    def log_hazard(self, parameters: Parameters, ages: Floats, delays: Floats) -> Floats:
        return parameters.log_rate + np.zeros(np.shape(ages + delays))

    def delay_to(self, parameters: Parameters, ages: Floats, hazards: Floats) -> Floats:
        return np.where(hazards < np.exp(parameters.log_rate), 0.0, np.inf) + np.zeros(np.shape(ages))

    def log_hazard_rate(self, parameters: Parameters, ages: Floats) -> Floats:
        return np.full(np.broadcast_shapes(np.shape(parameters.log_rate), np.shape(ages)), -np.inf)
