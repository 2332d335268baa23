"""The event tree: from the states of the barriers to consequence levels.

A barrier state is a number whose bit j is set if subsystem j has failed.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.core.errors import InputError, located
from robustrel.core.names import as_name, shown
from robustrel.risk.parts import by_name, distribution, known, names, refuse_both

# How a branch picks its states. Where several branches cover a state, the lowest of these wins.
_BY_NAME, _BY_COUNT, _BY_DEFAULT = range(3)


@dataclass(frozen=True, init=False)
class Branch:
    """Some barrier states and their consequence.

    With only a `level`, the branch takes every state that is left. A branch that names subsystems takes precedence over
    one that counts them.

    Parameters
    ----------
    level : str or mapping of str to float
        A consequence level, or a chance for each of several.
    failed : str or iterable of str, optional
        The failed subsystems. Without `working`, all others work.
    working : str or iterable of str, optional
        The working subsystems. If given, those named in neither do not matter.
    failures : int or [fewest, most], optional
        How many subsystems have failed, instead of their names.

    References
    ----------
    Xu et al. (2013), table 3.

    Examples
    --------
    >>> Branch({"leak": 0.9, "fire": 0.1}, failed=["valve"], working=["deluge"]).level
    {'leak': 0.9, 'fire': 0.1}
    """

    level: Mapping[str, float]
    failed: tuple[str, ...] | None
    working: tuple[str, ...] | None
    failures: tuple[int, int] | None

    def __init__(
        self,
        level: str | int | Mapping[str, float],
        *,
        failed: str | Iterable[str | int] | None = None,
        working: str | Iterable[str | int] | None = None,
        failures: int | Sequence[int] | None = None,
    ) -> None:
        chances = by_name(level, "level") if isinstance(level, Mapping) else {as_name(level): 1.0}
        shares = distribution(chances.values(), "level", len(chances))
        object.__setattr__(self, "level", dict(zip(chances, shares, strict=True)))
        object.__setattr__(self, "failed", None if failed is None else names(failed, "failed"))
        object.__setattr__(self, "working", None if working is None else names(working, "working"))
        object.__setattr__(self, "failures", None if failures is None else _failure_range(failures))
        refuse_both(self.working or (), self.failed or ())
        if failures is not None and not (failed is None and working is None):
            raise InputError("give either failures, or failed and working")


@dataclass(frozen=True, eq=False)
class Consequences:
    """In barrier state s, level k has the chance `chances[branch[s], k]`."""

    branch: Ints
    chances: Floats

    def expected(self, by_level: Floats) -> Floats:
        """The mean of a value by level, in each barrier state."""
        return (self.chances @ by_level)[self.branch]


def consequences(branches: Sequence[Branch], barriers: Sequence[str], levels: Sequence[str]) -> Consequences:
    """Give every barrier state its one consequence."""
    states = np.arange(2 ** len(barriers))
    chances = np.zeros((len(branches), len(levels)))
    owner = np.full((3, len(states)), -1)  # for each way to pick states, the branch that picks each
    for index, branch in enumerate(branches):
        with located(f"branch {index + 1} of the event tree"):
            for level, chance in branch.level.items():
                chances[index, levels.index(known(level, levels, "level"))] = chance
            way, covered = _covered(branch, barriers, states)
        rivals = owner[way, covered]
        for rival in np.unique(rivals[rivals >= 0]):
            if not np.array_equal(chances[rival], chances[index]):
                raise InputError(
                    f"branches {rival + 1} and {index + 1} of the event tree give different consequences to the state "
                    f"{_described(covered[rivals == rival][0], barriers)}; change one so that they do not overlap"
                )
        owner[way, covered] = index
    # Each state goes to the first way of picking that has a branch for it.
    chosen = owner[(owner >= 0).argmax(axis=0), states]
    missing = states[chosen < 0]
    if missing.size:
        others = f" and for {missing.size - 1:,} more" if missing.size > 1 else ""
        raise InputError(
            f"the event tree has no consequence for the barrier state {_described(missing[0], barriers)}{others}; "
            "add a branch for it, or one with only a level for all states that are left"
        )
    return Consequences(chosen, chances)


def matching(failed: Sequence[str], working: Sequence[str] | None, barriers: Sequence[str], states: Ints) -> Bools:
    """Which states have these barriers failed and those working; without `working`, all the others work."""
    down = _bits_of(failed, barriers)
    if working is None:
        return np.asarray(states == down)
    up = _bits_of(working, barriers)
    return np.asarray((states & (down | up)) == down)


def _bits_of(subsystems: Sequence[str], barriers: Sequence[str]) -> int:
    """The barrier state in which just these subsystems have failed."""
    return sum(1 << barriers.index(known(name, barriers, "subsystem")) for name in subsystems)


def failed_in(state: int, barriers: Sequence[str]) -> tuple[str, ...]:
    """The barriers that have failed in a state."""
    return tuple(name for bit, name in enumerate(barriers) if state >> bit & 1)


def _covered(branch: Branch, barriers: Sequence[str], states: Ints) -> tuple[int, Ints]:
    """How the branch picks its states, and which those are."""
    if branch.failures is not None:
        fewest, most = branch.failures
        if fewest > len(barriers):
            raise InputError(f"failures is {fewest}, but there are only {len(barriers)} subsystems")
        count = np.bitwise_count(states)
        return _BY_COUNT, states[(count >= fewest) & (count <= min(most, len(barriers)))]
    if branch.failed is None and branch.working is None:
        return _BY_DEFAULT, states
    return _BY_NAME, states[matching(branch.failed or (), branch.working, barriers, states)]


def _failure_range(failures: int | Sequence[int]) -> tuple[int, int]:
    """The fewest and the most failures, checked. A single number is both."""
    ends = list(failures) if isinstance(failures, Sequence) else [failures, failures]
    whole = all(isinstance(end, Integral) and not isinstance(end, bool) for end in ends)
    if len(ends) != 2 or not whole or not 0 <= ends[0] <= ends[1]:
        raise InputError(f"failures must be a whole number or [fewest, most], not {shown(failures)}")
    return int(ends[0]), int(ends[1])


def _described(state: int, barriers: Sequence[str]) -> str:
    """A barrier state, as a branch in the model file would name it."""
    return "failed = [" + ", ".join(f'"{name}"' for name in failed_in(state, barriers)) + "]"
