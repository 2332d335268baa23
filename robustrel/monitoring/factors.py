"""The likelihood of Weibull lives of known shape, as a function of each pool's rate `r = 1/λ`.

Whatever is certain becomes life data of the core package. Each ambiguity becomes a sum over the paths of a diagram,
and a path multiplies each pool's likelihood by some `r^e exp(-τ r) Π (1 - exp(-d r))^m`.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robustrel.core.arrays import Floats
from robustrel.lifedata.lives import LifeData
from robustrel.monitoring.diagrams import exactly_one
from robustrel.monitoring.rates import RateLaw
from robustrel.monitoring.reading import Life, Reading, Unseen
from robustrel.monitoring.records import Record
from robustrel.numerics.exposure import log_exposure_gain, log_failing
from robustrel.numerics.quadrature import Panels
from robustrel.structure.bdd.diagram import Diagram
from robustrel.system import needs
from robustrel.system.model.pools import Pool, pools_of
from robustrel.system.system import System, require

_PANEL = 0.75  # over this range of log d, `log(1 - exp(-d r))` is a polynomial to rounding error


class Basis:
    """The functions of `log r` whose combination, with a row `(e, τ, m...)`, is the log of a factor.

    The factor is `r^e exp(-τ r) Π (1 - exp(-d r))^m`: e exact failures, the exposure τ, and m failures somewhere
    within each stretch of exposure d, its width. So factors are multiplied by adding their rows.

    Rates are measured in a unit that keeps exposures near one. Many distinct widths d are replaced by
    interpolation nodes, so that a row does not grow with the number of records.
    """

    def __init__(self, log_widths: Floats, *, compressed: bool) -> None:
        self.log_unit = float(log_widths.max()) if log_widths.size else 0.0
        self.log_widths = np.unique(log_widths)
        self._panels = None
        if compressed and self.log_widths.size > 1:
            first, last = self.log_widths[[0, -1]]
            panels = Panels(np.linspace(first, last, math.ceil((last - first) / _PANEL) + 1))
            if len(panels.nodes) < len(self.log_widths):
                self._panels, self.log_widths = panels, panels.nodes

    def __len__(self) -> int:
        return 2 + len(self.log_widths)

    def at(self, log_rates: Floats) -> Floats:
        """The functions at `log_rates` (...), on a last axis."""
        scaled = (log_rates + self.log_unit)[..., None]
        intervals = log_failing(log_rates[..., None] + self.log_widths)
        return np.concatenate([scaled, -np.exp(np.minimum(scaled, 600)), intervals], axis=-1)

    def rows(self, log_widths: Floats) -> Floats:
        """For each width d, the rows (3, widths, basis) of `1 - exp(-d r)`, of `exp(-d r)` and of r in the unit."""
        rows = np.zeros((3, len(log_widths), len(self)))
        rows[0, :, 2:] = (
            self._panels.weights_at(log_widths)[0] if self._panels else log_widths[:, None] == self.log_widths
        )
        rows[1, :, 1], rows[2, :, 0] = np.exp(log_widths - self.log_unit), 1
        return rows


class Tie(NamedTuple):
    """The ambiguities of several like records, on one diagram whose levels belong to the tied pools `owners`.

    A `low` branch is the factor `1 - exp(-d r)` and a `high` one `exp(-d r)`. At the levels that are `causes`,
    `high` is also multiplied by `r exp(log_hazards)`. Arrays are (levels, records).
    """

    diagram: Diagram
    owners: tuple[int, ...]
    causes: tuple[bool, ...]
    log_widths: Floats
    log_hazards: Floats


class _Level(NamedTuple):
    """A level of one record's diagram: the stretch of age that a unit of a pool may have outlasted."""

    pool: int
    since: float
    until: float
    copies: int = 1
    """How many like suspects it stands for."""


class Split(NamedTuple):
    """Records, as the lives that they settle for each pool by name, and as `ties` between the `tied` pools."""

    settled: Mapping[str, tuple[LifeData, ...]]
    tied: Sequence[Pool]
    ties: Sequence[Tie]
    failed: Mapping[str, tuple[LifeData, ...]]
    """The failures that are certain although the ties hold them, from when each unit was last seen working."""
    log_ways: float
    """The log of the number of ways to assign the settled lives to like units, which only the evidence needs."""
    unseen: Sequence[Unseen]
    """The stretches of life of which the ties leave open whether they were outlasted."""
    system: System
    pools: Sequence[Pool]
    """The system and all its pools, as they were before the records."""
    records: Sequence[Record]


