"""The structure of a system: which sets of working components keep it working."""

import functools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from robustrel.core.errors import InputError, TooLargeError, located
from robustrel.core.names import as_list, known_names, listed, shown
from robustrel.structure import limits
from robustrel.structure.bdd.compiled import Compiled
from robustrel.structure.bdd.cutsets import count_sets, groups_twice_in_a_set, least_cut_weight, list_sets, minimal_sets
from robustrel.structure.description import Blocks, Description, Gate
from robustrel.structure.evaluate.protocol import Evaluator
from robustrel.structure.evaluate.regroup import tabulate
from robustrel.structure.evaluate.routes import Groups, Method, cached_evaluator
from robustrel.structure.parse.blocks import Block, read_blocks, read_sets
from robustrel.structure.parse.edges import Graph, read_edges, read_graph
from robustrel.structure.parse.slips import warn_of_counts
from robustrel.structure.signature import Signature

_Names = Iterable[str | int]
_MOST_NODES_FOR_CUT_SETS = 3000  # in a larger diagram, `redundant` does without the minimal cut sets


@dataclass(frozen=True, repr=False)
class Structure:
    """A system of named components. Make one with a `from_...` method.

    It is coherent, so that a failure never helps, unless it comes from a fault tree with negations.

    Two structures are equal if they were stated alike and the same components have failed.

    Attributes
    ----------
    components : tuple of str
        The names, in order of first mention.
    description : Network or Blocks
        The structure as it was stated.

    Examples
    --------
    >>> pumps = Structure.from_edges(["s -> valve -> A -> t", "valve -> B -> t"])
    >>> pumps.components
    ('valve', 'A', 'B')
    """

    components: tuple[str, ...] = field(compare=False)
    description: Description = field(compare=False)
    _compiled: Compiled = field(kw_only=True)

    @property
    def compiled(self) -> Compiled:
        """The decision diagram that the package computes on. It is no part of the public interface."""
        return self._compiled

    @staticmethod
    def from_edges(edges: Iterable[str | Sequence[str | int]], *, junctions: _Names = ()) -> "Structure":
        """A network that works while working components join `s` to `t`.

        `->` and `<-` are one-way and `--` is two-way. A pair (from, to) is one-way. `junctions` never fail.

        Parameters
        ----------
        edges : iterable of str or of pairs
            Chains such as `"s -> A -- B -> t"`, or pairs of names.
        junctions : iterable of str, optional
            Names that never fail and need no type.

        Returns
        -------
        Structure
            The system, compiled to a decision diagram.

        Examples
        --------
        >>> bridge = Structure.from_edges(["s -> A -> C -> t", "s -> B -> D -> t", "A -- E -- D"])
        >>> bridge.works(["B", "C"])
        True
        """
        return compiled(*read_edges(edges, junctions))

    @staticmethod
    def from_blocks(blocks: Block, *, junctions: _Names = ()) -> "Structure":
        """Nested `series`, `parallel` and `at_least` blocks. A name in several blocks is one component.

        Parameters
        ----------
        blocks : mapping or str
            A name, `{"series": [...]}`, `{"parallel": [...]}` or `{"at_least": k, "of": [...]}`, listing blocks; or
            `{"standby": [...], "need": 1, "start_failure": 0.01}`, listing names.
        junctions : iterable of str, optional
            Names that never fail and need no type.

        Returns
        -------
        Structure
            The system, compiled to a decision diagram.

        Examples
        --------
        >>> voter = Structure.from_blocks({"series": ["logic", {"at_least": 2, "of": ["A", "B", "C"]}]})
        >>> voter.works(["A"]), voter.works(["A", "B"])
        (True, False)
        """
        return compiled(*read_blocks(blocks, junctions))

    @staticmethod
    def from_path_sets(sets: Iterable[_Names], *, junctions: _Names = ()) -> "Structure":
        """A system that works while every component of some set works. The sets need not be minimal.

        Parameters
        ----------
        sets : iterable of iterables of str
            The path sets.
        junctions : iterable of str, optional
            Names that never fail and need no type.

        Returns
        -------
        Structure
            The system, compiled to a decision diagram.

        Examples
        --------
        >>> Structure.from_path_sets([["A", "B"], ["A", "C"]]).minimal_cut_sets()
        [('A',), ('B', 'C')]
        """
        return compiled(*read_sets(sets, junctions, cuts=False))

    @staticmethod
    def from_cut_sets(sets: Iterable[_Names], *, junctions: _Names = ()) -> "Structure":
        """A system that fails once every component of some set has failed. The sets need not be minimal.

        Parameters
        ----------
        sets : iterable of iterables of str
            The cut sets.
        junctions : iterable of str, optional
            Names that never fail and need no type.

        Returns
        -------
        Structure
            The system, compiled to a decision diagram.

        Examples
        --------
        >>> Structure.from_cut_sets([["A"], ["B", "C"]]).minimal_path_sets()
        [('A', 'B'), ('A', 'C')]
        """
        return compiled(*read_sets(sets, junctions, cuts=True))

    @staticmethod
    def from_networkx(
        graph: Graph, *, source: Hashable = "s", target: Hashable = "t", junctions: Iterable[Hashable] = ()
    ) -> "Structure":
        """A networkx graph, directed or not, whose nodes fail. A component's name is `str(node)`.

        Parameters
        ----------
        graph : networkx.Graph
            Its edges never fail.
        source, target : hashable, optional
            The nodes to be joined, which never fail.
        junctions : iterable of str, optional
            Names that never fail and need no type.

        Returns
        -------
        Structure
            The system, compiled to a decision diagram.

        Examples
        --------
        >>> import networkx
        >>> Structure.from_networkx(networkx.cycle_graph(5), source=0, target=2).minimal_path_sets()
        [('1',), ('3', '4')]
        """
        return compiled(*read_graph(graph, source, target, junctions))

    def works(self, failed: Iterable[str] = ()) -> bool:
        """Whether the system works when these components have failed and the others work.

        Parameters
        ----------
        failed : iterable of str
            The components that have failed.

        Returns
        -------
        bool
            True if the system works.

        Examples
        --------
        >>> Structure.from_blocks({"parallel": ["A", "B"]}).works(["A"])
        True
        """
        return self.compiled.diagram.works(self._newly_failed(failed), self.compiled.order)

    def given(self, failed: Iterable[str]) -> "Structure":
        """The structure of the other components once these have failed. It may never work.

        Parameters
        ----------
        failed : iterable of str
            The components that have failed.

        Returns
        -------
        Structure
            The system without them.

        Examples
        --------
        >>> Structure.from_blocks({"at_least": 2, "of": ["A", "B", "C"]}).given(["A"]).minimal_cut_sets()
        [('B',), ('C',)]
        """
        gone = self._newly_failed(failed)
        if not gone:
            return self
        rest = tuple(name for name in self.components if name not in gone)
        return Structure(rest, self.description, _compiled=self.compiled.without(gone))

    def signature(self, types: Mapping[str, Sequence[str]]) -> Signature:
        """The exact survival signature. `types` lists the components of each type.

        Parameters
        ----------
        types : mapping of str to sequence of str
            Every component appears under exactly one type.

        Returns
        -------
        Signature
            A table with one axis for each type, in the order given.

        References
        ----------
        Walter and Coolen (2017), section 4.2. Counting it on the decision diagram is our own method.

        Examples
        --------
        >>> pumps = Structure.from_blocks({"series": ["V", {"parallel": ["A", "B"]}]})
        >>> pumps.signature({"valve": ["V"], "pump": ["A", "B"]}).works.tolist()
        [[0.0, 0.0, 0.0], [0.0, 1.0, 1.0]]
        """
        if not isinstance(types, Mapping):
            raise InputError(f"types must map each type's name to its components, not be {shown(types)}")
        names = tuple(types)
        axis: dict[str, int] = {}
        for index, (type_name, members) in enumerate(types.items()):
            with located(f"type '{type_name}'"):
                for name in known_names(as_list(members, "its components"), self.compiled.names, "component"):
                    if name in axis:
                        raise InputError(f"'{name}' already has the type '{names[axis[name]]}'; list it once")
                    axis[name] = index
        if missing := [name for name in self.components if name not in axis]:
            raise InputError(f"no type is given for {shown(missing)}; list each component under one type")
        table = tabulate(self.compiled, axis, len(names))
        table.flags.writeable = False
        return Signature(names, table[0, ...], table[1, ...])

    def minimal_cut_sets(self, *, limit: int = limits.LISTED_SETS) -> list[tuple[str, ...]]:
        """The smallest sets whose failure stops the system, shortest first. More than `limit` is an error.

        Where a failure can help, these are the sets that stop it while all other components work.

        Parameters
        ----------
        limit : int, optional
            The most sets to list.

        Returns
        -------
        list of tuple of str
            Each set, with its components in order of first mention.

        Examples
        --------
        >>> Structure.from_edges(["s -> A -> C -> t", "s -> B -> C"]).minimal_cut_sets()
        [('C',), ('A', 'B')]
        """
        return self._minimal_sets(limit, cuts=True)

    def minimal_path_sets(self, *, limit: int = limits.LISTED_SETS) -> list[tuple[str, ...]]:
        """The smallest sets that keep the system working, shortest first. More than `limit` is an error.

        Parameters
        ----------
        limit : int, optional
            The most sets to list.

        Returns
        -------
        list of tuple of str
            Each set, with its components in order of first mention.

        Examples
        --------
        >>> Structure.from_edges(["s -> A -> C -> t", "s -> B -> C"]).minimal_path_sets()
        [('A', 'C'), ('C', 'B')]
        """
        return self._minimal_sets(limit, cuts=False)

    def count_cut_sets(self) -> int:
        """The exact number of minimal cut sets, found without listing them.

        Returns
        -------
        int
            The number of sets.

        Examples
        --------
        >>> Structure.from_blocks({"at_least": 50, "of": range(100)}).count_cut_sets()
        98913082887808032681188722800
        """
        return count_sets(minimal_sets(self.compiled.coherent, cuts=True))

    def __repr__(self) -> str:
        failed = f", failed={shown(sorted(self.compiled.failed))}" if self.compiled.failed else ""
        return f"Structure({len(self.components)} components: {shown(list(self.components))}{failed})"

    def _newly_failed(self, failed: Iterable[str]) -> frozenset[str]:
        """The named components, less those already known to have failed."""
        names = frozenset([failed] if isinstance(failed, str) else failed)
        if names <= self.compiled.names:
            return names
        known = self.compiled.names | self.compiled.failed
        return frozenset(known_names(sorted(names, key=str), known, "component")) - self.compiled.failed

    def _minimal_sets(self, limit: int, *, cuts: bool) -> list[tuple[str, ...]]:
        """The minimal cut sets or path sets, shortest first and then in order of first mention."""
        if not isinstance(limit, Real) or not limit >= 0:
            raise InputError(f"limit must be a number of sets, not {shown(limit)}")
        if not cuts and (helpful := self.compiled.helpful):
            raise InputError(
                "a list of path sets needs a coherent system, and this tree is non-coherent: the top event can end "
                f"when one of these occurs: {listed(sorted(helpful))}; `bounds` gives its probability at each time"
            )
        sets = minimal_sets(self.compiled.coherent, cuts=cuts)
        if (count := count_sets(sets)) > limit:
            size = limits.count_text(count, 15)
            raise TooLargeError(
                f"there are {size} minimal {'cut' if cuts else 'path'} sets and the limit is {limit:,}; "
                f"raise the limit{', or only count them' if cuts else ''}"
            )
        mention = {name: index for index, name in enumerate(self.components)}
        rank = [mention[name] for name in self.compiled.order]
        rows = [sorted(rank[level] for level in levels) for levels in list_sets(sets)]
        rows.sort(key=lambda row: (len(row), row))
        return [tuple(self.components[index] for index in row) for row in rows]


