"""Which unseen component to look at next, by quadrature over the rates and over time.

See Gåsemyr and Natvig, eqs. 5.10 and 5.11.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustrel.core.arrays import Bools, Floats
from robustrel.core.errors import InputError
from robustrel.monitoring.factors import by_pool
from robustrel.monitoring.forecast import InformedForecast
from robustrel.monitoring.joint import Joint, Question, standard_error
from robustrel.monitoring.rates import RateLaw
from robustrel.monitoring.reading import Life, Reading, Unseen
from robustrel.monitoring.results import Candidate
from robustrel.numerics.exposure import log_exposure_gain
from robustrel.numerics.quadrature import Panels, adapt
from robustrel.structure import evaluator
from robustrel.system.evaluation.life import life_is_infinite

_EDGES = np.array([-22.0, -8, -3, 0, 3])  # in log delay, about the shortest typical life
_TOLERANCE = 1e-6  # of a panel's polynomial; its integral is far more accurate
_TAIL = 1e-9  # the integral ends where the integrand is this share of it


def candidates(new: InformedForecast, running: Reading) -> list[Candidate]:
    """The gain from inspecting each unit of unknown state, largest first. The system's own history counts as data.

    Gåsemyr and Natvig, eq. 5.10, subtracts two expected lives; the time already run cancels, leaving residual ones.
    """
    if running.ambiguity and not running.ambiguity.is_recent:
        raise InputError(
            "the ranking needs to know which path kept this system working at each replacement; add the components "
            "that were found working then"
        )
    history, found = by_pool(new.pools, running.lives), []
    for unit in (unit for unit in running.standing if unit.since < unit.until):
        others, outcomes = [other for other in running.standing if other != unit], []
        for life, standing in (
            (Life(unit.component, unit.until, math.inf, unit.since), [*others, unit._replace(since=unit.until)]),
            (Life(*unit, unit.since), others),
        ):
            seen = by_pool(new.pools, [life])
            working = [
                replace(u, law=replace(u.law, data=u.law.data + history[u.name] + seen[u.name])) for u in new.working
            ]
            outcomes.append(_residual_lives(replace(new, working=working), standing))
        (works, fails), error = np.array(outcomes)[:, 0].tolist(), float(standard_error(outcomes[0] - outcomes[1]))
        found.append(Candidate(unit.component, works - fails, works, fails, error))
    # Rounding keeps components that are alike in the structure's order.
    return sorted(found, key=lambda candidate: -float(f"{candidate.gain:.9g}"))


def _residual_lives(new: InformedForecast, standing: Sequence[Unseen]) -> Floats:
    """`∫ P(T > t) dt / P(T > now)` if only the `standing` units can work, each known to have reached the age `since`.

    That is the first value. If there is a sample, the estimates by each of its parts follow.
    """
    owners = {name: k for k, units in enumerate(new.working) for name in units.components}
    groups: dict[int, dict[tuple[float, float], list[str]]] = defaultdict(lambda: defaultdict(list))
    for unit in standing:
        groups[owners[unit.component]][unit.since, unit.until].append(unit.component)
    rest = new.structure.given(owners.keys() - {unit.component for unit in standing})
    sides = evaluator(rest, tuple(tuple(map(tuple, own.values())) for own in groups.values()))
    rates = [RateLaw(units.name, units.law) for units in new.working]
    joint = Joint(rates, new.joint.coupling).for_search

    def works(delays: Floats) -> Floats:
        gains = {
            k: [(log_exposure_gain(np.array(a), b - a + delays, rates[k].shape), len(n)) for (a, b), n in own.items()]
            for k, own in groups.items()
        }
        return joint.estimates(Question(sides, gains, len(delays)), joint.centre)[0][:, 0]

    def unresolved(panels: Panels, values: Floats, slack: float) -> Bools:
        return panels.unresolved(values[0], np.array(lives[0] + values[0] @ panels.weights), _TOLERANCE * slack)

    now, start = works(np.zeros(1))[:, 0], min(-rates[k].log_typical / rates[k].shape for k in groups)
    if not now[0] > 1e-290:
        raise InputError("under the priors the system is all but sure to have failed by now; check the time unit")
    central = [replace(u, law=replace(u.law, prior=u.law.centre())) for u in new.working]
    left = [replace(u, groups=(tuple(set(u.components) & rest.compiled.names),)) for u in central]
    if life_is_infinite(replace(new, structure=rest, working=left))[1]:
        raise InputError(
            "the mean residual life is infinite, as it can be for a shape of 1 or less and a weak prior; raise the "
            "strength, or add data"
        )
    # The integral runs over the log of the delay. Before the first edge, the reliability is still that of now.
    edges, lives = start + _EDGES, now * math.exp(start + _EDGES[0])
    while True:
        panels, values = adapt(Panels(edges), lambda x: works(np.exp(x)) * np.exp(x), unresolved)
        lives = lives + values @ panels.weights
        if values[0, -1] <= _TAIL * lives[0]:
            return np.asarray(lives / now)
        edges = np.array([edges[-1], start + 2 * (edges[-1] - start)])
