"""The key `data` of a type in a model file."""

from collections.abc import Mapping
from pathlib import Path

from robustrel.core.errors import InputError, located
from robustrel.io.model.document import beside
from robustrel.lifedata.lives import LifeData, life_data
from robustrel.tables.ambiguity import file_line, remedies_as
from robustrel.tables.life.account import Account
from robustrel.tables.life.layout import Layout
from robustrel.tables.life.reading import read_file


def read_data_key(
    value: str | Mapping[str, object], model_path: Path, *, type_name: str, time_unit: str
) -> tuple[LifeData, Account]:
    """The life data that `data = ...` in a type's section refers to, and an account for the caller to log."""
    options = {"file": value} if isinstance(value, str) else dict(value)
    name = options.pop("file", None)
    layout = Layout.of(options)
    if not isinstance(name, str) or not name:
        raise InputError('file is missing; write data = { file = "lives.csv", ... }')
    with (
        located(name),
        remedies_as(
            lambda choice: file_line("data", name, options, choice),
            lambda choice: f"{choice.as_key} in data = {{ ... }}",
        ),
    ):
        selection = read_file(beside(model_path, name), layout, time_unit).of_types(layout.type or [type_name])
        return life_data(selection, logged=False), selection.account
