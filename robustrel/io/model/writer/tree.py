"""The keys of a model whose structure stays in the Open-PSA files from which it was read."""

import os
import tomllib
import warnings
from pathlib import Path

from robustrel.core.arguments import difference
from robustrel.core.errors import RobustrelWarning
from robustrel.core.keys import Toml
from robustrel.io.model.document import beside
from robustrel.io.model.load import Model, text_of, tree_of
from robustrel.io.model.writer.system import EVIDENCE, AddTable, evidence_keys, type_keys
from robustrel.laws.section import keys_of
from robustrel.system.model.types import ComponentType
from robustrel.wording import tree_files


def tree_keys(model: Model, folder: Path) -> Toml:
    """`[structure]`, for a file in `folder`."""
    files, chosen_keys = tree_of(model)
    keys: Toml = tomllib.loads(text_of(model)).get("structure", {}) | chosen_keys
    if named := keys.get("fault_tree"):
        files = [beside(model.path, str(name)) for name in (named if isinstance(named, list) else [named])]
    if chosen_keys.get("deviates") == "means":
        keys.pop("widen", None)
    return keys | {"fault_tree": [_relative_path(folder, file) for file in files]}


def tree_types(
    model: Model, loaded: dict[str, ComponentType], types: dict[str, ComponentType], add_table: AddTable
) -> Toml:
    """The tables of those `types` that the tree does not give. `loaded` has the types as the model was read.

    A type whose law is unchanged keeps the keys that the model file stated for it, with its present lives and counts.
    """
    stated: dict[str, Toml] = tomllib.loads(text_of(model)).get("types", {})
    if unused := [name for name in stated if name not in loaded]:
        warnings.warn(tree_files.types_not_saved(types=tuple(unused)).text, RobustrelWarning, stacklevel=4)
    tables: Toml = {}
    for name, component_type in types.items():
        unchanged = (
            name in loaded and difference(_without_evidence(component_type), _without_evidence(loaded[name])) is None
        )
        if unchanged and name in stated:
            kept = {key: value for key, value in stated[name].items() if key not in EVIDENCE}
            tables[name] = kept | evidence_keys(component_type, add_table)
        elif not unchanged:
            tables[name] = type_keys(name, component_type, add_table)
        elif component_type.data is not None or component_type.observed is not None:
            if keys_of(component_type.prior) is None:  # formulas of a deviate, after which the type is named
                tables[name] = {"parameter": name, **evidence_keys(component_type, add_table)}
            else:
                tables[name] = type_keys(name, component_type, add_table)
    return tables


def _without_evidence(component_type: ComponentType) -> Toml:
    return vars(component_type) | {"data": None, "observed": None}


def _relative_path(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()
