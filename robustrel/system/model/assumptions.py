"""What an answer takes for granted, in plain words."""

from robustrel.core.errors import InputError
from robustrel.core.names import listed
from robustrel.laws.observed import demands_in
from robustrel.laws.protocol import law_of
from robustrel.laws.repair.unseen import hides_failures
from robustrel.structure import Structure, redundant
from robustrel.system.model.pools import Types
from robustrel.system.model.state import State


def uncoupled(structure: Structure, types: Types) -> list[str]:
    """The types whose units back each other up and have no common cause stated."""
    groups = {name: tuple(t.components) for name, t in types.items() if t.common_cause is None and t.components[1:]}
    backed = redundant(structure, tuple(groups.values())) if groups else ()
    return [name for name, is_redundant in zip(groups, backed, strict=True) if is_redundant]


def independence(structure: Structure, types: Types) -> tuple[str, ...]:
    """Names those types, if there are any."""
    if not (names := uncoupled(structure, types)):
        return ()
    return (
        f"Assumed: no common cause fails the redundant units of {_named(names)} together. "
        "If one can, failure may be far likelier; state it with common_cause.",
    )


def lone_demands(types: Types, state: State) -> tuple[str, ...]:
    """Names the types that fail on demand and learn from failures in a history, which holds no demand that was met."""
    names = [
        name
        for name, each in types.items()
        if (law := law_of(each.prior)).on_demand
        and law.learns
        and (
            any(unit in state.failed for unit in each.components)
            or demands_in(tuple(lives for _, lives in each.experience))[0]
        )
    ]
    if not names:
        return ()
    return (
        f"Assumed: each failure in service of {_named(names)} is one more failed demand, "
        "with none met besides. That is pessimistic if some were; add those to the demands under observed.",
    )


def unseen_failures(types: Types, state: State) -> tuple[str, ...]:
    """Names the types of a running system whose units may have failed without anyone knowing."""
    names = [name for name, each in types.items() if hides_failures(each.repair)]
    if not (state.now and names):
        return ()
    return (
        f"Assumed: a hidden failure of {_named(names)} shows only at a test that can find it. So a unit may already "
        "have failed unseen, and the time since its last test is no evidence that it works.",
    )


def repairs(types: Types) -> str:
    """Says which types are repaired."""
    repaired, others = ([name for name, each in types.items() if bool(each.repair) is side] for side in (True, False))
    if not repaired:
        return "Assumed: nothing is repaired from now on."
    if not others:
        return "Assumed: units are repaired once they are found failed, with no wait for a repairer."
    return f"Assumed: failed units of {_named(repaired)} are repaired, and those of {_named(others)} are not."


def meaning(types: Types, inexact: list[str]) -> tuple[str, ...]:
    """What reliability means for a system with repair, and whether its band is exact."""
    if inexact:
        return (
            f"Reliability is the probability of no outage. With the repair of {_named(inexact)}, these are bounds on "
            "it that need not be attained, and the true failure probability can lie far above the lower one. "
            "`availability` tells how long the system is down.",
        )
    exact = "Reliability is the probability of no outage, exactly. `availability` tells how long the system is down."
    return (exact,) * any(each.repair for each in types.values())


def _named(names: list[str]) -> str:
    return f"type{'s' * (len(names) > 1)} {listed(names)}"


def momentary(structure: Structure, types: Types) -> tuple[str, ...]:
    """Says so if the top event can end, so that its probability is not that of a first failure."""
    if not structure.compiled.helpful and all(each.prior.has_life for each in types.values()):
        return ()
    why = (
        "is non-coherent" if structure.compiled.helpful else "has events that are repaired, tested or given by formulas"
    )
    return (
        f"The tree {why}, so this is about the top event's probability at each time, not its having occurred by then.",
    )


def require_lives(types: Types, question: str) -> None:
    """Refuse a question that needs to know when units fail, and not only how likely they are to be down."""
    if names := [name for name, each in types.items() if not each.prior.has_life]:
        raise InputError(
            f"{question} needs a life for each component, and the fault tree gives only a probability at each time for "
            f"{listed(names)}; `bounds` gives the top event's, or list those events in a type with another law"
        )
