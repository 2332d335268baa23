"""`robustrel signature`."""

from dataclasses import replace

from robustrel import plot as plots
from robustrel.cli.options import STATE, ModelSource, with_options
from robustrel.cli.output import Output
from robustrel.results.result import table_of


@with_options(*STATE)
def command(source: ModelSource, output: Output) -> None:
    """The survival signature: the chance of working, given how many units of each type work."""
    with source.opened(assuming=False) as (system, _):
        signature = system.signature()
    output.draw(lambda ax: plots.signature(signature, ax))
    notes = [f"Given that {', '.join(sorted(system.state.down))} failed."] if system.state.down else []
    output.show_parts(signature.to_dict, [] if output.json else [replace(table_of(signature), notes=notes)])
