"""The working states of a design: all of them, or a weighted sample.

The solvers sum over states at every age and under every prior, so the states are listed once, with no probabilities. A
sampled state carries the number of states that it stands for: one over its chance of being drawn. A sum of
`log_chances + log_counts`, exponentiated, is then an unbiased estimate for any hazards.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.maintenance.long_run.design import Design
from robustrel.maintenance.long_run.diagram import all_states, chunks, criticality, fingerprints, tally
from robustrel.numerics.distinct import distinct

MOST_ENUMERATED = 18
"""The most components whose states are all listed."""
_MOST_ROWS = 5000  # of `Census.table`
_SAMPLES = 2**15
_AGES = 64  # at which states are drawn, for each prior
PARTS = 4
"""Independent samples, whose scatter gives the error."""


@dataclass(frozen=True)
class Census:
    """States (n, S) with their critical components. Each stands for `exp(log_counts)` states like it."""

    down: Bools
    critical: Bools
    log_counts: Floats
    kind_of: Ints
    parts: Ints | None = None
    """The independent sample that each state comes from; None if they are all there."""

    def part(self, number: int) -> "Census":
        """One of the independent samples on its own."""
        own = self.parts == number
        return Census(self.down[:, own], self.critical[:, own], self.log_counts[own] + math.log(PARTS), self.kind_of)

    def merged(self, design: Design) -> "Census":
        """One state for all that are as likely and have the same future, for units of one age."""
        marks = fingerprints(design.diagram, self.down, self.kind_of)
        parts = np.zeros(len(marks)) if self.parts is None else self.parts
        first, row = distinct(np.column_stack([parts, marks, tally(self.down, self.kind_of)]))
        weights = np.full(len(first), -math.inf)
        np.logaddexp.at(weights, row, self.log_counts)
        own = None if self.parts is None else self.parts[first]
        return Census(self.down[:, first], self.critical[:, first], weights, self.kind_of, own)

    @cached_property
    def table(self) -> tuple[Floats, Floats, Ints, Floats]:
        """The states summed into rows with the same counts by kind, which is all that matters for units of one age.

        It holds the rows' failed counts (R, kinds) and log weights (R), sorted by class; the row at which each class
        starts; and each class's critical counts (C, kinds). A class is the states with the same critical counts.
        """
        failed, critical = tally(self.down, self.kind_of), tally(self.critical, self.kind_of)
        first, row = distinct(np.column_stack([critical, failed]))
        weights = np.full(len(first), -math.inf)
        np.logaddexp.at(weights, row, self.log_counts)
        starts = np.flatnonzero(np.append(True, np.diff(critical[first], axis=0).any(axis=1)))
        return failed[first], weights, starts, critical[first][starts]


def log_chances(cumulative: Floats, failed: Floats, counts: Floats) -> Floats:
    """The log probability (..., S) of one state with `failed` (S, kinds) units down, given hazards (..., kinds)."""
    cumulative = np.clip(cumulative, 1e-300, 1e3)
    return np.asarray((np.log(-np.expm1(-cumulative)) + cumulative) @ failed.T - (cumulative @ counts)[..., None])


def census_of(design: Design, most_states: int | None = None) -> Census:
    """Every working state of a small design, or else a sample, of `most_states` if that is given."""
    size = len(design.order)
    if size <= MOST_ENUMERATED:
        down = all_states(size)
        works, critical = criticality(design.diagram, down)
        return Census(down[:, works], critical[:, works], np.zeros(works.sum()), design.kind_of)
    samples = most_states or min(_SAMPLES, 2 ** max(11, 30 - len(design.diagram).bit_length()))
    while len((census := _sampled(design, samples)).table[0]) > _MOST_ROWS:
        samples //= 2
    return census


def _hazards_to_sample(design: Design) -> Floats:
    """Cumulative hazards (mixture, kinds) at many ages, under both ends of the prior sets and six random priors."""
    size = len(design.owners)
    points = np.vstack([np.outer([0, 1], np.ones(size)), np.random.default_rng(0).random((6, size))])
    mixture = []
    for rates in design.rates(points if size else points[:1])[:, None]:
        times = design.times(rates, 1, 0)
        # Ages at which the system still works, early ones the most, since a policy cuts the late ones off.
        lived = np.cumsum(np.sqrt(design.reliability(design.hazards(rates, times)[0])[0]) * times)
        shares = ((np.arange(_AGES) + 0.5) / _AGES) ** 1.5
        mixture.append(design.hazards(rates, np.interp(shares * lived[-1], lived, times))[0, 0])
    return np.stack(mixture, axis=1).reshape(-1, len(design.kinds))


def _sampled(design: Design, samples: int) -> Census:
    """Importance sampling by scrambled Sobol points, from a mixture over ages and over the prior sets."""
    from scipy.stats import qmc

    cumulative = _hazards_to_sample(design)
    # A point's first coordinate picks a member of the mixture, and each of the others decides one unit.
    draws = np.vstack([qmc.Sobol(len(design.order) + 1, seed=seed).random(samples // PARTS) for seed in range(PARTS)])
    failing = -np.expm1(-cumulative)[(draws[:, 0] * len(cumulative)).astype(int)]
    down = (draws[:, 1:] < failing[:, design.kind_of]).T.copy()
    works, critical = criticality(design.diagram, down)
    failed = tally(down[:, works], design.kind_of)
    first, row = distinct(failed)
    density = np.concatenate(
        [
            np.logaddexp.reduce(log_chances(cumulative, failed[first[part]], design.counts), axis=0)
            for part in chunks(len(first), len(cumulative))
        ]
    )
    log_counts = math.log(len(cumulative) / samples) - density[row]
    return Census(
        down[:, works], critical[:, works], log_counts, design.kind_of, np.flatnonzero(works) * PARTS // samples
    )
