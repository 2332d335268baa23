"""The one reader for CSV, TSV and spreadsheet files."""

import csv
import io
from collections.abc import Collection
from pathlib import Path

import numpy as np

from robustrel.core.errors import InputError
from robustrel.io.text import decode, read_bytes
from robustrel.lifetime.reading.cells import as_cells
from robustrel.lifetime.reading.table import SourceTable, heading_key

__all__ = ["SourceTable", "read_table"]

SIZE_LIMIT = 256 * 2**20


def read_table(
    path: Path,
    *,
    expect: Collection[str] = (),
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> SourceTable:
    """Read the table in a file; `expect` holds heading words that help to find the header under title rows."""
    content = read_bytes(path, SIZE_LIMIT)
    if content.startswith(b"PK"):
        from python_calamine import CalamineWorkbook

        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        page = book.get_sheet_by_name(sheet) if isinstance(sheet, str) else book.get_sheet_by_index((sheet or 1) - 1)
        rows = [[str(cell).removesuffix(".0") for cell in row] for row in page.to_python(skip_empty_area=False)]
    else:
        text = decode(content, encoding)
        separator = separator or next((mark for mark in "\t;" if mark in text), ",")
        decimal = decimal or ("." if separator == "," else ",")
        rows = list(csv.reader(io.StringIO(text), delimiter=separator))
    filled = [index for index, row in enumerate(rows) if "".join(row).strip()]
    if not filled:
        raise InputError("the file is empty")
    keys = {heading_key(word) for word in expect}
    top = max(filled[:50], key=lambda index: sum(heading_key(cell) in keys for cell in rows[index]))
    body, width = [index for index in filled if index > top], len(rows[top])
    columns = [as_cells([(rows[index] + [""] * width)[column] for index in body]) for column in range(width)]
    return SourceTable([cell.strip() for cell in rows[top]], columns, np.array(body, dtype=np.intp) + 1, decimal)
