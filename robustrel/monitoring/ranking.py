"""Which unseen component to look at next, by quadrature over the rates and over time.

See Gåsemyr and Natvig, eqs. 5.10 and 5.11.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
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
from robustrel.structure import Structure, evaluator

_FIRST_EDGES = np.array([-22.0, -8, -3, 0, 3])  # in log delay, about the shortest typical life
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
    history = by_pool(new.pools, running.lives)

    def residual_lives_after(finding: Life, standing: Sequence[Unseen]) -> Floats:
        """The residual lives once the history and what an inspection found have both been added to the data."""
        seen = by_pool(new.pools, [finding])
        working = [
            replace(units, law=replace(units.law, data=units.law.data + history[units.name] + seen[units.name]))
            for units in new.working
        ]
        return _residual_lives(replace(new, working=working), standing)

    ranking = []
    for unit in (unit for unit in running.standing if unit.since < unit.until):
        others = [other for other in running.standing if other != unit]
        found_working = Life(unit.component, lower=unit.until, upper=math.inf, entry=unit.since)
        found_failed = Life(unit.component, lower=unit.since, upper=unit.until, entry=unit.since)
        if_working = residual_lives_after(found_working, [*others, unit._replace(since=unit.until)])
        if_failed = residual_lives_after(found_failed, others)
        works, fails = float(if_working[0]), float(if_failed[0])
        error = float(standard_error(if_working - if_failed))
        ranking.append(Candidate(unit.component, works - fails, works, fails, error))
    # Rounding keeps components that are alike in the structure's order.
    return sorted(ranking, key=lambda candidate: -float(f"{candidate.gain:.9g}"))


def _residual_lives(new: InformedForecast, standing: Sequence[Unseen]) -> Floats:
    """`∫ P(T > t) dt / P(T > now)` if only the `standing` units can work, each known to have reached the age `since`.

    That is the first value. If there is a sample, the estimates by each of its parts follow.
    """
    pool_of = {name: k for k, units in enumerate(new.working) for name in units.components}
    # For each pool, its standing units by their ages `since` and `until`.
    groups: dict[int, dict[tuple[float, float], list[str]]] = defaultdict(lambda: defaultdict(list))
    for unit in standing:
        groups[pool_of[unit.component]][unit.since, unit.until].append(unit.component)
    rest = new.structure.given(pool_of.keys() - {unit.component for unit in standing})
    rest_evaluator = evaluator(rest, tuple(tuple(map(tuple, by_ages.values())) for by_ages in groups.values()))
    rates = [RateLaw(units.name, units.law) for units in new.working]
    joint = Joint(rates, new.joint.coupling).for_search

    def works(delays: Floats) -> Floats:
        """The chance (estimates, delays) that the system still works so long from now."""
        gains = {
            k: [
                (log_exposure_gain(np.array(since), until - since + delays, rates[k].shape), len(components))
                for (since, until), components in by_ages.items()
            ]
            for k, by_ages in groups.items()
        }
        sides, _ = joint.estimates(Question(rest_evaluator, gains, len(delays)), joint.centre)
        return sides[:, 0]

    works_now = works(np.zeros(1))[:, 0]
    log_shortest_life = min(-rates[k].log_typical / rates[k].shape for k in groups)
    if not works_now[0] > 1e-290:
        raise InputError("under the priors the system is all but sure to have failed by now; check the time unit")
    _refuse_infinite_life(new, rest)
    return np.asarray(_integral_over_delays(works, works_now, log_shortest_life) / works_now)


def _refuse_infinite_life(new: InformedForecast, rest: Structure) -> None:
    """Raise if `rest`, the structure of the standing units, has an infinite mean life at the central priors."""
    central = [replace(units, law=replace(units.law, prior=units.law.posterior.centre())) for units in new.working]
    remaining = [replace(units, groups=(tuple(set(units.components) & rest.compiled.names),)) for units in central]
    is_infinite = replace(new, structure=rest, working=remaining).has_infinite_mean(0)
    if is_infinite:
        raise InputError(
            "the mean residual life is infinite, as it can be for a shape of 1 or less and a weak prior; raise the "
            "strength, or add data"
        )


def _integral_over_delays(works: Callable[[Floats], Floats], works_now: Floats, log_life: float) -> Floats:
    """`∫ works(t) dt` from 0 to infinity, for each estimate. The first estimate steers the quadrature.

    The integral runs over the log of the delay: around `log_life`, then over longer stretches until the tail is spent.
    """
    edges = log_life + _FIRST_EDGES
    # Before the first edge, the reliability is still that of now.
    integral = works_now * math.exp(log_life + _FIRST_EDGES[0])

    def unresolved(panels: Panels, values: Floats, slack: float) -> Bools:
        return panels.unresolved(values[0], np.array(integral[0] + values[0] @ panels.weights), _TOLERANCE * slack)

    while True:
        panels, values = adapt(Panels(edges), lambda x: works(np.exp(x)) * np.exp(x), unresolved)
        integral = integral + values @ panels.weights
        if values[0, -1] <= _TAIL * integral[0]:
            return integral
        edges = np.array([edges[-1], log_life + 2 * (edges[-1] - log_life)])
