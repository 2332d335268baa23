"""What a risk model is made of: components, subsystems and inspections."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from robustrel.core import checks
from robustrel.core.errors import InputError, TooLargeError, suggestion
from robustrel.core.interval import Interval, Range, as_interval
from robustrel.core.names import as_list, as_name, as_names, shown
from robustrel.structure import Blocks, Structure
from robustrel.system import needs

_Item = TypeVar("_Item")

MOST_STATES = 200
_ROUNDING = 2e-6  # lets three thirds pass as 0.333333


@dataclass(frozen=True, init=False)
class Component:
    """How a component wears: by a constant `failure_rate`, or by `transitions` between several states.

    Parameters
    ----------
    failure_rate : float or [low, high], optional
        Give either this or `transitions`.
    transitions : square matrix, optional
        `transitions[i][j]` is the chance of going from state i to state j in one step.
    states : iterable of str, optional
        The names of the states; by default 0, 1, ...
    failed : str or iterable of str, optional
        The states in which the component does not work; by default the last.
    initial : str or iterable of float, optional
        The state at time 0, or a chance for each; by default the first.

    References
    ----------
    Xu et al. (2013), eqs. 1 and 2, for a constant rate.

    Examples
    --------
    >>> Component(failure_rate=[1e-6, 1e-5]).states
    ('working', 'failed')
    >>> Component(transitions=[[0.9, 0.1, 0], [0, 0.8, 0.2], [0, 0, 1]], states=["good", "worn", "burst"]).failed
    ('burst',)
    """

    failure_rate: Interval | None
    transitions: tuple[tuple[float, ...], ...]
    states: tuple[str, ...]
    failed: tuple[str, ...]
    initial: tuple[float, ...]

    def __init__(
        self,
        *,
        failure_rate: Range | None = None,
        transitions: Iterable[Iterable[float]] | None = None,
        states: Iterable[str | int] | None = None,
        failed: str | Iterable[str | int] | None = None,
        initial: str | Iterable[float] | None = None,
    ) -> None:
        if (failure_rate is None) == (transitions is None):
            raise InputError("give exactly one of failure_rate and transitions")
        rate, chain = None, _WORKING_OR_FAILED
        if failure_rate is None:
            chain = _checked_chain(transitions, states, failed, initial)
        elif states is None and failed is None and initial is None:
            rate = as_interval(failure_rate, "failure_rate", checks.non_negative)
        else:
            raise InputError("states, failed and initial go with transitions, not with failure_rate")
        object.__setattr__(self, "failure_rate", rate)
        for name, value in chain._asdict().items():
            object.__setattr__(self, name, value)


class _Chain(NamedTuple):
    """The fields of a `Component` that describe its states."""

    transitions: tuple[tuple[float, ...], ...]
    states: tuple[str, ...]
    failed: tuple[str, ...]
    initial: tuple[float, ...]


_WORKING_OR_FAILED = _Chain(transitions=(), states=("working", "failed"), failed=("failed",), initial=(1.0, 0.0))


def _checked_chain(
    transitions: object, states: object, failed: object, initial: str | Iterable[float] | None
) -> _Chain:
    """A Markov chain from the arguments of `Component`, with their defaults filled in."""
    rows = as_list(transitions, "transitions")
    if len(rows) > MOST_STATES:
        raise TooLargeError(f"transitions has {len(rows):,} states and the limit is {MOST_STATES}; merge some")
    if len(rows) < 2:
        raise InputError("transitions needs a row for each of at least two states")
    labels = names(range(len(rows)) if states is None else states, "states")
    if len(labels) != len(rows):
        raise InputError(f"there are {len(labels)} states but {len(rows)} rows of transitions; give one for each")
    down = labels[-1:] if failed is None else names(failed, "failed")
    for state in down:
        known(state, labels, "state")
    if initial is None or isinstance(initial, str):
        first = labels[0] if initial is None else known(initial, labels, "state")
        initial = [float(label == first) for label in labels]
    matrix = tuple(
        distribution(row, f"the row of transitions from state '{label}'", len(rows))
        for label, row in zip(labels, rows, strict=True)
    )
    return _Chain(matrix, labels, down, distribution(initial, "initial", len(rows)))


@dataclass(frozen=True, init=False)
class Subsystem:
    """A barrier: its structure, and what it costs to maintain while it works and once it has failed.

    Parameters
    ----------
    structure : Structure
        Which components it needs.
    preventive, corrective : float or [low, high]
        The cost of maintaining it while it works, and once it has failed.

    References
    ----------
    Xu et al. (2013), eq. 11.

    Examples
    --------
    >>> import robustrel as rr
    >>> print(Subsystem(rr.Structure.from_blocks({"series": ["A", "B"]}), preventive=50, corrective=500).corrective)
    500
    """

    structure: Structure
    preventive: Interval
    corrective: Interval

    def __init__(self, structure: Structure, *, preventive: Range, corrective: Range) -> None:
        checks.instance(structure, Structure, "a subsystem's structure", "Structure.from_blocks(...)")
        needs.check(needs.RISK, needs.Subject(structure))
        if isinstance(blocks := structure.description, Blocks) and any(gate.start_failure for gate in blocks.gates):
            raise InputError("a risk model cannot take a standby block; state it as parallel, as if the spares ran too")
        object.__setattr__(self, "structure", structure)
        object.__setattr__(self, "preventive", as_interval(preventive, "preventive", checks.non_negative))
        object.__setattr__(self, "corrective", as_interval(corrective, "corrective", checks.non_negative))


@dataclass(frozen=True, init=False)
class Inspection:
    """What was seen at one time. An inspection repairs nothing.

    Parameters
    ----------
    time : float
        A multiple of the model's step.
    working, failed : str or iterable of str, optional
        Subsystems or components that were found so.
    states : mapping of str to str or sequence of str, optional
        The state of components. A list says that the component was in one of them.

    Examples
    --------
    >>> Inspection(12, working=["cooling"], states={"seal": "worn"}).states
    {'seal': ('worn',)}
    """

    time: float
    working: tuple[str, ...]
    failed: tuple[str, ...]
    states: Mapping[str, tuple[str, ...]]

    def __init__(
        self,
        time: float,
        *,
        working: str | Iterable[str | int] = (),
        failed: str | Iterable[str | int] = (),
        states: Mapping[str, str | int | Sequence[str | int]] | None = None,
    ) -> None:
        seen = {name: names(found, f"states of '{name}'") for name, found in by_name(states or {}, "states").items()}
        object.__setattr__(self, "time", checks.non_negative(time, "time"))
        object.__setattr__(self, "working", names(working, "working"))
        object.__setattr__(self, "failed", names(failed, "failed"))
        object.__setattr__(self, "states", seen)
        if not (self.working or self.failed or seen) or not all(seen.values()):
            raise InputError(f"the inspection at {self.time:g} found nothing; give working, failed or states")
        refuse_both(self.working, self.failed)


def refuse_both(working: Iterable[str], failed: Iterable[str]) -> None:
    """Refuse a name that is said both to work and to have failed."""
    if both := sorted(set(working) & set(failed)):
        raise InputError(f"'{both[0]}' is listed as both working and failed; keep one")


def names(value: object, what: str) -> tuple[str, ...]:
    """One name or a list of different ones."""
    found = as_names(value, what)
    if len(set(found)) < len(found):
        raise InputError(f"{what} lists '{max(found, key=found.count)}' twice; list it once")
    return tuple(found)


def by_name(value: Mapping[str, _Item], what: str) -> dict[str, _Item]:
    """A copy of a mapping, with its keys checked as names."""
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must map names to values, not be {shown(value)}")
    return dict(zip(names(list(value), what), value.values(), strict=True))


def known(name: object, among: Iterable[str], what: str) -> str:
    """The name, which must be one of `among`."""
    text, choices = as_name(name), list(among)
    if text not in choices:
        raise InputError(
            f"there is no {what} '{text}'" + (suggestion(text, choices) or f"; choose from {shown(choices)}")
        )
    return text


def distribution(values: object, what: str, size: int) -> tuple[float, ...]:
    """`size` chances that sum to one, with the rounding of typed decimals taken out."""
    chances = [checks.non_negative(value, f"each chance in {what}") for value in as_list(values, what)]
    if len(chances) != size:
        raise InputError(f"{what} has {len(chances)} chances; give {size}, one for each state")
    total = sum(chances)
    if abs(total - 1) > _ROUNDING:
        raise InputError(f"{what} sums to {total:.9g}; its chances must sum to 1")
    return tuple(chance / total for chance in chances)
