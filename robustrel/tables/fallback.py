"""The one exception to the rule of `roles.py`, which keeps the files of format 1 open.

Its readers took a column by elimination, or by its cells alone. They still do, here, and each time say so. No other
reader may call this module: a test holds it to them.
"""

from typing import Any

from robustrel.tables.ambiguity import Choice, Setting
from robustrel.tables.columns import Columns
from robustrel.tables.profile import Profile
from robustrel.tables.roles import Test
from robustrel.wording import table_cases as cases


def by_elimination(columns: Columns[Any], role: str, test: Test) -> bool:
    """Fill an empty role if just one free column passes the test, unless its heading names something else."""
    found = [] if role in columns else [column for column in columns.free if test(column)]
    if len(found) == 1 and not found[0].names_something_else:
        by_cells(columns, role, found[0])
    return role in columns


def by_cells(columns: Columns[Any], role: str, column: Profile, **along_with: Setting) -> None:
    """Put a column in a role that its heading does not name. Confirming that may take other settings too."""
    columns.give(role, column)
    columns.unconfirmed[column] = [Choice(role, column.name, cases.THAT_IS_RIGHT, along_with)]
