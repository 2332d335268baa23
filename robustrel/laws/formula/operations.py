"""The operations of a formula, under their Open-PSA names. Each takes numbers or arrays."""

from collections.abc import Callable
from functools import partial, reduce
from typing import TypeAlias

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import TooLargeError
from robustrel.laws.repair import constant
from robustrel.laws.repair.phased import PhasedTests
from robustrel.laws.schedule import Schedule

Operation: TypeAlias = Callable[..., Floats]

_MOST_TESTS = 1e12  # beyond this, rounding hides how long ago the last test was


def _chained(step: Operation, *values: Floats) -> Floats:
    return reduce(step, values)


def _weibull(scale: Floats, shape: Floats, shift: Floats, time: Floats) -> Floats:
    return np.asarray(-np.expm1(-np.power(np.maximum(time - shift, 0) / scale, shape)))


def _repair_time(rate: Floats) -> float:
    return 1 / max(float(rate), 1e-100)


def _repaired(initially: Floats, rate: Floats, repair_rate: Floats, time: Floats) -> Floats:
    return np.asarray(-np.expm1(-constant.revealed(rate, time, _repair_time(repair_rate), initially)))


def _tested(rate: Floats, *rest: Floats) -> Floats:
    """Only the time may be an array and, with instant repair, the rate.

    With instant repair the value at a test is that before it. So it is at the first of tests that take time.
    """
    *numbers, time = rest
    _check_test_count(float(numbers[min(len(numbers) - 2, 2)]), time)
    if len(numbers) == 2:
        before = time * (1 - 1e-12)
        return np.asarray(-np.expm1(-constant.hidden(rate, before, [Schedule(*map(float, numbers[::-1]))], 0)))
    if len(numbers) == 3:
        tests = [Schedule(*map(float, numbers[:0:-1]))]
        hazard = constant.hidden(rate.reshape(1, 1), time.ravel(), tests, _repair_time(numbers[0]))
        return np.asarray(-np.expm1(-hazard)).reshape(time.shape)
    in_test, _, interval, first, broken, duration, works, coverage, restart = map(float, numbers)
    tests, repair = [Schedule(first, interval)], _repair_time(numbers[1])
    unit = PhasedTests(float(rate), in_test, repair, tests[0], broken, duration, bool(works), coverage, restart)
    return unit.down(time.ravel()).reshape(time.shape)


def _check_test_count(interval: float, time: Floats) -> None:
    end = float(time.max(initial=1.0))
    if end > _MOST_TESTS * interval:
        raise TooLargeError(
            f"a time between tests of {interval:.3g} makes over {_MOST_TESTS:.0e} tests by the time {end:.6g}; check "
            "the order of the arguments of <periodic-test>, or use <GLM> for failures that are noticed at once"
        )


def _histogram(*values: Floats) -> Floats:
    """The mean of bins that each have an upper edge and a weight, after the first lower edge."""
    edges, weights = [values[0], *values[1::2]], values[2::2]
    moments = sum(weight * (low + high) / 2 for low, high, weight in zip(edges, edges[1:], weights, strict=False))
    return np.asarray(np.divide(moments, sum(weights)))


_CHAINED: dict[str, Operation] = {
    **{"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "min": np.minimum, "max": np.maximum},
}
_UNARY: dict[str, Operation] = {
    **{"neg": np.negative, "acos": np.arccos, "asin": np.arcsin, "atan": np.arctan, "not": np.logical_not},
    **{name: getattr(np, name) for name in ("abs", "exp", "log", "log10", "sqrt", "ceil", "floor")},
    **{name: getattr(np, name) for name in ("cos", "cosh", "sin", "sinh", "tan", "tanh")},
}
_BINARY: dict[str, Operation] = {
    **{"pow": np.power, "mod": np.fmod, "eq": np.equal, "df": np.not_equal},
    **{"lt": np.less, "gt": np.greater, "leq": np.less_equal, "geq": np.greater_equal},
    "exponential": lambda rate, time: -np.expm1(-rate * time),
    # A random deviate stands for its mean.
    "uniform-deviate": lambda low, high: (low + high) / 2,
    "normal-deviate": lambda mean, spread: mean,
    "gamma-deviate": np.multiply,
    "beta-deviate": lambda a, b: a / (a + b),
}
OPERATIONS: dict[str, tuple[Operation, tuple[int, ...]]] = {
    **{name: (partial(_chained, step), ()) for name, step in _CHAINED.items()},
    **{name: (function, (1,)) for name, function in _UNARY.items()},
    **{name: (function, (2,)) for name, function in _BINARY.items()},
    "and": (lambda *values: reduce(np.logical_and, values, np.array(True)), ()),
    "or": (lambda *values: reduce(np.logical_or, values, np.array(False)), ()),
    "pi": (lambda: np.array(np.pi), (0,)),
    "mean": (lambda *values: reduce(np.add, values) / len(values), ()),
    "ite": (np.where, (3,)),
    "Weibull": (_weibull, (4,)),
    "GLM": (_repaired, (4,)),
    "periodic-test": (_tested, (4, 5, 11)),
    "lognormal-deviate": (
        lambda first, second, level=None: np.exp(first + second**2 / 2) if level is None else first,
        (2, 3),
    ),
    "histogram": (_histogram, ()),
}
"""Each operation, and the numbers of arguments that it takes; none are listed if it takes one or more."""


def applied(name: str, *values: Floats | float) -> Floats:
    """The result of an operation, which is not finite where it has none."""
    with np.errstate(all="ignore"):
        return np.asarray(OPERATIONS[name][0](*(np.asarray(value, dtype=float) for value in values)), dtype=float)