def compiled(description: Description, components: tuple[str, ...]) -> Structure:
    """The structure of a description that has been checked."""
    warn_of_counts(components)
    return Structure(components, description, _compiled=Compiled.of(description, components))


def is_lost(structure: Structure) -> bool:
    """Whether the system is down whatever becomes of its components."""
    return not structure.works() and not structure.compiled.helpful


def trend(structure: Structure, names: Iterable[str]) -> int:
    """1 if failures of these components can only harm the system, -1 if they can only help it, and otherwise 0."""
    helpful = structure.compiled.helpful
    if not helpful:
        return 1
    components = set(names)
    if helpful.isdisjoint(components):
        return 1
    return -1 if structure.compiled.harmful.isdisjoint(components) else 0


def all_failing(names: Sequence[str], components: Sequence[str]) -> Structure:
    """The structure of `components` that fails once all of `names` have."""
    blocks = Blocks((Gate(1, tuple(names)),))
    return Structure(tuple(components), blocks, _compiled=Compiled.of(blocks, tuple(components)))


def single(name: str, beside: Sequence[str] = ()) -> Structure:
    """One component of another structure, on its own. Those `beside` it belong to the structure but play no part."""
    others = tuple(other for other in beside if other != name)
    # Gate 0 needs none of the others, so it always works. The top needs that gate and the component.
    gates = (Gate(0, others), Gate(2, (name, 0))) if others else (Gate(1, (name,)),)
    alone = Blocks(gates)
    return Structure((name, *others), alone, _compiled=Compiled.of(alone, (name, *others)))


