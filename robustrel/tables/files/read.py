"""The one reader for CSV, TSV and xlsx files."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

from robustrel.core.errors import InputError
from robustrel.tables.files.body import assemble
from robustrel.tables.files.delimited import delimited
from robustrel.tables.files.frame import Frame, frame_table
from robustrel.tables.files.text import decode, read_bytes
from robustrel.tables.notes import transcript
from robustrel.tables.source import SourceTable

SIZE_LIMIT = 200 * 2**20

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"  # the first bytes of Microsoft's compound files
_ZIP_ARCHIVE = (b"PK\x03\x04", b"PK\x05\x06")
_DAYS_FROM_1900_TO_1904 = 1462  # between the two days from which spreadsheets count
_STAND_INS: ContextVar[tuple[Mapping[Path, Frame], set[Path]] | None] = ContextVar("stand_ins", default=None)


@contextmanager
def frames_for(files: Mapping[Path, Frame]) -> Iterator[None]:
    """Inside, these data frames are read in place of those files."""
    unread = set(files)
    token = _STAND_INS.set((files, unread))
    try:
        yield
    finally:
        _STAND_INS.reset(token)
    if unread:
        raise InputError(
            f"tables has '{min(unread).name}', but the model names no such table; spell it as the model does"
        )


def as_source(source: "str | os.PathLike[str] | Frame") -> tuple[Path | Frame, str]:
    """What a user gave as a table, and its name in a message."""
    return (Path(source), str(source)) if isinstance(source, str | os.PathLike) else (source, "data frame")


def read_table(
    path: Path | Frame,
    *,
    expect: Collection[str] = (),
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> SourceTable:
    """Read a data frame, or a file whose kind is told by its content. Errors leave the file's name to the caller.

    `expect` holds heading words that help to find the header under title rows, and the right sheet.
    `sheet` is a name, or a number from 1. Whatever is skipped, apart from blank rows, is logged.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
    attempt, key = transcript(), (path if isinstance(path, Path) else id(path), sheet, encoding, separator)
    opened = attempt.tables if attempt else {}
    if key not in opened:
        opened[key] = _opened(path, expect, sheet, encoding, separator)
    table: SourceTable = replace(opened[key], decimal=decimal)
    return table


def _opened(
    path: Path | Frame, expect: Collection[str], sheet: str | int | None, encoding: str | None, separator: str | None
) -> SourceTable:
    frames, unread = _STAND_INS.get() or ({}, set())
    if isinstance(path, Path) and path in frames:
        unread.discard(path)
        path, sheet, encoding, separator = frames[path], None, None, None
    if not isinstance(path, Path):
        if sheet or encoding or separator:
            raise InputError("sheet, encoding and separator apply to a file, not to a data frame")
        return frame_table(path)
    content = read_bytes(path, SIZE_LIMIT)
    if content.startswith(_OLD_WORKBOOK):
        raise InputError("this is an old (xls) or password-protected workbook; save it as plain xlsx or CSV")
    if content.startswith(_ZIP_ARCHIVE):
        from robustrel.tables.files.workbook import sheet_rows

        rows, choice, from_1904 = sheet_rows(content, sheet, expect)
        table = assemble(path.name, rows, expect, typed=True)
        if from_1904:
            table.serial_1970 -= _DAYS_FROM_1900_TO_1904
        if choice:
            table.note(choice)
    else:
        if sheet is not None:
            raise InputError("sheet applies only to a workbook, and this is a text file")
        text = decode(content, encoding, padded=True).replace("\ufeff", "").replace("\u200b", "")
        del content
        lines, separator = delimited(text, separator, expect)
        table = assemble(path.name, lines, expect, typed=False)
        table.separator = separator
    return table
