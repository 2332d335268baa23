"""What people are told of a law."""

from robustrel.core.interval import Interval
from robustrel.laws.posterior import Posterior
from robustrel.results.statement import Statement


class Description:
    """A law's name, its prior set in words, and remarks on it."""

    def __init__(self, name: str, posterior: Posterior) -> None:
        self.name = name
        """What to call the law in a message."""
        self._posterior = posterior

    def summary(self) -> dict[str, str]:
        """The prior set in words, by role."""
        words = {}
        for axis in self._posterior.axes:
            label = "" if axis.name == axis.role else f"{axis.name.replace('_', ' ')} "
            words[str(axis.role)] = f"{label}{axis.ends}"
        if not self._posterior.learns:
            words["strength"] = "known"
        return words

    def cautions(self, type_name: str) -> list[Statement]:
        """Ways in which the opinion may not mean what its author thinks."""
        return []

    def rejections(self, type_name: str) -> list[Statement]:
        """Ways in which the data reject the form of the law."""
        return []

    def shape_weights(self) -> list[tuple[float, float, Interval]]:
        """For a discrete prior on a shape: each value, its prior weight, and its posterior weight over the set."""
        return []
