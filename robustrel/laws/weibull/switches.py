"""Coordinates for a discrete shape prior whose posterior weights change abruptly across the prior set.

With much data the leading shape switches almost as a step, and a bound then tends to lie right beside the
switch, where an even grid would miss it. These coordinates stretch each switch to an ordinary width.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.box import Box
from robustrel.laws.priors import Priors
from robustrel.laws.weibull.prior import box_of
from robustrel.laws.weibull.update import Update
from robustrel.numerics.roots import bisected, zoomed

_MESH = np.linspace(-0.02, 1.02, 261)
_SPACING = 0.6  # of the grid, in asinh(distance from a switch / its width)
_MOST_POINTS = 257
_NEGLIGIBLE = 20.0  # a shape this far behind in log weight moves no bound

_Scores: TypeAlias = Callable[[Floats, Floats], Floats]
"""From a line and fractions along it to each shape's log weight, (shapes, ...)."""


class _Switches(NamedTuple):
    """Where the leading shape changes along each line, and over what width; (lines, K), padded with width inf."""

    places: Floats
    widths: Floats

    def stretched(self, fractions: Floats, size: int) -> Floats:
        """How many grid steps lie between zero and `fractions` (lines), where an even grid has `size` points."""
        steps = np.arcsinh((fractions[:, None] - self.places) / self.widths) + np.arcsinh(self.places / self.widths)
        return np.asarray(fractions * (size - 1) + steps.sum(axis=1) / _SPACING)

    def fractions(self, coordinates: Floats, size: int) -> Floats:
        """The inverse: the fractions of the range at `coordinates` from 0 to 1."""
        target = coordinates * self.stretched(np.ones(len(coordinates)), size)
        low, high = np.full(len(target), _MESH[0]), np.full(len(target), _MESH[-1])
        low, _ = bisected(lambda fractions: self.stretched(fractions, size) < target, low, high, 52)
        return np.where((coordinates == 0) | (coordinates == 1), coordinates, low)


class _StretchedBox(Box):
    """Stretches the strength where switches meet the location's two ends, and the location at each strength."""

    def __init__(self, update: Update, now: float) -> None:
        super().__init__((plain := box_of(update.prior)).axes, True, plain.batch)
        self._update, self._now = update, np.array(now)
        self._strengths, self._locations = self.sizes
        at_ends = _switches(
            lambda ends, fractions: self._scores(fractions, ends), np.array([0.0, 1.0]), self._strengths
        )
        lines = slice(None if self._locations else 1)
        self._along_strength = _Switches(*(each[lines].reshape(1, -1) for each in at_ends))
        strengths = self._size(self._along_strength, self._strengths)
        along_location = self._along_location(self._strength(np.linspace(0, 1, max(strengths, 1))))
        locations = self._size(along_location, self._locations)
        self.is_abrupt = bool(
            (self._along_strength.widths * self._strengths < 1).any()
            or (along_location.widths * self._locations < 1).any()
        )
        self.grid = tuple(size for size in (strengths, locations) if size)

    def at(self, points: Floats, end: Floats) -> Priors:
        flat = points.reshape(-1, len(self.grid))
        distinct, line = np.unique(flat[:, 0] * bool(self._strengths), return_inverse=True)
        strength, location = self._strength(distinct), np.zeros(len(flat))
        if self._locations:
            switches = _Switches(*(each[line] for each in self._along_location(strength)))
            location = switches.fractions(flat[:, -1], self._locations)
        return self.between(strength[line].reshape(points.shape[:-1]), None, location.reshape(points.shape[:-1]))

    def _strength(self, coordinates: Floats) -> Floats:
        return self._along_strength.fractions(coordinates, self._strengths) if self._strengths else coordinates

    def _along_location(self, strengths: Floats) -> _Switches:
        return _switches(self._scores, strengths, self._locations)

    def _scores(self, strength: Floats, location: Floats) -> Floats:
        scores = self._update.shape_scores(self.between(strength, None, location), self._now)
        return np.stack([np.broadcast_to(each, np.broadcast_shapes(strength.shape, location.shape)) for each in scores])

    @staticmethod
    def _size(switches: _Switches, even: int) -> int:
        return even and min(math.ceil(switches.stretched(np.ones(1), even).max()) + 1, _MOST_POINTS)


def search_box(update: Update, now: float, *, free: bool) -> Box:
    """The box in which to search this update's priors."""
    box = box_of(update.prior, free)
    if update.prior.mixes_shapes and box.grid and (stretched := _StretchedBox(update, now)).is_abrupt:
        return stretched
    return box


def _switches(scores: _Scores, lines: Floats, size: int) -> _Switches:
    """Find the switches and near switches along each line; a range without a grid has none."""
    if not size:
        return _Switches(np.zeros((len(lines), 0)), np.zeros((len(lines), 0)))
    on_mesh = scores(lines[:, None], _MESH[None])
    parts = _changes(scores, lines, on_mesh.argmax(axis=0)), _near_ties(on_mesh)
    order = np.argsort(np.concatenate([part[0] for part in parts]), kind="stable")
    line = np.concatenate([part[0] for part in parts])[order]
    column = np.arange(len(line)) - np.searchsorted(line, line)
    shape = (len(lines), int(column.max(initial=-1)) + 1)
    found = _Switches(np.zeros(shape), np.full(shape, np.inf))
    found.places[line, column], found.widths[line, column] = np.concatenate([part[1] for part in parts], axis=1)[
        :, order
    ]
    return found


def _changes(scores: _Scores, lines: Floats, leaders: Ints) -> tuple[Ints, Floats]:
    """The lines on which the leading shape changes, and the places and widths (2, changes)."""
    line, cell = np.nonzero(np.diff(leaders))
    if not line.size:
        return line, np.zeros((2, 0))
    each, old, span = np.arange(len(line)), leaders[line, cell], (_MESH[1] - _MESH[0]) / 16**4
    low, _ = zoomed(
        lambda x: scores(lines[line, None], x).argmax(axis=0) == old[:, None], _MESH[cell], _MESH[cell + 1], 4, 16
    )
    # Over so short a stretch the old leader's margin is a straight line, which gives the place and the width.
    near = scores(lines[line, None], low[:, None] + np.array([0, span, -1e-5, 1e-5]))
    margin = near[old, each] - near[near[..., 1].argmax(axis=0), each]
    slope = np.maximum((margin[:, 2] - margin[:, 3]) / 2e-5, 1e-3)
    return line, np.array([low + np.clip(margin[:, 0] / slope, 0, span), np.maximum(2 / slope, 1e-12)])


def _near_ties(on_mesh: Floats) -> tuple[Ints, Floats]:
    """The lines, places and widths at which a shape's weight peaks without leading, from a parabola in its margin."""
    leaders, margins = on_mesh.argmax(axis=0), on_mesh.max(axis=0) - on_mesh
    before, here, after = margins[..., :-2], margins[..., 1:-1], margins[..., 2:]
    peaks = (here < before) & (here <= after) & (here < _NEGLIGIBLE) & (leaders[:, :-2] == leaders[:, 2:])
    _, line, cell = np.nonzero(peaks)
    bend, step = (before - 2 * here + after)[peaks], _MESH[1] - _MESH[0]
    return line, np.array([_MESH[cell + 1] + step * (before - after)[peaks] / (2 * bend), step * np.sqrt(2 / bend)])
