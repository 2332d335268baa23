"""What is needed to make a report again."""

import hashlib
import platform
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from robustrel.core.version import __version__
from robustrel.io.model.document import beside
from robustrel.io.model.load import Model, text_of, tree_of
from robustrel.report.parts import PageSection
from robustrel.results.table import Cell, Table
from robustrel.wording import report as say

_TITLE = "Inputs and version"
_LONGEST_LISTING = 100_000
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xml")


def _input_files(model: Model, more: Sequence[Path]) -> list[Path]:
    """The model file, and the tables and trees that it names."""
    named = (
        beside(model.path, value)
        for value in _strings(tomllib.loads(text_of(model)))
        if value.lower().endswith(_DATA_SUFFIXES)
    )
    distinct = {path.resolve(): path for path in (model.path, *named, *tree_of(model)[0], *more) if path.is_file()}
    return list(distinct.values())


def provenance_section(model: Model, options: Mapping[str, object], files: Sequence[Path] = ()) -> PageSection:
    """Versions, options, checksums and the model file itself."""
    libraries = {name: version(name) for name in ("numpy", "scipy")}
    facts = [say.made_by(robustrel=__version__, python=platform.python_version(), **libraries)]
    if options := {**tree_of(model)[1], **options}:
        facts.append(say.options_used(options=tuple((name, str(value)) for name, value in options.items())))
    rows: list[list[Cell]] = []
    for path in _input_files(model, files):
        with path.open("rb") as stream:
            rows.append([path.name, hashlib.file_digest(stream, "sha256").hexdigest()[:16]])
    if not rows:
        return PageSection(_TITLE, facts=[*facts, say.system_came_from_code()])
    listing = text_of(model)
    if len(listing) > _LONGEST_LISTING:
        listing, facts = "", [*facts, say.model_is_too_long_to_show()]
    table = Table("Input files", ["file", "start of its SHA-256"], rows)
    return PageSection(_TITLE, tables=[table], listing=listing, facts=facts)


def _strings(value: object) -> Iterator[str]:
    pending = [value]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            yield item
        elif isinstance(item, dict | list):
            pending += reversed(list(item.values() if isinstance(item, dict) else item))
