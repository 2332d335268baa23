"""Names for the tables that go beside a saved model, such that nobody's file is replaced."""

import hashlib
import os
import re
from contextlib import suppress
from itertools import count
from pathlib import Path

from robustrel.core.errors import InputError
from robustrel.io.model.document import SIZE_LIMIT
from robustrel.tables.files.text import read_bytes

_REMARK = "# Checksums of the tables that save wrote, and may replace while they are unchanged:"
_CHECKSUM_DIGITS = 16


class SideTables:
    """The tables of the model file at `path`.

    The file ends in a comment with a checksum of each table that was written for it. That is the only proof that
    a file of the same name is an earlier copy of ours, and not a user's own table or one that a user has edited since.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        listed = re.search(f"^{_REMARK}(.*)", _model_text(path), re.MULTILINE)
        self._earlier_checksums = set(listed[1].split()) if listed else set()
        self.paths: list[Path] = []
        """Every table that the model names."""
        self.to_write: dict[Path, bytes] = {}
        """The content of each table that is not on the disk already."""

    def add(self, what: str, text: str) -> str:
        """Find a place for a table of `what`, such as lives, and return its name."""
        content = text.encode()
        for number in count(1):
            numbering = f"-{number}" if number > 1 else ""
            table = self._path.with_name(f"{self._path.stem}.{what}{numbering}.csv")
            if table in self.paths:
                continue
            if not os.path.lexists(table):
                self.to_write[table] = content
                break
            if (present := _content(table)) == content:
                break
            if (
                present is not None
                and _checksum(table, present) in self._earlier_checksums
                and not self._is_shared(table)
            ):
                self.to_write[table] = content
                break
        self.paths.append(table)
        return table.name

    def remark(self) -> str:
        """The comment that ends the model file. A table that is no longer needed stays in it, so its name is reused."""
        beside = [each for each in _neighbours(self._path, ".csv") if each.name.startswith(f"{self._path.stem}.")]
        kept = {
            _checksum(table, content)
            for table in beside
            if self._earlier_checksums and table not in self.to_write and (content := _content(table)) is not None
        }
        new = {_checksum(table, content) for table, content in self.to_write.items()}
        checksums = (kept & self._earlier_checksums) | new
        return f"\n{_REMARK} {' '.join(sorted(checksums))}\n" if checksums else ""

    def _is_shared(self, table: Path) -> bool:
        """Whether another model beside this one, such as a copy of it, reads the table too."""
        return any(table.name in _model_text(other) for other in _neighbours(self._path, ".toml"))


def _neighbours(path: Path, suffix: str) -> list[Path]:
    with suppress(OSError):
        return [each for each in path.parent.iterdir() if each.suffix.lower() == suffix and each.name != path.name]
    return []


def _content(table: Path) -> bytes | None:
    """The bytes of an ordinary, readable file, or else None. A link is a user's work, whatever it points to."""
    with suppress(OSError):
        if table.is_file() and not table.is_symlink():
            return table.read_bytes()
    return None


def _model_text(model: Path) -> str:
    with suppress(OSError, InputError):
        if model.is_file():
            return read_bytes(model, SIZE_LIMIT).decode(errors="replace")
    return ""


def _checksum(table: Path, content: bytes) -> str:
    return hashlib.sha256(os.fsencode(table.name) + b"\0" + content).hexdigest()[:_CHECKSUM_DIGITS]
