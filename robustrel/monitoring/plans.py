"""Which components have sensors, and which are inspected when a monitored one fails."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

from robustrel.core.errors import InputError
from robustrel.core.names import known_names
from robustrel.monitoring.fatal import checked_structure
from robustrel.monitoring.records import Record, names
from robustrel.structure import Structure


@dataclass(frozen=True)
class Situation:
    """What a plan knows when it chooses what to inspect.

    Attributes
    ----------
    working : frozenset of str
        The components being monitored.
    failed : frozenset of str
        Those known to be down.
    inspected : tuple of str
        What has been looked at since the failure that has just happened.
    history : Record
        The record up to that failure.
    """

    working: frozenset[str]
    failed: frozenset[str]
    inspected: tuple[str, ...]
    history: Record

    @property
    def time(self) -> float:
        """The time since start-up."""
        return self.history.end


Rule: TypeAlias = Callable[[Situation], Iterable[str]]


@dataclass(frozen=True, init=False)
class Plan:
    """Which components have sensors, and what to inspect after each failure that they report.

    A component found working is monitored from then on, and one whose state is known is not inspected again.

    Parameters
    ----------
    monitored : iterable of str, optional
        The components that have a sensor from the start.
    rule : callable, optional
        From a `Situation` to the components to inspect. One that reads only `working` and `failed` is independent of
        the history.
    repeat : bool, default False
        A plan of type 1 asks the rule once per failure. One of type 2 (True) asks again after each inspection, until
        the rule names nothing new.

    References
    ----------
    Gåsemyr and Natvig, section 3.

    Examples
    --------
    >>> Plan(["1", "2"], lambda situation: ["3", "4"]).monitored
    ('1', '2')
    """

    monitored: tuple[str, ...]
    rule: Rule | None
    repeat: bool

    def __init__(self, monitored: Iterable[str | int] = (), rule: Rule | None = None, *, repeat: bool = False) -> None:
        if not (rule is None or callable(rule)):
            raise InputError("rule must be a function of the situation, such as lambda situation: ['C1', 'C2']")
        object.__setattr__(self, "monitored", names(monitored, "monitored"))
        object.__setattr__(self, "rule", rule)
        object.__setattr__(self, "repeat", repeat)

    @staticmethod
    def cause_controlling(
        structure: Structure, monitored: Iterable[str | int], order: Iterable[str | int] = ()
    ) -> "Plan":
        """The plan of type 2 that keeps a whole path under watch, so that the cause of a failure is always seen.

        It inspects until a path is monitored or a cut is known to be down.

        Parameters
        ----------
        structure : Structure
            When the system works.
        monitored : iterable of str
            A path set, which has sensors from the start.
        order : iterable of str, optional
            What to inspect first; the other components follow.

        Returns
        -------
        Plan
            For `simulate`.

        References
        ----------
        Gåsemyr and Natvig, section 3 and corollary 3.3.

        Examples
        --------
        >>> Plan.cause_controlling(Structure.from_blocks({"parallel": ["A", "B"]}), ["A"]).repeat
        True
        """
        components = checked_structure(structure).components
        watched = names(monitored, "monitored")
        queue = list(dict.fromkeys([*known_names(names(order, "order"), components, "component"), *components]))
        if not structure.works(set(components).difference(watched)):
            raise InputError(
                f"the monitored components ({', '.join(watched) or 'none'}) are no path set, so a failure could "
                "come unseen; monitor a whole path"
            )

        def rule(situation: Situation) -> list[str]:
            unknown = [name for name in queue if name not in situation.working and name not in situation.failed]
            down = situation.failed & structure.compiled.names
            if structure.works(down.union(unknown)):  # a whole path is monitored
                return []
            if not structure.works(down):  # a cut is known to be down
                return []
            return unknown[:1]

        return Plan(watched, rule, repeat=True)

    @staticmethod
    def one_for_one(monitored: Iterable[str | int], order: Callable[[Record], Iterable[str]]) -> "Plan":
        """The plan of type 2 that moves each freed sensor to the first working component of an order.

        Parameters
        ----------
        monitored : iterable of str
            The components that have a sensor from the start.
        order : callable
            From the record so far to the components, in the order in which to inspect them.

        Returns
        -------
        Plan
            For `simulate`.

        References
        ----------
        Gåsemyr and Natvig, eq. 5.10, whose plan has the order `lambda history: posterior.monitor_next(history).order`.

        Examples
        --------
        >>> Plan.one_for_one(["A"], lambda history: ["C", "B"]).repeat
        True
        """
        # The rule is asked again after each inspection, and an order can be slow to compute, so the last is kept.
        last_history: Record | None = None
        last_order: tuple[str, ...] = ()

        def rule(situation: Situation) -> list[str]:
            nonlocal last_history, last_order
            if situation.working.intersection(situation.inspected):  # the freed sensor has found its place
                return []
            if last_history is not situation.history:
                last_order = names(order(situation.history), "the order")
                last_history = situation.history
            return [name for name in last_order if name not in situation.working | situation.failed][:1]

        return Plan(monitored, rule, repeat=True)
