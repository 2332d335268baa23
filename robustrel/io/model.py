"""Loading a model file."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from robustrel.core.errors import InputError, located
from robustrel.io.document import read_document
from robustrel.io.schema import CostsSection, Toml, validated
from robustrel.io.system_sections import read_state, read_system, with_own_laws
from robustrel.maintenance.costs import Costs
from robustrel.system.system import System


@dataclass(frozen=True, kw_only=True)
class Model:
    """What a model file describes. `load` makes one."""

    name: str
    path: Path
    time_unit: str = ""
    costs: Costs | None = None
    _system: System | None = field(default=None, repr=False)
    _text: str = field(default="", repr=False)

    @property
    def system(self) -> System:
        """The system, with the history in `[state]`."""
        if self._system is None:
            raise InputError(f"{self.path}: there is no [structure] section; `robustrel example` shows one")
        return self._system


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model file, or an Open-PSA fault tree if the name ends in `.xml`.

    >>> from robustrel.examples import folder
    >>> load(folder() / "brake.toml").system
    System(10 components, 4 types, now=8, 4 failed)
    """
    file = Path(path)
    if file.suffix.lower() == ".xml":
        return _fault_tree_model(file)
    with located(str(file)):
        document, text = read_document(file)
        system = None
        if document.structure is not None:
            system = read_system(document, file)
            with located("state"):
                system = read_state(system, document.state or {})
        elif document.types or document.state is not None:
            raise InputError("there is no [structure] section; `robustrel example` shows one")
        with located("costs"):
            costs = _read_costs(document.costs)
    name = document.name or file.stem
    return Model(name=name, path=file, time_unit=document.time_unit, costs=costs, _system=system, _text=text)


def _fault_tree_model(file: Path) -> Model:
    from robustrel.io.openpsa import read_fault_tree

    tree = read_fault_tree(file)
    with located(str(file)):
        system = System(tree.structure, with_own_laws({}, tree.structure, tree.events))
    return Model(name=tree.name, path=file, _system=system)


def _read_costs(table: Toml | None) -> Costs | None:
    section = validated(CostsSection, table or {})
    if section.preventive is None:
        return None
    if section.corrective is None:
        raise InputError("corrective is missing; give the cost of a system failure")
    return Costs(section.preventive, section.corrective)
