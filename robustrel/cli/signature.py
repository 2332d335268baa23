"""`robustrel signature`."""

from dataclasses import replace

from robustrel import plot as plots
from robustrel.cli.options import STATE, ModelSource, with_options
from robustrel.cli.output import Output
from robustrel.results.result import table_of
from robustrel.results.table import Table
from robustrel.wording import reliability as words

_MAIN_ROWS = 20


@with_options(*STATE)
def command(source: ModelSource, output: Output) -> None:
    """The survival signature: the chance of working, given how many units of each type work."""
    with source.opened(assuming=False) as (system, _):
        signature = system.signature()
    output.draw(lambda ax: plots.signature(signature, ax))
    works, fails = int((signature.fails == 0).sum()), int((signature.works == 0).sum())
    facts = [
        words.signature_in_counts(surely_works=works, surely_fails=fails, depends=signature.works.size - works - fails),
        words.signature_explained(),
    ]
    if system.state.down:
        facts.append(words.signature_is_given_failures(failed=tuple(sorted(system.state.down))))
    if output.json:
        # The table can have millions of rows, and JSON does not need it.
        output.show_parts(signature.to_dict, [], facts)
    else:
        table = table_of(signature)
        is_whole = output.csv or output.details or len(table.rows) <= _MAIN_ROWS
        output.show_parts(signature.to_dict, [table if is_whole else _open_cases_first(table)], facts)


def _open_cases_first(table: Table) -> Table:
    """A long signature, led by the rows in which the system can both work and fail."""
    rows = sorted(table.rows, key=lambda row: not (row[-2] and row[-1]))
    return replace(table, title="Survival signature, open cases first", rows=rows, main_rows=_MAIN_ROWS)
