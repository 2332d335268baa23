"""What is stated about a type, and what has been seen of it."""

from dataclasses import dataclass

from robustrel.lifedata.lives import LifeData


class Opinion:
    """Base of what can be stated about a type before any data: a prior set or a known law. It must be hashable."""

    @property
    def has_life(self) -> bool:
        """Whether a unit that fails stays failed. If not, only its state at a time can be asked, with no history."""
        return True

    def kind(self, component: str) -> int:
        """Units of one age are alike if they are of one kind.

        Parameters
        ----------
        component : str
            One of the type's components.

        Returns
        -------
        int
            Its kind, which is 0 for all unless the law tells them apart.
        """
        return 0


@dataclass(frozen=True)
class Knowledge:
    """An opinion and the evidence on it, for the working units of one pool: `counts[g]` went in at `installed[g]`.

    The prior set stays the expert's box and the data stay apart from it, since its image after an update is not a box
    (Walter and Coolen 2017, section 3). With `learning`, the ages that the working units have reached are data too.
    """

    prior: Opinion
    data: tuple[LifeData, ...] = ()
    installed: tuple[float, ...] = (0.0,)
    counts: tuple[int, ...] = (1,)
    learning: bool = False
    kinds: tuple[int, ...] = ()
    """The `Opinion.kind` of each group; none if all are 0."""
