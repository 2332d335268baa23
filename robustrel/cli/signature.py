"""`robustrel signature`."""

from robustrel import plot as plots
from robustrel.cli.options import STATE, ModelSource, with_options
from robustrel.cli.output import Output
from robustrel.results.result import table_of, tables_for_people
from robustrel.wording.structures import signature_is_given_failures


@with_options(*STATE)
def command(source: ModelSource, output: Output) -> None:
    """The survival signature: the chance of working, given how many units of each type work."""
    with source.opened() as (system, _):
        signature = system.signature()
    output.draw(lambda ax: plots.signature(signature, ax))
    facts = list(signature.facts)
    if system.state.down:
        facts.append(signature_is_given_failures(failed=tuple(sorted(system.state.down))))
    # The table can have millions of rows, so it is made only in the form that is printed.
    tables = [] if output.json or output.csv else tables_for_people(signature)
    output.show_parts(signature.to_dict, tables, facts, csv=table_of(signature) if output.csv else None)
