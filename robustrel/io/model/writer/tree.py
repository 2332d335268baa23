"""The keys of a model whose structure stays in the Open-PSA files from which it was read."""

import os
import tomllib
import warnings
from pathlib import Path

from robustrel.core.arguments import difference
from robustrel.core.errors import RobustrelWarning
from robustrel.core.keys import Toml
from robustrel.io.model.document import beside as path_in
from robustrel.io.model.load import Model, text_of, tree_of
from robustrel.io.model.writer.system import EVIDENCE, Beside, evidence_keys, type_keys
from robustrel.laws.section import keys_of
from robustrel.system.model.types import ComponentType
from robustrel.wording import tree_files


def tree_keys(model: Model, folder: Path) -> Toml:
    """`[structure]`, for a file in `folder`."""
    files, chosen = tree_of(model)
    keys: Toml = tomllib.loads(text_of(model)).get("structure", {}) | chosen
    if named := keys.get("fault_tree"):
        files = [path_in(model.path, str(name)) for name in (named if isinstance(named, list) else [named])]
    if chosen.get("deviates") == "means":
        keys.pop("widen", None)
    return keys | {"fault_tree": [_from(folder, file) for file in files]}


def tree_types(model: Model, given: dict[str, ComponentType], types: dict[str, ComponentType], beside: Beside) -> Toml:
    """The tables of those `types` that the tree does not give. The model was loaded with the types `given`."""
    stated: dict[str, Toml] = tomllib.loads(text_of(model)).get("types", {})
    if idle := [name for name in stated if name not in given]:
        warnings.warn(tree_files.types_not_saved(types=tuple(idle)).text, RobustrelWarning, stacklevel=4)
    tables: Toml = {}
    for name, each in types.items():
        same = name in given and difference(_without_evidence(each), _without_evidence(given[name])) is None
        if same and name in stated:
            kept = {key: value for key, value in stated[name].items() if key not in EVIDENCE}
            tables[name] = kept | evidence_keys(each, beside)
        elif not same:
            tables[name] = type_keys(name, each, beside)
        elif each.data is not None or each.observed is not None:
            if keys_of(each.prior) is None:  # formulas of a deviate, after which the type is named
                tables[name] = {"parameter": name, **evidence_keys(each, beside)}
            else:
                tables[name] = type_keys(name, each, beside)
    return tables


def _without_evidence(each: ComponentType) -> Toml:
    return vars(each) | {"data": None, "observed": None}


def _from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()
