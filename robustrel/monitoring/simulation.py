"""Records drawn at random, under each scheme of observation."""

import math
from collections.abc import Iterable, Iterator
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from robustrel.core import checks
from robustrel.core.errors import InputError, TooLargeError
from robustrel.core.names import known_names
from robustrel.laws.protocol import Distribution
from robustrel.monitoring import records as words
from robustrel.monitoring.fatal import checked_structure
from robustrel.monitoring.laws import Lives, distributions
from robustrel.monitoring.plans import Plan, Situation
from robustrel.monitoring.records import Observation, Record, from_events
from robustrel.structure import Structure

Seed: TypeAlias = int | np.random.Generator | None

_MOST_LIVES = 10_000_000
_MOST_EVENTS = 100_000  # of one system
_BATCH = 256  # lives of one component that are drawn at once


def simulate(
    structure: Structure,
    lives: Lives,
    count: int,
    *,
    plan: Plan | None = None,
    until: ArrayLike | None = None,
    rng: Seed = None,
) -> list[Record]:
    """Run new systems to their failure and autopsy.

    Parameters
    ----------
    structure : Structure
        When the system works.
    lives : mapping of str to distribution
        For each component a `KnownWeibull`, or an object with `logsf`, `logpdf` and `isf` as in scipy.
    count : int
        How many systems.
    plan : Plan, optional
        Without one, nothing is monitored.
    until : float or array_like, optional
        When to stop if the system still works: one time, or one for each system.
    rng : int or numpy.random.Generator, optional
        The source of random numbers.

    Returns
    -------
    list of Record
        One for each system.

    References
    ----------
    Gåsemyr and Natvig, sections 2 and 3.

    Examples
    --------
    >>> from robustrel import KnownWeibull
    >>> pair = Structure.from_blocks({"parallel": ["A", "B"]})
    >>> simulate(pair, dict.fromkeys("AB", KnownWeibull(shape=1, scale=1)), 3, plan=Plan(["A"]), rng=1)[0].autopsy
    ('A', 'B')
    """
    plan = Plan() if plan is None else checks.instance(plan, Plan, "plan", "Plan(['A', 'B']) for sensors on A and B")
    return [run.to_failure(end) for run, end in _new_runs(structure, lives, count, plan, until, rng)]


def simulate_replacement(
    structure: Structure,
    lives: Lives,
    count: int,
    *,
    warning: Structure,
    monitored: Iterable[str | int],
    until: ArrayLike,
    order: Iterable[str | int] = (),
    replace: Literal["all", "known"] = "all",
    restart: bool = False,
    rng: Seed = None,
) -> list[Record]:
    """Run new systems, replacing failed components each time that a warning structure fails.

    Parameters
    ----------
    structure : Structure
        When the system works.
    lives : mapping of str to distribution
        For each component a `KnownWeibull`, or an object with `logsf`, `logpdf` and `isf` as in scipy.
    count : int
        How many systems.
    warning : Structure
        The structure ψ, which must fail no later than the system.
    monitored : iterable of str
        ψ is watched by `Plan.cause_controlling(warning, monitored, order)`.
    until : float or array_like
        When to stop: one time, or one for each system.
    order : iterable of str, optional
        What that plan inspects first.
    replace : {"all", "known"}, default "all"
        Whether everything is inspected at a replacement, or only known failures are mended.
    restart : bool, default False
        Whether only `monitored` have sensors after a replacement. Otherwise the working units keep theirs.
    rng : int or numpy.random.Generator, optional
        The source of random numbers.

    Returns
    -------
    list of Record
        One for each system.

    References
    ----------
    Gåsemyr and Natvig, section 4: theorem 4.1 for "all" and theorem 4.2 for "known".

    Examples
    --------
    >>> from robustrel import KnownWeibull
    >>> one, two = (Structure.from_blocks({"at_least": k, "of": ["A", "B", "C"]}) for k in (1, 2))
    >>> lives = dict.fromkeys("ABC", KnownWeibull(shape=2, scale=1))
    >>> simulate_replacement(one, lives, 1, warning=two, monitored=["A", "B"], until=5, rng=1)[0].end
    5.0
    """
    if replace not in ("all", "known"):
        raise InputError(f"replace must be 'all' or 'known', not {replace!r}")
    if until is None:
        raise InputError("until is missing; a system that is mended never fails, so give the time to stop at")
    check_warning(checked_structure(structure), warning)
    runs = _new_runs(structure, lives, count, Plan.cause_controlling(warning, monitored, order), until, rng)
    return [run.with_replacement(end, warning, inspect_all=replace == "all", restart=restart) for run, end in runs]


def check_warning(structure: Structure, warning: Structure) -> None:
    """Refuse a warning structure unless ψ ≤ φ: the system works whenever it does."""
    known_names(checked_structure(warning, "warning").components, structure.components, "the warning's component")
    for path in warning.minimal_path_sets():
        if not structure.works(structure.compiled.names.difference(path)):
            raise InputError(
                f"the warning structure works on {{{', '.join(path)}}} alone and the system does not, so the warning "
                "could come too late; it must fail no later than the system"
            )


