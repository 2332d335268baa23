"""The first outage of a module by simulation, for units that wear and for chains that are too large.

An outage ends a run of failures that began at the start or at a restoration. So the chance of one is the sum, over
those moments along a natural path, of the chance that the run from there ends so; `runs.py` estimates that. The sums
over short stretches of time give the hazard. Once a path has settled the hazard stays as it is, and is carried on.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.system.evaluation.general.module import EventRates, Module, Points
from robustrel.system.evaluation.general.paths import Mechanics, Paths, Walk
from robustrel.system.evaluation.general.runs import EvenNumbers, outages_of_runs

_STEPS = 1_200_000  # of all natural paths together
_RUNS = 100_000  # from the start, and as many from restorations
_EVENTS_AT_FULL_EFFORT = 24  # each step costs in proportion to the events
_STEPS_OF_A_PATH = 30, 2000
_PATHS_OF_A_POINT = 16, 1024
_FEWEST_LEFT = 4  # paths of a point without an outage, for its hazard to be known
_SETTLING = 5  # lives, test intervals or repair times
_MOST_HAZARD = 1e260
_EARLY_LOGS = 12.0
_LATE_SHARE, _LATEST = 0.3, 10.0  # of the lives that wear for good, and the hazard up to which those are drawn evenly
_COUNTED_FROM = 0.7  # a hazard
_EARLIEST = 2.0**-14  # of the shortest life
_KNOTS_IN_AN_OCTAVE, _MOST_OCTAVES = (3, 30), 200
_KNOTS_FOR_A_SHAPE = (
    3  # in an octave, for each unit of shape beyond 2, since a steep life bunches its failures together
)
_TESTS_FOLLOWED, _KNOTS_IN_A_GAP = 48, 4
_CHUNK = 2**18  # runs times events


class _Followed(NamedTuple):
    """What came of the natural paths."""

    outage_times: Floats
    """(P, paths); infinite for a path that had none."""
    shares: Floats
    """The weight of each path within its point."""
    until: Floats
    """How far all paths of each point were followed."""
    restorations: Paths
    """A sample of the states just after a restoration."""
    weights: Floats


class SimulatedOutage:
    """The hazard of an outage at each of a batch of points. The same module and points give the same numbers."""

    def __init__(self, module: Module, points: Points) -> None:
        self._mechanics = Mechanics(module, rates := EventRates(module, points))
        self._rng, self._points = np.random.default_rng(0), np.arange(rates.size)
        self._uniform = EvenNumbers(self._rng)
        self._lives = self._mechanics.lives
        self._effort = module.effort * min(_EVENTS_AT_FULL_EFFORT / len(module.events), 1)

        self._in_an_octave = int(np.clip(math.ceil(_KNOTS_FOR_A_SHAPE * (rates.shape.max() - 2)), *_KNOTS_IN_AN_OCTAVE))
        settling = self._settling_times()
        outage_times, shares, followed_until, restorations, weights = self._natural_paths(settling)
        # Beyond this time too few paths are left, because the others have had an outage or run out of steps.
        ends = np.minimum(np.sort(outage_times, axis=1)[:, -_FEWEST_LEFT], followed_until)
        ends = np.minimum(ends, 1e3 * settling)
        self._knots = self._knots_up_to(ends.max())
        self._last = np.maximum(np.searchsorted(self._knots, ends, side="right") - 1, self._in_an_octave + 1)
        self._ends = self._knots[self._last]
        self._is_unsettled = (followed_until <= ends) & (ends < settling / 2)

        chances = self._from_the_start() + self._from(restorations, weights, self._ends[restorations.point])
        at_risk = np.diff([(np.minimum(outage_times, knot) * shares).sum(axis=1) for knot in self._knots], axis=0).T
        gains = chances[:, 1:] / np.maximum(at_risk / np.diff(self._knots), shares.min(axis=1, keepdims=True))
        at_once = -np.log1p(-np.minimum(chances[:, :1], 1 - 1e-12))
        hazards = np.hstack([at_once, gains]).cumsum(axis=1)
        if self._ages_for_good:
            hazards = self._with_counted_outages(hazards, outage_times, shares)
        self._hazards, self._settled_rates = self._carried_on(hazards)

    def hazards(self, times: Floats) -> Floats:
        """`-log` of the chance of no outage by each time: (P, T)."""
        from scipy.interpolate import PchipInterpolator

        knots, at_once = self._knots[1:], self._hazards[:, :1]
        logs = np.log(np.maximum(self._hazards[:, 1:] - at_once, 1e-300))
        with np.errstate(divide="ignore"):
            within = np.log(np.clip(times, knots[0], knots[-1]))
            before = np.minimum(np.log(times) - within, 0)
        # Before the first knot all points share the power of time with which they start.
        later = min(4 * self._in_an_octave, len(knots) - 1)
        power = max(float(np.median(logs[:, later] - logs[:, 0])) / math.log(knots[later] / knots[0]), 0.05)
        found = PchipInterpolator(np.log(knots), logs, axis=1)(within) + power * before
        with np.errstate(over="ignore"):
            beyond = self._settled_rates[:, None] * np.maximum(times - knots[-1], 0)
        return np.asarray(np.minimum(at_once + np.exp(np.minimum(found, 600)) + beyond, _MOST_HAZARD))

    def unsettled_share(self, times: Floats) -> Floats:
        """The share (P, T) of each hazard that was carried on from paths that had not settled."""
        reached = self._hazards[self._points, self._last, None]
        return np.asarray(self._is_unsettled[:, None] * np.maximum(1 - reached / (self.hazards(times) + 1e-300), 0))

    @property
    def _ages_for_good(self) -> bool:
        """Whether a unit that is never put right wears, so that the hazard of an outage need never settle."""
        pairs = zip(self._mechanics.is_permanent, self._mechanics.module.owners, strict=True)
        return any(is_permanent and owner.wears for is_permanent, owner in pairs)

    def _with_counted_outages(self, hazards: Floats, outage_times: Floats, shares: Floats) -> Floats:
        """Once most paths have had an outage, few runs are left to force. The paths that last are then counted."""
        lasting = np.transpose([((outage_times > knot) * shares).sum(axis=1) for knot in self._knots])
        counted = -np.log(np.maximum(lasting, shares.min(axis=1, keepdims=True)))
        weight = np.clip(np.maximum(hazards, counted) - _COUNTED_FROM, 0, 1)
        return np.maximum.accumulate(weight * counted + (1 - weight) * hazards, axis=1)

    def _settling_times(self) -> Floats:
        """For each point, a time by which the start is forgotten and what stays failed has done so."""
        module, rates = self._mechanics.module, self._mechanics.rates
        pairs = zip(module.events, module.owners, strict=True)
        remembers = np.array([owner.wears or event.found_by == "nothing" for event, owner in pairs])
        # Regular lives take long to fall out of step, and lives with a heavy tail to reach their mean.
        slowness = np.where(self._mechanics.is_permanent, 1, np.maximum(rates.shape**2 / 15, 0.6 / rates.shape**4))
        lives = np.where(remembers & np.isfinite(self._lives), self._lives * np.maximum(slowness, 1), 0)
        tests = max((max(each) for event in module.events for each in event.tests), default=0.0)
        slowest = np.maximum(np.maximum(lives, rates.repair_time).max(axis=1), tests)
        return np.asarray(np.clip(_SETTLING * np.maximum(slowest, self._shortest_lives), 1e-250, 1e250))

    @property
    def _shortest_lives(self) -> Floats:
        return np.asarray(np.clip(self._lives.min(axis=1), 1e-200, 1e200))

    def _natural_paths(self, settling: Floats) -> _Followed:
        recurs = ~self._mechanics.is_permanent
        changes = float(np.median(np.where(recurs, 2 * settling[:, None] / self._lives, 1).sum(axis=1)))
        steps = int(np.clip(changes + 5 * math.sqrt(changes), *_STEPS_OF_A_PATH))
        each = int(np.clip(self._effort * _STEPS / steps / len(self._points), *_PATHS_OF_A_POINT))
        # Early restorations bear on more times than late ones, so more of them are kept.
        kept_shares = np.arange(1, steps + 1) ** -0.4
        kept_of_a_path = 2 * self._effort * _RUNS / (each * len(self._points))
        kept_shares = np.minimum(kept_shares / kept_shares.sum() * kept_of_a_path, 1)

        first_hazards, shares = self._first_hazards(each)
        walk = Walk(self._mechanics, self._points.repeat(each), self._rng, first_hazards)
        numbers, outage_times = np.arange(len(walk.paths)), np.full(len(walk.paths), np.inf)
        restorations: list[Paths] = []
        weights = []
        for kept_share in [*kept_shares, None]:
            is_out = ~self._mechanics.works(walk.paths.is_down)
            outage_times[numbers[is_out]] = walk.paths.time[is_out]
            walk.keep(goes_on := ~is_out & np.isfinite(walk.paths.time))
            numbers = numbers[goes_on]
            if kept_share is None or (restorations and not len(numbers)):
                break
            is_kept = walk.step() & (self._rng.random(len(numbers)) < kept_share)
            restorations.append(walk.paths[is_kept])
            weights.append(shares.ravel()[numbers[is_kept]] / kept_share)
        followed_until = np.full(len(self._points), np.inf)
        np.minimum.at(followed_until, walk.paths.point, walk.paths.time)
        kept = Paths.joined(restorations), np.concatenate(weights)
        return _Followed(outage_times.reshape(-1, each), shares, followed_until, *kept)

    def _first_hazards(self, each: int) -> tuple[Floats, Floats]:
        """The hazards (paths, events) at which the present lives end, and the weights (P, each) of the paths.

        A run cannot force a failure that lasts through many restorations of other units. So some of the failures that
        stay for good are drawn early, evenly in the log of their hazard. If they wear, some are drawn late too, so that
        paths are left to show how fast the last survivors go.
        """
        is_permanent, paths = self._mechanics.is_permanent, np.arange(each * len(self._points))
        hazards, weights = -np.log(self._uniform(paths, len(is_permanent))), np.ones(len(paths))
        if is_permanent.any() and not is_permanent.all():
            count = int(is_permanent.sum())
            late = _LATE_SHARE * self._ages_for_good
            early, way = min(0.6, 1.2 / count) * (1 - late), self._uniform(paths, count)
            level = self._uniform(paths, count)
            own = np.select(
                [way < early, way > 1 - late], [np.exp(-_EARLY_LOGS * level), _LATEST * level], hazards[:, is_permanent]
            )
            early_density = (np.abs(np.log(own) + _EARLY_LOGS / 2) < _EARLY_LOGS / 2) / (_EARLY_LOGS * own)
            hazards[:, is_permanent] = own
            density = early * early_density + late * (own < _LATEST) / _LATEST
            weights /= (1 - early - late + density * np.exp(own)).prod(axis=1)
        shares = weights.reshape(-1, each)
        return hazards, shares / shares.sum(axis=1, keepdims=True)

    def _knots_up_to(self, end: float) -> Floats:
        """0, times that rise in even ratios, and some in each of the first gaps between tests."""
        module, repair_times = self._mechanics.module, self._mechanics.rates.repair_time
        schedules = {each for event in module.events for each in event.tests}
        scales = [_EARLIEST * float(np.median(self._shortest_lives)), float(self._shortest_lives.min()) / 16]
        scales += [each.first / 16 for each in schedules] + [repair_times[repair_times > 0].min(initial=np.inf) / 16]
        start = max(min(scales), end * 2.0**-_MOST_OCTAVES)
        count = self._in_an_octave * math.ceil(math.log2(max(end / start, 16)))
        knots = start * 2 ** (np.arange(count + 1) / self._in_an_octave)
        if schedules:
            all_tests = [each.first + each.interval * np.arange(_TESTS_FOLLOWED) for each in schedules]
            tests = np.unique(all_tests)[:_TESTS_FOLLOWED]
            between = np.linspace(tests[:-1], tests[1:], _KNOTS_IN_A_GAP, endpoint=False).ravel()
            knots = np.union1d(knots, between[between < knots[-1]])
            knots = knots[np.append(True, np.diff(knots) > 1e-6 * knots[1:])]
        return np.append(0, knots)

    def _from_the_start(self) -> Floats:
        """The chances (P, knots) that the first run ends in an outage at time 0, or in the stretch before each knot.

        Each octave of time has runs of its own, which are forced to end within it. Those near a life have the most.
        """
        ladder = self._knots[1] * 2.0 ** np.arange(math.ceil(math.log2(self._knots[-1] / self._knots[1])) + 1)
        lives_reached = ladder / self._shortest_lives[:, None]
        worth = np.where(lives_reached > 8, 0.02, np.clip(3 * lives_reached**0.25, 0.1, 1))
        worth *= ladder / 2 < self._ends[:, None]
        counts = np.ceil(worth * (self._effort * _RUNS / worth.sum())).astype(np.intp)
        point, octave = (each.ravel().repeat(counts.ravel()) for each in np.indices(counts.shape))

        # Failures that may have come unseen are made likelier, as far as the weights stay moderate.
        runs, chance = np.arange(len(point)), -np.expm1(-self._mechanics.rates.before_now[point])
        is_possible = chance > 0
        biased = np.maximum(chance, is_possible * min(0.5, 1.5 / max(is_possible[0].sum(), 1)))
        has_come = self._uniform(runs, chance.shape[1]) < biased
        weights = (np.where(has_come, chance, 1 - chance) / np.where(has_come, biased, 1 - biased)).prod(axis=1)
        paths = self._mechanics.present(point, has_come, -np.log(self._uniform(runs, chance.shape[1])))

        is_out = ~self._mechanics.works(paths.is_down)
        deadlines, after = np.minimum(ladder[octave], self._ends[point]), np.append(0, ladder)[octave]
        chances = self._from(paths, weights / counts[point, octave], deadlines, after)
        chances[:, 0] = np.bincount(point, weights * is_out, len(self._points)) / counts.sum(axis=1)
        return chances

    def _from(self, paths: Paths, weights: Floats, deadlines: Floats, after: Floats | None = None) -> Floats:
        """The chances (P, knots) that runs from these paths end in an outage in the stretch before each knot."""
        chances = np.zeros(len(self._points) * len(self._knots))
        for rows in self._batches(np.argsort(paths.point, kind="stable")):
            run, time, weight = outages_of_runs(self._mechanics, paths[rows], deadlines[rows], self._uniform)
            source = rows[run]
            counts = time > (0 if after is None else after[source])
            stretch = np.minimum(np.searchsorted(self._knots, time), len(self._knots) - 1)
            cells = paths.point[source] * len(self._knots) + stretch
            chances += np.bincount(cells, weights[source] * weight * counts, len(chances))
        return chances.reshape(len(self._points), -1)

    def _batches(self, rows: Ints) -> Iterator[Ints]:
        step = max(_CHUNK // len(self._mechanics.events), 1024)
        return (rows[start : start + step] for start in range(0, len(rows), step))

    def _carried_on(self, hazards: Floats) -> tuple[Floats, Floats]:
        """The hazards (P, knots), and the rates (P) of the last stretch, at which they go on beyond each end."""
        start = self._ends * (0.8 if self._ages_for_good else 1 / 3)
        earlier = np.minimum(np.searchsorted(self._knots, start), self._last - 1)
        reached = hazards[self._points, self._last]
        rate = (reached - hazards[self._points, earlier]) / (self._ends - self._knots[earlier])
        beyond = self._knots - self._ends[:, None]
        return np.where(beyond > 0, reached[:, None] + rate[:, None] * beyond, hazards), rate
