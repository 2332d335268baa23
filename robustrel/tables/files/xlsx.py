"""A look inside a workbook before it is loaded: its size, and the cells that the loader would get wrong."""

import html
import io
import itertools
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field

from robustrel.core.errors import InputError, TooLargeError

UNPACKED_LIMIT = 512 * 2**20

_BLOCK = 2**22
_TAIL = 2**14
_MANY_CELLS = 100_000
# A cell with something in it: its attributes, column letters, row number and content.
_CELL = re.compile(rb"""<(?:\w+:)?c\s([^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*)(?<!/)>(.*?)</(?:\w+:)?c>""", re.DOTALL)
_REFERENCE = re.compile(rb"""r=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
# The reference of a cell past column Z, or past row 999,999.
_FAR = re.compile(rb"""r=["'](?=[A-Z](?:[A-Z]|\d{7}))([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)["']""")
_FORMULA = re.compile(rb"[<:]f[ >]")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")


@dataclass
class Survey:
    """How far a sheet's values reach, and texts by (row, column) from 0 for errors and uncalculated formulas."""

    rows: int = 0
    columns: int = 1
    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    cells: int = 0
    merges: list[tuple[int, int, int]] = field(default_factory=list)
    """The first row, the last row and the first column of each merged range."""
    part: str = ""
    from_1904: bool = False


def survey(content: bytes) -> dict[str, Survey]:
    """A survey of each sheet, by name."""
    from defusedxml.ElementTree import fromstring

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > UNPACKED_LIMIT:
            limit = UNPACKED_LIMIT // 2**20
            raise TooLargeError(f"the workbook unpacks to more than the limit of {limit} MB; save the sheet as CSV")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("this is not an xlsx workbook; save it as xlsx or CSV")
        links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
        book = fromstring(archive.read("xl/workbook.xml"))
        from_1904, stale = (
            any(each.get(key) in ("1", "true") for each in book.iterfind("{*}" + tag))
            for tag, key in (("workbookPr", "date1904"), ("calcPr", "fullCalcOnLoad"))
        )
        sheets = {
            sheet.get("name"): next(paths[value] for key, value in sheet.items() if key.endswith("}id"))
            for sheet in book.iterfind("{*}sheets/{*}sheet")
        }
        for other in set(archive.namelist()) - set(sheets.values()):
            # Reading a part to its end checks that it is no larger than it claims.
            with archive.open(other) as stream:
                while stream.read(_BLOCK):
                    pass
        parts = {name: posixpath.normpath(path) for name, path in sheets.items()}
        return {
            name: _survey(_blocks(archive, part), Survey(part=part, from_1904=from_1904), stale)
            for name, part in parts.items()
        }


def compacted(content: bytes, found: Survey) -> tuple[bytes, list[int], list[int]]:
    """The workbook without one sheet's empty rows and columns, and the places from 0 of those that are kept."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheet = archive.read(found.part)
        data = re.search(rb"<(\w+:|)sheetData\b[^>]*>(.*)</\1sheetData>", sheet, re.DOTALL)
        assert data
        cells = {(int(cell[3]) - 1, _column_number(cell[2]) - 1): cell for cell in _CELL.finditer(data[2])}
        rows, columns = (sorted({place[axis] for place in cells}) for axis in (0, 1))
        numbers = {row: b"%d" % number for number, row in enumerate(rows, 1)}
        letters = {column: _letters(number) for number, column in enumerate(columns, 1)}
        pieces = [re.sub(rb"<(?:\w+:)?dimension\b[^>]*/>", b"", sheet[: data.start(2)])]
        for row, places in itertools.groupby(sorted(cells), key=lambda place: place[0]):
            pieces.append(b'<%srow r="%s">' % (data[1], numbers[row]))
            for place in places:
                cell, name = cells[place], letters[place[1]] + numbers[row]
                pieces.append(cell.string[cell.start() : cell.start(2)] + name + cell.string[cell.end(3) : cell.end()])
            pieces.append(b"</%srow>" % data[1])
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for part in archive.namelist():
                copy.writestr(
                    part, b"".join([*pieces, sheet[data.end(2) :]]) if part == found.part else archive.read(part)
                )
    return stream.getvalue(), rows, columns


def _blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A sheet's XML in pieces that end with a row."""
    with archive.open(name) as stream:
        rest = b""
        while block := stream.read(_BLOCK):
            last = block.rfind(b"row>")
            cut = len(block) if last < 0 else last + 4
            yield rest + block[:cut]
            rest = block[cut:]
        yield rest


def _survey(blocks: Iterator[bytes], found: Survey, stale: bool) -> Survey:
    """Fill in `found` from a sheet's XML.

    A `stale` workbook asks to be calculated when it is opened. If all its formulas hold 0, they never were.
    """
    formulas = []
    for block in blocks:
        found.cells += block.count(b"c>")
        if b"mergeCell" in block:
            found.merges += [
                (int(top) - 1, int(end) - 1, _column_number(at) - 1) for at, top, end in _MERGE.findall(block)
            ]
        _extend(found, block)
        if b't="e"' in block or b"t='e'" in block or b"f>" in block or b"<f " in block:  # an error, or a formula
            for attributes, letters, row, inside in _CELL.findall(block):
                if text := _fault(attributes, inside):
                    found.faults[int(row) - 1, _column_number(letters) - 1] = text
                elif stale and _FORMULA.search(inside) and (value := _VALUE.search(inside)):
                    stale = value[1] == b"0"
                    formulas.append((int(row) - 1, _column_number(letters) - 1))
    if stale:
        found.faults.update(dict.fromkeys(formulas, "=formula"))
    return found


def _extend(found: Survey, block: bytes) -> None:
    """Widen the survey to a block's cells. Rows are in order, so in a large sheet the last and the far ones will do."""
    tail = block[-(_TAIL if found.cells > _MANY_CELLS else _BLOCK) :]
    references = (_REFERENCE.findall(tail) or _REFERENCE.findall(block)) + _FAR.findall(block)
    found.rows = max([found.rows, *(int(row) for _, row in references)])
    found.columns = max([found.columns, *map(_column_number, {letters for letters, _ in references})])


def _fault(attributes: bytes, inside: bytes) -> str:
    """The text that stands for a cell with an error or an uncalculated formula; empty for any other."""
    value = _VALUE.search(inside)
    if re.search(rb"""\bt=["']e["']""", attributes):
        return html.unescape(value[1].decode()) if value else "#ERROR"
    # A formula of the type "str" has been calculated, and may rightly be empty.
    return "=formula" if _FORMULA.search(inside) and not value and b"str" not in attributes else ""


def _column_number(letters: bytes) -> int:
    """A is 1, Z is 26 and AA is 27."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _letters(number: int) -> bytes:
    """A column's letters, from its number."""
    return _letters((number - 1) // 26) + bytes([ord("A") + (number - 1) % 26]) if number else b""