def split(system: System, readings: Sequence[Reading]) -> Split:
    """Split the records into each pool's lives and the ties between pools."""
    require(system, needs.LEARNING_FROM_RECORDS)
    pools = pools_of(system.types, known=True)
    owners = {name: k for k, pool in enumerate(pools) for name in pool.components}
    lives, failed, log_ways, alike = list[Life](), list[Life](), 0.0, defaultdict(list)
    for settled, ambiguity, *_ in readings:
        lives += settled
        if not ambiguity:
            continue
        diagram, causes = ambiguity.diagram, ambiguity.causes
        ended = [Life(*unit, entry=unit.since) for unit in ambiguity.failed]
        levels = [_Level(owners[unit.component], unit.since, unit.until) for unit in ambiguity.units]
        if all(causes):
            # Which of several like suspects was the cause makes no difference: all but one simply failed before.
            counts, kinds = Counter(levels), dict(zip(levels, ended, strict=True))
            lives += [life for level, life in zip(levels, ended, strict=True) if life is not kinds[level]]
            levels, ended = [level._replace(copies=counts[level]) for level in sorted(kinds)], [*kinds.values()]
            if len(kinds) == 1:
                lives.append(ended[0]._replace(lower=ended[0].upper))
                log_ways += math.log(len(causes))
                continue
            diagram, causes = exactly_one(len(kinds)), causes[: len(kinds)]
        alike[diagram, tuple(level.pool for level in levels), causes].append(levels)
        failed += ended
    # The grid sums out the pools in this order, and those with few units shrink it most.
    tied = sorted({k for _, own, _ in alike for k in own}, key=lambda k: (len(pools[k].components), k))
    shapes = {k: RateLaw(pools[k].type, pools[k].law()).shape for k in tied}
    return Split(
        settled=by_pool(pools, lives),
        tied=[pools[k] for k in tied],
        ties=[
            Tie(diagram, tuple(map(tied.index, own)), causes, *_widths_and_hazards(records, causes, shapes))
            for (diagram, own, causes), records in alike.items()
        ],
        failed=by_pool(pools, failed),
        log_ways=log_ways,
        unseen=[unit for each in readings if each.ambiguity for unit in each.ambiguity.unseen],
        system=system,
        pools=pools,
        records=[each.record for each in readings],
    )


def _widths_and_hazards(
    records: Sequence[Sequence[_Level]], causes: Sequence[bool], shapes: Mapping[int, float]
) -> tuple[Floats, Floats]:
    """The logs of `until^β - since^β` and, for causes, of `copies β until^(β - 1)`. Both are (levels, records)."""
    _, since, until, copies = np.transpose(records)
    shape = np.array([shapes[level.pool] for level in records[0]])[:, None]
    log_hazards = np.where(np.array(causes)[:, None], np.log(copies * shape) + (shape - 1) * np.log(until), 0.0)
    return log_exposure_gain(since, until - since, shape), log_hazards


def by_pool(pools: Sequence[Pool], lives: Sequence[Life]) -> dict[str, tuple[LifeData, ...]]:
    """The lives as each pool's life data."""
    owners, found = {name: pool.name for pool in pools for name in pool.components}, defaultdict(list)
    for component, *ages in lives:
        found[owners[component]].append(ages)
    rows = {name: np.transpose(own) for name, own in found.items()}
    data = {name: (LifeData.from_bounds(lower, upper, entry=entry),) for name, (lower, upper, entry) in rows.items()}
    return {pool.name: data.get(pool.name, ()) for pool in pools}


def bases_of(ties: Sequence[Tie], count: int, *, compressed: bool) -> list[Basis]:
    """A basis for each of `count` pools."""
    widths = ([tie.log_widths[np.equal(tie.owners, k)].ravel() for tie in ties] for k in range(count))
    return [Basis(np.concatenate(own), compressed=compressed) for own in widths]