def evaluator(structure: Structure, pools: tuple[Groups, ...], route: Method | None = None) -> Evaluator:
    """An evaluator for independent pools, each made of groups of exchangeable components."""
    return cached_evaluator(structure.compiled, pools, route)


def lightest_cut(structure: Structure, weights: Mapping[str, float]) -> float:
    """The least total weight of a cut set: 0 if the system has failed, infinite if it cannot."""
    return least_cut_weight(
        structure.compiled.diagram, np.array([weights[name] for name in structure.compiled.order], float)
    )


def fatal(structure: Structure) -> set[str]:
    """The components whose failure alone leaves the system down."""
    spared = structure.compiled.diagram.works_without()
    return {name for name, works in zip(structure.compiled.order, spared, strict=True) if not works}


@functools.lru_cache(maxsize=64)
def redundant(structure: Structure, groups: Groups) -> tuple[bool, ...]:
    """For each group, whether two of its units are in one minimal cut set, and so back each other up.

    In a diagram too large for that, any two do that cannot fail the system alone.
    """
    if len(structure.compiled.diagram) > _MOST_NODES_FOR_CUT_SETS:
        fatal_alone = fatal(structure)
        return tuple(len(set(group) - fatal_alone) > 1 for group in groups)
    mask = {name: 1 << place for place, group in enumerate(groups) for name in group}
    sets = minimal_sets(structure.compiled.coherent, cuts=True)
    backed_up = groups_twice_in_a_set(sets, [mask.get(name, 0) for name in structure.compiled.order])
    return tuple(bool(backed_up >> place & 1) for place in range(len(groups)))
