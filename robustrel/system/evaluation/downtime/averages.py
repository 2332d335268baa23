"""Integrals over time of the unavailability and of the frequency of outages, each under one prior throughout.

Time is cut into panels at the proof tests, where the curves jump. Once the start is forgotten the pattern repeats, so
each different panel is integrated once and counted as often as it occurs. A rough rule on those panels serves the
search for the extreme priors. Their integrals are then taken accurately, by halving panels until Gauss rules resolve
them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.priors import Priors, join, pick
from robustrel.laws.schedule import rounded
from robustrel.numerics.distinct import distinct
from robustrel.system.evaluation.downtime.forecast import DownForecast
from robustrel.system.evaluation.downtime.frequency import SearchedFrequency
from robustrel.system.evaluation.objective import Query
from robustrel.wording.accuracy import warn_unsettled

_ORDER, _SEARCH_ORDER = 12, 4
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_LAST_TERMS = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))[-2:].T
_TOLERANCE = 1e-7  # on the last Legendre coefficients; the error that remains is far smaller
_NOTICEABLE = 1e-4  # an error that is worth a warning, where the panels can be split no further
_DEEPEST = 59  # halvings of a panel
_SEARCH_PANELS = 96
_LADDER = 4.0 ** np.arange(1, 60)
_CHUNK = 2**12
_GOLDEN_RATIO = 0.6180339887


class Stretches(NamedTuple):
    """The different panels of time, for integrals from the start up to several ends.

    `copies[i, r]` is how often panel i occurs before the r-th end.
    """

    starts: Floats
    widths: Floats
    copies: Floats

    def rule(self, order: int = _SEARCH_ORDER, most_panels: int = _SEARCH_PANELS) -> tuple[Floats, Floats]:
        """A quick rule: times, and weights (ends, times). Of very many panels it takes an even sample."""
        starts, widths, masses = self.starts, self.widths, self.copies * self.widths[:, None]
        if len(starts) > (most := max(most_panels, 2 * masses.shape[1])):
            # Steps of the golden ratio fall in with no pattern of the tests.
            shares = (masses / masses.sum(axis=0)).mean(axis=1)
            places = (np.arange(most) + np.arange(1, most + 1) * _GOLDEN_RATIO % 1) / most
            kept, picks = np.unique(np.searchsorted(shares.cumsum(), places), return_counts=True)
            starts, widths, masses = starts[kept], widths[kept], masses[kept] * (picks / most / shares[kept])[:, None]
        nodes, weights = legendre.leggauss(order)
        times = (starts[:, None] + widths[:, None] * (nodes + 1) / 2).ravel()
        return times, np.kron(masses.T, weights / 2).astype(float)


def stretches(forecast: DownForecast, ends: Floats) -> Stretches:
    """The different panels up to the rising `ends`, and how often each occurs."""
    rhythm, edges = forecast.rhythm, _edges(forecast, ends)
    starts, widths = edges[:-1], np.diff(edges)
    middles = starts + widths / 2
    # Two panels are alike if they are as wide and as long after each test, and the start no longer shows in either.
    early_starts = np.where(starts < rhythm.settled, starts, -1)
    kept, copy_of = distinct(np.transpose([early_starts, *rhythm.phases(middles)[1:], rounded(widths)]))
    copies = np.zeros((len(kept), len(ends)))
    np.add.at(copies, (copy_of, np.searchsorted(ends, middles)), 1)
    order = np.argsort(kept)
    return Stretches(starts[kept[order]], widths[kept[order]], copies.cumsum(axis=1)[order])


def longest_wait(forecast: DownForecast) -> float:
    """The longest time that any unit goes without a proof test; 0 if none is tested."""
    return max((max(each.first, each.interval) for each in forecast.rhythm.tests), default=0.0)


def period_needed(forecast: DownForecast, over: float) -> float | None:
    """If the period ends before every unit has had a whole test interval, the least one that does not.

    Hidden failures pile up until a test, so a mean over less than that says nothing of the mean in service.
    """
    needed = longest_wait(forecast)
    return needed if over * (1 + 1e-12) < needed else None


def _edges(forecast: DownForecast, ends: Floats) -> Floats:
    """The tests and the `ends`, and widening steps after the start and after each test, where things change fast."""
    rhythm, end = forecast.rhythm, ends[-1]
    tests = forecast.tests_until(end)
    early = min(end, max([4 * rhythm.settled, *(tests[:1] / 2)]) if rhythm.settled or len(tests) else end)
    breaks: list[Floats] = [np.zeros(1), tests, ends, rhythm.onset * _LADDER[early / rhythm.onset > _LADDER]]
    gaps = np.diff(tests, append=end)
    breaks += [tests[gaps > 2 * step] + step for step in rhythm.after_test * _LADDER[end / rhythm.after_test > _LADDER]]
    edges = np.unique(np.concatenate(breaks))
    return np.asarray(edges[np.append(np.diff(edges) > 1e-12 * edges[1:], True) & (edges <= end)])


def _on_each_panel(forecast: DownForecast, priors: Sequence[Priors], panels: Stretches) -> tuple[Floats, Floats]:
    """The downtime and the number of outages in each panel, and an estimate of their errors: (2, priors, panels)."""
    size = sum(units.outcomes for units in forecast.working)
    times = (panels.starts[:, None] + panels.widths[:, None] * (_NODES + 1) / 2).ravel()
    parts = np.array_split(times, 1 + len(times) // min(_CHUNK, 1 + 2**20 // size))
    values = np.concatenate([forecast.down_and_falling(priors, part) for part in parts], axis=-1)
    values = values.reshape(*values.shape[:2], -1, _ORDER) * (panels.widths / 2)[:, None]
    return values @ _WEIGHTS, np.abs(values @ _LAST_TERMS).sum(axis=-1)


def integrals(forecast: DownForecast, priors: Sequence[Priors], panels: Stretches) -> tuple[Floats, Stretches]:
    """The downtime and the number of outages (2, priors, ends), and the panels that it took to resolve them."""
    total, done, panels_left = np.zeros(()), [], 8 * len(panels.starts) + 2000
    for depth in range(_DEEPEST + 1):
        starts, widths, copies = panels
        pieces, errors = _on_each_panel(forecast, priors, panels)
        # Each panel may err by its own size, and by its part of the first integral that it is in.
        first = (copies > 0).argmax(axis=1)
        fair = ((total + pieces @ copies) / np.maximum(copies.sum(axis=0), 1))[..., first]
        rough = (errors > _TOLERANCE * (pieces + fair) + 1e-290).any(axis=(0, 1)) & (widths > 1e-12 * starts)
        if rough.any() and (depth == _DEEPEST or 2 * rough.sum() >= panels_left):
            if (errors > _NOTICEABLE * (pieces + fair) + 1e-290)[..., rough].any():
                warn_unsettled("downtime")
            rough[:] = False
        total = total + pieces[..., ~rough] @ copies[~rough]
        done.append(Stretches(*(each[~rough] for each in panels)))
        if not rough.any():
            break
        starts, widths, copies = (np.repeat(each[rough], 2, axis=0) for each in panels)
        panels = Stretches(starts + widths / 2 * (np.arange(len(starts)) % 2), widths / 2, copies)
        panels_left -= len(starts)
    order = np.argsort(np.concatenate([each.starts for each in done]))
    return total, Stretches(*(np.concatenate(parts)[order] for parts in zip(*done, strict=True)))


def extreme(forecast: DownForecast, panels: Stretches, ends: Floats, *, outages: bool) -> list[Priors]:
    """The priors with the most (end 0) or least (end 1) downtime, or outages; a row for each end and time."""
    times, weights = panels.rule()
    signs, weights = np.repeat(2 * ends - 1, len(weights))[:, None], np.tile(weights, (len(ends), 1))[..., None]

    frequency = SearchedFrequency.of(forecast, float(np.median(panels.widths))) if outages else None

    def score(rows: Ints, works: Floats, fails: Floats) -> Floats:
        curve = frequency.at_times(works, fails) if frequency else fails
        return np.asarray(signs[rows] * np.log(np.maximum(curve @ weights[rows], 1e-300))[..., 0])

    # Outages need not rise with every rate, since a system that is down cannot fail.
    free = outages or not forecast.rhythm.is_monotone
    delays = frequency.delays(times) if frequency else times
    query = Query(score, delays[None], (signs[:, 0] + 1) / 2, free, tolerance=1e-8, effort=50_000)
    return (frequency.forecast if frequency else forecast).extremes(query)


def extreme_integrals(
    forecast: DownForecast, times: Floats, kinds: Sequence[tuple[bool, Sequence[float]]]
) -> tuple[Floats, list[Priors], Stretches]:
    """The `integrals` up to the rising `times` under the priors of `extreme`, for each `(outages, ends)` in turn."""
    panels = stretches(forecast, times)
    while True:
        found = [extreme(forecast, panels, np.array(ends, dtype=float), outages=kind) for kind, ends in kinds]
        priors = [join(own) for own in zip(*found, strict=True)]
        values, finer = integrals(forecast, priors, panels)
        # The search is repeated only if its own panels were much too coarse.
        if forecast.is_precise or len(panels.starts) > _SEARCH_PANELS or len(finer.starts) <= 3 * len(panels.starts):
            rows = len(times) * sum(len(ends) for _, ends in kinds)
            return np.broadcast_to(values, (2, rows, len(times))), priors, finer
        panels = finer


def contributions(forecast: DownForecast, priors: Sequence[Priors], panels: Stretches) -> dict[str, Floats]:
    """For each type and the first two priors, the share of the downtime that would go if its units never failed."""
    times, (weights,) = panels.rule(6)
    whole, without = forecast.without_each([pick(own, slice(2)) for own in priors], times)
    total = np.maximum(whole.reshape(-1, len(times)) @ weights, 1e-300)
    saved = {name: (whole - rest).reshape(-1, len(times)) @ weights for name, rest in without.items()}
    return {name: np.broadcast_to(np.clip(each / total, 0, 1), 2) for name, each in saved.items()}
