"""What is believed about the parameters of a pool, under each prior of its set."""

import math
from abc import ABC, abstractmethod
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis, Box
from robustrel.laws.observed import Observed
from robustrel.laws.opinion import Knowledge, Opinion
from robustrel.laws.parameters import Parameters, parameters_of
from robustrel.laws.priors import Priors, batch_shape, mapped
from robustrel.laws.scores import REACH, scores_of
from robustrel.lifedata.lives import LifeData

Direction: TypeAlias = Literal["early", "late", "none"]

_SCORES = np.linspace(-REACH, REACH, 29)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_FINE_SCORES = np.linspace(-REACH, REACH, 1401)
_NO_RANGES = Box(())


class Surprise(NamedTuple):
    """Lives judged against a set of priors."""

    failures: int
    exposure: float
    direction: Direction
    tail_probability: Interval | None
    per_demand: bool = False
    """Whether the exposure is a number of demands."""
    detail: str = ""
    """Words to follow "3 failures or more", if those need qualifying."""


class Posterior(ABC):
    """A set of priors, each updated by the same evidence. It says nothing of what the units will do.

    A law must give `axes`, `centre`, `draws` and `surprise`; the rest follow from those. A method that takes `priors`
    and `now` works on the batch to which they broadcast.
    """

    def __init__(self, knowledge: Knowledge) -> None:
        self._prior, self._data = knowledge.prior, knowledge.data
        self._running = tuple(zip(knowledge.installed, knowledge.counts, strict=True)) if knowledge.learning else ()
        """When each group of working units went in, and its size, if the time that they have lasted is evidence."""

    @property
    @abstractmethod
    def axes(self) -> tuple[Axis, ...]:
        """The ranges of the hyperparameters. A known law has none, and takes no data."""

    @abstractmethod
    def centre(self) -> Opinion:
        """The single prior in the middle of the set."""

    @abstractmethod
    def draws(self, priors: Priors, now: Floats, scores: Floats) -> Parameters:
        """The parameters at the levels `Φ(scores)` of the posterior. Standard normal `scores` give a sample."""

    @abstractmethod
    def surprise(self, seen: tuple[LifeData, ...]) -> Surprise:
        """Judge the lives `seen` against the prior set as the data have updated it."""

    def nodes(self, priors: Priors, now: Floats) -> tuple[Floats, Parameters]:
        """Weights and parameters that broadcast to (nodes, *batch): a rule for integrating over the posterior.

        It is one node for priors that fix the parameters, and by default a trapezoid rule in the normal score.
        """
        column = (-1, *[1] * len(batch_shape([priors], now)))
        weights, parameters = np.ones(1), parameters_of(priors)
        if parameters is None:
            scores = np.zeros(()) if self.is_certain else scores_of(priors)
            if scores is None:
                weights, scores = _WEIGHTS, _SCORES.reshape(column)
            parameters = self.draws(priors, now, scores)
        weights = weights.reshape(column)
        return weights, Parameters(parameters.log_rate + np.zeros(weights.shape), parameters.shape)

    def log_density(self, priors: Priors, now: Floats, log_rates: Floats) -> Floats:
        """The log density (*batch, points) of the log rate, up to a constant for each prior.

        `log_rates` lie along a new last axis. The default is `log φ(z) - log(d log_rate / dz)` in a table of draws.
        """
        table = self.draws(mapped(priors, lambda each: each[..., None]), now[..., None], _FINE_SCORES).log_rate
        if self.is_certain:
            return point_mass(table[..., :1] if table.ndim else table, log_rates)
        batch = np.broadcast_shapes(table.shape[:-1], log_rates.shape[:-1])
        table, asked = (np.broadcast_to(each, (*batch, each.shape[-1])) for each in (table, log_rates))
        logs = -(_FINE_SCORES**2) / 2 - np.log(np.maximum(np.gradient(table, axis=-1), 1e-300))
        found = [np.interp(asked[row], table[row], logs[row], -np.inf, -np.inf) for row in np.ndindex(batch)]
        return np.reshape(found, asked.shape)

    def box(self, free: bool = False) -> Box:
        """The prior set, with coordinates for the locations too if they are `free`."""
        return Box(self.axes, free)

    def search_box(self, now: float, free: bool) -> Box:
        """The prior set in the coordinates that suit a search."""
        return self.box(free)

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        """At most `most` priors (G, 1) at one `end` of the locations, for outer bounds, and a gap near `gap`.

        No prior at that end may give an event over `exp(gap)` times its greatest probability under these.
        """
        if self.box().grid:
            raise InputError(f"outer bounds are not available for {self._name}")
        return self.box().between(None, None, np.full((1, 1), end)), 0.0

    def check(self, evidence: LifeData | Observed) -> None:
        """Refuse evidence of a kind that it cannot learn from."""
        if not self.axes:
            raise InputError("a known law cannot learn from data; give a PriorSet")
        if isinstance(evidence, Observed):
            raise InputError(f"{self._name} cannot learn from observed counts; list lives under failures and censored")

    @property
    def is_precise(self) -> bool:
        """Whether the set holds a single prior."""
        return all(axis.ends.is_point for axis in self.axes)

    @property
    def learns(self) -> bool:
        """Whether data update the location, which a strength of infinity forbids."""
        return any(axis.role == "strength" and axis.ends.low < math.inf for axis in self.axes)

    @property
    def is_certain(self) -> bool:
        """Whether each prior fixes the parameters outright, so that sharing them ties no units together."""
        return not self.learns

    @property
    def is_ordered(self) -> bool:
        """Whether failure is likelier at a higher score, as it is with one uncertain parameter."""
        return True

    @property
    def _name(self) -> str:
        return f"a {type(self._prior).__name__}"


