"""Batches of single priors from one set."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from robustrel.core.arrays import Floats, Ints

_broadcast = lru_cache(maxsize=1024)(np.broadcast_shapes)


@dataclass(frozen=True, eq=False)
class Priors:
    """Single priors from one set, as arrays: entry i of each belongs to the i-th time or delay of a band.

    Attributes
    ----------
    values : mapping of str to ndarray
        Each hyperparameter, under its key in a model file. A known law has none.
    measure : str
        The key that states the location, such as "mean_life".
    """

    values: Mapping[str, Floats]
    measure: str = ""

    @property
    def strength(self) -> Floats:
        """How many observed failures each prior is worth."""
        return self.values["strength"]

    @property
    def location(self) -> Floats:
        """The expert's guess, in the `measure` in which the set was stated."""
        return self.values[self.measure]

    @property
    def shape(self) -> Floats | None:
        """The shape, or None if the law has none or each prior spreads over several."""
        return self.values.get("shape")


def mapped(priors: Priors, change: Callable[[Floats], Floats], shape: Floats | None = None) -> Priors:
    """Change every array, or put `shape` in the place of the shape's."""
    values = {k: shape if k == "shape" and shape is not None else change(v) for k, v in priors.values.items()}
    return type(priors)(values, priors.measure)


def pick(priors: Priors, index: Ints | slice | tuple[Ints | slice | None, ...]) -> Priors:
    """Index every array that is more than one number."""
    return mapped(priors, lambda array: array[index] if array.ndim else array)


def spread(priors: Priors, size: int) -> Priors:
    """Broadcast every array to `size` entries."""
    return mapped(priors, lambda array: array * np.ones(size))


def as_column(priors: Priors) -> Priors:
    """A flat batch as (P, 1), to meet times. A shape that all share stays one number, which is exact and fast."""
    shape = priors.shape
    shared = shape[:1].reshape(()) if shape is not None and (len(shape) == 1 or not np.ptp(shape)) else None
    return mapped(priors, lambda array: array[:, None], shared)


def join(parts: Sequence[Priors]) -> Priors:
    """Concatenate flat batches from one set."""
    first = parts[0]
    return type(first)({k: np.concatenate([part.values[k] for part in parts]) for k in first.values}, first.measure)


def batch_shape(priors: Sequence[Priors], *arrays: Floats) -> tuple[int, ...]:
    """The shape to which these priors and arrays broadcast."""
    return _broadcast(*{a.shape for a in arrays}, *{a.shape for each in priors for a in each.values.values()})


def records(priors: Mapping[str, Priors], size: int) -> list[dict[str, dict[str, float]]]:
    """For each of `size` entries, the prior of every pool."""
    lists = {name: {key: array.tolist() for key, array in each.values.items()} for name, each in priors.items()}
    return [{name: {key: own[key][i] for key in own} for name, own in lists.items()} for i in range(size)]
