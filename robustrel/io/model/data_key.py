"""The key `data` of a type in a model file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from robustrel.core.errors import InputError, located
from robustrel.io.model.document import beside
from robustrel.lifedata.lives import LifeData, life_data
from robustrel.tables.ambiguity import in_key, remedies_as
from robustrel.tables.life.account import Account
from robustrel.tables.life.layout import Layout
from robustrel.tables.life.reading import read_lives


def read_data_key(
    value: str | Mapping[str, object],
    model_path: Path,
    *,
    type_name: str,
    time_unit: str,
    all_types: Sequence[str] = (),
) -> tuple[LifeData, Account]:
    """The life data that `data = ...` in a type's section refers to, and an account for the caller to log.

    `all_types` are those that read the same table, and so may be its failure modes.
    """
    options = {"file": value} if isinstance(value, str) else dict(value)
    name = options.pop("file", None)
    Layout.of(options)  # an unknown key is no fault of the file
    if not isinstance(name, str) or not name:
        raise InputError('file is missing; write data = { file = "lives.csv", ... }')
    with located(name), remedies_as(in_key("data", name, options)):
        selection = read_lives(
            beside(model_path, name),
            options,
            time_unit,
            lambda found: found.of_types(found.layout.type or [type_name], () if found.layout.type else all_types),
        )
        return life_data(selection, logged=False), selection.account