def generator(rng: Seed) -> np.random.Generator:
    """A generator from a seed, or the one given."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"the seed must be a whole number of at least 0, or a numpy Generator, not {rng!r}") from None


def _new_runs(
    structure: Structure, lives: Lives, count: int, plan: Plan, until: ArrayLike | None, rng: Seed
) -> Iterator[tuple["_Run", float]]:
    """Check the arguments, then give `count` new systems, each with the time at which to stop watching it."""
    laws = distributions(checked_structure(structure), lives)
    count = checks.count(count, "count")
    if count * len(laws) > _MOST_LIVES:
        raise TooLargeError(f"count times the number of components is limited to {_MOST_LIVES:,}; simulate in parts")
    known_names(plan.monitored, structure.components, "monitored component")
    ends = np.array([math.inf]) if until is None else checks.vector(until, "until")
    if len(ends) not in (1, count) or ends.min() <= 0:
        raise InputError(f"until must be one positive time, or one for each of the {count} systems")
    random = generator(rng)
    supply = {name: _endless_lives(name, law, random) for name, law in laws.items()}
    for number, end in enumerate(np.broadcast_to(ends, count).tolist(), 1):
        yield _Run(structure, supply, plan, str(number)), end


def _endless_lives(name: str, law: Distribution, random: np.random.Generator) -> Iterator[float]:
    while True:
        ages = np.asarray(law.isf(random.uniform(2.0**-60, 1, _BATCH)))
        if not (ages > 0).all():
            raise InputError(f"the law of '{name}' gives lives that are not positive; check its parameters")
        yield from ages.tolist()


class _Run:
    """One system: when each unit will fail, and what the observer knows."""

    def __init__(self, structure: Structure, supply: dict[str, Iterator[float]], plan: Plan, name: str) -> None:
        self._structure = structure
        self._supply = supply
        self._plan = plan
        self._name = name
        self._failure_times = {unit: next(ages) for unit, ages in supply.items()}
        self._sensors = set(plan.monitored)
        self._known_down: set[str] = set()
        self._events = [Observation(0.0, words.MONITORED, unit) for unit in plan.monitored]

    def to_failure(self, end: float) -> Record:
        """The record until the system fails, or until `end`."""
        dead: set[str] = set()
        for unit, time in sorted(self._failure_times.items(), key=lambda item: item[1]):
            if time >= end:
                break
            dead.add(unit)
            if unit in self._sensors:
                self._record_event(time, words.FAILED, unit)
            if not self._structure.works(dead):
                autopsy = tuple(name for name in self._failure_times if name in dead)
                return from_events(time, autopsy, self._events, self._name)
            if unit in self._sensors:
                self._inspect(time)
        if math.isinf(end):
            raise InputError("a system never failed; give until, the time to stop at")
        return from_events(end, None, self._events, self._name)

    def with_replacement(self, end: float, warning: Structure, inspect_all: bool, restart: bool) -> Record:
        """The record until `end`, with failed units replaced each time that the `warning` structure fails."""
        while True:
            time, unit = min((self._failure_times[name], name) for name in self._sensors - self._known_down)
            if time >= end:
                return from_events(end, None, self._events, self._name)
            if len(self._events) > _MOST_EVENTS:
                raise TooLargeError(f"a system has over {_MOST_EVENTS:,} events; stop at an earlier time")
            self._record_event(time, words.FAILED, unit)
            self._inspect(time)
            if not warning.works(self._known_down & warning.compiled.names):
                self._mend(time, inspect_all, restart)

    def _mend(self, time: float, inspect_all: bool, restart: bool) -> None:
        """Replace the units known to be down, after looking at all the others if `inspect_all` is set."""
        for unit, failure_time in self._failure_times.items():
            if inspect_all and unit not in self._sensors and unit not in self._known_down:
                self._record_event(time, words.FOUND_FAILED if failure_time <= time else words.FOUND_WORKING, unit)
            has_added_sensor = unit in self._sensors and unit not in self._plan.monitored
            if has_added_sensor and (restart or unit in self._known_down):
                self._drop_sensor(time, unit)
            if unit in self._known_down:
                self._record_event(time, words.REPLACED, unit)
                self._failure_times[unit] = time + next(self._supply[unit])
        self._known_down.clear()

    def _drop_sensor(self, time: float, unit: str) -> None:
        self._sensors.remove(unit)
        fitted = Observation(time, words.MONITORED, unit)
        if fitted in self._events[-3 * len(self._failure_times) :]:
            # A sensor fitted and removed in one instant is a plain inspection.
            self._events[self._events.index(fitted)] = Observation(time, words.FOUND_WORKING, unit)
        else:
            self._record_event(time, words.UNMONITORED, unit)

    def _inspect(self, time: float) -> None:
        """Look at what the plan's rule names. A unit that is found working gets a sensor."""
        if self._plan.rule is None:
            return
        history = from_events(time, None, self._events, self._name)
        inspected: list[str] = []
        while True:
            situation = Situation(
                working=frozenset(self._sensors - self._known_down),
                failed=frozenset(self._known_down),
                inspected=tuple(inspected),
                history=history,
            )
            answer = words.names(self._plan.rule(situation) or (), "the rule's answer")
            asked = known_names(answer, self._failure_times, "inspected component")
            unknown = [unit for unit in asked if unit not in self._sensors and unit not in self._known_down]
            for unit in unknown:
                self._record_event(
                    time, words.FOUND_FAILED if self._failure_times[unit] <= time else words.MONITORED, unit
                )
            inspected += unknown
            if not (unknown and self._plan.repeat):
                return

    def _record_event(self, time: float, kind: str, unit: str) -> None:
        """Write an event down, and update what the observer knows."""
        self._events.append(Observation(time, kind, unit))
        if kind == words.MONITORED:
            self._sensors.add(unit)
        elif kind in (words.FAILED, words.FOUND_FAILED):
            self._known_down.add(unit)
