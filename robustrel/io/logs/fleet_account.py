"""What became of the rows of a fleet's table."""

import numpy as np

from robustrel.core.arrays import Bools
from robustrel.io.logs.fleet_events import NO_ROW, EventColumns, FleetTable
from robustrel.io.logs.histories import ORDER
from robustrel.results.statement import Statement
from robustrel.wording import table_notes
from robustrel.wording.table_notes import RowsLeftOut


def account_of(table: FleetTable, kept: EventColumns, is_used: Bools, is_faulty: Bools) -> Statement:
    """Count each row once, under what it records or under why it was left out.

    `kept` has those of the table's events that the records cover. `is_used` and `is_faulty` go by asset.
    """
    faulty, used = is_faulty[table.assets] & ~table.log.is_void, is_used[table.assets] & ~table.log.is_void
    if not table.is_register:
        # A register's row stands for a unit, whatever becomes of its events; a log's row is its event.
        used &= _rows_with(table, kept, *ORDER) | ~_rows_with(table, table.events, *ORDER)
    left_out = RowsLeftOut(_count(faulty), _count(~used & ~faulty & ~table.log.is_void))
    rows = table.row_counts
    failed = used & _rows_with(table, kept, "failed", "found failed", "corrective")
    rest = used & ~failed
    replaced = rest & _rows_with(table, kept, "replaced", "renewed")
    if table.is_orders:
        return table_notes.rows_gave_work_orders(
            rows=rows,
            failures=_count(failed),
            replacements=_count(replaced),
            rows_without_failure=_count(rest & ~replaced),
            left_out=left_out,
        )
    if table.is_register:
        removed = rest & _rows_with(table, kept, "retired")
        return table_notes.rows_gave_register(
            rows=rows,
            in_service=_count(rest & ~removed),
            failed=_count(failed),
            removed=_count(removed),
            left_out=left_out,
        )
    return table_notes.rows_gave_fleet_events(
        rows=rows,
        failures=_count(failed),
        replacements=_count(replaced),
        other_events=_count(rest & ~replaced),
        left_out=left_out,
    )


def _rows_with(table: FleetTable, events: EventColumns, *kinds: str) -> Bools:
    """Which rows of the table are accounted for by one of these events that is of one of these kinds."""
    found = np.zeros(len(table.assets), dtype=bool)
    found[events.row[(events.row != NO_ROW) & np.isin(events.kind, [ORDER.index(kind) for kind in kinds])]] = True
    return found


def _count(rows: Bools) -> int:
    return int(np.count_nonzero(rows))
