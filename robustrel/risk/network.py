"""The expectation of a value of the barrier state, and its extremes over the ranges of the rates.

A *row* is one of the times asked about. A *place*, from 0 to 1, picks a rate from a variable's range.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.core.cache import SizedCache
from robustrel.core.errors import InputError, TooLargeError
from robustrel.risk import search
from robustrel.risk.buckets import eliminate, propagate
from robustrel.risk.findings import impossible
from robustrel.risk.relaxation import Problem
from robustrel.risk.tracks import Track
from robustrel.risk.variables import Chances, ExponentialChances, LinearChances, Variable

MOST_WORK = 3_000_000_000  # links times steps

_CELLS = 4_000_000  # numbers held at once
_LEAST_EVIDENCE = 1e-250


class Extreme(NamedTuple):
    """For each row a proven `bound`, and the value `attained` with `rates`. They are equal where it is sharp."""

    bound: Floats
    attained: Floats
    rates: Mapping[str, Floats]

    def times(self, factor: Floats | float) -> "Extreme":
        """The extreme of the quantity multiplied by `factor`."""
        return Extreme(self.bound * factor + 0.0, self.attained * factor + 0.0, self.rates)


class BayesNet:
    """Variables, the structures that are asked about or were inspected, and the buckets that join them."""

    def __init__(self, variables: Sequence[Variable], tracks: Sequence[Track], rows: int, *, conditional: bool) -> None:
        self.variables, self.rows, self.conditional = variables, rows, conditional
        self.laws = [variable.law for variable in variables]
        self.asked = [set(track.names) for track in tracks if track.step is None]
        self.buckets, self.states = eliminate(variables, tracks)
        # How many of the first variables it takes to cover all that the evidence involves.
        self.coupled = max((i + 1 for i, variable in enumerate(variables) if variable.steps), default=0)
        self._links = 1 + sum(bucket.links.size for bucket in self.buckets)
        if self._links * rows > MOST_WORK:
            raise TooLargeError(
                f"this network can be followed over {MOST_WORK // self._links:,} steps at most, not {rows:,}; "
                "take a longer step or a shorter horizon"
            )
        self._corners: SizedCache[Floats] = SizedCache(entries=4096, size=16 * _CELLS)
        if conditional and self.coupled:
            self._check_evidence()

    def least(self, table: Floats, effort: float, patience: search.Patience = "full") -> tuple[Extreme, Floats]:
        """The least expectation of `table`, a value for each state of the asked structures, and its places."""
        low, high = self.box(table)
        values = table[self.states]
        places, gap = np.repeat(low[:, None], self.rows, axis=1), np.zeros(self.rows)
        if (free := np.flatnonzero(low < high)).size:
            # Whatever lies below the last open variable and the evidence is summed out once, before the search.
            cut = max(free[-1] + 1, self.coupled)
            for rows in chunks(self.rows, 4 * _CELLS // self._links):
                leaves = np.repeat(values[:, None], len(rows), axis=1)
                for i in reversed(range(cut, len(self.laws))):
                    leaves = self.buckets[i].backward(leaves, self.laws[i].chances(rows, places[i, rows]))
                problem = Problem(
                    self.buckets[:cut], self.laws[:cut], self.coupled, self.conditional, leaves, low[:cut], high[:cut]
                )
                work = effort * search.WORK * len(rows) / self.rows
                places[:cut, rows], gap[rows] = search.minimise(problem, rows, work, patience)
        found = attained = self.expectation(table, places)
        # Where a variable's ends are only cautious bounds, the rates attain what its own search reached.
        laws = [
            LinearChances(law.reached) if isinstance(law, LinearChances) and law.reached is not None else law
            for law in self.laws
        ]
        if laws != self.laws:
            attained = np.concatenate([values @ part for part in self._distribution_at(places, laws)])
        return Extreme(np.minimum(found - gap, attained), attained, self.rates_at(places)), places

    def rates_at(self, places: Floats) -> dict[str, Floats]:
        """The failure rates at `places` (variable, row)."""
        return {name: own for law, at in zip(self.laws, places, strict=True) for name, own in law.rates_at(at).items()}

    def expectation(self, table: Floats, places: Floats) -> Floats:
        """The expectation of `table` in each row, at `places` (variable, row)."""
        values = table[self.states]
        if len(values) * self.rows > _CELLS or (places != places[:, :1]).any():
            return np.concatenate([values @ part for part in self._distribution_at(places, self.laws)])
        # One corner serves every row. Other tables often ask for it too, so its distribution is kept.
        if (corner := self._corners.get(key := places[:, 0].tobytes())) is None:
            self._corners.put(key, corner := np.hstack([*self._distribution_at(places, self.laws)]), corner.nbytes)
        return values @ corner

    def _distribution_at(self, places: Floats, laws: Sequence[Chances]) -> Iterator[Floats]:
        return self._distribution(self.rows, lambda i, rows: laws[i].chances(rows, places[i, rows]))

    def _distribution(self, points: int, chances: Callable[[int, Ints], Floats]) -> Iterator[Floats]:
        """The law of the last remainders (remainder, point) from each variable's chances, some points at a time."""
        widest = max((bucket.links.size for bucket in self.buckets), default=1)
        for part in chunks(points, max(_CELLS // 8 // widest, 4)):
            reach = propagate(self.buckets, (chances(i, part) for i in range(len(self.laws))), len(part))
            yield reach / np.maximum(reach.sum(axis=0), 1e-300) if self.conditional else reach

    def directions(self, table: Floats) -> tuple[list[bool], list[bool]]:
        """For each asked structure, whether the table never falls when it fails, and whether it never rises."""
        pairs = [table.reshape(-1, 2, 1 << bit).transpose(1, 0, 2) for bit in range(len(self.asked))]
        rises, falls = (
            [bool((sign * (down - up) >= -1e-15 * np.abs(up)).all()) for up, down in pairs] for sign in (1, -1)
        )
        return rises, falls

    def box(self, table: Floats) -> tuple[Floats, Floats]:
        """The places to search. A variable goes straight to one end where that is provably best.

        It is so if the evidence does not involve it and the table moves one way with every barrier that it is in.
        """
        rises, falls = self.directions(table)
        low, high = np.zeros(len(self.laws)), np.ones(len(self.laws))
        for i, (names, _, _, law, *_) in enumerate(self.variables):
            bits = [bit for bit, used in enumerate(self.asked) if names[0] in used]
            if law.is_fixed or (isinstance(law, LinearChances) and all(rises[bit] for bit in bits)):
                high[i] = 0
            elif isinstance(law, LinearChances) and all(falls[bit] for bit in bits):
                low[i] = 1
        return low, high

    def _check_evidence(self) -> None:
        """Refuse evidence that some rates in the ranges rule out, since nothing can be conditioned on it."""
        first = np.zeros(1, dtype=np.intp)

        def chance(*places: float) -> float:
            """The chance of the evidence, if each class has the least of its chances at these places."""
            chances = (
                np.min(
                    [law.chances(first, np.array([at if isinstance(law, ExponentialChances) else 0])) for at in places],
                    axis=0,
                )
                for law in self.laws[: self.coupled]
            )
            return float(propagate(self.buckets[: self.coupled], chances, 1).sum())

        if chance(0, 1) > _LEAST_EVIDENCE:
            return
        if max(chance(0), chance(0.5), chance(1)) == 0:
            raise impossible("no course of the components gives the states found in the subsystems")
        raise InputError(
            "the inspections are impossible, or all but, at an end of the ranges of the failure rates; "
            "raise a lower rate of 0, or lower a rate at which nothing would survive"
        )


def chunks(count: int, size: int) -> list[Ints]:
    """The numbers below `count`, in parts of at most `size`."""
    return np.array_split(np.arange(count), -(-count // max(size, 1)))
