"""Forecasts for one time in which the prior set of each module has shrunk to its two extremes.

A *module* is a pool whose units act on the system only as a whole, such as one pipe or a vote among like sensors.
Importance measures need a search for each component, and this makes those searches short.

The rest of the system feels a module only through the chance p that it has failed. The failure probability is linear
in p, and so a difference or a ratio of two such probabilities is monotone in it. Their bounds therefore lie at the
least or the greatest p, whatever the other priors are, and those two need finding only once. The argument is ours.
"""

import math
from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from robustrel.core.arrays import Floats, Ints
from robustrel.laws.box import minimise_over
from robustrel.laws.protocol import Law, law_of
from robustrel.laws.two_ended import TwoEnded
from robustrel.numerics.objective import PlainObjective
from robustrel.structure import module_signature
from robustrel.system.evaluation.forecast import Forecast
from robustrel.system.evaluation.route import MOST_OUTCOMES, flattened
from robustrel.system.model.pools import WorkingUnits

_ENDS = np.array([0.0, 1.0])
"""The rows of a search: short lives for the least reliable law, and long lives for the most reliable."""


class Modules:
    """The extremes of the modules of a forecast, at `delay` from now."""

    def __init__(self, forecast: Forecast, delay: float) -> None:
        self._delay = delay
        self._solved: dict[tuple[Law, bytes], Law] = {}
        self._pools = {units.name: self._reduced(forecast, units) for units in forecast.working}

    def reduce(self, forecast: Forecast, *, changed: Container[str] = (), kept: Container[str] = ()) -> Forecast:
        """A forecast of the same pools, with stand-ins for its modules.

        The pools named in `changed` have another law than at first, and those in `kept` get no stand-in.
        """

        def stand_in(units: WorkingUnits) -> WorkingUnits:
            if units.name in kept:
                return units
            return self._reduced(forecast, units) if units.name in changed else self._pools[units.name]

        return replace(forecast, working=[*map(stand_in, forecast.working)]) if forecast.route else forecast

    def _reduced(self, forecast: Forecast, units: WorkingUnits) -> WorkingUnits:
        """The pool with only its two extreme laws, if it is a module with a prior set; otherwise as it is."""
        law = units.law
        if law.posterior.is_precise or (signature := signature_of(forecast, units.groups)) is None:
            return units
        if (key := (law, signature.tobytes())) not in self._solved:
            worst, best = _extreme_laws(law, signature, forecast.now, self._delay).T.tolist()
            self._solved[key] = law_of(TwoEnded(tuple(worst), tuple(best)), (), law.installed, law.counts)
        return replace(units, law=self._solved[key])


def signature_of(forecast: Forecast, groups: tuple[tuple[str, ...], ...]) -> Floats | None:
    """The `module_signature` of a pool's groups, if they are a module whose whole law goes through the structure."""
    if (
        groups
        and forecast.route
        and forecast.route.is_linear
        and math.prod(len(g) + 1 for g in groups) <= MOST_OUTCOMES
    ):
        return module_signature(forecast.structure.compiled, groups)
    return None


def forced_signatures(forecast: Forecast, units: WorkingUnits, name: str) -> Floats | None:
    """The signatures (3, 2, outcomes) of a module: as it is, with the unit `name` working, and with it failed.

    None unless the pool is a module that fails once all its units have, and the unit is one of several in its group.
    """
    place, group = next((g, group) for g, group in enumerate(units.groups) if name in group)
    if len(group) == 1 or units.law.dependence.in_block(place):
        return None
    before, after = units.groups[:place], units.groups[place + 1 :]
    others = tuple(unit for unit in group if unit != name)
    with_unit_apart = signature_of(forecast, (*before, others, (name,), *after))
    if with_unit_apart is None or with_unit_apart[0, 0]:
        return None
    size = len(group)
    # The axes are: works or fails, the groups before, survivors among the others, the unit, the groups after.
    failed, working = np.moveaxis(with_unit_apart.reshape(2, math.prod(len(g) + 1 for g in before), size, 2, -1), 3, 0)
    # Of k survivors, the unit is one with the chance k / size. These are (survivors, survivors among the others).
    share = np.arange(size + 1)[:, None] / size
    is_down = (1 - share) * np.eye(size + 1, size)
    is_up = share * np.eye(size + 1, size, -1)
    signatures = [is_down @ failed + is_up @ working, (is_down + is_up) @ working, (is_down + is_up) @ failed]
    return np.reshape(signatures, (3, 2, -1))


def as_a_whole(name: str, signatures: Floats, groups: Sequence[tuple[str, ...]], law: Floats) -> Floats:
    """An `Editor` for laws whose last axis goes with the `signatures` of the module that holds `name`.

    All its units work or all have failed, with the module's chances. The rest of the system cannot tell the difference.
    """
    if not any(name in group for group in groups):
        return law
    whole = np.zeros(law.shape)
    # In the last outcome all units work, and in the first none does.
    whole[-1], whole[0] = np.einsum("jso,o...j->s...j", signatures, law)
    return whole


def _extreme_laws(law: Law, signature: Floats, now: float, delay: float) -> Floats:
    """The laws (outcomes, 2) of the survivors under which a module is least and most reliable."""
    box = law.posterior.search_box(now, True)

    def survivors(rows: Ints, points: Floats) -> Floats:
        chances = law.predictive.survivors(box.at(points, _ENDS[rows, None]), np.array(now), np.full((1, 1), delay))
        return flattened(chances, points.shape[:2])

    def log_odds(rows: Ints, points: Floats) -> Floats:
        works, fails = np.log(np.maximum(signature @ survivors(rows, points), 1e-300))
        sign = 1 - 2 * _ENDS[rows, None]  # the second row maximises
        return np.asarray(sign * (works - fails).reshape(points.shape[:2]))

    _, points = minimise_over([box], PlainObjective(log_odds, [box.grid], 20_000), len(_ENDS))
    return survivors(np.arange(len(_ENDS)), points[:, None])