class KnownPosterior(Posterior):
    """Parameters that are stated outright: a box with no axis. A fault tree has thousands, so it is kept light."""

    axes: tuple[Axis, ...] = ()
    is_precise = is_certain = True
    learns = False

    def __init__(self, prior: Opinion, log_rate: float = 0.0, shape: float = 1.0) -> None:
        self._prior, self._log_rate, self._shape = prior, log_rate, shape

    def box(self, free: bool = False) -> Box:
        return _NO_RANGES

    def centre(self) -> Opinion:
        return self._prior

    def draws(self, priors: Priors, now: Floats, scores: Floats) -> Parameters:
        return Parameters(np.array(self._log_rate), np.array(self._shape, dtype=float))

    def nodes(self, priors: Priors, now: Floats) -> tuple[Floats, Parameters]:
        if priors.values:
            return super().nodes(priors, now)
        weights = np.array(1.0, ndmin=now.ndim + 1)
        return weights, Parameters(np.array(self._log_rate, ndmin=weights.ndim), np.array(self._shape, dtype=float))

    def surprise(self, seen: tuple[LifeData, ...]) -> Surprise:
        """No lives count against a law that takes no data."""
        return Surprise(0, 0.0, "none", None)


class WrappedPosterior(Posterior):
    """The posterior of an opinion that holds another. It answers as the `inner` one does, unless it says otherwise."""

    def __init__(self, knowledge: Knowledge, inner: Posterior) -> None:
        super().__init__(knowledge)
        self._inner = inner

    def _given(self, priors: Priors, now: Floats) -> Posterior:
        """The posterior of the parameters, given the terms that these priors add to the inner ones."""
        return self._inner

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self._inner.axes

    def draws(self, priors: Priors, now: Floats, scores: Floats) -> Parameters:
        return self._given(priors, now).draws(priors, now, scores)

    def nodes(self, priors: Priors, now: Floats) -> tuple[Floats, Parameters]:
        return self._given(priors, now).nodes(priors, now)

    def log_density(self, priors: Priors, now: Floats, log_rates: Floats) -> Floats:
        return self._given(priors, now).log_density(priors, now, log_rates)

    def surprise(self, seen: tuple[LifeData, ...]) -> Surprise:
        return self._inner.surprise(seen)

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        return self._inner.cover(now, end, gap, most)

    def check(self, evidence: LifeData | Observed) -> None:
        self._inner.check(evidence)

    @property
    def is_certain(self) -> bool:
        return self._inner.is_certain

    @property
    def is_ordered(self) -> bool:
        return self._inner.is_ordered


def point_mass(known: Floats, log_rates: Floats) -> Floats:
    """What stands for the log density of a `known` log rate: 0 at it, and minus infinity elsewhere."""
    return np.where(np.isclose(log_rates, known, rtol=0, atol=1e-12), 0.0, -np.inf)
