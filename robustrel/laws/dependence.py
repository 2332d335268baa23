"""What ties the units of a pool together, besides the parameters that they share."""

from robustrel.laws.opinion import Knowledge, Opinion


class Dependence:
    """The events that fail several units at once, and the blocks that count as one. This base class has neither."""

    too_many_groups_error = ""
    """What to tell a user whose pool has too many outcomes to list, if it has no independent cases either."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._prior, self._counts = knowledge.prior, knowledge.counts

    @property
    def max_units_failed_per_event(self) -> tuple[int, int]:
        """The most units that one event can fail: under some prior, and under every prior."""
        return 1, 1

    @property
    def common_events_fail_all_units(self) -> bool:
        """Whether any common cause acts like a beta factor, so that the units are independent until its event."""
        return True

    @property
    def has_independent_cases(self) -> bool:
        """Whether a few cases make the units independent, so that `Predictive.cases` can list them."""
        return self.common_events_fail_all_units

    def shocks(self, end: int) -> list[tuple[tuple[int, ...], int]]:
        """The groups of which one event can fail several units, and how many: under some prior, or at end 1 all."""
        most = self.max_units_failed_per_event[end]
        return [(tuple(range(len(self._counts))), most)] if most > 1 else []

    def in_block(self, group: int) -> bool:
        """Whether a group's survivors only say if it works as a whole, so that no unit can be singled out of it."""
        return False

    def events(self) -> dict[int, Opinion]:
        """The independent elementary events: for each number of units that one fails, the opinion on such an event."""
        return {1: self._prior}

    def paired(self) -> Opinion:
        """The opinion for batches whose last axis is a pair: with the common events of the future, and without them."""
        return self._prior
