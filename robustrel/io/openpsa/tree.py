"""Fault trees in the Open-PSA Model Exchange Format."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from robustrel.core.errors import InputError, located, suggestion
from robustrel.io.openpsa.deviates import Wanted
from robustrel.io.openpsa.document import Definition, Document
from robustrel.io.openpsa.files import read_files
from robustrel.io.openpsa.laws import TreeLawReader
from robustrel.io.openpsa.logic import GateReader, check_formula
from robustrel.io.openpsa.skipped import skipped
from robustrel.io.openpsa.units import TreeLaw, TreeLaws
from robustrel.structure import Blocks, Structure, compiled, warn_of_repeats
from robustrel.tables.notes import note
from robustrel.wording import tree_files
from robustrel.wording.table_notes import about

__all__ = ["FaultTree", "read_fault_tree"]

_MOST_LISTED = 200


@dataclass(frozen=True, repr=False)
class FaultTree:
    """The system that fails when the gate `top` occurs.

    Its components are the basic events under that gate, and the other members of their common-cause groups.
    `events` has each one's law, or None if the file gives it none. The laws are in `time_unit`, if it states one,
    and otherwise in hours.
    """

    name: str
    structure: Structure
    events: Mapping[str, TreeLaw | None]
    top: str
    time_unit: str = ""
    laws: TreeLaws = field(default_factory=TreeLaws, compare=False)

    def __repr__(self) -> str:
        return f"FaultTree({self.name!r}, top={self.top!r}, {len(self.events)} events)"

    def to_dict(self) -> dict[str, object]:
        """The names, and the parameters of each event's law."""
        laws = {name: None if law is None else asdict(law) for name, law in self.events.items()}
        return {"name": self.name, "top": self.top, "events": laws}


def read_fault_tree(path: Path | str, *, top: str | None = None, tree_unit: str = "") -> FaultTree:
    """Read a fault tree. `top` names the gate to analyse; by default, the one that no other uses.

    A time or rate that states no unit of its own is in `tree_unit`, by default hours.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "tree.xml")
    ...     _ = path.write_text('''<opsa-mef><define-fault-tree name="Cooling">
    ...         <define-gate name="dry"><and><event name="A"/><event name="B"/></and></define-gate>
    ...         <define-basic-event name="A"><float value="0.01"/></define-basic-event>
    ...         <define-basic-event name="B"/>
    ...     </define-fault-tree></opsa-mef>''')
    ...     tree = read_fault_tree(path)
    >>> tree.structure.minimal_cut_sets(), tree.events
    ([('A', 'B')], {'A': ConstantProbability(probability=0.01), 'B': None})
    """
    tree = TreeFiles.read([Path(path)], str(path)).tree(top, tree_unit)
    laws, _ = tree.laws.laws_for(tree.events, tree.time_unit)
    return replace(tree, events={**tree.events, **laws})


class TreeFiles(NamedTuple):
    """A model as it was read. Errors name it as `place`, and notes as `source`."""

    document: Document
    place: str
    source: str
    paths: Sequence[Path]

    @staticmethod
    def read(paths: Sequence[Path], source: str, folder: Path | None = None) -> "TreeFiles":
        """Read the files, whose includes must lie beside them or under `folder`."""
        place = str(paths[0]) if len(paths) == 1 else source
        with located(place if len(paths) == 1 else ""):
            roots, paths_read = read_files(paths, folder)
            document = Document(roots)
        if not document.gates:
            raise InputError(f"{place}: there is no <define-gate>; the file must hold a fault tree")
        return TreeFiles(document, place, source, paths_read)

    def tree(
        self, top: str | None, tree_unit: str = "", wanted: Wanted | None = None, *, one_of_all: bool = False
    ) -> FaultTree:
        """One tree, with its laws left in `laws` until it is known which are used, and in what unit."""
        document = self.document
        with located(self.place):
            gate = _only_top(document) if top is None else _gate_named(document, top)
            logic = GateReader(document, gate)
            if top is None and any(each not in logic.used for each in document.gates.values()):
                _refuse_cycles(document)
            groups = dict.fromkeys(document.group_of[each] for each in logic.events if each in document.group_of)
            members = [member for group in groups for member in document.members[group]]
            for definition in (*groups, *members):
                document.check(definition)
            reader = TreeLawReader(document, logic.events, tree_unit)
            left_out = skipped(document, {*logic.used, *members, *reader.used}, alone=not one_of_all)
            laws = reader.read(self.source, wanted or Wanted())
            events = dict.fromkeys(event.name for event in (*logic.events, *members))
            warn_of_repeats(logic.repeated, events, "gate", str(self.source))
            structure = compiled(Blocks(tuple(logic.gates)), tuple(events))
        if left_out:
            skipped_parts = tree_files.tree_parts_skipped(top=None if one_of_all else gate.name, parts=left_out)
            note(about(self.source, skipped_parts))
        for fact in laws.notes:
            note(about(self.source, fact))
        name = gate.scope[0] if gate.scope else gate.name
        return FaultTree(name, structure, events, gate.name, laws.time_unit, laws)


def _gate_named(document: Document, top: str) -> Definition:
    """The gate that the user means by `top`: its name, with or without its path, or the name of its fault tree."""
    if top in document.gates:
        return document.gates[top]
    gates = document.gates.values()
    top_names = [gate.name for gate in document.tops]
    matches = [gate for gate in gates if top in (".".join((*gate.scope, gate.name)), gate.element.get("name"))]
    # The name of a fault tree stands for its top gate.
    matches = matches or [gate for gate in document.tops if top and ".".join(gate.scope) == top]
    if len(matches) > 1:
        raise InputError(f"'{top}' could be any of {_quoted([gate.name for gate in matches])}; name one of them")
    if not matches:
        hint = suggestion(str(top), document.gates) or f"; the top gates are {_quoted(top_names)}"
        raise InputError(f"there is no gate '{top}' to use as the top{hint}")
    return matches[0]


def _only_top(document: Document) -> Definition:
    """The one gate that no other uses; several are refused."""
    if not document.tops:
        _refuse_cycles(document)
    if len(tops := [gate.name for gate in document.tops]) != 1:
        raise InputError(
            f"there are {len(tops)} top gates ({_quoted(tops)}); choose one with --top, or with 'top' in a model "
            "file; `bounds --all-tops` gives them all"
        )
    return document.tops[0]


def _refuse_cycles(document: Document) -> None:
    """Walk every gate, which refuses a cycle. One that no top gate reaches would otherwise go unnoticed."""
    visited: dict[Element, None] = {}
    for gate in document.gates.values():
        document.fold(gate, visited, lambda *_: None, check=check_formula, leaves=("basic-event", "house-event"))


def _quoted(names: Sequence[str]) -> str:
    return ", ".join(f"'{name}'" for name in names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")
