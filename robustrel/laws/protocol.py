"""The one protocol through which the rest of the package meets a law."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.core.interval import Interval
from robustrel.laws.box import Axis, Box
from robustrel.laws.observed import Observed, as_lives
from robustrel.laws.priors import Priors, batch_shape
from robustrel.laws.schedule import Schedule, rounded
from robustrel.lifedata.lives import LifeData
from robustrel.numerics.binomial import binomial, joint
from robustrel.results.statement import Statement

Direction: TypeAlias = Literal["early", "late", "none"]
Effort: TypeAlias = Literal["units", "demands", "exposure"]

NEAR = 4e-10
"""An age this near a listed one, relatively, is that age; so a law jumps just before and just after each."""
INSTANT = 1e-12
"""Such a law may jump at once too, but not within this share of its first listed age."""

SURPRISES = {"as expected": 1, "early": 0.1, "late": 10}
"""How many times the expected hazard each imagined scenario takes to bring its failures."""


class Opinion:
    """Base of what can be stated about a type before any data: a prior set or a known law. It must be hashable."""

    @property
    def has_life(self) -> bool:
        """Whether a unit that fails stays failed. If not, only its state at a time can be asked, with no history."""
        return True

    def kind(self, component: str) -> int:
        """Units of one age are alike if they are of one kind.

        Parameters
        ----------
        component : str
            One of the type's components.

        Returns
        -------
        int
            Its kind, which is 0 for all unless the law tells them apart.
        """
        return 0


_Form = TypeVar("_Form", bound=Opinion)


class Outline(NamedTuple):
    """How a life starts and ends, which no grid of times can tell. Each range is over the prior set."""

    log_scale: float
    """The log of a typical life at the short end of the set; infinite if time does not matter."""
    onset: Interval
    """The p such that a new unit's failure probability starts like `t^p`: 0 if it can be failed from the start."""
    tail: Interval
    """The q such that the chance that any unit lasts falls like `t^-q`: infinite if faster, 0 if not to nothing."""
    wears: bool
    """Whether a unit's hazard can rise with its age."""
    listed: tuple[float, ...] = ()
    """The ages at which the law is stated, if it is constant between them."""


class Rhythm(NamedTuple):
    """What an average over time must know of a law."""

    tests: tuple[Schedule, ...]
    settled: float
    """From this time on, the law depends only on the times since the last tests."""
    onset: float
    """The shortest time over which it can change after the start."""
    after_test: float
    """The same after a test."""
    has_limit: bool
    """Whether it has a steady state, other than that of a unit that has failed for good."""
    is_monotone: bool = True
    """Whether being down is likelier at the short end of each location."""

    def phases(self, times: Floats) -> Floats:
        """Numbers (1 + tests, times) that are equal for two times only if the law is the same at both."""
        since = [rounded(schedule.since(times)) for schedule in self.tests]
        return np.array([np.where(times < self.settled, times, -1), *since])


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


@runtime_checkable
class Distribution(Protocol):
    """A continuous life, with the three methods that scipy's frozen distributions have under these names."""

    def logsf(self, age: Floats, /) -> Floats:
        """The log of the probability of outliving each age."""

    def logpdf(self, age: Floats, /) -> Floats:
        """The log density at each age."""

    def isf(self, probability: Floats, /) -> Floats:
        """The age that is outlived with each probability."""


