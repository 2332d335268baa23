"""A random mixture in place of one that is too large to multiply out.

Given the rates, the terms of the mixture are the ways to resolve each ambiguity, and one can be drawn exactly. So
many short chains from scattered starts collect plausible rates, one term is drawn at each, and it is weighted by
its chance under all of them together. That is importance sampling: the chains need only cover the posterior,
and two separate modes, such as a parallel pair has, get their right weights whichever chains found them.

The scheme is ours.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.core.errors import TooLargeError
from robustrel.laws.gamma.rate import Rate
from robustrel.monitoring.diagrams import MOST_NODES, log_sums
from robustrel.monitoring.factors import Basis, Tie, bases_of
from robustrel.monitoring.mixture import Factors, Mixture
from robustrel.numerics.exposure import log_failing

CHAINS = 256
MOST_POOLS = 100
_WARM_UP = 24  # steps of the chains that are thrown away
_BLOCK = 4096  # terms that are weighted against each other's rates
_CHUNK = 2**18  # numbers in one array, which bounds the memory


class Sampler:
    """Draws mixtures for one set of records."""

    def __init__(self, ties: Sequence[Tie], pools: int) -> None:
        self._ties, self._tied = ties, range(pools)
        nodes = sum(len(tie.diagram) * tie.log_widths.shape[1] for tie in ties)
        if len(self._tied) > MOST_POOLS:
            raise TooLargeError(
                f"the records leave {len(self._tied)} failure rates entangled and the limit is {MOST_POOLS}; "
                "let like components share a type, or model a subsystem as one component"
            )
        if nodes > MOST_NODES:
            raise TooLargeError(
                f"what the records leave open takes {nodes:,} decision nodes and the limit is {MOST_NODES:,}; "
                "use fewer records, or model a subsystem as one component"
            )
        self._bases = bases_of(ties, pools, compressed=True)

    def mixture(self, laws: Sequence[Rate], draws: int, random: np.random.Generator) -> Mixture:
        """About `draws` terms that suit these laws of the rates: for each pool, one per chain."""
        visited = self._chains({k: law.flat((CHAINS,)) for k, law in enumerate(laws)}, random)
        blocks = math.ceil(draws / _BLOCK)
        parts = [self._block(visited, math.ceil(draws / blocks / CHAINS), random) for _ in range(blocks)]
        log_weights = np.concatenate([weights for weights, _ in parts]) - math.log(blocks)
        factors = [Factors.of(own, np.concatenate([rows[k] for _, rows in parts])) for k, own in enumerate(self._bases)]
        return Mixture(log_weights, factors, sampled=True)

    def _chains(self, laws: dict[int, Rate], random: np.random.Generator) -> Iterator[dict[int, Floats]]:
        """The log rates of all chains, step after step."""
        log_rates = {
            k: -law.log_b if law.a is None else np.log(law.a) - law.log_b + 1.5 * random.standard_normal(CHAINS)
            for k, law in laws.items()
        }
        for step in itertools.count():
            rows, _ = self._draw_terms(log_rates, random)
            log_rates = {k: _next_rates(law, self._bases[k], rows[k], log_rates[k], random) for k, law in laws.items()}
            if step >= _WARM_UP:
                yield log_rates

    def _block(
        self, visited: Iterator[dict[int, Floats]], steps: int, random: np.random.Generator
    ) -> tuple[Floats, dict[int, Floats]]:
        """Terms, each weighted by one over the sum of its chances at all the block's rates."""
        states = [next(visited) for _ in range(steps)]
        log_rates = {k: np.concatenate([state[k] for state in states]) for k in self._tied}
        rows, log_totals = self._draw_terms(log_rates, random)
        functions = {k: self._bases[k].at(log_rates[k]).T for k in self._tied}
        log_weights = np.empty(len(log_totals))
        for start in range(0, len(log_weights), CHAINS):
            part = slice(start, start + CHAINS)
            chances = np.tile(-log_totals, (CHAINS, 1))
            for k in self._tied:
                chances += rows[k][part] @ functions[k]
            top = chances.max(axis=1)
            log_weights[part] = -top - np.log(np.exp(np.maximum(chances - top[:, None], -60)).sum(axis=1))
        return log_weights, rows

    def _draw_terms(
        self, log_rates: dict[int, Floats], random: np.random.Generator
    ) -> tuple[dict[int, Floats], Floats]:
        """One term for each vector of rates, as rows per pool, and the log of the sum of all terms there."""
        size = len(log_rates[self._tied[0]])
        rows = {k: np.zeros((size, len(self._bases[k]))) for k in self._tied}
        log_totals = np.zeros(size)
        for tie in self._ties:
            width = min(size, max(16, 16 * _CHUNK // len(tie.diagram)))
            step = max(1, _CHUNK // (len(tie.diagram) * width))
            for start in range(0, tie.log_widths.shape[1], step):
                for first in range(0, size, width):
                    records, part = slice(start, start + step), slice(first, first + width)
                    rates = [log_rates[k][part] for k in tie.owners]
                    log_totals[part] += self._draw_paths(
                        tie, records, rates, [rows[k][part] for k in tie.owners], random
                    )
        return rows, log_totals

    def _draw_paths(
        self, tie: Tie, records: slice, log_rates: list[Floats], rows: list[Floats], random: np.random.Generator
    ) -> Floats:
        """Draw a path down the diagram for each record and vector of rates, and add its factors to `rows`.

        `log_rates` and `rows` have an entry for each level. Returns the log likelihood of these records at each vector.
        """
        diagram, widths = tie.diagram, tie.log_widths[:, records]
        low, high = _log_branches_by_level(tie, records, log_rates)
        sums = log_sums(diagram, low, high)  # (nodes, records, rates)
        # All paths go down together, a level at a time. Flat indices make that several times faster.
        flat, size = sums.ravel(), sums[0].size
        cells, node = np.arange(size).reshape(sums[0].shape), np.full(sums[0].shape, diagram.root)
        # From each node a path stays (if the node is on a later level), or takes the low branch or the high one.
        moves = np.stack([np.arange(len(diagram)), diagram.low, diagram.high], axis=1).ravel()
        high_start = diagram.high.astype(np.intp) * size
        for level, k in enumerate(tie.owners):
            here = node >= diagram.spans[level].start
            # The high branch has the chance: its factor times the sum below it, over the sum at the node.
            log_chance = high[level] + flat.take(high_start.take(node) + cells) - flat.take(node * size + cells)
            lasts = here & (random.standard_exponential(cells.shape) >= -log_chance)
            node = moves.take(3 * node + here + lasts)
            failing, lasting, causing = self._bases[k].rows(widths[level])
            rows[level] += (here ^ lasts).T @ failing + lasts.T @ (lasting + causing if tie.causes[level] else lasting)
        return np.asarray(sums[diagram.root].sum(axis=0))


def _log_branches_by_level(tie: Tie, records: slice, log_rates: list[Floats]) -> tuple[list[Floats], list[Floats]]:
    """For each level, the log factors (records, rates) of its low branch and of its high one."""
    widths = tie.log_widths[:, records]
    # Like units of one age have the same factors.
    keys = [(k, own.tobytes()) for k, own in zip(tie.owners, widths, strict=True)]
    alike = {key: level for level, key in enumerate(keys)}
    factors = {key: _log_branches(widths[level], log_rates[level]) for key, level in alike.items()}
    low, high = [factors[key][0] for key in keys], [factors[key][1] for key in keys]
    for i in np.flatnonzero(tie.causes):
        high[i] = high[i] + tie.log_hazards[i, records, None] + log_rates[i]
    return low, high


def _log_branches(log_widths: Floats, log_rates: Floats) -> tuple[Floats, Floats]:
    """The log chances (records, rates) that a unit fails and that it lasts."""
    log_hazards = log_widths[:, None] + log_rates
    return log_failing(log_hazards), -np.exp(np.minimum(log_hazards, 600))


def _next_rates(law: Rate, basis: Basis, rows: Floats, log_rates: Floats, random: np.random.Generator) -> Floats:
    """Draw from the gamma law that has the slope and curvature of each term's posterior at the present rate.

    In log r, a gamma law has the slope `a - b r` and the curvature `-b r`. A failure within an interval of hazard H
    adds `H / expm1(H)` to the slope, and `bend` to `b r`.
    """
    if law.a is None:
        return log_rates
    a, added_b_r = law.a + rows[:, 0], rows[:, 1] * np.exp(np.minimum(log_rates + basis.log_unit, 600))
    intervals = [(basis.log_widths, rows[:, 2:])]
    if law.inspections:
        intervals.append((law.inspections.log_widths, law.inspections.counts))
    for log_widths, counts in intervals:
        hazard = np.exp(np.clip(log_rates[:, None] + log_widths, -40, 6))
        slope = hazard / np.expm1(hazard)
        bend = slope * (slope + hazard - 1)
        a, added_b_r = a + (counts * (slope + bend)).sum(axis=1), added_b_r + (counts * bend).sum(axis=1)
    log_b = np.logaddexp(law.log_b, np.log(np.maximum(added_b_r, 1e-300)) - log_rates)
    return np.asarray(np.log(random.gamma(a)) - log_b)
