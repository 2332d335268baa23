"""The parameters of a unit's life: what a posterior is about, and what a process takes as known."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.laws.priors import Priors

NO_SHAPE = np.array(1.0)
"""The shape of a law that has none."""
_LOG_RATE, _SHAPE = "fixed_log_rate", "fixed_shape"


class Parameters(NamedTuple):
    """Arrays that broadcast. A unit's cumulative hazard is `exp(log_rate)` times a curve that may depend on `shape`.

    For a probability p that time does not change, `log_rate` is `log(-log(1 - p))`.
    """

    log_rate: Floats
    shape: Floats


def with_parameters(priors: Priors, parameters: Parameters) -> Priors:
    """These priors with no uncertainty left, so that every curve is that for these parameters.

    The priors still give the terms of the process, such as a beta factor or a repair time. The law needs a `life`.
    """
    fixed = {_LOG_RATE: np.asarray(parameters.log_rate), _SHAPE: np.asarray(parameters.shape)}
    return replace(priors, values={**priors.values, **fixed})


def parameters_of(priors: Priors) -> Parameters | None:
    """The parameters that `with_parameters` has fixed, if any."""
    values = priors.values
    return Parameters(values[_LOG_RATE], values[_SHAPE]) if _LOG_RATE in values else None