@dataclass(frozen=True)
class Law(ABC):
    """An opinion and the evidence on it, for the working units of one pool: `counts[g]` went in at `installed[g]`.

    The prior set stays the expert's box and the data stay apart from it, since its image after an update is not a box
    (Walter and Coolen 2017, section 3). With `learning`, the ages that the working units have reached are data too.

    `class MyLaw(Law, opinion=MyOpinion)` registers a law. It must give the abstract methods and, if it has `axes`,
    `centre` and `surprise`. The rest have a general default, or decline.
    """

    prior: Opinion
    data: tuple[LifeData, ...] = ()
    installed: tuple[float, ...] = (0.0,)
    counts: tuple[int, ...] = (1,)
    learning: bool = False
    kinds: tuple[int, ...] = ()
    """The `Opinion.kind` of each group; none if all are 0."""

    def __init_subclass__(cls, opinion: type[Opinion] | None = None) -> None:
        if opinion:
            _LAWS[opinion] = cls

    @abstractmethod
    def hazards(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        """A rule for integrating over the posterior of the shared parameters, given which the units are independent.

        Returns its weights, and for each group the log of the hazard that a unit accumulates from `now` to
        `now + delays`. The arguments broadcast to a batch, and the results to (nodes, *batch).
        """

    @abstractmethod
    def lives(self, hazards: Floats, truth: float = 1.0) -> Floats:
        """The ages at which a new unit has accumulated these hazards, by the central prior and the data.

        Standard exponential `hazards` give a sample of lives. An uncertain hazard is divided by `truth`.
        """

    @property
    @abstractmethod
    def outline(self) -> Outline:
        """How the life starts and ends."""

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The hyperparameters. A known law has none, and takes no data."""
        return ()

    def centre(self) -> Opinion:
        """The single prior in the middle of the set."""
        return self.prior

    def surprise(self, seen: tuple[LifeData, ...]) -> Surprise:
        """Judge the lives `seen` against the prior set as `data` have updated it."""
        raise InputError(f"{self.name} cannot be held against data")

    def check(self, evidence: LifeData | Observed) -> None:
        """Refuse evidence of a kind that the law cannot learn from."""
        if not self.axes:
            raise InputError("a known law cannot learn from data; give a PriorSet")
        if isinstance(evidence, Observed):
            raise InputError(f"{self.name} cannot learn from observed counts; list lives under failures and censored")

    def expected_test(self, failures: int) -> tuple[LifeData, str]:
        """A test with that many failures that goes as the central prior and the data predict, and its name."""
        hazards = -np.log1p(-(np.arange(failures) + 0.5) / failures)
        lives = LifeData(np.clip(self.lives(hazards / hazards.mean()), 1e-300, 1e300))
        return lives, f"{failures} more units run to failure"

    @property
    def test_measure(self) -> Effort:
        """What the size of a test counts."""
        return "units"

    def test_length(self, age: float) -> float:
        """How long to run each unit of a test that is to show something of this age."""
        return age

    def test(self, size: float, failures: int, length: float) -> LifeData:
        """The least favourable outcome of a test of that `size` with that many failures.

        By default they come at once, which is worst where only their number and the total exposure count.
        """
        if self.test_measure == "exposure":
            return as_lives(Observed(failures, exposure=size))
        if self.test_measure == "demands":
            return as_lives(Observed(failures, demands=round(size)))
        return LifeData.from_bounds([1e-300, length], [1e-300, math.inf], count=[failures, size - failures])

    @property
    def takes_scores(self) -> bool:
        """Whether the law heeds the scores of `laws/scores.py`, which credible intervals and targets need."""
        return False

    @property
    def is_ordered(self) -> bool:
        """Whether failure is likelier at a higher score, as it is with one uncertain parameter."""
        return True

    def scenarios(self) -> dict[str, LifeData | Observed]:
        """Three failures that come as expected, three early and three late, to show an expert."""
        scenarios: dict[str, LifeData | Observed] = {}
        for name, hazard in SURPRISES.items():
            # These three cumulative hazards have the mean 1, as a typical sample does.
            ages = [float(f"{age:.3g}") for age in self.example_lives(hazard * np.array([0.3, 0.8, 1.9]))]
            scenarios[f"failures {name}, at {', '.join(f'{age:g}' for age in ages)}"] = LifeData(ages)
        return scenarios

    @property
    def on_demand(self) -> bool:
        """Whether units fail on demand, so that the time for which they have stood says nothing of them."""
        return False

    @property
    def name(self) -> str:
        """What to call the law in a message."""
        return f"a {type(self.prior).__name__}"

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
        """Whether each prior fixes the law outright, which makes units that never fail `together` independent."""
        return not self.learns

    @property
    def has_rate(self) -> bool:
        """Whether failures come at a rate, not with a probability for each demand or listed time."""
        return math.isfinite(self.outline.log_scale)

    @property
    def together(self) -> tuple[int, int]:
        """The most units that one event can fail: under some prior, and under every prior."""
        return 1, 1

    @property
    def has_few_cases(self) -> bool:
        """Whether `cases` can be asked for."""
        return True

    def cases(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        """Like `hazards`, but a node may also fix which common events have come, so that the units are independent."""
        return self.hazards(priors, now, delays)

    def unit_hazards(self, priors: Priors, now: Floats, delays: Floats) -> tuple[Floats, list[Floats]]:
        """Like `hazards`, but true of each unit on its own only: events that it shares with others are included."""
        return self.hazards(priors, now, delays)

    def coupled(self, hazards: Floats, rng: np.random.Generator) -> Floats:
        """Standard exponential `hazards` (..., units) for `lives`, made equal where a common event comes first."""
        return hazards

    def shocks(self, end: int) -> list[tuple[tuple[int, ...], int]]:
        """The groups of which one event can fail several units, and how many: under some prior, or at end 1 all."""
        return [(tuple(range(len(self.counts))), self.together[end])] * (self.together[end] > 1)

    def in_block(self, group: int) -> bool:
        """Whether a group's survivors only say if it works as a whole, so that no unit can be singled out of it."""
        return False

    @property
    def rhythm(self) -> Rhythm:
        """How the law of new units runs its course."""
        if math.isinf((outline := self.outline).log_scale):
            return Rhythm((), 0.0, math.inf, math.inf, has_limit=True)
        life = math.exp(min(outline.log_scale, 600)) / sum(self.counts)
        return Rhythm((), math.inf, life * (1 if outline.onset == (1, 1) else 1e-4), math.inf, has_limit=False)

    def flux(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        """The `survivors`, and how fast failures alone change them: (2, outcomes, *batch)."""
        before, law, after = (self.survivors(priors, now, delays * f) for f in (1 - 1e-4, 1, 1 + 1e-4))
        change = (after - before) / np.maximum(2e-4 * delays, 1e-300)
        # The likeliest outcome changes too little for its difference to keep any digits.
        likeliest = np.arange(len(law)).reshape(-1, *[1] * (law.ndim - 1)) == law.argmax(axis=0)
        return np.array([law, np.where(likeliest, -(change * ~likeliest).sum(axis=0), change)])

    def paired(self) -> "Law":
        """This law for batches whose last axis is a pair: with the common events of the future, and without them."""
        return self

    def box(self, free: bool = False) -> Box:
        """The prior set, with coordinates for the locations too if they are `free`."""
        return Box(self.axes, free)

    def search_box(self, now: float, free: bool) -> Box:
        """The same, in the coordinates that suit a search."""
        return self.box(free)

    def survivors(self, priors: Priors, now: Floats, delays: Floats) -> Floats:
        """The joint law (Π (counts + 1), *batch) of each group's survivors at `now + delays`, in C order.

        Walter and Coolen (2017), eq. 14: binomials, averaged over the posterior.
        """
        weights, hazards = self.hazards(priors, now, delays)
        given = joint([binomial(hazard, count) for hazard, count in zip(hazards, self.counts, strict=True)])
        return given[:, 0] if weights.size == 1 else np.asarray((given * weights).sum(axis=1))

    def events(self) -> dict[int, "Law"]:
        """The independent elementary events: for each number of units that one fails, the law of such an event."""
        return {1: self}

    @property
    def is_proportional(self) -> bool:
        """Whether every prior's hazard is one known curve times a rate, whose posterior is a gamma law or near one."""
        return not self.axes

    def plug_in(self, priors: Priors) -> Callable[[Floats], Floats]:
        """A new unit's cumulative hazard and hazard rate (2, *batch) by age, at their posterior means.

        Where time does not matter, the cumulative hazard is that of the mean probability. The law must be a new unit's.
        """
        return functools.partial(_mean_hazards, self, priors)

    def cover(self, now: float, end: float, gap: float, most: int) -> tuple[Priors, float]:
        """At most `most` priors (G, 1) at one `end` of the locations, for outer bounds, and a gap near `gap`.

        No prior at that end may give an event over `exp(gap)` times its greatest probability under these.
        """
        if self.box().grid:
            raise InputError(f"outer bounds are not available for {self.name}")
        return self.box().between(None, None, np.full((1, 1), end)), 0.0

    def example_lives(self, hazards: Floats) -> Floats:
        """The `lives` to show an expert."""
        return self.lives(hazards)

    def summary(self) -> dict[str, str]:
        """The prior set in words, by role."""
        said = {str(a.role): f"{a.name.replace('_', ' ')} " * (a.name != a.role) + str(a.ends) for a in self.axes}
        return {**said, **({} if self.learns else {"strength": "known"})}

    def cautions(self, type_name: str) -> list[Statement]:
        """Ways in which the opinion may not mean what its author thinks."""
        return []

    def doubts(self, type_name: str) -> list[Statement]:
        """Ways in which the data reject the form of the law."""
        return []

    def shape_weights(self) -> list[tuple[float, float, Interval]]:
        """For a discrete prior on a shape: each value, its prior weight, and its posterior weight over the set."""
        return []

    def stated_as(self, form: type[_Form]) -> _Form | None:
        """The opinion in another form, for a method that is derived for that form alone; None if it has none."""
        return self.prior if isinstance(self.prior, form) else None

    def distribution(self) -> Distribution | None:
        """The life, if it is known and continuous."""
        return None

    def constant_rate(self) -> tuple[float, float] | None:
        """The chance of being failed from the start, and the rate after it, if they are known and constant."""
        return None


def _mean_hazards(law: Law, priors: Priors, ages: Floats) -> Floats:
    """The default `plug_in`: the mean of `hazards`, and its slope by a central difference."""
    ages, start = np.broadcast_to(np.maximum(ages, 1e-150), batch_shape([priors], ages)), np.array(0.0)
    if math.isinf(law.outline.log_scale):
        failing = np.minimum(law.survivors(priors, start, ages)[0], 1 - 1e-16)
        return np.stack([-np.log1p(-failing), np.zeros(ages.shape)])
    rules = [law.hazards(priors, start, ages * factor) for factor in (1 - 1e-5, 1 + 1e-5)]
    before, after = ((weights * np.exp(np.minimum(hazard, 230))).sum(axis=0) for weights, (hazard,) in rules)
    # Where the cumulative hazard has reached its cap, the unit is as good as failed.
    return np.stack([(before + after) / 2, np.where(after > 1e90, after, (after - before) / 2e-5) / ages])


_LAWS: dict[type, type[Law]] = {}


def law_of(
    prior: Opinion,
    data: tuple[LifeData, ...] = (),
    installed: tuple[float, ...] = (0.0,),
    counts: tuple[int, ...] = (1,),
    learning: bool = False,
) -> Law:
    """The law of an opinion, given this evidence."""
    for form in type(prior).__mro__:
        if form in _LAWS:
            return _LAWS[form](prior, data, installed, counts, learning)
    raise InputError(f"prior must be a PriorSet, not {prior!r}")
