"""Counts of the units that outlived an age."""

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import InputError
from robustrel.lifedata.lives import LifeData


class _Above:
    """How many units have a value above each of some ages."""

    def __init__(self, values: Floats, counts: Floats) -> None:
        order = np.argsort(values)
        self._values, self._above = values[order], np.append(counts[order][::-1].cumsum()[::-1], 0)

    def __call__(self, ages: Floats) -> Floats:
        return np.asarray(self._above[np.searchsorted(self._values, ages, side="right")])


class Tally:
    """A unit that failed at an age did not outlive it, while one that was seen working then did."""

    def __init__(self, data: tuple[LifeData, ...]) -> None:
        if any(each.entry.any() for each in data):
            raise InputError(
                "units first seen at a later age cannot be counted for a survival stated at listed times, since those "
                "that failed earlier are missing; leave them out, or give the type a Weibull life"
            )
        lower, upper, count = (
            np.concatenate([[], *(getattr(each, column) for each in data)]) for column in ("lower", "upper", "count")
        )
        failed, seen = np.isfinite(upper), np.where(lower < upper, np.nextafter(lower, np.inf), lower)
        self.surely_alive = _Above(seen, count)
        self.surely_failing_later = _Above(seen[failed], count[failed])
        self.perhaps_failing_later = _Above(upper[failed], count[failed])
        self.suspended_later = _Above(lower[~failed], count[~failed])

    def outcomes(self, age: Floats, earliest: Floats, latest: Floats) -> tuple[Floats, Floats]:
        """Of the units that say anything of life after `age`, how many failed and how many lasted (2, ...).

        First up to `latest`, with every unclear life taken as failed; then up to `earliest`, with each as lasting.
        """
        units, lasted = self.perhaps_failing_later(age) + self.suspended_later(age), self.surely_alive(latest)
        later = self.perhaps_failing_later(np.maximum(earliest, age))
        failed = np.maximum(self.surely_failing_later(age) - later, 0)
        against = np.stack(np.broadcast_arrays(units - lasted, lasted))
        return against, np.stack(np.broadcast_arrays(failed, later + self.suspended_later(age)))
