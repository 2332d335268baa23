"""Saving a model file. It is read back and compared before it is written, so nothing can be lost on the way."""

import os
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from robustrel.core.errors import InputError, located
from robustrel.io.foreign import TREE_SUFFIXES
from robustrel.io.model.load import Model, load
from robustrel.io.model.writer.side_tables import SideTables
from robustrel.io.output import write_together
from robustrel.maintenance.costs import Costs, ReplacementCosts
from robustrel.system.questions.target import Target
from robustrel.system.system import System

if TYPE_CHECKING:
    from robustrel.io.model.writer.contents import Contents
    from robustrel.monitoring import Study
    from robustrel.risk import RiskModel
    from robustrel.shocks import ShockModel

_Part: TypeAlias = "Model | System | Costs | ReplacementCosts | Target | Study | RiskModel | ShockModel"


def save(
    parts: "_Part | Sequence[_Part]", path: str | os.PathLike[str], *, name: str = "", inform: bool | None = None
) -> list[Path]:
    """Write a model file that `load` reads back as the same model. What a file cannot hold is refused by name.

    All the files are written, or none is.

    Parameters
    ----------
    parts : Model, System, Costs, ReplacementCosts, Target, Study, RiskModel or ShockModel, or a list of them
        What to save. A `Model` brings all its sections, and any other part takes the place of its like there.
    path : str or path-like
        The file, which is overwritten. A fault tree stays in its own files, which this one then names.
    name : str, optional
        The model's name; by default that of the `Model`, if there is one.
    inform : bool, optional
        Whether the records of a `Study` inform the other commands; by default as in the `Model`, or else not.

    Returns
    -------
    list of pathlib.Path
        The model file, and then the tables written beside it: for `m.toml`, autopsy records go into `m.records.csv`,
        and lives that are many, counted or entered late into `m.lives.csv`, `m.lives-2.csv` and so on. A name
        that is taken is passed over, unless an earlier `save` to this path wrote that table and it is unchanged.

    Examples
    --------
    >>> import tempfile
    >>> import robustrel as rr
    >>> valve = rr.ComponentType(["V"], rr.RatePrior(mean_rate=(0.01, 0.02), strength=2))
    >>> system = rr.System(rr.Structure.from_blocks("V"), {"valve": valve}, time_unit="years")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [file] = save([system, rr.Target(0.05, time=1)], Path(folder, "valve.toml"))
    ...     rr.load(file).target
    Target(failure_probability=0.05, time=1.0)
    """
    from robustrel.io.model.writer.contents import Contents  # it needs all the methods, which load slowly

    if (file := Path(path)).suffix.lower() in TREE_SUFFIXES or not file.name:
        raise InputError(f"{file}: a model file is TOML; give it a name that ends in .toml")
    with located(f"{file}: cannot be saved"):
        contents = Contents.of(list(parts) if isinstance(parts, list | tuple) else [parts], name, inform)
        files, tables = _files(contents, file)
        read_back = Contents.of([_read_back(contents, file.name)], name="", inform=None)
        contents.require_same(read_back)
    write_together(files)
    return [file, *tables]


def _files(contents: "Contents", path: Path) -> tuple[dict[Path, bytes], list[Path]]:
    """What to write for a model file at `path`, which comes last, and all the tables that it names."""
    tables = SideTables(path)
    text = contents.text(path.parent, tables.add)
    return {**tables.to_write, path: (text + tables.remark()).encode()}, tables.paths


def _read_back(contents: "Contents", name: str) -> Model:
    """The model that `load` makes of a trial copy, written under this `name` in a temporary folder."""
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            trial = Path(folder, name)
            files, _ = _files(contents, trial)
            for path, content in files.items():
                path.write_bytes(content)
            try:
                return load(trial)
            except InputError as error:
                raise type(error)(str(error).removeprefix(f"{trial}: ")) from None
    except OSError as error:
        raise InputError(f"a trial copy cannot be written to the temporary folder: {error.strerror}") from None
